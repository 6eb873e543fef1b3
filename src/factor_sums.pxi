# A variable's sums from its centred factor G, in time linear in n.
#
# With d the squared row norms of G, c = -SHIFT and e = d - 2c,
# A = G G' - c 1' - 1 c' - diag(e). Each sum is that product multiplied out, using G' 1 = 0.
# s is A's row sums of squares without their term -2 G_i . G' c, which is summed separately.

cdef enum:
    TENSOR_ROWS = 2048

cdef struct FactorPass:
    Variable* variable
    double* matrix
    Py_ssize_t rank, first_row


cdef int row_forms_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    """Set ROW_SQUARES to the row sums of squares of G G', from the matrix G' G."""
    cdef FactorPass* job = <FactorPass*>context
    cdef Variable* v = job.variable
    cdef double buffer[TILE_SIZE + 8]
    cdef double* product = aligned(buffer)
    cdef double* forms = vector(v, ROW_SQUARES)
    cdef Panels gram = Panels(job.matrix, PANEL, whole_panels(v.rank))
    cdef Py_ssize_t row, column, count, first = index * DOT_ROWS
    cdef Tile tile
    for row from first <= row < min(first + DOT_ROWS, v.padded) by PANEL:
        clear(forms + row, PANEL)
        for column from 0 <= column < v.rank by TILE_WIDTH:
            count = min(<Py_ssize_t>TILE_WIDTH, v.rank - column)
            tile = Tile(row, column, blocks_of(count, 8) * 8, v.n)
            simd.pair_tile(&tile, METRIC_PRODUCT, v.factor, gram, v.rank, NULL, 0, product)
            simd.row_products(product, point_at(v.factor, row, column), v.stride, count,
                              forms + row)
    return OK


cdef inline Py_ssize_t slice_offset(Py_ssize_t b, Py_ssize_t rank) noexcept nogil:
    """The sum of (k + 1) * (rank - k) over k < b."""
    return b * (b + 1) * (3 * rank - 2 * b + 2) // 6


cdef int add_tensor_slice(void* context, Py_ssize_t b, Team team) noexcept nogil:
    """Add the sums of G_a G_b G_c for a <= b <= c."""
    cdef FactorPass* job = <FactorPass*>context
    cdef Variable* v = job.variable
    cdef Panels later = Panels(v.factor.data + b * v.stride, PANEL, v.stride)
    cdef CrossProduct product = CrossProduct(
        v.factor, later, b + 1, job.rank - b, v.padded, job.rank - b, False
    )
    cdef Py_ssize_t row
    for row from job.first_row <= row < min(job.first_row + TENSOR_ROWS, v.padded) by DOT_ROWS:
        add_column_dots(&product, row, later.data + row, job.matrix + slice_offset(b, job.rank))
    return OK


cdef int cubes_by_tensor(Variable* v, Py_ssize_t rank, double* cubes, Team team) noexcept nogil:
    """The off-diagonal sum of cubes of G G', for G's first `rank` columns."""
    cdef FactorPass job = FactorPass(v, allocate_zeros(slice_offset(rank, rank)), rank, 0)
    cdef double* entry = job.matrix
    cdef double* norms = vector(v, WORK)
    cdef double total = 0, on_diagonal = 0, rest
    cdef Py_ssize_t row, a, b, c
    cdef int status = OK
    if job.matrix == NULL:
        return NO_MEMORY
    for row from 0 <= row < v.padded by TENSOR_ROWS:
        job.first_row = row
        if status == OK:
            status = run_tasks(add_tensor_slice, &job, rank, 0.01 * rank * rank * rank * min(
                v.n - row, <Py_ssize_t>TENSOR_ROWS
            ), team)
    for b in range(rank):
        for a in range(b + 1):
            rest = 0
            for c in range(1, rank - b):
                rest += entry[c] * entry[c]
            # Each entry stands for all the orders of its three indices.
            total += 3 * entry[0] ** 2 + 6 * rest if a < b else entry[0] ** 2 + 3 * rest
            entry += rank - b
    release(job.matrix)
    simd.square_norms(v.factor, v.padded, rank, norms)
    simd.dots(<const double**>&norms, 1, <const double**>&norms, 1, norms, v.padded // PANEL, PANEL,
              False, &on_diagonal, 1)
    cubes[0] = total - on_diagonal
    return status


cdef void centre_factor_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef Variable* v = <Variable*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef double* entries = aligned(buffer)
    raw_tile(v, tile, entries)
    simd.centre(tile, entries, 1, vector(v, SHIFT), vector(v, A1), vector(v, A2), entries, sums)


cdef double trace_of_cube(double* gram, Py_ssize_t rank, Team team) noexcept nogil:
    cdef double buffer[TILE_SIZE + 8]
    cdef double* square = aligned(buffer)
    cdef double totals[PANEL]
    cdef Py_ssize_t row, column, count, stride = whole_panels(rank)
    cdef Panels matrix = Panels(gram, PANEL, stride)
    cdef Tile tile
    clear(totals, PANEL)
    for row from 0 <= row < rank by PANEL:
        if row > 0 and interrupted(team.interrupt):
            break
        for column from 0 <= column < rank by TILE_WIDTH:
            count = min(<Py_ssize_t>TILE_WIDTH, rank - column)
            tile = Tile(row, column, whole_panels(count), rank)
            simd.pair_tile(&tile, METRIC_PRODUCT, matrix, matrix, rank, NULL, 0, square)
            simd.row_products(square, point_at(matrix, row, column), stride, count, totals)
    return simd.total(totals, PANEL)


