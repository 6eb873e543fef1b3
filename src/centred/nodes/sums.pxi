# Centres the kernel between weighted nodes, and finds a variable's sums from it.

cdef double NODE_NOISE = 1e-13


cdef inline double over_rows(const Nodes* nodes, const double* a, const double* b) noexcept nogil:
    """The sum of a * b over the rows, or of `a` alone if b is NULL."""
    return simd.weighted_sum(nodes.weights, a, b, nodes.size)


cdef void begin_on_nodes(Centred* c, Py_ssize_t n) noexcept nogil:
    memset(c, 0, sizeof(Centred) - sizeof(FourthSums))
    c.form, c.n, c.noise = ON_NODES, n, NODE_NOISE


cdef void centre_nodes(Centred* c, Nodes* nodes) noexcept nogil:
    """As centre_rows and set_vectors do for rows, once the nodes are weighed."""
    cdef Py_ssize_t k, size = nodes.size
    cdef double* means = nodes.a1
    cdef double* shift = nodes.diagonal
    cdef double n = c.n, weight = a1_weight(n), top = 0
    cdef double largest = simd.node_row_sums(nodes.matrix, size, nodes.weights, means)
    cdef double gain = 1 / largest if largest > SMALLEST_SCALE else 1
    for k in range(size):
        means[k], nodes.a2[k] = means[k] * (1 / (n - 1)), nodes.matrix[k * (size + 1)]
    cdef double mean = over_rows(nodes, means, NULL) / n
    cdef double on_diagonal = over_rows(nodes, nodes.a2, NULL) / n
    c.scale = Scale(0, 1 / gain, mean + nodes.offset, on_diagonal - mean)
    for k in range(size):
        shift[k] = gain / (n - 2) * (n / 2 * mean - (n - 1) * means[k])
        nodes.a2[k] = gain * (nodes.a2[k] - on_diagonal - 2 * (means[k] - mean))
        nodes.a1[k] = gain * weight * (means[k] - mean)
        if nodes.weights[k] != 0:
            top = max(top, fabs(nodes.a1[k]), weight * fabs(nodes.a2[k]) / 2)
    if top <= weight * c.noise:
        clear(nodes.a1, 2 * size)
    simd.shift_nodes(nodes.matrix, size, gain, shift)
    for k in range(size):
        # A node of one row meets no other there, and its entry would only cost digits.
        if k >= nodes.segment_nodes and nodes.weights[k] == 1:
            nodes.matrix[k * (size + 1)] = 0
        nodes.diagonal[k] = nodes.matrix[k * (size + 1)]
    c.gain = gain


