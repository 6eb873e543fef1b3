# Every variable of one list against every variable of another, as a blocked matrix product.

cdef enum:
    GRID_GROUP = 96
    GRID_WIDTH = 16  # a register block's tiles at this width fit the first-level cache

cdef struct Grid:
    Variable** xs
    Variable** ys
    Py_ssize_t x_count, y_count, group
    bint symmetric
    const Settings* plan
    unsigned char* reasons  # a matrix of each pair's reasons to resample
    Py_ssize_t field_count
    const Py_ssize_t* offsets  # in an Outcome, of the doubles that are wanted
    double* out  # a matrix for each of them and then for each part's log p-value
    # NULL, or a matrix that marks the only pairs to test: if symmetric, in its lower triangle
    const unsigned char* wanted

cdef struct Group:
    Py_ssize_t first, count
    Py_ssize_t places[GRID_GROUP]
    Variable* members[GRID_GROUP]
    const double* rows[GRID_GROUP]
    Py_ssize_t unfactored  # how many, listed first, have no factor

cdef struct GroupPair:
    Group left, right
    bint same
    double* products
    double* vector_parts
    double* scratch


cdef void fill_group(Group* group, Variable** variables, Py_ssize_t first,
                     Py_ssize_t end) noexcept nogil:
    """Variables with missing values are not built, and are left for tests of their own."""
    cdef Py_ssize_t k
    cdef const Centred* c
    cdef int factored
    group.first, group.count = first, 0
    for factored in range(2):
        group.unfactored = group.count
        for k in range(first, end):
            c = &variables[k].centred
            if variables[k].built and factored == (c.form == FACTOR or c.flat):
                group.places[group.count], group.members[group.count] = k, variables[k]
                group.count += 1


cdef void point_to_tiles(Group* group, Py_ssize_t count, const Tile* tile,
                         double* scratch) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        group.rows[k] = centred_tile(&group.members[k].centred, tile,
                                     scratch + k * (GRID_WIDTH * PANEL + 8))


cdef int add_tile_products(GroupPair* job, Team team) noexcept nogil:
    """Half the sum of A * B, for the pairs that are not of two factors."""
    cdef Group* left = &job.left
    cdef Group* right = &job.left if job.same else &job.right
    cdef Py_ssize_t row, column, panels, n = left.members[0].centred.n
    cdef Py_ssize_t left_count = left.count if right.unfactored else left.unfactored
    cdef Py_ssize_t right_count = right.count if left.unfactored else right.unfactored
    cdef Tile tile
    for row from 0 <= row < n by PANEL:
        if interrupted(team.interrupt):
            return INTERRUPTED
        for column from 0 <= column < row + PANEL by GRID_WIDTH:
            panels = min(<Py_ssize_t>GRID_WIDTH, row + PANEL - column)
            tile = Tile(row, column, panels, n)
            point_to_tiles(left, left_count, &tile, job.scratch)
            if not job.same:
                point_to_tiles(right, right_count, &tile,
                               job.scratch + GRID_GROUP * (GRID_WIDTH * PANEL + 8))
            simd.dots(left.rows, left.unfactored, right.rows,
                      left.unfactored if job.same else right_count, NULL, panels, PANEL, job.same,
                      job.products, GRID_GROUP)
            simd.dots(left.rows + left.unfactored, left_count - left.unfactored, right.rows,
                      right.unfactored, NULL, panels, PANEL, False,
                      job.products + left.unfactored * GRID_GROUP, GRID_GROUP)
    return OK


cdef void add_vector_products(GroupPair* job, Py_ssize_t vector) noexcept nogil:
    """Of a1, a2 or the biased diagonal, which are numbered from 0."""
    cdef Py_ssize_t start = vector * job.left.members[0].centred.stride
    cdef Py_ssize_t k, row, padded = job.left.members[0].centred.padded
    for row from 0 <= row < padded by DOT_ROWS:
        for k in range(job.left.count):
            job.left.rows[k] = job.left.members[k].centred.a1 + start + row
        for k in range(job.right.count):
            job.right.rows[k] = job.right.members[k].centred.a1 + start + row
        simd.dots(job.left.rows, job.left.count, job.right.rows, job.right.count, NULL,
                  min(<Py_ssize_t>DOT_ROWS, padded - row) // PANEL, PANEL, job.same,
                  job.vector_parts, GRID_GROUP)


