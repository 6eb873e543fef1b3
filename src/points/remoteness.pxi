# How far each row is from the bulk.

cdef int rarity_of_labels(const Points* points, double* out) noexcept nogil:
    """One over the count of each row's label, by hashing, with ties broken by the label itself."""
    cdef Py_ssize_t i, k, size = min(8 * points.n, 1 << 22)
    cdef double* counts = allocate_zeros(size)
    cdef uint64_t hashed
    if counts == NULL:
        return NO_MEMORY
    for i in range(points.n):
        hashed = 0
        for k in range(points.p):
            hashed = hash_value(hashed, point_at(points.panels, i, k)[0])
        out[i] = hashed % size
        counts[<Py_ssize_t>out[i]] += 1
    for i in range(points.n):
        out[i] = 1 / (counts[<Py_ssize_t>out[i]] + out[i] / size)
    release(counts)
    return OK


cdef void distances_to_mean(const Points* points, double* out) noexcept nogil:
    """Each point's squared distance from the mean point. Labels play no part."""
    cdef Py_ssize_t i, k
    cdef double mean
    if points.square_norms != NULL:
        memcpy(out, points.square_norms, points.padded * sizeof(double))
        return
    clear(out, points.padded)
    for k in range(without_labels(points).p):
        mean = 0
        for i in range(points.n):
            mean += point_at(points.panels, i, k)[0]
        mean /= points.n
        for i in range(points.n):
            out[i] += (point_at(points.panels, i, k)[0] - mean) ** 2
