# Stage 4: all that an analytic null sees of one variable. It holds no pointers, and says nothing of
# kernels or engines. Only this folder writes it. docs/method.md has the formulas.

cdef struct Terms:
    # Each cumulant of a pair is the inner product of the two variables' terms.
    double second[4]
    double third[13]
    double paper_second, paper_third
    double biased_norm  # of H K H, in units of 2^unit

cdef struct Summary:
    double n
    bint flat, constant, truncated, unsettled  # as in Centred
    Ties ties
    Scale scale
    Sums sums  # its mask says which sums exist, and so which terms do
    Terms terms


cdef void summarise(const Centred* c, Ties ties, Summary* summary) noexcept nogil:
    summary.n, summary.scale, summary.ties = c.n, c.scale, ties
    memcpy(&summary.sums, &c.sums, sizeof(Sums) - sizeof(FourthSums))
    if c.sums.known & FOURTH_ORDER:
        summary.sums.fourth = c.sums.fourth
    summary.flat, summary.constant = c.flat, c.constant
    summary.truncated, summary.unsettled = c.truncated, c.unsettled
    set_terms(&summary.terms, &c.sums, &c.scale, c.n)


cdef void set_terms(Terms* terms, const Sums* sums, const Scale* scale, double n) noexcept nogil:
    cdef double s = sums.squares, t = sums.triple, u = sums.cubes
    # One over the falling factorials of n, or zero where that factorial is.
    cdef double f2 = 1 / (n * (n - 1)), f3 = f2 / (n - 2), f4 = f3 / (n - 3)
    cdef double f5 = f4 / (n - 4) if n > 4 else 0, f6 = f5 / (n - 5) if n > 5 else 0
    # A term carries the square root of its weight, and the partner's term carries the other.
    cdef double pairs = sqrt(1 / (n * (n - 3))), vectors = sqrt(1 / (n - 1))
    cdef double triples = sqrt(n * n * f3), forms = sqrt(6.0) * pairs
    cdef double squares = sqrt(12 * f2 + 60 * f3 + 156 * f4 + 192 * f5)
    terms.second[:] = [
        sqrt(2.0) * pairs * s,
        vectors * sums.products[0], sqrt(2.0) * vectors * sums.products[1],
        vectors * sums.products[2],
    ]
    terms.third[:] = [
        sqrt(4 * f2 + 24 * f3 + 56 * f4) * u, sqrt(8 * f3) * t, sqrt(24 * f4) * (u - t),
        sqrt(48 * f5 + 64 * f6) * (t - 2 * u),
        triples * sums.triples[0], sqrt(3.0) * triples * sums.triples[1],
        sqrt(3.0) * triples * sums.triples[2], triples * sums.triples[3],
        forms * sums.forms[0], sqrt(2.0) * forms * sums.forms[1], forms * sums.forms[2],
        squares * sums.weighted_squares[0], squares * sums.weighted_squares[1],
    ]

    # The paper's centred matrix is A_ij + k (a1_i + a1_j) off the diagonal.
    cdef double weight = a1_weight(n), k = weight / 2
    terms.paper_second = sqrt(2.0) * n * f2 * (s + sums.products[0])
    terms.paper_third = sqrt(8 * n) * n * f3 * (t + k * (
        -6 * sums.weighted_squares[0]
        + k * (3 * (n - 4) * sums.forms[0] + k * (16 - 6 * n) * sums.triples[0])
    ))

    cdef double biased = max(
        sums.products[2] - weight * (2 * sums.products[1] - weight * sums.products[0]), 0.0
    )
    terms.biased_norm = hypot(
        scale.spread * sqrt(s + (1 - 2 / n) * biased), sqrt(n - 1) * scale.mean
    )


cdef inline double permutation_skewness(const Summary* x, const Summary* y,
                                        double variance) noexcept nogil:
    cdef double third = 0
    cdef int k
    for k in range(13):
        third += x.terms.third[k] * y.terms.third[k]
    return third / (variance * sqrt(variance))


cdef inline double permutation_variance(const Summary* x, const Summary* y) noexcept nogil:
    cdef double variance = 0
    cdef int k
    for k in range(4):
        variance += x.terms.second[k] * y.terms.second[k]
    return max(variance, 0.0)
