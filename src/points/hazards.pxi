# Finds the data on which a kernel is nearly blind. Ordinary data are cleared in one quick pass.


cdef int central_scatter(const Points* points, Py_ssize_t k, double* scatter) noexcept nogil:
    """What a normal column's scatter would be, with this one's 5% and 95% quantiles."""
    cdef Py_ssize_t n = points.n, trimmed = max(n // 20, 1)
    cdef double* values = allocate(points.padded)
    if values == NULL:
        return NO_MEMORY
    copy_column(points, k, values)
    cdef double width = quickselect(values, n, n - 1 - trimmed) - quickselect(values, n, trimmed)
    scatter[0] = n * (width / 3.29) ** 2
    release(values)
    return OK


cdef int find_dominant_column(const Points* points, bint* found) noexcept nogil:
    """Whether one column's unit, and not just a few of its values, drowns the other columns."""
    cdef Py_ssize_t k, widest = 0
    cdef double scatter, top = 0, others = 0
    cdef int status = OK
    if points.p < 2 or points.n < FEWEST_ROWS_JUDGED:
        return OK
    # No column has more scatter than all the square norms, so the first few usually settle it.
    cdef double most = (INFINITY if points.square_norms == NULL
                        else simd.total(points.square_norms, points.padded))
    for k in range(points.p):
        scatter = simd.column_scatter(points.panels, points.n, k)
        others += min(scatter, top)
        if LEAST_DOMINANCE * others > most:
            return OK
        if scatter > top:
            top, widest = scatter, k
    if top > LEAST_DOMINANCE * others > 0:
        status = central_scatter(points, widest, &top)
        found[0] = top > LEAST_DOMINANCE / 2 * others
    return status


cdef double scatter_within(const Points* points, double reach) noexcept nogil:
    """The scatter of the rows whose square norm is at most this, about their own mean."""
    cdef const double* norms = points.square_norms
    cdef Py_ssize_t i, j, k, count = 0, first = 0
    cdef double offset, total, scatter = 0
    for i in range(points.n):
        if norms[i] <= reach:
            count, first = count + 1, i
            for j in range(i if points.form == GRAM_MATRIX else 0):
                scatter -= 2 * matrix_entry(points, i, j) * (norms[j] <= reach)
    scatter /= count
    for k in range(points.p):
        total = 0
        for i in range(points.n):
            if norms[i] <= reach:
                offset = point_at(points.panels, i, k)[0] - point_at(points.panels, first, k)[0]
                total, scatter = total + offset, scatter + offset * offset
        scatter -= total * total / count
    return scatter


cdef inline Py_ssize_t few_rows_of(Py_ssize_t n) noexcept nogil:
    return max(n // 20, min(n // 8, 3), 1)


cdef bint may_have_dominant_rows(const Column* column, double mean, double scatter) noexcept nogil:
    """False only where find_dominant_rows would find none. If a share f of the rows is dominant,
    the others hold under f + 1% of the scatter, and these hold f if capped at the mean square."""
    cdef double sums[2]
    cdef double reach = max(column.high - mean, mean - column.low)
    if column.count < column.n:
        reach = max(reach, fabs(column.rest - mean))
    if column.ties.sparse or few_rows_of(column.n) * reach * reach < 0.8 * scatter:
        return False
    sum_column_offsets(column, mean, scatter / column.n, sums)
    return sums[1] < (2.0 * few_rows_of(column.n) / column.n + 0.02) * scatter


cdef inline bint norms_are_even(Py_ssize_t n, double scatter, double norm_squares) noexcept nogil:
    """Dominant rows keep over 80% of the square norms, however far they have dragged the mean."""
    return few_rows_of(n) * norm_squares < (0.8 * scatter) ** 2


cdef int find_dominant_rows(const Points* points, bint* found) noexcept nogil:
    """Whether three rows, or one in twenty, hold nearly all the scatter of centred points."""
    cdef Py_ssize_t n = points.n, few = few_rows_of(n)
    cdef const double* norms = points.square_norms
    cdef double scatter = simd.total(norms, points.padded)
    if (n < FEWEST_ROWS_JUDGED or points.ties.sparse
            or norms_are_even(n, scatter, simd.dot(norms, norms, points.padded))):
        return OK
    cdef double* ordered = allocate(n)
    if ordered == NULL:
        return NO_MEMORY
    memcpy(ordered, norms, n * sizeof(double))
    found[0] = scatter > LEAST_DOMINANCE * scatter_within(
        points, quickselect(ordered, n, n - 1 - few)
    )
    release(ordered)
    return OK
