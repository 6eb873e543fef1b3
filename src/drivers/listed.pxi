# A list of tests, each of which builds whatever it needs.

cdef struct TestList:
    Variable** xs
    Variable** ys
    const Py_ssize_t* x_index
    const Py_ssize_t* y_index
    Py_ssize_t count, chunk
    const Settings* plan
    Outcome* outcomes
    Parts* parts  # NULL unless the plan is adaptive
    Fault* faults


cdef int test_chunk(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef TestList* job = <TestList*>context
    cdef Py_ssize_t k
    for k in range(index * job.chunk, min((index + 1) * job.chunk, job.count)):
        job.faults[k] = test_variables(job.xs[job.x_index[k]], job.ys[job.y_index[k]], job.plan,
                                       NULL, job.outcomes + k,
                                       NULL if job.parts == NULL else job.parts + k, team)
        if job.faults[k].status != OK:
            return job.faults[k].status
    return OK


cdef int run_list(TestList* job, Py_ssize_t n, Team team) noexcept nogil:
    # Neighbouring columns of a row-major table share cache lines, so they go to one thread.
    job.chunk = 8 if n <= 512 and job.count >= 64 * team.threads else 1
    # Large tests, or a few middling ones, take turns with all the threads.
    cdef bint in_turn = n > MOST_ROWS_SIDE_BY_SIDE or (job.count < team.threads and n > 512)
    cdef double work = 0 if in_turn else 2.0 * job.count * n * n
    return run_tasks(test_chunk, job, blocks_of(job.count, job.chunk), work, team)
