# One test under a design. A variable that is not adjusted yet is adjusted for this test alone.

cdef int adjust_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    return adjust_variable(job.pair[side], job.plan, side == 0, team) if job.own[side] else OK


cdef int permute_adjusted(const Design* z, const Adjusted* x, const Adjusted* y,
                          const Settings* plan, double* samples, Outcome* out,
                          Team team) noexcept nogil:
    cdef bint refining = not plan.method.traits & PERMUTES
    # Where permuted statistics are equal, rounding must not put them under the observed one.
    cdef Tally tally = Tally(plan.resamples, refining, 1e-9 * z.n * (out.statistic + out.mean),
                             samples, 1, False)
    if z.equals.count == 0:
        return NOTHING_TO_PERMUTE
    cdef Estimate estimate
    cdef Py_ssize_t k
    cdef int status
    estimate.draws = plan.resamples
    if plan.relative_error > 0:
        status = estimate_within(z, x, y, scheme_of(plan), asked_precision(plan), &tally, &estimate,
                                 team)
        adopt_estimate(&estimate, True, out)
    else:
        status = permute_within(z, x, y, scheme_of(plan), &tally, team)
        out.pvalue, out.log_pvalue = tally.pvalue, log(tally.pvalue)
        out.flags |= CAPPED * (refining and not tally.stopped)
    for k in range(min(estimate.draws, plan.resamples) if samples != NULL else 0):
        samples[k] /= z.n
    out.flags |= REFINED * refining
    return status


cdef int conclude_adjusted(const Design* z, const Adjusted* x, const Adjusted* y,
                           const Settings* plan, double* samples, Outcome* out,
                           Team team) noexcept nogil:
    cdef Crossed crossed
    memset(&crossed, 0, sizeof(Crossed))
    cdef int status = (cross_entries if x.entry_classes != NULL and z.within == NULL
                       else cross_adjusted)(z, x, y, plan.method.law, &crossed, team)
    if status != OK or crossed.determined:
        out.flags = X_DETERMINED * crossed.determined
        return status
    out.statistic, out.correlation = crossed.statistic / z.n, crossed.correlation
    out.mean, out.std = crossed.null.mean / z.n, sqrt(crossed.null.variance) / z.n
    out.skewness, out.kurtosis = shape_of(crossed.null).skewness, shape_of(crossed.null).kurtosis
    out.log_pvalue, out.least_pvalue = crossed.tail.logarithm, crossed.least_pvalue
    out.pvalue = out.analytic_pvalue = crossed.tail.probability
    if reasons_of(plan, out):
        return permute_adjusted(z, x, y, plan, samples, out, team)
    out.flags = (X_MISFIT | Y_MISFIT) * crossed.misfit
    return OK


cdef int test_views(const Variable* x, const Variable* y, const Settings* plan, Py_ssize_t part,
                    double* samples, Outcome* out, Team team) noexcept nogil:
    """One view of each variable, in one of the design's parts."""
    cdef const Design* z = plan.design
    cdef Adjusted shifted
    memset(out, 0, sizeof(Outcome))
    out.pvalue = out.analytic_pvalue = out.least_pvalue = 1
    if part == max(z.lags.count, 1):
        return compare_clusters(z, x, y, plan, out, team)
    if z.within != NULL and not (x.adjusted.varies_within and y.adjusted.varies_within):
        return OK
    if z.lags.count == 0 or z.lags.shifts[part] == 0:
        return conclude_adjusted(z, x.adjusted, y.adjusted, plan, samples, out, team)
    cdef int64_t lag = z.lags.shifts[part]
    if lag < 0:  # so that it is the very test of y against x at the opposite lag
        x, y, lag = y, x, -lag
    cdef int status = (shift_adjusted(z, y.adjusted, lag, &shifted)
                       or conclude_adjusted(z, x.adjusted, &shifted, plan, NULL, out, team))
    release_features(&shifted)
    return status


cdef int test_part(PairTest* job, Py_ssize_t part, double* samples, Outcome* out,
                   PartOutcome* views, Team team) noexcept nogil:
    cdef PartList found
    cdef Py_ssize_t k
    cdef int status = OK
    if not job.plan.traits & ADAPTIVE:
        return test_views(job.pair[0], job.pair[1], job.plan, part, samples, out, team)
    list_parts(job, &found)
    for k in range(found.count):
        found.parts[k].fit.tail = Tail(1, 0)
        status = status or test_views(found.parts[k].pair[0], found.parts[k].pair[1], job.plan,
                                      part, NULL, &found.parts[k].outcome, team)
    if status == OK:
        combine_parts(&found, False, out)
        out.least_pvalue = found.parts[0].outcome.least_pvalue
    if status == OK and views != NULL:
        record_parts(job, &found, views)
    return status


