# The options of one call. The drivers take variables through the four stages, loop over tests, and
# face Python. They write no stage's record themselves.

cpdef enum:
    # Engines, from the tightest tolerance to the loosest
    DENSE = 0
    LOWRANK = 1
    STREAM = 2
    AUTO = 3

cpdef enum:
    # Up to this n, each thread holds the variables of a test of its own.
    MOST_ROWS_SIDE_BY_SIDE = 8192

# A permutation tail is exact if it has no more tables than this. Only tests change it.
cdef double most_tables = 40000

cdef struct Settings:
    const Method* method
    int engine, threads
    Py_ssize_t max_rank  # 0 for none
    Budget budget
    bint omit  # each test drops its incomplete rows
    Py_ssize_t resamples
    double refine_below
    double relative_error  # of permutation p-values, or 0 for a fixed number of resamples
    uint64_t seed
    bint whole_null  # the null itself is wanted, and not only the p-value
    bint packed  # see centred/packed.pxi
    bint adaptive  # every test is a combination of parts, even if it has only one


cdef inline int sums_needed(const Settings* plan) noexcept nogil:
    """A mask of the groups of sums."""
    if plan.adaptive or (plan.method.traits & ASYMPTOTIC and plan.max_rank > 0):
        return plan.method.needs | THIRD_ORDER
    return plan.method.needs


cdef inline int sums_needed_at_first(const Settings* plan) noexcept nogil:
    """For a variable that serves one test, and so can still be given more."""
    cdef int needs = sums_needed(plan)
    return needs >> 1 if plan.method.traits & DEFERS and not plan.whole_null else needs


cdef inline Scheme scheme_of(const Settings* plan, bint joint) noexcept nogil:
    return Scheme(joint, plan.method.traits & BOOTSTRAPS != 0, plan.seed)
