# Finds the fields of a Design that come from its covariates.

cdef enum:
    MOST_MODULATORS = 64

cdef enum:
    # What the covariates are fitted for. Only independent rows get modulators, orders and equals.
    FOR_ROWS, FOR_CLUSTERS, FOR_SITES

cdef double MODULATOR_WEIGHT = 0.6  # beside 1 for the product of the two leading features
cdef double LEAST_FREEDOM = 0.05  # that a row is taken to keep, however high its leverage


cdef int find_strata(Design* z, Covariate* covariates, Py_ssize_t count,
                     const Partition* clusters) noexcept nogil:
    """Any clusters, or else the labels with most values, always make strata. Others join while the
    strata stay large."""
    cdef Py_ssize_t k, before, first = -1
    cdef Covariate* c
    cdef double last = INFINITY, level
    cdef int status = begin_partition(&z.strata, z.n)
    if clusters != NULL:
        status = status or split_by(&z.strata, clusters, z.n, z.n)
    for k in range(count if clusters == NULL else 0):
        if covariates[k].is_label and (
            first < 0 or covariates[k].distinct.count > covariates[first].distinct.count
            or covariates[k].distinct.count == covariates[first].distinct.count
            and covariates[k].equal_pairs < covariates[first].equal_pairs
        ):
            first = k
    if status == OK and first >= 0:
        status = split_by(&z.strata, &covariates[first].distinct, z.n, z.n)
        covariates[first].in_strata = True
    while last > 0:  # those with most equal pairs come first
        level = 0
        for k in range(count):
            c, before = covariates + k, z.strata.count
            if k == first or not (c.is_label or c.distinct.count <= MOST_FEW_VALUES):
                continue
            if c.equal_pairs == last:
                status = status or split_by(&z.strata, &c.distinct, z.n, z.n // ROWS_IN_A_STRATUM)
                c.in_strata = z.strata.count > before
            elif level < c.equal_pairs < last:
                level = c.equal_pairs
        last = level
    z.stratum_sizes = allocate(whole_panels(z.strata.count))
    if status != OK or z.stratum_sizes == NULL:
        return status or NO_MEMORY
    count_members(&z.strata, z.n, z.stratum_sizes)
    return OK


cdef int find_equals(Design* z, const Covariate* covariates, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k, most = z.n - 1
    cdef int status
    for k in range(count):
        most = most if covariates[k].is_label else z.n // 2
        if covariates[k].distinct.count > most:
            return OK
    status = begin_partition(&z.equals, z.n)
    for k in range(count):
        status = status or split_by(&z.equals, &covariates[k].distinct, z.n, z.n)
    if z.equals.count > most:
        z.equals.count = 0
    return status


cdef int fill_inflation(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Design* z = <const Design*>context
    cdef double buffer[2 * BLOCK_ROWS + 8]
    cdef double* freedom = aligned(buffer)
    cdef double* added = freedom + BLOCK_ROWS
    cdef Py_ssize_t i, step, start = 0, row = index * BLOCK_ROWS
    cdef Py_ssize_t rows = min(<Py_ssize_t>BLOCK_ROWS, z.n - row)
    cdef double* out
    for i in range(rows):
        freedom[i] = 1 - 1 / z.stratum_sizes[z.strata.classes[row + i]]
    for step in range(z.steps):
        simd.square_norms(Panels(column_at(z.basis, start) + row, PANEL, z.basis.stride),
                          whole_panels(rows), z.ends[step] - start, added)
        start, out = z.ends[step], column_at(z.inflation, step) + row
        for i in range(rows):
            freedom[i] -= added[i]
            out[i] = 1 / sqrt(max(freedom[i], LEAST_FREEDOM))
        clear(out + rows, whole_panels(rows) - rows)
    return OK


cdef int finish_basis(Design* z, Team team) noexcept nogil:
    cdef double work = z.n * (0.2 * z.basis.count + 4 * z.steps)
    return (centre_strata(z, z.basis) or orthonormalise(&z.basis, z.ends, z.steps, team)
            or run_tasks(fill_inflation, z, blocks_of(z.n, BLOCK_ROWS), work, team))


cdef int find_basis_of(Design* z, const Covariate* covariates, Py_ssize_t count, bint for_sites,
                       double memory, Team team) noexcept nogil:
    """Near sites say much the same, so they bear fewer regressors, and each has a past as well."""
    cdef Regressors listed
    cdef int status = list_regressors(&listed, covariates, count,
                                      z.n // SITES_TO_A_ROW if for_sites else z.n,
                                      (z.n - z.strata.count) // (1 + for_sites))
    if status == OK and 8.0 * z.n * (listed.count + listed.steps) > memory:
        status = FACTOR_TOO_LARGE
    if status == OK:
        z.basis, z.inflation = new_tall(z.n, listed.count), new_tall(z.n, listed.steps)
        z.steps, z.ends = listed.steps, listed.ends
        status = NO_MEMORY if z.basis.data == NULL or z.inflation.data == NULL else OK
    status = status or fill_regressors(&listed, z.n, z.basis, team) or finish_basis(z, team)
    release(listed.items)
    return status


cdef Py_ssize_t add_modulators(const Covariate* c, Py_ssize_t n, bint curved, Tall out,
                               Py_ssize_t* units) noexcept nogil:
    """Return how many. Each direction that they span is a unit, and has a variance of about 1."""
    cdef Py_ssize_t k, count = c.crossed
    cdef double* values = out.data
    cdef double squares = 0
    if c.is_label:
        for k in range(count):
            fill_indicator(c.distinct.classes, n, k, column_at(out, k))
            simd.standardise(panels_of(columns_from(out, k, 1)), n, 1, 1, True)
            squares += column_squares(out, k)
        k = min(count, c.distinct.count - 1)
        simd.standardise(panels_of(out), n, count, sqrt((n - 1) * k / max(squares, 1e-200)), False)
        units[0] += k
        return count
    clear(values, out.padded)
    simd.add_soft_step(values, c.warped, simd.total(c.warped, out.padded) / n, 4, n)
    divide_by_std(values, n)
    units[0] += 1
    if not curved or c.distinct.count == 2:
        return 1
    simd.set_product(column_at(out, 1), c.warped, c.warped, out.padded)
    divide_by_std(column_at(out, 1), n)
    scale_values(column_at(out, 1), sqrt(0.5), n)
    return 2


cdef int find_modulators(Design* z, const Covariate* covariates, Py_ssize_t count,
                         Team team) noexcept nogil:
    """Where there would be too many, the labels have none, and then the numbers have none."""
    cdef Py_ssize_t k, used = 0, units = 0, of_numbers = 0, of_labels = 0
    for k in range(count):
        of_labels += covariates[k].crossed if covariates[k].is_label else 0
        of_numbers += 0 if covariates[k].is_label else 1 + (count <= 2)
    cdef Py_ssize_t room = of_numbers + of_labels
    if room > MOST_MODULATORS:
        of_labels, room = 0, of_numbers * (of_numbers <= MOST_MODULATORS)
    z.modulators = new_tall(z.n, room)
    if z.modulators.data == NULL:
        return NO_MEMORY
    for k in range(count):
        if room and (of_labels or not covariates[k].is_label):
            used += add_modulators(covariates + k, z.n, count <= 2,
                                   columns_from(z.modulators, used, room - used), &units)
    z.modulators.count = used
    simd.standardise(panels_of(z.modulators), z.n, used,
                     sqrt(MODULATOR_WEIGHT / sqrt(max(units, 1))), False)
    return find_gram_traces(z.modulators, 1.0 / z.n, z.modulator_traces, team)


cdef int find_rank_sums(Design* z, Team team) noexcept nogil:
    """The features span a Gaussian kernel's leading eigenfunctions on normal scores. They are
    orthonormal, and come as odd, even, odd and even functions."""
    cdef Py_ssize_t i, k, n = z.n
    cdef Tall table = new_tall(n, RANK_COLUMNS), features = columns_from(table, 1, SCALAR_FEATURES)
    cdef double* scores = table.data
    cdef Profile bell = Profile(SHAPE_GAUSSIAN, -0.1 / log(2), 0, 0)
    z.rank_sums = allocate_zeros((n + 1) * RANK_COLUMNS)
    if table.data == NULL or z.rank_sums == NULL:
        release(table.data)
        return NO_MEMORY
    clear(scores, table.padded)
    fill_normal_scores(scores, n)
    simd.set_product(column_at(table, 4), scores, scores, table.padded)
    simd.add_scaled(column_at(table, 2), 1, column_at(table, 4), 0, scores, 0, n)
    simd.map(&bell, column_at(table, 2), table.padded)
    simd.set_product(column_at(table, 1), column_at(table, 2), scores, table.padded)
    simd.set_product(column_at(table, 3), column_at(table, 1), column_at(table, 4), table.padded)
    simd.multiply(column_at(table, 4), column_at(table, 2), table.padded)
    clear(column_at(table, 2) + n, table.padded - n)
    simd.standardise(panels_of(features), n, features.count, 1, True)
    cdef int status = orthonormalise(&features, NULL, 0, team)
    for i in range(n):
        for k in range(features.count + 1):
            z.rank_sums[(i + 1) * RANK_COLUMNS + k] = (z.rank_sums[i * RANK_COLUMNS + k]
                                                       + column_at(table, k)[i])
    release(table.data)
    return status


cdef inline bint is_ordered(const Covariate* c) noexcept nogil:
    return not (c.is_label or c.in_strata)


cdef int order_along_curve(const Design* z, const Covariate* covariates, Py_ssize_t count,
                           Py_ssize_t left_out, Partition* curve) noexcept nogil:
    """One that visits every ordered covariate but this one: within each stratum, by the interleaved
    leading bits of their ranks. The caller releases its `classes`, even on failure."""
    cdef Py_ssize_t i, k, bit, numbers = 0, n = z.n
    cdef double* keys = allocate_zeros(whole_panels(n))
    cdef double scale
    cdef int status = begin_partition(curve, n) or (NO_MEMORY if keys == NULL else OK)
    for k in range(count):
        numbers += k != left_out and is_ordered(covariates + k)
    for i in range(n if status == OK else 0):
        keys[i] = z.strata.classes[i]
    for bit in range(min(20 // numbers, <Py_ssize_t>log2(n) // numbers + 1) if status == OK else 0):
        for k in range(count):
            scale = ldexp(1, bit + 1) / covariates[k].distinct.count
            for i in range(n if k != left_out and is_ordered(covariates + k) else 0):
                keys[i] += keys[i] + (
                    <int64_t>((covariates[k].distinct.classes[i] + 0.5) * scale) & 1
                )
    status = status or sort_into(curve, keys, n)
    release(keys)
    return status


cdef int find_orders(Design* z, const Covariate* covariates, Py_ssize_t count) noexcept nogil:
    """Along each covariate, and along a curve that visits them all."""
    cdef Partition curve
    cdef Py_ssize_t k, n = z.n
    z.orders = allocate_indices((count + 1) * n)
    if z.orders == NULL:
        return NO_MEMORY
    for k in range(count):
        if is_ordered(covariates + k):
            memcpy(z.orders + z.order_count * n, covariates[k].distinct.order, n * sizeof(int32_t))
            z.order_count += 1
    if z.order_count == 0 or z.order_count + (z.strata.count > 1) < 2:
        return OK
    cdef int status = order_along_curve(z, covariates, count, -1, &curve)
    if status == OK:
        memcpy(z.orders + z.order_count * n, curve.order, n * sizeof(int32_t))
        z.order_count += 1
    release(curve.classes)
    return status


cdef bint has_covariates(const unsigned char* roles, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if role_of(roles, k) <= LABEL_COLUMN:
            return True
    return False


cdef int fit_covariates(Design* z, const Source* source, const unsigned char* roles,
                        const Partition* clusters, int purpose, double memory,
                        Team team) noexcept nogil:
    """Constant and repeated columns are passed over."""
    cdef Covariate* covariates = <Covariate*>allocate_bytes((source.p + 1) * sizeof(Covariate))
    cdef Py_ssize_t k, other, count = 0
    cdef bint idle
    cdef int status = NO_MEMORY if covariates == NULL else OK
    z.n, z.has_covariates = source.n, has_covariates(roles, source.p)
    for k in range(source.p):
        if status != OK or 2 * count > z.n + 64:  # no more than 32 covariates can be in strata
            break
        if role_of(roles, k) > LABEL_COLUMN:
            continue
        status = read_covariate(covariates + count, source, k, role_of(roles, k) == LABEL_COLUMN)
        idle = status != OK or covariates[count].distinct.count == 1
        for other in range(count):
            idle = idle or repeats_covariate(covariates + other, covariates + count, z.n)
        if idle:
            release_covariate(covariates + count)
        count += not idle
        status = status or (INTERRUPTED if interrupted(team.interrupt) else OK)
    status = status or find_strata(z, covariates, count, clusters)
    if z.has_covariates:
        status = status or find_basis_of(z, covariates, count, purpose == FOR_SITES, memory, team)
    if z.has_covariates and purpose == FOR_ROWS:
        for k in range(z.steps if z.n >= FEWEST_ROWS_SCORED else 0):
            z.tied_step = k if ROWS_TO_A_TIED_TERM * z.ends[k] <= z.n else z.tied_step
        status = (status or find_modulators(z, covariates, count, team)
                  or find_orders(z, covariates, count) or find_equals(z, covariates, count))
    z.covariates, z.covariate_count = covariates, count
    return status
