# The row sums of A * B, A * A and B * B, which say how each row moves the estimate of HSIC.

cdef enum:
    ROW_PRODUCTS = 3
    SQUARED_PRODUCT_ROWS = 2048  # of two factors, whose every entry would take quadratic time

cdef struct TileRows:
    const Centred* x
    const Centred* y

cdef struct FactorRows:
    # With G and s the factor and shift of x, and H and t those of y.
    const Centred* x
    const Centred* y
    double* cross  # G' H
    double* x_image  # G' t
    double* y_image  # H' s
    double x_shift_sum, y_shift_sum, shift_product
    double* out


cdef void add_tile_rows(void* context, const Tile* tile, double* sums) noexcept nogil:
    """The sums are the three padded rows, and then the sum of (A * B)^2."""
    cdef TileRows* job = <TileRows*>context
    cdef double buffer[3 * TILE_SIZE + 8]
    cdef double* product = aligned(buffer)
    cdef const double* a = centred_tile(job.x, tile, product + TILE_SIZE)
    cdef const double* b = centred_tile(job.y, tile, product + 2 * TILE_SIZE)
    cdef Py_ssize_t size = tile.width * PANEL, padded = job.x.padded
    simd.transform(tile, &SQUARED, a, product, sums + padded)
    simd.transform(tile, &SQUARED, b, product, sums + 2 * padded)
    memcpy(product, a, size * sizeof(double))
    simd.multiply(product, b, size)
    simd.transform(tile, &MASK_ONLY, product, product, sums)
    sums[ROW_PRODUCTS * padded] += 2 * simd.dot(product, product, size)


cdef int rows_by_tiles(const Centred* x, const Centred* y, double* rows, double* mean_square,
                       Team team) noexcept nogil:
    """`rows` may be NULL."""
    cdef TileRows job = TileRows(x, y)
    cdef Py_ssize_t size = ROW_PRODUCTS * x.padded
    cdef double* sums = allocate(size + PANEL)
    if sums == NULL:
        return NO_MEMORY
    cdef int status = reduce_tiles(add_tile_rows, &job, x.n, 1 + tile_work(x) + tile_work(y), sums,
                                   size + PANEL, team)
    if status == OK:
        mean_square[0] = sums[size] / (x.n * (x.n - 1.0))
        if rows != NULL:
            memcpy(rows, sums, size * sizeof(double))
    release(sums)
    return status


