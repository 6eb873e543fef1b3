# The median distance within one column, from its sorted values.
#
# One pass with two pointers counts the pairs within any distance. The secant method on that count
# soon leaves so few pairs between two distances that they can be listed.

cdef struct Reach:
    double distance
    double pairs  # of rows, with a positive distance up to that
    double kinds  # the same, of distinct values

cdef struct Search:
    const Ordered* ordered
    Reach under, over, whole


cdef inline Py_ssize_t first_beyond(const Ordered* ordered, Py_ssize_t start, Py_ssize_t i,
                                    double distance) noexcept nogil:
    """From `start` on, the first value that is more than this distance above value i."""
    cdef const double* values = ordered.values + start
    cdef double own = ordered.values[i]
    # Most steps are short, and four comparisons at once spare them a mispredicted branch.
    if start + 4 <= ordered.count:
        start += ((values[0] - own <= distance) + (values[1] - own <= distance)
                  + (values[2] - own <= distance) + (values[3] - own <= distance))
    while start < ordered.count and ordered.values[start] - own <= distance:
        start += 1
    return start


cdef Reach count_within(const Ordered* ordered, double distance) noexcept nogil:
    cdef const double* below = ordered.below
    cdef Reach reach = Reach(distance, 0, 0)
    cdef Py_ssize_t i, kinds = 0, end = 0, count = ordered.count
    for i in range(count):
        end = first_beyond(ordered, end, i, distance)
        reach.pairs += (below[i + 1] - below[i]) * (below[end] - below[i + 1])
        kinds += end - i - 1
    reach.kinds = kinds
    return reach


cdef inline double halfway_in_bits(double low, double high) noexcept nogil:
    cdef uint64_t bits = (<uint64_t*>&low)[0] // 2 + (<uint64_t*>&high)[0] // 2
    return max((<double*>&bits)[0], nextafter(low, INFINITY))


cdef void close_in(Search* search, double rank, double most_kinds) noexcept nogil:
    cdef const Ordered* ordered = search.ordered
    cdef Py_ssize_t step = 0, n = <Py_ssize_t>ordered.below[ordered.count]
    cdef Reach last = search.under, found
    cdef double aim, guess = 0.7 * (value_at_index(ordered, 3 * n // 4)
                                    - value_at_index(ordered, n // 4))
    while (search.over.kinds - search.under.kinds > most_kinds
           and nextafter(search.under.distance, INFINITY) < search.over.distance):
        step += 1
        if not search.under.distance < guess < search.over.distance or step > 12:
            guess = halfway_in_bits(search.under.distance, search.over.distance)
        found = count_within(ordered, guess)
        if found.pairs > rank:
            search.over = found
        else:
            search.under = found
        # Aim a little past the answer, towards the end of the bracket that is farther from it.
        aim = rank + most_kinds / 4 * search.whole.pairs / search.whole.kinds * (
            1 if search.over.pairs - rank > rank - search.under.pairs else -1
        )
        guess += (aim - found.pairs) * (found.distance - last.distance) / (found.pairs - last.pairs)
        last = found


cdef double select_weighted(double* values, double* sizes, Py_ssize_t count,
                            double rank) noexcept nogil:
    cdef uint64_t state = 0
    cdef Py_ssize_t i, kept
    cdef double pivot, under, equal, side
    while True:
        pivot, under, equal, kept = values[random_below(&state, count)], 0, 0, 0
        for i in range(count):
            under += sizes[i] * (values[i] < pivot)
            equal += sizes[i] * (values[i] == pivot)
        if under <= rank < under + equal:
            return pivot
        side = -1 if rank < under else 1
        rank -= 0 if rank < under else under + equal
        for i in range(count):
            values[kept], sizes[kept] = values[i], sizes[i]
            kept += side * values[i] > side * pivot
        count = kept


cdef int select_in_column(Search* search, double rank, double* distances) noexcept nogil:
    """The positive distance of this rank, and that of the next or NaN if it is not at hand. A later
    call may ask for a higher rank."""
    cdef const double* values = search.ordered.values
    cdef const double* below = search.ordered.below
    cdef Py_ssize_t i, j, start = 0, listed = 0, count = search.ordered.count
    cdef Py_ssize_t room = count // 16 + 256
    if search.over.pairs <= rank:
        search.under, search.over = search.over, search.whole
    close_in(search, rank, room)
    distances[0], distances[1] = search.over.distance, NAN
    if search.over.kinds - search.under.kinds > room:  # no other double is in the bracket
        return OK
    cdef double* gaps = allocate(4 * room)
    if gaps == NULL:
        return NO_MEMORY
    for i in range(count):
        j = start = first_beyond(search.ordered, start, i, search.under.distance)
        while j < count and values[j] - values[i] <= search.over.distance:
            gaps[listed] = values[j] - values[i]
            gaps[room + listed] = (below[i + 1] - below[i]) * (below[j + 1] - below[j])
            listed, j = listed + 1, j + 1
    memcpy(gaps + 2 * room, gaps, 2 * room * sizeof(double))
    for i in range(1 + (rank + 1 < search.over.pairs)):
        distances[i] = select_weighted(gaps + 2 * i * room, gaps + (2 * i + 1) * room, listed,
                                       rank + i - search.under.pairs)
    release(gaps)
    return OK


cdef int median_of_values(Weighted w, bint zeros_count, double* median) noexcept nogil:
    """Of the positive distances; or with `zeros_count`, dHSIC's upper median of them all."""
    cdef Ordered ordered
    cdef Search search
    cdef double n, rank
    cdef double found[3]
    cdef int status = order_values(w, &ordered, NULL)
    median[0] = 0
    if status == OK and ordered.count > 1:
        n = ordered.below[ordered.count]
        search.ordered, search.under = &ordered, Reach(0, 0, 0)
        search.whole = count_within(&ordered, ordered.values[ordered.count - 1] - ordered.values[0])
        search.over, rank = search.whole, floor((search.whole.pairs - 1) / 2)
        if zeros_count:
            rank = search.whole.pairs - ceil(n * (n - 1) / 4)
        if rank >= 0:
            status = select_in_column(&search, rank, found)
            median[0] = found[0]
        if status == OK and not zeros_count and 2 * rank + 1 < search.whole.pairs:
            if isnan(found[1]):
                status = select_in_column(&search, rank + 1, found + 1)
            median[0] = (found[0] + found[1]) / 2
    release(ordered.values)
    return status
