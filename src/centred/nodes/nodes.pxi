# One column as a few weighted nodes, on which all its sums take no time that grows with n.
#
# Equal values are one node, weighted by their count. Where there are many distinct values, a smooth
# kernel is interpolated: the range is cut into segments, each with Chebyshev's nodes, and a row is
# shared among its segment's nodes by their Lagrange polynomials. With P holding those shares and M
# the centred kernel between nodes, A is P M P' off its diagonal. A sum over rows of any smooth
# function is then its sum over nodes, weighted by the column sums of P.

cdef enum:
    DEGREES = 5  # segments have 8, 16, ..., 40 nodes
    MOST_DEGREE = 40
    SEGMENT_DEGREE = 16  # where there are several segments
    MOST_CROWDED = 24  # segments with entries enough to have nodes
    MOST_STEPS = 4096  # segments of any kind
    MOST_NODES = 512

# Half the width of a segment in bandwidths, for each degree. Within it, the kernel is interpolated
# to about 1e-10, and its square to 1e-6.
cdef double SEGMENT_REACH[DEGREES]
SEGMENT_REACH[:] = [0.1, 1.15, 2.65, 3.5, 4.2]
cdef double chebyshev_roots[DEGREES][MOST_DEGREE]
cdef double chebyshev_scales[DEGREES][MOST_DEGREE]
# Row m has the part of Chebyshev's m-th polynomial in each node's Lagrange polynomial.
cdef double shares_by_order[DEGREES][MOST_DEGREE * MOST_DEGREE]
cdef double shares_by_node[DEGREES][MOST_DEGREE * MOST_DEGREE]  # the transpose

cdef struct Nodes:
    Column column  # whose class_of gives each entry's node, or the first node of its segment
    Py_ssize_t size  # with padding, whose weights are zero
    Py_ssize_t rest  # the resting value's node, or -1
    Py_ssize_t segments, segment_nodes  # the segments' nodes come first
    bint one_segment  # it holds every entry, and class_of is not set
    bint weighed  # the segments' weights are known
    Segment segment  # all but its `low` is the same for every segment
    double segment_lows[MOST_CROWDED]
    double offset  # the kernel less the matrix, until that is centred
    double* places  # each node's. It holds the other arrays too.
    double* weights
    double* diagonal  # the matrix's
    double* a1
    double* a2
    double* matrix  # M


cdef void find_chebyshev_nodes() noexcept:
    cdef Py_ssize_t row, k, order, degree
    cdef double angle, share
    for row in range(DEGREES):
        degree = FEATURE_STEP * (row + 1)
        for k in range(degree):
            angle = (k + 0.5) * M_PI / degree
            chebyshev_roots[row][k] = cos(angle)
            chebyshev_scales[row][k] = ldexp(-1 if k % 2 else 1, degree - 1) * sin(angle) / degree
            for order in range(degree):
                share = (2.0 if order else 1.0) * cos(order * angle) / degree
                shares_by_order[row][order * degree + k] = share
                shares_by_node[row][k * degree + order] = share


find_chebyshev_nodes()


cdef void release_nodes(Nodes* nodes) noexcept nogil:
    if nodes != NULL:
        release(nodes.column.values)
        release(nodes.places)
        release(nodes)


cdef Nodes* new_nodes() noexcept nogil:
    cdef Nodes* nodes = <Nodes*>allocate_bytes(sizeof(Nodes))
    if nodes != NULL:
        nodes.column.values = nodes.places = NULL
        nodes.segments = nodes.segment_nodes = nodes.segment.degree = 0
        nodes.one_segment, nodes.weighed = False, True
    return nodes


cdef int reserve_nodes(Nodes* nodes, Py_ssize_t count, bint rests) noexcept nogil:
    """Room for this many, and then the resting one."""
    cdef Py_ssize_t size = feature_room(count + rests)
    nodes.size, nodes.rest = size, count if rests else -1
    nodes.places = allocate(size * (5 + size))
    if nodes.places == NULL:
        return NO_MEMORY
    clear(nodes.places, 2 * size)
    nodes.weights, nodes.diagonal = nodes.places + size, nodes.places + 2 * size
    nodes.a1, nodes.a2 = nodes.places + 3 * size, nodes.places + 4 * size
    nodes.matrix = nodes.places + 5 * size
    return OK


cdef int place_at_values(Nodes* nodes, double origin, double scale) noexcept nogil:
    """One node for each class. A scale of zero sets them one apart, as labels."""
    cdef const Column* column = &nodes.column
    cdef Py_ssize_t k
    if reserve_nodes(nodes, column.classes - 1, True) != OK:
        return NO_MEMORY
    for k in range(column.classes):
        nodes.places[k] = (column.class_values[k] - origin) * scale if scale else k
        nodes.weights[k] = column.class_sizes[k]
    return OK


cdef int place_segments(Nodes* nodes, Py_ssize_t degree, double width, Py_ssize_t loners,
                        double origin, double scale) noexcept nogil:
    """Given their lows, place their nodes and the resting one, and leave room for others."""
    cdef const Column* column = &nodes.column
    cdef Py_ssize_t c, k, row = degree // FEATURE_STEP - 1
    nodes.segment = Segment(0, 2 / width, degree, &chebyshev_roots[row][0],
                            &chebyshev_scales[row][0])
    nodes.segment_nodes, nodes.weighed = nodes.segments * degree, nodes.segments == 0
    if reserve_nodes(nodes, nodes.segment_nodes + loners, column.count < column.n) != OK:
        return NO_MEMORY
    for c in range(nodes.segments):
        for k in range(degree):
            nodes.places[c * degree + k] = scale * (
                nodes.segment_lows[c] - origin + (nodes.segment.roots[k] + 1) * width / 2
            )
    if nodes.rest >= 0:
        nodes.places[nodes.rest] = (column.rest - origin) * scale
        nodes.weights[nodes.rest] = column.n - column.count
    return OK


