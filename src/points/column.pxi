# One column as a resting value, which may fill most of its rows, and entries for the other rows.
# Sparse, tied and plain columns all take this form, and everything after follows the entries.

cdef enum:
    MOST_CLASSES = 64  # of equal values
    CLASS_SLOTS = 256

cdef struct Column:
    Py_ssize_t n, count  # of the rows, and of the entries
    double* values  # the entries', with a panel of finite padding. It holds the other arrays too.
    int32_t* rows  # the entries' rows in rising order, or NULL if every row is an entry
    double rest
    double low, high  # of the entries
    Ties ties
    # If there are few distinct values, they are all listed here, and the last is the resting one.
    Py_ssize_t classes
    int32_t* class_of  # each entry's
    double class_values[MOST_CLASSES]
    double class_sizes[MOST_CLASSES]


cdef inline double byte_value(int storage, uint8_t byte) noexcept nogil:
    return <int8_t>byte if storage == SIGNED_BYTES else <double>byte


cdef void expand_column(const Source* source, double* out) noexcept nogil:
    """All n values of a column that is not stored as doubles."""
    cdef Py_ssize_t i
    if source.storage != NON_ZEROS:
        for i in range(source.n):
            out[i] = byte_value(source.storage, source.data[i * source.row_stride])
        return
    clear(out, source.n)
    for i in range(source.stored):
        out[source.stored_rows[i]] = (<const double*>source.data)[i]


cdef int begin_column(Column* column, Py_ssize_t n, Py_ssize_t count) noexcept nogil:
    """The caller releases its `values`."""
    column.n, column.count, column.classes, column.rest, column.rows = n, count, 0, 0, NULL
    column.values = allocate(2 * whole_panels(count) + 2 * PANEL)
    column.class_of = <int32_t*>(column.values + whole_panels(count) + PANEL)
    return NO_MEMORY if column.values == NULL else OK


cdef inline int32_t* room_for_rows(const Column* column) noexcept nogil:
    """Only before any entry is dropped."""
    return column.class_of + whole_panels(column.count) + PANEL


cdef Py_ssize_t survey_entries(Column* column, const char* data, Py_ssize_t stride) noexcept nogil:
    """Load the entries and find their range. Return about how many equal the next."""
    cdef Survey survey = Survey(column.rest, column.rest, 0)
    if column.count > 0:
        simd.load_column(data, stride, column.count, column.values, &survey)
    column.low, column.high = survey.low, survey.high
    return survey.repeats


cdef void put_to_rest(Column* column, double rest) noexcept nogil:
    """Drop the entries of this value from a column in which every row is an entry."""
    # Through the record, every store would make the compiler fetch these again.
    cdef double* values = column.values
    cdef int32_t* class_of = column.class_of
    cdef int32_t* rows = room_for_rows(column)
    cdef Py_ssize_t i, kept = 0
    cdef double value
    for i in range(column.n):
        value = values[i]
        values[kept], rows[kept], class_of[kept] = value, <int32_t>i, class_of[i]
        kept += value != rest
    column.rows, column.rest, column.count = rows, rest, kept


cdef bint find_column_classes(Column* column) noexcept nogil:
    """List the entries' distinct values, unless they leave no room for a resting one."""
    cdef int8_t table[CLASS_SLOTS]
    cdef Py_ssize_t sizes[MOST_CLASSES]
    cdef const double* values = column.values
    cdef int32_t* class_of = column.class_of
    cdef Py_ssize_t i, slot, own, found = 0
    cdef double value
    memset(table, -1, CLASS_SLOTS)
    for i in range(column.count):
        value = values[i] + 0.0  # -0.0 becomes 0.0
        slot = ((<uint64_t*>&value)[0] >> 20 ^ (<uint64_t*>&value)[0]) * 0x9E3779B97F4A7C15ULL >> 56
        while table[slot] >= 0 and column.class_values[table[slot]] != value:
            slot = (slot + 1) % CLASS_SLOTS
        if table[slot] < 0:
            if found == MOST_CLASSES - 1:
                return False
            table[slot], column.class_values[found], sizes[found] = <int8_t>found, value, 0
            found += 1
        own = table[slot]
        class_of[i] = <int32_t>own
        sizes[own] += 1
    for i in range(found):
        column.class_sizes[i] = sizes[i]
    column.classes = found
    return True


