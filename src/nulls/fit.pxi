# What a method makes of two summaries and their product. Nothing in this folder sees a matrix.

cdef struct Tail:
    double probability, logarithm

cdef struct Shape:
    # A law with mean 0 and variance 1.
    double skewness
    double kurtosis  # the excess, for a law that fits it

cdef struct Observed:
    # In the units of the two variables' centred matrices.
    double product  # the sum of A * B
    double q  # with the vectors' part: n times the statistic's distance from M1 * N1
    bint whole_null  # the null's every parameter is wanted, even if the p-value does not need it

cdef struct Fit:
    # A null starts from T_n with its mean M1 * N1, and p = 1, and changes what it must.
    double statistic, mean, std  # in units of 2^(x's unit + y's unit)
    double correlation
    Shape shape
    Tail tail
    bint lumpy  # no smooth law fits, so the driver is to permute
    double q  # as observed
    bint wants_more  # it is in the tail, and a summary lacks the sums that could wait until then
    bint y_at_fault  # for a status other than OK

ctypedef int (*Null)(const Summary* x, const Summary* y, Observed observed, Fit* fit) noexcept nogil
ctypedef Tail (*Law)(double z, Shape shape) noexcept nogil

cpdef enum:
    # The traits of a method, as bits of a mask.
    BIASED = 1  # its statistic has Gretton's centring
    PERMUTES = 2
    BOOTSTRAPS = 4
    USES_SPECTRUM = 8  # Python finds its tail, from a statistic left without its unit
    ESTIMATES = 16  # it is no test, and has no p-value
    ASYMPTOTIC = 32  # with a truncated factor, it never goes below the default's fit
    REFINABLE = 64  # permutation p-values may stand in for its own
    JOINT = 128  # joint_test has it too
    DEFERS = 256  # only a small p-value needs its highest group of sums
    RESAMPLES = PERMUTES | BOOTSTRAPS

cdef struct Method:
    # One row of table.pxi, which explains the fields.
    Null null
    int needs, traits
    Law law
    Py_ssize_t fewest_rows


cdef inline Tail from_probability(double probability) noexcept nogil:
    return Tail(probability, log(probability))


cdef inline double in_statistic_units(const Summary* x, const Summary* y, double q) noexcept nogil:
    return q * (x.scale.spread * y.scale.spread) / x.n


cdef int statistic_only(const Summary* x, const Summary* y, Observed observed,
                        Fit* fit) noexcept nogil:
    return OK
