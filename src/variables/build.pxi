# Takes one variable, with all its views, from the user's array to its summaries.

cdef int build_variable(Variable* v, const Settings* plan, Team team) noexcept nogil:
    """Everything up to the centring vectors. The caller releases the variable, even on failure."""
    cdef bint adaptive = v.request.kernel.kind.adaptive
    return end_build(v, build_views(v, plan, team) if adaptive else run_stages(v, plan, team))


cdef int finish_view(Variable* v, int needs, Team team) noexcept nogil:
    """Whichever of these sums are still missing, and then the summary."""
    if not v.finished or lacks(&v.centred, needs):
        v.status = (finish_sums(&v.centred, needs, team) if v.nodes == NULL
                    else finish_on_nodes(&v.centred, v.nodes, needs))
        v.finished = v.status == OK
        summarise(&v.centred, v.points.ties, &v.summary)
    return v.status


cdef int finish_variable(Variable* v, int needs, Team team) noexcept nogil:
    cdef int view
    for view in range(v.view_count):
        v.status = finish_view(view_of(v, view), needs, team)
        if v.status != OK:
            break
    return v.status


cdef int build_between(Variable* v, const Settings* plan, Team team) noexcept nogil:
    cdef Settings ordinary = settings_between(plan)
    v.between = <Variable*>allocate_bytes(sizeof(Variable))
    if v.between == NULL:
        return NO_MEMORY
    begin_variable(v.between, Request(
        source_of(v.adjusted.between.means, plan.design.clusters.rows.count),
        KernelChoice(LINEAR_KERNEL, FIXED, 0)
    ))
    return (build_variable(v.between, &ordinary, team)
            or finish_variable(v.between, sums_needed(&ordinary), team))


cdef int adjust_view(Variable* v, int view, int route, const Settings* plan,
                     Team team) noexcept nogil:
    cdef const Request* request = &v.request
    cdef Variable* own = view_of(v, view)
    own.route, own.adjusted = route, <Adjusted*>allocate_bytes(sizeof(Adjusted))
    if own.adjusted == NULL:
        return NO_MEMORY
    cdef int status = (
        adjust_entries(own.adjusted, plan.design, request.source, view, team)
        if route != FEATURES_ROUTE else build_adjusted(
            own.adjusted, plan.design, request.source, has_only_labels(request), view, team
        )
    )
    if status == OK and own.adjusted.between.means.count and not own.adjusted.located.constant:
        return build_between(own, plan, team)
    return status


cdef int adjust_variable(Variable* v, const Settings* plan, bint as_entries,
                         Team team) noexcept nogil:
    """The other pipeline, from the user's array to its adjusted features. At most one of a test's
    two variables may be held as entries."""
    cdef int route = route_by_design(&v.request, plan) if as_entries else FEATURES_ROUTE
    v.status = adjust_view(v, WIDE, route, plan, team)
    # The wide view of a few values already spans every function of them.
    if v.status == OK and v.request.kernel.kind.adaptive and (
        v.adjusted.features.count >= SCALAR_FEATURES
    ):
        v.status = add_views(v, RANKED) or adjust_view(v, NARROW, route, plan, team)
    return v.status
