# Keeps the pivots of a truncated factor from deciding the test.

cdef int tame_landmarks(Factor* f) noexcept nogil:
    """Pull the landmark rows of a truncated factor in to the range of the other rows.

    A landmark keeps its whole length, while in high dimension the others keep almost none of
    theirs. Left alone, those few rows would decide the test.
    """
    cdef Py_ssize_t k, m, count = f.rank + 1, padded = whole_panels(f.n)
    cdef double* norms = allocate_zeros(2 * padded + count * f.rank + f.rank + count)
    if norms == NULL:
        return NO_MEMORY
    cdef double* offsets = norms + padded
    cdef double* saved = offsets + padded
    cdef double* centre = saved + count * f.rank
    cdef double* lengths = centre + f.rank
    cdef double* column
    cdef double reach, pull
    for k in range(f.rank):
        column = point_at(f.columns, 0, k)
        for m in range(count):
            saved[k * count + m] = column[f.landmarks[m]]
        for m in range(count):
            column[f.landmarks[m]] = 0
        centre[k] = simd.total(column, padded) / (f.n - f.rank - f.anchored)
        for m in range(count):
            column[f.landmarks[m]] = centre[k]
            lengths[m] += (saved[k * count + m] - centre[k]) ** 2
        simd.add_scaled(offsets, 1, column, 0, column, -centre[k], f.n)
        simd.multiply(offsets, offsets, padded)
        simd.add_scaled(norms, 1, norms, 1, offsets, 0, f.n)
    reach = simd.largest(norms, padded)
    for m in range(count):
        pull = sqrt(reach / lengths[m]) if lengths[m] > reach else 1
        for k in range(f.rank):
            point_at(f.columns, f.landmarks[m], k)[0] = (
                centre[k] + pull * (saved[k * count + m] - centre[k])
            )
    release(norms)
    return OK


cdef int tame_landmark_means(const Factor* f, double* means) noexcept nogil:
    cdef double* others = allocate(f.n)
    cdef double lowest = INFINITY, highest = -INFINITY
    cdef Py_ssize_t i
    if others == NULL:
        return NO_MEMORY
    memcpy(others, means, f.n * sizeof(double))
    for i in range(f.rank + 1):
        others[f.landmarks[i]] = NAN
    for i in range(f.n):
        lowest, highest = fmin(lowest, others[i]), fmax(highest, others[i])
    for i in range(f.rank + 1):
        means[f.landmarks[i]] = min(max(means[f.landmarks[i]], lowest), highest)
    release(others)
    return OK
