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


cdef inline Tilted tilt_carriers(const double* logits, const double* values, Py_ssize_t n,
                                 double shift, double tilt) noexcept nogil:
    cdef Tilted t
    simd.tilt_logits(logits, values, n, shift, tilt, NULL, &t.value)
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
        if not shift * (count - at.count) + tilt * (wanted - at.total) > 1e-9:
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


cdef int fit_carriers(const Design* z, const Adjusted* rare, Tall room, Team team) noexcept nogil:
    """Leave in the first of three columns each row's logit of being a carrier, by a few steps of
    a linear logistic regression. A fixed number keeps it finite where z parts the two."""
    cdef Tall left = columns_from(room, 1, 1)
    cdef double* direction = column_at(room, 2)
    cdef Design linear = first_step_only(z)
    cdef Py_ssize_t i, step = 0, count = rare.carrier_count
    cdef double point[2]
    cdef double total
    cdef Tilted at
    cdef int status = OK
    clear(room.data, 3 * room.stride)
    simd.add_scaled(room.data, 0, room.data, 0, room.data, log(count / (z.n - <double>count)), z.n)
    for _ in range(LINEAR_PROBIT_ROUNDS):
        simd.tilt_logits(room.data, room.data, z.n, 0, 0, left.data, &at.value)
        for i in range(count):
            left.data[rare.carriers[i]] -= 1
        memcpy(direction, left.data, room.padded * sizeof(double))
        status = status or regress(&linear, left, &step, NULL, team)
        simd.add_scaled(direction, -1, direction, 1, left.data, 0, z.n)
        if status != OK or column_squares(room, 2) < SETTLED_FIT * at.counts / z.n:
            break
        total, point[0], point[1] = 0, 0, 0
        for i in range(count):
            total += direction[rare.carriers[i]]
        least_height(room.data, direction, z.n, count, total, point, &at)
        for i in range(z.n):
            room.data[i] = min(max(room.data[i] + point[0] + point[1] * direction[i], -35.0), 35.0)
    return status


cdef int tail_of_carriers(const Design* z, const Adjusted* rare, const Adjusted* other, Tail* tail,
                          Team team) noexcept nogil:
    """Signs cannot make ten rows say more than 2^-10. So here the rare variable's carriers fall at
    random, by their chances given z, on the other's features, which stay as they are."""
    cdef Py_ssize_t i, k, n = z.n, count = other.features.count
    cdef Tall logits = Tall(NULL, 0, 0, 0)
    cdef Partition sorted
    cdef const double* values
    cdef double total, share, least = 0
    cdef int status = OK
    sorted.classes = NULL
    for k in range(count):
        values, total = column_at(other.features, k), 0
        for i in range(rare.carrier_count):
            total += values[rare.carriers[i]]
        share = column_squares(other.features, k)
        if total ** 2 * n <= LEAST_CARRIER_SCORE ** 2 * share * rare.carrier_count or share < 1e-9:
            continue
        if logits.data == NULL:
            logits = new_tall(n, 3)
            status = (begin_partition(&sorted, n) or (NO_MEMORY if logits.data == NULL else OK)
                      or fit_carriers(z, rare, logits, team))
        status = status or sort_into(&sorted, values, n)
        if status != OK:
            break
        least = min(least, carriers_tail(logits.data, values, n, rare, &sorted)
                    + log(other.traces[0][0] / share))
    release(logits.data)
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
