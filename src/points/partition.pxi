# Rows in order, and rows in classes of equal values.

cdef struct Partition:
    Py_ssize_t count
    int32_t* classes  # each row's, from 0
    int32_t* order  # the rows, sorted by class


cdef int read_values(const Source* source, Py_ssize_t k, double* out) noexcept nogil:
    """Column k, padded with zeros."""
    cdef Py_ssize_t i
    for i in range(source.n):
        out[i] = source_value(source, i, k)
    clear(out + source.n, whole_panels(source.n) - source.n)
    for i in range(source.n):
        if not isfinite(out[i]):
            return NOT_FINITE
    return OK


cdef int begin_partition(Partition* p, Py_ssize_t n) noexcept nogil:
    """With every row in one class. The caller releases its `classes`."""
    cdef Py_ssize_t i
    p.count, p.classes = 1, allocate_indices(2 * n)
    if p.classes == NULL:
        return NO_MEMORY
    p.order = p.classes + n
    for i in range(n):
        p.classes[i], p.order[i] = 0, <int32_t>i
    return OK


cdef int sort_into(Partition* p, const double* values, Py_ssize_t n) noexcept nogil:
    """Classes rise with the values, and equal rows stay in their order."""
    cdef Ranks ranks
    cdef Py_ssize_t i
    cdef int status = find_ranks(values, n, &ranks)
    for i in range(n - 1 if status == OK else -1, -1, -1):
        ranks.copies[ranks.smaller[i]] -= 1
        p.order[ranks.smaller[i] + ranks.copies[ranks.smaller[i]]] = <int32_t>i
    p.count = 0
    for i in range(n if status == OK else 0):
        p.count += ranks.smaller[p.order[i]] == i
        p.classes[p.order[i]] = <int32_t>(p.count - 1)
    release(ranks.smaller)
    return status


cdef int split_by(Partition* p, const Partition* other, Py_ssize_t n,
                  Py_ssize_t most) noexcept nogil:
    """Split its classes by the other's, unless that would make more than `most`."""
    cdef Partition finer
    cdef double* keys = allocate_zeros(whole_panels(n))
    cdef Py_ssize_t i
    cdef int status = begin_partition(&finer, n) or (NO_MEMORY if keys == NULL else OK)
    for i in range(n if status == OK else 0):
        keys[i] = <double>p.classes[i] * other.count + other.classes[i]
    status = status or sort_into(&finer, keys, n)
    if status == OK and finer.count <= most:
        p[0], finer = finer, p[0]
    release(finer.classes)
    release(keys)
    return status


cdef void count_members(const Partition* p, Py_ssize_t n, double* sizes) noexcept nogil:
    cdef Py_ssize_t i
    clear(sizes, whole_panels(p.count))
    for i in range(n):
        sizes[p.classes[i]] += 1


cdef int put_commonest_first(Partition* p, Py_ssize_t n) noexcept nogil:
    """Number the classes by falling size. The order then only keeps each class together."""
    cdef Partition by_size
    cdef double* sizes = allocate(whole_panels(p.count))
    cdef Py_ssize_t i
    cdef int status = begin_partition(&by_size, p.count) or (NO_MEMORY if sizes == NULL else OK)
    if status == OK:
        count_members(p, n, sizes)
        scale_values(sizes, -1, p.count)
        status = sort_into(&by_size, sizes, p.count)
    for i in range(p.count if status == OK else 0):
        by_size.classes[by_size.order[i]] = <int32_t>i
    for i in range(n if status == OK else 0):
        p.classes[i] = by_size.classes[p.classes[i]]
    release(by_size.classes)
    release(sizes)
    return status


cdef Py_ssize_t whole_ties(const double* sizes, Py_ssize_t count, Py_ssize_t wanted,
                           Py_ssize_t most) noexcept nogil:
    """About as many of these falling sizes as are wanted, so that no equal ones are parted."""
    cdef Py_ssize_t fewer = min(wanted, count), more = fewer
    while 0 < more < count and sizes[more] == sizes[more - 1]:
        more += 1
    while 0 < fewer < count and sizes[fewer] == sizes[fewer - 1]:
        fewer -= 1
    return more if more <= most else fewer


cdef bint same_classes(const Partition* a, const Partition* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef int32_t row, before
    if a.count != b.count:
        return False
    for i in range(1, n):
        row, before = a.order[i], a.order[i - 1]
        if a.classes[row] == a.classes[before] and b.classes[row] != b.classes[before]:
            return False
    return True


cdef void fill_indicator(const int32_t* classes, Py_ssize_t count, Py_ssize_t chosen,
                         double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = classes[i] == chosen
    clear(out + count, whole_panels(count) - count)


cdef void sum_classes(const Partition* p, Py_ssize_t n, const double* values,
                      double* sums) noexcept nogil:
    cdef Py_ssize_t i
    clear(sums, whole_panels(p.count))
    for i in range(n):
        sums[p.classes[i]] += values[i]


cdef inline Source source_of(Tall m, Py_ssize_t n) noexcept nogil:
    return Source(<const char*>m.data, n, m.count, 8, 8 * m.stride, NULL, False, COORDINATES,
                  AS_GIVEN, DOUBLES, 0, NULL)
