/* The micro-kernels for the 128-bit vectors that every supported CPU has. */
#if defined(__x86_64__)
#include <emmintrin.h>
#define REGISTERS 16
#define NATIVE_MAXIMUM _mm_max_pd
#define NATIVE_SQRT _mm_sqrt_pd
#define NATIVE_MULTIPLY_HALVES(a, b) _mm_madd_epi16((__m128i)(a), (__m128i)(b))
#elif defined(__aarch64__)
#include <arm_neon.h>
#define REGISTERS 32
#define NATIVE_MAXIMUM(a, b) vmaxnmq_f64((float64x2_t)(a), (float64x2_t)(b))
#define NATIVE_SQRT(a) vsqrtq_f64((float64x2_t)(a))
#else
#define REGISTERS 16
#endif

#define TABLE hsic_baseline_kernels
#define TABLE_NAME "baseline"
#define VECTOR_BYTES 16
#include "table.h"
