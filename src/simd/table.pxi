# The table of micro-kernels, as kernels.h declares and documents it.

cdef extern from "simd/kernels.h" nogil:
    enum:
        PANEL, FEATURE_STEP, TRIPLE_STRIP, ACCUMULATE, LOWER_ONLY, NEIGHBOURS, FIELDS
        METRIC_PRODUCT, METRIC_DIFFERENCE, METRIC_MISMATCH
        SHAPE_SCALED, SHAPE_SQUARED, SHAPE_GAUSSIAN, SHAPE_LAPLACIAN, SHAPE_DISTANCE, SHAPE_POWER
        SHAPE_MATCH
        SUM_SQUARES, SUM_CUBES, SUM_A_SQUARES, SUM_B_SQUARES, SUM_AA, SUM_AB, SUM_BB, CENTRE_SUMS
        SUM_A_S, SUM_B_S, SUM_E_S, SUM_E_CUBES, SUM_EAA, SUM_EAB, SUM_EBB, SUM_REST, FACTOR_SUMS
        ENTRY_FOURTHS, ENTRY_A_CUBES, ENTRY_B_CUBES, ENTRY_AA, ENTRY_AB, ENTRY_BB, ENTRY_SUMS
        SQUARE_CYCLES, SQUARE_PATHS, SQUARE_TRIPLE, SQUARE_A_TRIPLE, SQUARE_B_TRIPLE, SQUARE_SUMS
        COMBINE_SET, COMBINE_SUBTRACT, COMBINE_TRIANGULAR
        BASIS_ROWS, BASIS_STRIDE, BYTE_ROWS
        NODE_SQUARES, NODE_CUBES, NODE_TRIPLES, NODE_A_IMAGE, NODE_B_IMAGE
        NODE_FOURTHS, NODE_PATHS, NODE_CYCLES, NODE_A_SQUARES, NODE_B_SQUARES, NODE_SUMS
        MOST_LANES, LANE_SCATTER, LANE_WIDEST, LANE_SCATTER_SQUARES, LANE_NORM_SQUARES, LANE_SURVEY
        LANE_MEAN, LANE_SQUARES, LANE_CUBES, LANE_TRIPLE, LANE_WEIGHTED_SQUARES, LANE_FORM
        LANE_D_SQUARES, LANE_D_CUBES, LANE_SUMS, TILTED_SUMS, MOST_WAVES, MOST_MOMENTS
        SERIES_NORMS, SERIES_ADDITIVE, SERIES_DIAGONAL, SERIES_FORMS, SERIES_VECTORS

    ctypedef struct SeriesTerms:
        Py_ssize_t waves
        double weights[MOST_WAVES]
        double means[MOST_WAVES]
        double form[2 * MOST_WAVES + 1]

    ctypedef struct LaneSources:
        const char* data[MOST_LANES]
        Py_ssize_t n, p, row_stride, column_stride

    Py_ssize_t lane_matrix_size(Py_ssize_t n)

    ctypedef struct Tile:
        Py_ssize_t row, column, width, n

    ctypedef struct Panels:
        double* data
        Py_ssize_t panel_step, depth_step

    ctypedef struct Profile:
        int shape
        double rate, shift, offset

    ctypedef struct Segment:
        double low, inverse_half
        Py_ssize_t degree
        const double* roots
        const double* scales

    ctypedef struct Survey:
        double low, high
        Py_ssize_t repeats

    ctypedef struct PivotSums:
        double column_sum, residual_sum, largest_residual, best_score
        Py_ssize_t best_row

    ctypedef struct Kernels:
        const char* name
        Py_ssize_t lanes
        void load_lanes(const LaneSources*, double*, double*) nogil
        void centre_lanes(const double*, ptrdiff_t, ptrdiff_t, const double*, double*, double*,
                          double*) nogil
        void lane_medians(const double*, ptrdiff_t, ptrdiff_t, double*, double*) nogil
        void rank_lanes(const LaneSources*, const double*, double*, double*, double*) nogil
        void lane_dots(const double*, const double*, ptrdiff_t, double*) nogil
        double load_rows(const char*, const ptrdiff_t*, ptrdiff_t, ptrdiff_t, ptrdiff_t,
                         const double*, double, double*) nogil
        void standardise(Panels, ptrdiff_t, ptrdiff_t, double, int) nogil
        void square_norms(Panels, ptrdiff_t, ptrdiff_t, double*) nogil
        void add_scaled(double*, double, const double*, double, const double*, double,
                        ptrdiff_t) nogil
        double total(const double*, ptrdiff_t) nogil
        double largest(const double*, ptrdiff_t) nogil
        void pair_tile(const Tile*, int, Panels, Panels, ptrdiff_t, const double*, int,
                       double*) nogil
        void dots(const double**, ptrdiff_t, const double**, ptrdiff_t, const double*, ptrdiff_t,
                  ptrdiff_t, int, double*, ptrdiff_t) nogil
        double dot(const double*, const double*, ptrdiff_t) nogil
        void multiply(double*, const double*, ptrdiff_t) nogil
        void transform(const Tile*, const Profile*, const double*, double*, double*) nogil
        void map(const Profile*, double*, ptrdiff_t) nogil
        void shift_tile(const Tile*, const double*, double, const double*, const double*,
                        double*) nogil
        void centre(const Tile*, const double*, double, const double*, const double*, const double*,
                    double*, double*) nogil
        void narrow(const double*, ptrdiff_t, const double*, float*) nogil
        double triple_strip(const float*, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t,
                            const float*) nogil
        void entry_sums(const Tile*, const double*, const double*, const double*, double**,
                        double*) nogil
        void square_sums(const Tile*, const double*, const double*, const double*, const double*,
                         const double*, double*) nogil
        void square_strip(const float*, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, float*) nogil
        void widen_tile(const Tile*, const float*, const double*, double*) nogil
        void point_column(int, Panels, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, double*) nogil
        void eliminate(double*, const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t,
                       const double*, double, double, double*, const double*, ptrdiff_t,
                       PivotSums*) nogil
        void row_products(const double*, const double*, ptrdiff_t, ptrdiff_t, double*) nogil
        void factor_row_sums(const double**, double, double, double, ptrdiff_t, double*) nogil
        ptrdiff_t sift(double*, ptrdiff_t, double, double, double*) nogil
        void gather(const double*, const int32_t*, ptrdiff_t, double*) nogil
        double gathered_dot(const double*, const double*, const int32_t*, ptrdiff_t) nogil
        void draw_panel(const double*, ptrdiff_t, const int32_t*, ptrdiff_t, ptrdiff_t,
                        double*) nogil
        void drawn_row_sums(const double**, const int32_t**, ptrdiff_t, double*) nogil
        void combine_columns(const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t, int,
                             double*, ptrdiff_t, ptrdiff_t) nogil
        void set_product(double*, const double*, const double*, ptrdiff_t) nogil
        void add_soft_step(double*, const double*, double, double, ptrdiff_t) nogil
        void periodogram(const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t,
                         double*) nogil
        double lattice_step(double*, double*, ptrdiff_t) nogil
        void krige(const double*, ptrdiff_t, const double*, float*) nogil
        void kriging_squares(const double*, const int32_t*, const float*, ptrdiff_t, double*) nogil
        void unit_products(const double*, ptrdiff_t, const int32_t*, const double*, ptrdiff_t,
                           const int32_t*, const int32_t*, ptrdiff_t, double*) nogil
        void unit_moments(const double*, ptrdiff_t, const int32_t*, const int32_t*, const int32_t*,
                          const double*, ptrdiff_t, double*, double*) nogil
        double drawn_pair(const double*, const int32_t*, const Tile*, ptrdiff_t, double*) nogil
        double drawn_products(const double*, const int32_t*, ptrdiff_t, const Tile*,
                              ptrdiff_t) nogil
        ptrdiff_t count_equal(const double*, ptrdiff_t, double) nogil
        void load_column(const char*, ptrdiff_t, ptrdiff_t, double*, Survey*) nogil
        void sum_offsets(const double*, ptrdiff_t, double, double, double*) nogil
        void count_steps(const double*, ptrdiff_t, double, double, int32_t*) nogil
        void lagrange_basis(const double*, ptrdiff_t, const Segment*, double*, double*) nogil
        void chebyshev_basis(const double*, ptrdiff_t, const Segment*, double*, double*) nogil
        void mix_rows(const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t, const int32_t*,
                      ptrdiff_t, double*) nogil
        void scatter_rows(const double*, ptrdiff_t, const int32_t*, const int32_t*, ptrdiff_t,
                          double*) nogil
        ptrdiff_t sum_matching_rows(const uint8_t*, ptrdiff_t, uint8_t, const double*, ptrdiff_t,
                                    double*) nogil
        void transpose_bytes(const char*, ptrdiff_t, ptrdiff_t, uint8_t*) nogil
        void node_metric(const double*, ptrdiff_t, double*) nogil
        double node_row_sums(const double*, ptrdiff_t, const double*, double*) nogil
        void shift_nodes(double*, ptrdiff_t, double, const double*) nogil
        void weigh_columns(const double*, ptrdiff_t, const double*, double*) nogil
        void node_powers(const double*, const double*, ptrdiff_t, const double**, int,
                         double*) nogil
        double weighted_sum(const double*, const double*, const double*, ptrdiff_t) nogil
        void count_smaller(const double*, ptrdiff_t, int32_t*) nogil
        double column_scatter(Panels, ptrdiff_t, ptrdiff_t) nogil
        void cosine_moments(const double*, ptrdiff_t, ptrdiff_t, double*) nogil
        void series_rows(const double*, ptrdiff_t, const SeriesTerms*, Panels, double* const*) nogil
        void cosine_series(const double*, ptrdiff_t, const double*, ptrdiff_t, Panels) nogil
        void transpose_rows(const double*, ptrdiff_t, const int32_t*, ptrdiff_t, double*,
                            ptrdiff_t) nogil
        void tilt_logits(const double*, const double*, ptrdiff_t, double, double, double*,
                         double*) nogil
        void draw_counts(const uint32_t*, const int32_t*, ptrdiff_t, uint32_t, double*,
                         ptrdiff_t) nogil
        void class_sums(const double*, ptrdiff_t, const int32_t*, const int32_t*, const int32_t*,
                        ptrdiff_t, double*) nogil
        void add_feature_products(const double*, ptrdiff_t, const double*, ptrdiff_t, ptrdiff_t,
                                  double*) nogil
        double rank_one_gain(const double*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double**,
                             double*) nogil
        void add_rank_one(double*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*) nogil
        double gathered_gain(const double**, const int32_t*, ptrdiff_t) nogil
        double round_to_halves(const double*, ptrdiff_t, int16_t*) nogil
        void direction_squares(const int32_t*, ptrdiff_t, const int32_t*, ptrdiff_t, ptrdiff_t,
                               float*) nogil
        void bound_pairs(const float*, double, const double*, const double*, double*, double*,
                         double*) nogil

    Py_ssize_t panel_offset(Py_ssize_t row)
    int supported_kernels "hsic_supported_kernels"(const Kernels** found)

