# Stage 3: one variable's U-centred matrix A, its vectors, and its sums. docs/method.md defines A,
# a1 and a2. Only this folder writes a Centred. Once it has the sums that were asked for, nothing
# changes it, and any number of threads may read it.

cdef enum:
    # The forms in which A is held.
    UNFORMED = 0  # nothing yet; or nothing needed, because the rows are all equal
    RAW_TRIANGLE = 1  # raw tiles, which finish_sums or use_up_for_product will centre
    TRIANGLE = 2
    USED_UP = 3  # gone, or left in single precision for its triple sum. It has no more tiles.
    PACKED = 4  # one lane of a panel that its list holds. It has products, and no tiles.
    FACTOR = 5
    STREAMED = 6  # made from the view whenever a tile is wanted
    ON_NODES = 7  # it has only its scale and its sums here: see nodes.pxi and lanes.pxi

cdef enum:
    # The groups of sums, as bits of a mask.
    SECOND_ORDER = 1
    THIRD_ORDER = 2
    FOURTH_ORDER = 4

cdef struct FourthSums:
    # Here s is A's row sums of squares, and C is A A. Products of a1 and a2 are listed by how many
    # times a2 is in them.
    double fourths  # the sum of A^4 entrywise
    double row_square_squares  # s . s
    double paths  # the sum of C_ij A_ij^2
    double cycles  # the trace of A^4
    double weighted_cubes[2]  # the sum of a_i A_ij^3
    double weighted_triples[2]  # the sum of a_i C_ij A_ij
    double image_squares[2]  # A a . s
    double twice_weighted_squares[3]  # the sum of a_i a_i s_i
    double square_forms[3]  # the sum of a_i A_ij^2 a_j
    double image_products[3]  # A a . A a
    double product_forms[6]  # the sum of a_i a_i (A a)_i: for each first two, a1 and then a2 last
    double quadruples[5]

cdef struct Sums:
    int known  # a mask of the groups. Sums outside it mean nothing.
    # Second order
    double squares  # the sum of A^2 entrywise
    double products[3]  # the sums of a1 a1, a1 a2, a2 a2
    # Third order
    double cubes, triple  # the sum of A^3 entrywise, and the trace of A^3
    double weighted_squares[2]  # a1's and a2's inner product with A's row sums of squares
    double forms[3]  # a1'A a1, a1'A a2, a2'A a2
    double triples[4]  # the sums of a1 a1 a1, ..., a2 a2 a2
    FourthSums fourth  # last, so that it need not be cleared or copied unless it is known

cdef struct Scale:
    # The way back to K. The last three are in units of 2^unit.
    int unit
    double spread  # one unit of A, a1 and a2
    double base  # K's mean off the diagonal
    double mean  # K's mean on the diagonal, less the base: the paper's M1

cdef struct Centred:
    int form
    Py_ssize_t n, padded, stride
    bint flat  # A is zero, up to rounding
    bint constant  # and so are a1 and a2
    bint uneven_diagonal  # otherwise a2 is -2 a1 / a1_weight
    bint truncated  # A comes from a factor that was cut short
    bint unsettled  # an estimated sum missed its tolerance
    Scale scale

    # Vectors with one entry a row and zero padding, `stride` apart in one block, in this order.
    double* a1
    double* a2
    double* biased_diagonal  # what Gretton's centring adds to A, less its mean
    double* shift  # A_ij = gain * raw_ij + shift_i + shift_j
    double gain
    double noise  # the rounding in an entry of A

    # What each form holds. The rest stay NULL or zero.
    double* triangle  # RAW_TRIANGLE, TRIANGLE and USED_UP
    double* triple_scratch  # USED_UP, if the triple sum is still to come
    const double* packed  # PACKED
    Panels factor  # FACTOR: G, whose columns sum to zero, and whose G G' stands for the raw entries
    Py_ssize_t rank
    double* row_norms  # FACTOR: G's squared row norms
    double norm_sum  # and their total
    const KernelView* view  # STREAMED
    double* row_squares  # STREAMED, with the third order: A's row sums of squares

    Sums sums  # last, like its fourth order

cdef enum:
    COMMON_VECTORS = 4
    VECTOR_ROOM = 5  # with row_norms or row_squares


cdef int begin_centred(Centred* c, Py_ssize_t n) noexcept nogil:
    """The caller releases it, even on failure."""
    memset(c, 0, sizeof(Centred) - sizeof(FourthSums))
    c.n, c.padded, c.stride, c.gain = n, whole_panels(n), column_stride(n), 1
    c.a1 = allocate(VECTOR_ROOM * c.stride)
    if c.a1 == NULL:
        return NO_MEMORY
    c.a2, c.biased_diagonal, c.shift = c.a1 + c.stride, c.a1 + 2 * c.stride, c.a1 + 3 * c.stride
    return OK


cdef inline double* room_for_vector(const Centred* c) noexcept nogil:
    return c.a1 + COMMON_VECTORS * c.stride


cdef void release_centred(Centred* c) noexcept nogil:
    release(c.a1)
    release(c.triangle)
    release(c.triple_scratch)
    release(c.factor.data)
    c.a1 = c.triangle = c.triple_scratch = c.factor.data = NULL


cdef inline bint lacks(const Centred* c, int groups) noexcept nogil:
    return groups & ~c.sums.known != 0


cdef inline Py_ssize_t packed_depth(Py_ssize_t n) noexcept nogil:
    return n * (n - 1) // 2


cdef double centred_bytes(const Centred* c) noexcept nogil:
    return 8.0 * ((VECTOR_ROOM + c.rank) * c.stride
                  + (panel_offset(c.padded) if c.triangle != NULL else 0)
                  + (packed_depth(c.n) if c.form == PACKED else 0))


cdef inline double factor_tile_work(Py_ssize_t rank) noexcept nogil:
    return 0.2 + 0.05 * rank


cdef inline double tile_work(const Centred* c) noexcept nogil:
    """Rough nanoseconds to have one entry."""
    if c.form == STREAMED:
        return metric_work(&c.view.metric)
    return factor_tile_work(c.rank) if c.form == FACTOR else 0.25


cdef inline const double* uncentred_tile(const Centred* c, const Tile* tile,
                                         double* scratch) noexcept nogil:
    if c.form == FACTOR:
        simd.pair_tile(tile, METRIC_PRODUCT, c.factor, c.factor, c.rank, NULL, LOWER_ONLY, scratch)
    elif c.form == STREAMED:
        raw_tile(c.view, tile, scratch)
    else:
        return stored_tile(c.triangle, tile)
    return scratch


cdef const double* centred_tile(const Centred* c, const Tile* tile, double* scratch) noexcept nogil:
    """A tile of A, from a triangle, a factor or a stream."""
    if c.flat:
        clear(scratch, tile.width * PANEL)
    elif c.form == TRIANGLE:
        return stored_tile(c.triangle, tile)
    else:
        simd.shift_tile(tile, uncentred_tile(c, tile, scratch), c.gain, c.shift, NULL, scratch)
    return scratch


cdef inline void centre_tile(const Centred* c, const Tile* tile, double* out,
                             double* sums) noexcept nogil:
    """Make a tile of A from the raw one, and add to the CENTRE_SUMS."""
    simd.centre(tile, uncentred_tile(c, tile, out), c.gain, c.shift, c.a1, c.a2, out, sums)


cdef inline void adopt_triple(Centred* c, double triple) noexcept nogil:
    """Take the one costly third-order sum from elsewhere, such as an earlier build."""
    c.sums.triple = triple
    c.sums.known |= THIRD_ORDER
