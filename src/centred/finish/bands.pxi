# The products of every pair from two short lists of variables. Short factors are multiplied all
# together, because one pair of them alone would leave the register blocks half empty. A pair's bits
# do not depend on its lists.

cdef enum:
    BAND = 12
    BAND_COLUMNS = BAND * PANEL

cdef struct Band:
    Py_ssize_t count
    const Centred* members[BAND]  # a NULL one has no products

cdef struct BandProducts:
    # For each pair, as matrix_product and vector_product
    double matrices[BAND][BAND]
    double vectors[BAND][BAND]


cdef inline Py_ssize_t short_rank(const Centred* c) noexcept nogil:
    """Zero unless it is a short factor."""
    return c.rank if c != NULL and c.form == FACTOR and not c.flat and c.rank <= PANEL else 0


cdef Py_ssize_t point_to_band(const Band* band, int vector, Py_ssize_t row, const double* spare,
                              const double** columns) noexcept nogil:
    """To one vector of each, counted from a1, or with -1 to all their short factors' columns."""
    cdef Py_ssize_t k, count = 0
    cdef const Centred* c
    for k in range(band.count):
        c = band.members[k]
        if vector < 0 and short_rank(c):
            point_to_columns(c.factor, row, 0, c.rank, columns + count)
        elif c == NULL or vector == COMMON_VECTORS and not short_rank(c):
            columns[count] = spare
        else:
            columns[count] = c.a1 + max(vector, 0) * c.stride + row
        count += short_rank(c) if vector < 0 else 1
    return count


cdef void add_band_dots(const Band* xs, const Band* ys, int vector, const Centred* any_one,
                        double* out, Py_ssize_t stride) noexcept nogil:
    cdef const double* left[BAND_COLUMNS + 1]
    cdef const double* right[BAND_COLUMNS + 1]
    cdef Py_ssize_t row, height, width
    for row from 0 <= row < any_one.padded by DOT_ROWS:
        height = point_to_band(xs, vector, row, any_one.a1, left)
        width = point_to_band(ys, vector, row, any_one.a1, right)
        simd.dots(left, height, right, width, NULL,
                  min(<Py_ssize_t>DOT_ROWS, any_one.padded - row) // PANEL, PANEL, False, out,
                  stride)


cdef int band_products(const Band* xs, const Band* ys, const Centred* any_one, bint biased,
                       BandProducts* out, Team team) noexcept nogil:
    """For variables that have their second-order sums. `any_one` has as many rows as they have."""
    cdef Py_ssize_t a, b, k, top = 0, first, height = 0, width = 0
    cdef double squares[BAND_COLUMNS + PANEL]
    cdef const Centred* x
    cdef const Centred* y
    cdef int status = OK
    for a in range(xs.count):
        height += short_rank(xs.members[a])
        clear(out.matrices[a], ys.count)
        clear(out.vectors[a], ys.count)
    for b in range(ys.count):
        width += short_rank(ys.members[b])
    width = whole_panels(width)
    cdef double* cross = allocate_zeros(height * width + 1)
    if cross == NULL:
        return NO_MEMORY
    add_band_dots(xs, ys, -1, any_one, cross, width)
    add_band_dots(xs, ys, COMMON_VECTORS, any_one, &out.matrices[0][0], BAND)  # the row norms
    for k in range(2 * biased, 2 + biased):
        add_band_dots(xs, ys, k, any_one, &out.vectors[0][0], BAND)
    simd.set_product(cross, cross, cross, height * width)
    for a in range(xs.count):
        x, first = xs.members[a], 0
        clear(squares, width)
        for k in range(top, top + short_rank(x)):
            simd.add_scaled(squares, 1, squares, 1, cross + k * width, 0, width)
        top += short_rank(x)
        for b in range(0 if x == NULL else ys.count):
            y = ys.members[b]
            out.vectors[a][b] *= 1 - 2.0 * biased / x.n
            if short_rank(x) and short_rank(y):
                out.matrices[a][b] = factor_correction(x, y, out.matrices[a][b])
                for k in range(first, first + y.rank):
                    out.matrices[a][b] += squares[k]
            elif y != NULL:
                status = status or matrix_product(x, y, &out.matrices[a][b], team)
            first += short_rank(y)
    release(cross)
    return status
