# Least squares on as many of z's functions as each variable needs.

# Of a variable's variance. Less than this is left only where it is one of the functions of z.
cdef double DETERMINED_SHARE = 1e-13
cdef double LEAST_NOISE_SHARE = 1e-7  # rounding in the basis hides any less from choose_step

cdef struct Choice:
    Py_ssize_t step
    # z explains most of the column, and one of the rougher regressors still stands far out of the
    # noise, so there was more to find. Or curved regressors explain next to all of it.
    bint strained


cdef inline double evidence_of(double share, double terms, double count) noexcept nogil:
    """Chernoff's exponent for the chance that this many terms explain so large a share of noise."""
    cdef double gain = -(count - terms) / 2 * log(max(1 - share, 1e-6)), usual = terms / 2
    return gain - usual - usual * log(gain / usual) if gain > usual else 0


cdef Choice choose_step(const Design* z, const double* coefficients, double squares) noexcept nogil:
    """More steps are taken if they explain twice what noise would, as by Mallows's Cp, or just
    three standard errors more. Too short a fit costs validity, and too long a one only power."""
    cdef double explained = simd.dot(coefficients, coefficients, whole_panels(z.basis.count))
    cdef double free_rows = z.n - z.strata.count - z.basis.count
    cdef double noise = max(squares - explained, LEAST_NOISE_SHARE * squares) / free_rows
    cdef double gain = 0, added
    cdef Py_ssize_t k, step, chosen = 0
    for step in range(1, z.steps):
        for k in range(z.ends[step - 1], z.ends[step]):
            gain += coefficients[k] * coefficients[k]
        added = z.ends[step] - z.ends[chosen]
        if gain > noise * (added + min(added, 3 * sqrt(2 * added * (1 + added / free_rows)))):
            chosen, gain = step, 0
    gain = 0
    for k in range(z.basis.count // 2, z.basis.count):
        gain = max(gain, coefficients[k] * coefficients[k])
    return Choice(chosen, z.order_count > 0 and (
        z.basis.count >= 16 and gain > 16 * noise and explained > 0.8 * squares
        or chosen > 0 and explained > (1 - 1e-5) * squares
    ))


cdef int regress(const Design* z, Tall m, Py_ssize_t* shared, Choice* choices,
                 Team team) noexcept nogil:
    """Leave the columns' residuals. Either each makes its own choice, or they all take the largest
    step that any needs, which is no less than `shared` was. The other of the two is NULL."""
    cdef Py_ssize_t k, end, largest = 0 if shared == NULL else shared[0]
    cdef Py_ssize_t size = whole_panels(z.basis.count)
    cdef Choice choice
    cdef double* coefficients = allocate_products(m, z.basis)
    cdef int status = centre_strata(z, m) or column_products(m, z.basis, coefficients, team)
    for k in range(m.count if status == OK else 0):
        choice = choose_step(z, coefficients + k * size, column_squares(m, k))
        largest = max(largest, choice.step)
        if shared != NULL:
            shared[0] = largest
        else:
            choices[k] = choice
            end = z.ends[choice.step]
            clear(coefficients + k * size + end, z.basis.count - end)
    status = status or combine(columns_from(z.basis, 0, z.ends[largest]), coefficients, size,
                               COMBINE_SUBTRACT, m, team)
    release(coefficients)
    return status


cdef int project_out(Tall basis, Tall m, Team team) noexcept nogil:
    """For an orthonormal basis."""
    cdef double* coefficients = allocate_products(m, basis)
    cdef int status = (column_products(m, basis, coefficients, team) or combine(
        basis, coefficients, whole_panels(basis.count), COMBINE_SUBTRACT, m, team
    ))
    release(coefficients)
    return status


cdef enum:
    LINK_STEPS = 3

cdef double LINK_QUANTILES[LINK_STEPS]
LINK_QUANTILES[:] = [0.2, 0.5, 0.8]


cdef int regress_on_fits(const Design* z, Tall fits, Py_ssize_t step, Tall m,
                         Team team) noexcept nogil:
    """Take from the residuals what soft steps in these fitted values explain. A class's chance is
    often a steep function of a linear fit, which polynomials follow poorly. The fits are lost."""
    cdef Tall links = new_tall(z.n, LINK_STEPS * fits.count)
    cdef Py_ssize_t j, k
    cdef double* fit
    cdef double centre
    cdef double* copy = allocate(z.n)
    cdef int status = NO_MEMORY if links.data == NULL or copy == NULL else OK
    for j in range(fits.count if status == OK else 0):
        fit = column_at(fits, j)
        if column_squares(fits, j) < 1e-12 * column_squares(m, j):
            clear(fit, fits.padded)
        divide_by_std(fit, z.n)
        memcpy(copy, fit, z.n * sizeof(double))
        for k in range(LINK_STEPS):
            clear(column_at(links, j * LINK_STEPS + k), links.padded)
            centre = quickselect(copy, z.n, <Py_ssize_t>(LINK_QUANTILES[k] * (z.n - 1) + 0.5))
            if k == 1:  # so that the fit's sign does not matter
                centre = (centre + quickselect(copy, z.n, (z.n - 1) // 2)) / 2
            simd.add_soft_step(column_at(links, j * LINK_STEPS + k), fit, centre, 2, z.n)
    status = (status or centre_strata(z, links)
              or project_out(columns_from(z.basis, 0, z.ends[step]), links, team))
    for k in range(links.count if status == OK else 0):
        if column_squares(links, k) < 1e-8 * z.n:  # the basis had it already
            clear(column_at(links, k), links.padded)
    status = status or orthonormalise(&links, NULL, 0, team) or project_out(links, m, team)
    release(links.data)
    release(copy)
    return status
