# An adaptive test: several pairs of views are tested, and their p-values combined.

cdef struct PartRow:
    int x_view, y_view
    double weight
    int stand_in  # for the ranked view, in a variable that has no columns to rank
    int mirror  # the row that this one becomes when x and y swap

cdef PartRow part_rows[MOST_PARTS]
part_rows[:] = [
    PartRow(WIDE, WIDE, 3 / 8.0, WIDE, 0),
    PartRow(NARROW, NARROW, 2 / 8.0, NARROW, 1),
    PartRow(RANKED, RANKED, 1 / 8.0, NARROW, 2),
    PartRow(WIDE, RANKED, 1 / 8.0, WIDE, 4),
    PartRow(RANKED, WIDE, 1 / 8.0, WIDE, 3),
    # A fine view meets the other's wide one. Where there is none, the row is left out.
    PartRow(WIDE, VIEWS, 1 / 8.0, WIDE, 8),
    PartRow(WIDE, VIEWS + 1, 1 / 8.0, WIDE, 9),
    PartRow(WIDE, VIEWS + 2, 1 / 8.0, WIDE, 10),
    PartRow(VIEWS, WIDE, 1 / 8.0, WIDE, 5),
    PartRow(VIEWS + 1, WIDE, 1 / 8.0, WIDE, 6),
    PartRow(VIEWS + 2, WIDE, 1 / 8.0, WIDE, 7),
]
PART_TABLE = part_rows

cdef struct PartList:
    # The distinct parts
    Py_ssize_t count, leader  # which has the smallest p-value
    Part parts[MOST_PARTS]
    double weights[MOST_PARTS]
    double products[MOST_PARTS]  # each one's sum of A * B
    Py_ssize_t of_row[MOST_PARTS]  # or -1


cdef inline int view_in_part(const Variable* v, Py_ssize_t row, int side) noexcept nogil:
    cdef int view = part_rows[row].y_view if side else part_rows[row].x_view
    if v.view_count == 1:
        return ONLY_VIEW
    if view >= VIEWS or view < v.view_count - v.fine_views:
        return view
    return part_rows[row].stand_in if v.adjusted == NULL else NARROW


cdef inline Variable* side_of_part(const Variable* v, Py_ssize_t row, int side) noexcept nogil:
    """Its view, or NULL if that would be a fine one, and it has none."""
    if (part_rows[row].y_view if side else part_rows[row].x_view) >= VIEWS and not v.fine_views:
        return NULL
    cdef int view = view_in_part(v, row, side)
    return view_of(v, view if view < VIEWS else view - MOST_VIEWS + v.view_count)


cdef void list_parts(const PairTest* job, PartList* found) noexcept nogil:
    cdef Py_ssize_t row, k
    cdef Part* part
    cdef double total = 0
    found.count = 0
    for row in range(adaptive_parts(job.plan)):
        part, k, found.of_row[row] = found.parts + found.count, 0, -1
        part.fine = row >= USUAL_PARTS
        part.pair[:] = [side_of_part(job.pair[0], row, 0), side_of_part(job.pair[1], row, 1)]
        if part.pair[0] == NULL or part.pair[1] == NULL:
            continue
        while found.parts[k].pair[0] != part.pair[0] or found.parts[k].pair[1] != part.pair[1]:
            k += 1
        found.weights[k] = part_rows[row].weight + (found.weights[k] if k < found.count else 0)
        found.of_row[row], found.count = k, max(found.count, k + 1)
        total += part_rows[row].weight
    for k in range(found.count if total > 1 else 0):
        found.weights[k] /= total


cdef int sweep_parts(PairTest* job, PartList* found, Team team) noexcept nogil:
    """All the products in one pass, which uses up the views' triangles."""
    cdef Sweep sweep
    cdef Py_ssize_t k
    cdef int side, view
    cdef int numbers[2]
    sweep.count = sweep.product_count = 0
    for side in range(2):
        for view in range(job.pair[side].view_count):
            add_to_sweep(&sweep, &view_of(job.pair[side], view).centred)
    for k in range(found.count):
        numbers[:] = [0, job.pair[0].view_count]
        for side in range(2):
            while sweep.members[numbers[side]] != &found.parts[k].pair[side].centred:
                numbers[side] += 1
        add_product(&sweep, numbers[0], numbers[1])
    return use_up_for_products(&sweep, job.needs, found.products, team)


