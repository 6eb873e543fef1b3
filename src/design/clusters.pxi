# Rows in clusters. Within them a cluster is a unit, and between them it is a row.

cdef double ROUNDER = 1.5 * 2.0 ** 20  # adding it leaves 32 bits after the point

cdef struct Between:
    # What a variable's features say of each cluster
    Tall means  # scaled to equal variances. There are none if the clusters do not differ.
    double reliability  # the share of their variance that is not the noise of the rows
    double free  # the clusters, less the terms that were fitted to them
    double least_pvalue  # the share of all orders of the clusters that change nothing


cdef int find_clusters(Design* z) noexcept nogil:
    cdef Clusters* c = &z.clusters
    cdef Py_ssize_t k, column = -1
    for k in range(z.source.p):
        column = k if role_of(z.roles, k) == CLUSTER_COLUMN else column
    if column < 0:
        return OK
    cdef double* labels = allocate(whole_panels(z.n))
    cdef int status = begin_partition(&c.rows, z.n) or (NO_MEMORY if labels == NULL else OK)
    status = status or read_values(&z.source, column, labels) or sort_into(&c.rows, labels, z.n)
    release(labels)
    if status != OK or c.rows.count == 1:
        return status or ONE_CLUSTER
    c.sizes = allocate_zeros(4 * whole_panels(c.rows.count))
    if c.sizes == NULL:
        return NO_MEMORY
    c.weights = c.sizes + whole_panels(c.rows.count)
    c.inverse_roots = c.weights + whole_panels(c.rows.count)
    c.size_scores = c.inverse_roots + whole_panels(c.rows.count)
    count_members(&c.rows, z.n, c.sizes)
    for k in range(c.rows.count):
        c.weights[k] = (c.sizes[k] * c.rows.count / z.n) ** (-CLUSTER_DAMPING / 2)
        c.inverse_roots[k], c.size_scores[k] = 1 / sqrt(c.sizes[k]), log(c.sizes[k] / c.sizes[0])
    divide_by_std(c.size_scores, c.rows.count)
    scale_values(c.size_scores, 1 / sqrt(c.rows.count - 1), c.rows.count)
    return OK


cdef bint varies_within(const Design* z, const Source* source, Py_ssize_t k) noexcept nogil:
    cdef const Partition* rows = &z.clusters.rows
    cdef Py_ssize_t i
    for i in range(1, z.n):
        if rows.classes[rows.order[i]] == rows.classes[rows.order[i - 1]] and (
            source_value(source, rows.order[i], k) != source_value(source, rows.order[i - 1], k)
        ):
            return True
    return False


cdef int average_covariate(const Design* z, Py_ssize_t k, bint varies, double* means,
                           bint* of_clusters) noexcept nogil:
    """Find whether it tells more of the clusters than of their rows, as age does over visits."""
    cdef const Clusters* c = &z.clusters
    cdef Py_ssize_t i
    cdef double* values = allocate(whole_panels(z.n))
    cdef double left = z.n - 1
    cdef int status = NO_MEMORY if values == NULL else read_values(&z.source, k, values)
    of_clusters[0] = not varies
    clear(means, whole_panels(c.rows.count))
    for i in range(z.n if status == OK and not varies else 0):
        means[c.rows.classes[i]] = values[i]
    if status == OK and varies and role_of(z.roles, k) != LABEL_COLUMN:
        standardise_far_values(values, z.n, values[0])
        sum_classes(&c.rows, z.n, values, means)
        for i in range(c.rows.count):
            left -= means[i] * means[i] / c.sizes[i]
            means[i] = rounded_mean(means[i] / c.sizes[i])
        of_clusters[0] = left < MOST_SHARE_WITHIN * (z.n - c.rows.count)
    release(values)
    return status


cdef inline double rounded_mean(double value) noexcept nogil:
    """So that clusters whose rows are alike get equal means, whatever their sizes."""
    return (value + ROUNDER) - ROUNDER


