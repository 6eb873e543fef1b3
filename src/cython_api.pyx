"""The default test for Cython code. See cython_api.pxd."""

from hsic_fast._native._core cimport default_test


cdef int hsic_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                   Py_ssize_t n, int n_threads, HSICOutcome* outcome) noexcept nogil:
    if (x == NULL or y == NULL or outcome == NULL or n < 4 or x_columns < 1 or y_columns < 1
            or not 1 <= n_threads <= 1024):
        return HSIC_BAD_ARGUMENT
    return default_test(x, x_columns, y, y_columns, n, n_threads, outcome)
