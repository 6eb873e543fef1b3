# Which rows may be exchanged, and the only code that draws them.

cdef struct Scheme:
    const Partition* groups  # rows change places only within these; or NULL, with any other row
    bint bootstrap  # they are drawn with replacement instead
    uint64_t seed


cdef inline void list_places(int32_t* places, Py_ssize_t n) noexcept nogil:
    """The rows as they are, padded with valid ones."""
    cdef Py_ssize_t i
    for i in range(whole_panels(n)):
        places[i] = <int32_t>i if i < n else 0


cdef void draw_rows(Scheme scheme, Py_ssize_t number, Py_ssize_t n, int32_t* rows) noexcept nogil:
    """Fill a padded list from the random stream of this number. A negative one draws nothing."""
    cdef const Partition* groups = scheme.groups
    cdef uint64_t state = random_stream(scheme.seed, number)
    cdef Py_ssize_t i, row, other, start = 0
    list_places(rows, n)
    for i in range(n if number >= 0 and scheme.bootstrap else 0):
        rows[i] = <int32_t>random_below(&state, n)
    for i in range(n if number >= 0 and not scheme.bootstrap else 0):
        if groups and groups.classes[groups.order[i]] != groups.classes[groups.order[start]]:
            start = i
        row, other = i, start + random_below(&state, i - start + 1)
        if groups != NULL:
            row, other = groups.order[row], groups.order[other]
        rows[row], rows[other] = rows[other], rows[row]


cdef inline void shuffle_front(int32_t* places, Py_ssize_t n, Py_ssize_t count,
                               uint64_t* state) noexcept nogil:
    """Put a random choice of the places first, in a random order. Where only a few rows need
    partners, this takes time that follows them, and draw_rows would take that of all n."""
    cdef Py_ssize_t i, j
    for i in range(count):
        j = i + random_below(state, n - i)
        places[i], places[j] = places[j], places[i]
