# Rows that are a series: where they lie in time, which of them a lag pairs, and their errors of
# forecast from their own past.

cdef struct Forecast:
    double squares  # of the sites' errors, in the column's own unit
    double share  # that those are of the sites' variance
    Py_ssize_t terms  # of trend and season that came off
    bint smooth  # it has next to no noise, and lies on no grid

cdef struct Autoregression:
    Py_ssize_t order
    double reflections[MOST_ORDER]
    double first_errors[MOST_ORDER]  # at the steps that have too short a past, each for its own


cdef double centre_chain(const Sites* s, Py_ssize_t chain, double* values) noexcept nogil:
    """Return the sum of squares that is left. If that is only rounding, they are cleared."""
    cdef Py_ssize_t i, first = s.starts[chain], count = s.starts[chain + 1] - first
    cdef double mean = 0, squares = 0
    if s.chains == 1:  # only then is there padding after it
        mean = simd.total(values, whole_panels(count)) / count
        simd.add_scaled(values, 1, values, 0, values, -mean, count)
        squares = simd.dot(values, values, whole_panels(count))
    else:
        for i in range(first, first + count):
            mean += values[i] / count
        for i in range(first, first + count):
            values[i] -= mean
            squares += values[i] * values[i]
    if squares > 1e-26 * count * mean * mean:
        return squares
    clear(values + first, count)
    return 0


