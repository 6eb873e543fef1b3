# Points made of some of the rows of other points.

cdef void gather_rows(const double* values, const Py_ssize_t* rows, Py_ssize_t count,
                      double* out) noexcept nogil:
    """Set out to these rows' values, with zero padding."""
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = values[rows[i]]
    clear(out + count, whole_panels(count) - count)


cdef int take_points(const Points* whole, Py_ssize_t* rows, Py_ssize_t count,
                     Points* part) noexcept nogil:
    """For a Gram matrix, `rows` is overwritten and must outlive the part."""
    cdef Source source = whole.source
    cdef Py_ssize_t i, k, depth = whole.p
    cdef double* to
    cdef const double* origin
    source.n = count
    if begin_points(part, source, whole.form) != OK:
        return NO_MEMORY
    part.exponent, part.matrix_scale = whole.exponent, whole.matrix_scale
    part.matrix_offset, part.matrix_bound = whole.matrix_offset, whole.matrix_bound
    if part.square_norms != NULL:
        gather_rows(whole.square_norms, rows, count, part.square_norms)
    if part.distance_bias != NULL:
        gather_rows(whole.distance_bias, rows, count, part.distance_bias)
    if whole.form == GRAM_MATRIX:
        for i in range(count):
            rows[i] = source_row(&source, rows[i])
        part.source.rows = rows
        return OK
    clear(part.panels.data, part.padded * part.p)
    for i in range(count):
        to, origin = point_at(part.panels, i, 0), point_at(whole.panels, rows[i], 0)
        for k in range(depth):
            to[k * PANEL] = origin[k * PANEL]
    return OK


cdef Py_ssize_t* fixed_random_rows(Py_ssize_t n, Py_ssize_t count) noexcept nogil:
    """A new list of `count` of n rows, which is the same on every call. NULL if out of memory."""
    cdef Py_ssize_t* rows = <Py_ssize_t*>allocate_bytes(count * sizeof(Py_ssize_t))
    cdef Py_ssize_t i, kept = 0
    cdef uint64_t state = 0
    for i in range(0 if rows == NULL else n):
        if random_below(&state, n - i) < count - kept:
            rows[kept] = i
            kept += 1
    return rows
