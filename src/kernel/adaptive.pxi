# The adaptive kernel sees a variable in three ways, and docs/adaptive.md defines them. These are
# the Gaussian ones. A single column has cosine series in their place: see factor/series.pxi.

cpdef enum:
    # The views
    WIDE = 0  # the median rule
    NARROW = 1  # the wide kernel, squared several times
    RANKED = 2  # on each column's normal scores
    VIEWS = 3
    FINE_VIEWS = 3  # which follow those, if they are asked for
    MOST_VIEWS = 6
    ONLY_VIEW = -1  # of labels, and of a variable under any other kernel

cdef enum:
    FEWEST_SQUARINGS = 3
    MOST_SQUARINGS = 8
    MOST_PLAIN_COLUMNS = 64  # up to here the trace rule is no narrower than the fewest squarings
    NARROWING_ROWS = 2048

cdef double RANKED_SHARE = sqrt(1 / 8.0)


cdef double narrow_rank(Py_ssize_t n, Py_ssize_t p) noexcept nogil:
    return gaussian_rank(n, p) * 2.5 ** min(p, 8)


cdef KernelKind NARROW_GAUSSIAN = kernel_kinds[0]
NARROW_GAUSSIAN.expected_rank = narrow_rank
cdef KernelKind SQUARED_GAUSSIAN = NARROW_GAUSSIAN
SQUARED_GAUSSIAN.exponent_at = NULL  # its profile cannot be shifted, and never needs it


cdef int squarings_to_trace_rule(const Metric* metric, double sigma, double* squarings,
                                 Team team) noexcept nogil:
    cdef const Points* points = metric.points
    cdef double* norms = allocate(points.padded)
    cdef double scatter, squares = 0
    cdef double n = points.n
    cdef KernelView plain
    if norms == NULL:
        return NO_MEMORY
    # The centred points' square norms follow from the mean distances.
    plain.metric, plain.profile, plain.value_map = metric[0], MASK_ONLY, NULL
    cdef int status = average_rows(&plain, NULL, norms, team)
    scatter = -(n - 1) * simd.total(norms, points.padded) / n
    simd.add_scaled(norms, -2 * (n - 1) / n, norms, 0, norms, -scatter / n, points.n)
    if status == OK and scatter > 0:  # as the unit, it keeps the fourth powers in range
        simd.add_scaled(norms, 1 / scatter, norms, 0, norms, 0, points.n)
        status = sum_squared_products(metric, 1 / scatter, norms, &squares, team)
        squarings[0] = 2 * log2(sigma / sqrt(scatter) / sigma_from_traces(1, squares, points.n))
    release(norms)
    return status


cdef int count_squarings(const KernelView* wide, int* count, Team team) noexcept nogil:
    """Enough to bring the wide kernel to the trace rule's width, which many columns make narrow."""
    cdef Points part, numbers = without_labels(wide.metric.points)
    cdef Metric metric = Metric(&numbers, METRIC_DIFFERENCE, False, wide.metric.stored)
    cdef Py_ssize_t* rows = NULL
    cdef double squarings = 0
    cdef int status = OK
    count[0], part.block = FEWEST_SQUARINGS, NULL
    if 0 < numbers.p <= MOST_PLAIN_COLUMNS:
        return OK
    if numbers.n > NARROWING_ROWS and numbers.p > 0 and metric.stored == NULL:
        rows, metric.points = fixed_random_rows(numbers.n, NARROWING_ROWS), &part
        status = NO_MEMORY if rows == NULL else take_points(&numbers, rows, NARROWING_ROWS, &part)
    status = status or squarings_to_trace_rule(&metric, wide.sigma, &squarings, team)
    count[0] = <int>fmin(fmax(floor(squarings + 0.5), FEWEST_SQUARINGS), MOST_SQUARINGS)
    release_points(&part)
    release(rows)
    return status


cdef void narrow_view(KernelView* view, const KernelView* wide, int squarings,
                      double* wide_tiles) noexcept nogil:
    """Given the wide view's raw triangle, this one's row means need no distance and no exp."""
    cdef double share = sqrt(ldexp(1, -squarings))
    view[0] = wide[0]
    view.kind, view.metric.stored = &NARROW_GAUSSIAN, NULL
    view.bandwidth, view.sigma = wide.bandwidth * share, wide.sigma * share
    view.scaling = Scaling(0, 1, 0, NULL, False, 0, 1e-13)
    gaussian_bandwidth(view, view.sigma, wide.sigma)
    if wide_tiles != NULL and wide.scaling.offset == 1:
        view.kind, view.metric.stored = &SQUARED_GAUSSIAN, wide_tiles
        view.profile = Profile(SHAPE_POWER, squarings, exp2(-500 * share * share), 0)
