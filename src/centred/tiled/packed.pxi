# Packing keeps each A as one vector with no padding, interleaved with its neighbours', so that all
# pairs of many small variables are a plain matrix product. It stays in double precision: T_n can be
# a small difference of large sums, and single precision misses its tolerance on tied data.

cdef enum:
    PACKED_CHUNK = 96


cdef void move_to_panel(Centred* c, Py_ssize_t size, double* copy,
                        const double* panel) noexcept nogil:
    """Give up the triangle for a copy, which `interleave` is to write into this panel."""
    if c.triangle == NULL or c.flat:
        clear(copy, size)
    else:
        memcpy(copy, c.triangle, size * sizeof(double))
    release(c.triangle)
    c.form, c.triangle, c.packed = PACKED, NULL, panel


cdef void interleave(const double** triangles, Py_ssize_t n, double* out) noexcept nogil:
    """Write the strict lower entries of PANEL triangles, one entry of each in turn."""
    cdef Py_ssize_t row, i, j, lane, at
    for row from 0 <= row < n by PANEL:
        for j in range(row + PANEL):
            for i in range(max(row, j + 1), min(row + PANEL, n)):
                at = panel_offset(row) + j * PANEL + i - row
                for lane in range(PANEL):
                    out[lane] = triangles[lane][at]
                out += PANEL


cdef void add_packed_products(const double* left, Py_ssize_t left_count, const double* right,
                              Py_ssize_t right_count, Py_ssize_t n, double* products,
                              Py_ssize_t width) noexcept nogil:
    """Add half the sum of A * B for each pair from two runs of panels, to tiles of this width."""
    cdef Py_ssize_t k, row, depth = packed_depth(n)
    cdef Tile tile = Tile(0, 0, 0, left_count)
    for k from 0 <= k < depth by PACKED_CHUNK:
        for row from 0 <= row < left_count by PANEL:
            tile.row, tile.width = row, row + PANEL if left == right else whole_panels(right_count)
            simd.pair_tile(&tile, METRIC_PRODUCT,
                           Panels(<double*>left + k * PANEL, depth * PANEL, PANEL),
                           Panels(<double*>right + k * PANEL, depth * PANEL, PANEL),
                           min(<Py_ssize_t>PACKED_CHUNK, depth - k), NULL, ACCUMULATE,
                           products + row * width)
