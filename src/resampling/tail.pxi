# The permutation p-value of a pair at any depth: exactly, by plain draws, or by splitting.

cdef enum:
    DEEPEST_RUNG = 133  # 2^-133 is 1e-40
    FIRST_REPLICATES = 2  # if they cannot reach the observed Q, no more are run
    FIXED_REPLICATES = 4
    FEWEST_REPLICATES = 8  # for an error that is measured
    MOST_REMIXES = 2
    FEWEST_DRAWS = 199

cdef struct Precision:
    double most_tables  # list them all if there are at most this many, or a few for each row
    Count limit  # of the plain draws
    Py_ssize_t fewest  # if they give fewer exceedances than this, go on to splitting
    double relative_error  # which splitting is to reach, or 0 for a fixed number of replicates
    double work  # core-nanoseconds, for each of the two stages
    uint64_t seed

cdef struct Subject:
    # What is permuted: one pair, or an ensemble with its first part.
    const Pairings* pairings
    const Ensemble* ensemble  # NULL for one pair
    Drawing drawing
    double q, threshold  # as observed, and the least value of a draw that ties with that

cdef struct Agreement:
    # Among the replicates of splitting
    double mean, error, bound
    bint mixed  # they vary no more than well-mixed ones would


cdef inline Precision precision_for_lumps(double most_tables) noexcept nogil:
    """An error of 5% down to p = 0.01, and 16% at 0.001, with a seed that never changes."""
    return Precision(most_tables, Count(40000, 400), 40, 0, 2e9, 0)


cdef inline Precision precision_for_error(double error, uint64_t seed,
                                          double most_tables) noexcept nogil:
    """Plain draws are the cheaper way down to about p = 0.005."""
    cdef Py_ssize_t enough = <Py_ssize_t>max(ceil(1 / (error * error)) + 1, 20.0)
    return Precision(most_tables, Count(200 * enough, enough), enough, error, INFINITY, seed)


cdef Agreement agreement_of(const Splitting* job) noexcept nogil:
    cdef Py_ssize_t k, count = job.first, positive = 0
    cdef double mean = 0, bound = 0, variance = 0, logs = 0, log_squares = 0, ideal, spread
    for k in range(count):
        mean, bound = mean + job.estimates[k] / count, max(bound, job.bounds[k])
    if mean == 0:
        return Agreement(0, 0, bound, False)
    for k in range(count):
        variance += (job.estimates[k] / mean - 1) ** 2 / (count - 1)
        if job.estimates[k] > 0:
            spread = log(job.estimates[k] / mean)
            positive, logs, log_squares = positive + 1, logs + spread, log_squares + spread * spread
    # Estimates are about lognormal. A few of them seldom show their own upper tail, so the variance
    # is never taken to be under what their logarithms imply, or what perfect mixing would give.
    ideal = (1 - log2(mean)) / PARTICLES
    spread = (log_squares - logs * logs / positive) / max(positive - 1, 1)
    variance = max(variance, expm1(max(min(spread, 4 * ideal + 1), 1.25 * ideal)))
    return Agreement(mean, sqrt(variance / count), bound, positive == count and spread < 3 * ideal)


