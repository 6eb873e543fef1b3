# Draws of any kind, counted until enough of them reach the observed value.

cdef enum:
    RESAMPLE_BATCH = 32
    LARGEST_ROUND = 8192
    ENOUGH_EXCEEDANCES = 20

cdef struct Drawing:
    Task draw  # fills one batch of values
    const void* subject  # of the draws
    double work  # of one draw
    uint64_t seed
    Py_ssize_t batch, first_batch, most  # no draw from `most` on is read
    double* values

cdef struct Tally:
    # What is asked
    Py_ssize_t most
    bint sequential  # Besag and Clifford's test, which stops at ENOUGH_EXCEEDANCES
    double tolerance  # varying parts this close are ties
    double* samples  # room for every resample's statistic, or NULL, as it is if sequential
    # What is found
    double pvalue
    bint stopped

cdef struct Estimate:
    Tail tail
    double error  # its relative standard error, or 0 if it is only a bound
    bint capped  # it is only an upper bound
    Py_ssize_t draws

cdef struct Count:
    Py_ssize_t draws, exceedances


cdef int draw_until(Drawing job, double threshold, Count limit, double* samples,
                    Py_ssize_t sample_room, Count* count, Team team) noexcept nogil:
    """Go on from `count` until either limit is met. The first values go to `samples`."""
    cdef Py_ssize_t b, wanted, batches, batch = job.batch
    job.most, job.values = limit.draws, allocate(LARGEST_ROUND)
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


cdef int count_exceedances(Drawing job, Tally* tally, Team team) noexcept nogil:
    """For draws that are numbered, of which number -1 is the data as they are."""
    cdef double observed = 0
    cdef Drawing unmoved = Drawing(job.draw, job.subject, 0, 0, 1, -1, 0, &observed)
    cdef Count count = Count(0, 0)
    cdef Count limit = Count(tally.most, ENOUGH_EXCEEDANCES if tally.sequential else tally.most + 1)
    cdef int status = job.draw(&unmoved, 0, team)
    status = status or draw_until(job, observed - tally.tolerance - 1e-12 * fabs(observed), limit,
                                  tally.samples, tally.most * (tally.samples != NULL), &count, team)
    tally.stopped = count.exceedances == limit.exceedances
    tally.pvalue = (count.exceedances + 1.0 - tally.stopped) / (count.draws + 1 - tally.stopped)
    return status
