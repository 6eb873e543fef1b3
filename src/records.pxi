# The records that flow between the stages, and the codes that Python shares with them.

cpdef enum:
    # Kernels
    GAUSSIAN = 0
    LAPLACIAN = 1
    LINEAR = 2
    DISTANCE = 3
    DISCRETE = 4
    PRECOMPUTED = 5

cpdef enum:
    # Bandwidth rules
    FIXED = 0
    TRACE = 1
    MEDIAN = 2
    DHSIC = 3

cpdef enum:
    # Engines, from the tightest tolerance to the loosest
    DENSE = 0
    LOWRANK = 1
    STREAM = 2
    AUTO = 3

cpdef enum:
    # Methods. The last three give a statistic and no p-value.
    CHI2_PERM = 0
    CHI2 = 1
    GAMMA = 2
    PERMUTATION = 3
    BOOTSTRAP = 4
    SPECTRAL = 5
    UNBIASED = 6
    BIASED = 7

cpdef enum:
    # Statuses
    OK = 0
    INTERRUPTED = 1
    NO_MEMORY = 2
    NOT_FINITE = 3
    ASYMMETRIC = 4
    NOT_POSITIVE = 5
    TOO_LARGE = 6
    TOO_SLOW = 7
    RANK_TOO_HIGH = 8
    NO_FAITHFUL_FACTOR = 9

cpdef enum:
    # Flags of an outcome
    X_CONSTANT = 1
    Y_CONSTANT = 2
    TOO_FEW_ROWS = 4
    REFINED = 8
    CAPPED = 16
    DOUBTFUL = 32  # significant only by a fit that is too skewed to trust

cpdef enum:
    # A sequential permutation test stops at this many exceedances.
    ENOUGH_EXCEEDANCES = 20
    # Up to this n, each thread holds the variables of a test of its own.
    MOST_ROWS_SIDE_BY_SIDE = 8192

cdef enum:
    # A variable's vectors, one entry a row. See docs/method.md for a1, a2 and A.
    A1 = 0
    A2 = 1
    BIASED_DIAGONAL = 2  # what Gretton's centring adds to A, less its mean
    SHIFT = 3  # A_ij = gain * raw_ij + SHIFT_i + SHIFT_j
    ROW_SQUARES = 4
    NORMS = 5  # the bias of inner-product distances, or a factor's squared row norms
    DIAGONAL = 6
    WORK = 7
    VECTOR_COUNT = 8

cdef enum:
    TILE_WIDTH = 64
    TILE_SIZE = 1024  # PANEL * TILE_WIDTH: 8 KiB, so that a few fit the first-level cache
    STRIP_ROWS = 64
    MOST_SLOTS = 32

cdef struct Settings:
    int method, engine, threads
    Py_ssize_t max_rank  # 0 for none
    double memory  # bytes that one variable may hold
    double patience  # predicted core-nanoseconds at which one variable reports TOO_SLOW
    bint omit
    Py_ssize_t resamples
    double refine_below
    uint64_t seed
    bint packed  # see packing.pxi

cdef struct Source:
    # The user's array, which is only ever read.
    const char* data
    Py_ssize_t n, p, row_stride, column_stride
    const Py_ssize_t* rows  # the rows in use, or NULL for the first n
    int kernel, rule
    double sigma

cdef struct Sums:
    double squares, cubes, triple  # the sums of A^2 and A^3 entrywise, and the trace of A^3
    double weighted_squares[2]  # a1's and a2's inner product with A's row sums of squares
    double forms[3]  # a1'A a1, a1'A a2, a2'A a2
    double products[3]  # the sums of a1 a1, a1 a2, a2 a2
    double triples[4]  # the sums of a1 a1 a1, ..., a2 a2 a2

cdef struct Terms:
    # Each cumulant of a pair is the inner product of the two variables' terms.
    double second[4]
    double third[13]
    double paper_second, paper_third
    double biased_norm

