# Predicted costs, in nanoseconds on one AVX-512 core, and the choice of engine that follows.
# They are constants, and nothing here looks at the machine or at its free memory, so that one input
# always takes the same path.

cdef double MOST_BYTES_BY_CHOICE = 2e9  # `auto` streams a variable whose triangle would take more


cdef inline bint needs_triple(const Settings* plan) noexcept nogil:
    return sums_needed(plan) & THIRD_ORDER != 0


cdef inline bint needs_whole_matrix(const Settings* plan) noexcept nogil:
    return plan.method.traits & (RESAMPLES | USES_SPECTRUM) != 0


cdef inline double dense_bytes(double n) noexcept nogil:
    return 6 * n * (n + 2 * PANEL)  # the triangle, and its single-precision copy


cdef double quadratic_work(const Source* source, int engine, const Settings* plan) noexcept nogil:
    cdef double n = source.n, pairs = n * n / 2, p = coordinates_of(source)
    cdef bint cubic = needs_triple(plan)
    if engine == DENSE:
        return pairs * (2 + 0.05 * p + (0.008 * n if cubic else 0.0002 * n))
    return pairs * (3 + 0.12 * p) + (n * (3000 + 50 * p) if cubic else 0)


cdef double factor_work(const Source* source, double rank, const Settings* plan) noexcept nogil:
    cdef double cubes = min(0.002 * rank * rank, 0.03 * source.n) if needs_triple(plan) else 0
    return rank * (150 + source.n * (2 + 0.15 * coordinates_of(source) + 0.25 * rank + cubes))


cdef int quadratic_engine(const Source* source, const Settings* plan) noexcept nogil:
    if plan.engine == DENSE or plan.engine == STREAM:
        return plan.engine
    if source.n <= 1000 or needs_whole_matrix(plan):
        return DENSE
    # An exact skewness is worth up to half as much time again.
    if (quadratic_work(source, DENSE, plan) < 1.5 * quadratic_work(source, STREAM, plan)
            and dense_bytes(source.n) <= MOST_BYTES_BY_CHOICE):
        return DENSE
    return STREAM


cdef inline double factor_tolerance(Py_ssize_t n) noexcept nogil:
    # The statistic's relative error is at most about n times this. Large samples may be paired
    # with a streamed variable, whose statistic is promised to be exact.
    return 5e-7 / n if n <= 1000 else 1e-12


cdef inline double expected_rank(const Request* request) noexcept nogil:
    return request.kernel.kind.expected_rank(request.source.n, request.source.p)


cdef Py_ssize_t affordable_rank(const Source* source, double work,
                                const Settings* plan) noexcept nogil:
    cdef Py_ssize_t rank = 0, step = 8
    while step < source.n and factor_work(source, step, plan) < work:
        rank, step = step, step + step // 4
    return rank


cdef Py_ssize_t rank_limit(const Request* request, const Settings* plan) noexcept nogil:
    """How many columns of a factor to try for. Zero means none."""
    cdef const Source* source = &request.source
    cdef double work
    cdef Py_ssize_t limit
    if plan.max_rank > 0:
        # A cap near n saves nothing, and would leave too few rows that are not landmarks.
        return plan.max_rank if 2 * plan.max_rank + 4 <= source.n else source.n
    if plan.engine != LOWRANK and (plan.engine != AUTO or source.n < 100 or source.square):
        return 0
    work = quadratic_work(source, quadratic_engine(source, plan), plan)
    if needs_whole_matrix(plan):
        work *= 4
    limit = affordable_rank(source, work, plan)
    if plan.engine == LOWRANK:
        limit = min(max(limit, 2048), source.n)
    elif expected_rank(request) > limit:
        limit = min(affordable_rank(source, work / 50, plan), 64)
    return limit
