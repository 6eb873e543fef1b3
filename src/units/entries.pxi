# The products of a column that is held as entries with a Partner, in time that follows the entries.

cdef struct Scoring:
    const Design* z
    const Adjusted* x
    const Partner* y
    Py_ssize_t count, plain  # of x's features, and of y's
    Tall room  # for some entries: y's rows, x's features, their fits, and three spare columns
    Py_ssize_t stride
    double* sums  # for each feature, its products with those rows and with the features
    double* means  # and its mean in each stratum
    double* blocks  # for each pair of features, the sum of w w'; and then those of d w w'
    double norm_squares, norm_cubes
    Adjusted fitted  # a borrowed copy of x, as its regression would have left it
    double squares[NARROW_FEATURES]  # of each of its features


cdef Tall draw_entries(const Scoring* job, Py_ssize_t first) noexcept nogil:
    cdef const Adjusted* x = job.x
    cdef Py_ssize_t i, a, count = min(<Py_ssize_t>DOT_ROWS, x.entries - first)
    cdef Tall drawn = draw_partner_rows(job.y, x.entry_rows + first, count, job.room)
    cdef double* own
    for a in range(job.count):
        own = column_at(drawn, job.y.width + a)
        for i in range(count):
            own[i] = x.by_row[x.entry_classes[first + i] * x.row_width + a]
        clear(own + count, drawn.padded - count)
    return drawn


cdef void fit_entries(const Scoring* job) noexcept nogil:
    cdef const Design* z = job.z
    cdef Py_ssize_t a, i, first, strata = z.strata.count
    cdef Tall drawn
    cdef const double* own
    cdef CrossProduct product = CrossProduct(
        panels_of(columns_from(job.room, job.y.width, 0)), panels_of(job.room), job.count,
        job.y.width + job.count, 0, job.stride, False
    )
    for first from 0 <= first < job.x.entries by DOT_ROWS:
        drawn = draw_entries(job, first)
        product.padded = drawn.padded
        add_column_dots(&product, 0, NULL, job.sums)
        for a in range(job.count):
            own = column_at(drawn, job.y.width + a)
            if strata == 1:
                job.means[a] += simd.total(own, drawn.padded)
            for i in range(min(drawn.padded, job.x.entries - first) if strata > 1 else 0):
                job.means[a * strata + z.strata.classes[job.x.entry_rows[first + i]]] += own[i]
    for i in range(job.count * strata):
        job.means[i] /= z.stratum_sizes[i % strata]


cdef void part_fits(const Scoring* job, Py_ssize_t first, Tall drawn) noexcept nogil:
    """Leave the features' residuals in their place, and their fits after them, both inflated."""
    cdef const Partition* strata = &job.z.strata
    cdef const Partner* y = job.y
    cdef Py_ssize_t a, i
    cdef double* fit = column_at(drawn, y.width + job.count)
    cdef double* own = column_at(drawn, y.width)
    simd.combine_columns(column_at(drawn, y.factors), drawn.stride, y.slopes, job.sums + y.factors,
                         job.stride, COMBINE_SET, fit, job.count, drawn.padded)
    for a in range(job.count):
        if strata.count == 1:
            simd.add_scaled(fit, 1, fit, 0, fit, job.means[a], drawn.padded)
        for i in range(min(drawn.padded, job.x.entries - first) if strata.count > 1 else 0):
            fit[i] += job.means[a * strata.count + strata.classes[job.x.entry_rows[first + i]]]
        simd.add_scaled(own, 1, own, -1, fit, 0, drawn.padded)
        simd.multiply(own, column_at(drawn, y.factors + y.slopes), drawn.padded)
        simd.multiply(fit, column_at(drawn, y.factors + y.slopes), drawn.padded)
        own, fit = own + drawn.stride, fit + drawn.stride


cdef inline Py_ssize_t factors_of(const Scoring* job, Py_ssize_t a) noexcept nogil:
    """Only x's lead meets the modulators."""
    return job.plain if a else job.y.factors


