# What Python calls to find the few pairs that may be hits.

cdef class Sieve:
    """The leading directions of those of some built variables that have factors."""

    cdef SieveList lists[<int>VIEWS]
    cdef Critical critical
    cdef int views
    cdef Variables variables  # whose summaries it reads

    def __cinit__(self, Variables variables not None, Plan plan not None, double level):
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int view, status = OK
        if not 0 < level <= 0.05 or plan.settings.traits & FINE or variables.count == 0:
            raise ValueError("no sieve serves this level, plan or list")
        self.variables, self.views = variables, VIEWS if plan.settings.traits & ADAPTIVE else 1
        with nogil:
            find_critical(plan.settings.method, level, &self.critical)
            for view in range(self.views):
                self.lists[view] = SieveList(variables.n, 0, NULL, plan.settings.method, level,
                                             &self.critical, view)
                status = status or build_sieve(self.lists + view, variables.items, variables.count,
                                               team)
        check(status)

    def __dealloc__(self):
        cdef int view
        for view in range(self.views):
            release_sieve(self.lists + view)

    def members(self):
        """The positions of the variables that it holds."""
        return [self.lists[0].panels[k].places[lane] for k in range(self.lists[0].count)
                for lane in range(self.lists[0].panels[k].count)]

    def sift(self, Sieve other not None, Plan plan not None, unsigned char[:, ::1] wanted):
        """Mark the pairs of members that are lumpy, or whose p-value may be under the level."""
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int row, status = OK
        cdef Sifting job
        if (wanted.shape[0] != self.variables.count or wanted.shape[1] != other.variables.count
                or self.lists[0].n != other.lists[0].n or self.views != other.views
                or self.lists[0].method != other.lists[0].method):
            raise ValueError("the shapes or the methods disagree")
        for row in range(USUAL_PARTS if self.views > 1 else 1):
            job = Sifting(&self.lists[part_rows[row].x_view], &other.lists[part_rows[row].y_view],
                          &wanted[0, 0], wanted.shape[1], self is other)
            # Of one list, the part with the sides exchanged has marked the same pairs.
            if not (job.mirrored and job.xs > job.ys):
                with nogil:
                    status = status or run_tasks(sift_against_panel, &job, job.ys.count,
                                                 50.0 * job.xs.count * job.ys.count * job.xs.n,
                                                 team)
        check(status)


def join_lists(lists):
    """One list that borrows all the variables of several, whether they are built or not."""
    cdef Variables each, joined = Variables(())
    cdef Py_ssize_t k, count = 0
    for each in lists:
        if each is None or each.packed != NULL:
            raise ValueError("only unpacked variables can be joined")
        joined.held.append(each)
        count += each.count
    release(joined.records)
    joined.records = <Variable*>allocate_bytes(count * sizeof(Variable*))
    if joined.records == NULL:
        raise MemoryError()
    joined.items = <Variable**>joined.records
    for each in joined.held:
        for k in range(each.count):
            joined.append(each.items[k])
    return joined
