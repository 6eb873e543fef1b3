# What Python holds and calls for conditional tests.

cdef class Covariates:
    """z, with its functions built on its complete rows. It can serve many calls at once."""

    cdef Given given
    cdef Py_ssize_t* rows
    cdef const double[:, :] values
    cdef const unsigned char[::1] is_label

    def __cinit__(self, const double[:, :] values, const unsigned char[::1] is_label,
                  Plan plan not None):
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int status = TOO_MANY_COVARIATES
        if not values.shape[1] == is_label.shape[0] > 0 or not 4 <= values.shape[0] <= INT32_MAX:
            raise ValueError("values have an unusable shape")
        self.values, self.is_label = values, is_label
        cdef Source source = Source(<const char*>&values[0, 0], values.shape[0], values.shape[1],
                                    values.strides[0], values.strides[1], NULL, False, COORDINATES,
                                    AS_GIVEN, DOUBLES, 0, NULL)
        cdef Source kept = source
        self.rows = <Py_ssize_t*>allocate_bytes(source.n * sizeof(Py_ssize_t))
        check(NO_MEMORY if self.rows == NULL else OK)
        with nogil:
            drop_missing(&source, &kept, self.rows)
            if kept.n >= 4:
                status = build_given(&self.given, source if kept.n == source.n else kept,
                                     &is_label[0], plan.settings.budget.memory, team)
        check(status)

    def __dealloc__(self):
        release_given(&self.given)
        release(self.rows)

    @property
    def can_permute(self):
        return self.given.equals.count > 0


@cython.no_gc_clear
cdef class Residuals:
    """Variables given z. If they are `reused`, each one's residual is built now, and kept."""

    cdef ResidualList listed
    cdef Covariates z
    cdef Variables variables
    cdef readonly double bytes

    def __cinit__(self, Covariates z not None, Variables variables not None, Plan plan not None,
                  bint reused):
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef Py_ssize_t k, count = variables.count
        cdef bytearray statuses = bytearray(count * sizeof(int) * reused)
        cdef int status
        if variables.n != z.values.shape[0] or count == 0:
            raise ValueError("the shapes disagree")
        for k in range(count):
            if variables.items[k].request.source.square:
                raise ValueError("a matrix has no residual")
        self.z, self.variables = z, variables
        self.listed = ResidualList(&z.given, variables.items, NULL, <int*><char*>statuses,
                                   plan.settings.omit)
        if not reused:
            return
        self.listed.residuals = <Residual*>allocate_bytes(count * sizeof(Residual))
        check(NO_MEMORY if self.listed.residuals == NULL else OK)
        memset(self.listed.residuals, 0, count * sizeof(Residual))
        with nogil:
            status = run_tasks(build_listed_residual, &self.listed, count,
                               100.0 * count * variables.n, team)
        for k in range(0 if status == INTERRUPTED else count):
            check(self.listed.statuses[k], 0, k)
            self.bytes += 8.0 * variables.n * max(self.listed.residuals[k].features.count, 4)
        check(status)

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.variables.count if self.listed.residuals != NULL else 0):
            release(self.listed.residuals[k].features.data)
        release(self.listed.residuals)


def test_each_given(Residuals xs not None, Residuals ys not None, const Py_ssize_t[::1] x_index,
                    const Py_ssize_t[::1] y_index, Plan plan not None, Outcome[::1] out,
                    samples=None):
    """As test_each. `samples` is room for the permuted statistics of a single test."""
    cdef Py_ssize_t count = out.shape[0]
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef int status
    if xs.z is not ys.z or (samples is not None and count > 1):
        raise ValueError("the covariates or the shapes disagree")
    check_indexes(x_index, y_index, count, xs.variables, ys.variables)
    cdef bytearray faults = bytearray(count * sizeof(Fault))
    cdef GivenList job = GivenList(xs.listed, ys.listed, &x_index[0], &y_index[0], count, 0,
                                   &plan.settings, NULL, &out[0], <Fault*><char*>faults)
    if samples is not None:
        job.samples = sample_space(samples, plan)
    with nogil:
        status = run_given_list(&job, team)
    check_listed(status, job.faults, x_index, y_index)
