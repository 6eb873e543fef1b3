# Multilevel splitting: one unbiased estimate of a permutation tail, however far out.
#
# A replicate holds PARTICLES random pairings. At each level it drops the half with the lower Q and
# copies the others. The copies are mixed by swaps that keep Q above the level, and the chance of
# being above it has halved. Values of Q that tie are ranked by a uniform number, so that a level
# can cut through a lump.

cdef enum:
    PARTICLES = 128
    SURVIVORS = 64

cdef struct Splitting:
    const Pairings* pairings
    uint64_t seed
    const double* targets  # values of Q, in rising order
    Py_ssize_t target_count, most_levels, swaps
    int32_t* favoured  # the moving places, those that matter most several times over
    Py_ssize_t favoured_count
    int32_t* copies  # how many times each is there, and then a zero
    Py_ssize_t first  # the number of the first replicate to run
    double* estimates  # target_count for each replicate
    double* bounds  # for each replicate: a bound on the last tail, if it fell short of its target

cdef struct Level:
    double key  # Q, in steps that are as wide as a tie
    double share  # of the pairings with this key, the share that count as above the level

cdef struct Swarm:
    const Splitting* job
    uint64_t state
    double origin, step  # Q is about origin + key * step
    double q[PARTICLES]
    double keys[PARTICLES]
    double ranks[PARTICLES]  # among equal keys, a smaller one is higher
    double* products
    double* scratch
    int32_t* partners
    int32_t* holder  # for each place of y, the moving place that has it, or else p.moving


cdef int begin_splitting(Splitting* job, const Pairings* p, uint64_t seed, const double* targets,
                         Py_ssize_t target_count, Py_ssize_t most_levels) noexcept nogil:
    """The caller releases `favoured`, even on failure."""
    cdef const Centred* x = p.x.centred
    cdef Py_ssize_t i, row, copies
    cdef double total = DBL_MIN
    job[0] = Splitting(p, seed, targets, target_count, most_levels, swaps_for(p),
                       allocate_indices(3 * p.moving + 1), 0, NULL, 0, NULL, NULL)
    if job.favoured == NULL:
        return NO_MEMORY
    job.copies = job.favoured + 2 * p.moving
    job.copies[p.moving] = 0
    # An outlier decides much by itself, so it must try many partners at each level.
    for i in range(p.moving):
        total += x.a2[p.x.row_at[i]] ** 2
    for i in range(p.moving):
        row = p.x.row_at[i]
        copies = 1 + <Py_ssize_t>(0.99 * p.moving * x.a2[row] ** 2 / total)
        job.copies[i] = <int32_t>copies
        while copies > 0:
            job.favoured[job.favoured_count] = <int32_t>i
            job.favoured_count, copies = job.favoured_count + 1, copies - 1
    return OK


cdef inline bint aims_at_carriers(const Pairings* p) noexcept nogil:
    """If y is sparse too, few swaps would meet its carriers by chance, so half are sent there."""
    return 4 * p.y.moving < p.n


