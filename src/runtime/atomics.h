/* What threads share: their numbers, and atomic reads and writes. OpenMP is optional. */
#ifndef HSIC_ATOMICS_H
#define HSIC_ATOMICS_H

#ifdef _OPENMP
#include <omp.h>
#define HSIC_HAS_OPENMP 1
#define hsic_thread_number() omp_get_thread_num()
/* The calling thread's limit, which threadpoolctl and OMP_NUM_THREADS set. */
#define hsic_openmp_limit() omp_get_max_threads()
/* Tells which copy of OpenMP is ours, if several are loaded. */
#define hsic_openmp_address() ((size_t)omp_get_max_threads)
#else
#define HSIC_HAS_OPENMP 0
#define hsic_thread_number() 0
#define hsic_openmp_limit() 1
#define hsic_openmp_address() 0
#endif

#define hsic_read(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
#define hsic_write(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
#define hsic_swap(place, value) __atomic_exchange_n(place, value, __ATOMIC_ACQ_REL)
#define hsic_fetch_add(place, value) __atomic_fetch_add(place, value, __ATOMIC_ACQ_REL)

/* Stores the pointer unless the place has one. Returns whichever it then has. */
static inline void *hsic_claim(void **place, void *value) {
    void *seen = 0;
    return __atomic_compare_exchange_n(place, &seen, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE) ? value : seen;
}

static inline void hsic_maximum(double *place, double value) {
    double seen;
    __atomic_load(place, &seen, __ATOMIC_RELAXED);
    while (value > seen &&
           !__atomic_compare_exchange(place, &seen, &value, 1, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
}

#endif
