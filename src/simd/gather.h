/* Reading rows in a resampled order. Rows and index lists are padded to whole panels. */

INLINE Vector load_at(const double *values, const int32_t *indices) {
#ifdef NATIVE_GATHER
    return (Vector)NATIVE_GATHER(values, indices);
#else
    return (Vector){values[indices[0]], values[indices[1]]};
#endif
}

static void gather(const double *values, const int32_t *indices, ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; i < count; i += LANES) store(out + i, load_at(values, indices + i));
}

INLINE double gathered_sum_for(const double *fixed, const double *const *rows,
                               const int32_t *const *indices, ptrdiff_t row_count, ptrdiff_t length) {
    Vector sum = {0};
    for (ptrdiff_t j = 0; j < length; j += LANES) {
        Vector product = load_at(rows[0], indices[0] + j);
        for (ptrdiff_t v = 1; v < row_count; v++) product *= load_at(rows[v], indices[v] + j);
        if (j + LANES > length) product = keep((Mask)(counting_from(j) < (double)length), product);
        sum += fixed ? product * load(fixed + j) : product;
    }
    return lane_sum(sum);
}

/* The sum over j < length of fixed[j] (if there is one) times every rows[v][indices[v][j]]. */
static double gathered_sum(const double *fixed, const double *const *rows,
                           const int32_t *const *indices, ptrdiff_t row_count, ptrdiff_t length) {
    if (fixed && row_count == 1) return gathered_sum_for(fixed, rows, indices, 1, length);
    if (row_count == 2) return gathered_sum_for(fixed, rows, indices, 2, length);
    return gathered_sum_for(fixed, rows, indices, row_count, length);
}
