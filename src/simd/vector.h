/* Vector types and helpers, for the VECTOR_BYTES and REGISTERS that the including file sets. */
#include <math.h>
#include <string.h>

#define LANES (VECTOR_BYTES / 8)
#define FLOAT_LANES (VECTOR_BYTES / 4)
#define PANEL_VECTORS (PANEL / LANES)

/* Arguments that are constant at the call site turn an inlined body into a specialised one. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef double Vector __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t Mask __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t Bits __attribute__((vector_size(VECTOR_BYTES)));
typedef float Floats __attribute__((vector_size(VECTOR_BYTES)));
typedef float HalfFloats __attribute__((vector_size(VECTOR_BYTES / 2)));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Mask){__VA_ARGS__})
#endif

#if LANES == 8
#define EACH_LANE(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
#elif LANES == 4
#define EACH_LANE(f) {f(0), f(1), f(2), f(3)}
#else
#define EACH_LANE(f) {f(0), f(1)}
#endif

static const double LANE_NUMBERS[8] = {0, 1, 2, 3, 4, 5, 6, 7};

INLINE Vector load(const double *from) {
    Vector value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE void store(double *to, Vector value) { memcpy(to, &value, sizeof value); }

INLINE Vector splat(double value) { return value - (Vector){0}; }

INLINE Vector counting_from(ptrdiff_t first) { return load(LANE_NUMBERS) + (double)first; }

INLINE Vector keep(Mask where, Vector value) { return (Vector)(where & (Mask)value); }

INLINE Vector choose(Mask where, Vector yes, Vector no) {
    return (Vector)((where & (Mask)yes) | (~where & (Mask)no));
}

/* The counts, with one more wherever a < b. */
INLINE Mask count_less(Mask counts, Vector a, Vector b) {
#if LANES == 8 /* GCC would first widen the comparison's bits to a vector */
    return (Mask)_mm512_mask_add_epi64((__m512i)counts, _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), (__m512i)counts,
                                       _mm512_set1_epi64(1));
#else
    return counts - (Mask)(a < b);
#endif
}

INLINE Vector absolute(Vector value) { return (Vector)((Mask)value & INT64_MAX); }

INLINE Vector maximum(Vector a, Vector b) {
#ifdef NATIVE_MAXIMUM
    return (Vector)NATIVE_MAXIMUM(a, b);
#else
    return choose((Mask)(a > b), a, b);
#endif
}

INLINE Vector square_root(Vector value) {
#ifdef NATIVE_SQRT
    return (Vector)NATIVE_SQRT(value);
#else
    for (int lane = 0; lane < LANES; lane++) value[lane] = sqrt(value[lane]);
    return value;
#endif
}

INLINE Vector widen(HalfFloats values) {
#ifdef NATIVE_WIDEN /* GCC would split the generic form into halves */
    return (Vector)NATIVE_WIDEN(values);
#else
    return __builtin_convertvector(values, Vector);
#endif
}

/* v[i] = entry j + i of each of the rows. */
INLINE void load_transposed(const double *const from[LANES], ptrdiff_t j, Vector v[LANES]) {
#if LANES == 8 /* Loading halves does the widest exchange without the one port that shuffles. */
    UNROLLED for (int i = 0; i < LANES; i++)
        v[i] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(from[i % 4] + j + (i & 4))),
                                  _mm256_loadu_pd(from[i % 4 + 4] + j + (i & 4)), 1);
#else
    UNROLLED for (int i = 0; i < LANES; i++) v[i] = load(from[i] + j);
#endif
#define EXCHANGE(distance, low, high)                                \
    UNROLLED for (int i = 0; i < LANES; i++) if (!(i & distance)) {  \
        Vector a = v[i], b = v[i + distance];                        \
        v[i] = low, v[i + distance] = high;                          \
    }
#if LANES == 8
    EXCHANGE(1, SHUFFLE(a, b, 0, 8, 2, 10, 4, 12, 6, 14), SHUFFLE(a, b, 1, 9, 3, 11, 5, 13, 7, 15))
    EXCHANGE(2, SHUFFLE(a, b, 0, 1, 8, 9, 4, 5, 12, 13), SHUFFLE(a, b, 2, 3, 10, 11, 6, 7, 14, 15))
#elif LANES == 4
    EXCHANGE(1, SHUFFLE(a, b, 0, 4, 2, 6), SHUFFLE(a, b, 1, 5, 3, 7))
    EXCHANGE(2, SHUFFLE(a, b, 0, 1, 4, 5), SHUFFLE(a, b, 2, 3, 6, 7))
#else
    EXCHANGE(1, SHUFFLE(a, b, 0, 2), SHUFFLE(a, b, 1, 3))
#endif
}

INLINE double lane_sum(Vector value) {
#if LANES == 8
    value += SHUFFLE(value, value, 4, 5, 6, 7, 0, 1, 2, 3);
#endif
#if LANES >= 4
    return (value[0] + value[2]) + (value[1] + value[3]);
#else
    return value[0] + value[1];
#endif
}

INLINE double lane_maximum(Vector value) {
#if LANES == 8
    value = maximum(value, SHUFFLE(value, value, 4, 5, 6, 7, 0, 1, 2, 3));
    value = maximum(value, SHUFFLE(value, value, 2, 3, 0, 1, 2, 3, 0, 1));
#elif LANES == 4
    value = maximum(value, SHUFFLE(value, value, 2, 3, 0, 1));
#endif
    return value[0] > value[1] ? value[0] : value[1];
}

/* Adds the lane sums of the first `count` of four vectors to out, sharing the shuffles. */
INLINE void add_lane_sums(double *out, int count, const Vector v[4]) {
    typedef double Four __attribute__((vector_size(32)));
#if LANES == 8
#define PAIR_UP(a, b) \
    (SHUFFLE(a, b, 0, 8, 2, 10, 4, 12, 6, 14) + SHUFFLE(a, b, 1, 9, 3, 11, 5, 13, 7, 15))
    Vector low = PAIR_UP(v[0], v[1]), high = PAIR_UP(v[2], v[3]);
    Vector both = SHUFFLE(low, high, 0, 1, 8, 9, 4, 5, 12, 13) +
                  SHUFFLE(low, high, 2, 3, 10, 11, 6, 7, 14, 15);
    Four sums = (Four){both[0], both[1], both[2], both[3]} +
                (Four){both[4], both[5], both[6], both[7]};
#elif LANES == 4
#define PAIR_UP(a, b) (SHUFFLE(a, b, 0, 4, 2, 6) + SHUFFLE(a, b, 1, 5, 3, 7))
    Vector low = PAIR_UP(v[0], v[1]), high = PAIR_UP(v[2], v[3]);
    Four sums = SHUFFLE(low, high, 0, 1, 4, 5) + SHUFFLE(low, high, 2, 3, 6, 7);
#else
    Four sums = {lane_sum(v[0]), lane_sum(v[1]), lane_sum(v[2]), lane_sum(v[3])};
#endif
    if (count == 4) {
        Four before;
        memcpy(&before, out, sizeof before);
        sums += before;
        memcpy(out, &sums, sizeof sums);
    } else {
        UNROLLED for (int k = 0; k < count; k++) out[k] += sums[k];
    }
}

/* The same for any multiple of four vectors. */
INLINE void add_all_lane_sums(double *out, int count, const Vector *v) {
    UNROLLED for (int k = 0; k < count; k += 4) add_lane_sums(out + k, 4, v + k);
}
