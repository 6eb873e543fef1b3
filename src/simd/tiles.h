/* Entrywise passes over a tile: kernel values with their row sums, and centring with its sums. */

/* How many of the tile's leading columns need no mask. */
INLINE ptrdiff_t interior_width(const Tile *tile) {
    if (tile->row + PANEL > tile->n) return 0;
    return tile->row - tile->column < tile->width ? tile->row - tile->column : tile->width;
}

/* The row numbers of one vector of a tile, with -1 for padding: an entry counts if row > column. */
INLINE Vector row_numbers(const Tile *tile, int lane) {
    Vector rows = counting_from(tile->row + lane);
    return choose((Mask)(rows < (double)tile->n), rows, splat(-1));
}

INLINE Vector kernel_value(int shape, Profile profile, Vector h) {
    switch (shape) {
    case SHAPE_SCALED: return h * profile.rate;
    case SHAPE_SQUARED: return h * h;
    case SHAPE_GAUSSIAN: return power_of_two(h * profile.rate + profile.shift, profile.offset);
    case SHAPE_LAPLACIAN:
        return power_of_two(profile.shift - square_root(h * -2.0) * profile.rate, profile.offset);
    case SHAPE_DISTANCE: return square_root(h * -2.0) * -0.5;
    case SHAPE_POWER:
        h = maximum(h + 1.0, splat(profile.shift));
        for (int k = 3; k < (int)profile.rate; k++) h *= h;
        h *= h, h *= h;
        return h * h;
    default: return keep((Mask)(h == 0.0), splat(1));
    }
}

#define FOR_SHAPE(shape, call)                          \
    switch (shape) {                                    \
    case SHAPE_SCALED: call(SHAPE_SCALED); break;       \
    case SHAPE_SQUARED: call(SHAPE_SQUARED); break;     \
    case SHAPE_GAUSSIAN: call(SHAPE_GAUSSIAN); break;   \
    case SHAPE_LAPLACIAN: call(SHAPE_LAPLACIAN); break; \
    case SHAPE_DISTANCE: call(SHAPE_DISTANCE); break;   \
    case SHAPE_POWER: call(SHAPE_POWER); break;         \
    default: call(SHAPE_MATCH);                         \
    }

INLINE void transform_columns(Tile tile, int shape, Profile profile, int masked, ptrdiff_t begin,
                              ptrdiff_t end, const double *in, double *out, double *row_sums) {
    for (int lane = 0; lane < PANEL; lane += 2 * LANES) {
        Vector across[2] = {{0}};
        const Vector rows[2] = {row_numbers(&tile, lane), row_numbers(&tile, lane + LANES)};
        for (ptrdiff_t j = begin; j < end; j += 4) {
            Vector down[4];
            UNROLLED for (int c = 0; c < 4; c++)
                UNROLLED for (int v = 0; v < 2; v++) {
                    ptrdiff_t at = (j + c) * PANEL + lane + v * LANES;
                    Vector value = kernel_value(shape, profile, load(in + at));
                    if (masked) value = keep((Mask)(rows[v] > (double)(tile.column + j + c)), value);
                    store(out + at, value);
                    across[v] += value;
                    down[c] = v ? down[c] + value : value;
                }
            if (row_sums) add_lane_sums(row_sums + tile.column + j, 4, down);
        }
        for (int v = 0; row_sums && v < 2; v++) {
            double *to = row_sums + tile.row + lane + v * LANES;
            store(to, load(to) + across[v]);
        }
    }
}

/* Applies the profile. Each entry is also added to both its rows' sums, unless those are NULL. */
static void transform(const Tile *tile, const Profile *profile, const double *in, double *out,
                      double *row_sums) {
    ptrdiff_t interior = interior_width(tile);
#define TRANSFORM(shape)                                                                        \
    if (interior) transform_columns(*tile, shape, *profile, 0, 0, interior, in, out, row_sums); \
    if (interior < tile->width)                                                                 \
    transform_columns(*tile, shape, *profile, 1, interior, tile->width, in, out, row_sums)
    FOR_SHAPE(profile->shape, TRANSFORM)
}

static void map(const Profile *profile, double *values, ptrdiff_t count) {
    const Profile fixed = *profile;
#define MAP(shape)                               \
    for (ptrdiff_t i = 0; i < count; i += LANES) \
    store(values + i, kernel_value(shape, fixed, load(values + i)))
    FOR_SHAPE(fixed.shape, MAP)
}

