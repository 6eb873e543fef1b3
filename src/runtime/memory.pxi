# All native memory comes from the block cache in memory.h.

cdef extern from "runtime/memory.h" nogil:
    ctypedef struct Audit:
        bint running
        int64_t refuse, requests, held
    Audit audit "hsic_audit"
    void start_memory "hsic_start_memory"()
    void* allocate_bytes "hsic_allocate"(size_t size)
    void release "hsic_release"(void* memory)

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* memory)


cdef inline double* allocate(Py_ssize_t count) noexcept nogil:
    return <double*>allocate_bytes(count * sizeof(double))


cdef inline void clear(double* values, Py_ssize_t count) noexcept nogil:
    memset(values, 0, count * sizeof(double))


cdef inline double* allocate_zeros(Py_ssize_t count) noexcept nogil:
    cdef double* values = allocate(count)
    if values != NULL:
        clear(values, count)
    return values


cdef inline int32_t* allocate_indices(Py_ssize_t count) noexcept nogil:
    return <int32_t*>allocate_bytes(count * sizeof(int32_t))
