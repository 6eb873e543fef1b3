# What the public Cython interface calls.

cdef int default_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                      Py_ssize_t n, int threads, double* fields) noexcept nogil:
    """The default test on row-major arrays. `fields` gets the outcome's first four."""
    cdef Settings plan = Settings(
        CHI2_PERM, AUTO, threads, 0, 2e9, INFINITY, False, 0, 0, 0, False
    )
    cdef Variable pair[2]
    cdef Outcome out
    cdef int status
    memset(pair, 0, sizeof(pair))
    pair[0].source = Source(
        <const char*>x, n, x_columns, 8 * x_columns, 8, NULL, GAUSSIAN, TRACE, 0
    )
    pair[1].source = Source(
        <const char*>y, n, y_columns, 8 * y_columns, 8, NULL, GAUSSIAN, TRACE, 0
    )
    status = test_variables(&pair[0], &pair[1], &plan, NULL, &out, Team(threads, NULL))
    memcpy(fields, &out, 4 * sizeof(double))
    return HSIC_OK if status == OK else HSIC_NOT_FINITE if status == NOT_FINITE else HSIC_NO_MEMORY
