/* The micro-kernels for AVX2 with FMA. */
#include "avx.h"
#ifdef HSIC_HAS_AVX
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define TABLE hsic_avx2_kernels
#define TABLE_NAME "avx2"
#define VECTOR_BYTES 32
#define REGISTERS 16
#define NATIVE_MAXIMUM _mm256_max_pd
#define NATIVE_WIDEN _mm256_cvtps_pd
#define NATIVE_SQRT _mm256_sqrt_pd
#define NATIVE_MULTIPLY_HALVES(a, b) _mm256_madd_epi16((__m256i)(a), (__m256i)(b))
#include "table.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
