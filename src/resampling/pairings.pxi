# Q as a function of where the moving rows of x go among the rows of y.
#
# B's rows sum to zero, so adding h_i + h_j to A changes nothing. That is used to make A zero on the
# resting class, and likewise for the vectors. A sparse x then costs only as much as its carriers.
# What is left is a sum over single rows (the linear part), and one over pairs, held in one of these
# ways.

cdef enum:
    LINEAR_ONLY = 0  # one variable is flat
    BY_FEATURES = 1  # the sum of squares of F' G, for rows of the two factors
    BY_MATRIX = 2  # x's matrix on its moving rows, against entries of y's
    BY_BLOCKS = 3  # the entries of y's matrix within each of x's classes
    BY_COUNTS = 4  # x's matrix on its classes, against two classes of y: see counts.pxi

cdef enum:
    LINEAR_TERMS = 4  # a1, a2, a factor's row norms, and padding
    CLASS_CHUNK = 64

cdef struct Pairings:
    Classes x, y  # x is the variable that is cheaper to move, whichever the user called it
    bint swapped  # it is the user's y
    Py_ssize_t n, moving
    int way
    bint moves_in_twos  # both are labels, whose equal pairs must move together
    double std, tolerance  # of Q, and the distance within which two values tie
    double constant  # the part of Q that no pairing changes
    double* x_linear  # LINEAR_TERMS for each class
    double* y_linear

    Py_ssize_t rank, height, width  # BY_FEATURES: x's rank, and both ranks padded
    double* x_features  # one row a class
    double* y_features

    double* x_matrix  # BY_MATRIX: one row for each moving place, and one of zeros
    bint stores_square
    double* y_square  # B by places, if it is worth storing
    Py_ssize_t x_stride, y_stride
    double* gains  # BY_COUNTS: the linear part. The matrix is then the quadratic part.

    double setup_work, draw_work, swap_work  # rough nanoseconds


cdef inline Py_ssize_t product_size(const Pairings* p) noexcept nogil:
    return p.height * p.width


cdef inline Py_ssize_t pairing_scratch_size(const Pairings* p) noexcept nogil:
    if p.way == BY_FEATURES:
        return CLASS_CHUNK * p.width + p.height
    return 3 * whole_panels(p.moving)


cdef void choose_way(Pairings* p) noexcept nogil:
    cdef const Centred* x = p.x.centred
    cdef const Centred* y = p.y.centred
    cdef double k = p.moving, n = p.n, entry = 0.6, reach = p.x.pairs / max(k, 1.0)
    p.way, p.draw_work, p.swap_work = LINEAR_ONLY, 4 * k, 12
    if x.flat or y.flat:
        return
    if (x.form == FACTOR and y.form == FACTOR and not (p.x.blocks or p.y.blocks)
            and (x.rank * y.rank < 12 * k + 64 or k > MOST_MOVING_IN_MATRIX)):
        p.way, p.rank = BY_FEATURES, x.rank
        p.height, p.width = feature_room(x.rank), feature_room(y.rank)
        p.draw_work += p.width * (0.12 * k + 0.04 * p.x.count * p.height)
        p.swap_work += 0.08 * product_size(p)
        return
    p.way = BY_BLOCKS if p.x.blocks else BY_MATRIX
    p.stores_square = n * n < ENTRIES_TO_A_READ * p.x.pairs and n <= LARGEST_STORED_SQUARE
    if p.way == BY_MATRIX:
        p.setup_work = k * k * entry_work(x)
    if p.stores_square:
        p.setup_work += n * n * entry_work(y)
    else:
        entry = entry_work(y)
    p.draw_work += entry * p.x.pairs / 2 + 10 * k
    p.swap_work += 2 * entry * reach + 20


cdef inline double top_share(const Side* side) noexcept nogil:
    """The share of a2's sum of squares that one row holds."""
    cdef const Centred* c = side.centred
    return simd.largest(c.a2, c.padded) ** 2 / max(c.sums.products[2], DBL_MIN)


