# The permutation tail of one column against two classes, from draws that are tilted towards it.
#
# A draw puts each moving row of x in y's smaller class by a chance of its own, and is weighted by
# its true chance over the chance that it had. The tail may be reached in several ways, such as by
# the high values or by the low ones, so several tilts are sought and the draws mix them.

cdef enum:
    TILTS = 8  # the last starts from too few rows in the class, and the others from too many
    PLAIN = 8  # in place of a tilt
    DRAW_PANELS = 16
    ROUND_DRAWS = 256

cdef struct Tilting:
    const Pairings* pairings
    Py_ssize_t classes
    double threshold
    double* log_chances  # of any one set of the moving rows being those in the class, by its size
    Tall logits  # a column for each tilt, and the plain one. Those of `rest` follow them.
    Tall rest  # ones, the gains, and the classes' sizes
    double log_totals[TILTS + 1]  # what makes each one's chances add up to 1
    double log_scale  # the weights are kept in this unit
    int of_panel[DRAW_PANELS]
    double panels[TILTS + 1]  # how many each has
    double* halved  # the lower triangle of the quadratic form
    uint32_t* limits  # for simd.draw_counts
    Tall draws  # their counts, their images under that form, and their sums under the logits


cdef inline double plain_logit(const Pairings* p, double inside, double* slope) noexcept nogil:
    """For one more row, when this many are in the class. `slope` gets how fast it falls."""
    cdef double free = max(p.y.moving - inside, 0.0) + 0.5
    cdef double others = max(p.n - p.y.moving - (p.moving - inside), 0.0) + 0.5
    slope[0] = 1 / free + 1 / others
    return log(free / others)


cdef void fill_log_chances(const Pairings* p, double* logs) noexcept nogil:
    cdef Py_ssize_t t, k = p.moving, m = p.y.moving, least = max(k - (p.n - m), 0)
    for t in range(k + 1):
        logs[t] = -INFINITY
    logs[least] = (log_choices(p.n - k, m - least) if m > least else 0) - log_choices(p.n, m)
    for t in range(least, min(k, m)):
        logs[t + 1] = logs[t] + log((m - t) / (p.n - m - k + t + 1.0))


cdef double step_tilt(const Tilting* job, double* logits, const double* chances, double* slopes,
                      double* inside) noexcept nogil:
    """Newton's step towards logits that rise with the slope of Q, and bring its mean near the
    threshold. `slopes` comes as the counts' image. Return how far the mean was short, in standard
    deviations."""
    cdef const Pairings* p = job.pairings
    cdef const double* sizes = column_at(job.rest, 2)
    cdef double mean = p.constant, v = 0, vg = 0, vgg = 0, vl = 0, vgl = 0, furthest = 1
    cdef double own, spread, pull, shift, tilt
    cdef Py_ssize_t c
    inside[0] = 0
    for c in range(job.classes):
        own = p.x_matrix[c * (p.x_stride + 1)]
        slopes[c] -= own * chances[c]  # no row is its own partner
        mean += sizes[c] * chances[c] * (p.gains[c] + own + slopes[c])
        slopes[c] = p.gains[c] + own + 2 * slopes[c]
        inside[0] += sizes[c] * chances[c]
        spread = sizes[c] * chances[c] * (1 - chances[c])
        v, vg, vgg = v + spread, vg + spread * slopes[c], vgg + spread * slopes[c] ** 2
        vl, vgl = vl + spread * logits[c], vgl + spread * slopes[c] * logits[c]
    cdef double short = job.threshold - mean, base = plain_logit(p, inside[0], &pull)
    base, spread = base + pull * vl, 1 + pull * v
    tilt = max((short - sqrt(vgg) / 4 + vgl - vg * base / spread)
               / (vgg - pull * vg * vg / spread + DBL_MIN), 0.0)
    shift = (base - pull * vg * tilt) / spread
    for c in range(job.classes):
        slopes[c] = fmin(fmax(shift + tilt * slopes[c], -FURTHEST_LOGIT - 4), FURTHEST_LOGIT)
        slopes[c] -= logits[c]
        furthest = max(furthest, fabs(slopes[c]) / LONGEST_TILT_STEP)
    simd.add_scaled(logits, 1, logits, 1 / furthest, slopes, 0, job.classes)
    return short / sqrt(vgg + DBL_MIN)


