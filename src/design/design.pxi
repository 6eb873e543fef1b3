# What is known of the rows. It alone says what comes off a variable's features, what a unit is, and
# which rows may be exchanged. It is built once for a call, and then only read.

cdef enum:
    SCALAR_FEATURES = 4
    RANK_COLUMNS = 5  # the normal score, and the features

cpdef enum:
    # What each of a design's columns holds. The first two are covariates.
    NUMBER_COLUMN, LABEL_COLUMN, CLUSTER_COLUMN, STAMP_COLUMN, PLACE_COLUMN, IDLE_COLUMN

# Of a variable's variance. Less than this is left only where its clusters or its past foretell it.
cdef double FORESEEN_SHARE = 1e-11

cdef struct Clusters:
    Partition rows  # its count is 0 if there are none
    double* sizes
    double* weights  # on each variable's rows, so that no one cluster decides a test
    double* inverse_roots  # of the sizes
    double* size_scores  # their logarithms, centred, and of length 1 unless all are equal

cdef struct Sites:
    # The distinct times or places of each cluster. A chain is a run of them that is forecast alone.
    Partition rows  # its count is 0 if there are none, and its order is not kept
    double* sizes
    Partition regions  # of the rows, into a few runs of near sites. It has no order.
    double region_shares[MOST_REGIONS]
    bint in_order  # row i is site i
    bint timed, regular  # regular times lie on a grid, and any other sites have neighbours
    Py_ssize_t dimensions, chains
    int32_t* starts  # of the chains, and then the count of sites
    double* points  # site by site. Times are in steps.
    Tall surface  # of places: orthonormal polynomials of up to the second degree
    Tall pauses  # of times: orthonormal functions of the waits before each, if those vary
    double* turns  # for simd.periodogram, at the longest chain's `half`
    Py_ssize_t half
    int32_t* neighbours
    float* weights
    double* log_errors  # for each chain and model, the mean logarithm of its standard errors

cdef struct Lags:
    const int64_t* shifts
    Py_ssize_t count

cdef struct Design:
    Source source  # with the rows in use
    const unsigned char* roles  # of its columns, or NULL if all are numbers
    Py_ssize_t n
    Clusters clusters
    Sites sites
    Lags lags
    const Partition* units  # or NULL, where each row is one
    # Only for dependent rows: the covariates within clusters, and any of the clusters themselves.
    # In each, only n and the fields from has_covariates to inflation are set.
    Design* within
    Design* between
    bint tests_between  # there are enough clusters for that
    bint has_covariates  # if not, there is no basis and no inflation
    Partition strata  # of equal labels. Their means always come off first.
    double* stratum_sizes
    # Orthonormal functions of z, with no mean in any stratum. A regression takes the first ends[k].
    Tall basis
    Py_ssize_t steps
    Py_ssize_t ends[MOST_STEPS_OF_BASIS]
    Tall inflation  # for each step, 1 / sqrt(1 - leverage)
    Tall modulators  # the functions of z with which a dependence may change its sign
    double modulator_traces[POWERS]  # of the powers of their covariance
    double* rank_sums  # row r has the sums of the RANK_COLUMNS over the r lowest ranks
    Py_ssize_t order_count
    int32_t* orders  # lists of the rows, in which neighbours are close in some covariate or in all
    Covariate* covariates  # those in use
    Py_ssize_t covariate_count
    Tall probes  # for the search, which there is none of if they have no data
    Py_ssize_t tied_step  # the least that a column with many ties takes, where rows are many
    void* near  # its NearRows, once a test has wanted them
    Partition equals  # the rows that are equal in all of z. Its count is 0 if most are alone.


cdef inline int role_of(const unsigned char* roles, Py_ssize_t k) noexcept nogil:
    return NUMBER_COLUMN if roles == NULL else roles[k]


cdef inline Py_ssize_t design_parts(const Design* z) noexcept nogil:
    """One for each lag, and two for clusters. A test of one piece has none."""
    return max(z.lags.count, 1) + 1 if z.clusters.rows.count else z.lags.count


cdef inline Design without_covariates(const Design* z) noexcept nogil:
    """It borrows all that it holds."""
    cdef Design bare = z[0]
    bare.has_covariates, bare.strata.count = False, 1
    return bare


cdef inline Design first_step_only(const Design* z) noexcept nogil:
    cdef Design first = z[0]
    first.steps, first.basis.count = 1, z.ends[0]
    return first


cdef inline Tall tied_basis(const Design* z) noexcept nogil:
    return columns_from(z.basis, 0, z.ends[z.tied_step])


cdef inline double tie_breaker(const Design* z, Py_ssize_t row) noexcept nogil:
    """From 0 to 1, by the row's leverage, which no order of rows or columns changes."""
    return 1 - 1 / column_at(z.inflation, z.steps - 1)[row] if z.has_covariates else 0


cdef void release_inner_design(Design* z) noexcept nogil:
    if z != NULL:
        release_design(z)
        release(z)


cdef void release_design(Design* z) noexcept nogil:
    cdef Py_ssize_t k
    release(z.clusters.rows.classes)
    release(z.clusters.sizes)
    release(z.sites.rows.classes)
    release(z.sites.sizes)
    release(z.sites.regions.classes)
    release(z.sites.starts)
    release(z.sites.points)
    release(z.sites.surface.data)
    release(z.sites.pauses.data)
    release(z.sites.turns)
    release(z.sites.neighbours)
    release(z.sites.weights)
    release(z.sites.log_errors)
    release_inner_design(z.within)
    release_inner_design(z.between)
    release(z.strata.classes)
    release(z.stratum_sizes)
    release(z.basis.data)
    release(z.inflation.data)
    release(z.modulators.data)
    release(z.rank_sums)
    release(z.orders)
    release(z.near)
    release(z.probes.data)
    for k in range(z.covariate_count):
        release_covariate(z.covariates + k)
    release(z.covariates)
    release(z.equals.classes)


cdef int centre_strata(const Design* z, Tall m) noexcept nogil:
    """A column that only rounding is left of is cleared."""
    cdef Py_ssize_t i, k
    cdef double* means = allocate(z.strata.count)
    cdef double* values
    cdef double squares
    if means == NULL:
        return NO_MEMORY
    for k in range(m.count):
        values, squares = column_at(m, k), column_squares(m, k)
        if z.strata.count == 1:
            simd.add_scaled(values, 1, values, 0, values, -simd.total(values, m.padded) / z.n, z.n)
        else:
            clear(means, z.strata.count)
            for i in range(z.n):
                means[z.strata.classes[i]] += values[i]
            for i in range(z.strata.count):
                means[i] /= z.stratum_sizes[i]
            for i in range(z.n):
                values[i] -= means[z.strata.classes[i]]
        if column_squares(m, k) < 1e-22 * squares:
            clear(values, m.padded)
    release(means)
    return OK
