# The objects that Python holds: a plan, and a list of variables.

class Failure(Exception):
    """A native status that Python words for the user. Its arguments are status, side and index."""


cdef int check(int status, Py_ssize_t side=0, Py_ssize_t index=0) except -1:
    if status == INTERRUPTED:
        return -1  # the signal handler's exception is already set
    if status != OK:
        raise Failure(status, side, index)
    return 0


cdef class Plan:
    """The options of one call."""

    cdef Settings settings

    def __cinit__(self, int method, int engine, int threads, Py_ssize_t max_rank, double memory,
                  double patience, bint omit, Py_ssize_t resamples, double refine_below,
                  uint64_t seed, bint packed):
        self.settings = Settings(method, engine, threads, max_rank, memory, patience, omit,
                                 resamples, refine_below, seed, packed)

    cdef inline Team team(self, Interrupt* interrupt) noexcept:
        watch_signals(interrupt)
        return Team(self.settings.threads, interrupt)


cdef bint is_aligned_doubles(const Py_buffer* view) noexcept:
    cdef size_t bits = <size_t>view.buf
    cdef int axis
    for axis in range(view.ndim):
        bits |= view.strides[axis] if view.shape[axis] > 1 else 0
    # A dtype that spells out the native byte order has a prefix.
    return bits % 8 == 0 and view.format[view.format[0] in b"<=@"] == b"d"


cdef Source first_source(const Py_buffer* view, int kernel, int rule, double sigma) noexcept:
    cdef int axis = view.ndim == 3
    cdef Source source = Source(<const char*>view.buf, view.shape[axis], 1, view.strides[axis], 8,
                                NULL, kernel, rule, sigma)
    if view.ndim > 1:
        source.p, source.column_stride = view.shape[axis + 1], view.strides[axis + 1]
    return source


cdef inline bint is_usable(const Source* source) noexcept:
    cdef bint square = source.p == source.n
    return source.n >= 4 and (square if source.kernel == PRECOMPUTED else source.p > 0)


