# Sums of A * B, for variables in any forms that have tiles.

cdef Profile SQUARED = Profile(SHAPE_SQUARED, 0, 0, 0)

cdef enum:
    MOST_SWEPT = 12
    SWEEP_PRODUCT_ROOM = 16  # the products have two cache lines at the start of the sums

cdef struct Sweep:
    int count, product_count
    Centred* members[MOST_SWEPT]
    Py_ssize_t offsets[MOST_SWEPT]  # where each one's sums start, or 0 if it has them
    bint for_triple[MOST_SWEPT]  # whether to leave what its triple sum will read
    int factors[SWEEP_PRODUCT_ROOM][2]  # the two members of each product


cdef inline int add_to_sweep(Sweep* job, const Centred* c) noexcept nogil:
    """Return its number. Only use_up_for_products ever writes to a member."""
    job.members[job.count], job.offsets[job.count] = <Centred*>c, 0
    job.count += 1
    return job.count - 1


cdef inline void add_product(Sweep* job, int first, int second) noexcept nogil:
    job.factors[job.product_count][0], job.factors[job.product_count][1] = first, second
    job.product_count += 1


cdef inline void begin_sweep(Sweep* job, const Centred* x, const Centred* y) noexcept nogil:
    """For their product, or with a y of NULL for x alone."""
    job.count = job.product_count = 0
    add_to_sweep(job, x)
    if y != NULL:
        add_product(job, 0, add_to_sweep(job, y))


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
    cdef double buffer[(MOST_SWEPT + 1) * TILE_SIZE + 8]
    cdef double* scratch = aligned(buffer)
    cdef double* entries
    cdef const double* centred[MOST_SWEPT]
    cdef int k
    for k in range(job.count):
        centred[k] = entries = scratch + k * TILE_SIZE
        if job.offsets[k] == 0:
            centred[k] = centred_tile(job.members[k], tile, entries)
            continue
        centre_tile(job.members[k], tile, entries, sums + job.offsets[k])
        if job.for_triple[k]:
            keep_for_triple(job.members[k], tile, entries, scratch + job.count * TILE_SIZE,
                            sums + job.offsets[k] + CENTRE_SUMS)
    for k in range(job.product_count):
        sums[k] += 2 * simd.dot(centred[job.factors[k][0]], centred[job.factors[k][1]],
                                tile.width * PANEL)


cdef int run_sweep(Sweep* job, double* sums, Py_ssize_t width, Team team) noexcept nogil:
    cdef double work = 0
    cdef int k
    for k in range(job.count):
        work += tile_work(job.members[k])
    return reduce_tiles(sweep_tile, job, job.members[0].n, work, sums, width, team)


cdef int matrix_product(const Centred* x, const Centred* y, double* product,
                        Team team) noexcept nogil:
    """For variables that have their second-order sums."""
    cdef Sweep job
    cdef int status
    product[0] = 0
    if x.flat or y.flat:
        return OK
    if x.form != FACTOR or y.form != FACTOR:
        begin_sweep(&job, x, y)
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


cdef int use_up_for_products(Sweep* job, int needs, double* products, Team team) noexcept nogil:
    """Find the products, and centre in the same pass each member that lacks its sums.

    That saves a stream from making its tiles once more, and a triangle from two passes through
    memory. But a raw triangle is then USED_UP, and fit for nothing but finish_sums. A member that
    has its sums is only read.
    """
    cdef Py_ssize_t width = SWEEP_PRODUCT_ROOM
    cdef Centred* c
    cdef int k
    for k in range(job.count):
        c = job.members[k]
        if lacks(c, SECOND_ORDER):
            job.offsets[k], job.for_triple[k] = width, lacks(c, needs & THIRD_ORDER)
            width += CENTRE_SUMS + (c.padded if c.form == STREAMED else 0)
            if c.form == RAW_TRIANGLE and give_up_triangle(c, job.for_triple[k]) != OK:
                return NO_MEMORY
    cdef double* sums = allocate(width)
    cdef int status = NO_MEMORY if sums == NULL else run_sweep(job, sums, width, team)
    for k in range(job.count if status == OK else 0):
        c = job.members[k]
        if job.offsets[k]:
            if c.form == STREAMED:
                memcpy(c.row_squares, sums + job.offsets[k] + CENTRE_SUMS,
                       c.padded * sizeof(double))
            record_centre_sums(c, sums + job.offsets[k])
    if status == OK:
        memcpy(products, sums, job.product_count * sizeof(double))
    release(sums)
    return status


cdef int use_up_for_product(Centred* x, Centred* y, int needs, double* product,
                            Team team) noexcept nogil:
    """As matrix_product, by use_up_for_products. With a y of NULL, this just centres x."""
    cdef Sweep job
    if y != NULL and (x.flat or y.flat or not (lacks(x, SECOND_ORDER) or lacks(y, SECOND_ORDER))):
        return matrix_product(x, y, product, team)
    begin_sweep(&job, x, y)
    return use_up_for_products(&job, needs, product, team)


cdef double vector_product(const Centred* x, const Centred* y, bint biased) noexcept nogil:
    """What T_n, or Gretton's biased statistic, adds to the sum of A * B."""
    if biased:
        return (1 - 2.0 / x.n) * simd.dot(x.biased_diagonal, y.biased_diagonal, x.padded)
    return simd.dot(x.a1, y.a1, x.padded) + simd.dot(x.a2, y.a2, x.padded)
