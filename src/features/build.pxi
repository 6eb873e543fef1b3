# Takes one view of a variable from the user's array to its adjusted features.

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
        status = find_features(r, z, &source, all_labels, view, team)
        if status == OK and z.has_covariates and not r.located.constant:
            status = summarise_adjusted(z, r, team)
    release(expanded)
    return status
