# Pivoted Cholesky: raw_ij is about F_i . F_j + anchor_i + anchor_j.
#
# The anchor moves the origin of feature space to a central row. That keeps the digits of a wide
# kernel, and makes the distance kernel positive definite. Other kernels have no anchor.

cdef enum:
    CHOLESKY_ROWS = 1024
    FIRST_CAPACITY = 32
    MOST_PIVOTS = 8  # in one pass

cdef struct Pivot:
    Py_ssize_t row
    double scale
    const double* entries  # its row of the factor
    Py_ssize_t stride

cdef struct Factor:
    Panels columns  # F, one column after another
    Py_ssize_t n, rank
    double* anchor  # padded with zeros
    bint anchored  # otherwise the anchor is zero
    bint truncated  # it stopped at its limit, short of the tolerance
    Py_ssize_t* landmarks  # the central row, then the pivots
    double* residuals  # the residual trace at each rank

cdef struct FactorLimits:
    Py_ssize_t rank
    bint capped  # a factor that stops at that rank is still to be used
    double tolerance  # for the residual trace, as a share of the centred trace
    double memory  # bytes

cdef struct Cholesky:
    const KernelView* view
    FactorLimits limits
    Factor factor
    Py_ssize_t capacity, pivot_count
    Pivot pivots[MOST_PIVOTS]  # those of the next pass
    double* residual  # the diagonal of what is left
    double* priority  # NULL unless the rank is capped
    PivotSums* block_sums  # MOST_PIVOTS for each block of rows


cdef int begin_cholesky(Cholesky* job, const KernelView* view, FactorLimits limits) noexcept nogil:
    """The caller releases the job, even on failure."""
    cdef Py_ssize_t n = view.metric.points.n, stride = column_stride(n)
    cdef Py_ssize_t vectors = 2 + limits.capped, slots = MOST_PIVOTS * blocks_of(n, CHOLESKY_ROWS)
    memset(job, 0, sizeof(Cholesky))
    job.view, job.limits, job.factor.n = view, limits, n
    job.residual = <double*>allocate_bytes(
        8 * vectors * stride + 16 * (limits.rank + 1) + slots * sizeof(PivotSums)
    )
    if job.residual == NULL:
        return NO_MEMORY
    job.factor.anchor = job.residual + stride
    job.priority = job.residual + 2 * stride if limits.capped else NULL
    job.factor.residuals = job.residual + vectors * stride
    job.block_sums = <PivotSums*>(job.factor.residuals + limits.rank + 1)
    job.factor.landmarks = <Py_ssize_t*>(job.block_sums + slots)
    return OK


cdef void release_cholesky(Cholesky* job) noexcept nogil:
    release(job.residual)
    release(job.factor.columns.data)


cdef int rank_rows(Cholesky* job, double* remoteness, Team team) noexcept nogil:
    """Find the central row and, under a cap, each row's priority."""
    cdef Py_ssize_t i, n = job.factor.n
    cdef double typical, least = INFINITY
    cdef int status = find_remoteness(job.view, remoteness, team)
    for i in range(n):
        if remoteness[i] < least:
            job.factor.landmarks[0], least = i, remoteness[i]
    if job.priority != NULL:
        # With few pivots to spend, central rows describe the data better than outlying ones.
        typical = max(simd.total(remoteness, whole_panels(n)) / n, DBL_MIN)
        clear(job.priority, whole_panels(n))
        for i in range(n):
            job.priority[i] = 1e-3 + ((typical / (typical + remoteness[i])) ** 2) ** 2
    return status


cdef int start_cholesky(Cholesky* job, Team team) noexcept nogil:
    cdef const Scaling* scaling = &job.view.scaling
    cdef double* anchor = job.factor.anchor
    cdef Py_ssize_t central, n = job.factor.n, padded = whole_panels(n)
    cdef int status = OK
    job.factor.anchored = scaling.offset != 0 or scaling.omits_diagonal
    job.factor.landmarks[0] = 0
    if job.factor.anchored or job.priority != NULL:
        status = rank_rows(job, job.residual, team)  # which is free until it is set below
    clear(anchor, padded)
    if scaling.diagonal != NULL and not scaling.omits_diagonal:
        memcpy(job.residual, scaling.diagonal, padded * sizeof(double))
    else:
        simd.add_scaled(job.residual, 0, anchor, 0, anchor, not job.factor.anchored, n)
    if job.factor.anchored:
        central = job.factor.landmarks[0]
        raw_column(job.view, central, 0, padded, anchor)
        simd.add_scaled(anchor, 1, anchor, 0, anchor, -anchor[central] / 2, n)
        simd.add_scaled(job.residual, 1, job.residual, -2, anchor, 0, n)
    return status


