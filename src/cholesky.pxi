# Pivoted Cholesky: raw_ij is about F_i . F_j + anchor_i + anchor_j.
#
# The anchor moves the origin of feature space to a central row. That keeps the digits of a wide
# kernel, and makes the distance kernel positive definite. Other kernels have no anchor.

cdef enum:
    CHOLESKY_ROWS = 1024
    FIRST_CAPACITY = 32
    MOST_PIVOTS = 8  # in one pass
    FEWEST_BLOCKS_TO_SCOUT = 64

cdef struct Pivot:
    Py_ssize_t row
    double scale
    const double* entries  # its row of the factor
    Py_ssize_t stride

cdef struct Cholesky:
    Variable* variable
    Py_ssize_t capacity, pivot_count
    Pivot pivots[MOST_PIVOTS]  # those of the next pass
    double* residual
    double* anchor
    double* priority  # NULL unless the rank is capped
    bint anchored, truncated
    PivotSums* block_sums  # MOST_PIVOTS for each block of rows
    Py_ssize_t* landmarks  # the central row, then the pivots
    double* residuals  # the residual trace at each rank


cdef void kernel_column(const Variable* v, Py_ssize_t point, Py_ssize_t first, Py_ssize_t count,
                        double* out) noexcept nogil:
    cdef Py_ssize_t i
    if v.source.kernel == PRECOMPUTED:
        for i in range(count):
            out[i] = matrix_entry(v, first + i, point) if first + i < v.n else 0
        return
    # Always by differences: the factorisation needs each entry's last digits.
    simd.point_column(METRIC_DIFFERENCE if has_bandwidth(&v.source) else v.metric, v.points,
                      v.source.p, point, first, count, out)
    simd.map(&v.profile, out, count)


cdef int start_cholesky(Cholesky* job, Team team) noexcept nogil:
    cdef Variable* v = job.variable
    cdef double* remoteness = vector(v, A1)
    cdef double typical, least = INFINITY
    cdef Py_ssize_t i, central = 0
    cdef int status = OK
    job.anchored = v.profile.offset != 0 or v.source.kernel == DISTANCE
    if job.anchored or job.priority != NULL:
        status = find_remoteness(v, remoteness, team)
        for i in range(v.n):
            if remoteness[i] < least:
                central, least = i, remoteness[i]
    job.landmarks[0] = central
    if job.priority != NULL:
        # With few pivots to spend, central rows describe the data better than outlying ones.
        typical = max(simd.total(remoteness, v.padded) / v.n, DBL_MIN)
        clear(job.priority, v.padded)
        for i in range(v.n):
            job.priority[i] = 1e-3 + ((typical / (typical + remoteness[i])) ** 2) ** 2

    clear(job.anchor, v.padded)
    if v.source.kernel == LINEAR or v.source.kernel == PRECOMPUTED:
        memcpy(job.residual, vector(v, DIAGONAL), v.padded * sizeof(double))
    else:
        simd.add_scaled(job.residual, 0, job.anchor, 0, job.anchor, not job.anchored, v.n)
    if job.anchored:
        kernel_column(v, central, 0, v.padded, job.anchor)
        simd.add_scaled(job.anchor, 1, job.anchor, 0, job.anchor, -job.anchor[central] / 2, v.n)
        simd.add_scaled(job.residual, 1, job.residual, -2, job.anchor, 0, v.n)
    return status


cdef void add_column(Cholesky* job, const Pivot* pivot, Py_ssize_t rank, Py_ssize_t first,
                     Py_ssize_t count, PivotSums* sums) noexcept nogil:
    cdef Variable* v = job.variable
    cdef double* column = v.factor.data + rank * v.stride + first
    kernel_column(v, pivot.row, first, whole_panels(count), column)
    simd.eliminate(column, v.factor.data + first, v.stride, rank, pivot.entries, pivot.stride,
                   job.anchor + first, job.anchor[pivot.row], pivot.scale, job.residual + first,
                   NULL if job.priority == NULL else job.priority + first, count, sums)


