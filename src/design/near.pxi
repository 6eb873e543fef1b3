# Pairs of rows that are close in z. Few tests need them, so the first that does finds them.

cdef struct NearPair:
    int32_t first, second
    double weight

cdef struct NearRows:
    Py_ssize_t count
    double weight  # of them all
    NearPair* pairs


cdef void find_nearest(const Design* z, const int32_t* order, Tall places, Py_ssize_t place,
                       int32_t* rows) noexcept nogil:
    """Among those around this place on a curve. `places` has the rows' coordinates in its order."""
    cdef double squares[2 * ROWS_COMPARED + 1]
    cdef double least[NEAR_ROWS + 1]
    cdef Py_ssize_t j, k, first = max(place - ROWS_COMPARED, 0)
    cdef Py_ssize_t count = min(place + ROWS_COMPARED + 1, z.n) - first
    cdef const double* column
    for j in range(count):
        squares[j] = z.strata.classes[order[first + j]] != z.strata.classes[order[place]]
    for k in range(places.count):
        column = column_at(places, k)
        for j in range(count):
            squares[j] += (column[first + j] - column[place]) ** 2
    squares[place - first] = INFINITY
    for k in range(NEAR_ROWS):
        least[k], rows[k] = INFINITY, -1
    for j in range(count):
        k = NEAR_ROWS
        while k > 0 and squares[j] < least[k - 1]:
            least[k], rows[k], k = least[k - 1], rows[k - 1], k - 1
        least[k], rows[k] = squares[j], order[first + j]


cdef int list_nearest(const Design* z, Py_ssize_t left_out, Py_ssize_t width,
                      int32_t* listed) noexcept nogil:
    """Give each row NEAR_ROWS entries, `width` apart, by all the numbers but this one."""
    cdef Partition curve
    cdef Tall places = new_tall(z.n, z.covariate_count)
    cdef int32_t rows[NEAR_ROWS + 1]
    cdef Py_ssize_t i, k
    cdef int status = (order_along_curve(z, z.covariates, z.covariate_count, left_out, &curve)
                       or (NO_MEMORY if places.data == NULL else OK))
    places.count = 0
    for k in range(z.covariate_count if status == OK else 0):
        if k != left_out and is_ordered(z.covariates + k):
            for i in range(z.n):
                column_at(places, places.count)[i] = z.covariates[k].warped[curve.order[i]]
            places.count += 1
    for i in range(z.n if status == OK else 0):
        find_nearest(z, curve.order, places, i, rows)
        memcpy(listed + curve.order[i] * width, rows, NEAR_ROWS * sizeof(int32_t))
    release(curve.classes)
    release(places.data)
    return status


cdef void join_lists_of_rows(const int32_t* listed, Py_ssize_t n, Py_ssize_t width,
                             NearRows* near) noexcept nogil:
    """Each pair once, with the weight of every list that it is in."""
    cdef double weights[NEAR_ROWS]
    cdef const int32_t* own
    cdef Py_ssize_t i, j, k
    cdef double weight, back
    cdef bint is_first
    for k in range(NEAR_ROWS):
        weights[k] = 1 / sqrt(k + 1)
    for i in range(n):
        own = listed + i * width
        for j in range(width):
            weight, back, is_first = 0, 0, own[j] >= 0
            for k in range(width if is_first else 0):
                weight += weights[<size_t>k % NEAR_ROWS] * (own[k] == own[j])
                back += weights[<size_t>k % NEAR_ROWS] * (listed[own[j] * width + k] == i)
                is_first &= k >= j or own[k] != own[j]
            if is_first and (back == 0 or own[j] < i):
                near.pairs[near.count] = NearPair(<int32_t>i, own[j], weight + back)
                near.count, near.weight = near.count + 1, near.weight + weight + back


cdef const NearRows* near_rows_of(const Design* z) noexcept nogil:
    """For a design with an ordered covariate; or NULL if memory runs out. A rough effect often lies
    in two of a few covariates, as on a map, so each of those is also left out in turn."""
    cdef NearRows* near = <NearRows*>published(<void**>&z.near)
    if near != NULL:
        return near
    cdef Py_ssize_t k, numbers = 0, done = 1
    for k in range(z.covariate_count):
        numbers += is_ordered(z.covariates + k)
    cdef Py_ssize_t width = NEAR_ROWS * (1 + numbers * (2 < numbers <= MOST_COVARIATES_LEFT_OUT))
    cdef int32_t* listed = allocate_indices(z.n * width)
    near = <NearRows*>allocate_bytes(sizeof(NearRows) + z.n * width * sizeof(NearPair))
    cdef int status = list_nearest(z, -1, width, listed) if listed and near else NO_MEMORY
    for k in range(z.covariate_count if width > NEAR_ROWS else 0):
        if status == OK and is_ordered(z.covariates + k):
            status, done = list_nearest(z, k, width, listed + done * NEAR_ROWS), done + 1
    if status == OK:
        near[0] = NearRows(0, 0, <NearPair*>(near + 1))
        join_lists_of_rows(listed, z.n, width, near)
    release(listed)
    if status != OK:
        release(near)
        return NULL
    return <NearRows*>publish(<void**>&z.near, near)
