# A law with the exact first four cumulants over all permutations, for small p-values.
#
# Far out, the tail is set by the one largest eigenvalue or jump. So the law is a gamma variable of
# small shape, which stands for that, plus another for all the rest. docs/method.md has the details.


cdef Tail four_cumulant_tail(double z, double skewness, double kurtosis) noexcept nogil:
    """For a kurtosis above that of the three-cumulant fit."""
    # A gamma of this scale and shape would hold all the skewness, and leave a normal remainder.
    cdef double scale = kurtosis / (3 * skewness), shape = skewness / (2 * cube(scale))
    cdef double low = scale, high, rest, leading = min(max(shape / 2, 0.25), 0.5)
    if leading < shape:
        # With a smaller shape, find the scale whose remainder has the cumulants of a gamma.
        shape, high = leading, (skewness / (2 * leading)) ** (1 / 3.0)
        for _ in range(48):
            scale = (low + high) / 2
            rest = shape * scale * scale * (kurtosis - 6 * scale * (skewness - scale))
            low, high = (scale, high) if rest < kurtosis - 1.5 * skewness ** 2 else (low, scale)
    rest = 1 - shape * scale * scale
    return two_gamma_tail(z, Gamma(1 - rest, scale), Gamma(
        rest, min(max((skewness - 2 * shape * cube(scale)) / (2 * rest), 0.0), scale)
    ))


cdef Tail four_cumulant_law(double z, Shape shape) noexcept nogil:
    # A negative skewness would give the law an upper end, which the true one lacks.
    cdef double skewness = max(shape.skewness, 0.0)
    cdef Tail three = pearson_tail(z, skewness)
    # Kurtosis with no skewness to match still means a heavy upper tail.
    cdef double root = sqrt(max(shape.kurtosis, 0.0))
    skewness = max(skewness, min(root / 2, max(0.15, 0.05 * root * sqrt(root))))
    if three.probability >= TAIL_START or shape.skewness > MOST_SKEWNESS or isinf(z):
        return three
    if not shape.kurtosis > (1.5 + 1e-9) * skewness * skewness:
        return three  # the true law is lighter than this fit, which is then on the safe side
    # Two bounds meet at TAIL_START and soon draw apart. They join the two fits with no step.
    cdef double start = log(TAIL_START), depth = start - three.logarithm
    cdef double logarithm = four_cumulant_tail(z, skewness, shape.kurtosis).logarithm
    logarithm = min(max(logarithm, start - 4 * depth), start - log1p(depth / 8))
    return Tail(exp(logarithm), logarithm)


cdef int chi2_tail_null(const Summary* x, const Summary* y, Observed observed,
                        Fit* fit) noexcept nogil:
    chi2_perm_null(x, y, observed, fit)
    cdef double variance = permutation_variance(x, y)
    cdef bint known = x.sums.known & y.sums.known & FOURTH_ORDER
    if variance == 0:
        return OK
    cdef double z = observed.q / sqrt(variance)
    if fit.shape.skewness < 0:
        fit.tail = pearson_tail(z, 0)
    cdef bint in_tail = fit.tail.probability < TAIL_START
    if known and (in_tail or observed.whole_null):
        fit.shape.kurtosis = permutation_kurtosis(x, y, variance)
    if in_tail:
        fit.tail = four_cumulant_law(z, fit.shape)
    fit.wants_more = in_tail and not known
    return OK
