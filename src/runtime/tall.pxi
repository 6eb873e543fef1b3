# Matrices with a row for each sample and a few columns, and the little algebra that they need.

cdef enum:
    COMBINED_ROWS = 256
    POWER_ITERATIONS = 4
    POWERS = 4  # whose traces give a null its cumulants

# A column is dropped if what it adds is under this share of the squared terms that must cancel to
# leave it. Rounding then leaves the columns orthogonal to about 1e-7 at worst.
cdef double LEAST_NEW_SHARE = 1e-9

cdef struct Tall:
    double* data  # one column after another, each padded with zeros
    Py_ssize_t count, padded, stride

cdef struct Combination:
    Tall source, out
    const double* weights  # a row for each column of `out`
    Py_ssize_t weight_stride
    int mode


cdef inline Tall new_tall(Py_ssize_t n, Py_ssize_t count) noexcept nogil:
    """Its `data` are not cleared, and are NULL on failure."""
    return Tall(allocate(max(count, 1) * column_stride(n)), count, whole_panels(n),
                column_stride(n))


cdef inline double* column_at(Tall m, Py_ssize_t k) noexcept nogil:
    return m.data + k * m.stride


cdef inline Tall columns_from(Tall m, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return Tall(column_at(m, first), count, m.padded, m.stride)


cdef inline Panels panels_of(Tall m) noexcept nogil:
    return Panels(m.data, PANEL, m.stride)


cdef inline double column_squares(Tall m, Py_ssize_t k) noexcept nogil:
    return simd.dot(column_at(m, k), column_at(m, k), m.padded)


cdef double sum_of_squares(Tall m) noexcept nogil:
    cdef Py_ssize_t k
    cdef double squares = 0
    for k in range(m.count):
        squares += column_squares(m, k)
    return squares


cdef inline void scale_values(double* values, double factor, Py_ssize_t count) noexcept nogil:
    simd.add_scaled(values, factor, values, 0, values, 0, count)


cdef inline void move_column(Tall m, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
    if source != target:
        memcpy(column_at(m, target), column_at(m, source), m.padded * sizeof(double))


cdef inline double* allocate_products(Tall left, Tall right) noexcept nogil:
    return allocate(max(left.count * whole_panels(right.count), 1))


cdef int column_products(Tall left, Tall right, double* out, Team team) noexcept nogil:
    """As cross_product. An `out` of NULL is a failed allocation."""
    if out == NULL:
        return NO_MEMORY
    if left.count == 0 or right.count == 0:
        return OK
    return cross_product(panels_of(left), left.count, panels_of(right), right.count, left.padded,
                         out, team)


cdef int combine_rows(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Combination* job = <const Combination*>context
    cdef Py_ssize_t row = index * COMBINED_ROWS
    simd.combine_columns(job.source.data + row, job.source.stride, job.source.count, job.weights,
                         job.weight_stride, job.mode, job.out.data + row, job.out.count,
                         min(<Py_ssize_t>COMBINED_ROWS, job.out.padded - row))
    return OK


cdef int combine(Tall source, const double* weights, Py_ssize_t weight_stride, int mode, Tall out,
                 Team team) noexcept nogil:
    cdef Combination job = Combination(source, out, weights, weight_stride, mode)
    return run_tasks(combine_rows, &job, blocks_of(out.padded, COMBINED_ROWS),
                     0.03 * out.padded * source.count * out.count, team)


cdef int orthonormalise(Tall* m, Py_ssize_t* ends, Py_ssize_t end_count, Team team) noexcept nogil:
    """Gram and Schmidt's columns, through the inverse of a Cholesky factor. Those that add nothing
    are dropped, and each of the rising `ends` is lowered by as many as came before it."""
    cdef Py_ssize_t j, k, rank = 0, size = whole_panels(m.count), passed = 0
    cdef double* gram = allocate(size * (2 * m.count + 3) + 1)
    cdef double* inverse = gram + size * m.count
    cdef double* products = inverse + size * m.count
    cdef double* squares = products + size
    cdef Py_ssize_t* sources = <Py_ssize_t*>(squares + size)
    cdef double* weights
    cdef double along, left, cancelled
    cdef int status = column_products(m[0], m[0], gram, team)
    if status == OK:
        clear(inverse, size * (m.count + 2))
    for k in range(m.count + 1 if status == OK else 0):
        while passed < end_count and ends[passed] == k:
            ends[passed], passed = rank, passed + 1
        if k == m.count:
            break
        weights, left = inverse + rank * size, gram[k * size + k]
        squares[rank], sources[rank] = left, k
        clear(weights, size)
        for j in range(rank):
            products[j] = gram[k * size + sources[j]]
        for j in range(rank):
            along = simd.dot(inverse + j * size, products, whole_panels(j + 1))
            left -= along * along
            simd.add_scaled(weights, 1, weights, -along, inverse + j * size, 0, j + 1)
        weights[rank], cancelled = 1, 0
        for j in range(rank + 1):
            cancelled += weights[j] * weights[j] * squares[j]
        if left > LEAST_NEW_SHARE * cancelled:
            scale_values(weights, 1 / sqrt(left), rank + 1)
            move_column(m[0], k, rank)
            rank += 1
    m.count = rank
    status = status or combine(m[0], inverse, size, COMBINE_TRIANGULAR, m[0], team)
    release(gram)
    return status


cdef int keep_leading_directions(Tall* m, Py_ssize_t most, const double* row_keys,
                                 Team team) noexcept nogil:
    """Replace the columns by about their first principal components. Any would give a valid test,
    so a few steps of subspace iteration from a fixed start are enough. Where the columns have no
    fixed order, that start comes from a key for each row."""
    cdef Tall found = new_tall(m.padded, min(most, m.count))
    cdef Py_ssize_t j, k, size = whole_panels(m.count)
    cdef double* weights = allocate_products(found, m[0])
    cdef int status = NO_MEMORY if found.data == NULL or weights == NULL else OK
    for j in range(found.count if status == OK else 0):
        for k in range(m.count):
            weights[j * size + k] = <int64_t>(random_stream(j, k) >> 11) * 2.0 ** -52 - 1
    if row_keys != NULL and status == OK:
        for j in range(found.count):
            for k in range(m.padded):
                column_at(found, j)[k] = sin((j + 1) * row_keys[k])
        status = column_products(found, m[0], weights, team)
    for _ in range(POWER_ITERATIONS):
        status = (status or combine(m[0], weights, size, COMBINE_SET, found, team)
                  or orthonormalise(&found, NULL, 0, team)
                  or column_products(found, m[0], weights, team))
    for j in range(found.count if status == OK else 0):
        scale_values(column_at(found, j),
                     sqrt(simd.dot(weights + j * size, weights + j * size, size)), found.padded)
    release(weights)
    release(m.data)
    m[0] = found
    return status


cdef int find_traces(double* matrix, Py_ssize_t count, double* traces, Team team) noexcept nogil:
    """Of the first POWERS of a symmetric matrix whose rows fill whole panels."""
    cdef Tall m = Tall(matrix, count, whole_panels(count), whole_panels(count))
    cdef double* square = allocate_products(m, m)
    cdef Py_ssize_t k
    cdef int status = column_products(m, m, square, team)
    clear(traces, POWERS)
    for k in range(count if status == OK else 0):
        traces[0] += column_at(m, k)[k]
        traces[1] += square[k * m.stride + k]
    if status == OK:
        traces[2] = simd.dot(square, matrix, count * m.stride)
        traces[3] = simd.dot(square, square, count * m.stride)
    release(square)
    return status


cdef int find_gram_traces(Tall m, double scale, double* traces, Team team) noexcept nogil:
    """As find_traces, for m' m times the scale."""
    cdef double* gram = allocate_products(m, m)
    cdef int status = column_products(m, m, gram, team)
    if status == OK:
        scale_values(gram, scale, whole_panels(m.count) * m.count)
        status = find_traces(gram, m.count, traces, team)
    release(gram)
    return status
