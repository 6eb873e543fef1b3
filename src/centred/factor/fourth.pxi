# The fourth-order sums from a factor, in time linear in n.
#
# A = W - diag(e), where W = G G' + shift 1' + 1 shift' and e is W's diagonal. Two more columns give
# W = U L U', where L is the identity with its first entry negated. Sums of matrix products then
# follow from the small matrices U' diag(w) U. Sums of entrywise products need Z, whose columns are
# the products of two columns of U. They cost the most and matter least, so they leave out U's last
# columns.

cdef enum:
    BLOCK_STEP = DOT_ROWS + 8
    WEIGHTINGS = 4  # w is 1, a1, a2 or e
    MOST_TENSOR_RANK = 48
    MOST_QUARTIC_RANK = 24

cdef struct Tensors:
    const Centred* centred
    double balance  # makes the two added columns of one size
    Py_ssize_t rank, width  # of U, and that in whole panels
    Py_ssize_t tensor_rank, quartic_rank  # the columns that Z' U and Z' Z keep
    # Where each part starts in `sums`, after the WEIGHTINGS small matrices
    Py_ssize_t projections, tensors, quartic, size
    double* sums
    const double* square  # L U' U L, so that W W = U square U'
    double* rows  # the ROW_VECTORS

cdef enum:
    # What the diagonal takes off, summed over rows. v is the diagonal of W W, and A and B stand for
    # a1 and a2. A small e comes from the columns that a tensor keeps.
    E4, E2_V, A_EV, B_EV, AA_E2, AB_E2, BB_E2
    SMALL_E4, SMALL_E2_V, E_SMALL_E3, A_SMALL_E3, B_SMALL_E3
    DIAGONAL_SUMS = 16


cdef inline Py_ssize_t pair_count(Py_ssize_t rank) noexcept nogil:
    return rank * (rank + 1) // 2


cdef Py_ssize_t tensor_rank(const Centred* c) noexcept nogil:
    """How many columns of U the entrywise sums need. Their share of the cumulant falls as 1 / n."""
    cdef Py_ssize_t rank = c.rank
    cdef const double* column
    cdef double dropped = 0, widest = simd.largest(c.row_norms, c.padded)
    cdef double allowed = 1e-3 * max(1.0, c.n / 1e3) * c.sums.squares / (c.n * widest)
    while rank > 1:
        column = c.factor.data + (rank - 1) * c.stride
        dropped += simd.dot(column, column, c.padded)
        if dropped > allowed:
            break
        rank -= 1
    return rank + 2


cdef Py_ssize_t load_block(const Tensors* job, Py_ssize_t first, double* block) noexcept nogil:
    """Copy U's rows from `first` on, followed by a column for e. Return the padded count."""
    cdef const Centred* c = job.centred
    cdef Py_ssize_t k, count = min(<Py_ssize_t>DOT_ROWS, c.n - first)
    cdef const double* shift = c.shift + first
    cdef double gain = job.balance * sqrt(0.5), offset = sqrt(0.5) / job.balance
    simd.add_scaled(block, gain, shift, 0, shift, -offset, count)
    simd.add_scaled(block + BLOCK_STEP, gain, shift, 0, shift, offset, count)
    for k in range(c.rank):
        memcpy(block + (2 + k) * BLOCK_STEP, c.factor.data + k * c.stride + first,
               whole_panels(count) * sizeof(double))
    simd.add_scaled(block + job.rank * BLOCK_STEP, 1, c.row_norms + first, 2, shift, 0, count)
    return whole_panels(count)


cdef inline Panels block_columns(double* block) noexcept nogil:
    return Panels(block, PANEL, BLOCK_STEP)


cdef void add_block_tensors(const Tensors* job, Py_ssize_t first, double* block,
                            double* sums) noexcept nogil:
    cdef const Centred* c = job.centred
    cdef Py_ssize_t a, b, k, padded = load_block(job, first, block), kept = job.tensor_rank
    cdef Py_ssize_t pairs = pair_count(kept), quartic = pair_count(job.quartic_rank)
    cdef double* z = block + (job.rank + 1) * BLOCK_STEP
    cdef double* column = z
    cdef const double* weights[WEIGHTINGS]
    weights[:] = [NULL, c.a1 + first, c.a2 + first, block + job.rank * BLOCK_STEP]
    for b in range(kept):
        for a in range(b + 1):
            memcpy(column, block + a * BLOCK_STEP, padded * sizeof(double))
            simd.multiply(column, block + b * BLOCK_STEP, padded)
            column += BLOCK_STEP
    cdef Panels u = block_columns(block), products = block_columns(z)
    cdef CrossProduct small = CrossProduct(u, u, job.rank, job.rank, padded, job.width, True)
    cdef CrossProduct tensor = CrossProduct(u, products, kept, pairs, padded, pairs, False)
    for k in range(WEIGHTINGS):
        add_column_dots(&small, 0, weights[k], sums + k * job.rank * job.width)
        add_column_dots(&tensor, 0, weights[k], sums + job.tensors + k * kept * pairs)
    tensor = CrossProduct(products, products, quartic, quartic, padded, quartic, True)
    add_column_dots(&tensor, 0, NULL, sums + job.quartic)
    tensor = CrossProduct(Panels(c.a1 + first, PANEL, c.stride), u, 2, job.rank, padded, job.width,
                          False)
    add_column_dots(&tensor, 0, NULL, sums + job.projections)


