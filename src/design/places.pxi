# Rows that are places. Each is forecast from its nearest earlier ones, as in Vecchia's method, in
# an order that runs from coarse to fine. Uneven times are forecast so too, in their own order.
#
# The sites are numbered along a k-d tree. A node is a run of them, which it halves, and it stands
# for the first site of its second half.

cdef enum:
    MOST_DIMENSIONS = 3
    MOST_SURFACE_TERMS = 9
    TREE_DEPTH = 33
    KRIGED_SITES = 256  # in one task
    LOCAL_MEAN = 3  # the model whose forecast stands in for a site's past

# The random fields that a feature chooses among: the inverse of the range, in usual distances
# between neighbours; Matérn's smoothness of 5/2, or else 1/2; and the share that is plain noise.
cdef double FIELD_MODELS[3 * FIELDS]
FIELD_MODELS[:] = [
    1, 1, 1 / 3., 1 / 30., 1 / 2., 0.1, 0.1, 0.1, 0.01, 1, 1, 0.4, 0.4, 0.15, 0.15, 0.04,
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1,
    1, 0, 0, 0, 0.4, 0.2, 0.55, 0.85, 0.04, 0.6, 0.01, 1e-3, 0.1, 1e-4, 0.01, 1e-6,
]

cdef struct Tree:
    Sites* sites
    int32_t* members  # the sites' old numbers, in their new order
    double* keys
    Partition along[MOST_DIMENSIONS]  # with `classes` made into distinct ranks
    # For the node that each site stands for
    double* cuts
    int32_t* axes
    int32_t* depths
    int32_t* chain_of
    double* spacings  # the distance to its nearest earlier site
    double models[3 * FIELDS]

cdef struct Nearest:
    Py_ssize_t site, count
    int32_t* found  # the nearest first
    double squares[NEIGHBOURS]


