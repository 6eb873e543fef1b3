# Which pairs are lumpy: so few rows or pairings decide their statistic that no smooth law fits it.
# This depends on the two variables alone, and not on how their rows are paired.


cdef inline double peakedness(const Summary* v) noexcept nogil:
    """1 / k if k rows carry all of A, and 1 / sqrt(2 k) if k pairs do."""
    return 0 if v.flat else v.sums.cubes / (v.sums.squares * sqrt(v.sums.squares))


cdef inline double dimension(const Summary* v) noexcept nogil:
    """How many equal eigenvalues would give A its skewness."""
    return max(cube(v.sums.squares) / v.sums.triple ** 2, 1.0) if v.sums.triple > 0 else 1


cdef inline double step_variance(const Summary* x, const Summary* y) noexcept nogil:
    """The variance of the number of rows that are carriers in both. That moves in whole steps,
    which matter less when there are several kinds of step, so it is scaled up for those."""
    return (x.ties.carriers * (x.n - x.ties.carriers) * y.ties.carriers * (y.n - y.ties.carriers)
            / cube(x.n) * (dimension(x) * dimension(y)) ** 2)


cdef bint is_lumpy_against(const Summary* x, const Summary* y) noexcept nogil:
    """Whether x's ties make it so."""
    # The part of the skewness that comes from one pair of x's rows meeting one pair of y's
    cdef double pair_skewness = sqrt(2.0) * x.n * peakedness(x) * peakedness(y)
    cdef bint y_counts = y.ties.sparse or y.ties.few_values
    if not x.ties.sparse:  # labels, whose equal pairs may be rare
        return (peakedness(x) * MOST_LUMPY_CARRIERS > 1 and x.n > 2 * MOST_LUMPY_CARRIERS
                or pair_skewness > MOST_PAIR_SKEWNESS and (y_counts or y.ties.two_valued))
    if x.ties.carriers <= MOST_LUMPY_CARRIERS or pair_skewness > MOST_PAIR_SKEWNESS:
        return True
    return y_counts and step_variance(x, y) < LEAST_SPARSE_OVERLAP


cdef inline bint is_lumpy(const Summary* x, const Summary* y, double skewness) noexcept nogil:
    if skewness > MOST_SKEWNESS or (skewness < LEAST_SKEWNESS and x.n >= 10):
        return True
    if x.ties.few_values and y.ties.few_values and step_variance(x, y) < LEAST_TABLE_OVERLAP:
        return True
    return ((x.ties.sparse or x.ties.two_valued) and is_lumpy_against(x, y)
            or (y.ties.sparse or y.ties.two_valued) and is_lumpy_against(y, x))


cdef inline double cantelli_bound(double z) noexcept nogil:
    """No law exceeds its mean by z standard deviations more often than this."""
    return 1 / (1 + z * z) if z > 0 else 1
