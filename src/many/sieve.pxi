# Finds the pairs of factors whose p-value may be under a level, from an upper bound on Q that
# factor/directions.pxi derives. The rest are certain not to be, and need no test. A combination
# of parts is never under the least of them, so an adaptive pair is dismissed if all its parts are.

cdef enum:
    # A panel's terms. Each kind's inner product over two variables gives a number for the pair.
    SECOND_TERMS = 0  # the variance
    THIRD_TERMS = 4  # the third cumulant
    LEFT_SLACK = 17  # with the other's RIGHT_SLACK: what the bound adds to the directions' part
    RIGHT_SLACK = 24
    SLACK_TERMS = 7
    SIEVE_TERMS = 31

cdef struct SievePanel:
    # Up to PANEL variables with about the same number of directions
    Py_ssize_t count, rank, head
    bint tied  # whether any has ties that could make a pair lumpy
    int32_t* directions  # as simd/sieve.h lays them out
    double* terms  # SIEVE_TERMS rows of PANEL, in units of each variable's norm
    Py_ssize_t places[PANEL]  # in their list
    const Summary* summaries[PANEL]
    double norms[PANEL]
    double errors[PANEL]  # what rounding its directions may take off the root of their products
    double fourths[PANEL]  # the product of two bounds the fourth moment, by Cauchy-Schwarz

cdef struct SieveList:
    Py_ssize_t n, count
    SievePanel* panels
    const Method* method
    double level
    const Critical* critical
    int view

cdef struct SieveBuilding:
    SieveList* sieve
    Variable** items
    Directions* found  # for each variable; with no entries if it has no factor


cdef inline const Variable* sifted_view(const SieveBuilding* job, Py_ssize_t index) noexcept nogil:
    return view_of(job.items[index], job.sieve.view if job.items[index].view_count > 1 else WIDE)


cdef bint can_be_sifted(const Variable* v) noexcept nogil:
    cdef int view
    for view in range(v.view_count if v.built else 0):
        if view_of(v, view).centred.form != FACTOR or view_of(v, view).centred.flat:
            return False
    return v.built and v.view_count in (1, VIEWS)


