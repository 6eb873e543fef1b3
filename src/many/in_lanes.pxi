# Some neighbouring tests of a list, in lanes. Those that need more than a fit are left undone.

cdef struct LaneTest:
    const Request* pair[2]
    double sigmas[2]
    Outcome* outcome
    PartOutcome* parts
    bint done


cdef inline bint suits_lanes(const Variable* v, const Settings* plan) noexcept nogil:
    cdef Job job = job_of(&v.request, plan)
    job.traits |= PREPARED * v.built
    if job.traits & ADAPTIVE and ~job.traits & (HAS_VIEWS | VECTOR):
        return False  # a single column has series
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


cdef void fill_lanes(Lanes* lanes, int side, LaneTest** tests, Py_ssize_t count) noexcept nogil:
    """Spare lanes repeat the last test."""
    cdef const LaneTest* test
    cdef Py_ssize_t lane
    for lane in range(simd.lanes):
        test = tests[min(lane, count - 1)]
        lanes.sources.data[lane] = test.pair[side].source.data
        lanes.sigmas[lane] = test.sigmas[side]


cdef void fit_lane(LaneTest* test, const Lanes* lanes, Py_ssize_t lane, const Products* products,
                   const Settings* plan) noexcept nogil:
    """`lanes` has each view of x and then of y, and `products` has MOST_LANES for each part."""
    cdef Variable variables[2 * VIEWS]
    cdef Variable* v
    cdef PairTest job
    cdef PartList found
    cdef Part* part
    cdef Py_ssize_t k, n = lanes.sources.n, views = VIEWS if plan.traits & ADAPTIVE else 1
    cdef Fault fault
    for k in range(2 * views):
        v = variables + k
        begin_variable(v, test.pair[k >= views][0])
        v.route, v.view.bandwidth, v.view.hazards = LANES_ROUTE, lanes[k].sigmas[lane], 0
        if not adopt_lane(&v.centred, lanes + k, lane):
            return
        summarise(&v.centred, Ties(False, False, False, False, n), &v.summary)
    job.plan, job.pair[0], job.pair[1] = plan, &variables[0], &variables[views]
    found.count, found.parts[0].pair = 1, job.pair
    if views > 1:
        for v in job.pair:
            v.view_count, v.other_views = views, v + 1
        list_parts(&job, &found)
    for k in range(found.count):
        part = found.parts + k
        memset(&part.outcome, 0, sizeof(Outcome))
        fault = find_outcome(
            part.pair[0], part.pair[1], plan, products[k * MOST_LANES].matrix,
            vector_part_of(products + k * MOST_LANES, n, plan.method.traits & BIASED), &part.fit,
            &part.outcome
        )
        if fault.status != OK or part.fit.wants_more or part.outcome.flags & LUMPY:
            return
    conclude_parts(&job, &found, test.outcome, test.parts)
    test.done = not reasons_of(plan, test.outcome)


cdef Py_ssize_t survey_lanes(Lanes* lanes, Py_ssize_t views, LaneTest* tests, Py_ssize_t count,
                             LaneTest** listed) noexcept nogil:
    """List the tests that are not turned away, so that no lane of the quadratic work is wasted."""
    cdef Py_ssize_t first, lane, kept = 0
    cdef Lanes* own
    cdef int side
    for first in range(count):
        listed[first] = tests + first
    for side in range(2):
        own = lanes + side * views
        for first from 0 <= first < count by simd.lanes:
            fill_lanes(own, side, listed + first, count - first)
            simd.load_lanes(&own.sources, own.points, own.survey)
            for lane in range(min(simd.lanes, count - first)):
                tests[first + lane].sigmas[side] = lane_sigma(own, lane)
    for first in range(count):
        if tests[first].sigmas[0] > 0 and tests[first].sigmas[1] > 0:
            listed[kept], kept = tests + first, kept + 1
    return kept


cdef int test_alike_in_lanes(LaneTest* tests, Py_ssize_t count,
                             const Settings* plan) noexcept nogil:
    cdef Py_ssize_t k, first, n = tests.pair[0].source.n
    cdef Py_ssize_t views = VIEWS if plan.traits & ADAPTIVE else 1
    cdef double* room = allocate(
        views * (lanes_size(&tests.pair[0].source) + lanes_size(&tests.pair[1].source))
    )
    cdef double* unused = room
    cdef LaneTest* listed[LANE_CHUNK]
    cdef Lanes lanes[2 * VIEWS]
    cdef Lanes* own
    cdef Products products[USUAL_PARTS * MOST_LANES]
    cdef double scores[2 * MOST_LANE_ROWS]
    if room == NULL:
        return NO_MEMORY
    for k in range(2 * views):
        begin_lanes(lanes + k, &tests.pair[k >= views].source, unused)
        unused += lanes_size(&tests.pair[k >= views].source)
    for k in range(n if views > 1 else 0):
        scores[k] = normal_score(1 + k / 2.0, n)
        scores[2 * n - 2 - k] = -scores[k]
    count = survey_lanes(lanes, views, tests, count, listed)
    for first from 0 <= first < count by simd.lanes:
        for k in range(2):
            own = lanes + k * views
            fill_lanes(own, k, listed + first, count - first)
            if views > 1:
                sum_lane_views(own, scores)
            else:
                simd.load_lanes(&own.sources, own.points, NULL)
                sum_lanes(own, own.points)
        for k in range(USUAL_PARTS if views > 1 else 1):
            lane_products(lanes + part_rows[k].x_view, lanes + views + part_rows[k].y_view,
                          products + k * MOST_LANES)
        for k in range(min(simd.lanes, count - first)):
            fit_lane(listed[first + k], lanes, k, products + k, plan)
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
