# Columns of bytes with a handful of values, such as genotypes, against one table of rows.
#
# Most of their rows are entries, so the table would pass through the cache once for each column.
# Here several columns share each block of its rows, and no entry is ever listed.

cdef enum:
    MOST_BYTE_VALUES = 8

cdef struct ByteTally:
    Py_ssize_t count  # of the values, of which the first rests; or -1 if there are too many
    uint8_t values[MOST_BYTE_VALUES]
    Py_ssize_t sizes[MOST_BYTE_VALUES]
    double* sums  # of the table's rows, for each value but the first


cdef void gather_bytes(Variable** columns, Py_ssize_t count, Py_ssize_t first, Py_ssize_t rows,
                       uint8_t* out) noexcept nogil:
    """These rows of each column, BYTE_ROWS apart."""
    cdef const Source* source
    cdef const char* start
    cdef Py_ssize_t i, j, k = 0, together, done
    while k < count:
        source, together, done = &columns[k].request.source, 1, 0
        start = source.data + first * source.row_stride
        while (together < 8 and k + together < count
               and columns[k + together].request.source.data == source.data + together
               and columns[k + together].request.source.row_stride == source.row_stride):
            together += 1
        if together == 8:
            done = rows // 8 * 8
            simd.transpose_bytes(start, source.row_stride, done, out + k * BYTE_ROWS)
        elif source.row_stride == 1:
            together, done = 1, rows
            memcpy(out + k * BYTE_ROWS, start, rows)
        for i in range(done, rows):
            for j in range(together):
                out[(k + j) * BYTE_ROWS + i] = start[i * source.row_stride + j]
        k += together


cdef uint8_t commonest_byte(const uint8_t* values, Py_ssize_t count) noexcept nogil:
    cdef int32_t sizes[256]
    cdef Py_ssize_t i
    cdef uint8_t best = values[0]
    memset(sizes, 0, sizeof(sizes))
    for i in range(count):
        sizes[values[i]] += 1
        best = values[i] if sizes[values[i]] > sizes[best] else best
    return best


cdef void tally_block(ByteTally* tally, const uint8_t* values, Py_ssize_t count, const double* rows,
                      Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t found, k = 0, i = 0, left = count
    while left > 0:
        if k == tally.count:  # a value that no earlier block had
            if k == MOST_BYTE_VALUES:
                tally.count = -1
                return
            while memchr(tally.values, values[i], k) != NULL:
                i += 1
            tally.values[k] = values[i] if k > 0 else commonest_byte(values, count)
            tally.sizes[k], tally.count = 0, k + 1
        found = simd.sum_matching_rows(values, count, tally.values[k], rows, width,
                                       tally.sums + k * width if k > 0 else NULL)
        tally.sizes[k] += found
        left, k = left - found, k + 1


cdef int tally_columns(Variable** columns, Py_ssize_t count, const RowTable* table,
                       ByteTally* tallies, Team team) noexcept nogil:
    """The caller releases the first tally's `sums`, even on failure."""
    cdef Py_ssize_t k, first, rows, n = table.centred.n, size = MOST_BYTE_VALUES * table.width
    tallies.sums = allocate_zeros(count * (size + BYTE_ROWS // 8))
    if tallies.sums == NULL:
        return NO_MEMORY
    cdef uint8_t* block = <uint8_t*>(tallies.sums + count * size)
    for k in range(count):
        tallies[k].count, tallies[k].sums = 0, tallies.sums + k * size
    for first from 0 <= first < n by BYTE_ROWS:
        if interrupted(team.interrupt):
            return INTERRUPTED
        rows = min(<Py_ssize_t>BYTE_ROWS, n - first)
        gather_bytes(columns, count, first, rows, block)
        for k in range(count):
            if tallies[k].count >= 0:
                tally_block(tallies + k, block + k * BYTE_ROWS, rows,
                            table.rows + first * table.width, table.width)
    return OK


cdef int lay_out_tally(Variable* v, const ByteTally* tally, const Settings* plan) noexcept nogil:
    """As lay_out_nodes. The classes are the tally's values backwards, so that the last rests."""
    if begin_view_on_nodes(v) != OK:
        return NO_MEMORY
    cdef Column* column = &v.nodes.column
    cdef double values[MOST_BYTE_VALUES]
    cdef Py_ssize_t k, last = tally.count - 1
    column.n, column.classes = v.request.source.n, tally.count
    column.count = column.n - tally.sizes[0]
    for k in range(tally.count):
        values[last - k] = byte_value(v.request.source.storage, tally.values[k])
        column.class_sizes[last - k] = tally.sizes[k]
    v.route = BYTES_ROUTE
    set_values(column, values)
    set_column_ties(column, v.request.kernel.kind.form == LABEL_ROWS)
    return place_variable(v, plan)


cdef void copy_tally(const ByteTally* tally, Py_ssize_t size, Py_ssize_t width,
                     double* sums) noexcept nogil:
    """As spread_table."""
    cdef Py_ssize_t k
    clear(sums, size * width)
    for k in range(1, tally.count):
        memcpy(sums + (tally.count - 1 - k) * width, tally.sums + k * width, width * sizeof(double))