cdef int find_item_directions(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef SieveBuilding* job = <SieveBuilding*>context
    if not can_be_sifted(job.items[index]):
        return OK
    cdef const Variable* v = sifted_view(job, index)
    cdef const Critical* critical = job.sieve.critical
    cdef double unit = (critical_z(critical.mild_z, 2) if critical.has_mild
                        else critical_z(critical.z, 2)) / job.sieve.n
    if v != job.items[index]:
        unit *= NARROW_SHARE
    return find_directions(&v.centred, job.sieve.method.traits & BIASED, REST_SHARE * unit,
                           TAILS_SHARE * unit, job.found + index, team)


cdef void set_sieve_terms(const Summary* summary, const Directions* found,
                          double* terms) noexcept nogil:
    cdef double rest = found.rest + 1e-8  # for all rounding in double precision
    cdef double slack[2 * SLACK_TERMS]
    cdef int k
    slack[:] = [
        rest, 1, found.beyond_head, -found.trace / (summary.n - 1), found.a1, found.gap,
        found.diagonal,
        1, rest, found.beyond_head, found.trace, found.a1, found.a2, found.gap,
    ]
    for k in range(THIRD_TERMS):
        terms[(SECOND_TERMS + k) * PANEL] = summary.terms.second[k] / found.norm / found.norm
    for k in range(LEFT_SLACK - THIRD_TERMS):
        terms[(THIRD_TERMS + k) * PANEL] = summary.terms.third[k] / cube(found.norm)
    for k in range(2 * SLACK_TERMS):
        terms[(LEFT_SLACK + k) * PANEL] = slack[k]


cdef int fill_sieve_panel(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef SieveBuilding* job = <SieveBuilding*>context
    cdef SievePanel* panel = job.sieve.panels + index
    cdef Py_ssize_t lane, k, i, words = blocks_of(job.sieve.n, 2)
    cdef const int32_t* entries
    cdef const Directions* found
    cdef const Summary* summary
    panel.terms = allocate_zeros(SIEVE_TERMS * PANEL + panel.rank * words * PANEL // 2)
    if panel.terms == NULL:
        return NO_MEMORY
    panel.directions = <int32_t*>(panel.terms + SIEVE_TERMS * PANEL)
    for lane in range(panel.count):
        found = job.found + panel.places[lane]
        summary = &sifted_view(job, panel.places[lane]).summary
        panel.summaries[lane], panel.norms[lane] = summary, found.norm
        panel.tied |= summary.ties.sparse or summary.ties.few_values or summary.ties.two_valued
        if job.sieve.critical.has_mild:
            panel.fourths[lane] = sqrt(3 + permutation_kurtosis(summary, summary, found.norm ** 4))
        set_sieve_terms(summary, found, panel.terms + lane)
        # With errors E and F, and no singular value over 1, the matrix of inner products is off
        # by at most |E| + |F| + |E| |F|, and the last is under the mean of the two squares.
        panel.errors[lane] = found.rounding * (1.001 + found.rounding)
        for k in range(found.count):
            entries = <const int32_t*>(found.entries + k * whole_panels(job.sieve.n))
            for i in range(words):
                panel.directions[(k * words + i) * PANEL + lane] = entries[i]
    return OK


cdef void deal_to_panels(SieveList* sieve, const Directions* found,
                         Py_ssize_t count) noexcept nogil:
    """In order of head and rank, because a panel costs as much as its largest of each."""
    cdef Py_ssize_t head, rank, k, most = 0, dealt = 0
    cdef SievePanel* panel
    for k in range(count):
        most = max(most, found[k].count)
    for head in range(1, most + 1):
        for rank in range(head, most + 1):
            for k in range(count):
                if found[k].head == head and found[k].count == rank:
                    panel = sieve.panels + dealt // PANEL
                    panel.head, panel.rank = head, max(panel.rank, rank)
                    panel.places[panel.count] = k
                    panel.count, dealt = panel.count + 1, dealt + 1
    sieve.count = blocks_of(dealt, PANEL)


cdef int build_sieve(SieveList* sieve, Variable** items, Py_ssize_t count,
                     Team team) noexcept nogil:
    """Given all but its panels. The caller releases it, even on failure."""
    cdef Py_ssize_t k, panel_bytes = blocks_of(count, PANEL) * sizeof(SievePanel)
    cdef SieveBuilding job = SieveBuilding(sieve, items, NULL)
    cdef int status = NO_MEMORY
    sieve.panels = <SievePanel*>allocate_bytes(panel_bytes)
    job.found = <Directions*>allocate_bytes(count * sizeof(Directions))
    if sieve.panels != NULL and job.found != NULL:
        memset(sieve.panels, 0, panel_bytes)
        memset(job.found, 0, count * sizeof(Directions))
        status = run_tasks(find_item_directions, &job, count, 40.0 * count * sieve.n, team)
        if status == OK:
            deal_to_panels(sieve, job.found, count)
            status = run_tasks(fill_sieve_panel, &job, sieve.count, 4.0 * count * sieve.n, team)
        for k in range(count):
            release(job.found[k].entries)
    release(job.found)
    return status


cdef void release_sieve(SieveList* sieve) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(sieve.count):
        release(sieve.panels[k].terms)
    release(sieve.panels)


cdef struct Sifting:
    const SieveList* xs
    const SieveList* ys
    unsigned char* wanted  # a matrix. For one list against itself, only the lower triangle counts.
    Py_ssize_t width
    bint mirrored  # the two are views of one list


cdef void multiply_terms(const SievePanel* left, int left_first, const SievePanel* right,
                         int right_first, int count, double* out) noexcept nogil:
    cdef Tile tile = Tile(0, 0, PANEL, PANEL)
    simd.pair_tile(&tile, METRIC_PRODUCT, Panels(right.terms + right_first * PANEL, 0, PANEL),
                   Panels(left.terms + left_first * PANEL, 0, PANEL), count, NULL, 0, out)


cdef bint may_reach_level(const SieveList* sieve, const Summary* x, const Summary* y,
                          double most_q) noexcept nogil:
    """For any analytic method, because no tail rises with Q."""
    cdef Fit fit
    cdef int status = conclude(x, y, sieve.method, most_q, 0, False, &fit)
    return status != OK or fit.lumpy or not fit.tail.probability > sieve.level * (1 + 1e-6)


cdef void sift_panels(const Sifting* job, const SievePanel* left,
                      const SievePanel* right) noexcept nogil:
    cdef float squares[PANEL * PANEL]
    cdef double stds[PANEL * PANEL]
    cdef double skewnesses[PANEL * PANEL]
    cdef double bounds[PANEL * PANEL]
    cdef const Critical* critical = job.xs.critical
    cdef Py_ssize_t a, b, at, i, j, words = blocks_of(job.xs.n, 2)
    cdef double most_q, std, skewness
    cdef bint wanted, tied = left.tied or right.tied
    memset(squares, 0, sizeof(squares))
    simd.direction_squares(left.directions, left.rank, right.directions, right.head, words, squares)
    simd.direction_squares(left.directions, left.head,
                           right.directions + right.head * words * PANEL, right.rank - right.head,
                           words, squares)
    multiply_terms(left, SECOND_TERMS, right, SECOND_TERMS, THIRD_TERMS, stds)
    multiply_terms(left, THIRD_TERMS, right, THIRD_TERMS, LEFT_SLACK - THIRD_TERMS, skewnesses)
    multiply_terms(left, LEFT_SLACK, right, RIGHT_SLACK, SLACK_TERMS, bounds)
    # The 1e-4 is for the rounding of the sum of squares itself.
    simd.bound_pairs(squares, (1 + 1e-4) / DIRECTION_UNITS / DIRECTION_UNITS, &left.errors[0],
                     &right.errors[0], bounds, stds, skewnesses)
    for a in range(left.count):
        for b in range(a if left == right else right.count):
            at = a * PANEL + b
            most_q, std, skewness = bounds[at], stds[at], skewnesses[at]
            if critical.known:
                wanted = not most_q < critical_z(critical.z, skewness) * std
                if (wanted and critical.has_mild and skewness >= 0
                        and most_q < critical_z(critical.mild_z, skewness) * std):
                    wanted = not (left.fourths[a] * right.fourths[b]
                                  <= (3 + MILD_KURTOSIS) * (std * std) ** 2)
                wanted = wanted or tied and is_lumpy(left.summaries[a], right.summaries[b],
                                                     skewness)
            else:
                wanted = may_reach_level(job.xs, left.summaries[a], right.summaries[b],
                                         most_q * left.norms[a] * right.norms[b])
            if wanted:
                i, j = left.places[a], right.places[b]
                if job.mirrored and i < j:
                    i, j = j, i
                job.wanted[i * job.width + j] = i != j or not job.mirrored


cdef int sift_against_panel(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Sifting* job = <const Sifting*>context
    cdef Py_ssize_t k
    for k in range(index if job.xs == job.ys else 0, job.xs.count):
        if interrupted(team.interrupt):
            return INTERRUPTED
        sift_panels(job, job.xs.panels + k, job.ys.panels + index)
    return OK
