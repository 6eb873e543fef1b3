# The exact null: y's rows change places only with rows that are equal in z.
#
# y's residuals follow its rows under such a permutation, so no regression is run again.

cdef struct Shuffling:
    const Design* z
    Tall x, modulated  # x's features, and its leads times the modulators
    const Adjusted* y
    Scheme scheme


cdef int shuffle_batch(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Drawing* draws = <const Drawing*>context
    cdef const Shuffling* job = <const Shuffling*>draws.subject
    cdef Py_ssize_t first = (draws.first_batch + index) * draws.batch
    cdef Py_ssize_t b, k, n = job.z.n, count = job.y.features.count
    cdef Tall drawn = new_tall(n, count + 1)
    cdef int32_t* partners = <int32_t*>column_at(drawn, count)
    cdef double plain = 0, modulated = 0
    cdef int status = OK
    if drawn.data == NULL:
        return NO_MEMORY
    for b in range(min(draws.batch, draws.most - first)):
        draw_rows(job.scheme, first + b, n, partners)
        for k in range(count):  # x's padding is zero, so that of these does not count
            simd.gather(column_at(job.y.features, k), partners, drawn.padded, column_at(drawn, k))
        status = status or cross_product_norm(panels_of(job.x), job.x.count, panels_of(drawn),
                                              count, drawn.padded, &plain, team)
        if status == OK and job.modulated.count and job.y.leads:
            status = cross_product_norm(panels_of(job.modulated), job.modulated.count,
                                        panels_of(drawn), job.y.leads, drawn.padded, &modulated,
                                        team)
        draws.values[index * draws.batch + b] = plain + modulated
    release(drawn.data)
    return status


cdef int begin_shuffling(Shuffling* job, const Design* z, const Adjusted* x, const Adjusted* y,
                         Scheme scheme) noexcept nogil:
    """The caller releases its `modulated`."""
    cdef Py_ssize_t k, count = z.modulators.count
    job[0] = Shuffling(z, x.features, new_tall(z.n, x.leads * count), y, scheme)
    if job.modulated.data == NULL:
        return NO_MEMORY
    for k in range(job.modulated.count):
        simd.set_product(column_at(job.modulated, k), column_at(x.features, k // count),
                         column_at(z.modulators, k % count), x.features.padded)
    return OK


cdef int permute_within(const Design* z, const Adjusted* x, const Adjusted* y, Scheme scheme,
                        Tally* tally, Team team) noexcept nogil:
    cdef Shuffling job
    cdef Drawing draws = Drawing(shuffle_batch, &job, 10.0 * z.n, 0, RESAMPLE_BATCH, 0, 0, NULL)
    cdef int status = begin_shuffling(&job, z, x, y, scheme)
    status = status or count_exceedances(draws, tally, team)
    release(job.modulated.data)
    return status