cdef int begin_pairings(Pairings* p, const Side* x, const Side* y) noexcept nogil:
    """Find the classes and the costs. The caller releases it, even on failure."""
    memset(p, 0, sizeof(Pairings))
    if find_classes(x, &p.x) != OK or find_classes(y, &p.y) != OK:
        return NO_MEMORY
    # Between equals, the one whose few rows matter more should move.
    if p.y.pairs < p.x.pairs or (p.y.pairs == p.x.pairs and top_share(y) > top_share(x)):
        p.x, p.y, p.swapped = p.y, p.x, True
    p.n, p.moving = x.centred.n, p.x.moving
    p.std = sqrt(permutation_variance(x.summary, y.summary))
    p.tolerance = tie_tolerance(x.summary, y.summary)
    choose_way(p)
    p.moves_in_twos = (x.summary.ties.two_valued and y.summary.ties.two_valued
                       and min(p.x.count, p.y.count) > 2 and p.way > BY_FEATURES)
    return OK


cdef void release_pairings(Pairings* p) noexcept nogil:
    release(p.x.starts)
    release(p.y.starts)
    release(p.x_linear)
    release(p.x_features)
    release(p.x_matrix)
    release(p.y_square)


cdef double pairings_bytes(const Pairings* p) noexcept nogil:
    return 8.0 * ((p.moving * p.moving if p.way == BY_MATRIX else 0)
                  + (p.n * p.n if p.stores_square else 0)
                  + p.x.count * p.height + p.y.count * p.width)


cdef void copy_by_class(const Classes* classes, const double* values, double gain, bint from_rest,
                        double* out, Py_ssize_t step) noexcept nogil:
    """One value for each class, if asked less that of the resting class."""
    cdef Py_ssize_t c, count = classes.count - (class_size(classes, classes.count - 1) == 0)
    cdef double rest = 0
    if from_rest and count == classes.count:
        rest = values[first_row(classes, count - 1)]
    for c in range(count):
        out[c * step] = gain * (values[first_row(classes, c)] - rest)


cdef int fill_linear(Pairings* p) noexcept nogil:
    cdef const Classes* classes
    cdef double* out
    cdef int side
    release(p.x_linear)
    p.x_linear = allocate_zeros(LINEAR_TERMS * (p.x.count + p.y.count))
    if p.x_linear == NULL:
        return NO_MEMORY
    p.y_linear = p.x_linear + LINEAR_TERMS * p.x.count
    for side in range(2):
        classes, out = &p.y if side else &p.x, p.y_linear if side else p.x_linear
        copy_by_class(classes, classes.centred.a1, 1, side == 0, out, LINEAR_TERMS)
        copy_by_class(classes, classes.centred.a2, 1, side == 0, out + 1, LINEAR_TERMS)
    return OK


cdef int fill_features(Pairings* p) noexcept nogil:
    cdef const Centred* x = p.x.centred
    cdef const Centred* y = p.y.centred
    cdef double n = p.n
    cdef Py_ssize_t a
    p.x_features = allocate_zeros(p.x.count * p.height + p.y.count * p.width)
    if p.x_features == NULL:
        return NO_MEMORY
    p.y_features = p.x_features + p.x.count * p.height
    for a in range(x.rank):
        copy_by_class(&p.x, x.factor.data + a * x.stride, 1, True, p.x_features + a, p.height)
    for a in range(y.rank):
        copy_by_class(&p.y, y.factor.data + a * y.stride, 1, False, p.y_features + a, p.width)
    # factor_correction, as a linear part and a constant
    copy_by_class(&p.x, x.row_norms, -n / (n - 2), True, p.x_linear + 2, LINEAR_TERMS)
    copy_by_class(&p.y, y.row_norms, 1, False, p.y_linear + 2, LINEAR_TERMS)
    p.constant = factor_correction(x, y, x.row_norms[first_row(&p.x, p.x.count - 1)] * y.norm_sum)
    return OK


