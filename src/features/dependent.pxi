# A variable's features on dependent rows: between clusters, and within them or along a chain.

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
    job.features, job.rounds = columns_from(r.features, first, rest), MOST_SEASONS * (terms > 0)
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
    r.fitted = z.within.ends[r.located.step]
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


cdef int shift_adjusted(const Design* z, const Adjusted* r, int64_t lag,
                        Adjusted* shifted) noexcept nogil:
    """Give each row the features of the site that is `lag` steps later, or zeros. The caller
    releases them, even on failure."""
    cdef const Sites* s = &z.sites
    cdef Py_ssize_t i, k, site, count = s.rows.count
    cdef int32_t* later = allocate_indices(count)
    cdef double* sums = allocate(whole_panels(count))
    cdef double* column
    memset(shifted, 0, sizeof(Adjusted))
    memcpy(shifted.traces, r.traces, sizeof(r.traces))
    shifted.located, shifted.leads = r.located, r.leads
    shifted.own_product, shifted.fitted = r.own_product, r.fitted
    shifted.features = new_tall(z.n, r.features.count)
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
