# Some neighbouring tests of a list, in lanes. Those that need more than a fit are left undone.

cdef struct LaneTest:
    const Request* pair[2]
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
    job.own[:] = [False, False]
    found.count, found.parts[0].pair, found.parts[0].fine = 1, job.pair, False
    if views > 1:
        for v in job.pair:
            v.view_count, v.other_views = views, v + 1
        list_parts(&job, &found)
    for k in range(found.count):
        part = found.parts + k
        fault = fit_part(&job, plan, part, products[k * MOST_LANES].matrix, vector_part_of(
            products + k * MOST_LANES, n, plan.method.traits & BIASED
        ), Team(1, NULL))
        if fault.status != OK or part.fit.wants_more or part.outcome.flags & LUMPY:
            return
    conclude_parts(&job, &found, test.outcome, test.parts)
    test.done = not reasons_of(plan, test.outcome)


cdef Py_ssize_t admit_to_lanes(Lanes* x, Lanes* y, LaneTest** waiting,
                               Py_ssize_t count) noexcept nogil:
    """Load the first of the waiting tests. Those that are turned away leave the list, so that no
    lane of the quadratic work is wasted. Return how many are still in it."""
    cdef Py_ssize_t lane, before = 0
    cdef Lanes* own
    cdef int side
    while 0 < count != before:
        for side in range(2):
            own = y if side else x
            for lane in range(simd.lanes):  # spare ones repeat the last test
                own.sources.data[lane] = waiting[min(lane, count - 1)].pair[side].source.data
            simd.load_lanes(&own.sources, own.points, own.survey)
            for lane in range(simd.lanes):
                own.sigmas[lane] = lane_sigma(own, lane)
        before = count
        for lane in range(min(simd.lanes, count) - 1, -1, -1):
            if x.sigmas[lane] == 0 or y.sigmas[lane] == 0:
                count -= 1
                waiting[lane] = waiting[count]
    return count


cdef int test_alike_in_lanes(LaneTest* tests, Py_ssize_t count,
                             const Settings* plan) noexcept nogil:
    cdef Py_ssize_t k, first = 0, n = tests.pair[0].source.n
    cdef Py_ssize_t views = VIEWS if plan.traits & ADAPTIVE else 1
    cdef double* room = allocate(
        views * (lanes_size(&tests.pair[0].source) + lanes_size(&tests.pair[1].source))
    )
    cdef double* unused = room
    cdef LaneTest* listed[LANE_CHUNK]
    cdef Lanes lanes[2 * VIEWS]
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
    for k in range(count):
        listed[k] = tests + k
    while first < count:
        count = first + admit_to_lanes(lanes, lanes + views, listed + first, count - first)
        if first == count:
            break
        for k in range(2):
            if views > 1:
                sum_lane_views(lanes + k * views, scores)
            else:
                sum_lanes(lanes + k, lanes[k].points)
        for k in range(USUAL_PARTS if views > 1 else 1):
            lane_products(lanes + part_rows[k].x_view, lanes + views + part_rows[k].y_view,
                          products + k * MOST_LANES)
        for k in range(min(simd.lanes, count - first)):
            fit_lane(listed[first + k], lanes, k, products + k, plan)
        first += simd.lanes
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
