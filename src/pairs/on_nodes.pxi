# One test, on weighted nodes where they serve, and otherwise on all the rows.

cdef struct Shared:
    # What a list of tests has done ahead for this one. Either may be NULL.
    const RowTable* tables  # one for each view of y
    const ByteTally* tally  # of x, against the first table

cdef struct NodeTest:
    PairTest pair
    Shared shared
    int built_side  # which variable is built, or -1
    RowTable tables[<int>MOST_VIEWS]  # its views', unless they are shared


cdef inline bint has_table(const Centred* c) noexcept nogil:
    return c.form in (FACTOR, UNFORMED)


cdef inline bint has_few_entries(const Source* source) noexcept nogil:
    return source.storage == NON_ZEROS and ROWS_TO_A_CARRIER * source.stored <= source.n


cdef bint meets_nodes(const Variable* v, bint few_entries) noexcept nogil:
    """Whether a column on nodes can be tested against this variable as it is built."""
    cdef const Centred* c
    cdef int view
    for view in range(v.view_count if v.built else 0):
        c = &view_of(v, view).centred
        if not (has_table(c) or few_entries and c.form in (TRIANGLE, STREAMED)):
            return False
    return v.built


cdef int make_tables(const Variable* v, RowTable* tables, Team team) noexcept nogil:
    """The caller clears them first, and releases them even on failure."""
    cdef int view, status = OK
    for view in range(v.view_count):
        if has_table(&view_of(v, view).centred):
            status = status or make_row_table(tables + view, &view_of(v, view).centred, team)
    return status


cdef inline void release_tables(RowTable* tables) noexcept nogil:
    cdef int view
    for view in range(MOST_VIEWS):
        release(tables[view].rows)


cdef int lay_out_side(void* context, Py_ssize_t side, Team team) noexcept nogil:
    cdef NodeTest* job = <NodeTest*>context
    cdef Variable* v = job.pair.pair[side]
    if not job.pair.own[side]:
        return OK
    if side == 0 and job.shared.tally != NULL:
        v.status = lay_out_tally(v, job.shared.tally, job.pair.plan)
    else:
        v.status = lay_out_nodes(v, job.pair.plan)
    return v.status


cdef int finish_part(NodeTest* job, Part* part, Team team) noexcept nogil:
    cdef int side, status = OK
    for side in range(2):
        if job.pair.own[side]:
            status = status or finish_view(part.pair[side], job.pair.needs, team)
    return status


cdef int products_on_nodes(NodeTest* job, Part* part, Products* found, Team team) noexcept nogil:
    """The products are symmetric, so the side whose entries are passed over is taken as x."""
    cdef int view = 0, other = job.built_side
    cdef const RowTable* table = NULL
    if other >= 0:
        while view_of(job.pair.pair[other], view) != part.pair[other]:
            view += 1
        table = job.shared.tables + view
    else:
        other = part.pair[0].nodes.column.count <= part.pair[1].nodes.column.count
    cdef Nodes* x = part.pair[1 - other].nodes
    cdef Nodes* y = part.pair[other].nodes
    if table != NULL and table.rows == NULL:
        return (weigh_nodes(x, team) or finish_part(job, part, team)
                or products_by_carriers(x, &part.pair[other].centred, found, team))
    cdef double* sums = allocate(spread_size(x, y.size if table == NULL else table.width))
    cdef int status = OK
    if sums == NULL:
        return NO_MEMORY
    if job.shared.tally != NULL:
        copy_tally(job.shared.tally, x.size, table.width, sums)
    else:
        status = spread_table(x, table, sums, team) if table else cross_nodes(x, y, sums, team)
    status = status or finish_part(job, part, team)
    if status == OK and table == NULL:
        products_with_nodes(x, y, sums, found)
    elif status == OK:
        products_with_table(x, table, sums, found)
    release(sums)
    return status


cdef Fault run_on_nodes(NodeTest* job, Outcome* out, PartOutcome* parts, Team team) noexcept nogil:
    cdef const Settings* plan = job.pair.plan
    cdef Py_ssize_t k, n = job.pair.pair[0].request.source.n
    cdef PartList found
    cdef Products products
    cdef Part* part
    cdef double work = 3.0 * n if job.pair.own[0] and job.pair.own[1] else 0
    cdef Fault fault = building_fault(&job.pair, run_tasks(lay_out_side, job, 2, work, team))
    if fault.status == OK and job.built_side >= 0 and job.shared.tables == NULL:
        job.shared.tables = job.tables
        fault.status = make_tables(job.pair.pair[job.built_side], job.tables, team)
    if fault.status != OK:
        return fault
    list_parts(&job.pair, &found)
    for k in range(found.count):
        part = found.parts + k
        fault.status = products_on_nodes(job, part, &products, team)
        if fault.status == OK:
            fault = fit_part(&job.pair, plan, part, products.matrix,
                             vector_part_of(&products, n, plan.method.traits & BIASED), team)
        if fault.status != OK:
            return fault
        if reasons_of(plan, &part.outcome) & FOR_LUMPS:
            return Fault(NEEDS_ROWS, 0)
    conclude_parts(&job.pair, &found, out, parts)
    return Fault(NEEDS_ROWS if reasons_of(plan, out) else OK, 0)


cdef Fault test_on_nodes(Variable* x, Variable* y, const Settings* plan, Shared shared,
                         Outcome* out, PartOutcome* parts, Team team) noexcept nogil:
    cdef NodeTest job
    cdef Variable own[2]
    cdef Variable* v
    cdef const Source* other
    cdef int side
    job.pair.plan, job.shared, job.built_side = plan, shared, -1
    for side in range(2):
        job.pair.pair[side] = v = y if side else x
        job.pair.own[side] = not v.built and v.nodes == NULL
        other = &(x if side else y).request.source
        if job.built_side < 0 and meets_nodes(v, has_few_entries(other)):
            job.built_side = side
        elif v.built or route_on_nodes(&v.request, plan) == NO_ROUTE:
            return Fault(NEEDS_ROWS, 0)
        if job.pair.own[side]:
            job.pair.pair[side] = &own[side]
            begin_variable(&own[side], v.request)
    job.pair.needs = sums_needed_at_first(plan)
    memset(job.tables, 0, sizeof(job.tables))
    cdef Fault fault = run_on_nodes(&job, out, parts, team)
    release_tables(job.tables)
    for side in range(2):
        if job.pair.own[side]:
            release_variable(&own[side])
    return fault
