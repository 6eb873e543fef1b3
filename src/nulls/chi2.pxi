# Zhang & Zhu's test: a chi-square with the three cumulants of the limiting law.

cdef int chi2_null(const Summary* x, const Summary* y, Observed observed,
                   Fit* fit) noexcept nogil:
    cdef double std = sqrt(x.terms.paper_second * y.terms.paper_second)
    if std > 0:
        fit.shape.skewness = x.terms.paper_third * y.terms.paper_third / cube(std)
        fit.tail = pearson_tail(observed.q / std, fit.shape.skewness)
    fit.std = std * (x.scale.spread * y.scale.spread / x.n)
    return OK
