# Conditional tests, one or many. A residual that is not built yet is built for its test alone.

cdef struct GivenSide:
    const Request* request
    const Residual* residual  # or NULL

cdef struct GivenTest:
    const Given* z
    GivenSide sides[2]
    Residual own[2]
    int statuses[2]

cdef struct ResidualList:
    const Given* z
    Variable** variables
    Residual* residuals
    int* statuses
    bint omit

cdef struct GivenList:
    ResidualList xs, ys
    const Py_ssize_t* x_index
    const Py_ssize_t* y_index
    Py_ssize_t count, chunk
    const Settings* plan
    double* samples
    Outcome* outcomes
    Fault* faults


cdef inline int build_requested(Residual* r, const Given* z, const Request* request,
                                Team team) noexcept nogil:
    return build_residual(r, z, request.source, request.kernel.kind.form == LABEL_ROWS, team)


cdef int build_own_residual(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef GivenTest* job = <GivenTest*>context
    if job.sides[side].residual == NULL:
        job.sides[side].residual = job.own + side
        job.statuses[side] = build_requested(job.own + side, job.z, job.sides[side].request, team)
    return job.statuses[side]


cdef int permute_given(const Given* z, const Residual* x, const Residual* y, const Settings* plan,
                       double* samples, Outcome* out, Team team) noexcept nogil:
    cdef bint refining = not plan.method.traits & PERMUTES
    # Where permuted statistics are equal, rounding must not put them under the observed one.
    cdef Tally tally = Tally(plan.resamples, refining, 1e-9 * z.n * (out.statistic + out.mean),
                             samples, 1, False)
    if z.equals.count == 0:
        return NOTHING_TO_PERMUTE
    cdef int status = permute_within(z, x, y, plan.seed, &tally, team)
    cdef Py_ssize_t k
    for k in range(plan.resamples if samples != NULL else 0):
        samples[k] /= z.n
    out.pvalue, out.log_pvalue = tally.pvalue, log(tally.pvalue)
    if refining:
        out.flags |= REFINED if tally.stopped else REFINED | CAPPED
    return status


cdef int conclude_given(const Given* z, const Residual* x, const Residual* y, const Settings* plan,
                        double* samples, Outcome* out, Team team) noexcept nogil:
    cdef Crossed crossed
    out.flags = (X_CONSTANT if x.located.constant else X_DETERMINED * x.located.determined) | (
        Y_CONSTANT if y.located.constant else Y_DETERMINED * y.located.determined
    )
    if out.flags:
        return OK
    memset(&crossed, 0, sizeof(Crossed))
    cdef int status = cross_residuals(z, x, y, plan.method.law, &crossed, team)
    if status != OK:
        return status
    out.statistic, out.correlation = crossed.statistic / z.n, crossed.correlation
    out.mean, out.std = crossed.null.mean / z.n, sqrt(crossed.null.variance) / z.n
    out.skewness, out.kurtosis = shape_of(crossed.null).skewness, shape_of(crossed.null).kurtosis
    out.log_pvalue = crossed.tail.logarithm
    out.pvalue = out.analytic_pvalue = crossed.tail.probability
    if plan.method.traits & PERMUTES or out.pvalue < plan.refine_below:
        return permute_given(z, x, y, plan, samples, out, team)
    out.flags = (X_MISFIT | Y_MISFIT) * crossed.misfit
    return OK


cdef Fault test_given_rows(const Given* z, GivenSide x, GivenSide y, const Settings* plan,
                           double* samples, Outcome* out, Team team) noexcept nogil:
    cdef GivenTest job
    memset(&job, 0, sizeof(GivenTest))
    job.z, job.sides[0], job.sides[1] = z, x, y
    # Vectors, and long columns, share out well by themselves.
    cdef bint side_by_side = (x.residual == NULL and y.residual == NULL
                              and x.request.source.p == y.request.source.p == 1)
    cdef int status = run_tasks(build_own_residual, &job, 2, 200.0 * z.n * side_by_side, team)
    cdef Fault fault = Fault(status, job.statuses[0] == OK)
    if status != INTERRUPTED and job.statuses[0] != OK:
        fault.status = job.statuses[0]
    if status == OK:
        fault = Fault(conclude_given(z, job.sides[0].residual, job.sides[1].residual, plan, samples,
                                     out, team), 0)
    release(job.own[0].features.data)
    release(job.own[1].features.data)
    return fault


cdef void drop_missing(const Source* source, Source* kept, Py_ssize_t* rows) noexcept nogil:
    """Leave in `rows`, which may be kept's own, those of its rows that the source has."""
    cdef Py_ssize_t i, row, count = 0, entry = 0
    cdef bint missing
    for i in range(kept.n):
        row = source_row(kept, i)
        if source.storage == NON_ZEROS:
            while entry < source.stored and source.stored_rows[entry] < row:
                entry += 1
            missing = (entry < source.stored and source.stored_rows[entry] == row
                       and isnan((<const double*>source.data)[entry]))
        else:
            missing = source.storage == DOUBLES and is_missing(source, row)
        rows[count] = row
        count += not missing
    kept.n, kept.rows = count, rows


cdef Fault test_given(const Given* z, GivenSide x, GivenSide y, const Settings* plan,
                      double* samples, Outcome* out, Team team) noexcept nogil:
    """A test with missing values of its own needs z's functions on its own rows."""
    cdef Source kept = z.source
    cdef Py_ssize_t* rows = NULL
    cdef Given own
    cdef Fault fault = Fault(OK, 0)
    if plan.omit and (x.residual == NULL or y.residual == NULL):
        rows = <Py_ssize_t*>allocate_bytes(z.n * sizeof(Py_ssize_t))
        if rows == NULL:
            return Fault(NO_MEMORY, 0)
        drop_missing(&x.request.source, &kept, rows)
        drop_missing(&y.request.source, &kept, rows)
    memset(out, 0, sizeof(Outcome))
    out.n, out.engine, out.pvalue, out.analytic_pvalue = kept.n, LOWRANK, 1, 1
    if kept.n == z.n:
        fault = test_given_rows(z, x, y, plan, samples, out, team)
    elif kept.n < plan.method.fewest_rows:
        out.flags = TOO_FEW_ROWS
    else:
        x.residual = y.residual = NULL
        fault.status = build_given(&own, kept, z.is_label, plan.budget.memory, team)
        if fault.status == OK:
            fault = test_given_rows(&own, x, y, plan, samples, out, team)
        if fault.status in (TOO_MANY_COVARIATES, NOTHING_TO_PERMUTE):
            fault.status, out.flags = OK, TOO_FEW_ROWS
            out.pvalue, out.log_pvalue = 1, 0
        release_given(&own)
    release(rows)
    return fault


cdef int build_listed_residual(void* context, Py_ssize_t k, Team team) noexcept nogil:
    """Under `omit`, one that is not finite is left for its tests to judge."""
    cdef const ResidualList* job = <const ResidualList*>context
    cdef int status = build_requested(job.residuals + k, job.z, &job.variables[k].request, team)
    job.statuses[k] = OK if status == NOT_FINITE and job.omit else status
    return job.statuses[k]


cdef inline GivenSide listed_side(const ResidualList* side, Py_ssize_t k) noexcept nogil:
    if side.residuals != NULL and side.residuals[k].built:
        return GivenSide(&side.variables[k].request, side.residuals + k)
    return GivenSide(&side.variables[k].request, NULL)


cdef int test_given_chunk(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const GivenList* job = <const GivenList*>context
    cdef Py_ssize_t k
    for k in range(index * job.chunk, min((index + 1) * job.chunk, job.count)):
        job.faults[k] = test_given(job.xs.z, listed_side(&job.xs, job.x_index[k]),
                                   listed_side(&job.ys, job.y_index[k]), job.plan, job.samples,
                                   job.outcomes + k, team)
        if job.faults[k].status != OK:
            return job.faults[k].status
    return OK


cdef int run_given_list(GivenList* job, Team team) noexcept nogil:
    # Neighbouring columns of a row-major table share cache lines, so they go to one thread.
    job.chunk = 8 if job.xs.z.n <= 4096 and job.count >= 64 * team.threads else 1
    return run_tasks(test_given_chunk, job, blocks_of(job.count, job.chunk),
                     100.0 * job.count * job.xs.z.n, team)
