# What Python holds of a call: its design and its plan.

class Failure(Exception):
    """A native status that Python words for the user. Its arguments are status, side and index."""


cdef int check(int status, Py_ssize_t side=0, Py_ssize_t index=0) except -1:
    if status == INTERRUPTED:
        return -1  # the signal handler's exception is already set
    if status != OK:
        raise Failure(status, side, index)
    return 0


cdef const Method* method_at(int code) except NULL:
    if not 0 <= code < len(METHOD_TABLE):
        raise IndexError("no method has this code")
    return &methods[code]


cdef class Plan:
    """The options of one call."""

    cdef Settings settings
    cdef BuiltDesign design
    cdef public bint follows_openmp_limit  # for a plan that is kept while the limit changes

    def __cinit__(self, int method, int traits, int threads, Py_ssize_t max_rank, double memory,
                  double patience, bint omit, Py_ssize_t resamples, double refine_below,
                  double relative_error, uint64_t seed, bint whole_null, int pairing,
                  BuiltDesign design):
        self.design = design
        self.settings = Settings(method_at(method), traits, threads, max_rank,
                                 Budget(memory, patience), omit, resamples, refine_below,
                                 relative_error, seed, whole_null, pairing, NULL)
        if design is not None:
            self.settings.design = &design.design
        if sums_needed_at_first(&self.settings) & FOURTH_ORDER:
            self.settings.traits |= FOURTH_AT_ONCE

    cdef inline Team team(self, Interrupt* interrupt) noexcept:
        watch_signals(interrupt)
        if self.follows_openmp_limit:
            return Team(min(self.settings.threads, hsic_openmp_limit()), interrupt)
        return Team(self.settings.threads, interrupt)

    def choose_route(self, int first, int last, int traits, Py_ssize_t n, Py_ssize_t p,
                     double entries, double partners):
        """The route, and its cost, for variables of this shape under the default kernel."""
        cdef Job job = Job(self.settings.traits | traits, True, n, p, entries, gaussian_rank(n, p),
                           partners)
        if not 0 <= first <= last < NO_ROUTE:
            raise IndexError("no routes have these codes")
        cdef int route = choose_route(first, last, &job)
        return route, INFINITY if route == NO_ROUTE else routes[route].cost(&job)

    def reasons_to_resample(self, double pvalue):
        return reasons_to_resample(&self.settings, False, pvalue)


cdef class BuiltDesign:
    """On the complete rows of its columns. It can serve many calls at once."""

    cdef Design design
    cdef Py_ssize_t* rows
    cdef const double[:, :] values
    cdef const unsigned char[::1] roles
    cdef const int64_t[::1] shifts

    def __cinit__(self, const double[:, :] values, const unsigned char[::1] roles,
                  const int64_t[::1] shifts, Plan plan not None):
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int status = TOO_MANY_COVARIATES
        if not values.shape[1] == roles.shape[0] > 0 or not 4 <= values.shape[0] <= INT32_MAX:
            raise ValueError("values have an unusable shape")
        stamps, places = bytes(roles).count(STAMP_COLUMN), bytes(roles).count(PLACE_COLUMN)
        if stamps > (places == 0) or shifts.shape[0] and not stamps:
            raise ValueError("the roles and the lags disagree")
        self.values, self.roles, self.shifts = values, roles, shifts
        cdef Lags lags = Lags(&shifts[0], shifts.shape[0])
        cdef Source source = Source(<const char*>&values[0, 0], values.shape[0], values.shape[1],
                                    values.strides[0], values.strides[1], NULL, False, COORDINATES,
                                    AS_GIVEN, DOUBLES, 0, NULL)
        cdef Source kept = source
        self.rows = <Py_ssize_t*>allocate_bytes(source.n * sizeof(Py_ssize_t))
        check(NO_MEMORY if self.rows == NULL else OK)
        with nogil:
            drop_missing(&source, &kept, self.rows)
            if kept.n >= 4:
                status = build_design(&self.design, source if kept.n == source.n else kept,
                                      &roles[0], lags, plan.settings.budget.memory, team)
        check(status)

    def __dealloc__(self):
        release_design(&self.design)
        release(self.rows)

    @property
    def can_permute(self):
        return self.design.equals.count > 0

    @property
    def tests_between(self):
        return self.design.tests_between
