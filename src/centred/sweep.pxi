# The sum of A * B, for two variables in any forms that have tiles.

cdef Profile SQUARED = Profile(SHAPE_SQUARED, 0, 0, 0)

cdef enum:
    SWEEP_PRODUCT_ROOM = 8  # the product has a cache line at the start of the sums

cdef struct Sweep:
    const Centred* pair[2]  # the second may be NULL
    Py_ssize_t offsets[2]  # where each one's sums start, or 0 if it has them
    bint for_triple[2]  # whether to leave what its triple sum will read


cdef void keep_for_triple(const Centred* c, const Tile* tile, const double* entries, double* spare,
                          double* row_squares) noexcept nogil:
    if c.form == STREAMED:
        simd.transform(tile, &SQUARED, entries, spare, row_squares)
    else:
        simd.narrow(entries, tile.width,
                    lay_out_triple(c.triangle, c.n, c.triple_scratch).scales + tile.row,
                    <float*>(c.triangle + panel_offset(tile.row)) + tile.column * PANEL)


cdef void sweep_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef Sweep* job = <Sweep*>context
    cdef double buffer[3 * TILE_SIZE + 8]
    cdef double* scratch = aligned(buffer)
    cdef double* entries
    cdef const double* centred[2]
    cdef int side
    for side in range(1 if job.pair[1] == NULL else 2):
        centred[side] = entries = scratch + side * TILE_SIZE
        if job.offsets[side] == 0:
            centred[side] = centred_tile(job.pair[side], tile, entries)
            continue
        centre_tile(job.pair[side], tile, entries, sums + job.offsets[side])
        if job.for_triple[side]:
            keep_for_triple(job.pair[side], tile, entries, scratch + 2 * TILE_SIZE,
                            sums + job.offsets[side] + CENTRE_SUMS)
    if job.pair[1] != NULL:
        sums[0] += 2 * simd.dot(centred[0], centred[1], tile.width * PANEL)


cdef int run_sweep(Sweep* job, double* sums, Py_ssize_t width, Team team) noexcept nogil:
    cdef double work = tile_work(job.pair[0])
    if job.pair[1] != NULL:
        work += tile_work(job.pair[1])
    return reduce_tiles(sweep_tile, job, job.pair[0].n, work, sums, width, team)


cdef int matrix_product(const Centred* x, const Centred* y, double* product,
                        Team team) noexcept nogil:
    """For variables that have their second-order sums."""
    cdef Sweep job
    cdef int status
    product[0] = 0
    if x.flat or y.flat:
        return OK
    if x.form != FACTOR or y.form != FACTOR:
        memset(&job, 0, sizeof(Sweep))
        job.pair[0], job.pair[1] = x, y
        return run_sweep(&job, product, 1, team)
    status = cross_product_norm(x.factor, x.rank, y.factor, y.rank, x.padded, product, team)
    product[0] += factor_correction(x, y, simd.dot(x.row_norms, y.row_norms, x.padded))
    return status


cdef int give_up_triangle(Centred* c, bint for_triple) noexcept nogil:
    c.form = USED_UP
    if not for_triple:
        return OK
    c.triple_scratch = allocate(triple_scratch_size(c.n))
    if c.triple_scratch == NULL:
        return NO_MEMORY
    cdef TripleSum triple = lay_out_triple(c.triangle, c.n, c.triple_scratch)
    set_row_scales(&triple, UNIT_FOR_ANY_ENTRIES)
    return OK


cdef int use_up_for_product(Centred* x, Centred* y, int needs, double* product,
                            Team team) noexcept nogil:
    """As matrix_product, but a variable that lacks its sums is centred in the same pass.

    That saves a stream from making its tiles once more, and a triangle from two passes through
    memory. But a raw triangle is then USED_UP, and fit for nothing but finish_sums. A variable that
    has its sums is only read. With a y of NULL, this just centres x.
    """
    if y != NULL and (x.flat or y.flat or not (lacks(x, SECOND_ORDER) or lacks(y, SECOND_ORDER))):
        return matrix_product(x, y, product, team)
    cdef Sweep job
    cdef Py_ssize_t width = SWEEP_PRODUCT_ROOM
    cdef Centred* c
    cdef int side
    for side in range(2):
        job.pair[side] = c = y if side else x
        job.offsets[side] = width if c != NULL and lacks(c, SECOND_ORDER) else 0
        if job.offsets[side]:
            job.for_triple[side] = lacks(c, needs & THIRD_ORDER)
            width += CENTRE_SUMS + (c.padded if c.form == STREAMED else 0)
            if c.form == RAW_TRIANGLE and give_up_triangle(c, job.for_triple[side]) != OK:
                return NO_MEMORY
    cdef double* sums = allocate(width)
    cdef int status = NO_MEMORY if sums == NULL else run_sweep(&job, sums, width, team)
    for side in range(2):
        c = y if side else x
        if job.offsets[side] and status == OK:
            if c.form == STREAMED:
                memcpy(c.row_squares, sums + job.offsets[side] + CENTRE_SUMS,
                       c.padded * sizeof(double))
            record_centre_sums(c, sums + job.offsets[side])
    product[0] = sums[0] if status == OK else 0
    release(sums)
    return status


cdef double vector_product(const Centred* x, const Centred* y, bint biased) noexcept nogil:
    """What T_n, or Gretton's biased statistic, adds to the sum of A * B."""
    if biased:
        return (1 - 2.0 / x.n) * simd.dot(x.biased_diagonal, y.biased_diagonal, x.padded)
    return simd.dot(x.a1, y.a1, x.padded) + simd.dot(x.a2, y.a2, x.padded)
