/* Register-blocked products in double precision. */

#define BLOCK_VECTORS (LANES == 2 && REGISTERS == 32 ? 4 : 2)
#define BLOCK_COLUMNS (LANES == 8 ? 8 : 4)

INLINE Vector add_metric(int metric, Vector sum, Vector a, double b) {
    if (metric == METRIC_PRODUCT) return sum + a * b;
    if (metric == METRIC_MISMATCH) return sum + keep((Mask)(a != b), splat(1));
    Vector difference = a - b;
    return sum + difference * difference;
}

INLINE void pair_block(int vectors, int metric, const double *rows, ptrdiff_t row_step,
                       const double *columns, ptrdiff_t column_step, ptrdiff_t depth,
                       const double *row_bias, const double *column_bias, int accumulate,
                       double *out) {
    Vector sums[BLOCK_COLUMNS][BLOCK_VECTORS];
    UNROLLED for (int c = 0; c < BLOCK_COLUMNS; c++)
        UNROLLED for (int v = 0; v < vectors; v++) sums[c][v] = (Vector){0};
    for (ptrdiff_t k = 0; k < depth; k++, rows += row_step, columns += column_step)
        UNROLLED for (int c = 0; c < BLOCK_COLUMNS; c++)
            UNROLLED for (int v = 0; v < vectors; v++)
                sums[c][v] = add_metric(metric, sums[c][v], load(rows + v * LANES), columns[c]);
#define FINISH(extra)                                                                       \
    UNROLLED for (int c = 0; c < BLOCK_COLUMNS; c++) UNROLLED for (int v = 0; v < vectors; v++) { \
        double *to = out + c * PANEL + v * LANES;                                           \
        store(to, (metric == METRIC_PRODUCT ? sums[c][v] : sums[c][v] * -0.5) extra);       \
    }
    if (accumulate) FINISH(+load(to))
    else if (metric == METRIC_PRODUCT && row_bias) FINISH(+(load(row_bias + v * LANES) + column_bias[c]))
    else FINISH()
}

INLINE void pair_tile_for(const Tile *tile, int metric, Panels left, Panels right, ptrdiff_t depth,
                          const double *bias, int options, double *out) {
    const Tile t = *tile;
    const int accumulate = options & ACCUMULATE;
    const double *rows = left.data + t.row / PANEL * left.panel_step;
    const int real_rows = t.n - t.row < PANEL ? (int)(t.n - t.row) : PANEL;
    for (ptrdiff_t j = 0; j < t.width; j += BLOCK_COLUMNS) {
        size_t column = (size_t)(t.column + j);
        const double *columns = right.data + column / PANEL * right.panel_step + column % PANEL;
        int lane = options & LOWER_ONLY && (ptrdiff_t)column > t.row ? (column - t.row) & -LANES : 0;
        if (!accumulate && (lane > 0 || real_rows <= PANEL - LANES))
            for (int at = 0; at < BLOCK_COLUMNS * PANEL; at += LANES) store(out + j * PANEL + at, splat(0));
#define PAIR_BLOCK(vectors)                                                                   \
    pair_block(vectors, metric, rows + lane, left.depth_step, columns, right.depth_step, depth, \
               bias ? bias + t.row + lane : NULL, bias ? bias + column : NULL, accumulate,    \
               out + j * PANEL + lane)
        for (; lane + (BLOCK_VECTORS - 1) * LANES < real_rows; lane += BLOCK_VECTORS * LANES)
            PAIR_BLOCK(BLOCK_VECTORS);
        for (; lane < real_rows; lane += LANES) PAIR_BLOCK(1);
    }
}

/* The metric between the tile's rows of `left` and its columns of `right`. Unless it is
 * accumulated, an inner product gets bias[i] + bias[j], if there is one. Padding is not masked. */
static void pair_tile(const Tile *tile, int metric, Panels left, Panels right, ptrdiff_t depth,
                      const double *bias, int options, double *out) {
    if (metric == METRIC_PRODUCT)
        pair_tile_for(tile, METRIC_PRODUCT, left, right, depth, bias, options, out);
    else if (metric == METRIC_DIFFERENCE)
        pair_tile_for(tile, METRIC_DIFFERENCE, left, right, depth, NULL, options, out);
    else
        pair_tile_for(tile, METRIC_MISMATCH, left, right, depth, NULL, options, out);
}

