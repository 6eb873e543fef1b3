# From two summaries and their product to a fit, under any method.

cdef Tail truncated_floor(const Summary* x, const Summary* y, double q) noexcept nogil:
    """What an asymptotic null may not go under, when a factor was cut short."""
    cdef double variance = permutation_variance(x, y)
    if variance == 0:
        return Tail(1, 0)
    cdef double z = q / sqrt(variance), skewness = permutation_skewness(x, y, variance)
    if skewness > MOST_SKEWNESS:
        return from_probability(cantelli_bound(z))
    return three_cumulant_tail(z, skewness, x.n)


cdef inline int conclude(const Summary* x, const Summary* y, const Method* method, double product,
                         double vector_part, bint whole_null, Fit* fit) noexcept nogil:
    cdef Tail least
    memset(fit, 0, sizeof(Fit))
    if x.flat or y.flat:
        product = 0
    else:
        fit.correlation = min(max(product / sqrt(x.sums.squares * y.sums.squares), -1.0), 1.0)
    cdef Observed observed = Observed(product, product + vector_part, whole_null)
    fit.q, fit.mean, fit.tail = observed.q, x.scale.mean * y.scale.mean, Tail(1, 0)
    fit.statistic = fit.mean + in_statistic_units(x, y, observed.q)
    if method.traits & BIASED:
        fit.statistic -= fit.mean / x.n
    cdef int status = method.null(x, y, observed, fit)
    if method.traits & ASYMPTOTIC and (x.truncated or y.truncated):
        least = truncated_floor(x, y, observed.q)
        if least.logarithm > fit.tail.logarithm:
            fit.tail = least
    return status