cdef double share_unchanged(Tall means, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t g, other, k, equal, classes = 0, largest = 0
    cdef double share = 1
    for g in range(count):
        equal = 1
        for other in range(g):
            k = 0
            while k < means.count and column_at(means, k)[g] == column_at(means, k)[other]:
                k += 1
            equal += k == means.count
        share, classes = share * equal / (g + 1), classes + (equal == 1)
        largest = max(largest, equal)
    return 2 * share if classes == 2 and 2 * largest == count else share  # the halves may swap


cdef int level_spreads(const Clusters* c, Tall means) noexcept nogil:
    """Clusters that are followed for longer may drift further apart. Two sets of means that spread
    with the clusters' size look dependent, so as much of that as is not chance comes off."""
    cdef Py_ssize_t g, k, count = c.rows.count
    cdef double* norms = allocate(means.padded)
    if norms == NULL:
        return NO_MEMORY
    simd.square_norms(panels_of(means), means.padded, means.count, norms)
    simd.add_scaled(norms, count / simd.total(norms, means.padded), norms, 0, norms, -1, count)
    cdef double slope = simd.dot(norms, c.size_scores, means.padded)
    cdef double chance = simd.dot(norms, norms, means.padded) / (count - 1)
    if slope * slope > chance + DETERMINED_SHARE:
        for g in range(count):
            norms[g] = exp((chance / slope - slope) * c.size_scores[g] / 2)
        for k in range(means.count):
            simd.multiply(column_at(means, k), norms, means.padded)
    release(norms)
    return OK


cdef int standardise_means(const Design* z, const double* squares, Between* b,
                           Team team) noexcept nogil:
    """Its `means` come as each cluster's sums of the centred features, which have these squares.
    The mean of a small cluster is noisier, and by itself could not change places with another."""
    cdef const Clusters* c = &z.clusters
    cdef Py_ssize_t g, k, count = c.rows.count, kept = 0, step = 0
    cdef double usual_size = (z.n - simd.dot(c.sizes, c.sizes, b.means.padded) / z.n) / (count - 1)
    cdef double among, noise, spread, centre, all_among = 0, all_noise = 0
    cdef double* means
    cdef Py_ssize_t padded = b.means.padded
    cdef double* roots = allocate_zeros(padded)  # of the means' precisions
    cdef int status = OK
    if roots == NULL:
        return NO_MEMORY
    for k in range(b.means.count if z.tests_between else 0):
        means = column_at(b.means, k)
        simd.multiply(means, c.inverse_roots, padded)
        among = simd.dot(means, means, padded)
        simd.multiply(means, c.inverse_roots, padded)
        if among <= DETERMINED_SHARE * squares[k]:
            continue
        noise = squares[k] - among
        noise = noise / (z.n - count) if noise > FORESEEN_SHARE * squares[k] and z.n > count else 0
        among /= count - 1
        spread = max(among - noise, 0.0) / usual_size
        all_among, all_noise = all_among + among, all_noise + noise
        for g in range(count):
            roots[g] = (roots[g - 1] if g and c.sizes[g] == c.sizes[g - 1]
                        else sqrt((spread + noise * count / z.n) / (spread + noise / c.sizes[g])))
        centre = simd.weighted_sum(means, roots, roots, padded) / simd.dot(roots, roots, padded)
        for g in range(count):
            means[g] = rounded_mean((means[g] - centre) * roots[g])
        move_column(b.means, k, kept)
        kept += 1
    release(roots)
    b.means.count, b.free = kept, count - 1
    if kept == 0:
        return OK
    b.reliability = max(1 - all_noise / all_among, 0.0)
    if count <= MOST_CLUSTERS_COMPARED:
        b.least_pvalue = share_unchanged(b.means, count)
    if z.between != NULL:
        step = min(<Py_ssize_t>FEWEST_STEPS_BETWEEN, z.between.steps - 1)
        step *= 4 * z.between.ends[step] < count
        status = regress(z.between, b.means, &step, NULL, team)
        b.free = count - z.between.strata.count - z.between.ends[step]
        b.means.count *= sum_of_squares(b.means) > FORESEEN_SHARE * count
    return status or (level_spreads(c, b.means) if all_noise > 0 and b.means.count else OK)
