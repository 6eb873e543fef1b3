# What is left of one variable's features once the design has adjusted them. It is built once for
# all the variable's tests under that design, and then only read.

cdef enum:
    MOST_LEADS = 3

cdef double FEATURE_WEIGHTS[SCALAR_FEATURES]  # a scalar's, as variances
FEATURE_WEIGHTS[:] = [1, 0.6, 0.3, 0.15]

cdef struct Adjusted:
    Located located  # if it is constant or determined, nothing below is set
    Tall features
    Py_ssize_t leads  # how many of the first features also meet the modulators
    double traces[2][POWERS]  # of the powers of the features' Gram matrix, and of the leads'
    double own_product  # its statistic with itself, less the diagonal


cdef int scalar_features(const Design* z, const Source* source, Tall* features, Located* found,
                         Team team) noexcept nogil:
    cdef Py_ssize_t k
    features[0] = new_tall(z.n, SCALAR_FEATURES)
    if features.data == NULL:
        return NO_MEMORY
    cdef int status = locate_column(z, source, 0, 1, features[0], found, team)
    if status == OK and found.coarse:  # averaging over ties leaves fewer, and no longer orthogonal
        for k in range(features.count):
            if column_squares(features[0], k) < 1e-20:
                clear(column_at(features[0], k), features.padded)
        status = orthonormalise(features, NULL, 0, team)
    for k in range(features.count if status == OK else 0):
        scale_values(column_at(features[0], k), sqrt(z.n * FEATURE_WEIGHTS[k]), z.n)
    return status


cdef int regress_features(const Design* z, Adjusted* r, Team team) noexcept nogil:
    cdef Tall fits = new_tall(z.n, r.leads if r.located.coarse else 0)
    cdef Py_ssize_t k
    cdef double left = 0
    if fits.data == NULL:
        return NO_MEMORY
    memcpy(fits.data, r.features.data, fits.count * fits.stride * sizeof(double))
    cdef int status = regress(z, r.features, &r.located.step, NULL, team)
    for k in range(r.features.count):
        left += column_squares(r.features, k)
    r.located.determined = left < DETERMINED_SHARE * z.n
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
    if norms == NULL:
        return NO_MEMORY
    cdef int status = (find_gram_traces(r.features, 1, r.traces[0], team) or find_gram_traces(
        columns_from(r.features, 0, r.leads), 1, r.traces[1], team
    ))
    simd.square_norms(panels_of(r.features), padded, r.features.count, norms)
    simd.multiply(norms, column_at(z.inflation, r.located.step), padded)
    r.own_product = r.traces[0][1] - simd.dot(norms, norms, padded)
    r.located.determined |= r.traces[0][0] < DETERMINED_SHARE * z.n
    release(norms)
    return status


cdef int build_adjusted(Adjusted* r, const Design* z, Source source, bint all_labels,
                        Team team) noexcept nogil:
    """From z's rows of the source. The caller releases it, even on failure."""
    cdef bint scalar = source.p == 1 and not all_labels
    cdef double* expanded = NULL
    cdef int status
    memset(r, 0, sizeof(Adjusted))
    if source.storage != DOUBLES:
        expanded = allocate(source.n)
        if expanded == NULL:
            return NO_MEMORY
        expand_source(&source, expanded)
    source.n, source.rows = z.n, z.source.rows
    status = (scalar_features(z, &source, &r.features, &r.located, team) if scalar
              else kernel_features(z, &source, all_labels, &r.features, &r.located, team))
    release(expanded)
    r.leads = min(r.features.count, 1 if scalar else <Py_ssize_t>MOST_LEADS)
    if status == OK and not r.located.constant:
        status = regress_features(z, r, team) or summarise_adjusted(z, r, team)
    return status


cdef void release_adjusted(Adjusted* r) noexcept nogil:
    if r != NULL:
        release(r.features.data)
        release(r)
