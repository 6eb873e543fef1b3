# One pass over two variables' centred tiles, for the sum of A * B.
#
# A variable whose own sums are still missing is centred on the way. That saves a streamed one from
# making its tiles once more. A dense one is left as the single-precision triangle that its triple
# sum reads, in the same memory, and can take part in no other test.

cdef Profile SQUARED = Profile(SHAPE_SQUARED, 0, 0, 0)

cdef struct Sweep:
    Variable* pair[2]  # the second may be NULL
    Py_ssize_t offsets[2]  # where each one's sums start, or 0 if it has them


cdef void centre_on_the_way(const Variable* v, const Tile* tile, double* entries, double* spare,
                            double* sums) noexcept nogil:
    cdef const double* raw = entries
    if v.triangle == NULL:
        raw_tile(v, tile, entries)
    else:
        raw = stored_tile(v, tile)
    simd.centre(tile, raw, v.gain, vector(v, SHIFT), vector(v, A1), vector(v, A2), entries, sums)
    if v.has_triple:
        return
    if v.triangle == NULL:
        simd.transform(tile, &SQUARED, entries, spare, sums + CENTRE_SUMS)
    else:
        simd.narrow(entries, tile.width, vector(v, WORK) + tile.row,
                    <float*>(v.triangle + panel_offset(tile.row)) + tile.column * PANEL)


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
        else:
            centre_on_the_way(job.pair[side], tile, entries, scratch + 2 * TILE_SIZE,
                              sums + job.offsets[side])
    if job.pair[1] != NULL:
        sums[0] += 2 * simd.dot(centred[0], centred[1], tile.width * PANEL)


cdef int sweep(Variable* x, Variable* y, double* product, Team team) noexcept nogil:
    cdef Sweep job
    cdef TripleSum triple
    cdef Py_ssize_t width = 8
    cdef double work = 0
    cdef double* sums
    cdef Variable* v
    cdef int side, status
    job.pair[0], job.pair[1] = x, y
    for side in range(2):
        v = job.pair[side]
        job.offsets[side] = 0 if v == NULL or v.summed else width
        if job.offsets[side]:
            width += CENTRE_SUMS + (v.padded if v.triangle == NULL else 0)
        if job.offsets[side] and v.triangle != NULL:
            triple = in_place(v)
            set_row_scales(&triple, UNIT_FOR_ANY_ENTRIES)
            v.narrowed = True
        if v != NULL:
            work += 0.25 if v.triangle != NULL else tile_work(v)
    sums = allocate(width)
    if sums == NULL:
        return NO_MEMORY
    status = reduce_tiles(sweep_tile, &job, x.n, work, sums, width, team)
    for side in range(2):
        v = job.pair[side]
        if job.offsets[side] and status == OK:
            if v.triangle == NULL:
                memcpy(vector(v, ROW_SQUARES), sums + job.offsets[side] + CENTRE_SUMS,
                       v.padded * sizeof(double))
            record_centre_sums(v, sums + job.offsets[side])
    product[0] = sums[0] if status == OK else 0
    release(sums)
    return status
