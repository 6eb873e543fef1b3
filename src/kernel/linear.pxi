# The inner product of the centred rows.

cdef int linear_set_up(KernelView* view) noexcept nogil:
    cdef const Points* points = view.metric.points
    view.metric, view.profile = plain_metric(points, METRIC_PRODUCT), MASK_ONLY
    view.scaling.unit, view.scaling.diagonal = 2 * points.exponent, points.square_norms
    view.scaling.magnitude = simd.largest(points.square_norms, points.padded)
    return OK


cdef double linear_rank(Py_ssize_t n, Py_ssize_t p) noexcept nogil:
    return p
