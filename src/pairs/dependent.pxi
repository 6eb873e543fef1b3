# The parts of a test on dependent rows: one at each lag, and one between the clusters.

cdef int compare_clusters(const Design* z, const Variable* x, const Variable* y,
                          const Settings* plan, Outcome* out, Team team) noexcept nogil:
    """An ordinary test, in which each cluster is a row."""
    cdef const Between* left = &x.adjusted.between
    cdef const Between* right = &y.adjusted.between
    cdef Settings ordinary = settings_between(plan)
    cdef Outcome found
    cdef Fit fit
    cdef Side sides[2]
    cdef double product = 0, count = z.clusters.rows.count
    if x.between == NULL or y.between == NULL:
        return OK
    x, y = x.between, y.between
    memset(&found, 0, sizeof(Outcome))
    cdef double vector_part = vector_product(&x.centred, &y.centred, False)
    cdef int status = matrix_product(&x.centred, &y.centred, &product, team)
    cdef double q = product + vector_part, kept = max(left.free, right.free) / (count - 1)
    if kept < 1 and not (x.summary.constant or y.summary.constant):
        # Residuals lie in fewer dimensions than a permutation moves them in, and so meet more.
        vector_part -= (1 - kept) * (q + x.summary.scale.mean * y.summary.scale.mean
                                     / in_statistic_units(&x.summary, &y.summary, 1))
    status = status or find_outcome(x, y, &ordinary, product, vector_part, &fit, &found).status
    if status == OK and not found.flags & (X_CONSTANT | Y_CONSTANT) and (
        reasons_of(&ordinary, &found) or count < FEWEST_UNITS_FITTED
    ):
        if count <= MOST_ROWS_ORDERED:
            sides[:] = [side_of(x), side_of(y)]
            found.log_pvalue = log(tail_of_orders(sides, sides + 1))
        else:
            status = permute_pair(x, y, &ordinary, q, precision_for_lumps(most_tables), NULL,
                                  &found, team)
    out.least_pvalue, out.correlation = max(left.least_pvalue, right.least_pvalue), fit.correlation
    out.log_pvalue = max(found.log_pvalue, fit.tail.logarithm if kept < 1 else -INFINITY,
                         log(out.least_pvalue))
    out.pvalue = out.analytic_pvalue = exp(out.log_pvalue)
    return status


cdef double weight_between(const Design* z, const Adjusted* x, const Adjusted* y) noexcept nogil:
    """Beside 1 for the part within. Each variable alone decides it, so it cannot favour a pair."""
    cdef double count = z.clusters.rows.count
    if x.between.means.count == 0 or y.between.means.count == 0:
        return 0
    if not (x.varies_within and y.varies_within):
        return INFINITY
    return max(((count - 1) / (z.n - count)) ** ROWS_POWER,
               sqrt(x.between.reliability * y.between.reliability))


cdef void combine_design_parts(const Design* z, double weight, PartOutcome* parts,
                               const double* least, Outcome* out) noexcept nogil:
    """`least` has the least p-values within and between."""
    cdef Py_ssize_t k, leader = 0, shifts = max(z.lags.count, 1)
    cdef double share = 1 / (1 + weight)
    for k in range(shifts):
        parts[k].weight = share / shifts
        leader = k if parts[k].log_pvalue < parts[leader].log_pvalue else leader
    cdef double within = least_of_many(parts[leader].log_pvalue, shifts), between = 0
    if z.clusters.rows.count:
        parts[shifts].weight, between = 1 - share, parts[shifts].log_pvalue
        if share == 0 or between < parts[leader].log_pvalue:
            leader = shifts
    out.log_pvalue, out.correlation = fisher_sum(within, between, share), parts[leader].correlation
    out.pvalue = out.analytic_pvalue = exp(out.log_pvalue)
    out.least_pvalue = exp(fisher_sum(least_of_many(log(least[0]), shifts), log(least[1]), share))
    out.statistic = 0 - out.log_pvalue
    out.mean = out.std = out.skewness = out.kurtosis = 0
