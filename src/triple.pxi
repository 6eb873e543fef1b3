# The trace of A^3 from a stored triangle, in n^3 / 6 multiply-adds.
#
# Single precision doubles the rate. Each row is first multiplied by its own arbitrary factor, which
# is divided out in double precision. Tied data would otherwise repeat the same few rounding errors
# throughout the sum; this way they are independent, and average out.

cdef enum:
    LARGEST_DOUBLE_TRIPLE = 32  # too few terms to average over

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
                           False, product)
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


cdef int triple_sum(double* triangle, Py_ssize_t n, double squares, bint overwrite, double* result,
                    Team team) noexcept nogil:
    """`squares` is the sum of A^2. With `overwrite`, the triangle is used up to save memory."""
    cdef Py_ssize_t i, padded = whole_panels(n), strips = blocks_of(padded, TRIPLE_STRIP)
    cdef TripleSum job = TripleSum(triangle, <float*>triangle, 2, n, padded, NULL, NULL, NULL)
    cdef double unit = sqrt(squares) / n
    cdef int status
    if n <= LARGEST_DOUBLE_TRIPLE or unit == 0:
        result[0] = triple_in_double(triangle, padded) if unit > 0 else 0
        return OK
    job.scales = allocate(3 * padded + (0 if overwrite else panel_offset(padded) // 2))
    if job.scales == NULL:
        return NO_MEMORY
    job.inverse_scales = <float*>(job.scales + padded)
    job.strip_sums = job.scales + 2 * padded
    if not overwrite:
        job.floats, job.spacing = <float*>(job.scales + 3 * padded), 1
    for i in range(padded):
        job.inverse_scales[i] = <float>(1 + <int>(i * 2654435761ULL & 0xFFFFFF) / 16777216.0)
        job.scales[i] = 1 / (unit * job.inverse_scales[i])
    clear(job.strip_sums, whole_panels(strips))
    status = run_tasks(narrow_strip, &job, strips, 0.15 * n * n, team)
    if status == OK:
        status = run_tasks(sum_triple_strip, &job, strips, 0.004 * n * n * n, team)
    result[0] = 6 * unit * unit * unit * simd.total(job.strip_sums, whole_panels(strips))
    release(job.scales)
    return status
