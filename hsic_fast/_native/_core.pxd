# Private. Other packages use cython_api.pxd.

from hsic_fast.cython_api cimport HSICOutcome


cdef int default_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                      const double* z, Py_ssize_t z_columns, Py_ssize_t n, int threads,
                      HSICOutcome* outcome) noexcept nogil
