# Evidence that lies in one product alone, which the sum over all of them would drown.
#
# Each function here gives a p-value that replaces the statistic's own only where it is far smaller.
# It is first multiplied by enough that the two together keep the level.

cdef Tail tail_of_one_modulation(const Crossing* job, double* scratch) noexcept nogil:
    """A lead or a second feature times the other's lead, in a way that one covariate turns."""
    cdef const Design* z = job.z
    cdef Py_ssize_t g, turn, padded = job.x.features.padded
    cdef double* squares = scratch + padded
    cdef double best = 0
    for turn in range(3):
        simd.set_product(scratch, column_at(job.x.features, turn == 1),
                         column_at(job.y.features, turn == 2), padded)
        simd.set_product(squares, scratch, job.inflation, padded)
        simd.multiply(squares, squares, padded)
        for g in range(z.modulators.count):
            best = max(best, simd.dot(scratch, column_at(z.modulators, g), padded) ** 2 / (
                1e-200 + simd.weighted_sum(squares, column_at(z.modulators, g),
                                           column_at(z.modulators, g), padded)
            ))
    cdef double logarithm = pearson_tail(sqrt(best), 0).logarithm + log(
        2 * 3 * max(z.modulators.count, 1) * MODULATION_PRICE
    )
    return Tail(exp(logarithm), logarithm)


cdef struct Tilted:
    # The cumulant generating function of the carriers' count and sum, and its derivatives
    double value, count, total, counts, cross, totals


cdef Tilted tilt_carriers(const double* logits, const double* values, Py_ssize_t n, double shift,
                          double tilt) noexcept nogil:
    cdef Tilted t = Tilted(0, 0, 0, 0, 0, 0)
    cdef Py_ssize_t i
    cdef double logit, small, chance, variance
    for i in range(n):
        logit = logits[i] + shift + tilt * values[i]
        small = exp(-fabs(logit))
        chance, variance = (1 if logit > 0 else small) / (1 + small), small / (1 + small) ** 2
        t = Tilted(t.value + max(logit, 0.0) + log1p(small), t.count + chance,
                   t.total + chance * values[i], t.counts + variance,
                   t.cross + variance * values[i], t.totals + variance * values[i] ** 2)
    return t


cdef double least_height(const double* logits, const double* values, Py_ssize_t n, double count,
                         double total, double* point, Tilted* at) noexcept nogil:
    """Move `point`, a shift and a tilt, to the saddle. With a total of NaN, the tilt stays."""
    cdef double height, trial, length, shift, tilt, determinant
    cdef double wanted = 0 if isnan(total) else total
    cdef Tilted ahead
    at[0] = tilt_carriers(logits, values, n, point[0], point[1])
    height = at.value - point[0] * count - point[1] * wanted
    for _ in range(60):
        determinant = at.counts * at.totals - at.cross ** 2
        shift, tilt, length = (count - at.count) / at.counts, 0, 1
        if not isnan(total):
            tilt = (at.counts * (total - at.total) - at.cross * (count - at.count)) / determinant
            shift -= tilt * at.cross / at.counts
        if not shift * (count - at.count) + tilt * (wanted - at.total) > 1e-12:
            break
        while True:
            ahead = tilt_carriers(logits, values, n, point[0] + length * shift,
                                  point[1] + length * tilt)
            trial = (ahead.value - (point[0] + length * shift) * count
                     - (point[1] + length * tilt) * wanted)
            if trial <= height or length < 1e-9:
                break
            length /= 4
        if not trial <= height:
            break
        point[0], point[1], at[0] = point[0] + length * shift, point[1] + length * tilt, ahead
        height = trial
    return height


