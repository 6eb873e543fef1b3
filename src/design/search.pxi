# Looks in a residual for a function of z that the basis lacks, and extends the basis by it.
#
# The basis comes in a fixed order, so a jump, one product among many, or fast waves in a single
# covariate never get their turn. Each kind has a cheap score here. A false find costs only a little
# power, and each variable searches by itself.

cdef enum:
    # The kinds of find
    A_STEP, ITS_CODES, A_CURVE, A_SURFACE, A_TRIPLE

cdef enum:
    MOST_FINDS = 16
    PROBES = 3  # orthonormal functions of each number, whose products are scored

cdef struct Find:
    int kind
    Py_ssize_t first, second, third  # covariates. A step's second is the count of rows below it.
    Py_ssize_t degree  # or for a step, the first value above it
    double margin  # of its evidence over what chance would give

cdef struct Finds:
    Py_ssize_t count
    Find items[MOST_FINDS]

ctypedef Design Extension  # one variable's copy, which owns its basis once that is extended

cdef struct Looking:
    const Design* z
    const Finds* finds
    const double* residual  # with a variance of 1
    Find best


cdef int find_probes(Design* z, Team team) noexcept nogil:
    """Those of a label, and any that a covariate has too few values for, are zeros."""
    cdef Py_ssize_t k
    cdef Tall atoms = new_tall(z.n, PROBES + 1), own
    z.probes = new_tall(z.n, PROBES * z.covariate_count)
    cdef int status = NO_MEMORY if atoms.data == NULL or z.probes.data == NULL else OK
    if status == OK:
        clear(z.probes.data, z.probes.count * z.probes.stride)
    for k in range(z.covariate_count):
        if status == OK and not z.covariates[k].is_label:
            fill_atoms(z.covariates + k, 0, z.n, atoms)
            own = columns_from(atoms, 1, PROBES)
            own.count = min(own.count, z.covariates[k].distinct.count - 1)
            simd.standardise(panels_of(own), z.n, own.count, 1, True)
            status = orthonormalise(&own, NULL, 0, team)
            memcpy(column_at(z.probes, PROBES * k), own.data, own.count * own.stride * 8)
    release(atoms.data)
    return status


cdef Py_ssize_t degree_found(const Finds* finds, int kind, Py_ssize_t first,
                             Py_ssize_t second) noexcept nogil:
    cdef Py_ssize_t k, degree = 0
    for k in range(finds.count):
        if (finds.items[k].kind == kind and finds.items[k].first == first
                and finds.items[k].second == second):
            degree = max(degree, finds.items[k].degree)
    return degree


cdef bint is_exhausted(const Finds* finds) noexcept nogil:
    """Whether there was so much to find that there is likely more."""
    cdef Py_ssize_t k, steps = 0
    for k in range(finds.count):
        steps += finds.items[k].kind == A_STEP
        if finds.items[k].kind == A_CURVE and finds.items[k].degree > CURVE_STEP:
            return True
    return finds.count + steps >= STRAINING_FINDS


cdef inline void propose(Looking* job, Find find) noexcept nogil:
    if find.margin > job.best.margin:
        job.best = find


cdef bint is_open_cut(const Looking* job, Py_ssize_t k, Py_ssize_t at,
                      Py_ssize_t width) noexcept nogil:
    """It lies between two values. A step may be placed again once, since its first place may be a
    few rows out, but a jump that outlasts both is noise."""
    cdef const Partition* values = &job.z.covariates[k].distinct
    cdef const Find* find
    cdef Py_ssize_t j, near = 0
    for j in range(job.finds.count):
        find = &job.finds.items[j]
        if find.kind == A_STEP and find.first == k and -width < at - find.second < width:
            near += 1 + (at == find.second)
    return near < 2 and values.classes[values.order[at]] != values.classes[values.order[at - 1]]


