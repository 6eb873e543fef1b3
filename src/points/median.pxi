# Order statistics of the pairwise distances, without storing them.
#
# A sample of the squared distances suggests a narrow bracket round the one wanted. One pass counts
# those under the bracket and collects those inside. If it missed, or held too many, what it
# collected is the sample for the next pass.

cdef enum:
    MOST_COLLECTED = 1 << 22
    MEDIAN_ROWS = 20000

cdef struct Bracket:
    double low, high  # both included

cdef struct Selection:
    const Metric* metric
    Bracket bracket
    double* collected
    Py_ssize_t capacity, inside

cdef struct Selected:
    double value
    double following  # the next in order, or NaN if it was not at hand
    Py_ssize_t positives

ctypedef Py_ssize_t (*RankRule)(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil


cdef Py_ssize_t lower_median_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return (positives - 1) // 2


cdef Py_ssize_t upper_median_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return positives // 2


cdef Py_ssize_t dhsic_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return pairs // 2 - (pairs - positives)


cdef Py_ssize_t smallest_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return 0


cdef Py_ssize_t partition(double* values, Py_ssize_t count, double pivot) noexcept nogil:
    """Move the values under the pivot to the front, with no branch to mispredict."""
    cdef Py_ssize_t i, front = 0
    cdef double value
    for i in range(count):
        value = values[i]
        values[i] = values[front]
        values[front] = value
        front += value < pivot
    return front


cdef double quickselect(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Return the value of this rank, and leave no smaller one after it."""
    cdef uint64_t state = 0
    cdef Py_ssize_t front
    cdef double pivot
    while count > 1:
        pivot = values[random_below(&state, count)]
        front = partition(values, count, pivot)
        if front == 0:  # the pivot is the least, so take off its ties
            front = partition(values, count, nextafter(pivot, INFINITY))
            if rank < front:
                break
        if rank < front:
            count = front
        else:
            values, count, rank = values + front, count - front, rank - front
    return values[rank]


cdef Bracket bracket_round(double* sample, Py_ssize_t count, double rank,
                           Bracket whole) noexcept nogil:
    cdef double margin = 1.5 * sqrt(count) + 1  # three standard errors
    if margin <= rank < count:
        whole.low = quickselect(sample, count, <Py_ssize_t>(rank - margin))
    if 0 <= rank + margin < count:
        whole.high = quickselect(sample, count, <Py_ssize_t>(rank + margin))
    return whole


cdef double squared_distance(const Metric* metric, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const Points* points = metric.points
    cdef Tile place = Tile(max(i, j) // PANEL * PANEL, min(i, j), 1, points.n)
    cdef double total = 0
    cdef Py_ssize_t k
    if metric.stored != NULL:
        return -2 * stored_tile(metric.stored, &place)[max(i, j) - place.row]
    if points.form == GRAM_MATRIX:
        return -2 * matrix_entry(points, i, j)
    for k in range(points.p):
        total += (point_at(points.panels, i, k)[0] - point_at(points.panels, j, k)[0]) ** 2
    return total


cdef Bracket first_bracket(Selection* job, RankRule rule, Bracket whole) noexcept nogil:
    cdef Py_ssize_t i, j, n = job.metric.points.n, positives = 0, size = min(2 * n, job.capacity)
    cdef uint64_t state = 0
    if n < 32:
        return whole
    for _ in range(size):
        i = random_below(&state, n)
        j = random_below(&state, n - 1)
        job.collected[positives] = squared_distance(job.metric, i, j + (j >= i))
        positives += job.collected[positives] > 0
    return bracket_round(job.collected, positives, rule(positives, size), whole)


cdef void sift_tile(void* context, const Tile* tile, double* counts) noexcept nogil:
    cdef Selection* job = <Selection*>context
    cdef Profile squared = Profile(SHAPE_SCALED, -2, 0, 0)
    cdef double buffer[TILE_SIZE + 8]
    cdef double* values = aligned(buffer)
    cdef Py_ssize_t kept, start
    simd.transform(tile, &squared, metric_tile(job.metric, tile, values), values, NULL)
    kept = simd.sift(values, tile.width * PANEL, job.bracket.low, job.bracket.high, counts)
    start = fetch_add(&job.inside, kept)
    if start < job.capacity:
        memcpy(job.collected + start, values, min(kept, job.capacity - start) * sizeof(double))


cdef int narrow_down(Selection* job, RankRule rule, Selected* found, Team team) noexcept nogil:
    cdef Py_ssize_t n = job.metric.points.n
    cdef Bracket whole = Bracket(5e-324, INFINITY)  # known to hold the value
    cdef double counts[2]
    cdef Py_ssize_t i, rank
    cdef int status
    job.bracket = first_bracket(job, rule, whole)
    while True:
        job.inside = 0
        status = reduce_tiles(sift_tile, job, n, metric_work(job.metric), counts, 2, team)
        if status != OK:
            return status
        found.positives = <Py_ssize_t>counts[0]
        rank = rule(found.positives, n * (n - 1) // 2)
        if rank < 0 or found.positives == 0:
            return OK
        rank -= <Py_ssize_t>counts[1]
        if rank < 0:
            whole.high = nextafter(job.bracket.low, 0)
            job.bracket = whole
        elif rank >= job.inside:
            whole.low = nextafter(job.bracket.high, INFINITY)
            job.bracket = whole
        elif job.bracket.low == job.bracket.high:
            found.value = job.bracket.low
            found.following = found.value if rank + 1 < job.inside else NAN
            return OK
        elif job.inside <= job.capacity:
            found.value = quickselect(job.collected, job.inside, rank)
            for i in range(rank + 1, job.inside):
                if not found.following <= job.collected[i]:
                    found.following = job.collected[i]
            return OK
        else:
            whole = job.bracket
            rank = <Py_ssize_t>(<double>rank / job.inside * job.capacity)
            job.bracket = bracket_round(job.collected, job.capacity, rank, whole)
            if job.bracket.low == whole.low and job.bracket.high == whole.high:  # ties at both ends
                job.bracket.low = job.bracket.high = quickselect(job.collected, job.capacity, rank)


cdef int select_distance(const Metric* metric, RankRule rule, Selected* found,
                         Team team) noexcept nogil:
    """Find the positive squared distance of the rank that `rule` gives, or 0 if there is none."""
    cdef Py_ssize_t n = metric.points.n
    cdef Py_ssize_t capacity = min(n * (n - 1) // 2, <Py_ssize_t>MOST_COLLECTED)
    cdef Selection job = Selection(metric, Bracket(0, 0), allocate(capacity), capacity, 0)
    found[0] = Selected(0, NAN, 0)
    cdef int status = NO_MEMORY if job.collected == NULL else narrow_down(&job, rule, found, team)
    release(job.collected)
    return status


cdef int median_of_all_rows(const Metric* metric, bint zeros_count, double* median,
                            Team team) noexcept nogil:
    cdef const Points* points = metric.points
    cdef Selected lower, upper
    if points.p == 1 and points.panels.panel_step == PANEL and points.n >= FEWEST_ROWS_SORTED:
        return median_of_values(Weighted(points.panels.data, NULL, points.n, 0, 0), zeros_count,
                                median)
    cdef int status = select_distance(
        metric, dhsic_rank if zeros_count else lower_median_rank, &lower, team
    )
    upper.value = lower.value if zeros_count or lower.positives % 2 else lower.following
    if status == OK and isnan(upper.value):
        status = select_distance(metric, upper_median_rank, &upper, team)
    median[0] = (sqrt(lower.value) + sqrt(upper.value)) / 2
    return status


cdef int median_distance(const Metric* metric, bint zeros_count, double* median,
                         Team team) noexcept nogil:
    """From at most MEDIAN_ROWS fixed random rows. `zeros_count` gives dHSIC's upper median."""
    cdef Points part
    cdef Metric sampled = plain_metric(&part, METRIC_DIFFERENCE)
    if metric.points.n <= MEDIAN_ROWS:
        return median_of_all_rows(metric, zeros_count, median, team)
    cdef Py_ssize_t* rows = fixed_random_rows(metric.points.n, MEDIAN_ROWS)
    if rows == NULL:
        return NO_MEMORY
    cdef int status = take_points(metric.points, rows, MEDIAN_ROWS, &part)
    status = status or median_of_all_rows(&sampled, zeros_count, median, team)
    release_points(&part)
    release(rows)
    return status


cdef int median_of_column(const Column* column, bint zeros_count, double* median) noexcept nogil:
    """As median_distance, from the same rows."""
    if column.n <= MEDIAN_ROWS:
        return median_of_values(weighted_values(column), zeros_count, median)
    cdef Py_ssize_t* rows = fixed_random_rows(column.n, MEDIAN_ROWS)
    cdef double* values = allocate(MEDIAN_ROWS)
    cdef Py_ssize_t i, entry = 0, count = 0
    cdef int status = NO_MEMORY
    if rows != NULL and values != NULL:
        for i in range(MEDIAN_ROWS):
            if column.rows == NULL:
                entry = rows[i]
            while column.rows != NULL and entry < column.count and column.rows[entry] < rows[i]:
                entry += 1
            if column.rows == NULL or (entry < column.count and column.rows[entry] == rows[i]):
                values[count], count = column.values[entry], count + 1
        status = median_of_values(Weighted(values, NULL, count, column.rest, MEDIAN_ROWS - count),
                                  zeros_count, median)
    release(rows)
    release(values)
    return status
