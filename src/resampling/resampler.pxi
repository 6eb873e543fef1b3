# What a resampling null builds once. This folder only reads the centred variables.

cdef enum:
    # Each variable's vectors here.
    DIAGONAL_DEVIATIONS = 0
    MEAN_DEVIATIONS = 1
    ADDITIVE = 2  # K_ij = matrix_unit * matrix_ij + ADDITIVE_i + ADDITIVE_j
    SELF = 3  # the matrix's own diagonal, which a row drawn twice meets
    RESAMPLER_VECTORS = 4

cdef struct Resampler:
    const Centred** variables
    Py_ssize_t count, n, padded, stride
    bint joint
    Scheme scheme
    double* squares  # one matrix for each variable, or NULL to work on their factors
    double* vectors
    double* diagonal_means
    double* grand_means
    double offset, scale  # the statistic is 2^unit * (offset + scale * the varying part)
    int unit


cdef inline double* square_row(const Resampler* r, Py_ssize_t k, Py_ssize_t i) noexcept nogil:
    return r.squares + (k * r.n + i) * r.stride


cdef inline double* own_vector(const Resampler* r, Py_ssize_t k, int which) noexcept nogil:
    return r.vectors + (k * RESAMPLER_VECTORS + which) * r.padded


cdef inline Py_ssize_t scratch_size(const Resampler* r) noexcept nogil:
    return 8 * r.padded


cdef int begin_resampler(Resampler* r, const Centred** variables, Py_ssize_t count,
                         bint joint, Scheme scheme) noexcept nogil:
    """The caller releases it, even on failure."""
    cdef double diagonals = 1, means = 1, n = variables[0].n
    cdef Py_ssize_t k
    cdef const Centred* c
    memset(r, 0, sizeof(Resampler))
    r.variables, r.count, r.joint, r.scheme = variables, count, joint, scheme
    r.n, r.padded, r.stride = variables[0].n, variables[0].padded, variables[0].stride
    r.vectors = allocate(count * (RESAMPLER_VECTORS * r.padded + 2))
    if r.vectors == NULL:
        return NO_MEMORY
    r.diagonal_means = own_vector(r, count, 0)
    r.grand_means = r.diagonal_means + count
    for k in range(count):
        c = variables[k]
        r.unit += c.scale.unit
        r.diagonal_means[k] = diagonal_deviations(c, own_vector(r, k, DIAGONAL_DEVIATIONS))
        r.grand_means[k] = row_mean_deviations(c, own_vector(r, k, MEAN_DEVIATIONS))
        kernel_shift(c, own_vector(r, k, ADDITIVE))
        diagonals *= r.diagonal_means[k]
        means *= r.grand_means[k]
    r.scale = 1
    if r.joint:
        r.offset = diagonals - n * means
    elif not r.scheme.bootstrap:
        r.offset = variables[0].scale.mean * variables[1].scale.mean
        r.scale = variables[0].scale.spread * variables[1].scale.spread / n
    return OK


cdef void draw_indices(const Resampler* r, Py_ssize_t number, int32_t* indices) noexcept nogil:
    """Every variable's rows in one resample. Resample -1 is the data as they are."""
    cdef Py_ssize_t k
    for k in range(r.count):
        draw_rows(r.scheme, number * r.count + k if k or r.scheme.bootstrap else -1, r.n,
                  indices + k * r.padded)


cdef double tie_tolerance(const Summary* x, const Summary* y) noexcept nogil:
    """Permuted values of Q that are this close count as equal."""
    cdef double norms = (sqrt(x.sums.squares + x.sums.products[0] + x.sums.products[2])
                         * sqrt(y.sums.squares + y.sums.products[0] + y.sums.products[2]))
    return 1e-13 * norms + 1e-7 * sqrt(permutation_variance(x, y))


cdef void release_resampler(Resampler* r) noexcept nogil:
    release(r.vectors)
    release(r.squares)


cdef inline double square_bytes(const Resampler* r) noexcept nogil:
    return 8.0 * r.n * r.stride


cdef bint prefers_factors(const Resampler* r) noexcept nogil:
    cdef const Centred* x = r.variables[0]
    cdef const Centred* y = r.variables[1]
    if r.joint or x.rank == 0 or y.rank == 0:
        return False
    return y.rank * (x.rank + 10.0) < 5.0 * r.n or square_bytes(r) > MOST_BYTES_BY_CHOICE


cdef double resample_work(const Resampler* r) noexcept nogil:
    """Rough nanoseconds for one resample, for each variable."""
    if prefers_factors(r):
        return r.n * (5 + r.variables[1].rank * (0.3 + 0.03 * r.variables[0].rank))
    return 0.3 * r.n * r.n


cdef int fill_resampler(Resampler* r, Team team) noexcept nogil:
    cdef Py_ssize_t k, i
    cdef const Centred* c
    cdef double* additive
    cdef double* own
    cdef double* zeros
    cdef Shifted matrix
    cdef int status = OK
    if prefers_factors(r):
        for k in range(2):
            c, additive = r.variables[k], own_vector(r, k, ADDITIVE)
            simd.add_scaled(additive, 1, additive, c.scale.spread, c.shift, 0, r.n)
            memcpy(own_vector(r, k, SELF), c.row_norms, r.padded * sizeof(double))
        return OK
    r.squares = allocate((r.count * r.n + 1) * r.stride)
    if r.squares == NULL:
        return NO_MEMORY
    zeros = square_row(r, r.count, 0)
    clear(zeros, r.stride)
    for k in range(r.count):
        c, additive, own = r.variables[k], own_vector(r, k, ADDITIVE), own_vector(r, k, SELF)
        simd.add_scaled(own, 1, own_vector(r, k, DIAGONAL_DEVIATIONS), 0 if r.joint else -2,
                        additive, r.diagonal_means[k], r.n)
        for i in range(r.n):
            clear(square_row(r, k, i) + r.n, r.stride - r.n)
            square_row(r, k, i)[i] = own[i]
        matrix.centred, matrix.shift = c, additive if r.joint else zeros
        matrix.gain = c.scale.spread if r.joint or r.scheme.bootstrap else 1
        status = status or fill_square(matrix, square_row(r, k, 0), r.stride, team)
    return status
