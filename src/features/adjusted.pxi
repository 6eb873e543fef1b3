# What is left of one variable's features once the design has adjusted them. It is built once for
# all the variable's tests under that design, and then only read.

cdef enum:
    MOST_LEADS = 3

cdef double FEATURE_WEIGHTS[SCALAR_FEATURES]  # a scalar's, as variances
FEATURE_WEIGHTS[:] = [1, 0.6, 0.3, 0.15]
cdef double WAVE_WEIGHTS[NARROW_FEATURES]  # those of its narrow view
WAVE_WEIGHTS[:] = [1, 1, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4]

cdef struct Adjusted:
    Located located  # if it is constant, determined or foreseen, nothing below is set
    Tall features
    Py_ssize_t leads  # how many of the first features also meet the modulators
    double traces[2][POWERS]  # of the powers of the features' Gram matrix, and of the leads'
    double own_product  # its statistic with itself, less the diagonal if the rows are independent
    # The rest is for dependent rows. The features above are then those within clusters.
    bint varies_within
    Between between
    double* by_row  # the features row by row, padded to a multiple of four
    Py_ssize_t row_width
    # As entries.pxi holds a column, `by_row` has a row for each class, and `features` only a count.
    Py_ssize_t entries
    int32_t* entry_classes  # NULL in any other form
    int32_t* entry_rows  # NULL if every row is an entry


cdef int weigh_features(const Design* z, Tall* features, Py_ssize_t rows, int view, bint coarse,
                        Team team) noexcept nogil:
    cdef const double* weights = &FEATURE_WEIGHTS[0] if view == WIDE else &WAVE_WEIGHTS[0]
    cdef Py_ssize_t k
    cdef int status = OK
    if coarse:  # averaging over ties leaves fewer, and no longer orthogonal
        for k in range(features.count):
            if column_squares(features[0], k) < 1e-20:
                clear(column_at(features[0], k), features.padded)
        status = orthonormalise(features, NULL, 0, team)
    for k in range(features.count if status == OK else 0):
        scale_values(column_at(features[0], k), sqrt(z.n * weights[k]), rows)
    return status


cdef int scalar_features(const Design* z, const Source* source, int view, Tall* features,
                         Located* found, Team team) noexcept nogil:
    features[0] = new_tall(z.n, features_in(view, z.n))
    if features.data == NULL:
        return NO_MEMORY
    return (locate_column(z, source, 0, view, features[0], found, team)
            or weigh_features(z, features, z.n, view, found.coarse, team))


cdef int regress_features(const Design* z, Adjusted* r, Team team) noexcept nogil:
    cdef Tall fits = new_tall(z.n, r.leads if r.located.coarse else 0)
    cdef Py_ssize_t k
    cdef double left = 0
    if fits.data == NULL:
        return NO_MEMORY
    memcpy(fits.data, r.features.data, fits.count * fits.stride * sizeof(double))
    cdef int status = regress(z, r.features, &r.located.step, NULL, team)
    for k in range(r.features.count):
        left += column_squares(r.features, k)
    r.located.determined = left < DETERMINED_SHARE * z.n
    for k in range(fits.count):
        simd.add_scaled(column_at(fits, k), 1, column_at(fits, k), -1, column_at(r.features, k), 0,
                        z.n)
    if status == OK and fits.count and z.basis.count and not r.located.determined:
        status = regress_on_fits(z, fits, r.located.step, r.features, team)
    release(fits.data)
    return status


cdef int summarise_adjusted(const Design* z, Adjusted* r, Team team) noexcept nogil:
    cdef Py_ssize_t padded = r.features.padded
    cdef double* norms = allocate(padded)
    if norms == NULL:
        return NO_MEMORY
    cdef int status = (find_gram_traces(r.features, 1, r.traces[0], team) or find_gram_traces(
        columns_from(r.features, 0, r.leads), 1, r.traces[1], team
    ))
    simd.square_norms(panels_of(r.features), padded, r.features.count, norms)
    simd.multiply(norms, column_at(z.inflation, r.located.step), padded)
    r.own_product = r.traces[0][1] - simd.dot(norms, norms, padded)
    r.located.determined |= r.traces[0][0] < DETERMINED_SHARE * z.n
    release(norms)
    return status