cdef void record_fourth_order(const Nodes* nodes, const double* rows, const double* pairs,
                              FourthSums* out) noexcept nogil:
    cdef Py_ssize_t k, size = nodes.size
    cdef const double* s = rows + NODE_SQUARES * size
    cdef const double* a
    cdef const double* pair
    out.fourths = over_rows(nodes, rows + NODE_FOURTHS * size, NULL)
    out.row_square_squares = over_rows(nodes, s, s)
    out.paths = over_rows(nodes, rows + NODE_PATHS * size, NULL)
    out.cycles = over_rows(nodes, rows + NODE_CYCLES * size, NULL) + out.row_square_squares
    for k in range(2):
        a = nodes.a1 + k * size
        out.weighted_cubes[k] = over_rows(nodes, a, rows + NODE_CUBES * size)
        out.weighted_triples[k] = over_rows(nodes, a, rows + NODE_TRIPLES * size)
        out.image_squares[k] = over_rows(nodes, s, rows + (NODE_A_IMAGE + k) * size)
    for k in range(3):  # a1 with a1, a1 with a2, and a2 with a2
        a, pair = nodes.a1 + k // 2 * size, pairs + k * size
        out.twice_weighted_squares[k] = over_rows(nodes, pair, s)
        out.square_forms[k] = over_rows(nodes, a, rows + (NODE_A_SQUARES + (k > 0)) * size)
        out.image_products[k] = over_rows(nodes, rows + (NODE_A_IMAGE + k // 2) * size,
                                          rows + (NODE_A_IMAGE + (k > 0)) * size)
        out.product_forms[2 * k] = over_rows(nodes, pair, rows + NODE_A_IMAGE * size)
        out.product_forms[2 * k + 1] = over_rows(nodes, pair, rows + NODE_B_IMAGE * size)
        out.quadruples[k] = over_rows(nodes, pair, pairs)
        out.quadruples[k + 2] = over_rows(nodes, pair, pairs + 2 * size)


cdef void record_node_sums(const Nodes* nodes, const double* rows, double* pairs, bint fourth,
                           Sums* out) noexcept nogil:
    cdef Py_ssize_t k, size = nodes.size
    for k in range(size):
        pairs[k], pairs[size + k] = nodes.a1[k] * nodes.a1[k], nodes.a1[k] * nodes.a2[k]
        pairs[2 * size + k] = nodes.a2[k] * nodes.a2[k]
    out.squares = over_rows(nodes, rows + NODE_SQUARES * size, NULL)
    out.cubes = over_rows(nodes, rows + NODE_CUBES * size, NULL)
    out.triple = over_rows(nodes, rows + NODE_TRIPLES * size, NULL)
    for k in range(2):
        out.weighted_squares[k] = over_rows(nodes, nodes.a1 + k * size, rows + NODE_SQUARES * size)
    for k in range(3):
        out.products[k] = over_rows(nodes, pairs + k * size, NULL)
        out.triples[k] = over_rows(nodes, pairs + k * size, nodes.a1)
        out.forms[k] = over_rows(nodes, nodes.a1 + k // 2 * size,
                                 rows + (NODE_A_IMAGE + (k > 0)) * size)
    out.triples[3] = over_rows(nodes, pairs + 2 * size, nodes.a2)
    out.known = SECOND_ORDER | THIRD_ORDER | FOURTH_ORDER * fourth
    if fourth:
        record_fourth_order(nodes, rows, pairs, &out.fourth)


cdef int sum_on_nodes(Centred* c, Nodes* nodes, bint fourth) noexcept nogil:
    cdef Py_ssize_t size = nodes.size
    cdef double* square = allocate(size * (2 * size + NODE_SUMS + 3))
    cdef double* rows = square + 2 * size * size
    cdef const double* vectors[4]
    if square == NULL:
        return NO_MEMORY
    vectors[:] = [nodes.weights, nodes.diagonal, nodes.a1, nodes.a2]
    clear(square, size * size)
    simd.weigh_columns(nodes.matrix, size, nodes.weights, square + size * size)
    simd.mix_rows(square + size * size, size, size, nodes.matrix, size, NULL, size, square)
    simd.node_powers(nodes.matrix, square, size, vectors, fourth, rows)
    record_node_sums(nodes, rows, rows + NODE_SUMS * size, fourth, &c.sums)
    release(square)
    return OK


cdef int finish_on_nodes(Centred* c, Nodes* nodes, int needs) noexcept nogil:
    """As finish_sums. NEEDS_ROWS means that A is too small a part of the kernel to interpolate."""
    cdef bint fourth = needs & FOURTH_ORDER != 0
    if c.gain == 0:
        centre_nodes(c, nodes)
    if not lacks(c, needs):
        return OK
    cdef int status = sum_on_nodes(c, nodes, fourth)
    if status != OK or c.flat:
        return status
    if nodes.segments and not c.sums.squares > (1e-3 * nodes.column.count) ** 2:
        return NEEDS_ROWS
    if sqrt(c.sums.squares) > c.noise * c.n:
        return OK
    clear(nodes.matrix, nodes.size * nodes.size)
    clear(nodes.diagonal, nodes.size)
    c.flat, c.constant = True, c.sums.products[0] + c.sums.products[2] == 0
    c.scale.spread *= not c.constant
    return sum_on_nodes(c, nodes, fourth)
