# The exact permutation tail, by listing every table of x's classes against y's.
#
# Q depends on a pairing only through its table. The tables are listed one class of x at a time, and
# each has a product of hypergeometric probabilities.

cdef enum:
    MOST_TABLE_CLASSES = 32
    MOST_CELLS = 256

cdef struct Listing:
    const Pairings* pairings
    double x_matrix[MOST_TABLE_CLASSES * MOST_TABLE_CLASSES]  # by classes, zero on the resting one
    int32_t* left  # the rows of each class of y that have no partner yet
    # The cells that are filled so far
    Py_ssize_t cells
    int32_t x_class[MOST_CELLS]
    int32_t y_class[MOST_CELLS]
    int32_t count[MOST_CELLS]
    double threshold
    double log_scale, total  # the tail so far is total * exp(log_scale)


cdef double log_factorial(double n) noexcept nogil:
    cdef double product = 1
    if n >= 10:
        return (n + 0.5) * log(n) - n + log(SQRT_2_PI) + stirling_error(n)
    while n > 1:
        product, n = product * n, n - 1
    return log(product)


cdef inline double log_choices(double n, double k) noexcept nogil:
    if k == 1 or k == n:
        return log(n) if k < n else 0
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k)


cdef bint has_few_tables(const Pairings* p, double most) noexcept nogil:
    """By a bound on each class of x: its ways to spread over y's classes, or to fill its cells."""
    cdef Py_ssize_t c, d, size, cells = 0
    cdef double by_cells, log_tables = 0
    if p.x.count > MOST_TABLE_CLASSES or p.moving == p.n or most < 1:
        return False
    for c in range(p.x.count - 1):
        size, by_cells = class_size(&p.x, c), 0
        for d in range(min(p.y.count - 1, 64)):
            by_cells += log(1.0 + min(size, class_size(&p.y, d)))
        log_tables += min(by_cells, log_choices(size + p.y.count - 1, size))
        cells += min(size, p.y.count)
    return cells <= MOST_CELLS and log_tables <= log(most) + 1e-9


cdef void cell_gains(const Listing* job, Py_ssize_t c, Py_ssize_t d, double* gains) noexcept nogil:
    """A new cell of t rows adds t * gains[0] + t * (t - 1) * gains[1] to Q."""
    cdef const Pairings* p = job.pairings
    cdef const double* row = job.x_matrix + c * MOST_TABLE_CLASSES
    cdef int32_t others[MOST_CELLS + 1]
    cdef double entries[MOST_CELLS + PANEL]
    cdef Py_ssize_t k
    gains[0], gains[1] = linear_part(p, c, d), 0
    if p.way == LINEAR_ONLY:
        return
    for k in range(job.cells):
        others[k] = last_row(&p.y, job.y_class[k])
    others[job.cells] = last_row(&p.y, d)
    centred_entries(p.y.centred, first_row(&p.y, d), others, job.cells + 1, entries)
    for k in range(job.cells):
        gains[0] += 2 * job.count[k] * row[job.x_class[k]] * entries[k]
    gains[1] = row[c] * entries[job.cells]


cdef inline void push_cell(Listing* job, Py_ssize_t c, Py_ssize_t d, Py_ssize_t t) noexcept nogil:
    job.x_class[job.cells], job.y_class[job.cells] = <int32_t>c, <int32_t>d
    job.count[job.cells] = <int32_t>t
    job.cells += 1
    job.left[d] -= <int32_t>t


cdef inline void pop_cell(Listing* job) noexcept nogil:
    job.cells -= 1
    job.left[job.y_class[job.cells]] += job.count[job.cells]


cdef void list_class(Listing* job, Py_ssize_t c, double q, double log_weight) noexcept nogil:
    """Go through every way to give partners to this class of x and the later ones."""
    cdef const Pairings* p = job.pairings
    if c < p.x.count - 1:
        list_cells(job, c, class_size(&p.x, c), 0, p.n - p.x.starts[c], q, log_weight)
    elif q >= job.threshold:
        if log_weight > job.log_scale:
            job.total, job.log_scale = job.total * exp(job.log_scale - log_weight), log_weight
        job.total += exp(log_weight - job.log_scale)


