# The two estimates of HSIC itself.

cdef int unbiased_estimate(const Summary* x, const Summary* y, Observed observed,
                           Fit* fit) noexcept nogil:
    fit.statistic = x.scale.spread * y.scale.spread * observed.product / (x.n * (x.n - 3))
    return OK


cdef int biased_estimate(const Summary* x, const Summary* y, Observed observed,
                         Fit* fit) noexcept nogil:
    cdef double norms = x.terms.biased_norm * y.terms.biased_norm
    fit.correlation = min(x.n * fit.statistic / norms, 1.0) if norms > 0 else 0
    fit.statistic /= x.n
    return OK
