# A variable's rows, grouped into classes that can be exchanged without changing anything.
#
# Classes are put in an order that comes from the kernel alone. So the draws made from them do not
# depend on the rows' order, the data's units, or the engine.

cdef struct Side:
    # What is read of one variable.
    const Source* source
    const Centred* centred
    const Summary* summary

cdef struct Classes:
    const Centred* centred
    Py_ssize_t count  # the last class is the resting one, and may be empty
    Py_ssize_t moving  # the rows outside it, which are all that a permutation needs to place
    # Usually the resting class is the largest. For many small classes of labels it is all the
    # labels that occur once, and only the pairs within each other class count.
    bint blocks
    double pairs  # the ordered pairs of moving rows that count
    # A place is a row's position once the rows are sorted by class.
    int32_t* starts  # each class's first place, and then n
    int32_t* row_at
    int32_t* class_at
    int32_t* place_of


cdef inline uint64_t hash_row(const Side* side, Py_ssize_t i) noexcept nogil:
    cdef const Centred* c = side.centred
    cdef uint64_t hashed = 0
    cdef Py_ssize_t k
    if not c.truncated:
        for k in range(side.source.p):
            hashed = hash_value(hashed, source_value(side.source, i, k))
        return hashed
    for k in range(c.rank):  # a truncated factor tells some rows apart, and not others
        hashed = hash_value(hashed, c.factor.data[k * c.stride + i])
    return hash_value(hash_value(hashed, c.a1[i]), c.a2[i])


cdef Py_ssize_t group_rows(const Side* side, int32_t* group_of, int32_t* sizes,
                           int32_t* first_rows) noexcept nogil:
    """Number the distinct rows as they first appear. Return how many, or -1 if out of memory."""
    cdef Py_ssize_t i, slot, n = side.centred.n, count = 0, size = 4 * PANEL
    cdef uint64_t hashed
    while size < 2 * n:
        size *= 2
    cdef uint64_t* hashes = <uint64_t*>allocate_bytes(8 * n + 4 * size)
    if hashes == NULL:
        return -1
    cdef int32_t* table = <int32_t*>(hashes + n)
    memset(table, 255, 4 * size)
    for i in range(n):
        hashed = hash_row(side, i)
        slot = hashed & (size - 1)
        while table[slot] >= 0 and hashes[table[slot]] != hashed:
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot], hashes[count], sizes[count] = <int32_t>count, hashed, 0
            first_rows[count] = <int32_t>i
            count += 1
        group_of[i] = table[slot]
        sizes[table[slot]] += 1
    release(hashes)
    return count


cdef inline uint32_t sortable_bits(float value) noexcept nogil:
    cdef uint32_t bits = (<uint32_t*>&value)[0]
    return ~bits if bits >> 31 else bits | 0x80000000U


cdef void sort_groups(const double* keys, const int32_t* first_rows, Py_ssize_t count,
                      int32_t* order, int32_t* spare) noexcept nogil:
    """Set `order` to the groups, sorted by their first rows' keys: a radix sort, byte by byte."""
    cdef int32_t starts[257]
    cdef Py_ssize_t k, digit
    cdef int shift
    for k in range(count):
        order[k] = <int32_t>k
    for shift in range(0, 32, 8):
        memset(starts, 0, sizeof(starts))
        for k in range(count):
            starts[1 + (sortable_bits(<float>keys[first_rows[k]]) >> shift & 255)] += 1
        for k in range(256):
            starts[k + 1] += starts[k]
        for k in range(count):
            digit = sortable_bits(<float>keys[first_rows[order[k]]]) >> shift & 255
            spare[starts[digit]] = order[k]
            starts[digit] += 1
        order, spare = spare, order


cdef void number_classes(Classes* classes, const int32_t* order, const int32_t* sizes,
                         Py_ssize_t groups, bint labels, int32_t* class_of_group) noexcept nogil:
    cdef Py_ssize_t k, group, largest = order[0], n = classes.centred.n
    cdef double within = 0
    for k in range(groups):
        if sizes[order[k]] >= sizes[largest]:
            largest = order[k]
        within += sizes[k] * (sizes[k] - 1.0)
    classes.pairs = <double>(n - sizes[largest]) * (n - sizes[largest] - 1)
    classes.blocks = labels and groups > FEWEST_BLOCKS and within < classes.pairs
    if classes.blocks:
        classes.pairs = within
    for k in range(groups):
        group = order[k]
        class_of_group[group] = -1
        if sizes[group] > 1 if classes.blocks else group != largest:
            class_of_group[group] = <int32_t>classes.count
            classes.starts[classes.count] = <int32_t>classes.moving
            classes.moving += sizes[group]
            classes.count += 1
    classes.starts[classes.count] = <int32_t>classes.moving
    classes.count += 1
    classes.starts[classes.count] = <int32_t>n


cdef int find_classes(const Side* side, Classes* classes) noexcept nogil:
    """The caller releases `starts`, even on failure."""
    cdef Py_ssize_t i, c, groups = -1, n = side.centred.n
    memset(classes, 0, sizeof(Classes))
    classes.centred, classes.starts = side.centred, allocate_indices(4 * n + 2)
    cdef int32_t* group_of = allocate_indices(5 * n + 1)
    if classes.starts != NULL and group_of != NULL:
        groups = group_rows(side, group_of, group_of + n, group_of + 2 * n)
    if groups < 0:
        release(group_of)
        return NO_MEMORY
    classes.row_at = classes.starts + n + 2
    classes.class_at, classes.place_of = classes.row_at + n, classes.row_at + 2 * n
    cdef int32_t* sizes = group_of + n
    cdef int32_t* first_rows = group_of + 2 * n
    cdef int32_t* order = group_of + 3 * n
    cdef int32_t* next_place = group_of + 4 * n
    cdef int32_t* class_of_group = first_rows  # which the sort is the last to need
    sort_groups(side.centred.a2, first_rows, groups, order, next_place)
    number_classes(classes, order, sizes, groups,
                   side.summary.ties.labels and not side.centred.truncated, class_of_group)
    memcpy(next_place, classes.starts, classes.count * sizeof(int32_t))
    for i in range(n):
        c = class_of_group[group_of[i]] if class_of_group[group_of[i]] >= 0 else classes.count - 1
        classes.place_of[i] = next_place[c]
        classes.row_at[next_place[c]], classes.class_at[next_place[c]] = <int32_t>i, <int32_t>c
        next_place[c] += 1
    release(group_of)
    return OK


cdef inline Py_ssize_t class_size(const Classes* classes, Py_ssize_t c) noexcept nogil:
    return classes.starts[c + 1] - classes.starts[c]


cdef inline int32_t first_row(const Classes* classes, Py_ssize_t c) noexcept nogil:
    return classes.row_at[classes.starts[c]]


cdef inline int32_t last_row(const Classes* classes, Py_ssize_t c) noexcept nogil:
    return classes.row_at[classes.starts[c + 1] - 1]
