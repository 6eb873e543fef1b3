# Metropolis-Hastings steps, under which all pairings above a rung stay equally likely.

cdef struct Rung:
    # Pairings with Q from `lowest` up to `clear_of` tie with it, and only a share of them count.
    double lowest, clear_of, share

cdef struct Mixer:
    const Pairings* pairings
    Py_ssize_t swaps  # to propose, each time that a pairing is mixed
    int32_t* favoured  # the moving places, those that matter most several times over
    Py_ssize_t favoured_count
    int32_t* copies  # how many times each is there, and then a zero
    double aim  # how much likelier a carrier of y is to be proposed than another row

cdef struct Walk:
    # One pairing while it is mixed
    uint64_t state
    double q
    int32_t* partners
    int32_t* holder  # for each place of y, the moving place that has it, or else p.moving
    double* product
    double* scratch


cdef inline bint aims_at_carriers(const Pairings* p) noexcept nogil:
    """If y is sparse too, few swaps would meet its carriers by chance, so half are sent there."""
    return 4 * p.y.moving < p.n


cdef inline Py_ssize_t swaps_for(const Pairings* p) noexcept nogil:
    if p.moves_in_twos:
        return max(3 * p.moving, 256)
    if aims_at_carriers(p):  # far fewer of these swaps are accepted
        return max(p.moving, min(12 * p.moving, 128), 32)
    return max(p.moving // 2, 32)


cdef int begin_mixer(Mixer* mixer, const Pairings* p) noexcept nogil:
    """The caller releases `favoured`, even on failure."""
    cdef const double* a2 = p.x.centred.a2
    cdef Py_ssize_t i
    cdef double total = DBL_MIN
    mixer[0] = Mixer(p, swaps_for(p), allocate_indices(3 * p.moving + 1), 0, NULL, 1)
    if mixer.favoured == NULL:
        return NO_MEMORY
    if aims_at_carriers(p):
        mixer.aim += <double>p.n / p.y.moving
    mixer.copies = mixer.favoured + 2 * p.moving
    mixer.copies[p.moving] = 0
    # An outlier decides much by itself, so it must try many partners at each rung.
    for i in range(p.moving):
        total += a2[p.x.row_at[i]] ** 2
    for i in range(p.moving):
        mixer.copies[i] = 1 + <int32_t>(0.99 * p.moving * a2[p.x.row_at[i]] ** 2 / total)
        for _ in range(mixer.copies[i]):
            mixer.favoured[mixer.favoured_count] = <int32_t>i
            mixer.favoured_count += 1
    return OK


cdef inline double appeal(const Mixer* mixer, Py_ssize_t place) noexcept nogil:
    """In proportion to the chance that this place of y is proposed."""
    return mixer.aim if place < mixer.pairings.y.moving else 1


cdef inline bint accepts(Walk* walk, Rung rung, double proposed, double odds) noexcept nogil:
    """`odds` is how much likelier the way back is to be proposed."""
    if proposed < rung.lowest:
        return False
    if (proposed < rung.clear_of) != (walk.q < rung.clear_of):
        odds *= rung.share if proposed < rung.clear_of else 1 / rung.share
    return odds >= 1 or uniform(&walk.state) < odds


cdef inline bint changes_table(const Pairings* p, const Walk* walk, Py_ssize_t i,
                               Py_ssize_t new) noexcept nogil:
    cdef Py_ssize_t j = walk.holder[new]
    return p.y.class_at[new] != p.y.class_at[walk.partners[i]] and (
        j == p.moving or p.x.class_at[i] != p.x.class_at[j]
    )


cdef inline void swap_in(const Pairings* p, Walk* walk, Py_ssize_t i,
                         Py_ssize_t new) noexcept nogil:
    cdef int32_t old = walk.partners[i], j = walk.holder[new]
    walk.partners[i], walk.holder[new], walk.holder[old] = <int32_t>new, <int32_t>i, j
    if j < p.moving:
        walk.partners[j] = old


cdef inline double gain_of(const Pairings* p, Walk* walk, Py_ssize_t i,
                           Py_ssize_t new) noexcept nogil:
    return swap_gain(p, walk.partners, walk.product, i, walk.holder[new], new, walk.scratch)


cdef inline void try_swap(const Mixer* mixer, Walk* walk, Rung rung, Py_ssize_t i,
                          Py_ssize_t new) noexcept nogil:
    cdef const Pairings* p = mixer.pairings
    cdef double proposed, own, other, to_old, to_new, odds = 1
    if not changes_table(p, walk, i, new):
        return
    proposed = walk.q + gain_of(p, walk, i, new)
    if mixer.aim > 1:  # either of a swap's two places can propose it
        own, other = mixer.copies[i], mixer.copies[walk.holder[new]]
        to_old, to_new = appeal(mixer, walk.partners[i]), appeal(mixer, new)
        odds = (own * to_old + other * to_new) / (own * to_new + other * to_old)
    if accepts(walk, rung, proposed, odds):
        walk.q = proposed
        swap_in(p, walk, i, new)
        if p.way == BY_FEATURES:
            simd.add_rank_one(walk.product, p.rank, p.height, p.width, walk.scratch)
        elif p.way == BY_COUNTS:
            move_counts(p, walk.product, walk.scratch)


cdef inline Py_ssize_t classmate(const Classes* classes, Py_ssize_t place,
                                 uint64_t* state) noexcept nogil:
    cdef Py_ssize_t c = classes.class_at[place]
    return classes.starts[c] + random_below(state, class_size(classes, c))


cdef inline Py_ssize_t beside(const Pairings* p, Py_ssize_t place, uint64_t* state) noexcept nogil:
    """A place of y: half the time one of the same label as this one, and otherwise any."""
    return classmate(&p.y, place, state) if uniform(state) < 0.5 else random_below(state, p.n)


cdef inline double appeal_beside(const Pairings* p, Py_ssize_t place,
                                 Py_ssize_t other) noexcept nogil:
    """In proportion to the chance that `beside` gives the other place."""
    cdef double together = p.y.class_at[place] == p.y.class_at[other]
    return 1.0 / p.n + together / class_size(&p.y, p.y.class_at[place])


cdef void try_joining(const Pairings* p, Walk* walk, Rung rung, Py_ssize_t i) noexcept nogil:
    """Move a row to the label of y where another row of its own label already is."""
    cdef Py_ssize_t old = walk.partners[i], fixed = walk.partners[classmate(&p.x, i, &walk.state)]
    cdef Py_ssize_t new = beside(p, fixed, &walk.state)
    if fixed == old or fixed == new or not changes_table(p, walk, i, new):
        return
    cdef double proposed = walk.q + gain_of(p, walk, i, new)
    if accepts(walk, rung, proposed, appeal_beside(p, fixed, old) / appeal_beside(p, fixed, new)):
        walk.q = proposed
        swap_in(p, walk, i, new)


cdef void try_two_swaps(const Mixer* mixer, Walk* walk, Rung rung, Py_ssize_t i,
                        Py_ssize_t new) noexcept nogil:
    """Move two rows of one label at once. Between rare labels, either swap alone would lower Q."""
    cdef const Pairings* p = mixer.pairings
    cdef Py_ssize_t mate = classmate(&p.x, i, &walk.state), mate_new = beside(p, new, &walk.state)
    cdef Py_ssize_t old = walk.partners[i], mate_old = walk.partners[mate]
    if mate == i or new in (old, mate_old, mate_new) or mate_new in (old, mate_old):
        return
    cdef double proposed = walk.q, odds = (appeal(mixer, old) * appeal_beside(p, old, mate_old)
                                           / (appeal(mixer, new) * appeal_beside(p, new, mate_new)))
    if changes_table(p, walk, i, new):
        proposed += gain_of(p, walk, i, new)
    swap_in(p, walk, i, new)
    if changes_table(p, walk, mate, mate_new):
        proposed += gain_of(p, walk, mate, mate_new)
    if accepts(walk, rung, proposed, odds):
        walk.q = proposed
        swap_in(p, walk, mate, mate_new)
    else:
        swap_in(p, walk, i, old)


cdef int mix(const Mixer* mixer, Walk* walk, Rung rung, Team team) noexcept nogil:
    """Before and after, every place's holder is p.moving."""
    cdef const Pairings* p = mixer.pairings
    cdef Py_ssize_t i, new, step, choices
    cdef uint64_t bits
    for i in range(p.moving):
        walk.holder[walk.partners[i]] = <int32_t>i
    for step in range(mixer.swaps):
        if step & 4095 == 4095 and interrupted(team.interrupt):
            return INTERRUPTED
        bits = random_bits(&walk.state)
        choices = p.y.moving if mixer.aim > 1 and uniform(&walk.state) < 0.5 else p.n
        i = mixer.favoured[(bits >> 32) * mixer.favoured_count >> 32]
        new = (bits & 0xFFFFFFFFULL) * choices >> 32
        if not p.moves_in_twos or step % 3 == 0:
            try_swap(mixer, walk, rung, i, new)
        elif step % 3 == 1:
            try_two_swaps(mixer, walk, rung, i, new)
        else:
            try_joining(p, walk, rung, i)
    for i in range(p.moving):
        walk.holder[walk.partners[i]] = <int32_t>p.moving
    return OK
