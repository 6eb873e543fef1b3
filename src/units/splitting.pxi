# A permutation p-value within groups, at any depth.
#
# A swarm of pairings climbs rungs of the statistic. At each, those below are replaced by copies of
# those above, which are then mixed by swaps within groups that keep them above it. The p-value is
# the product of the shares that were above. Independent swarms give its error.

cdef struct Climb:
    const Partition* groups
    int32_t* starts  # for each place in the groups' order, where its group starts; and then ends
    Adjusted left, right  # only their rows. x's features come before its modulated leads.
    Py_ssize_t n, plain, leads  # the last two: of x's features, and of y's
    Scheme scheme
    double target
    double* estimates
    Py_ssize_t first


cdef inline double add_pairing(const Climb* job, const double* before, const double* left,
                               const double* right, double* after) noexcept nogil:
    """Add one outer product to the sums that the statistic squares, and return that."""
    cdef Py_ssize_t a, b, width = job.right.row_width
    cdef double squares = 0
    for a in range(job.left.features.count):
        for b in range(job.right.features.count if a < job.plain else job.leads):
            after[a * width + b] = before[a * width + b] + left[a] * right[b]
            squares += after[a * width + b] * after[a * width + b]
    return squares


cdef double mix_pairing(const Climb* job, int32_t* partners, double* sums, double value,
                        double rung, double* scratch, uint64_t* state) noexcept nogil:
    cdef Py_ssize_t i, j, k, height = job.left.row_width, width = job.right.row_width
    cdef double* right = scratch + height
    cdef double* trial = right + width
    cdef double found
    for _ in range(SWAPS_TO_A_ROW * job.n):
        k = random_below(state, job.n)
        i = job.groups.order[k]
        k = job.starts[k] + random_below(state, job.starts[job.n + k] - job.starts[k])
        j = job.groups.order[k]
        for k in range(height):
            scratch[k] = job.left.by_row[i * height + k] - job.left.by_row[j * height + k]
        for k in range(width):
            right[k] = (job.right.by_row[partners[j] * width + k]
                        - job.right.by_row[partners[i] * width + k])
        found = add_pairing(job, sums, scratch, right, trial)
        if found >= rung:
            memcpy(sums, trial, height * width * sizeof(double))
            partners[i], partners[j], value = partners[j], partners[i], found
    return value


