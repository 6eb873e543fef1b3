# The table of kernels, for native code and Python alike. A row names a file and what it defines.

cdef enum:
    MOST_KERNELS = 32

cdef KernelKind kernel_kinds[MOST_KERNELS]
KERNEL_TABLE = []


cdef int keep_defaults(KernelView* view) noexcept nogil:
    return OK


cdef double full_rank(Py_ssize_t n, Py_ssize_t p) noexcept nogil:
    return INFINITY


cdef int add_kernel(
    str name,
    int form,  # in which its points are loaded
    # Sets the metric, profile and scaling, where they are not distances and a diagonal of 1.
    SetUp set_up=keep_defaults,
    # For a kernel with a bandwidth. It is also given a typical distance between two rows.
    SetBandwidth set_bandwidth=NULL,
    # For a kernel 2^(shift - rate * exponent), which can then be rescaled if it underflows.
    ExponentAt exponent_at=NULL,
    # A guess from n and p, for the choice of engine. Tied or flat data can come out far lower.
    ExpectedRank expected_rank=full_rank,
    double constant_value=1,  # every entry of K, when the rows are all equal
    bint adaptive=False,  # the row describes only the first of its views
    int nodes=NO_NODES,  # segments suit only the Gaussian's smoothness
) except -1:
    cdef int code = len(KERNEL_TABLE)
    cdef bint has_bandwidth = set_bandwidth != NULL and not adaptive
    if code == MOST_KERNELS:
        raise OverflowError("MOST_KERNELS is too small")
    kernel_kinds[code] = KernelKind(
        form, constant_value, set_up, set_bandwidth, exponent_at, expected_rank, adaptive, nodes
    )
    KERNEL_TABLE.append({
        "code": code, "name": name, "has_bandwidth": has_bandwidth,
        # Any column, and not only one of few values, is quicker on nodes than by its rows.
        "suits_nodes": nodes == NODES_IN_SEGMENTS or (nodes != NO_NODES and form == LABEL_ROWS),
    })
    return 0


include "gaussian.pxi"
add_kernel("gaussian", SHIFTED_ROWS, gaussian_set_up, gaussian_bandwidth, gaussian_exponent,
           gaussian_rank, constant_value=1, adaptive=False, nodes=NODES_IN_SEGMENTS)

include "laplacian.pxi"
add_kernel("laplacian", SHIFTED_ROWS, keep_defaults, laplacian_bandwidth, laplacian_exponent,
           full_rank, constant_value=1, adaptive=False, nodes=NODES_AT_VALUES)

include "linear.pxi"
cdef const KernelKind* LINEAR_KERNEL = &kernel_kinds[len(KERNEL_TABLE)]
add_kernel("linear", CENTRED_ROWS, linear_set_up, NULL, NULL, linear_rank, constant_value=0)

include "distance.pxi"
add_kernel("distance", CENTRED_ROWS, distance_set_up, NULL, NULL, full_rank, constant_value=0)

include "discrete.pxi"
add_kernel("discrete", LABEL_ROWS, discrete_set_up, NULL, NULL, discrete_rank, constant_value=1,
           adaptive=False, nodes=NODES_AT_VALUES)

include "precomputed.pxi"
add_kernel("precomputed", GRAM_MATRIX, precomputed_set_up)

include "adaptive.pxi"
add_kernel("adaptive", SHIFTED_ROWS, gaussian_set_up, gaussian_bandwidth, gaussian_exponent,
           gaussian_rank, constant_value=1, adaptive=True, nodes=NODES_IN_SEGMENTS)
