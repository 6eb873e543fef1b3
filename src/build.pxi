# Takes one variable from the user's array to its terms, on the engine that the costs pick.

cdef int start_quadratic(Variable* v, const Settings* plan) noexcept nogil:
    v.engine = quadratic_engine(&v.source, plan)
    if v.engine == DENSE and dense_bytes(v.n) > plan.memory:
        return TOO_LARGE
    cdef double work = quadratic_work(&v.source, v.engine, plan)
    if plan.method == PERMUTATION or plan.method == BOOTSTRAP:
        work += 0.3 * plan.resamples * v.n * v.n
    if v.engine != plan.engine and work > plan.patience:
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


cdef int try_factor(Variable* v, Py_ssize_t limit, const Settings* plan, Team team) noexcept nogil:
    cdef bint capped = 0 < plan.max_rank == limit < v.n
    cdef double tolerance = factor_tolerance(v.n)
    cdef Variable part
    cdef int status
    # If a few rows already pass the limit, all of them would, after far more time and memory.
    if not capped and v.n > 32 * (limit + 64) and v.source.kernel != PRECOMPUTED:
        status = take_random_rows(v, 2 * (limit + 64), &part)
        if status == OK:
            status = build_factor(&part, limit, False, tolerance, False, team)
        release_variable(&part)
        if status != OK and status != NO_FAITHFUL_FACTOR:
            return status
    return build_factor(v, limit, capped, tolerance, needs_triple(plan), team)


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
        status = try_factor(v, limit, plan, team)
        if status != NO_FAITHFUL_FACTOR and (status != RANK_TOO_HIGH or plan.engine == LOWRANK):
            return status
        status = start_quadratic(v, plan)
    return centre_rows(v, team) if status == OK else status


cdef int build_variable(Variable* v, Source source, const Settings* plan, Team team) noexcept nogil:
    """Everything up to the centring vectors. The caller releases the variable, even on failure."""
    cdef int status = begin_variable(v, source)
    v.has_triple = not needs_triple(plan)
    if status == OK:
        status = run_engine(v, plan, team)
    if status == OK and v.engine != STREAM:
        release(v.points.data)
        v.points.data = NULL
    v.status, v.built = status, status == OK
    return status


cdef int finish_variable(Variable* v, Team team) noexcept nogil:
    """Whichever sums are still missing, and then the terms."""
    cdef TripleSum triple = in_place(v)
    cdef double unused
    cdef int status = OK
    if v.finished:
        return OK
    if not v.summed:
        status = centre_triangle(v, team) if v.engine == DENSE else sweep(v, NULL, &unused, team)
    if status == OK and not v.has_triple:
        if v.narrowed:
            status = sum_strips(&triple, UNIT_FOR_ANY_ENTRIES, &v.sums.triple, team)
        elif v.engine == DENSE:
            status = triple_sum(v, sqrt(v.sums.squares) / v.n, &v.sums.triple, team)
        else:
            status = estimate_triple(v, team)
    if status == OK:
        set_terms(v)
    v.status, v.finished = status, status == OK
    return status
