# Q against a variable of two classes, from how many rows of each of x's classes meet the smaller.
#
# It is a quadratic form in those counts. A pairing keeps their image under the form's matrix, so a
# swap's gain is a few reads whatever x's engine, and no entry of y is ever wanted.

cdef bint suits_counts(const Side* x, const Classes* own, const Classes* other,
                       double z) noexcept nogil:
    """With many classes, the matrix takes longer to fill than a few plain draws would."""
    if other.count != 2 or other.moving < 2 or x.centred.flat or other.centred.flat:
        return False
    if x.summary.ties.labels or not 2 < own.count <= MOST_CLASSES_COUNTED:
        return False
    return x.source.p > 1 or 2 * own.moving <= x.centred.n and (
        own.moving <= ROWS_TO_A_CASE * other.moving
        and (own.count <= MOST_CLASSES_AT_ONCE or z > LEAST_DEEP)
    )


cdef bint choose_counts(Pairings* p, const Side* x, const Side* y, double z) noexcept nogil:
    """Take that way if it suits, with the two classes as y. Return whether it does."""
    if p.swapped:
        x, y = y, x
    if suits_counts(y, &p.y, &p.x, z):
        p.x, p.y, p.swapped = p.y, p.x, not p.swapped
    elif not suits_counts(x, &p.x, &p.y, z):
        return False
    p.way, p.moving, p.stores_square = BY_COUNTS, p.x.moving, False
    p.height, p.width, p.x_stride = 1, whole_panels(p.x.count - 1), column_stride(p.x.count - 1)
    p.setup_work = p.x.count * p.x.count * entry_work(p.x.centred) / 2
    p.draw_work = p.moving * 4 + 0.05 * p.width * min(p.x.count, p.y.moving)
    p.swap_work = 12 + 0.02 * p.width
    return True


cdef int fill_counts(Pairings* p) noexcept nogil:
    """After fill_linear. The matrix has a row of zeros for the resting class, as has `gains`."""
    cdef Py_ssize_t c, d, count = p.x.count - 1
    cdef int32_t ends[2]
    cdef double inside[PANEL]
    cdef double outside[PANEL]
    cdef double* row
    cdef double pairs
    p.x_matrix = allocate_zeros((count + 4) * p.x_stride)
    if p.x_matrix == NULL:
        return NO_MEMORY
    p.gains = p.x_matrix + (count + 1) * p.x_stride
    fill_class_rows(&p.x, True, p.x_matrix, p.x_stride, p.gains + p.x_stride)
    mirror(p.x_matrix, count, p.x_stride)
    ends[:] = [last_row(&p.y, 0), last_row(&p.y, 1)]
    centred_entries(p.y.centred, first_row(&p.y, 0), ends, 2, inside)
    centred_entries(p.y.centred, first_row(&p.y, 1), ends, 2, outside)
    for c in range(count):
        row = p.x_matrix + c * p.x_stride
        pairs = -row[c]
        for d in range(count):
            pairs += row[d] * class_size(&p.x, d)
        p.constant += class_size(&p.x, c) * (linear_part(p, c, 1) + pairs * outside[1])
        scale_values(row, inside[0] - 2 * inside[1] + outside[1], count)
        p.gains[c] = (linear_part(p, c, 0) - linear_part(p, c, 1)
                      + 2 * pairs * (inside[1] - outside[1]) - row[c])
    return OK


cdef double q_by_counts(const Pairings* p, const int32_t* partners, double* image) noexcept nogil:
    cdef Py_ssize_t c, i
    cdef double count, q = p.constant
    cdef const double* row = p.x_matrix
    clear(image, p.width)
    for c in range(p.x.count - 1):
        count = 0
        for i in range(p.x.starts[c], p.x.starts[c + 1]):
            count += partners[i] < p.y.moving
        if count:
            q += count * (p.gains[c] + 2 * image[c] + count * row[c])
            simd.add_scaled(image, 1, image, count, row, 0, p.width)
        row += p.x_stride
    return q


cdef inline double gain_by_counts(const Pairings* p, const double* image, Py_ssize_t joining,
                                  Py_ssize_t leaving, double* scratch) noexcept nogil:
    """One row of each of these classes changes sides. `scratch` is left with the two."""
    cdef const double* row = p.x_matrix + joining * p.x_stride
    cdef Py_ssize_t rest = p.x.count - 1
    scratch[0], scratch[1] = joining, leaving
    return (p.gains[joining] - p.gains[leaving] + row[joining] - 2 * row[leaving]
            + p.x_matrix[leaving * (p.x_stride + 1)]
            + 2 * ((image[joining] if joining < rest else 0)
                   - (image[leaving] if leaving < rest else 0)))


cdef inline void move_counts(const Pairings* p, double* image, const double* moved) noexcept nogil:
    cdef int side
    for side in range(2):
        if moved[side] < p.x.count - 1:
            simd.add_scaled(image, 1, image, 1 - 2 * side,
                            p.x_matrix + <Py_ssize_t>moved[side] * p.x_stride, 0, p.width)
