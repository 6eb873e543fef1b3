# Whether what seems to be a dependence may be a function of z that is left in both variables.

cdef void find_near_rows(const Design* z, Py_ssize_t place, int32_t* rows) noexcept nogil:
    """The nearest in z, among those just before this place on the curve that visits them all."""
    cdef const int32_t* order = z.orders + (z.order_count - 1) * z.n
    cdef double squares[NEAR_ROWS + 1]
    cdef double square
    cdef const Covariate* c
    cdef Py_ssize_t j, k, row = order[place]
    for k in range(NEAR_ROWS):
        squares[k] = INFINITY
    for j in range(max(place - ROWS_COMPARED, 0), place):
        square = z.strata.classes[row] != z.strata.classes[order[j]]
        for k in range(z.covariate_count):
            c = z.covariates + k
            square += 0 if c.is_label else (c.warped[row] - c.warped[order[j]]) ** 2
        k = NEAR_ROWS
        while k > 0 and square < squares[k - 1]:
            squares[k], rows[k], k = squares[k - 1], rows[k - 1], k - 1
        squares[k], rows[k] = square, order[j]


cdef bint share_rough_effect(const Crossing* job, double together) noexcept nogil:
    """Each first feature is like its own in near rows, and like the other's, though none of the
    three need stand out alone."""
    cdef const Design* z = job.z
    cdef const double* x = job.x.features.data
    cdef const double* y = job.y.features.data
    cdef int32_t near[NEAR_ROWS + 1]
    cdef double terms[3]
    cdef double totals[3]
    cdef double squares[3]
    cdef double x_near, y_near, weights = NEAR_ROWS * (NEAR_ROWS + 1) / 2
    cdef Py_ssize_t place, k, row
    # A regression makes near residuals a little unlike, by about half their leverage.
    totals[:] = [job.x.fitted * column_squares(job.x.features, 0),
                 job.y.fitted * column_squares(job.y.features, 0),
                 2 * min(job.x.fitted, job.y.fitted) * together]
    for k in range(3):
        totals[k], squares[k] = totals[k] * weights / (2 * z.n), 1e-200
    for place in range(NEAR_ROWS, z.n):
        find_near_rows(z, place, near)
        row, x_near, y_near = z.orders[(z.order_count - 1) * z.n + place], 0, 0
        for k in range(NEAR_ROWS):
            x_near += (NEAR_ROWS - k) * x[near[k]]
            y_near += (NEAR_ROWS - k) * y[near[k]]
        terms[:] = [x[row] * x_near, y[row] * y_near, x[row] * y_near + y[row] * x_near]
        for k in range(3):
            totals[k], squares[k] = totals[k] + terms[k], squares[k] + terms[k] * terms[k]
    for k in range(3):
        totals[k] /= sqrt(squares[k])
    totals[2] *= 1 if together > 0 else -1
    return (min(totals[0], totals[1]) > 0 and totals[2] > LEAST_SHARED_ROUGHNESS
            and totals[0] + totals[1] + totals[2] > LEAST_ROUGHNESS)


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
    if job.z.order_count > 1 and not found[0]:
        found[0] = share_rough_effect(job, totals[0])
    return status