cdef double fix_tilt(Tilting* job, int tilt) noexcept nogil:
    """Round its logits, so that no engine's rounding moves a draw. Return their entropy."""
    cdef double* logits = column_at(job.logits, tilt)
    cdef const double* sizes = column_at(job.rest, 2)
    cdef double odds, entropy = 0
    cdef Py_ssize_t c
    job.log_totals[tilt] = 0
    for c in range(job.classes):
        logits[c] = floor(32 * logits[c] + 0.5) / 32
        odds = exp(logits[c])
        job.limits[tilt * job.classes + c] = <uint32_t>(4294967296.0 * odds / (1 + odds))
        job.log_totals[tilt] += sizes[c] * log1p(odds)
        entropy -= sizes[c] * logits[c] * odds / (1 + odds)
    return entropy + job.log_totals[tilt]


cdef void start_tilts(const Tilting* job) noexcept nogil:
    """Each but the last favours the rows that are like those of one class."""
    cdef const Pairings* p = job.pairings
    cdef const double* row
    cdef int tilt
    for tilt in range(TILTS):
        row = p.x_matrix + min(tilt, TILTS - 2) * (job.classes - 1) // (TILTS - 2) * p.x_stride
        simd.add_scaled(column_at(job.logits, tilt), 1, column_at(job.logits, PLAIN),
                        (2 if tilt < TILTS - 1 else 0) / (simd.largest(row, p.width) + DBL_MIN),
                        row, -2 * (tilt == TILTS - 1), job.classes)


cdef int find_tilts(Tilting* job, Py_ssize_t panels, Team team) noexcept nogil:
    """Deal this many panels among those that reach the threshold, and are not far less likely than
    the best."""
    cdef const Pairings* p = job.pairings
    cdef Tall work = new_tall(job.classes, 3 * TILTS)
    cdef Tall counts = columns_from(work, TILTS, TILTS)
    cdef Tall images = columns_from(work, 2 * TILTS, TILTS)
    cdef double sums[TILTED_SUMS]
    cdef double short[TILTS]
    cdef double inside[TILTS]
    cdef double logs[TILTS]
    cdef int tilt, status = NO_MEMORY if work.data == NULL else OK
    start_tilts(job)
    for _ in range(TILT_STEPS if status == OK else 0):
        for tilt in range(TILTS):
            simd.tilt_logits(column_at(job.logits, tilt), job.rest.data, job.classes, 0, 0,
                             column_at(work, tilt), sums)
            simd.set_product(column_at(counts, tilt), column_at(work, tilt), column_at(job.rest, 2),
                             work.padded)
        status = status or combine(Tall(p.x_matrix, job.classes, work.padded, p.x_stride),
                                   counts.data, counts.stride, COMBINE_SET, images, team)
        for tilt in range(TILTS if status == OK else 0):
            short[tilt] = step_tilt(job, column_at(job.logits, tilt), column_at(work, tilt),
                                    column_at(images, tilt), inside + tilt)
    release(work.data)
    cdef double best = -INFINITY
    for tilt in range(TILTS if status == OK else 0):
        logs[tilt] = fix_tilt(job, tilt) + job.log_chances[
            max(min(<Py_ssize_t>(inside[tilt] + 0.5), p.y.moving), p.moving - (p.n - p.y.moving))
        ] if short[tilt] < FURTHEST_SHORT else -INFINITY
        best = max(best, logs[tilt])
    tilt = 0
    while panels > 0 and best > -INFINITY:
        if logs[tilt] > best - FAINTEST_TILT:
            panels, job.log_scale = panels - 1, best
            job.of_panel[panels] = tilt
        tilt = (tilt + 1) % TILTS
    return status


