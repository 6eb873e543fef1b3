# The functions of z that x and y are regressed on: products of up to three atoms.
#
# An atom is a function of one covariate: a number itself, one of Chebyshev's polynomials in its
# warped form, or the indicator of a label. Regressors come in families, from smooth to rough, and a
# family is taken whole or not at all, so that the order of z's columns does not matter.

cdef enum:
    MOST_FACTORS = 3
    MOST_ATOM_DEGREE = 40
    MOST_STEPS_OF_BASIS = 48
    MOST_CURVED_REGRESSORS = 240
    BLOCK_ROWS = 256

cdef struct Atom:
    Py_ssize_t covariate
    Py_ssize_t degree  # 0 for a number itself. For labels, the one that it indicates.

cdef struct Regressor:
    int factors
    Atom atoms[MOST_FACTORS]

cdef struct Family:
    int factors
    int degree  # the sum of its atoms', or 0 for products of the numbers themselves

cdef struct Regressors:
    const Covariate* covariates
    Py_ssize_t covariate_count, count, most
    Regressor* items
    # Regressions choose among the first ends[k] regressors. The first step is linear.
    Py_ssize_t steps
    Py_ssize_t ends[MOST_STEPS_OF_BASIS]

cdef struct BasisFill:
    const Regressors* regressors
    Py_ssize_t n
    Py_ssize_t* starts  # of each covariate's atoms in a block's scratch, and then their count
    Tall out

cdef enum:
    FIRST_FAMILIES = 12

cdef Family FAMILIES[FIRST_FAMILIES]
FAMILIES[:] = [Family(1, 1), Family(1, 2), Family(1, 0), Family(2, 0), Family(1, 3), Family(1, 4),
               Family(1, 5), Family(2, 3), Family(1, 6), Family(2, 2), Family(3, 3), Family(2, 4)]


cdef inline Family family_at(int number) noexcept nogil:
    """After the first few, each round has three degrees of single covariates, and one of each
    kind of product."""
    cdef int degree = 5 + (number - FIRST_FAMILIES) // 5, turn = (number - FIRST_FAMILIES) % 5
    if number < FIRST_FAMILIES:
        return FAMILIES[number]
    if turn < 3:
        return Family(1, 3 * degree - 8 + turn)
    return Family(3, degree - 1) if turn == 3 else Family(2, degree)


cdef inline void append_regressor(Regressors* t, const Regressor* regressor) noexcept nogil:
    """One over `most` is counted, and not stored. Functions of the strata are left out."""
    cdef bint in_strata = True
    cdef int k
    for k in range(regressor.factors):
        in_strata &= t.covariates[regressor.atoms[k].covariate].in_strata
    if not in_strata and t.count < t.most:
        t.items[t.count] = regressor[0]
    t.count += not in_strata


cdef void add_products(Regressors* t, Regressor* regressor, int place, Py_ssize_t first,
                       Py_ssize_t degree) noexcept nogil:
    """Fill its atoms from this place on, with later covariates and this sum of degrees."""
    cdef Py_ssize_t k, own, spent, low, high, later = regressor.factors - place - 1
    cdef const Covariate* c
    for k in range(first, t.covariate_count):
        c = t.covariates + k
        low, high = 1 if later else degree, min(degree - later, c.distinct.count - 1)
        if c.is_label:  # every indicator counts as degree 1
            low, high = 0, min(c.distinct.count - 1, c.crossed) - 1
            high = high if later or degree <= 1 else -1
        elif degree == 0:
            low = high = 0
        for own in range(low, high + 1):
            if t.count > t.most:
                return
            regressor.atoms[place] = Atom(k, own)
            if later:
                spent = min(degree, 1) if c.is_label else own
                add_products(t, regressor, place + 1, k + 1, degree - spent)
            else:
                append_regressor(t, regressor)


cdef void add_family(Regressors* t, Family family) noexcept nogil:
    cdef Regressor regressor
    cdef Py_ssize_t k
    cdef const Covariate* c
    regressor.factors = family.factors
    if family.factors > 1:
        add_products(t, &regressor, 0, 0, family.degree)
        return
    regressor.factors = 1 if family.degree else 2  # of degree 0, it is the squares
    for k in range(t.covariate_count):
        c = t.covariates + k
        regressor.atoms[0] = regressor.atoms[1] = Atom(k, family.degree)
        if not c.is_label and c.distinct.count > max(family.degree, 2):
            append_regressor(t, &regressor)


cdef void add_linear_regressors(Regressors* t) noexcept nogil:
    cdef Regressor regressor
    cdef Py_ssize_t k, label
    regressor.factors = 1
    for k in range(t.covariate_count):
        for label in range(t.covariates[k].distinct.count - 1 if t.covariates[k].is_label else 1):
            regressor.atoms[0] = Atom(k, label)
            append_regressor(t, &regressor)