cdef void add_entries(Scoring* job, Py_ssize_t first) noexcept nogil:
    """Each entry counts with its residual, in place of the fit that add_resting_rows gives it."""
    cdef const Partner* y = job.y
    cdef Tall drawn = draw_entries(job, first)
    cdef Tall left = columns_from(drawn, y.width, job.count)
    cdef Tall fits = columns_from(drawn, y.width + job.count, job.count)
    cdef Py_ssize_t a, c, padded = drawn.padded
    cdef double* norms = column_at(fits, job.count)
    cdef double* weights = norms + drawn.stride
    cdef double* spare = weights + drawn.stride
    cdef double* block = job.blocks
    part_fits(job, first, drawn)
    simd.square_norms(panels_of(drawn), padded, job.plain, norms)
    simd.square_norms(panels_of(left), padded, job.count, spare)
    simd.multiply(norms, spare, padded)
    simd.square_norms(panels_of(columns_from(drawn, job.plain, 0)), padded,
                      y.factors - 1 - job.plain, weights)
    simd.set_product(spare, left.data, left.data, padded)
    simd.multiply(weights, spare, padded)
    simd.add_scaled(norms, 1, norms, 1, weights, 0, padded)
    simd.set_product(spare, norms, norms, padded)
    job.norm_squares += simd.total(spare, padded)
    job.norm_cubes += simd.dot(spare, norms, padded)
    for a in range(job.count):
        for c in range(a + 1):
            simd.set_product(weights, column_at(left, a), column_at(left, c), padded)
            simd.set_product(spare, weights, norms, padded)
            add_outer_products(drawn, factors_of(job, a), factors_of(job, c), spare,
                               block + feature_room(pair_count(job.count)) * y.moment_size, y.side)
            simd.set_product(spare, column_at(fits, a), column_at(fits, c), padded)
            simd.add_scaled(weights, 1, weights, -1, spare, 0, padded)
            add_outer_products(drawn, factors_of(job, a), factors_of(job, c), weights, block,
                               y.side)
            block += y.moment_size


cdef inline double coefficient(const Scoring* job, Py_ssize_t a, Py_ssize_t stratum,
                               Py_ssize_t j) noexcept nogil:
    return (job.sums[a * job.stride + job.y.factors + j - 1] if j
            else job.means[a * job.z.strata.count + stratum])


cdef void add_resting_rows(const Scoring* job, double* shares) noexcept nogil:
    """As if every row rested. `shares` is cleared, with a row for each pair of features."""
    cdef const Partner* y = job.y
    cdef Py_ssize_t a, c, j, k, s, pairs = feature_room(pair_count(job.count))
    cdef double* row = shares
    cdef double* block = job.blocks
    for a in range(job.count):
        for c in range(a + 1):
            for s in range(job.z.strata.count):
                for j in range(y.slopes + 1):
                    for k in range(j + 1 if s == 0 else 1):
                        row[moment_number(job.z, s, j, k)] = (
                            coefficient(job, a, s, j) * coefficient(job, c, s, k)
                            + (j > k) * coefficient(job, a, s, k) * coefficient(job, c, s, j)
                        )
            for k in range(2 * (factors_of(job, a) == factors_of(job, c))):
                mirror(block + k * pairs * y.moment_size, factors_of(job, a), y.side)
            row, block = row + y.moment_count, block + y.moment_size
    simd.mix_rows(shares, y.moment_count, pairs, y.moments, y.moment_size, NULL, y.moment_count,
                  job.blocks)


cdef void lay_out_sums(const Scoring* job, const Crossing* crossing, double* sums) noexcept nogil:
    """As cross_rows leaves them. x's lead comes last, so that the modulated products do."""
    cdef const Partner* y = job.y
    cdef Py_ssize_t a, c, j, k, turn, row, column, size = whole_panels(crossing.width)
    cdef const double* block = job.blocks
    cdef double* gram
    for a in range(job.count):
        row = (a - 1 if a else job.count - 1) * job.plain
        memcpy(sums + PANEL + row, job.sums + a * job.stride, (factors_of(job, a) - (a == 0)) * 8)
        for c in range(a + 1):
            column = (c - 1 if c else job.count - 1) * job.plain
            for turn in range(2):
                gram = sums + PANEL + size * (1 + turn * crossing.width)
                for j in range(factors_of(job, a) - (a == 0)):
                    for k in range(factors_of(job, c) - (c == 0)):
                        gram[(row + j) * size + column + k] = block[
                            turn * feature_room(pair_count(job.count)) * y.moment_size
                            + j * y.side + k
                        ]
                        gram[(column + k) * size + row + j] = gram[(row + j) * size + column + k]
            block += y.moment_size
    for k in range(crossing.width):
        sums[<int>NORM_SUM] += sums[PANEL + size + k * (size + 1)]
        sums[<int>PLAIN_NORM_SUM] += sums[PANEL + size + k * (size + 1)] * (k < crossing.plain)
    sums[<int>NORM_SQUARES], sums[<int>NORM_CUBES] = job.norm_squares, job.norm_cubes


cdef int summarise_fit(Scoring* job, Team team) noexcept nogil:
    """As summarise_adjusted."""
    cdef const Design* z = job.z
    cdef double gram[NARROW_FEATURES * PANEL]
    cdef Py_ssize_t a, c, k, free = z.n - z.strata.count
    cdef double value
    job.fitted.fitted = tied_basis(z).count
    clear(gram, NARROW_FEATURES * PANEL)
    for a in range(job.count):
        for c in range(job.count):
            value = job.sums[a * job.stride + job.y.width + c]
            for k in range(z.strata.count):
                value -= z.stratum_sizes[k] * coefficient(job, a, k, 0) * coefficient(job, c, k, 0)
            for k in range(1, job.y.slopes + 1):
                value -= coefficient(job, a, 0, k) * coefficient(job, c, 0, k)
            gram[a * PANEL + c] = value * (free - job.fitted.fitted) / (free - job.y.slopes)
        job.squares[a] = gram[a * PANEL + a]
    for k in range(POWERS):
        job.fitted.traces[1][k] = gram[0] ** (k + 1)
    cdef int status = find_traces(gram, job.count, job.fitted.traces[0], team)
    job.fitted.own_product = job.fitted.traces[0][1]
    job.fitted.located.determined = job.fitted.traces[0][0] < FORESEEN_SHARE * z.n
    return status


