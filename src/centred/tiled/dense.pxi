# The two quadratic passes: kernel values with row sums, then centring with the moment sums.
# The dense engine keeps the triangle between them. The stream engine shares the first.

cdef int reserve_triangle(Centred* c) noexcept nogil:
    c.triangle = allocate(panel_offset(c.padded))
    return NO_MEMORY if c.triangle == NULL else OK


cdef int centre_rows(Centred* c, KernelView* view, Team team) noexcept nogil:
    """Make a raw triangle if one is reserved, and otherwise a stream, which keeps the view."""
    cdef double* means = allocate(c.padded)
    cdef double size
    cdef int status = NO_MEMORY if means == NULL else find_row_means(view, c.triangle, means, team)
    if status == OK:
        if c.triangle != NULL:
            c.form = RAW_TRIANGLE
        else:
            c.form, c.view, c.row_squares = STREAMED, view, room_for_vector(c)
        size = max(simd.largest(means, c.padded), centre_diagonal(c, &view.scaling),
                   view.scaling.magnitude)
        # Scaled to order 1, entries can be cubed however small the kernel makes them.
        c.gain, c.noise = 1 / size if size > SMALLEST_SCALE else 1, view.scaling.noise
        set_shift(c, means, c.gain)
        set_vectors(c, &view.scaling, means, c.gain)
    release(means)
    return status


cdef void centre_stored_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef const Centred* c = <const Centred*>context
    centre_tile(c, tile, stored_tile(c.triangle, tile), sums)


cdef int centre_triangle(Centred* c, Team team) noexcept nogil:
    cdef double sums[CENTRE_SUMS]
    cdef int status = reduce_tiles(centre_stored_tile, c, c.n, 0.5, sums, CENTRE_SUMS, team)
    if status == OK:
        c.form = TRIANGLE
        record_centre_sums(c, sums)
    return status
