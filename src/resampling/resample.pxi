# Permutation and bootstrap nulls: the pass over pairs.
# statistics.pxi turns one resample's pair sum into its statistic.

cdef void sum_drawn_rows(const Resampler* r, const double* tiles, const int32_t* indices,
                         Py_ssize_t row, Py_ssize_t rows, double* row_sums) noexcept nogil:
    """For one panel of one resample, two variables at a time. An odd one out goes twice."""
    cdef const double* pair[2]
    cdef const int32_t* columns[2]
    cdef double sums[2 * PANEL]
    cdef Py_ssize_t starts[2]
    cdef Py_ssize_t k, i, side
    for k from 0 <= k < r.count by 2:
        for side in range(2):
            starts[side] = min(k + side, r.count - 1) * r.padded
            pair[side], columns[side] = tiles + starts[side] * PANEL, indices + starts[side]
        simd.drawn_row_sums(pair, columns, r.n, sums)
        for side in range(2):
            for i in range(rows):
                row_sums[starts[side] + columns[side][row + i]] = sums[side * PANEL + i]


cdef inline double sum_drawn_pair(const Resampler* r, const double* tiles, const int32_t* indices,
                                  const Tile* tile, Py_ssize_t rows,
                                  double* row_sums) noexcept nogil:
    """As sum_drawn_rows for two variables. Return the panel's sum of their products."""
    cdef double sums[2 * PANEL]
    cdef double total = simd.drawn_pair(tiles, indices, tile, r.padded, sums)
    cdef Py_ssize_t i, padded = r.padded
    for i in range(rows):
        row_sums[indices[tile.row + i]] = sums[i]
        row_sums[padded + indices[padded + tile.row + i]] = sums[PANEL + i]
    return total


cdef int square_pair_sums(const Resampler* r, const int32_t* indices, Py_ssize_t batch,
                          double* sums, double* row_sums, Team team) noexcept nogil:
    """Each resample's off-diagonal sum of the product of the resampled squares.

    For the bootstrap, `row_sums` gets each drawn row's sum over the drawn columns.
    """
    cdef Py_ssize_t size = r.padded * PANEL, row, rows, b, k, at
    cdef double* tiles = allocate_zeros(r.count * size)
    cdef Tile tile
    if tiles == NULL:
        return NO_MEMORY
    clear(sums, batch)
    for row from 0 <= row < r.n by PANEL:
        if r.n > 256 and interrupted(team.interrupt):
            release(tiles)
            return INTERRUPTED
        tile, rows = Tile(row, 0, row + PANEL, r.n), min(<Py_ssize_t>PANEL, r.n - row)
        for b in range(batch):
            # Permutations leave the first variable alone, so one tile of it serves the batch.
            for k in range(b > 0 and not r.scheme.bootstrap, r.count):
                at = (b * r.count + k) * r.padded
                simd.draw_panel(square_row(r, k, 0), r.stride, indices + at + row, rows, r.n,
                                tiles + k * size)
            at = b * r.count * r.padded
            if r.scheme.bootstrap and r.count == 2:
                sums[b] += 2 * sum_drawn_pair(r, tiles, indices + at, &tile, rows, row_sums + at)
                continue
            if r.scheme.bootstrap:
                sum_drawn_rows(r, tiles, indices + at, row, rows, row_sums + at)
            sums[b] += 2 * simd.drawn_products(tiles, indices + at, r.count, &tile, r.padded)
    release(tiles)
    return OK


cdef void factor_row_sums(const Centred* c, const int32_t* order, double* counts,
                          double* sums) noexcept nogil:
    """Add each row of G G', summed over the drawn columns."""
    cdef double* column
    cdef Py_ssize_t i
    clear(counts, c.padded)
    for i in range(c.n):
        counts[order[i]] += 1
    for i in range(c.rank):
        column = c.factor.data + i * c.stride
        simd.add_scaled(sums, 1, sums, simd.dot(column, counts, c.padded), column, 0, c.n)


