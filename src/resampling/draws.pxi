# Plain random pairings, drawn until enough of them reach the observed Q.

cdef struct Drawing:
    Task draw  # fills one batch of values
    const void* subject  # of the draws
    double work  # of one draw
    uint64_t seed
    Py_ssize_t batch, first_batch  # each batch has its own random stream
    double* values

cdef struct Count:
    Py_ssize_t draws, exceedances


cdef int draw_batch(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Drawing* job = <const Drawing*>context
    cdef const Pairings* p = <const Pairings*>job.subject
    cdef uint64_t state = random_stream(job.seed, job.first_batch + index)
    cdef Py_ssize_t b, size = product_size(p) + pairing_scratch_size(p)
    cdef double* product = allocate(size + whole_panels(p.n) // 2)
    if product == NULL:
        return NO_MEMORY
    cdef int32_t* places = <int32_t*>(product + size)
    list_places(places, p.n)
    for b in range(job.batch):
        shuffle_front(places, p.n, p.moving, &state)
        job.values[index * job.batch + b] = q_of(p, places, product, product + product_size(p))
    release(product)
    return OK


cdef inline Drawing drawing_of(const Pairings* p, uint64_t seed) noexcept nogil:
    # A batch is long enough to pay for its list of places.
    cdef Py_ssize_t batch = min(max(2 * p.n // p.moving, 8), <Py_ssize_t>LARGEST_ROUND // 2)
    return Drawing(draw_batch, p, p.draw_work, seed, batch, 0, NULL)


cdef int draw_until(Drawing job, double threshold, Count limit, double* samples,
                    Py_ssize_t sample_room, Count* count, Team team) noexcept nogil:
    """Go on from `count` until either limit is met. The first values go to `samples`."""
    cdef Py_ssize_t b, wanted, batches, batch = job.batch
    job.values = allocate(LARGEST_ROUND)
    cdef int status = NO_MEMORY if job.values == NULL else OK
    while status == OK and count.draws < limit.draws and count.exceedances < limit.exceedances:
        wanted = min(
            (limit.exceedances - count.exceedances) * (count.draws + 1) // (count.exceedances + 1),
            limit.draws - count.draws,
        )
        job.first_batch, batches = count.draws // batch, min(
            blocks_of(wanted + count.draws % batch, batch), <Py_ssize_t>LARGEST_ROUND // batch
        )
        status = run_tasks(job.draw, &job, batches, batches * batch * job.work, team)
        for b in range(count.draws % batch, batches * batch if status == OK else 0):
            if count.draws < sample_room:
                samples[count.draws] = job.values[b]
            count.draws += 1
            count.exceedances += job.values[b] >= threshold
            if count.draws == limit.draws or count.exceedances == limit.exceedances:
                break
        if status == OK and interrupted(team.interrupt):
            status = INTERRUPTED
    release(job.values)
    return status