cdef int find_features(Adjusted* r, const Design* z, const Source* source, bint all_labels,
                       int view, Team team) noexcept nogil:
    """Less what the covariates explain."""
    cdef bint scalar = source.p == 1 and not all_labels
    release(r.features.data)
    memset(&r.located, 0, sizeof(Located))
    cdef int status = (
        scalar_features(z, source, view, &r.features, &r.located, team) if scalar
        else kernel_features(z, source, all_labels, view, &r.features, &r.located, team)
    )
    r.leads = min(r.features.count, 1 if scalar else <Py_ssize_t>MOST_LEADS)
    if status == OK and z.has_covariates and not (r.located.constant or r.located.foreseen):
        return regress_features(z, r, team)
    return status


cdef int lay_by_row(Tall m, Py_ssize_t n, Adjusted* r) noexcept nogil:
    cdef Py_ssize_t i, k, width = blocks_of(m.count, 4) * 4
    r.row_width, r.by_row = width, allocate_zeros(n * width + 1)
    if r.by_row == NULL:
        return NO_MEMORY
    for i in range(n):
        for k in range(m.count):
            r.by_row[i * width + k] = m.data[k * m.stride + i]
    return OK


cdef int average_clusters(const Design* z, Adjusted* r, Team team) noexcept nogil:
    cdef double squares[MOST_FEATURES]
    cdef Py_ssize_t k
    r.between.means = new_tall(z.clusters.rows.count, r.features.count)
    if r.between.means.data == NULL:
        return NO_MEMORY
    for k in range(r.features.count):
        squares[k] = column_squares(r.features, k)
        sum_classes(&z.clusters.rows, z.n, column_at(r.features, k), column_at(r.between.means, k))
    return standardise_means(z, squares, &r.between, team)


cdef struct Forecasting:
    const Design* z
    Tall features
    int rounds
    Forecast* found


cdef int forecast_feature(void* context, Py_ssize_t k, Team team) noexcept nogil:
    cdef Forecasting* job = <Forecasting*>context
    return forecast_column(&job.z.sites, job.z.n, job.rounds, column_at(job.features, k),
                           job.found + k)


cdef int forecast_features(const Design* z, Adjusted* r, Team team) noexcept nogil:
    """Seasons that the first features do not show are not looked for in the others."""
    cdef Forecast found[MOST_FEATURES]
    cdef Py_ssize_t first = min(r.features.count, max(r.leads, <Py_ssize_t>FEATURES_SEARCHED))
    cdef Py_ssize_t k, rest = r.features.count - first, terms = r.located.terms
    cdef Forecasting job = Forecasting(z, r.features, MOST_SEASONS, &found[0])
    cdef int status = run_tasks(forecast_feature, &job, first, 10.0 * z.n * first, team)
    if status != OK:
        return status
    for k in range(first):
        terms += found[k].terms
    r.located.terms += found[0].terms
    r.located.smooth |= found[0].smooth
    job = Forecasting(z, columns_from(r.features, first, rest), MOST_SEASONS * (terms > 0), &found[0])
    return run_tasks(forecast_feature, &job, rest, 10.0 * z.n * rest, team)


cdef int adjust_within(const Design* z, Adjusted* r, Team team) noexcept nogil:
    """Leave features whose products are uncorrelated from one unit to the next."""
    cdef Py_ssize_t i, k
    cdef int status = OK
    if z.sites.rows.count and r.features.count:
        status = forecast_features(z, r, team)
    if z.clusters.rows.count:
        r.located.step = 0  # the two regressions have other steps
    if status == OK and z.within.has_covariates:
        status, r.located.determined = regress_features(z.within, r, team), False
    elif status == OK and z.clusters.rows.count:
        status = centre_strata(z.within, r.features)
    for k in range(r.features.count if z.units == &z.clusters.rows else 0):
        for i in range(z.n):
            column_at(r.features, k)[i] *= z.clusters.weights[z.units.classes[i]]
    status = status or find_gram_traces(r.features, 1, r.traces[0], team)
    r.own_product, r.varies_within = r.traces[0][1], r.traces[0][0] > FORESEEN_SHARE * z.n
    if status == OK and r.varies_within:
        return lay_by_row(r.features, z.n, r)
    return status


