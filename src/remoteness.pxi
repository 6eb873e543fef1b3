# How far each row is from the bulk, which guides a factorisation's anchor and pivots.

cdef int rarity_of_labels(const Variable* v, double* out) noexcept nogil:
    """One over the count of each row's label, by hashing, with ties broken by the label itself."""
    cdef Py_ssize_t i, k, size = min(8 * v.n, 1 << 22)
    cdef double* counts = allocate_zeros(size)
    cdef uint64_t hashed
    cdef double label
    if counts == NULL:
        return NO_MEMORY
    for i in range(v.n):
        hashed = 0
        for k in range(v.source.p):
            label = point_at(v.points, i, k)[0] + 0.0  # -0.0 becomes 0.0
            hashed = random_stream(hashed, (<uint64_t*>&label)[0])
        out[i] = hashed % size
        counts[<Py_ssize_t>out[i]] += 1
    for i in range(v.n):
        out[i] = 1 / (counts[<Py_ssize_t>out[i]] + out[i] / size)
    release(counts)
    return OK


cdef int find_remoteness(Variable* v, double* out, Team team) noexcept nogil:
    """How far each row is from the bulk. It never depends on a row's place: if x and y both
    took their first rows as pivots, that alone would make them look dependent."""
    cdef int status = OK
    clear(out, v.padded)
    if v.source.kernel == DISCRETE:
        status = rarity_of_labels(v, out)
    elif v.source.kernel == PRECOMPUTED:
        status = find_row_means(v, out, team)
        simd.add_scaled(out, -1, out, 0, out, simd.largest(out, v.padded), v.n)
    else:
        distances_to_mean(v, out)
    return status
