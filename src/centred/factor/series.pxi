# A kernel on places from 0 to 1 that is a short cosine series, and so is its own factor.
#
# The whole series is the Gaussian kernel of this width, reflected at both ends of the interval. Its
# rank does not grow with n or with the data's tails, and it needs neither pivots nor exp.
# A product of cosines is a sum of cosines, so the factor's second and third moments all follow from
# the sums of cos(k pi u) over the rows.

cdef double LEAST_SERIES_VARIANCE = 0.02  # under it, those sums would cancel

cdef struct Series:
    double width
    Py_ssize_t waves

cdef struct Cosines:
    Py_ssize_t n, count
    double* values  # cos(pi u) for each row
    double moments[MOST_MOMENTS]  # the sums of cos(k pi u), for k up to `count`

cdef struct SeriesFill:
    const Cosines* cosines
    SeriesTerms terms
    Panels columns
    double* vectors[SERIES_VECTORS]


cdef inline double series_weight(Series series, Py_ssize_t wave) noexcept nogil:
    return exp(-((wave + 1) * M_PI * series.width / 2) ** 2)


cdef int add_cosine_moments(void* context, Py_ssize_t slot, Py_ssize_t slots, double* sums,
                            Team team) noexcept nogil:
    cdef const Cosines* job = <const Cosines*>context
    cdef Py_ssize_t first, rows, block, blocks = blocks_of(job.n, CHOLESKY_ROWS)
    cdef double one = 1
    for block in range(blocks * slot // slots, blocks * (slot + 1) // slots):
        first = block * CHOLESKY_ROWS
        rows = min(<Py_ssize_t>CHOLESKY_ROWS, job.n - first)
        simd.cosine_series(job.values + first, rows, &one, 1, Panels(job.values + first, PANEL, 0))
        if job.count:
            simd.cosine_moments(job.values + first, rows, job.count, sums)
        sums[0] += rows
    return OK


cdef int find_cosines(Cosines* cosines, Team team) noexcept nogil:
    """Its values start as the places."""
    return reduce_slots(add_cosine_moments, cosines, slots_for(cosines.n, MOST_MOMENTS),
                        0.2 * cosines.n * cosines.count, cosines.moments, MOST_MOMENTS, team)


cdef void derive_from_moments(const double* m, SeriesTerms* terms, Derived* out) noexcept nogil:
    """Given the weights. Here a, b and c count waves from 1."""
    cdef Py_ssize_t a, b, c, waves = terms.waves
    cdef double centred[MOST_WAVES + 1][MOST_WAVES + 1]
    cdef double mean[MOST_WAVES + 1]
    cdef double w[MOST_WAVES + 1]
    cdef double entry, total, shared
    clear(out.gram, waves * PANEL)
    for a in range(1, waves + 1):
        mean[a], w[a] = m[a] / m[0], terms.weights[a - 1]
        terms.means[a - 1] = w[a] * mean[a]
        for b in range(1, a + 1):
            centred[a][b] = centred[b][a] = (m[a + b] + m[a - b]) / 2 - mean[a] * m[b]
            entry = w[a] * w[b] * centred[a][b]
            out.gram[(a - 1) * PANEL + b - 1] = out.gram[(b - 1) * PANEL + a - 1] = entry
            entry *= w[a] * w[b] * (2 if b < a else 1)
            terms.form[a + b] += entry / 2
            terms.form[a - b] += entry / 2
            terms.form[a] -= entry * mean[b]
            terms.form[b] -= entry * mean[a]
            terms.form[0] += entry * mean[a] * mean[b]
    out.cubes = 0
    for a in range(1, waves + 1):
        for b in range(1, a + 1):
            total, shared = 0, centred[a][b] + mean[a] * m[b]
            for c in range(1, b + 1):
                entry = w[c] * (
                    (m[a + b + c] + m[a + b - c] + m[a - b + c]
                     + m[max(b + c - a, a - b - c)]) / 4
                    - mean[a] * centred[b][c] - mean[b] * centred[a][c] - mean[c] * shared
                )
                total += entry * entry
            # Each entry stands for all the orders of its three indices. The last has c = b.
            out.cubes += (w[a] * w[b]) ** 2 * (
                6 * total - 3 * entry * entry if b < a else 3 * total - 2 * entry * entry
            )


cdef int fill_series_block(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const SeriesFill* job = <const SeriesFill*>context
    cdef Py_ssize_t k, first = index * CHOLESKY_ROWS
    cdef double* vectors[SERIES_VECTORS]
    for k in range(SERIES_VECTORS):
        vectors[k] = job.vectors[k] + first
    simd.series_rows(
        job.cosines.values + first, min(<Py_ssize_t>CHOLESKY_ROWS, job.cosines.n - first),
        &job.terms, Panels(job.columns.data + first, PANEL, job.columns.depth_step), vectors
    )
    return OK


cdef int centre_series(Centred* c, const Cosines* cosines, Series series, const Sums* known,
                       int needs, Team team) noexcept nogil:
    """If the sums are known, every wave must have a mean of zero, and no moment is needed."""
    cdef const double* m = &cosines.moments[0]
    cdef bint spread_out = known != NULL or (
        (m[0] + m[2]) / 2 - m[1] * m[1] / m[0] > LEAST_SERIES_VARIANCE * c.n
    )
    cdef Factor f
    cdef SeriesFill job
    cdef Py_ssize_t k
    cdef int status = NO_MEMORY
    memset(&f, 0, sizeof(Factor))
    memset(&job, 0, sizeof(SeriesFill))
    f.n, f.rank, f.anchor = c.n, series.waves, allocate(3 * c.stride + series.waves * PANEL)
    f.columns = Panels(allocate(f.rank * c.stride), PANEL, c.stride)
    cdef Derived derived = Derived(f.anchor + 3 * c.stride, f.anchor + 2 * c.stride, 0, known)
    if f.anchor != NULL and f.columns.data != NULL:
        job.cosines, job.columns, job.terms.waves = cosines, f.columns, f.rank
        job.vectors[:] = [room_for_vector(c), f.anchor, f.anchor + c.stride, derived.forms]
        for k in range(f.rank):
            job.terms.weights[k] = series_weight(series, k)
        if spread_out and known == NULL:
            derive_from_moments(m, &job.terms, &derived)
        status = run_tasks(fill_series_block, &job, blocks_of(c.n, CHOLESKY_ROWS),
                           0.5 * c.n * f.rank, team)
    cdef Scaling scaling = Scaling(0, 1, 0, f.anchor + c.stride, False, 0, 1e-13)
    status = status or centre_factor(c, &f, &scaling, NULL, &derived if spread_out else NULL, needs,
                                     team)
    release(f.columns.data)
    release(f.anchor)
    return status
