# The upper tail of the Pearson type III law: a shifted chi-square, a normal, or a reflected
# chi-square. It is written in the skewness, so it passes smoothly through the normal, and it gives
# the logarithm too, which stays finite long after the probability underflows.

cdef double SQRT_2_PI = 2.5066282746310002


cdef inline double stirling_error(double a) noexcept nogil:
    """log Gamma(a) less Stirling's formula, for a >= 10."""
    cdef double s = 1 / (a * a)
    return (1 / 12.0 - s * (1 / 360.0 - s * (1 / 1260.0 - s * (1 / 1680.0 - s / 1188)))) / a


cdef inline double deviance_ratio(double m) noexcept nogil:
    """(m - log(1 + m)) / m^2."""
    if fabs(m) > 0.01:
        return (m - log1p(m)) / m / m
    return 0.5 - m * (1 / 3.0 - m * (0.25 - m * (0.2 - m * (1 / 6.0 - m * (1 / 7.0 - m / 8)))))


cdef Tail near_normal_tail(double z, double skewness, double m) noexcept nogil:
    """Temme's uniform expansion, for a shape of at least 100 and |m| < 0.3."""
    cdef double w = z * sqrt(2 * deviance_ratio(m)), eta = w * skewness / 2
    cdef double inverse_shape = skewness * skewness / 4, mills, logarithm
    cdef double c0 = -1 / 3.0 + eta * (1 / 12.0 + eta * (-2 / 135.0 + eta * (1 / 864.0 + eta * (
        1 / 2835.0 + eta * (-139 / 777600.0 + eta * (1 / 25515.0 - eta * 571 / 261273600.0))
    ))))
    cdef double c1 = -1 / 540.0 + eta * (-1 / 288.0 + eta * (1 / 378.0 + eta * (
        -77 / 77760.0 + eta / 4860
    )))
    cdef double c2 = 25 / 6048.0 + eta * (-139 / 51840.0 + eta / 1296)
    cdef double correction = skewness / 2 * (c0 + inverse_shape * (c1 + inverse_shape * c2))
    if w < 30:
        return from_probability(
            erfc(w * sqrt(0.5)) / 2 + exp(-w * w / 2) / SQRT_2_PI * correction
        )
    mills = 1 / (w + 1 / (w + 2 / (w + 3 / (w + 4 / (w + 5 / w)))))
    logarithm = -w * w / 2 + log((mills + correction) / SQRT_2_PI)
    return Tail(exp(logarithm), logarithm)


cdef double log_gamma_density(double a, double x, double z, double m) noexcept nogil:
    """log(x^a exp(-x) / Gamma(a))."""
    cdef double product = 1, b = a
    if a >= 10:
        return log(sqrt(a) / SQRT_2_PI) - z * z * deviance_ratio(m) - stirling_error(a)
    while b < 10:
        product *= b
        b += 1
    return a * log(x) - x + b - (b - 0.5) * log(b) - stirling_error(b) + log(product / SQRT_2_PI)


cdef Tail pearson_tail(double z, double skewness) noexcept nogil:
    """The chance of exceeding the mean by z standard deviations."""
    cdef double m = z * skewness / 2, inverse_shape = skewness * skewness / 4
    cdef double a, x, term, total, step, b, c, d, logarithm
    cdef bint lower
    if isinf(z) or m <= -1 or isinf(m):  # outside the support
        return Tail(0, -INFINITY) if z > 0 else Tail(1, 0)
    if inverse_shape <= 0.01 and fabs(m) < 0.3:
        return near_normal_tail(z, skewness, m)
    a = 1 / inverse_shape
    x = a * (1 + m)
    # The series is quicker than the fraction, and serves while 1 minus it keeps enough digits.
    lower = x < a + 1 or (0.1 < a < 100 and x < a + 3 * sqrt(a) + 3)
    if lower:
        term = total = 1 / a
        b = a
        while term > 1e-16 * total:
            b += 1
            term *= x / b
            total += term
    else:  # Legendre's continued fraction, by Lentz's method
        b = x + 1 - a
        c, d = 1e300, 1 / b
        total, step, term = d, 0, 0
        while fabs(term - 1) > 1e-15 and step < 500:
            step += 1
            b += 2
            d = 1 / (b + step * (a - step) * d)
            c = b + step * (a - step) / c
            term = c * d
            total *= term
    logarithm = min(log_gamma_density(a, x, z, m) + log(total), 0.0)
    if lower == (skewness < 0):
        return Tail(exp(logarithm), logarithm)
    return from_probability(1 - exp(logarithm))


cdef Tail pearson_law(double z, Shape shape) noexcept nogil:
    return pearson_tail(z, shape.skewness)
