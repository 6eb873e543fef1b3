# The features of a vector or a curve, with any labels beside it: a kernel's leading directions.

cdef enum:
    MOST_COORDINATES = 32
    MOST_LANDMARKS = 64
    USUAL_FEATURES = 24
    MOST_FEATURES = 48  # of labels whose classes are tied in size
    MOST_LEADS = 3
    MOST_TIED_LEADS = 8

cdef double LEAST_FEATURE_SHARE = 0.02  # of the leading feature's variance
cdef double LEAST_PIVOT = 0.01
cdef double NARROWING = 6  # of the bandwidth's square, in the narrow view

cdef struct Locating:
    const Design* z
    const Source* source
    Tall coordinates
    Located* found


cdef int locate_coordinate(void* context, Py_ssize_t k, Team team) noexcept nogil:
    cdef const Locating* job = <const Locating*>context
    cdef int status = locate_column(job.z, job.source, k, SCORES,
                                    columns_from(job.coordinates, k, 1), job.found + k, team)
    if status == OK:
        divide_by_std(column_at(job.coordinates, k), job.z.n)
    return status


cdef int locate_vector(const Design* z, const Source* source, Tall coordinates, Located* found,
                       Team team) noexcept nogil:
    cdef Py_ssize_t k, count = coordinates.count
    cdef Locating job = Locating(z, source, coordinates,
                                 <Located*>allocate_bytes((count + 1) * sizeof(Located)))
    if job.found == NULL:
        return NO_MEMORY
    cdef int status = run_tasks(locate_coordinate, &job, count, 100.0 * z.n * count, team)
    for k in range(count if status == OK else 0):
        found.constant &= job.found[k].constant
        found.coarse |= job.found[k].coarse
        found.strained |= job.found[k].strained
        found.smooth |= job.found[k].smooth
        found.step = max(found.step, job.found[k].step)
        found.terms = max(found.terms, job.found[k].terms)
    release(job.found)
    return status