cdef enum:
    TILE_WIDTH = 64
    TILE_SIZE = 1024  # PANEL * TILE_WIDTH: 8 KiB, so that a few fit the first-level cache
    STRIP_ROWS = 64

cdef const Kernels* simd = NULL
cdef Profile MASK_ONLY = Profile(SHAPE_SCALED, 1, 0, 0)


cdef inline Py_ssize_t blocks_of(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    return (count + size - 1) // size


cdef inline Py_ssize_t whole_panels(Py_ssize_t n) noexcept nogil:
    return blocks_of(n, PANEL) * PANEL


cdef inline Py_ssize_t feature_room(Py_ssize_t count) noexcept nogil:
    return blocks_of(count, FEATURE_STEP) * FEATURE_STEP


cdef inline Py_ssize_t column_stride(Py_ssize_t n) noexcept nogil:
    """An odd number of cache lines keeps neighbouring columns out of each other's cache sets."""
    return whole_panels(n) + 8


cdef inline double* point_at(Panels points, Py_ssize_t row, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t panel = <size_t>row // PANEL
    return points.data + panel * (points.panel_step - PANEL) + k * points.depth_step + row


cdef inline double* stored_tile(double* triangle, const Tile* tile) noexcept nogil:
    return triangle + panel_offset(tile.row) + tile.column * PANEL


cdef inline double* aligned(double* buffer) noexcept nogil:
    """The first cache line in a stack buffer that has 8 doubles to spare."""
    return <double*>((<size_t>buffer + 63) & ~<size_t>63)


cdef inline double cube(double value) noexcept nogil:
    return value * value * value