cdef void look_along(Looking* job, Py_ssize_t k, double* sums) noexcept nogil:
    """For a step, a curve or codes in one covariate. Equal values share their mean residual."""
    cdef const Partition* values = &job.z.covariates[k].distinct
    cdef Py_ssize_t i, j, start = 0, width = NARROWEST_STEP, n = job.z.n, degree
    cdef Py_ssize_t bins = min(n // ROWS_IN_A_STRATUM, <Py_ssize_t>MOST_BINS, values.count)
    cdef double total = 0, among = 0, jump, best, tried = job.z.covariate_count
    sums[0] = 0
    for i in range(n):
        total += job.residual[values.order[i]]
        if values.count == n:
            sums[i + 1] = total
        elif i + 1 == n or values.classes[values.order[i + 1]] != values.classes[values.order[i]]:
            for j in range(start, i + 1):
                sums[j + 1] = sums[j] + total / (i + 1 - start)
            among, total, start = among + total * total / (i + 1 - start), 0, i + 1
    if ROWS_TO_A_CODE * values.count <= n and not degree_found(job.finds, ITS_CODES, k, 0):
        propose(job, Find(ITS_CODES, k, 0, 0, 1,
                          evidence_of(among / n, values.count - 1, n) - LEAST_CODES))
    among, degree = 0, degree_found(job.finds, A_CURVE, k, 0)
    for j in range(bins):
        among += (sums[(j + 1) * n // bins] - sums[j * n // bins]) ** 2 * bins / n
    if degree < min(<Py_ssize_t>MOST_ATOM_DEGREE, values.count - 1):
        propose(job, Find(A_CURVE, k, 0, 0, min(degree + CURVE_STEP, <Py_ssize_t>MOST_ATOM_DEGREE),
                          evidence_of(among / n, bins - 1, n) - log(tried) - LEAST_FIND))
    while 2 * width < n and width <= WIDEST_STEP:
        best, start = 0, 0
        for i in range(width, n - width + 1):
            jump = fabs(sums[i + width] - 2 * sums[i] + sums[i - width])
            if jump > best and is_open_cut(job, k, i, width):
                best, start = jump, i
        propose(job, Find(A_STEP, k, start, 0, values.classes[values.order[start]],
                          best * best / (4 * width) - log(tried * n / width) - LEAST_STEP))
        width *= 4


cdef double evidence_in_cells(const Looking* job, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """Of a rough surface, from the residual's means in a grid over two covariates' values."""
    cdef const Partition* across = &job.z.covariates[a].distinct
    cdef const Partition* down = &job.z.covariates[b].distinct
    cdef double sums[MOST_GRID_SIDE * MOST_GRID_SIDE]
    cdef double sizes[MOST_GRID_SIDE * MOST_GRID_SIDE]
    cdef Py_ssize_t i, cell, cells = 0, n = job.z.n
    cdef Py_ssize_t side = min(<Py_ssize_t>sqrt(n // ROWS_IN_A_STRATUM), <Py_ssize_t>MOST_GRID_SIDE)
    cdef double among = 0, high = <double>side / across.count, wide = <double>side / down.count
    clear(sums, side * side)
    clear(sizes, side * side)
    for i in range(n):
        cell = (<Py_ssize_t>((across.classes[i] + 0.5) * high) * side
                + <Py_ssize_t>((down.classes[i] + 0.5) * wide))
        sums[cell] += job.residual[i]
        sizes[cell] += 1
    for cell in range(side * side):
        among, cells = among + sums[cell] ** 2 / max(sizes[cell], 1.0), cells + (sizes[cell] > 0)
    return evidence_of(among / n, max(cells - 1, 1), n)


cdef int look_at_pairs(Looking* job, Team team) noexcept nogil:
    cdef const Design* z = job.z
    cdef Py_ssize_t a, b, j, k, degree, count = z.covariate_count, n = z.n
    cdef Py_ssize_t size = whole_panels(z.probes.count)
    cdef double* sums = allocate_zeros(size * z.probes.count)
    cdef double squares, largest, term, evidence, chance = log(count * (count - 1) / 2.0)
    cdef CrossProduct gram = CrossProduct(panels_of(z.probes), panels_of(z.probes), z.probes.count,
                                          z.probes.count, z.probes.padded, size, True)
    if sums == NULL:
        return NO_MEMORY
    for j from 0 <= j < gram.padded by DOT_ROWS:
        add_column_dots(&gram, j, job.residual + j, sums)
    for a in range(count):
        for b in range(0 if z.covariates[a].is_label else a):
            squares = largest = 0
            for j in range(PROBES * a, PROBES * (a + 1)):
                for k in range(PROBES * b, PROBES * (b + 1)):
                    term = sums[j * size + k] ** 2
                    squares, largest = squares + term, max(largest, term)
            degree = degree_found(job.finds, A_SURFACE, a, b)
            evidence = max(evidence_of(squares, PROBES * PROBES, n), largest * n / 2 - 3.5)
            if not z.covariates[b].is_label and (degree or count <= MOST_COVARIATES_IN_CELLS):
                evidence = max(evidence, evidence_in_cells(job, a, b))
            if degree < MOST_SURFACE_DEGREE:
                propose(job, Find(A_SURFACE, a, b, 0, max(degree + 2, 4),
                                  evidence - chance - LEAST_FIND))
    release(sums)
    return INTERRUPTED if interrupted(team.interrupt) else OK


cdef void look_at_triples(Looking* job, double* weights) noexcept nogil:
    cdef const Design* z = job.z
    cdef Py_ssize_t a, b, c, count = z.covariate_count, padded = z.probes.padded
    cdef double chance = log(count * (count - 1) * (count - 2) / 6.0)
    for a in range(count):
        for b in range(a):
            simd.set_product(weights, job.residual, column_at(z.probes, PROBES * a), padded)
            simd.multiply(weights, column_at(z.probes, PROBES * b), padded)
            for c in range(b):
                propose(job, Find(A_TRIPLE, a, b, c, 1, (
                    z.n * simd.dot(weights, column_at(z.probes, PROBES * c), padded)
                ) ** 2 / 2 - chance - LEAST_FIND))


cdef int look_for_misfit(const Design* z, Tall residuals, const Finds* finds, bint only_products,
                         Find* best, Team team) noexcept nogil:
    """Set the best find in any of the residuals. Its margin is 0 if there is none."""
    cdef Tall scratch = new_tall(z.n + 1, 2)
    cdef Looking job = Looking(z, finds, scratch.data, Find(0, 0, 0, 0, 0, 0))
    cdef Py_ssize_t j, k, count = z.covariate_count
    cdef int status = NO_MEMORY if scratch.data == NULL else OK
    for j in range(residuals.count if status == OK else 0):
        if column_squares(residuals, j) < DETERMINED_SHARE * z.n:
            continue
        memcpy(scratch.data, column_at(residuals, j), residuals.padded * sizeof(double))
        divide_by_std(scratch.data, z.n)
        for k in range(0 if only_products else count):
            if is_ordered(z.covariates + k):
                look_along(&job, k, column_at(scratch, 1))
        if 1 < count <= MOST_COVARIATES_PAIRED:
            status = status or look_at_pairs(&job, team)
        if 2 < count <= MOST_COVARIATES_IN_TRIPLES:
            look_at_triples(&job, column_at(scratch, 1))
    release(scratch.data)
    best[0] = job.best
    return status


cdef Py_ssize_t add_found(Regressors* t, const Finds* finds, Py_ssize_t number) noexcept nogil:
    """Append a find's polynomials that no earlier one had. Return how many indicators it has."""
    cdef Find find = finds.items[number]
    cdef Finds earlier = finds[0]
    cdef Regressor r
    cdef Py_ssize_t total, own, most = t.covariates[find.first].distinct.count - 1
    earlier.count = number
    cdef Py_ssize_t had = degree_found(&earlier, find.kind, find.first, find.second)
    if find.kind in (A_STEP, ITS_CODES):
        return 1 if find.kind == A_STEP else most
    r.factors = 1 + find.kind - A_CURVE
    for own in range(2 if find.kind == A_TRIPLE else find.kind == A_SURFACE and not had):
        r.atoms[0], r.atoms[1] = Atom(find.first, own), Atom(find.second, own)
        r.atoms[2] = Atom(find.third, own)
        append_regressor(t, &r)
    for total in range(had + 1, find.degree + 1 if find.kind != A_TRIPLE else 0):
        for own in range(total if find.kind == A_CURVE else 1, total + (find.kind == A_CURVE)):
            r.atoms[0], r.atoms[1] = Atom(find.first, own), Atom(find.second, total - own)
            if own <= most and total - own < t.covariates[find.second].distinct.count:
                append_regressor(t, &r)
    return 0


cdef void fill_indicators(const Design* z, const Finds* finds, Tall out) noexcept nogil:
    cdef Py_ssize_t i, j, k, used = 0
    cdef const Partition* values
    for k in range(finds.count):
        values = &z.covariates[finds.items[k].first].distinct
        for j in range(values.count - 1 if finds.items[k].kind == ITS_CODES else 0):
            fill_indicator(values.classes, z.n, j, column_at(out, used + j))
        used += values.count - 1 if finds.items[k].kind == ITS_CODES else 0
        if finds.items[k].kind == A_STEP:
            clear(column_at(out, used), out.padded)
            for i in range(z.n):
                column_at(out, used)[i] = values.classes[i] >= finds.items[k].degree
            used += 1


cdef void release_extension(Extension* own, const Design* z) noexcept nogil:
    """Make it a borrowed copy of z again."""
    if own.basis.data != z.basis.data:
        release(own.basis.data)
        release(own.inflation.data)
    own[0] = z[0]


cdef int extend_design(const Design* z, const Finds* finds, Py_ssize_t most_steps,
                       Py_ssize_t most_terms, Extension* own, Team team) noexcept nogil:
    """`own` is z, or an earlier extension of it. The finds join the first step, and the last steps
    give way where they would pass these limits. It is left alone if the finds are too many."""
    cdef Py_ssize_t k, added = 0, steps = 1, free = z.n - z.strata.count
    cdef Regressors t
    t.covariates, t.covariate_count, t.count = z.covariates, z.covariate_count, 0
    t.most = MOST_FINDS * MOST_SURFACE_DEGREE * 4
    t.items = <Regressor*>allocate_bytes(t.most * sizeof(Regressor))
    if t.items == NULL:
        return NO_MEMORY
    for k in range(finds.count):
        added += add_found(&t, finds, k)
    added += t.count
    if 2 * (z.ends[0] + added) > free or added > MOST_FOUND_TERMS:
        release(t.items)
        return TOO_MANY_COVARIATES
    while steps < most_steps and z.ends[steps] + added <= most_terms:
        steps += 1
    release_extension(own, z)
    own.steps, own.inflation = steps, new_tall(z.n, steps)
    own.basis = new_tall(z.n, z.ends[steps - 1] + added)
    cdef int status = NO_MEMORY if own.basis.data == NULL or own.inflation.data == NULL else OK
    if status == OK:
        for k in range(steps):
            own.ends[k] += added
        memcpy(column_at(own.basis, added), z.basis.data, z.ends[steps - 1] * z.basis.stride * 8)
        fill_indicators(z, finds, columns_from(own.basis, t.count, added - t.count))
    status = status or fill_regressors(&t, z.n, own.basis, team) or finish_basis(own, team)
    release(t.items)
    return status