cdef double next_rung(const double* values, double target) noexcept nogil:
    """Just above the median, or at it if no particle is higher. Ties stay together."""
    cdef double sorted[PARTICLES]
    memcpy(sorted, values, sizeof(sorted))
    cdef double median = quickselect(sorted, PARTICLES, PARTICLES // 2), rung = median * (1 + 1e-9)
    if quickselect(sorted, PARTICLES, PARTICLES - 1) < rung:
        rung = median * (1 - 1e-9)
    return min(rung, target)


cdef int climb_once(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Climb* job = <const Climb*>context
    cdef Py_ssize_t i, k, above, parent, number = job.first + index, padded = whole_panels(job.n)
    cdef Py_ssize_t height = job.left.row_width, width = job.right.row_width, size = height * width
    cdef uint64_t state = random_stream(~job.scheme.seed, number)
    cdef double values[PARTICLES]
    cdef Py_ssize_t survivors[PARTICLES]
    cdef double rung = 0, chance = 1
    cdef double* sums = allocate_zeros((PARTICLES + 1) * size + height + width)
    cdef int32_t* partners = allocate_indices(PARTICLES * padded)
    cdef int status = NO_MEMORY if sums == NULL or partners == NULL else OK
    for k in range(PARTICLES if status == OK else 0):
        draw_rows(job.scheme, <Py_ssize_t>(random_bits(&state) >> 2), job.n, partners + k * padded)
        for i in range(job.n):
            values[k] = add_pairing(job, sums + k * size, job.left.by_row + i * height,
                                    job.right.by_row + partners[k * padded + i] * width,
                                    sums + k * size)
    for _ in range(2 * DEEPEST_RUNG):
        if status != OK or rung == job.target or chance < ldexp(1, -DEEPEST_RUNG):
            break
        rung, above = next_rung(values, job.target), 0
        for k in range(PARTICLES):
            survivors[above] = k
            above += values[k] >= rung
        chance *= <double>above / PARTICLES
        for k in range(PARTICLES if rung < job.target else 0):
            parent = survivors[random_below(&state, above)]
            if values[k] < rung:
                memcpy(sums + k * size, sums + parent * size, size * sizeof(double))
                memcpy(partners + k * padded, partners + parent * padded, padded * sizeof(int32_t))
            elif above < PARTICLES:
                continue
            values[k] = mix_pairing(job, partners + k * padded, sums + k * size,
                                    values[parent if values[k] < rung else k], rung,
                                    sums + PARTICLES * size, &state)
        status = INTERRUPTED if interrupted(team.interrupt) else OK
    job.estimates[number] = chance if rung == job.target else -chance
    release(sums)
    release(partners)
    return status


cdef int climb_to_precision(Climb* job, double wanted, Estimate* estimate,
                            Team team) noexcept nogil:
    """A swarm that stopped short gives only a bound, and counts as zero beside any that did not."""
    cdef Py_ssize_t k, more = FEWEST_REPLICATES
    cdef Py_ssize_t most = <Py_ssize_t>max(8 / (wanted * wanted), 64.0)
    cdef double mean = 0, bound = 0, error = 0
    job.first, job.estimates = 0, allocate(most)
    cdef int status = NO_MEMORY if job.estimates == NULL else OK
    while status == OK and more > 0:
        status = run_tasks(climb_once, job, more, 1e5 * job.n * more, team)
        job.first, mean, error = job.first + more, 0, 0
        for k in range(job.first if status == OK else 0):
            mean += max(job.estimates[k], 0.0) / job.first
            bound = max(bound, -job.estimates[k])
        for k in range(job.first if mean > 0 else 0):
            error += (max(job.estimates[k], 0.0) / mean - 1) ** 2 / (job.first - 1)
        if mean > 0:  # it is never taken to be under what perfect mixing would give
            error = sqrt(max(error, expm1(1.25 * (1 - log2(mean)) / PARTICLES)) / job.first)
        more = min(job.first // 2, most - job.first) if error > wanted else 0
    release(job.estimates)
    estimate.capped, estimate.error = mean == 0, error
    estimate.tail = from_probability(mean if mean > 0 else max(bound, ldexp(1, -DEEPEST_RUNG)))
    return status


cdef int split_within(const Shuffling* shuffling, double target, double wanted, Estimate* estimate,
                      Team team) noexcept nogil:
    cdef const Partition* groups = shuffling.scheme.groups
    cdef Py_ssize_t i, k, start = 0, n = shuffling.z.n
    cdef Tall left = new_tall(n, shuffling.x.count + shuffling.modulated.count)
    cdef Climb job
    memset(&job, 0, sizeof(Climb))
    job.groups, job.n, job.scheme, job.target = groups, n, shuffling.scheme, target
    job.plain, job.leads, job.starts = shuffling.x.count, shuffling.y.leads, allocate_indices(2 * n)
    job.left.features.count, job.right.features.count = left.count, shuffling.y.features.count
    cdef int status = NO_MEMORY if left.data == NULL or job.starts == NULL else OK
    if status == OK:
        memcpy(left.data, shuffling.x.data, job.plain * left.stride * sizeof(double))
        memcpy(column_at(left, job.plain), shuffling.modulated.data,
               shuffling.modulated.count * left.stride * sizeof(double))
    for i in range(1, n + 1 if status == OK else 0):
        if i == n or groups.classes[groups.order[i]] != groups.classes[groups.order[start]]:
            for k in range(start, i):
                job.starts[k], job.starts[n + k] = <int32_t>start, <int32_t>i
            start = i
    status = (status or lay_by_row(left, n, &job.left)
              or lay_by_row(shuffling.y.features, n, &job.right)
              or climb_to_precision(&job, wanted, estimate, team))
    release(left.data)
    release(job.starts)
    release(job.left.by_row)
    release(job.right.by_row)
    return status


cdef int estimate_within(const Design* z, const Adjusted* x, const Adjusted* y, Scheme scheme,
                         Precision precision, Tally* tally, Estimate* estimate,
                         Team team) noexcept nogil:
    """By plain draws, and by splitting if too few of those reach the observed statistic."""
    cdef Shuffling job
    cdef double observed = 0
    cdef Count count = Count(0, 0)
    cdef Drawing draws = Drawing(shuffle_batch, &job, 0, 0, 1, -1, 0, &observed)
    cdef int status = begin_shuffling(&job, z, x, y, scheme) or shuffle_batch(&draws, 0, team)
    draws.work, draws.batch, observed = 10.0 * z.n, RESAMPLE_BATCH, observed - tally.tolerance
    status = status or draw_until(draws, observed, precision.limit, tally.samples,
                                  tally.most * (tally.samples != NULL), &count, team)
    cdef double chance = <double>count.exceedances / max(count.draws, 1)
    estimate.tail, estimate.error, estimate.capped = from_probability(chance), 0, False
    estimate.draws = count.draws
    if count.exceedances >= precision.fewest:
        estimate.error = sqrt((1 - chance + 1.0 / count.draws) / count.exceedances)
    elif status == OK:
        status = split_within(&job, observed, precision.relative_error, estimate, team)
    release(job.modulated.data)
    return status