cdef int test_design(PairTest* job, double* samples, Outcome* out, PartOutcome* parts,
                     Team team) noexcept nogil:
    cdef const Design* z = job.plan.design
    cdef Py_ssize_t k, count = design_parts(z), shifts = max(z.lags.count, 1)
    cdef double least[2]
    cdef int status = OK, flags = 0
    if count == 0:
        return test_part(job, 0, samples, out, parts, team)
    least[:] = [1, 1]
    for k in range(count):
        status = test_part(job, k, NULL, out, NULL, team)
        if status != OK or interrupted(team.interrupt):
            return status or INTERRUPTED
        parts[k].log_pvalue, parts[k].correlation = out.log_pvalue, out.correlation
        least[k == shifts], flags = min(least[k == shifts], out.least_pvalue), flags | out.flags
    out.flags = flags
    combine_design_parts(z, weight_between(z, job.pair[0].adjusted, job.pair[1].adjusted), parts,
                         least, out)
    return OK


cdef inline int flags_of_adjusted(const Located* found) noexcept nogil:
    """As for an x."""
    return X_CONSTANT if found.constant else (X_DETERMINED if found.determined
                                              else X_FORESEEN * found.foreseen)


cdef bint entries_serve(const Design* z, const Variable* x, const Variable* y) noexcept nogil:
    """A column with few ties is ranked again after its regression, which needs all its rows."""
    cdef int view
    for view in range(y.view_count):
        if not can_be_partner(z, view_of(y, view).adjusted):
            return False
    return x.adjusted.located.coarse or x.adjusted.located.constant


cdef Fault run_adjusted(PairTest* job, double* samples, Outcome* out, PartOutcome* parts,
                        Team team) noexcept nogil:
    cdef const Design* z = job.plan.design
    # Vectors, and long columns, share out well by themselves.
    cdef bint side_by_side = (job.own[0] and job.own[1] and z.n <= MOST_ROWS_SIDE_BY_SIDE
                              and job.pair[0].request.source.p == job.pair[1].request.source.p == 1)
    cdef int status = run_tasks(adjust_side, job, 2, 200.0 * z.n * side_by_side, team)
    if status == OK and job.pair[0].route == SCORES_ROUTE and not entries_serve(z, job.pair[0],
                                                                                job.pair[1]):
        release_variable(job.pair[0])
        status = adjust_variable(job.pair[0], job.plan, False, team)
    if status != OK:
        return building_fault(job, status)
    out.flags = (flags_of_adjusted(&job.pair[0].adjusted.located)
                 | flags_of_adjusted(&job.pair[1].adjusted.located) << 1)
    if not out.flags:
        status = test_design(job, samples, out, parts, team)
    out.routes |= 1 << job.pair[0].route | 1 << job.pair[1].route
    return Fault(status, 0)


cdef Fault run_by_features(PairTest* job, Source kept, double* samples, Outcome* out,
                           PartOutcome* parts, Team team) noexcept nogil:
    """A test with missing values of its own needs the design built again, on the rows kept."""
    cdef Settings plan = job.plan[0]
    cdef const Design* whole = plan.design
    cdef Design own
    cdef Fault fault = Fault(OK, 0)
    out.pvalue = out.analytic_pvalue = out.least_pvalue = 1
    if kept.n == whole.n:
        fault = run_adjusted(job, samples, out, parts, team)
    else:
        fault.status = build_design(&own, kept, whole.roles, whole.lags, plan.budget.memory, team)
        plan.design, job.plan = &own, &plan
        if fault.status == OK:
            fault = run_adjusted(job, samples, out, parts, team)
        if TOO_MANY_COVARIATES <= fault.status <= TOO_MANY_LAGS:
            fault.status, out.flags, out.pvalue, out.log_pvalue = OK, TOO_FEW_ROWS, 1, 0
        release_design(&own)
    out.n, out.engine = kept.n, LOWRANK
    out.routes |= 1 << UNITS_ROUTE if whole.within != NULL else 1 << FEATURES_ROUTE
    return fault
