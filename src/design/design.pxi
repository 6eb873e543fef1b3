# What is known of the rows. It alone says what comes off a variable's features, what a unit is, and
# which rows may be exchanged. It is built once for a call, and then only read.

cdef enum:
    SCALAR_FEATURES = 4
    RANK_COLUMNS = 5  # the normal score, and the features

cdef struct Design:
    Source source  # with the rows in use
    const unsigned char* is_label  # for each of its columns, or NULL if none is
    Py_ssize_t n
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
    Partition equals  # the rows that are equal in all of z. Its count is 0 if most are alone.


cdef void release_design(Design* z) noexcept nogil:
    release(z.strata.classes)
    release(z.stratum_sizes)
    release(z.basis.data)
    release(z.inflation.data)
    release(z.modulators.data)
    release(z.rank_sums)
    release(z.orders)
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
