# What series and maps share: the sites that the rows lie at, and each row's error of forecast.


cdef int read_points(const Design* z, const Py_ssize_t* columns, bint timed,
                     Tall points) noexcept nogil:
    """From 0 to at most 1. Places share a unit, and are rounded so that no choice of that unit
    can break a tie between two distances."""
    cdef Py_ssize_t i, d
    cdef double* values
    cdef double low, extent = 0
    cdef int exponent
    for d in range(points.count):
        values = column_at(points, d)
        if read_values(&z.source, columns[d], values) != OK:
            return NOT_FINITE
        low = values[0]
        for i in range(z.n):
            low = min(low, values[i])
        simd.add_scaled(values, 0.5, values, 0, values, -0.5 * low, z.n)
        extent = max(extent, simd.largest(values, points.padded))
    frexp(extent, &exponent)
    for d in range(points.count if extent > 0 else 0):
        values = column_at(points, d)
        if timed:
            scale_values(values, ldexp(1, min(-exponent, 1022)), z.n)
        for i in range(0 if timed else z.n):
            values[i] = floor(values[i] / extent * 2.0 ** 32 + 0.5) * 2.0 ** -32
    return OK


cdef int list_sites(Design* z, Tall points) noexcept nogil:
    cdef Sites* s = &z.sites
    cdef Partition along
    cdef Py_ssize_t i, d, row, site, cluster, last = -1
    along.classes = NULL
    cdef int status = begin_partition(&s.rows, z.n) or begin_partition(&along, z.n)
    if z.clusters.rows.count:
        status = status or split_by(&s.rows, &z.clusters.rows, z.n, z.n)
    for d in range(points.count):
        status = status or sort_into(&along, column_at(points, d), z.n)
        if status == OK and s.rows.count == 1:
            s.rows, along = along, s.rows
        else:
            status = status or split_by(&s.rows, &along, z.n, z.n)
    release(along.classes)
    if status != OK:
        return status
    s.points, s.starts = allocate(s.rows.count * points.count), allocate_indices(s.rows.count + 1)
    s.sizes = allocate(whole_panels(s.rows.count))
    if not (s.points and s.starts and s.sizes):
        return NO_MEMORY
    for i in range(z.n):
        row = s.rows.order[i]
        site, cluster = s.rows.classes[row], 0
        if z.clusters.rows.count:
            cluster = z.clusters.rows.classes[row]
        if cluster != last:
            s.starts[s.chains], s.chains, last = <int32_t>site, s.chains + 1, cluster
        for d in range(points.count):
            s.points[site * points.count + d] = column_at(points, d)[row]
    s.starts[s.chains] = <int32_t>s.rows.count
    return OK


