"""The default tests for Cython code. See cython_api.pxd."""

from libc.stdint cimport INT32_MAX

from hsic_fast._native._core cimport default_test


cdef int hsic_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                   Py_ssize_t n, int n_threads, HSICOutcome* outcome) noexcept nogil:
    return hsic_conditional_test(x, x_columns, y, y_columns, NULL, 0, n, n_threads, outcome)


cdef int hsic_conditional_test(const double* x, Py_ssize_t x_columns, const double* y,
                               Py_ssize_t y_columns, const double* z, Py_ssize_t z_columns,
                               Py_ssize_t n, int n_threads, HSICOutcome* outcome) noexcept nogil:
    if (x == NULL or y == NULL or outcome == NULL or n < 4 or x_columns < 1 or y_columns < 1
            or not 1 <= n_threads <= 1024):
        return HSIC_BAD_ARGUMENT
    if z_columns != 0 and (z == NULL or z_columns < 0 or n > INT32_MAX):
        return HSIC_BAD_ARGUMENT
    return default_test(x, x_columns, y, y_columns, z, z_columns, n, n_threads, outcome)
