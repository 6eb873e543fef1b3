# Small variables under a Gaussian kernel, several at once, with one in each lane of the vectors.
#
# At n = 30 over half of a tile is padding, and each variable's set-up costs as much as its tiles.
# Lanes have neither cost. They take only ordinary data: a variable with ties, a hazard or an
# extreme unit is turned away, and is then built like any other.

cdef double MOST_LANE_DECAY = 6  # with more, the kernel less 1 would lose the entries' digits

cdef struct Lanes:
    LaneSources sources
    double* points
    double* matrix
    double* deviations
    double sigmas[MOST_LANES]  # 0 for a lane that is turned away
    double survey[LANE_SURVEY * MOST_LANES]
    double sums[LANE_SUMS * MOST_LANES]


cdef inline Py_ssize_t lanes_size(const Source* source) noexcept nogil:
    return simd.lanes * (source.n * (source.p + 1) + lane_matrix_size(source.n))


cdef void begin_lanes(Lanes* lanes, const Source* source, double* room) noexcept nogil:
    """For variables with this one's shape and strides."""
    lanes.sources.n, lanes.sources.p = source.n, source.p
    lanes.sources.row_stride, lanes.sources.column_stride = source.row_stride, source.column_stride
    lanes.points, lanes.deviations = room, room + simd.lanes * source.n * source.p
    lanes.matrix = lanes.deviations + simd.lanes * source.n


cdef double lane_sigma(const Lanes* lanes, Py_ssize_t lane) noexcept nogil:
    """The bandwidth from a lane's survey, or 0 if it is turned away. NaN fails every comparison."""
    cdef const double* survey = lanes.survey + lane
    cdef Py_ssize_t n = lanes.sources.n, step = simd.lanes
    cdef double scatter = survey[LANE_SCATTER * step], widest = survey[LANE_WIDEST * step]
    if not (1e-100 < scatter < 1e100
            and (lanes.sources.p == 1 or widest < LEAST_DOMINANCE * (scatter - widest))
            and norms_are_even(n, scatter, survey[LANE_NORM_SQUARES * step])):
        return 0
    cdef double sigma = sigma_from_traces(scatter, survey[LANE_SCATTER_SQUARES * step], n)
    return sigma if scatter < MOST_LANE_DECAY * (n - 1) * sigma * sigma else 0


cdef void sum_lanes(Lanes* lanes, const double* points) noexcept nogil:
    cdef double rates[MOST_LANES]
    cdef Py_ssize_t lane
    for lane in range(simd.lanes):
        rates[lane] = -LOG2_E / 2 / lanes.sigmas[lane] ** 2 if lanes.sigmas[lane] > 0 else 0
    simd.centre_lanes(points, lanes.sources.n, lanes.sources.p, rates, lanes.matrix,
                      lanes.deviations, lanes.sums)


cdef void sum_lane_views(Lanes* views, const double* scores) noexcept nogil:
    """As build_gaussian_views, once the wide view is loaded. `scores` is as rank_lanes needs."""
    cdef Lanes* ranked = views + RANKED
    cdef Py_ssize_t lane, n = views.sources.n
    simd.lane_medians(views.points, n, views.sources.p, views.matrix, views.sigmas)
    simd.rank_lanes(&views.sources, scores, ranked.points, ranked.deviations, ranked.sigmas)
    for lane in range(simd.lanes):
        ranked.sigmas[lane] = RANKED_SHARE * sqrt(2 * ranked.sigmas[lane] / (n - 1))
        views[NARROW].sigmas[lane] = views.sigmas[lane] * sqrt(ldexp(1, -<int>FEWEST_SQUARINGS))
    sum_lanes(views, views.points)
    sum_lanes(views + NARROW, views.points)
    sum_lanes(ranked, ranked.points)


cdef bint adopt_lane(Centred* c, const Lanes* lanes, Py_ssize_t lane) noexcept nogil:
    """Set the scale and the sums. False means that they are too near to rounding noise."""
    cdef const double* sums = lanes.sums + lane
    cdef Py_ssize_t k, step = simd.lanes
    cdef double mean = sums[LANE_MEAN * step], a = a1_weight(lanes.sources.n), b = -2
    cdef double pairs[3]  # a1 and a2 are a and b times the deviations
    pairs[:] = [a * a, a * b, b * b]
    begin_on_nodes(c, lanes.sources.n)
    c.scale = Scale(0, 1, mean + 1, -mean)
    c.sums.squares, c.sums.cubes = sums[LANE_SQUARES * step], sums[LANE_CUBES * step]
    c.sums.triple, c.sums.known = sums[LANE_TRIPLE * step], SECOND_ORDER | THIRD_ORDER
    for k in range(2):
        c.sums.weighted_squares[k] = (b if k else a) * sums[LANE_WEIGHTED_SQUARES * step]
    for k in range(3):
        c.sums.products[k] = pairs[k] * sums[LANE_D_SQUARES * step]
        c.sums.forms[k] = pairs[k] * sums[LANE_FORM * step]
        c.sums.triples[k] = pairs[k] * a * sums[LANE_D_CUBES * step]
    c.sums.triples[3] = b * b * b * sums[LANE_D_CUBES * step]
    return lanes.sigmas[lane] > 0 and min(c.sums.squares, sums[LANE_D_SQUARES * step]) > 1e-8


cdef void lane_products(const Lanes* x, const Lanes* y, Products* found) noexcept nogil:
    cdef double matrices[MOST_LANES]
    cdef double vectors[MOST_LANES]
    cdef Py_ssize_t lane, n = x.sources.n
    cdef double a = a1_weight(n), b = -2, product
    simd.lane_dots(x.matrix, y.matrix, lane_matrix_size(n), matrices)
    simd.lane_dots(x.deviations, y.deviations, n, vectors)
    for lane in range(simd.lanes):
        found[lane].matrix, product = 2 * matrices[lane], vectors[lane]
        found[lane].vectors[0][:] = [a * a * product, a * b * product]
        found[lane].vectors[1][:] = [a * b * product, b * b * product]
