# Takes one variable from the user's array to its summary, on the engine that the costs pick.

cdef int start_quadratic(Variable* v, const Settings* plan) noexcept nogil:
    cdef const Source* source = &v.request.source
    v.engine = quadratic_engine(source, plan)
    if v.engine == DENSE and dense_bytes(source.n) > plan.budget.memory:
        return TOO_LARGE
    if quadratic_work(source, v.engine, plan) > plan.budget.patience:
        return TOO_SLOW
    return reserve_triangle(&v.centred) if v.engine == DENSE else OK


cdef inline FactorLimits factor_limits(const Request* request, const Settings* plan) noexcept nogil:
    """A rank of zero, on any engine but the low-rank one, means that no factor is tried."""
    cdef Py_ssize_t n = request.source.n, limit = rank_limit(request, plan)
    return FactorLimits(limit, 0 < plan.max_rank == limit < n, factor_tolerance(n),
                        plan.budget.memory)


cdef int reserve_room(Variable* v, FactorLimits limits, const Settings* plan) noexcept nogil:
    """The first step of any build. It refuses what cannot be held before any work is done."""
    cdef Py_ssize_t n = v.request.source.n
    v.started, v.points.block, v.view.own_diagonal = True, NULL, NULL  # in case it gets no further
    v.engine = LOWRANK
    if begin_centred(&v.centred, n) != OK:
        return NO_MEMORY
    if limits.rank == 0 and plan.engine != LOWRANK:
        return start_quadratic(v, plan)
    return FACTOR_TOO_LARGE if limits.capped and 16.0 * n * limits.rank > plan.budget.memory else OK


cdef int open_variable(Variable* v, FactorLimits limits, const Settings* plan,
                       Team team) noexcept nogil:
    cdef const Request* request = &v.request
    cdef int status = reserve_room(v, limits, plan)
    if status == OK:
        status = load_points(&v.points, request.source, form_for(&request.source, &request.kernel),
                             team)
    if status == OK:
        status = open_view(&v.view, &v.points, &request.kernel, v.centred.triangle, team)
    return status


cdef int centre_variable(Variable* v, FactorLimits limits, const Settings* plan,
                         Team team) noexcept nogil:
    cdef int status = OK
    if v.points.all_equal:
        centre_equal_rows(&v.centred, v.request.kernel.kind.constant_value)
        return OK
    if v.engine == LOWRANK:
        status = centre_by_factor(&v.centred, &v.view, limits, sums_needed(plan), team)
        if status != NO_FAITHFUL_FACTOR and (status != RANK_TOO_HIGH or plan.engine == LOWRANK):
            return status
        status = start_quadratic(v, plan)
    return centre_rows(&v.centred, &v.view, team) if status == OK else status


cdef int run_stages(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef FactorLimits limits = factor_limits(&v.request, plan)
    cdef int status = open_variable(v, limits, plan, team)
    return centre_variable(v, limits, plan, team) if status == OK else status


cdef int build_variable(Variable* v, const Settings* plan, Team team) noexcept nogil:
    """Everything up to the centring vectors. The caller releases the variable, even on failure."""
    cdef bint adaptive = v.request.kernel.kind.adaptive
    v.status = build_views(v, plan, team) if adaptive else run_stages(v, plan, team)
    v.built = v.status == OK
    # A narrow view reads the wide one's points.
    if v.started and not (v.centred.form == STREAMED or streams_narrow_view(v)):
        release_view(&v.view)
        release_points(&v.points)
    return v.status


cdef inline bint streams_narrow_view(const Variable* v) noexcept nogil:
    return v.built and v.view_count > 1 and view_of(v, NARROW).centred.form == STREAMED


cdef int finish_view(Variable* v, int needs, Team team) noexcept nogil:
    """Whichever of these sums are still missing, and then the summary."""
    if not v.finished or lacks(&v.centred, needs):
        v.status = (finish_sums(&v.centred, needs, team) if v.nodes == NULL
                    else finish_on_nodes(&v.centred, v.nodes, needs))
        v.finished = v.status == OK
        summarise(&v.centred, v.points.ties, &v.summary)
    return v.status


cdef int finish_variable(Variable* v, int needs, Team team) noexcept nogil:
    cdef int view
    for view in range(v.view_count):
        v.status = finish_view(view_of(v, view), needs, team)
        if v.status != OK:
            break
    return v.status
