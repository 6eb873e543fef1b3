# Declarations of the C headers.

cdef extern from "runtime.h" nogil:
    ctypedef struct Interrupt:
        int raised
    const bint HSIC_HAS_OPENMP
    int hsic_forked
    int thread_number "hsic_thread_number"()
    Py_ssize_t atomic_read "hsic_read"(Py_ssize_t* place)
    void atomic_write "hsic_write"(Py_ssize_t* place, Py_ssize_t value)
    Py_ssize_t fetch_add "hsic_fetch_add"(Py_ssize_t* place, Py_ssize_t value)
    int64_t nanoseconds "hsic_nanoseconds"()
    void watch_signals "hsic_watch_signals"(Interrupt* interrupt)
    bint interrupted "hsic_interrupted"(Interrupt* interrupt)
    void watch_forks "hsic_watch_forks"()
    bint take_team "hsic_take_team"(double work)
    void return_team "hsic_return_team"(int64_t stall)
    void pause "hsic_pause"(int64_t waited)
    void* allocate_bytes "hsic_allocate"(size_t size)
    void release "hsic_release"(void* memory)

cdef extern from "simd/kernels.h" nogil:
    enum:
        PANEL, TRIPLE_STRIP, ACCUMULATE, LOWER_ONLY
        METRIC_PRODUCT, METRIC_DIFFERENCE, METRIC_MISMATCH
        SHAPE_SCALED, SHAPE_SQUARED, SHAPE_GAUSSIAN, SHAPE_LAPLACIAN, SHAPE_DISTANCE, SHAPE_MATCH
        SUM_SQUARES, SUM_CUBES, SUM_A_SQUARES, SUM_B_SQUARES, SUM_AA, SUM_AB, SUM_BB, CENTRE_SUMS
        SUM_A_S, SUM_B_S, SUM_E_S, SUM_E_CUBES, SUM_EAA, SUM_EAB, SUM_EBB, SUM_REST, FACTOR_SUMS

    ctypedef struct Tile:
        Py_ssize_t row, column, width, n

    ctypedef struct Panels:
        double* data
        Py_ssize_t panel_step, depth_step

    ctypedef struct Profile:
        int shape
        double rate, shift, offset

    ctypedef struct PivotSums:
        double column_sum, residual_sum, largest_residual, best_score
        Py_ssize_t best_row

    ctypedef struct Kernels:
        const char* name
        double (*load_rows)(
            const char*, const ptrdiff_t*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*, double,
            double*
        ) noexcept nogil
        void (*standardise)(Panels, ptrdiff_t, ptrdiff_t, double, int) noexcept nogil
        void (*square_norms)(Panels, ptrdiff_t, ptrdiff_t, double*) noexcept nogil
        void (*add_scaled)(
            double*, double, const double*, double, const double*, double, ptrdiff_t
        ) noexcept nogil
        double (*total)(const double*, ptrdiff_t) noexcept nogil
        double (*largest)(const double*, ptrdiff_t) noexcept nogil
        void (*pair_tile)(
            const Tile*, int, Panels, Panels, ptrdiff_t, const double*, int, double*
        ) noexcept nogil
        void (*dots)(
            const double**, ptrdiff_t, const double**, ptrdiff_t, const double*, ptrdiff_t,
            ptrdiff_t, int, double*, ptrdiff_t
        ) noexcept nogil
        double (*dot)(const double*, const double*, ptrdiff_t) noexcept nogil
        void (*multiply)(double*, const double*, ptrdiff_t) noexcept nogil
        void (*transform)(
            const Tile*, const Profile*, const double*, double*, double*
        ) noexcept nogil
        void (*map)(const Profile*, double*, ptrdiff_t) noexcept nogil
        void (*shift_tile)(
            const Tile*, const double*, double, const double*, const double*, double*
        ) noexcept nogil
        void (*centre)(
            const Tile*, const double*, double, const double*, const double*, const double*,
            double*, double*
        ) noexcept nogil
        void (*narrow)(const double*, ptrdiff_t, const double*, float*) noexcept nogil
        double (*triple_strip)(
            const float*, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, const float*
        ) noexcept nogil
        void (*point_column)(
            int, Panels, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, double*
        ) noexcept nogil
        void (*eliminate)(
            double*, const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t, const double*,
            double, double, double*, const double*, ptrdiff_t, PivotSums*
        ) noexcept nogil
        void (*row_products)(
            const double*, const double*, ptrdiff_t, ptrdiff_t, double*
        ) noexcept nogil
        void (*factor_row_sums)(
            const double**, double, double, double, ptrdiff_t, double*
        ) noexcept nogil
        ptrdiff_t (*sift)(double*, ptrdiff_t, double, double, double*) noexcept nogil
        void (*gather)(const double*, const int32_t*, ptrdiff_t, double*) noexcept nogil
        double (*gathered_dot)(
            const double*, const double*, const int32_t*, ptrdiff_t
        ) noexcept nogil
        void (*draw_panel)(
            const double*, ptrdiff_t, const int32_t*, ptrdiff_t, ptrdiff_t, double*
        ) noexcept nogil
        void (*drawn_row_sums)(const double*, const int32_t*, ptrdiff_t, double*) noexcept nogil
        double (*drawn_products)(
            const double*, const int32_t*, ptrdiff_t, const Tile*, ptrdiff_t
        ) noexcept nogil

    Py_ssize_t panel_offset(Py_ssize_t row)
    int supported_kernels "hsic_supported_kernels"(const Kernels** found)
