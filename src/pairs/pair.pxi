# One test on all the rows. A variable that is not built yet is built for this test alone.

cdef struct PairTest:
    Variable* pair[2]
    bint own[2]  # whether it belongs to this test. If not, it is finished, and is only read.
    const Settings* plan
    int needs  # the groups of sums to find
    bint finish_at_once

cdef struct Part:
    # One view of x against one of y
    Variable* pair[2]
    bint fine  # one of them is
    Fit fit
    Outcome outcome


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


cdef double side_by_side_work(const PairTest* job, Team team) noexcept nogil:
    """The work of building both variables if each should have a thread, and otherwise zero."""
    cdef const Request* request
    cdef Job each
    cdef double total = 0, longest = 0, in_turn = 0, alone, serial
    cdef bint small = True
    cdef int side
    if team.threads < 2 or not (job.own[0] and job.own[1]):
        return 0
    for side in range(2):
        request = &job.pair[side].request
        each = job_of(request, job.plan)
        alone, serial = dense_work(&each), 0
        if expected_rank(request) <= rank_limit(request, job.plan):
            alone, serial = factor_work(&each, expected_rank(request)), FACTOR_SERIAL_SHARE
        elif takes(SERIES_ROUTE, &each):
            alone, serial = 20.0 * each.n, FACTOR_SERIAL_SHARE
        small &= alone <= MOST_WORK_UNSHARED
        alone *= VIEWS if each.traits & HAS_VIEWS else 1
        total, longest = total + alone, max(longest, alone)
        in_turn += alone * (serial + (1 - serial) / team.threads)
    return total if small or longest < in_turn else 0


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
    return (job.pair[0].request.source.n <= MOST_ROWS_IN_CACHE
            or plan.traits & (RESAMPLES | REFINES) != 0 or plan.method.needs & FOURTH_ORDER != 0)


cdef inline Fault building_fault(const PairTest* job, int status) noexcept nogil:
    cdef int x_status = job.pair[0].status
    return Fault(x_status if x_status != OK and status != INTERRUPTED else status,
                 x_status == OK and job.pair[1].status != OK)


cdef void bound_fine_part(Part* part) noexcept nogil:
    """So narrow a kernel counts near pairs of rows, which makes most sparse partners look lumpy.
    The fit is on the safe side of such a count, unless hardly any pair is expected."""
    cdef const Summary* x = &part.pair[0].summary
    cdef const Summary* y = &part.pair[1].summary
    part.outcome.flags &= ~LUMPY
    if not 0 < part.fit.shape.skewness < MOST_FINE_SKEWNESS:
        part.fit.tail = from_probability(
            cantelli_bound(part.fit.q / sqrt(permutation_variance(x, y)))
        )
        part.outcome.pvalue = part.outcome.analytic_pvalue = part.fit.tail.probability
        part.outcome.log_pvalue = part.fit.tail.logarithm


cdef inline Fault fit_part(const PairTest* job, const Settings* plan, Part* part, double product,
                           double vector_part, Team team) noexcept nogil:
    cdef Variable* x = part.pair[0]
    cdef Variable* y = part.pair[1]
    cdef int side
    memset(&part.outcome, 0, sizeof(Outcome))
    cdef Fault fault = find_outcome(x, y, plan, product, vector_part, &part.fit, &part.outcome)
    if fault.status == OK and part.fit.wants_more:
        for side in range(2):
            if fault.status == OK and job.own[side]:
                fault = Fault(finish_view(part.pair[side], sums_needed(plan), team), side)
        if fault.status == OK:
            fault = find_outcome(x, y, plan, product, vector_part, &part.fit, &part.outcome)
    if part.fine and part.outcome.flags & LUMPY:
        bound_fine_part(part)
    return fault


cdef Fault run_pair(PairTest* job, double* samples, Outcome* out, Team team) noexcept nogil:
    cdef const Settings* plan = job.plan
    cdef Variable* x = job.pair[0]
    cdef Variable* y = job.pair[1]
    cdef double product = 0, work = side_by_side_work(job, team)
    cdef Part part
    part.pair, part.fine = job.pair, False
    job.finish_at_once, job.needs = finishes_at_once(job), sums_needed_at_first(plan)
    cdef int status = run_tasks(build_side, job, 2, work, team)
    if status == OK and job.finish_at_once:
        status = matrix_product(&x.centred, &y.centred, &product, team)
    elif status == OK:
        status = use_up_for_product(&x.centred, &y.centred, job.needs, &product, team)
        status = status or run_tasks(finish_side, job, 2,
                                     work if x.route == y.route == DENSE_ROUTE else 0, team)
    if status != OK:
        return building_fault(job, status)
    cdef Fault fault = fit_part(job, plan, &part, product, vector_product(
        &x.centred, &y.centred, plan.traits & BIASED
    ), team)
    out[0] = part.outcome
    if fault.status != OK or out.flags & (X_CONSTANT | Y_CONSTANT):
        return fault
    if reasons_of(plan, out) & FOR_LUMPS and USED_UP in (x.centred.form, y.centred.form):
        fault.status = build_again(job, team)
    if fault.status == OK:
        fault.status = resample_as_needed(x, y, plan, part.fit.q, samples, out, team)
    return fault