cdef inline void store_in_grid(Grid* grid, Py_ssize_t field, Py_ssize_t mirrored, Py_ssize_t i,
                               Py_ssize_t j, double value) noexcept nogil:
    grid.out[(field * grid.x_count + i) * grid.y_count + j] = value
    if grid.symmetric:
        grid.out[(mirrored * grid.x_count + j) * grid.y_count + i] = value


cdef void record_in_grid(Grid* grid, Py_ssize_t i, Py_ssize_t j, const Outcome* out,
                         int reasons) noexcept nogil:
    cdef Py_ssize_t field
    if reasons:
        grid.reasons[i * grid.y_count + j] = reasons
        if grid.symmetric:
            grid.reasons[j * grid.y_count + i] = reasons
    for field in range(grid.field_count):
        store_in_grid(grid, field, field, i, j, (<double*>(<char*>out + grid.offsets[field]))[0])


cdef int conclude_by_parts(Grid* grid, Py_ssize_t i, Py_ssize_t j, const BandProducts* by_row,
                           Py_ssize_t a, Py_ssize_t b, Team team) noexcept nogil:
    """A pair with anything to report beside its fields is left for a test of its own."""
    cdef Py_ssize_t row, fitted = 0
    cdef PairTest test
    cdef PartList found
    cdef Outcome out
    cdef PartOutcome parts[MOST_PARTS]
    cdef int status = OK
    test.plan, test.pair[:], test.own[:] = grid.plan, [grid.xs[i], grid.ys[j]], [False, False]
    list_parts(&test, &found)
    for row in range(adaptive_parts(grid.plan)):
        parts[row].log_pvalue = 0
        if status == OK and found.of_row[row] == fitted:
            status = fit_part(&test, grid.plan, found.parts + fitted, by_row[row].matrices[a][b],
                              by_row[row].vectors[a][b], team).status
            fitted += 1
    if status != OK:
        return status
    conclude_parts(&test, &found, &out, parts)
    record_in_grid(grid, i, j, &out, TO_REFINE * (out.flags | reasons_of(grid.plan, &out) > 0))
    for row in range(adaptive_parts(grid.plan)):
        store_in_grid(grid, grid.field_count + row, grid.field_count + part_rows[row].mirror, i, j,
                      parts[row].log_pvalue)
    return OK


cdef int test_by_parts(Grid* grid, const GroupPair* job, Py_ssize_t top, Py_ssize_t first,
                       Py_ssize_t size, Team team) noexcept nogil:
    """For up to `size` members of each group, from these on."""
    cdef BandProducts by_row[MOST_PARTS]
    cdef Band bands[2]
    cdef Variable* view
    cdef Py_ssize_t row, a, b
    cdef int side, status = INTERRUPTED if interrupted(team.interrupt) else OK
    bands[0].count = min(size, job.left.count - top)
    bands[1].count = min(size, job.right.count - first)
    for row in range(adaptive_parts(grid.plan)):
        for side in range(2):
            for a in range(bands[side].count):
                view = side_of_part(job.right.members[first + a] if side
                                    else job.left.members[top + a], row, side)
                bands[side].members[a] = NULL if view == NULL else &view.centred
        status = status or band_products(bands, bands + 1, &job.left.members[0].centred,
                                         grid.plan.method.traits & BIASED != 0, by_row + row, team)
    for a in range(bands[0].count):
        for b in range(a + 1 if job.same and top == first else bands[1].count):
            status = status or conclude_by_parts(grid, job.left.places[top + a],
                                                 job.right.places[first + b], by_row, a, b, team)
    return status


cdef int conclude_pair(Grid* grid, const GroupPair* job, Py_ssize_t a, Py_ssize_t b,
                       Team team) noexcept nogil:
    cdef Variable* x = job.left.members[a]
    cdef Variable* y = job.right.members[b]
    cdef Py_ssize_t row, column, i = job.left.places[a], j = job.right.places[b]
    cdef double product = 2 * job.products[a * GRID_GROUP + b]
    cdef double vector_part = job.vector_parts[a * GRID_GROUP + b]
    cdef Fit fit
    cdef Outcome out
    cdef int status = OK
    if grid.plan.pairing == PACKED_ROUTE:
        row, column = (max(i, j), min(i, j)) if job.same else (i, j)
        product = 2 * point_at(Panels(job.products, GRID_GROUP * PANEL, PANEL),
                               row - job.left.first, column - job.right.first)[0]
    elif a >= job.left.unfactored and b >= job.right.unfactored:
        status = INTERRUPTED if interrupted(team.interrupt) else matrix_product(
            &x.centred, &y.centred, &product, team
        )
    if grid.wanted != NULL:
        vector_part = vector_product(&x.centred, &y.centred, grid.plan.method.traits & BIASED)
    elif grid.plan.method.traits & BIASED:
        vector_part *= 1 - 2.0 / x.centred.n
    if status == OK:
        status = find_outcome(x, y, grid.plan, product, vector_part, &fit, &out).status
    if status == OK:
        record_in_grid(grid, i, j, &out, reasons_of(grid.plan, &out))
    return status


