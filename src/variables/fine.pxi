# The fine views of an adaptive variable: Gaussian kernels from under its narrow view's bandwidth
# down to the spacing of its rows, in equal ratios.

cdef KernelKind FINE_GAUSSIAN = kernel_kinds[0]
FINE_GAUSSIAN.expected_rank = full_rank

cdef struct Spacing:
    Metric metric
    double* nearest  # for each row, half the squared distance to the nearest unequal one


cdef inline bint asks_fine_views(const Request* request) noexcept nogil:
    return request.kernel.kind.adaptive and request.kernel.sigma > 0


cdef int find_nearest_rows(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Spacing* job = <const Spacing*>context
    cdef const Points* points = job.metric.points
    cdef double* values = allocate(points.padded)
    cdef Py_ssize_t i, j
    cdef double least
    if values == NULL:
        return NO_MEMORY
    for i in range(index * PANEL, min((index + 1) * PANEL, points.n)):
        metric_column(&job.metric, i, 0, points.padded, values)
        least = -INFINITY
        for j in range(points.n):
            if values[j] > least and values[j] < 0:
                least = values[j]
        job.nearest[i] = -least
    release(values)
    return OK


cdef int find_spacing(const Points* points, double* spacing, Team team) noexcept nogil:
    """The median distance to the nearest unequal row, in the points' units."""
    cdef Points numbers = without_labels(points)
    cdef Spacing job = Spacing(plain_metric(&numbers, METRIC_DIFFERENCE), allocate(points.n))
    if job.nearest == NULL:
        return NO_MEMORY
    cdef int status = run_tasks(find_nearest_rows, &job, blocks_of(points.n, PANEL),
                                1.0 * points.n * points.n, team)
    if status == OK:
        spacing[0] = sqrt(2 * quickselect(job.nearest, points.n, points.n // 2))
    release(job.nearest)
    return status


cdef bint has_fine_detail(Ranks ranks, Py_ssize_t n) noexcept nogil:
    """A column of few values has none, and nor has one that mostly rests at a single value."""
    cdef Py_ssize_t i, values = 0, commonest = 0
    for i in range(n):
        values, commonest = values + (ranks.copies[i] > 0), max(commonest, ranks.copies[i])
    return values > MOST_CLASSES and 2 * commonest <= n


cdef int build_fine_views(Variable* v, double unit, const Settings* plan, Team team) noexcept nogil:
    """After the others, in the room that add_views left. `unit` is that of the points."""
    cdef Request request = v.request
    cdef Job job = job_of(&request, plan)
    cdef double spacing = 0, widest = view_of(v, NARROW).view.bandwidth
    cdef Variable* each
    cdef int k, status = TOO_SLOW if stream_work(&job) > plan.budget.patience else find_spacing(
        &v.points, &spacing, team
    )
    if status != OK or not LEAST_FINE_RATIO * spacing * unit < widest:
        return status
    for k in range(FINE_VIEWS):
        request.kernel = KernelChoice(
            &FINE_GAUSSIAN, FIXED, widest * (spacing * unit / widest) ** ((k + 1.0) / FINE_VIEWS)
        )
        each, v.view_count, v.fine_views = view_of(v, v.view_count), v.view_count + 1, k + 1
        begin_variable(each, request)
        status = status or end_build(each, run_stages(each, plan, team))
        if status == OK:
            each.view.hazards = 0
    return status
