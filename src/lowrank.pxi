# The low-rank engine: factorise, centre the factor, and check that it can stand in for the kernel.

cdef int tame_landmarks(Cholesky* job) noexcept nogil:
    """Pull the landmark rows of a truncated factor in to the range of the other rows.

    A landmark keeps its whole length, while in high dimension the others keep almost none of
    theirs. Left alone, those few rows would decide the test.
    """
    cdef Variable* v = job.variable
    cdef Py_ssize_t k, m, count = v.rank + 1
    cdef double* saved = allocate_zeros(count * v.rank + v.rank + count)
    cdef double* centre = saved + count * v.rank
    cdef double* lengths = centre + v.rank
    cdef double* norms = vector(v, NORMS)
    cdef double* column
    cdef double* offsets = vector(v, SHIFT)
    cdef double reach, pull
    if saved == NULL:
        return NO_MEMORY
    clear(norms, v.padded)
    for k in range(v.rank):
        column = v.factor.data + k * v.stride
        for m in range(count):
            saved[k * count + m] = column[job.landmarks[m]]
        for m in range(count):
            column[job.landmarks[m]] = 0
        centre[k] = simd.total(column, v.padded) / (v.n - v.rank - job.anchored)
        for m in range(count):
            column[job.landmarks[m]] = centre[k]
            lengths[m] += (saved[k * count + m] - centre[k]) ** 2
        simd.add_scaled(offsets, 1, column, 0, column, -centre[k], v.n)
        simd.multiply(offsets, offsets, v.padded)
        simd.add_scaled(norms, 1, norms, 1, offsets, 0, v.n)
    reach = simd.largest(norms, v.padded)
    for m in range(count):
        pull = sqrt(reach / lengths[m]) if lengths[m] > reach else 1
        for k in range(v.rank):
            v.factor.data[k * v.stride + job.landmarks[m]] = (
                centre[k] + pull * (saved[k * count + m] - centre[k])
            )
    release(saved)
    return OK


cdef void tame_landmark_means(const Cholesky* job, double* means) noexcept nogil:
    cdef Variable* v = job.variable
    cdef double* others = vector(v, SHIFT)
    cdef double lowest = INFINITY, highest = -INFINITY
    cdef Py_ssize_t i
    memcpy(others, means, v.n * sizeof(double))
    for i in range(v.rank + 1):
        others[job.landmarks[i]] = NAN
    for i in range(v.n):
        lowest, highest = fmin(lowest, others[i]), fmax(highest, others[i])
    for i in range(v.rank + 1):
        means[job.landmarks[i]] = min(max(means[job.landmarks[i]], lowest), highest)


cdef struct FactorCentring:
    Variable* variable
    double* column_means
    double* additive


cdef int average_column(void* context, Py_ssize_t k, Team team) noexcept nogil:
    cdef FactorCentring* job = <FactorCentring*>context
    cdef Variable* v = job.variable
    job.column_means[k] = simd.total(v.factor.data + k * v.stride, v.padded) / v.n
    return OK


cdef int centre_factor_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef FactorCentring* job = <FactorCentring*>context
    cdef Variable* v = job.variable
    cdef Py_ssize_t k, first = index * CHOLESKY_ROWS
    cdef Py_ssize_t rows = min(<Py_ssize_t>CHOLESKY_ROWS, v.n - first)
    cdef double* additive = job.additive + first
    cdef double* column
    cdef double mean
    for k in range(v.rank):
        column, mean = v.factor.data + k * v.stride + first, job.column_means[k]
        simd.add_scaled(column, 1, column, 0, column, -mean, rows)
        simd.add_scaled(additive, 1, additive, mean, column, mean * mean / 2, rows)
    simd.square_norms(Panels(v.factor.data + first, PANEL, v.stride), whole_panels(rows), v.rank,
                      vector(v, NORMS) + first)
    return OK


