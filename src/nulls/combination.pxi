# One p-value from those of several parts, through their weighted harmonic mean H.
#
# Far out, the chance that H is under h tends to h however the parts depend on one another. Nearer
# in it is larger, and the law here lies above it for every dependence that docs/adaptive.md lists.

cpdef enum:
    USUAL_PARTS = 5
    MOST_PARTS = 11  # with fine views

cdef double COMBINED_SLOPE = 1.2
cdef double COMBINED_CURVATURE = 0.3


cdef double combined_statistic(const double* logs, const double* weights,
                               Py_ssize_t count) noexcept nogil:
    """-log H, from the parts' log p-values and weights that sum to 1."""
    cdef double least = 0, total = 0
    cdef Py_ssize_t k
    for k in range(count):
        least = min(least, logs[k])
    if isinf(least):
        return INFINITY
    for k in range(count):
        total += weights[k] * exp(least - logs[k])
    return max(log(total) - least, 0.0)


cdef Tail combined_tail(double statistic, Py_ssize_t count) noexcept nogil:
    if statistic <= 0:
        return Tail(1, 0)
    cdef double logarithm = -statistic + (0 if count == 1 else log(COMBINED_SLOPE))
    if count == 1 or statistic > 40:
        return Tail(exp(logarithm), logarithm)
    cdef double odds = 1 / expm1(statistic)
    return from_probability(-expm1(-odds * (COMBINED_SLOPE + COMBINED_CURVATURE * odds)))


cdef double least_of_many(double logarithm, Py_ssize_t count) noexcept nogil:
    """Šidák's log p-value, from the least of this many independent ones."""
    if count == 1 or logarithm < -40:
        return logarithm + log(count)
    return log(-expm1(count * log1p(-exp(logarithm))))


cdef double fisher_sum(double first, double second, double share) noexcept nogil:
    """The log p-value of a weighted sum of two independent ones. The first has this share."""
    if share == 0 or share == 1:
        return first if share else second
    cdef double total = -(share * first + (1 - share) * second)
    cdef double high = max(share, 1 - share), low = 1 - high, gap = total * (1 / low - 1 / high)
    if isinf(total):
        return -INFINITY
    return min(log1p(total / high * (-expm1(-gap) / gap if gap > 0 else 1)) - total / high, 0.0)
