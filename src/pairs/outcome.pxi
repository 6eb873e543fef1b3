# The result of one test. This is the only list of its fields: Python gets one outcome as a dict,
# and many as a NumPy record array, and both take their names from here.

cpdef enum:
    # Flags of an outcome
    X_CONSTANT = 1
    Y_CONSTANT = 2
    X_UNSETTLED = 4  # its estimated triple sum missed the tolerance
    Y_UNSETTLED = 8
    TOO_FEW_ROWS = 16
    REFINED = 32
    CAPPED = 64  # the p-value is only an upper bound
    LUMPY = 128  # the p-value is by permutation, because no fit would do
    COARSE = 256  # capped, at a bound that is too large to be of much use
    # A variable's hazards are shifted up by this many bits.
    X_HAZARD_SHIFT = 9
    Y_HAZARD_SHIFT = 12
    # In a conditional test: it is a function of z; or some function of z is left in it.
    X_DETERMINED = 1 << 15
    Y_DETERMINED = 1 << 16
    X_MISFIT = 1 << 17
    Y_MISFIT = 1 << 18
    X_FORESEEN = 1 << 19  # by its own past
    Y_FORESEEN = 1 << 20
    LOOKS_DEPENDENT = 1 << 21  # the rows do, or in a list may, but were taken to be independent

cdef struct Outcome:
    double statistic, pvalue, log_pvalue, correlation
    double analytic_pvalue  # before any permuting
    double pvalue_error  # relative; 0 unless it comes from resampling/tail.pxi and is no bound
    double least_pvalue  # that the clusters allow
    double mean, std, skewness, kurtosis  # of the fitted null
    double x_bandwidth, y_bandwidth
    int64_t n
    int64_t draws  # the plain permutations that resampling/tail.pxi made
    int64_t routes  # a bit for each that it took
    int32_t engine, flags

cdef struct PartOutcome:
    # Beside an outcome, there is one of these for each of its design's parts, or else for each row
    # of PART_TABLE.
    double log_pvalue, correlation, x_bandwidth, y_bandwidth
    # A part that repeats an earlier one, because a variable has fewer views, gives it its weight.
    double weight
    int64_t x_view, y_view

cdef struct Fault:
    int status
    int side  # 1 if y caused it


cdef inline double in_user_units(int unit, double value) noexcept nogil:
    return value if unit == 0 else ldexp(value, unit)


cdef inline int flags_of(const Variable* v, int side) noexcept nogil:
    return (X_CONSTANT * v.summary.constant + X_UNSETTLED * v.summary.unsettled << side
            | v.view.hazards << (Y_HAZARD_SHIFT if side else X_HAZARD_SHIFT))


cdef inline Fault find_outcome(const Variable* x, const Variable* y, const Settings* plan,
                               double product, double vector_part, Fit* fit,
                               Outcome* out) noexcept nogil:
    """Given the sum of A * B, and the vectors' part. Only the analytic methods get a p-value."""
    cdef int status = conclude(&x.summary, &y.summary, plan.method, product, vector_part,
                               plan.whole_null, fit)
    cdef int unit = x.summary.scale.unit + y.summary.scale.unit
    out.statistic = in_user_units(0 if plan.method.traits & USES_SPECTRUM else unit, fit.statistic)
    out.pvalue = out.analytic_pvalue = fit.tail.probability
    out.log_pvalue, out.correlation = fit.tail.logarithm, fit.correlation
    out.mean, out.std = in_user_units(unit, fit.mean), in_user_units(unit, fit.std)
    out.skewness, out.kurtosis = fit.shape.skewness, fit.shape.kurtosis
    out.x_bandwidth, out.y_bandwidth = x.view.bandwidth, y.view.bandwidth
    out.n, out.routes = x.centred.n, 1 << x.route | 1 << y.route
    out.engine = max(routes[x.route].engine, routes[y.route].engine)
    out.flags = flags_of(x, 0) | flags_of(y, 1) | LUMPY * fit.lumpy
    return Fault(status, fit.y_at_fault)


cdef inline int reasons_of(const Settings* plan, const Outcome* out) noexcept nogil:
    """As reasons_to_resample. A coarse bound says less than the fit that it replaced."""
    return reasons_to_resample(plan, out.flags & LUMPY != 0,
                               out.analytic_pvalue if out.flags & COARSE else out.pvalue)
