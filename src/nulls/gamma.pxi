# A gamma law with the limiting mean and variance of Gretton's statistic, as in dHSIC.

cdef int gamma_null(const Summary* x, const Summary* y, Observed observed,
                    Fit* fit) noexcept nogil:
    cdef double n = x.n
    if x.constant or y.constant:
        fit.mean = fit.statistic
        return OK
    if x.scale.mean <= 0 or y.scale.mean <= 0:
        fit.y_at_fault = x.scale.mean > 0
        return NOT_POSITIVE
    fit.mean *= (1 - 1 / n) ** 2
    fit.std = x.terms.biased_norm * y.terms.biased_norm / n * sqrt(
        2 * (n - 4) * (n - 5) / (n * (n - 1) * (n - 2) * (n - 3))
    )
    if fit.std > 0:
        fit.shape.skewness = 2 * fit.std / fit.mean
        fit.tail = pearson_tail((fit.statistic - fit.mean) / fit.std, fit.shape.skewness)
    return OK
