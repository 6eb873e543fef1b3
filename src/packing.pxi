# Builds a list of variables, and packs them if the plan says so.
#
# Packing keeps each A as one vector with no padding, interleaved with its neighbours', so that all
# pairs of many small variables are a plain matrix product. It stays in double precision: T_n can be
# a small difference of large sums, and single precision misses its tolerance on tied data.

cdef enum:
    PACKED_CHUNK = 96

cdef struct Building:
    Variable** items
    Py_ssize_t count
    const Settings* plan
    const double* triples  # those known from an earlier building, or NaN; or NULL
    double* packed


cdef inline Py_ssize_t packed_depth(Py_ssize_t n) noexcept nogil:
    return n * (n - 1) // 2


cdef int build_item(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Building* job = <Building*>context
    cdef Variable* v = job.items[index]
    cdef int status
    if v.built:
        return OK
    status = build_variable(v, v.source, job.plan, team)
    if status == OK and job.triples != NULL and not isnan(job.triples[index]):
        v.sums.triple, v.has_triple = job.triples[index], True
    if status == OK:
        status = finish_variable(v, team)
    if status != OK:
        release_variable(v)
    if status == NOT_FINITE and job.plan.omit:
        v.status = status = OK
    return status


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


cdef int build_packed_panel(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef Building* job = <Building*>context
    cdef Py_ssize_t k, first = index * PANEL, n = job.items[0].source.n
    cdef Py_ssize_t count = min(<Py_ssize_t>PANEL, job.count - first)
    cdef Py_ssize_t size = panel_offset(whole_panels(n)) + 8
    cdef double* copies = allocate(PANEL * size)
    cdef double* panel = job.packed + first * packed_depth(n)
    cdef const double* triangles[PANEL]
    cdef Variable* v
    cdef int status = NO_MEMORY if copies == NULL else OK
    for k in range(PANEL):
        if status == OK and k < count:
            status = build_item(job, first + k, team)
        if status != OK:
            break
        # Copying lets every variable be built in the same, cached, triangle.
        v, triangles[k] = job.items[first + min(k, count - 1)], copies + k * size
        if v.triangle == NULL or v.flat:
            clear(copies + k * size, size)
        else:
            memcpy(copies + k * size, v.triangle, (size - 8) * sizeof(double))
        release(v.triangle)
        v.triangle, v.packed = NULL, panel
    if status == OK:
        interleave(triangles, n, panel)
    release(copies)
    return status


cdef void add_packed_products(Variable** xs, Py_ssize_t x_count, Variable** ys, Py_ssize_t y_count,
                              double* products, Py_ssize_t width) noexcept nogil:
    """Add half the sum of A * B for each pair, to tiles of this width. Both lists start a panel."""
    cdef Py_ssize_t k, row, depth = packed_depth(xs[0].source.n)
    cdef Tile tile = Tile(0, 0, 0, x_count)
    for k from 0 <= k < depth by PACKED_CHUNK:
        for row from 0 <= row < x_count by PANEL:
            tile.row, tile.width = row, row + PANEL if xs == ys else whole_panels(y_count)
            simd.pair_tile(&tile, METRIC_PRODUCT,
                           Panels(xs[0].packed + k * PANEL, depth * PANEL, PANEL),
                           Panels(ys[0].packed + k * PANEL, depth * PANEL, PANEL),
                           min(<Py_ssize_t>PACKED_CHUNK, depth - k), NULL, ACCUMULATE,
                           products + row * width)


cdef int build_list(Building* job, Py_ssize_t n, Team team) noexcept nogil:
    cdef double work = 1.0 * job.count * n * n
    if job.packed != NULL:
        return run_tasks(build_packed_panel, job, blocks_of(job.count, PANEL), work, team)
    # A few large variables share the threads better one at a time.
    if n > 512 and job.count < 4 * team.threads:
        work = 0
    return run_tasks(build_item, job, job.count, work, team)
