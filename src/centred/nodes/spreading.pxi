# The passes over a column's entries, which share each among its nodes: P' times a table of the
# other variable's rows, or P' times the other variable's own P.

cdef enum:
    CHUNK_ENTRIES = 2048  # sorted by segment at a time
    SLOT_ENTRIES = 16384
    BASIS_SIZE = MOST_DEGREE * BASIS_STRIDE

cdef struct RowTable:
    # A factor and its vectors, row by row, so that any one row is a few cache lines.
    const Centred* centred
    Py_ssize_t width  # the factor's columns come first, and a2, a1 and the row norms last
    bint has_a2  # under a constant diagonal it is a multiple of a1, and is left out
    double* rows

cdef struct Spreading:
    const Nodes* x
    const Nodes* y  # or NULL
    const RowTable* table  # or NULL
    Py_ssize_t width  # of the result, which x's weights follow if there is no y

cdef struct Chunk:
    # Some entries, sorted into runs that share their segments
    double* bases
    double* values[2]
    int32_t* labels[2]  # for each, its node; or as the second of a table's, its row
    int32_t* entries[2]  # before they are sorted
    int32_t* keys
    int32_t ends[(MOST_CROWDED + 1) * (MOST_CROWDED + 1) + 1]


cdef int fill_table_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const RowTable* table = <const RowTable*>context
    cdef const Centred* c = table.centred
    cdef Py_ssize_t i, k, first = index * DOT_ROWS, end = min(first + DOT_ROWS, c.n)
    cdef const double* column
    clear(table.rows + first * table.width, (end - first) * table.width)
    for k in range(-2 - table.has_a2, c.rank):
        column = (c.factor.data + k * c.stride if k >= 0
                  else c.a2 if k == -3 else c.a1 if k == -2 else c.row_norms)
        for i in range(first, end if column != NULL else first):
            table.rows[i * table.width + (k if k >= 0 else table.width + k)] = column[i]
    return OK


cdef int make_row_table(RowTable* table, const Centred* c, Team team) noexcept nogil:
    """For a factor, or a constant. The caller releases its `rows`."""
    table.centred, table.has_a2 = c, c.uneven_diagonal
    table.width = feature_room(c.rank + 2 + table.has_a2)
    table.rows = allocate(c.n * table.width)
    if table.rows == NULL:
        return NO_MEMORY
    return run_tasks(fill_table_block, table, blocks_of(c.n, DOT_ROWS), 1.0 * c.n * table.width,
                     team)


cdef int begin_chunk(Chunk* chunk, Py_ssize_t count) noexcept nogil:
    """The caller releases its `bases`."""
    cdef Py_ssize_t side, room = min(whole_panels(count), <Py_ssize_t>CHUNK_ENTRIES) + PANEL
    chunk.bases = allocate(2 * BASIS_SIZE + 5 * room)
    if chunk.bases == NULL:
        return NO_MEMORY
    chunk.keys = <int32_t*>(chunk.bases + 2 * BASIS_SIZE + 2 * room)
    for side in range(2):
        chunk.values[side] = chunk.bases + 2 * BASIS_SIZE + side * room
        chunk.labels[side] = chunk.keys + (1 + side) * room
        chunk.entries[side] = chunk.keys + (3 + side) * room
    return OK


cdef inline int32_t node_of(const Nodes* nodes, Py_ssize_t entry) noexcept nogil:
    return 0 if nodes.one_segment else nodes.column.class_of[entry]


