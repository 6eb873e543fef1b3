# A column as a table of its distinct values' features and a list of entries, under clusters alone
# or covariates alone.
#
# The other variable sums to zero in each cluster or stratum. So the resting value's features may
# come off every row, and only a sparse column's own entries are ever read.

cdef void list_byte_entries(Adjusted* r, const Source* source, double* values) noexcept nogil:
    """The commonest value rests, and the others are given less it."""
    cdef int32_t sizes[4][256]
    cdef uint8_t* copy = <uint8_t*>r.entry_classes
    cdef uint8_t order = 128 * (source.storage == SIGNED_BYTES)
    cdef Py_ssize_t i, count = 0, rest = 0
    memset(sizes, 0, sizeof(sizes))
    for i in range(source.n):
        copy[i] = source.data[i * source.row_stride] ^ order
        sizes[i & 3][copy[i]] += 1
    for i in range(256):
        sizes[0][i] += sizes[1][i] + sizes[2][i] + sizes[3][i]
        rest = i if sizes[0][i] > sizes[0][rest] else rest
    for i in range(source.n):
        r.entry_rows[count] = <int32_t>i
        count += copy[i] != rest
    for i in range(count):
        values[i] = copy[r.entry_rows[i]] - rest
    r.entries = count


cdef int list_entries(Adjusted* r, const Source* source, double* values) noexcept nogil:
    cdef const double* stored = <const double*>source.data
    cdef Py_ssize_t i
    if source.storage == DOUBLES:
        r.entries = source.n
        return read_values(source, 0, values)
    r.entry_rows = r.entry_classes + (source.stored if source.storage == NON_ZEROS else source.n)
    if source.storage != NON_ZEROS:
        list_byte_entries(r, source, values)
    for i in range(source.stored if source.storage == NON_ZEROS else 0):
        if not isfinite(stored[i]):
            return NOT_FINITE
        values[r.entries], r.entry_rows[r.entries] = stored[i], source.stored_rows[i]
        r.entries += stored[i] != 0
    clear(values + r.entries, whole_panels(r.entries) - r.entries)
    return OK


cdef Py_ssize_t classify_entries(Adjusted* r, Py_ssize_t n, const double* values, Ranks own,
                                 Ranks classes) noexcept nogil:
    """Give each class its rank among all n rows, and return how many there are. The zeros of a
    sparse column come last."""
    cdef Py_ssize_t i, below, count = 0, negative = 0, zeros = n - r.entries
    for i in range(r.entries if zeros else 0):
        negative += values[i] < 0
    for i in range(r.entries):
        if own.copies[i]:
            below = i + zeros * (i >= negative)
            classes.smaller[count], classes.copies[below] = <int32_t>below, own.copies[i]
            own.copies[i], count = <int32_t>count, count + 1
    for i in range(r.entries):
        r.entry_classes[i] = own.copies[own.smaller[i]]
    if zeros:
        classes.smaller[count], classes.copies[negative] = <int32_t>negative, <int32_t>zeros
    return count + (zeros > 0)


cdef int tabulate_features(Adjusted* r, const Design* z, Ranks classes, Py_ssize_t count, int view,
                           double* squares, Team team) noexcept nogil:
    cdef Tall table = new_tall(count, features_in(view, z.n) + 1)
    cdef double* roots = column_at(table, table.count - 1)
    cdef Py_ssize_t c, k, pairs = 0, size
    if table.data == NULL:
        return NO_MEMORY
    table.count -= 1
    clear(roots, table.padded)
    for c in range(count):
        size = classes.copies[classes.smaller[c]]
        roots[c], pairs = 1 if size == 1 else sqrt(size), pairs + size * (size - 1)
    r.located.coarse = pairs / (z.n * (z.n - 1.0)) > MOST_EQUAL_PAIRS
    look_up_ranks(z, classes, count, view, table)
    for k in range(table.count):
        simd.multiply(column_at(table, k), roots, table.padded)
    cdef int status = weigh_features(z, &table, count, view, r.located.coarse, team)
    for c in range(count if count < z.n else 0):
        roots[c] = 1 / roots[c]
    for k in range(table.count):
        squares[k] = column_squares(table, k)
        simd.multiply(column_at(table, k), roots, table.padded)
    r.features.count = table.count
    status = status or lay_by_row(table, count, r)
    release(table.data)
    return status


