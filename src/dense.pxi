# The two quadratic passes: kernel values with row sums, then centring with the moment sums.
# The dense engine keeps the triangle between them. The stream engine shares the first.

cdef double FAINT = 1e-100  # row means under this may have lost entries to the floor of exp


cdef void add_row_sums(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef Variable* v = <Variable*>context
    cdef double buffer[TILE_SIZE + 8]
    cdef double* scratch = aligned(buffer)
    simd.transform(tile, &v.profile, metric_tile(v, tile, scratch),
                   scratch if v.triangle == NULL else stored_tile(v, tile), sums)


cdef int find_row_means(Variable* v, double* means, Team team) noexcept nogil:
    cdef int status = reduce_tiles(add_row_sums, v, v.n, tile_work(v), means, v.padded, team)
    v.holds_distances = False
    if status == OK:
        simd.add_scaled(means, 1.0 / (v.n - 1), means, 0, means, 0, v.n)
    return status


cdef int brighten(Variable* v, double* means, Team team) noexcept nogil:
    """Start again with the kernel scaled so that the nearest pair gets 1."""
    cdef Selected nearest
    cdef int status = select_distance(v, smallest_rank, &nearest, team)
    if status != OK:
        return status
    v.profile.shift = v.profile.rate * (
        nearest.value / 2 if v.source.kernel == GAUSSIAN else sqrt(nearest.value)
    )
    v.amplitude = exp2(-v.profile.shift)
    if v.profile.shift > 1e12:  # no digit of the exponent is left: K is the identity
        clear(means, v.padded)
        return OK
    return find_row_means(v, means, team)


cdef int centre_rows(Variable* v, Team team) noexcept nogil:
    cdef double* means = vector(v, WORK)
    cdef double scale
    cdef int status = find_row_means(v, means, team)
    if (status == OK and has_bandwidth(&v.source) and v.profile.offset == 0
            and simd.largest(means, v.padded) < FAINT):
        status = brighten(v, means, team)
    if status != OK:
        return status
    scale = max(simd.largest(means, v.padded), centre_diagonal(v), v.magnitude)
    # Scaled to order 1, entries can be cubed however small the kernel makes them.
    v.gain = 1 / scale if scale > SMALLEST_SCALE else 1
    set_shift(v, means, v.gain)
    set_vectors(v, means, v.gain)
    return OK


cdef void centre_stored_tile(void* context, const Tile* tile, double* sums) noexcept nogil:
    cdef Variable* v = <Variable*>context
    cdef double* entries = stored_tile(v, tile)
    simd.centre(tile, entries, v.gain, vector(v, SHIFT), vector(v, A1), vector(v, A2), entries,
                sums)


cdef int centre_triangle(Variable* v, Team team) noexcept nogil:
    cdef double sums[CENTRE_SUMS]
    cdef int status = reduce_tiles(centre_stored_tile, v, v.n, 0.5, sums, CENTRE_SUMS, team)
    if status == OK:
        record_centre_sums(v, sums)
    return status