cdef double carriers_tail(const double* logits, const double* values, Py_ssize_t n,
                          const Adjusted* rare, const Partition* sorted) noexcept nogil:
    """The log chance that as many carriers would have a sum as far from its mean, on either side.
    It is Skovgaard's double saddlepoint, short by half of the values' widest gap."""
    cdef Py_ssize_t i, side, count = rare.carrier_count
    cdef double point[2]
    cdef double observed = 0, gap = 0, chance = 0, total, limit, w, u, least = 0
    cdef Tilted plain, at
    for i in range(count):
        observed += values[rare.carriers[i]]
    for i in range(1, n):
        gap = max(gap, values[sorted.order[i]] - values[sorted.order[i - 1]])
    point[:] = [0, 0]
    cdef double base = least_height(logits, values, n, count, NAN, point, &plain), shift = point[0]
    cdef double distance = fabs(observed - plain.total) - gap / 2
    if not distance > 1.5 * sqrt(plain.totals - plain.cross ** 2 / plain.counts):
        return 0
    least = -INFINITY
    for side in range(-1, 2, 2):
        total, limit = plain.total + side * distance, 0
        for i in range(count):
            limit += values[sorted.order[i if side < 0 else n - 1 - i]]
        if side * (limit - total) < gap / 4:
            continue
        point[:] = [shift, 0]
        w = sqrt(2 * max(base - least_height(logits, values, n, count, total, point, &at), 1e-9))
        u = fabs(point[1]) * sqrt((at.counts * at.totals - at.cross ** 2) / plain.counts)
        w = pearson_tail(w + log(u / w) / w, 0).logarithm if u > 0 else 0
        least = max(least, w) + log1p(exp(-fabs(least - w)))
    return least if isfinite(least) else 0


cdef int tail_of_carriers(const Design* z, const Adjusted* rare, const Adjusted* other, Tail* tail,
                          Team team) noexcept nogil:
    """Signs cannot make ten rows say more than 2^-10. So here the rare variable's carriers fall at
    random, by their chances given z, on the other's features, which stay as they are."""
    cdef Py_ssize_t i, k, n = z.n, count = other.features.count
    cdef Probit fit
    cdef Partition sorted
    cdef int32_t* classes = NULL
    cdef const double* values
    cdef double total, share, least = 0
    cdef int status = OK
    fit.scores, sorted.classes = NULL, NULL
    for k in range(count):
        values, total = column_at(other.features, k), 0
        for i in range(rare.carrier_count):
            total += values[rare.carriers[i]]
        share = column_squares(other.features, k)
        if total ** 2 * n <= LEAST_CARRIER_SCORE ** 2 * share * rare.carrier_count or share < 1e-9:
            continue
        if classes == NULL:
            classes, fit.scores = allocate_indices(n), allocate(whole_panels(n))
            status = begin_partition(&sorted, n) or (OK if classes and fit.scores else NO_MEMORY)
            if status == OK:
                memset(classes, 0, n * sizeof(int32_t))
                for i in range(rare.carrier_count):
                    classes[rare.carriers[i]] = 1
                fit.classes, fit.count = classes, 2
                status = fit_probit(z, &fit, NULL, team)
            for i in range(n if status == OK else 0):
                total = max(min(fit.cuts[1] - fit.scores[i], 8.0), -8.0)
                fit.scores[i] = log(normal_tail(total) / normal_tail(-total))
        status = status or sort_into(&sorted, values, n)
        if status != OK:
            break
        least = min(least, carriers_tail(fit.scores, values, n, rare, &sorted)
                    + log(other.traces[0][0] / share))
    release(classes)
    release(fit.scores)
    release(sorted.classes)
    least += log1p(exp(least / 2) / sqrt(CARRIERS_LEVEL))
    tail[0] = Tail(exp(least), least)
    return status


cdef int find_single_tail(const Crossing* job, Tail* tail, Team team) noexcept nogil:
    cdef const Adjusted* rare = job.x
    cdef const Adjusted* other = job.y
    cdef Tail second
    cdef double* scratch
    cdef int status = OK
    tail[0] = Tail(1, 0)
    if other.carrier_count and not 0 < rare.carrier_count <= other.carrier_count:
        rare, other = other, rare
    if rare.carrier_count:
        status = tail_of_carriers(job.z, rare, other, tail, team)
        if status == OK and other.carrier_count == rare.carrier_count:  # neither comes first
            status = tail_of_carriers(job.z, other, rare, &second, team)
            if second.logarithm > tail.logarithm:
                tail[0] = second
    elif rare.is_scalar and other.is_scalar and not (rare.located.coarse or other.located.coarse):
        scratch = allocate(2 * rare.features.padded)
        if scratch == NULL:
            return NO_MEMORY
        tail[0] = tail_of_one_modulation(job, scratch)
        release(scratch)
    return status