/* out = gain * in + shift[i] + shift[j], times weights[i] * weights[j] if there are weights. */
static void shift_tile(const Tile *tile, const double *in, double gain, const double *shift,
                       const double *weights, double *out) {
    const Tile t = *tile;
    const ptrdiff_t interior = interior_width(&t);
    for (int lane = 0; lane < PANEL; lane += LANES) {
        const Vector rows = row_numbers(&t, lane), row_shift = load(shift + t.row + lane);
        for (ptrdiff_t j = 0; j < t.width; j++) {
            Vector value = gain * load(in + j * PANEL + lane) + row_shift + shift[t.column + j];
            if (weights) value *= load(weights + t.row + lane) * weights[t.column + j];
            if (j >= interior) value = keep((Mask)(rows > (double)(t.column + j)), value);
            store(out + j * PANEL + lane, value);
        }
    }
}

#define CENTRE_VECTORS (REGISTERS == 32 ? 2 : 1)

typedef struct {
    Vector squares, cubes, squares_a, squares_b, times_a, times_b;
} RowSums;

INLINE void centre_columns(Tile tile, int lane, int masked, ptrdiff_t begin, ptrdiff_t end,
                           const double *in, double gain, const double *shift, const double *a,
                           const double *b, double *out, RowSums sums[CENTRE_VECTORS]) {
    Vector rows[CENTRE_VECTORS], row_shift[CENTRE_VECTORS];
    UNROLLED for (int v = 0; v < CENTRE_VECTORS; v++) {
        rows[v] = row_numbers(&tile, lane + v * LANES);
        row_shift[v] = load(shift + tile.row + lane + v * LANES);
    }
    for (ptrdiff_t j = begin; j < end; j++) {
        const ptrdiff_t column = tile.column + j;
        const double shift_j = shift[column], a_j = a[column], b_j = b[column];
        UNROLLED for (int v = 0; v < CENTRE_VECTORS; v++) {
            ptrdiff_t at = j * PANEL + lane + v * LANES;
            Vector value = gain * load(in + at) + row_shift[v] + shift_j;
            if (masked) value = keep((Mask)(rows[v] > (double)column), value);
            store(out + at, value);
            Vector square = value * value;
            sums[v].squares += square;
            sums[v].cubes += square * value;
            sums[v].squares_a += square * a_j;
            sums[v].squares_b += square * b_j;
            sums[v].times_a += value * a_j;
            sums[v].times_b += value * b_j;
        }
    }
}

/* As shift_tile without weights, and adds the result's SUM_* to `sums`. Each is half the sum over
 * the whole symmetric matrix: of A^2, A^3, a_i A_ij^2, b_i A_ij^2, a'Aa, a'Ab and b'Ab. */
static void centre(const Tile *tile, const double *in, double gain, const double *shift,
                   const double *a, const double *b, double *out, double *sums) {
    const Tile t = *tile;
    const ptrdiff_t interior = interior_width(&t);
    Vector totals[CENTRE_SUMS] = {{0}};
    for (int lane = 0; lane < PANEL; lane += CENTRE_VECTORS * LANES) {
        RowSums row[CENTRE_VECTORS];
        memset(row, 0, sizeof row);
        centre_columns(t, lane, 0, 0, interior, in, gain, shift, a, b, out, row);
        centre_columns(t, lane, 1, interior, t.width, in, gain, shift, a, b, out, row);
        UNROLLED for (int v = 0; v < CENTRE_VECTORS; v++) {
            Vector a_i = load(a + t.row + lane + v * LANES), b_i = load(b + t.row + lane + v * LANES);
            totals[SUM_SQUARES] += row[v].squares;
            totals[SUM_CUBES] += row[v].cubes;
            totals[SUM_A_SQUARES] += 0.5 * (row[v].squares * a_i + row[v].squares_a);
            totals[SUM_B_SQUARES] += 0.5 * (row[v].squares * b_i + row[v].squares_b);
            totals[SUM_AA] += row[v].times_a * a_i;
            totals[SUM_AB] += 0.5 * (row[v].times_a * b_i + row[v].times_b * a_i);
            totals[SUM_BB] += row[v].times_b * b_i;
        }
    }
    add_all_lane_sums(sums, CENTRE_SUMS, totals);
}