cdef int note_outlier(Tall m, Py_ssize_t n, bint* outlying) noexcept nogil:
    cdef double* squares = allocate(m.padded)
    if squares == NULL:
        return NO_MEMORY
    simd.square_norms(panels_of(m), m.padded, m.count, squares)
    cdef double largest = simd.largest(squares, m.padded)
    outlying[0] = largest > FURTHEST_CURVE * FURTHEST_CURVE * quickselect(squares, n, 3 * n // 4)
    release(squares)
    return OK


cdef int locate_curves(const Design* z, const Source* source, Tall* coordinates, Located* found,
                       Team team) noexcept nogil:
    """Their points share a unit, so they are neither ranked nor scaled one by one. But least
    squares spreads an outlying curve over all the residuals, and only ranks are safe from that,
    or from a drift over time."""
    cdef Py_ssize_t k
    cdef double largest = 0, squares = 0
    cdef double* values
    cdef int exponent, status = OK
    cdef bint outlying = False
    for k in range(coordinates.count):
        values = column_at(coordinates[0], k)
        if read_values(source, k, values) != OK:
            return NOT_FINITE
        simd.add_scaled(values, 0.5, values, 0, values, -0.5 * values[0], z.n)
        largest = max(largest, simd.largest(values, coordinates.padded))
    frexp(largest, &exponent)
    simd.standardise(panels_of(coordinates[0]), z.n, coordinates.count,
                     ldexp(1, min(-exponent, 1022)), True)
    found.constant = largest == 0
    for k in range(coordinates.count):
        squares += column_squares(coordinates[0], k)
    status = note_outlier(coordinates[0], z.n, &outlying)
    if status == OK and z.has_covariates and not outlying:
        status = regress(z, coordinates[0], &found.step, NULL, team)
        for k in range(coordinates.count):
            if column_squares(coordinates[0], k) * coordinates.count < DETERMINED_SHARE * squares:
                clear(column_at(coordinates[0], k), coordinates.padded)
            simd.multiply(column_at(coordinates[0], k), column_at(z.inflation, found.step),
                          coordinates.padded)
        status = status or note_outlier(coordinates[0], z.n, &outlying)
    if status == OK and (outlying or z.sites.timed):
        found.step = 0
        return locate_vector(z, source, coordinates[0], found, team)
    return status


cdef int read_labels(const Source* source, Py_ssize_t first, Partition* labels) noexcept nogil:
    """The classes of rows that are equal in all columns from this one on."""
    cdef Partition own
    cdef Py_ssize_t k, n = source.n
    cdef double* values = allocate(whole_panels(n))
    cdef int status = begin_partition(&own, n) or (NO_MEMORY if values == NULL else OK)
    for k in range(first, source.p):
        status = (status or read_values(source, k, values) or sort_into(&own, values, n)
                  or split_by(labels, &own, n, n))
    release(own.classes)
    release(values)
    return status


cdef double rank_landmarks(const Design* z, Tall coordinates, const Partition* labels,
                           double* scratch, double* priority) noexcept nogil:
    """Central rows of large classes describe the data best. Return the bandwidth's square."""
    cdef Py_ssize_t i, n = z.n
    simd.square_norms(panels_of(coordinates), coordinates.padded, coordinates.count, priority)
    memcpy(scratch, priority, n * sizeof(double))
    cdef double typical = max(quickselect(scratch, n, n // 2),
                              simd.total(priority, coordinates.padded) / (4 * n), 1e-200)
    count_members(labels, n, scratch)
    for i in range(n):
        priority[i] = (scratch[labels.classes[i]] - 1) / (1 + priority[i] / typical)
        priority[i] *= 1 + 1e-6 * tie_breaker(z, i)
    return typical


cdef int factor_kernel(const Design* z, Tall coordinates, const Partition* labels, double narrowing,
                       Tall* factor, Team team) noexcept nogil:
    """A pivoted Cholesky factor of the Gaussian kernel, which is zero between unequal labels."""
    cdef double* left = allocate(2 * factor.padded)
    cdef double* priority = left + factor.padded
    cdef double weights[MOST_LANDMARKS]
    cdef double* column
    cdef Py_ssize_t i, k, pivot, rank = 0, n = z.n
    cdef double best, scale
    cdef int status = OK
    if left == NULL:
        return NO_MEMORY
    cdef double square = rank_landmarks(z, coordinates, labels, left, priority)
    cdef Profile profile = Profile(SHAPE_GAUSSIAN, narrowing / (log(2) * square), 0, 0)
    for i in range(n):
        left[i] = 1
    while rank < factor.count and status == OK:
        pivot, best = -1, 0
        for i in range(n):
            if left[i] * priority[i] > best and left[i] > LEAST_PIVOT:
                pivot, best = i, left[i] * priority[i]
        if pivot < 0:
            break
        column, scale = column_at(factor[0], rank), 1 / sqrt(left[pivot])
        simd.point_column(METRIC_DIFFERENCE, panels_of(coordinates), coordinates.count, pivot, 0,
                          factor.padded, column)
        simd.map(&profile, column, factor.padded)
        for i in range(n if labels.count > 1 else 0):
            column[i] *= labels.classes[i] == labels.classes[pivot]
        for k in range(rank):
            weights[k] = column_at(factor[0], k)[pivot]
        status = combine(columns_from(factor[0], 0, rank), weights, 0, COMBINE_SUBTRACT,
                         columns_from(factor[0], rank, 1), team)
        scale_values(column, scale, n)
        for i in range(n):
            left[i] -= column[i] * column[i]
        rank += 1
    factor.count = rank
    release(left)
    return status


cdef int shorten_factor(const Design* z, Tall* factor, Team team) noexcept nogil:
    """To its leading directions within the strata. The first gets a variance of 1."""
    cdef Py_ssize_t k, count = 0, most = min(max(z.n // 5, 4), <Py_ssize_t>USUAL_FEATURES)
    cdef int status = centre_strata(z, factor[0])
    status = status or keep_leading_directions(factor, most, NULL, team)
    cdef double leading = column_squares(factor[0], 0) if status == OK and factor.count else 0
    for k in range(factor.count if leading > 0 else 0):
        if column_squares(factor[0], k) > LEAST_FEATURE_SHARE * leading:
            move_column(factor[0], k, count)
            scale_values(column_at(factor[0], count), sqrt(z.n / leading), z.n)
            count += 1
    factor.count = count
    return status


cdef int shorten_coordinates(const Design* z, Tall* coordinates, Team team) noexcept nogil:
    """A row's key follows from the rank of its norm, which no order of the columns changes."""
    cdef double* keys = allocate(coordinates.padded)
    cdef Ranks ranks = Ranks(NULL, NULL)
    cdef Py_ssize_t i
    if keys == NULL:
        return NO_MEMORY
    simd.square_norms(panels_of(coordinates[0]), coordinates.padded, coordinates.count, keys)
    for i in range(z.n):
        keys[i] *= 1 + tie_breaker(z, i)
    cdef int status = find_ranks(keys, z.n, &ranks)
    for i in range(z.n if status == OK else 0):
        keys[i] = <int64_t>ranks.smaller[i] * ranks.smaller[i] % 1000003
    status = status or keep_leading_directions(coordinates, MOST_COORDINATES, keys, team)
    release(ranks.smaller)
    release(keys)
    return status


cdef int kernel_features(const Design* z, const Source* source, int view, Tall* features,
                         Located* found, Team team) noexcept nogil:
    """The caller releases the features, even on failure."""
    cdef Py_ssize_t numbers = source.p - (source.layout == LABELLED)
    cdef Tall coordinates = new_tall(z.n, numbers)
    cdef Partition labels
    cdef int status = begin_partition(&labels, z.n)
    features[0] = new_tall(z.n, min(z.n // 2, <Py_ssize_t>MOST_LANDMARKS))
    found.constant = True
    if features.data == NULL or coordinates.data == NULL:
        status = NO_MEMORY
    status = status or read_labels(source, numbers, &labels)
    if status == OK and source.layout == CURVE and numbers:
        status = locate_curves(z, source, &coordinates, found, team)
    elif status == OK:
        status = locate_vector(z, source, coordinates, found, team)
    found.constant = labels.count == z.n or (found.constant and labels.count == 1)
    found.coarse |= labels.count > 1
    if status == OK and numbers > MOST_COORDINATES:
        status = shorten_coordinates(z, &coordinates, team)
    status = (status or factor_kernel(z, coordinates, &labels, 1 if view == WIDE else NARROWING,
                                      features, team)
              or shorten_factor(z, features, team))
    release(coordinates.data)
    release(labels.classes)
    return status
