# What Python holds of a list of variables.

cdef struct Reading:
    # How an array is to be read
    KernelChoice kernel
    int scaling, layout


cdef Reading reading_of(tuple codes) except *:
    """From the kernel's row in its table, the bandwidth rule, sigma, the scaling and the layout."""
    cdef int code = codes[0]
    if not 0 <= code < len(KERNEL_TABLE):
        raise IndexError("no kernel has this code")
    return Reading(KernelChoice(&kernel_kinds[code], codes[1], codes[2]), codes[3], codes[4])


cdef bint is_aligned_doubles(const Py_buffer* view) noexcept:
    cdef size_t bits = <size_t>view.buf
    cdef int axis
    for axis in range(view.ndim):
        bits |= view.strides[axis] if view.shape[axis] > 1 else 0
    # A dtype that spells out the native byte order has a prefix.
    return bits % 8 == 0 and view.format[view.format[0] in b"<=@"] == b"d"


cdef Request first_request(const Py_buffer* view, Reading reading) noexcept:
    cdef int axis = view.ndim == 3
    cdef bint square = reading.kernel.kind.form == GRAM_MATRIX or reading.layout == DISTANCES
    cdef Source source = Source(<const char*>view.buf, view.shape[axis], 1, view.strides[axis], 8,
                                NULL, square, reading.layout, reading.scaling, DOUBLES, 0, NULL)
    if view.ndim > 1:
        source.p, source.column_stride = view.shape[axis + 1], view.strides[axis + 1]
    return Request(source, reading.kernel)


cdef inline bint holds_bytes(const Py_buffer* view) noexcept:
    return view.ndim == 2 and view.itemsize == 1 and view.format[0] in b"bB"


cdef Request column_request(Py_ssize_t n, Py_ssize_t stride, Reading reading,
                            int storage) noexcept:
    cdef bint square = reading.kernel.kind.form == GRAM_MATRIX or reading.layout == DISTANCES
    return Request(Source(NULL, n, 1, stride, 0, NULL, square, reading.layout, reading.scaling,
                          storage, 0, NULL), reading.kernel)


cdef class NonZeros:
    """Sparse columns, checked so far that no index can lead outside an array."""

    cdef const double[::1] data
    cdef const int32_t[::1] rows
    cdef const int64_t[::1] starts
    cdef Py_ssize_t n

    def __cinit__(self, const double[::1] data, const int32_t[::1] rows, const int64_t[::1] starts,
                  Py_ssize_t n):
        cdef Py_ssize_t k, i
        cdef bint sound = starts.shape[0] > 0 and starts[0] >= 0
        self.data, self.rows, self.starts, self.n = data, rows, starts, n
        for k in range(starts.shape[0] - 1):
            sound = sound and starts[k] <= starts[k + 1] <= min(data.shape[0], rows.shape[0])
            if sound and starts[k] < starts[k + 1]:
                sound = rows[starts[k]] >= 0 and rows[starts[k + 1] - 1] < n
                for i in range(starts[k] + 1, starts[k + 1]):
                    sound &= rows[i - 1] < rows[i]
        if not sound:
            raise ValueError("the sparse columns' rows must rise, and lie within them")


cdef inline bint is_usable(const Source* source) noexcept:
    if source.layout == LABELLED and (source.p < 2 or source.scaling == AS_GIVEN):
        return False
    return source.n >= 4 and (source.p == source.n if source.square else source.p > 0)


cdef struct Description:
    # What Python may ask about a variable, as a NumPy record. Its flags are those of an x.
    int32_t built, engine, constant, flags, rank, unit
    int64_t hazards, routes
    double triple  # NaN unless it is known
    double bandwidth, spread, mean, base, biased_norm, bytes


