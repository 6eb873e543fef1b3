# exp(-d / sigma)

cdef void laplacian_bandwidth(KernelView* view, double sigma, double typical) noexcept nogil:
    set_exponential(view, SHAPE_LAPLACIAN, LOG2_E / sigma, typical / sigma)


cdef double laplacian_exponent(double squared_distance) noexcept nogil:
    return sqrt(squared_distance)
