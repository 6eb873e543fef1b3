# The stream engine's estimate of the trace of A^3, from random blocks of rows.
#
# In one replicate every row joins one block, or several if its sum of squares is large, and is
# weighted by the inverse of its chance to be in a given block. A block's weighted triple sum is
# then unbiased. What error remains mostly shows in the blocks' sum of squares too, whose true
# value is known, so that corrects it. Blocks grow until the replicates agree.

cdef enum:
    FIRST_BLOCK_ROWS = 256
    MOST_BLOCK_ROWS = 1024
    REPLICATES = 6
    MOST_REPLICATES = 96

cdef struct Replicate:
    const Variable* variable
    Py_ssize_t blocks
    int32_t* first_block
    int32_t* copies


cdef void store_weighted_tile(void* context, const Tile* tile, double* squares) noexcept nogil:
    cdef Variable* part = <Variable*>context
    cdef double* entries = stored_tile(part, tile)
    raw_tile(part, tile, entries)
    simd.shift_tile(tile, entries, part.gain, vector(part, SHIFT), vector(part, WORK), entries)
    squares[0] += 2 * simd.dot(entries, entries, tile.width * PANEL)


cdef int add_block_sums(const Replicate* job, Py_ssize_t* rows, Py_ssize_t count, double* sums,
                        Team team) noexcept nogil:
    """Add these rows' weighted sum of squares and triple sum."""
    cdef const Variable* v = job.variable
    cdef Variable part
    cdef Py_ssize_t i, padded = whole_panels(count)
    cdef double squares = 0, triple = 0
    cdef double* gathered = allocate_zeros(2 * padded)
    cdef int status
    if gathered == NULL:
        return NO_MEMORY
    for i in range(count):
        gathered[i] = vector(v, SHIFT)[rows[i]]
        gathered[padded + i] = sqrt(<double>job.blocks / job.copies[rows[i]])
    status = take_rows(v, rows, count, &part)
    # Blocks differ a little in size. Rounding up lets each reuse the last one's memory.
    part.triangle = allocate(panel_offset(blocks_of(count, 64) * 64))
    if status == OK and part.triangle != NULL:
        part.gain = v.gain
        memcpy(vector(&part, SHIFT), gathered, padded * sizeof(double))
        memcpy(vector(&part, WORK), gathered + padded, padded * sizeof(double))
        status = reduce_tiles(store_weighted_tile, &part, count, tile_work(v), &squares, 1, team)
        if status == OK:
            status = triple_sum(&part, sqrt(squares) / count, &triple, team)
    else:
        status = NO_MEMORY
    sums[0] += squares / job.blocks
    sums[1] += triple / job.blocks
    release_variable(&part)
    release(gathered)
    return status


cdef int sum_blocks(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                    Team team) noexcept nogil:
    cdef Replicate* job = <Replicate*>context
    cdef Py_ssize_t i, count, offset, block = slot, n = job.variable.n
    cdef Py_ssize_t* rows = <Py_ssize_t*>allocate_bytes((n + 1) * sizeof(Py_ssize_t))
    cdef int status = NO_MEMORY if rows == NULL else OK
    while block < job.blocks and status == OK:
        count = 0
        for i in range(n):
            offset = block - job.first_block[i]
            rows[count] = i
            count += (offset + job.blocks if offset < 0 else offset) < job.copies[i]
        status = INTERRUPTED if interrupted(team.interrupt) else add_block_sums(
            job, rows, count, sums, team
        )
        block += slots
    release(rows)
    return status


cdef int run_replicate(Replicate* job, uint64_t number, double* triple, Team team) noexcept nogil:
    cdef const Variable* v = job.variable
    cdef uint64_t state = random_stream(job.blocks, number)
    cdef double sums[2]
    cdef double per_copy = 1.5 * v.sums.squares / v.n
    cdef Py_ssize_t i
    cdef int status
    for i in range(v.n):
        job.first_block[i] = <int32_t>random_below(&state, job.blocks)
        job.copies[i] = <int32_t>min(max(vector(v, ROW_SQUARES)[i] / per_copy, 1.0), job.blocks)
    status = reduce_slots(sum_blocks, job, min(job.blocks, <Py_ssize_t>MOST_SLOTS), 400.0 * v.n,
                          sums, 2, team)
    # If blocks scale an eigenvalue by 1 + e, with e averaging zero, the sum of squares is too
    # large by the mean of e^2, and the triple sum by three times that.
    triple[0] = sums[1] * cube(min(v.sums.squares / sums[0], 2.0)) if sums[0] > 0 else 0
    return status


cdef int estimate_triple(Variable* v, Team team) noexcept nogil:
    cdef Replicate job = Replicate(v, 1, <int32_t*>allocate_bytes(2 * v.n * sizeof(int32_t)), NULL)
    cdef Py_ssize_t block_rows = FIRST_BLOCK_ROWS, count = 0
    cdef double scale = v.sums.squares * sqrt(v.sums.squares)
    cdef double triple = 0, mean = 0, squares = 0, step, excess
    cdef int status = OK
    if job.first_block == NULL:
        return NO_MEMORY
    job.copies = job.first_block + v.n
    while status == OK and count < MOST_REPLICATES:
        # One block of all the rows is exact, and quicker than replicates of a few large ones.
        job.blocks = 1 if v.n <= 4 * block_rows else blocks_of(v.n, block_rows)
        status = run_replicate(&job, count, &triple, team)
        count += 1
        step = triple / scale - mean
        mean += step / count
        squares += step * (triple / scale - mean)
        if job.blocks == 1:
            break
        if count >= REPLICATES:
            # Four times the allowed standard error, in both variables, moves p = 1e-6 by 5%.
            excess = sqrt(squares / (count * (count - 1))) / (1.7e-4 + 9e-4 * fabs(mean))
            if excess <= 1:
                break
            # Larger blocks cost more than a few further replicates, and less than many.
            if count * excess * excess > 4 * REPLICATES and block_rows < MOST_BLOCK_ROWS:
                block_rows *= 2
                count, mean, squares = 0, 0, 0
    v.sums.triple = mean * scale
    release(job.first_block)
    return status
