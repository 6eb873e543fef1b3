# What two rows give before any kernel is applied: a distance, an inner product or a mismatch.

cdef enum:
    DEPTH_CHUNK = 192

cdef struct Metric:
    const Points* points
    int kind  # a METRIC_ of kernels.h. A matrix gives its entries, whatever this says.
    bint by_products  # -d^2 / 2 is found from inner products and the points' distance_bias
    double* stored  # a borrowed triangle that holds every value, or NULL


cdef inline Metric plain_metric(const Points* points, int kind) noexcept nogil:
    return Metric(points, kind, False, NULL)


cdef inline Metric quickest_distances(const Points* points) noexcept nogil:
    """Inner products take half the work of differences, where the points allow them. They lose
    digits between near rows far from the mean, which matters to a narrow or pointed kernel."""
    return Metric(points, METRIC_DIFFERENCE, points.distance_bias != NULL, NULL)


cdef inline double metric_work(const Metric* metric) noexcept nogil:
    """Rough nanoseconds for one value, with a kernel applied to it."""
    return 1 if metric.stored != NULL else 1 + 0.05 * metric.points.p


cdef inline void compare_rows(const Metric* metric, const Tile* tile, Py_ssize_t first,
                              Py_ssize_t depth, double* out) noexcept nogil:
    """The metric over `depth` coordinates from `first` on. All but the first chunk add to out."""
    cdef Panels chunk = metric.points.panels
    chunk.data += first * PANEL
    simd.pair_tile(tile, METRIC_PRODUCT if metric.by_products else metric.kind, chunk, chunk, depth,
                   metric.points.distance_bias if metric.by_products else NULL,
                   LOWER_ONLY + (ACCUMULATE if first else 0), out)


cdef const double* metric_tile(const Metric* metric, const Tile* tile,
                               double* scratch) noexcept nogil:
    cdef const Points* points = metric.points
    cdef Py_ssize_t i, j
    if metric.stored != NULL:
        return stored_tile(metric.stored, tile)
    if points.form != GRAM_MATRIX:
        compare_rows(metric, tile, 0, points.p, scratch)
        return scratch
    clear(scratch, tile.width * PANEL)
    for i in range(min(<Py_ssize_t>PANEL, points.n - tile.row)):
        for j in range(min(tile.width, tile.row + i - tile.column)):
            scratch[j * PANEL + i] = matrix_entry(points, tile.row + i, tile.column + j)
    return scratch


cdef inline void metric_column(const Metric* metric, Py_ssize_t point, Py_ssize_t first,
                               Py_ssize_t count, double* out) noexcept nogil:
    """One point against whole panels of rows. Distances keep their last digits here."""
    cdef const Points* points = metric.points
    cdef Py_ssize_t i
    if points.form != GRAM_MATRIX:
        simd.point_column(metric.kind, points.panels, points.p, point, first, count, out)
        return
    for i in range(count):
        out[i] = matrix_entry(points, first + i, point) if first + i < points.n else 0


cdef int store_metric_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Metric* metric = <const Metric*>context
    cdef Py_ssize_t k, row, n = metric.points.n, p = metric.points.p
    cdef Py_ssize_t strips = blocks_of(n, STRIP_ROWS), top = index // strips * STRIP_ROWS
    cdef Tile tile = Tile(0, index % strips * TILE_WIDTH, 0, n)
    if tile.column > top:
        return OK
    for k from 0 <= k < p by DEPTH_CHUNK:
        for row from top <= row < min(top + STRIP_ROWS, n) by PANEL:
            tile.row = row
            tile.width = min(<Py_ssize_t>TILE_WIDTH, row + PANEL - tile.column)
            compare_rows(metric, &tile, k, min(<Py_ssize_t>DEPTH_CHUNK, p - k),
                         stored_tile(metric.stored, &tile))
    return OK


cdef int store_metric(Metric* metric, double* triangle, Team team) noexcept nogil:
    """Fill the triangle with the metric, taking wide rows a cache-sized chunk at a time."""
    cdef Py_ssize_t n = metric.points.n, strips = blocks_of(n, STRIP_ROWS)
    metric.stored = triangle
    return run_tasks(store_metric_block, metric, strips * strips, 0.025 * n * n * metric.points.p,
                     team)


cdef inline double metric_entry(const Metric* metric, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const Points* points = metric.points
    cdef double a, b, total = 0
    cdef Py_ssize_t k
    if points.form == GRAM_MATRIX:
        return matrix_entry(points, i, j)
    for k in range(points.p):
        a, b = point_at(points.panels, i, k)[0], point_at(points.panels, j, k)[0]
        if metric.kind == METRIC_PRODUCT:
            total += a * b
        elif metric.kind == METRIC_DIFFERENCE:
            total -= 0.5 * (a - b) * (a - b)
        elif a != b:
            total -= 0.5
    return total
