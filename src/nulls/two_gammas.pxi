# The upper tail of the sum of two centred gamma variables, of which the second may be normal.
#
# With K the cumulant generating function, the tail is the integral of exp(K(s) - s z) / (2 pi i s)
# up a hyperbola through the integrand's saddle point. Nothing cancels there, and the integrand
# decays doubly exponentially, so a few dozen points of the trapezoid rule give about six digits.

cdef struct Gamma:
    double variance, scale  # a scale of zero is the normal law

cdef struct Complex:
    double real, imag

cdef double CONTOUR_STEP = 1 / 5.0


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    return Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


cdef inline Complex gamma_curvature(Gamma part, double gap, Complex away) noexcept nogil:
    """K(s + away) - K(s) - away K'(s) for one part, where gap is 1 - scale * s."""
    cdef Complex step = Complex(away.real / gap, away.imag / gap), ratio = Complex(0, 0)
    cdef Complex m = Complex(-part.scale * step.real, -part.scale * step.imag)
    cdef double shape, size = m.real * m.real + m.imag * m.imag
    cdef int k
    if size > 1e-4:
        shape = part.variance / (part.scale * part.scale)
        return Complex(shape * (m.real - log1p(2 * m.real + size) / 2),
                       shape * (m.imag - atan2(m.imag, 1 + m.real)))
    for k in range(8, 1, -1):  # the series of (m - log(1 + m)) / m^2
        ratio = times(ratio, m)
        ratio = Complex(1.0 / k - ratio.real, -ratio.imag)
    ratio = times(ratio, times(step, step))
    return Complex(part.variance * ratio.real, part.variance * ratio.imag)


cdef inline double gamma_height(Gamma part, double s, double gap) noexcept nogil:
    """K(s) for one part."""
    if gap > 0.5:
        return part.variance * s * s * deviance_ratio(-part.scale * s)
    return part.variance / (part.scale * part.scale) * (gap - 1 - log(gap))


cdef Tail two_gamma_tail(double z, Gamma first, Gamma second) noexcept nogil:
    """For z above the mean. The first part has the larger scale."""
    cdef double low = 1e-12, high = 1e30, odds, s = 0, gap = 1, other_gap = 1, slope = 0
    if z > 1e15:
        return Tail(0, -z / first.scale)
    for _ in range(20):  # the saddle, on a scale that is logarithmic towards both singularities
        odds = sqrt(low * high)
        gap = 1 / (1 + odds)
        s = odds * gap / first.scale
        other_gap = gap + (first.scale - second.scale) * s
        slope = s * (first.variance / gap + second.variance / other_gap) - z
        low, high = (low, odds) if slope * s > 1 else (odds, high)
    cdef double width = min(gap / first.scale, 1 / sqrt(
        first.variance / (gap * gap) + second.variance / (other_gap * other_gap) + 1 / (s * s)
    ))
    cdef double growth = exp(CONTOUR_STEP / 2), factor = growth * growth, integral = 0
    cdef double cosh_u, sinh_u, size, angle
    cdef Complex away, one, other, term
    for _ in range(400):
        cosh_u, sinh_u = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        away, growth = Complex(width * (cosh_u - 1) / 2, width * sinh_u), growth * factor
        one, other = gamma_curvature(first, gap, away), gamma_curvature(second, other_gap, away)
        size = exp(one.real + other.real + slope * away.real) * width / (
            (s + away.real) ** 2 + away.imag ** 2
        )
        angle = one.imag + other.imag + slope * away.imag
        term = times(Complex(sinh_u / 2, cosh_u), Complex(s + away.real, -away.imag))
        integral += size * (term.real * sin(angle) + term.imag * cos(angle))
        if size * (fabs(term.real) + fabs(term.imag)) < 1e-9 * integral:
            break
    cdef double logarithm = (gamma_height(first, s, gap) + gamma_height(second, s, other_gap)
                             - s * z + log(integral * CONTOUR_STEP / M_PI))
    return Tail(exp(logarithm), logarithm)
