# An ordered probit, for a column of few values that z goes far to explain.
#
# Such a column's mean is a steep function of z, which no short basis follows. The probit gives each
# row an interval of the uniform scale instead, and features are averages over that.

cdef struct Probit:
    const int32_t* classes  # each row's value, from 0
    Py_ssize_t count  # of the values
    double cuts[MOST_ORDINAL_VALUES + 1]  # with one far out at each end
    double* scores  # each row's latent mean

cdef struct Interval:
    double low, chance  # its lower end on the uniform scale, and its length
    double below, above  # the normal densities at its ends, over that length


cdef inline double normal_tail(double value) noexcept nogil:
    return erfc(value * sqrt(0.5)) / 2


cdef inline Interval interval_of(const Probit* fit, Py_ssize_t row) noexcept nogil:
    cdef double a = fit.cuts[fit.classes[row]] - fit.scores[row]
    cdef double b = fit.cuts[fit.classes[row] + 1] - fit.scores[row]
    cdef double side = 1 if a + b > 0 else -1  # the nearer tail keeps its digits
    cdef double from_a = normal_tail(side * a), from_b = normal_tail(side * b)
    cdef double chance = max(side * (from_a - from_b), 1e-300)
    return Interval(1 - from_a if side > 0 else from_a, chance,
                    exp(-a * a / 2) / (SQRT_2_PI * chance), exp(-b * b / 2) / (SQRT_2_PI * chance))


cdef void solve_small(double* system, Py_ssize_t count) noexcept nogil:
    """Its rows have count + 1 entries, and the solution is left in the last. It must be positive
    definite."""
    cdef Py_ssize_t i, j, k, width = count + 1
    cdef double factor
    for k in range(count):
        factor = 1 / system[k * width + k]
        for j in range(k, width):
            system[k * width + j] *= factor
        for i in range(count):
            factor = system[i * width + k] * (i != k)
            for j in range(k, width):
                system[i * width + j] -= factor * system[k * width + j]


cdef void step_probit(Probit* fit, Py_ssize_t n, const double* below, const double* above,
                      const double* direction) noexcept nogil:
    """Newton's step in the cuts, in the scale of the scores, and along one new direction."""
    cdef double system[(MOST_ORDINAL_VALUES + 3) * (MOST_ORDINAL_VALUES + 4)]
    cdef Py_ssize_t i, j, k, c, size = fit.count + 3, width = size + 1
    cdef Py_ssize_t places[4]
    cdef double of_a[4]
    cdef double of_b[4]
    cdef double a, b, aa, bb, ab, length = 1, furthest = 0
    clear(system, size * width)
    for i in range(n):
        c = fit.classes[i]
        a, b = fit.cuts[c] - fit.scores[i], fit.cuts[c + 1] - fit.scores[i]
        aa, bb, ab = below[i] * (below[i] - a), above[i] * (above[i] + b), -below[i] * above[i]
        places[:] = [c, c + 1, size - 2, size - 1]
        of_a[:] = [1, 0, -fit.scores[i], -direction[i]]
        of_b[:] = [0, 1, -fit.scores[i], -direction[i]]
        for j in range(4):
            system[places[j] * width + size] += above[i] * of_b[j] - below[i] * of_a[j]
            a, b = aa * of_a[j] + ab * of_b[j], ab * of_a[j] + bb * of_b[j]
            for k in range(4):
                system[places[j] * width + places[k]] += a * of_a[k] + b * of_b[k]
    for k in range(size):
        system[k * width + k] += 1e-6
    solve_small(system, size)
    a, b = system[(size - 2) * width + size], system[(size - 1) * width + size]
    for i in range(n):
        furthest = max(furthest, fabs(a * fit.scores[i] + b * direction[i]))
    length = min(1.0, LONGEST_PROBIT_STEP / (furthest + 1e-300))
    for k in range(1, fit.count - 1):  # no interval may lose over half its width
        ab = system[k * width + size] - system[(k + 1) * width + size]
        length = min(length, (fit.cuts[k + 1] - fit.cuts[k]) / (2 * ab)) if ab > 0 else length
    for k in range(1, fit.count):
        fit.cuts[k] += length * system[k * width + size]
    simd.add_scaled(fit.scores, 1 + length * a, fit.scores, length * b, direction, 0, n)


