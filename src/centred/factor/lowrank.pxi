# The low-rank engine: factorise a kernel, and check that the factor can stand in for it.

cdef void add_squared_error(void* context, const Tile* tile, double* total) noexcept nogil:
    cdef const Cholesky* job = <const Cholesky*>context
    cdef const Factor* f = &job.factor
    cdef double buffer[2 * TILE_SIZE + 8]
    cdef double* error = aligned(buffer)
    cdef Py_ssize_t size = tile.width * PANEL
    simd.pair_tile(tile, METRIC_PRODUCT, f.columns, f.columns, f.rank, f.anchor, LOWER_ONLY, error)
    raw_tile(job.view, tile, error + TILE_SIZE)
    simd.add_scaled(error, 1, error, -1, error + TILE_SIZE, 0, size)
    simd.transform(tile, &MASK_ONLY, error, error, NULL)
    total[0] += 2 * simd.dot(error, error, size)


cdef int check_definite(Cholesky* job, Team team) noexcept nogil:
    """A small residual diagonal bounds the error only if a user's matrix is positive definite."""
    cdef const Factor* f = &job.factor
    cdef double error = 0
    cdef int status
    if f.rank == 0:
        return NO_FAITHFUL_FACTOR
    status = reduce_tiles(add_squared_error, job, f.n, 1 + factor_tile_work(f.rank), &error, 1,
                          team)
    if status == OK and not sqrt(error) <= 2 * job.limits.tolerance * f.residuals[0]:
        return NO_FAITHFUL_FACTOR
    return status


cdef int try_on_few_rows(const KernelView* view, FactorLimits limits, Py_ssize_t count,
                         Team team) noexcept nogil:
    """If a few rows already pass the limit, all of them would, after far more time and memory."""
    cdef Py_ssize_t* rows = fixed_random_rows(view.metric.points.n, count)
    cdef Subset part
    cdef Cholesky job
    if rows == NULL:
        return NO_MEMORY
    cdef int status = take_subset(view, rows, count, &part)
    if status == OK:
        status = begin_cholesky(&job, &part.view, limits)
        status = status or factorise(&job, team)
        if status == OK and job.factor.truncated:
            status = RANK_TOO_HIGH
        release_cholesky(&job)
    release_subset(&part)
    release(rows)
    return status


cdef int centre_by_factor(Centred* c, const KernelView* view, FactorLimits limits, int needs,
                          Team team) noexcept nogil:
    """On RANK_TOO_HIGH or NO_FAITHFUL_FACTOR, c is left as it was, fit for another engine."""
    cdef const Points* points = view.metric.points
    cdef Centred before = c[0]
    cdef Cholesky job
    cdef int status
    if not limits.capped and c.n > 32 * (limits.rank + 64) and points.form != GRAM_MATRIX:
        status = try_on_few_rows(view, limits, 2 * (limits.rank + 64), team)
        if status != OK:
            return status
    status = begin_cholesky(&job, view, limits)
    status = status or factorise(&job, team)
    if status == OK and job.factor.truncated:
        status = tame_landmarks(&job.factor) if limits.capped else RANK_TOO_HIGH
    elif status == OK and points.form == GRAM_MATRIX:
        status = check_definite(&job, team)
    if limits.capped:  # it promises no tolerance
        points = NULL
    status = status or centre_factor(c, &job.factor, &view.scaling, points, NULL, needs, team)
    release_cholesky(&job)
    if status == NO_FAITHFUL_FACTOR:
        release(c.factor.data)
        c[0] = before
    return status