#define DOT_ROWS (REGISTERS == 32 ? 6 : 3)

INLINE void dot_block(const double *const *left, int rows, const double *const *right, int columns,
                      int weighted, const double *weight, ptrdiff_t end, ptrdiff_t panel_step,
                      double *out, ptrdiff_t out_stride) {
    Vector sums[DOT_ROWS][4];
    UNROLLED for (int r = 0; r < rows; r++)
        UNROLLED for (int c = 0; c < 4; c++) sums[r][c] = (Vector){0};
    for (ptrdiff_t panel = 0; panel < end; panel += panel_step)
        _Pragma("GCC unroll 2") for (int lane = 0; lane < PANEL; lane += LANES) {
            const ptrdiff_t at = panel + lane;
            Vector a[DOT_ROWS];
            UNROLLED for (int r = 0; r < rows; r++)
                a[r] = weighted ? load(left[r] + at) * load(weight + at) : load(left[r] + at);
            UNROLLED for (int c = 0; c < columns; c++) {
                Vector b = load(right[c] + at);
                UNROLLED for (int r = 0; r < rows; r++) sums[r][c] += a[r] * b;
            }
        }
    UNROLLED for (int r = 0; r < rows; r++) add_lane_sums(out + r * out_stride, columns, sums[r]);
}

INLINE void dot_rows(const double *const *left, int rows, const double *const *right,
                     ptrdiff_t count, int weighted, const double *weight, ptrdiff_t end,
                     ptrdiff_t panel_step, double *out, ptrdiff_t out_stride) {
#define DOT_BLOCK(columns) \
    dot_block(left, rows, right + c, columns, weighted, weight, end, panel_step, out + c, out_stride)
    ptrdiff_t c = 0;
    for (; c + 4 <= count; c += 4) DOT_BLOCK(4);
    if (count - c == 3) DOT_BLOCK(3);
    if (count - c == 2) DOT_BLOCK(2);
    if (count - c == 1) DOT_BLOCK(1);
}

/* out[r][c] += the sum of left[r] * right[c] * weight over some panels. An entry's rounding does
 * not depend on its place. With `lower_only`, entries above the diagonal may be left out. */
static void dots(const double *const *left, ptrdiff_t left_count, const double *const *right,
                 ptrdiff_t right_count, const double *weight, ptrdiff_t panels,
                 ptrdiff_t panel_step, int lower_only, double *out, ptrdiff_t out_stride) {
    const ptrdiff_t end = panels * panel_step;
    for (ptrdiff_t r = 0; r < left_count; r += DOT_ROWS, out += DOT_ROWS * out_stride) {
        ptrdiff_t rows = left_count - r < DOT_ROWS ? left_count - r : DOT_ROWS;
        ptrdiff_t count = lower_only ? r + rows : right_count;
#define DOT_CASE(rows)                                                                           \
    case rows:                                                                                   \
        if (weight) dot_rows(left + r, rows, right, count, 1, weight, end, panel_step, out, out_stride); \
        else dot_rows(left + r, rows, right, count, 0, NULL, end, panel_step, out, out_stride);  \
        break;
        switch (rows) {
            DOT_CASE(1) DOT_CASE(2) DOT_CASE(3)
#if DOT_ROWS == 6
            DOT_CASE(4) DOT_CASE(5) DOT_CASE(6)
#endif
        }
    }
}

/* `count` is a multiple of PANEL, here and below. */
static double dot(const double *a, const double *b, ptrdiff_t count) {
    Vector sums[4] = {{0}};
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        UNROLLED for (int v = 0; v < 4; v++)
            sums[v] += load(a + i + v * LANES) * load(b + i + v * LANES);
    for (; i < count; i += LANES) sums[0] += load(a + i) * load(b + i);
    return lane_sum((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

static void multiply(double *product, const double *factor, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += LANES) store(product + i, load(product + i) * load(factor + i));
}
