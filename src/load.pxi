# Reads the user's array: checks it, takes out offsets and units, and packs it into panels.

cdef enum:
    LOAD_COLUMNS = 256
    # Points that are only ever differenced are scaled this far up, so that an enormous outlier
    # does not make the other rows' squared distances underflow.
    HEADROOM = 400

cdef struct Loading:
    Variable* variable
    double* largest
    double scale


cdef inline bint is_centred(const Source* source) noexcept nogil:
    if has_bandwidth(source):
        return source.rule == TRACE
    return source.kernel != DISCRETE


cdef void find_origin(const Source* source, Py_ssize_t first, Py_ssize_t count,
                      double* origin) noexcept nogil:
    """Half of a value from each column: differences of halves cannot overflow."""
    cdef Py_ssize_t i, k
    cdef double value
    if source.kernel == DISCRETE:
        clear(origin, count)
        return
    for k in range(count):
        origin[k] = 0.5 * source_value(source, 0, first + k)
    if not is_centred(source):
        # Subtracting the value nearest zero removes an offset, yet costs no other row a digit.
        for i in range(1, source.n):
            for k in range(count):
                value = 0.5 * source_value(source, i, first + k)
                origin[k] = value if fabs(value) < fabs(origin[k]) else origin[k]


cdef int copy_columns(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Loading* job = <Loading*>context
    cdef Variable* v = job.variable
    cdef const Source* source = &v.source
    cdef Py_ssize_t row, i, rows, first = index * LOAD_COLUMNS
    cdef Py_ssize_t count = min(<Py_ssize_t>LOAD_COLUMNS, source.p - first)
    cdef double origin[LOAD_COLUMNS]
    cdef ptrdiff_t offsets[PANEL]
    cdef double largest = 0, panel_largest
    find_origin(source, first, count, origin)
    for row from 0 <= row < v.n by PANEL:
        rows = min(<Py_ssize_t>PANEL, v.n - row)
        for i in range(PANEL):
            offsets[i] = source_row(source, row + i if i < rows else row) * source.row_stride
        panel_largest = simd.load_rows(
            source.data + first * source.column_stride, offsets, rows, source.column_stride,
            count, origin, 1 if source.kernel == DISCRETE else 0.5, point_at(v.points, row, first)
        )
        if isnan(panel_largest):
            return NOT_FINITE
        largest = max(largest, panel_largest)
    job.largest[index] = largest
    return OK


cdef int standardise_columns(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Loading* job = <Loading*>context
    cdef Variable* v = job.variable
    cdef Py_ssize_t first = index * LOAD_COLUMNS
    cdef Panels columns = v.points
    columns.data += first * PANEL
    simd.standardise(columns, v.n, min(<Py_ssize_t>LOAD_COLUMNS, v.source.p - first), job.scale,
                     is_centred(&v.source))
    return OK


cdef int load_points(Variable* v, Team team) noexcept nogil:
    """Fill v.points, so that the data are the points times 2^v.exponent, plus an offset."""
    cdef Py_ssize_t p = v.source.p, chunks = blocks_of(p, LOAD_COLUMNS)
    cdef Loading job = Loading(v, NULL, 1)
    cdef double largest
    cdef int status, exponent
    v.points = Panels(allocate(v.padded * p + whole_panels(chunks)), p * PANEL, PANEL)
    if v.points.data == NULL:
        return NO_MEMORY
    job.largest = v.points.data + v.padded * p
    clear(job.largest, whole_panels(chunks))
    status = run_tasks(copy_columns, &job, chunks, 1.0 * v.n * p, team)
    largest = simd.largest(job.largest, whole_panels(chunks))
    v.constant = largest == 0
    if status != OK or v.constant or v.source.kernel == DISCRETE:
        return status
    frexp(largest, &exponent)
    exponent = min((0 if is_centred(&v.source) else HEADROOM) - exponent, 1022)
    job.scale = ldexp(1, exponent)
    v.exponent = 1 - exponent
    status = run_tasks(standardise_columns, &job, chunks, 0.5 * v.n * p, team)
    if is_centred(&v.source):
        simd.square_norms(v.points, v.padded, p, vector(v, DIAGONAL))
    return status


cdef void distances_to_mean(const Variable* v, double* out) noexcept nogil:
    """Each point's squared distance from the mean point."""
    cdef Py_ssize_t i, k
    cdef double mean
    if is_centred(&v.source):
        simd.square_norms(v.points, v.padded, v.source.p, out)
        return
    clear(out, v.padded)
    for k in range(v.source.p):
        mean = 0
        for i in range(v.n):
            mean += point_at(v.points, i, k)[0]
        mean /= v.n
        for i in range(v.n):
            out[i] += (point_at(v.points, i, k)[0] - mean) ** 2


cdef int inspect_matrix(Variable* v, Team team) noexcept nogil:
    """Check a precomputed Gram matrix, and choose the unit and offset of its raw tiles."""
    cdef const Source* source = &v.source
    cdef double* diagonal = vector(v, DIAGONAL)
    cdef double lowest = INFINITY, highest = -INFINITY, mismatch = 0, poison = 0
    cdef double value, mirrored, largest
    cdef Py_ssize_t top, left, i, j
    clear(diagonal, v.padded)
    for top from 0 <= top < v.n by STRIP_ROWS:
        if interrupted(team.interrupt):
            return INTERRUPTED
        for left from 0 <= left < top + 1 by STRIP_ROWS:
            for i in range(top, min(top + STRIP_ROWS, v.n)):
                for j in range(left, min(left + STRIP_ROWS, i)):
                    value, mirrored = source_value(source, i, j), source_value(source, j, i)
                    poison += 0 * value + 0 * mirrored
                    lowest, highest = min(lowest, value), max(highest, value)
                    mismatch = max(mismatch, fabs(value - mirrored))
    for i in range(v.n):
        diagonal[i] = source_value(source, i, i)
        poison += 0 * diagonal[i]
    if isnan(poison):
        return NOT_FINITE
    largest = max(fabs(lowest), fabs(highest))
    if mismatch > 1e-5 * largest:  # a matrix made in single precision passes
        return ASYMMETRIC
    frexp(max(largest, simd.largest(diagonal, v.padded)), &v.unit)
    v.unit = max(v.unit, -1022)
    v.matrix_scale = ldexp(1, -v.unit)
    # Entries that are all alike cancel in centring, so their common part comes off first.
    v.profile = Profile(SHAPE_SCALED, 1, 0, lowest * v.matrix_scale if lowest > highest / 2 else 0)
    v.magnitude = largest * v.matrix_scale - v.profile.offset
    simd.add_scaled(diagonal, v.matrix_scale, diagonal, 0, diagonal, -v.profile.offset, v.n)
    v.has_diagonal = True
    return OK


cdef int take_rows(const Variable* whole, Py_ssize_t* rows, Py_ssize_t count,
                   Variable* part) noexcept nogil:
    """Make `part` give the raw tiles of some of whole's rows. It may overwrite and keep `rows`."""
    cdef Source source = whole.source
    cdef Py_ssize_t i, k
    source.n = count
    if begin_variable(part, source) != OK:
        return NO_MEMORY
    part.metric, part.profile, part.matrix_scale = whole.metric, whole.profile, whole.matrix_scale
    if source.kernel == PRECOMPUTED:
        for i in range(count):
            rows[i] = source_row(&source, rows[i])
        part.source.rows = rows
        return OK
    part.points = Panels(allocate_zeros(part.padded * source.p), source.p * PANEL, PANEL)
    if part.points.data == NULL:
        return NO_MEMORY
    clear(vector(part, NORMS), part.padded)
    clear(vector(part, DIAGONAL), part.padded)
    for i in range(count):
        for k in range(source.p):
            point_at(part.points, i, k)[0] = point_at(whole.points, rows[i], k)[0]
        if has_distance_bias(whole):
            vector(part, NORMS)[i] = vector(whole, NORMS)[rows[i]]
        if is_centred(&source):
            vector(part, DIAGONAL)[i] = vector(whole, DIAGONAL)[rows[i]]
    return OK


cdef int take_random_rows(const Variable* whole, Py_ssize_t count, Variable* part) noexcept nogil:
    """As take_rows, for points. The rows are the same on every call."""
    cdef Py_ssize_t* rows = <Py_ssize_t*>allocate_bytes(count * sizeof(Py_ssize_t))
    cdef Py_ssize_t i, kept = 0
    cdef uint64_t state = 0
    cdef int status
    memset(part, 0, sizeof(Variable))
    if rows == NULL:
        return NO_MEMORY
    for i in range(whole.n):
        if random_below(&state, whole.n - i) < count - kept:
            rows[kept] = i
            kept += 1
    status = take_rows(whole, rows, count, part)
    release(rows)
    return status
