/* Inner products of the leading directions of many variables, as 16-bit integers, of which a vector
 * multiplies twice as many as it would floats.
 *
 * A word holds a direction's entries for two rows, and vector lanes span variables: word i of
 * direction k of a panel's variable v is at [(k * words + i) * PANEL + v]. */

#define SIEVE_VARIABLES (REGISTERS == 32 ? 8 : 4)
#define SIEVE_DIRECTIONS (REGISTERS == 32 ? 3 : 2)

typedef int32_t Words __attribute__((vector_size(VECTOR_BYTES)));

/* In each word, the product of the low halves plus that of the high halves. */
INLINE Words multiply_halves(Words a, Words b) {
#ifdef NATIVE_MULTIPLY_HALVES
    return (Words)NATIVE_MULTIPLY_HALVES(a, b);
#else
    typedef uint32_t Unsigned __attribute__((vector_size(VECTOR_BYTES)));
    return ((Words)((Unsigned)a << 16) >> 16) * ((Words)((Unsigned)b << 16) >> 16) + (a >> 16) * (b >> 16);
#endif
}

/* Rounds whole panels of values to the nearest 16-bit integers, and returns the squared error. */
static double round_to_halves(const double *values, ptrdiff_t count, int16_t *out) {
    typedef int32_t Wholes __attribute__((vector_size(VECTOR_BYTES / 2)));
    typedef int16_t Halves __attribute__((vector_size(VECTOR_BYTES / 4)));
    Vector error = {0};
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        const Vector value = load(values + i), limit = splat(-INT16_MAX);
        const Vector rounded = (0x1.8p52 - maximum(-maximum(value, limit), limit)) - 0x1.8p52;
        const Halves halves = __builtin_convertvector(__builtin_convertvector(rounded, Wholes), Halves);
        memcpy(out + i, &halves, sizeof halves);
        error += (value - rounded) * (value - rounded);
    }
    return lane_sum(error);
}

/* One direction of a few left variables, against `count` directions of a vector of right ones. */
INLINE void direction_block(const int32_t *left, const int32_t *right, int count, ptrdiff_t words,
                            float *out) {
    Words sums[SIEVE_VARIABLES][3];
    UNROLLED for (int v = 0; v < SIEVE_VARIABLES; v++)
        UNROLLED for (int k = 0; k < count; k++) sums[v][k] = (Words){0};
    for (ptrdiff_t at = 0; at < words * PANEL; at += PANEL) {
        Words entries[3];
        __builtin_prefetch(left + at + 16 * PANEL);
        UNROLLED for (int k = 0; k < count; k++) memcpy(entries + k, right + k * words * PANEL + at, sizeof(Words));
        UNROLLED for (int v = 0; v < SIEVE_VARIABLES; v++)
            UNROLLED for (int k = 0; k < count; k++) sums[v][k] += multiply_halves(entries[k], left[at + v] + (Words){0});
    }
    UNROLLED for (int v = 0; v < SIEVE_VARIABLES; v++) {
        Floats total = load_floats(out + v * PANEL);
        UNROLLED for (int k = 0; k < count; k++) {
            const Floats sum = __builtin_convertvector(sums[v][k], Floats);
            total += sum * sum;
        }
        memcpy(out + v * PANEL, &total, sizeof total);
    }
}

/* out[a * PANEL + b] += the sum of the squared inner products of every direction of the left
 * panel's variable a with every direction of the right panel's variable b. No direction's squared
 * length may reach 2^31, and then no sum can overflow. */
static void direction_squares(const int32_t *left, ptrdiff_t left_rank, const int32_t *right,
                              ptrdiff_t right_rank, ptrdiff_t words, float *out) {
    for (ptrdiff_t done = 0, count; done < right_rank; done += count) {
        /* These stay in the first-level cache while the left panel passes. */
        count = right_rank - done <= SIEVE_DIRECTIONS ? right_rank - done : 2;
        for (ptrdiff_t k = 0; k < left_rank; k++)
            for (int a = 0; a < PANEL; a += SIEVE_VARIABLES)
                for (int b = 0; b < PANEL; b += FLOAT_LANES) {
                    const int32_t *one = left + k * words * PANEL + a, *other = right + done * words * PANEL + b;
                    if (count == 1) direction_block(one, other, 1, words, out + a * PANEL + b);
                    else if (count == 2) direction_block(one, other, 2, words, out + a * PANEL + b);
                    else direction_block(one, other, 3, words, out + a * PANEL + b);
                }
    }
}

/* For the pairs of two panels. Each bound gains the square of: `unit` times the root of its squares,
 * plus both variables' errors. Variances become their roots, and third cumulants skewnesses. */
static void bound_pairs(const float *squares, double unit, const double *left_errors,
                        const double *right_errors, double *bounds, double *variances, double *thirds) {
    for (int at = 0; at < PANEL * PANEL; at += LANES) {
        HalfFloats some;
        memcpy(&some, squares + at, sizeof some);
        const Vector root = square_root(widen(some)) * unit + (load(right_errors + at % PANEL) + left_errors[at / PANEL]);
        const Vector variance = load(variances + at), std = square_root(variance);
        store(bounds + at, load(bounds + at) + root * root);
        store(variances + at, std), store(thirds + at, load(thirds + at) / (std * variance));
    }
}