cdef int adjust_dependent(Adjusted* r, const Design* z, const Source* source, bint all_labels,
                          int view, Team team) noexcept nogil:
    cdef Design levels = z[0]
    cdef Py_ssize_t k
    cdef bint varies = z.clusters.rows.count == 0
    cdef int status = OK
    if z.clusters.rows.count:
        for k in range(source.p):
            varies = varies or varies_within(z, source, k)
        if not varies:  # a covariate of single rows could only add noise to it
            levels = without_covariates(z)
        levels.sites.timed, levels.sites.rows.count = False, 0
        status = find_features(r, &levels, source, all_labels, view, team)
        if status == OK and not (r.located.constant or r.located.determined):
            status = average_clusters(z, r, team)
    if status == OK and varies and z.sites.rows.count:
        status = find_features(r, z, source, all_labels, view, team)
    if status == OK and varies and not (r.located.constant or r.located.determined):
        status = adjust_within(z, r, team)
    r.located.foreseen = False
    if not (r.varies_within or r.between.means.count or r.located.constant or r.located.determined):
        r.located.foreseen = z.clusters.rows.count == 0
        r.located.determined = z.between != NULL and z.tests_between and not varies
    return status


cdef int build_adjusted(Adjusted* r, const Design* z, Source source, bint all_labels, int view,
                        Team team) noexcept nogil:
    """From z's rows of the source. The caller releases it, even on failure."""
    cdef double* expanded = NULL
    cdef int status
    memset(r, 0, sizeof(Adjusted))
    if source.storage != DOUBLES:
        expanded = allocate(source.n)
        if expanded == NULL:
            return NO_MEMORY
        expand_source(&source, expanded)
    source.n, source.rows = z.n, z.source.rows
    if z.within != NULL:
        status = adjust_dependent(r, z, &source, all_labels, view, team)
    else:
        status = find_features(r, z, &source, all_labels, view, team)
        if status == OK and z.has_covariates and not r.located.constant:
            status = summarise_adjusted(z, r, team)
    release(expanded)
    return status


cdef int shift_adjusted(const Design* z, const Adjusted* r, int64_t lag,
                        Adjusted* shifted) noexcept nogil:
    """Give each row the features of the site that is `lag` steps later, or zeros. The caller
    releases them, even on failure."""
    cdef const Sites* s = &z.sites
    cdef Py_ssize_t i, k, site, count = s.rows.count
    cdef int32_t* later = allocate_indices(count)
    cdef double* sums = allocate(whole_panels(count))
    cdef double* column
    shifted[0] = r[0]
    shifted.features, shifted.by_row = new_tall(z.n, r.features.count), NULL
    shifted.between.means.data = NULL
    cdef int status = OK if later and sums and shifted.features.data else NO_MEMORY
    if status == OK:
        scale_traces(shifted.traces[0], <double>pair_sites(s, lag, later) / count)
    for k in range(r.features.count if status == OK else 0):
        sum_classes(&s.rows, z.n, column_at(r.features, k), sums)
        column = column_at(shifted.features, k)
        clear(column, r.features.padded)
        for i in range(z.n):
            site = later[s.rows.classes[i]]
            if site >= 0:
                column[i] = sums[site]
                if count < z.n:
                    column[i] /= sqrt(s.sizes[site] * s.sizes[s.rows.classes[i]])
    release(later)
    release(sums)
    return status or lay_by_row(shifted.features, z.n, shifted)


cdef inline void scale_traces(double* traces, double factor) noexcept nogil:
    cdef int k
    for k in range(POWERS):
        traces[k] *= factor ** (k + 1)


cdef void release_features(Adjusted* r) noexcept nogil:
    release(r.features.data)
    release(r.between.means.data)
    release(r.by_row)
    release(r.entry_classes)


cdef void release_adjusted(Adjusted* r) noexcept nogil:
    if r != NULL:
        release_features(r)
        release(r)
