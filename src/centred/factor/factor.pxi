# Makes a Centred from any Factor, wherever that came from.

cdef struct FactorCentring:
    const Centred* centred
    double* column_means
    double* additive


cdef int average_column(void* context, Py_ssize_t k, Team team) noexcept nogil:
    cdef FactorCentring* job = <FactorCentring*>context
    cdef const Centred* c = job.centred
    job.column_means[k] = simd.total(c.factor.data + k * c.stride, c.padded) / c.n
    return OK


cdef int centre_factor_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef FactorCentring* job = <FactorCentring*>context
    cdef const Centred* c = job.centred
    cdef Py_ssize_t k, first = index * CHOLESKY_ROWS
    cdef Py_ssize_t rows = min(<Py_ssize_t>CHOLESKY_ROWS, c.n - first)
    cdef double* additive = job.additive + first
    cdef double* column
    cdef double mean
    for k in range(c.rank):
        column, mean = c.factor.data + k * c.stride + first, job.column_means[k]
        simd.add_scaled(column, 1, column, 0, column, -mean, rows)
        simd.add_scaled(additive, 1, additive, mean, column, mean * mean / 2, rows)
    simd.square_norms(Panels(c.factor.data + first, PANEL, c.stride), whole_panels(rows), c.rank,
                      c.row_norms + first)
    return OK


cdef int centre_columns(Centred* c, Factor* f, double* column_means, Team team) noexcept nogil:
    cdef FactorCentring centring = FactorCentring(c, column_means, f.anchor)
    return (run_tasks(average_column, &centring, c.rank, 0.1 * c.n * c.rank, team)
            or run_tasks(centre_factor_block, &centring, blocks_of(c.n, CHOLESKY_ROWS),
                         0.3 * c.n * c.rank, team))


cdef int set_factor_vectors(Centred* c, Factor* f, const Scaling* scaling) noexcept nogil:
    """From the row means that the centred factor and its anchor imply."""
    cdef double* norms = c.row_norms
    cdef double* means = f.anchor
    cdef double n = c.n, size, gain = 1
    simd.add_scaled(means, (n - 2) / (n - 1), means, -1 / (n - 1), norms,
                    simd.total(means, c.padded) / (n - 1), c.n)
    if f.truncated and tame_landmark_means(f, means) != OK:
        return NO_MEMORY
    size = max(simd.largest(norms, c.padded), centre_diagonal(c, scaling))
    if SMALLEST_SCALE < size < 1e-20:  # its cube could underflow
        gain = 1 / size
        simd.standardise(c.factor, c.n, c.rank, sqrt(gain), False)
        simd.add_scaled(norms, gain, norms, 0, norms, 0, c.n)
    c.noise = scaling.noise * max(size * gain, 1e-20)
    c.norm_sum = simd.total(norms, c.padded)
    set_shift(c, norms, -1 / (n - 1))
    set_vectors(c, scaling, means, gain)
    return OK


cdef int centre_factor(Centred* c, Factor* f, const Scaling* scaling, const Points* promised,
                       const Derived* derived, int needs, Team team) noexcept nogil:
    """Take over the factor's columns, use up its anchor, and find these groups of sums.

    If A is promised to be that of some points, and is not, the status is NO_FAITHFUL_FACTOR.
    With `derived`, the columns are centred already, and the anchor and the row norms match them.
    """
    cdef double* gram = allocate((f.rank + 1) * whole_panels(f.rank + 1))
    cdef double whole = 0
    cdef bint faithful
    c.form, c.factor, c.rank, c.truncated = FACTOR, f.columns, f.rank, f.truncated
    c.row_norms, f.columns.data = room_for_vector(c), NULL
    cdef int status = NO_MEMORY if gram == NULL else OK if derived else centre_columns(c, f, gram,
                                                                                       team)
    status = status or set_factor_vectors(c, f, scaling)
    if status == OK and derived and derived.sums:
        c.sums = derived.sums[0]
        release(gram)
        return OK
    if status == OK and c.rank > 0:
        if derived:
            memcpy(gram, derived.gram, c.rank * whole_panels(c.rank) * sizeof(double))
        else:
            status = cross_product(c.factor, c.rank, c.factor, c.rank, c.padded, gram, team)
        whole = set_factor_squares(c, gram)
    if status == OK and promised != NULL:
        # Where the diagonal or one outlier holds nearly all of G G', A is lost by cancellation.
        # That does no harm if all rows but one are equal, because A is then exactly zero.
        faithful = (c.sums.squares >= 1e-5 * whole
                    and f.residuals[c.rank] <= 1e-6 * c.scale.spread * sqrt(c.sums.squares))
        if not faithful and not has_one_odd_row(promised):
            status = NO_FAITHFUL_FACTOR
    if status == OK:
        c.sums.known = SECOND_ORDER
        if c.sums.squares <= 1e-9 * whole or whole < 1e-200:
            make_flat(c)
        elif needs & THIRD_ORDER:
            status = third_order_sums(c, gram, f.residuals if c.scale.spread == 1 else NULL,
                                      derived, team)
    release(gram)
    return status