cdef double usual_step(double* gaps, Py_ssize_t count, bint* regular) noexcept nogil:
    """Months are regular, and so is a grid with readings missing. The gaps are reordered."""
    cdef Py_ssize_t i, near = 0, whole = 0
    cdef double step = quickselect(gaps, count, count // 4), total = 0, multiple
    for i in range(count):
        if fabs(gaps[i] / step - 1) < STEP_SLACK:
            total, near = total + gaps[i], near + 1
    step = total / near
    for i in range(count):
        multiple = max(floor(gaps[i] / step + 0.5), 1.0)
        whole += fabs(gaps[i] / step - multiple) < STEP_SLACK or multiple > count
    regular[0] = whole >= LEAST_REGULAR_SHARE * count
    return step if regular[0] else quickselect(gaps, count, count // 2)


cdef int lay_out_times(Sites* s) noexcept nogil:
    """Turn the sites' stamps into steps from the start of their chain. A pause that is longer than
    all the readings starts a new chain."""
    cdef Py_ssize_t i, chain, count = 0, sites = s.rows.count
    cdef double* gaps = allocate(2 * sites + PANEL)
    cdef double* ordered = gaps + sites
    cdef double step = 1, spans = 0
    if gaps == NULL:
        return NO_MEMORY
    for chain in range(s.chains):
        gaps[s.starts[chain]] = INFINITY
        for i in range(s.starts[chain] + 1, s.starts[chain + 1]):
            gaps[i] = ordered[count] = s.points[i] - s.points[i - 1]
            count += 1
    s.regular = True
    if count > 0:
        step = usual_step(ordered, count, &s.regular)
    s.chains = 0
    for i in range(sites):
        if gaps[i] > step * max(sites, <Py_ssize_t>LONGEST_CYCLE):
            s.starts[s.chains], s.chains, s.points[i] = <int32_t>i, s.chains + 1, 0
        elif s.regular:
            s.points[i] = s.points[i - 1] + max(floor(gaps[i] / step + 0.5), 1.0)
        else:
            s.points[i] = s.points[i - 1] + gaps[i] / step
    s.starts[s.chains] = <int32_t>sites
    release(gaps)
    for chain in range(s.chains):
        spans += s.points[s.starts[chain + 1] - 1] + 1
    s.regular &= spans <= MOST_STEPS_TO_A_READING * sites
    return OK


cdef int find_pauses(Sites* s, Team team) noexcept nogil:
    """Errors are larger after a pause, in every series at once. That is no dependence of theirs."""
    cdef Py_ssize_t i, chain, count = s.rows.count
    cdef double wait, before
    s.pauses = new_tall(count, 3)
    if s.pauses.data == NULL:
        return NO_MEMORY
    clear(s.pauses.data, 3 * s.pauses.stride)
    for chain in range(s.chains):
        before = 0
        for i in range(s.starts[chain] + 1, s.starts[chain + 1]):
            wait = s.points[i] - s.points[i - 1]
            wait = 0 if fabs(wait - 1) < 1e-9 else (wait - 1) / (wait + 2)
            column_at(s.pauses, 0)[i], column_at(s.pauses, 1)[i] = wait, wait * wait
            column_at(s.pauses, 2)[i], before = before, wait
    simd.standardise(panels_of(s.pauses), count, 3, 1, True)
    return orthonormalise(&s.pauses, NULL, 0, team)


cdef Py_ssize_t pair_sites(const Sites* s, int64_t lag, int32_t* later) noexcept nogil:
    """Give each site the one that is `lag` steps after it, to within half a step, or -1. None is
    given twice. Return how many pairs there are."""
    cdef Py_ssize_t chain, i, j, pairs = 0
    memset(later, -1, s.rows.count * sizeof(int32_t))
    for chain in range(s.chains):
        j = s.starts[chain]
        for i in range(s.starts[chain], s.starts[chain + 1]):
            while j < s.starts[chain + 1] and s.points[j] < s.points[i] + lag - 0.5:
                j += 1
            if j < s.starts[chain + 1] and s.points[j] < s.points[i] + lag + 0.5:
                later[i], j, pairs = <int32_t>j, j + 1, pairs + 1
    return pairs


cdef void run_lattice(Steps s, bint choosing, Autoregression* fit, double* forward,
                      double* backward) noexcept nogil:
    """Choose the order by Burg's method, which keeps even a random walk's fit stable. Or leave in
    `forward` the errors of the chosen order, from that step on."""
    cdef Py_ssize_t k, most = fit.order
    cdef double left = 1, least = 1, penalty = exp(ORDER_PENALTY / s.count)
    if choosing:
        most, fit.order = min(s.count // READINGS_TO_AN_ORDER, <Py_ssize_t>MOST_ORDER), 0
    memcpy(forward, s.values, (s.span + 2 * PANEL) * sizeof(double))
    memcpy(backward, s.values, (s.span + 2 * PANEL) * sizeof(double))
    for k in range(most):
        if k - fit.order >= MOST_IDLE_ORDERS:
            break
        fit.first_errors[k], backward[s.span - k - 1] = forward[k], 0
        fit.reflections[k] = simd.lattice_step(forward + k + 1, backward, s.span - k - 1)
        left *= (1 - fit.reflections[k] ** 2) * penalty
        if choosing and left < least and least > FORESEEN_SHARE:
            least, fit.order = left, k + 1


cdef void bridge_gaps(Steps s, double carried) noexcept nogil:
    """With what the readings on both sides say of them, if each step carries this much over."""
    cdef Py_ssize_t t, gap, last = 0
    cdef double before, after
    for t in range(1, s.span):
        for gap in range(last + 1, t if s.seen[t] else 0):
            before, after = carried ** (gap - last), carried ** (t - gap)
            s.values[gap] = (before * (1 - after * after) * s.values[last] + after * (
                1 - before * before
            ) * s.values[t]) / (1 - (before * after) ** 2)
        last = t if s.seen[t] else last


cdef void fill_gaps(Steps s, const Autoregression* fit) noexcept nogil:
    """With forecasts, so that the next reading's error holds all that is new since the last."""
    cdef double weights[MOST_ORDER]
    cdef Py_ssize_t t, j, k
    cdef double reflection, forecast
    for k in range(fit.order):  # Levinson's recursion
        weights[k] = reflection = fit.reflections[k]
        for j in range((k + 1) // 2):
            weights[j], weights[k - 1 - j] = (weights[j] - reflection * weights[k - 1 - j],
                                              weights[k - 1 - j] - reflection * weights[j])
    for t in range(s.span):
        if not s.seen[t]:
            forecast = 0
            for k in range(min(fit.order, t)):
                forecast += weights[k] * s.values[t - 1 - k]
            s.values[t] = forecast


cdef Py_ssize_t forecast_steps(Steps s, const Sites* sites, int rounds, double* scratch,
                               double* errors) noexcept nogil:
    """For a centred series. Return how many terms of trend and season came off."""
    cdef Py_ssize_t k, room = whole_panels(s.span) + 2 * PANEL
    cdef double squares = simd.dot(s.values, s.values, whole_panels(s.span)), scale = 1
    cdef Changes changes = Changes(scratch, scratch + room, 0, 0, 0)
    cdef Autoregression fit
    cdef Py_ssize_t terms = remove_trend(s, squares, scratch) if s.count > 2 else 0
    terms += remove_seasons(s, sites, FORESEEN_SHARE * squares, rounds, &changes,
                            scratch + 2 * room)
    if simd.dot(s.values, s.values, whole_panels(s.span)) <= FORESEEN_SHARE * squares:
        clear(errors, s.span)
        return terms
    if s.count < s.span:
        bridge_gaps(s, changes.carried)
        run_lattice(s, True, &fit, errors, scratch)
        fill_gaps(s, &fit)
    run_lattice(s, True, &fit, errors, scratch)
    if s.count < s.span:
        fill_gaps(s, &fit)
    run_lattice(s, False, &fit, errors, scratch)
    for k in range(fit.order - 1, -1, -1):
        scale *= sqrt(max(1 - fit.reflections[k] ** 2, 0.0))
        errors[k] = fit.first_errors[k] * scale
    return terms


cdef int forecast_series(const Sites* sites, Py_ssize_t chain, int rounds, double* values,
                         Py_ssize_t* terms) noexcept nogil:
    """Replace one chain's centred values by their errors. `values` has every site's."""
    cdef Py_ssize_t i, first = sites.starts[chain], end = sites.starts[chain + 1]
    cdef Py_ssize_t span = <Py_ssize_t>sites.points[end - 1] + 1
    cdef Py_ssize_t room = whole_panels(span) + 2 * PANEL
    cdef double* block = allocate(5 * room + 4 * transform_half(span))
    cdef double* errors = block + 2 * room
    cdef Steps s = Steps(block, block + room, span, end - first)
    if block == NULL:
        return NO_MEMORY
    clear(block, 2 * room)
    if s.count == span:
        memcpy(s.values, values + first, span * sizeof(double))
        simd.add_scaled(s.seen, 0, s.seen, 0, s.seen, 1, span)
    for i in range(first, end if s.count < span else first):
        s.values[<Py_ssize_t>sites.points[i]], s.seen[<Py_ssize_t>sites.points[i]] = values[i], 1
    terms[0] += forecast_steps(s, sites, rounds, errors + room, errors)
    memcpy(values + first, errors, s.count * sizeof(double))
    for i in range(first, end if s.count < span else first):
        values[i] = errors[<Py_ssize_t>sites.points[i]]
    release(block)
    return OK
