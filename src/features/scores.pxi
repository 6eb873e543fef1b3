# One column of x or y, less its location given z, as functions of its ranks.

cdef double NORMAL_QUARTILES_APART = 1.35
# Normal scores miss normal values by a few units of squared error in all. A residual that is hardly
# larger may be nothing else.
cdef double RANK_NOISE = 8

cdef enum:
    NARROW_FEATURES = 8
    SCORES = -1  # in place of a view: the normal scores alone

cdef struct Located:
    bint constant, determined
    bint foreseen  # its own past leaves no error
    # Among equal values, residuals are ranked by z alone. So a coarse column keeps its own ranks.
    bint coarse
    bint strained  # as in a Choice
    bint ordinal  # coarse, with features from a probit
    bint smooth  # as in a Forecast
    Py_ssize_t step, terms  # the second counts those of trend and season that came off


cdef inline Py_ssize_t features_in(int view, Py_ssize_t n) noexcept nogil:
    return SCALAR_FEATURES if view == WIDE else min(<Py_ssize_t>NARROW_FEATURES, n - 1)


cdef void fill_waves(Ranks ranks, Py_ssize_t count, Py_ssize_t n, Tall out) noexcept nogil:
    """Centred cosines of the ranks, which are orthonormal if there are no ties. There is a row of
    `out` for each of the n, or for each class of them."""
    cdef double weights[NARROW_FEATURES]
    cdef double* wave
    cdef double total
    cdef Py_ssize_t i, k
    for i in range(NARROW_FEATURES):
        weights[i] = sqrt(2.0 / n)
    clear(out.data, out.padded)
    for i in range(count):
        out.data[i] = (midrank(ranks, i) - 0.5) / n
    simd.cosine_series(out.data, count, weights, out.count, panels_of(out))
    for k in range(out.count):
        wave, total = column_at(out, k), 0
        for i in range(count):
            total += wave[i] * (1 if count == n else ranks.copies[ranks.smaller[i]])
        simd.add_scaled(wave, 1, wave, 0, wave, -total / n, count)


cdef void look_up_ranks(const Design* z, Ranks ranks, Py_ssize_t count, int view,
                        Tall out) noexcept nogil:
    """Fill this many rows of `out`. The RANK_COLUMNS are averaged over ties."""
    cdef Py_ssize_t i, k, copies, first = view != SCORES
    cdef const double* below
    cdef double share
    if view == NARROW:
        fill_waves(ranks, count, z.n, out)
        return
    for i in range(count):
        below = z.rank_sums + ranks.smaller[i] * RANK_COLUMNS + first
        copies = ranks.copies[ranks.smaller[i]]
        share = 1 if copies == 1 else 1.0 / copies
        for k in range(out.count):
            out.data[k * out.stride + i] = (below[copies * RANK_COLUMNS + k] - below[k]) * share
    for k in range(out.count):
        clear(column_at(out, k) + count, out.padded - count)


