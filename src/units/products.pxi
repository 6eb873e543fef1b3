# The products of two adjusted variables, by unit.
#
# Unit i has a vector w_i: every product of a feature of x with one of y, and then the leads'
# products times each modulator. For the null, its inflation makes up for what the regressions took.

cdef enum:
    PRODUCT_ROWS = 128

cdef enum:
    # With d_i the square norm of the inflated w_i: the sums of d, d^2 and d^3, and of d's part
    # that has no modulator. The sum of the w_i follows, then those of w w' and of d w w'.
    NORM_SUM, NORM_SQUARES, NORM_CUBES, PLAIN_NORM_SUM


cdef struct Crossing:
    const Design* z  # whose regression came last
    const Adjusted* x
    const Adjusted* y
    Py_ssize_t count  # of the units
    double* by_unit  # their w_i, as simd.unit_products leaves them, or NULL if each is a row
    Py_ssize_t plain, width  # of w: without the modulated products, and with them
    const double* inflation  # or NULL
    # With fewer rows than that, the inflated w_i are kept as these columns. Their inner products
    # then stand in for the sum of w w', which is larger and has the same eigenvalues.
    Tall rows


cdef inline bint is_less_fitted(const Adjusted* x, const Adjusted* y) noexcept nogil:
    if x.fitted != y.fitted:
        return x.fitted < y.fitted
    return simd.total(x.inflation, x.features.padded) < simd.total(y.inflation, y.features.padded)


cdef inline Crossing crossing_of(const Design* z, const Adjusted* x,
                                 const Adjusted* y) noexcept nogil:
    cdef Py_ssize_t plain = x.features.count * y.features.count
    cdef const double* inflation = NULL
    cdef bint by_rows = z.units == NULL
    if z.within != NULL:
        z = z.within
    if x.inflation != NULL:
        inflation = x.inflation if is_less_fitted(x, y) else y.inflation
    elif by_rows and z.has_covariates:
        inflation = column_at(z.inflation, min(x.located.step, y.located.step))
    return Crossing(z, x, y, z.n, NULL, plain, plain + x.leads * y.leads * z.modulators.count,
                    inflation, Tall(NULL, 0, 0, 0))


cdef void copy_products(const Crossing* job, Py_ssize_t first, Tall w) noexcept nogil:
    cdef Py_ssize_t a, b, i, size = job.x.row_width * job.y.row_width
    cdef Py_ssize_t count = min(w.padded, job.count - first)
    cdef double* product = w.data
    for a in range(job.x.features.count):
        for b in range(job.y.features.count):
            for i in range(count):
                product[i] = job.by_unit[(first + i) * size + a * job.y.row_width + b]
            clear(product + count, w.padded - count)
            product += w.stride


cdef void fill_products(const Crossing* job, Py_ssize_t row, Tall w) noexcept nogil:
    cdef Py_ssize_t a, b, g, modulated = job.plain
    cdef double* product = w.data
    for a in range(job.x.features.count):
        for b in range(job.y.features.count):
            simd.set_product(product, column_at(job.x.features, a) + row,
                             column_at(job.y.features, b) + row, w.padded)
            for g in range(job.z.modulators.count if a < job.x.leads and b < job.y.leads else 0):
                simd.set_product(column_at(w, modulated), product,
                                 column_at(job.z.modulators, g) + row, w.padded)
                modulated += 1
            product += w.stride


cdef void keep_rows(const Crossing* job, Py_ssize_t first, Tall w) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double* row
    for i in range(min(w.padded, job.count - first)):
        row = column_at(job.rows, first + i)
        for k in range(job.width):
            row[k] = column_at(w, k)[i]
        clear(row + job.width, job.rows.padded - job.width)


cdef int cross_rows(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                    Team team) noexcept nogil:
    cdef const Crossing* job = <const Crossing*>context
    cdef Py_ssize_t k, block, row, size = whole_panels(job.width), padded = whole_panels(job.count)
    cdef Py_ssize_t blocks = blocks_of(padded, PRODUCT_ROWS)
    cdef Tall w = new_tall(PRODUCT_ROWS, job.width + 2)
    cdef double* norms = column_at(w, job.width)
    cdef double* spare = column_at(w, job.width + 1)
    cdef double* totals = sums + PANEL
    cdef CrossProduct gram = CrossProduct(panels_of(w), panels_of(w), job.width, job.width, 0, size,
                                          True)
    if w.data == NULL:
        return NO_MEMORY
    for block in range(blocks * slot // slots, blocks * (slot + 1) // slots):
        if job.width > DOT_GROUP and interrupted(team.interrupt):
            release(w.data)
            return INTERRUPTED
        row = block * PRODUCT_ROWS
        gram.padded = w.padded = min(<Py_ssize_t>PRODUCT_ROWS, padded - row)
        if job.by_unit == NULL:
            fill_products(job, row, w)
        else:
            copy_products(job, row, w)
        for k in range(job.width):
            totals[k] += simd.total(column_at(w, k), w.padded)
            if job.inflation != NULL:
                simd.multiply(column_at(w, k), job.inflation + row, w.padded)
        simd.square_norms(panels_of(w), w.padded, job.plain, spare)
        sums[<int>PLAIN_NORM_SUM] += simd.total(spare, w.padded)
        simd.square_norms(panels_of(columns_from(w, job.plain, 0)), w.padded,
                          job.width - job.plain, norms)
        simd.add_scaled(norms, 1, norms, 1, spare, 0, w.padded)
        simd.set_product(spare, norms, norms, w.padded)
        sums[<int>NORM_SUM] += simd.total(norms, w.padded)
        sums[<int>NORM_SQUARES] += simd.total(spare, w.padded)
        sums[<int>NORM_CUBES] += simd.dot(spare, norms, w.padded)
        if job.rows.data != NULL:
            keep_rows(job, row, w)
            continue
        add_column_dots(&gram, 0, NULL, totals + size)
        add_column_dots(&gram, 0, norms, totals + size * (1 + job.width))
    release(w.data)
    return OK
