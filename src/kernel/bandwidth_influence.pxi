# How each row moves the bandwidth that a rule chose: the error of log sigma is, to first order, the
# mean of these influence values. Each function follows its rule in bandwidth.pxi or median.pxi.

cdef struct MedianSides:
    const Metric* metric
    double middle  # a squared distance
    double tie_side  # what two equal rows count for


cdef void add_squared_product_rows(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef InnerProducts* job = <InnerProducts*>context
    cdef Profile squared = Profile(SHAPE_SQUARED, 0, 0, 0)
    cdef double buffer[TILE_SIZE + 8]
    cdef double* products = aligned(buffer)
    simd.shift_tile(tile, metric_tile(job.metric, tile, products), 1, job.half_norms, NULL,
                    products)
    simd.transform(tile, &squared, products, products, sums)


cdef int scatter_forms_by_tiles(const Metric* metric, double* forms, Team team) noexcept nogil:
    cdef const Points* points = metric.points
    cdef const double* norms = points.square_norms
    cdef double* half_norms = allocate_zeros(points.padded)
    cdef InnerProducts job = InnerProducts(metric, 1, half_norms)
    cdef Py_ssize_t i
    if half_norms == NULL:
        return NO_MEMORY
    simd.add_scaled(half_norms, 0.5, norms, 0, norms, 0, points.n)
    cdef int status = reduce_tiles(add_squared_product_rows, &job, points.n, metric_work(metric),
                                   forms, points.padded, team)
    for i in range(points.n):
        forms[i] += norms[i] * norms[i]
    release(half_norms)
    return status


cdef int scatter_forms_by_columns(const Points* points, double* forms, Team team) noexcept nogil:
    cdef Py_ssize_t row, column, count, p = points.p
    cdef Panels scatter = Panels(allocate(p * whole_panels(p)), PANEL, whole_panels(p))
    cdef double buffer[TILE_SIZE + 8]
    cdef double* product = aligned(buffer)
    cdef Tile tile
    if scatter.data == NULL:
        return NO_MEMORY
    cdef int status = cross_product(points.panels, p, points.panels, p, points.padded, scatter.data,
                                    team)
    clear(forms, points.padded)
    for row from 0 <= row < points.n by PANEL:
        if status == OK and row % DOT_ROWS == 0 and interrupted(team.interrupt):
            status = INTERRUPTED
        if status != OK:
            break
        for column from 0 <= column < p by TILE_WIDTH:
            count = min(<Py_ssize_t>TILE_WIDTH, p - column)
            tile = Tile(row, column, blocks_of(count, 8) * 8, points.n)
            simd.pair_tile(&tile, METRIC_PRODUCT, points.panels, scatter, p, NULL, 0, product)
            simd.row_products(product, point_at(points.panels, row, column),
                              points.panels.depth_step, count, forms + row)
    release(scatter.data)
    return status


cdef int trace_influence(const Metric* metric, double* out, Team team) noexcept nogil:
    """From the rule without each row in turn. That needs each row's form: the sum of its squared
    inner products with all the rows."""
    cdef const Points* points = metric.points
    cdef double n = points.n, weight = n / (n - 1), norm, squares, mean
    cdef Py_ssize_t i
    cdef int status = (scatter_forms_by_columns(points, out, team) if 0 < points.p <= points.n
                       else scatter_forms_by_tiles(metric, out, team))
    if status != OK:
        return status
    cdef double trace = simd.total(points.square_norms, points.padded)
    squares = simd.total(out, points.padded)
    for i in range(points.n):
        norm = weight * points.square_norms[i]
        out[i] = squares - 2 * weight * out[i] + norm * norm - (trace - norm) ** 2 / (n - 2)
    mean = simd.total(out, points.padded) / n
    if mean > 1e-10 * squares:  # sigma is a fourth root
        simd.add_scaled(out, -(n - 1) / (4 * mean), out, 0, out, (n - 1) / 4, points.n)
    else:
        clear(out, points.padded)
    return OK


cdef inline Py_ssize_t rank_margin(Py_ssize_t counted) noexcept nogil:
    """About two standard errors of the median's rank. As a share of the pairs it shrinks, so that
    a median which sits firmly among tied distances is seen not to move."""
    return <Py_ssize_t>(0.5 * (<double>counted) ** 0.75)


cdef Py_ssize_t under_median(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return lower_median_rank(positives, pairs) - rank_margin(positives)


cdef Py_ssize_t over_median(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return min(lower_median_rank(positives, pairs) + rank_margin(positives), positives - 1)


cdef Py_ssize_t under_dhsic(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return dhsic_rank(positives, pairs) - rank_margin(pairs)


cdef Py_ssize_t over_dhsic(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return min(dhsic_rank(positives, pairs) + rank_margin(pairs), positives - 1)


cdef void add_median_sides(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef MedianSides* job = <MedianSides*>context
    cdef Profile squared_distances = Profile(SHAPE_SCALED, -2, 0, 0)
    cdef double buffer[TILE_SIZE + 8]
    cdef double* values = aligned(buffer)
    cdef double middle = job.middle, under = -0.5 - job.tie_side, tie_side = job.tie_side
    cdef Py_ssize_t k
    simd.transform(tile, &squared_distances, metric_tile(job.metric, tile, values), values, NULL)
    for k in range(tile.width * PANEL):
        values[k] = tie_side + under * (values[k] > 0) + (values[k] > middle)
    simd.transform(tile, &MASK_ONLY, values, values, sums)


cdef int median_influence_of_all_rows(const Metric* metric, bint zeros_count, double* out,
                                      Team team) noexcept nogil:
    """A row moves the median's rank by the excess of its long distances over its short ones."""
    cdef const Points* points = metric.points
    cdef Selected under, over
    cdef int status = select_distance(metric, under_dhsic if zeros_count else under_median, &under,
                                      team)
    if status == OK:
        status = select_distance(metric, over_dhsic if zeros_count else over_median, &over, team)
    clear(out, points.padded)
    if status != OK or not 0 < under.value < over.value:
        return status
    cdef Py_ssize_t counted = points.n * (points.n - 1) // 2 if zeros_count else under.positives
    cdef double slope = points.n * (log(over.value) - log(under.value)) / (4 * rank_margin(counted))
    cdef MedianSides job = MedianSides(metric, sqrt(under.value) * sqrt(over.value),
                                       -0.5 if zeros_count else 0)
    status = reduce_tiles(add_median_sides, &job, points.n, 1 + metric_work(metric), out,
                          points.padded, team)
    simd.add_scaled(out, slope, out, 0, out, -slope * simd.total(out, points.padded) / points.n,
                    points.n)
    return status


cdef int median_influence(const Metric* metric, bint zeros_count, double* out,
                          Team team) noexcept nogil:
    """Rows that the rule did not sample have none, and the others have that much more."""
    cdef Py_ssize_t i, n = metric.points.n
    cdef Points part
    cdef Metric sampled = plain_metric(&part, METRIC_DIFFERENCE)
    if n <= MEDIAN_ROWS:
        return median_influence_of_all_rows(metric, zeros_count, out, team)
    cdef Py_ssize_t* rows = fixed_random_rows(n, MEDIAN_ROWS)
    cdef double* values = allocate(whole_panels(MEDIAN_ROWS))
    cdef int status = NO_MEMORY
    if rows != NULL and values != NULL:
        status = take_points(metric.points, rows, MEDIAN_ROWS, &part)
        status = status or median_influence_of_all_rows(&sampled, zeros_count, values, team)
        release_points(&part)
    if status == OK:
        clear(out, metric.points.padded)
        for i in range(MEDIAN_ROWS):
            out[rows[i]] = values[i] * n / <double>MEDIAN_ROWS
    release(values)
    release(rows)
    return status


cdef int find_bandwidth_influence(const KernelView* view, int rule, double* out,
                                  Team team) noexcept nogil:
    """Fill a padded row. The view's points are not all equal, and were loaded for this rule."""
    cdef Points numbers = without_labels(view.metric.points)
    cdef Metric metric = view.metric
    metric.points = &numbers
    if rule == TRACE:
        return trace_influence(&metric, out, team)
    return median_influence(&metric, rule == DHSIC, out, team)
