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


cdef int adjust_variable(Variable* v, const Design* design, Team team) noexcept nogil:
    """The other pipeline, from the user's array to its adjusted features."""
    v.route, v.adjusted = FEATURES_ROUTE, <Adjusted*>allocate_bytes(sizeof(Adjusted))
    v.status = NO_MEMORY if v.adjusted == NULL else build_adjusted(
        v.adjusted, design, v.request.source, v.request.kernel.kind.form == LABEL_ROWS, team
    )
    return v.status
