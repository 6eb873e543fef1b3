# The stream engine's estimates of the sums that need A A, from random blocks of rows.
#
# In one replicate every row joins one block, or several if its sum of squares is large, and is
# weighted by the inverse of its chance to be in a given block. A block's weighted triple sum is
# then unbiased. What error remains mostly shows in the blocks' sum of squares too, whose true
# value is known, so that corrects it. Blocks grow until the replicates agree. The fourth order's
# sums are found in the same way.

cdef enum:
    FIRST_BLOCK_ROWS = 256
    MOST_BLOCK_ROWS = 1024
    REPLICATES = 6
    MOST_REPLICATES = 96

cdef enum:
    # What a replicate estimates. The last three belong to the fourth order.
    BLOCK_SQUARES, BLOCK_CLOSED, BLOCK_PATHS, BLOCK_A_TRIPLE, BLOCK_B_TRIPLE, BLOCK_SUMS

cdef struct Replicate:
    const Centred* centred
    int length  # of the closed walks through distinct rows whose sum is BLOCK_CLOSED: 3 or 4
    Py_ssize_t blocks
    int32_t* first_block
    int32_t* copies
    int32_t* ends  # of each block's rows in `members`
    Py_ssize_t* members

cdef struct RowBlock:
    Subset rows
    double gain
    double* shift
    double* weights
    double* a1
    double* a2
    double* triangle


cdef void store_weighted_tile(void* context, const Tile* tile, double* squares) noexcept nogil:
    cdef const RowBlock* block = <const RowBlock*>context
    cdef double* entries = stored_tile(block.triangle, tile)
    raw_tile(&block.rows.view, tile, entries)
    simd.shift_tile(tile, entries, block.gain, block.shift, block.weights, entries)
    squares[0] += 2 * simd.dot(entries, entries, tile.width * PANEL)


cdef int square_block(RowBlock* block, Py_ssize_t count, double* found, Team team) noexcept nogil:
    cdef Centred weighted
    cdef FourthSums sums
    cdef double unused
    cdef Py_ssize_t i
    memset(&weighted, 0, sizeof(Centred))
    weighted.form, weighted.triangle = TRIANGLE, block.triangle
    weighted.n, weighted.padded, weighted.stride = count, whole_panels(count), column_stride(count)
    weighted.a1, weighted.a2, weighted.sums.squares = block.a1, block.a2, found[<int>BLOCK_SQUARES]
    for i in range(count):  # a path meets one of its pairs twice, and must weight it once
        block.weights[i] = 1 / block.weights[i]
    cdef int status = square_by_tiles(&weighted, block.weights, &sums, &unused, team)
    found[<int>BLOCK_CLOSED], found[<int>BLOCK_PATHS] = sums.cycles - retraced(&sums), sums.paths
    found[<int>BLOCK_A_TRIPLE] = sums.weighted_triples[0]
    found[<int>BLOCK_B_TRIPLE] = sums.weighted_triples[1]
    return status


cdef inline double retraced(const FourthSums* sums) noexcept nogil:
    """The part of the trace of A^4 from walks that meet a row twice."""
    return 2 * sums.row_square_squares - sums.fourths


cdef int add_block_sums(const Replicate* job, Py_ssize_t* rows, Py_ssize_t count, double* sums,
                        Team team) noexcept nogil:
    """Add these rows' weighted BLOCK_SUMS."""
    cdef const Centred* c = job.centred
    cdef RowBlock block
    # Blocks differ a little in size. Rounding up lets each reuse the last one's memory.
    cdef Py_ssize_t i, room = blocks_of(count, 64) * 64
    cdef double squares = 0
    cdef double found[BLOCK_SUMS]
    block.gain, block.shift = c.gain, allocate(4 * room + panel_offset(room))
    if block.shift == NULL:
        return NO_MEMORY
    block.weights, block.triangle = block.shift + room, block.shift + 4 * room
    block.a1, block.a2 = block.shift + 2 * room, block.shift + 3 * room
    gather_rows(c.shift, rows, count, block.shift)
    clear(block.weights, room)
    for i in range(count):
        block.weights[i] = sqrt(<double>job.blocks / job.copies[rows[i]])
    gather_rows(c.a1, rows, count, block.a1)
    gather_rows(c.a2, rows, count, block.a2)
    cdef int status = take_subset(c.view, rows, count, &block.rows)
    if status == OK:
        status = reduce_tiles(store_weighted_tile, &block, count, tile_work(c), &squares, 1, team)
    clear(found, BLOCK_SUMS)
    found[<int>BLOCK_SQUARES] = squares
    if status == OK and job.length == 3:
        status = triple_sum(block.triangle, count, squares, found + <int>BLOCK_CLOSED, team)
    elif status == OK and squares > 0:
        status = square_block(&block, count, found, team)
    for i in range(BLOCK_SUMS):
        sums[i] += found[i] / job.blocks
    release_subset(&block.rows)
    release(block.shift)
    return status


