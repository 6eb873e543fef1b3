# The fourth-order sums, by whichever route suits the form of A.

cdef enum:
    ROW_VECTORS = 6  # s, A a1, A a2, and room for a1 a1, a1 a2 and a2 a2
    LARGEST_SQUARED_STREAM = 1024
    LARGEST_SQUARED_FACTOR = 8192


cdef int sum_row_vectors(const Centred* c, double* rows, FourthSums* out, Team team) noexcept nogil:
    """The sums that are inner products of the ROW_VECTORS, of which the first three are given."""
    cdef double gram[ROW_VECTORS * PANEL]
    cdef double* product
    cdef Panels vectors = Panels(rows, PANEL, c.stride)
    cdef Py_ssize_t k
    for k in range(3):
        product = rows + (3 + k) * c.stride
        memcpy(product, c.a2 if k == 2 else c.a1, c.padded * sizeof(double))
        simd.multiply(product, c.a1 if k == 0 else c.a2, c.padded)
    cdef int status = cross_product(vectors, ROW_VECTORS, vectors, ROW_VECTORS, c.padded, gram,
                                    team)
    out.row_square_squares = gram[0]
    out.image_squares[:] = [gram[1], gram[2]]
    out.image_products[:] = [gram[PANEL + 1], gram[PANEL + 2], gram[2 * PANEL + 2]]
    for k in range(3):
        product = gram + (3 + k) * PANEL
        out.twice_weighted_squares[k] = product[0]
        out.product_forms[2 * k], out.product_forms[2 * k + 1] = product[1], product[2]
        out.quadruples[k], out.quadruples[k + 2] = product[3], product[5]
    return status


cdef int sum_vectors_alone(Centred* c, Team team) noexcept nogil:
    cdef double* rows = allocate_zeros(ROW_VECTORS * c.stride)
    memset(&c.sums.fourth, 0, sizeof(FourthSums))
    cdef int status = NO_MEMORY if rows == NULL else sum_row_vectors(c, rows, &c.sums.fourth, team)
    release(rows)
    return status


cdef bint squares_by_tiles(const Centred* c) noexcept nogil:
    if c.form == STREAMED:
        return c.n <= LARGEST_SQUARED_STREAM
    if c.form != FACTOR:
        return True
    cdef double rank = tensor_rank(c)
    return c.n <= LARGEST_SQUARED_FACTOR and c.n * c.n / 4.0 < cube(rank) * (2 + rank / 8)


cdef int fourth_order_sums(Centred* c, Team team) noexcept nogil:
    cdef Squaring entries_only = Squaring(c, NULL, NULL, NULL, NULL, NULL)
    cdef double triple = 0
    cdef int status
    if c.flat:
        status = sum_vectors_alone(c, team)
    elif squares_by_tiles(c):
        status = square_by_tiles(c, NULL, &c.sums.fourth, &triple, team)
        if status == OK and lacks(c, THIRD_ORDER):
            adopt_triple(c, triple)
    elif c.form == FACTOR:
        status = fourth_by_tensors(c, &c.sums.fourth, team)
    else:
        status = find_entry_sums(&entries_only, &c.sums.fourth, team)
        if status == OK:
            status = estimate_cycles(c, team)
    if status == OK:
        c.sums.known |= FOURTH_ORDER
    return status
