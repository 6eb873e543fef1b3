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
    const Centred* centred
    Py_ssize_t blocks
    int32_t* first_block
    int32_t* copies

cdef struct RowBlock:
    Subset rows
    double gain
    double* shift
    double* weights
    double* triangle


cdef void store_weighted_tile(void* context, const Tile* tile, double* squares) noexcept nogil:
    cdef const RowBlock* block = <const RowBlock*>context
    cdef double* entries = stored_tile(block.triangle, tile)
    raw_tile(&block.rows.view, tile, entries)
    simd.shift_tile(tile, entries, block.gain, block.shift, block.weights, entries)
    squares[0] += 2 * simd.dot(entries, entries, tile.width * PANEL)


cdef int add_block_sums(const Replicate* job, Py_ssize_t* rows, Py_ssize_t count, double* sums,
                        Team team) noexcept nogil:
    """Add these rows' weighted sum of squares and triple sum."""
    cdef const Centred* c = job.centred
    cdef RowBlock block
    # Blocks differ a little in size. Rounding up lets each reuse the last one's memory.
    cdef Py_ssize_t i, room = blocks_of(count, 64) * 64
    cdef double squares = 0, triple = 0
    block.gain, block.shift = c.gain, allocate(2 * room + panel_offset(room))
    if block.shift == NULL:
        return NO_MEMORY
    block.weights, block.triangle = block.shift + room, block.shift + 2 * room
    gather_rows(c.shift, rows, count, block.shift)
    clear(block.weights, room)
    for i in range(count):
        block.weights[i] = sqrt(<double>job.blocks / job.copies[rows[i]])
    cdef int status = take_subset(c.view, rows, count, &block.rows)
    if status == OK:
        status = reduce_tiles(store_weighted_tile, &block, count, tile_work(c), &squares, 1, team)
    if status == OK:
        status = triple_sum(block.triangle, count, squares, &triple, team)
    sums[0] += squares / job.blocks
    sums[1] += triple / job.blocks
    release_subset(&block.rows)
    release(block.shift)
    return status


cdef int sum_blocks(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                    Team team) noexcept nogil:
    cdef Replicate* job = <Replicate*>context
    cdef Py_ssize_t i, count, offset, block = slot, n = job.centred.n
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
    cdef const Centred* c = job.centred
    cdef uint64_t state = random_stream(job.blocks, number)
    cdef double sums[2]
    cdef double per_copy = 1.5 * c.sums.squares / c.n
    cdef Py_ssize_t i
    cdef int status
    for i in range(c.n):
        job.first_block[i] = <int32_t>random_below(&state, job.blocks)
        job.copies[i] = <int32_t>min(max(c.row_squares[i] / per_copy, 1.0), job.blocks)
    status = reduce_slots(sum_blocks, job, min(job.blocks, <Py_ssize_t>MOST_SLOTS), 400.0 * c.n,
                          sums, 2, team)
    # If blocks scale an eigenvalue by 1 + e, with e averaging zero, the sum of squares is too
    # large by the mean of e^2, and the triple sum by three times that.
    triple[0] = sums[1] * cube(min(c.sums.squares / sums[0], 2.0)) if sums[0] > 0 else 0
    return status


cdef int estimate_triple(Centred* c, Team team) noexcept nogil:
    cdef Replicate job = Replicate(c, 1, <int32_t*>allocate_bytes(2 * c.n * sizeof(int32_t)), NULL)
    cdef Py_ssize_t block_rows = FIRST_BLOCK_ROWS, count = 0
    cdef double scale = c.sums.squares * sqrt(c.sums.squares)
    cdef double triple = 0, mean = 0, squares = 0, step, excess = 0
    cdef int status = OK
    if job.first_block == NULL:
        return NO_MEMORY
    job.copies = job.first_block + c.n
    while status == OK and count < MOST_REPLICATES:
        # One block of all the rows is exact, and quicker than replicates of a few large ones.
        job.blocks = 1 if c.n <= 4 * block_rows else blocks_of(c.n, block_rows)
        status = run_replicate(&job, count, &triple, team)
        count += 1
        step = triple / scale - mean
        mean += step / count
        squares += step * (triple / scale - mean)
        if job.blocks == 1:
            excess = 0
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
    c.sums.triple, c.unsettled = mean * scale, excess > 1
    release(job.first_block)
    return status
