# From a variable's row means to its centring vectors, and back to the kernel.

cdef double SMALLEST_SCALE = 1e-280


cdef inline double a1_weight(double n) noexcept nogil:
    return sqrt(2 / (n - 2))


cdef void make_constant(Variable* v) noexcept nogil:
    clear(v.vectors, VECTOR_COUNT * v.stride)
    memset(&v.sums, 0, sizeof(Sums))
    v.constant = v.flat = v.summed = v.has_triple = True
    v.spread = 0


cdef void set_shift(Variable* v, const double* means, double gain) noexcept nogil:
    """Set the shifts that give zero row sums to a matrix with these off-diagonal row means."""
    cdef double n = v.n
    simd.add_scaled(vector(v, SHIFT), -gain * (n - 1) / (n - 2), means, 0, means,
                    gain * simd.total(means, v.padded) / (2 * (n - 2)), v.n)


cdef double centre_diagonal(Variable* v) noexcept nogil:
    """Put the raw diagonal's deviations in A2, and its mean in v.mean. Return the largest."""
    cdef double* deviations = vector(v, A2)
    cdef double* diagonal = vector(v, DIAGONAL)
    cdef double largest
    if v.has_diagonal:
        v.mean = simd.total(diagonal, v.padded) / v.n
        simd.add_scaled(deviations, 1, diagonal, 0, diagonal, -v.mean, v.n)
        largest = simd.largest(deviations, v.padded)
        # Rounding in a diagonal that is meant to be constant would swamp tiny entries off it.
        if largest > 1e-12 * fabs(v.mean):
            return largest
    else:
        v.mean = 1 - v.profile.offset
    clear(deviations, v.padded)
    return 0


cdef void set_vectors(Variable* v, double* means, double gain) noexcept nogil:
    """Finish a1, a2 and their sums, after centre_diagonal. `means` is overwritten."""
    cdef double n = v.n, weight = a1_weight(n), mean
    cdef double* a1 = vector(v, A1)
    cdef double* a2 = vector(v, A2)
    cdef const double* both[2]
    cdef double sums[12]
    if v.source.kernel == DISTANCE:  # raw tiles leave out the two distances from the mean
        simd.add_scaled(means, 1, means, 0.5 * (n - 2) / (n - 1), vector(v, DIAGONAL),
                        0.5 * v.mean * n / (n - 1), v.n)
    mean = simd.total(means, v.padded) / n
    v.mean -= v.amplitude * mean
    v.level = v.amplitude * mean + v.profile.offset
    v.spread = v.amplitude / gain
    simd.add_scaled(means, 1, means, 0, means, -mean, v.n)
    simd.add_scaled(a1, weight * gain, means, 0, means, 0, v.n)
    simd.add_scaled(a2, gain, a2, -2 * gain, means, 0, v.n)
    if max(simd.largest(a1, v.padded) / weight, simd.largest(a2, v.padded) / 2) <= v.noise:
        clear(a1, 2 * v.stride)
    simd.add_scaled(vector(v, BIASED_DIAGONAL), 1, a2, -weight, a1, 0, v.n)

    both[0], both[1] = a1, a2
    clear(sums, 12)
    simd.dots(both, 2, both, 2, NULL, v.padded // PANEL, PANEL, False, sums, 2)
    simd.dots(both, 2, both, 2, a1, v.padded // PANEL, PANEL, False, sums + 4, 2)
    simd.dots(both + 1, 1, both + 1, 1, a2, v.padded // PANEL, PANEL, False, sums + 8, 2)
    v.sums.products[:] = [sums[0], sums[1], sums[3]]
    v.sums.triples[:] = [sums[4], sums[5], sums[7], sums[8]]


cdef void make_flat(Variable* v) noexcept nogil:
    if v.sums.products[0] + v.sums.products[2] == 0:
        make_constant(v)
    v.flat = v.has_triple = True
    v.sums.squares = v.sums.cubes = v.sums.triple = 0
    clear(v.sums.weighted_squares, 2)
    clear(v.sums.forms, 3)


cdef void record_centre_sums(Variable* v, const double* halves) noexcept nogil:
    v.sums.squares = 2 * halves[<int>SUM_SQUARES]
    v.sums.cubes = 2 * halves[<int>SUM_CUBES]
    v.sums.weighted_squares[:] = [2 * halves[<int>SUM_A_SQUARES], 2 * halves[<int>SUM_B_SQUARES]]
    v.sums.forms[:] = [
        2 * halves[<int>SUM_AA], 2 * halves[<int>SUM_AB], 2 * halves[<int>SUM_BB]
    ]
    v.summed = True
    if sqrt(v.sums.squares) <= v.noise * v.n:
        make_flat(v)


cdef void kernel_shift(const Variable* v, double* out) noexcept nogil:
    """The vector c for which K_ij = spread * A_ij + c_i + c_j off the diagonal."""
    cdef double n = v.n
    simd.add_scaled(out, v.spread * (n - 1) / (n - 2) / a1_weight(n), vector(v, A1), 0,
                    vector(v, A1), v.level / 2, v.n)


cdef double diagonal_deviations(const Variable* v, double* out) noexcept nogil:
    """K's diagonal less its mean, which is returned."""
    simd.add_scaled(out, v.spread, vector(v, A2), 2 * v.spread / a1_weight(v.n), vector(v, A1), 0,
                    v.n)
    return v.mean + v.level


cdef double row_mean_deviations(const Variable* v, double* out) noexcept nogil:
    """K's row means, diagonal included, less their mean, which is returned."""
    cdef double n = v.n
    simd.add_scaled(out, v.spread / n, vector(v, A2), v.spread * (n + 1) / n / a1_weight(n),
                    vector(v, A1), 0, v.n)
    return v.mean / n + v.level
