# The functions that Python calls. Each checks shapes, releases the GIL and reports a status.

def select_instruction_set(name):
    """Use this table of micro-kernels, or the fastest if None. Return all that the CPU can run."""
    global simd
    cdef const Kernels* found[3]
    cdef int k, count = supported_kernels(found)
    names = [found[k].name.decode() for k in range(count)]
    simd = found[names.index(name) if name in names else 0]
    return names


def instruction_set():
    return simd.name.decode()


def has_openmp():
    return HSIC_HAS_OPENMP


def is_forked():
    return hsic_forked != 0


def pearson_sf(const double[::1] z, double skewness, double[::1] probability,
               double[::1] logarithm):
    cdef Py_ssize_t k
    cdef Tail tail
    for k in range(min(z.shape[0], probability.shape[0], logarithm.shape[0])):
        tail = Tail(NAN, NAN) if isnan(z[k]) else pearson_tail(z[k], skewness)
        probability[k], logarithm[k] = tail.probability, tail.logarithm


cdef double* sample_space(double[::1] samples, Plan plan) except? NULL:
    if samples.shape[0] != plan.settings.resamples or samples.shape[0] == 0:
        raise ValueError("samples has the wrong length")
    return &samples[0]


cdef tuple outcome_fields(const Outcome* out):
    return (out.statistic, out.pvalue, out.log_pvalue, out.correlation, out.analytic_pvalue,
            <Py_ssize_t>out.n, <int>out.engine, <int>out.flags, out.mean, out.std, out.skewness,
            out.x_bandwidth, out.y_bandwidth)


def test_pair(Variables pair not None, Plan plan not None, samples=None):
    """Test two variables. Return the outcome's fields, less the last two."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef double* space = NULL if samples is None else sample_space(samples, plan)
    cdef Outcome out
    cdef int status
    if pair.count != 2:
        raise ValueError("pair must hold two variables")
    with nogil:
        status = test_variables(pair.items[0], pair.items[1], &plan.settings, space, &out, team)
    check(status, <Py_ssize_t>out.culprit)
    return outcome_fields(&out)


def test_arrays(x, y, tuple kernel not None, Plan plan not None, Py_ssize_t most_rows):
    """As test_pair for two arrays, or None unless they are plain and nothing needs saying."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef Py_buffer views[2]
    cdef Variable pair[2]
    cdef Outcome out
    cdef int side, held = 0, status = NOT_FINITE
    cdef bint plain = True
    try:
        for side in range(2):
            PyObject_GetBuffer(y if side else x, &views[side], PyBUF_RECORDS_RO)
            held += 1
            plain = plain and 0 < views[side].ndim < 3 and is_aligned_doubles(&views[side])
            if plain:
                pair[side].source = first_source(&views[side], kernel[0], kernel[1], kernel[2])
                pair[side].built = False
                plain = is_usable(&pair[side].source)
        if plain and pair[0].source.n == pair[1].source.n <= most_rows:
            with nogil:
                status = test_variables(&pair[0], &pair[1], &plan.settings, NULL, &out, team)
    except ValueError:  # a dtype that has no buffer format
        return None
    finally:
        for side in range(held):
            PyBuffer_Release(&views[side])
    if status == INTERRUPTED:
        check(status)
    return outcome_fields(&out) if status == OK and out.flags == 0 else None


cdef struct TestList:
    Variable** xs
    Variable** ys
    const Py_ssize_t* x_index
    const Py_ssize_t* y_index
    Py_ssize_t count, chunk
    const Settings* plan
    Outcome* outcomes


cdef int test_chunk(void* context, Py_ssize_t index, Team team) noexcept nogil:
    cdef TestList* job = <TestList*>context
    cdef Py_ssize_t k
    cdef int status = OK
    for k in range(index * job.chunk, min((index + 1) * job.chunk, job.count)):
        if status == OK:
            status = test_variables(job.xs[job.x_index[k]], job.ys[job.y_index[k]], job.plan, NULL,
                                    job.outcomes + k, team)
    return status


