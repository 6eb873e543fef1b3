# Order statistics of the pairwise distances, without storing them.
#
# Positive doubles sort as their bits do. Each pass counts the distances into bins of bits and
# narrows the range to one bin, until few enough are left to collect.

cdef enum:
    BINS = 1024
    MOST_COLLECTED = 1 << 21
    MEDIAN_ROWS = 20000

cdef union Word:
    double value
    int64_t bits

cdef struct Selection:
    const Variable* variable
    int64_t low, high  # the range in hand, in bits, with `high` left out
    int shift
    double* collected
    Py_ssize_t collected_count


cdef inline Word* squared_distances(const Variable* v, const Tile* tile,
                                    double* scratch) noexcept nogil:
    cdef Profile squared = Profile(SHAPE_SCALED, -2, 0, 0)
    simd.transform(tile, &squared, metric_tile(v, tile, scratch), scratch, NULL)
    return <Word*>scratch


cdef void count_distances(void* context, const Tile* tile, double* counts) noexcept nogil:
    """Bin 0 takes the positive values under the range, and the last bin those over it."""
    cdef Selection* job = <Selection*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef Word* words = squared_distances(job.variable, tile, aligned(buffer))
    cdef int64_t low = job.low
    cdef int shift = job.shift
    cdef Py_ssize_t i
    for i in range(tile.width * PANEL):
        if words[i].bits > 0:
            counts[min(max(((words[i].bits - low) >> shift) + 1, 0), BINS + 1)] += 1


cdef void collect_distances(void* context, const Tile* tile, double* unused) noexcept nogil:
    cdef Selection* job = <Selection*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef Word* words = squared_distances(job.variable, tile, aligned(buffer))
    cdef uint64_t low = job.low, span = job.high - job.low
    cdef Py_ssize_t i, kept = 0
    cdef int64_t bits
    for i in range(tile.width * PANEL):
        bits = words[i].bits
        words[kept].bits = bits
        kept += <uint64_t>bits - low < span
    memcpy(job.collected + fetch_add(&job.collected_count, kept), words, kept * sizeof(double))


cdef double quickselect(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Return the value of this rank, and leave no smaller one after it."""
    cdef Py_ssize_t low = 0, high = count - 1, i, j
    cdef uint64_t state = 0
    cdef double pivot
    while low < high:
        pivot = values[low + random_below(&state, high - low + 1)]
        i, j = low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


ctypedef Py_ssize_t (*RankRule)(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil


cdef Py_ssize_t lower_median_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return (positives - 1) // 2


cdef Py_ssize_t upper_median_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return positives // 2


cdef Py_ssize_t dhsic_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return pairs // 2 - (pairs - positives)


cdef Py_ssize_t smallest_rank(Py_ssize_t positives, Py_ssize_t pairs) noexcept nogil:
    return 0


cdef struct Selected:
    double value
    double following  # the next in order, or NaN if it was not at hand
    Py_ssize_t positives


cdef int select_distance(const Variable* v, RankRule rule, Selected* found,
                         Team team) noexcept nogil:
    """Find the positive squared distance of the rank that `rule` gives, or 0 if there is none."""
    cdef Selection job = Selection(v, 0, 0, 47, NULL, 0)
    cdef double counts[BINS + 2]
    cdef Py_ssize_t rank = -1, below = 0, in_range = MOST_COLLECTED + 1, i
    cdef int status
    cdef Word word
    word.value = 8 * v.source.p * simd.largest(v.points.data, v.padded * v.source.p) ** 2
    job.low = max(1, word.bits - (<int64_t>BINS << job.shift))
    found[0] = Selected(0, NAN, 0)
    while in_range > MOST_COLLECTED:
        status = reduce_tiles(count_distances, &job, v.n, 1 + tile_work(v), counts, BINS + 2, team)
        if status != OK:
            return status
        if rank < 0:
            found.positives = <Py_ssize_t>(simd.total(counts, BINS) + counts[BINS])
            rank = rule(found.positives, v.n * (v.n - 1) // 2)
            if rank < 0 or found.positives == 0:
                return OK
        below = i = 0
        while below + counts[i] <= rank:
            below += <Py_ssize_t>counts[i]
            i += 1
        in_range = <Py_ssize_t>counts[i]
        job.high = job.low + (<int64_t>i << job.shift)
        job.low = job.high - (<int64_t>1 << job.shift) if i > 0 else 1
        if job.high - job.low == 1:  # every bit is known: these are all ties
            word.bits = job.low
            found.value = word.value
            found.following = word.value if rank + 1 < below + in_range else NAN
            return OK
        job.shift = 0
        while (job.high - job.low - 1) >> job.shift >= BINS:
            job.shift += 1

    job.collected = allocate(in_range)
    if job.collected == NULL:
        return NO_MEMORY
    status = reduce_tiles(collect_distances, &job, v.n, 1 + tile_work(v), counts, 1, team)
    if status == OK:
        found.value = quickselect(job.collected, in_range, rank - below)
        for i in range(rank - below + 1, in_range):
            found.following = fmin(found.following, job.collected[i])
    release(job.collected)
    return status


cdef int median_of_all_rows(const Variable* v, double* median, Team team) noexcept nogil:
    cdef Selected lower, upper
    cdef bint zeros_count = v.source.rule == DHSIC
    cdef int status = select_distance(
        v, dhsic_rank if zeros_count else lower_median_rank, &lower, team
    )
    upper.value = lower.value if zeros_count or lower.positives % 2 else lower.following
    if status == OK and isnan(upper.value):
        status = select_distance(v, upper_median_rank, &upper, team)
    median[0] = (sqrt(lower.value) + sqrt(upper.value)) / 2
    return status


cdef int median_distance(const Variable* v, double* median, Team team) noexcept nogil:
    """The median distance by the variable's rule, from at most MEDIAN_ROWS fixed random rows."""
    cdef Variable part
    cdef Py_ssize_t i, kept = 0
    cdef uint64_t state = 0
    cdef int status
    if v.n <= MEDIAN_ROWS:
        return median_of_all_rows(v, median, team)
    cdef Py_ssize_t* rows = <Py_ssize_t*>allocate_bytes(MEDIAN_ROWS * sizeof(Py_ssize_t))
    if rows == NULL:
        return NO_MEMORY
    for i in range(v.n):
        if random_below(&state, v.n - i) < MEDIAN_ROWS - kept:
            rows[kept] = i
            kept += 1
    status = take_rows(v, rows, kept, &part)
    if status == OK:
        status = median_of_all_rows(&part, median, team)
    release_variable(&part)
    release(rows)
    return status
