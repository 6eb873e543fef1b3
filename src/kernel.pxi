# Chooses a variable's metric, bandwidth and profile.

cdef double LOG2_E = 1.4426950408889634
cdef double DHSIC_FALLBACK_SIGMA = 0.001


cdef void add_squared_products(void* context, const Tile* tile, double* total) noexcept nogil:
    cdef Variable* v = <Variable*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef double* products = aligned(buffer)
    simd.shift_tile(tile, metric_tile(v, tile, products), 1, vector(v, WORK), NULL, products)
    total[0] += 2 * simd.dot(products, products, tile.width * PANEL)


cdef int trace_sigma(Variable* v, double* sigma, Team team) noexcept nogil:
    """The trace rule, from the covariance or from the rows' inner products."""
    cdef double* norms = vector(v, DIAGONAL)
    cdef double n = v.n, trace = simd.total(norms, v.padded), squares = 0, excess
    cdef Py_ssize_t p = v.source.p
    cdef int status = OK
    if p == 1:
        squares = trace * trace
    elif v.holds_distances or p > v.n:
        simd.add_scaled(vector(v, WORK), 0.5, norms, 0, norms, 0, v.n)
        status = reduce_tiles(add_squared_products, v, v.n, tile_work(v), &squares, 1, team)
        squares += simd.dot(norms, norms, v.padded)
    else:
        status = cross_product_norm(v.points, p, v.points, p, v.padded, &squares, team)
    excess = squares - trace * trace / (n - 1)
    if excess > 1e-10 * squares:
        sigma[0] = sqrt(sqrt(2 * excess / ((n + 1) * (n - 2))))
    else:  # equidistant points: the rule gives zero, so use the total variance
        sigma[0] = sqrt(trace / (n - 1))
    return status


cdef int choose_bandwidth(Variable* v, Team team) noexcept nogil:
    cdef const Source* source = &v.source
    cdef double sigma = 0, typical = 0, decay  # typical is a distance; all in the points' units
    cdef int status = OK
    if source.rule == MEDIAN or source.rule == DHSIC:
        status = median_distance(v, &typical, team)
        sigma = typical if source.rule == MEDIAN else typical * sqrt(0.5)
    elif source.rule == TRACE:
        typical = sqrt(2 * simd.total(vector(v, DIAGONAL), v.padded) / (v.n - 1))
        status = trace_sigma(v, &sigma, team)
    else:
        distances_to_mean(v, vector(v, WORK))
        typical = sqrt(2 * simd.total(vector(v, WORK), v.padded) / (v.n - 1))
    if sigma > 0:
        v.bandwidth = ldexp(sigma, v.exponent)
    elif source.rule == MEDIAN:  # the sampled rows were all equal: any narrow kernel will do
        sigma = ldexp(1, HEADROOM - 1)
        v.bandwidth = ldexp(sigma, v.exponent)
    else:
        sigma = max(ldexp(v.bandwidth, -v.exponent), 1e-150)
    if source.kernel == GAUSSIAN:
        v.profile = Profile(SHAPE_GAUSSIAN, LOG2_E / sigma / sigma, 0, 0)
        decay = (typical / sigma) ** 2 / 2
    else:
        v.profile = Profile(SHAPE_LAPLACIAN, LOG2_E / sigma, 0, 0)
        decay = typical / sigma
    if decay < 1.5:  # entries near 1 would cancel in centring
        v.profile.offset = 1
    v.noise *= 1 + min(decay, 1000.0)
    return status


cdef int choose_kernel(Variable* v, Team team) noexcept nogil:
    """Ready a loaded variable to give raw tiles. Its triangle, if any, may take the distances."""
    cdef const Source* source = &v.source
    cdef double* diagonal = vector(v, DIAGONAL)
    cdef bint by_median = has_bandwidth(source) and source.rule in (MEDIAN, DHSIC)
    cdef bint by_trace = has_bandwidth(source) and source.rule == TRACE
    cdef Py_ssize_t i
    cdef int status = OK
    v.metric = METRIC_DIFFERENCE
    if source.kernel == LINEAR:
        v.metric, v.profile, v.unit = METRIC_PRODUCT, MASK_ONLY, 2 * v.exponent
        v.has_diagonal = True
        v.magnitude = simd.largest(diagonal, v.padded)
    elif source.kernel == DISTANCE:
        v.profile, v.unit, v.has_diagonal = Profile(SHAPE_DISTANCE, 0, 0, 0), v.exponent, True
        for i in range(v.n):
            diagonal[i] = sqrt(diagonal[i])
    elif source.kernel == DISCRETE:
        v.metric, v.profile = METRIC_MISMATCH, Profile(SHAPE_MATCH, 0, 0, 0)
    elif source.kernel == GAUSSIAN and by_trace and source.p > 2:
        # Inner products take half the work of differences. They lose digits between near rows
        # far from the mean, which matters only to a kernel that is narrower than this rule's.
        v.metric = METRIC_PRODUCT
        simd.add_scaled(vector(v, NORMS), -0.5, diagonal, 0, diagonal, 0, v.n)
    if v.triangle != NULL and (
        source.p > DEPTH_CHUNK or (by_median and source.p > 4)
        or (by_trace and source.p * source.p > 6 * v.n)
    ):
        status = store_distances(v, team)
    if status == OK and has_bandwidth(source):
        status = choose_bandwidth(v, team)
    return status
