# What a resampling null builds once, and the statistic of one resample.
#
# Resamples are compared on the part of the statistic that varies. In high dimension the rest is so
# much larger that adding it would round them all to the same number.

cdef enum:
    # Each variable's vectors here.
    DIAGONAL_DEVIATIONS = 0
    MEAN_DEVIATIONS = 1
    ADDITIVE = 2  # K_ij = matrix_unit * matrix_ij + ADDITIVE_i + ADDITIVE_j
    SELF = 3  # the matrix's own diagonal, which a row drawn twice meets
    RESAMPLER_VECTORS = 4

cdef struct Resampler:
    Variable** variables
    Py_ssize_t count, n, padded, stride
    bint joint, bootstrap
    uint64_t seed
    double* squares  # one matrix for each variable, or NULL to work on their factors
    double* vectors
    double* diagonal_means
    double* grand_means
    double offset, scale  # the statistic is 2^unit * (offset + scale * the varying part)
    int unit
    double tolerance  # varying parts this close are ties


cdef inline double* square_row(const Resampler* r, Py_ssize_t k, Py_ssize_t i) noexcept nogil:
    return r.squares + (k * r.n + i) * r.stride


cdef inline double* own_vector(const Resampler* r, Py_ssize_t k, int which) noexcept nogil:
    return r.vectors + (k * RESAMPLER_VECTORS + which) * r.padded


cdef inline Py_ssize_t scratch_size(const Resampler* r) noexcept nogil:
    return 8 * r.padded


cdef int begin_resampler(Resampler* r, Variable** variables, Py_ssize_t count, bint joint,
                         const Settings* plan) noexcept nogil:
    cdef double diagonals = 1, means = 1, norms = 1, n = variables[0].n
    cdef Py_ssize_t k
    cdef Variable* v
    memset(r, 0, sizeof(Resampler))
    r.variables, r.count, r.joint, r.seed = variables, count, joint, plan.seed
    r.n, r.padded, r.stride = variables[0].n, variables[0].padded, variables[0].stride
    r.bootstrap = plan.method == BOOTSTRAP
    r.vectors = allocate(count * (RESAMPLER_VECTORS * r.padded + 2))
    if r.vectors == NULL:
        return NO_MEMORY
    r.diagonal_means = own_vector(r, count, 0)
    r.grand_means = r.diagonal_means + count
    for k in range(count):
        v = variables[k]
        r.unit += v.unit
        r.diagonal_means[k] = diagonal_deviations(v, own_vector(r, k, DIAGONAL_DEVIATIONS))
        r.grand_means[k] = row_mean_deviations(v, own_vector(r, k, MEAN_DEVIATIONS))
        kernel_shift(v, own_vector(r, k, ADDITIVE))
        diagonals *= r.diagonal_means[k]
        means *= r.grand_means[k]
        norms *= sqrt(v.sums.squares + v.sums.products[0] + v.sums.products[2])
    r.scale = 1
    if joint:
        r.offset = diagonals - n * means
    elif not r.bootstrap:
        r.offset = variables[0].mean * variables[1].mean
        r.scale = variables[0].spread * variables[1].spread / n
        r.tolerance = 1e-13 * norms + 1e-7 * sqrt(permutation_variance(variables[0], variables[1]))
    return OK


cdef void release_resampler(Resampler* r) noexcept nogil:
    release(r.vectors)
    release(r.squares)


cdef bint prefers_factors(const Resampler* r, const Settings* plan) noexcept nogil:
    cdef Variable* x = r.variables[0]
    cdef Variable* y = r.variables[1]
    if r.joint or x.rank == 0 or y.rank == 0:
        return False
    return y.rank * (x.rank + 10.0) < 5.0 * r.n or 8.0 * r.n * r.stride > plan.memory


