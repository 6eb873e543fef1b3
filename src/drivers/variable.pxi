# One variable's four records, side by side. They point at one another, so it never moves.

cdef struct Request:
    Source source
    KernelChoice kernel

cdef struct Variable:
    Request request
    int engine, status
    bint started  # until then, the four records are not even cleared
    bint built  # it has its centring vectors
    bint finished  # and its summary
    Points points  # only a stream keeps the arrays of these two
    KernelView view
    Centred centred
    Summary summary


cdef inline void begin_variable(Variable* v, Request request) noexcept nogil:
    """An unbuilt variable that is safe to release."""
    v.request, v.engine, v.status = request, DENSE, OK
    v.started = v.built = v.finished = False


cdef void release_variable(Variable* v) noexcept nogil:
    if v.started:
        release_centred(&v.centred)
        release_view(&v.view)
        release_points(&v.points)
    v.started = v.built = v.finished = False
