# A variable as the partner of columns that are held as entries, under covariates.
#
# Such a column is never regressed. The functions of z come off its partner's side of each product
# instead, which leaves the sums the same, and the column's resting rows then add nothing to them.
# For the null, the column loses only a linear fit. At the resting rows that fit is all there is, so
# their share is a quadratic form in its coefficients, whose matrices are found here once.

cdef struct Partner:
    # A row holds the factors, the linear regressors, and their inflation. The factors are the
    # features, the leads times the modulators, and last the first feature's sum over near rows.
    Py_ssize_t factors, slopes, width
    double* rows
    # Sums of the factors' outer products, times two of a row's regressors. Each stratum has those
    # with its own indicator, and all share those with two slopes.
    Py_ssize_t moment_count, side, moment_size
    double* moments
    double squares[MOST_FEATURES]  # of the features

cdef struct PartnerFill:
    const Design* z
    Partner* partner
    Tall factors


cdef Partner measure_partner(const Design* z, const Adjusted* y) noexcept nogil:
    cdef Py_ssize_t factors = y.features.count + y.leads * z.modulators.count + 1, k = z.ends[0]
    cdef Partner p
    p.factors, p.slopes, p.width = factors, k, feature_room(factors + k + 1)
    p.moment_count, p.side = z.strata.count * (1 + k) + pair_count(k), feature_room(factors)
    p.moment_size = factors * p.side
    return p


cdef inline bint can_be_partner(const Design* z, const Adjusted* y) noexcept nogil:
    cdef Partner sizes = measure_partner(z, y)
    return sizes.moment_count * sizes.moment_size <= MOST_PARTNER_MOMENTS