cdef int begin_tilting(Tilting* job, const Pairings* p, double threshold) noexcept nogil:
    """The caller releases its `logits` and `draws`, even on failure."""
    cdef Py_ssize_t c, count = p.x.count - 1, stride = column_stride(count)
    cdef double unused
    memset(job, 0, sizeof(Tilting))
    job.pairings, job.classes, job.threshold = p, count, threshold
    job.logits = Tall(allocate_zeros((2 * TILTS + 5 + count) * stride + p.moving + 1), TILTS + 1,
                      whole_panels(count), stride)
    job.draws = new_tall(ROUND_DRAWS, 2 * count + TILTS + 3)
    if job.logits.data == NULL or job.draws.data == NULL:
        return NO_MEMORY
    job.rest = columns_from(job.logits, TILTS + 1, 3)
    job.halved = column_at(job.rest, 3)
    job.limits = <uint32_t*>(job.halved + count * stride)
    job.log_chances = job.halved + (count + TILTS + 1) * stride
    fill_log_chances(p, job.log_chances)
    for c in range(count):
        job.rest.data[c], column_at(job.rest, 1)[c] = 1, p.gains[c]
        column_at(job.rest, 2)[c] = class_size(&p.x, c)
        simd.add_scaled(job.halved + c * stride, 2, p.x_matrix + c * p.x_stride, 0, job.rest.data,
                        0, c + 1)
        job.halved[c * (stride + 1)] /= 2
    simd.add_scaled(column_at(job.logits, PLAIN), 0, job.rest.data, 0, job.rest.data,
                    plain_logit(p, <double>p.moving * p.y.moving / p.n, &unused), count)
    for c in range(DRAW_PANELS):
        job.of_panel[c] = PLAIN
    return OK


cdef const double* evaluate_counts(const Tilting* job, int first) noexcept nogil:
    """Return each draw's Q. Its size comes just before that, and then backwards its sums under the
    logits, from the plain ones to those of this tilt."""
    cdef Tall images = columns_from(job.draws, job.classes, job.classes)
    cdef double* q = column_at(images, job.classes + TILTS + 2)
    cdef Py_ssize_t c, row, stride = job.draws.stride
    simd.combine_columns(job.draws.data, stride, job.classes, job.halved, job.logits.stride,
                         COMBINE_TRIANGULAR, images.data, job.classes, ROUND_DRAWS)
    simd.combine_columns(job.draws.data, stride, job.classes, column_at(job.logits, first),
                         job.logits.stride, COMBINE_SET, column_at(images, job.classes + first),
                         TILTS + 3 - first, ROUND_DRAWS)
    for c in range(job.classes):
        simd.multiply(column_at(images, c), column_at(job.draws, c), ROUND_DRAWS)
    simd.combine_columns(images.data, stride, job.classes, job.rest.data, 0, COMBINE_SET,
                         job.draws.data + job.classes * stride, 1, ROUND_DRAWS)
    simd.add_scaled(q, 1, q, 1, images.data, job.pairings.constant, ROUND_DRAWS)
    return q


cdef void draw_round(const Tilting* job, Py_ssize_t number, double* sums) noexcept nogil:
    """Add to the sums of the weights of the draws in the tail, and of their squares."""
    cdef Py_ssize_t i, stride = job.draws.stride
    cdef int tilt, first = PLAIN if job.panels[<int>PLAIN] == DRAW_PANELS else 0
    cdef double logarithm, drawn
    for i in range(DRAW_PANELS):
        simd.draw_counts(job.limits + job.of_panel[i] * job.classes, job.pairings.x.starts,
                         job.classes, <uint32_t>(number * ROUND_DRAWS + i * PANEL),
                         job.draws.data + i * PANEL, stride)
    cdef const double* q = evaluate_counts(job, first)
    for i in range(ROUND_DRAWS):
        if q[i] < job.threshold:
            continue
        logarithm, drawn = job.log_chances[<Py_ssize_t>q[i - stride]] - job.log_scale, 0
        for tilt in range(first, TILTS + 1):
            if job.panels[tilt]:
                drawn += job.panels[tilt] * exp(q[i - (TILTS + 2 - tilt) * stride]
                                                - job.log_totals[tilt] - logarithm)
        sums[0], sums[1] = sums[0] + DRAW_PANELS / drawn, sums[1] + (DRAW_PANELS / drawn) ** 2