cdef inline int32_t segment_of(const Nodes* nodes, Py_ssize_t entry) noexcept nogil:
    """An entry that has a node of its own is counted in a segment after the last."""
    cdef uint32_t node = node_of(nodes, entry)
    return <int32_t>(node // SEGMENT_DEGREE if node < nodes.segment_nodes else nodes.segments)


cdef inline Segment segment_at(const Nodes* nodes, Py_ssize_t segment) noexcept nogil:
    cdef Segment own = nodes.segment
    own.low = nodes.segment_lows[segment]
    return own


cdef inline void find_basis(const Nodes* nodes, Py_ssize_t segment, const double* values,
                            Py_ssize_t count, double* out, double* weights) noexcept nogil:
    cdef Segment own = segment_at(nodes, segment)
    simd.lagrange_basis(values, count, &own, out, weights)


cdef void start_runs(Chunk* chunk, Py_ssize_t count, Py_ssize_t kinds) noexcept nogil:
    """Leave each key's first position in `ends`, from where placing the entries moves it on."""
    cdef Py_ssize_t i
    memset(chunk.ends, 0, (kinds + 1) * sizeof(int32_t))
    for i in range(count):
        chunk.ends[chunk.keys[i] + 1] += 1
    for i in range(kinds):
        chunk.ends[i + 1] += chunk.ends[i]


cdef void spread_run(const Spreading* job, Py_ssize_t segment, const double* values,
                     const int32_t* rows, Py_ssize_t first_row, Py_ssize_t count, double* basis,
                     double* sums) noexcept nogil:
    """With no list of rows, they follow one another from the first."""
    cdef const Nodes* x = job.x
    cdef Py_ssize_t i, some, first = segment * x.segment.degree, width = job.width
    for i from 0 <= i < count by BASIS_ROWS:
        some = min(<Py_ssize_t>BASIS_ROWS, count - i)
        find_basis(x, segment, values + i, some, basis, sums + x.size * width + first)
        if job.table != NULL:
            simd.mix_rows(basis, BASIS_STRIDE, x.segment.degree,
                          job.table.rows + (0 if rows != NULL else first_row + i) * width, width,
                          rows + (0 if rows == NULL else i), some, sums + first * width)


cdef inline void find_polynomials(const Nodes* nodes, Py_ssize_t first, Py_ssize_t count,
                                  double* out, double* totals) noexcept nogil:
    cdef Segment own = segment_at(nodes, 0)
    simd.chebyshev_basis(nodes.column.values + first, count, &own, out, totals)


cdef void spread_by_moments(const Spreading* job, Py_ssize_t first, Py_ssize_t count, double* bases,
                            double* sums) noexcept nogil:
    """For one segment. Chebyshev's polynomials are quicker to find than Lagrange's, and the sums of
    either follow from those of the other."""
    cdef const Nodes* x = job.x
    cdef const int32_t* rows = x.column.rows
    cdef Py_ssize_t i, some, degree = x.segment.degree, width = job.width
    cdef double* moments = bases + BASIS_SIZE
    cdef double* totals = moments + degree * width
    cdef const double* shares = shares_by_node[degree // FEATURE_STEP - 1]
    clear(moments, degree * (width + 1))
    for i from first <= i < first + count by BASIS_ROWS:
        some = min(<Py_ssize_t>BASIS_ROWS, first + count - i)
        find_polynomials(x, i, some, bases, totals)
        if job.table != NULL:
            simd.mix_rows(bases, BASIS_STRIDE, degree,
                          job.table.rows + (0 if rows != NULL else i) * width, width,
                          rows + (0 if rows == NULL else i), some, moments)
    simd.mix_rows(shares, degree, degree, moments, width, NULL, degree, sums)
    for i in range(degree):
        sums[x.size * width + i] += simd.weighted_sum(shares + i * degree, totals, NULL, degree)


cdef void spread_chunk(const Spreading* job, Py_ssize_t first, Py_ssize_t count, Chunk* chunk,
                       double* sums) noexcept nogil:
    cdef const Nodes* x = job.x
    cdef const Column* column = &x.column
    cdef const int32_t* rows = NULL if column.rows == NULL else column.rows + first
    cdef Py_ssize_t i, at, start = 0
    if x.one_segment and count > 3 * x.segment.degree and job.width < BASIS_STRIDE:
        spread_by_moments(job, first, count, chunk.bases, sums)
        return
    if x.one_segment:
        spread_run(job, 0, column.values + first, rows, first, count, chunk.bases, sums)
        return
    if x.segments == 0 and rows != NULL:
        simd.scatter_rows(job.table.rows, job.width, rows, column.class_of + first, count, sums)
        return
    for i in range(count):
        chunk.keys[i] = segment_of(x, first + i)
    start_runs(chunk, count, x.segments + 1)
    for i in range(count):
        at = chunk.ends[chunk.keys[i]]
        chunk.ends[chunk.keys[i]] += 1
        chunk.values[0][at] = column.values[first + i]
        chunk.labels[0][at] = column.class_of[first + i]
        chunk.labels[1][at] = <int32_t>(first + i) if rows == NULL else rows[i]
    for i in range(x.segments):
        spread_run(job, i, chunk.values[0] + start, chunk.labels[1] + start, 0,
                   chunk.ends[i] - start, chunk.bases, sums)
        start = chunk.ends[i]
    if job.table != NULL:
        simd.scatter_rows(job.table.rows, job.width, chunk.labels[1] + start,
                          chunk.labels[0] + start, count - start, sums)


cdef void cross_run(const Spreading* job, Py_ssize_t x_segment, Py_ssize_t y_segment,
                    const double** values, const int32_t** nodes, Py_ssize_t count, double* bases,
                    double* sums) noexcept nogil:
    """At most BASIS_ROWS entries, all in these two segments."""
    cdef const double* polynomials[2][MOST_DEGREE]
    cdef Py_ssize_t i, k, width = job.width
    cdef Py_ssize_t x_degree = job.x.segment.degree, y_degree = job.y.segment.degree
    cdef bint x_in_segment = x_segment < job.x.segments, y_in_segment = y_segment < job.y.segments
    cdef double* to
    if x_in_segment:
        find_basis(job.x, x_segment, values[0], count, bases, NULL)
    if y_in_segment:
        find_basis(job.y, y_segment, values[1], count, bases + BASIS_SIZE, NULL)
    if x_in_segment and y_in_segment:
        for k in range(max(x_degree, y_degree)):
            polynomials[0][k] = bases + k * BASIS_STRIDE
            polynomials[1][k] = bases + BASIS_SIZE + k * BASIS_STRIDE
        simd.dots(polynomials[0], x_degree, polynomials[1], y_degree, NULL, blocks_of(count, PANEL),
                  PANEL, False, sums + x_segment * x_degree * width + y_segment * y_degree, width)
        return
    for i in range(count):
        to = sums + nodes[0][i] * width + nodes[1][i]
        if x_in_segment:
            for k in range(x_degree):
                to[k * width] += bases[k * BASIS_STRIDE + i]
        elif y_in_segment:
            for k in range(y_degree):
                to[k] += bases[BASIS_SIZE + k * BASIS_STRIDE + i]
        else:
            to[0] += 1


cdef void cross_by_moments(const Spreading* job, Py_ssize_t first, Py_ssize_t count, double* bases,
                           double* sums) noexcept nogil:
    """As spread_by_moments, for two columns that have every row, each in one segment."""
    cdef const double* polynomials[2][MOST_DEGREE]
    cdef double moments[MOST_DEGREE * MOST_DEGREE]
    cdef Py_ssize_t i, some, height = job.x.segment.degree, width = job.y.segment.degree
    clear(moments, height * width)
    for i in range(max(height, width)):
        polynomials[0][i] = bases + i * BASIS_STRIDE
        polynomials[1][i] = bases + BASIS_SIZE + i * BASIS_STRIDE
    for i from first <= i < first + count by BASIS_ROWS:
        some = min(<Py_ssize_t>BASIS_ROWS, first + count - i)
        find_polynomials(job.x, i, some, bases, NULL)
        find_polynomials(job.y, i, some, bases + BASIS_SIZE, NULL)
        simd.dots(polynomials[0], height, polynomials[1], width, NULL, blocks_of(some, PANEL),
                  PANEL, False, moments, width)
    clear(bases, height * width)
    simd.mix_rows(shares_by_node[height // FEATURE_STEP - 1], height, height, moments, width, NULL,
                  height, bases)
    simd.mix_rows(bases, width, height, shares_by_order[width // FEATURE_STEP - 1], width, NULL,
                  width, sums)


cdef Py_ssize_t match_entries(const Column* x, const Column* y, Py_ssize_t first, Py_ssize_t count,
                              Chunk* chunk) noexcept nogil:
    """List the rows, among these entries of x, that are entries of y too. If y lists its rows,
    so does x."""
    cdef Py_ssize_t i, j = 0, middle, high = y.count, found = 0
    cdef int32_t left, right
    if y.rows == NULL:
        for i in range(count):
            chunk.entries[0][i] = <int32_t>(first + i)
            chunk.entries[1][i] = <int32_t>(first + i) if x.rows == NULL else x.rows[first + i]
        return count
    while j < high:
        middle = (j + high) // 2
        j, high = (middle + 1, high) if y.rows[middle] < x.rows[first] else (j, middle)
    i = first
    while i < first + count and j < y.count:
        left, right = x.rows[i], y.rows[j]
        chunk.entries[0][found], chunk.entries[1][found] = <int32_t>i, <int32_t>j
        found, i, j = found + (left == right), i + (left <= right), j + (right <= left)
    return found


cdef void cross_chunk(const Spreading* job, Py_ssize_t first, Py_ssize_t count, Chunk* chunk,
                      double* sums) noexcept nogil:
    cdef const Nodes* x = job.x
    cdef const Nodes* y = job.y
    cdef const double* values[2]
    cdef const int32_t* nodes[2]
    cdef Py_ssize_t i, at, left, right, key, start = 0, kinds = (x.segments + 1) * (y.segments + 1)
    if x.one_segment and y.one_segment and x.column.rows == NULL:
        cross_by_moments(job, first, count, chunk.bases, sums)
        return
    count = match_entries(&x.column, &y.column, first, count, chunk)
    for i in range(count):
        chunk.keys[i] = (segment_of(x, chunk.entries[0][i]) * <int32_t>(y.segments + 1)
                         + segment_of(y, chunk.entries[1][i]))
    start_runs(chunk, count, kinds)
    for i in range(count):
        at, left, right = chunk.ends[chunk.keys[i]], chunk.entries[0][i], chunk.entries[1][i]
        chunk.ends[chunk.keys[i]] += 1
        chunk.values[0][at], chunk.labels[0][at] = x.column.values[left], node_of(x, left)
        chunk.values[1][at], chunk.labels[1][at] = y.column.values[right], node_of(y, right)
    for key in range(kinds):
        for i from start <= i < chunk.ends[key] by BASIS_ROWS:
            values[:] = [chunk.values[0] + i, chunk.values[1] + i]
            nodes[:] = [chunk.labels[0] + i, chunk.labels[1] + i]
            cross_run(job, key // (y.segments + 1), key % (y.segments + 1), values, nodes,
                      min(<Py_ssize_t>BASIS_ROWS, chunk.ends[key] - i), chunk.bases, sums)
        start = chunk.ends[key]


cdef int spread_slot(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                     Team team) noexcept nogil:
    cdef const Spreading* job = <const Spreading*>context
    cdef Py_ssize_t first, count, entries = job.x.column.count, panels = blocks_of(entries, PANEL)
    cdef Py_ssize_t end = min(panels * (slot + 1) // slots * PANEL, entries)
    cdef Chunk chunk
    if begin_chunk(&chunk, entries) != OK:
        return NO_MEMORY
    for first from panels * slot // slots * PANEL <= first < end by CHUNK_ENTRIES:
        count = min(<Py_ssize_t>CHUNK_ENTRIES, end - first)
        if job.y == NULL:
            spread_chunk(job, first, count, &chunk, sums)
        else:
            cross_chunk(job, first, count, &chunk, sums)
    release(chunk.bases)
    return OK


cdef int spread(Spreading* job, double* sums, Team team) noexcept nogil:
    cdef Py_ssize_t count = job.x.column.count, size = job.x.size * (job.width + (job.y == NULL))
    cdef Py_ssize_t slots = count // max(<Py_ssize_t>SLOT_ENTRIES, size)
    cdef Py_ssize_t other = job.y.segment.degree if job.y else 0
    cdef double work = count * (5 + 0.04 * job.x.segment.degree * other)
    slots = min(slots, <Py_ssize_t>MOST_SLOTS)
    if slots < 2:  # two threads still pay while there are few sums
        slots = 2 if work > max(20e3, 10.0 * size) else 1
    return reduce_slots(spread_slot, job, slots, work, sums, size, team)
