# One pass over two variables' centred tiles, for the sum of A * B. A streamed variable's own sums
# are gathered on the way if they are still missing, which saves making its tiles once more.

cdef Profile SQUARED = Profile(SHAPE_SQUARED, 0, 0, 0)

cdef struct Sweep:
    Variable* pair[2]  # the second may be NULL
    Py_ssize_t offsets[2]  # where each one's sums start, or 0 if it has them


cdef void sweep_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef Sweep* job = <Sweep*>context
    cdef double buffer[3 * TILE_SIZE + 8]
    cdef double* scratch = aligned(buffer)
    cdef double* entries
    cdef const double* centred[2]
    cdef Variable* v
    cdef int side
    for side in range(1 if job.pair[1] == NULL else 2):
        v, entries = job.pair[side], scratch + side * TILE_SIZE
        if job.offsets[side] == 0:
            centred[side] = centred_tile(v, tile, entries)
            continue
        raw_tile(v, tile, entries)
        simd.centre(tile, entries, v.gain, vector(v, SHIFT), vector(v, A1), vector(v, A2), entries,
                    sums + job.offsets[side])
        simd.transform(tile, &SQUARED, entries, scratch + 2 * TILE_SIZE,
                       sums + job.offsets[side] + CENTRE_SUMS)
        centred[side] = entries
    if job.pair[1] != NULL:
        sums[0] += 2 * simd.dot(centred[0], centred[1], tile.width * PANEL)


cdef int sweep(Variable* x, Variable* y, double* product, Team team) noexcept nogil:
    cdef Sweep job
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
            width += CENTRE_SUMS + v.padded
        if v != NULL:
            work += 0.25 if v.triangle != NULL else tile_work(v)
    sums = allocate(width)
    if sums == NULL:
        return NO_MEMORY
    status = reduce_tiles(sweep_tile, &job, x.n, work, sums, width, team)
    for side in range(2):
        if job.offsets[side] and status == OK:
            v = job.pair[side]
            memcpy(vector(v, ROW_SQUARES), sums + job.offsets[side] + CENTRE_SUMS,
                   v.padded * sizeof(double))
            record_centre_sums(v, sums + job.offsets[side])
    product[0] = sums[0] if status == OK else 0
    release(sums)
    return status
