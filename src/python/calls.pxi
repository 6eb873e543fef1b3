# The functions that Python calls. Each checks shapes, releases the GIL and reports a status.

cdef Outcome BLANK_OUTCOME
cdef PartOutcome BLANK_PART
cdef Description BLANK_DESCRIPTION


def blank_records():
    """An outcome, a part and a description, from which NumPy learns their fields."""
    return (<Outcome[:1]>&BLANK_OUTCOME, <PartOutcome[:1]>&BLANK_PART,
            <Description[:1]>&BLANK_DESCRIPTION)


cdef dict with_parts(const Outcome* out, const PartOutcome* parts, Py_ssize_t count):
    """Each part is a tuple of its fields."""
    cdef dict fields = out[0]
    cdef Py_ssize_t k
    if count:
        fields["parts"] = [
            (parts[k].log_pvalue, parts[k].correlation, parts[k].x_bandwidth, parts[k].y_bandwidth,
             parts[k].weight, parts[k].x_view, parts[k].y_view) for k in range(count)
        ]
    return fields


def law_tail(int method, const double[::1] z, Shape shape, double[::1] probability,
             double[::1] logarithm):
    """The upper tail of the standardised law that this method fits."""
    cdef Law law = method_at(method).law
    cdef Py_ssize_t k
    cdef Tail tail
    for k in range(min(z.shape[0], probability.shape[0], logarithm.shape[0])):
        tail = Tail(NAN, NAN) if isnan(z[k]) else law(z[k], shape)
        probability[k], logarithm[k] = tail.probability, tail.logarithm


def combined_tails(const double[::1] statistics, Py_ssize_t parts, double[::1] probability):
    """The upper tail of the statistic that combines this many parts."""
    cdef Py_ssize_t k
    for k in range(min(statistics.shape[0], probability.shape[0])):
        probability[k] = combined_tail(statistics[k], parts).probability


cdef double* sample_space(double[::1] samples, Plan plan) except? NULL:
    if samples.shape[0] != plan.settings.resamples or samples.shape[0] == 0:
        raise ValueError("samples has the wrong length")
    return &samples[0]


def test_pair(Variables pair not None, Plan plan not None, samples=None):
    """Test two variables. Return the outcome as a dict, with any parts listed in it."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef double* space = NULL if samples is None else sample_space(samples, plan)
    cdef Outcome out
    cdef bytearray room = bytearray(count_parts(&plan.settings) * sizeof(PartOutcome))
    cdef PartOutcome* parts = <PartOutcome*><char*>room
    cdef Fault fault
    if pair.count != 2:
        raise ValueError("pair must hold two variables")
    pair.check_design(plan)
    with nogil:
        fault = test_alone(pair.items[0], pair.items[1], &plan.settings, space, &out, parts, team)
    check(fault.status, fault.side)
    return with_parts(&out, parts, count_parts(&plan.settings))


def rows_look_dependent(Variables pair not None, Plan plan not None):
    """The look that one test takes at its rows when it rejects."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef bint found
    cdef int status
    if pair.count != 2 or plan.settings.traits & DEPENDENT_ROWS:
        raise ValueError("pair must hold two variables of rows that are taken to be independent")
    pair.check_design(plan)
    with nogil:
        status = look_dependent(pair.items[0], pair.items[1], plan.settings.design, &found, team)
    check(status)
    return found


def test_each(Variables xs not None, Variables ys not None, const Py_ssize_t[::1] x_index,
              const Py_ssize_t[::1] y_index, Plan plan not None, Outcome[::1] out,
              PartOutcome[::1] parts):
    """Test xs[x_index[k]] against ys[y_index[k]] into out[k], with its parts in turn."""
    cdef Py_ssize_t k, count = out.shape[0]
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef int status
    if parts.shape[0] != count * count_parts(&plan.settings):
        raise ValueError("the shapes disagree")
    if not x_index.shape[0] == y_index.shape[0] == count > 0 or xs.n != ys.n:
        raise ValueError("the shapes disagree")
    for k in range(count):
        if not (0 <= x_index[k] < xs.count and 0 <= y_index[k] < ys.count):
            raise IndexError("no variable at this index")
    xs.check_design(plan)
    ys.check_design(plan)
    cdef bytearray faults = bytearray(count * sizeof(Fault))
    cdef TestList job = TestList(xs.items, ys.items, &x_index[0], &y_index[0], count, 0,
                                 &plan.settings, &out[0], &parts[0], <Fault*><char*>faults, NULL,
                                 0)
    with nogil:
        status = run_list(&job, xs.n, team)
    for k in range(0 if status in (OK, INTERRUPTED) else count):  # name the variable at fault
        check(job.faults[k].status, job.faults[k].side,
              y_index[k] if job.faults[k].side else x_index[k])
    check(status)