cdef int sum_blocks(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                    Team team) noexcept nogil:
    cdef Replicate* job = <Replicate*>context
    cdef Py_ssize_t start, block = slot
    cdef int status = OK
    while block < job.blocks and status == OK:
        start = job.ends[block - 1] if block > 0 else 0
        status = INTERRUPTED if interrupted(team.interrupt) else add_block_sums(
            job, job.members + start, job.ends[block] - start, sums, team
        )
        block += slots
    return status


cdef void list_members(Replicate* job) noexcept nogil:
    """A row is in its first block and, for each further copy, in the next one round."""
    cdef int32_t* ends = job.ends
    cdef Py_ssize_t i, block, placing, blocks = job.blocks
    cdef int32_t total = 0
    memset(ends, 0, blocks * sizeof(int32_t))
    for placing in range(2):
        for i in range(job.centred.n):
            block = job.first_block[i]
            for _ in range(job.copies[i]):
                if placing:
                    job.members[ends[block]] = i
                ends[block] += 1
                block = block + 1 if block + 1 < blocks else 0
        for block in range(0 if placing else blocks):
            ends[block], total = total, total + ends[block]


cdef int run_replicate(Replicate* job, uint64_t number, double* sums, Team team) noexcept nogil:
    cdef const Centred* c = job.centred
    cdef uint64_t state = random_stream(job.blocks, number)
    cdef double per_copy = 1.5 * c.sums.squares / c.n, correction = 0
    cdef Py_ssize_t i
    cdef int status
    for i in range(c.n):
        job.first_block[i] = <int32_t>random_below(&state, job.blocks)
        job.copies[i] = <int32_t>min(max(c.row_squares[i] / per_copy, 1.0), job.blocks)
    list_members(job)
    status = reduce_slots(sum_blocks, job, min(job.blocks, <Py_ssize_t>MOST_SLOTS), 400.0 * c.n,
                          sums, BLOCK_SUMS, team)
    # If blocks scale an eigenvalue by 1 + e, with e averaging zero, the sum of squares is too
    # large by the mean of e^2, the triple sum by three times that, and the trace of A^4 by six.
    if status == OK and sums[<int>BLOCK_SQUARES] > 0:
        correction = cube(min(c.sums.squares / sums[<int>BLOCK_SQUARES], 2.0))
    for i in range(BLOCK_CLOSED, BLOCK_SUMS):
        sums[i] *= correction
    if job.length == 4:
        sums[<int>BLOCK_CLOSED] *= correction
    return status


cdef int estimate_walks(Centred* c, int length, double* means, Team team) noexcept nogil:
    """Set `means` to the estimates of the BLOCK_SUMS."""
    # The copies of all the rows number under 2 n, because the row sums of squares add up to n / 1.5
    # times what earns a copy.
    cdef Replicate job = Replicate(c, length, 1, NULL, NULL, NULL,
                                   <Py_ssize_t*>allocate_bytes(c.n * (2 * sizeof(Py_ssize_t) + 12)))
    cdef Py_ssize_t k, block_rows = FIRST_BLOCK_ROWS, count = 0
    cdef double scale = c.sums.squares * (sqrt(c.sums.squares) if length == 3 else c.sums.squares)
    cdef double closed, mean = 0, squares = 0, step, excess = 0
    cdef double sums[BLOCK_SUMS]
    cdef int status = OK
    if job.members == NULL:
        return NO_MEMORY
    job.first_block = <int32_t*>(job.members + 2 * c.n)
    job.copies, job.ends = job.first_block + c.n, job.first_block + 2 * c.n
    clear(sums, BLOCK_SUMS)
    while status == OK and count < MOST_REPLICATES:
        # One block of all the rows is exact, and quicker than replicates of a few large ones.
        job.blocks = 1 if c.n <= 4 * block_rows else blocks_of(c.n, block_rows)
        status = run_replicate(&job, count, sums, team)
        count += 1
        for k in range(BLOCK_SUMS):
            means[k] = sums[k] if count == 1 else means[k] + (sums[k] - means[k]) / count
        closed = sums[<int>BLOCK_CLOSED] / scale
        step = closed - mean
        mean += step / count
        squares += step * (closed - mean)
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
    means[<int>BLOCK_CLOSED] = mean * scale
    c.unsettled |= excess > 1
    release(job.members)
    return status


cdef int estimate_triple(Centred* c, Team team) noexcept nogil:
    cdef double means[BLOCK_SUMS]
    cdef int status = estimate_walks(c, 3, means, team)
    if status == OK:
        c.sums.triple = means[<int>BLOCK_CLOSED]
    return status


cdef int estimate_cycles(Centred* c, Team team) noexcept nogil:
    """After the entrywise fourth-order sums, the rest of them."""
    cdef double means[BLOCK_SUMS]
    cdef FourthSums* sums = &c.sums.fourth
    cdef int status = estimate_walks(c, 4, means, team)
    if status == OK:
        sums.cycles, sums.paths = means[<int>BLOCK_CLOSED] + retraced(sums), means[<int>BLOCK_PATHS]
        sums.weighted_triples[:] = [means[<int>BLOCK_A_TRIPLE], means[<int>BLOCK_B_TRIPLE]]
    return status