cdef Description description_of(const Variable* v) noexcept:
    cdef const Centred* c = &v.centred
    cdef Description unbuilt
    if not v.built:
        memset(&unbuilt, 0, sizeof(Description))
        unbuilt.triple, unbuilt.bytes = NAN, bytes_on_nodes(v)
        if v.adjusted != NULL:
            unbuilt.bytes = 8.0 * v.adjusted.features.stride * v.view_count ** 2 * (
                max(v.adjusted.features.count, 4) + v.adjusted.row_width
            )
        return unbuilt
    cdef double size = 0
    cdef int view, engine = DENSE, taken = 0
    for view in range(v.view_count):
        engine = max(engine, routes[view_of(v, view).route].engine)
        taken |= 1 << view_of(v, view).route
        size += centred_bytes(&view_of(v, view).centred)
        if view_of(v, view).centred.form == STREAMED:
            size += 8.0 * c.padded * (v.points.p + 2)
    return Description(
        built=True, engine=engine, routes=taken, constant=c.constant,
        flags=flags_of(v, 0), rank=c.rank, unit=c.scale.unit, hazards=v.view.hazards,
        triple=NAN if lacks(c, THIRD_ORDER) else c.sums.triple, bandwidth=v.view.bandwidth,
        spread=c.scale.spread, mean=c.scale.mean, base=c.scale.base,
        biased_norm=v.summary.terms.biased_norm, bytes=size,
    )


