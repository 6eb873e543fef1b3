# Takes one column from the user's array to its weighted nodes, where those serve.

cdef inline int begin_view_on_nodes(Variable* v) noexcept nogil:
    v.route = NODES_ROUTE if v.request.source.storage == DOUBLES else NON_ZEROS_ROUTE
    v.view.bandwidth, v.view.hazards, v.nodes = 0, 0, new_nodes()
    begin_on_nodes(&v.centred, v.request.source.n)
    return NO_MEMORY if v.nodes == NULL else OK


cdef void set_values(Column* column, const double* values) noexcept nogil:
    """Replace those that weighted_values gives, in its order."""
    cdef Py_ssize_t k
    if column.classes:
        memcpy(column.class_values, values, column.classes * sizeof(double))
        column.rest = column.low = column.high = values[column.classes - 1]
        for k in range(column.classes):
            column.low, column.high = min(column.low, values[k]), max(column.high, values[k])
    else:
        column.rest = values[column.count] if column.count < column.n else 0
        survey_entries(column, <const char*>values, sizeof(double))


cdef int rank_column(Column* column) noexcept nogil:
    cdef Weighted w = weighted_values(column)
    cdef Ordered ordered
    cdef Py_ssize_t i
    cdef double* ranks = allocate_zeros(w.count + 1)
    if ranks == NULL:
        return NO_MEMORY
    cdef int status = order_values(w, &ordered, ranks)
    for i in range(w.count + 1):
        ranks[i] /= column.n
    if status == OK:
        set_values(column, ranks)
        for i in range(column.count if column.classes and column.values != NULL else 0):
            column.values[i] = ranks[column.class_of[i]]
    release(ordered.values)
    release(ranks)
    return status


cdef int place_kernel(Variable* v, const Settings* plan) noexcept nogil:
    cdef const KernelChoice* choice = &v.request.kernel
    cdef Column* column = &v.nodes.column
    cdef int scaling = v.request.source.scaling, status = OK
    cdef Bandwidth bandwidth = Bandwidth(0, fallback_bandwidth(choice))
    if choice.kind.set_bandwidth != NULL and column.classes != 1:
        if scaling == BY_RANK:
            status = rank_column(column)
        status = status or column_bandwidth(column, choice, scaling == BY_STD, &bandwidth)
    status = status or place_nodes(v.nodes, bandwidth.sigma, choice.kind.nodes == NODES_IN_SEGMENTS)
    if status != OK:
        return status
    # A cap that these nodes exceed might have cut a factor short, and so changed the kernel.
    if 0 < plan.max_rank < (column.classes or v.nodes.size):
        return NEEDS_ROWS
    open_unit_view(&v.view, choice.kind)
    fill_from_view(v.nodes, &v.view)
    v.view.bandwidth = bandwidth.reported
    return OK


cdef int place_series_views(Variable* v, const Ordered* ordered, double* ranks,
                            const Settings* plan) noexcept nogil:
    """As centre_series_views. `ranks` has the column's midranks, and room for two such lists."""
    cdef const Column* column = &v.nodes.column
    cdef Weighted w = weighted_values(column)
    cdef Py_ssize_t i, n = column.n, count = w.count + 1
    cdef double* places = ranks + whole_panels(count)
    cdef double one = 1
    cdef Variable* each
    cdef Fences fences = fences_of(
        ordered.values[0], value_at_index(ordered, n // 10),
        value_at_index(ordered, n - 1 - n // 10), ordered.values[ordered.count - 1]
    )
    cdef int view, status = add_views(v, VIEWS) if ordered.count > 2 else OK
    if not 1e-200 < fences.length < 1e200:
        return NEEDS_ROWS
    place_within(fences, w.values, w.count, places)
    place_within(fences, &w.rest, 1, places + w.count)
    for i in range(count):
        ranks[i] = (ranks[i] - 0.5) / n
    simd.cosine_series(ranks, 2 * whole_panels(count), &one, 1, Panels(ranks, PANEL, 0))
    for view in range(v.view_count - 1, -1, -1):  # the first view's column serves the others
        each = view_of(v, view)
        if status == OK and view > WIDE:
            status = begin_view_on_nodes(each) or copy_entries(column, &each.nodes.column)
        if status == OK:
            set_values(&each.nodes.column, ranks if view == RANKED else places)
            each.points.ties = column.ties
            each.view.bandwidth = SERIES[view].width * (1 if view == RANKED else fences.length)
            status = place_series(each.nodes, series_of(view, plan))
    return status


cdef int place_adaptive(Variable* v, const Settings* plan) noexcept nogil:
    cdef Weighted w = weighted_values(&v.nodes.column)
    cdef Ordered ordered
    cdef double* ranks = allocate_zeros(2 * whole_panels(w.count + 1))
    if ranks == NULL:
        return NO_MEMORY
    cdef int status = order_values(w, &ordered, ranks)
    status = status or place_series_views(v, &ordered, ranks, plan)
    release(ordered.values)
    release(ranks)
    return status


cdef int place_variable(Variable* v, const Settings* plan) noexcept nogil:
    """Once its column is read."""
    cdef const Column* column = &v.nodes.column
    v.points.ties = column.ties
    if asks_fine_views(&v.request) and not (column.classes or 2 * column.count < column.n):
        return NEEDS_ROWS
    if v.request.kernel.kind.adaptive and column.classes != 1:
        return place_adaptive(v, plan)
    return place_kernel(v, plan)


cdef int lay_out_nodes(Variable* v, const Settings* plan) noexcept nogil:
    """The caller releases the variable, even on failure."""
    cdef const Source* source = &v.request.source
    cdef bint labels = v.request.kernel.kind.form == LABEL_ROWS
    if 16.0 * (source.stored if source.storage == NON_ZEROS else source.n) > plan.budget.memory:
        return FACTOR_TOO_LARGE
    return (begin_view_on_nodes(v) or read_column(&v.nodes.column, source, labels)
            or place_variable(v, plan))


cdef int build_on_nodes(Variable* v, const Settings* plan, Team team) noexcept nogil:
    """For a variable that is to serve many tests. If nodes will not do, it is left as it was."""
    cdef bint suits = route_on_nodes(&v.request, plan) != NO_ROUTE
    cdef int view, status = lay_out_nodes(v, plan) if suits else NEEDS_ROWS
    for view in range(v.view_count):
        status = status or weigh_nodes(view_of(v, view).nodes, team)
    status = status or finish_variable(v, sums_needed(plan), team)
    if status != OK:
        release_variable(v)
    v.status = OK if status == NEEDS_ROWS else status
    return v.status


cdef double bytes_on_nodes(const Variable* v) noexcept nogil:
    cdef double size = 0
    cdef const Nodes* nodes
    cdef int view
    for view in range(v.view_count if v.nodes != NULL else 0):
        nodes = view_of(v, view).nodes
        size += sizeof(Nodes) + 16.0 * nodes.column.count + 8.0 * nodes.size * (5 + nodes.size)
    return size
