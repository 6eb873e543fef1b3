# Takes a trend and any seasons off one series.
#
# An autoregression alone only shrinks them into the noise. What it leaves is still in step in two
# series that follow one calendar, and adds up to a false discovery.

cdef struct Steps:
    # A series on its grid of equal steps. Gaps and padding hold zeros.
    double* values
    double* seen  # 1 where there is a reading
    Py_ssize_t span, count  # of the steps, and of the readings

cdef struct Changes:
    # Each reading less `carried` times the one a step before, which leaves a far flatter spectrum
    double* values
    double* seen
    double carried, squares, count

cdef struct Season:
    double evidence  # in units of log likelihood
    double period


cdef inline Py_ssize_t transform_half(Py_ssize_t span) noexcept nogil:
    """So that the frequencies lie at least twice as close as the series can tell apart."""
    cdef Py_ssize_t half = PANEL
    while half < span:
        half *= 2
    return half


cdef double* make_turns(Py_ssize_t half) noexcept nogil:
    cdef double* turns = allocate(2 * half)
    cdef Py_ssize_t k
    for k in range(half if turns != NULL else 0):
        turns[2 * k], turns[2 * k + 1] = cos(M_PI * k / half), sin(M_PI * k / half)
    return turns


cdef inline double centre_seen(double* values, const double* seen, double count,
                               Py_ssize_t span) noexcept nogil:
    """Return the sum of squares that is left."""
    simd.add_scaled(values, 1, values, -simd.total(values, whole_panels(span)) / count, seen, 0,
                    span)
    return simd.dot(values, values, whole_panels(span))


cdef int remove_trend(Steps s, double squares, double* scratch) noexcept nogil:
    """From a centred series. Return how many terms came off."""
    cdef int32_t step
    for step in range(<int32_t>whole_panels(s.span)):
        scratch[step] = step * s.seen[step]
    cdef double spread = centre_seen(scratch, s.seen, s.count, s.span)
    cdef double along = simd.dot(scratch, s.values, whole_panels(s.span))
    if along * along * s.count <= LEAST_TREND * squares * spread:
        return 0
    simd.add_scaled(s.values, 1, s.values, -along / spread, scratch, 0, s.span)
    return 1


cdef void find_changes(Steps s, Changes* c) noexcept nogil:
    """Step t has the change from t to t + 1. Where little carries over, the readings serve as they
    are, and none is lost beside a gap."""
    cdef Py_ssize_t padded = whole_panels(s.span)
    simd.set_product(c.seen, s.seen, s.seen + 1, padded)
    simd.add_scaled(c.values, 1, s.values + 1, -1, s.values, 0, s.span)
    cdef double apart = simd.weighted_sum(c.seen, c.values, c.values, padded)
    cdef double cross = 2 * simd.dot(s.values, s.values + 1, padded)
    c.carried = max(min(cross / (apart + cross + 1e-200), 0.99), -0.99)
    if fabs(c.carried) < LEAST_CARRIED:
        c.carried = 0
        memcpy(c.seen, s.seen + 1, padded * sizeof(double))
    c.count = simd.total(c.seen, padded)
    simd.add_scaled(c.values, 1, s.values + 1, -c.carried, s.values, 0, s.span)
    simd.multiply(c.values, c.seen, padded)
    c.squares = centre_seen(c.values, c.seen, max(c.count, 1.0), s.span)


cdef Season strongest_wave(const double* powers, Py_ssize_t half, Py_ssize_t span,
                           const Changes* c) noexcept nogil:
    cdef Py_ssize_t k, best = 3 * half // span
    cdef double top = powers[best], bend, offset = 0
    for k in range(best, half - 1):
        if powers[k] > top:
            best, top = k, powers[k]
    bend = sqrt(powers[best - 1]) - 2 * sqrt(top) + sqrt(powers[best + 1])
    if bend < 0:  # the peak of a parabola
        offset = max(min((sqrt(powers[best - 1]) - sqrt(powers[best + 1])) / (2 * bend), 0.5), -0.5)
    return Season(evidence_of(2 * top / (c.squares * c.count), 2, c.count),
                  2 * half / (best + offset))


