# From each variable's sums to its terms, and from two variables' terms to an outcome.
# docs/method.md has the formulas. Nothing here knows which engine made the sums.

cdef double MOST_TRUSTED_SKEWNESS = 10


cdef void set_terms(Variable* v) noexcept nogil:
    cdef const Sums* sums = &v.sums
    cdef double n = v.n, s = sums.squares, t = sums.triple, u = sums.cubes
    # One over the falling factorials of n, or zero where that factorial is.
    cdef double f2 = 1 / (n * (n - 1)), f3 = f2 / (n - 2), f4 = f3 / (n - 3)
    cdef double f5 = f4 / (n - 4) if n > 4 else 0, f6 = f5 / (n - 5) if n > 5 else 0
    # A term carries the square root of its weight, and the partner's term carries the other.
    cdef double pairs = sqrt(1 / (n * (n - 3))), vectors = sqrt(1 / (n - 1))
    cdef double triples = sqrt(n * n * f3), forms = sqrt(6.0) * pairs
    cdef double squares = sqrt(12 * f2 + 60 * f3 + 156 * f4 + 192 * f5)
    v.terms.second[:] = [
        sqrt(2.0) * pairs * s,
        vectors * sums.products[0], sqrt(2.0) * vectors * sums.products[1],
        vectors * sums.products[2],
    ]
    v.terms.third[:] = [
        sqrt(4 * f2 + 24 * f3 + 56 * f4) * u, sqrt(8 * f3) * t, sqrt(24 * f4) * (u - t),
        sqrt(48 * f5 + 64 * f6) * (t - 2 * u),
        triples * sums.triples[0], sqrt(3.0) * triples * sums.triples[1],
        sqrt(3.0) * triples * sums.triples[2], triples * sums.triples[3],
        forms * sums.forms[0], sqrt(2.0) * forms * sums.forms[1], forms * sums.forms[2],
        squares * sums.weighted_squares[0], squares * sums.weighted_squares[1],
    ]

    # The paper's centred matrix is A_ij + k (a1_i + a1_j) off the diagonal.
    cdef double weight = a1_weight(n), k = weight / 2
    v.terms.paper_second = sqrt(2.0) * n * f2 * (s + sums.products[0])
    v.terms.paper_third = sqrt(8 * n) * n * f3 * (t + k * (
        -6 * sums.weighted_squares[0]
        + k * (3 * (n - 4) * sums.forms[0] + k * (16 - 6 * n) * sums.triples[0])
    ))

    cdef double biased = max(
        sums.products[2] - weight * (2 * sums.products[1] - weight * sums.products[0]), 0.0
    )
    v.terms.biased_norm = hypot(v.spread * sqrt(s + (1 - 2 / n) * biased), sqrt(n - 1) * v.mean)


cdef inline double permutation_variance(const Variable* x, const Variable* y) noexcept nogil:
    cdef double variance = 0
    cdef int k
    for k in range(4):
        variance += x.terms.second[k] * y.terms.second[k]
    return max(variance, 0.0)


cdef inline bint is_biased(int method) noexcept nogil:
    return method == GAMMA or method == BIASED


cdef double vector_product(const Variable* x, const Variable* y, int method) noexcept nogil:
    """What the method's statistic adds to the sum of A * B."""
    if is_biased(method):
        return (1 - 2.0 / x.n) * simd.dot(
            vector(x, BIASED_DIAGONAL), vector(y, BIASED_DIAGONAL), x.padded
        )
    return (simd.dot(vector(x, A1), vector(y, A1), x.padded)
            + simd.dot(vector(x, A2), vector(y, A2), x.padded))


cdef inline double in_user_units(const Variable* x, const Variable* y, double value) noexcept nogil:
    return value if x.unit + y.unit == 0 else ldexp(value, x.unit + y.unit)


