# The fourth-order sums from tiles of A: one entrywise pass, and then C = A A strip by strip.
#
# C takes n^3 / 2 multiply-adds, three times the triple sum's, and is never stored. It is in single
# precision, with the rows dithered as in triple.pxi.

cdef struct Squaring:
    const Centred* centred
    const double* path_weights  # or NULL
    # Either the whole matrix in single precision, as panels with row i times scales[i]; or, for a
    # few rows, in double precision; or neither, if only the entrywise sums are wanted.
    float* floats
    double* doubles
    double* scales
    double* unscales


cdef void keep_both_ways(const Squaring* job, const Tile* tile,
                         const double* entries) noexcept nogil:
    cdef Py_ssize_t k, left
    cdef double buffer[PANEL * PANEL + 8]
    cdef double* mirrored = aligned(buffer)
    cdef int32_t lanes[PANEL]
    for k in range(PANEL):
        lanes[k] = <int32_t>k
    keep_block(job, tile.row, tile.column, entries, tile.width)
    for left from tile.column <= left < tile.column + tile.width by PANEL:
        k = (left - tile.column) * PANEL
        simd.draw_panel(entries + k, PANEL, lanes, PANEL, PANEL, mirrored)
        if left == tile.row:
            simd.add_scaled(mirrored, 1, mirrored, 1, entries + k, 0, PANEL * PANEL)
        keep_block(job, left, tile.row, mirrored, PANEL)


cdef inline void keep_block(const Squaring* job, Py_ssize_t row, Py_ssize_t column,
                            const double* entries, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t at = row * job.centred.padded + column * PANEL
    if job.floats != NULL:
        simd.narrow(entries, width, job.scales + row, job.floats + at)
    else:
        memcpy(job.doubles + at, entries, width * PANEL * sizeof(double))


cdef void add_entry_sums(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef const Squaring* job = <const Squaring*>context
    cdef const Centred* c = job.centred
    cdef double buffer[TILE_SIZE + 8]
    cdef const double* entries = centred_tile(c, tile, aligned(buffer))
    cdef double* rows[3]
    cdef int k
    for k in range(3):
        rows[k] = sums + ENTRY_SUMS + k * c.stride
    simd.entry_sums(tile, entries, c.a1, c.a2, rows, sums)
    if job.floats != NULL or job.doubles != NULL:
        keep_both_ways(job, tile, entries)


cdef void add_square_sums(const Squaring* job, Py_ssize_t row, const float* products,
                          double* sums) noexcept nogil:
    """For one panel of rows, whose part of C is in `products` unless it is found here."""
    cdef const Centred* c = job.centred
    cdef Panels whole = Panels(job.doubles, PANEL * c.padded, PANEL)
    cdef double buffer[2 * TILE_SIZE + 8]
    cdef double* squared = aligned(buffer)
    cdef Py_ssize_t column
    cdef Tile tile
    for column from 0 <= column < row + PANEL by TILE_WIDTH:
        tile = Tile(row, column, min(<Py_ssize_t>TILE_WIDTH, row + PANEL - column), c.n)
        if products == NULL:
            simd.pair_tile(&tile, METRIC_PRODUCT, whole, whole, c.n, NULL, LOWER_ONLY, squared)
        else:
            simd.widen_tile(&tile, products + column * PANEL, job.unscales, squared)
        simd.square_sums(&tile, centred_tile(c, &tile, squared + TILE_SIZE), squared, c.a1, c.a2,
                         job.path_weights, sums)


cdef int sum_square_strip(void* context, Py_ssize_t index, Py_ssize_t strips, double* sums,
                          Team team) noexcept nogil:
    cdef const Squaring* job = <const Squaring*>context
    cdef Py_ssize_t row, padded = job.centred.padded, end = padded - index * TRIPLE_STRIP
    cdef Py_ssize_t first = max(0, end - TRIPLE_STRIP)
    if job.floats == NULL:
        for row from first <= row < end by PANEL:
            add_square_sums(job, row, NULL, sums)
        return OK
    cdef float* products = <float*>allocate(TRIPLE_STRIP * padded // 2)
    if products == NULL:
        return NO_MEMORY
    for row from first <= row < end by PANEL:
        memset(products + (row - first) * padded, 0, end * PANEL * sizeof(float))
    simd.square_strip(job.floats, padded, first, end, job.centred.n, products)
    for row from first <= row < end by PANEL:
        add_square_sums(job, row, products + (row - first) * padded, sums)
    release(products)
    return OK


cdef int find_entry_sums(Squaring* job, FourthSums* out, Team team) noexcept nogil:
    """All the sums that need no C."""
    cdef const Centred* c = job.centred
    cdef double* sums = allocate(ENTRY_SUMS + ROW_VECTORS * c.stride)
    if sums == NULL:
        return NO_MEMORY
    cdef int status = reduce_tiles(add_entry_sums, job, c.n, 1 + tile_work(c), sums,
                                   ENTRY_SUMS + 3 * c.stride, team)
    if status == OK:
        out.fourths = 2 * sums[<int>ENTRY_FOURTHS]
        out.weighted_cubes[:] = [2 * sums[<int>ENTRY_A_CUBES], 2 * sums[<int>ENTRY_B_CUBES]]
        out.square_forms[:] = [
            2 * sums[<int>ENTRY_AA], 2 * sums[<int>ENTRY_AB], 2 * sums[<int>ENTRY_BB]
        ]
        status = sum_row_vectors(c, sums + ENTRY_SUMS, out, team)
    release(sums)
    return status


cdef int square_by_tiles(const Centred* c, const double* path_weights, FourthSums* out,
                         double* triple, Team team) noexcept nogil:
    """All the fourth-order sums, and the triple sum with them."""
    cdef bint narrow = c.n > LARGEST_DOUBLE_TRIPLE
    cdef Py_ssize_t i, size = c.padded * c.padded // (2 if narrow else 1)
    cdef double unit = sqrt(c.sums.squares) / c.n
    cdef double sums[SQUARE_SUMS]
    cdef double* block = allocate(size + 2 * c.padded)
    if block == NULL:
        return NO_MEMORY
    cdef Squaring job = Squaring(c, path_weights, NULL, NULL, block + size, block + size + c.padded)
    if narrow:
        job.floats = <float*>block
        for i in range(c.padded):
            job.unscales[i] = unit * dither(i)
            job.scales[i] = 1 / job.unscales[i]
    else:
        job.doubles = block
    cdef int status = find_entry_sums(&job, out, team)
    status = status or reduce_slots(sum_square_strip, &job, blocks_of(c.padded, TRIPLE_STRIP),
                                    0.012 * cube(c.n), sums, SQUARE_SUMS, team)
    if status == OK:
        out.cycles = 2 * sums[<int>SQUARE_CYCLES] + out.row_square_squares
        out.paths, triple[0] = 2 * sums[<int>SQUARE_PATHS], 2 * sums[<int>SQUARE_TRIPLE]
        out.weighted_triples[:] = [2 * sums[<int>SQUARE_A_TRIPLE], 2 * sums[<int>SQUARE_B_TRIPLE]]
    release(block)
    return status
