# Whether what seems to be a dependence may be a function of z that is left in both variables.

cdef bint share_rough_effect(const Crossing* job, const NearRows* near,
                             double together) noexcept nogil:
    """Each first feature is like its own in near rows, and like the other's, though none of the
    three need stand out alone."""
    cdef const double* x = job.x.features.data
    cdef const double* y = job.y.features.data
    cdef double terms[3]
    cdef double totals[3]
    cdef double squares[3]
    cdef Py_ssize_t at, k, i, j
    # A regression makes near residuals a little unlike, by about half their leverage.
    totals[:] = [job.x.fitted * column_squares(job.x.features, 0),
                 job.y.fitted * column_squares(job.y.features, 0),
                 2 * min(job.x.fitted, job.y.fitted) * together]
    for k in range(3):
        totals[k], squares[k] = totals[k] * near.weight / (2.0 * job.z.n * job.z.n), 1e-200
    for at in range(near.count):
        i, j = near.pairs[at].first, near.pairs[at].second
        terms[:] = [x[i] * x[j], y[i] * y[j], x[i] * y[j] + y[i] * x[j]]
        for k in range(3):
            terms[k] *= near.pairs[at].weight
            totals[k], squares[k] = totals[k] + terms[k], squares[k] + terms[k] * terms[k]
    for k in range(3):
        totals[k] /= sqrt(squares[k])
    totals[2] *= 1 if together > 0 else -1
    return (min(totals[0], totals[1]) > 0 and totals[2] > LEAST_SHARED_ROUGHNESS
            and totals[0] + totals[1] + SHARED_WEIGHT * totals[2] > LEAST_ROUGHNESS)


cdef int find_misfit(const Crossing* job, const double* totals, bint* found,
                     Team team) noexcept nogil:
    """A row's noise tells nothing of its neighbour's. So if x's residual in one row goes with y's
    in the next, as it does within rows, then both still hold a function of z."""
    cdef Tall x = job.x.features, image = new_tall(job.z.n, x.count)
    cdef Py_ssize_t i, k, order, here, before, n = job.z.n
    cdef bint strained = job.x.located.strained or job.y.located.strained
    cdef double term, total, squares, least = LEAST_STRAINED_MISFIT if strained else LEAST_MISFIT
    if image.data == NULL:
        return NO_MEMORY
    cdef int status = combine(job.y.features, totals, job.y.features.count, COMBINE_SET, image,
                              team)
    for order in range(job.z.order_count if status == OK else 0):
        total = squares = 0
        for i in range(order * n + 1, (order + 1) * n):
            here, before, term = job.z.orders[i], job.z.orders[i - 1], 0
            for k from 0 <= k < x.count * x.stride by x.stride:
                term += (x.data[k + here] * image.data[k + before]
                         + x.data[k + before] * image.data[k + here])
            total, squares = total + term, squares + term * term
        found[0] |= total > least * sqrt(squares)
    release(image.data)
    if status != OK or job.z.order_count == 1 or found[0] or n > MOST_ROWS_NEAR:
        return status
    cdef const NearRows* near = near_rows_of(job.z)
    found[0] = near != NULL and share_rough_effect(job, near, totals[0])
    return NO_MEMORY if near == NULL else OK
