# The combined statistic of several parts, under one pairing of the rows for them all.
#
# Each part's Q becomes a p-value by its three-cumulant fit. The fit is the same for every pairing,
# so a permutation test of the combination is exact however good the fit is.

cdef struct Ensemble:
    Py_ssize_t count, n
    Pairings parts[MOST_PARTS]  # the one with the smallest p-value comes first
    double weights[MOST_PARTS]
    double skewness[MOST_PARTS]
    double targets[MOST_PARTS]  # for splitting: see union.pxi
    double threshold  # the observed statistic, less what rounding could add
    double draw_work

cdef struct Pairing:
    # One pairing of all the rows, with room to evaluate it
    double* scratch
    int32_t* y_of  # each row of x's partner
    int32_t* x_of
    int32_t* partners
    double q[MOST_PARTS]


cdef void release_ensemble(Ensemble* e) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(e.count):
        release_pairings(e.parts + k)


cdef int add_part(Ensemble* e, const Side* x, const Side* y, double weight) noexcept nogil:
    """To an ensemble that starts cleared. The caller releases it, even on failure."""
    cdef Pairings* p = e.parts + e.count
    cdef int status = begin_pairings(p, x, y)
    e.n, e.weights[e.count] = x.centred.n, weight
    if p.std > 0:
        e.skewness[e.count] = permutation_skewness(x.summary, y.summary, p.std * p.std)
    e.draw_work += p.draw_work + 3 * e.n + 200
    e.count += 1
    return fill_linear(p) if status == OK and p.std > 0 else status


cdef int begin_pairing(Pairing* pairing, const Ensemble* e) noexcept nogil:
    """It starts as the data's own. The caller releases its `scratch`."""
    cdef Py_ssize_t k, size = 0, padded = whole_panels(e.n)
    for k in range(e.count):
        size = max(size, product_size(e.parts + k) + pairing_scratch_size(e.parts + k))
    pairing.scratch = allocate(size + 3 * padded // 2)
    if pairing.scratch == NULL:
        return NO_MEMORY
    pairing.y_of = <int32_t*>(pairing.scratch + size)
    pairing.x_of, pairing.partners = pairing.y_of + padded, pairing.y_of + 2 * padded
    for k in range(3):
        list_places(pairing.y_of + k * padded, e.n)
    return OK


cdef void evaluate_parts(const Ensemble* e, Pairing* pairing) noexcept nogil:
    cdef const Pairings* p
    cdef const int32_t* partner_of
    cdef Py_ssize_t i, k
    for k in range(e.count):
        p = e.parts + k
        partner_of = pairing.x_of if p.swapped else pairing.y_of
        for i in range(p.moving):
            pairing.partners[i] = p.y.place_of[partner_of[p.x.row_at[i]]]
        pairing.q[k] = 0 if p.std == 0 else q_of(p, pairing.partners, pairing.scratch,
                                                 pairing.scratch + product_size(p))


cdef inline double fitted_log_pvalue(const Ensemble* e, Py_ssize_t k, double q) noexcept nogil:
    if e.parts[k].std == 0:
        return 0
    return three_cumulant_tail(q / e.parts[k].std, e.skewness[k], e.n).logarithm


cdef double statistic_of(const Ensemble* e, const double* q) noexcept nogil:
    cdef double logs[MOST_PARTS]
    cdef Py_ssize_t k
    for k in range(e.count):
        logs[k] = fitted_log_pvalue(e, k, q[k])
    return combined_statistic(logs, e.weights, e.count)


cdef double ensemble_bytes(const Ensemble* e) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(e.count):
        total += pairings_bytes(e.parts + k)
    return total


cdef int fill_ensemble(Ensemble* e, Team team) noexcept nogil:
    """Make it ready for draws, and find its threshold."""
    cdef Pairing observed
    cdef Py_ssize_t k
    cdef int status = begin_pairing(&observed, e)
    for k in range(e.count):
        if status == OK and e.parts[k].std > 0:
            status = fill_pairings(e.parts + k, team)
    if status == OK:
        evaluate_parts(e, &observed)
        for k in range(e.count):
            observed.q[k] = least_tied(e.parts + k, observed.q[k])
        e.threshold = statistic_of(e, observed.q) * (1 - 1e-13) - 1e-13
    release(observed.scratch)
    return status


cdef int draw_ensemble_batch(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Drawing* job = <const Drawing*>context
    cdef const Ensemble* e = <const Ensemble*>job.subject
    cdef uint64_t state = random_stream(job.seed, job.first_batch + index)
    cdef Pairing pairing
    cdef Py_ssize_t b, i
    if begin_pairing(&pairing, e) != OK:
        return NO_MEMORY
    for b in range(job.batch):
        shuffle_front(pairing.y_of, e.n, e.n - 1, &state)
        for i in range(e.n):
            pairing.x_of[pairing.y_of[i]] = <int32_t>i
        evaluate_parts(e, &pairing)
        job.values[index * job.batch + b] = statistic_of(e, pairing.q)
    release(pairing.scratch)
    return OK


cdef inline Drawing drawing_of_ensemble(const Ensemble* e, uint64_t seed) noexcept nogil:
    cdef Py_ssize_t batch = 8 if e.draw_work < 1e7 else 1  # Ctrl-C is heard between batches
    return Drawing(draw_ensemble_batch, e, e.draw_work, seed, batch, 0, 0, NULL)
