# Gives one test its resampled p-value, if its method, its data or `refine_below` calls for one.

cdef int resample_pair(const Variable* x, const Variable* y, const Settings* plan, bint refining,
                       double* samples, Outcome* out, Team team) noexcept nogil:
    cdef const Centred* pair[2]
    cdef Scheme scheme = scheme_of(plan)
    cdef double tolerance = 0 if scheme.bootstrap else tie_tolerance(&x.summary, &y.summary)
    cdef Tally tally = Tally(plan.resamples, refining, tolerance, samples, 1, False)
    pair[0], pair[1] = &x.centred, &y.centred
    cdef int status = resample(pair, 2, False, scheme, &plan.budget, &tally, team)
    out.pvalue, out.log_pvalue = tally.pvalue, log(tally.pvalue)
    if refining and not tally.stopped:
        out.flags |= CAPPED
    return status


cdef inline Side side_of(const Variable* v) noexcept nogil:
    return Side(&v.request.source, &v.centred, &v.summary)


cdef void adopt_estimate(const Estimate* estimate, bint asked, Outcome* out) noexcept nogil:
    out.pvalue, out.log_pvalue = estimate.tail.probability, estimate.tail.logarithm
    out.pvalue_error, out.draws = estimate.error, estimate.draws
    out.flags &= ~(CAPPED | COARSE)
    if estimate.capped:
        out.flags |= CAPPED
        # A bound is no loss where the fit too finds nothing.
        if out.pvalue > LEAST_COARSE_BOUND and (out.analytic_pvalue < 0.05 or asked):
            out.flags |= COARSE


cdef int permute_pair(const Variable* x, const Variable* y, const Settings* plan, double q,
                      Precision precision, double* samples, Outcome* out, Team team) noexcept nogil:
    cdef Side left = side_of(x), right = side_of(y)
    cdef Estimate estimate
    cdef Py_ssize_t k, room = 0 if samples == NULL else plan.resamples
    cdef bint permuted_before = out.flags & CAPPED or out.pvalue_error > 0
    cdef int status = permutation_tail(&left, &right, q, precision, &plan.budget, samples, room,
                                       &estimate, team)
    for k in range(min(estimate.draws, room)):
        samples[k] = out.mean + in_user_units(
            x.summary.scale.unit + y.summary.scale.unit,
            in_statistic_units(&x.summary, &y.summary, samples[k])
        )
    if permuted_before and estimate.capped and estimate.tail.probability > out.pvalue:
        return status
    adopt_estimate(&estimate, precision.relative_error > 0, out)
    return status


cdef inline Precision asked_precision(const Settings* plan) noexcept nogil:
    return precision_for_error(plan.relative_error, plan.seed, most_tables)


cdef int refine(const Variable* x, const Variable* y, const Settings* plan, double q, Outcome* out,
                Team team) noexcept nogil:
    """A lumpy test has a permutation p-value already, and keeps it if that is the better one."""
    cdef bint coarse = out.flags & COARSE, lumpy = out.flags & LUMPY
    out.flags |= REFINED
    if plan.relative_error > 0 and (not lumpy or coarse or out.pvalue_error > plan.relative_error):
        return permute_pair(x, y, plan, q, asked_precision(plan), NULL, out, team)
    if plan.relative_error == 0 and (not lumpy or coarse and out.pvalue * plan.resamples > 1):
        out.flags &= ~(CAPPED | COARSE)
        return resample_pair(x, y, plan, True, NULL, out, team)
    return OK


cdef int resample_as_needed(const Variable* x, const Variable* y, const Settings* plan, double q,
                            double* samples, Outcome* out, Team team) noexcept nogil:
    cdef int status = OK, reasons = reasons_of(plan, out)
    if reasons & BY_METHOD:
        if plan.relative_error > 0:
            return permute_pair(x, y, plan, q, asked_precision(plan), samples, out, team)
        return resample_pair(x, y, plan, False, samples, out, team)
    if reasons & FOR_LUMPS:
        status = permute_pair(x, y, plan, q, precision_for_lumps(most_tables), NULL, out, team)
    if status == OK and reasons_of(plan, out) & TO_REFINE:
        return refine(x, y, plan, q, out, team)
    return status