cdef int centre_factor(Cholesky* job, double* column_means, Team team) noexcept nogil:
    """Centre the factor's columns, and set the vectors from the row means that it implies."""
    cdef Variable* v = job.variable
    cdef FactorCentring centring = FactorCentring(v, column_means, job.anchor)
    cdef double* norms = vector(v, NORMS)
    cdef double* means = job.anchor
    cdef double n = v.n, scale, gain = 1
    cdef int status = run_tasks(average_column, &centring, v.rank, 0.1 * n * v.rank, team)
    if status == OK:
        status = run_tasks(centre_factor_block, &centring, blocks_of(v.n, CHOLESKY_ROWS),
                           0.3 * n * v.rank, team)
    if status != OK:
        return status
    simd.add_scaled(means, (n - 2) / (n - 1), means, -1 / (n - 1), norms,
                    simd.total(means, v.padded) / (n - 1), v.n)
    if job.truncated:
        tame_landmark_means(job, means)
    scale = max(simd.largest(norms, v.padded), centre_diagonal(v))
    if SMALLEST_SCALE < scale < 1e-20:  # its cube could underflow
        gain = 1 / scale
        simd.standardise(v.factor, v.n, v.rank, sqrt(gain), False)
        simd.add_scaled(norms, gain, norms, 0, norms, 0, v.n)
    v.noise *= max(scale * gain, 1e-20)
    v.norm_sum = simd.total(norms, v.padded)
    set_shift(v, norms, -1 / (n - 1))
    set_vectors(v, means, gain)
    return OK


cdef bint has_one_odd_row(const Variable* v) noexcept nogil:
    """Whether all points but one are the same, which makes A exactly zero."""
    cdef Py_ssize_t i, k, row, differing
    if v.points.data == NULL:
        return False
    for row in range(2):  # one of these is not the odd one
        differing = 0
        for i in range(v.n):
            for k in range(v.source.p):
                if point_at(v.points, i, k)[0] != point_at(v.points, row, k)[0]:
                    differing += 1
                    break
        if differing == 1:
            return True
    return False


cdef int sum_factor(Cholesky* job, bint with_triple, Team team) noexcept nogil:
    cdef Variable* v = job.variable
    cdef double* gram = allocate((v.rank + 1) * whole_panels(v.rank + 1))
    cdef double whole = 0, unit
    cdef bint faithful
    cdef int status = NO_MEMORY if gram == NULL else centre_factor(job, gram, team)
    if status == OK and v.rank > 0:
        status = cross_product(v.factor, v.rank, v.factor, v.rank, v.padded, gram, team)
        whole = set_factor_squares(v, gram)
    unit = v.spread
    if status == OK and job.priority == NULL:  # a capped factor promises no tolerance
        # Where the diagonal or one outlier holds nearly all of G G', A is lost by cancellation.
        faithful = (v.sums.squares >= 1e-5 * whole
                    and job.residuals[v.rank] <= 1e-6 * unit * sqrt(v.sums.squares))
        if not faithful and not has_one_odd_row(v):
            status = NO_FAITHFUL_FACTOR
    if status == OK:
        v.summed, v.truncated = True, job.truncated
        if v.sums.squares <= 1e-9 * whole or whole < 1e-200:
            make_flat(v)
        elif with_triple:
            status = third_order_sums(v, gram, job.residuals if unit == 1 else NULL, team)
    release(gram)
    return status


cdef int build_factor(Variable* v, Py_ssize_t limit, bint capped, double tolerance,
                      bint with_triple, Team team) noexcept nogil:
    """On RANK_TOO_HIGH or NO_FAITHFUL_FACTOR, the variable is left fit for another engine."""
    cdef Variable before = v[0]
    cdef Py_ssize_t slots = MOST_PIVOTS * blocks_of(v.n, CHOLESKY_ROWS)
    cdef Cholesky job
    cdef int status
    memset(&job, 0, sizeof(Cholesky))
    job.variable, job.residual, job.anchor = v, vector(v, ROW_SQUARES), vector(v, WORK)
    job.priority = vector(v, BIASED_DIAGONAL) if capped else NULL
    job.residuals = <double*>allocate_bytes(16 * (limit + 1) + slots * sizeof(PivotSums))
    if job.residuals == NULL:
        return NO_MEMORY
    job.block_sums = <PivotSums*>(job.residuals + limit + 1)
    job.landmarks = <Py_ssize_t*>(job.block_sums + slots)
    status = factorise(&job, limit, tolerance, team)
    if status == OK and job.truncated:
        status = tame_landmarks(&job) if capped else RANK_TOO_HIGH
    elif status == OK and v.source.kernel == PRECOMPUTED:
        status = check_definite(&job, tolerance, team)
    if status == OK:
        status = sum_factor(&job, with_triple, team)
    release(job.residuals)
    if status == RANK_TOO_HIGH or status == NO_FAITHFUL_FACTOR:
        release(v.factor.data)
        v[0] = before
        if has_distance_bias(v):
            simd.add_scaled(vector(v, NORMS), -0.5, vector(v, DIAGONAL), 0, vector(v, DIAGONAL), 0,
                            v.n)
    return status