cdef int factor_pair_sum(const Resampler* r, const int32_t* indices, double* total,
                         double* row_sums, double* scratch) noexcept nogil:
    """As square_pair_sums, for one resample of two matrices G G'."""
    cdef const Centred* x = r.variables[0]
    cdef const Centred* y = r.variables[1]
    cdef Py_ssize_t step = DOT_ROWS + 8, size = x.rank * whole_panels(y.rank)
    cdef double* product = allocate(size + (x.rank + y.rank) * step)
    cdef CrossProduct job = CrossProduct(
        Panels(product + size, PANEL, step), Panels(product + size + x.rank * step, PANEL, step),
        x.rank, y.rank, 0, whole_panels(y.rank), False
    )
    cdef double* x_norms = x.row_norms
    cdef Py_ssize_t row
    if product == NULL:
        return NO_MEMORY
    clear(product, size)
    for row from 0 <= row < r.padded by DOT_ROWS:
        job.padded = min(<Py_ssize_t>DOT_ROWS, r.padded - row)
        if r.scheme.bootstrap:
            gather_factor(x, indices + row, r.n - row, job.padded, job.left)
        else:
            job.left = Panels(x.factor.data + row, PANEL, x.stride)
        gather_factor(y, indices + r.padded + row, r.n - row, job.padded, job.right)
        add_column_dots(&job, 0, NULL, product)
    if r.scheme.bootstrap:
        factor_row_sums(x, indices, scratch, row_sums)
        factor_row_sums(y, indices + r.padded, scratch, row_sums + r.padded)
        simd.gather(x_norms, indices, r.padded, scratch)
        clear(scratch + r.n, r.padded - r.n)
        x_norms = scratch
    total[0] = simd.dot(product, product, size) - simd.gathered_dot(
        x_norms, y.row_norms, indices + r.padded, r.n
    )
    release(product)
    return OK


cdef void gather_factor(const Centred* c, const int32_t* indices, Py_ssize_t real_rows,
                        Py_ssize_t count, Panels out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(c.rank):
        simd.gather(c.factor.data + k * c.stride, indices, count, out.data + k * out.depth_step)
        if real_rows < count:
            clear(out.data + k * out.depth_step + real_rows, count - real_rows)


cdef int evaluate_batch(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Drawing* job = <const Drawing*>context
    cdef const Resampler* r = <const Resampler*>job.subject
    cdef Py_ssize_t b, first = (job.first_batch + index) * job.batch
    cdef Py_ssize_t batch = min(job.batch, job.most - first)
    cdef Py_ssize_t size = r.count * r.padded
    cdef double* values = job.values + index * job.batch
    cdef Py_ssize_t sums_size = batch * size if r.scheme.bootstrap else 0
    cdef double* scratch = allocate(scratch_size(r) + sums_size + batch * size // 2)
    cdef double* row_sums = scratch + scratch_size(r)
    cdef int32_t* indices = <int32_t*>(row_sums + sums_size)
    cdef int status = OK
    if scratch == NULL:
        return NO_MEMORY
    clear(row_sums, sums_size)
    for b in range(batch):
        draw_indices(r, first + b, indices + b * size)
        if r.squares == NULL and status == OK:
            status = factor_pair_sum(r, indices + b * size, values + b,
                                     row_sums + b * size * r.scheme.bootstrap, scratch)
    if r.squares != NULL:
        status = square_pair_sums(r, indices, batch, values, row_sums, team)
    for b in range(batch if status == OK else 0):
        values[b] = resampled_statistic(r, indices + b * size, values[b],
                                        row_sums + b * size * r.scheme.bootstrap, scratch)
    release(scratch)
    return status


cdef int resample(const Centred** variables, Py_ssize_t count, bint joint, Scheme scheme,
                  const Budget* budget, Tally* tally, Team team) noexcept nogil:
    cdef Resampler r
    cdef Py_ssize_t k
    cdef int status = begin_resampler(&r, variables, count, joint, scheme)
    if status == OK and not prefers_factors(&r) and square_bytes(&r) > budget.memory:
        status = TOO_LARGE
    # A sequential test nearly always stops long before its last resample.
    if status == OK and not tally.sequential and tally.most * resample_work(&r) > budget.patience:
        status = RESAMPLING_TOO_SLOW
    status = status or fill_resampler(&r, team)
    k = RESAMPLE_BATCH if r.squares != NULL else 1 + 4096 // r.n
    status = status or count_exceedances(Drawing(evaluate_batch, &r, 50.0 * r.n, 0, k, 0, 0, NULL),
                                         tally, team)
    for k in range(tally.most if status == OK and tally.samples != NULL else 0):
        tally.samples[k] = ldexp(r.offset + r.scale * tally.samples[k], r.unit)
    release_resampler(&r)
    return status