cdef inline double site_square(const Sites* s, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    cdef Py_ssize_t d
    cdef double total = 0
    for d in range(s.dimensions):
        total += (s.points[a * s.dimensions + d] - s.points[b * s.dimensions + d]) ** 2
    return total


cdef void grow_tree(Tree* t, Py_ssize_t first, Py_ssize_t end, int32_t depth) noexcept nogil:
    cdef Py_ssize_t i, d, axis = 0, middle = (first + end) // 2, dimensions = t.sites.dimensions
    cdef double low, high, widest = 0
    if end - first < 2:
        return
    for d in range(dimensions):
        low, high = INFINITY, -INFINITY
        for i in range(first, end):
            low = min(low, t.sites.points[t.members[i] * dimensions + d])
            high = max(high, t.sites.points[t.members[i] * dimensions + d])
        if high - low > widest:
            axis, widest = d, high - low
    for i in range(first, end):
        t.keys[i] = t.along[axis].classes[t.members[i]]
    quickselect(t.keys + first, end - first, middle - first)
    for i in range(first, end):
        t.members[i] = t.along[axis].order[<Py_ssize_t>t.keys[i]]
    t.axes[middle], t.depths[middle] = <int32_t>axis, depth
    t.cuts[middle] = t.sites.points[t.members[middle] * dimensions + axis]
    grow_tree(t, first, middle, depth + 1)
    grow_tree(t, middle, end, depth + 1)


cdef int order_places(Tree* t, Py_ssize_t n) noexcept nogil:
    cdef Sites* s = t.sites
    cdef Py_ssize_t i, d, count = s.rows.count
    cdef int status = OK
    clear(t.keys, whole_panels(count))
    for d in range(s.dimensions):
        for i in range(count):
            t.keys[i] = s.points[i * s.dimensions + d]
        status = (status or begin_partition(t.along + d, count)
                  or sort_into(t.along + d, t.keys, count))
        for i in range(count if status == OK else 0):
            t.along[d].classes[t.along[d].order[i]], t.members[i] = <int32_t>i, <int32_t>i
    if status != OK:
        return status
    for i in range(s.chains):
        t.depths[s.starts[i]] = 0
        grow_tree(t, s.starts[i], s.starts[i + 1], 1)
    for d in range(s.dimensions):
        for i in range(count):
            t.keys[i] = s.points[t.members[i] * s.dimensions + d]
        for i in range(count):
            s.points[i * s.dimensions + d] = t.keys[i]
    for i in range(count):
        t.along[0].classes[t.members[i]] = <int32_t>i
    for i in range(n):
        s.rows.classes[i] = t.along[0].classes[s.rows.classes[i]]
    return OK


cdef inline void consider_site(const Tree* t, Nearest* q, Py_ssize_t site) noexcept nogil:
    cdef double square = site_square(t.sites, site, q.site)
    cdef Py_ssize_t at = q.count
    while at > 0 and (square < q.squares[at - 1]
                      or square == q.squares[at - 1] and site < q.found[at - 1]):
        if at < NEIGHBOURS:
            q.squares[at], q.found[at] = q.squares[at - 1], q.found[at - 1]
        at -= 1
    if at < NEIGHBOURS:
        q.squares[at], q.found[at] = square, <int32_t>site
        q.count += q.count < NEIGHBOURS


cdef void search_tree(const Tree* t, Nearest* q, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t middle = (first + end) // 2
    if end - first < 2 or t.depths[middle] + (middle >= q.site) > t.depths[q.site]:
        return
    cdef double past = (t.sites.points[q.site * t.sites.dimensions + t.axes[middle]]
                        - t.cuts[middle])
    search_tree(t, q, first if past < 0 else middle, middle if past < 0 else end)
    consider_site(t, q, middle)
    if q.count < NEIGHBOURS or past * past <= q.squares[<int>NEIGHBOURS - 1]:
        search_tree(t, q, middle if past < 0 else first, end if past < 0 else middle)


cdef int list_neighbours(void* context, Py_ssize_t index, Team team) noexcept nogil:
    """A site with too few fills its list with itself."""
    cdef Tree* t = <Tree*>context
    cdef Sites* s = t.sites
    cdef Py_ssize_t site, k, first
    cdef Nearest q
    for site in range(index * KRIGED_SITES, min((index + 1) * KRIGED_SITES, s.rows.count)):
        q.site, q.count, q.found = site, 0, s.neighbours + site * (NEIGHBOURS + 1)
        first = s.starts[t.chain_of[site]]
        if s.timed:
            for k in range(site - 1, max(site - NEIGHBOURS, first) - 1, -1):
                consider_site(t, &q, k)
        elif site > first:
            search_tree(t, &q, first, s.starts[t.chain_of[site] + 1])
            consider_site(t, &q, first)
        t.spacings[site] = sqrt(q.squares[0]) if q.count else INFINITY
        for k in range(q.count, NEIGHBOURS + 1):
            q.found[k] = <int32_t>site
    return OK


cdef int weigh_neighbours(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Tree* t = <Tree*>context
    cdef Sites* s = t.sites
    cdef double distances[NEIGHBOURS * NEIGHBOURS]
    cdef const int32_t* listed
    cdef Py_ssize_t site, j, count, at
    for site in range(index * KRIGED_SITES, min((index + 1) * KRIGED_SITES, s.rows.count)):
        listed, count, at = s.neighbours + site * (NEIGHBOURS + 1), 0, 0
        while listed[count] != site:
            count += 1
            for j in range(count):
                distances[at], at = sqrt(site_square(s, listed[count], listed[j])), at + 1
        simd.krige(distances, count, t.models, s.weights + site * (NEIGHBOURS + 1) * FIELDS)
    return OK


cdef void find_usual_errors(Sites* s) noexcept nogil:
    cdef Py_ssize_t chain, site, m
    cdef double products[FIELDS]
    cdef double* logs
    for chain in range(s.chains):
        logs = s.log_errors + chain * FIELDS
        for m in range(FIELDS):
            products[m], logs[m] = 1, 0
        for site in range(s.starts[chain], s.starts[chain + 1]):
            for m in range(FIELDS):
                products[m] *= s.weights[(site * (NEIGHBOURS + 1) + NEIGHBOURS) * FIELDS + m]
            for m in range(FIELDS if site % 64 == 0 or site + 1 == s.starts[chain + 1] else 0):
                logs[m] -= log(products[m]) / (s.starts[chain + 1] - s.starts[chain])
                products[m] = 1


cdef int lay_out_neighbours(Sites* s, Py_ssize_t n, double memory, Team team) noexcept nogil:
    cdef Py_ssize_t i, chain, count = s.rows.count, padded = whole_panels(count)
    cdef Py_ssize_t tasks = blocks_of(count, KRIGED_SITES), listed = count * (NEIGHBOURS + 1)
    cdef double spacing = 1
    cdef Tree t
    if 4.0 * listed * (FIELDS + 2) > memory:
        return FACTOR_TOO_LARGE
    memset(&t, 0, sizeof(Tree))
    t.sites, t.keys, t.members = s, allocate(2 * padded), allocate_indices(4 * count)
    t.spacings, t.cuts = t.keys, t.keys + padded
    t.axes, t.depths, t.chain_of = t.members + count, t.members + 2 * count, t.members + 3 * count
    s.neighbours, s.weights = allocate_indices(listed), <float*>allocate_indices(listed * FIELDS)
    s.log_errors = allocate(s.chains * FIELDS)
    cdef int status = (OK if t.keys and t.members and s.neighbours and s.weights and s.log_errors
                       else NO_MEMORY)
    for chain in range(s.chains if status == OK else 0):
        for i in range(s.starts[chain], s.starts[chain + 1]):
            t.chain_of[i] = <int32_t>chain
    if not s.timed:
        status = status or order_places(&t, n)
    status = status or run_tasks(list_neighbours, &t, tasks, 1000.0 * count, team)
    if status == OK and count > s.chains:
        spacing = quickselect(t.spacings, count, (count - s.chains) // 2)
    for i in range(3 * FIELDS):
        t.models[i] = FIELD_MODELS[i] / (max(spacing, 1e-50) if i < FIELDS else 1)
    status = status or run_tasks(weigh_neighbours, &t, tasks, 1000.0 * count, team)
    if status == OK:
        find_usual_errors(s)
    for i in range(MOST_DIMENSIONS):
        release(t.along[i].classes)
    release(t.keys)
    release(t.members)
    return status


cdef inline double kriged_error(const Sites* s, const double* values, Py_ssize_t site,
                                Py_ssize_t model) noexcept nogil:
    cdef Py_ssize_t at
    cdef double error = 0
    for at in range(site * (NEIGHBOURS + 1), (site + 1) * (NEIGHBOURS + 1)):
        error += s.weights[at * FIELDS + model] * values[s.neighbours[at]]
    return error


cdef struct Scales:
    # For each depth of the tree, the squared contrasts between its nodes' halves
    double squares[TREE_DEPTH]
    double counts[TREE_DEPTH]


cdef double contrast_halves(double* values, Py_ssize_t first, Py_ssize_t end, int depth,
                            Scales* scales) noexcept nogil:
    """Haar's transform. Each node's site gets the difference of its halves' means."""
    cdef Py_ssize_t middle = (first + end) // 2
    if end - first == 1:
        return values[first]
    cdef double left = contrast_halves(values, first, middle, depth + 1, scales)
    cdef double step = contrast_halves(values, middle, end, depth + 1, scales) - left
    cdef double share = <double>(end - middle) / (end - first)
    values[middle] = step
    scales.squares[depth] += step * step * share * (middle - first)
    scales.counts[depth] += 1
    return left + share * step


cdef void join_halves(double* values, Py_ssize_t first, Py_ssize_t end, const double* factors,
                      double mean) noexcept nogil:
    cdef Py_ssize_t middle = (first + end) // 2
    if end - first == 1:
        values[first] = mean
        return
    cdef double step = values[middle] * factors[0]
    mean -= step * (end - middle) / (end - first)
    join_halves(values, first, middle, factors + 1, mean)
    join_halves(values, middle, end, factors + 1, mean + step)


cdef void flatten_scales(double* values, Py_ssize_t count) noexcept nogil:
    """A few noisy neighbours cannot show a faint, wide pattern. So any scale at which the errors
    still vary more than at the finer ones is shrunk."""
    cdef Scales scales
    cdef double factors[TREE_DEPTH]
    cdef double squares = 0, counted = 0, ratio
    cdef int depth
    memset(&scales, 0, sizeof(Scales))
    contrast_halves(values, 0, count, 0, &scales)
    for depth in range(TREE_DEPTH - 1, -1, -1):
        factors[depth] = 1
        if 2 * counted >= count and squares > 0:
            ratio = scales.squares[depth] * counted / (scales.counts[depth] * squares)
            if ratio > 1 + sqrt(2 / scales.counts[depth]):
                factors[depth] = 1 / ratio
        else:
            squares, counted = squares + scales.squares[depth], counted + scales.counts[depth]
    join_halves(values, 0, count, factors, 0)


cdef Py_ssize_t likeliest_field(const Sites* s, Py_ssize_t chain,
                                const double* values) noexcept nogil:
    cdef Py_ssize_t m, best = 0, first = s.starts[chain], count = s.starts[chain + 1] - first
    cdef const double* logs = s.log_errors + chain * FIELDS
    cdef double squares[FIELDS]
    cdef double deviance, least = INFINITY
    simd.kriging_squares(values, s.neighbours + first * (NEIGHBOURS + 1),
                         s.weights + first * (NEIGHBOURS + 1) * FIELDS, count, squares)
    for m in range(FIELDS):
        deviance = count * (log(squares[m] + 1e-200) + 2 * logs[m]) + ORDER_PENALTY * (m > 0)
        if deviance < least:
            best, least = m, deviance
    return best


cdef bint forecast_places(const Sites* s, Py_ssize_t chain, double* values,
                          double* scratch) noexcept nogil:
    """Replace one chain's centred values by their errors. `values` has every site's. Return
    whether the model is a smooth one."""
    cdef Py_ssize_t site, first = s.starts[chain], count = s.starts[chain + 1] - first
    cdef Py_ssize_t best = likeliest_field(s, chain, values)
    cdef double usual = exp(s.log_errors[chain * FIELDS + best])
    for site in range(count):
        scratch[site] = usual * kriged_error(s, values, first + site, best)
    memcpy(values + first, scratch, count * sizeof(double))
    flatten_scales(values + first, count)
    return FIELD_MODELS[FIELDS + best] > 0