cdef struct Variable:
    Source source
    Py_ssize_t n, padded, stride
    int engine, status
    bint built, summed, finished
    bint has_triple  # or needs none
    bint flat  # A is zero, up to rounding
    bint constant  # and so are a1 and a2

    # Raw tiles: a profile of a metric. K = 2^unit * (amplitude * raw + profile.offset).
    Panels points
    int metric, exponent, unit
    Profile profile
    double bandwidth, amplitude, matrix_scale
    bint has_diagonal  # otherwise K's diagonal is 1
    double magnitude  # a bound on raw entries, where the row means do not give one
    double noise  # rounding in an entry of A

    # Centring. In units of 2^unit: `spread` is one unit of A, `level` is K's off-diagonal mean,
    # and `mean` is M1.
    double gain, spread, level, mean
    double* vectors

    double* triangle
    double* packed  # the panel of its list that holds A in place of the triangle, or NULL
    bint holds_distances, narrowed  # what the triangle holds before and after A
    Panels factor
    Py_ssize_t rank
    double norm_sum
    bint truncated

    Sums sums
    Terms terms

cdef struct Outcome:
    # All doubles, so that many outcomes are one array. OUTCOME_FIELDS names them for Python.
    double statistic, pvalue, log_pvalue, correlation, analytic_pvalue
    double n, engine, flags
    double mean, std, skewness
    double x_bandwidth, y_bandwidth
    double status, culprit

OUTCOME_FIELDS = (
    "statistic", "pvalue", "log_pvalue", "correlation", "analytic_pvalue", "n", "engine", "flags",
    "mean", "std", "skewness", "x_bandwidth", "y_bandwidth", "status", "culprit",
)

cdef const Kernels* simd = NULL


cdef inline Py_ssize_t blocks_of(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    return (count + size - 1) // size


cdef inline Py_ssize_t whole_panels(Py_ssize_t n) noexcept nogil:
    return blocks_of(n, PANEL) * PANEL


cdef inline double cube(double value) noexcept nogil:
    return value * value * value


cdef inline double* allocate(Py_ssize_t count) noexcept nogil:
    return <double*>allocate_bytes(count * sizeof(double))


cdef inline void clear(double* values, Py_ssize_t count) noexcept nogil:
    memset(values, 0, count * sizeof(double))


cdef inline double* allocate_zeros(Py_ssize_t count) noexcept nogil:
    cdef double* values = allocate(count)
    if values != NULL:
        clear(values, count)
    return values


cdef inline double* vector(const Variable* v, Py_ssize_t which) noexcept nogil:
    return v.vectors + which * v.stride


cdef inline double* point_at(Panels points, Py_ssize_t row, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t panel = <size_t>row // PANEL
    return points.data + panel * (points.panel_step - PANEL) + k * points.depth_step + row


cdef inline Py_ssize_t source_row(const Source* source, Py_ssize_t i) noexcept nogil:
    return i if source.rows == NULL else source.rows[i]


cdef inline double source_value(const Source* source, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    if source.kernel == PRECOMPUTED:
        k = source_row(source, k)
    return (<const double*>(
        source.data + source_row(source, i) * source.row_stride + k * source.column_stride
    ))[0]


cdef inline bint has_bandwidth(const Source* source) noexcept nogil:
    return source.kernel == GAUSSIAN or source.kernel == LAPLACIAN


cdef int begin_variable(Variable* v, Source source) noexcept nogil:
    memset(v, 0, sizeof(Variable))
    v.source = source
    v.n = source.n
    v.padded = whole_panels(v.n)
    # An odd number of cache lines keeps neighbouring columns out of each other's cache sets.
    v.stride = v.padded + 8
    v.amplitude = v.gain = 1
    v.vectors = allocate(VECTOR_COUNT * v.stride)
    return NO_MEMORY if v.vectors == NULL else OK


cdef void release_variable(Variable* v) noexcept nogil:
    release(v.points.data)
    release(v.vectors)
    release(v.triangle)
    release(v.factor.data)
    v.points.data = v.vectors = v.triangle = v.factor.data = NULL
    v.built = False
