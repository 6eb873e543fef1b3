# What each route is predicted to cost, in nanoseconds on one core. An infinite cost keeps the
# planner from choosing a route that still serves when it is asked for. tuning.pxi says how these
# were measured. Nothing here looks at the machine, so one input always takes the same route.

cdef inline double dense_bytes(double n) noexcept nogil:
    return 6 * n * (n + 2 * PANEL)  # the triangle, and its single-precision copy


cdef double dense_work(const Job* job) noexcept nogil:
    cdef double n = job.n
    return n * n / 2 * (2 + 0.05 * job.coordinates + (0.008 * n if job.cubic else 0.0002 * n))


cdef double stream_work(const Job* job) noexcept nogil:
    cdef double n = job.n, p = job.coordinates
    return n * n / 2 * (3 + 0.12 * p) + (n * (3000 + 50 * p) if job.cubic else 0)


cdef double factor_work(const Job* job, double rank) noexcept nogil:
    cdef double cubes = min(0.002 * rank * rank, 0.03 * job.n) if job.cubic else 0
    return rank * (150 + job.n * (2 + 0.15 * job.coordinates + 0.25 * rank + cubes))


# For one variable

cdef double dense_cost(const Job* job) noexcept nogil:
    return dense_work(job) if dense_bytes(job.n) <= MOST_BYTES_BY_CHOICE else INFINITY


cdef double stream_cost(const Job* job) noexcept nogil:
    return STREAM_HANDICAP * stream_work(job) if job.n > MOST_ROWS_UNSTREAMED else INFINITY


cdef double factor_cost(const Job* job) noexcept nogil:
    if job.n < FEWEST_ROWS_FACTORED or job.traits & MATRIX:
        return INFINITY
    return factor_work(job, job.rank)


cdef double lanes_cost(const Job* job) noexcept nogil:
    return dense_work(job) / 2


cdef double nodes_cost(const Job* job) noexcept nogil:
    return 2000 + 20 * job.entries


cdef double scores_cost(const Job* job) noexcept nogil:
    return nodes_cost(job) if job.traits & DESIGNED else INFINITY


cdef double tally_cost(const Job* job) noexcept nogil:
    return 2000 + 3 * job.entries


cdef double linear_cost(const Job* job) noexcept nogil:
    return 2000 + 100.0 * job.n


# For one pair of variables that are built already

cdef double grid_cost(const Job* job) noexcept nogil:
    """Of two factors. Triangles that are asked for are always quicker packed."""
    return job.n * (300.0 if job.traits & ASKS_DENSE else 30.0)


cdef double packed_cost(const Job* job) noexcept nogil:
    """A pair of triangles takes n^2 / 25, and building one 10 n^2, which its partners share."""
    if job.partners < FEWEST_PACKED_PARTNERS:
        return INFINITY
    return job.n * job.n * (job.partners + 250) / (25 * job.partners)


cdef double sparse_pair_cost(const Job* job) noexcept nogil:
    return 3.0 * job.n if job.n > MOST_ROWS_IN_SPARSE_GRID else INFINITY


cdef double sieve_cost(const Job* job) noexcept nogil:
    """Variables without factors pass through it to the grid."""
    return grid_cost(job) if job.traits & HIGH_RANK else 0.03 * job.n


cdef double own_test_cost(const Job* job) noexcept nogil:
    return 2 * grid_cost(job)
