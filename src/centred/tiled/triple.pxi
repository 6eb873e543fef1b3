# The trace of A^3 from a stored triangle, in n^3 / 6 multiply-adds.
#
# Single precision doubles the rate. Each row is first multiplied by its own arbitrary factor, which
# is divided out in double precision. Tied data would otherwise repeat the same few rounding errors
# throughout the sum; this way they are independent, and average out.

cdef enum:
    LARGEST_DOUBLE_TRIPLE = 32  # too few terms to average over

# Before A is known, its entries are known to lie between rounding noise and n. In this unit all of
# that range cubes within single precision.
cdef double UNIT_FOR_ANY_ENTRIES = 1.0 / (1 << 20)

cdef struct TripleSum:
    double* triangle
    float* floats
    Py_ssize_t spacing, n, padded
    double* scales
    float* inverse_scales
    double* strip_sums


cdef double triple_in_double(double* triangle, Py_ssize_t padded) noexcept nogil:
    cdef double buffer[PANEL * PANEL + 8]
    cdef double* product = aligned(buffer)
    cdef Tile tile = Tile(0, 0, PANEL, padded)
    cdef Py_ssize_t row, column
    cdef double total = 0
    for row from 0 <= row < padded by PANEL:
        for column from 0 <= column < row + 1 by PANEL:
            simd.pair_tile(&tile, METRIC_PRODUCT, Panels(triangle + panel_offset(row), 0, PANEL),
                           Panels(triangle + panel_offset(column), 0, PANEL), column + PANEL, NULL,
                           LOWER_ONLY if row == column else 0, product)
            total += simd.dot(product, triangle + panel_offset(row) + column * PANEL, PANEL * PANEL)
    return 6 * total


cdef int narrow_strip(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef TripleSum* job = <TripleSum*>context
    cdef Py_ssize_t row, end = job.padded - index * TRIPLE_STRIP
    for row from max(0, end - TRIPLE_STRIP) <= row < end by PANEL:
        simd.narrow(job.triangle + panel_offset(row), row + PANEL, job.scales + row,
                    job.floats + panel_offset(row) * job.spacing)
    return OK


cdef int sum_triple_strip(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef TripleSum* job = <TripleSum*>context
    cdef Py_ssize_t end = job.padded - index * TRIPLE_STRIP
    job.strip_sums[index] = simd.triple_strip(
        job.floats, job.spacing, max(0, end - TRIPLE_STRIP), end, job.n, job.inverse_scales
    )
    return OK


cdef inline float dither(Py_ssize_t row) noexcept nogil:
    return <float>(1 + <int>(row * 2654435761ULL & 0xFFFFFF) / 16777216.0)


cdef void set_row_scales(TripleSum* job, double unit) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(job.padded):
        job.inverse_scales[i] = dither(i)
        job.scales[i] = 1 / (unit * job.inverse_scales[i])


cdef int sum_strips(TripleSum* job, double unit, double* result, Team team) noexcept nogil:
    cdef Py_ssize_t strips = blocks_of(job.padded, TRIPLE_STRIP)
    clear(job.strip_sums, whole_panels(strips))
    cdef int status = run_tasks(sum_triple_strip, job, strips, 0.004 * cube(job.n), team)
    result[0] = 6 * cube(unit) * simd.total(job.strip_sums, whole_panels(strips))
    return status


cdef inline Py_ssize_t triple_scratch_size(Py_ssize_t n) noexcept nogil:
    return 2 * whole_panels(n) + whole_panels(blocks_of(n + PANEL, TRIPLE_STRIP))


cdef inline TripleSum lay_out_triple(double* triangle, Py_ssize_t n,
                                     double* scratch) noexcept nogil:
    """At first, the floats are to overwrite the doubles."""
    cdef Py_ssize_t padded = whole_panels(n)
    return TripleSum(triangle, <float*>triangle, 2, n, padded, scratch, <float*>(scratch + padded),
                     scratch + 2 * padded)


cdef int triple_sum(double* triangle, Py_ssize_t n, double squares, double* result,
                    Team team) noexcept nogil:
    """From a centred triangle with this sum of squares. The triangle survives."""
    cdef double unit = sqrt(squares) / n
    if n <= LARGEST_DOUBLE_TRIPLE or unit == 0:
        result[0] = triple_in_double(triangle, whole_panels(n)) if unit > 0 else 0
        return OK
    cdef double* scratch = allocate(triple_scratch_size(n) + panel_offset(whole_panels(n)) // 2)
    if scratch == NULL:
        return NO_MEMORY
    cdef TripleSum job = lay_out_triple(triangle, n, scratch)
    job.floats, job.spacing = <float*>(scratch + triple_scratch_size(n)), 1
    set_row_scales(&job, unit)
    cdef int status = run_tasks(narrow_strip, &job, blocks_of(job.padded, TRIPLE_STRIP),
                                0.15 * n * n, team)
    status = status or sum_strips(&job, unit, result, team)
    release(scratch)
    return status


cdef int find_triple(Centred* c, Team team) noexcept nogil:
    if c.form == TRIANGLE:
        return triple_sum(c.triangle, c.n, c.sums.squares, &c.sums.triple, team)
    cdef TripleSum job = lay_out_triple(c.triangle, c.n, c.triple_scratch)
    return sum_strips(&job, UNIT_FOR_ANY_ENTRIES, &c.sums.triple, team)