cdef inline double leading_diagonal(const double* block, const double* norms,
                                    Py_ssize_t i) noexcept nogil:
    """W's diagonal from some leading columns of U, given their squared row norms."""
    return norms[i] - 2 * block[i] * block[i]


cdef void add_block_rows(const Tensors* job, Py_ssize_t first, double* block,
                         double* sums) noexcept nogil:
    """Fill in these rows of s, A a1 and A a2, and add to the DIAGONAL_SUMS."""
    cdef const Centred* c = job.centred
    cdef Py_ssize_t i, k, padded = load_block(job, first, block)
    cdef const double* diagonal = block + job.rank * BLOCK_STEP
    cdef double* kept = block + (job.rank + 1) * BLOCK_STEP
    cdef double* fewer = kept + BLOCK_STEP
    cdef double* s = job.rows + first
    cdef double* image
    cdef double e, v, a, b, small, weight
    find_row_forms(block_columns(block), job.rank, job.square, 0, padded, s)
    for k in range(2):
        image = s + (1 + k) * c.stride
        memcpy(image, (c.a2 if k else c.a1) + first, padded * sizeof(double))
        simd.multiply(image, diagonal, padded)
        for i in range(job.rank):
            weight = job.sums[job.projections + k * job.width + i]
            simd.add_scaled(image, 1 if i else -1, image, weight if i else -weight,
                            block + i * BLOCK_STEP, 0, padded)
    simd.square_norms(block_columns(block), padded, job.tensor_rank, kept)
    simd.square_norms(block_columns(block), padded, job.quartic_rank, fewer)
    for i in range(padded):
        e, v, a, b = diagonal[i], s[i], c.a1[first + i], c.a2[first + i]
        s[i] -= e * e
        small = leading_diagonal(block, kept, i)
        sums[<int>E4] += (e * e) ** 2
        sums[<int>E2_V] += e * e * v
        sums[<int>SMALL_E4] += (leading_diagonal(block, fewer, i) ** 2) ** 2
        sums[<int>SMALL_E2_V] += small * small * v
        sums[<int>E_SMALL_E3] += e * cube(small)
        sums[<int>A_SMALL_E3] += a * cube(small)
        sums[<int>B_SMALL_E3] += b * cube(small)
        sums[<int>A_EV] += a * e * (v - e * e)
        sums[<int>B_EV] += b * e * (v - e * e)
        sums[<int>AA_E2] += a * a * e * e
        sums[<int>AB_E2] += a * b * e * e
        sums[<int>BB_E2] += b * b * e * e