cdef void rest_largest_class(Column* column) noexcept nogil:
    cdef Py_ssize_t i, largest = 0, last = column.classes - 1
    cdef double* values = column.class_values
    cdef double* sizes = column.class_sizes
    cdef int32_t* class_of = column.class_of
    for i in range(column.classes):
        largest = i if sizes[i] > sizes[largest] else largest
    put_to_rest(column, values[largest])
    for i in range(column.count if largest != last else 0):
        class_of[i] += <int32_t>(largest - last) * (class_of[i] == last)
    values[largest], values[last] = values[last], values[largest]
    sizes[largest], sizes[last] = sizes[last], sizes[largest]


cdef void rest_majority(Column* column) noexcept nogil:
    """By Boyer and Moore's vote. If there is no majority, the value that it picks does no harm."""
    cdef Py_ssize_t i, lead = 0
    cdef double candidate = 0
    for i in range(column.n):
        candidate = column.values[i] if lead == 0 else candidate
        lead += 2 * (column.values[i] == candidate) - 1
    put_to_rest(column, candidate)
    survey_entries(column, <const char*>column.values, sizeof(double))


cdef void set_column_ties(Column* column, bint labels) noexcept nogil:
    """As find_ties does for points."""
    cdef double commonest = column.n - column.count
    cdef Py_ssize_t k
    for k in range(column.classes):
        commonest = max(commonest, column.class_sizes[k])
    cdef bint few_values = 0 < column.classes <= FEW_VALUES
    cdef bint sparse = column.n - commonest <= most_carriers_of(column.n)
    column.ties = Ties(sparse, few_values, labels, labels,
                       column.n - commonest if sparse or few_values else column.n)


cdef bint starts_with_ties(const double* values) noexcept nogil:
    cdef Py_ssize_t i, j, ties = 0
    for i in range(1, 2 * FEW_VALUES):
        for j in range(i):
            ties += values[i] == values[j]
        if ties:
            return True
    return False


cdef int read_non_zeros(Column* column, const Source* source) noexcept nogil:
    cdef const double* values = <const double*>source.data
    cdef Py_ssize_t i, kept = 0
    if begin_column(column, source.n, source.stored) != OK:
        return NO_MEMORY
    column.rows = room_for_rows(column)
    for i in range(source.stored):
        column.values[kept], column.rows[kept] = values[i], source.stored_rows[i]
        kept += values[i] != 0
    column.count = kept
    survey_entries(column, <const char*>column.values, sizeof(double))
    if not isnan(column.low) and find_column_classes(column):
        column.class_values[column.classes], column.class_sizes[column.classes] = 0, source.n - kept
        column.classes += 1
    return OK


cdef int read_column(Column* column, const Source* source, bint labels) noexcept nogil:
    """For at least 2 * FEW_VALUES rows. The caller releases its `values`, even on failure."""
    cdef Py_ssize_t repeats, n = source.n
    # Only where zeros are common is it sure that no other value has a large majority.
    if source.storage == NON_ZEROS and n - source.stored > most_carriers_of(n):
        if read_non_zeros(column, source) != OK:
            return NO_MEMORY
    else:
        if begin_column(column, n, n) != OK:
            return NO_MEMORY
        if source.storage == DOUBLES:
            repeats = survey_entries(column, source.data, source.row_stride)
        else:
            expand_column(source, column.values)
            repeats = survey_entries(column, <const char*>column.values, sizeof(double))
        if isnan(column.low):
            return NEEDS_ROWS
        if (labels or starts_with_ties(column.values)) and find_column_classes(column):
            rest_largest_class(column)
        elif repeats >= n - 2 - 2 * most_carriers_of(n):  # each carrier can break a run twice
            rest_majority(column)
    set_column_ties(column, labels)
    return NEEDS_ROWS if isnan(column.low) else OK


