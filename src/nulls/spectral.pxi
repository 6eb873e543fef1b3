# The spectral tail is found in Python. The native one is only a floor under it.

cdef int spectral_floor(const Summary* x, const Summary* y, Observed observed,
                        Fit* fit) noexcept nogil:
    if not (x.constant or y.constant):
        fit.tail = Tail(0, -INFINITY)
    return OK