cdef int split_to_precision(Splitting* job, double wanted, Agreement* found,
                            Team team) noexcept nogil:
    # Sixteen times what perfect mixing needs at the greatest depth
    cdef Py_ssize_t most = FIXED_REPLICATES if wanted == 0 else <Py_ssize_t>max(
        16 * expm1(1.0 * DEEPEST_RUNG / PARTICLES) / (wanted * wanted), 64.0
    )
    cdef Py_ssize_t more, remixes = 0
    job.estimates = allocate(2 * most)
    if job.estimates == NULL:
        return NO_MEMORY
    job.bounds = job.estimates + most
    cdef int status = run_replicates(job, FIRST_REPLICATES, team)
    while status == OK:
        found[0] = agreement_of(job)
        if remixes > 0:  # such data have rare routes upwards, which the scatter seldom shows
            found.error *= 1.5
        if found.mean == 0 and found.bound < ldexp(4, -job.most_rungs):
            break
        if job.first < min(<Py_ssize_t>FEWEST_REPLICATES, most):
            more = min(<Py_ssize_t>FEWEST_REPLICATES, most) - job.first
        elif ((found.mean == 0 or found.error > 1) and remixes == 0
              or wanted > 0 and not found.mixed and remixes < MOST_REMIXES):
            more = min(<Py_ssize_t>FEWEST_REPLICATES, most)
            job.mixer.swaps, job.first, remixes = 3 * job.mixer.swaps, 0, remixes + 1
        elif job.first + 2 <= most and found.error > wanted:
            more = <Py_ssize_t>(job.first * min((found.error / wanted) ** 2 - 1, 1.0))
            more = min(2 + more // 2 * 2, most - job.first)
        else:
            break
        status = run_replicates(job, more, team)
    release(job.estimates)
    return status


cdef int deep_tail(const Subject* subject, const Precision* precision, Py_ssize_t rungs,
                   Count count, Estimate* estimate, Team team) noexcept nogil:
    cdef const Pairings* p = subject.pairings
    cdef Splitting job
    cdef Agreement found = Agreement(0, 0, 1, True)
    cdef int status = begin_splitting(&job, p, precision.seed, &subject.q, 1, rungs)
    if subject.ensemble != NULL:
        job.run, job.subject = run_replicate_of_union, subject.ensemble
    status = status or split_to_precision(&job, precision.relative_error, &found, team)
    release(job.mixer.favoured)
    cdef double chance = found.mean, least = ldexp(1, -rungs), observed = 0
    estimate.capped = chance < least
    if estimate.capped:
        chance = min(max(found.bound if chance == 0 else 0, least),
                     (count.exceedances + 1.0) / (count.draws + 1))
    status = status or observed_chance(p, &observed)
    if chance < observed:  # the particles missed part of the way up, or came a little short
        chance, found.error = observed, 1 if estimate.capped else found.error
        estimate.capped = False
    if precision.relative_error == 0:
        # Stay within what the plain draws showed, so that a larger Q never gives a larger p-value.
        chance = min(chance, (precision.fewest + 1.0) / (count.draws + 1))
        chance = max(chance, (count.exceedances - 2 * sqrt(count.exceedances)) / count.draws)
    estimate.tail, estimate.error = from_probability(chance), 0 if estimate.capped else found.error
    return status


cdef int draw_batch(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef const Drawing* job = <const Drawing*>context
    cdef const Pairings* p = <const Pairings*>job.subject
    cdef uint64_t state = random_stream(job.seed, job.first_batch + index)
    cdef Py_ssize_t b, size = product_size(p) + pairing_scratch_size(p)
    cdef double* product = allocate(size + whole_panels(p.n) // 2)
    if product == NULL:
        return NO_MEMORY
    cdef int32_t* places = <int32_t*>(product + size)
    list_places(places, p.n)
    for b in range(job.batch):
        shuffle_front(places, p.n, p.moving, &state)
        job.values[index * job.batch + b] = q_of(p, places, product, product + product_size(p))
    release(product)
    return OK


cdef inline Drawing drawing_of(const Pairings* p, uint64_t seed) noexcept nogil:
    # A batch is long enough to pay for its list of places.
    cdef Py_ssize_t batch = min(max(2 * p.n // p.moving, 8), <Py_ssize_t>LARGEST_ROUND // 2)
    return Drawing(draw_batch, p, p.draw_work, seed, batch, 0, 0, NULL)


cdef int observe_pair(const Pairings* p, uint64_t seed, Subject* subject) noexcept nogil:
    cdef double* product = allocate(product_size(p) + pairing_scratch_size(p)
                                    + whole_panels(p.moving) // 2)
    if product == NULL:
        return NO_MEMORY
    cdef int32_t* partners = <int32_t*>(product + product_size(p) + pairing_scratch_size(p))
    find_observed(p, partners)
    cdef double q = q_of(p, partners, product, product + product_size(p))
    release(product)
    subject[0] = Subject(p, NULL, drawing_of(p, seed), q, least_tied(p, q))
    return OK


cdef int sampled_tail(const Subject* subject, const Precision* precision, bint goes_deeper,
                      double* samples, Py_ssize_t sample_room, Estimate* estimate,
                      Team team) noexcept nogil:
    cdef const Pairings* p = subject.pairings
    cdef double chance
    cdef Count count = Count(0, 0), limit = precision.limit
    limit.draws = <Py_ssize_t>min(<double>limit.draws, precision.work / subject.drawing.work)
    cdef Py_ssize_t rungs = <Py_ssize_t>min(
        <double>DEEPEST_RUNG, precision.work / (FIXED_REPLICATES * rung_work(p))
    )
    goes_deeper = goes_deeper and rungs > log2(limit.draws) + 2
    # If the first fifth of the draws finds nothing, the rest would not find enough.
    cdef int status = draw_until(subject.drawing, subject.threshold,
                                 Count(limit.draws // 5, limit.exceedances), samples, sample_room,
                                 &count, team)
    if status == OK and (count.exceedances > 0 or not goes_deeper):
        status = draw_until(subject.drawing, subject.threshold, limit, samples, sample_room, &count,
                            team)
    estimate.draws = count.draws
    if status != OK:
        return status
    if goes_deeper and count.exceedances < precision.fewest:
        return deep_tail(subject, precision, rungs, count, estimate, team)
    chance = (<double>count.exceedances / count.draws if count.exceedances == limit.exceedances
              else (count.exceedances + 1.0) / (count.draws + 1))
    estimate.tail, estimate.capped = from_probability(chance), count.exceedances == 0
    if not estimate.capped:
        estimate.error = sqrt((1 - chance + 1.0 / count.draws) / count.exceedances)
    return OK


cdef inline double usual_work(const Pairings* p, const Precision* precision) noexcept nogil:
    """Most tests stop after about as many draws as they need exceedances, ten times over."""
    return precision.fewest * (10 * p.draw_work + rung_work(p))


cdef int tail_by_counts(Pairings* p, const Precision* precision, bint exact, bint one_column,
                        Estimate* estimate, Team team) noexcept nogil:
    """A vector reaches the tail in too many ways for a few tilts."""
    cdef Subject subject
    cdef int status = fill_linear(p) or fill_counts(p) or observe_pair(p, precision.seed, &subject)
    if status == OK and exact:
        estimate.error, estimate.capped = exact_error(p.n), False
        return tail_of_subsets(p, subject.q, &estimate.tail)
    if status == OK and one_column:
        status = tilted_tail(p, subject.q, estimate, team)
    if status == OK and estimate.capped:
        return sampled_tail(&subject, precision, True, NULL, 0, estimate, team)
    return status


cdef inline bint is_listed(const Pairings* p, const Precision* precision) noexcept nogil:
    return has_few_tables(p, precision.most_tables * max(1.0, p.n / 1e4))


cdef int estimate_tail(Pairings* p, const Precision* precision, const Budget* budget,
                       double* samples, Py_ssize_t sample_room, Estimate* estimate,
                       Team team) noexcept nogil:
    cdef bint exact = is_listed(p, precision)
    cdef Tail tail = Tail(1, 0)
    cdef Subject subject
    cdef int status = fill_linear(p)
    if status == OK and exact:
        status = exact_tail(p, &tail)
    if status == OK and (not exact or sample_room > 0):
        if p.setup_work + FEWEST_DRAWS * p.draw_work > precision.work:
            return OK
        if pairings_bytes(p) > budget.memory:
            return TOO_LARGE
        if precision.work == INFINITY and usual_work(p, precision) > budget.patience:
            return RESAMPLING_TOO_SLOW
        status = fill_pairings(p, team)
        status = status or observe_pair(p, precision.seed, &subject)
        if status == OK:
            status = sampled_tail(&subject, precision, not exact, samples, sample_room, estimate,
                                  team)
    if exact:
        estimate.tail, estimate.error, estimate.capped = tail, exact_error(p.n), False
    return status


cdef int permutation_tail(const Side* x, const Side* y, double q, Precision precision,
                          const Budget* budget, double* samples, Py_ssize_t sample_room,
                          Estimate* estimate, Team team) noexcept nogil:
    """`samples` gets the values of Q from the first plain draws. If the precision's work cannot pay
    for any, the estimate is Cantelli's bound."""
    cdef Pairings p
    cdef bint exact
    estimate[0] = Estimate(Tail(1, 0), 0, True, 0)
    cdef int status = begin_pairings(&p, x, y)
    if status == OK and p.std == 0:  # every pairing gives the same Q
        estimate.capped, estimate.error = False, exact_error(p.n)
    elif status == OK:
        exact = is_listed(&p, &precision)
        # Few rows in many classes have nearly as many tables as sets, which are quicker to list.
        if precision.relative_error == 0 and (
            not exact or p.x.count > FEWEST_CLASSES_AS_SETS and p.moving <= MOST_ROWS_LISTED
        ) and choose_counts(&p, x, y, q / p.std):
            status = tail_by_counts(&p, &precision, exact, x.source.p == y.source.p == 1, estimate,
                                    team)
        else:
            status = estimate_tail(&p, &precision, budget, samples, sample_room, estimate, team)
    if status == OK and estimate.capped and cantelli_bound(q / p.std) < estimate.tail.probability:
        estimate.tail = from_probability(cantelli_bound(q / p.std))
    release_pairings(&p)
    return status


cdef int ensemble_tail(Ensemble* e, Precision precision, const Budget* budget, double* samples,
                       Py_ssize_t sample_room, Estimate* estimate, Team team) noexcept nogil:
    """With no relative error, there are only plain draws. `samples` gets the first statistics."""
    cdef const Pairings* first = e.parts
    cdef bint deep = precision.relative_error > 0
    cdef bint exact = (deep and e.count == 1 and first.std > 0
                       and has_few_tables(first, precision.most_tables))
    cdef Tail tail = Tail(1, 0)
    cdef double work = e.count * usual_work(first, &precision) if deep else e.draw_work * min(
        precision.limit.draws, 10 * precision.limit.exceedances
    )
    if ensemble_bytes(e) > budget.memory:
        return TOO_LARGE
    if work > 2 * budget.patience:
        return RESAMPLING_TOO_SLOW
    cdef int status = exact_tail(first, &tail) if exact else OK
    status = status or fill_ensemble(e, team)
    find_targets(e)
    cdef Subject subject = Subject(first, e, drawing_of_ensemble(e, precision.seed), e.targets[0],
                                   e.threshold)
    estimate[0] = Estimate(Tail(1, 0), 0, False, 0)
    status = status or sampled_tail(&subject, &precision, deep and not exact, samples, sample_room,
                                    estimate, team)
    if exact:
        estimate.tail, estimate.error, estimate.capped = tail, exact_error(e.n), False
    return status


cdef int tails_by_splitting(const Side* x, const Side* y, uint64_t seed, const double* z,
                            Py_ssize_t count, Py_ssize_t replicates, double* out,
                            Team team) noexcept nogil:
    """For the calibration study: each replicate's tails at these rising numbers of standard
    deviations, with twice the usual mixing."""
    cdef Pairings p
    cdef Splitting job
    cdef Py_ssize_t k
    cdef double* targets = allocate(count + replicates)
    cdef int status = begin_pairings(&p, x, y)
    job.mixer.favoured = NULL
    if status == OK:
        status = NO_MEMORY if targets == NULL else fill_linear(&p)
    status = status or fill_pairings(&p, team)
    status = status or begin_splitting(&job, &p, seed, targets, count, 40)
    if status == OK:
        for k in range(count):
            targets[k] = z[k] * p.std
        job.estimates, job.bounds = out, targets + count
        job.mixer.swaps *= 2
        status = run_replicates(&job, replicates, team)
    release(job.mixer.favoured)
    release(targets)
    release_pairings(&p)
    return status
