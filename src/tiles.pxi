# A variable's tiles at each stage (metric, raw kernel, centred), stored or made on demand.

cdef enum:
    DEPTH_CHUNK = 192

cdef Profile MASK_ONLY = Profile(SHAPE_SCALED, 1, 0, 0)


cdef inline double* aligned(double* buffer) noexcept nogil:
    """The first cache line in a stack buffer that has 8 doubles to spare."""
    return <double*>((<size_t>buffer + 63) & ~<size_t>63)


cdef inline double* stored_tile(const Variable* v, const Tile* tile) noexcept nogil:
    return v.triangle + panel_offset(tile.row) + tile.column * PANEL


cdef inline bint has_distance_bias(const Variable* v) noexcept nogil:
    return v.metric == METRIC_PRODUCT and v.source.kernel == GAUSSIAN


cdef inline const double* metric_bias(const Variable* v) noexcept nogil:
    return vector(v, NORMS) if has_distance_bias(v) else NULL


cdef inline double tile_work(const Variable* v) noexcept nogil:
    """Rough nanoseconds to make one raw entry."""
    if v.rank > 0:
        return 0.2 + 0.05 * v.rank
    if v.holds_distances or v.source.kernel == PRECOMPUTED:
        return 1
    return 1 + 0.05 * v.source.p


cdef inline double matrix_entry(const Variable* v, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return source_value(&v.source, max(i, j), min(i, j)) * v.matrix_scale - v.profile.offset


cdef const double* metric_tile(const Variable* v, const Tile* tile, double* scratch) noexcept nogil:
    cdef Py_ssize_t i, j
    if v.holds_distances:
        return stored_tile(v, tile)
    if v.source.kernel != PRECOMPUTED:
        simd.pair_tile(tile, v.metric, v.points, v.points, v.source.p, metric_bias(v), LOWER_ONLY,
                       scratch)
        return scratch
    clear(scratch, tile.width * PANEL)
    for i in range(min(<Py_ssize_t>PANEL, v.n - tile.row)):
        for j in range(min(tile.width, tile.row + i - tile.column)):
            scratch[j * PANEL + i] = matrix_entry(v, tile.row + i, tile.column + j)
    return scratch


cdef void raw_tile(const Variable* v, const Tile* tile, double* out) noexcept nogil:
    if v.rank > 0:
        simd.pair_tile(tile, METRIC_PRODUCT, v.factor, v.factor, v.rank, NULL, LOWER_ONLY, out)
    else:
        simd.transform(tile, &v.profile, metric_tile(v, tile, out), out, NULL)


cdef const double* centred_tile(const Variable* v, const Tile* tile,
                                double* scratch) noexcept nogil:
    if v.flat:
        clear(scratch, tile.width * PANEL)
    elif v.triangle != NULL:
        return stored_tile(v, tile)
    else:
        raw_tile(v, tile, scratch)
        simd.shift_tile(tile, scratch, v.gain, vector(v, SHIFT), NULL, scratch)
    return scratch


cdef int store_distance_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Variable* v = <Variable*>context
    cdef Py_ssize_t k, row, strips = blocks_of(v.n, STRIP_ROWS)
    cdef Py_ssize_t top = index // strips * STRIP_ROWS
    cdef Tile tile = Tile(0, index % strips * TILE_WIDTH, 0, v.n)
    cdef Panels chunk = v.points
    if tile.column > top:
        return OK
    for k from 0 <= k < v.source.p by DEPTH_CHUNK:
        chunk.data = v.points.data + k * PANEL
        for row from top <= row < min(top + STRIP_ROWS, v.n) by PANEL:
            tile.row = row
            tile.width = min(<Py_ssize_t>TILE_WIDTH, row + PANEL - tile.column)
            simd.pair_tile(&tile, v.metric, chunk, chunk,
                           min(<Py_ssize_t>DEPTH_CHUNK, v.source.p - k), metric_bias(v),
                           LOWER_ONLY + (ACCUMULATE if k else 0), stored_tile(v, &tile))
    return OK


cdef int store_distances(Variable* v, Team team) noexcept nogil:
    """Fill the triangle with the metric, taking wide rows a cache-sized chunk at a time."""
    cdef Py_ssize_t strips = blocks_of(v.n, STRIP_ROWS)
    v.holds_distances = True
    return run_tasks(store_distance_block, v, strips * strips, 0.025 * v.n * v.n * v.source.p, team)
