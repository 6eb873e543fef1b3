# Stage 1: the user's rows, checked and laid out. Only this folder writes Points, and nothing
# changes them once they are loaded. They know nothing of kernels, so several can share them.

cpdef enum:
    # What an array's columns are.
    COORDINATES = 0  # or, under the precomputed kernel, a Gram matrix
    CURVE = 1  # the points of one curve, which share a unit
    LABELLED = 2  # coordinates, and last the code of a label. Other labels are infinitely far away.
    DISTANCES = 3  # a square matrix of them

cpdef enum:
    # What is done to each coordinate before anything else
    AS_GIVEN = 0
    BY_STD = 1
    BY_RANK = 2
    BY_NORMAL_SCORE = 3

cdef enum:
    # How the values are stored. All but the first are for one column, and are read by column.pxi.
    DOUBLES, SIGNED_BYTES, UNSIGNED_BYTES, NON_ZEROS

cdef struct Source:
    # The user's array, which is only ever read.
    const char* data
    Py_ssize_t n, p, row_stride, column_stride
    const Py_ssize_t* rows  # the rows in use, or NULL for the first n
    bint square  # its columns stand for the rows too, so `rows` selects both
    int layout, scaling, storage
    # NON_ZEROS: `data` has this many doubles, for these rows in rising order.
    Py_ssize_t stored
    const int32_t* stored_rows

cdef enum:
    # The forms of points.
    CENTRED_ROWS = 0  # less their mean, so that inner products keep their digits
    SHIFTED_ROWS = 1  # less the value nearest zero in each column; fit only for differences
    LABEL_ROWS = 2  # as given; fit only for asking which are equal
    GRAM_MATRIX = 3  # left in the user's array. A matrix of distances has this form too.

cdef struct Ties:
    # What equal rows there are. None of it depends on the rows' order.
    bint sparse  # most rows are equal, and the others are few: see ties.pxi
    bint few_values  # there are only a handful of distinct rows
    bint labels  # rows are only ever equal or unequal
    bint two_valued  # they are labels, or a matrix with only two values off its diagonal
    double carriers  # the rows that differ from the commonest, if sparse or of few values

cdef struct Points:
    Source source
    int form
    Py_ssize_t n, padded  # `padded` is n in whole panels. All padding is zero.
    Py_ssize_t p  # coordinates in a row; none for a Gram matrix
    bint all_equal  # if so, nothing below is set
    Ties ties
    int exponent  # the data are the points, or a matrix's entries, times 2^exponent, plus an offset
    Panels panels  # the coordinates; NULL for a Gram matrix
    # Each row's inner product with itself, for centred rows and matrices. Distances give those of
    # the centred points that would have them.
    double* square_norms
    double* distance_bias  # -square_norms / 2, for centred rows of more than two columns
    # A matrix's entries are read as value * matrix_scale - matrix_offset. Off the diagonal they
    # are then at most matrix_bound in size.
    double matrix_scale, matrix_offset, matrix_bound
    bint like_distances  # a matrix with zeros on its diagonal, and nothing negative off it
    double* block  # the one allocation that holds all these arrays


cdef inline Py_ssize_t source_row(const Source* source, Py_ssize_t i) noexcept nogil:
    return i if source.rows == NULL else source.rows[i]


cdef inline double source_value(const Source* source, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    if source.square:
        k = source_row(source, k)
    return (<const double*>(
        source.data + source_row(source, i) * source.row_stride + k * source.column_stride
    ))[0]


cdef inline bint is_missing(const Source* source, Py_ssize_t i) noexcept nogil:
    """Whether the row holds a NaN. A square source marks a missing row on its diagonal."""
    cdef Py_ssize_t k
    cdef bint missing = False
    if source.square:
        return isnan(source_value(source, i, i)) != 0
    for k in range(source.p):
        missing |= isnan(source_value(source, i, k)) != 0
    return missing


cdef inline Py_ssize_t coordinates_of(const Source* source) noexcept nogil:
    return 0 if source.square else source.p


cdef int begin_points(Points* points, Source source, int form) noexcept nogil:
    """Allocate the arrays that this form has. The caller releases them, even on failure."""
    cdef Py_ssize_t p = coordinates_of(&source), padded = whole_panels(source.n)
    cdef bint has_norms = form == CENTRED_ROWS or form == GRAM_MATRIX
    cdef bint has_bias = form == CENTRED_ROWS and p > 2 and source.layout != LABELLED
    memset(points, 0, sizeof(Points))
    points.source, points.form = source, form
    points.n, points.padded, points.p = source.n, padded, p
    points.block = allocate(padded * (p + has_norms + has_bias))
    if points.block == NULL:
        return NO_MEMORY
    if p > 0:
        points.panels = Panels(points.block, p * PANEL, PANEL)
    if has_norms:
        points.square_norms = points.block + padded * p
    if has_bias:
        points.distance_bias = points.square_norms + padded
    return OK


cdef inline Points without_labels(const Points* points) noexcept nogil:
    """The same arrays, less any coordinate that holds a label."""
    cdef Points numbers = points[0]
    if points.source.layout == LABELLED:
        numbers.p = numbers.source.p = points.p - 1
        numbers.source.layout = COORDINATES
    return numbers


cdef inline void release_points(Points* points) noexcept nogil:
    release(points.block)
    points.block = points.panels.data = points.square_norms = points.distance_bias = NULL


cdef void copy_column(const Points* points, Py_ssize_t k, double* out) noexcept nogil:
    cdef Py_ssize_t row
    for row from 0 <= row < points.n by PANEL:
        memcpy(out + row, point_at(points.panels, row, k), PANEL * sizeof(double))


cdef void drop_missing(const Source* source, Source* kept, Py_ssize_t* rows) noexcept nogil:
    """Leave in `rows`, which may be kept's own, those of its rows that the source has."""
    cdef Py_ssize_t i, row, count = 0, entry = 0
    cdef bint missing
    for i in range(kept.n):
        row = source_row(kept, i)
        if source.storage == NON_ZEROS:
            while entry < source.stored and source.stored_rows[entry] < row:
                entry += 1
            missing = (entry < source.stored and source.stored_rows[entry] == row
                       and isnan((<const double*>source.data)[entry]))
        else:
            missing = source.storage == DOUBLES and is_missing(source, row)
        rows[count] = row
        count += not missing
    kept.n, kept.rows = count, rows
