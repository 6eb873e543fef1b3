# Reads the user's array: checks it, takes out offsets and units, and packs it into panels.

cdef enum:
    LOAD_COLUMNS = 256
    # Points that are only ever differenced are scaled this far up, so that an enormous outlier
    # does not make the other rows' squared distances underflow.
    HEADROOM = 400

cdef struct Loading:
    Points* points
    double largest  # magnitude in any column
    double scale


cdef void find_origin(const Points* points, Py_ssize_t first, Py_ssize_t count,
                      double* origin) noexcept nogil:
    """Half of a value from each column: differences of halves cannot overflow."""
    cdef const Source* source = &points.source
    cdef Py_ssize_t i, k
    cdef double value
    if points.form == LABEL_ROWS:
        clear(origin, count)
        return
    for k in range(count):
        origin[k] = 0.5 * source_value(source, 0, first + k)
    if points.form == SHIFTED_ROWS:
        # Subtracting the value nearest zero removes an offset, yet costs no other row a digit.
        for i in range(1, source.n):
            for k in range(count):
                value = 0.5 * source_value(source, i, first + k)
                origin[k] = value if fabs(value) < fabs(origin[k]) else origin[k]


cdef int copy_columns(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Loading* job = <Loading*>context
    cdef Points* points = job.points
    cdef const Source* source = &points.source
    cdef Py_ssize_t row, i, rows, first = index * LOAD_COLUMNS
    cdef Py_ssize_t count = min(<Py_ssize_t>LOAD_COLUMNS, source.p - first)
    cdef double origin[LOAD_COLUMNS]
    cdef ptrdiff_t offsets[PANEL]
    cdef double largest = 0, panel_largest
    find_origin(points, first, count, origin)
    for row from 0 <= row < points.n by PANEL:
        rows = min(<Py_ssize_t>PANEL, points.n - row)
        for i in range(PANEL):
            offsets[i] = source_row(source, row + i if i < rows else row) * source.row_stride
        panel_largest = simd.load_rows(
            source.data + first * source.column_stride, offsets, rows, source.column_stride,
            count, origin, 1 if points.form == LABEL_ROWS else 0.5,
            point_at(points.panels, row, first)
        )
        if isnan(panel_largest):
            return NOT_FINITE
        largest = max(largest, panel_largest)
    atomic_maximum(&job.largest, largest)
    return OK


cdef int standardise_columns(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Loading* job = <Loading*>context
    cdef Points* points = job.points
    cdef Py_ssize_t first = index * LOAD_COLUMNS
    cdef Panels columns = points.panels
    columns.data += first * PANEL
    simd.standardise(columns, points.n, min(<Py_ssize_t>LOAD_COLUMNS, points.p - first), job.scale,
                     points.form == CENTRED_ROWS)
    return OK


cdef int load_rows(Points* points, Team team) noexcept nogil:
    cdef Py_ssize_t p = points.p, chunks = blocks_of(p, LOAD_COLUMNS)
    cdef bint centred = points.form == CENTRED_ROWS
    cdef Loading job = Loading(points, 0, 1)
    cdef int exponent, status = run_tasks(copy_columns, &job, chunks, 1.0 * points.n * p, team)
    points.all_equal = job.largest == 0
    if status != OK or points.all_equal or points.form == LABEL_ROWS:
        return status
    frexp(job.largest, &exponent)
    exponent = min((0 if centred else HEADROOM) - exponent, 1022)
    job.scale = ldexp(1, exponent)
    points.exponent = 1 - exponent
    status = run_tasks(standardise_columns, &job, chunks, 0.5 * points.n * p, team)
    if centred:
        simd.square_norms(points.panels, points.padded, p, points.square_norms)
    if points.distance_bias != NULL:
        simd.add_scaled(points.distance_bias, -0.5, points.square_norms, 0, points.square_norms, 0,
                        points.n)
    return status


cdef int inspect_matrix(Points* points, Team team) noexcept nogil:
    """Check a Gram matrix, and choose the scale and offset with which it is read."""
    cdef const Source* source = &points.source
    cdef double* diagonal = points.square_norms
    cdef double lowest = INFINITY, highest = -INFINITY, mismatch = 0, poison = 0
    cdef double value, mirrored, largest
    cdef Py_ssize_t top, left, i, j
    clear(diagonal, points.padded)
    for top from 0 <= top < points.n by STRIP_ROWS:
        if interrupted(team.interrupt):
            return INTERRUPTED
        for left from 0 <= left < top + 1 by STRIP_ROWS:
            for i in range(top, min(top + STRIP_ROWS, points.n)):
                for j in range(left, min(left + STRIP_ROWS, i)):
                    value, mirrored = source_value(source, i, j), source_value(source, j, i)
                    poison += 0 * value + 0 * mirrored
                    lowest, highest = min(lowest, value), max(highest, value)
                    mismatch = max(mismatch, fabs(value - mirrored))
    for i in range(points.n):
        diagonal[i] = source_value(source, i, i)
        poison += 0 * diagonal[i]
    if isnan(poison):
        return NOT_FINITE
    largest = max(fabs(lowest), fabs(highest))
    if mismatch > 1e-5 * largest:  # a matrix made in single precision passes
        return ASYMMETRIC
    frexp(max(largest, simd.largest(diagonal, points.padded)), &points.exponent)
    points.exponent = max(points.exponent, -1022)
    points.matrix_scale = ldexp(1, -points.exponent)
    # Entries that are all alike cancel in centring, so their common part comes off first.
    points.matrix_offset = lowest * points.matrix_scale if lowest > highest / 2 else 0
    points.matrix_bound = largest * points.matrix_scale - points.matrix_offset
    simd.add_scaled(diagonal, points.matrix_scale, diagonal, 0, diagonal, -points.matrix_offset,
                    points.n)
    return OK


cdef int load_points(Points* points, Source source, int form, Team team) noexcept nogil:
    """The caller releases the points, even on failure."""
    if begin_points(points, source, form) != OK:
        return NO_MEMORY
    cdef bint matrix = form == GRAM_MATRIX
    cdef int status = inspect_matrix(points, team) if matrix else load_rows(points, team)
    if status == OK and not points.all_equal:
        points.ties = find_ties(points)
    return status
