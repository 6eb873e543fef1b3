# One p-value from those of several parts, through their weighted harmonic mean H.
#
# Far out, the chance that H is under h tends to h however the parts depend on one another. Nearer
# in it is larger, and the law here lies above it for every dependence that docs/adaptive.md lists.

cpdef enum:
    MOST_PARTS = 5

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