cdef int fit_probit(const Design* z, Probit* fit, Py_ssize_t* step, Team team) noexcept nogil:
    """The fit is linear until that has settled, since its error would pass for curvature. A fixed
    number of rounds keeps it finite where z parts the values."""
    cdef Tall work = new_tall(z.n, 4), left = columns_from(work, 0, 1)
    cdef double* direction = column_at(work, 1)
    cdef Design linear = first_step_only(z)
    cdef Py_ssize_t i, turn, first_step = 0
    cdef Interval own
    cdef int status = NO_MEMORY if work.data == NULL else OK
    clear(fit.cuts, fit.count + 1)
    clear(fit.scores, work.padded)
    for i in range(z.n):
        fit.cuts[fit.classes[i] + 1] += 1
    for i in range(1, fit.count):
        fit.cuts[i] += fit.cuts[i - 1]
    for i in range(1, fit.count):
        fit.cuts[i] = normal_score(fit.cuts[i] + 0.5, z.n)
    fit.cuts[0], fit.cuts[fit.count] = -1e3, 1e3
    for turn in range(PROBIT_ROUNDS):
        for i in range(z.n if status == OK else 0):
            own = interval_of(fit, i)
            column_at(work, 2)[i], column_at(work, 3)[i] = own.below, own.above
        if status != OK:
            break
        simd.add_scaled(left.data, 1, column_at(work, 2), -1, column_at(work, 3), 0, z.n)
        memcpy(direction, left.data, work.padded * sizeof(double))
        status = (regress(&linear, left, &first_step, NULL, team) if turn < LINEAR_PROBIT_ROUNDS
                  else regress(z, left, step, NULL, team))
        simd.add_scaled(direction, 1, direction, -1, left.data, 0, z.n)
        simd.standardise(Panels(direction, PANEL, 0), z.n, 1, 1, True)
        step_probit(fit, z.n, column_at(work, 2), column_at(work, 3), direction)
    release(work.data)
    return status


cdef Py_ssize_t number_values(Ranks ranks, Py_ssize_t n, int32_t* classes) noexcept nogil:
    """`classes` has room for 2 n. Return how many values there are."""
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        classes[n + i], count = <int32_t>count, count + (ranks.copies[i] > 0)
    for i in range(n):
        classes[i] = classes[n + ranks.smaller[i]]
    return count


cdef int average_waves(const Design* z, Ranks ranks, Tall out, Py_ssize_t* step, bint* done,
                       Team team) noexcept nogil:
    """Fill column k with the mean of cos((k + 1) pi u) over each row's interval, unless there are
    too many values. All are scaled alike, so that the first has a sum of squares of 1."""
    cdef Probit fit
    cdef int32_t* classes = allocate_indices(2 * z.n)
    cdef Py_ssize_t i, k
    cdef Interval own
    cdef Complex middle, half, at_middle, at_half
    cdef double angle
    fit.classes, fit.scores = classes, allocate(out.padded)
    cdef int status = NO_MEMORY if classes == NULL or fit.scores == NULL else OK
    fit.count = number_values(ranks, z.n, classes) if status == OK else 0
    done[0] = status == OK and fit.count <= MOST_ORDINAL_VALUES
    if done[0]:
        status = fit_probit(z, &fit, step, team)
        clear(out.data, out.count * out.stride)
    for i in range(z.n if done[0] else 0):
        own = interval_of(&fit, i)
        angle = M_PI * (own.low + own.chance / 2)
        middle = at_middle = Complex(cos(angle), sin(angle))
        angle = M_PI * own.chance / 2
        half = at_half = Complex(cos(angle), sin(angle))
        for k in range(out.count):
            column_at(out, k)[i] = at_middle.real * at_half.imag / ((k + 1) * angle)
            at_middle, at_half = times(at_middle, middle), times(at_half, half)
    if done[0]:
        simd.standardise(panels_of(out), z.n, out.count,
                         1 / sqrt(column_squares(out, 0) + 1e-200), True)
    release(classes)
    release(fit.scores)
    return status