cdef Tail permutation_tail(const Variable* x, const Variable* y, double q, const Settings* plan,
                           Outcome* out) noexcept nogil:
    """The default method's tail, which allows for the two ways in which three cumulants fail.

    It sets the outcome's skewness, and its std in the units of q.
    """
    cdef double variance = permutation_variance(x, y), third = 0, z, bound
    cdef Tail tail
    cdef int k
    out.std, out.skewness = sqrt(variance), 0
    if variance == 0:
        return Tail(1, 0)
    for k in range(13):
        third += x.terms.third[k] * y.terms.third[k]
    z, out.skewness = q / out.std, third / (variance * out.std)
    tail = pearson_tail(z, out.skewness)
    if out.skewness < 0 and tail.probability < 1e-10:
        # The reflected law ends here, and the true one does not.
        return pearson_tail(z, 0)
    if out.skewness > MOST_TRUSTED_SKEWNESS:
        # A few rare pairings hold nearly all the variance, and the fit misplaces all the others.
        bound = 1 / (1 + z * z) if z > 0 else 1  # Cantelli's, which holds for any law
        if (x.truncated or y.truncated) and bound > tail.probability:
            return from_probability(bound)
        if plan.refine_below <= tail.probability < 0.05 < bound:
            out.flags += DOUBTFUL
    return tail


cdef int conclude(const Variable* x, const Variable* y, const Settings* plan, double product,
                  double vector_part, Outcome* out) noexcept nogil:
    """Fill in the outcome, given the sum of A * B. Only the analytic methods get a p-value."""
    cdef double n = x.n, spread = x.spread * y.spread, mean = x.mean * y.mean
    cdef double q, statistic, std = 0, skewness = 0
    cdef Tail tail = Tail(1, 0), floor
    cdef int method = plan.method
    out.correlation = 0
    out.flags = X_CONSTANT * x.constant + Y_CONSTANT * y.constant
    if x.flat or y.flat:
        product = 0
    else:
        out.correlation = min(max(product / sqrt(x.sums.squares * y.sums.squares), -1.0), 1.0)
    q = product + vector_part
    statistic = mean + spread * q / n
    if is_biased(method):
        statistic -= mean / n
    if method == CHI2_PERM:
        tail = permutation_tail(x, y, q, plan, out)
        std, skewness = out.std * spread / n, out.skewness
    elif method == CHI2:
        std = sqrt(x.terms.paper_second * y.terms.paper_second)
        if std > 0:
            skewness = x.terms.paper_third * y.terms.paper_third / cube(std)
            tail = pearson_tail(q / std, skewness)
        std *= spread / n
    elif method == SPECTRAL and not (x.constant or y.constant):
        tail = Tail(0, -INFINITY)  # a floor for the tail that Python finds
    elif method == GAMMA:
        if x.constant or y.constant:
            mean = statistic
        elif x.mean <= 0 or y.mean <= 0:
            out.culprit = x.mean > 0
            return NOT_POSITIVE
        else:
            mean *= (1 - 1 / n) ** 2
            std = x.terms.biased_norm * y.terms.biased_norm / n * sqrt(
                2 * (n - 4) * (n - 5) / (n * (n - 1) * (n - 2) * (n - 3))
            )
        if std > 0:
            skewness = 2 * std / mean
            tail = pearson_tail((statistic - mean) / std, skewness)
    elif method == UNBIASED:
        statistic = spread * product / (n * (n - 3))
    elif method == BIASED:
        out.correlation = 0
        if x.terms.biased_norm * y.terms.biased_norm > 0:
            out.correlation = min(n * statistic / (x.terms.biased_norm * y.terms.biased_norm), 1.0)
        statistic /= n
    if (x.truncated or y.truncated) and method in (CHI2, SPECTRAL):
        # A truncated factor can be too lumpy for the asymptotic nulls.
        floor = permutation_tail(x, y, q, plan, out)
        if floor.logarithm > tail.logarithm:
            tail = floor
    # The spectral tail is found in Python, which needs a statistic that cannot overflow.
    out.statistic = statistic if method == SPECTRAL else in_user_units(x, y, statistic)
    out.mean, out.std, out.skewness = in_user_units(x, y, mean), in_user_units(x, y, std), skewness
    out.pvalue = out.analytic_pvalue = tail.probability
    out.log_pvalue = tail.logarithm
    out.n, out.engine = n, max(x.engine, y.engine)
    out.x_bandwidth, out.y_bandwidth = x.bandwidth, y.bandwidth
    return OK
