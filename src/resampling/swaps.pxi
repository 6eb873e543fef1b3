# Q under one pairing, and its change under one swap, in whichever way the pairings are held.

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
    if p.way == BY_COUNTS:
        return q_by_counts(p, partners, product)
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
    if p.way == BY_COUNTS:
        return gain_by_counts(p, product, other if taken else c, c if taken else other, scratch)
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