cdef void add_column(Cholesky* job, const Pivot* pivot, Py_ssize_t rank, Py_ssize_t first,
                     Py_ssize_t count, PivotSums* sums) noexcept nogil:
    cdef Factor* f = &job.factor
    cdef Py_ssize_t stride = f.columns.depth_step
    cdef double* column = f.columns.data + rank * stride + first
    raw_column(job.view, pivot.row, first, whole_panels(count), column)
    simd.eliminate(column, f.columns.data + first, stride, rank, pivot.entries, pivot.stride,
                   f.anchor + first, f.anchor[pivot.row], pivot.scale, job.residual + first,
                   NULL if job.priority == NULL else job.priority + first, count, sums)


cdef int eliminate_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Cholesky* job = <Cholesky*>context
    cdef Py_ssize_t k, first = index * CHOLESKY_ROWS
    for k in range(job.pivot_count):
        add_column(job, job.pivots + k, job.factor.rank + k, first,
                   min(<Py_ssize_t>CHOLESKY_ROWS, job.factor.n - first),
                   job.block_sums + index * MOST_PIVOTS + k)
    return OK


cdef inline Pivot pivot_at(const Cholesky* job, Py_ssize_t row) noexcept nogil:
    cdef Panels columns = job.factor.columns
    return Pivot(row, 1 / sqrt(job.residual[row]), columns.data + row, columns.depth_step)


cdef int scout_pivots(Cholesky* job, Subset* rows_seen, Cholesky* scout,
                      double least) noexcept nogil:
    """Find several pivots at once, by running ahead on two rows of each block: its worst, and any.

    A pass through a factor too large for the cache then adds them all. Pivots stay above a
    thousandth of the first, which keeps them nearly as stable as the greedy choice.
    """
    cdef Py_ssize_t i, k, rank = job.factor.rank, count = 2 * blocks_of(job.factor.n, CHOLESKY_ROWS)
    cdef Py_ssize_t most = min(<Py_ssize_t>MOST_PIVOTS, job.capacity - rank)
    cdef Py_ssize_t stride = column_stride(count)
    cdef Py_ssize_t* rows = <Py_ssize_t*>allocate_bytes(count * sizeof(Py_ssize_t))
    cdef PivotSums sums = PivotSums(0, 0, 0, 0, 0)
    if rows == NULL:
        return NO_MEMORY
    for i in range(count):
        rows[i] = i // 2 * CHOLESKY_ROWS + i % 2 * (
            job.block_sums[i // 2 * MOST_PIVOTS + job.pivot_count - 1].best_row
        )
    if (take_subset(job.view, rows, count, rows_seen) == OK
            and begin_cholesky(scout, &rows_seen.view, FactorLimits(0, False, 0, 0)) == OK):
        scout.factor.columns = Panels(allocate_zeros((rank + most) * stride), PANEL, stride)
    if scout.factor.columns.data == NULL:
        release(rows)
        return NO_MEMORY
    gather_rows(job.residual, rows, count, scout.residual)
    gather_rows(job.factor.anchor, rows, count, scout.factor.anchor)
    for k in range(rank):
        gather_rows(point_at(job.factor.columns, 0, k), rows, count,
                    point_at(scout.factor.columns, 0, k))
    for i in range(count):
        if scout.residual[i] > sums.best_score:
            sums.best_score, sums.best_row = scout.residual[i], i
    least = max(least, 1e-3 * sums.best_score)
    job.pivot_count = 0
    while job.pivot_count == 0 or (job.pivot_count < most and sums.best_score > least):
        k = job.pivot_count
        job.pivots[k] = pivot_at(scout, sums.best_row)
        add_column(scout, job.pivots + k, rank + k, 0, count, &sums)
        job.pivots[k].row = rows[job.pivots[k].row]
        job.pivot_count += 1
    release(rows)
    return OK


