# The statistic of one resample, given its sum over pairs.
#
# Resamples are compared on the part of the statistic that varies. In high dimension the rest is so
# much larger that adding it would round them all to the same number.

cdef double permuted_statistic(const Resampler* r, const int32_t* indices,
                               double pair_sum) noexcept nogil:
    cdef const Centred* x = r.variables[0]
    cdef const Centred* y = r.variables[1]
    cdef const int32_t* order = indices + r.padded
    cdef double norm_product
    if r.squares == NULL:
        norm_product = simd.gathered_dot(x.row_norms, y.row_norms, order, r.n)
        pair_sum += norm_product + factor_correction(x, y, norm_product)
    pair_sum += simd.gathered_dot(x.a1, y.a1, order, r.n)
    return pair_sum + simd.gathered_dot(x.a2, y.a2, order, r.n)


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
    cdef double n = r.n, unit, units = 1, rung, matrix_means = 1, m1 = 1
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
        unit = 1 if r.squares != NULL else r.variables[k].scale.spread
        units *= unit
        simd.add_scaled(sums, 1 / (n - 1), row_sums + k * r.padded, -1 / (n - 1),
                        own_vector(r, k, SELF), 0, r.n)
        rung = gather_centred(r, sums, order, matrix_rows[k])
        matrix_means *= rung
        rung = unit * rung + 2 * gather_centred(
            r, own_vector(r, k, ADDITIVE), order, kernel_rows[k]
        )
        simd.add_scaled(kernel_rows[k], (n - 2) / (n - 1), kernel_rows[k], unit, matrix_rows[k], 0,
                        r.n)
        m1 *= r.diagonal_means[k] - rung + gather_centred(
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
        if r.scheme.bootstrap and which == MEAN_DEVIATIONS:
            values = row_sums + k * r.padded
            simd.add_scaled(sums, 1.0 / r.n, values, 0, values, -mean, r.n)
            values = sums
        mean += gather_centred(r, values, indices + k * r.padded, drawn)
        for i in range(r.n):
            higher_order[i] = higher_order[i] * (mean + drawn[i]) + first_order[i] * drawn[i]
            first_order[i] = first_order[i] * mean + product * drawn[i]
        product *= mean
        original *= means[k]
    mean_change[0] = product - original if r.scheme.bootstrap else 0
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
    if r.scheme.bootstrap:
        return bootstrap_statistic(r, indices, pair_sum, row_sums, scratch)
    return permuted_statistic(r, indices, pair_sum)


cdef int observed_joint_statistic(const Centred** variables, Py_ssize_t count, double* statistic,
                                  Team team) noexcept nogil:
    """n times the biased estimator of joint dependence, with no matrix stored, less its unit."""
    cdef Resampler r
    cdef int status = begin_resampler(&r, variables, count, True, Scheme(NULL, False, 0))
    cdef Shifted* kernels = <Shifted*>allocate_bytes(count * sizeof(Shifted))
    cdef double* scratch = allocate(scratch_size(&r) + count * r.padded // 2)
    cdef int32_t* indices = <int32_t*>(scratch + scratch_size(&r))
    cdef double sums[2]
    cdef Py_ssize_t k
    if kernels == NULL or scratch == NULL:
        status = NO_MEMORY
    if status == OK:
        for k in range(count):
            kernels[k] = Shifted(
                variables[k], variables[k].scale.spread, own_vector(&r, k, ADDITIVE)
            )
        status = sum_product(kernels, count, sums, team)
    if status == OK:
        draw_indices(&r, -1, indices)
        statistic[0] = r.offset + joint_statistic(&r, indices, sums[0], NULL, scratch)
    release(scratch)
    release(kernels)
    release_resampler(&r)
    return status