cdef bint lacks_sums(const Variable* v) noexcept nogil:
    cdef int view
    for view in range(v.view_count):
        if lacks(&view_of(v, view).centred, SECOND_ORDER):
            return True
    return False


cdef Fault find_products(PairTest* job, PartList* found, Team team) noexcept nogil:
    """Build and finish the test's own variables, list the parts, and find their products."""
    cdef double work = side_by_side_work(job, team)
    cdef Py_ssize_t k
    cdef int status = run_tasks(build_side, job, 2, work, team)
    if status != OK:
        return building_fault(job, status)
    list_parts(job, found)
    if lacks_sums(job.pair[0]) or lacks_sums(job.pair[1]):
        status = sweep_parts(job, found, team)
    else:
        for k in range(found.count):
            if status == OK:
                status = matrix_product(&found.parts[k].pair[0].centred,
                                        &found.parts[k].pair[1].centred, found.products + k, team)
    if status == OK and not job.finish_at_once:
        status = run_tasks(finish_side, job, 2, work, team)
    return building_fault(job, status)


cdef Fault test_parts(PairTest* job, const Settings* plan, PartList* found,
                      Team team) noexcept nogil:
    cdef Fault fault = find_products(job, found, team)
    cdef Part* part
    cdef Py_ssize_t k
    cdef int side
    for k in range(found.count if fault.status == OK else 0):
        part = found.parts + k
        fault = fit_part(job, plan, part, found.products[k], vector_product(
            &part.pair[0].centred, &part.pair[1].centred, plan.method.traits & BIASED
        ), team)
        if fault.status == OK and reasons_of(plan, &part.outcome) & FOR_LUMPS:
            if USED_UP in (part.pair[0].centred.form, part.pair[1].centred.form):
                # Few tests turn out to need their triangles, so those start again.
                job.finish_at_once = True
                for side in range(2):
                    if job.own[side]:
                        release_variable(job.pair[side])
                return test_parts(job, plan, found, team)
            fault.status = permute_pair(part.pair[0], part.pair[1], plan, part.fit.q,
                                        precision_for_lumps(most_tables), NULL, &part.outcome, team)
        if fault.status != OK:
            break
    return fault


cdef void combine_parts(PartList* found, bint by_fits, Outcome* out) noexcept nogil:
    """`by_fits` gives the statistic that permutations are compared on."""
    cdef double logs[MOST_PARTS]
    cdef double fitted[MOST_PARTS]
    cdef int constant = X_CONSTANT | Y_CONSTANT, flags = 0, engine = DENSE, taken = 1 << PARTS_ROUTE
    cdef const Outcome* each
    cdef Py_ssize_t k
    found.leader = 0
    for k in range(found.count):
        each = &found.parts[k].outcome
        logs[k], fitted[k] = each.log_pvalue, found.parts[k].fit.tail.logarithm
        constant, flags = constant & each.flags, flags | each.flags
        engine, taken = max(engine, each.engine), taken | each.routes
        if logs[k] < logs[found.leader]:
            found.leader = k
    out[0] = found.parts[found.leader].outcome
    out.engine, out.flags = engine, flags & ~(X_CONSTANT | Y_CONSTANT | CAPPED | COARSE) | constant
    out.routes = taken
    out.statistic, out.pvalue_error = combined_statistic(logs, found.weights, found.count), 0
    cdef Tail tail = combined_tail(out.statistic, found.count)
    out.pvalue = out.analytic_pvalue = tail.probability
    out.log_pvalue = tail.logarithm
    if not flags & LUMPY:
        return
    for k in range(found.count):
        each = &found.parts[k].outcome
        out.pvalue_error += each.pvalue_error * found.weights[k] * exp(-logs[k] - out.statistic)
        # A bound on a part that is far behind the others changes nothing.
        if logs[k] < logs[found.leader] + 5 or fitted[k] < logs[found.leader]:
            out.flags |= each.flags & (CAPPED | COARSE)
    if out.flags & CAPPED:
        out.pvalue_error = 0
    if out.pvalue <= LEAST_COARSE_BOUND:
        out.flags &= ~COARSE
    cdef double statistic = combined_statistic(fitted, found.weights, found.count)
    out.analytic_pvalue = combined_tail(statistic, found.count).probability
    if by_fits:
        out.statistic = statistic


