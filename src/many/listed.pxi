# A list of tests, each of which builds whatever it needs.

cdef struct TestList:
    Variable** xs
    Variable** ys
    const Py_ssize_t* x_index
    const Py_ssize_t* y_index
    Py_ssize_t count, chunk
    const Settings* plan
    Outcome* outcomes
    PartOutcome* parts  # as many for each test as count_parts says
    Fault* faults
    const RowTable* tables  # of the only y, if it is a factor and some x can use them
    double y_glance  # at the only y, if the rows were taken to be independent; otherwise 0


cdef inline void fetch_ahead(const Source* source) noexcept nogil:
    """A small test is over before the processor would see that its neighbour's rows come next."""
    cdef Py_ssize_t at, size = source.n * source.row_stride
    if size <= MOST_FETCHED_BYTES and source.storage == DOUBLES and size == 8 * source.n * source.p:
        for at from 0 <= at < size by 64:
            prefetch(source.data + at)


cdef inline void fetch_test(const TestList* job, Py_ssize_t k) noexcept nogil:
    if k < job.count:
        fetch_ahead(&job.xs[job.x_index[k]].request.source)
        fetch_ahead(&job.ys[job.y_index[k]].request.source)


cdef int try_lanes(const TestList* job, Py_ssize_t first, Py_ssize_t end,
                   uint64_t* done) noexcept nogil:
    """Set a bit for each of these tests that lanes finish."""
    cdef LaneTest tests[LANE_CHUNK]
    cdef Py_ssize_t k, count = 0
    cdef const Variable* x
    cdef const Variable* y
    for k in range(first, end):
        x, y = job.xs[job.x_index[k]], job.ys[job.y_index[k]]
        if suits_lanes(y, job.plan) and suits_lanes(x, job.plan):
            fetch_test(job, k + 2)
            tests[count].pair[:] = [&x.request, &y.request]
            tests[count].outcome, tests[count].done = job.outcomes + k, False
            tests[count].parts = job.parts + k * count_parts(job.plan)
            count += 1
    cdef int status = test_in_lanes(tests, count, job.plan)
    for k in range(count):
        done[0] |= <uint64_t>tests[k].done << (tests[k].outcome - job.outcomes - first)
    return status


cdef int test_chunk(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef TestList* job = <TestList*>context
    cdef Py_ssize_t k, first = index * job.chunk, end = min(first + job.chunk, job.count), count = 0
    cdef Variable* tallied[BYTE_COLUMNS]
    cdef ByteTally tallies[BYTE_COLUMNS]
    cdef Variable* x
    cdef Shared shared = Shared(job.tables, NULL)
    cdef uint64_t done = 0
    cdef int status = try_lanes(job, first, end, &done) if job.tables == NULL else OK
    for k in range(first, end if job.tables != NULL else first):
        x = job.xs[job.x_index[k]]
        if x.nodes == NULL and route_on_nodes(&x.request, job.plan) == BYTES_ROUTE:
            tallied[count], count = x, count + 1
    tallies[0].sums = NULL
    if count > 0:
        status = tally_columns(tallied, count, job.tables, tallies, team)
    cdef Py_ssize_t used = 0
    for k in range(first, end if status == OK else first):
        if done != 0 and done >> (k - first) & 1:
            continue
        x, shared.tally = job.xs[job.x_index[k]], NULL
        if used < count and tallied[used] == x:
            shared.tally, used = tallies + used if tallies[used].count > 0 else NULL, used + 1
        fetch_test(job, k + 1)
        job.faults[k] = test_variables(x, job.ys[job.y_index[k]], job.plan, shared, NULL,
                                       job.outcomes + k, job.parts + k * count_parts(job.plan),
                                       team)
        status = job.faults[k].status
        if status != OK:
            break
    for k in range(first, end if status == OK and job.y_glance > 0 else first):
        if job.outcomes[k].pvalue < WATCHED_LEVEL and are_suspicious(
            glance_in_list(job.xs[job.x_index[k]], job.plan), job.y_glance
        ):
            job.outcomes[k].flags |= LOOKS_DEPENDENT
    release(tallies[0].sums)
    return status


cdef int run_list(TestList* job, Py_ssize_t n, Team team) noexcept nogil:
    cdef const Variable* y = job.ys[job.y_index[0]]
    cdef const Variable* x
    cdef RowTable tables[<int>MOST_VIEWS]
    cdef Py_ssize_t k, on_nodes = 0, in_bytes = 0, sparse = 0, same_y = 0
    cdef int route, status = OK
    for k in range(job.count):
        x = job.xs[job.x_index[k]]
        same_y += job.y_index[k] == job.y_index[0]
        route = NO_ROUTE if x.built else route_on_nodes(&x.request, job.plan)
        if route != NO_ROUTE:
            on_nodes, in_bytes = on_nodes + 1, in_bytes + (route == BYTES_ROUTE)
            sparse += has_few_entries(&x.request.source)
    memset(tables, 0, sizeof(tables))
    job.tables, job.y_glance = NULL, 0
    if same_y == job.count and not job.plan.traits & DEPENDENT_ROWS:
        job.y_glance = glance_in_list(y, job.plan)
    if on_nodes and same_y == job.count and meets_nodes(y, False):
        job.tables, status = tables, make_tables(y, tables, team)
    cdef bint linear = job.plan.design != NULL or on_nodes == job.count and (
        job.tables != NULL or not y.built or sparse == job.count
    )
    # Neighbouring columns of a row-major table share cache lines, so they go to one thread.
    cdef Py_ssize_t most = LINE_COLUMNS if n <= MOST_ROWS_UNSHARED or linear else 1, least = 1
    if suits_lanes(job.xs[job.x_index[0]], job.plan) and suits_lanes(y, job.plan):
        most, least = LANE_CHUNK, MOST_LANES
    elif in_bytes and job.tables != NULL:
        most, least = BYTE_COLUMNS, FEATURE_STEP
    job.chunk = job.count // (CHUNKS_A_THREAD * team.threads) // least * least
    job.chunk = max(min(job.chunk, most), least)
    # Large tests, or a few middling ones, take turns with all the threads.
    cdef bint in_turn = not linear and (n > MOST_ROWS_SIDE_BY_SIDE
                                        or job.count < threads_in_turn(n, team))
    cdef double work = 0 if in_turn else 2.0 * job.count * n * n
    status = status or run_tasks(test_chunk, job, blocks_of(job.count, job.chunk), work, team)
    release_tables(tables)
    return status