cdef void find_rest_shifts(const Classes* x, const int32_t* rows, Py_ssize_t count,
                           double* out) noexcept nogil:
    """For these moving rows, the h that makes A_ij + h_i + h_j zero on the resting class."""
    cdef int32_t rest = first_row(x, x.count - 1), other = last_row(x, x.count - 1)
    centred_entries(x.centred, rest, &other, 1, out)
    cdef double within = out[0]
    centred_entries(x.centred, rest, rows, count, out)
    simd.add_scaled(out, -1, out, 0, out, within / 2, count)


cdef void fill_class_rows(const Classes* x, bint lower_only, double* out, Py_ssize_t stride,
                          double* scratch) noexcept nogil:
    """The shifted A between the moving classes. `out` comes cleared, and so does `scratch`, which
    has room for two more rows."""
    cdef Py_ssize_t c, width, count = x.count - 1
    cdef int32_t* rows = <int32_t*>(scratch + stride)
    for c in range(count):
        rows[c] = last_row(x, c)
    find_rest_shifts(x, rows, count, scratch)
    for c in range(count):
        width = c + 1 if lower_only else count
        centred_entries(x.centred, first_row(x, c), rows, width, out + c * stride)
        simd.add_scaled(out + c * stride, 1, out + c * stride, 1, scratch, scratch[c], width)


cdef int fill_x_row(void* context, Py_ssize_t i, Team team) noexcept nogil:
    cdef const Pairings* p = <const Pairings*>context
    cdef const double* shifts = p.x_matrix + p.moving * p.x_stride
    cdef double* row = p.x_matrix + i * p.x_stride
    centred_entries(p.x.centred, p.x.row_at[i], p.x.row_at, p.moving, row)
    simd.add_scaled(row, 1, row, 1, shifts, shifts[i], p.moving)
    row[i] = 0
    return OK


cdef int fill_y_row(void* context, Py_ssize_t i, Team team) noexcept nogil:
    cdef const Pairings* p = <const Pairings*>context
    centred_entries(p.y.centred, p.y.row_at[i], p.y.row_at, p.n, p.y_square + i * p.y_stride)
    return OK


cdef int fill_pairings(Pairings* p, Team team) noexcept nogil:
    """After fill_linear, whatever the way needs."""
    cdef double* last
    cdef int status = OK
    if p.way == BY_FEATURES:
        return fill_features(p)
    if p.way == BY_MATRIX:
        p.x_stride = column_stride(p.moving)
        p.x_matrix = allocate_zeros((p.moving + 1) * p.x_stride)
        if p.x_matrix == NULL:
            return NO_MEMORY
        last = p.x_matrix + p.moving * p.x_stride
        find_rest_shifts(&p.x, p.x.row_at, p.moving, last)
        status = run_tasks(fill_x_row, p, p.moving, p.setup_work / 2, team)
        clear(last, p.x_stride)
    if status == OK and p.stores_square:
        p.y_stride = column_stride(p.n)
        p.y_square = allocate(p.n * p.y_stride)
        status = NO_MEMORY if p.y_square == NULL else run_tasks(
            fill_y_row, p, p.n, p.setup_work / 2, team
        )
    return status


cdef void find_observed(const Pairings* p, int32_t* partners) noexcept nogil:
    """The place in y of each moving place's partner, in the data as they are. Like all lists of
    partners, it is padded to whole panels with valid places."""
    cdef Py_ssize_t i
    for i in range(whole_panels(p.moving)):
        partners[i] = p.y.place_of[p.x.row_at[i]] if i < p.moving else 0


cdef inline double linear_part(const Pairings* p, Py_ssize_t c, Py_ssize_t d) noexcept nogil:
    cdef const double* a = p.x_linear + LINEAR_TERMS * c
    cdef const double* b = p.y_linear + LINEAR_TERMS * d
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double least_tied(const Pairings* p, double q) noexcept nogil:
    return q - p.tolerance - 1e-12 * fabs(q)
