# What the public Cython interface calls.

cdef inline Request default_request(const double* values, Py_ssize_t n,
                                    Py_ssize_t p) noexcept nogil:
    """The first rows of the tables of kernels and methods are the defaults."""
    return Request(Source(<const char*>values, n, p, 8 * p, 8, NULL, False, COORDINATES, AS_GIVEN,
                          DOUBLES, 0, NULL),
                   KernelChoice(&kernel_kinds[0], TRACE, 0))


cdef int default_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                      const double* z, Py_ssize_t z_columns, Py_ssize_t n, int threads,
                      HSICOutcome* outcome) noexcept nogil:
    cdef Team team = Team(threads, NULL)
    cdef Settings plan
    cdef Design design
    cdef Source given = default_request(z, n, z_columns).source
    cdef Variable pair[2]
    cdef Outcome out
    cdef int status = OK
    memset(&plan, 0, sizeof(Settings))
    plan.method, plan.threads, plan.budget = &methods[0], threads, Budget(INFINITY, INFINITY)
    if z_columns:
        plan.design, plan.traits = &design, DESIGNED
        status = build_design(&design, given, NULL, Lags(NULL, 0), INFINITY, team)
    begin_variable(&pair[0], default_request(x, n, x_columns))
    begin_variable(&pair[1], default_request(y, n, y_columns))
    status = status or test_variables(&pair[0], &pair[1], &plan, Shared(NULL, NULL), NULL, &out,
                                      NULL, team).status
    if z_columns > 0:
        release_design(&design)
    if status == TOO_MANY_COVARIATES:
        return HSIC_TOO_MANY_COVARIATES
    if status != OK:
        return HSIC_NOT_FINITE if status == NOT_FINITE else HSIC_NO_MEMORY
    outcome[0] = HSICOutcome(out.statistic, out.pvalue, out.log_pvalue, out.correlation)
    return HSIC_OK
