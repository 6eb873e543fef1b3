# The conditional statistic of two residuals, and the cumulants of its null.
#
# Row i has a vector w_i: every product of a feature of x with one of y, and then the leads'
# products times each modulator. The statistic is the square norm of their sum. Its null gives each
# row a random sign, after the row's inflation has made up for what the regressions took from it.

cdef enum:
    PRODUCT_ROWS = 128
    SLOT_ROWS = 4096

cdef enum:
    # With d_i the square norm of the inflated w_i: the sums of d, d^2 and d^3, and of d's part
    # that has no modulator. The sum of the w_i follows, then those of w w' and of d w w'.
    NORM_SUM, NORM_SQUARES, NORM_CUBES, PLAIN_NORM_SUM

# In standard errors. Less is believed of a variable whose regression was strained.
cdef double LEAST_MISFIT = 4.5
cdef double LEAST_STRAINED_MISFIT = 2.5

cdef struct Crossing:
    const Given* z
    const Residual* x
    const Residual* y
    Py_ssize_t plain, width  # of w: without the modulated products, and with them
    const double* inflation
    # With fewer rows than that, the inflated w_i are kept as these columns. Their inner products
    # then stand in for the sum of w w', which is larger and has the same eigenvalues.
    Tall rows

cdef struct Cumulants:
    double mean, variance, third, fourth

cdef struct Crossed:
    double statistic, correlation
    Cumulants null
    Tail tail
    bint misfit  # what seems to be a dependence may be a function of z that is left in both


cdef inline Crossing crossing_of(const Given* z, const Residual* x,
                                 const Residual* y) noexcept nogil:
    cdef Py_ssize_t plain = x.features.count * y.features.count
    return Crossing(z, x, y, plain, plain + x.leads * y.leads * z.modulators.count,
                    column_at(z.inflation, min(x.located.step, y.located.step)),
                    Tall(NULL, 0, 0, 0))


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
    for i in range(min(w.padded, job.z.n - first)):
        row = column_at(job.rows, first + i)
        for k in range(job.width):
            row[k] = column_at(w, k)[i]
        clear(row + job.width, job.rows.padded - job.width)


cdef int cross_rows(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                    Team team) noexcept nogil:
    cdef const Crossing* job = <const Crossing*>context
    cdef Py_ssize_t k, block, row, size = whole_panels(job.width), padded = job.x.features.padded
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
        fill_products(job, row, w)
        for k in range(job.width):
            totals[k] += simd.total(column_at(w, k), w.padded)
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


cdef Cumulants cumulants_apart(const Crossing* job) noexcept nogil:
    """The null's if x's residual were independent of y's, and not only so given z."""
    cdef const Given* z = job.z
    cdef double x_free = z.n - z.cells.count - z.ends[job.x.located.step]
    cdef double y_free = z.n - z.cells.count - z.ends[job.y.located.step]
    cdef double traces[POWERS]
    cdef int k
    for k in range(POWERS):
        traces[k] = (job.x.traces[0][k] * job.y.traces[0][k] + z.modulator_traces[k]
                     * job.x.traces[1][k] * job.y.traces[1][k]) / max(x_free, y_free) ** (k + 1)
    return Cumulants(traces[0], 2 * traces[1], 8 * traces[2], 48 * traces[3])


cdef inline Shape shape_of(Cumulants null) noexcept nogil:
    if null.variance == 0:
        return Shape(0, 0)
    return Shape(null.third / (null.variance * sqrt(null.variance)),
                 null.fourth / (null.variance * null.variance))


cdef inline Tail tail_beyond(double statistic, Cumulants null, Law law) noexcept nogil:
    if null.variance == 0:
        return Tail(1, 0)
    return law((statistic - null.mean) / sqrt(null.variance), shape_of(null))


cdef int find_misfit(const Crossing* job, const double* totals, bint* found,
                     Team team) noexcept nogil:
    """A row's noise tells nothing of its neighbour's. So if x's residual in one row goes with y's
    in the next, as it does within rows, then both still hold a function of z."""
    cdef Tall x = job.x.features, image = new_tall(job.z.n, x.count)
    cdef Py_ssize_t i, k, order, here, before, n = job.z.n
    cdef bint strained = job.x.located.strained or job.y.located.strained
    cdef double term, total, squares, least = LEAST_STRAINED_MISFIT if strained else LEAST_MISFIT
    if image.data == NULL:
        return NO_MEMORY
    cdef int status = combine(job.y.features, totals, job.y.features.count, COMBINE_SET, image,
                              team)
    for order in range(job.z.order_count if status == OK else 0):
        total = squares = 0
        for i in range(order * n + 1, (order + 1) * n):
            here, before, term = job.z.orders[i], job.z.orders[i - 1], 0
            for k from 0 <= k < x.count * x.stride by x.stride:
                term += (x.data[k + here] * image.data[k + before]
                         + x.data[k + before] * image.data[k + here])
            total, squares = total + term, squares + term * term
        found[0] |= total > least * sqrt(squares)
    release(image.data)
    return status


