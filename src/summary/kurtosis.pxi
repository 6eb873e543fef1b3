# The fourth cumulant over all permutations, as a bilinear form in the two variables' sums.

cdef double permutation_kurtosis(const Summary* x, const Summary* y,
                                 double variance) noexcept nogil:
    """The excess kurtosis, for summaries that have the fourth order."""
    cdef double left[MONOMIALS]
    cdef double right[MONOMIALS]
    cdef double inverse_falling[MOST_BLOCKS]
    cdef double weight = 1, moment = 0
    cdef const double* row = MOMENT_TABLE
    cdef Py_ssize_t a, b, k
    find_monomials(&x.sums, left)
    find_monomials(&y.sums, right)
    for k in range(MOST_BLOCKS):  # no term has more distinct rows than there are
        inverse_falling[k] = weight = weight / (x.n - k) if x.n > k else 0
    for _ in range(MOMENT_ROWS):
        a, b, weight = <Py_ssize_t>row[0], <Py_ssize_t>row[1], 0
        for k in range(MOST_BLOCKS):
            weight += row[2 + k] * inverse_falling[k]
        moment += weight * (left[a] * right[b] + left[b] * right[a]) * (0.5 if a == b else 1)
        row += 2 + MOST_BLOCKS
    return moment / variance / variance - 3