cdef int place_one_segment(Nodes* nodes, Py_ssize_t degree, double low, double high, double origin,
                           double scale) noexcept nogil:
    nodes.segments, nodes.segment_lows[0], nodes.one_segment = 1, low, True
    return place_segments(nodes, degree, high - low, 0, origin, scale)


cdef int place_several_segments(Nodes* nodes, double sigma) noexcept nogil:
    """A segment with fewer entries than it would have nodes gives each entry a node of its own."""
    cdef Column* column = &nodes.column
    cdef int32_t first_node[MOST_STEPS + 1]
    cdef int32_t* steps = column.class_of
    cdef double span = column.high - column.low, count = ceil(span / sigma / (2 * SEGMENT_REACH[1]))
    cdef Py_ssize_t i, loners = 0
    if count > MOST_STEPS:
        return NEEDS_ROWS
    cdef double width = span / count * (1 + 1e-12)
    simd.count_steps(column.values, whole_panels(column.count), column.low, 1 / width, steps)
    memset(first_node, 0, (<Py_ssize_t>count + 1) * sizeof(int32_t))
    for i in range(column.count):
        first_node[steps[i]] += 1
    for i in range(<Py_ssize_t>count + 1):
        if first_node[i] <= SEGMENT_DEGREE:
            loners, first_node[i] = loners + first_node[i], -1
        elif nodes.segments == MOST_CROWDED:
            return NEEDS_ROWS
        else:
            first_node[i] = <int32_t>(nodes.segments * SEGMENT_DEGREE)
            nodes.segment_lows[nodes.segments] = column.low + i * width
            nodes.segments += 1
    if nodes.segments * SEGMENT_DEGREE + loners > min(<double>MOST_NODES, 64 + 2 * sqrt(column.n)):
        return NEEDS_ROWS
    if place_segments(nodes, SEGMENT_DEGREE, width, loners, column.low, 1 / sigma) != OK:
        return NO_MEMORY
    loners = nodes.segment_nodes
    for i in range(column.count):
        steps[i] = first_node[steps[i]]
        if steps[i] < 0:
            steps[i], nodes.weights[loners] = <int32_t>loners, 1
            nodes.places[loners] = (column.values[i] - column.low) / sigma
            loners += 1
    return OK


cdef int place_nodes(Nodes* nodes, double sigma, bint smooth) noexcept nogil:
    """In units of this bandwidth, or as labels if it is zero."""
    cdef const Column* column = &nodes.column
    cdef Py_ssize_t row = 0
    if column.classes:
        return place_at_values(nodes, column.rest, 1 / sigma if sigma else 0)
    # A segment's ends are rounded like the values, so it must span many of their steps.
    if not smooth or not column.high - column.low > 1e-9 * fabs(column.low):
        return NEEDS_ROWS
    while row < DEGREES and column.high - column.low > 2 * SEGMENT_REACH[row] * sigma:
        row += 1
    if row == DEGREES or (row > 1 and column.count > MOST_IN_ONE_SEGMENT):
        return place_several_segments(nodes, sigma)
    return place_one_segment(nodes, FEATURE_STEP * (row + 1), column.low, column.high, column.low,
                             1 / sigma)


cdef void fill_from_view(Nodes* nodes, const KernelView* view) noexcept nogil:
    simd.node_metric(nodes.places, nodes.size, nodes.matrix)
    apply_profile(view, nodes.matrix, nodes.size * nodes.size)
    nodes.offset = view.scaling.offset


cdef int place_series(Nodes* nodes, Series series) noexcept nogil:
    """For a column of cos(pi u). The series is a polynomial in those, so one segment is exact."""
    cdef double by_node[MOST_CLASSES * MOST_WAVES]
    cdef double by_wave[MOST_WAVES * MOST_CLASSES]
    cdef double weight
    cdef Py_ssize_t k, wave, size
    cdef int status = place_at_values(nodes, 0, 1) if nodes.column.classes else place_one_segment(
        nodes, min(feature_room(4 * series.waves + 1), <Py_ssize_t>MOST_DEGREE), -1, 1, 0, 1
    )
    if status != OK:
        return status
    size, nodes.offset = nodes.size, 0
    for k in range(size):
        by_wave[k], by_wave[size + k] = nodes.places[k], 2 * nodes.places[k] ** 2 - 1
    for k in range(2 * size, series.waves * size):  # Chebyshev's recurrence
        by_wave[k] = 2 * nodes.places[k % size] * by_wave[k - size] - by_wave[k - 2 * size]
    for wave in range(series.waves):
        weight = series_weight(series, wave) ** 2
        for k in range(size):
            by_node[k * MOST_WAVES + wave] = weight * by_wave[wave * size + k]
    clear(nodes.matrix, size * size)
    simd.mix_rows(by_node, MOST_WAVES, size, by_wave, size, NULL, series.waves, nodes.matrix)
    return OK
