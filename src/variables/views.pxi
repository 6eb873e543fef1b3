# Builds the views of a variable under the adaptive kernel.

# A single column's series, for each view
cdef Series SERIES[3]
SERIES[:] = [Series(0.4, 3), Series(0.1, 10), Series(0.1, 10)]


cdef int add_views(Variable* v, int count) noexcept nogil:
    cdef Request request = v.request
    cdef int view
    v.other_views = <Variable*>allocate_bytes(
        (count - 1 + FINE_VIEWS * asks_fine_views(&request)) * sizeof(Variable)
    )
    if v.other_views == NULL:
        return NO_MEMORY
    v.view_count, request.kernel = count, KernelChoice(&NARROW_GAUSSIAN, SPREAD, RANKED_SHARE)
    for view in range(1, count):
        begin_variable(view_of(v, view), request)
    return OK


cdef inline void share_points(Variable* view, const Variable* v) noexcept nogil:
    view.points = v.points
    view.points.block = NULL


cdef int build_gaussian_views(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef FactorLimits limits = factor_limits(&v.request, plan)
    cdef int layout = v.request.source.layout, squarings = 0
    cdef int status = open_variable(v, limits, plan, team)
    if status == OK and not v.points.all_equal:
        status = count_squarings(&v.view, &squarings, team)
    status = status or centre_variable(v, limits, plan, team)
    if status != OK or v.points.all_equal:
        return status
    # Curves and distances have no columns to rank.
    if add_views(v, RANKED if layout in (CURVE, DISTANCES) else VIEWS) != OK:
        return NO_MEMORY
    cdef Variable* narrow = view_of(v, NARROW)
    limits = factor_limits(&narrow.request, plan)
    status = reserve_room(narrow, limits, plan)
    if status == OK:
        share_points(narrow, v)
        narrow_view(&narrow.view, &v.view, squarings,
                    v.centred.triangle if narrow.route == DENSE_ROUTE else NULL)
        status = centre_variable(narrow, limits, plan, team)
    if status == OK and v.view_count > RANKED:
        view_of(v, RANKED).request.source.scaling = BY_NORMAL_SCORE
        status = end_build(view_of(v, RANKED), run_stages(view_of(v, RANKED), plan, team))
    if status == OK and asks_fine_views(&v.request):
        return build_fine_views(v, v.view.bandwidth / v.view.sigma, plan, team)
    return status


cdef struct Fences:
    double low, length


cdef inline Fences fences_of(double low, double first, double last, double high) noexcept nogil:
    """From the least value, the first and last deciles, and the greatest. They reach past those
    deciles by half the distance between them, so outliers cannot stretch them."""
    if last > first:
        low, high = max(low, first - (last - first) / 2), min(high, last + (last - first) / 2)
    return Fences(low, high - low)


cdef void place_within(Fences fences, const double* values, Py_ssize_t count,
                       double* places) noexcept nogil:
    """Map the values to places from 0 to 1."""
    cdef double scale = 1 / fences.length
    cdef Py_ssize_t i
    for i in range(count):
        places[i] = min(max((values[i] - fences.low) * scale, 0.0), 1.0)


cdef double place_within_fences(double* values, Py_ssize_t n, Ranks ranks) noexcept nogil:
    """Return the distance between the fences."""
    cdef Fences fences = fences_of(
        value_of_rank(values, ranks, 0), value_of_rank(values, ranks, n // 10),
        value_of_rank(values, ranks, n - 1 - n // 10), value_of_rank(values, ranks, n - 1)
    )
    place_within(fences, values, n, values)
    return fences.length


cdef inline Series series_of(int view, const Settings* plan) noexcept nogil:
    return Series(SERIES[view].width, min(SERIES[view].waves, plan.max_rank or MOST_WAVES))


cdef struct Remembered:
    Py_ssize_t claims, lanes  # the first to claim it writes it, and then sets its vectors' lanes
    Sums sums

cdef Remembered untied_ranks[MOST_ROWS_REMEMBERED]


cdef int sums_of_untied_ranks(Py_ssize_t n, Sums* out, Team team) noexcept nogil:
    """They depend on n alone. They come from the ranks in order, so any thread finds the same."""
    cdef Remembered* kept = &untied_ranks[n]
    cdef Centred c
    cdef Cosines cosines
    cdef Py_ssize_t i
    if atomic_read(&kept.lanes) == simd.lanes:
        out[0] = kept.sums
        return OK
    cosines.n, cosines.count, cosines.values = n, 3 * SERIES[<int>RANKED].waves, allocate(n + PANEL)
    cdef int status = begin_centred(&c, n) or NO_MEMORY * (cosines.values == NULL)
    for i in range(c.padded if status == OK else 0):
        cosines.values[i] = (i + 0.5) / n * (i < n)
    status = (status or find_cosines(&cosines, team)
              or centre_series(&c, &cosines, SERIES[<int>RANKED], NULL, THIRD_ORDER, team)
              or finish_sums(&c, FOURTH_ORDER, team))
    if status == OK:
        out[0] = c.sums
        if fetch_add(&kept.claims, 1) == 0:
            kept.sums = c.sums
            atomic_write(&kept.lanes, simd.lanes)
    release_centred(&c)
    release(cosines.values)
    return status


cdef int centre_series_views(Variable* v, Ranks ranks, const Settings* plan,
                             Team team) noexcept nogil:
    cdef Py_ssize_t i, n = v.points.n
    cdef double* places = allocate(v.points.padded)
    cdef double length = 1, step = 1.0 / n
    cdef bint tied = False
    cdef Variable* each
    cdef Series series
    cdef Sums sums
    cdef const Sums* known = NULL
    cdef Cosines cosines
    cosines.n, cosines.count, cosines.values = n, 3 * SERIES[<int>NARROW].waves, places
    cdef int view, status = NO_MEMORY if places == NULL else OK
    if status == OK:
        copy_column(&v.points, 0, places)
        length = ldexp(place_within_fences(places, n, ranks), v.points.exponent)
        # Two values are two labels, under every kernel.
        if ranks.copies[0] + ranks.copies[ranks.copies[0]] < n:
            status = add_views(v, VIEWS)
    for view in range(v.view_count):
        each, series = view_of(v, view), series_of(view, plan)
        if status == OK and view > WIDE:
            status = reserve_room(each, FactorLimits(1, False, 0, 0), plan)
            share_points(each, v)
        if status != OK:
            break
        if view == RANKED:
            length = 1
            for i in range(n):
                places[i], tied = (midrank(ranks, i) - 0.5) * step, tied | (ranks.copies[i] == 0)
            if not tied and series.waves == SERIES[view].waves < n < MOST_ROWS_REMEMBERED:
                status, known, cosines.count = sums_of_untied_ranks(n, &sums, team), &sums, 0
        if view != NARROW:  # which has the wide view's places
            status = status or find_cosines(&cosines, team)
        each.route, each.view.bandwidth, each.view.hazards = SERIES_ROUTE, series.width * length, 0
        status = status or centre_series(&each.centred, &cosines, series, known, sums_needed(plan),
                                         team)
    release(places)
    return status


cdef int build_series_views(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef Ranks ranks = Ranks(NULL, NULL)
    cdef FactorLimits limits = FactorLimits(SERIES[<int>NARROW].waves, True, 0, 0)
    cdef int status = reserve_room(v, limits, plan)
    v.view.bandwidth, v.view.hazards = 1, 0
    status = status or load_points(&v.points, v.request.source, SHIFTED_ROWS, team)
    if status == OK and v.points.all_equal:
        return centre_variable(v, limits, plan, team)
    status = status or find_ranks(v.points.panels.data, v.points.n, &ranks)
    status = status or centre_series_views(v, ranks, plan, team)
    if status == OK and asks_fine_views(&v.request) and has_fine_detail(ranks, v.points.n):
        status = build_fine_views(v, ldexp(1, v.points.exponent), plan, team)
    release(ranks.smaller)
    return status


cdef int build_views(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef Settings shared = plan[0]
    cdef Job job = job_of(&v.request, plan)
    cdef int views = MOST_VIEWS if asks_fine_views(&v.request) else VIEWS
    shared.budget = Budget(plan.budget.memory / views, plan.budget.patience / views)
    if takes(SERIES_ROUTE, &job):
        return build_series_views(v, &shared, team)
    return build_gaussian_views(v, &shared, team)