cdef int tabulate_ranks(Adjusted* r, const Design* z, Ranks own, double* squares) noexcept nogil:
    """The same table for the wide view of a column with no ties, where each rank is a class."""
    cdef double scales[SCALAR_FEATURES]
    cdef const double* below = z.rank_sums + 1
    cdef Py_ssize_t i, k
    r.features.count = r.row_width = SCALAR_FEATURES
    r.by_row = allocate(z.n * SCALAR_FEATURES)
    if r.by_row == NULL:
        return NO_MEMORY
    for k in range(SCALAR_FEATURES):
        squares[k] = z.n * FEATURE_WEIGHTS[k]
        scales[k] = sqrt(squares[k])
    memcpy(r.entry_classes, own.smaller, z.n * sizeof(int32_t))
    for i in range(z.n):
        for k in range(SCALAR_FEATURES):
            r.by_row[i * r.row_width + k] = (below[<int>RANK_COLUMNS + k] - below[k]) * scales[k]
        below += RANK_COLUMNS
    return OK


cdef void set_rest_apart(Adjusted* r, Py_ssize_t n, Py_ssize_t count, double* rest) noexcept nogil:
    cdef Py_ssize_t i, k, width = r.row_width
    for k in range(width):
        rest[k] = r.by_row[(count - 1) * width + k] if r.entries < n else 0
    for i in range(count if r.entries < n else 0):
        for k in range(width):
            r.by_row[i * width + k] -= rest[k]


cdef int sum_entries(Adjusted* r, const Design* z, const double* rest, Team team) noexcept nogil:
    """Find the clusters' sums, and the traces of what varies within them."""
    cdef const Clusters* c = &z.clusters
    cdef Py_ssize_t k, g, width = r.row_width, clusters = c.rows.count
    cdef double* sums = allocate_zeros(clusters * width + 2 * PANEL * NARROW_FEATURES)
    cdef double* gram = sums + clusters * width
    cdef Tall scaled = new_tall(clusters, r.features.count)
    cdef double* means
    cdef double* weighted
    if sums == NULL or scaled.data == NULL:
        release(sums)
        release(scaled.data)
        return NO_MEMORY
    simd.unit_moments(r.by_row, width, r.entry_classes, r.entry_rows, c.rows.classes, c.weights,
                      r.entries, sums, gram)
    for k in range(r.features.count):
        means, weighted = column_at(r.between.means, k), column_at(scaled, k)
        for g in range(clusters):
            means[g] = sums[g * width + k] + c.sizes[g] * rest[k]
            weighted[g] = sums[g * width + k] * c.weights[g] * c.inverse_roots[g]
        clear(means + clusters, scaled.padded - clusters)
        clear(weighted + clusters, scaled.padded - clusters)
    cdef int status = column_products(scaled, scaled, gram + PANEL * width, team)
    simd.add_scaled(gram, 1, gram, -1, gram + PANEL * width, 0, PANEL * r.features.count)
    status = status or find_traces(gram, r.features.count, r.traces[0], team)
    release(sums)
    release(scaled.data)
    return status


cdef int adjust_entries(Adjusted* r, const Design* z, Source source, int view,
                        Team team) noexcept nogil:
    """As build_adjusted, for a scalar that meets a variable built by that."""
    cdef Py_ssize_t count = 0, most = source.stored if source.storage == NON_ZEROS else source.n
    cdef double* values = allocate(whole_panels(most) + 1)
    cdef Ranks own = Ranks(NULL, NULL), classes = Ranks(allocate_indices(most + 1 + z.n), NULL)
    cdef double squares[NARROW_FEATURES]
    cdef double rest[NARROW_FEATURES]
    memset(r, 0, sizeof(Adjusted))
    r.entry_classes, classes.copies = allocate_indices(2 * most + 1), classes.smaller + most + 1
    r.between.means = new_tall(z.clusters.rows.count, NARROW_FEATURES)
    cdef int status = (OK if values and classes.smaller and r.entry_classes and r.between.means.data
                       else NO_MEMORY)
    status = status or list_entries(r, &source, values)
    if status == OK and r.entries:
        status = find_ranks(values, r.entries, &own)
    if status == OK and view == WIDE and r.entries == z.n and not share_of_equal_pairs(own, z.n):
        count, status = z.n, tabulate_ranks(r, z, own, squares)
    elif status == OK and r.entries:
        count = classify_entries(r, z.n, values, own, classes)
        status = tabulate_features(r, z, classes, count, view, squares, team) if count > 1 else OK
    r.located.constant, r.is_scalar, r.leads = count < 2, True, 1
    if status == OK and count > 1:
        set_rest_apart(r, z.n, count, rest)
    if status == OK and count > 1 and z.clusters.rows.count:
        status = sum_entries(r, z, rest, team)
        r.between.means.count, r.own_product = r.features.count, r.traces[0][1]
        r.varies_within = r.traces[0][0] > FORESEEN_SHARE * z.n
        status = status or standardise_means(z, squares, &r.between, team)
    release(values)
    release(own.smaller)
    release(classes.smaller)
    return status