cdef double share_of_equal_pairs(Ranks ranks, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, pairs = 0
    for i in range(n):
        pairs += <Py_ssize_t>ranks.copies[i] * (ranks.copies[i] - 1)
    return pairs / (n * (n - 1.0))


cdef double median_size(const double* values, Py_ssize_t n, double* scratch) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        scratch[i] = fabs(values[i])
    return quickselect(scratch, n, n // 2)


cdef bint follows_outliers(Tall residuals, double* values, Py_ssize_t n) noexcept nogil:
    """A fit of the values can explain most of their variance by bending to one outlier, and then
    misses the typical row by more than that of their scores. The standardised values are lost."""
    cdef double furthest = simd.largest(values, residuals.padded)
    cdef double spread = quickselect(values, n, 3 * n // 4)
    spread -= quickselect(values, n, n // 4)
    if furthest <= FAR_VALUE * spread:
        return False
    cdef double of_values = median_size(column_at(residuals, 0), n, values)
    cdef double of_scores = median_size(column_at(residuals, 1), n, values)
    return of_values * NORMAL_QUARTILES_APART > of_scores * spread


cdef int choose_residual(const Design* z, Tall both, double* scratch, Located* found,
                         double** chosen, Team team) noexcept nogil:
    """`both` has the values and their normal scores. Noise may add to either, so each is fitted."""
    cdef Py_ssize_t k
    cdef Choice choices[2]
    cdef double squares[2]
    standardise_far_values(both.data, z.n, both.data[0])
    memcpy(scratch, both.data, both.padded * sizeof(double))
    divide_by_std(column_at(both, 1), z.n)
    cdef int status = regress(z, both, NULL, choices, team)
    if status != OK:
        return status
    found.determined = column_squares(both, 0) < DETERMINED_SHARE * z.n
    for k in range(2):
        simd.multiply(column_at(both, k), column_at(z.inflation, choices[k].step), both.padded)
        squares[k] = column_squares(both, k)
    k = not RAW_HANDICAP * squares[0] < squares[1] or follows_outliers(both, scratch, z.n)
    found.ordinal = found.coarse and squares[1] < MOST_UNEXPLAINED * z.n
    chosen[0], found.step = column_at(both, k), 0 if found.coarse else choices[k].step
    found.strained = not (found.coarse or found.determined) and (
        choices[k].strained or (k == 1 and squares[k] < min(RANK_NOISE, 0.05 * z.n))
    )
    return OK


cdef int choose_changes(const Design* z, const Source* source, Py_ssize_t k, Tall both,
                        Located* found, double** chosen, Team team) noexcept nogil:
    """Any two series that wander fit each other by chance, and what is left of one then holds the
    other. Their changes do not, so those are fitted if they leave far less."""
    cdef Tall changes = columns_from(both, 1, 1)
    cdef Py_ssize_t step = 0
    read_values(source, k, both.data)
    standardise_far_values(both.data, z.n, both.data[0])
    cdef int status = (take_changes(&z.sites, z.n, both.data, changes.data)
                       or regress(z.within, changes, &step, NULL, team))
    if column_squares(changes, 0) < MOST_SHARE_OF_CHANGES * simd.dot(chosen[0], chosen[0],
                                                                     both.padded):
        memcpy(chosen[0], changes.data, both.padded * sizeof(double))
        found.step = 0
    return status


cdef int choose_errors(const Design* z, const double* values, bint as_given, Tall both,
                       Located* found, double** chosen) noexcept nogil:
    """The ranks of a series that hardly turns say little but the time, so its errors are chosen
    instead. Growth by a steady factor leaves steadier errors in its logarithm."""
    cdef double* logs = column_at(both, 1)
    cdef double low = values[0], high = values[0], scale = 0, size
    cdef Forecast plain, logged
    cdef Py_ssize_t i
    for i in range(z.n):
        low, high = min(low, values[i]), max(high, values[i])
    size = max(high / 2 - low / 2, DBL_MIN)
    simd.add_scaled(both.data, 0.5, values, 0, values, -0.5 * low, z.n)
    scale_values(both.data, 1 / size, z.n)
    cdef int status = forecast_column(&z.sites, z.n, MOST_SEASONS, both.data, &plain)
    found.smooth = plain.smooth
    if status != OK or plain.share >= MOST_SHARE_OF_ERRORS or not z.sites.timed:
        return status
    chosen[0], found.terms = both.data, plain.terms
    if as_given and 0 < 2 * low < high and plain.share > 0:
        clear(logs, both.padded)
        for i in range(z.n):
            logs[i] = log(values[i]) - log(size)
            scale += logs[i] / z.n
        status = forecast_column(&z.sites, z.n, MOST_SEASONS, logs, &logged)
        if logged.squares * exp(2 * scale) < 4 * plain.squares:
            chosen[0], found.terms = logs, logged.terms
    found.foreseen = simd.largest(chosen[0], both.padded) == 0
    return status


cdef void rank_as_normal(double* values, Py_ssize_t n, Ranks ranks) noexcept nogil:
    """The ranks that they would have in a normal sample. On a map with next to no noise, true ranks
    are rough where the sites are uneven, and so in the same way for every variable."""
    cdef Py_ssize_t i
    standardise_far_values(values, n, values[0])
    for i in range(n):
        ranks.smaller[i] = <int32_t>((n - 1) * normal_tail(-values[i]) + 0.5)
        ranks.copies[i] = 1


cdef int locate_column(const Design* z, const Source* source, Py_ssize_t k, int view, Tall out,
                       Located* found, Team team) noexcept nogil:
    """Fill `out` as look_up_ranks does, or with zeros if nothing is left of the column."""
    cdef Tall both = columns_from(new_tall(z.n, 4), 0, 2)  # the others are scratch
    cdef Ranks ranks = Ranks(NULL, NULL)
    cdef double* residual = NULL
    cdef double equal_pairs
    cdef int status = NO_MEMORY if both.data == NULL else read_values(source, k, both.data)
    memset(found, 0, sizeof(Located))
    status = status or find_ranks(both.data, z.n, &ranks)
    if status == OK:
        equal_pairs = share_of_equal_pairs(ranks, z.n)
        found.constant, found.coarse = equal_pairs == 1, equal_pairs > MOST_EQUAL_PAIRS
    if status == OK and z.has_covariates and not found.constant:
        look_up_ranks(z, ranks, z.n, SCORES, columns_from(both, 1, 1))
        status = choose_residual(z, both, column_at(both, 2), found, &residual, team)
    cdef bint forecasts = status == OK and not (found.coarse or found.determined)
    if forecasts and residual != NULL and z.sites.rows.count and z.within.has_covariates:
        status = choose_changes(z, source, k, columns_from(both, 2, 2), found, &residual, team)
    if forecasts and status == OK and z.sites.rows.count:
        status = choose_errors(z, both.data if residual == NULL else residual, residual == NULL,
                               columns_from(both, 2, 2), found, &residual)
    if status == OK and (found.constant or found.determined or found.foreseen):
        clear(out.data, out.count * out.stride)
        found.coarse, found.ordinal, found.step = False, False, 0
    elif status == OK and found.ordinal and view != SCORES and z.order_count:
        status = average_waves(z, ranks, out, &found.step, &found.ordinal, team)
    else:
        found.ordinal = False
    if status == OK and not (found.constant or found.determined or found.foreseen or found.ordinal):
        if found.smooth and not z.sites.timed:
            rank_as_normal(both.data if residual == NULL else residual, z.n, ranks)
        elif residual != NULL and not found.coarse:
            release(ranks.smaller)
            status = find_ranks(residual, z.n, &ranks)
        if status == OK:
            look_up_ranks(z, ranks, z.n, view, out)
    release(ranks.smaller)
    release(both.data)
    return status