cdef class Variables:
    """Variables with a common number of rows, built or not.

    Each part is another Variables, which must be built, or (values, a Reading's codes) with
    aligned float64 values of shape (n,), (n, p) or, for m variables, (m, n, p). The values may
    also be m columns in a compact form: int8 or uint8 of shape (m, n), or for sparse columns
    (data, rows, starts, n) as in SciPy's CSC format.
    """

    cdef Variable** items
    cdef Variable* records  # those that are not borrowed
    cdef Py_ssize_t owned
    cdef bint has_built  # otherwise its own records hold nothing, and need not be visited
    cdef double* packed
    cdef readonly Py_ssize_t count, n
    cdef list held  # keeps the parts' memory alive

    def __cinit__(self, parts):
        cdef Py_buffer* view
        cdef Py_ssize_t count = 0, own = 0
        self.held = []
        for part in parts:
            if isinstance(part, Variables):
                self.held.append(part)
                count += (<Variables>part).count
            elif isinstance(part[0], tuple):
                self.held.append(NonZeros(*part[0]))
                own += len(part[0][2]) - 1
            else:
                self.held.append(PyMemoryView_FromObject(part[0]))
                view = PyMemoryView_GET_BUFFER(self.held[len(self.held) - 1])
                if not (holds_bytes(view) or is_aligned_doubles(view) and 1 <= view.ndim <= 3):
                    raise TypeError("values must be aligned float64 in one to three dimensions")
                own += view.shape[0] if view.ndim == 3 or holds_bytes(view) else 1
        count += own
        self.records = <Variable*>allocate_bytes(own * sizeof(Variable) + count * sizeof(Variable*))
        if self.records == NULL:
            raise MemoryError()
        self.items = <Variable**>(self.records + own)
        for index, part in enumerate(parts):
            if isinstance(part, Variables):
                self.borrow(part)
            elif isinstance(part[0], tuple):
                self.add_non_zeros(self.held[index], reading_of(part[1]))
            else:
                self.add(PyMemoryView_GET_BUFFER(self.held[index]), reading_of(part[1]))

    cdef int append(self, Variable* v) except -1:
        if self.count > 0 and v.request.source.n != self.n:
            raise ValueError("variables must have the same number of rows")
        self.items[self.count] = v
        self.n = v.request.source.n
        self.count += 1
        return 0

    cdef int borrow(self, Variables other) except -1:
        cdef Py_ssize_t k
        for k in range(other.count):
            self.append(other.built_item(k))
        return 0

    cdef int add_request(self, Request request) except -1:
        if not is_usable(&request.source):
            raise ValueError("values have an unusable shape")
        begin_variable(self.records + self.owned, request)
        self.owned += 1
        return self.append(self.records + self.owned - 1)

    cdef int add(self, const Py_buffer* view, Reading reading) except -1:
        cdef Request request = first_request(view, reading)
        cdef Py_ssize_t k
        if holds_bytes(view):
            request = column_request(view.shape[1], view.strides[1], reading,
                                     SIGNED_BYTES if view.format[0] == b"b" else UNSIGNED_BYTES)
        for k in range(view.shape[0] if view.ndim == 3 or holds_bytes(view) else 1):
            request.source.data = <const char*>view.buf + k * view.strides[0]
            self.add_request(request)
        return 0

    cdef int add_non_zeros(self, NonZeros columns, Reading reading) except -1:
        cdef Request request = column_request(columns.n, sizeof(double), reading, NON_ZEROS)
        cdef Py_ssize_t k
        for k in range(columns.starts.shape[0] - 1):
            request.source.data = <const char*>&columns.data[columns.starts[k]]
            request.source.stored_rows = &columns.rows[columns.starts[k]]
            request.source.stored = columns.starts[k + 1] - columns.starts[k]
            self.add_request(request)
        return 0

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.owned if self.has_built else 0):
            release_variable(self.records + k)
        release(self.records)
        release(self.packed)

    cdef int check_design(self, Plan plan) except -1:
        cdef Py_ssize_t k
        for k in range(0 if plan.design is None else self.count):
            if self.items[k].request.source.square or self.n != plan.design.values.shape[0]:
                raise ValueError("the design does not fit these variables")
        return 0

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
        self.has_built = True
        self.check_design(plan)
        if triples is not None and triples.shape[0] == self.count > 0:
            job.triples = &triples[0]
        if plan.settings.pairing == PACKED_ROUTE:
            for k in range(self.count):
                if (self.items[k].built or not plan.settings.traits & ASKS_DENSE
                        or self.items[k].request.source.storage != DOUBLES):
                    raise ValueError("only unbuilt dense variables can be packed")
            job.packed = self.packed = allocate(whole_panels(self.count) * packed_depth(self.n))
            check(NO_MEMORY if job.packed == NULL else OK)
        with nogil:
            status = build_list(&job, self.n, team)
        if status != OK and status != INTERRUPTED:
            for k in range(self.count):
                check(self.items[k].status, 0, k)
        check(status)

    def describe(self, Description[::1] out, Py_ssize_t first):
        """Fill out with the descriptions of the variables from `first` on."""
        cdef Py_ssize_t k
        if not 0 <= first <= self.count - out.shape[0]:
            raise IndexError("no variables at these indexes")
        for k in range(out.shape[0]):
            out[k] = description_of(self.items[first + k])

    def copy_rows(self, Py_ssize_t index, double[:, ::1] out):
        """Fill three padded rows: kernel_shift, diagonal_deviations and row_mean_deviations."""
        cdef const Centred* v = &self.built_item(index).centred
        if out.shape[0] != 3 or out.shape[1] != v.padded:
            raise ValueError("out has the wrong shape")
        kernel_shift(v, &out[0, 0])
        diagonal_deviations(v, &out[1, 0])
        row_mean_deviations(v, &out[2, 0])

    def copy_factor(self, Py_ssize_t index, double[:, ::1] out):
        """Fill out with the centred factor, transposed."""
        cdef const Centred* v = &self.built_item(index).centred
        cdef Py_ssize_t k
        if out.shape[0] != v.rank or out.shape[1] != v.n:
            raise ValueError("out has the wrong shape")
        for k in range(v.rank):
            memcpy(&out[k, 0], v.factor.data + k * v.stride, v.n * sizeof(double))

    def copy_matrix(self, Py_ssize_t index, const double[::1] shift, double[:, ::1] out,
                    Plan plan not None):
        """Fill out with spread * A_ij + shift_i + shift_j, off the diagonal."""
        cdef const Centred* v = &self.built_item(index).centred
        cdef Interrupt interrupt
        cdef Team team = plan.team(&interrupt)
        cdef int status
        if shift.shape[0] != v.padded or not out.shape[0] == out.shape[1] == v.n:
            raise ValueError("shift or out has the wrong shape")
        with nogil:
            status = fill_square(Shifted(v, v.scale.spread, &shift[0]), &out[0, 0], v.n, team)
        check(status)
