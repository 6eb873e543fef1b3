# What Python calls to find the few pairs that may be hits.

cdef class Sieve:
    """The leading directions of those of some built variables that have factors."""

    cdef SieveList list
    cdef Variables variables  # whose summaries it reads

    def __cinit__(self, Variables variables not None, Plan plan not None, double level):
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int status
        if not 0 < level <= 0.05 or plan.settings.traits & ADAPTIVE or variables.count == 0:
            raise ValueError("no sieve serves this level, plan or list")
        self.variables = variables
        self.list.n, self.list.method, self.list.level = variables.n, plan.settings.method, level
        with nogil:
            status = build_sieve(&self.list, variables.items, variables.count, team)
        check(status)

    def __dealloc__(self):
        release_sieve(&self.list)

    def members(self):
        """The positions of the variables that it holds."""
        return [self.list.panels[k].places[lane] for k in range(self.list.count)
                for lane in range(self.list.panels[k].count)]

    def sift(self, Sieve other not None, Plan plan not None, unsigned char[:, ::1] wanted):
        """Mark the pairs of members that are lumpy, or whose p-value may be under the level."""
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int status
        if (wanted.shape[0] != self.variables.count or wanted.shape[1] != other.variables.count
                or self.list.n != other.list.n or self.list.method != other.list.method):
            raise ValueError("the shapes or the methods disagree")
        cdef Sifting job = Sifting(&self.list, &other.list, &wanted[0, 0], wanted.shape[1])
        with nogil:
            status = run_tasks(sift_against_panel, &job, other.list.count,
                               50.0 * self.list.count * other.list.count * self.list.n, team)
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
