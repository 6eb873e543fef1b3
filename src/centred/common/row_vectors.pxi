# The fourth-order sums that every form of A finds in the same way.

cdef enum:
    ROW_VECTORS = 6  # s, A a1, A a2, and room for a1 a1, a1 a2 and a2 a2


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
