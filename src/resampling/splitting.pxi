# Multirung splitting: one unbiased estimate of a permutation tail, however far out.
#
# A replicate holds PARTICLES random pairings. At each rung it drops the half with the lower Q and
# copies the others. The copies are mixed by swaps that keep Q above the rung, and the chance of
# being above it has halved. Values of Q that tie are ranked by a uniform number, so that a rung
# can cut through a lump.

cdef enum:
    PARTICLES = 128
    SURVIVORS = 64

cdef struct Splitting:
    const Pairings* pairings
    uint64_t seed
    const double* targets  # values of Q, in rising order
    Py_ssize_t target_count, most_rungs
    Mixer mixer
    Task run  # one replicate
    const void* subject  # what it needs beside the pairings, or NULL
    Py_ssize_t first  # the number of the first replicate to run
    double* estimates  # target_count for each replicate
    double* bounds  # for each replicate: a bound on the last tail, if it fell short of its target

cdef struct Cut:
    # Where a rung lies among the particles
    double key  # Q, in steps that are as wide as a tie
    double share  # of the pairings with this key, the share that count as above the rung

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
    int32_t* holder  # as in Walk


cdef int begin_splitting(Splitting* job, const Pairings* p, uint64_t seed, const double* targets,
                         Py_ssize_t target_count, Py_ssize_t most_rungs) noexcept nogil:
    """The caller releases the mixer's `favoured`, even on failure."""
    job.pairings, job.seed, job.first = p, seed, 0
    job.run, job.subject = run_replicate_of_splitting, NULL
    job.targets, job.target_count, job.most_rungs = targets, target_count, most_rungs
    return begin_mixer(&job.mixer, p)


cdef inline double key_of(const Swarm* swarm, double q) noexcept nogil:
    return floor((q - swarm.origin) / swarm.step + 0.5)


cdef int mix_particle(Swarm* swarm, Py_ssize_t k, Cut cut, Team team) noexcept nogil:
    cdef const Pairings* p = swarm.job.pairings
    cdef double lowest = swarm.origin + (cut.key - 0.5) * swarm.step
    cdef Walk walk = Walk(swarm.state, swarm.q[k], swarm.partners + k * whole_panels(p.moving),
                          swarm.holder, swarm.products + k * product_size(p), swarm.scratch)
    cdef int status = mix(&swarm.job.mixer, &walk, Rung(lowest, lowest + swarm.step, cut.share),
                          team)
    swarm.state, swarm.q[k], swarm.keys[k] = walk.state, walk.q, max(key_of(swarm, walk.q), cut.key)
    swarm.ranks[k] = uniform(&swarm.state) * (cut.share if swarm.keys[k] == cut.key else 1)
    return status


cdef Cut median_rung(const Swarm* swarm) noexcept nogil:
    """The highest of the particles that are to be dropped."""
    cdef double values[PARTICLES]
    cdef Py_ssize_t k, higher = 0, tied = 0
    memcpy(values, swarm.keys, sizeof(values))
    cdef double key = quickselect(values, PARTICLES, PARTICLES - SURVIVORS - 1)
    for k in range(PARTICLES):
        higher += swarm.keys[k] > key
        values[tied] = swarm.ranks[k]
        tied += swarm.keys[k] == key
    return Cut(key, quickselect(values, tied, SURVIVORS - higher))


cdef int split(Swarm* swarm, Cut rung, Team team) noexcept nogil:
    """Replace each particle that is not above the rung by a mixed copy of one that is."""
    cdef const Pairings* p = swarm.job.pairings
    cdef Py_ssize_t k, parent, size = product_size(p), length = whole_panels(p.moving)
    cdef Py_ssize_t survivors[PARTICLES]
    cdef Py_ssize_t dropped[PARTICLES]
    cdef Py_ssize_t surviving = 0, dropping = 0
    cdef int status = OK
    for k in range(PARTICLES):
        if swarm.keys[k] > rung.key or (
            swarm.keys[k] == rung.key and swarm.ranks[k] < rung.share
        ):
            survivors[surviving], surviving = k, surviving + 1
        else:
            dropped[dropping], dropping = k, dropping + 1
    for k in range(dropping if surviving > 0 else 0):
        parent = survivors[k % surviving]
        memcpy(swarm.partners + dropped[k] * length, swarm.partners + parent * length, 4 * length)
        memcpy(swarm.products + dropped[k] * size, swarm.products + parent * size, 8 * size)
        swarm.q[dropped[k]] = swarm.q[parent]
        status = mix_particle(swarm, dropped[k], rung, team)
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
    cdef Py_ssize_t k, above, rungs = 0, reached = 0
    cdef double target, chance = 1, last_key = -INFINITY
    cdef Cut rung
    cdef int status = scatter(swarm, team)
    bound[0] = 1
    while status == OK:
        rung = median_rung(swarm)
        if rung.key > last_key:  # while it is stuck in one lump, the bound must not fall
            last_key, bound[0] = rung.key, chance
        while reached < job.target_count:
            target = key_of(swarm, job.targets[reached])
            if rung.key < target and rungs < job.most_rungs:
                break
            above = 0
            for k in range(PARTICLES):
                above += swarm.keys[k] >= target
            estimates[reached], reached = chance * above / PARTICLES, reached + 1
        if reached == job.target_count:
            break
        status = split(swarm, rung, team)
        chance, rungs = chance * SURVIVORS / PARTICLES, rungs + 1
    return status


cdef int begin_swarm(Swarm* swarm, const Splitting* job, Py_ssize_t number) noexcept nogil:
    """The caller releases its `products`."""
    cdef const Pairings* p = job.pairings
    cdef Py_ssize_t size = PARTICLES * product_size(p)
    swarm.job, swarm.state = job, random_stream(job.seed, ~(number + (job.mixer.swaps << 32)))
    swarm.origin = job.targets[job.target_count - 1]
    swarm.step = 2 * (swarm.origin - least_tied(p, swarm.origin))
    swarm.products = allocate(size + pairing_scratch_size(p)
                              + (PARTICLES * whole_panels(p.moving) + whole_panels(p.n)) // 2)
    if swarm.products == NULL:
        return NO_MEMORY
    swarm.scratch = swarm.products + size
    swarm.partners = <int32_t*>(swarm.scratch + pairing_scratch_size(p))
    swarm.holder = swarm.partners + PARTICLES * whole_panels(p.moving)
    return OK


cdef int run_replicate_of_splitting(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Splitting* job = <const Splitting*>context
    cdef Py_ssize_t number = job.first + index
    cdef Swarm swarm
    cdef int status = begin_swarm(&swarm, job, number)
    if status == OK:
        status = climb(&swarm, job.estimates + number * job.target_count, job.bounds + number, team)
    release(swarm.products)
    return status


cdef inline double rung_work(const Pairings* p) noexcept nogil:
    """Rough nanoseconds for one rung of one replicate."""
    return (PARTICLES - SURVIVORS) * swaps_for(p) * (4 + p.swap_work)


cdef int run_replicates(Splitting* job, Py_ssize_t count, Team team) noexcept nogil:
    """Add this many replicates."""
    cdef int status = run_tasks(job.run, job, count, 1e6 * count, team)
    job.first += count
    return status
