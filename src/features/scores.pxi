# One column of x or y, less its location given z, as functions of its ranks.

cdef double NORMAL_QUARTILES_APART = 1.35
# Normal scores miss normal values by a few units of squared error in all. A residual that is hardly
# larger may be nothing else.
cdef double RANK_NOISE = 8

cdef struct Located:
    bint constant, determined
    # Among equal values, residuals are ranked by z alone. So a coarse column keeps its own ranks.
    bint coarse
    bint strained  # as in a Choice
    Py_ssize_t step


cdef double look_up_ranks(const Design* z, Ranks ranks, Py_ssize_t first, Tall out) noexcept nogil:
    """Fill `out` from the RANK_COLUMNS, averaged over ties. Return the share of equal pairs."""
    cdef Py_ssize_t i, k, copies, pairs = 0
    cdef const double* below
    cdef double share
    for i in range(z.n):
        below = z.rank_sums + ranks.smaller[i] * RANK_COLUMNS + first
        copies = ranks.copies[ranks.smaller[i]]
        pairs, share = pairs + copies - 1, 1 if copies == 1 else 1.0 / copies
        for k in range(out.count):
            out.data[k * out.stride + i] = (below[copies * RANK_COLUMNS + k] - below[k]) * share
    for k in range(out.count):
        clear(column_at(out, k) + z.n, out.padded - z.n)
    return pairs / (z.n * (z.n - 1.0))


cdef double median_size(const double* values, Py_ssize_t n, double* scratch) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        scratch[i] = fabs(values[i])
    return quickselect(scratch, n, n // 2)


cdef bint follows_outliers(Tall residuals, double* values, Py_ssize_t n) noexcept nogil:
    """A fit of the values can explain most of their variance by bending to one outlier, and then
    misses the typical row by more than that of their scores. The standardised values are lost."""
    cdef double furthest = simd.largest(values, residuals.padded)
    cdef double spread = quickselect(values, n, 3 * n // 4)
    spread -= quickselect(values, n, n // 4)
    if furthest <= FAR_VALUE * spread:
        return False
    cdef double of_values = median_size(column_at(residuals, 0), n, values)
    cdef double of_scores = median_size(column_at(residuals, 1), n, values)
    return of_values * NORMAL_QUARTILES_APART > of_scores * spread


cdef int choose_residual(const Design* z, Tall both, double* scratch, Located* found,
                         double** chosen, Team team) noexcept nogil:
    """`both` has the values and their normal scores. Noise may add to either, so each is fitted."""
    cdef Py_ssize_t k
    cdef Choice choices[2]
    cdef double squares[2]
    standardise_far_values(both.data, z.n, both.data[0])
    memcpy(scratch, both.data, both.padded * sizeof(double))
    divide_by_std(column_at(both, 1), z.n)
    cdef int status = regress(z, both, NULL, choices, team)
    if status != OK:
        return status
    found.determined = column_squares(both, 0) < DETERMINED_SHARE * z.n
    for k in range(2):
        simd.multiply(column_at(both, k), column_at(z.inflation, choices[k].step), both.padded)
        squares[k] = column_squares(both, k)
    k = not RAW_HANDICAP * squares[0] < squares[1] or follows_outliers(both, scratch, z.n)
    chosen[0], found.step = column_at(both, k), 0 if found.coarse else choices[k].step
    found.strained = not (found.coarse or found.determined) and (
        choices[k].strained or (k == 1 and squares[k] < min(RANK_NOISE, 0.05 * z.n))
    )
    return OK


cdef int locate_column(const Design* z, const Source* source, Py_ssize_t k, Py_ssize_t first,
                       Tall out, Located* found, Team team) noexcept nogil:
    """Fill `out` as look_up_ranks does, or with zeros if nothing is left of the column."""
    cdef Tall both = columns_from(new_tall(z.n, 3), 0, 2)  # the third is scratch
    cdef Ranks ranks = Ranks(NULL, NULL)
    cdef double* residual = NULL
    cdef double equal_pairs
    cdef int status = NO_MEMORY if both.data == NULL else read_values(source, k, both.data)
    found[0] = Located(False, False, False, False, 0)
    status = status or find_ranks(both.data, z.n, &ranks)
    if status == OK:
        equal_pairs = look_up_ranks(z, ranks, 0, columns_from(both, 1, 1))
        found.constant, found.coarse = equal_pairs == 1, equal_pairs > MOST_EQUAL_PAIRS
        if not found.constant:
            status = choose_residual(z, both, column_at(both, 2), found, &residual, team)
    if status == OK and (found.constant or found.determined):
        clear(out.data, out.count * out.stride)
        found.coarse, found.step = False, 0
    elif status == OK:
        if not found.coarse:
            release(ranks.smaller)
            status = find_ranks(residual, z.n, &ranks)
        if status == OK:
            look_up_ranks(z, ranks, first, out)
    release(ranks.smaller)
    release(both.data)
    return status