cdef int fill_resampler(Resampler* r, const Settings* plan, Team team) noexcept nogil:
    cdef Py_ssize_t k, i
    cdef Variable* v
    cdef double* additive
    cdef double* own
    cdef double* zeros
    cdef Shifted matrix
    cdef int status = OK
    if prefers_factors(r, plan):
        for k in range(2):
            v, additive = r.variables[k], own_vector(r, k, ADDITIVE)
            simd.add_scaled(additive, 1, additive, v.spread, vector(v, SHIFT), 0, r.n)
            memcpy(own_vector(r, k, SELF), vector(v, NORMS), r.padded * sizeof(double))
        return OK
    if 8.0 * r.n * r.stride > plan.memory:
        return TOO_LARGE
    r.squares = allocate((r.count * r.n + 1) * r.stride)
    if r.squares == NULL:
        return NO_MEMORY
    zeros = square_row(r, r.count, 0)
    clear(zeros, r.stride)
    for k in range(r.count):
        v, additive, own = r.variables[k], own_vector(r, k, ADDITIVE), own_vector(r, k, SELF)
        simd.add_scaled(own, 1, own_vector(r, k, DIAGONAL_DEVIATIONS), 0 if r.joint else -2,
                        additive, r.diagonal_means[k], r.n)
        for i in range(r.n):
            clear(square_row(r, k, i) + r.n, r.stride - r.n)
            square_row(r, k, i)[i] = own[i]
        matrix.variable, matrix.shift = v, additive if r.joint else zeros
        matrix.gain = v.spread if r.joint or r.bootstrap else 1
        if status == OK:
            status = fill_square(matrix, square_row(r, k, 0), r.stride, team)
    return status


cdef double permuted_statistic(const Resampler* r, const int32_t* indices,
                               double pair_sum) noexcept nogil:
    cdef Variable* x = r.variables[0]
    cdef Variable* y = r.variables[1]
    cdef const int32_t* order = indices + r.padded
    cdef double norm_product
    cdef int which
    if r.squares == NULL:
        norm_product = simd.gathered_dot(vector(x, NORMS), vector(y, NORMS), order, r.n)
        pair_sum += norm_product + factor_correction(x, y, norm_product)
    for which in range(A1, A2 + 1):
        pair_sum += simd.gathered_dot(vector(x, which), vector(y, which), order, r.n)
    return pair_sum


cdef inline double gather_centred(const Resampler* r, const double* values, const int32_t* order,
                                  double* out) noexcept nogil:
    """Set out to the drawn values less their mean, which is returned."""
    simd.gather(values, order, r.padded, out)
    clear(out + r.n, r.padded - r.n)
    cdef double mean = simd.total(out, r.padded) / r.n
    simd.add_scaled(out, 1, out, 0, out, -mean, r.n)
    return mean


cdef double bootstrap_statistic(const Resampler* r, const int32_t* indices, double pair_sum,
                                const double* row_sums, double* scratch) noexcept nogil:
    """T_n of the drawn rows, centred afresh."""
    cdef double n = r.n, unit, units = 1, level, matrix_means = 1, m1 = 1
    cdef double* sums = scratch + r.padded
    cdef double* matrix_rows[2]
    cdef double* kernel_rows[2]
    cdef double* a2[2]
    cdef const int32_t* order
    cdef int k
    for k in range(2):
        order = indices + k * r.padded
        matrix_rows[k] = scratch + (2 + 3 * k) * r.padded
        kernel_rows[k], a2[k] = matrix_rows[k] + r.padded, matrix_rows[k] + 2 * r.padded
        unit = 1 if r.squares != NULL else r.variables[k].spread
        units *= unit
        simd.add_scaled(sums, 1 / (n - 1), row_sums + k * r.padded, -1 / (n - 1),
                        own_vector(r, k, SELF), 0, r.n)
        level = gather_centred(r, sums, order, matrix_rows[k])
        matrix_means *= level
        level = unit * level + 2 * gather_centred(
            r, own_vector(r, k, ADDITIVE), order, kernel_rows[k]
        )
        simd.add_scaled(kernel_rows[k], (n - 2) / (n - 1), kernel_rows[k], unit, matrix_rows[k], 0,
                        r.n)
        m1 *= r.diagonal_means[k] - level + gather_centred(
            r, own_vector(r, k, DIAGONAL_DEVIATIONS), order, a2[k]
        )
        simd.add_scaled(a2[k], 1, a2[k], -2, kernel_rows[k], 0, r.n)
    pair_sum -= n * (n - 1) * matrix_means + 2 * (n - 1) ** 2 / (n - 2) * simd.dot(
        matrix_rows[0], matrix_rows[1], r.padded
    )
    return m1 + (
        units * pair_sum + 2 / (n - 2) * simd.dot(kernel_rows[0], kernel_rows[1], r.padded)
        + simd.dot(a2[0], a2[1], r.padded)
    ) / n


