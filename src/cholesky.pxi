# Pivoted Cholesky: raw_ij is about F_i . F_j + anchor_i + anchor_j.
#
# The anchor moves the origin of feature space to a central row. That keeps the digits of a wide
# kernel, and makes the distance kernel positive definite. Other kernels have no anchor.

cdef enum:
    CHOLESKY_ROWS = 1024
    FIRST_CAPACITY = 32

cdef struct Cholesky:
    Variable* variable
    Py_ssize_t capacity, pivot
    double scale
    double* residual
    double* anchor
    double* priority  # NULL unless the rank is capped
    bint anchored, truncated
    PivotSums* block_sums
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


cdef int rarity_of_labels(const Variable* v, double* out) noexcept nogil:
    """One over the count of each row's label, by hashing, with ties broken by the label itself."""
    cdef Py_ssize_t i, k, size = min(8 * v.n, 1 << 22)
    cdef double* counts = allocate_zeros(size)
    cdef uint64_t hashed
    cdef double label
    if counts == NULL:
        return NO_MEMORY
    for i in range(v.n):
        hashed = 0
        for k in range(v.source.p):
            label = point_at(v.points, i, k)[0] + 0.0  # -0.0 becomes 0.0
            hashed = random_stream(hashed, (<uint64_t*>&label)[0])
        out[i] = hashed % size
        counts[<Py_ssize_t>out[i]] += 1
    for i in range(v.n):
        out[i] = 1 / (counts[<Py_ssize_t>out[i]] + out[i] / size)
    release(counts)
    return OK


cdef int find_remoteness(Variable* v, double* out, Team team) noexcept nogil:
    """How far each row is from the bulk. It never depends on a row's place: if x and y both
    took their first rows as pivots, that alone would make them look dependent."""
    cdef int status = OK
    clear(out, v.padded)
    if v.source.kernel == DISCRETE:
        status = rarity_of_labels(v, out)
    elif v.source.kernel == PRECOMPUTED:
        status = find_row_means(v, out, team)
        simd.add_scaled(out, -1, out, 0, out, simd.largest(out, v.padded), v.n)
    else:
        distances_to_mean(v, out)
    return status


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


cdef int eliminate_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Cholesky* job = <Cholesky*>context
    cdef Variable* v = job.variable
    cdef Py_ssize_t first = index * CHOLESKY_ROWS
    cdef Py_ssize_t count = min(<Py_ssize_t>CHOLESKY_ROWS, v.padded - first)
    cdef double* column = v.factor.data + v.rank * v.stride + first
    kernel_column(v, job.pivot, first, count, column)
    simd.eliminate(column, v.factor.data + first, v.stride, v.rank, v.factor.data + job.pivot,
                   job.anchor + first, job.anchor[job.pivot], job.scale, job.residual + first,
                   NULL if job.priority == NULL else job.priority + first, min(count, v.n - first),
                   job.block_sums + index)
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


cdef int factorise(Cholesky* job, Py_ssize_t limit, double tolerance, Team team) noexcept nogil:
    """Add columns until the residual trace is `tolerance` of the centred trace, or to the limit."""
    cdef Variable* v = job.variable
    cdef Py_ssize_t i, blocks = blocks_of(v.padded, CHOLESKY_ROWS)
    cdef PivotSums all_rows = PivotSums(0, 0, 0, 0, 0)
    cdef PivotSums* block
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
        job.pivot = job.landmarks[v.rank + 1] = all_rows.best_row
        job.scale = 1 / sqrt(job.residual[job.pivot])
        status = make_room(job, limit)
        if status == OK:
            status = run_tasks(eliminate_block, job, blocks,
                               v.n * (1 + 0.1 * (v.rank + v.source.p)), team)
        if status != OK:
            break
        all_rows = job.block_sums[0]
        for i in range(1, blocks):
            block = job.block_sums + i
            all_rows.column_sum += block.column_sum
            all_rows.residual_sum += block.residual_sum
            all_rows.largest_residual = max(all_rows.largest_residual, block.largest_residual)
            if block.best_score > all_rows.best_score:
                all_rows.best_score = block.best_score
                all_rows.best_row = i * CHOLESKY_ROWS + block.best_row
        v.rank += 1
        job.residuals[v.rank] = all_rows.residual_sum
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
