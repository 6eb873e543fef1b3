# The features of labels: the indicators of their largest classes.
#
# Nothing tells classes of one size apart, so they are all kept or all left, as features and as
# leads. Any choice among them would depend on their names or on the order of the rows.

cdef int label_features(const Design* z, const Source* source, Tall* features, Py_ssize_t* leads,
                        Located* found) noexcept nogil:
    cdef Partition labels
    cdef double* sizes = allocate(whole_panels(z.n))
    cdef Py_ssize_t i, k, count = 0, wanted = min(max(z.n // 5, 4), <Py_ssize_t>USUAL_FEATURES)
    cdef int status = begin_partition(&labels, z.n) or (NO_MEMORY if sizes == NULL else OK)
    status = status or read_labels(source, 0, &labels) or put_commonest_first(&labels, z.n)
    features.data = NULL
    if status == OK:
        found.constant, found.coarse = labels.count in (1, z.n), True
        count_members(&labels, z.n, sizes)
        while count < labels.count and sizes[count] > 1:
            count += 1
        leads[0] = whole_ties(sizes, count, MOST_LEADS, MOST_TIED_LEADS)
        count = whole_ties(sizes, count, wanted, MOST_FEATURES)
        if count == 0 and not found.constant:
            status = rank_tied_classes(z, &labels, sizes)
            count = wanted
        if labels.count == 2:  # the second is the first's opposite
            count = leads[0] = 1
        features[0] = new_tall(z.n, count)
        status = status or (NO_MEMORY if features.data == NULL else OK)
    for k in range(count if status == OK else 0):
        fill_indicator(labels.classes, z.n, k, column_at(features[0], k))
    status = status or centre_strata(z, features[0])
    cdef double largest = 0
    for k in range(count if status == OK else 0):
        largest = max(largest, column_squares(features[0], k))
    if largest > 0:
        simd.standardise(panels_of(features[0]), z.n, count, sqrt(
            z.n / largest * (1 - 1.0 / labels.count if count > 1 else 1)
        ), False)
    release(labels.classes)
    release(sizes)
    return status


cdef int rank_tied_classes(const Design* z, Partition* labels, double* sizes) noexcept nogil:
    """Where even the largest classes are too many, those of most leverage in z come first."""
    cdef Py_ssize_t i
    cdef Partition by_key
    cdef int status = begin_partition(&by_key, labels.count)
    for i in range(z.n):
        sizes[labels.classes[i]] += 0.5 * tie_breaker(z, i) / z.n
    scale_values(sizes, -1, labels.count)
    status = status or sort_into(&by_key, sizes, labels.count)
    for i in range(labels.count if status == OK else 0):
        by_key.classes[by_key.order[i]] = <int32_t>i
    for i in range(z.n if status == OK else 0):
        labels.classes[i] = by_key.classes[labels.classes[i]]
    release(by_key.classes)
    return status
