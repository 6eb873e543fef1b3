# Takes one view of a variable from the user's array to its adjusted features.

cdef inline bint is_tied(const Design* z, const Adjusted* r) noexcept nogil:
    """Whether it is fitted as it would be if it were held as entries, whose partner loses the
    tied_basis in its place."""
    return z.tied_step and r.is_scalar and r.located.coarse and not r.located.ordinal


cdef int search_features(Adjusted* r, const Design* z, Extension* own, const Source* source,
                         bint all_labels, int view, Team team) noexcept nogil:
    """Find the features again for as long as they show a function of z that the basis lacks. A fit
    that took many terms first looks for the few products that would serve in their place."""
    cdef Py_ssize_t most = 3 * (z.n - z.strata.count) // 5, few = z.n // ROWS_TO_A_TERM, looked_at
    cdef Py_ssize_t steps = 0
    cdef bint only_products = z.ends[r.located.step] > max(few, z.ends[0]) and z.covariate_count > 3
    cdef bint changed = only_products
    cdef Finds finds
    cdef Find find
    cdef int status = OK
    finds.count = 0
    while status == OK and not r.located.determined:
        if changed:
            steps = min(max(steps, r.located.step + 1 + SPARE_STEPS), z.steps)
            status = extend_design(z, &finds, steps, few if only_products else most, own, team)
            if status == TOO_MANY_COVARIATES and only_products and finds.count:
                status, finds.count, only_products = OK, finds.count - 1, False
                continue
            status = status or find_features(r, own, source, all_labels, view, team)
        looked_at = min(r.features.count, 2) if r.is_scalar else r.leads
        if is_tied(z, r):  # its later features may rest on a few rows, which any step can part
            looked_at = r.leads
        find.margin = 0
        if finds.count < MOST_FINDS:
            status = status or look_for_misfit(z, columns_from(r.features, 0, looked_at), &finds,
                                               only_products, &find, team)
        if find.margin > 0:
            finds.items[finds.count], finds.count = find, finds.count + 1
        elif not only_products:
            break
        changed, only_products = True, only_products and find.margin > 0
    r.located.strained |= is_exhausted(&finds)
    return OK if status == TOO_MANY_COVARIATES else status


cdef int list_carriers(Adjusted* r, const Source* source) noexcept nogil:
    cdef Py_ssize_t i, lead = 0, count = 0, most = source.n // ROWS_TO_A_RARE_VALUE
    cdef double rest = 0
    for i in range(source.n):  # Boyer and Moore's vote
        rest = source_value(source, i, 0) if lead == 0 else rest
        lead += 2 * (source_value(source, i, 0) == rest) - 1
    r.carriers = allocate_indices(most + 2)
    for i in range(source.n if r.carriers != NULL else 0):
        r.carriers[min(count, most)] = <int32_t>i
        count += source_value(source, i, 0) != rest
    r.carrier_count = count if count <= most else 0
    return NO_MEMORY if r.carriers == NULL else OK


cdef int adjust_independent(Adjusted* r, const Design* z, const Source* source, bint all_labels,
                            int view, Team team) noexcept nogil:
    cdef Extension own = z[0]
    cdef int status = find_features(r, z, source, all_labels, view, team)
    if status != OK or r.located.constant or not z.has_covariates:
        return status
    if z.probes.data != NULL:
        status = search_features(r, z, &own, source, all_labels, view, team)
    if status == OK and is_tied(z, r) and z.ends[z.tied_step] > own.ends[r.located.step]:
        release_extension(&own, z)
        status, r.located.step = project_out(tied_basis(z), r.features, team), z.tied_step
    status = status or summarise_adjusted(&own, r, team)
    release_extension(&own, z)
    return status or (list_carriers(r, source) if r.located.coarse and source.p == 1 else OK)


cdef int build_adjusted(Adjusted* r, const Design* z, Source source, bint all_labels, int view,
                        Team team) noexcept nogil:
    """From z's rows of the source. The caller releases it, even on failure."""
    cdef double* expanded = NULL
    cdef int status
    memset(r, 0, sizeof(Adjusted))
    if source.storage != DOUBLES:
        expanded = allocate(source.n)
        if expanded == NULL:
            return NO_MEMORY
        expand_source(&source, expanded)
    source.n, source.rows = z.n, z.source.rows
    if z.within != NULL:
        status = adjust_dependent(r, z, &source, all_labels, view, team)
    else:
        status = adjust_independent(r, z, &source, all_labels, view, team)
    release(expanded)
    return status
