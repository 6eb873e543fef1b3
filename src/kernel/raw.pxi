# A view's raw entries: by tile, by column, one by one, and as row means.

cdef double FAINT = 1e-100  # row means under this may have lost entries to the floor of exp

cdef struct RowSumming:
    const KernelView* view
    double* triangle


cdef inline void make_raw_tile(const KernelView* view, const Tile* tile, double* scratch,
                               double* out, double* row_sums) noexcept nogil:
    cdef const double* values = metric_tile(&view.metric, tile, scratch)
    if view.value_map == NULL:
        simd.transform(tile, &view.profile, values, out, row_sums)
        return
    simd.transform(tile, &MASK_ONLY, values, out, NULL)  # so that the map meets no stray values
    view.value_map(&view.profile, out, tile.width * PANEL)
    simd.transform(tile, &MASK_ONLY, out, out, row_sums)


cdef inline void raw_tile(const KernelView* view, const Tile* tile, double* out) noexcept nogil:
    make_raw_tile(view, tile, out, out, NULL)


cdef inline void apply_profile(const KernelView* view, double* values,
                               Py_ssize_t count) noexcept nogil:
    if view.value_map == NULL:
        simd.map(&view.profile, values, count)
    else:
        view.value_map(&view.profile, values, count)


cdef inline void raw_column(const KernelView* view, Py_ssize_t point, Py_ssize_t first,
                            Py_ssize_t count, double* out) noexcept nogil:
    """One point against whole panels of rows. The padding is not masked."""
    metric_column(&view.metric, point, first, count, out)
    apply_profile(view, out, count)


cdef void raw_entries(const KernelView* view, Py_ssize_t row, const int32_t* others,
                      Py_ssize_t count, double* out) noexcept nogil:
    """One row against any others. `out` has room for whole panels."""
    cdef Py_ssize_t k, padded = blocks_of(count, FEATURE_STEP) * FEATURE_STEP
    for k in range(count):
        out[k] = metric_entry(&view.metric, row, others[k])
    for k in range(count, padded):
        out[k] = 0
    apply_profile(view, out, padded)


cdef void add_row_sums(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef RowSumming* job = <RowSumming*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef double* scratch = aligned(buffer)
    make_raw_tile(job.view, tile, scratch,
                  scratch if job.triangle == NULL else stored_tile(job.triangle, tile), sums)


cdef int average_rows(const KernelView* view, double* triangle, double* means,
                      Team team) noexcept nogil:
    cdef const Points* points = view.metric.points
    cdef RowSumming job = RowSumming(view, triangle)
    cdef int status = reduce_tiles(add_row_sums, &job, points.n, metric_work(&view.metric), means,
                                   points.padded, team)
    if status == OK:
        simd.add_scaled(means, 1.0 / (points.n - 1), means, 0, means, 0, points.n)
    return status


cdef int find_row_means(KernelView* view, double* triangle, double* means,
                        Team team) noexcept nogil:
    """Find the raw rows' off-diagonal means, and store the raw tiles unless `triangle` is NULL.

    If all entries turn out to be tiny, the view is rescaled so that the nearest pair gets 1.
    """
    cdef Py_ssize_t padded = view.metric.points.padded
    cdef Selected nearest
    cdef int status = average_rows(view, triangle, means, team)
    view.metric.stored = NULL
    if (status != OK or view.kind.exponent_at == NULL or view.profile.offset != 0
            or not simd.largest(means, padded) < FAINT):
        return status
    status = select_distance(&view.metric, smallest_rank, &nearest, team)
    if status != OK:
        return status
    view.profile.shift = view.profile.rate * view.kind.exponent_at(nearest.value)
    view.scaling.amplitude = exp2(-view.profile.shift)
    if view.profile.shift > 1e12:  # no digit of the exponent is left: K is the identity
        clear(means, padded)
        return OK
    return average_rows(view, triangle, means, team)


cdef int find_remoteness(const KernelView* view, double* out, Team team) noexcept nogil:
    """How far each row is from the bulk. It never depends on a row's place: if x and y both
    took their first rows as pivots, that alone would make them look dependent."""
    cdef const Points* points = view.metric.points
    cdef int status = OK
    clear(out, points.padded)
    if points.form == LABEL_ROWS:
        status = rarity_of_labels(points, out)
    elif points.form == GRAM_MATRIX:
        status = average_rows(view, NULL, out, team)
        simd.add_scaled(out, -1, out, 0, out, simd.largest(out, points.padded), points.n)
    else:
        distances_to_mean(points, out)
    return status
