/* What the engines need from the operating system: threads, signals, a clock and memory. */
#ifndef HSIC_RUNTIME_H
#define HSIC_RUNTIME_H

#include <Python.h>
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#ifdef _OPENMP
#include <omp.h>
#define HSIC_HAS_OPENMP 1
#define hsic_thread_number() omp_get_thread_num()
#else
#define HSIC_HAS_OPENMP 0
#define hsic_thread_number() 0
#endif

#define hsic_read(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
#define hsic_write(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
#define hsic_swap(place, value) __atomic_exchange_n(place, value, __ATOMIC_ACQ_REL)
#define hsic_fetch_add(place, value) __atomic_fetch_add(place, value, __ATOMIC_ACQ_REL)

static inline int64_t hsic_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

/* ---- Ctrl-C: the calling thread polls Python's signal handlers, and the others read its flag. */

#define HSIC_SIGNAL_INTERVAL 50000000

typedef struct {
    int raised;
    int64_t next_check;
    pthread_t caller;
} Interrupt;

static inline void hsic_watch_signals(Interrupt *interrupt) {
    interrupt->raised = 0;
    interrupt->next_check = hsic_nanoseconds() + HSIC_SIGNAL_INTERVAL;
    interrupt->caller = pthread_self();
}

/* Once this returns true, the handler's exception is pending in the calling thread. */
static inline int hsic_interrupted(Interrupt *interrupt) {
    if (!interrupt) return 0;
    if (hsic_read(&interrupt->raised)) return 1;
    if (!pthread_equal(interrupt->caller, pthread_self())) return 0;
    if (hsic_nanoseconds() < interrupt->next_check) return 0;
    PyGILState_STATE state = PyGILState_Ensure();
    hsic_write(&interrupt->raised, PyErr_CheckSignals() != 0);
    PyGILState_Release(state);
    interrupt->next_check = hsic_nanoseconds() + HSIC_SIGNAL_INTERVAL;
    return interrupt->raised;
}

/* ---- One team of threads at a time. Whoever cannot have it works alone, with the same result. */

static int hsic_team_taken, hsic_forked;
static int64_t hsic_crowded_until, hsic_last_stall;

/* libgomp's threads do not survive a fork, and a child that asks for them waits for ever. */
static void hsic_after_fork(void) { hsic_forked = 1; }

static inline void hsic_watch_forks(void) { pthread_atfork(NULL, NULL, hsic_after_fork); }

static inline int hsic_take_team(double work) {
    if (!HSIC_HAS_OPENMP || hsic_forked || hsic_swap(&hsic_team_taken, 1)) return 0;
    if (work < hsic_last_stall && hsic_nanoseconds() < hsic_crowded_until) {
        hsic_write(&hsic_team_taken, 0);
        return 0;
    }
    return 1;
}

/* `stall` is how long the team waited, with all work done, for a thread that had no core. While
 * other programs or a BLAS's idle threads hold the cores, short jobs are quicker alone. */
static inline void hsic_return_team(int64_t stall) {
    if (stall > 500000) {
        hsic_last_stall = stall < 5000000 ? stall : 5000000;
        hsic_crowded_until = hsic_nanoseconds() + 8 * hsic_last_stall;
    }
    hsic_write(&hsic_team_taken, 0);
}

static inline void hsic_pause(int64_t waited) {
    struct timespec nap = {0, 100000};
    if (waited > 2000000) nanosleep(&nap, NULL);
    else if (waited > 100000) sched_yield();
}

/* ---- Memory. Fresh pages cost more than the arithmetic done on them, so a few recent blocks are
 * kept, on a shelf for each thread so that they come back to the cache that holds them. Shelves
 * change by atomic swaps alone: a lock could be left held across a fork. */

#define HSIC_SHELVES 8
#define HSIC_SHELF_SLOTS 8
#define HSIC_KEPT_LIMIT ((size_t)64 << 20)
#define HSIC_HUGE_PAGE ((size_t)2 << 20)
#ifdef HSIC_SANITIZE
#define HSIC_SMALLEST_KEPT SIZE_MAX /* reuse would hide overruns and stale pointers */
#else
#define HSIC_SMALLEST_KEPT ((size_t)16 << 10)
#endif

typedef struct {
    void *allocation;
    size_t size;
    int shelf;
} BlockHeader;

static struct {
    BlockHeader *blocks[HSIC_SHELF_SLOTS];
    size_t sizes[HSIC_SHELF_SLOTS]; /* hints: a block's header may be read only by its holder */
} hsic_shelves[HSIC_SHELVES];
static size_t hsic_kept_bytes, hsic_evictions;

static inline BlockHeader *hsic_swap_block(int shelf, int slot, BlockHeader *block) {
    size_t added = block ? block->size : 0;
    hsic_write(&hsic_shelves[shelf].sizes[slot], added);
    BlockHeader *taken = hsic_swap(&hsic_shelves[shelf].blocks[slot], block);
    hsic_fetch_add(&hsic_kept_bytes, added - (taken ? taken->size : 0));
    return taken;
}

static inline void hsic_free_block(BlockHeader *block) {
    if (block) free(block->allocation);
}

/* Uninitialised and aligned to a cache line. NULL if there is no room. */
static void *hsic_allocate(size_t size) {
    int shelf = 0;
    if (size >= HSIC_SMALLEST_KEPT) {
        shelf = hsic_thread_number() % HSIC_SHELVES;
        for (int slot = 0; slot < HSIC_SHELF_SLOTS; slot++) {
            size_t hint = hsic_read(&hsic_shelves[shelf].sizes[slot]);
            if (hint < size || hint > size + size / 4) continue;
            BlockHeader *block = hsic_swap_block(shelf, slot, NULL);
            if (block && block->size >= size) return block + 1;
            hsic_free_block(block);
        }
    }
    char *allocation = malloc(size + sizeof(BlockHeader) + 63);
    if (!allocation) return NULL;
    uintptr_t start = ((uintptr_t)allocation + sizeof(BlockHeader) + 63) & ~(uintptr_t)63;
#ifdef MADV_HUGEPAGE
    if (size >= HSIC_HUGE_PAGE) {
        uintptr_t page = (start + 4095) & ~(uintptr_t)4095;
        madvise((void *)page, (start + size - page) & ~(size_t)4095, MADV_HUGEPAGE);
    }
#endif
    ((BlockHeader *)start)[-1] = (BlockHeader){allocation, size, shelf};
    return (void *)start;
}

static void hsic_release(void *memory) {
    if (!memory) return;
    BlockHeader *block = (BlockHeader *)memory - 1;
    if (block->size < HSIC_SMALLEST_KEPT || block->size > HSIC_KEPT_LIMIT / 2) {
        hsic_free_block(block);
        return;
    }
    for (int tries = 0; tries < HSIC_SHELVES * HSIC_SHELF_SLOTS &&
                        hsic_read(&hsic_kept_bytes) + block->size > HSIC_KEPT_LIMIT; tries++) {
        size_t turn = hsic_fetch_add(&hsic_evictions, 1);
        hsic_free_block(hsic_swap_block(turn / HSIC_SHELF_SLOTS % HSIC_SHELVES,
                                        turn % HSIC_SHELF_SLOTS, NULL));
    }
    int slot = 0;
    while (slot < HSIC_SHELF_SLOTS && hsic_read(&hsic_shelves[block->shelf].sizes[slot])) slot++;
    if (slot == HSIC_SHELF_SLOTS) slot = hsic_fetch_add(&hsic_evictions, 1) % HSIC_SHELF_SLOTS;
    hsic_free_block(hsic_swap_block(block->shelf, slot, block));
}

#endif
