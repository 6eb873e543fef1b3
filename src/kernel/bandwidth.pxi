# The bandwidth rules. Distances here are in the points' units, and view.bandwidth in the data's.

cdef double LOG2_E = 1.4426950408889634
cdef double DHSIC_FALLBACK_SIGMA = 0.001

cdef struct InnerProducts:
    const Metric* metric
    double gain
    const double* half_norms  # what turns -d^2 / 2 back into an inner product


cdef inline double fallback_bandwidth(const KernelChoice* choice) noexcept nogil:
    """What stands wherever the data give no bandwidth."""
    if choice.rule == FIXED:
        return choice.sigma
    return DHSIC_FALLBACK_SIGMA if choice.rule == DHSIC else 1


cdef void add_squared_products(void* context, const Tile* tile, double* total) noexcept nogil:
    cdef InnerProducts* job = <InnerProducts*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef double* products = aligned(buffer)
    simd.shift_tile(tile, metric_tile(job.metric, tile, products), job.gain, job.half_norms, NULL,
                    products)
    total[0] += 2 * simd.dot(products, products, tile.width * PANEL)


cdef int sum_squared_products(const Metric* metric, double gain, const double* norms,
                              double* squares, Team team) noexcept nogil:
    """Of the centred points' inner products times the gain, whose diagonal is `norms`."""
    cdef const Points* points = metric.points
    cdef double* half_norms = allocate(points.padded)
    cdef InnerProducts job = InnerProducts(metric, gain, half_norms)
    if half_norms == NULL:
        return NO_MEMORY
    simd.add_scaled(half_norms, 0.5, norms, 0, norms, 0, points.n)
    cdef int status = reduce_tiles(add_squared_products, &job, points.n, metric_work(metric),
                                   squares, 1, team)
    squares[0] += simd.dot(norms, norms, points.padded)
    release(half_norms)
    return status


cdef inline double sigma_from_traces(double trace, double squares, double n) noexcept nogil:
    cdef double excess = squares - trace * trace / (n - 1)
    if excess > 1e-10 * squares:
        return sqrt(sqrt(2 * excess / ((n + 1) * (n - 2))))
    return sqrt(trace / (n - 1))  # equidistant points: the rule gives zero, so use their variance


cdef int trace_sigma(const Metric* metric, double trace, double* sigma, Team team) noexcept nogil:
    """The trace rule, from the covariance or from the rows' inner products."""
    cdef const Points* points = metric.points
    cdef double squares = 0
    cdef int status = OK
    if points.p == 1:
        squares = trace * trace
    elif metric.stored != NULL or points.p > points.n or points.form == GRAM_MATRIX:
        status = sum_squared_products(metric, 1, points.square_norms, &squares, team)
    else:
        status = cross_product_norm(points.panels, points.p, points.panels, points.p,
                                    points.padded, &squares, team)
    sigma[0] = sigma_from_traces(trace, squares, points.n)
    return status


cdef int find_scatter(const Points* points, double* scatter) noexcept nogil:
    """The sum of the squared distances from the mean point."""
    if points.square_norms != NULL:
        scatter[0] = simd.total(points.square_norms, points.padded)
        return OK
    cdef double* distances = allocate(points.padded)
    if distances == NULL:
        return NO_MEMORY
    distances_to_mean(points, distances)
    scatter[0] = simd.total(distances, points.padded)
    release(distances)
    return OK


cdef int choose_bandwidth(KernelView* view, const KernelChoice* choice, Team team) noexcept nogil:
    cdef const Points* points = view.metric.points
    cdef double sigma = 0, scatter = 0, typical = 0  # typical is a distance between two rows
    cdef int status, rule = choice.rule
    if rule == MEDIAN or rule == DHSIC:
        status = median_distance(&view.metric, rule == DHSIC, &typical, team)
        sigma = typical if rule == MEDIAN else typical * sqrt(0.5)
    else:
        status = find_scatter(points, &scatter)
        typical = sqrt(2 * scatter / (points.n - 1))
        if status == OK and rule == TRACE:
            status = trace_sigma(&view.metric, scatter, &sigma, team)
        elif rule == SPREAD:
            sigma = choice.sigma * typical
    if sigma > 0:
        view.bandwidth = ldexp(sigma, points.exponent)
    elif rule == MEDIAN:  # the sampled rows were all equal: any narrow kernel will do
        sigma = ldexp(1, HEADROOM - 1) if points.form == SHIFTED_ROWS else 0.5
        view.bandwidth = ldexp(sigma, points.exponent)
    else:
        sigma = max(ldexp(view.bandwidth, -points.exponent), 1e-150)
    view.sigma = sigma
    view.kind.set_bandwidth(view, sigma, typical)
    return status


cdef void set_exponential(KernelView* view, int shape, double rate, double decay) noexcept nogil:
    """For a kernel that is exp(-decay) between typical rows."""
    view.profile = Profile(shape, rate, 0, 0)
    if decay < 1.5:  # entries near 1 would cancel in centring
        view.scaling.offset = view.profile.offset = 1
    view.scaling.noise *= 1 + min(decay, 1000.0)
