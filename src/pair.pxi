# One test from end to end. A variable that is not built yet is built for this test alone.

cdef struct PairTest:
    Variable* pair[2]
    Source sources[2]
    bint own[2]
    const Settings* plan
    bint finish_at_once


cdef int matrix_product(Variable* x, Variable* y, double* product, Team team) noexcept nogil:
    """The sum of A * B."""
    cdef int status
    product[0] = 0
    if x.flat or y.flat:
        return OK
    if x.rank == 0 or y.rank == 0:
        return sweep(x, y, product, team)
    status = cross_product_norm(x.factor, x.rank, y.factor, y.rank, x.padded, product, team)
    product[0] += factor_correction(x, y, simd.dot(vector(x, NORMS), vector(y, NORMS), x.padded))
    return status


cdef int build_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    cdef int status = OK
    if job.own[side]:
        status = build_variable(job.pair[side], job.sources[side], job.plan, team)
        if status == OK and job.finish_at_once:
            status = finish_variable(job.pair[side], team)
    return status


cdef int finish_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef PairTest* job = <PairTest*>context
    return finish_variable(job.pair[side], team) if job.own[side] else OK


cdef double side_by_side_work(const PairTest* job) noexcept nogil:
    """The work of building both variables if each should have a thread, and otherwise zero."""
    cdef const Source* source
    cdef double work = 0, alone
    cdef bint factored, twins = (job.sources[0].p == job.sources[1].p
                                 and job.sources[0].kernel == job.sources[1].kernel)
    cdef int side
    if not (job.own[0] and job.own[1]):
        return 0
    for side in range(2):
        source = &job.sources[side]
        alone = quadratic_work(source, DENSE, job.plan)
        factored = expected_rank(source) <= rank_limit(source, job.plan)
        if factored:
            alone = factor_work(source, expected_rank(source), job.plan)
        # Large variables share out well by themselves, though a factor has some serial passes.
        if alone > 1.2e6 and not (factored and twins and job.plan.threads == 2):
            return 0
        work += alone
    return work


cdef int run_pair(PairTest* job, double* samples, Outcome* out, Team team) noexcept nogil:
    cdef const Settings* plan = job.plan
    cdef Variable* x = job.pair[0]
    cdef Variable* y = job.pair[1]
    cdef double product = 0, work = side_by_side_work(job) if team.threads > 1 else 0
    cdef bint resampled = plan.method == PERMUTATION or plan.method == BOOTSTRAP
    cdef int status
    # Small variables finish while they are in cache. Large ones share one sweep through memory,
    # which uses them up.
    job.finish_at_once = x.source.n <= 256 or resampled or plan.refine_below > 0
    status = run_tasks(build_side, job, 2, work, team)
    if status == OK:
        status = matrix_product(x, y, &product, team)
    if status == OK and not job.finish_at_once:
        status = run_tasks(finish_side, job, 2, work if x.engine == y.engine == DENSE else 0, team)
    if status != OK:
        out.culprit = x.status == OK and y.status != OK
        return x.status if x.status != OK and status != INTERRUPTED else status
    status = conclude(x, y, plan, product, vector_product(x, y, plan.method), out)
    if status != OK:
        return status
    if x.constant or y.constant:
        return OK
    if resampled or out.pvalue < plan.refine_below:
        return resample(job.pair, 2, False, not resampled, plan, samples, out, team)
    return OK


cdef Py_ssize_t find_complete_rows(const Source* sources, Py_ssize_t* rows) noexcept nogil:
    """List the rows with no NaN in either variable. A Gram matrix marks them on its diagonal."""
    cdef const Source* source
    cdef Py_ssize_t i, k, count = 0
    cdef bint missing
    cdef int side
    for i in range(sources.n):
        missing = False
        for side in range(2):
            source = sources + side
            if source.kernel == PRECOMPUTED:
                missing |= isnan(source_value(source, i, i)) != 0
            else:
                for k in range(source.p):
                    missing |= isnan(source_value(source, i, k)) != 0
        rows[count] = i
        count += not missing
    return count


cdef int test_variables(Variable* x, Variable* y, const Settings* plan, double* samples,
                        Outcome* out, Team team) noexcept nogil:
    cdef PairTest job
    cdef Variable scratch[2]
    cdef Py_ssize_t* rows = NULL
    cdef Py_ssize_t n = x.source.n
    cdef int side, status = OK
    memset(out, 0, sizeof(Outcome))
    job.plan = plan
    job.pair[0], job.pair[1] = x, y
    job.sources[0], job.sources[1] = x.source, y.source
    if plan.omit and not (x.built and y.built):
        rows = <Py_ssize_t*>allocate_bytes(n * sizeof(Py_ssize_t))
        if rows == NULL:
            out.status = NO_MEMORY
            return NO_MEMORY
        n = find_complete_rows(job.sources, rows)
    for side in range(2):
        job.own[side] = not job.pair[side].built or job.pair[side].packed != NULL or n < x.source.n
        if n < x.source.n:
            job.sources[side].n, job.sources[side].rows = n, rows
        if job.own[side]:
            memset(&scratch[side], 0, sizeof(Variable))
            scratch[side].source = job.sources[side]
            job.pair[side] = &scratch[side]
    if n < (6 if plan.method == GAMMA else 4):
        out.n, out.flags, out.pvalue, out.analytic_pvalue = n, TOO_FEW_ROWS, 1, 1
    else:
        status = run_pair(&job, samples, out, team)
    for side in range(2):
        if job.own[side]:
            release_variable(&scratch[side])
    release(rows)
    out.status = status
    return status
