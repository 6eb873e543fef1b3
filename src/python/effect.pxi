# What Python calls for the standard error of HSIC and the power of its test.

cdef const Variable* varying_item(Variables variables, Py_ssize_t index) except NULL:
    cdef const Variable* v = variables.built_item(index)
    if v.centred.flat or v.centred.form == USED_UP or lacks(&v.centred, SECOND_ORDER):
        raise ValueError("this variable has no centred matrix")
    return v


def centred_sums(Variables variables not None, Py_ssize_t index):
    """A built variable's sums of A and a2, with NaN for a third order that it lacks."""
    cdef const Centred* c = &variables.built_item(index).centred
    cdef const Sums* sums = &c.sums
    cdef bint third = not lacks(c, THIRD_ORDER)
    return {
        "spread": c.scale.spread, "unit": c.scale.unit, "truncated": c.truncated,
        "squares": sums.squares, "diagonal_squares": sums.products[2],
        "cubes": sums.cubes if third else NAN, "triple": sums.triple if third else NAN,
        "weighted_squares": sums.weighted_squares[1] if third else NAN,
        "form": sums.forms[2] if third else NAN, "diagonal_cubes": sums.triples[3],
    }


def row_products(Variables pair not None, Plan plan not None, double[:, ::1] out):
    """Fill four padded rows: the row sums of A * B, A * A and B * B, and then a2 * b2.

    Return the mean of (A * B)^2, the third cumulant of the sum of A * B over all permutations, and
    whether the pair is lumpy.
    """
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef const Variable* x = varying_item(pair, 0)
    cdef const Variable* y = varying_item(pair, 1)
    cdef double mean_square = 0, third = 0
    cdef Py_ssize_t k
    cdef int status
    if out.shape[0] != ROW_PRODUCTS + 1 or out.shape[1] != x.centred.padded:
        raise ValueError("out has the wrong shape")
    if lacks(&x.centred, THIRD_ORDER) or lacks(&y.centred, THIRD_ORDER):
        raise ValueError("the variables lack their third-order sums")
    with nogil:
        status = find_row_products(&x.centred, &y.centred, &out[0, 0], &mean_square, team)
    check(status)
    for k in range(pair.n):
        out[<int>ROW_PRODUCTS, k] = x.centred.a2[k] * y.centred.a2[k]
    for k in range(4):  # the terms that hold no vector
        third += x.summary.terms.third[k] * y.summary.terms.third[k]
    cdef double variance = permutation_variance(&x.summary, &y.summary)
    cdef double skewness = permutation_skewness(&x.summary, &y.summary, variance)
    return mean_square, third, is_lumpy(&x.summary, &y.summary, skewness)


cdef int reload_for_influence(const Variable* v, double* out, Team team) noexcept nogil:
    """A built variable has let its points go, so they are loaded once more."""
    cdef KernelChoice chosen = v.request.kernel
    cdef Points points
    cdef KernelView view
    chosen.rule, chosen.sigma = FIXED, v.view.bandwidth
    cdef int form = form_for(&v.request.source, &v.request.kernel)
    cdef int status = load_points(&points, v.request.source, form, team)
    if status == OK:
        status = open_view(&view, &points, &chosen, NULL, team)
        status = status or find_bandwidth_influence(&view, v.request.kernel.rule, out, team)
        release_view(&view)
    release_points(&points)
    return status


def bandwidth_influence(Variables variables not None, Py_ssize_t index, Plan plan not None,
                        double[::1] out):
    """Fill a padded row with the rows' influence on log sigma: zeros, unless a rule chose it."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef const Variable* v = varying_item(variables, index)
    cdef int status = OK
    if out.shape[0] != v.centred.padded:
        raise ValueError("out has the wrong shape")
    clear(&out[0], out.shape[0])
    if v.request.kernel.rule != FIXED:
        with nogil:
            status = reload_for_influence(v, &out[0], team)
    check(status, 0, index)
