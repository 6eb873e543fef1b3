# Takes one variable from the user's array to its terms, on the engine that the costs pick.

cdef int start_quadratic(Variable* v, const Settings* plan) noexcept nogil:
    v.engine = quadratic_engine(&v.source, plan)
    if v.engine == DENSE and dense_bytes(v.n) > plan.memory:
        return TOO_LARGE
    if plan.engine == AUTO and quadratic_work(&v.source, v.engine, plan) > plan.patience:
        return TOO_SLOW
    if v.engine == DENSE:
        v.triangle = allocate(panel_offset(v.padded))
        if v.triangle == NULL:
            return NO_MEMORY
    return OK


cdef int read_source(Variable* v, Team team) noexcept nogil:
    cdef const Source* source = &v.source
    cdef int status
    v.noise = 1e-13
    # These stand wherever the data give no bandwidth. A kernel that has none reports zero.
    v.bandwidth = (source.sigma if source.rule == FIXED
                   else DHSIC_FALLBACK_SIGMA if source.rule == DHSIC else 1)
    if source.kernel == PRECOMPUTED:
        return inspect_matrix(v, team)
    status = load_points(v, team)
    if status != OK:
        return status
    if not v.constant:
        return choose_kernel(v, team)
    make_constant(v)
    v.level = source.kernel != LINEAR and source.kernel != DISTANCE
    return OK


cdef int run_engine(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef Py_ssize_t limit = rank_limit(&v.source, plan)
    cdef bint factored = limit > 0 or plan.engine == LOWRANK
    cdef int status = OK
    v.engine = LOWRANK
    if not factored:
        status = start_quadratic(v, plan)
    elif 8.0 * v.n * max(limit, 1) > plan.memory:
        status = TOO_LARGE
    if status == OK:
        status = read_source(v, team)
    if status != OK or v.constant:
        return status
    if factored:
        status = build_factor(v, limit, 0 < plan.max_rank == limit < v.n, factor_tolerance(v.n),
                              needs_triple(plan), team)
        if status != NO_FAITHFUL_FACTOR and (status != RANK_TOO_HIGH or plan.engine == LOWRANK):
            return status
        status = start_quadratic(v, plan)
    if status == OK:
        status = centre_rows(v, team)
    if status == OK and v.engine == DENSE:
        status = centre_triangle(v, team)
    return status


cdef int build_variable(Variable* v, Source source, const Settings* plan, Team team) noexcept nogil:
    """Everything up to centred tiles. The caller releases the variable, even on failure."""
    cdef int status = begin_variable(v, source)
    if status == OK:
        status = run_engine(v, plan, team)
    if status == OK and v.engine != STREAM:
        release(v.points.data)
        v.points.data = NULL
    v.status, v.built = status, status == OK
    return status


cdef int finish_variable(Variable* v, const Settings* plan, bint last_use,
                         Team team) noexcept nogil:
    """The remaining sums. With `last_use`, no centred tile may be asked for afterwards."""
    cdef double unused
    cdef int status = OK
    if v.finished:
        return OK
    if not v.summed:
        status = sweep(v, NULL, &unused, team)
    if status == OK and needs_triple(plan) and not v.has_triple:
        if v.engine == DENSE:
            status = triple_sum(v.triangle, v.n, v.sums.squares, last_use, &v.sums.triple, team)
        else:
            status = estimate_triple(v, team)
    if status == OK:
        set_terms(v)
    v.status, v.finished = status, status == OK
    return status
