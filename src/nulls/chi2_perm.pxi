# The default: a chi-square with the exact first three cumulants over all permutations.

cdef double NORMAL_END = 6.3613409  # the normal law's tail is 1e-10 here


cdef Tail three_cumulant_tail(double z, double skewness, double n) noexcept nogil:
    """A negative skewness gives a law with an upper end, which the true one lacks."""
    cdef Tail least, tail = pearson_tail(z, skewness)
    cdef double end, orders = 1
    if skewness >= 0 or z <= 0:
        return tail
    if n < 10:  # the data as they are is one of the n! pairings
        while n > 1:
            orders, n = orders * n, n - 1
        least = from_probability(1 / orders)
    else:
        # The normal tail takes over where the fit passes 1e-10, by Wilson and Hilferty's formula.
        # Until then its value at that point is a floor, so that the tail never rises.
        end = NORMAL_END / 6 - skewness / 36
        end *= 6 + skewness * end * (6 + 2 * skewness * end)
        least = pearson_tail(max(z, end), 0)
    return least if least.logarithm > tail.logarithm else tail


cdef int chi2_perm_null(const Summary* x, const Summary* y, Observed observed,
                        Fit* fit) noexcept nogil:
    cdef double variance = permutation_variance(x, y), std = sqrt(variance)
    if variance > 0:
        fit.shape.skewness = permutation_skewness(x, y, variance)
        fit.std = in_statistic_units(x, y, std)
        fit.tail = three_cumulant_tail(observed.q / std, fit.shape.skewness, x.n)
        fit.lumpy = is_lumpy(x, y, fit.shape.skewness)
    return OK
