# The exact null: y's rows change places only with rows that are equal in z.
#
# y's residuals follow its rows under such a permutation, so no regression is run again.

cdef struct Shuffling:
    const Design* z
    Tall x, modulated  # x's features, and its leads times the modulators
    const Adjusted* y
    Scheme scheme

cdef struct ShuffleRound:
    const Shuffling* shuffling
    Py_ssize_t first, count
    double* values


cdef int shuffle_batch(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const ShuffleRound* batch = <const ShuffleRound*>context
    cdef const Shuffling* job = batch.shuffling
    cdef Py_ssize_t b, k, n = job.z.n, count = job.y.features.count
    cdef Tall drawn = new_tall(n, count + 1)
    cdef int32_t* partners = <int32_t*>column_at(drawn, count)
    cdef double plain = 0, modulated = 0
    cdef int status = OK
    if drawn.data == NULL:
        return NO_MEMORY
    for b in range(index * RESAMPLE_BATCH, min((index + 1) * RESAMPLE_BATCH, batch.count)):
        draw_rows(job.scheme, batch.first + b, n, partners)
        for k in range(count):  # x's padding is zero, so that of these does not count
            simd.gather(column_at(job.y.features, k), partners, drawn.padded, column_at(drawn, k))
        status = status or cross_product_norm(panels_of(job.x), job.x.count, panels_of(drawn),
                                              count, drawn.padded, &plain, team)
        if status == OK and job.modulated.count:
            status = cross_product_norm(panels_of(job.modulated), job.modulated.count,
                                        panels_of(drawn), job.y.leads, drawn.padded, &modulated,
                                        team)
        batch.values[b] = plain + modulated
    release(drawn.data)
    return status


cdef int evaluate_shuffles(const void* context, Py_ssize_t first, Py_ssize_t count, double* values,
                           Team team) noexcept nogil:
    cdef ShuffleRound job = ShuffleRound(<const Shuffling*>context, first, count, values)
    return run_tasks(shuffle_batch, &job, blocks_of(count, RESAMPLE_BATCH),
                     10.0 * count * job.shuffling.z.n, team)


cdef int permute_within(const Design* z, const Adjusted* x, const Adjusted* y, Scheme scheme,
                        Tally* tally, Team team) noexcept nogil:
    cdef Py_ssize_t k, count = z.modulators.count
    cdef Shuffling job = Shuffling(z, x.features, new_tall(z.n, x.leads * count), y, scheme)
    if job.modulated.data == NULL:
        return NO_MEMORY
    for k in range(job.modulated.count):
        simd.set_product(column_at(job.modulated, k), column_at(x.features, k // count),
                         column_at(z.modulators, k % count), x.features.padded)
    cdef int status = count_exceedances(evaluate_shuffles, &job, tally, team)
    release(job.modulated.data)
    return status