cdef double varying_product(const Resampler* r, const int32_t* indices, int which,
                            const double* row_sums, double* scratch,
                            double* mean_change) noexcept nogil:
    """The sum over rows of the product over variables of (mean + deviation), less what no
    permutation changes. `mean_change` gets the bootstrap's change in the product of the means."""
    cdef const double* means = r.grand_means if which == MEAN_DEVIATIONS else r.diagonal_means
    cdef double* first_order = scratch
    cdef double* higher_order = scratch + r.padded
    cdef double* drawn = scratch + 2 * r.padded
    cdef double* sums = scratch + 3 * r.padded
    cdef const double* values
    cdef double product = 1, original = 1, mean
    cdef Py_ssize_t k, i
    clear(scratch, 2 * r.padded)
    for k in range(r.count):
        values, mean = own_vector(r, k, which), means[k]
        if r.bootstrap and which == MEAN_DEVIATIONS:
            values = row_sums + k * r.padded
            simd.add_scaled(sums, 1.0 / r.n, values, 0, values, -mean, r.n)
            values = sums
        mean += gather_centred(r, values, indices + k * r.padded, drawn)
        for i in range(r.n):
            higher_order[i] = higher_order[i] * (mean + drawn[i]) + first_order[i] * drawn[i]
            first_order[i] = first_order[i] * mean + product * drawn[i]
        product *= mean
        original *= means[k]
    mean_change[0] = product - original if r.bootstrap else 0
    return simd.total(higher_order, r.padded)


cdef double joint_statistic(const Resampler* r, const int32_t* indices, double pair_sum,
                            const double* row_sums, double* scratch) noexcept nogil:
    cdef double diagonal_change, mean_change
    cdef double diagonal = varying_product(
        r, indices, DIAGONAL_DEVIATIONS, row_sums, scratch, &diagonal_change
    )
    cdef double rows = varying_product(r, indices, MEAN_DEVIATIONS, row_sums, scratch, &mean_change)
    return (pair_sum + diagonal) / r.n - 2 * rows + diagonal_change - r.n * mean_change


cdef double resampled_statistic(const Resampler* r, const int32_t* indices, double pair_sum,
                                const double* row_sums, double* scratch) noexcept nogil:
    if r.joint:
        return joint_statistic(r, indices, pair_sum, row_sums, scratch)
    if r.bootstrap:
        return bootstrap_statistic(r, indices, pair_sum, row_sums, scratch)
    return permuted_statistic(r, indices, pair_sum)


cdef int observed_joint_statistic(Variable** variables, Py_ssize_t count, const Settings* plan,
                                  double* statistic, Team team) noexcept nogil:
    """n times the biased estimator of joint dependence, with no matrix stored, less its unit."""
    cdef Resampler r
    cdef int status = begin_resampler(&r, variables, count, True, plan)
    cdef Shifted* kernels = <Shifted*>allocate_bytes(count * sizeof(Shifted))
    cdef double* scratch = allocate(scratch_size(&r) + count * r.padded // 2)
    cdef int32_t* indices = <int32_t*>(scratch + scratch_size(&r))
    cdef double sums[2]
    cdef Py_ssize_t k
    r.bootstrap = False
    if kernels == NULL or scratch == NULL:
        status = NO_MEMORY
    if status == OK:
        for k in range(count):
            kernels[k] = Shifted(variables[k], variables[k].spread, own_vector(&r, k, ADDITIVE))
        status = sum_product(kernels, count, sums, team)
    if status == OK:
        draw_indices(&r, -1, indices)
        statistic[0] = r.offset + joint_statistic(&r, indices, sums[0], NULL, scratch)
    release(scratch)
    release(kernels)
    release_resampler(&r)
    return status
