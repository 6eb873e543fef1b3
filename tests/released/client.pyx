# Another project's extension. It takes addresses, because memoryviews are slow to compile.

from libc.string cimport memset

from hsic_fast.cython_api cimport (
    HSIC_BAD_ARGUMENT, HSIC_NO_MEMORY, HSIC_NOT_FINITE, HSIC_OK, HSICOutcome, hsic_test
)

cdef struct Guarded:
    HSICOutcome outcome
    unsigned char after[64]  # a struct that had grown would spill into this


def declarations():
    cdef HSICOutcome outcome
    cdef char* start = <char*>&outcome
    return {
        "HSIC_OK": HSIC_OK,
        "HSIC_BAD_ARGUMENT": HSIC_BAD_ARGUMENT,
        "HSIC_NOT_FINITE": HSIC_NOT_FINITE,
        "HSIC_NO_MEMORY": HSIC_NO_MEMORY,
        "size": sizeof(HSICOutcome),
        "statistic": <char*>&outcome.statistic - start,
        "pvalue": <char*>&outcome.pvalue - start,
        "log_pvalue": <char*>&outcome.log_pvalue - start,
        "correlation": <char*>&outcome.correlation - start,
    }


def run(size_t x, Py_ssize_t p, size_t y, Py_ssize_t q, Py_ssize_t n, int threads, bint outcome):
    cdef Guarded guarded
    cdef int status
    memset(&guarded, 0x55, sizeof(guarded))
    with nogil:
        status = hsic_test(<const double*>x, p, <const double*>y, q, n, threads,
                           &guarded.outcome if outcome else NULL)
    memory = (<char*>&guarded)[:sizeof(guarded)]
    fields = guarded.outcome if status == HSIC_OK else {}
    untouched = memory[sizeof(HSICOutcome):] if status == HSIC_OK else memory
    return dict(fields, status=status, stray_writes=len(untouched.strip(b"\x55")) > 0)
