/* Inner products of the leading directions of many variables, in single precision.
 *
 * Vector lanes span variables: entry i of direction k of a panel's variable v is at
 * [(k * n + i) * PANEL + v]. */

#define SIEVE_VARIABLES (REGISTERS == 32 ? 8 : 4)

INLINE Floats load_floats_at(const float *from) {
    Floats value;
    memcpy(&value, from, sizeof value);
    return value;
}

/* One direction of a few left variables, against `count` directions of a vector of right ones. */
INLINE void direction_block(const float *left, const float *right, int count, ptrdiff_t n,
                            float *out) {
    Floats sums[SIEVE_VARIABLES][3];
    UNROLLED for (int v = 0; v < SIEVE_VARIABLES; v++)
        UNROLLED for (int k = 0; k < count; k++) sums[v][k] = (Floats){0};
    _Pragma("GCC unroll 2") for (ptrdiff_t at = 0; at < n * PANEL; at += PANEL) {
        Floats entries[3];
        __builtin_prefetch(left + at + 16 * PANEL);
        UNROLLED for (int k = 0; k < count; k++) entries[k] = load_floats_at(right + k * n * PANEL + at);
        UNROLLED for (int v = 0; v < SIEVE_VARIABLES; v++)
            UNROLLED for (int k = 0; k < count; k++) sums[v][k] += entries[k] * left[at + v];
    }
    UNROLLED for (int v = 0; v < SIEVE_VARIABLES; v++) {
        Floats total = load_floats_at(out + v * PANEL);
        UNROLLED for (int k = 0; k < count; k++) total += sums[v][k] * sums[v][k];
        memcpy(out + v * PANEL, &total, sizeof total);
    }
}

/* out[a * PANEL + b] += the sum of the squared inner products of every direction of the left
 * panel's variable a with every direction of the right panel's variable b. */
static void direction_squares(const float *left, ptrdiff_t left_rank, const float *right,
                              ptrdiff_t right_rank, ptrdiff_t n, float *out) {
    for (ptrdiff_t done = 0, count; done < right_rank; done += count) {
        /* These stay in the first-level cache while the left panel passes. */
        count = right_rank - done <= 3 ? right_rank - done : 2;
        for (ptrdiff_t k = 0; k < left_rank; k++)
            for (int a = 0; a < PANEL; a += SIEVE_VARIABLES)
                for (int b = 0; b < PANEL; b += FLOAT_LANES) {
                    const float *one = left + k * n * PANEL + a, *other = right + done * n * PANEL + b;
                    if (count == 1) direction_block(one, other, 1, n, out + a * PANEL + b);
                    else if (count == 2) direction_block(one, other, 2, n, out + a * PANEL + b);
                    else direction_block(one, other, 3, n, out + a * PANEL + b);
                }
    }
}
