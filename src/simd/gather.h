/* Reading rows and matrices in a resampled order. Rows and index lists are padded to whole panels.
 *
 * Gather instructions are avoided: on many CPUs they are several times slower than plain loads. */

INLINE Vector load_at(const double *values, const int32_t *indices) {
#define AT(i) values[indices[i]]
    return (Vector)EACH_LANE(AT);
#undef AT
}

static void gather(const double *values, const int32_t *indices, ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; i < count; i += LANES) store(out + i, load_at(values, indices + i));
}

/* The sum over i < n of fixed[i] * values[indices[i]]. The padding of `fixed` is zero. */
static double gathered_dot(const double *fixed, const double *values, const int32_t *indices,
                           ptrdiff_t n) {
    Vector sum = {0};
    for (ptrdiff_t i = 0; i < n; i += LANES) sum += load(fixed + i) * load_at(values, indices + i);
    return lane_sum(sum);
}

/* Lays `count` drawn rows of a square out as a tile of all n columns. Any drawn column of theirs
 * is then one contiguous load. */
static void draw_panel(const double *square, ptrdiff_t stride, const int32_t *rows, ptrdiff_t count,
                       ptrdiff_t n, double *out) {
    for (int lane = 0; lane < count; lane += LANES) {
        const double *from[LANES];
        UNROLLED for (int i = 0; i < LANES; i++) from[i] = square + rows[lane + i] * stride;
        for (ptrdiff_t j = 0; j < n; j += LANES) {
            Vector block[LANES];
            load_transposed(from, j, block);
            UNROLLED for (int i = 0; i < LANES; i++) store(out + (j + i) * PANEL + lane, block[i]);
        }
    }
}

/* Each row's sum over the n drawn columns, for two such tiles. Each sum waits on its own last
 * addition, so two tiles take little longer than one. */
static void drawn_row_sums(const double *const tiles[2], const int32_t *const columns[2], ptrdiff_t n,
                           double *out) {
    Vector sums[2][PANEL_VECTORS] = {{{0}}};
    for (ptrdiff_t j = 0; j < n; j++)
        UNROLLED for (int k = 0; k < 2; k++)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
                sums[k][v] += load(tiles[k] + (ptrdiff_t)columns[k][j] * PANEL + v * LANES);
    UNROLLED for (int k = 0; k < 2; k++)
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) store(out + k * PANEL + v * LANES, sums[k][v]);
}

/* drawn_row_sums and drawn_products for two matrices in one pass, in which the products fill the
 * time that the row sums spend waiting. */
static double drawn_pair(const double *tiles, const int32_t *columns, const Tile *tile, ptrdiff_t padded,
                         double *out) {
    Vector rows[2][PANEL_VECTORS] = {{{0}}}, sums[PANEL_VECTORS] = {{0}}, total = {0};
    const Tile t = *tile;
    const ptrdiff_t end = t.row + PANEL < t.n ? t.row + PANEL : t.n;
#define DRAWN_UP_TO(last, add_product)                                                   \
    for (; j < last; j++)                                                                \
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {                               \
            Vector a = load(tiles + (ptrdiff_t)columns[j] * PANEL + v * LANES);          \
            Vector b = load(tiles + (padded + columns[padded + j]) * PANEL + v * LANES); \
            rows[0][v] += a, rows[1][v] += b;                                            \
            add_product;                                                                 \
        }
    ptrdiff_t j = 0;
    DRAWN_UP_TO(t.row, sums[v] += a * b)
    DRAWN_UP_TO(end, sums[v] += keep((Mask)(counting_from(t.row + v * LANES) > (double)j), a * b))
    DRAWN_UP_TO(t.n, )
    UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
        store(out + v * LANES, rows[0][v]), store(out + PANEL + v * LANES, rows[1][v]);
        total += keep((Mask)(counting_from(t.row + v * LANES) < (double)t.n), sums[v]);
    }
    return lane_sum(total);
}

INLINE double drawn_products_for(const double *tiles, const int32_t *columns, ptrdiff_t count,
                                 Tile tile, ptrdiff_t padded) {
    Vector sums[PANEL_VECTORS] = {{0}}, total = {0};
    const ptrdiff_t end = tile.row + PANEL < tile.n ? tile.row + PANEL : tile.n;
#define PRODUCT(v)                                                                    \
    Vector product = load(tiles + (ptrdiff_t)columns[j] * PANEL + v * LANES);         \
    for (ptrdiff_t k = 1; k < count; k++)                                             \
        product *= load(tiles + (k * padded + columns[k * padded + j]) * PANEL + v * LANES)
    ptrdiff_t j = 0;
    for (; j < tile.row; j++)
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
            PRODUCT(v);
            sums[v] += product;
        }
    for (; j < end; j++)
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
            PRODUCT(v);
            sums[v] += keep((Mask)(counting_from(tile.row + v * LANES) > (double)j), product);
        }
    UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
        total += keep((Mask)(counting_from(tile.row + v * LANES) < (double)tile.n), sums[v]);
    return lane_sum(total);
}

/* One panel's lower-triangle sum of the product of `count` drawn matrices. Their tiles, and their
 * lists of drawn columns, each follow one another at the padded length. */
static double drawn_products(const double *tiles, const int32_t *columns, ptrdiff_t count,
                             const Tile *tile, ptrdiff_t padded) {
    if (count == 2) return drawn_products_for(tiles, columns, 2, *tile, padded);
    return drawn_products_for(tiles, columns, count, *tile, padded);
}
