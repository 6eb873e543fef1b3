# One test from end to end. A variable that is not built yet is built for this test alone.

cdef struct PairTest:
    Variable* pair[2]
    bint own[2]  # whether it belongs to this test. If not, it is finished, and is only read.
    const Settings* plan
    int needs  # the groups of sums to find
    bint finish_at_once


cdef int build_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    cdef int status = OK
    if job.own[side]:
        status = build_variable(job.pair[side], job.plan, team)
        if status == OK and job.finish_at_once:
            status = finish_variable(job.pair[side], job.needs, team)
    return status


cdef int finish_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    return finish_variable(job.pair[side], job.needs, team) if job.own[side] else OK


cdef double side_by_side_work(const PairTest* job) noexcept nogil:
    """The work of building both variables if each should have a thread, and otherwise zero."""
    cdef const Request* x = &job.pair[0].request
    cdef const Request* y = &job.pair[1].request
    cdef const Request* request
    cdef double work = 0, alone
    cdef bint factored, twins = x.source.p == y.source.p and x.kernel.kind == y.kernel.kind
    cdef int side
    if not (job.own[0] and job.own[1]):
        return 0
    for side in range(2):
        request = y if side else x
        alone = quadratic_work(&request.source, DENSE, job.plan)
        factored = expected_rank(request) <= rank_limit(request, job.plan)
        if factored:
            alone = factor_work(&request.source, expected_rank(request), job.plan)
        elif request.kernel.kind.adaptive and request.source.p == 1:
            factored, alone = True, 20.0 * request.source.n
        # Large variables share out well by themselves, though a factor has some serial passes.
        if alone > 1.2e6 and not (factored and twins and job.plan.threads == 2):
            return 0
        work += alone * (VIEWS if request.kernel.kind.adaptive else 1)
    return work


cdef int build_again(PairTest* job, Team team) noexcept nogil:
    """Bring back the triangles that were used up. Few tests turn out to need them."""
    cdef int side, status = OK
    job.finish_at_once = True
    for side in range(2):
        if status == OK and job.pair[side].centred.form == USED_UP:
            release_variable(job.pair[side])
            status = build_side(job, side, team)
    return status


cdef inline bint finishes_at_once(const PairTest* job) noexcept nogil:
    """Small variables finish while they are in cache, and some must keep their triangles."""
    cdef const Settings* plan = job.plan
    return (job.pair[0].request.source.n <= 256 or plan.method.traits & RESAMPLES != 0
            or plan.refine_below > 0 or plan.method.needs & FOURTH_ORDER != 0)


cdef inline Fault building_fault(const PairTest* job, int status) noexcept nogil:
    cdef int x_status = job.pair[0].status
    return Fault(x_status if x_status != OK and status != INTERRUPTED else status,
                 x_status == OK and job.pair[1].status != OK)


cdef Fault run_pair(PairTest* job, double* samples, Outcome* out, Team team) noexcept nogil:
    cdef const Settings* plan = job.plan
    cdef Variable* x = job.pair[0]
    cdef Variable* y = job.pair[1]
    cdef double product = 0, work = side_by_side_work(job) if team.threads > 1 else 0
    cdef Fit fit
    job.finish_at_once, job.needs = finishes_at_once(job), sums_needed_at_first(plan)
    cdef int status = run_tasks(build_side, job, 2, work, team)
    if status == OK and job.finish_at_once:
        status = matrix_product(&x.centred, &y.centred, &product, team)
    elif status == OK:
        status = use_up_for_product(&x.centred, &y.centred, job.needs, &product, team)
        if status == OK:
            status = run_tasks(finish_side, job, 2, work if x.engine == y.engine == DENSE else 0,
                               team)
    if status != OK:
        return building_fault(job, status)
    cdef double vector_part = vector_product(&x.centred, &y.centred, plan.method.traits & BIASED)
    cdef Fault fault = find_outcome(x, y, plan, product, vector_part, &fit, out)
    if fault.status == OK and fit.wants_more:
        job.needs = sums_needed(plan)
        fault.status = run_tasks(finish_side, job, 2, 0, team)
        if fault.status == OK:
            fault = find_outcome(x, y, plan, product, vector_part, &fit, out)
    if fault.status != OK or out.flags & (X_CONSTANT | Y_CONSTANT):
        return fault
    if fit.lumpy and USED_UP in (x.centred.form, y.centred.form):
        fault.status = build_again(job, team)
    if fault.status == OK:
        fault.status = resample_as_needed(x, y, plan, fit.q, samples, out, team)
    return fault


cdef Py_ssize_t find_complete_rows(const Source* x, const Source* y,
                                   Py_ssize_t* rows) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(x.n):
        rows[count] = i
        count += not (is_missing(x, i) or is_missing(y, i))
    return count


cdef Fault test_on_rows(Variable* x, Variable* y, const Settings* plan, double* samples,
                        Outcome* out, Parts* parts, Team team) noexcept nogil:
    """x and y are only read. Of one that is not built, only the request is. `parts` starts cleared,
    and is needed only under an adaptive plan."""
    cdef PairTest job
    cdef Variable own[2]
    cdef Variable* v
    cdef Py_ssize_t* rows = NULL
    cdef Py_ssize_t all_rows = x.request.source.n, n = all_rows
    cdef Fault fault = Fault(OK, 0)
    cdef int side
    memset(out, 0, sizeof(Outcome))
    job.plan = plan
    if plan.omit and not (x.built and y.built):
        rows = <Py_ssize_t*>allocate_bytes(n * sizeof(Py_ssize_t))
        if rows == NULL:
            return Fault(NO_MEMORY, 0)
        n = find_complete_rows(&x.request.source, &y.request.source, rows)
    for side in range(2):
        job.pair[side] = v = y if side else x
        job.own[side] = not v.built or v.centred.form == PACKED or n < all_rows
        if job.own[side]:
            job.pair[side] = &own[side]
            begin_variable(&own[side], v.request)
        if n < all_rows:
            own[side].request.source.n, own[side].request.source.rows = n, rows
    if n < plan.method.fewest_rows:
        out.n, out.flags, out.pvalue, out.analytic_pvalue = n, TOO_FEW_ROWS, 1, 1
    elif plan.adaptive:
        fault = run_parts(&job, samples, out, parts, team)
    else:
        fault = run_pair(&job, samples, out, team)
    for side in range(2):
        if job.own[side]:
            release_variable(&own[side])
    release(rows)
    return fault
