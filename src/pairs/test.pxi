# One test from end to end, on whichever route takes it.

cdef inline bint is_ready(const Variable* v) noexcept nogil:
    return v.built or v.adjusted != NULL


cdef Fault test_on_rows(Variable* x, Variable* y, const Settings* plan, double* samples,
                        Outcome* out, PartOutcome* parts, Team team) noexcept nogil:
    cdef PairTest job
    cdef Variable own[2]
    cdef Variable* v
    cdef Py_ssize_t* rows = NULL
    cdef Source kept = x.request.source if plan.design == NULL else plan.design.source
    cdef Py_ssize_t all_rows = kept.n
    cdef Fault fault = Fault(OK, 0)
    cdef int side
    memset(out, 0, sizeof(Outcome))
    job.plan = plan
    if plan.omit and not (is_ready(x) and is_ready(y)):
        rows = <Py_ssize_t*>allocate_bytes(all_rows * sizeof(Py_ssize_t))
        if rows == NULL:
            return Fault(NO_MEMORY, 0)
        drop_missing(&x.request.source, &kept, rows)
        drop_missing(&y.request.source, &kept, rows)
    for side in range(2):
        job.pair[side] = v = y if side else x
        job.own[side] = not is_ready(v) or kept.n < all_rows or v.built and v.centred.form == PACKED
        if job.own[side]:
            job.pair[side] = &own[side]
            begin_variable(&own[side], v.request)
        if kept.n < all_rows and plan.design == NULL:  # a design lists its own rows
            own[side].request.source.n, own[side].request.source.rows = kept.n, rows
    if kept.n < plan.method.fewest_rows:
        out.n, out.flags, out.pvalue, out.analytic_pvalue = kept.n, TOO_FEW_ROWS, 1, 1
        out.engine = DENSE if plan.design == NULL else LOWRANK
    elif plan.design != NULL:
        fault = run_by_features(&job, kept, samples, out, parts, team)
    elif plan.traits & ADAPTIVE:
        fault = run_parts(&job, samples, out, parts, team)
    else:
        fault = run_pair(&job, samples, out, team)
    for side in range(2):
        if job.own[side]:
            release_variable(&own[side])
    release(rows)
    return fault


cdef Fault test_variables(Variable* x, Variable* y, const Settings* plan, Shared shared,
                          double* samples, Outcome* out, PartOutcome* parts,
                          Team team) noexcept nogil:
    """x and y are only read. Of one that is not built, only the request is. `parts` starts cleared,
    and has as many records as count_parts says."""
    cdef Fault fault = test_on_nodes(x, y, plan, shared, out, parts, team)
    cdef Variable expanded[2]
    cdef Variable* pair[2]
    cdef double* values = NULL
    cdef Py_ssize_t side, n = x.request.source.n
    if fault.status != NEEDS_ROWS:
        return fault
    pair[:] = [x, y]
    for side in range(2):
        if pair[side].request.source.storage == DOUBLES or plan.design != NULL:
            continue
        if values == NULL:
            values = allocate(2 * n)
        if values == NULL:
            return Fault(NO_MEMORY, 0)
        begin_variable(expanded + side, pair[side].request)
        pair[side] = expanded + side
        expand_source(&pair[side].request.source, values + side * n)
    fault = test_on_rows(pair[0], pair[1], plan, samples, out, parts, team)
    release(values)
    return fault


cdef Fault test_alone(Variable* x, Variable* y, const Settings* plan, double* samples, Outcome* out,
                      PartOutcome* parts, Team team) noexcept nogil:
    """As test_variables, and if it rejects, with a look at the rows."""
    cdef Fault fault = test_variables(x, y, plan, Shared(NULL, NULL), samples, out, parts, team)
    cdef bint found = False
    if fault.status == OK and out.pvalue < WATCHED_LEVEL and not plan.traits & DEPENDENT_ROWS:
        fault.status = look_dependent(x, y, plan.design, &found, team)
        out.flags |= LOOKS_DEPENDENT * found
    return fault
