/* The micro-kernels, as one table of function pointers for each instruction set.
 *
 * Rows come in panels of PANEL. A tile holds one panel's entries against a run of columns, one
 * column after another: entry (row + i, column + j) is at [j * PANEL + i]. Only the strict lower
 * triangle counts. Kernels that take a Tile write zero everywhere else, padding included. */
#ifndef HSIC_KERNELS_H
#define HSIC_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define PANEL 16
#define FEATURE_STEP 8
#define NEIGHBOURS 10 /* from which a place is forecast */
#define FIELDS 16     /* models of how places go together */
#define TRIPLE_STRIP 48 /* rows in one call of triple_strip */

typedef struct {
    ptrdiff_t row, column, width; /* all multiples of PANEL */
    ptrdiff_t n;
} Tile;

/* Coordinate k of row i is data[i / PANEL * panel_step + k * depth_step + i % PANEL]. */
typedef struct {
    double *data;
    ptrdiff_t panel_step, depth_step;
} Panels;

/* What two rows give: their inner product, -|a - b|^2 / 2, or -(unequal coordinates) / 2. */
enum { METRIC_PRODUCT, METRIC_DIFFERENCE, METRIC_MISMATCH };

/* pair_tile's options: add to the output; allow entries above the diagonal to be left out. */
enum { ACCUMULATE = 1, LOWER_ONLY = 2 };

/* combine_columns's modes. Triangular weights are zero above the diagonal. */
enum { COMBINE_SET, COMBINE_SUBTRACT, COMBINE_TRIANGULAR };

/* How a metric's value h becomes a kernel value. */
enum {
    SHAPE_SCALED,    /* rate * h */
    SHAPE_SQUARED,   /* h^2 */
    SHAPE_GAUSSIAN,  /* 2^(rate * h + shift) - offset */
    SHAPE_LAPLACIAN, /* 2^(shift - rate * distance) - offset */
    SHAPE_DISTANCE,  /* -distance / 2 */
    SHAPE_POWER,     /* (1 + h)^(2^rate), for a rate of 3 or more, with 1 + h no less than shift */
    SHAPE_MATCH      /* 1 where h is 0 */
};

typedef struct {
    int shape;
    double rate, shift, offset;
} Profile;

enum { BASIS_ROWS = 128, BASIS_STRIDE = BASIS_ROWS + 8, BYTE_ROWS = 1024 };

enum {
    /* Sums over a row's partners. C is A A, and a and b are the two vectors. */
    NODE_SQUARES, NODE_CUBES, NODE_TRIPLES, NODE_A_IMAGE, NODE_B_IMAGE, /* A^2, A^3, C A, A a, A b */
    NODE_FOURTHS, NODE_PATHS, NODE_CYCLES, NODE_A_SQUARES, NODE_B_SQUARES, /* A^4, C A^2, C^2, ... */
    NODE_SUMS
};

/* A cosine series: see factor/series.pxi. `form` is a series of twice as many waves. */
enum { MOST_WAVES = 16, MOST_MOMENTS = 64 };
enum { SERIES_NORMS, SERIES_ADDITIVE, SERIES_DIAGONAL, SERIES_FORMS, SERIES_VECTORS };
typedef struct {
    ptrdiff_t waves;
    double weights[MOST_WAVES], means[MOST_WAVES], form[2 * MOST_WAVES + 1];
} SeriesTerms;

/* Variables of one shape, which the lanes of a vector take side by side. */
enum { MOST_LANES = 8 };
typedef struct {
    const char *data[MOST_LANES];
    ptrdiff_t n, p, row_stride, column_stride;
} LaneSources;

/* With S the scatter matrix: its trace, its largest entry, its sum of squares, and the sum of the
 * centred rows' norms to the fourth. */
enum { LANE_SCATTER, LANE_WIDEST, LANE_SCATTER_SQUARES, LANE_NORM_SQUARES, LANE_SURVEY };

enum {
    /* The kernel's mean off the diagonal, less 1; the sums of A^2 and A^3, and the trace of A^3 */
    LANE_MEAN, LANE_SQUARES, LANE_CUBES, LANE_TRIPLE,
    /* With d the deviations of the row means: the sums of d_i A_ij^2, d_i A_ij d_j, d^2 and d^3 */
    LANE_WEIGHTED_SQUARES, LANE_FORM, LANE_D_SQUARES, LANE_D_CUBES,
    LANE_SUMS
};