def test_each(Variables xs not None, Variables ys not None, const Py_ssize_t[::1] x_index,
              const Py_ssize_t[::1] y_index, Plan plan not None, double[:, ::1] out):
    """Test xs[x_index[k]] against ys[y_index[k]] into out[k], which must start as zeros."""
    cdef Py_ssize_t k, side, count = out.shape[0]
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef int status
    if (not x_index.shape[0] == y_index.shape[0] == count > 0 or xs.n != ys.n
            or out.shape[1] * sizeof(double) != sizeof(Outcome)):
        raise ValueError("the shapes disagree")
    for k in range(count):
        if not (0 <= x_index[k] < xs.count and 0 <= y_index[k] < ys.count):
            raise IndexError("no variable at this index")
    # Neighbouring columns of a row-major table share cache lines, so they go to one thread.
    cdef TestList job = TestList(
        xs.items, ys.items, &x_index[0], &y_index[0], count,
        8 if xs.n <= 512 and count >= 64 * team.threads else 1, &plan.settings, <Outcome*>&out[0, 0]
    )
    # Large tests, or a few middling ones, take turns with all the threads.
    cdef bint in_turn = xs.n > MOST_ROWS_SIDE_BY_SIDE or (count < team.threads and xs.n > 512)
    cdef double work = 0 if in_turn else 2.0 * count * xs.n * xs.n
    with nogil:
        status = run_tasks(test_chunk, &job, blocks_of(count, job.chunk), work, team)
    if status != OK and status != INTERRUPTED:
        for k in range(count):
            side = <Py_ssize_t>job.outcomes[k].culprit
            check(<int>job.outcomes[k].status, side, y_index[k] if side else x_index[k])
    check(status)


def test_grid(Variables xs not None, Variables ys not None, Plan plan not None,
              double[:, :, ::1] out):
    """Fill out[field, i, j] for every two built variables, with the outcome's first four fields.

    Return how many were DOUBTFUL.
    """
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef Py_ssize_t side, k
    cdef Variables variables
    cdef int status
    if (out.shape[0] != GRID_FIELDS or not out.shape[1] == xs.count > 0
            or not out.shape[2] == ys.count > 0 or xs.n != ys.n
            or not plan.settings.packed == (xs.packed != NULL) == (ys.packed != NULL)):
        raise ValueError("the shapes or the packing disagree")
    cdef Grid grid = Grid(xs.items, ys.items, xs.count, ys.count, 0, xs is ys,
                          &plan.settings, 0, &out[0, 0, 0])
    with nogil:
        status = run_grid(&grid, xs.n, team)
    if status == NOT_POSITIVE:
        for side, variables in enumerate((xs, ys)):
            for k in range(variables.count):
                if variables.items[k].mean < 0:
                    check(status, side, k)
    check(status)
    return grid.doubtful


def test_joint(Variables variables not None, Plan plan not None, samples=None):
    """Return the joint statistic, less the kernels' units, and with `samples` its p-value."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef double* space = NULL if samples is None else sample_space(samples, plan)
    cdef Outcome out
    cdef Py_ssize_t k
    cdef int status
    for k in range(max(variables.count, 2)):
        variables.built_item(k)
    out.pvalue = NAN
    with nogil:
        status = observed_joint_statistic(variables.items, variables.count, &plan.settings,
                                          &out.statistic, team)
        if status == OK and space != NULL:
            status = resample(variables.items, variables.count, True, False, &plan.settings, space,
                              &out, team)
    check(status)
    return out.statistic, out.pvalue


def product_sums(Variables pair not None, const double[:, ::1] shifts, Plan plan not None):
    """The off-diagonal sum, and sum of squares, of the product of two shifted matrices."""
    cdef Interrupt interrupt
    cdef Team team = plan.team(&interrupt)
    cdef Shifted matrices[2]
    cdef double sums[2]
    cdef int k, status
    if shifts.shape[0] != 2 or shifts.shape[1] != whole_panels(pair.n):
        raise ValueError("shifts has the wrong shape")
    for k in range(2):
        matrices[k] = Shifted(pair.built_item(k), pair.built_item(k).spread, &shifts[k, 0])
    with nogil:
        status = sum_product(matrices, 2, sums, team)
    check(status)
    return sums[0], sums[1]