cdef inline Py_ssize_t swaps_for(const Pairings* p) noexcept nogil:
    return max(p.moving if aims_at_carriers(p) else p.moving // 2, 32)


cdef inline double hastings_ratio(const Splitting* job, Py_ssize_t i, Py_ssize_t j, Py_ssize_t old,
                                  Py_ssize_t new) noexcept nogil:
    """How much likelier the swap back is to be proposed, from either of its two places."""
    cdef const Pairings* p = job.pairings
    cdef double aimed = 1 + <double>p.n / p.y.moving
    cdef double to_old = aimed if old < p.y.moving else 1, to_new = aimed if new < p.y.moving else 1
    return ((job.copies[i] * to_old + job.copies[j] * to_new)
            / (job.copies[i] * to_new + job.copies[j] * to_old))


cdef inline double key_of(const Swarm* swarm, double q) noexcept nogil:
    return floor((q - swarm.origin) / swarm.step + 0.5)


cdef int mix(Swarm* swarm, Py_ssize_t particle, Level level, Team team) noexcept nogil:
    """Metropolis steps, under which every pairing above the level stays equally likely."""
    cdef const Splitting* job = swarm.job
    cdef const Pairings* p = job.pairings
    cdef int32_t* partners = swarm.partners + particle * whole_panels(p.moving)
    cdef int32_t* holder = swarm.holder
    cdef double* product = swarm.products + particle * product_size(p)
    cdef double q = swarm.q[particle], proposed, odds
    cdef bint aims = aims_at_carriers(p)
    cdef double lowest = swarm.origin + (level.key - 0.5) * swarm.step
    cdef double clear_of = lowest + swarm.step
    cdef uint64_t bits, state = swarm.state
    cdef Py_ssize_t i, j, new, old, step
    for i in range(p.moving):
        holder[partners[i]] = <int32_t>i
    for step in range(job.swaps):
        if step & 4095 == 4095 and interrupted(team.interrupt):
            return INTERRUPTED
        bits = random_bits(&state)
        i = job.favoured[(bits >> 32) * job.favoured_count >> 32]
        new = (bits & 0xFFFFFFFFULL) * (p.y.moving if aims and uniform(&state) < 0.5 else p.n) >> 32
        old, j = partners[i], holder[new]
        if p.y.class_at[new] == p.y.class_at[old] or (
            j < p.moving and p.x.class_at[i] == p.x.class_at[j]
        ):
            continue
        proposed = q + swap_gain(p, partners, product, i, j, new, swarm.scratch)
        if proposed < lowest:
            continue
        odds = hastings_ratio(job, i, j, old, new) if aims else 1
        if (proposed < clear_of) != (q < clear_of):  # a tied pairing counts only by its share
            odds *= level.share if proposed < clear_of else 1 / level.share
        if odds < 1 and uniform(&state) >= odds:
            continue
        q, partners[i], holder[new], holder[old] = proposed, <int32_t>new, <int32_t>i, <int32_t>j
        if j < p.moving:
            partners[j] = <int32_t>old
        if p.way == BY_FEATURES:
            simd.add_rank_one(product, p.rank, p.height, p.width, swarm.scratch)
    for i in range(p.moving):
        holder[partners[i]] = <int32_t>p.moving
    swarm.q[particle], swarm.keys[particle] = q, max(key_of(swarm, q), level.key)
    swarm.ranks[particle] = uniform(&state) * (
        level.share if swarm.keys[particle] == level.key else 1
    )
    swarm.state = state
    return OK


cdef Level median_level(const Swarm* swarm) noexcept nogil:
    """The highest of the particles that are to be dropped."""
    cdef double values[PARTICLES]
    cdef Py_ssize_t k, higher = 0, tied = 0
    memcpy(values, swarm.keys, sizeof(values))
    cdef double key = quickselect(values, PARTICLES, PARTICLES - SURVIVORS - 1)
    for k in range(PARTICLES):
        higher += swarm.keys[k] > key
        values[tied] = swarm.ranks[k]
        tied += swarm.keys[k] == key
    return Level(key, quickselect(values, tied, SURVIVORS - higher))


cdef int split(Swarm* swarm, Level level, Team team) noexcept nogil:
    """Replace each particle that is not above the level by a mixed copy of one that is."""
    cdef const Pairings* p = swarm.job.pairings
    cdef Py_ssize_t k, parent, size = product_size(p), length = whole_panels(p.moving)
    cdef Py_ssize_t survivors[PARTICLES]
    cdef Py_ssize_t dropped[PARTICLES]
    cdef Py_ssize_t surviving = 0, dropping = 0
    cdef int status = OK
    for k in range(PARTICLES):
        if swarm.keys[k] > level.key or (
            swarm.keys[k] == level.key and swarm.ranks[k] < level.share
        ):
            survivors[surviving], surviving = k, surviving + 1
        else:
            dropped[dropping], dropping = k, dropping + 1
    for k in range(dropping if surviving > 0 else 0):
        parent = survivors[k % surviving]
        memcpy(swarm.partners + dropped[k] * length, swarm.partners + parent * length, 4 * length)
        memcpy(swarm.products + dropped[k] * size, swarm.products + parent * size, 8 * size)
        swarm.q[dropped[k]] = swarm.q[parent]
        status = mix(swarm, dropped[k], level, team)
        if status != OK:
            return status
    return INTERRUPTED if interrupted(team.interrupt) else OK


cdef int scatter(Swarm* swarm, Team team) noexcept nogil:
    """Start from independent random pairings."""
    cdef const Pairings* p = swarm.job.pairings
    cdef Py_ssize_t k, length = whole_panels(p.moving)
    cdef int32_t* places = swarm.holder  # which is set up for its own job below
    list_places(places, p.n)
    for k in range(PARTICLES):
        if p.draw_work > 1e5 and interrupted(team.interrupt):
            return INTERRUPTED
        shuffle_front(places, p.n, p.moving, &swarm.state)
        memcpy(swarm.partners + k * length, places, 4 * length)
        swarm.q[k] = q_of(p, places, swarm.products + k * product_size(p), swarm.scratch)
        swarm.keys[k], swarm.ranks[k] = key_of(swarm, swarm.q[k]), uniform(&swarm.state)
    for k in range(p.n):
        swarm.holder[k] = <int32_t>p.moving
    return OK


cdef int climb(Swarm* swarm, double* estimates, double* bound, Team team) noexcept nogil:
    cdef const Splitting* job = swarm.job
    cdef Py_ssize_t k, above, levels = 0, reached = 0
    cdef double target, chance = 1, last_key = -INFINITY
    cdef Level level
    cdef int status = scatter(swarm, team)
    bound[0] = 1
    while status == OK:
        level = median_level(swarm)
        if level.key > last_key:  # while it is stuck in one lump, the bound must not fall
            last_key, bound[0] = level.key, chance
        while reached < job.target_count:
            target = key_of(swarm, job.targets[reached])
            if level.key < target and levels < job.most_levels:
                break
            above = 0
            for k in range(PARTICLES):
                above += swarm.keys[k] >= target
            estimates[reached], reached = chance * above / PARTICLES, reached + 1
        if reached == job.target_count:
            break
        status = split(swarm, level, team)
        chance, levels = chance * SURVIVORS / PARTICLES, levels + 1
    return status


cdef int run_replicate_of_splitting(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Splitting* job = <const Splitting*>context
    cdef const Pairings* p = job.pairings
    cdef Py_ssize_t number = job.first + index, size = PARTICLES * product_size(p)
    cdef Swarm swarm
    swarm.job, swarm.state = job, random_stream(job.seed, ~(number + (job.swaps << 32)))
    swarm.origin = job.targets[job.target_count - 1]
    swarm.step = 2 * (swarm.origin - least_tied(p, swarm.origin))
    swarm.products = allocate(size + pairing_scratch_size(p)
                              + (PARTICLES * whole_panels(p.moving) + whole_panels(p.n)) // 2)
    if swarm.products == NULL:
        return NO_MEMORY
    swarm.scratch = swarm.products + size
    swarm.partners = <int32_t*>(swarm.scratch + pairing_scratch_size(p))
    swarm.holder = swarm.partners + PARTICLES * whole_panels(p.moving)
    cdef int status = climb(&swarm, job.estimates + number * job.target_count, job.bounds + number,
                            team)
    release(swarm.products)
    return status


cdef inline double level_work(const Pairings* p) noexcept nogil:
    """Rough nanoseconds for one level of one replicate."""
    return (PARTICLES - SURVIVORS) * swaps_for(p) * (4 + p.swap_work)


cdef int run_replicates(Splitting* job, Py_ssize_t count, Team team) noexcept nogil:
    """Add this many replicates."""
    cdef int status = run_tasks(run_replicate_of_splitting, job, count, 1e6 * count, team)
    job.first += count
    return status
