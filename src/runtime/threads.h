/* What the engines need from the operating system: threads, signals and a clock. */
#ifndef HSIC_THREADS_H
#define HSIC_THREADS_H

#include <Python.h>
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <time.h>

#include "atomics.h"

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

#endif
