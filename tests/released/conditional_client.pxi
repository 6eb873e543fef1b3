# The rest of client.pyx, for the releases that declare the conditional test.

from hsic_fast.cython_api cimport HSIC_TOO_MANY_COVARIATES, hsic_conditional_test


def conditional_declarations():
    return {"HSIC_TOO_MANY_COVARIATES": HSIC_TOO_MANY_COVARIATES}


def run_given(size_t x, Py_ssize_t p, size_t y, Py_ssize_t q, size_t z, Py_ssize_t r, Py_ssize_t n):
    cdef HSICOutcome outcome
    cdef int status
    with nogil:
        status = hsic_conditional_test(<const double*>x, p, <const double*>y, q,
                                       <const double*>z, r, n, 1, &outcome)
    return dict(outcome if status == HSIC_OK else {}, status=status)
