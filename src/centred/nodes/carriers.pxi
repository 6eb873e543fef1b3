# The parts of Q for a sparse column on nodes, against a triangle or a stream.
#
# B's rows sum to zero, so A may be shifted until it is zero wherever a row rests. Only B's entries
# among the column's own entries are then needed, and P' B P gathers those by node.

cdef struct Carriers:
    const Column* column
    const Centred* y
    Py_ssize_t size, stride
    double* shares  # P, one row for each entry
    double* shift  # a stream's, for the entries
    Subset rows  # and its view of them


cdef void fill_shares(const Nodes* x, double* basis, double* shares) noexcept nogil:
    cdef Py_ssize_t i, k, segment
    cdef double* row
    for i in range(x.column.count):
        row, segment = shares + i * x.size + node_of(x, i), segment_of(x, i)
        row[0] = 1
        if segment < x.segments:
            find_basis(x, segment, x.column.values + i, 1, basis, NULL)
            for k in range(x.segment.degree):
                row[k] = basis[k * BASIS_STRIDE]


cdef void earlier_entries(const Carriers* job, Py_ssize_t i, double* out) noexcept nogil:
    """B between entry i and those before it."""
    cdef const int32_t* rows = job.column.rows
    if job.y.form != STREAMED:
        centred_entries(job.y, rows[i], rows, i, out)
        return
    raw_column(&job.rows.view, i, 0, whole_panels(i), out)
    simd.add_scaled(out, job.y.gain, out, 1, job.shift, job.shift[i], i)


cdef int gather_by_node(Carriers* job, double* scratch, double* table, Team team) noexcept nogil:
    """Add half of P' B P to the table, FEATURE_STEP of B's rows at a time."""
    cdef Py_ssize_t first, i, end, size = job.size, count = job.column.count
    cdef double* images = scratch + FEATURE_STEP * job.stride
    for first from 0 <= first < count by FEATURE_STEP:
        if interrupted(team.interrupt):
            return INTERRUPTED
        end = min(first + FEATURE_STEP, count)
        for i in range(first, end):
            earlier_entries(job, i, scratch + (i - first) * job.stride)
            clear(scratch + (i - first) * job.stride + i, end - i)
        clear(images, FEATURE_STEP * size)
        simd.mix_rows(scratch, job.stride, FEATURE_STEP, job.shares, size, NULL, end, images)
        simd.add_feature_products(job.shares + first * size, size, images, size, end - first, table)
    return OK


cdef void products_from_carriers(const Nodes* x, const Carriers* job, const double* table,
                                 Products* found) noexcept nogil:
    cdef Py_ssize_t i, k, j, side, size = x.size
    cdef const double* resting = x.matrix + x.rest * size
    cdef double own
    memset(found, 0, sizeof(Products))
    for k in range(x.rest):
        for j in range(x.rest):
            found.matrix += 2 * table[k * size + j] * (
                x.matrix[k * size + j] - resting[k] - resting[j] + resting[x.rest]
            )
    for i in range(x.column.count):
        for side in range(2):
            own = (simd.weighted_sum(job.shares + i * size, x.a1 + side * size, NULL, size)
                   - x.a1[side * size + x.rest])
            found.vectors[side][0] += own * job.y.a1[x.column.rows[i]]
            found.vectors[side][1] += own * job.y.a2[x.column.rows[i]]


cdef int products_by_carriers(const Nodes* x, const Centred* y, Products* found,
                              Team team) noexcept nogil:
    """For centred nodes, one of which rests."""
    cdef Carriers job
    cdef Py_ssize_t i, count = x.column.count, size = x.size, stride = column_stride(count + 1)
    cdef Py_ssize_t scratch_size = max(FEATURE_STEP * (stride + size), <Py_ssize_t>BASIS_SIZE)
    cdef double* table = allocate_zeros(size * (size + count) + 2 * stride + scratch_size)
    if table == NULL:
        return NO_MEMORY
    memset(&job, 0, sizeof(Carriers))
    job.column, job.y, job.size, job.stride = &x.column, y, size, stride
    job.shares, job.shift = table + size * size, table + size * (size + count)
    cdef Py_ssize_t* rows = <Py_ssize_t*>(job.shift + stride)
    cdef double* scratch = job.shift + 2 * stride
    cdef int status = OK
    fill_shares(x, scratch, job.shares)
    clear(scratch, scratch_size)
    if y.form == STREAMED:
        for i in range(count):
            rows[i] = x.column.rows[i]
        gather_rows(y.shift, rows, count, job.shift)
        status = take_subset(y.view, rows, count, &job.rows)
    if status == OK and not y.flat:
        status = gather_by_node(&job, scratch, table, team)
    products_from_carriers(x, &job, table, found)
    release_subset(&job.rows)
    release(table)
    return status
