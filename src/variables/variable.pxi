# One variable's four records, side by side. They point at one another, so it never moves.

cdef struct Variable:
    Request request
    int route, status
    bint started  # until then, the four records are not even cleared
    bint built  # it has its centring vectors
    bint finished  # and its summary
    # Under the adaptive kernel this is the wide view, and the others are variables of their own.
    int view_count, fine_views  # the fine ones are the last
    Variable* other_views
    Nodes* nodes  # for a column that is held as these. It is then never `built`.
    Adjusted* adjusted  # under a design. It is then never `built` either.
    Variable* between  # under clusters that differ, the variable of their means
    # The records come last, because a list of unbuilt variables never touches them.
    Points points  # only a stream keeps the arrays of these two
    KernelView view
    Centred centred
    Summary summary


cdef inline void begin_variable(Variable* v, Request request) noexcept nogil:
    """An unbuilt variable that is safe to release."""
    v.request, v.route, v.status = request, DENSE_ROUTE, OK
    v.started = v.built = v.finished = False
    v.fine_views = 0
    v.view_count, v.other_views, v.nodes, v.adjusted, v.between = 1, NULL, NULL, NULL, NULL


cdef inline Variable* view_of(const Variable* v, int view) noexcept nogil:
    return v.other_views + view - 1 if view > WIDE else <Variable*>v


cdef void release_variable(Variable* v) noexcept nogil:
    cdef int view
    for view in range(1, v.view_count):
        release_variable(view_of(v, view))
    release(v.other_views)
    release_nodes(v.nodes)
    if v.between != NULL:
        release_variable(v.between)
        release(v.between)
    release_adjusted(v.adjusted)
    v.view_count, v.other_views, v.nodes, v.adjusted, v.between = 1, NULL, NULL, NULL, NULL
    v.fine_views = 0
    if v.started:
        release_centred(&v.centred)
        release_view(&v.view)
        release_points(&v.points)
    v.started = v.built = v.finished = False