/* A triangle in lanes has its rows in fours, each padded with zeros to its four's last row. */
static inline ptrdiff_t lane_row_start(ptrdiff_t i) { return (i / 4 + 1) * (8 * (i / 4) + 4 * (i % 4)); }
static inline ptrdiff_t lane_matrix_size(ptrdiff_t n) { return lane_row_start((n + 3) & -4); }

/* An interval of values, with Chebyshev's roots on [-1, 1] and their polynomials' scales. */
typedef struct {
    double low, inverse_half;
    ptrdiff_t degree;
    const double *roots, *scales;
} Segment;

typedef struct {
    double low, high;
    ptrdiff_t repeats; /* about how many values equal the next */
} Survey;

/* Each list of sums counts itself, and is padded to whole cache lines of doubles. */
#define WHOLE_LINES(count) ((count + 7) / 8 * 8)

/* What centre adds up, over the lower triangle of A and two vectors a and b. */
enum {
    SUM_SQUARES, SUM_CUBES, SUM_A_SQUARES, SUM_B_SQUARES, SUM_AA, SUM_AB, SUM_BB,
    CENTRE_SUMS_USED, CENTRE_SUMS = WHOLE_LINES(CENTRE_SUMS_USED)
};

/* What factor_row_sums adds up. factor/sums.pxi defines e and s. */
enum {
    SUM_A_S, SUM_B_S, SUM_E_S, SUM_E_CUBES, SUM_EAA, SUM_EAB, SUM_EBB, SUM_REST,
    FACTOR_SUMS_USED, FACTOR_SUMS = WHOLE_LINES(FACTOR_SUMS_USED)
};

/* What entry_sums adds up: A^4, a_i A_ij^3, b_i A_ij^3, and the forms of A^2 entrywise. */
enum {
    ENTRY_FOURTHS, ENTRY_A_CUBES, ENTRY_B_CUBES, ENTRY_AA, ENTRY_AB, ENTRY_BB,
    ENTRY_SUMS_USED, ENTRY_SUMS = WHOLE_LINES(ENTRY_SUMS_USED)
};

/* What square_sums adds up off the diagonal, for C = A A: C^2, C A^2, C A, a_i C A and b_i C A. */
enum {
    SQUARE_CYCLES, SQUARE_PATHS, SQUARE_TRIPLE, SQUARE_A_TRIPLE, SQUARE_B_TRIPLE,
    SQUARE_SUMS_USED, SQUARE_SUMS = WHOLE_LINES(SQUARE_SUMS_USED)
};

/* What tilt_logits finds: the cumulant generating function of how many rows are taken and of the
 * sum of their values, and its first and second derivatives. */
enum { TILTED_VALUE, TILTED_COUNT, TILTED_TOTAL, TILTED_COUNTS, TILTED_CROSS, TILTED_TOTALS, TILTED_SUMS };

typedef struct {
    double column_sum, residual_sum, largest_residual, best_score;
    ptrdiff_t best_row;
} PivotSums;