cdef int make_room(Cholesky* job) noexcept nogil:
    cdef Factor* f = &job.factor
    cdef Py_ssize_t stride = column_stride(f.n)
    cdef double* larger
    if 16.0 * f.n * f.rank > job.limits.memory:  # while it moves, it is held twice
        return FACTOR_TOO_LARGE
    if f.rank < job.capacity:
        return OK
    job.capacity = min(job.limits.rank, max(2 * job.capacity, <Py_ssize_t>FIRST_CAPACITY))
    if job.limits.capped:
        job.capacity = job.limits.rank
    larger = allocate(job.capacity * stride)
    if larger == NULL:
        return NO_MEMORY
    if f.rank > 0:
        memcpy(larger, f.columns.data, f.rank * stride * sizeof(double))
    release(f.columns.data)
    f.columns = Panels(larger, PANEL, stride)
    return OK


cdef int run_pass(Cholesky* job, Py_ssize_t best_row, double least, Team team) noexcept nogil:
    cdef const Points* points = job.view.metric.points
    cdef Py_ssize_t rank = job.factor.rank, blocks = blocks_of(points.n, CHOLESKY_ROWS)
    cdef Subset rows_seen
    cdef Cholesky scout
    cdef int status = OK
    cdef bint scouting = (blocks >= FEWEST_BLOCKS_TO_SCOUT and rank > 0 and not job.limits.capped
                          and points.form != GRAM_MATRIX)
    if scouting:
        memset(&rows_seen, 0, sizeof(Subset))
        memset(&scout, 0, sizeof(Cholesky))
        status = scout_pivots(job, &rows_seen, &scout, least)
    else:
        job.pivots[0], job.pivot_count = pivot_at(job, best_row), 1
    if status == OK:
        status = run_tasks(eliminate_block, job, blocks, points.n * (1 + 0.1 * (rank + points.p)),
                           team)
    if scouting:
        release_cholesky(&scout)
        release_subset(&rows_seen)
    return status


cdef PivotSums join_blocks(const Cholesky* job, Py_ssize_t step) noexcept nogil:
    cdef PivotSums all_rows = job.block_sums[step]
    cdef const PivotSums* block
    cdef Py_ssize_t i
    for i in range(1, blocks_of(job.factor.n, CHOLESKY_ROWS)):
        block = job.block_sums + i * MOST_PIVOTS + step
        all_rows.column_sum += block.column_sum
        all_rows.residual_sum += block.residual_sum
        all_rows.largest_residual = max(all_rows.largest_residual, block.largest_residual)
        if block.best_score > all_rows.best_score:
            all_rows.best_score = block.best_score
            all_rows.best_row = i * CHOLESKY_ROWS + block.best_row
    return all_rows


cdef int factorise(Cholesky* job, Team team) noexcept nogil:
    """Add columns until the tolerance is met, or up to the limit on the rank."""
    cdef Factor* f = &job.factor
    cdef Py_ssize_t i, step = 0, padded = whole_panels(f.n)
    cdef PivotSums all_rows = PivotSums(0, 0, 0, 0, 0)
    cdef double centred_trace, rounding, score, tolerance = job.limits.tolerance
    cdef int status = start_cholesky(job, team)
    for i in range(f.n):
        score = job.residual[i] if job.priority == NULL else job.residual[i] * job.priority[i]
        if score > all_rows.best_score:
            all_rows.best_score, all_rows.best_row = score, i
    centred_trace = f.residuals[0] = simd.total(job.residual, padded)
    all_rows.largest_residual = simd.largest(job.residual, padded)
    rounding = 4e-15 * all_rows.largest_residual
    while (status == OK and all_rows.largest_residual > rounding and all_rows.best_score > 0
           and f.residuals[f.rank] > tolerance * centred_trace):
        if f.rank == job.limits.rank:
            f.truncated = True
            break
        if step == job.pivot_count:
            step, status = 0, make_room(job)
            status = status or run_pass(job, all_rows.best_row,
                                        max(rounding, tolerance * centred_trace / f.n), team)
            if status != OK:
                break
        all_rows = join_blocks(job, step)
        f.rank += 1
        f.landmarks[f.rank], f.residuals[f.rank] = job.pivots[step].row, all_rows.residual_sum
        step += 1
        centred_trace -= all_rows.column_sum ** 2 / f.n
        if f.rank > FIRST_CAPACITY and interrupted(team.interrupt):
            status = INTERRUPTED
    return status
