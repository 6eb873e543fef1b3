# Takes one view of a variable from the user's array to its centred matrix.

cdef int start_quadratic(Variable* v, const Settings* plan) noexcept nogil:
    cdef Job job = job_of(&v.request, plan)
    v.route = quadratic_route(&job)
    if v.route == DENSE_ROUTE and dense_bytes(job.n) > plan.budget.memory:
        return TOO_LARGE
    if quadratic_work(v.route, &job) > plan.budget.patience:
        return TOO_SLOW
    return reserve_triangle(&v.centred) if v.route == DENSE_ROUTE else OK


cdef inline FactorLimits factor_limits(const Request* request, const Settings* plan) noexcept nogil:
    """The statistic's relative error is at most about n times the tolerance. Large samples may be
    paired with a streamed variable, whose statistic is promised to be exact."""
    cdef Py_ssize_t n = request.source.n, limit = rank_limit(request, plan)
    return FactorLimits(limit, 0 < plan.max_rank == limit < n,
                        5e-7 / n if n <= MOST_ROWS_UNSTREAMED else 1e-12, plan.budget.memory)


cdef int reserve_room(Variable* v, FactorLimits limits, const Settings* plan) noexcept nogil:
    """The first step of any build. It refuses what cannot be held before any work is done."""
    cdef Py_ssize_t n = v.request.source.n
    v.started, v.points.block, v.view.own_diagonal = True, NULL, NULL  # in case it gets no further
    v.route = FACTOR_ROUTE
    if begin_centred(&v.centred, n) != OK:
        return NO_MEMORY
    if limits.rank == 0:
        return start_quadratic(v, plan)
    return FACTOR_TOO_LARGE if limits.capped and 16.0 * n * limits.rank > plan.budget.memory else OK


cdef int open_variable(Variable* v, FactorLimits limits, const Settings* plan,
                       Team team) noexcept nogil:
    cdef const Request* request = &v.request
    cdef int status = reserve_room(v, limits, plan)
    if status == OK:
        status = load_points(&v.points, request.source, form_for(&request.source, &request.kernel),
                             team)
    status = status or open_view(&v.view, &v.points, &request.kernel, v.centred.triangle, team)
    return status


cdef int centre_variable(Variable* v, FactorLimits limits, const Settings* plan,
                         Team team) noexcept nogil:
    cdef int status = OK
    if v.points.all_equal:
        centre_equal_rows(&v.centred, v.request.kernel.kind.constant_value)
        return OK
    if v.route == FACTOR_ROUTE:
        status = centre_by_factor(&v.centred, &v.view, limits, sums_needed(plan), team)
        if status != NO_FAITHFUL_FACTOR and (status != RANK_TOO_HIGH or plan.traits & ASKS_LOWRANK):
            return status
        status = start_quadratic(v, plan)
    return centre_rows(&v.centred, &v.view, team) if status == OK else status


cdef int run_stages(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef FactorLimits limits = factor_limits(&v.request, plan)
    cdef int status = open_variable(v, limits, plan, team)
    return centre_variable(v, limits, plan, team) if status == OK else status


cdef inline bint streams_narrow_view(const Variable* v) noexcept nogil:
    return v.built and v.view_count > 1 and view_of(v, NARROW).centred.form == STREAMED


cdef int end_build(Variable* v, int status) noexcept nogil:
    v.status, v.built = status, status == OK
    # A narrow view reads the wide one's points.
    if v.started and not (v.centred.form == STREAMED or streams_narrow_view(v)):
        release_view(&v.view)
        release_points(&v.points)
    return status
