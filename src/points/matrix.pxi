# Checks a square matrix, of kernel values or of distances, and chooses how it is read.

cdef struct Extent:
    # Of the entries off the diagonal
    double lowest, highest, largest


cdef inline double matrix_entry(const Points* points, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """A kernel value, or -d^2 / 2."""
    cdef double value = source_value(&points.source, max(i, j), min(i, j)) * points.matrix_scale
    if points.source.layout == DISTANCES:
        return -0.5 * value * value if i != j else 0
    return value - points.matrix_offset


cdef int inspect_matrix(Points* points, Extent* extent, Team team) noexcept nogil:
    """Leave the diagonal in square_norms."""
    cdef const Source* source = &points.source
    cdef double* diagonal = points.square_norms
    cdef double lowest = INFINITY, highest = -INFINITY, mismatch = 0, poison = 0
    cdef double value, mirrored
    cdef Py_ssize_t top, left, i, j
    clear(diagonal, points.padded)
    for top from 0 <= top < points.n by STRIP_ROWS:
        if interrupted(team.interrupt):
            return INTERRUPTED
        for left from 0 <= left < top + 1 by STRIP_ROWS:
            for i in range(top, min(top + STRIP_ROWS, points.n)):
                for j in range(left, min(left + STRIP_ROWS, i)):
                    value, mirrored = source_value(source, i, j), source_value(source, j, i)
                    poison += 0 * value + 0 * mirrored
                    lowest, highest = min(lowest, value), max(highest, value)
                    mismatch = max(mismatch, fabs(value - mirrored))
    for i in range(points.n):
        diagonal[i] = source_value(source, i, i)
        poison += 0 * diagonal[i]
    if isnan(poison):
        return NOT_FINITE
    extent[0] = Extent(lowest, highest, max(fabs(lowest), fabs(highest)))
    # A matrix made in single precision passes.
    return ASYMMETRIC if mismatch > 1e-5 * extent.largest else OK


cdef int centre_distances(Points* points, Team team) noexcept nogil:
    """Find the square norms, as classical scaling does."""
    cdef double* norms = points.square_norms
    cdef double entry, n = points.n
    cdef Py_ssize_t i, j
    clear(norms, points.padded)
    for i in range(points.n):
        if i % STRIP_ROWS == STRIP_ROWS - 1 and interrupted(team.interrupt):
            return INTERRUPTED
        for j in range(i):
            entry = matrix_entry(points, i, j)
            norms[i] += entry
            norms[j] += entry
    simd.add_scaled(norms, -2 / n, norms, 0, norms, simd.total(norms, points.padded) / (n * n),
                    points.n)
    return OK


cdef int load_matrix(Points* points, Team team) noexcept nogil:
    cdef double* diagonal = points.square_norms
    cdef Extent extent
    cdef int status = inspect_matrix(points, &extent, team)
    if status != OK:
        return status
    cdef double on_diagonal = simd.largest(diagonal, points.padded)
    # Rounding leaves a little on the diagonal of cosine distances, and of any found by products.
    points.like_distances = max(on_diagonal, -extent.lowest) <= 1e-3 * extent.highest
    frexp(max(extent.largest, on_diagonal), &points.exponent)
    points.exponent = max(points.exponent, -1022)
    points.matrix_scale = ldexp(1, -points.exponent)
    if points.source.layout == DISTANCES:
        points.all_equal = extent.largest == 0
        return centre_distances(points, team) if points.like_distances else NOT_DISTANCES
    points.like_distances &= extent.highest > 0
    # Entries that are all alike cancel in centring, so their common part comes off first.
    if extent.lowest > extent.highest / 2:
        points.matrix_offset = extent.lowest * points.matrix_scale
    points.matrix_bound = extent.largest * points.matrix_scale - points.matrix_offset
    simd.add_scaled(diagonal, points.matrix_scale, diagonal, 0, diagonal, -points.matrix_offset,
                    points.n)
    return OK
