# The user's own Gram matrix.

cdef int precomputed_set_up(KernelView* view) noexcept nogil:
    cdef const Points* points = view.metric.points
    view.profile = MASK_ONLY
    view.scaling.unit, view.scaling.offset = points.exponent, points.matrix_offset
    view.scaling.diagonal, view.scaling.magnitude = points.square_norms, points.matrix_bound
    return OK