cdef int eliminate_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Cholesky* job = <Cholesky*>context
    cdef Variable* v = job.variable
    cdef Py_ssize_t k, first = index * CHOLESKY_ROWS
    for k in range(job.pivot_count):
        add_column(job, job.pivots + k, v.rank + k, first,
                   min(<Py_ssize_t>CHOLESKY_ROWS, v.n - first),
                   job.block_sums + index * MOST_PIVOTS + k)
    return OK


cdef inline Pivot pivot_at(const Cholesky* job, Py_ssize_t row) noexcept nogil:
    cdef Variable* v = job.variable
    return Pivot(row, 1 / sqrt(job.residual[row]), v.factor.data + row, v.stride)


cdef int scout_pivots(Cholesky* job, Variable* scout, double least) noexcept nogil:
    """Find several pivots at once, by running ahead on two rows of each block: its worst, and any.

    A pass through a factor too large for the cache then adds them all. Pivots stay above a
    thousandth of the first, which keeps them nearly as stable as the greedy choice.
    """
    cdef Variable* v = job.variable
    cdef Py_ssize_t i, k, count = 2 * blocks_of(v.n, CHOLESKY_ROWS)
    cdef Py_ssize_t most = min(<Py_ssize_t>MOST_PIVOTS, job.capacity - v.rank)
    cdef Py_ssize_t* rows = <Py_ssize_t*>allocate_bytes(count * sizeof(Py_ssize_t))
    cdef Cholesky ahead
    cdef PivotSums sums = PivotSums(0, 0, 0, 0, 0)
    if rows == NULL:
        return NO_MEMORY
    for i in range(count):
        rows[i] = i // 2 * CHOLESKY_ROWS + i % 2 * (
            job.block_sums[i // 2 * MOST_PIVOTS + job.pivot_count - 1].best_row
        )
    if take_rows(v, rows, count, scout) == OK:
        scout.factor = Panels(allocate_zeros((v.rank + most) * scout.stride), PANEL, scout.stride)
    if scout.factor.data == NULL:
        release(rows)
        return NO_MEMORY
    ahead.variable, ahead.priority = scout, NULL
    ahead.residual, ahead.anchor = vector(scout, ROW_SQUARES), vector(scout, WORK)
    clear(scout.vectors, VECTOR_COUNT * scout.stride)
    for i in range(count):
        ahead.residual[i], ahead.anchor[i] = job.residual[rows[i]], job.anchor[rows[i]]
        if ahead.residual[i] > sums.best_score:
            sums.best_score, sums.best_row = ahead.residual[i], i
        for k in range(v.rank):
            point_at(scout.factor, i, k)[0] = point_at(v.factor, rows[i], k)[0]
    least = max(least, 1e-3 * sums.best_score)
    job.pivot_count = 0
    while job.pivot_count == 0 or (job.pivot_count < most and sums.best_score > least):
        k = job.pivot_count
        job.pivots[k] = pivot_at(&ahead, sums.best_row)
        add_column(&ahead, job.pivots + k, v.rank + k, 0, count, &sums)
        job.pivots[k].row = rows[job.pivots[k].row]
        job.pivot_count += 1
    release(rows)
    return OK


cdef int make_room(Cholesky* job, Py_ssize_t limit) noexcept nogil:
    cdef Variable* v = job.variable
    cdef double* larger
    if v.rank < job.capacity:
        return OK
    job.capacity = min(limit, max(2 * job.capacity, <Py_ssize_t>FIRST_CAPACITY))
    if job.priority != NULL:
        job.capacity = limit
    larger = allocate(job.capacity * v.stride)
    if larger == NULL:
        return NO_MEMORY
    if v.rank > 0:
        memcpy(larger, v.factor.data, v.rank * v.stride * sizeof(double))
    release(v.factor.data)
    v.factor = Panels(larger, PANEL, v.stride)
    return OK


cdef int run_pass(Cholesky* job, Py_ssize_t best_row, double least, Team team) noexcept nogil:
    cdef Variable* v = job.variable
    cdef Py_ssize_t blocks = blocks_of(v.n, CHOLESKY_ROWS)
    cdef Variable scout
    cdef int status = OK
    cdef bint scouting = (blocks >= FEWEST_BLOCKS_TO_SCOUT and v.rank > 0 and job.priority == NULL
                          and v.source.kernel != PRECOMPUTED)
    if scouting:
        memset(&scout, 0, sizeof(Variable))
        status = scout_pivots(job, &scout, least)
    else:
        job.pivots[0], job.pivot_count = pivot_at(job, best_row), 1
    if status == OK:
        status = run_tasks(eliminate_block, job, blocks, v.n * (1 + 0.1 * (v.rank + v.source.p)),
                           team)
    if scouting:
        release_variable(&scout)
    return status


