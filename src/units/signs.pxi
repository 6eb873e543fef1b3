# The cumulants of the statistic when each unit takes a random sign.

cdef struct Cumulants:
    double mean, variance, third, fourth

cdef struct Crossed:
    double statistic, correlation
    Cumulants null
    Tail tail
    double least_pvalue  # that the units allow, if they are not single rows
    bint determined  # x is a function of z, which for a column of entries shows only now
    bint misfit  # what seems to be a dependence may be a function of z that is left in both


cdef inline Shape shape_of(Cumulants null) noexcept nogil:
    if null.variance == 0:
        return Shape(0, 0)
    return Shape(null.third / (null.variance * sqrt(null.variance)),
                 null.fourth / (null.variance * null.variance))


cdef inline Tail tail_beyond(double statistic, Cumulants null, Law law) noexcept nogil:
    if null.variance == 0:
        return Tail(1, 0)
    return law((statistic - null.mean) / sqrt(null.variance), shape_of(null))


cdef int find_signed_null(const Crossing* job, double* sums, Cumulants* null,
                          Team team) noexcept nogil:
    """Three cumulants are exact. The fourth is as far above a chi-square's as in the limit."""
    cdef Py_ssize_t i, side = job.rows.count or job.width, size = whole_panels(side)
    cdef double* gram = sums + PANEL + whole_panels(job.width)
    cdef double traces[POWERS]
    cdef double weighted = 0  # the sum of d_i (w_i . w_j)^2
    cdef int status = OK
    if job.rows.count:
        status = column_products(job.rows, job.rows, gram, team)
        for i in range(side if status == OK else 0):
            weighted += gram[i * size + i] * simd.dot(gram + i * size, gram + i * size, size)
    else:
        mirror(gram, side, size)
        mirror(gram + size * side, side, size)
        weighted = simd.dot(gram, gram + size * side, size * side)
    status = status or find_traces(gram, side, traces, team)
    null[0] = Cumulants(sums[<int>NORM_SUM], 0, 0, 0)
    if status == OK and sums[<int>NORM_SQUARES] < (1 - 1e-9) * traces[1]:  # or one row holds it all
        null.variance = 2 * (traces[1] - sums[<int>NORM_SQUARES])
        null.third = 8 * max(traces[2] - 3 * weighted + 2 * sums[<int>NORM_CUBES], 0.0)
        null.fourth = 1.5 * (null.third / traces[2]) ** 2 * traces[3] * traces[1] / null.variance
    return status


cdef Cumulants cumulants_apart(const Crossing* job) noexcept nogil:
    """The null's if x's residual were independent of y's, and not only so given z."""
    cdef const Design* z = job.z
    cdef double x_free = z.n - z.strata.count - job.x.fitted
    cdef double y_free = z.n - z.strata.count - job.y.fitted
    cdef double traces[POWERS]
    cdef int k
    for k in range(POWERS):
        traces[k] = (job.x.traces[0][k] * job.y.traces[0][k] + z.modulator_traces[k]
                     * job.x.traces[1][k] * job.y.traces[1][k]) / max(x_free, y_free) ** (k + 1)
    return Cumulants(traces[0], 2 * traces[1], 8 * traces[2], 48 * traces[3])
