# Every choice of a route, and the one decision that a test must be resampled.

# Only tests and benchmarks set it. It then costs nothing, and the routes that would be tried before
# it are passed over.
cdef int forced_route = NO_ROUTE

# A permutation tail is exact if it has no more tables than this. Only tests change it.
cdef double most_tables = MOST_TABLES

cpdef enum:
    # Reasons to resample
    BY_METHOD = 1
    FOR_LUMPS = 2
    TO_REFINE = 4


cdef inline bint is_asked_for(int route, const Job* job) noexcept nogil:
    return job.traits & routes[route].asked_by != 0 or route == forced_route


cdef inline bint takes(int route, const Job* job) noexcept nogil:
    cdef const Route* row = routes + route
    if (LANES_ROUTE <= route < forced_route <= FEATURES_ROUTE and route != SERIES_ROUTE
            and not is_asked_for(route, job)):
        return False
    return (not job.traits & row.refuses and (row.needs == 0 or job.traits & row.needs != 0)
            and row.fewest_rows <= job.n <= row.most_rows)


cdef inline double cost_of(int route, const Job* job) noexcept nogil:
    return 0 if is_asked_for(route, job) else routes[route].cost(job)


cdef int choose_route(int first, int last, const Job* job) noexcept nogil:
    """The cheapest of these neighbouring routes that takes the job, or NO_ROUTE."""
    cdef int route, best = NO_ROUTE
    for route in range(first, last + 1):
        if takes(route, job) and (best == NO_ROUTE or cost_of(route, job) < cost_of(best, job)):
            best = route
    return best


cdef inline int route_on_nodes(const Request* request, const Settings* plan) noexcept nogil:
    """Or NO_ROUTE. Only a list of tests against one factor can share a tally of bytes."""
    cdef Job job = job_of(request, plan)
    return choose_route(BYTES_ROUTE, NODES_ROUTE, &job)


cdef inline int route_by_design(const Request* request, const Settings* plan) noexcept nogil:
    """For a variable that may be held as entries."""
    cdef Job job = job_of(request, plan)
    job.traits |= OWN_ROWS * (plan.design.source.rows != NULL) | VECTOR * has_only_labels(request)
    return min(choose_route(ENTRIES_ROUTE, SCORES_ROUTE, &job), <int>FEATURES_ROUTE)


cdef inline int quadratic_route(const Job* job) noexcept nogil:
    return min(choose_route(STREAM_ROUTE, DENSE_ROUTE, job), <int>DENSE_ROUTE)


cdef inline double quadratic_work(int route, const Job* job) noexcept nogil:
    return dense_work(job) if route == DENSE_ROUTE else stream_work(job)


cdef inline double expected_rank(const Request* request) noexcept nogil:
    return request.kernel.kind.expected_rank(request.source.n, request.source.p)


cdef Py_ssize_t affordable_rank(const Job* job, double work) noexcept nogil:
    cdef Py_ssize_t rank = 0, step = 8
    while step < job.n and factor_work(job, step) < work:
        rank, step = step, step + step // 4
    return rank


cdef Py_ssize_t rank_limit(const Request* request, const Settings* plan) noexcept nogil:
    """How many columns of a factor to try for. Zero means none."""
    cdef Job job = job_of(request, plan)
    if plan.max_rank > 0:
        # A cap near n saves nothing, and would leave too few rows that are not landmarks.
        return plan.max_rank if 2 * plan.max_rank + 4 <= job.n else job.n
    if not takes(FACTOR_ROUTE, &job) or isinf(cost_of(FACTOR_ROUTE, &job)):
        return 0
    cdef double work = quadratic_work(quadratic_route(&job), &job)
    if job.traits & (RESAMPLES | USES_SPECTRUM):
        work *= WHOLE_MATRIX_HANDICAP
    cdef Py_ssize_t limit = affordable_rank(&job, work)
    if is_asked_for(FACTOR_ROUTE, &job):
        return min(max(limit, <Py_ssize_t>RANK_IF_ASKED), job.n)
    if expected_rank(request) > limit:  # tied or flat data may still have a short one
        return min(affordable_rank(&job, work / TRIAL_DIVISOR), <Py_ssize_t>MOST_TRIAL_RANK)
    return limit


cdef inline Py_ssize_t threads_in_turn(Py_ssize_t n, Team team) noexcept nogil:
    """How many threads one variable of n rows keeps busy, or 0 if it is too small to share. With
    fewer tasks than that, the tasks take turns with all the threads."""
    return min(n // ROWS_TO_A_THREAD, team.threads) if n > MOST_ROWS_UNSHARED else 0


cdef inline int reasons_to_resample(const Settings* plan, bint lumpy, double pvalue) noexcept nogil:
    """A mask. Whichever route finds one leaves the pair to pairs/permuting.pxi."""
    return (BY_METHOD * (plan.method.traits & RESAMPLES != 0) | FOR_LUMPS * lumpy
            | TO_REFINE * (pvalue < plan.refine_below))