cdef PivotSums join_blocks(const Cholesky* job, Py_ssize_t step) noexcept nogil:
    cdef PivotSums all_rows = job.block_sums[step]
    cdef const PivotSums* block
    cdef Py_ssize_t i
    for i in range(1, blocks_of(job.variable.n, CHOLESKY_ROWS)):
        block = job.block_sums + i * MOST_PIVOTS + step
        all_rows.column_sum += block.column_sum
        all_rows.residual_sum += block.residual_sum
        all_rows.largest_residual = max(all_rows.largest_residual, block.largest_residual)
        if block.best_score > all_rows.best_score:
            all_rows.best_score = block.best_score
            all_rows.best_row = i * CHOLESKY_ROWS + block.best_row
    return all_rows


cdef int factorise(Cholesky* job, Py_ssize_t limit, double tolerance, Team team) noexcept nogil:
    """Add columns until the residual trace is `tolerance` of the centred trace, or to the limit."""
    cdef Variable* v = job.variable
    cdef Py_ssize_t i, step = 0
    cdef PivotSums all_rows = PivotSums(0, 0, 0, 0, 0)
    cdef double centred_trace, rounding, score
    cdef int status = start_cholesky(job, team)
    for i in range(v.n):
        score = job.residual[i] if job.priority == NULL else job.residual[i] * job.priority[i]
        if score > all_rows.best_score:
            all_rows.best_score, all_rows.best_row = score, i
    centred_trace = job.residuals[0] = simd.total(job.residual, v.padded)
    all_rows.largest_residual = simd.largest(job.residual, v.padded)
    rounding = 4e-15 * all_rows.largest_residual
    while (status == OK and all_rows.largest_residual > rounding and all_rows.best_score > 0
           and job.residuals[v.rank] > tolerance * centred_trace):
        if v.rank == limit:
            job.truncated = True
            break
        if step == job.pivot_count:
            step, status = 0, make_room(job, limit)
            if status == OK:
                status = run_pass(job, all_rows.best_row,
                                  max(rounding, tolerance * centred_trace / v.n), team)
            if status != OK:
                break
        all_rows = join_blocks(job, step)
        v.rank += 1
        job.landmarks[v.rank], job.residuals[v.rank] = job.pivots[step].row, all_rows.residual_sum
        step += 1
        centred_trace -= all_rows.column_sum ** 2 / v.n
        if v.rank > FIRST_CAPACITY and interrupted(team.interrupt):
            status = INTERRUPTED
    return status


cdef void add_squared_error(void* context, const Tile* tile, double* total) noexcept nogil:
    cdef Cholesky* job = <Cholesky*>context
    cdef Variable* v = job.variable
    cdef double buffer[2 * TILE_SIZE + 8]
    cdef double* error = aligned(buffer)
    cdef Py_ssize_t size = tile.width * PANEL
    simd.pair_tile(tile, METRIC_PRODUCT, v.factor, v.factor, v.rank, job.anchor, LOWER_ONLY, error)
    simd.add_scaled(error, 1, error, -1, metric_tile(v, tile, error + TILE_SIZE), 0, size)
    simd.transform(tile, &MASK_ONLY, error, error, NULL)
    total[0] += 2 * simd.dot(error, error, size)


cdef int check_definite(Cholesky* job, double tolerance, Team team) noexcept nogil:
    """A small residual diagonal bounds the error only if a user's matrix is positive definite."""
    cdef Variable* v = job.variable
    cdef double error = 0
    cdef int status
    if v.rank == 0:
        return NO_FAITHFUL_FACTOR
    status = reduce_tiles(add_squared_error, job, v.n, 1 + tile_work(v), &error, 1, team)
    if status == OK and not sqrt(error) <= 2 * tolerance * job.residuals[0]:
        return NO_FAITHFUL_FACTOR
    return status