cdef class Variables:
    """Variables with a common number of rows, built or not.

    Each part is another Variables, which must be built, or (values, kernel, rule, sigma) with
    aligned float64 values of shape (n,), (n, p) or, for m variables, (m, n, p).
    """

    cdef Variable** items
    cdef Variable* records
    cdef double* packed
    cdef readonly Py_ssize_t count, n
    cdef list held  # keeps the parts' memory alive

    def __cinit__(self, parts):
        cdef Py_buffer* view
        cdef Py_ssize_t count = 0
        self.held = []
        for part in parts:
            if isinstance(part, Variables):
                self.held.append(part)
                count += (<Variables>part).count
                continue
            self.held.append(PyMemoryView_FromObject(part[0]))
            view = PyMemoryView_GET_BUFFER(self.held[len(self.held) - 1])
            if not is_aligned_doubles(view) or not 1 <= view.ndim <= 3:
                raise TypeError("values must be aligned float64 in one to three dimensions")
            count += view.shape[0] if view.ndim == 3 else 1
        self.records = <Variable*>calloc(max(count, 1), sizeof(Variable) + sizeof(Variable*))
        if self.records == NULL:
            raise MemoryError()
        self.items = <Variable**>(self.records + count)
        for index, part in enumerate(parts):
            if isinstance(part, Variables):
                self.borrow(part)
            else:
                self.add(PyMemoryView_GET_BUFFER(self.held[index]), part[1], part[2], part[3])

    cdef int append(self, Variable* v) except -1:
        if self.count > 0 and v.source.n != self.n:
            raise ValueError("variables must have the same number of rows")
        self.items[self.count] = v
        self.n = v.source.n
        self.count += 1
        return 0

    cdef int borrow(self, Variables other) except -1:
        cdef Py_ssize_t k
        for k in range(other.count):
            self.append(other.built_item(k))
        return 0

    cdef int add(self, const Py_buffer* view, int kernel, int rule, double sigma) except -1:
        cdef Source source = first_source(view, kernel, rule, sigma)
        cdef Py_ssize_t k
        if not is_usable(&source):
            raise ValueError("values have an unusable shape")
        for k in range(view.shape[0] if view.ndim == 3 else 1):
            source.data = <const char*>view.buf + k * view.strides[0]
            self.records[self.count].source = source
            self.append(self.records + self.count)
        return 0

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            release_variable(self.records + k)
        free(self.records)
        release(self.packed)

    cdef Variable* built_item(self, Py_ssize_t index) except NULL:
        if not 0 <= index < self.count or not self.items[index].built or self.packed != NULL:
            raise IndexError("no built variable at this index")
        return self.items[index]

    def build(self, Plan plan not None, const double[::1] triples=None):
        """Build every variable. `triples` holds those triple sums that are known, or NaN."""
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef Building job = Building(self.items, self.count, &plan.settings, NULL, NULL)
        cdef Py_ssize_t k
        cdef int status
        if triples is not None and triples.shape[0] == self.count > 0:
            job.triples = &triples[0]
        if plan.settings.packed:
            for k in range(self.count):
                if self.items[k].built or plan.settings.engine != DENSE:
                    raise ValueError("only unbuilt dense variables can be packed")
            job.packed = self.packed = allocate(whole_panels(self.count) * packed_depth(self.n))
            check(NO_MEMORY if job.packed == NULL else OK)
        with nogil:
            status = build_list(&job, self.n, team)
        if status != OK and status != INTERRUPTED:
            for k in range(self.count):
                check(self.items[k].status, 0, k)
        check(status)

    def describe(self, double[:, ::1] out):
        """Fill a row for each variable, with the columns in VARIABLE_FIELDS."""
        cdef Variable* v
        cdef Py_ssize_t k
        if out.shape[0] != self.count or out.shape[1] != len(VARIABLE_FIELDS):
            raise ValueError("out has the wrong shape")
        for k in range(self.count):
            v = self.items[k]
            (&out[k, 0])[:12] = [
                v.built, v.engine, v.constant, v.rank, v.sums.triple if v.built else NAN,
                v.bandwidth, v.unit, v.spread, v.mean, v.level, v.terms.biased_norm,
                8.0 * ((VECTOR_COUNT + v.rank) * v.stride
                       + (panel_offset(v.padded) if v.triangle != NULL else 0)
                       + (packed_depth(v.n) if v.packed != NULL else 0)
                       + (v.padded * v.source.p if v.points.data != NULL else 0)),
            ]

    def copy_rows(self, Py_ssize_t index, double[:, ::1] out):
        """Fill three padded rows: kernel_shift, diagonal_deviations and row_mean_deviations."""
        cdef Variable* v = self.built_item(index)
        if out.shape[0] != 3 or out.shape[1] != v.padded:
            raise ValueError("out has the wrong shape")
        kernel_shift(v, &out[0, 0])
        diagonal_deviations(v, &out[1, 0])
        row_mean_deviations(v, &out[2, 0])

    def copy_factor(self, Py_ssize_t index, double[:, ::1] out):
        """Fill out with the centred factor, transposed."""
        cdef Variable* v = self.built_item(index)
        cdef Py_ssize_t k
        if out.shape[0] != v.rank or out.shape[1] != v.n:
            raise ValueError("out has the wrong shape")
        for k in range(v.rank):
            memcpy(&out[k, 0], v.factor.data + k * v.stride, v.n * sizeof(double))

    def copy_matrix(self, Py_ssize_t index, const double[::1] shift, double[:, ::1] out,
                    Plan plan not None):
        """Fill out with spread * A_ij + shift_i + shift_j, off the diagonal."""
        cdef Variable* v = self.built_item(index)
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int status
        if shift.shape[0] != v.padded or not out.shape[0] == out.shape[1] == v.n:
            raise ValueError("shift or out has the wrong shape")
        with nogil:
            status = fill_square(Shifted(v, v.spread, &shift[0]), &out[0, 0], v.n, team)
        check(status)


VARIABLE_FIELDS = (
    "built", "engine", "constant", "rank", "triple", "bandwidth", "unit", "spread", "mean", "level",
    "biased_norm", "bytes",
)
