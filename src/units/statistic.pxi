# The test of two adjusted variables: the square norm of the sum of their products.

cdef int conclude_crossing(const Design* z, const Crossing* job, const double* sums, Law law,
                           Crossed* out) noexcept nogil:
    cdef const double* totals = sums + PANEL
    cdef double plain = -sums[<int>PLAIN_NORM_SUM]
    cdef double excess = 1, spent = min(job.x.located.terms, job.y.located.terms)
    cdef Cumulants apart
    cdef Tail other
    cdef Py_ssize_t k
    out.statistic = simd.dot(totals, totals, whole_panels(job.width))
    if z.sites.rows.count and z.units != &z.clusters.rows and out.null.variance > 0:
        if excess_over_regions(z, job, out.null, &excess) != OK:
            return NO_MEMORY
        # The same trend and seasons came off both, which leaves them fewer dimensions to differ in.
        out.statistic *= (1 - min(spent / z.sites.rows.count, 0.9)) / excess
    out.tail, out.correlation = tail_beyond(out.statistic, out.null, law), 0
    if job.by_unit != NULL:
        try_all_signs(job, out)
        if out.tail.probability < out.least_pvalue:
            out.tail = from_probability(out.least_pvalue)
    # Rare values may well never meet, and the rows then show too little of the null's variance.
    if job.x.located.coarse or job.y.located.coarse:
        apart = cumulants_apart(job)
        other = tail_beyond(out.statistic, apart, law)
        if other.logarithm > out.tail.logarithm:
            out.null, out.tail = apart, other
    for k in range(job.plain):
        plain += totals[k] * totals[k]
    if job.x.own_product > 0 and job.y.own_product > 0:
        out.correlation = max(min(plain / sqrt(job.x.own_product * job.y.own_product), 1.0), -1.0)
    return OK


cdef int inspect_rows(const Design* z, const Crossing* job, const double* totals, Crossed* out,
                      Team team) noexcept nogil:
    """For evidence that the statistic drowns, and for a function of z behind what it found."""
    cdef Tail other = Tail(1, 0)
    if z.within == NULL and find_single_tail(job, &other, team) != OK:
        return INTERRUPTED if interrupted(team.interrupt) else NO_MEMORY
    if other.logarithm < out.tail.logarithm:
        out.tail = other
    cdef bint matters = out.tail.probability < 0.05 and job.x != job.y
    out.misfit = matters and job.x.located.strained and job.y.located.strained
    return find_misfit(job, totals, &out.misfit, team) if matters and job.z.order_count else OK


cdef int cross_adjusted(const Design* z, const Adjusted* x, const Adjusted* y, Law law,
                        Crossed* out, Team team) noexcept nogil:
    cdef Crossing job = crossing_of(z, x, y)
    if z.units != NULL and sum_by_unit(z, &job) != OK:
        return NO_MEMORY
    cdef Py_ssize_t n = job.count
    cdef bint by_rows = n < job.width
    cdef Py_ssize_t size = PANEL + whole_panels(job.width) * (1 if by_rows else 1 + 2 * job.width)
    cdef double work = n * job.width * (2 if by_rows else 2 + 0.06 * job.width)
    cdef Py_ssize_t slots = max(slots_for(n // 2, size), 1 + (work > 3e5))
    cdef double* sums = allocate(size + (n * whole_panels(n) if by_rows else 0))
    if by_rows:
        job.rows = new_tall(job.width, n)
    cdef int status = NO_MEMORY if sums == NULL or (by_rows and job.rows.data == NULL) else OK
    status = (status or reduce_slots(cross_rows, &job, slots, work, sums, size, team)
              or find_signed_null(&job, sums, &out.null, team)
              or conclude_crossing(z, &job, sums, law, out)
              or inspect_rows(z, &job, sums + PANEL, out, team))
    release(job.rows.data)
    release(job.by_unit)
    release(sums)
    return status
