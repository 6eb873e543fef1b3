# Builds a Design from its columns.
#
# Where rows depend on one another, covariates come off in three places. Those of single rows come
# off the variables first. Every one that varies within a cluster comes off what is compared there.
# Those of whole clusters come off the clusters' means.

cdef Design* new_design() noexcept nogil:
    cdef Design* z = <Design*>allocate_bytes(sizeof(Design))
    if z != NULL:
        memset(z, 0, sizeof(Design))
    return z


cdef int add_pasts(Design* within, const Sites* sites, Team team) noexcept nogil:
    """An error of forecast holds a little of each regressor's past, so that joins the basis."""
    cdef Tall old = within.basis, both = new_tall(within.n, 2 * old.count)
    cdef Py_ssize_t k
    cdef int status = NO_MEMORY if both.data == NULL else OK
    for k in range(old.count if status == OK else 0):
        memcpy(column_at(both, 2 * k), column_at(old, k), old.padded * sizeof(double))
        status = status or take_changes(sites, within.n, column_at(old, k),
                                        column_at(both, 2 * k + 1))
    for k in range(within.steps):
        within.ends[k] *= 2
    release(old.data)
    within.basis = both
    return status or finish_basis(within, team)


cdef int assign_covariates(const Design* z, unsigned char* roles, Tall means) noexcept nogil:
    """`roles` gets three lists: for the variables, for within clusters and for between them."""
    cdef Py_ssize_t k, p = z.source.p
    cdef bint varies, of_clusters
    cdef int role, status = OK
    memset(roles, IDLE_COLUMN, 3 * p)
    for k in range(p):
        role, varies, of_clusters = z.roles[k], True, False
        if role <= LABEL_COLUMN and z.clusters.rows.count:
            varies = varies_within(z, &z.source, k)
            status = status or average_covariate(z, k, varies, column_at(means, k), &of_clusters)
        if role <= LABEL_COLUMN:
            roles[2 * p * of_clusters + k] = role
            roles[p + k] = role if varies else IDLE_COLUMN
        elif (role != CLUSTER_COLUMN and z.units == &z.clusters.rows
              and z.n - z.units.count >= FEWEST_SITES_APART):
            roles[p + k] = NUMBER_COLUMN  # short series cannot each show a trend that they share
        if role > CLUSTER_COLUMN and z.clusters.rows.count >= FEWEST_UNITS_FITTED:
            roles[2 * p + k] = NUMBER_COLUMN  # it also parts clusters that lie at different times
            status = status or average_covariate(z, k, True, column_at(means, k), &of_clusters)
    return status


cdef int fit_dependent_rows(Design* z, double memory, Team team) noexcept nogil:
    cdef Py_ssize_t p = z.source.p, count = z.clusters.rows.count
    cdef const Partition* clusters = NULL
    cdef unsigned char* roles = <unsigned char*>allocate_bytes(3 * p)
    cdef Tall means = new_tall(count, p)
    cdef int kind = FOR_SITES if z.sites.rows.count else FOR_CLUSTERS
    if count:
        clusters = &z.clusters.rows
    z.within = new_design()
    cdef int status = OK if roles and means.data and z.within else NO_MEMORY
    status = (status or assign_covariates(z, roles, means)
              or fit_covariates(z, &z.source, roles, NULL, kind, memory / 3, team)
              or fit_covariates(z.within, &z.source, roles + p, clusters, kind, memory / 3, team))
    if status == OK and kind == FOR_SITES and z.within.has_covariates:
        status = add_pasts(z.within, &z.sites, team)
    z.tests_between = count >= FEWEST_CLUSTERS
    cdef Source of_means = source_of(means, count)
    if status == OK and z.tests_between and has_covariates(roles + 2 * p, p):
        z.between = new_design()
        status = NO_MEMORY if z.between == NULL else fit_covariates(
            z.between, &of_means, roles + 2 * p, NULL, FOR_CLUSTERS, memory / 3, team
        )
        if status == TOO_MANY_COVARIATES:
            status, z.tests_between = OK, False
    release(roles)
    release(means.data)
    return status


cdef void choose_units(Design* z) noexcept nogil:
    """Clusters allow any dependence within them. But a few long series have far more to say."""
    cdef Py_ssize_t clusters = z.clusters.rows.count, sites = z.sites.rows.count
    if clusters and (clusters > MOST_SERIES_APART or sites < FEWEST_SITES_APART * clusters):
        z.units = &z.clusters.rows
    elif 0 < sites < z.n:
        z.units = &z.sites.rows


cdef int build_design(Design* z, Source source, const unsigned char* roles, Lags lags,
                      double memory, Team team) noexcept nogil:
    """The caller releases z, even on failure."""
    memset(z, 0, sizeof(Design))
    z.source, z.roles, z.n, z.lags = source, roles, source.n, lags
    cdef int status = find_clusters(z) or find_sites(z, memory, team)
    if status == OK and (z.clusters.rows.count or z.sites.rows.count):
        choose_units(z)
        status = fit_dependent_rows(z, memory, team)
    elif status == OK:
        status = fit_covariates(z, &source, roles, NULL, FOR_ROWS, memory, team)
        if z.order_count and z.n >= FEWEST_ROWS_SEARCHED:
            status = status or find_probes(z, team)
    return status or find_rank_sums(z, team)
