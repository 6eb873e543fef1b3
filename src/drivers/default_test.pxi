# What the public Cython interface calls.

cdef inline Request default_request(const double* values, Py_ssize_t n,
                                    Py_ssize_t p) noexcept nogil:
    """The first rows of the tables of kernels and methods are the defaults."""
    return Request(Source(<const char*>values, n, p, 8 * p, 8, NULL, False, COORDINATES, AS_GIVEN,
                          DOUBLES, 0, NULL),
                   KernelChoice(&kernel_kinds[0], TRACE, 0))


cdef int default_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                      Py_ssize_t n, int threads, HSICOutcome* outcome) noexcept nogil:
    cdef Settings plan
    cdef Variable pair[2]
    cdef Outcome out
    memset(&plan, 0, sizeof(Settings))
    plan.method, plan.engine, plan.threads = &methods[0], AUTO, threads
    plan.budget = Budget(INFINITY, INFINITY)
    begin_variable(&pair[0], default_request(x, n, x_columns))
    begin_variable(&pair[1], default_request(y, n, y_columns))
    cdef Fault fault = test_variables(&pair[0], &pair[1], &plan, Shared(NULL, NULL), NULL, &out,
                                      NULL, Team(threads, NULL))
    if fault.status != OK:
        return HSIC_NOT_FINITE if fault.status == NOT_FINITE else HSIC_NO_MEMORY
    outcome[0] = HSICOutcome(out.statistic, out.pvalue, out.log_pvalue, out.correlation)
    return HSIC_OK
