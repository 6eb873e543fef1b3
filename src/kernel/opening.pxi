# Opens a kernel's view of some points.

cdef int find_hazards(KernelView* view, const Points* points, int rule) noexcept nogil:
    cdef const Source* source = &points.source
    cdef bint column = False, rows = False
    cdef int status = OK
    if source.layout == COORDINATES and source.scaling == AS_GIVEN and not (
        points.form == LABEL_ROWS or view.kind.adaptive
    ):
        status = find_dominant_column(points, &column)
    if status == OK and rule == TRACE:
        status = find_dominant_rows(points, &rows)
    view.hazards = DOMINANT_COLUMN * column + DOMINANT_ROWS * rows
    if points.like_distances and source.layout != DISTANCES:
        view.hazards |= DISTANCES_AS_GRAM
    return status


cdef int open_view(KernelView* view, const Points* points, const KernelChoice* choice,
                   double* triangle, Team team) noexcept nogil:
    """The caller releases the view, even on failure. If the points are all equal, only its
    bandwidth is set. `triangle`, unless NULL, may be filled with the metric until find_row_means.
    """
    cdef Py_ssize_t p = points.p
    memset(view, 0, sizeof(KernelView))
    view.kind, view.metric = choice.kind, plain_metric(points, METRIC_DIFFERENCE)
    view.scaling.amplitude, view.scaling.noise = 1, 1e-13
    view.bandwidth = fallback_bandwidth(choice)
    if points.all_equal:
        return OK
    cdef int status = view.kind.set_up(view)
    cdef bint labelled = points.source.layout == LABELLED
    cdef Points numbers
    if labelled:  # they alone set the bandwidth
        numbers = without_labels(points)
        view.metric.points = &numbers
    elif status == OK and triangle != NULL and (
        p > DEPTH_CHUNK or (choice.rule in (MEDIAN, DHSIC) and p > 4)
        or (choice.rule == TRACE and p * p > 6 * points.n)
    ):
        status = store_metric(&view.metric, triangle, team)
    if status == OK and view.kind.set_bandwidth != NULL:
        status = choose_bandwidth(view, choice, team)
    status = status or find_hazards(view, view.metric.points, choice.rule)
    view.metric.points = points
    return status