cdef bint may_hide_evidence(const Scoring* job) noexcept nogil:
    """Whether a product with either lead stands out, by a variance that its own size cannot
    raise."""
    cdef Py_ssize_t a, j
    for j in range(job.plain):
        for a in range(1 if j else job.count):
            if (job.sums[a * job.stride + j] ** 2 * job.z.n
                    > LEAST_ENTRIES_SCORE ** 2 * job.squares[a] * job.y.squares[j]):
                return True
    return False


cdef int try_carriers(Scoring* job, const Crossing* crossing, Crossed* out,
                      Team team) noexcept nogil:
    """Only where y is the rarer does x need all its rows."""
    cdef const Design* z = crossing.z
    cdef Py_ssize_t a, i, rival = crossing.y.carrier_count
    cdef Tail tail = Tail(1, 0)
    cdef int status = OK
    cdef const Adjusted* x = job.x
    cdef Tall rows = x.features
    job.fitted.carriers = x.entry_rows
    job.fitted.carrier_count = x.entries * (x.entries <= z.n // ROWS_TO_A_RARE_VALUE)
    if rival and not 0 < job.fitted.carrier_count < rival:
        job.fitted.features = rows = new_tall(z.n, job.count)
        if rows.data == NULL:
            return NO_MEMORY
        clear(rows.data, rows.count * rows.stride)
        for a in range(rows.count):
            for i in range(x.entries):
                column_at(rows, a)[x.entry_rows[i]] = x.by_row[x.entry_classes[i] * x.row_width + a]
        status = centre_strata(z, rows) or project_out(tied_basis(z), rows, team)
    status = status or find_single_tail(crossing, &tail, team)
    release(rows.data)
    if tail.logarithm < out.tail.logarithm:
        out.tail = tail
    return status


cdef int cross_entries(const Design* z, const Adjusted* x, const Adjusted* y, Law law, Crossed* out,
                       Team team) noexcept nogil:
    """As cross_adjusted."""
    cdef Scoring job
    memset(&job, 0, sizeof(Scoring))
    job.fitted = x[0]
    cdef Crossing crossing = crossing_of(z, &job.fitted, y)
    cdef int status = find_partner(z, y, &job.y, team)
    if status != OK:
        return status
    job.z, job.x, job.count, job.plain = z, x, x.features.count, y.features.count
    job.stride = whole_panels(job.y.width + job.count)
    cdef Py_ssize_t first, pairs = feature_room(pair_count(job.count)), last = job.y.factors - 1
    cdef Py_ssize_t size = PANEL + whole_panels(crossing.width) * (1 + 2 * crossing.width)
    cdef double* sums = allocate_zeros(size + job.count * (job.stride + z.strata.count)
                                       + pairs * (2 * job.y.moment_size + job.y.moment_count))
    job.room = new_tall(DOT_ROWS, job.y.width + 2 * job.count + 3)
    status = NO_MEMORY if sums == NULL or job.room.data == NULL else OK
    if status == OK:
        job.sums, job.blocks = sums + size, sums + size + job.count * job.stride
        job.means = job.blocks + 2 * pairs * job.y.moment_size
        fit_entries(&job)
        status = summarise_fit(&job, team)
    out.tail, out.determined = Tail(1, 0), job.fitted.located.determined
    if status == OK and not out.determined:
        for first from 0 <= first < x.entries by DOT_ROWS:
            add_entries(&job, first)
        add_resting_rows(&job, job.means + job.count * z.strata.count)
        lay_out_sums(&job, &crossing, sums)
        status = (find_signed_null(&crossing, sums, &out.null, team)
                  or conclude_crossing(z, &crossing, sums, law, out))
        if (status == OK and out.tail.probability > LEAST_PVALUE_RECOVERED
                and may_hide_evidence(&job)):
            status = try_carriers(&job, &crossing, out, team)
        # x goes with y in the rows near its own, as it does with y itself.
        out.misfit = out.tail.probability < 0.05 and job.sums[0] * job.sums[last] > (
            LEAST_NEAR_SCORE * fabs(job.sums[0]) * sqrt(job.blocks[last * (job.y.side + 1)])
        )
    release(job.room.data)
    release(sums)
    return status
