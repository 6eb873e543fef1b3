# The ranks of one column.

cdef struct Ranks:
    int32_t* smaller  # for each row, how many values are under its own
    int32_t* copies  # for each such count, how many rows have it


cdef inline uint64_t sortable_key(double value) noexcept nogil:
    value += 0.0  # -0.0 becomes 0.0
    cdef uint64_t bits = (<uint64_t*>&value)[0]
    return ~bits if bits >> 63 else bits | 0x8000000000000000ULL


cdef int count_by_sorting(const double* values, Py_ssize_t n, Ranks ranks) noexcept nogil:
    """A radix sort, which takes the same linear time on any data."""
    cdef uint64_t* block = <uint64_t*>allocate_bytes(20 * n)
    cdef int32_t starts[8][256]
    cdef Py_ssize_t i, at, digit
    cdef int32_t total
    if block == NULL:
        return NO_MEMORY
    cdef uint64_t* keys = block
    cdef uint64_t* spare_keys = block + n
    cdef int32_t* rows = <int32_t*>(block + 2 * n)
    cdef int32_t* spare_rows = ranks.copies
    memset(starts, 0, sizeof(starts))
    for i in range(n):
        keys[i], rows[i] = sortable_key(values[i]), <int32_t>i
        for digit in range(8):
            starts[digit][keys[i] >> 8 * digit & 255] += 1
    for digit in range(8):
        if starts[digit][keys[0] >> 8 * digit & 255] == n:
            continue
        total = 0
        for i in range(256):
            starts[digit][i], total = total, total + starts[digit][i]
        for i in range(n):
            at = starts[digit][keys[i] >> 8 * digit & 255]
            starts[digit][keys[i] >> 8 * digit & 255] += 1
            spare_keys[at], spare_rows[at] = keys[i], rows[i]
        keys, spare_keys, rows, spare_rows = spare_keys, keys, spare_rows, rows
    at = 0
    for i in range(n):
        at = at if keys[i] == keys[at] else i
        ranks.smaller[rows[i]] = <int32_t>at
    release(block)
    return OK


cdef int count_by_buckets(const double* values, Py_ssize_t n, Ranks ranks,
                          int depth) noexcept nogil:
    """Deal the values into ranges of equal width, and rank each range's few by themselves."""
    cdef Py_ssize_t i, k, size, buckets = min(n // VALUES_TO_A_BUCKET, <Py_ssize_t>MOST_BUCKETS)
    cdef Py_ssize_t padded = whole_panels(n) + 2 * PANEL
    cdef int32_t ends[MOST_BUCKETS + 1]
    cdef Survey survey
    cdef int status = OK
    cdef double* dealt = allocate(2 * padded)
    cdef int32_t* rows = <int32_t*>(dealt + padded)
    cdef int32_t* found = rows + padded
    if dealt == NULL:
        return NO_MEMORY
    simd.load_column(<const char*>values, sizeof(double), n, dealt, &survey)
    if survey.low == survey.high:
        memset(ranks.smaller, 0, n * sizeof(int32_t))
    elif depth == 0 or not 1e-290 < survey.high - survey.low < 1e290:
        status = count_by_sorting(values, n, ranks)
    else:
        simd.count_steps(dealt, n, survey.low, (buckets - 0.5) / (survey.high - survey.low), found)
        memset(ends, 0, (buckets + 1) * sizeof(int32_t))
        for i in range(n):
            ends[found[i] + 1] += 1
        for k in range(buckets):
            ends[k + 1] += ends[k]
        for i in range(n):
            k = ends[found[i]]
            dealt[k], rows[k], ends[found[i]] = values[i], <int32_t>i, <int32_t>k + 1
        clear(dealt + n, padded - n)
        i = 0
        for k in range(buckets):
            size = ends[k] - i
            if size <= MOST_ROWS_COUNTED:
                simd.count_smaller(dealt + i, size, found + i)
            elif status == OK:
                status = count_by_buckets(dealt + i, size, Ranks(found + i, ranks.copies),
                                          depth - 1)
            for size in range(i, ends[k]):
                ranks.smaller[rows[size]] = found[size] + <int32_t>i
            i = ends[k]
    release(dealt)
    return status


cdef int find_ranks(const double* values, Py_ssize_t n, Ranks* ranks) noexcept nogil:
    """For values that fill whole panels. The caller releases `smaller`, even on failure."""
    cdef Py_ssize_t i
    ranks.smaller = allocate_indices(2 * whole_panels(n))
    if ranks.smaller == NULL:
        return NO_MEMORY
    ranks.copies = ranks.smaller + whole_panels(n)
    if n <= MOST_ROWS_COUNTED:
        simd.count_smaller(values, n, ranks.smaller)
    elif count_by_buckets(values, n, ranks[0], BUCKET_DEPTH) != OK:
        return NO_MEMORY
    memset(ranks.copies, 0, n * sizeof(int32_t))
    for i in range(n):
        ranks.copies[ranks.smaller[i]] += 1
    return OK


cdef inline double midrank(Ranks ranks, Py_ssize_t row) noexcept nogil:
    """From 1 to n. Equal values share the mean of their ranks."""
    return ranks.smaller[row] + 0.5 * (ranks.copies[ranks.smaller[row]] + 1)


cdef double value_of_rank(const double* values, Ranks ranks, Py_ssize_t rank) noexcept nogil:
    """The value at this index once they are sorted."""
    cdef Py_ssize_t i = 0
    while ranks.copies[rank] == 0:
        rank -= 1
    while ranks.smaller[i] != rank:
        i += 1
    return values[i]
