# Takes one variable from the user's array to its summary, on the engine that the costs pick.

cdef int start_quadratic(Variable* v, const Settings* plan) noexcept nogil:
    cdef const Source* source = &v.request.source
    v.engine = quadratic_engine(source, plan)
    if v.engine == DENSE and dense_bytes(source.n) > plan.budget.memory:
        return TOO_LARGE
    if quadratic_work(source, v.engine, plan) > plan.budget.patience:
        return TOO_SLOW
    return reserve_triangle(&v.centred) if v.engine == DENSE else OK


cdef int run_stages(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef const Request* request = &v.request
    cdef Py_ssize_t n = request.source.n, limit = rank_limit(request, plan)
    cdef bint factored = limit > 0 or plan.engine == LOWRANK
    cdef FactorLimits limits = FactorLimits(
        limit, 0 < plan.max_rank == limit < n, factor_tolerance(n), plan.budget.memory
    )
    cdef int status = begin_centred(&v.centred, n)
    v.engine = LOWRANK
    if status == OK and not factored:
        status = start_quadratic(v, plan)
    if status == OK and limits.capped and 16.0 * n * limit > plan.budget.memory:
        status = FACTOR_TOO_LARGE
    if status == OK:
        status = load_points(&v.points, request.source, form_for(&request.kernel), team)
    if status == OK:
        status = open_view(&v.view, &v.points, &request.kernel, v.centred.triangle, team)
    if status != OK:
        return status
    if v.points.all_equal:
        centre_equal_rows(&v.centred, request.kernel.kind.constant_value)
        return OK
    if factored:
        status = centre_by_factor(&v.centred, &v.view, limits, sums_needed(plan), team)
        if status != NO_FAITHFUL_FACTOR and (status != RANK_TOO_HIGH or plan.engine == LOWRANK):
            return status
        status = start_quadratic(v, plan)
    return centre_rows(&v.centred, &v.view, team) if status == OK else status


cdef int build_variable(Variable* v, const Settings* plan, Team team) noexcept nogil:
    """Everything up to the centring vectors. The caller releases the variable, even on failure."""
    v.started, v.points.block, v.view.own_diagonal = True, NULL, NULL  # in case it gets no further
    v.status = run_stages(v, plan, team)
    v.built = v.status == OK
    if v.centred.form != STREAMED:
        release_view(&v.view)
        release_points(&v.points)
    return v.status


cdef int finish_variable(Variable* v, int needs, Team team) noexcept nogil:
    """Whichever of these sums are still missing, and then the summary."""
    if not v.finished or lacks(&v.centred, needs):
        v.status = finish_sums(&v.centred, needs, team)
        v.finished = v.status == OK
        summarise(&v.centred, v.points.ties, &v.summary)
    return v.status