cdef void add_factor_image(const Centred* c, const double* vector, Py_ssize_t first,
                           Py_ssize_t count, double* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(c.rank):
        simd.add_scaled(out + first, 1, out + first, vector[k],
                        c.factor.data + k * c.stride + first, 0, count)


cdef int factor_rows_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    """Multiply out (G_i . G_j + s_i + s_j) (H_i . H_j + t_i + t_j), and sum it over j != i. The
    columns of G and H sum to zero."""
    cdef FactorRows* job = <FactorRows*>context
    cdef const Centred* x = job.x
    cdef const Centred* y = job.y
    cdef double buffer[TILE_SIZE + 8]
    cdef double* product = aligned(buffer)
    cdef Panels cross = Panels(job.cross, PANEL, whole_panels(y.rank))
    cdef Py_ssize_t row, column, count, first = index * DOT_ROWS, end = min(first + DOT_ROWS, x.n)
    cdef double s, t
    cdef Tile tile
    for row in range(first, end):
        s, t = x.shift[row], y.shift[row]
        job.out[row] = (s * (x.n * t + job.y_shift_sum) + t * job.x_shift_sum + job.shift_product
                        - (x.row_norms[row] + 2 * s) * (y.row_norms[row] + 2 * t))
    add_factor_image(x, job.x_image, first, end - first, job.out)
    add_factor_image(y, job.y_image, first, end - first, job.out)
    for row from first <= row < end by PANEL:
        for column from 0 <= column < y.rank by TILE_WIDTH:
            count = min(<Py_ssize_t>TILE_WIDTH, y.rank - column)
            tile = Tile(row, column, blocks_of(count, 8) * 8, end)
            simd.pair_tile(&tile, METRIC_PRODUCT, x.factor, cross, x.rank, NULL, 0, product)
            simd.row_products(product, point_at(y.factor, row, column), y.factor.depth_step, count,
                              job.out + row)
    return OK


cdef int rows_by_factors(const Centred* x, const Centred* y, double* out, Team team) noexcept nogil:
    cdef Py_ssize_t x_width = whole_panels(x.rank), y_width = whole_panels(y.rank)
    cdef double* images = allocate(x_width + (1 + x.rank) * y_width)
    if images == NULL:
        return NO_MEMORY
    cdef FactorRows job = FactorRows(
        x, y, images + x_width + y_width, images, images + x_width, simd.total(x.shift, x.padded),
        simd.total(y.shift, y.padded), simd.dot(x.shift, y.shift, x.padded), out
    )
    cdef int status = cross_product(x.factor, x.rank, y.factor, y.rank, x.padded, job.cross, team)
    if status == OK:
        status = cross_product(Panels(y.shift, PANEL, y.stride), 1, x.factor, x.rank, x.padded,
                               job.x_image, team)
    if status == OK:
        status = cross_product(Panels(x.shift, PANEL, x.stride), 1, y.factor, y.rank, x.padded,
                               job.y_image, team)
    if status == OK:
        clear(out, x.padded)
        status = run_tasks(factor_rows_block, &job, blocks_of(x.n, DOT_ROWS),
                           0.05 * x.n * x_width * y_width, team)
    release(images)
    return status


cdef void take_factor_rows(const Centred* whole, const Py_ssize_t* rows, Py_ssize_t count,
                           double* room, Centred* part) noexcept nogil:
    """A's entries among these rows. The part borrows its room, and is fit only for tiles."""
    cdef Py_ssize_t k
    part[0] = whole[0]
    part.n, part.padded, part.stride = count, whole_panels(count), column_stride(count)
    part.shift, part.factor = room, Panels(room + part.stride, PANEL, part.stride)
    gather_rows(whole.shift, rows, count, part.shift)
    for k in range(whole.rank):
        gather_rows(whole.factor.data + k * whole.stride, rows, count,
                    part.factor.data + k * part.stride)


cdef int sample_mean_square(const Centred* x, const Centred* y, double* mean_square,
                            Team team) noexcept nogil:
    cdef Py_ssize_t count = min(x.n, <Py_ssize_t>SQUARED_PRODUCT_ROWS)
    cdef Py_ssize_t* rows = fixed_random_rows(x.n, count)
    cdef double* room = allocate((x.rank + y.rank + 2) * column_stride(count))
    cdef Centred x_part, y_part
    cdef int status = NO_MEMORY
    if rows != NULL and room != NULL:
        take_factor_rows(x, rows, count, room, &x_part)
        take_factor_rows(y, rows, count, room + (x.rank + 1) * column_stride(count), &y_part)
        status = rows_by_tiles(&x_part, &y_part, NULL, mean_square, team)
    release(rows)
    release(room)
    return status


cdef int find_row_products(const Centred* x, const Centred* y, double* rows, double* mean_square,
                           Team team) noexcept nogil:
    """Fill three padded rows, and find the mean of (A * B)^2 off the diagonal, for variables that
    are not flat. Of two factors, that mean comes from a fixed random subset of the rows."""
    if x.form != FACTOR or y.form != FACTOR:
        return rows_by_tiles(x, y, rows, mean_square, team)
    cdef int status = rows_by_factors(x, y, rows, team)
    status = status or rows_by_factors(x, x, rows + x.padded, team)
    status = status or rows_by_factors(y, y, rows + 2 * x.padded, team)
    return sample_mean_square(x, y, mean_square, team) if status == OK else status
