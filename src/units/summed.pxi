# Products for dependent rows: summed within each unit, and given every pattern of signs if the
# units are few.

cdef int sum_by_unit(const Design* z, Crossing* job) noexcept nogil:
    """The caller releases its `by_unit`."""
    cdef const Adjusted* x = job.x
    cdef const Adjusted* y = job.y
    cdef Py_ssize_t unit, k, size = x.row_width * y.row_width
    job.count, job.by_unit = z.units.count, allocate_zeros(z.units.count * size)
    if job.by_unit == NULL:
        return NO_MEMORY
    simd.unit_products(x.by_row, x.row_width, x.entry_classes, y.by_row, y.row_width, x.entry_rows,
                       z.units.classes, z.n if x.entry_classes == NULL else x.entries, job.by_unit)
    for unit in range(job.count if x.entry_classes != NULL else 0):  # x had no weights
        for k in range(size):
            job.by_unit[unit * size + k] *= z.clusters.weights[unit]
    return OK


cdef void try_all_signs(const Crossing* job, Crossed* out) noexcept nogil:
    """Set the least p-value that the units allow, and the exact one if they are few."""
    cdef Py_ssize_t size = job.x.row_width * job.y.row_width, a, b, k, count = 0, reached = 0
    cdef const double* units[FEWEST_UNITS_FITTED]
    cdef double products[FEWEST_UNITS_FITTED][FEWEST_UNITS_FITTED]
    cdef double sums[FEWEST_UNITS_FITTED]  # of each unit's products with the others, as signed
    cdef double signs[FEWEST_UNITS_FITTED]
    cdef double total, change = 0
    for a in range(job.count):
        total = 0
        for k in range(size):
            total += job.by_unit[a * size + k] ** 2
        if total > 1e-20 * out.null.mean:
            units[min(count, FEWEST_UNITS_FITTED - 1)], count = job.by_unit + a * size, count + 1
    out.least_pvalue = min(ldexp(2, -min(count, 2000)), 1.0)
    if count >= FEWEST_UNITS_FITTED:
        return
    for a in range(count):
        sums[a], signs[a] = 0, 1
        for b in range(count):
            total = 0
            for k in range(size if a != b else 0):
                total += units[a][k] * units[b][k]
            products[a][b], sums[a] = total, sums[a] + total
    for k in range(1, 1 << max(count - 1, 0)):  # Gray's code changes one sign at a time
        a = 0
        while not k >> a & 1:
            a += 1
        signs[a] = -signs[a]
        change += signs[a] * sums[a]
        reached += change >= -1e-10 * out.null.mean
        for b in range(count):
            sums[b] += 2 * signs[a] * products[a][b]
    out.tail = from_probability((reached + 1) * out.least_pvalue)


cdef int excess_over_regions(const Design* z, const Crossing* job, Cumulants null,
                             double* excess) noexcept nogil:
    """No forecast is perfect. Where near sites' products still go together, their sums over regions
    vary more than the null says, and this is by how much. It is 1 if that may be chance.

    Two patterns with next to no noise leave errors that agree over whole regions. So their regions
    are larger, and the regions' mean counts as part of the spread.
    """
    cdef const Sites* s = &z.sites
    cdef bint smooth = job.x.located.smooth and job.y.located.smooth
    cdef Py_ssize_t region, k, regions = s.regions.count, size = job.x.row_width * job.y.row_width
    cdef Py_ssize_t groups = min(regions, <Py_ssize_t>SMOOTH_REGIONS) if smooth else regions
    cdef double total, spread = 0, even = 1
    cdef double* sums = allocate_zeros(regions * size)
    if sums == NULL:
        return NO_MEMORY
    simd.unit_products(job.x.by_row, job.x.row_width, NULL, job.y.by_row, job.y.row_width, NULL,
                       s.regions.classes, z.n, sums)
    for k in range(size):
        total = 0
        for region in range(regions):
            total += sums[region * size + k]
            if smooth and (region + 1) * groups // regions > region * groups // regions:
                spread, total = spread + total * total, 0
        for region in range(0 if smooth else regions):
            spread += (sums[region * size + k] - total * s.region_shares[region]) ** 2
    release(sums)
    for region in range(0 if smooth else regions):
        even -= s.region_shares[region] ** 2
    cdef double ratio = spread / (even * null.mean)
    cdef double error = 0 if smooth else sqrt(null.variance / (regions - 1)) / null.mean
    excess[0] = max(1.0, min(ratio, 1 + 3 * (ratio - 1 - error)))
    return OK
