# The leading directions of a factor, and how far they can be from deciding Q.
#
# Let K = G G', scaled to a Frobenius norm of 1. For orthonormal t_k, the directions G t_k split it
# as K = L + R, with both parts positive semi-definite. So for two variables
#     <Kx, Ky> = <Lx, Ly> + <Rx, Ky> + <Lx, Ry> <= <Lx, Ly> + |Rx| + |Ry|.
# This holds for any t_k. Being near the eigenvectors only makes |R| small. Split L in turn
# into a head and a tail T. The products of the two tails need not be found either, because
# <Tx, Ty> <= |Tx + Rx| |Ty + Ry|, which is small twice over.
#
# With d the centred diagonal of K, times sqrt(n / (n - 2)), factor_correction gives
#     Q = <Kx, Ky> - tr Kx tr Ky / (n - 1) + a1.b1 + (a2 - dx).b2 + dx.(b2 - dy).
# a1 and a2 - d are small, so the Cauchy-Schwarz inequality loses little on the last three terms.

cdef enum:
    MOST_DIRECTIONS = 32
    POWER_STEPS = 5
    # No direction is longer than 1. In these units, and rounded, its square stays under 2^31.
    DIRECTION_UNITS = 46000

cdef struct Directions:
    int16_t* entries  # one direction after another, each padded, in DIRECTION_UNITS
    Py_ssize_t count, head
    double norm  # of G G'. Everything else here is for G G' / norm.
    double trace, rest  # tr K and |R|
    double rounding  # the root of the sum of all the entries' squared errors
    double beyond_head  # |T + R|
    double a1, a2, diagonal, gap  # the lengths of a1, a2, d and a2 - d


cdef inline double length_of(const double* vector, Py_ssize_t padded) noexcept nogil:
    return sqrt(simd.dot(vector, vector, padded))


cdef void take_leading_vector(double* gram, Py_ssize_t rank, double* vector,
                              double* image) noexcept nogil:
    """Find a unit vector by power iteration, and project it out of the matrix."""
    cdef Py_ssize_t k, best = 0, width = whole_panels(rank)
    cdef double* row
    for k in range(rank):
        if gram[k * width + k] > gram[best * width + best]:
            best = k
    memcpy(image, gram + best * width, width * sizeof(double))
    for _ in range(POWER_STEPS):
        simd.add_scaled(vector, 1 / length_of(image, width), image, 0, image, 0, width)
        simd.combine_columns(gram, width, rank, vector, 0, COMBINE_SET, image, 1, width)
    simd.add_scaled(image, 1, image, -simd.dot(vector, image, width) / 2, vector, 0, width)
    for k in range(rank):
        row = gram + k * width
        simd.add_scaled(row, 1, row, -vector[k], image, 0, width)
        simd.add_scaled(row, 1, row, -image[k], vector, 0, width)


cdef void measure_vectors(const Centred* c, bint biased, double* scratch,
                          Directions* out) noexcept nogil:
    """Gretton's statistic has one vector in place of a1 and a2."""
    cdef double n = c.n, stretch = sqrt(n / (n - 2)), unit = 1 / out.norm
    cdef double weight = sqrt(1 - 2 / n) if biased else 1
    cdef const double* a2 = c.biased_diagonal if biased else c.a2
    simd.add_scaled(scratch, stretch, c.row_norms, 0, c.row_norms, -stretch * c.norm_sum / n, c.n)
    out.trace, out.diagonal = unit * c.norm_sum, unit * length_of(scratch, c.padded)
    out.a1 = 0 if biased else unit * length_of(c.a1, c.padded)
    out.a2 = unit * weight * length_of(a2, c.padded)
    simd.add_scaled(scratch, -1, scratch, weight, a2, 0, c.n)
    out.gap = unit * length_of(scratch, c.padded)


cdef int find_directions(const Centred* c, bint biased, double tolerance,
                         double head_tolerance, Directions* out, Team team) noexcept nogil:
    """As many as bring |R| under the tolerance, and as many in the head as bring |T + R|^2 under
    its own. Both are shares of |A|. The caller releases the entries."""
    cdef Py_ssize_t k, width = whole_panels(c.rank), size = c.rank * width
    cdef Py_ssize_t most = min(c.rank, <Py_ssize_t>MOST_DIRECTIONS)
    cdef double* gram = allocate_zeros(size + (most + 1) * width + c.padded)
    if gram == NULL:
        return NO_MEMORY
    cdef double* image = gram + size
    cdef double* vectors = image + width
    cdef double* column = vectors + most * width
    cdef double share, error = 0
    cdef int status = cross_product(c.factor, c.rank, c.factor, c.rank, c.padded, gram, team)
    if status == OK:
        out.norm, out.rest, out.count = length_of(gram, size), 1, 0
        simd.add_scaled(gram, 1 / out.norm, gram, 0, gram, 0, size)
        share, out.head, out.beyond_head = sqrt(c.sums.squares) / out.norm, 0, 1
        # Far under the least, what is left of the matrix would be mostly rounding.
        tolerance = max(min(tolerance * share, 0.5), 1e-5)
        while out.rest > tolerance and out.count < most:
            take_leading_vector(gram, c.rank, vectors + out.count * width, image)
            out.rest, out.count = length_of(gram, size), out.count + 1
            if out.head == 0 or out.beyond_head ** 2 > head_tolerance * share:
                out.head, out.beyond_head = out.count, out.rest
        measure_vectors(c, biased, column, out)
        out.entries = <int16_t*>allocate_bytes(out.count * c.padded * sizeof(int16_t))
        status = NO_MEMORY if out.entries == NULL else OK
    for k in range(out.count if status == OK else 0):
        simd.add_scaled(image, DIRECTION_UNITS / sqrt(out.norm), vectors + k * width, 0, image, 0,
                        width)
        simd.combine_columns(c.factor.data, c.stride, c.rank, image, 0, COMBINE_SET, column, 1,
                             c.padded)
        error += simd.round_to_halves(column, c.padded, out.entries + k * c.padded)
    out.rounding = sqrt(error) / DIRECTION_UNITS
    release(gram)
    return status