cdef int find_signed_null(const Crossing* job, double* sums, Cumulants* null,
                          Team team) noexcept nogil:
    """Three cumulants are exact. The fourth is as far above a chi-square's as in the limit."""
    cdef Py_ssize_t i, side = job.rows.count or job.width, size = whole_panels(side)
    cdef double* gram = sums + PANEL + whole_panels(job.width)
    cdef double traces[POWERS]
    cdef double weighted = 0  # the sum of d_i (w_i . w_j)^2
    cdef int status = OK
    if job.rows.count:
        status = column_products(job.rows, job.rows, gram, team)
        for i in range(side if status == OK else 0):
            weighted += gram[i * size + i] * simd.dot(gram + i * size, gram + i * size, size)
    else:
        mirror(gram, side, size)
        mirror(gram + size * side, side, size)
        weighted = simd.dot(gram, gram + size * side, size * side)
    status = status or find_traces(gram, side, traces, team)
    null[0] = Cumulants(sums[<int>NORM_SUM], 0, 0, 0)
    if status == OK and sums[<int>NORM_SQUARES] < (1 - 1e-9) * traces[1]:  # or one row holds it all
        null.variance = 2 * (traces[1] - sums[<int>NORM_SQUARES])
        null.third = 8 * max(traces[2] - 3 * weighted + 2 * sums[<int>NORM_CUBES], 0.0)
        null.fourth = 1.5 * (null.third / traces[2]) ** 2 * traces[3] * traces[1] / null.variance
    return status


cdef int conclude_crossing(const Crossing* job, const double* sums, Law law, Crossed* out,
                           Team team) noexcept nogil:
    cdef const double* totals = sums + PANEL
    cdef double plain = -sums[<int>PLAIN_NORM_SUM]
    cdef Cumulants apart
    cdef Tail other
    cdef Py_ssize_t k
    out.statistic = simd.dot(totals, totals, whole_panels(job.width))
    out.tail, out.correlation = tail_beyond(out.statistic, out.null, law), 0
    # Rare values may well never meet, and the rows then show too little of the null's variance.
    if job.x.located.coarse or job.y.located.coarse:
        apart = cumulants_apart(job)
        other = tail_beyond(out.statistic, apart, law)
        if other.logarithm > out.tail.logarithm:
            out.null, out.tail = apart, other
    for k in range(job.plain):
        plain += totals[k] * totals[k]
    if job.x.own_product > 0 and job.y.own_product > 0:
        out.correlation = max(min(plain / sqrt(job.x.own_product * job.y.own_product), 1.0), -1.0)
    cdef bint matters = out.tail.probability < 0.05 and job.x != job.y
    out.misfit = matters and job.x.located.strained and job.y.located.strained
    return find_misfit(job, totals, &out.misfit, team) if matters else OK


cdef int cross_residuals(const Given* z, const Residual* x, const Residual* y, Law law,
                         Crossed* out, Team team) noexcept nogil:
    cdef Crossing job = crossing_of(z, x, y)
    cdef bint by_rows = z.n < job.width
    cdef Py_ssize_t size = PANEL + whole_panels(job.width) * (1 if by_rows else 1 + 2 * job.width)
    cdef double work = z.n * job.width * (2 if by_rows else 2 + 0.06 * job.width)
    cdef Py_ssize_t slots = max(min(z.n // SLOT_ROWS, <Py_ssize_t>MOST_SLOTS, 4000000 // size),
                                1 + (work > 3e5))
    cdef double* sums = allocate(size + (z.n * whole_panels(z.n) if by_rows else 0))
    if by_rows:
        job.rows = new_tall(job.width, z.n)
    cdef int status = NO_MEMORY if sums == NULL or (by_rows and job.rows.data == NULL) else OK
    status = (status or reduce_slots(cross_rows, &job, slots, work, sums, size, team)
              or find_signed_null(&job, sums, &out.null, team)
              or conclude_crossing(&job, sums, law, out, team))
    release(job.rows.data)
    release(sums)
    return status
