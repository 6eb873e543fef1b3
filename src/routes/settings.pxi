# What a call asks for, and the traits by which the table of routes judges it.

cpdef enum:
    # Engines, from the tightest tolerance to the loosest
    DENSE = 0
    LOWRANK = 1
    STREAM = 2
    AUTO = 3

cpdef enum:
    # Traits of a call. The five lowest bits are those of its method: see nulls/fit.pxi.
    ASKS_DENSE = 1 << 5  # these three are in the order of the engines
    ASKS_LOWRANK = 1 << 6
    ASKS_STREAM = 1 << 7
    CAPS_RANK = 1 << 8
    FOURTH_AT_ONCE = 1 << 9  # every test needs the fourth order
    REFINES = 1 << 10
    TO_PRECISION = 1 << 11
    ADAPTIVE = 1 << 12  # every test is a combination of parts, even if it has only one
    DESIGNED = 1 << 13  # it has a design
    KEEPS_HITS = 1 << 14  # under a level that is low enough to dismiss most pairs
    # Traits of a variable, or of any variable in a table
    VECTOR = 1 << 15
    WIDE_VECTOR = 1 << 16  # too wide for lanes
    MATRIX = 1 << 17
    SPARSE = 1 << 18
    BYTES = 1 << 19
    OWN_ROWS = 1 << 20  # it has dropped missing ones
    PREPARED = 1 << 21
    OTHER_KERNEL = 1 << 22  # than the default or the adaptive one, on plain numbers
    ROUGH_KERNEL = 1 << 23  # that nodes cannot hold
    MEDIAN_RULE = 1 << 24
    HAS_VIEWS = 1 << 25
    HIGH_RANK = 1 << 26  # most of the table turned out to have no short factor
    # Traits of a design
    DEPENDENT_ROWS = 1 << 27
    NOT_CLUSTERS_ALONE = 1 << 28
    PERMUTES_WITHIN = 1 << 29  # the call permutes rows within its groups
    FINE = 1 << 30  # of a call: some adaptive variable is to have fine views

cdef struct Request:
    Source source
    KernelChoice kernel

cdef struct Settings:
    const Method* method
    int traits
    int threads
    Py_ssize_t max_rank  # 0 for none
    Budget budget
    bint omit  # each test drops its incomplete rows
    Py_ssize_t resamples
    double refine_below
    double relative_error  # of permutation p-values, or 0 for a fixed number of resamples
    uint64_t seed
    bint whole_null  # the null itself is wanted, and not only the p-value
    int pairing  # the route that all pairs of two lists take
    const Design* design  # or NULL

cdef struct Job:
    # All that the planner knows.
    int traits
    bint cubic  # the triple sum is needed
    Py_ssize_t n, coordinates
    double entries  # the values that are stored
    double rank  # that a factor is expected to have
    double partners  # in all pairs, how many tests each variable has at least


cdef inline int sums_needed(const Settings* plan) noexcept nogil:
    """A mask of the groups of sums."""
    if plan.traits & ADAPTIVE or (plan.method.traits & ASYMPTOTIC and plan.max_rank > 0):
        return plan.method.needs | THIRD_ORDER
    return plan.method.needs


cdef inline int sums_needed_at_first(const Settings* plan) noexcept nogil:
    """For a variable that serves one test, and so can still be given more."""
    cdef int needs = sums_needed(plan)
    return needs >> 1 if plan.method.traits & DEFERS and not plan.whole_null else needs


cdef inline Py_ssize_t adaptive_parts(const Settings* plan) noexcept nogil:
    return MOST_PARTS if plan.traits & FINE else USUAL_PARTS


cdef inline Py_ssize_t count_parts(const Settings* plan) noexcept nogil:
    """That each test reports."""
    if plan.design != NULL and design_parts(plan.design):
        return design_parts(plan.design)
    return adaptive_parts(plan) if plan.traits & ADAPTIVE else 0


cdef inline bint has_only_labels(const Request* request) noexcept nogil:
    return request.kernel.kind.form == LABEL_ROWS


cdef inline Settings settings_between(const Settings* plan) noexcept nogil:
    """For the ordinary test of the clusters' means."""
    cdef Settings ordinary = plan[0]
    if not plan.method.traits & DEFERS:
        ordinary.method = &methods[0]
    ordinary.traits, ordinary.design, ordinary.whole_null = 0, NULL, False
    return ordinary


cdef inline Scheme scheme_of(const Settings* plan) noexcept nogil:
    cdef Scheme scheme = Scheme(NULL, plan.method.traits & BOOTSTRAPS != 0, plan.seed)
    if plan.design != NULL:
        scheme.groups = &plan.design.equals
    return scheme


cdef inline Job job_of(const Request* request, const Settings* plan) noexcept nogil:
    """Its rank is left for those who need it."""
    cdef const Source* source = &request.source
    cdef const KernelChoice* kernel = &request.kernel
    cdef bint usual = ((kernel.kind.adaptive or kernel.rule == TRACE and is_gaussian(kernel.kind))
                       and source.scaling == AS_GIVEN and source.layout in (COORDINATES, CURVE))
    cdef int traits = (
        VECTOR * (source.p > 1) | WIDE_VECTOR * (source.p > MOST_LANE_COLUMNS)
        | MATRIX * source.square | SPARSE * (source.storage == NON_ZEROS)
        | BYTES * (source.storage in (SIGNED_BYTES, UNSIGNED_BYTES))
        | OWN_ROWS * (source.rows != NULL) | OTHER_KERNEL * (not usual)
        | ROUGH_KERNEL * (kernel.kind.nodes == NO_NODES)
        | MEDIAN_RULE * (kernel.rule not in (FIXED, TRACE)) | HAS_VIEWS * kernel.kind.adaptive
    )
    return Job(plan.traits | traits, sums_needed(plan) & THIRD_ORDER != 0, source.n,
               coordinates_of(source), source.stored if traits & SPARSE else source.n, 0, 1)
