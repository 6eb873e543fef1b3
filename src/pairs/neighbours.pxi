# Whether rows that were tested as independent look alike from one to the next.

cdef double glance_at(const Source* source) noexcept nogil:
    """A glance at some neighbouring values, which clears nearly all independent rows. It gives
    their likeness, in standard errors."""
    cdef Py_ssize_t i, k, pairs
    cdef Py_ssize_t stride = min(1 + source.n // ROWS_TO_A_GLANCE, <Py_ssize_t>MOST_GLANCE_STRIDE)
    cdef double a, b, origin, total, squares, cross, alike = 0
    for k in range(min(source.p, <Py_ssize_t>GLANCED_COLUMNS)):
        origin, total, squares, cross, pairs = source_value(source, 0, k), 0, 0, 0, 0
        for i from 1 <= i < source.n by stride:
            a, b = source_value(source, i - 1, k) - origin, source_value(source, i, k) - origin
            total, squares, cross = total + (a + b), squares + (a * a + b * b), cross + a * b
            pairs += 1
        total *= total / (2 * pairs)
        if squares > total:
            alike += (2 * cross - total) / (squares - total) * sqrt(pairs)
    return alike / sqrt(min(source.p, <Py_ssize_t>GLANCED_COLUMNS))


cdef inline bint are_suspicious(double one, double other) noexcept nogil:
    return min(one, other) > (0 if max(one, other) > PLAIN_GLANCE else LEAST_GLANCE)


cdef inline double glance_in_list(const Variable* v, const Settings* plan) noexcept nogil:
    """Infinite where only look_dependent can tell."""
    cdef const Source* source = &v.request.source
    if plan.omit or source.square or source.storage != DOUBLES:
        return INFINITY
    return glance_at(source)


cdef enum:
    # How far the rows were put in order. Clusters in the order of their label are half sorted.
    UNSORTED, HALF_SORTED, SORTED


cdef int find_sorting(const Source* first, const Source* second) noexcept nogil:
    """By the first variable, or by it and then the second, or into the cells of a small table."""
    cdef Py_ssize_t i, rises = 0, falls = 0, tied_rises = 0, tied_falls = 0
    cdef double step, other
    for i in range(1, first.n):
        step = source_value(first, i, 0) - source_value(first, i - 1, 0)
        other = 0 if step else source_value(second, i, 0) - source_value(second, i - 1, 0)
        rises, falls = rises + (step > 0), falls + (step < 0)
        tied_rises, tied_falls = tied_rises + (other > 0), tied_falls + (other < 0)
    if rises + falls + tied_rises + tied_falls < MOST_CELLS_SORTED:
        return SORTED
    if rises and falls:
        return UNSORTED
    if 2 * (rises + falls) > first.n or (tied_rises > 0) != (tied_falls > 0):
        return SORTED
    return HALF_SORTED


cdef double likeness_at(Tall leads, Py_ssize_t n, Py_ssize_t lag, double squares) noexcept nogil:
    """Their autocorrelation, in standard errors."""
    cdef Py_ssize_t i, k, whole = (n - lag) // PANEL * PANEL
    cdef double cross = 0
    cdef const double* values
    for k in range(leads.count):
        values = column_at(leads, k)
        cross += simd.dot(values, values + lag, whole)
        for i in range(whole, n - lag):
            cross += values[i] * values[i + lag]
    return cross / squares * n / sqrt(n - lag)


cdef bint looks_like_series(const Adjusted* r, Py_ssize_t n, bint unsorted) noexcept nogil:
    """Whether it drifts, or its likeness falls and rises with the lag as no sorting makes it do."""
    cdef Tall leads = columns_from(r.features, 0, r.leads)
    cdef Py_ssize_t lag
    cdef double likeness, least = INFINITY, squares = sum_of_squares(leads)
    if unsorted and not r.located.coarse and likeness_at(leads, n, 1, squares) > max(
        LEAST_DRIFT * sqrt(n), LEAST_LIKENESS
    ):
        return True
    for lag in range(1, min(n // FEWEST_CYCLES, <Py_ssize_t>LONGEST_PLAIN_CYCLE)):
        likeness = likeness_at(leads, n, lag, squares)
        if likeness > max(least + LEAST_REBOUND, LEAST_LIKENESS):
            return True
        least = min(least, likeness)
    return False


cdef int follows_neighbour(const Adjusted* own, const Adjusted* other, Py_ssize_t n, bint* found,
                           Team team) noexcept nogil:
    """Whether its leads go with the next rows', beyond what the other variable explains."""
    cdef Tall both = new_tall(n, own.leads + other.features.count)
    cdef Tall leads = columns_from(both, 0, own.leads)
    cdef Tall basis = columns_from(both, own.leads, other.features.count)
    cdef Py_ssize_t lag, lags = min(n // FEWEST_CYCLES, <Py_ssize_t>LAGS_WATCHED)
    cdef double total = 0, best = 0
    if both.data == NULL:
        return NO_MEMORY
    memcpy(leads.data, own.features.data, leads.count * both.stride * sizeof(double))
    memcpy(basis.data, other.features.data, basis.count * both.stride * sizeof(double))
    cdef int status = orthonormalise(&basis, NULL, 0, team) or project_out(basis, leads, team)
    cdef double squares = sum_of_squares(leads)
    for lag in range(1, lags + 1 if squares > LEAST_UNEXPLAINED * n else 0):
        total += likeness_at(leads, n, lag, squares)
        if lag in (1, lags):
            best = max(best, total / sqrt(lag))
    found[0] &= best > LEAST_LIKENESS
    release(both.data)
    return status


cdef int compare_neighbours(const Request* requests, const Design* given, bint unsorted,
                            bint* found, Team team) noexcept nogil:
    cdef Design plain
    cdef Adjusted pair[2]
    cdef Source no_columns = requests[0].source
    cdef int side, status = OK
    memset(&plain, 0, sizeof(Design))
    memset(pair, 0, sizeof(pair))
    if given == NULL:
        no_columns.p, given = 0, &plain
        status = build_design(&plain, no_columns, NULL, Lags(NULL, 0), INFINITY, team)
    for side in range(2):
        status = status or build_adjusted(
            pair + side, given, requests[side].source, has_only_labels(requests + side),
            NARROW if requests[side].source.p == 1 else WIDE, team
        )
        found[0] &= not (pair[side].located.constant or pair[side].located.determined)
    # Two series with the same trend or seasons explain each other, and leave nothing to follow.
    if status == OK and found[0] and not (looks_like_series(pair, given.n, unsorted)
                                          and looks_like_series(pair + 1, given.n, unsorted)):
        status = (follows_neighbour(pair, pair + 1, given.n, found, team)
                  or follows_neighbour(pair + 1, pair, given.n, found, team))
    for side in range(2):
        release_features(pair + side)
    release_design(&plain)
    return status


cdef int look_dependent(const Variable* x, const Variable* y, const Design* given, bint* found,
                        Team team) noexcept nogil:
    """Both variables must, because a test is valid if either one's rows are independent."""
    cdef Request requests[2]
    cdef Source* source
    cdef Source kept = x.request.source if given == NULL else given.source
    cdef Py_ssize_t n = x.request.source.n
    cdef double* values = NULL
    cdef double glances[2]
    cdef int side, status = OK, sorting = UNSORTED
    found[0] = (kept.n >= FEWEST_ROWS_WATCHED
                and not (x.request.source.square or y.request.source.square))
    requests[0], requests[1] = y.request, x.request
    for side in range(2):
        source = &requests[side].source
        if source.storage == NON_ZEROS and n > MOST_ROWS_TO_AN_ENTRY * source.stored:
            found[0] = False  # its rows would take far longer than its test
        if found[0] and source.storage != DOUBLES:
            values = allocate(2 * n) if values == NULL else values
            if values == NULL:
                return NO_MEMORY
            expand_source(source, values + side * n)
        source.n, source.rows = kept.n, kept.rows
        glances[side] = glance_at(source) if found[0] else 0
        found[0] = glances[side] > 0
    found[0] = found[0] and are_suspicious(glances[0], glances[1])
    for side in range(2 * found[0]):
        sorting = max(sorting, find_sorting(&requests[side].source, &requests[1 - side].source))
    found[0] &= sorting != SORTED
    if found[0]:
        status = compare_neighbours(requests, given, sorting == UNSORTED, found, team)
    release(values)
    found[0] &= status == OK
    return OK if status == NOT_FINITE else status