cdef Season strongest_cycle(const double* powers, Py_ssize_t half, const Changes* c) noexcept nogil:
    """Of the patterns that repeat after a whole number of steps. The calendar's need less."""
    cdef Season best = Season(0, 0)
    cdef Py_ssize_t period, harmonic, place, apart
    cdef double total, evidence
    cdef Py_ssize_t longest = min(<Py_ssize_t>c.count // FEWEST_CYCLES, <Py_ssize_t>LONGEST_CYCLE)
    for period in range(3, longest + 1):
        if period > LONGEST_PLAIN_CYCLE and period not in (96, 144, 168, 288, 365):
            continue
        total = -powers[half] / 2 if period % 2 == 0 else 0
        place, apart = 1 << 23, (half << 25) // period  # with 24 bits of fraction
        for harmonic in range(period // 2):
            place += apart
            total += powers[place >> 24]
        if 2 * total > 1.2 * (period - 1) * c.squares:  # or no logarithm is worth its time
            evidence = evidence_of(2 * total / (c.squares * c.count), period - 1, c.count)
            evidence += CALENDAR_EVIDENCE * (period in (4, 7, 12, 24))
            if evidence > best.evidence:
                best = Season(evidence, period)
    return best


cdef void remove_cycle(Steps s, const Changes* c, Py_ssize_t period) noexcept nogil:
    cdef double means[LONGEST_CYCLE]
    cdef double total, count, level = 0, average = 0
    cdef Py_ssize_t phase, t
    for phase in range(period):
        total = count = 0
        for t from phase <= t < s.span by period:
            total, count = total + c.values[t], count + c.seen[t]
        means[phase] = total / max(count, 1.0)
        average += means[phase] / period
    for phase in range(period):
        level = c.carried * level + means[phase] - average
    level /= 1 - c.carried ** period  # the start from which those changes come full circle
    for phase in range(period):
        for t from phase <= t < s.span by period:
            s.values[t] -= level * s.seen[t]
        level = c.carried * level + means[phase] - average


cdef void remove_wave(Steps s, const Changes* c, double period) noexcept nogil:
    cdef Complex turn = Complex(cos(2 * M_PI / period), sin(2 * M_PI / period))
    cdef Complex wave = Complex(1, 0), total = Complex(0, 0)
    cdef Py_ssize_t t
    for t in range(s.span):
        total = Complex(total.real + c.values[t] * wave.real, total.imag - c.values[t] * wave.imag)
        wave = times(wave, turn)
    cdef double scale = 2 / (c.count * ((turn.real - c.carried) ** 2 + turn.imag ** 2))
    wave = times(total, Complex(scale * (turn.real - c.carried), -scale * turn.imag))
    for t in range(s.span):
        s.values[t] -= wave.real * s.seen[t]
        wave = times(wave, turn)


cdef Py_ssize_t remove_seasons(Steps s, const Sites* sites, double least_squares, int rounds,
                               Changes* c, double* powers) noexcept nogil:
    """Return how many terms came off. It leaves the last `carried`."""
    cdef Py_ssize_t terms = 0, half = transform_half(s.span)
    cdef Season wave, cycle
    find_changes(s, c)
    for _ in range(rounds):
        if c.count - 2 * terms < FEWEST_STEPS_FOR_SEASONS or c.squares <= least_squares:
            break
        simd.periodogram(c.values, s.span, half, sites.turns, 2 * (sites.half // half), powers)
        wave, cycle = strongest_wave(powers, half, s.span, c), strongest_cycle(powers, half, c)
        if cycle.evidence > max(LEAST_CYCLE, wave.evidence - 1):
            remove_cycle(s, c, <Py_ssize_t>cycle.period)
            terms += <Py_ssize_t>cycle.period - 1
        elif wave.evidence > log(c.count / 2) + LEAST_WAVE:
            remove_wave(s, c, wave.period)
            terms += 2
        else:
            break
        centre_seen(s.values, s.seen, s.count, s.span)
        find_changes(s, c)
    return terms
