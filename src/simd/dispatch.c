/* Asks the CPU which tables of micro-kernels it can run. */
#include "avx.h"
#include "kernels.h"

extern const Kernels hsic_avx512_kernels, hsic_avx2_kernels, hsic_baseline_kernels;

int hsic_supported_kernels(const Kernels *found[3]) {
    int count = 0;
#ifdef HSIC_HAS_AVX
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        found[count++] = &hsic_avx512_kernels;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        found[count++] = &hsic_avx2_kernels;
#endif
    found[count++] = &hsic_baseline_kernels;
    return count;
}
