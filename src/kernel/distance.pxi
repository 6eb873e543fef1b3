# (|a| + |b| - |a - b|) / 2 for centred rows a and b. Raw entries hold only the last term.

cdef int distance_set_up(KernelView* view) noexcept nogil:
    cdef const Points* points = view.metric.points
    cdef Py_ssize_t i
    view.scaling.diagonal = view.own_diagonal = allocate(points.padded)
    if view.own_diagonal == NULL:
        return NO_MEMORY
    for i in range(points.padded):
        view.own_diagonal[i] = sqrt(max(points.square_norms[i], 0.0))  # see centre_distances
    view.profile = Profile(SHAPE_DISTANCE, 0, 0, 0)
    view.scaling.unit, view.scaling.omits_diagonal = points.exponent, True
    return OK
