# 1 for equal rows, and 0 otherwise.

cdef int discrete_set_up(KernelView* view) noexcept nogil:
    view.metric = plain_metric(view.metric.points, METRIC_MISMATCH)
    view.profile = Profile(SHAPE_MATCH, 0, 0, 0)
    return OK


cdef double discrete_rank(Py_ssize_t n, Py_ssize_t p) noexcept nogil:
    return 1
