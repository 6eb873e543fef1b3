# A variable's sums from its centred factor G, in time linear in n.
#
# With d the squared row norms of G, h = -shift and e = d - 2h,
# A = G G' - h 1' - 1 h' - diag(e). Each sum is that product multiplied out, using G' 1 = 0.
# s is A's row sums of squares without their term -2 G_i . G' h, which is summed separately.

cdef enum:
    TENSOR_ROWS = 2048

cdef struct Derived:
    # What a factor's maker may know of it, with no pass over its rows.
    double* gram  # G' G
    double* forms  # the row sums of squares of G G'
    double cubes  # the sum of its cubes
    const Sums* sums  # or all the sums, and then nothing else

cdef struct FactorPass:
    const Centred* centred
    double* matrix
    double* forms
    Py_ssize_t rank, first_row


cdef void find_row_forms(Panels factor, Py_ssize_t rank, const double* matrix, Py_ssize_t first,
                         Py_ssize_t end, double* forms) noexcept nogil:
    """Set forms[i] to G_i matrix G_i', for whole panels of rows. The matrix is symmetric."""
    cdef double buffer[TILE_SIZE + 8]
    cdef double* product = aligned(buffer)
    cdef Panels columns = Panels(<double*>matrix, PANEL, whole_panels(rank))
    cdef Py_ssize_t row, column, count
    cdef Tile tile
    for row from first <= row < end by PANEL:
        clear(forms + row, PANEL)
        for column from 0 <= column < rank by TILE_WIDTH:
            count = min(<Py_ssize_t>TILE_WIDTH, rank - column)
            tile = Tile(row, column, blocks_of(count, 8) * 8, end)
            simd.pair_tile(&tile, METRIC_PRODUCT, factor, columns, rank, NULL, 0, product)
            simd.row_products(product, point_at(factor, row, column), factor.depth_step, count,
                              forms + row)


cdef int row_forms_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    """Set the forms, from the matrix G' G."""
    cdef FactorPass* job = <FactorPass*>context
    cdef const Centred* c = job.centred
    find_row_forms(c.factor, c.rank, job.matrix, index * DOT_ROWS, min((index + 1) * DOT_ROWS, c.n),
                   job.forms)
    return OK


cdef inline Py_ssize_t slice_offset(Py_ssize_t b, Py_ssize_t rank) noexcept nogil:
    """The sum of (k + 1) * (rank - k) over k < b."""
    return b * (b + 1) * (3 * rank - 2 * b + 2) // 6


cdef int add_tensor_slice(void* context, Py_ssize_t b, Team team) noexcept nogil:
    """Add the sums of G_a G_b G_c for a <= b <= c."""
    cdef FactorPass* job = <FactorPass*>context
    cdef const Centred* c = job.centred
    cdef Panels later = Panels(c.factor.data + b * c.stride, PANEL, c.stride)
    cdef CrossProduct product = CrossProduct(
        c.factor, later, b + 1, job.rank - b, c.padded, job.rank - b, False
    )
    cdef Py_ssize_t row
    for row from job.first_row <= row < min(job.first_row + TENSOR_ROWS, c.padded) by DOT_ROWS:
        add_column_dots(&product, row, later.data + row, job.matrix + slice_offset(b, job.rank))
    return OK