cdef inline bint is_wanted(const Grid* grid, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    if grid.symmetric and i < j:
        i, j = j, i
    return grid.wanted == NULL or grid.wanted[i * grid.y_count + j]


cdef bint any_wanted(const Grid* grid, Py_ssize_t top, Py_ssize_t rows,
                     Py_ssize_t left) noexcept nogil:
    """In these rows of one group's columns."""
    cdef Py_ssize_t i, width = min(grid.group, grid.y_count - left)
    if grid.wanted == NULL:
        return True
    for i in range(top, min(top + rows, grid.x_count)):
        if memchr(grid.wanted + i * grid.y_count + left, True, width) != NULL:
            return True
    return False


cdef int test_groups(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Grid* grid = <Grid*>context
    cdef Py_ssize_t a, b, band, columns = blocks_of(grid.y_count, grid.group)
    cdef Py_ssize_t top = index // columns * grid.group, left = index % columns * grid.group
    cdef GroupPair job
    cdef bint busy[GRID_GROUP]
    cdef bint by_parts = grid.plan.traits & ADAPTIVE != 0
    cdef int status = OK
    if not any_wanted(grid, top, grid.group, left):
        return OK
    fill_group(&job.left, grid.xs, top, min(top + grid.group, grid.x_count))
    fill_group(&job.right, grid.ys, left, min(left + grid.group, grid.y_count))
    if (grid.symmetric and left > top) or job.left.count == 0 or job.right.count == 0:
        return OK
    job.same = grid.symmetric and left == top
    job.products = allocate(2 * GRID_GROUP * (GRID_GROUP + GRID_WIDTH * PANEL + 8))
    if job.products == NULL:
        return NO_MEMORY
    job.vector_parts = job.products + GRID_GROUP * GRID_GROUP
    job.scratch = job.vector_parts + GRID_GROUP * GRID_GROUP
    clear(job.products, 2 * GRID_GROUP * GRID_GROUP)
    if grid.plan.pairing == PACKED_ROUTE:
        add_packed_products(grid.xs[top].centred.packed, min(grid.group, grid.x_count - top),
                            grid.ys[left].centred.packed, min(grid.group, grid.y_count - left),
                            job.left.members[0].centred.n, job.products, GRID_GROUP)
    elif (job.left.unfactored or job.right.unfactored) and not by_parts:
        status = add_tile_products(&job, team)
    for a in range(3 if grid.wanted == NULL and not by_parts else 0):
        if (a == 2) == (grid.plan.traits & BIASED != 0):
            add_vector_products(&job, a)
    for a in range(job.left.count):
        busy[a] = job.same or any_wanted(grid, job.left.places[a], 1, left) != 0
    # Adaptive pairs go a band at a time, unless few are wanted, or their matrices are whole.
    cdef Py_ssize_t size = BAND if by_parts and grid.wanted == NULL and not (
        job.left.unfactored or job.right.unfactored
    ) else 1, width = max(size, 4)  # a few factors stay in cache while the rest pass
    for band from 0 <= band < job.right.count by width:
        for a from 0 <= a < job.left.count by size:
            for b from band <= b < busy[a] * min(band + width,
                                                 a + 1 if job.same else job.right.count) by size:
                if status == OK and is_wanted(grid, job.left.places[a], job.right.places[b]):
                    status = (test_by_parts(grid, &job, a, b, size, team) if by_parts
                              else conclude_pair(grid, &job, a, b, team))
    release(job.products)
    return status


cdef int run_grid(Grid* grid, Py_ssize_t n, Team team) noexcept nogil:
    cdef double pairs = <double>grid.x_count * grid.y_count
    # A pair's bits do not depend on its group, so groups may shrink to give every thread some.
    grid.group = GRID_GROUP
    cdef Py_ssize_t least = 3 * PANEL if grid.plan.pairing == PACKED_ROUTE else 12
    while grid.group > least and pairs / grid.group / grid.group < CHUNKS_A_THREAD * team.threads:
        grid.group //= 2
    return run_tasks(
        test_groups, grid,
        blocks_of(grid.x_count, grid.group) * blocks_of(grid.y_count, grid.group),
        pairs * (100 + 0.02 * n * n), team
    )
