# The far tail of an ensemble's statistic, by splitting on one part at a time.
#
# A mean of 1 / p reaches a value only if some part's 1 / p does. So the tail lies within the union
# of the parts' own tails beyond their targets. Splitting finds the chance of each, and leaves
# pairings from within it. Those that reach the threshold count one over the number of tails that
# they are in, as in Karp and Luby's estimate of a union, so the sum over the parts is unbiased.

cdef enum:
    # A part need not climb further once its chance is this many halvings under the sum so far.
    SPARE_RUNGS = 4


cdef void find_targets(Ensemble* e) noexcept nogil:
    """For each part, the Q at which it would reach the threshold alone, or infinity."""
    cdef double low, high, middle
    cdef Py_ssize_t k
    for k in range(e.count):
        low, high = -30, 30  # as the inverse hyperbolic sine of a number of standard deviations
        for _ in range(64):
            middle = (low + high) / 2
            if -fitted_log_pvalue(e, k, sinh(middle) * e.parts[k].std) < e.threshold:
                low = middle
            else:
                high = middle
        e.targets[k] = sinh(low) * e.parts[k].std if high < 30 else INFINITY


cdef void complete_pairing(const Pairings* p, const int32_t* partners, Pairing* pairing,
                           uint64_t* state) noexcept nogil:
    """Pair the moving rows with these places, and the resting ones at random with the others."""
    cdef int32_t* forward = pairing.x_of if p.swapped else pairing.y_of
    cdef int32_t* back = pairing.y_of if p.swapped else pairing.x_of
    cdef int32_t* free = pairing.partners
    cdef Py_ssize_t i, count = 0
    memset(back, 0, p.n * sizeof(int32_t))
    for i in range(p.moving):
        back[partners[i]] = 1
    for i in range(p.n):
        if not back[i]:
            free[count], count = <int32_t>i, count + 1
    shuffle_front(free, count, count, state)
    for i in range(p.n):
        forward[p.x.row_at[i]] = p.y.row_at[partners[i] if i < p.moving else free[i - p.moving]]
        back[forward[p.x.row_at[i]]] = p.x.row_at[i]


cdef double share_of_union(const Ensemble* e, Py_ssize_t own, Swarm* swarm,
                           Pairing* pairing) noexcept nogil:
    """The mean count of the particles that have reached this part's target."""
    cdef const Pairings* p = e.parts + own
    cdef Py_ssize_t i, k, tails, arrived = 0
    cdef double total = 0
    for i in range(PARTICLES):
        if swarm.keys[i] < 0:
            continue
        complete_pairing(p, swarm.partners + i * whole_panels(p.moving), pairing, &swarm.state)
        evaluate_parts(e, pairing)
        arrived, tails = arrived + 1, 1
        for k in range(e.count):
            tails += k != own and pairing.q[k] >= least_tied(e.parts + k, e.targets[k])
        total += (statistic_of(e, pairing.q) >= e.threshold) / <double>tails
    return total / max(arrived, 1)


cdef int run_replicate_of_union(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Splitting* whole = <const Splitting*>context
    cdef const Ensemble* e = <const Ensemble*>whole.subject
    cdef Py_ssize_t k, rungs = whole.most_rungs, number = whole.first + index
    cdef double chance, bound
    cdef Splitting job
    cdef Swarm swarm
    cdef Pairing pairing
    cdef int status = begin_pairing(&pairing, e)
    whole.estimates[number] = whole.bounds[number] = 0
    for k in range(e.count):
        if status != OK or isinf(e.targets[k]):
            continue
        swarm.products = NULL
        status = begin_splitting(&job, e.parts + k, random_stream(whole.seed, k), e.targets + k, 1,
                                 rungs)
        job.mixer.swaps *= whole.mixer.swaps // swaps_for(whole.pairings)
        status = status or begin_swarm(&swarm, &job, number)
        status = status or climb(&swarm, &chance, &bound, team)
        if status == OK:
            whole.estimates[number] += chance * share_of_union(e, k, &swarm, &pairing)
            whole.bounds[number] = max(whole.bounds[number], bound)
        if whole.estimates[number] > 0:
            rungs = min(rungs, SPARE_RUNGS - <Py_ssize_t>log2(whole.estimates[number]))
        release(swarm.products)
        release(job.mixer.favoured)
    release(pairing.scratch)
    return status
