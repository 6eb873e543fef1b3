# Stage 2: points as one kernel sees them. Only this folder writes a KernelView, and only this
# folder knows one kernel from another. Later stages ask it for raw tiles, rows and columns.

cpdef enum:
    # Bandwidth rules
    FIXED = 0
    TRACE = 1
    MEDIAN = 2
    DHSIC = 3
    SPREAD = 4  # a given share of the root mean square distance

cpdef enum:
    # Hazards: what leaves a kernel nearly blind, as bits of a mask
    DOMINANT_COLUMN = 1
    DOMINANT_ROWS = 2
    DISTANCES_AS_GRAM = 4

cdef struct Scaling:
    # How raw entries stand to the kernel: K = 2^unit * (amplitude * raw + offset).
    int unit
    double amplitude, offset
    const double* diagonal  # in the units of raw entries, or NULL if K's diagonal is 1
    bint omits_diagonal  # raw entries lack a term (diagonal_i + diagonal_j) / 2
    double magnitude  # a bound on raw entries, where their row means do not give one
    double noise  # the rounding in an entry, as a share of the largest row mean

ctypedef void (*ValueMap)(const Profile* profile, double* values, Py_ssize_t count) noexcept nogil

cdef struct KernelView:
    const KernelKind* kind
    Metric metric  # and through it the points, which must outlive the view
    # A raw entry is the profile of the metric's value. A kernel with no SHAPE_ in the micro-kernels
    # sets `value_map`, which then does that in place and may use the profile's numbers as it likes.
    Profile profile
    ValueMap value_map
    Scaling scaling
    double bandwidth  # sigma in the data's units, or 0 for a kernel that has none
    double sigma  # the same in the points' units
    int hazards
    double* own_diagonal  # what scaling.diagonal points to, if the view allocated it

ctypedef int (*SetUp)(KernelView* view) noexcept nogil
ctypedef void (*SetBandwidth)(KernelView* view, double sigma, double typical) noexcept nogil
ctypedef double (*ExponentAt)(double squared_distance) noexcept nogil
ctypedef double (*ExpectedRank)(Py_ssize_t n, Py_ssize_t p) noexcept nogil

cdef enum:
    # What weighted nodes a kernel allows, for one column. See nodes/nodes.pxi.
    NO_NODES, NODES_AT_VALUES, NODES_IN_SEGMENTS

cdef struct KernelKind:
    # One row of table.pxi, which explains the fields.
    int form
    double constant_value
    SetUp set_up
    SetBandwidth set_bandwidth
    ExponentAt exponent_at
    ExpectedRank expected_rank
    bint adaptive
    int nodes

cdef struct KernelChoice:
    # What the user asked for.
    const KernelKind* kind
    int rule
    double sigma  # under the rule FIXED; under SPREAD, the share; if adaptive, 1 for fine views

cdef struct Subset:
    # The same kernel on some of the rows.
    Points points
    KernelView view


cdef inline int form_for(const Source* source, const KernelChoice* choice) noexcept nogil:
    """The form in which to load the points. Two rules need their inner products."""
    if source.square:
        return GRAM_MATRIX
    return CENTRED_ROWS if choice.rule in (TRACE, SPREAD) else choice.kind.form


cdef inline void release_view(KernelView* view) noexcept nogil:
    release(view.own_diagonal)
    view.scaling.diagonal = view.own_diagonal = NULL


cdef int take_subset(const KernelView* whole, Py_ssize_t* rows, Py_ssize_t count,
                     Subset* part) noexcept nogil:
    """As take_points. The caller releases the subset, even on failure."""
    part.points.block = NULL
    part.view = whole[0]
    part.view.metric.points, part.view.metric.stored = &part.points, NULL
    part.view.own_diagonal = NULL
    if whole.scaling.diagonal != NULL:
        part.view.scaling.diagonal = part.view.own_diagonal = allocate(whole_panels(count))
        if part.view.own_diagonal == NULL:
            return NO_MEMORY
        gather_rows(whole.scaling.diagonal, rows, count, part.view.own_diagonal)
    return take_points(whole.metric.points, rows, count, &part.points)


cdef inline void release_subset(Subset* part) noexcept nogil:
    release_view(&part.view)
    release_points(&part.points)