typedef struct {
    const char *name;

    /* rows.h */
    double (*load_rows)(const char *data, const ptrdiff_t *offsets, ptrdiff_t rows,
                        ptrdiff_t column_stride, ptrdiff_t depth, const double *origin,
                        double scale, double *panel);
    void (*standardise)(Panels points, ptrdiff_t n, ptrdiff_t depth, double scale, int centre);
    void (*square_norms)(Panels points, ptrdiff_t padded, ptrdiff_t depth, double *norms);
    void (*add_scaled)(double *out, double a, const double *x, double b, const double *y,
                       double constant, ptrdiff_t n);
    double (*total)(const double *values, ptrdiff_t count);
    double (*largest)(const double *values, ptrdiff_t count);
    ptrdiff_t (*sift)(double *values, ptrdiff_t count, double low, double high, double *counts);
    ptrdiff_t (*count_equal)(const double *values, ptrdiff_t n, double value);
    void (*load_column)(const char *data, ptrdiff_t stride, ptrdiff_t n, double *out,
                        Survey *survey);
    void (*sum_offsets)(const double *values, ptrdiff_t n, double origin, double most,
                        double *sums);
    void (*count_steps)(const double *values, ptrdiff_t count, double low, double inverse_step,
                        int32_t *out);
    void (*lagrange_basis)(const double *values, ptrdiff_t count, const Segment *segment, double *out,
                           double *weights);
    void (*chebyshev_basis)(const double *values, ptrdiff_t count, const Segment *segment, double *out,
                            double *totals);
    void (*mix_rows)(const double *shares, ptrdiff_t stride, ptrdiff_t height, const double *table,
                     ptrdiff_t width, const int32_t *rows, ptrdiff_t count, double *out);
    void (*scatter_rows)(const double *table, ptrdiff_t width, const int32_t *rows,
                         const int32_t *nodes, ptrdiff_t count, double *out);
    ptrdiff_t (*sum_matching_rows)(const uint8_t *bytes, ptrdiff_t count, uint8_t value,
                                   const double *table, ptrdiff_t width, double *out);
    void (*transpose_bytes)(const char *data, ptrdiff_t stride, ptrdiff_t count, uint8_t *out);
    void (*node_metric)(const double *places, ptrdiff_t size, double *matrix);
    double (*node_row_sums)(const double *matrix, ptrdiff_t size, const double *weights,
                            double *out);
    void (*shift_nodes)(double *matrix, ptrdiff_t size, double gain, const double *shift);
    void (*weigh_columns)(const double *matrix, ptrdiff_t size, const double *weights, double *out);
    void (*node_powers)(const double *matrix, const double *square, ptrdiff_t size,
                        const double *const *vectors, int fourth, double *out);
    double (*weighted_sum)(const double *weights, const double *a, const double *b, ptrdiff_t size);
    void (*count_smaller)(const double *values, ptrdiff_t n, int32_t *counts);
    double (*column_scatter)(Panels points, ptrdiff_t n, ptrdiff_t k);
    void (*cosine_series)(const double *places, ptrdiff_t n, const double *weights, ptrdiff_t waves,
                          Panels out);
    void (*cosine_moments)(const double *cosines, ptrdiff_t n, ptrdiff_t count, double *sums);
    void (*series_rows)(const double *cosines, ptrdiff_t n, const SeriesTerms *terms, Panels out,
                        double *const *vectors);

    /* products.h */
    void (*pair_tile)(const Tile *tile, int metric, Panels left, Panels right, ptrdiff_t depth,
                      const double *bias, int options, double *out);
    void (*dots)(const double *const *left, ptrdiff_t left_count, const double *const *right,
                 ptrdiff_t right_count, const double *weight, ptrdiff_t panels,
                 ptrdiff_t panel_step, int lower_only, double *out, ptrdiff_t out_stride);
    double (*dot)(const double *a, const double *b, ptrdiff_t count);
    void (*multiply)(double *product, const double *factor, ptrdiff_t count);

    /* tiles.h */
    void (*transform)(const Tile *tile, const Profile *profile, const double *in, double *out,
                      double *row_sums);
    void (*map)(const Profile *profile, double *values, ptrdiff_t count);
    void (*shift_tile)(const Tile *tile, const double *in, double gain, const double *shift,
                       const double *weights, double *out);
    void (*centre)(const Tile *tile, const double *in, double gain, const double *shift,
                   const double *a, const double *b, double *out, double *sums);

    /* triple.h */
    void (*narrow)(const double *panel, ptrdiff_t width, const double *row_scales, float *out);
    double (*triple_strip)(const float *triangle, ptrdiff_t spacing, ptrdiff_t first_row,
                           ptrdiff_t end_row, ptrdiff_t n, const float *inverse_scales);

    /* square.h */
    void (*entry_sums)(const Tile *tile, const double *entries, const double *a, const double *b,
                       double *const rows[3], double *sums);
    void (*square_sums)(const Tile *tile, const double *entries, const double *squared,
                        const double *a, const double *b, const double *weights, double *sums);
    void (*square_strip)(const float *matrix, ptrdiff_t padded, ptrdiff_t first_row,
                         ptrdiff_t end_row, ptrdiff_t n, float *out);
    void (*widen_tile)(const Tile *tile, const float *values, const double *scales, double *out);

    /* cholesky.h */
    void (*point_column)(int metric, Panels points, ptrdiff_t depth, ptrdiff_t point,
                         ptrdiff_t first_row, ptrdiff_t count, double *out);
    void (*eliminate)(double *column, const double *factor, ptrdiff_t stride, ptrdiff_t rank,
                      const double *pivot_row, ptrdiff_t pivot_stride, const double *anchor,
                      double pivot_anchor,
                      double scale, double *residual, const double *priority, ptrdiff_t n,
                      PivotSums *sums);
    void (*row_products)(const double *tile, const double *columns, ptrdiff_t stride,
                         ptrdiff_t count, double *out);
    void (*factor_row_sums)(const double *vectors[5], double n, double h_sum, double h_squares,
                            ptrdiff_t count, double *sums);

    /* gather.h */
    void (*gather)(const double *values, const int32_t *indices, ptrdiff_t count, double *out);
    double (*gathered_dot)(const double *fixed, const double *values, const int32_t *indices,
                           ptrdiff_t n);
    void (*draw_panel)(const double *square, ptrdiff_t stride, const int32_t *rows, ptrdiff_t count,
                       ptrdiff_t n, double *out);
    void (*drawn_row_sums)(const double *const *tiles, const int32_t *const *columns, ptrdiff_t n,
                           double *out);
    double (*drawn_pair)(const double *tiles, const int32_t *columns, const Tile *tile,
                         ptrdiff_t padded, double *out);
    double (*drawn_products)(const double *tiles, const int32_t *columns, ptrdiff_t count,
                             const Tile *tile, ptrdiff_t padded);

    /* draws.h */
    void (*transpose_rows)(const double *table, ptrdiff_t width, const int32_t *rows,
                           ptrdiff_t count, double *out, ptrdiff_t stride);
    void (*tilt_logits)(const double *logits, const double *values, ptrdiff_t n, double shift,
                        double tilt, double *chances, double *out);
    void (*draw_counts)(const uint32_t *limits, const int32_t *starts, ptrdiff_t classes,
                        uint32_t first, double *out, ptrdiff_t stride);

    /* pairings.h */
    void (*class_sums)(const double *features, ptrdiff_t width, const int32_t *class_at,
                       const int32_t *partners, const int32_t *starts, ptrdiff_t classes,
                       double *sums);
    void (*add_feature_products)(const double *left, ptrdiff_t height, const double *right,
                                 ptrdiff_t width, ptrdiff_t count, double *product);
    double (*rank_one_gain)(const double *product, ptrdiff_t rank, ptrdiff_t height, ptrdiff_t width,
                            const double *const rows[4], double *change);
    void (*add_rank_one)(double *product, ptrdiff_t rank, ptrdiff_t height, ptrdiff_t width,
                         const double *change);
    double (*gathered_gain)(const double *const rows[4], const int32_t *indices, ptrdiff_t n);

    /* sieve.h */
    double (*round_to_halves)(const double *values, ptrdiff_t count, int16_t *out);
    void (*direction_squares)(const int32_t *left, ptrdiff_t left_rank, const int32_t *right,
                              ptrdiff_t right_rank, ptrdiff_t words, float *out);
    void (*bound_pairs)(const float *squares, double unit, const double *left_errors,
                        const double *right_errors, double *bounds, double *variances, double *thirds);

    /* lanes.h */
    ptrdiff_t lanes;
    void (*load_lanes)(const LaneSources *sources, double *points, double *survey);
    void (*centre_lanes)(const double *points, ptrdiff_t n, ptrdiff_t p, const double *rates,
                         double *matrix, double *deviations, double *out);
    void (*lane_medians)(const double *points, ptrdiff_t n, ptrdiff_t p, double *scratch, double *out);
    void (*rank_lanes)(const LaneSources *sources, const double *scores, double *points, double *scratch,
                       double *scatters);
    void (*lane_dots)(const double *a, const double *b, ptrdiff_t count, double *out);

    /* regression.h */
    void (*combine_columns)(const double *columns, ptrdiff_t stride, ptrdiff_t count,
                            const double *weights, ptrdiff_t weight_stride, int mode, double *out,
                            ptrdiff_t outputs, ptrdiff_t rows);
    void (*set_product)(double *out, const double *a, const double *b, ptrdiff_t rows);
    void (*add_soft_step)(double *out, const double *values, double centre, double rate,
                          ptrdiff_t n);

    /* dependent.h */
    void (*periodogram)(const double *values, ptrdiff_t count, ptrdiff_t half, const double *turns,
                        ptrdiff_t turn_step, double *out);
    double (*lattice_step)(double *forward, double *backward, ptrdiff_t count);
    void (*krige)(const double *distances, ptrdiff_t count, const double *models, float *out);
    void (*kriging_squares)(const double *values, const int32_t *neighbours, const float *weights,
                            ptrdiff_t count, double *out);
    void (*unit_products)(const double *left, ptrdiff_t height, const int32_t *left_rows,
                          const double *right, ptrdiff_t width, const int32_t *rows,
                          const int32_t *units, ptrdiff_t count, double *out);
    void (*unit_moments)(const double *table, ptrdiff_t width, const int32_t *table_rows,
                         const int32_t *rows, const int32_t *units, const double *weights,
                         ptrdiff_t count, double *sums, double *gram);
} Kernels;

/* Where the panel that starts at this row begins in a stored triangle. */
static inline ptrdiff_t panel_offset(ptrdiff_t row) { return row * (row + PANEL) / 2; }

/* The tables that this CPU can run, fastest first. Returns how many there are. */
int hsic_supported_kernels(const Kernels *found[3]);

#endif
