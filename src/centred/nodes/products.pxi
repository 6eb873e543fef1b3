# The parts of Q for a variable on nodes, against another or against a factor.
#
# Each takes two steps, because the pass over the entries also weighs the nodes, and only then can
# they be centred.

cdef struct Products:
    double matrix  # the sum of A * B
    double vectors[2][2]  # of x's a1 and a2 with y's


cdef double vector_part_of(const Products* found, double n, bint biased) noexcept nogil:
    """As vector_product."""
    cdef double weight = a1_weight(n)
    if not biased:
        return found.vectors[0][0] + found.vectors[1][1]
    return (1 - 2 / n) * (found.vectors[1][1] - weight * (
        found.vectors[0][1] + found.vectors[1][0] - weight * found.vectors[0][0]
    ))


cdef inline void adopt_weights(Nodes* nodes, const double* weights) noexcept nogil:
    if not nodes.weighed:
        memcpy(nodes.weights, weights, nodes.segment_nodes * sizeof(double))
        nodes.weighed = True


cdef int weigh_nodes(Nodes* nodes, Team team) noexcept nogil:
    cdef double weights[MOST_NODES + PANEL]
    cdef Spreading job = Spreading(nodes, NULL, NULL, 0)
    cdef int status = OK if nodes.weighed else spread(&job, weights, team)
    if status == OK:
        adopt_weights(nodes, weights)
    return status


cdef inline Py_ssize_t spread_size(const Nodes* x, Py_ssize_t width) noexcept nogil:
    return x.size * (3 * width + 1)


cdef int spread_table(Nodes* x, const RowTable* table, double* sums, Team team) noexcept nogil:
    """Set the sums to P' times the table, all but the resting node's row."""
    cdef Spreading job = Spreading(x, NULL, table, table.width)
    cdef int status = spread(&job, sums, team)
    if status == OK:
        adopt_weights(x, sums + x.size * table.width)
    return status


cdef void products_with_table(const Nodes* x, const RowTable* table, double* sums,
                              Products* found) noexcept nogil:
    """A's rows sum to zero, so B counts only through its G G', less the diagonal of that."""
    cdef Py_ssize_t k, b, width = table.width
    cdef double* image = sums + x.size * width
    cdef double* row
    cdef double vectors[2]
    cdef double a2_ratio = -2 / a1_weight(table.centred.n)
    if x.rest >= 0:  # its row is what the others leave of the table's totals, all 0 but one
        row = sums + x.rest * width
        clear(row, width)
        row[width - 1] = table.centred.norm_sum
        for k in range(x.rest):
            for b in range(width):
                row[b] -= sums[k * width + b]
    memset(found, 0, sizeof(Products))
    for k in range(x.size):
        row = sums + (k + 1) * width - 3
        vectors[:] = [row[1], row[0] if table.has_a2 else a2_ratio * row[1]]
        for b in range(2):
            found.vectors[0][b] += x.a1[k] * vectors[b]
            found.vectors[1][b] += x.a2[k] * vectors[b]
        found.matrix -= x.diagonal[k] * row[2]
        row[1 - table.has_a2] = row[1] = row[2] = 0
    clear(image, x.size * width)
    simd.mix_rows(x.matrix, x.size, x.size, sums, width, NULL, x.size, image)
    found.matrix += simd.dot(sums, image, x.size * width)


cdef int cross_nodes(Nodes* x, Nodes* y, double* table, Team team) noexcept nogil:
    """Set the table to x's P' times y's P. If y has a resting node, so has x."""
    cdef Spreading job = Spreading(x, y, NULL, y.size)
    cdef double x_totals[MOST_NODES + PANEL]
    cdef double y_totals[MOST_NODES + PANEL]
    cdef Py_ssize_t k, j
    cdef double total
    # Where the other variable's entries are all its rows, the table's margins are the weights.
    cdef int status = OK if y.rest < 0 else weigh_nodes(x, team)
    if status == OK and x.rest >= 0:
        status = weigh_nodes(y, team)
    status = status or spread(&job, table, team)
    if status != OK:
        return status
    clear(y_totals, y.size)
    for k in range(x.size):
        total = 0
        for j in range(y.size):
            total += table[k * y.size + j]
            y_totals[j] += table[k * y.size + j]
        x_totals[k] = total
    adopt_weights(x, x_totals)
    adopt_weights(y, y_totals)
    for k in range(x.rest if y.rest >= 0 else 0):
        table[k * y.size + y.rest] = x.weights[k] - x_totals[k]
        y_totals[y.rest] += x.weights[k] - x_totals[k]
    for j in range(y.size if x.rest >= 0 else 0):
        table[x.rest * y.size + j] = y.weights[j] - y_totals[j]
    return OK


cdef void products_with_nodes(const Nodes* x, const Nodes* y, double* table,
                              Products* found) noexcept nogil:
    cdef Py_ssize_t k, b, size = x.size * y.size
    cdef double image
    clear(table + size, 2 * size)
    simd.mix_rows(x.matrix, x.size, x.size, table, y.size, NULL, x.size, table + size)
    simd.mix_rows(table, y.size, x.size, y.matrix, y.size, NULL, y.size, table + 2 * size)
    memset(found, 0, sizeof(Products))
    found.matrix = simd.dot(table + size, table + 2 * size, size)
    for k in range(x.size):
        found.matrix -= x.diagonal[k] * simd.weighted_sum(table + k * y.size, y.diagonal, NULL,
                                                          y.size)
        for b in range(2):
            image = simd.weighted_sum(table + k * y.size, y.a1 + b * y.size, NULL, y.size)
            found.vectors[0][b] += x.a1[k] * image
            found.vectors[1][b] += x.a2[k] * image
