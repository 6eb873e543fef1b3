# What is left of one variable's features once the design has adjusted them. It is built once for
# all the variable's tests under that design, and then only read.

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
    bint is_scalar
    double* inflation  # of its own last regression
    double fitted  # how many terms that had
    int32_t* carriers  # of a column that rests at one value in most rows, the other rows
    Py_ssize_t carrier_count
    void* partner  # its Partner, once a column of entries has met it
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
            or weigh_features(z, features, z.n, view, found.coarse and not found.ordinal, team))


cdef int regress_features(const Design* z, Adjusted* r, Team team) noexcept nogil:
    cdef Tall fits = new_tall(z.n, r.leads * (r.located.coarse and not r.located.ordinal))
    cdef Py_ssize_t k
    if fits.data == NULL:
        return NO_MEMORY
    memcpy(fits.data, r.features.data, fits.count * fits.stride * sizeof(double))
    cdef int status = regress(z, r.features, &r.located.step, NULL, team)
    r.located.determined = sum_of_squares(r.features) < DETERMINED_SHARE * z.n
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
    r.inflation, r.fitted = allocate(padded), z.ends[r.located.step]
    if norms == NULL or r.inflation == NULL:
        release(norms)
        return NO_MEMORY
    memcpy(r.inflation, column_at(z.inflation, r.located.step), padded * sizeof(double))
    cdef int status = (find_gram_traces(r.features, 1, r.traces[0], team) or find_gram_traces(
        columns_from(r.features, 0, r.leads), 1, r.traces[1], team
    ))
    simd.square_norms(panels_of(r.features), padded, r.features.count, norms)
    simd.multiply(norms, r.inflation, padded)
    r.own_product = r.traces[0][1] - simd.dot(norms, norms, padded)
    r.located.determined |= r.traces[0][0] < DETERMINED_SHARE * z.n
    release(norms)
    return status


cdef int find_features(Adjusted* r, const Design* z, const Source* source, bint all_labels,
                       int view, Team team) noexcept nogil:
    """Less what the covariates explain."""
    cdef int status
    release(r.features.data)
    memset(&r.located, 0, sizeof(Located))
    r.is_scalar = source.p == 1 and not all_labels
    if all_labels:
        status = label_features(z, source, &r.features, &r.leads, &r.located)
    elif r.is_scalar:
        status, r.leads = scalar_features(z, source, view, &r.features, &r.located, team), 1
    else:
        status = kernel_features(z, source, view, &r.features, &r.located, team)
        r.leads = MOST_LEADS
    r.leads = min(r.features.count, r.leads)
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


cdef void release_features(Adjusted* r) noexcept nogil:
    release(r.features.data)
    release(r.between.means.data)
    release(r.by_row)
    release(r.inflation)
    release(r.carriers)
    release(r.partner)
    release(r.entry_classes)


cdef void release_adjusted(Adjusted* r) noexcept nogil:
    if r != NULL:
        release_features(r)
        release(r)
