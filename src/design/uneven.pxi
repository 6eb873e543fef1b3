# Takes waves off a series whose times lie on no grid, and then forecasts it as places are.

cdef double uneven_resolution(const Sites* s, Py_ssize_t chain) noexcept nogil:
    """The cells to a step, in the grid on which waves are looked for."""
    cdef Py_ssize_t end = s.starts[chain + 1]
    return min(2.0, MOST_CELLS_TO_A_READING * (end - s.starts[chain]) / (s.points[end - 1] + 1))


cdef inline Py_ssize_t uneven_span(const Sites* s, Py_ssize_t chain) noexcept nogil:
    cdef double last = s.points[s.starts[chain + 1] - 1]
    return <Py_ssize_t>(last * uneven_resolution(s, chain) + 0.5) + 1


cdef Season find_uneven_wave(const Sites* s, Py_ssize_t chain, const double* values,
                             double* scratch) noexcept nogil:
    """In one chain's values, each moved to its nearest cell. Its period is in steps."""
    cdef Py_ssize_t i, first = s.starts[chain], count = s.starts[chain + 1] - first
    cdef Py_ssize_t span = uneven_span(s, chain), half = transform_half(span)
    cdef double resolution = uneven_resolution(s, chain)
    cdef Changes sizes = Changes(NULL, NULL, 0, 1e-200, count)
    clear(scratch, span)
    for i in range(count):
        scratch[<Py_ssize_t>(s.points[first + i] * resolution + 0.5)] += values[i]
        sizes.squares += values[i] * values[i]
    simd.periodogram(scratch, span, half, s.turns, 2 * (s.half // half), scratch + half)
    cdef Season wave = strongest_wave(scratch + half, half, span, &sizes)
    return Season(wave.evidence - log(span / 2.0), wave.period / resolution)


cdef void remove_uneven_wave(const Sites* s, Py_ssize_t chain, Py_ssize_t model, double period,
                             double* values, double* waves) noexcept nogil:
    """By least squares on the model's errors. `waves` has room for twice all the sites."""
    cdef Py_ssize_t i
    cdef double* sines = waves + s.rows.count
    cdef double a, b, error, aa = 0, ab = 0, bb = 0, along_a = 0, along_b = 0
    for i in range(s.starts[chain], s.starts[chain + 1]):
        a = 2 * M_PI * s.points[i] / period
        waves[i], sines[i] = cos(a), sin(a)
        a, b = kriged_error(s, waves, i, model), kriged_error(s, sines, i, model)
        aa, ab, bb, error = aa + a * a, ab + a * b, bb + b * b, kriged_error(s, values, i, model)
        along_a, along_b = along_a + a * error, along_b + b * error
    cdef double determinant = aa * bb - ab * ab + 1e-9 * (aa + bb) ** 2
    a, b = (bb * along_a - ab * along_b) / determinant, (aa * along_b - ab * along_a) / determinant
    for i in range(s.starts[chain], s.starts[chain + 1]):
        values[i] -= a * waves[i] + b * sines[i]


cdef int forecast_uneven(const Sites* s, Py_ssize_t chain, int rounds, double* values,
                         double* scratch, Forecast* found) noexcept nogil:
    """As forecast_places. `scratch` has room for twice all the sites."""
    cdef Py_ssize_t i, model, first = s.starts[chain], count = s.starts[chain + 1] - first
    cdef double* cells = allocate(5 * transform_half(uneven_span(s, chain)))
    cdef Season wave
    if cells == NULL:
        return NO_MEMORY
    for _ in range(rounds if count > FEWEST_STEPS_FOR_SEASONS else 0):
        model = likeliest_field(s, chain, values)
        for i in range(count):
            scratch[i] = kriged_error(s, values, first + i, model)
        wave = find_uneven_wave(s, chain, scratch, cells)
        if wave.evidence <= LEAST_WAVE and model > 0:  # the forecast may have hidden it
            wave = find_uneven_wave(s, chain, values + first, cells)
            wave.evidence *= FEWEST_CYCLES * wave.period < s.points[first + count - 1]
        if wave.evidence <= LEAST_WAVE:
            break
        remove_uneven_wave(s, chain, model, wave.period, values, scratch)
        centre_chain(s, chain, values)
        found.terms += 2
    release(cells)
    found.smooth |= forecast_places(s, chain, values, scratch)
    return OK


cdef int make_room_for_waves(Sites* s) noexcept nogil:
    cdef Py_ssize_t chain, span
    for chain in range(s.chains):
        span = <Py_ssize_t>s.points[s.starts[chain + 1] - 1] + 1
        s.half = max(s.half, transform_half(span if s.regular else uneven_span(s, chain)))
    s.turns = make_turns(s.half)
    return NO_MEMORY if s.turns == NULL else OK