cdef void list_cells(Listing* job, Py_ssize_t c, Py_ssize_t wanted, Py_ssize_t first,
                     Py_ssize_t room, double q, double log_weight) noexcept nogil:
    """Give class c its other partners from y's classes from `first` on, which have this room."""
    cdef Py_ssize_t d, t, left
    cdef double gains[2]
    cdef double next_q, next_weight
    for d in range(first, job.pairings.y.count):
        left = job.left[d]
        if room < wanted:
            return
        room -= left
        if left > 0:
            cell_gains(job, c, d, gains)
        for t in range(max(1, wanted - room), min(wanted, left) + 1):
            next_q = q + t * (gains[0] + (t - 1) * gains[1])
            next_weight = log_weight + log_choices(left, t)
            push_cell(job, c, d, t)
            if t == wanted:
                list_class(job, c + 1, next_q, next_weight)
            else:
                list_cells(job, c, wanted - t, d + 1, room, next_q, next_weight)
            pop_cell(job)


cdef inline Py_ssize_t observed_class(const Pairings* p, Py_ssize_t place) noexcept nogil:
    """The class of y that this place of x is paired with, in the data as they are."""
    return p.y.class_at[p.y.place_of[p.x.row_at[place]]]


cdef double observed_q(Listing* job, int32_t* tally) noexcept nogil:
    """By the same sums as every other table, so that it ties with itself. `tally` is all zeros."""
    cdef const Pairings* p = job.pairings
    cdef Py_ssize_t c, d, i
    cdef double gains[2]
    cdef double q = 0
    for c in range(p.x.count - 1):
        for i in range(p.x.starts[c], p.x.starts[c + 1]):
            tally[observed_class(p, i)] += 1
        for d in range(p.y.count):
            if tally[d] > 0:
                cell_gains(job, c, d, gains)
                q += tally[d] * (gains[0] + (tally[d] - 1) * gains[1])
                push_cell(job, c, d, tally[d])
                tally[d] = 0
    while job.cells > 0:
        pop_cell(job)
    return q


cdef int exact_tail(const Pairings* p, Tail* tail) noexcept nogil:
    """After fill_linear, and before fill_pairings."""
    cdef Listing job
    cdef Py_ssize_t c, d
    cdef double log_pairings = 0
    cdef double scratch[2 * MOST_TABLE_CLASSES]
    job.pairings, job.cells, job.log_scale, job.total = p, 0, -INFINITY, 0
    job.left = allocate_indices(2 * p.y.count)
    if job.left == NULL:
        return NO_MEMORY
    for d in range(p.y.count):
        job.left[d], job.left[p.y.count + d] = <int32_t>class_size(&p.y, d), 0
    for c in range(p.x.count - 1):
        log_pairings += log_choices(p.n - p.x.starts[c], class_size(&p.x, c))
    if p.way != LINEAR_ONLY:
        clear(job.x_matrix, (p.x.count - 1) * MOST_TABLE_CLASSES)
        clear(scratch, 2 * MOST_TABLE_CLASSES)
        fill_class_rows(&p.x, False, job.x_matrix, MOST_TABLE_CLASSES, scratch)
    job.threshold = least_tied(p, observed_q(&job, job.left + p.y.count))
    list_class(&job, 0, 0, -log_pairings)
    release(job.left)
    tail.logarithm = job.log_scale + log(job.total)
    if tail.logarithm > -exact_error(p.n):
        tail.logarithm = 0
    tail.probability = exp(tail.logarithm)
    return OK


cdef inline double exact_error(double n) noexcept nogil:
    """The relative rounding in such a tail, which comes from the logarithms of factorials."""
    return 1e-12 + 1e-15 * n * log(n)


cdef int observed_chance(const Pairings* p, double* chance) noexcept nogil:
    """The chance of the very table that was observed, which no p-value can be under."""
    cdef int32_t* taken = allocate_indices(2 * p.y.count)  # in all, and by the present class of x
    cdef Py_ssize_t c, d, i
    cdef double logarithm = 0
    if taken == NULL:
        return NO_MEMORY
    cdef int32_t* own = taken + p.y.count
    memset(taken, 0, 2 * p.y.count * sizeof(int32_t))
    for c in range(p.x.count - 1):
        for i in range(p.x.starts[c], p.x.starts[c + 1]):
            d = observed_class(p, i)
            own[d] += 1
            # This row's partner is from class d, and the class's rows may come in any order.
            logarithm += log((class_size(&p.y, d) - taken[d]) * (i + 1.0 - p.x.starts[c])
                             / (<double>(p.n - i) * own[d]))
            taken[d] += 1
        for i in range(p.x.starts[c], p.x.starts[c + 1]):
            own[observed_class(p, i)] = 0
    release(taken)
    chance[0] = exp(logarithm)
    return OK