cdef int sum_tensor_blocks(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                           Team team) noexcept nogil:
    """The first pass, or the second once `square` is known."""
    cdef const Tensors* job = <const Tensors*>context
    cdef Py_ssize_t number, blocks = blocks_of(job.centred.n, DOT_ROWS)
    cdef double* block = allocate((job.rank + 1 + pair_count(job.tensor_rank)) * BLOCK_STEP)
    cdef int status = NO_MEMORY if block == NULL else OK
    for number in range(blocks * slot // slots, blocks * (slot + 1) // slots):
        if status == OK and blocks > 1 and interrupted(team.interrupt):
            status = INTERRUPTED
        if status == OK and job.square == NULL:
            add_block_tensors(job, number * DOT_ROWS, block, sums)
        elif status == OK:
            add_block_rows(job, number * DOT_ROWS, block, sums)
    release(block)
    return status


cdef void copy_signed(const Tensors* job, const double* matrix, bint both_sides,
                      double* out) noexcept nogil:
    """Set out to the matrix times L, or to L times that."""
    cdef Py_ssize_t a
    memcpy(out, matrix, job.rank * job.width * sizeof(double))
    for a in range(job.rank):
        out[a * job.width] *= -1
        if both_sides:
            out[a] *= -1


cdef void pair_weights(Py_ssize_t rank, double* out) noexcept nogil:
    """W^2 entrywise is Z diag(these) Z'."""
    cdef Py_ssize_t a, b
    for b in range(rank):
        for a in range(b + 1):
            out[pair_count(b) + a] = 1 if a == b else 2 if a > 0 else -2


cdef double weighted_dot(const double* a, const double* b, const double* weights,
                         Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(count):
        total += a[k] * b[k] * weights[k]
    return total


cdef void set_entrywise_sums(const Tensors* job, const double* diagonal, double* weights,
                             FourthSums* out) noexcept nogil:
    cdef Py_ssize_t a, b, k, kept = job.tensor_rank, pairs = pair_count(kept)
    cdef Py_ssize_t quartic = pair_count(job.quartic_rank)
    cdef const double* tensor = job.sums + job.tensors
    cdef const double* row
    cdef double cubes[WEIGHTINGS]
    pair_weights(kept, weights)
    out.fourths, out.paths = -diagonal[<int>SMALL_E4], -diagonal[<int>SMALL_E2_V]
    for a in range(quartic):
        row = job.sums + job.quartic + a * quartic
        out.fourths += weights[a] * (
            2 * weighted_dot(row, row, weights, a) + weights[a] * row[a] ** 2
        )
    clear(cubes, WEIGHTINGS)
    for a in range(kept):
        row = tensor + a * pairs
        for k in range(1, WEIGHTINGS):
            cubes[k] += (1 if a else -1) * weighted_dot(row, row + k * kept * pairs, weights, pairs)
        for b in range(a + 1):
            out.paths += (1 if a == b else 2) * job.square[a * job.width + b] * weighted_dot(
                row, tensor + b * pairs, weights, pairs
            )
    out.paths -= 2 * (cubes[3] - diagonal[<int>E_SMALL_E3])
    out.weighted_cubes[:] = [
        cubes[1] - diagonal[<int>A_SMALL_E3], cubes[2] - diagonal[<int>B_SMALL_E3]
    ]


cdef int set_product_sums(const Tensors* job, const double* diagonal, double* scratch,
                          FourthSums* out, Team team) noexcept nogil:
    """`scratch` has room for two small matrices."""
    cdef Py_ssize_t size = job.rank * job.width
    cdef double* plain = job.sums
    cdef const double* by_a1 = plain + size
    cdef const double* by_a2 = plain + 2 * size
    cdef const double* by_e = plain + 3 * size
    cdef double* third = scratch + size  # W W W = U third U'
    copy_signed(job, plain, False, scratch)
    cdef int status = cross_product(Panels(plain, PANEL, job.width), job.rank,
                                    Panels(scratch, PANEL, job.width), job.rank, job.width, third,
                                    team)
    memcpy(scratch, third, size * sizeof(double))
    copy_signed(job, scratch, True, third)
    cdef double whole = simd.dot(third, scratch, size)
    copy_signed(job, by_e, True, scratch)
    out.cycles = (whole - 4 * simd.dot(third, by_e, size)
                  + 2 * simd.dot(scratch, by_e, size) + 4 * diagonal[<int>E2_V]
                  - 3 * diagonal[<int>E4])
    simd.add_scaled(third, 1, third, -1, scratch, 0, size)
    out.weighted_triples[:] = [
        simd.dot(third, by_a1, size) - 2 * diagonal[<int>A_EV],
        simd.dot(third, by_a2, size) - 2 * diagonal[<int>B_EV],
    ]
    copy_signed(job, by_a1, True, scratch)
    copy_signed(job, by_a2, True, third)
    out.square_forms[:] = [
        simd.dot(scratch, by_a1, size) - diagonal[<int>AA_E2],
        simd.dot(scratch, by_a2, size) - diagonal[<int>AB_E2],
        simd.dot(third, by_a2, size) - diagonal[<int>BB_E2],
    ]
    return status


cdef Tensors plan_tensors(const Centred* c) noexcept nogil:
    cdef Tensors job
    job.centred, job.square, job.sums, job.rows = c, NULL, NULL, NULL
    job.balance = 1 / sqrt(max(sqrt(simd.dot(c.shift, c.shift, c.padded) / c.n), 1e-100))
    job.rank, job.width = c.rank + 2, whole_panels(c.rank + 2)
    job.tensor_rank = min(tensor_rank(c), <Py_ssize_t>MOST_TENSOR_RANK)
    job.quartic_rank = min(job.tensor_rank, <Py_ssize_t>MOST_QUARTIC_RANK)
    job.projections = WEIGHTINGS * job.rank * job.width
    job.tensors = job.projections + 2 * job.width
    job.quartic = job.tensors + WEIGHTINGS * job.tensor_rank * pair_count(job.tensor_rank)
    job.size = whole_panels(job.quartic + pair_count(job.quartic_rank) ** 2)
    return job


cdef int fourth_by_tensors(const Centred* c, FourthSums* out, Team team) noexcept nogil:
    cdef Tensors job = plan_tensors(c)
    cdef Py_ssize_t k, size = job.rank * job.width
    cdef Py_ssize_t slots = slots_for(c.n, job.size)
    cdef double diagonal[DIAGONAL_SUMS]
    job.sums = allocate(job.size + 3 * size + ROW_VECTORS * c.stride)
    if job.sums == NULL:
        return NO_MEMORY
    cdef double* square = job.sums + job.size
    job.rows = square + 3 * size
    cdef int status = reduce_slots(sum_tensor_blocks, &job, slots, 0.05 * c.n * job.size, job.sums,
                                   job.size, team)
    if status == OK:
        for k in range(WEIGHTINGS):
            mirror(job.sums + k * size, job.rank, job.width)
        copy_signed(&job, job.sums, True, square)
        job.square = square
        status = reduce_slots(sum_tensor_blocks, &job, slots, 0.05 * c.n * size, diagonal,
                              DIAGONAL_SUMS, team)
    if status == OK:
        set_entrywise_sums(&job, diagonal, square + size, out)
        status = set_product_sums(&job, diagonal, square + size, out, team)
    status = status or sum_row_vectors(c, job.rows, out, team)
    release(job.sums)
    return status
