# A kernel on places from 0 to 1 that is a short cosine series, and so is its own factor.
#
# The whole series is the Gaussian kernel of this width, reflected at both ends of the interval. Its
# rank does not grow with n or with the data's tails, and it needs neither pivots nor exp.

cdef enum:
    MOST_WAVES = 16

cdef struct Series:
    double width
    Py_ssize_t waves

cdef struct SeriesFill:
    const double* places
    const Factor* factor
    double* norms
    double weights[MOST_WAVES]


cdef inline double series_weight(Series series, Py_ssize_t wave) noexcept nogil:
    return exp(-((wave + 1) * M_PI * series.width / 2) ** 2)


cdef int fill_series_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const SeriesFill* job = <const SeriesFill*>context
    cdef Py_ssize_t first = index * CHOLESKY_ROWS
    cdef Py_ssize_t rows = min(<Py_ssize_t>CHOLESKY_ROWS, job.factor.n - first)
    cdef Panels block = job.factor.columns
    block.data += first
    simd.cosine_series(job.places + first, rows, job.weights, job.factor.rank, block)
    simd.square_norms(block, whole_panels(rows), job.factor.rank, job.norms + first)
    return OK


cdef int centre_series(Centred* c, const double* places, Series series, int needs,
                       Team team) noexcept nogil:
    cdef Factor f
    cdef SeriesFill job
    cdef Py_ssize_t k
    cdef int status = NO_MEMORY
    memset(&f, 0, sizeof(Factor))
    job.norms = NULL
    f.n, f.rank, f.anchor = c.n, series.waves, allocate_zeros(2 * c.padded)
    f.columns = Panels(allocate(f.rank * c.stride), PANEL, c.stride)
    if f.anchor != NULL and f.columns.data != NULL:
        job.places, job.factor, job.norms = places, &f, f.anchor + c.padded
        for k in range(f.rank):
            job.weights[k] = series_weight(series, k)
        status = run_tasks(fill_series_block, &job, blocks_of(c.n, CHOLESKY_ROWS),
                           0.3 * c.n * f.rank, team)
    cdef Scaling scaling = Scaling(0, 1, 0, job.norms, False, 0, 1e-13)
    status = status or centre_factor(c, &f, &scaling, NULL, needs, team)
    release(f.columns.data)
    release(f.anchor)
    return status
