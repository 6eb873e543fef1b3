# exp(-d^2 / (2 sigma^2))

cdef int gaussian_set_up(KernelView* view) noexcept nogil:
    # Points are centred only for the trace rule, whose kernel is wide enough for inner products.
    view.metric = quickest_distances(view.metric.points)
    return OK


cdef void gaussian_bandwidth(KernelView* view, double sigma, double typical) noexcept nogil:
    set_exponential(view, SHAPE_GAUSSIAN, LOG2_E / sigma / sigma, (typical / sigma) ** 2 / 2)


cdef inline bint is_gaussian(const KernelKind* kind) noexcept nogil:
    return (kind.set_up == gaussian_set_up and kind.set_bandwidth == gaussian_bandwidth
            and not kind.adaptive)


cdef double gaussian_exponent(double squared_distance) noexcept nogil:
    return squared_distance / 2


cdef double gaussian_rank(Py_ssize_t n, Py_ssize_t p) noexcept nogil:
    """The number of monomials up to the degree that the tolerance needs."""
    cdef double rank = 1.2, degree = 9 if n <= MOST_ROWS_UNSTREAMED else 15
    cdef Py_ssize_t k
    if p > 8:
        return INFINITY
    for k in range(1, p + 1):
        rank *= (degree + k) / k
    return rank