cdef int check_lags(const Design* z, Team team) noexcept nogil:
    cdef Py_ssize_t k, sites = z.sites.rows.count
    cdef Py_ssize_t least = max(<Py_ssize_t>FEWEST_SITES, sites // SITES_TO_A_PAIR)
    cdef int32_t* later = allocate_indices(sites)
    cdef int64_t lag
    cdef int status = NO_MEMORY if later == NULL else OK
    for k in range(z.lags.count):
        status = status or (INTERRUPTED if interrupted(team.interrupt) else OK)
        lag = max(z.lags.shifts[k], -z.lags.shifts[k])
        if status == OK and pair_sites(&z.sites, lag, later) < least:
            status = TOO_MANY_LAGS
    release(later)
    return status


cdef int find_regions(Sites* s, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    s.regions.count = min(s.rows.count // SITES_TO_A_REGION, <Py_ssize_t>MOST_REGIONS)
    s.regions.classes = allocate_indices(n)
    if s.regions.classes == NULL:
        return NO_MEMORY
    s.in_order = True
    for i in range(n):
        s.in_order &= s.rows.classes[i] == i
        s.regions.classes[i] = <int32_t>(s.rows.classes[i] * s.regions.count // s.rows.count)
        s.region_shares[s.regions.classes[i]] += 1.0 / n
    return OK


cdef int find_surface(Sites* s, Team team) noexcept nogil:
    cdef Py_ssize_t i, a, b, chain, k = 0, count = s.rows.count, d = s.dimensions
    cdef double* values
    s.surface = new_tall(count, pair_count(d + 1) - 1)
    if s.surface.data == NULL:
        return NO_MEMORY
    clear(s.surface.data, s.surface.count * s.surface.stride)
    for b in range(-1, d):
        for a in range(max(b, 0), d):
            values, k = column_at(s.surface, k), k + 1
            for i in range(count):
                values[i] = s.points[i * d + a] * (s.points[i * d + b] if b >= 0 else 1)
            for chain in range(s.chains):
                centre_chain(s, chain, values)
    if SITES_TO_A_REGION * s.surface.count > count - s.chains:
        s.surface.count = d
    return orthonormalise(&s.surface, NULL, 0, team)


cdef Py_ssize_t remove_surface(const Sites* s, double squares, double* values) noexcept nogil:
    """A forecast from near places only shrinks a slope across the map, and what it leaves is alike
    in any two maps that slope. Return how many terms came off the centred values."""
    cdef double along[MOST_SURFACE_TERMS]
    cdef double explained = 0
    cdef Py_ssize_t k
    for k in range(s.surface.count):
        along[k] = simd.dot(values, column_at(s.surface, k), s.surface.padded)
        explained += along[k] * along[k]
    if explained * s.rows.count <= (s.surface.count + LEAST_TREND) * squares:
        return 0
    for k in range(s.surface.count):
        simd.add_scaled(values, 1, values, -along[k], column_at(s.surface, k), 0, s.rows.count)
    return s.surface.count


cdef int find_sites(Design* z, double memory, Team team) noexcept nogil:
    cdef Sites* s = &z.sites
    cdef Py_ssize_t columns[MOST_DIMENSIONS]
    cdef Py_ssize_t k
    for k in range(z.source.p):
        if role_of(z.roles, k) in (STAMP_COLUMN, PLACE_COLUMN) and s.dimensions < MOST_DIMENSIONS:
            columns[s.dimensions], s.timed = k, role_of(z.roles, k) == STAMP_COLUMN
            s.dimensions += 1
    if s.dimensions == 0:
        return OK
    cdef Tall points = new_tall(z.n, s.dimensions)
    cdef int status = NO_MEMORY if points.data == NULL else read_points(z, columns, s.timed, points)
    status = status or list_sites(z, points)
    release(points.data)
    if status == OK and s.rows.count < FEWEST_SITES:
        return TOO_FEW_SITES
    if s.timed:
        status = (status or lay_out_times(s) or check_lags(z, team) or make_room_for_waves(s)
                  or find_pauses(s, team))
    if not s.regular:
        status = status or lay_out_neighbours(s, z.n, memory, team)
    if not s.timed:
        status = status or find_surface(s, team)
    if status == OK:
        count_members(&s.rows, z.n, s.sizes)
    return status or find_regions(s, z.n)


cdef void average_sites(const Sites* s, Py_ssize_t n, const double* column,
                        double* means) noexcept nogil:
    cdef Py_ssize_t i
    if s.in_order:
        memcpy(means, column, whole_panels(n) * sizeof(double))
    else:
        sum_classes(&s.rows, n, column, means)
    for i in range(s.rows.count if s.rows.count < n else 0):
        means[i] /= s.sizes[i]


cdef int forecast_column(const Sites* s, Py_ssize_t n, int rounds, double* column,
                         Forecast* found) noexcept nogil:
    """Replace it by its errors, at its old size. Rows that share a site share its error, and each
    keeps its distance from their mean. Each of the rounds may find one season."""
    cdef Py_ssize_t i, chain, count = s.rows.count, padded = whole_panels(count)
    cdef double* means = allocate(4 * padded)
    cdef double* errors = means + padded
    cdef double total = 0, apart = 0, before = simd.dot(column, column, whole_panels(n))
    cdef int status = OK
    found[0] = Forecast(0, 0, 0, False)
    if means == NULL:
        return NO_MEMORY
    average_sites(s, n, column, means)
    memcpy(errors, means, padded * sizeof(double))
    for chain in range(s.chains):
        total += centre_chain(s, chain, errors)
    found.terms = remove_surface(s, total, errors)
    for chain in range(s.chains):
        if s.regular:
            status = status or forecast_series(s, chain, rounds, errors, &found.terms)
        elif s.timed:
            status = status or forecast_uneven(s, chain, rounds, errors, errors + padded, found)
        else:
            found.smooth |= forecast_places(s, chain, errors, errors + padded)
        centre_chain(s, chain, errors)
    for i in range(s.pauses.count):
        simd.add_scaled(errors, 1, errors, -simd.dot(errors, column_at(s.pauses, i), padded),
                        column_at(s.pauses, i), 0, count)
    found.squares = simd.dot(errors, errors, padded)
    if found.squares > FORESEEN_SHARE * max(total, FORESEEN_SHARE * before):
        found.share = found.squares / total
    found.smooth &= found.share < MOST_SMOOTH_SHARE
    for i in range(n if count < n else 0):
        column[i] -= means[s.rows.classes[i]]
        apart += column[i] * column[i]
    apart = sqrt((n - count) / apart) if apart > FORESEEN_SHARE * before else 0
    scale_values(errors, sqrt(count / found.squares) if found.share else 0, count)
    for i in range(count if count < n else 0):
        errors[i] /= sqrt(s.sizes[i])
    if s.in_order:
        memcpy(column, errors, n * sizeof(double))
    for i in range(0 if s.in_order else n):
        column[i] = column[i] * apart + errors[s.rows.classes[i]]
    release(means)
    total = simd.dot(column, column, whole_panels(n))
    scale_values(column, sqrt(before / total) if total > 0 else 0, n)
    return status


cdef int take_changes(const Sites* s, Py_ssize_t n, const double* column,
                      double* out) noexcept nogil:
    """Each row less the site before its own, or less those around it. Unlike an error of forecast,
    this is the same linear map for every column."""
    cdef double usual
    cdef Py_ssize_t site, chain, padded = whole_panels(s.rows.count)
    cdef double* means = allocate(2 * padded)
    cdef double* past = means + padded
    if means == NULL:
        return NO_MEMORY
    average_sites(s, n, column, means)
    for chain in range(s.chains):
        usual = 0 if s.regular else exp(s.log_errors[chain * FIELDS + LOCAL_MEAN])
        for site in range(s.starts[chain], s.starts[chain + 1]):
            if s.regular:
                past[site] = means[max(site - 1, <Py_ssize_t>s.starts[chain])]
            else:
                past[site] = means[site] - usual * kriged_error(s, means, site, LOCAL_MEAN)
    clear(out, whole_panels(n))
    for site in range(n):
        out[site] = column[site] - past[s.rows.classes[site]]
    release(means)
    return OK
