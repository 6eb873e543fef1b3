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


cdef inline void y_entries(const Pairings* p, Py_ssize_t place, const int32_t* places,
                           Py_ssize_t count, double* out, double* scratch) noexcept nogil:
    """B between one place and some others."""
    cdef int32_t* rows = <int32_t*>scratch
    cdef Py_ssize_t k
    if p.stores_square:
        for k in range(count):
            out[k] = p.y_square[place * p.y_stride + places[k]]
        return
    for k in range(count):
        rows[k] = p.y.row_at[places[k]]
    centred_entries(p.y.centred, p.y.row_at[place], rows, count, out)


cdef double weighted_entries(const Pairings* p, Py_ssize_t place, const int32_t* places,
                             const double* weights, Py_ssize_t count,
                             double* scratch) noexcept nogil:
    """The sum of y_entries, times the weights unless those are NULL."""
    cdef double total = 0
    cdef Py_ssize_t k
    y_entries(p, place, places, count, scratch, scratch + whole_panels(p.moving))
    for k in range(count):
        total += scratch[k] if weights == NULL else scratch[k] * weights[k]
    return total


cdef double pair_part(const Pairings* p, const int32_t* partners, double* scratch) noexcept nogil:
    """For BY_MATRIX and BY_BLOCKS."""
    cdef Py_ssize_t i, start
    cdef const double* row
    cdef const double* other
    cdef double total = 0
    for i in range(p.moving):
        if p.way == BY_BLOCKS:
            start = p.x.starts[p.x.class_at[i]]
            if i > start:
                total += weighted_entries(p, partners[i], partners + start, NULL, i - start,
                                          scratch)
            continue
        row = p.x_matrix + i * p.x_stride
        if not p.stores_square:
            total += weighted_entries(p, partners[i], partners, row, i, scratch)
            continue
        # Whole vectors only: the block on the diagonal is met from both sides, so counts half.
        start, other = i // FEATURE_STEP * FEATURE_STEP, p.y_square + partners[i] * p.y_stride
        total += simd.gathered_dot(row, other, partners, start) + 0.5 * simd.gathered_dot(
            row + start, other, partners + start, FEATURE_STEP
        )
    return 2 * total / (p.x.centred.scale.spread if p.way == BY_BLOCKS else 1)


cdef double q_of(const Pairings* p, const int32_t* partners, double* product,
                 double* scratch) noexcept nogil:
    """Q when the moving places have these partners. By features, `product` is left as F' G."""
    cdef Py_ssize_t i, c, count
    cdef double q = p.constant
    for i in range(p.moving):
        q += linear_part(p, p.x.class_at[i], p.y.class_at[partners[i]])
    if p.way != BY_FEATURES:
        return q if p.way == LINEAR_ONLY else q + pair_part(p, partners, scratch)
    clear(product, product_size(p))
    for c from 0 <= c < p.x.count - 1 by CLASS_CHUNK:
        count = min(<Py_ssize_t>CLASS_CHUNK, p.x.count - 1 - c)
        simd.class_sums(p.y_features, p.width, p.y.class_at, partners, p.x.starts + c, count,
                        scratch)
        simd.add_feature_products(p.x_features + c * p.height, p.height, scratch, p.width, count,
                                  product)
    return q + simd.dot(product, product, product_size(p))


cdef double one_sided_gain(const Pairings* p, const int32_t* partners, Py_ssize_t i, Py_ssize_t new,
                           double* scratch) noexcept nogil:
    """Half the change in the sum over pairs, if place i alone had this new partner."""
    cdef Py_ssize_t start = 0, count = p.moving, c = p.x.class_at[i]
    cdef const double* weights = NULL
    cdef double own = 0
    if p.way == BY_MATRIX:
        weights = p.x_matrix + i * p.x_stride
    else:
        start, count = p.x.starts[c], class_size(&p.x, c)
        own = weighted_entries(p, new, partners + i, NULL, 1, scratch)
    return (weighted_entries(p, new, partners + start, weights, count, scratch) - own
            - weighted_entries(p, partners[i], partners + start, weights, count, scratch))


cdef inline double swap_gain(const Pairings* p, const int32_t* partners, const double* product,
                             Py_ssize_t i, Py_ssize_t j, Py_ssize_t new,
                             double* scratch) noexcept nogil:
    """The change in Q if place i takes the partner `new` from place j, and gives it its own.

    The two are of different classes. A j of p.moving stands for any resting place. By features,
    `scratch` is left with the change that add_rank_one makes to the product.
    """
    cdef Py_ssize_t old = partners[i], c = p.x.class_at[i]
    cdef Py_ssize_t other = p.x.class_at[j] if j < p.moving else p.x.count - 1
    cdef Py_ssize_t taken = p.y.class_at[new], given = p.y.class_at[old]
    cdef const double* rows[4]
    cdef double half, gain = 0
    cdef int k
    for k in range(LINEAR_TERMS):
        gain += ((p.x_linear[LINEAR_TERMS * c + k] - p.x_linear[LINEAR_TERMS * other + k])
                 * (p.y_linear[LINEAR_TERMS * taken + k] - p.y_linear[LINEAR_TERMS * given + k]))
    if p.way == LINEAR_ONLY:
        return gain
    if p.way == BY_FEATURES:
        rows[0], rows[1] = p.x_features + c * p.height, p.x_features + other * p.height
        rows[2], rows[3] = p.y_features + taken * p.width, p.y_features + given * p.width
        return gain + simd.rank_one_gain(product, p.rank, p.height, p.width, rows, scratch)
    if p.way == BY_MATRIX and p.stores_square:
        rows[0], rows[1] = p.x_matrix + i * p.x_stride, p.x_matrix + j * p.x_stride
        rows[2], rows[3] = p.y_square + new * p.y_stride, p.y_square + old * p.y_stride
        # The pair (i, j) itself keeps its entry, though the sum takes it off twice.
        half = simd.gathered_gain(rows, partners, p.moving) + 2 * rows[1][i] * rows[2][old]
        return gain + 2 * half
    half = one_sided_gain(p, partners, i, new, scratch)
    if j < p.moving:
        half += one_sided_gain(p, partners, j, old, scratch)
    if p.way == BY_BLOCKS:
        return gain + 2 * half / p.x.centred.scale.spread
    return gain + 2 * half + 4 * p.x_matrix[j * p.x_stride + i] * weighted_entries(
        p, new, partners + i, NULL, 1, scratch
    )


cdef inline double least_tied(const Pairings* p, double q) noexcept nogil:
    return q - p.tolerance - 1e-12 * fabs(q)