cdef double set_factor_squares(Variable* v, const double* gram) noexcept nogil:
    """Set the sum of A^2, and return that of G G'."""
    cdef double whole = simd.dot(gram, gram, v.rank * whole_panels(v.rank))
    v.sums.squares = whole + factor_correction(v, v, simd.dot(
        vector(v, NORMS), vector(v, NORMS), v.padded
    ))
    return whole


cdef inline double factor_correction(const Variable* x, const Variable* y,
                                     double norm_product) noexcept nogil:
    """What turns the sum of squares of Gx' Gy into the sum of A * B."""
    cdef double n = x.n
    return (x.norm_sum * y.norm_sum / (n - 1) - n * norm_product) / (n - 2)


cdef int add_entrywise_cubes(Variable* v, double lower_order, const double* residuals,
                             Team team) noexcept nogil:
    """The sum of A^3 entrywise, given all of it but the off-diagonal cubes of G G'."""
    cdef double halves[CENTRE_SUMS]
    cdef Py_ssize_t rank = v.rank
    cdef int status
    # This costs the most and matters least, so it leaves out the last columns.
    cdef double allowed = 1e-4 * v.sums.squares * sqrt(v.sums.squares) / (
        v.n * simd.largest(vector(v, ROW_SQUARES), v.padded)
    )
    while residuals != NULL and rank > 1 and residuals[rank - 1] <= allowed:
        rank -= 1
    if cube(rank) < 3.0 * v.n * (v.rank + 8):
        status = cubes_by_tensor(v, rank, &v.sums.cubes, team)
        v.sums.cubes += lower_order
    else:
        status = reduce_tiles(centre_factor_tile, v, v.n, tile_work(v), halves, CENTRE_SUMS, team)
        v.sums.cubes = 2 * halves[<int>SUM_CUBES]
    return status


cdef int third_order_sums(Variable* v, double* gram, const double* residuals,
                          Team team) noexcept nogil:
    """The sums that only the skewness needs. `residuals` is the residual trace at each rank."""
    cdef FactorPass job = FactorPass(v, gram, v.rank, 0)
    cdef Py_ssize_t width = whole_panels(v.rank)
    cdef double* projections = allocate(4 * width)  # G' times a1, a2, BIASED_DIAGONAL and SHIFT
    cdef double* shift = vector(v, SHIFT)
    cdef double n = v.n
    cdef double c_sum = -simd.total(shift, v.padded), c_squares = simd.dot(shift, shift, v.padded)
    cdef const double* rows[5]
    cdef double sums[FACTOR_SUMS]
    cdef int status
    if projections == NULL:
        return NO_MEMORY
    status = cross_product(Panels(v.vectors, PANEL, v.stride), 4, v.factor, v.rank, v.padded,
                           projections, team)
    if status == OK:
        status = run_tasks(row_forms_block, &job, blocks_of(v.padded, DOT_ROWS),
                           0.05 * n * width * width, team)
    if status != OK:
        release(projections)
        return status
    rows[:] = [vector(v, A1), vector(v, A2), shift, vector(v, NORMS), vector(v, ROW_SQUARES)]
    clear(sums, FACTOR_SUMS)
    simd.factor_row_sums(rows, n, c_sum, c_squares, v.padded, sums)

    cdef double* by_a1 = projections + A1 * width
    cdef double* by_a2 = projections + A2 * width
    cdef double* by_shift = projections + SHIFT * width
    cdef double shift_form = simd.dot(by_shift, by_shift, width), e_cubes = sums[<int>SUM_E_CUBES]
    v.sums.weighted_squares[:] = [
        sums[<int>SUM_A_S] + 2 * simd.dot(by_a1, by_shift, width),
        sums[<int>SUM_B_S] + 2 * simd.dot(by_a2, by_shift, width),
    ]
    v.sums.forms[:] = [
        simd.dot(by_a1, by_a1, width) - sums[<int>SUM_EAA],
        simd.dot(by_a1, by_a2, width) - sums[<int>SUM_EAB],
        simd.dot(by_a2, by_a2, width) - sums[<int>SUM_EBB],
    ]
    release(projections)
    v.sums.triple = (trace_of_cube(gram, v.rank, team) - 3 * (n * shift_form + sums[<int>SUM_E_S])
                     - c_sum * (2 * c_sum * c_sum + 6 * n * c_squares) - e_cubes)
    v.has_triple = True
    if v.rank > PANEL and interrupted(team.interrupt):
        return INTERRUPTED
    return add_entrywise_cubes(
        v, sums[<int>SUM_REST] + 6 * (shift_form - c_squares * c_sum) - e_cubes, residuals, team
    )
