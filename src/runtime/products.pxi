# Inner products between all columns of two tall matrices.

cdef enum:
    DOT_ROWS = 256  # rows in one call of dots: a register block's columns then stay in cache
    DOT_GROUP = 48

cdef struct CrossProduct:
    Panels left, right
    Py_ssize_t left_count, right_count, padded, out_stride
    bint lower_only


cdef void point_to_columns(Panels matrix, Py_ssize_t row, Py_ssize_t first, Py_ssize_t count,
                           const double** columns) noexcept nogil:
    cdef const double* start = point_at(matrix, row, first)
    cdef Py_ssize_t k
    for k in range(count):
        columns[k] = start + k * matrix.depth_step


cdef void add_column_dots(const CrossProduct* job, Py_ssize_t row, const double* weight,
                          double* out) noexcept nogil:
    """Add the products over the DOT_ROWS rows from `row` on."""
    cdef const double* left[DOT_GROUP]
    cdef const double* right[DOT_GROUP]
    cdef Py_ssize_t a, b, rows, columns
    cdef Py_ssize_t panels = min(<Py_ssize_t>DOT_ROWS, job.padded - row) // PANEL
    for a from 0 <= a < job.left_count by DOT_GROUP:
        rows = min(<Py_ssize_t>DOT_GROUP, job.left_count - a)
        point_to_columns(job.left, row, a, rows, left)
        for b from 0 <= b < (a + 1 if job.lower_only else job.right_count) by DOT_GROUP:
            columns = min(<Py_ssize_t>DOT_GROUP, job.right_count - b)
            point_to_columns(job.right, row, b, columns, right)
            simd.dots(left, rows, right, columns, weight, panels, job.left.panel_step,
                      job.lower_only and a == b, out + a * job.out_stride + b, job.out_stride)


cdef void mirror(double* matrix, Py_ssize_t rank, Py_ssize_t stride) noexcept nogil:
    """Copy the lower triangle to the upper."""
    cdef Py_ssize_t a, b
    for a in range(rank):
        for b in range(a):
            matrix[b * stride + a] = matrix[a * stride + b]


cdef int cross_product_slot(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                            Team team) noexcept nogil:
    cdef CrossProduct* job = <CrossProduct*>context
    cdef Py_ssize_t block, blocks = blocks_of(job.padded, DOT_ROWS)
    for block in range(blocks * slot // slots, blocks * (slot + 1) // slots):
        if job.left_count > DOT_GROUP and interrupted(team.interrupt):
            return INTERRUPTED
        add_column_dots(job, block * DOT_ROWS, NULL, sums)
    return OK


cdef int cross_product(Panels left, Py_ssize_t left_count, Panels right, Py_ssize_t right_count,
                       Py_ssize_t padded, double* out, Team team) noexcept nogil:
    """Set out to left' right, with rows whole_panels(right_count) apart and zero padding."""
    cdef Py_ssize_t stride = whole_panels(right_count), size = left_count * stride
    cdef bint symmetric = left.data == right.data and left_count == right_count
    cdef CrossProduct job = CrossProduct(
        left, right, left_count, right_count, padded, stride, symmetric
    )
    cdef Py_ssize_t slots = slots_for(padded, size)
    cdef int status = reduce_slots(
        cross_product_slot, &job, slots, 0.05 * size * padded, out, size, team
    )
    if symmetric:
        mirror(out, left_count, stride)
    return status


cdef int cross_product_norm(Panels left, Py_ssize_t left_count, Panels right,
                            Py_ssize_t right_count, Py_ssize_t padded, double* result,
                            Team team) noexcept nogil:
    """The sum of squares of left' right."""
    cdef Py_ssize_t size = left_count * whole_panels(right_count)
    cdef double* product = allocate(size)
    cdef int status
    if product == NULL:
        return NO_MEMORY
    status = cross_product(left, left_count, right, right_count, padded, product, team)
    if status == OK:
        result[0] = simd.dot(product, product, size)
    release(product)
    return status