def test_grid(Variables xs not None, Variables ys not None, Plan plan not None,
              const Py_ssize_t[::1] offsets, double[:, :, ::1] out,
              unsigned char[:, ::1] reasons, const unsigned char[:, ::1] wanted=None):
    """For every two built variables, set out[k, i, j] to the double at offsets[k] in the outcome.

    The parts' log p-values follow those. Pairs that must be resampled get their reasons, and are
    left with the fit's p-value. With `wanted`, only the pairs that it marks are tested.
    """
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef Py_ssize_t side, k
    cdef Variables variables
    cdef bint packed = plan.settings.pairing == PACKED_ROUTE
    cdef int status
    if (not out.shape[0] - count_parts(&plan.settings) == offsets.shape[0] > 0
            or not out.shape[1] == xs.count > 0
            or not out.shape[2] == ys.count > 0 or xs.n != ys.n
            or reasons.shape[0] != xs.count or reasons.shape[1] != ys.count
            or not packed == (xs.packed != NULL) == (ys.packed != NULL)):
        raise ValueError("the shapes or the packing disagree")
    for k in range(offsets.shape[0]):
        if not 0 <= offsets[k] <= <Py_ssize_t>(sizeof(Outcome) - sizeof(double)):
            raise IndexError("no field at this offset")
    cdef Grid grid = Grid(xs.items, ys.items, xs.count, ys.count, 0, xs is ys, &plan.settings,
                          &reasons[0, 0], offsets.shape[0], &offsets[0], &out[0, 0, 0], NULL)
    if wanted is not None:
        if wanted.shape[0] != xs.count or wanted.shape[1] != ys.count:
            raise ValueError("wanted has the wrong shape")
        grid.wanted = &wanted[0, 0]
    with nogil:
        status = run_grid(&grid, xs.n, team)
    if status == NOT_POSITIVE:
        for side, variables in enumerate((xs, ys)):
            for k in range(variables.count):
                if variables.items[k].summary.scale.mean < 0:
                    check(status, side, k)
    check(status)


def test_joint(Variables variables not None, Plan plan not None, samples=None):
    """Return the joint statistic, less the kernels' units, and with `samples` its p-value."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef double* space = NULL if samples is None else sample_space(samples, plan)
    cdef Tally tally = Tally(plan.settings.resamples, False, 0, space, NAN, False)
    cdef Py_ssize_t k, count = max(variables.count, 2)
    cdef bytearray pointers = bytearray(count * sizeof(Centred*))
    cdef const Centred** centred = <const Centred**><char*>pointers
    cdef double statistic = 0
    cdef int status
    for k in range(count):
        centred[k] = &variables.built_item(k).centred
    with nogil:
        status = observed_joint_statistic(centred, count, &statistic, team)
        if status == OK and space != NULL:
            status = resample(centred, count, True, scheme_of(&plan.settings),
                              &plan.settings.budget, &tally, team)
    check(status)
    return statistic, tally.pvalue


def product_sums(Variables pair not None, const double[:, ::1] shifts, Plan plan not None):
    """The off-diagonal sum, and sum of squares, of the product of two shifted matrices."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef Shifted matrices[2]
    cdef const Centred* c
    cdef double sums[2]
    cdef int k, status
    if shifts.shape[0] != 2 or shifts.shape[1] != whole_panels(pair.n):
        raise ValueError("shifts has the wrong shape")
    for k in range(2):
        c = &pair.built_item(k).centred
        matrices[k] = Shifted(c, c.scale.spread, &shifts[k, 0])
    with nogil:
        status = sum_product(matrices, 2, sums, team)
    check(status)
    return sums[0], sums[1]


def split_tails(Variables pair not None, Plan plan not None, const double[::1] z,
                double[:, ::1] out):
    """Fill a row for each replicate of splitting, with the permutation tails at z, which rises."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef Side x = side_of(pair.built_item(0)), y = side_of(pair.built_item(1))
    cdef int status
    if not out.shape[1] == z.shape[0] > 0 or out.shape[0] == 0:
        raise ValueError("out has the wrong shape")
    if permutation_variance(x.summary, y.summary) == 0:
        raise ValueError("the statistic is the same under every permutation")
    with nogil:
        status = tails_by_splitting(&x, &y, plan.settings.seed, &z[0], z.shape[0], out.shape[0],
                                    &out[0, 0], team)
    check(status)
