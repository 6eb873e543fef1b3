# Some neighbouring tests of a list, in lanes. Those that need more than a fit are left undone.

cdef struct LaneTest:
    const Request* pair[2]
    double sigmas[2]
    Outcome* outcome
    bint done


cdef inline bint suits_lanes(const Variable* v, const Settings* plan) noexcept nogil:
    cdef Job job = job_of(&v.request, plan)
    job.traits |= PREPARED * v.built
    return takes(LANES_ROUTE, &job) and is_plainly_untied(&v.request.source)


cdef inline bint same_layout(const LaneTest* one, const LaneTest* other) noexcept nogil:
    cdef const Source* a
    cdef const Source* b
    cdef int side
    for side in range(2):
        a, b = &one.pair[side].source, &other.pair[side].source
        if a.p != b.p or a.row_stride != b.row_stride or a.column_stride != b.column_stride:
            return False
    return True


cdef void fill_lanes(Lanes* lanes, int side, LaneTest** tests, Py_ssize_t count,
                     double* sigmas) noexcept nogil:
    """Spare lanes repeat the last test."""
    cdef const LaneTest* test
    cdef Py_ssize_t lane
    for lane in range(simd.lanes):
        test = tests[min(lane, count - 1)]
        lanes.sources.data[lane], sigmas[lane] = test.pair[side].source.data, test.sigmas[side]


cdef void fit_lane(LaneTest* test, const Lanes* lanes, Py_ssize_t lane, const Products* products,
                   const Settings* plan) noexcept nogil:
    cdef Variable pair[2]
    cdef Variable* v
    cdef Py_ssize_t side, n = lanes.sources.n
    cdef Fit fit
    for side in range(2):
        v = pair + side
        begin_variable(v, test.pair[side][0])
        v.route, v.view.bandwidth, v.view.hazards = LANES_ROUTE, test.sigmas[side], 0
        if not adopt_lane(&v.centred, lanes + side, lane):
            return
        summarise(&v.centred, Ties(False, False, False, False, n), &v.summary)
    memset(test.outcome, 0, sizeof(Outcome))
    cdef Fault fault = find_outcome(
        pair, pair + 1, plan, products.matrix,
        vector_part_of(products, n, plan.method.traits & BIASED), &fit, test.outcome
    )
    test.done = fault.status == OK and not (fit.wants_more or reasons_of(plan, test.outcome))


cdef int test_alike_in_lanes(LaneTest* tests, Py_ssize_t count,
                             const Settings* plan) noexcept nogil:
    """The survey goes first, so that no lane of the quadratic work goes to a test turned away."""
    cdef Py_ssize_t first, lane, kept = 0, x_size = lanes_size(&tests.pair[0].source)
    cdef double* room = allocate(x_size + lanes_size(&tests.pair[1].source))
    cdef LaneTest* listed[LANE_CHUNK]
    cdef Lanes lanes[2]
    cdef Products products[MOST_LANES]
    cdef double sigmas[MOST_LANES]
    cdef int side
    if room == NULL:
        return NO_MEMORY
    for first in range(count):
        listed[first] = tests + first
    for side in range(2):
        begin_lanes(lanes + side, &tests.pair[side].source, room + side * x_size)
        for first from 0 <= first < count by simd.lanes:
            fill_lanes(lanes + side, side, listed + first, count - first, sigmas)
            simd.load_lanes(&lanes[side].sources, lanes[side].points, lanes[side].survey)
            for lane in range(min(simd.lanes, count - first)):
                tests[first + lane].sigmas[side] = lane_sigma(lanes + side, lane)
    for first in range(count):
        if tests[first].sigmas[0] > 0 and tests[first].sigmas[1] > 0:
            listed[kept], kept = tests + first, kept + 1
    for first from 0 <= first < kept by simd.lanes:
        for side in range(2):
            fill_lanes(lanes + side, side, listed + first, kept - first, sigmas)
            sum_lanes(lanes + side, sigmas)
        lane_products(lanes, lanes + 1, products)
        for lane in range(min(simd.lanes, kept - first)):
            fit_lane(listed[first + lane], lanes, lane, products + lane, plan)
    release(room)
    return OK


cdef int test_in_lanes(LaneTest* tests, Py_ssize_t count, const Settings* plan) noexcept nogil:
    """At most LANE_CHUNK tests, all of which suit lanes."""
    cdef Py_ssize_t k, start = 0
    cdef int status = OK
    for k in range(1, count + 1):
        if status == OK and (k == count or not same_layout(tests + start, tests + k)):
            status, start = test_alike_in_lanes(tests + start, k - start, plan), k
    return status
