# What the public Cython interface calls.

cdef inline Request default_request(const double* values, Py_ssize_t n,
                                    Py_ssize_t p) noexcept nogil:
    """The first rows of the tables of kernels and methods are the defaults."""
    return Request(Source(<const char*>values, n, p, 8 * p, 8, NULL, False, COORDINATES, AS_GIVEN,
                          DOUBLES, 0, NULL),
                   KernelChoice(&kernel_kinds[0], TRACE, 0))


cdef inline Settings default_settings(int threads) noexcept nogil:
    cdef Settings plan
    memset(&plan, 0, sizeof(Settings))
    plan.method, plan.engine, plan.threads = &methods[0], AUTO, threads
    plan.budget = Budget(INFINITY, INFINITY)
    return plan


cdef int report(int status, const Outcome* out, HSICOutcome* outcome) noexcept nogil:
    if status == TOO_MANY_COVARIATES:
        return HSIC_TOO_MANY_COVARIATES
    if status != OK:
        return HSIC_NOT_FINITE if status == NOT_FINITE else HSIC_NO_MEMORY
    outcome[0] = HSICOutcome(out.statistic, out.pvalue, out.log_pvalue, out.correlation)
    return HSIC_OK


cdef int default_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                      Py_ssize_t n, int threads, HSICOutcome* outcome) noexcept nogil:
    cdef Settings plan = default_settings(threads)
    cdef Variable pair[2]
    cdef Outcome out
    begin_variable(&pair[0], default_request(x, n, x_columns))
    begin_variable(&pair[1], default_request(y, n, y_columns))
    cdef Fault fault = test_variables(&pair[0], &pair[1], &plan, Shared(NULL, NULL), NULL, &out,
                                      NULL, Team(threads, NULL))
    return report(fault.status, &out, outcome)


cdef int default_conditional_test(const double* x, Py_ssize_t x_columns, const double* y,
                                  Py_ssize_t y_columns, const double* z, Py_ssize_t z_columns,
                                  Py_ssize_t n, int threads, HSICOutcome* outcome) noexcept nogil:
    cdef Settings plan = default_settings(threads)
    cdef Request left = default_request(x, n, x_columns), right = default_request(y, n, y_columns)
    cdef Team team = Team(threads, NULL)
    cdef Given given
    cdef Outcome out
    cdef int status = build_given(&given, default_request(z, n, z_columns).source, NULL, INFINITY,
                                  team)
    status = status or test_given(&given, GivenSide(&left, NULL), GivenSide(&right, NULL), &plan,
                                  NULL, &out, team).status
    release_given(&given)
    return report(status, &out, outcome)
