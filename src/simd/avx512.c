/* The micro-kernels for AVX-512. */
#include "avx.h"
#ifdef HSIC_HAS_AVX
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl,avx2,fma")
#endif

#define TABLE hsic_avx512_kernels
#define TABLE_NAME "avx512"
#define VECTOR_BYTES 64
#define REGISTERS 32
#define NATIVE_MAXIMUM _mm512_max_pd
#define NATIVE_WIDEN _mm512_cvtps_pd
#define NATIVE_SQRT _mm512_sqrt_pd
#define NATIVE_MULTIPLY_HALVES(a, b) _mm512_madd_epi16((__m512i)(a), (__m512i)(b))
#include "table.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
