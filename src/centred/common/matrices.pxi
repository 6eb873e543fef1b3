# A in other shapes than tiles: single entries, and whole matrices and entrywise products of
# gain * A_ij + shift_i + shift_j.

cdef struct Shifted:
    const Centred* centred
    double gain
    const double* shift

cdef struct SquareFill:
    Shifted matrix
    double* out
    Py_ssize_t stride

cdef struct Product:
    const Shifted* matrices
    Py_ssize_t count


cdef inline void shifted_tile(const Shifted* matrix, const Tile* tile, double* out) noexcept nogil:
    simd.shift_tile(tile, centred_tile(matrix.centred, tile, out), matrix.gain, matrix.shift, NULL,
                    out)


cdef void fill_square_tile(void* context, const Tile* tile, double* unused) noexcept nogil:
    cdef SquareFill* job = <SquareFill*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef double* entries = aligned(buffer)
    cdef Py_ssize_t i, j
    cdef double value
    shifted_tile(&job.matrix, tile, entries)
    for j in range(tile.column, tile.column + tile.width):
        for i in range(max(tile.row, j + 1), min(tile.row + PANEL, tile.n)):
            value = entries[(j - tile.column) * PANEL + i - tile.row]
            job.out[i * job.stride + j] = job.out[j * job.stride + i] = value


cdef int fill_square(Shifted matrix, double* out, Py_ssize_t stride, Team team) noexcept nogil:
    """Write every entry off the diagonal."""
    cdef SquareFill job = SquareFill(matrix, out, stride)
    cdef double unused
    return reduce_tiles(fill_square_tile, &job, matrix.centred.n, 2, &unused, 1, team)


cdef void add_product_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef Product* job = <Product*>context
    cdef double buffer[2 * TILE_SIZE + 8]
    cdef double* product = aligned(buffer)
    cdef Py_ssize_t k, size = tile.width * PANEL
    shifted_tile(job.matrices, tile, product)
    for k in range(1, job.count):
        shifted_tile(job.matrices + k, tile, product + TILE_SIZE)
        simd.multiply(product, product + TILE_SIZE, size)
    sums[0] += 2 * simd.total(product, size)
    sums[1] += 2 * simd.dot(product, product, size)


cdef int sum_product(const Shifted* matrices, Py_ssize_t count, double* sums,
                     Team team) noexcept nogil:
    """The off-diagonal sum of the matrices' entrywise product, and of its square."""
    cdef Product job = Product(matrices, count)
    return reduce_tiles(add_product_tile, &job, matrices.centred.n, 0.5 * count, sums, 2, team)


cdef inline double entry_work(const Centred* c) noexcept nogil:
    """Rough nanoseconds for one of centred_entries."""
    return 8 + 2.0 * c.view.metric.points.p if c.form == STREAMED else 3 + c.rank


cdef void centred_entries(const Centred* c, Py_ssize_t row, const int32_t* others, Py_ssize_t count,
                          double* out) noexcept nogil:
    """A's entries between one row and any others, for a variable that is not flat. `out` has room
    for whole panels."""
    cdef Py_ssize_t k, a, later
    cdef const double* column
    if c.form == TRIANGLE:  # which has zeros on its diagonal
        for k in range(count):
            later = max(row, <Py_ssize_t>others[k])
            a = <size_t>later % PANEL
            out[k] = c.triangle[panel_offset(later - a) + (row + others[k] - later) * PANEL + a]
        return
    if c.form == STREAMED:
        raw_entries(c.view, row, others, count, out)
    else:
        clear(out, count)
        for a in range(c.rank):
            column = c.factor.data + a * c.stride
            for k in range(count):
                out[k] += column[row] * column[others[k]]
    for k in range(count):
        out[k] = 0 if others[k] == row else c.gain * out[k] + c.shift[row] + c.shift[others[k]]
