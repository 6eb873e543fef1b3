# Builds a list of variables, and packs them if the plan says so.

cdef struct Building:
    Variable** items
    Py_ssize_t count
    const Settings* plan
    const double* triples  # those known from an earlier building, or NaN; or NULL
    double* packed


cdef int build_item(void* context, Py_ssize_t index, Team team) noexcept nogil:
    """Under `omit`, a variable that is not finite is left for its tests to judge."""
    cdef Building* job = <Building*>context
    cdef Variable* v = job.items[index]
    cdef bint compact = v.request.source.storage != DOUBLES
    cdef int status
    if v.built:
        return OK
    if job.plan.design != NULL:
        status = adjust_variable(v, job.plan, False, team)
    else:
        if compact or job.plan.pairing == SPARSE_PAIRS_ROUTE:
            status = build_on_nodes(v, job.plan, team)
            if status != OK or compact or v.nodes != NULL:  # a test expands a compact one itself
                return status
        status = build_variable(v, job.plan, team)
        if status == OK and job.triples != NULL and not isnan(job.triples[index]):
            adopt_triple(&v.centred, job.triples[index])
        status = status or finish_variable(v, sums_needed(job.plan), team)
    if status != OK:
        release_variable(v)
    if status == NOT_FINITE and job.plan.omit:
        v.status = status = OK
    return status


cdef int build_packed_panel(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Building* job = <Building*>context
    cdef Py_ssize_t k, first = index * PANEL, n = job.items[0].request.source.n
    cdef Py_ssize_t count = min(<Py_ssize_t>PANEL, job.count - first)
    cdef Py_ssize_t size = panel_offset(whole_panels(n)), step = size + 8
    # Copying lets every variable be built in the same, cached, triangle.
    cdef double* copies = allocate(PANEL * step)
    cdef double* panel = job.packed + first * packed_depth(n)
    cdef const double* triangles[PANEL]
    cdef int status = NO_MEMORY if copies == NULL else OK
    for k in range(PANEL):
        if status == OK and k < count:
            status = build_item(job, first + k, team)
        if status != OK:
            break
        triangles[k] = copies + k * step
        if k < count:
            move_to_panel(&job.items[first + k].centred, size, copies + k * step, panel)
        else:
            clear(copies + k * step, size)
    if status == OK:
        interleave(triangles, n, panel)
    release(copies)
    return status


cdef int build_list(Building* job, Py_ssize_t n, Team team) noexcept nogil:
    cdef double work = 1.0 * job.count * n * n
    if job.packed != NULL:
        return run_tasks(build_packed_panel, job, blocks_of(job.count, PANEL), work, team)
    # A few large variables share the threads better one at a time.
    if job.count < 4 * threads_in_turn(n, team) and job.plan.design == NULL:
        work = 0
    return run_tasks(build_item, job, job.count, work, team)
