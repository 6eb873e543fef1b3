# The exact permutation tail of a handful of rows, by going through every order of them.

cdef enum:
    MOST_ROWS_ORDERED = 7
    ORDER_WIDTH = 8

cdef struct Ordering:
    Py_ssize_t n, reached
    double threshold
    double matrices[2][ORDER_WIDTH * ORDER_WIDTH]  # twice A, and B
    # At each depth, what each later row of x would add to Q with each row of y
    double gains[MOST_ROWS_ORDERED][ORDER_WIDTH * ORDER_WIDTH]


cdef void try_orders(Ordering* job, Py_ssize_t row, int32_t* free, double q) noexcept nogil:
    """Give this row of x and the later ones the rows of y from free[row] on."""
    cdef const double* gains = job.gains[row] + row * ORDER_WIDTH
    cdef const double* left = job.matrices[0] + row * ORDER_WIDTH
    cdef const double* right
    cdef Py_ssize_t k, later, at
    cdef int32_t a, b
    cdef double shared
    for k in range(row, job.n):
        free[row], free[k] = free[k], free[row]
        right = job.matrices[1] + free[row] * ORDER_WIDTH
        if row + 3 < job.n:
            for later in range(row + 1, job.n):
                for at in range(ORDER_WIDTH):
                    job.gains[row + 1][later * ORDER_WIDTH + at] = (
                        job.gains[row][later * ORDER_WIDTH + at] + left[later] * right[at]
                    )
            try_orders(job, row + 1, free, q + gains[free[row]])
        else:  # the last two rows, either way round
            a, b = free[row + 1], free[row + 2]
            shared = q + gains[free[row]] + (left[ORDER_WIDTH + row + 2]
                                             * job.matrices[1][a * ORDER_WIDTH + b])
            for _ in range(2):
                job.reached += job.threshold <= (
                    shared + gains[ORDER_WIDTH + a] + gains[2 * ORDER_WIDTH + b]
                    + left[row + 1] * right[a] + left[row + 2] * right[b]
                )
                a, b = b, a
        free[row], free[k] = free[k], free[row]


cdef double tail_of_orders(const Side* x, const Side* y) noexcept nogil:
    cdef Ordering job
    cdef int32_t rows[PANEL]
    cdef Py_ssize_t i, j
    cdef double q = 0, orders = 1
    memset(&job, 0, sizeof(Ordering) - (MOST_ROWS_ORDERED - 1) * sizeof(job.gains[0]))
    job.n = x.centred.n
    list_places(rows, job.n)
    for i in range(job.n):
        if not (x.centred.flat or y.centred.flat):
            centred_entries(x.centred, i, rows, job.n, job.matrices[0] + i * ORDER_WIDTH)
            centred_entries(y.centred, i, rows, job.n, job.matrices[1] + i * ORDER_WIDTH)
        for j in range(i * ORDER_WIDTH, i * ORDER_WIDTH + job.n):
            q += job.matrices[0][j] * job.matrices[1][j]
            job.matrices[0][j] *= 2
        for j in range(job.n):
            job.gains[0][i * ORDER_WIDTH + j] = (x.centred.a1[i] * y.centred.a1[j]
                                                 + x.centred.a2[i] * y.centred.a2[j])
        q, orders = q + job.gains[0][i * (ORDER_WIDTH + 1)], orders * (i + 1)
    job.threshold = q - tie_tolerance(x.summary, y.summary) - 1e-12 * fabs(q)
    try_orders(&job, 0, rows, 0)
    return job.reached / orders