cdef inline double wanted_error(double logarithm) noexcept nogil:
    """No more than plain draws and splitting would leave."""
    return 0.05 if logarithm > log(0.01) else 0.1 if logarithm > log(1e-4) else 0.15


cdef int tilted_tail(const Pairings* p, double q, Estimate* estimate, Team team) noexcept nogil:
    """By counts. The estimate is left capped if the draws do not settle it."""
    cdef Tilting job
    cdef double sums[2]
    cdef double logarithm = 0, error = INFINITY, z = q / p.std
    cdef Py_ssize_t k, rounds = 0
    cdef int status = begin_tilting(&job, p, least_tied(p, q))
    if status == OK:
        fix_tilt(&job, PLAIN)
    if status == OK and z > LEAST_TILTED:
        status = find_tilts(&job, DRAW_PANELS * 3 // 4 if z < LEAST_DEEP else DRAW_PANELS, team)
    for k in range(DRAW_PANELS):
        job.panels[job.of_panel[k]] += 1
    sums[:] = [0, 0]
    while status == OK and rounds < MOST_ROUNDS and (rounds < 2 or error > wanted_error(logarithm)):
        draw_round(&job, rounds, sums)
        rounds += 1
        if sums[0] > 0:
            logarithm = min(log(sums[0] / (rounds * ROUND_DRAWS)) + job.log_scale, 0.0)
            error = sqrt(max(sums[1] / sums[0] ** 2 - 1.0 / (rounds * ROUND_DRAWS), 1e-6))
        status = INTERRUPTED if interrupted(team.interrupt) else OK
    if error <= 2 * wanted_error(logarithm):
        estimate[0] = Estimate(Tail(exp(logarithm), logarithm), error, False, 0)
    release(job.logits.data)
    release(job.draws.data)
    return status


cdef int tail_of_subsets(const Pairings* p, double q, Tail* tail) noexcept nogil:
    """By counts, and exactly: every set of a few moving rows is a draw."""
    cdef Tilting job
    cdef Py_ssize_t i, first, place, sets = 1 << p.moving
    cdef double reached[MOST_ROWS_LISTED + 1]
    cdef const double* values
    cdef double* counts
    cdef double total = 0
    cdef int status = begin_tilting(&job, p, least_tied(p, q))
    clear(reached, MOST_ROWS_LISTED + 1)
    for first from 0 <= first < (sets if status == OK else 0) by ROUND_DRAWS:
        clear(job.draws.data, job.classes * job.draws.stride)
        for place in range(p.moving):
            counts = column_at(job.draws, p.x.class_at[place])
            if 1 << place >= ROUND_DRAWS:
                simd.add_scaled(counts, 1, counts, 0, counts, first >> place & 1, ROUND_DRAWS)
            else:
                simd.add_scaled(counts, 1, counts, 1, low_bits[place], 0, ROUND_DRAWS)
        values = evaluate_counts(&job, TILTS + 1)
        for i in range(min(<Py_ssize_t>ROUND_DRAWS, sets)):
            reached[<Py_ssize_t>values[i - job.draws.stride]] += values[i] >= job.threshold
    for i in range(p.moving + 1 if status == OK else 0):
        total += reached[i] * exp(job.log_chances[i])
    tail[0] = from_probability(1 if total > 1 - exact_error(p.n) else total)
    release(job.logits.data)
    release(job.draws.data)
    return status


cdef double low_bits[8][ROUND_DRAWS]
low_bits[:] = [[number >> place & 1 for number in range(ROUND_DRAWS)] for place in range(8)]
