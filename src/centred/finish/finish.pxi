# The sums that a variable still lacks, in whichever way suits the form of A.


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
        status = status or estimate_cycles(c, team)
    if status == OK:
        c.sums.known |= FOURTH_ORDER
    return status


cdef int finish_sums(Centred* c, int needs, Team team) noexcept nogil:
    """Find whichever of these groups of sums are missing. A factor starts with its third order."""
    cdef double unused
    cdef int status = OK
    if lacks(c, SECOND_ORDER):
        status = (centre_triangle(c, team) if c.form == RAW_TRIANGLE
                  else use_up_for_product(c, NULL, needs, &unused, team))
    # A triangle's fourth order gives it the triple sum for nothing, so that goes first.
    if status == OK and lacks(c, needs & FOURTH_ORDER):
        status = fourth_order_sums(c, team)
    if status == OK and lacks(c, needs & THIRD_ORDER):
        status = estimate_triple(c, team) if c.form == STREAMED else find_triple(c, team)
        c.sums.known |= THIRD_ORDER
    return status