cdef int copy_entries(const Column* column, Column* copy) noexcept nogil:
    """A column with the same rows and classes, which it borrows, for other values."""
    copy[0] = column[0]
    copy.values = allocate(2 * whole_panels(column.count) + 2 * PANEL)
    if not column.classes:
        copy.class_of = <int32_t*>(copy.values + whole_panels(column.count) + PANEL)
    return NO_MEMORY if copy.values == NULL else OK


cdef struct Weighted:
    # A column's values in their shortest form: its classes, or its entries and then its rest.
    const double* values
    const double* sizes  # NULL for ones
    Py_ssize_t count
    double rest, rest_size


cdef inline Weighted weighted_values(const Column* column) noexcept nogil:
    if column.classes:
        return Weighted(&column.class_values[0], &column.class_sizes[0], column.classes, 0, 0)
    return Weighted(column.values, NULL, column.count, column.rest, column.n - column.count)


cdef void sum_column_offsets(const Column* column, double origin, double most,
                             double* sums) noexcept nogil:
    """As simd.sum_offsets, over all the rows."""
    cdef Weighted w = weighted_values(column)
    cdef Py_ssize_t k
    sums[0] = sums[1] = 0
    if w.sizes == NULL:
        simd.sum_offsets(w.values, w.count, origin, most, sums)
    for k in range(0 if w.sizes == NULL else w.count):
        sums[0] += w.sizes[k] * (w.values[k] - origin)
        sums[1] += w.sizes[k] * min((w.values[k] - origin) ** 2, most)
    if w.rest_size > 0:
        sums[0] += w.rest_size * (w.rest - origin)
        sums[1] += w.rest_size * min((w.rest - origin) ** 2, most)


cdef struct Ordered:
    # A column's distinct values in rising order
    double* values  # which holds `below` too
    double* below  # how many rows are under each, and then n
    Py_ssize_t count


cdef int order_values(Weighted w, Ordered* ordered, double* midranks) noexcept nogil:
    """`midranks`, unless NULL, gets each value's, and then the rest's. The caller releases the
    ordered `values`, even on failure."""
    cdef Py_ssize_t i, k, count = w.count + (w.rest_size > 0), padded = whole_panels(count + 1)
    cdef Ranks ranks = Ranks(NULL, NULL)
    cdef double total = 0, size
    ordered.values, ordered.count = allocate_zeros(2 * padded), 0
    if ordered.values == NULL:
        return NO_MEMORY
    cdef double* sizes = ordered.values + padded
    ordered.below = sizes
    memcpy(ordered.values, w.values, w.count * sizeof(double))
    ordered.values[w.count] = w.rest
    cdef int status = find_ranks(ordered.values, count, &ranks)
    for i in range(count if status == OK else 0):
        k = ranks.smaller[i]
        ordered.values[k] = w.values[i] if i < w.count else w.rest
        sizes[k] += w.rest_size if i == w.count else 1 if w.sizes == NULL else w.sizes[i]
    for i in range(count if status == OK else 0):
        if ranks.copies[i]:
            k, size, ranks.copies[i] = ordered.count, sizes[i], <int32_t>ordered.count
            ordered.values[k], ordered.below[k] = ordered.values[i], total
            total, ordered.count = total + size, k + 1
    ordered.below[ordered.count] = total
    for i in range(count if status == OK and midranks != NULL else 0):
        k = ranks.copies[ranks.smaller[i]]
        midranks[i] = (ordered.below[k] + ordered.below[k + 1] + 1) / 2
    release(ranks.smaller)
    return status


cdef double value_at_index(const Ordered* ordered, Py_ssize_t index) noexcept nogil:
    """Among all the rows, once they are sorted."""
    cdef Py_ssize_t k = 0
    while ordered.below[k + 1] <= index:
        k += 1
    return ordered.values[k]


cdef void expand_source(Source* source, double* values) noexcept nogil:
    """Make it read doubles from this room."""
    expand_column(source, values)
    source.data, source.row_stride, source.storage = <const char*>values, sizeof(double), DOUBLES
