# How many standard deviations Q needs before its p-value can be under a level, by its skewness over
# all permutations. Most pairs can then be dismissed without a tail of their own.

cdef enum:
    STEPS_PER_SKEWNESS = 8
    SKEWNESS_STEPS = 82  # from LEAST_SKEWNESS to MOST_SKEWNESS

# With no more kurtosis than this, a four-cumulant tail that is under the level is at least a tenth
# of the three-cumulant one.
cdef double MILD_KURTOSIS = 30
cdef double MILD_LEVEL = 1e-4

cdef struct Critical:
    bint known  # whether the method's tail is bounded by that skewness
    double z[SKEWNESS_STEPS]
    bint has_mild  # for four cumulants: a higher bar, which holds under a mild kurtosis
    double mild_z[SKEWNESS_STEPS]


cdef double pearson_quantile(double level, double skewness) noexcept nogil:
    """Never above the true one. The level is at most 0.05, so that is positive."""
    cdef double low = 0, high = 4096, middle
    for _ in range(20):
        middle = (low + high) / 2
        if pearson_tail(middle, skewness).probability > level:
            low = middle
        else:
            high = middle
    return low


cdef void fill_quantiles(double level, double* table) noexcept nogil:
    """Up to a level of 0.05 the quantile has no local minimum in the skewness, so the lesser of its
    values at the two ends of a step serves for the whole step."""
    cdef double left, right = pearson_quantile(level, LEAST_SKEWNESS)
    cdef int k
    for k in range(SKEWNESS_STEPS):
        left = right
        right = pearson_quantile(level, LEAST_SKEWNESS + (k + 1.0) / STEPS_PER_SKEWNESS)
        table[k] = (1 - 1e-6) * min(left, right)


cdef void find_critical(const Method* method, double level, Critical* out) noexcept nogil:
    out.known = method.null == chi2_perm_null or method.null == chi2_tail_null
    out.has_mild = method.null == chi2_tail_null and level <= MILD_LEVEL
    if out.has_mild:
        fill_quantiles(10 * level, out.mild_z)
    if method.null == chi2_tail_null and level < TAIL_START:
        # four_cumulant_law never falls more than four times as far below its start as three do.
        level = TAIL_START * sqrt(sqrt(level / TAIL_START))
    fill_quantiles(level, out.z)


cdef inline double critical_z(const double* table, double skewness) noexcept nogil:
    """Minus infinity for a skewness outside the table, or NaN."""
    cdef double place = (skewness - LEAST_SKEWNESS) * STEPS_PER_SKEWNESS
    return table[<int>place] if 0 <= place < SKEWNESS_STEPS else -INFINITY
