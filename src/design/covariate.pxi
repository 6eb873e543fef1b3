# One column of z, in the forms from which functions of it are made.

cdef enum:
    MOST_FEW_VALUES = 8  # a column of numbers with no more values may be treated as labels
    MOST_EVEN_VALUES = 16  # and with no more than this, they are set equally far apart
    MOST_CROSSED_LABELS = 8  # of one covariate, in products with others
    WARP_KNOTS = 9

cdef double WARP_WIDTH = 3  # of each soft step, in gaps between knots

cdef struct Covariate:
    bint is_label
    bint in_strata  # every function of it is among those of the strata
    Partition distinct  # of labels, the commonest first
    Py_ssize_t crossed  # how many of those enter products. Equally common ones do so together.
    double equal_pairs  # which ranks covariates without regard to their order
    double* linear  # numbers, with mean 0 and variance 1. This holds `warped` too.
    double* warped  # a smooth rising function of them, which spreads them over [-1, 1]


cdef void warp(Covariate* c, Py_ssize_t n, double* values) noexcept nogil:
    """Ranks would spread them too, but a smooth function of z is a rough one of its ranks."""
    cdef double knots[WARP_KNOTS]
    cdef Py_ssize_t i, k, below, above, count = c.distinct.count
    cdef double place, width, low, high
    clear(c.warped, whole_panels(n))
    for i in range(n):
        values[c.distinct.classes[i]] = c.linear[i]
    for k in range(WARP_KNOTS):
        place = (k + 0.5) / WARP_KNOTS * (count - 1)
        i = <Py_ssize_t>place
        knots[k] = values[i] + (place - i) * (values[i + 1] - values[i])
    for k in range(WARP_KNOTS if count > MOST_EVEN_VALUES else 0):
        below, above = max(k - 1, 0), min(k + 1, WARP_KNOTS - 1)
        width = max(WARP_WIDTH * (knots[above] - knots[below]), 1e-100)
        simd.add_soft_step(c.warped, c.linear, knots[k], (above - below) / width, n)
    for i in range(0 if count > MOST_EVEN_VALUES else n):
        c.warped[i] = c.distinct.classes[i]
    low, high = c.warped[c.distinct.order[0]], c.warped[c.distinct.order[n - 1]]
    simd.add_scaled(c.warped, 2 / (high - low), c.warped, 0, c.warped, (low + high) / (low - high),
                    n)


cdef void release_covariate(Covariate* c) noexcept nogil:
    release(c.distinct.classes)
    release(c.linear)


cdef int read_covariate(Covariate* c, const Source* source, Py_ssize_t k,
                        bint is_label) noexcept nogil:
    """The caller releases it, even on failure."""
    cdef Py_ssize_t n = source.n, padded = whole_panels(n)
    c.is_label, c.in_strata, c.linear = is_label, False, allocate(3 * padded)
    c.warped = c.linear + padded
    cdef int status = begin_partition(&c.distinct, n) or (NO_MEMORY if c.linear == NULL else OK)
    status = status or read_values(source, k, c.linear) or sort_into(&c.distinct, c.linear, n)
    if status != OK or c.distinct.count == 1:
        return status
    cdef double* sizes = c.warped + padded
    status = put_commonest_first(&c.distinct, n) if is_label else OK
    count_members(&c.distinct, n, sizes)
    c.equal_pairs = simd.dot(sizes, sizes, whole_panels(c.distinct.count))
    if is_label:
        c.crossed = whole_ties(sizes, c.distinct.count, MOST_CROSSED_LABELS,
                               MOST_CROSSED_LABELS + 1)
        return status
    standardise_far_values(c.linear, n, c.linear[c.distinct.order[n // 2]])
    warp(c, n, c.warped + padded)
    return OK


cdef void standardise_far_values(double* values, Py_ssize_t n, double origin) noexcept nogil:
    """An exact subtraction comes first, so that a large offset costs no digits."""
    simd.add_scaled(values, 0.5, values, 0, values, -0.5 * origin, n)
    divide_by_std(values, n)


cdef bint repeats_covariate(const Covariate* a, const Covariate* b, Py_ssize_t n) noexcept nogil:
    """Whether they are the same labels under other names, or the same numbers in other units."""
    cdef Py_ssize_t padded = whole_panels(n)
    if a.is_label != b.is_label or a.distinct.count != b.distinct.count:
        return False
    if a.is_label:
        return same_classes(&a.distinct, &b.distinct, n)
    return simd.dot(a.warped, b.warped, padded) ** 2 > (1 - 1e-13) * (
        simd.dot(a.warped, a.warped, padded) * simd.dot(b.warped, b.warped, padded)
    )