cdef inline double sum_of_cubes(const double* values, Py_ssize_t padded) noexcept nogil:
    cdef double total = 0
    simd.dots(&values, 1, &values, 1, values, padded // PANEL, PANEL, False, &total, 1)
    return total


cdef int cubes_by_tensor(const Centred* c, Py_ssize_t rank, double* norms, double* cubes,
                         Team team) noexcept nogil:
    """The off-diagonal sum of cubes of G G', for G's first `rank` columns. `norms` is scratch."""
    cdef FactorPass job = FactorPass(c, allocate_zeros(slice_offset(rank, rank)), NULL, rank, 0)
    cdef double* entry = job.matrix
    cdef double total = 0, rest
    cdef Py_ssize_t row, a, b, k
    cdef int status = OK
    if job.matrix == NULL:
        return NO_MEMORY
    for row from 0 <= row < c.padded by TENSOR_ROWS:
        job.first_row = row
        status = status or run_tasks(add_tensor_slice, &job, rank, 0.01 * rank * rank * rank * min(
            c.n - row, <Py_ssize_t>TENSOR_ROWS
        ), team)
    for b in range(rank):
        for a in range(b + 1):
            rest = 0
            for k in range(1, rank - b):
                rest += entry[k] * entry[k]
            # Each entry stands for all the orders of its three indices.
            total += 3 * entry[0] ** 2 + 6 * rest if a < b else entry[0] ** 2 + 3 * rest
            entry += rank - b
    release(job.matrix)
    simd.square_norms(c.factor, c.padded, rank, norms)
    cubes[0] = total - sum_of_cubes(norms, c.padded)
    return status


cdef void centre_factor_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef double buffer[TILE_SIZE + 8]
    centre_tile(<const Centred*>context, tile, aligned(buffer), sums)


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


cdef double set_factor_squares(Centred* c, const double* gram) noexcept nogil:
    """Set the sum of A^2, and return that of G G'."""
    cdef double whole = simd.dot(gram, gram, c.rank * whole_panels(c.rank))
    c.sums.squares = whole + factor_correction(c, c, simd.dot(c.row_norms, c.row_norms, c.padded))
    return whole


cdef inline double factor_correction(const Centred* x, const Centred* y,
                                     double norm_product) noexcept nogil:
    """What turns the sum of squares of Gx' Gy into the sum of A * B."""
    cdef double n = x.n
    return (x.norm_sum * y.norm_sum / (n - 1) - n * norm_product) / (n - 2)


cdef int add_entrywise_cubes(Centred* c, double lower_order, const double* residuals,
                             double* forms, Team team) noexcept nogil:
    """The sum of A^3 entrywise, given all of it but the off-diagonal cubes of G G'. It uses up
    the forms."""
    cdef double halves[CENTRE_SUMS]
    cdef Py_ssize_t rank = c.rank
    cdef int status
    # This costs the most and matters least, so it leaves out the last columns.
    cdef double allowed = 1e-4 * c.sums.squares * sqrt(c.sums.squares) / (
        c.n * simd.largest(forms, c.padded)
    )
    while residuals != NULL and rank > 1 and residuals[rank - 1] <= allowed:
        rank -= 1
    if cube(rank) < 3.0 * c.n * (c.rank + 8):
        status = cubes_by_tensor(c, rank, forms, &c.sums.cubes, team)
        c.sums.cubes += lower_order
    else:
        status = reduce_tiles(centre_factor_tile, c, c.n, tile_work(c), halves, CENTRE_SUMS, team)
        c.sums.cubes = 2 * halves[<int>SUM_CUBES]
    return status


cdef int third_order_sums(Centred* c, double* gram, const double* residuals,
                          const Derived* derived, Team team) noexcept nogil:
    """The sums that only the skewness needs. `residuals` is the residual trace at each rank."""
    cdef Py_ssize_t width = whole_panels(c.rank)
    cdef double* projections = allocate(COMMON_VECTORS * width + c.padded)  # G' times each vector
    if projections == NULL:
        return NO_MEMORY
    cdef FactorPass job = FactorPass(c, gram, projections + COMMON_VECTORS * width, c.rank, 0)
    cdef double* shift = c.shift
    cdef double n = c.n
    cdef double h_sum = -simd.total(shift, c.padded), h_squares = simd.dot(shift, shift, c.padded)
    cdef const double* rows[5]
    cdef double sums[FACTOR_SUMS]
    cdef int status = cross_product(Panels(c.a1, PANEL, c.stride), COMMON_VECTORS, c.factor, c.rank,
                                    c.padded, projections, team)
    if derived:
        job.forms = derived.forms
    else:
        status = status or run_tasks(row_forms_block, &job, blocks_of(c.padded, DOT_ROWS),
                                     0.05 * n * width * width, team)
    if status != OK:
        release(projections)
        return status
    rows[:] = [c.a1, c.a2, shift, c.row_norms, job.forms]
    clear(sums, FACTOR_SUMS)
    simd.factor_row_sums(rows, n, h_sum, h_squares, c.padded, sums)

    cdef double* by_a1 = projections
    cdef double* by_a2 = projections + width
    cdef double* by_shift = projections + 3 * width
    cdef double shift_form = simd.dot(by_shift, by_shift, width), e_cubes = sums[<int>SUM_E_CUBES]
    c.sums.weighted_squares[:] = [
        sums[<int>SUM_A_S] + 2 * simd.dot(by_a1, by_shift, width),
        sums[<int>SUM_B_S] + 2 * simd.dot(by_a2, by_shift, width),
    ]
    c.sums.forms[:] = [
        simd.dot(by_a1, by_a1, width) - sums[<int>SUM_EAA],
        simd.dot(by_a1, by_a2, width) - sums[<int>SUM_EAB],
        simd.dot(by_a2, by_a2, width) - sums[<int>SUM_EBB],
    ]
    c.sums.triple = (trace_of_cube(gram, c.rank, team) - 3 * (n * shift_form + sums[<int>SUM_E_S])
                     - h_sum * (2 * h_sum * h_sum + 6 * n * h_squares) - e_cubes)
    c.sums.known |= THIRD_ORDER
    cdef double lower_order = sums[<int>SUM_REST] + 6 * (shift_form - h_squares * h_sum) - e_cubes
    if derived:
        c.sums.cubes = derived.cubes - sum_of_cubes(c.row_norms, c.padded) + lower_order
    elif c.rank > PANEL and interrupted(team.interrupt):
        status = INTERRUPTED
    else:
        status = add_entrywise_cubes(c, lower_order, residuals, job.forms, team)
    release(projections)
    return status