cdef int permute_parts(const PartList* found, const Settings* plan, bint refining, double* samples,
                       Outcome* out, Team team) noexcept nogil:
    cdef Ensemble ensemble
    cdef Estimate estimate
    cdef Side x, y
    cdef Py_ssize_t k, at, most = plan.resamples
    cdef bint deep = plan.relative_error > 0
    cdef Precision precision = asked_precision(plan) if deep else Precision(
        0, Count(most, ENOUGH_EXCEEDANCES if refining else most + 1), 0, 0, INFINITY, plan.seed
    )
    cdef int status = OK
    memset(&ensemble, 0, sizeof(Ensemble))
    for k in range(found.count):
        at = (found.leader + k) % found.count
        x, y = side_of(found.parts[at].pair[0]), side_of(found.parts[at].pair[1])
        status = status or add_part(&ensemble, &x, &y, found.weights[at])
    status = status or ensemble_tail(&ensemble, precision, &plan.budget, samples,
                                     0 if samples == NULL else most, &estimate, team)
    release_ensemble(&ensemble)
    if status != OK:
        return status
    if not deep:  # a fixed number of draws reports what it does for one pair
        estimate.error, estimate.capped = 0, False
    adopt_estimate(&estimate, deep, out)
    if not refining:
        out.flags &= ~LUMPY
    elif not deep and out.pvalue * estimate.draws < ENOUGH_EXCEEDANCES - 1e-9:
        out.flags |= CAPPED
    return OK


cdef void record_parts(const PairTest* job, const PartList* found,
                       PartOutcome* out) noexcept nogil:
    cdef const Outcome* each
    cdef Py_ssize_t row, k, recorded = 0
    for row in range(adaptive_parts(job.plan)):
        k = found.of_row[row]
        if k < 0:
            continue
        each = &found.parts[k].outcome
        out[row] = PartOutcome(each.log_pvalue, each.correlation, each.x_bandwidth,
                               each.y_bandwidth, found.weights[k] if k == recorded else 0,
                               view_in_part(job.pair[0], row, 0), view_in_part(job.pair[1], row, 1))
        recorded += k == recorded


cdef void conclude_parts(const PairTest* job, PartList* found, Outcome* out,
                         PartOutcome* parts) noexcept nogil:
    """From their fits. A test that is not adaptive has one."""
    if job.plan.traits & ADAPTIVE:
        combine_parts(found, False, out)
        record_parts(job, found, parts)
    else:
        out[0] = found.parts[0].outcome


cdef Fault run_parts(PairTest* job, double* samples, Outcome* out, PartOutcome* parts,
                     Team team) noexcept nogil:
    cdef const Settings* plan = job.plan
    cdef bint resampled = plan.method.traits & RESAMPLES != 0
    cdef Settings fitting = plan[0]
    cdef PartList found
    fitting.whole_null = False  # no part's null is returned
    if resampled:
        fitting.method = &methods[0]
    job.finish_at_once, job.needs = finishes_at_once(job), sums_needed_at_first(&fitting)
    cdef Fault fault = test_parts(job, &fitting, &found, team)
    if fault.status != OK:
        return fault
    combine_parts(&found, resampled, out)
    record_parts(job, &found, parts)
    if out.flags & (X_CONSTANT | Y_CONSTANT):
        return fault
    if reasons_of(plan, out) & BY_METHOD:
        fault.status = permute_parts(&found, plan, False, samples, out, team)
    elif reasons_of(plan, out) & TO_REFINE:
        out.flags |= REFINED
        fault.status = permute_parts(&found, plan, True, NULL, out, team)
    return fault
