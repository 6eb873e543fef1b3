# The bandwidth of one column, by the same rules as bandwidth.pxi.

cdef struct Bandwidth:
    double sigma  # in the column's units
    double reported  # in those that the user sees, which a scale changes


cdef int column_bandwidth(const Column* column, const KernelChoice* choice, bint by_std,
                          Bandwidth* found) noexcept nogil:
    """For a column that is not constant. Extreme units and outlying rows give NEEDS_ROWS."""
    cdef double sums[2]
    cdef double n = column.n, low = column.low, high = column.high, origin
    cdef int status = OK
    if column.count < column.n:
        low, high = min(low, column.rest), max(high, column.rest)
    if not 1e-60 < high - low < 1e60:
        return NEEDS_ROWS
    origin = column.rest if column.count < column.n else (low + high) / 2
    sum_column_offsets(column, origin, INFINITY, sums)
    cdef double scatter = sums[1] - sums[0] * sums[0] / n
    cdef double unit = sqrt(scatter / (n - 1)) if by_std else 1
    if choice.rule == TRACE:
        if may_have_dominant_rows(column, origin + sums[0] / n, scatter):
            return NEEDS_ROWS
        found.sigma = sigma_from_traces(scatter, scatter * scatter, n)
    elif choice.rule == FIXED:
        found.sigma = choice.sigma * unit
    else:
        status = median_of_column(column, choice.rule == DHSIC, &found.sigma)
        found.sigma *= sqrt(0.5) if choice.rule == DHSIC else 1
        if found.sigma == 0 and choice.rule == DHSIC:
            found.sigma = DHSIC_FALLBACK_SIGMA * unit
    found.reported = choice.sigma if choice.rule == FIXED else found.sigma / unit
    if status == OK and not 1e-9 * (high - low) < found.sigma < 1e9 * (high - low):
        return NEEDS_ROWS
    return status


cdef void open_unit_view(KernelView* view, const KernelKind* kind) noexcept nogil:
    """A view with no points, whose profile takes distances in units of the bandwidth."""
    memset(view, 0, sizeof(KernelView))
    view.kind, view.scaling.amplitude = kind, 1
    if kind.set_bandwidth != NULL:
        kind.set_bandwidth(view, 1, 0)
    else:
        kind.set_up(view)
