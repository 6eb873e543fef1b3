# From a variable's row means to its centring vectors, and back to the kernel.

cdef double SMALLEST_SCALE = 1e-280


cdef inline double a1_weight(double n) noexcept nogil:
    return sqrt(2 / (n - 2))


cdef void make_constant(Centred* c) noexcept nogil:
    clear(c.a1, VECTOR_ROOM * c.stride)
    memset(&c.sums, 0, sizeof(Sums))
    c.sums.known = ~0
    c.constant = c.flat = True
    c.scale.spread = 0


cdef void centre_equal_rows(Centred* c, double value) noexcept nogil:
    """For a kernel whose entries all have this value."""
    make_constant(c)
    c.scale.base = value


cdef void set_shift(Centred* c, const double* means, double gain) noexcept nogil:
    """Set the shifts that give zero row sums to a matrix with these off-diagonal row means."""
    cdef double n = c.n
    simd.add_scaled(c.shift, -gain * (n - 1) / (n - 2), means, 0, means,
                    gain * simd.total(means, c.padded) / (2 * (n - 2)), c.n)


cdef double centre_diagonal(Centred* c, const Scaling* scaling) noexcept nogil:
    """Put the raw diagonal's deviations in a2, and its mean in the scale. Return the largest."""
    cdef double* deviations = c.a2
    cdef const double* diagonal = scaling.diagonal
    cdef double largest
    if diagonal != NULL:
        c.scale.mean = simd.total(diagonal, c.padded) / c.n
        simd.add_scaled(deviations, 1, diagonal, 0, diagonal, -c.scale.mean, c.n)
        largest = simd.largest(deviations, c.padded)
        # Rounding in a diagonal that is meant to be constant would swamp tiny entries off it.
        if largest > 1e-12 * fabs(c.scale.mean):
            c.uneven_diagonal = True
            return largest
    else:
        c.scale.mean = 1 - scaling.offset
    clear(deviations, c.padded)
    return 0


cdef void set_vectors(Centred* c, const Scaling* scaling, double* means,
                      double gain) noexcept nogil:
    """Finish a1, a2 and their sums, after centre_diagonal. `means` is overwritten."""
    cdef double n = c.n, weight = a1_weight(n), mean
    cdef double* a1 = c.a1
    cdef double* a2 = c.a2
    cdef const double* both[2]
    cdef double sums[12]
    if scaling.omits_diagonal:
        simd.add_scaled(means, 1, means, 0.5 * (n - 2) / (n - 1), scaling.diagonal,
                        0.5 * c.scale.mean * n / (n - 1), c.n)
    mean = simd.total(means, c.padded) / n
    c.scale.unit = scaling.unit
    c.scale.mean -= scaling.amplitude * mean
    c.scale.base = scaling.amplitude * mean + scaling.offset
    c.scale.spread = scaling.amplitude / gain
    simd.add_scaled(means, 1, means, 0, means, -mean, c.n)
    simd.add_scaled(a1, weight * gain, means, 0, means, 0, c.n)
    simd.add_scaled(a2, gain, a2, -2 * gain, means, 0, c.n)
    if max(simd.largest(a1, c.padded) / weight, simd.largest(a2, c.padded) / 2) <= c.noise:
        clear(a1, 2 * c.stride)
    simd.add_scaled(c.biased_diagonal, 1, a2, -weight, a1, 0, c.n)

    both[0], both[1] = a1, a2
    clear(sums, 12)
    simd.dots(both, 2, both, 2, NULL, c.padded // PANEL, PANEL, False, sums, 2)
    simd.dots(both, 2, both, 2, a1, c.padded // PANEL, PANEL, False, sums + 4, 2)
    simd.dots(both + 1, 1, both + 1, 1, a2, c.padded // PANEL, PANEL, False, sums + 8, 2)
    c.sums.products[:] = [sums[0], sums[1], sums[3]]
    c.sums.triples[:] = [sums[4], sums[5], sums[7], sums[8]]


cdef void make_flat(Centred* c) noexcept nogil:
    if c.sums.products[0] + c.sums.products[2] == 0:
        make_constant(c)
    c.flat = True
    c.sums.known |= SECOND_ORDER | THIRD_ORDER
    c.sums.squares = c.sums.cubes = c.sums.triple = 0
    clear(c.sums.weighted_squares, 2)
    clear(c.sums.forms, 3)


cdef void record_centre_sums(Centred* c, const double* halves) noexcept nogil:
    c.sums.squares = 2 * halves[<int>SUM_SQUARES]
    c.sums.cubes = 2 * halves[<int>SUM_CUBES]
    c.sums.weighted_squares[:] = [2 * halves[<int>SUM_A_SQUARES], 2 * halves[<int>SUM_B_SQUARES]]
    c.sums.forms[:] = [
        2 * halves[<int>SUM_AA], 2 * halves[<int>SUM_AB], 2 * halves[<int>SUM_BB]
    ]
    c.sums.known |= SECOND_ORDER
    if sqrt(c.sums.squares) <= c.noise * c.n:
        make_flat(c)


cdef void kernel_shift(const Centred* c, double* out) noexcept nogil:
    """The vector c for which K_ij = spread * A_ij + c_i + c_j off the diagonal."""
    cdef double n = c.n
    simd.add_scaled(out, c.scale.spread * (n - 1) / (n - 2) / a1_weight(n), c.a1, 0,
                    c.a1, c.scale.base / 2, c.n)


cdef double diagonal_deviations(const Centred* c, double* out) noexcept nogil:
    """K's diagonal less its mean, which is returned."""
    simd.add_scaled(out, c.scale.spread, c.a2, 2 * c.scale.spread / a1_weight(c.n), c.a1, 0,
                    c.n)
    return c.scale.mean + c.scale.base


cdef double row_mean_deviations(const Centred* c, double* out) noexcept nogil:
    """K's row means, diagonal included, less their mean, which is returned."""
    cdef double n = c.n
    simd.add_scaled(out, c.scale.spread / n, c.a2, c.scale.spread * (n + 1) / n / a1_weight(n),
                    c.a1, 0, c.n)
    return c.scale.mean / n + c.scale.base