cdef int fill_factors(const Design* z, const Adjusted* y, Tall out, Team team) noexcept nogil:
    cdef Py_ssize_t k, count = y.features.count, modulators = z.modulators.count
    cdef const NearRows* near = NULL
    cdef double* sums = column_at(out, out.count - 1)
    cdef NearPair pair
    memcpy(out.data, y.features.data, count * out.stride * sizeof(double))
    for k in range(y.leads * modulators):
        simd.set_product(column_at(out, count + k), column_at(y.features, k // modulators),
                         column_at(z.modulators, k % modulators), out.padded)
    clear(sums, out.padded)
    if z.order_count:
        near = near_rows_of(z)
        if near == NULL:
            return NO_MEMORY
        for k in range(near.count):
            pair = near.pairs[k]
            sums[pair.first] += pair.weight * y.features.data[pair.second]
            sums[pair.second] += pair.weight * y.features.data[pair.first]
    return centre_strata(z, out) or project_out(tied_basis(z), out, team)


cdef int fill_partner_rows(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const PartnerFill* job = <const PartnerFill*>context
    cdef const Partner* p = job.partner
    cdef Py_ssize_t i, k, first = index * DOT_ROWS, end = min(first + DOT_ROWS, job.z.n)
    cdef const double* column
    clear(p.rows + first * p.width, (end - first) * p.width)
    for k in range(p.factors + p.slopes + 1):
        column = (column_at(job.factors, k) if k < p.factors
                  else column_at(job.z.basis, k - p.factors) if k < p.factors + p.slopes
                  else job.z.inflation.data)
        for i in range(first, end):
            p.rows[i * p.width + k] = column[i]
    return OK


cdef inline Tall draw_partner_rows(const Partner* p, const int32_t* rows, Py_ssize_t count,
                                   Tall room) noexcept nogil:
    """At most DOT_ROWS. The padding has no inflation, and so no weight."""
    room.padded = whole_panels(count)
    simd.transpose_rows(p.rows, p.width, rows, count, room.data, room.stride)
    clear(column_at(room, p.factors + p.slopes) + count, room.padded - count)
    return room


cdef inline void add_outer_products(Tall rows, Py_ssize_t height, Py_ssize_t width,
                                    const double* weights, double* out,
                                    Py_ssize_t side) noexcept nogil:
    """Of their first columns. If the two counts are equal, only the lower triangle is sure."""
    cdef CrossProduct job = CrossProduct(panels_of(rows), panels_of(rows), height, width,
                                         rows.padded, side, height == width)
    add_column_dots(&job, 0, weights, out)


cdef inline Py_ssize_t moment_number(const Design* z, Py_ssize_t stratum, Py_ssize_t j,
                                     Py_ssize_t k) noexcept nogil:
    """For regressors k <= j, of which 0 is the stratum's indicator."""
    if k == 0:
        return stratum * (1 + z.ends[0]) + j
    return z.strata.count * (1 + z.ends[0]) + pair_count(j - 1) + k - 1


cdef int sum_moments(void* context, Py_ssize_t j, Team team) noexcept nogil:
    """Those whose later regressor is this one."""
    cdef const PartnerFill* job = <const PartnerFill*>context
    cdef const Partner* p = job.partner
    cdef const Design* z = job.z
    cdef Tall drawn, room = new_tall(DOT_ROWS, p.width + 2)
    cdef double* own = column_at(room, p.width)
    cdef double* both = column_at(room, p.width + 1)
    cdef Py_ssize_t k, stratum, first, end = 0
    if room.data == NULL:
        return NO_MEMORY
    for stratum in range(z.strata.count):
        first, end = end, end + <Py_ssize_t>z.stratum_sizes[stratum]
        while first < end:
            drawn = draw_partner_rows(p, z.strata.order + first,
                                      min(<Py_ssize_t>DOT_ROWS, end - first), room)
            first += DOT_ROWS
            simd.set_product(own, column_at(drawn, p.factors + p.slopes),
                             column_at(drawn, p.factors + p.slopes), drawn.padded)
            if j:
                simd.multiply(own, column_at(drawn, p.factors + j - 1), drawn.padded)
            for k in range(j + 1):
                if k:
                    simd.set_product(both, own, column_at(drawn, p.factors + k - 1), drawn.padded)
                add_outer_products(drawn, p.factors, p.factors, both if k else own, p.moments
                                   + moment_number(z, stratum, j, k) * p.moment_size, p.side)
    release(room.data)
    return OK


cdef int find_partner(const Design* z, const Adjusted* y, const Partner** found,
                      Team team) noexcept nogil:
    """The first test that needs it builds it, and y then keeps it."""
    found[0] = <Partner*>published(<void**>&y.partner)
    if found[0] != NULL:
        return OK
    cdef Partner sizes = measure_partner(z, y)
    cdef Py_ssize_t k, size = sizes.moment_count * sizes.moment_size
    cdef Py_ssize_t header = whole_panels(sizeof(Partner) // 8)
    cdef Partner* p = <Partner*>allocate(header + size + z.n * sizes.width)
    cdef PartnerFill job = PartnerFill(z, p, new_tall(z.n, sizes.factors))
    cdef int status = NO_MEMORY if p == NULL or job.factors.data == NULL else OK
    if status == OK:
        p[0] = sizes
        p.moments, p.rows = <double*>p + header, <double*>p + header + size
        clear(p.moments, size)
        for k in range(y.features.count):
            p.squares[k] = column_squares(y.features, k)
    status = (status or fill_factors(z, y, job.factors, team)
              or run_tasks(fill_partner_rows, &job, blocks_of(z.n, DOT_ROWS),
                           1.0 * z.n * sizes.width, team)
              or run_tasks(sum_moments, &job, 1 + sizes.slopes,
                           0.02 * z.n * pair_count(1 + sizes.slopes) * sizes.moment_size, team))
    release(job.factors.data)
    if status != OK:
        release(p)
        return status
    for k in range(p.moment_count):
        mirror(p.moments + k * p.moment_size, p.factors, p.side)
    found[0] = <Partner*>publish(<void**>&y.partner, p)
    return OK
