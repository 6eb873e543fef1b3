# One test under a design. A variable that is not adjusted yet is adjusted for this test alone.

cdef int adjust_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    return adjust_variable(job.pair[side], job.plan.design, team) if job.own[side] else OK


cdef int permute_adjusted(const Design* z, const Adjusted* x, const Adjusted* y,
                          const Settings* plan, double* samples, Outcome* out,
                          Team team) noexcept nogil:
    cdef bint refining = not plan.method.traits & PERMUTES
    # Where permuted statistics are equal, rounding must not put them under the observed one.
    cdef Tally tally = Tally(plan.resamples, refining, 1e-9 * z.n * (out.statistic + out.mean),
                             samples, 1, False)
    if z.equals.count == 0:
        return NOTHING_TO_PERMUTE
    cdef int status = permute_within(z, x, y, scheme_of(plan), &tally, team)
    cdef Py_ssize_t k
    for k in range(plan.resamples if samples != NULL else 0):
        samples[k] /= z.n
    out.pvalue, out.log_pvalue = tally.pvalue, log(tally.pvalue)
    if refining:
        out.flags |= REFINED if tally.stopped else REFINED | CAPPED
    return status


cdef int conclude_adjusted(const Design* z, const Adjusted* x, const Adjusted* y,
                           const Settings* plan, double* samples, Outcome* out,
                           Team team) noexcept nogil:
    cdef Crossed crossed
    out.flags = (X_CONSTANT if x.located.constant else X_DETERMINED * x.located.determined) | (
        Y_CONSTANT if y.located.constant else Y_DETERMINED * y.located.determined
    )
    if out.flags:
        return OK
    memset(&crossed, 0, sizeof(Crossed))
    cdef int status = cross_adjusted(z, x, y, plan.method.law, &crossed, team)
    if status != OK:
        return status
    out.statistic, out.correlation = crossed.statistic / z.n, crossed.correlation
    out.mean, out.std = crossed.null.mean / z.n, sqrt(crossed.null.variance) / z.n
    out.skewness, out.kurtosis = shape_of(crossed.null).skewness, shape_of(crossed.null).kurtosis
    out.log_pvalue = crossed.tail.logarithm
    out.pvalue = out.analytic_pvalue = crossed.tail.probability
    if reasons_of(plan, out):
        return permute_adjusted(z, x, y, plan, samples, out, team)
    out.flags = (X_MISFIT | Y_MISFIT) * crossed.misfit
    return OK


cdef Fault run_adjusted(PairTest* job, double* samples, Outcome* out, Team team) noexcept nogil:
    cdef const Design* z = job.plan.design
    # Vectors, and long columns, share out well by themselves.
    cdef bint side_by_side = (job.own[0] and job.own[1]
                              and job.pair[0].request.source.p == job.pair[1].request.source.p == 1)
    cdef int status = run_tasks(adjust_side, job, 2, 200.0 * z.n * side_by_side, team)
    if status != OK:
        return building_fault(job, status)
    return Fault(conclude_adjusted(z, job.pair[0].adjusted, job.pair[1].adjusted, job.plan, samples,
                                   out, team), 0)


cdef Fault run_by_features(PairTest* job, Source kept, double* samples, Outcome* out,
                           Team team) noexcept nogil:
    """A test with missing values of its own needs the design built again, on the rows kept."""
    cdef Settings plan = job.plan[0]
    cdef Design own
    out.n, out.pvalue, out.analytic_pvalue = kept.n, 1, 1
    out.engine, out.routes = LOWRANK, 1 << FEATURES_ROUTE
    if kept.n == plan.design.n:
        return run_adjusted(job, samples, out, team)
    cdef Fault fault = Fault(
        build_design(&own, kept, plan.design.is_label, plan.budget.memory, team), 0
    )
    plan.design, job.plan = &own, &plan
    if fault.status == OK:
        fault = run_adjusted(job, samples, out, team)
    if fault.status in (TOO_MANY_COVARIATES, NOTHING_TO_PERMUTE):
        fault.status, out.flags, out.pvalue, out.log_pvalue = OK, TOO_FEW_ROWS, 1, 0
    release_design(&own)
    return fault
