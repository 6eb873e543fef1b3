# One variable's four records, side by side. They point at one another, so it never moves.

cdef struct Request:
    Source source
    KernelChoice kernel

cdef struct Variable:
    Request request
    int engine, status
    bint built  # it has its centring vectors
    bint finished  # and its summary
    Points points  # only a stream keeps the arrays of these two
    KernelView view
    Centred centred
    Summary summary


cdef inline void begin_variable(Variable* v, Request request) noexcept nogil:
    """An unbuilt variable that is safe to release."""
    memset(v, 0, sizeof(Variable))
    v.request = request


cdef void release_variable(Variable* v) noexcept nogil:
    release_centred(&v.centred)
    release_view(&v.view)
    release_points(&v.points)
    v.built = v.finished = False
