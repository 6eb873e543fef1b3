# Reads the user's array: checks it, takes out offsets and units, and packs it into panels.

cdef enum:
    LOAD_COLUMNS = 256
    # Points that are only ever differenced are scaled this far up, so that an enormous outlier
    # does not make the other rows' squared distances underflow.
    HEADROOM = 400
    LABEL_GAP = 60  # labels lie 2^this times as far apart as any numbers, so every kernel is zero

cdef struct Loading:
    Points* points
    double largest  # magnitude in any column
    double scale


cdef inline bint loads_as_given(const Points* points) noexcept nogil:
    """Whether only equality or order matters, which rounding must not change."""
    return points.form == LABEL_ROWS or points.source.scaling >= BY_RANK


cdef void find_origin(const Points* points, Py_ssize_t first, Py_ssize_t count,
                      double* origin) noexcept nogil:
    """Half of a value from each column: differences of halves cannot overflow."""
    cdef const Source* source = &points.source
    cdef Py_ssize_t i, k
    cdef double value
    if loads_as_given(points):
        clear(origin, count)
        return
    for k in range(count):
        origin[k] = 0.5 * source_value(source, 0, first + k)
    if points.form == SHIFTED_ROWS or source.scaling == BY_STD:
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
            count, origin, 1 if loads_as_given(points) else 0.5,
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


cdef bint spread_labels(Points* points, int exponent) noexcept nogil:
    """Set the labels 2^exponent apart, and return whether they are all the same."""
    cdef Panels labels = points.panels
    labels.data += (points.p - 1) * PANEL
    cdef bint same = simd.column_scatter(labels, points.n, 0) == 0
    simd.standardise(labels, points.n, 1, ldexp(1, exponent), False)
    return same


cdef int load_rows(Points* points, Team team) noexcept nogil:
    cdef Py_ssize_t p = points.p, chunks = blocks_of(p, LOAD_COLUMNS)
    cdef bint centred = points.form == CENTRED_ROWS, labelled = points.source.layout == LABELLED
    cdef Loading job = Loading(points, 0, 1)
    cdef Points numbers
    cdef int exponent, top = 0 if centred else HEADROOM
    cdef int status = run_tasks(copy_columns, &job, chunks, 1.0 * points.n * p, team)
    if labelled:  # whose numbers are always scaled
        numbers = without_labels(points)
        job.points, p, chunks = &numbers, p - 1, blocks_of(p - 1, LOAD_COLUMNS)
    if status == OK and points.source.scaling != AS_GIVEN:
        status = rescale_columns(job.points, &job.largest, team)
    points.all_equal = job.largest == 0
    if status == OK and labelled:
        points.all_equal &= spread_labels(points, top + LABEL_GAP)
    if status != OK or points.all_equal or points.form == LABEL_ROWS:
        return status
    frexp(job.largest, &exponent)
    exponent = min(top - exponent, 1022)
    job.scale = ldexp(1, exponent)
    points.exponent = 1 - exponent
    status = run_tasks(standardise_columns, &job, chunks, 0.5 * points.n * p, team)
    if centred:
        simd.square_norms(points.panels, points.padded, p, points.square_norms)
    if points.distance_bias != NULL:
        simd.add_scaled(points.distance_bias, -0.5, points.square_norms, 0, points.square_norms, 0,
                        points.n)
    return status


cdef int load_points(Points* points, Source source, int form, Team team) noexcept nogil:
    """The caller releases the points, even on failure."""
    if begin_points(points, source, form) != OK:
        return NO_MEMORY
    cdef bint matrix = form == GRAM_MATRIX
    cdef int status = load_matrix(points, team) if matrix else load_rows(points, team)
    if status == OK and not points.all_equal:
        points.ties = find_ties(points)
    return status