cdef int list_regressors(Regressors* t, const Covariate* covariates, Py_ssize_t count, Py_ssize_t n,
                         Py_ssize_t free_rows) noexcept nogil:
    """They use at most 55% of the rows that the strata leave free. The caller releases `items`."""
    cdef Family family
    cdef Py_ssize_t before
    cdef int number = 0, most_factors = MOST_FACTORS
    t.covariates, t.covariate_count, t.count, t.most, t.items = covariates, count, 0, 0, NULL
    add_linear_regressors(t)
    if 2 * t.count + 4 > free_rows:
        return TOO_MANY_COVARIATES
    t.most = min(11 * free_rows // 20,
                 t.count + <Py_ssize_t>min(3 * n ** 0.4 * count, <double>MOST_CURVED_REGRESSORS))
    t.count, t.items = 0, <Regressor*>allocate_bytes((t.most + 1) * sizeof(Regressor))
    if t.items == NULL:
        return NO_MEMORY
    add_linear_regressors(t)
    t.steps, t.ends[0] = 1, t.count
    while most_factors > 0 and family_at(number).degree <= MOST_ATOM_DEGREE:
        family, before, number = family_at(number), t.count, number + 1
        if family.factors <= most_factors:
            add_family(t, family)
        if t.count > t.most:
            t.count, most_factors = before, family.factors - 1
        # Each step is at least an eighth larger than the last, so there are few.
        if 8 * t.count >= 9 * t.ends[t.steps - 1] and t.count > t.ends[t.steps - 1]:
            t.ends[t.steps], t.steps = t.count, t.steps + 1
    if t.count > t.ends[t.steps - 1]:
        t.ends[t.steps], t.steps = t.count, t.steps + 1
    return OK


cdef void fill_atoms(const Covariate* c, Py_ssize_t row, Py_ssize_t rows, Tall out) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* atom
    for k in range(out.count):
        atom = column_at(out, k)
        if c.is_label:
            fill_indicator(c.distinct.classes + row, rows, k, atom)
        elif k < 2:
            memcpy(atom, (c.warped if k else c.linear) + row, out.padded * sizeof(double))
        else:  # Chebyshev's recurrence
            simd.set_product(atom, column_at(out, 1), column_at(out, k - 1), out.padded)
            simd.add_scaled(atom, 2, atom, -(k > 2), column_at(out, k - 2), -(k == 2), rows)


cdef int fill_basis_rows(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const BasisFill* job = <const BasisFill*>context
    cdef const Regressors* t = job.regressors
    cdef Py_ssize_t k, row = index * BLOCK_ROWS, rows = min(<Py_ssize_t>BLOCK_ROWS, job.n - row)
    cdef Tall atoms = new_tall(rows, job.starts[t.covariate_count])
    cdef const double* values
    cdef double* out
    cdef Atom atom
    cdef int factor
    if atoms.data == NULL:
        return NO_MEMORY
    for k in range(t.covariate_count):
        fill_atoms(t.covariates + k, row, rows,
                   columns_from(atoms, job.starts[k], job.starts[k + 1] - job.starts[k]))
    for k in range(t.count):
        out = column_at(job.out, k) + row
        for factor in range(t.items[k].factors):
            atom = t.items[k].atoms[factor]
            values = column_at(atoms, job.starts[atom.covariate] + atom.degree)
            if factor:
                simd.multiply(out, values, atoms.padded)
            else:
                memcpy(out, values, atoms.padded * sizeof(double))
    release(atoms.data)
    return OK


cdef int fill_regressors(const Regressors* t, Py_ssize_t n, Tall out, Team team) noexcept nogil:
    cdef Py_ssize_t k, size = (t.covariate_count + 1) * sizeof(Py_ssize_t)
    cdef BasisFill job = BasisFill(t, n, <Py_ssize_t*>allocate_bytes(size), out)
    cdef Atom atom
    cdef int factor
    if job.starts == NULL:
        return NO_MEMORY
    memset(job.starts, 0, size)
    for k in range(t.count):
        for factor in range(t.items[k].factors):
            atom = t.items[k].atoms[factor]
            job.starts[atom.covariate + 1] = max(job.starts[atom.covariate + 1], atom.degree + 1)
    for k in range(t.covariate_count):
        job.starts[k + 1] += job.starts[k]
    cdef int status = run_tasks(fill_basis_rows, &job, blocks_of(n, BLOCK_ROWS), 0.4 * n * t.count,
                                team)
    release(job.starts)
    return status
