/* The sums that only the fourth cumulant needs: entrywise ones, and those of C = A A. */

/* Adds the ENTRY_* sums over a tile of A, and adds to both rows' entries of rows[0..2] their sums of
 * A^2, of A a and of A b. Each ENTRY_* is half the sum over the whole matrix. */
static void entry_sums(const Tile *tile, const double *entries, const double *a, const double *b,
                       double *const rows[3], double *sums) {
    const Tile t = *tile;
    Vector totals[ENTRY_SUMS] = {{0}};
    for (int lane = 0; lane < PANEL; lane += LANES) {
        const Vector a_i = load(a + t.row + lane), b_i = load(b + t.row + lane);
        Vector across[3] = {{0}}, square_a = {0}, square_b = {0}, cube = {0}, cube_a = {0}, cube_b = {0};
        for (ptrdiff_t j = 0; j < t.width; j += 4) {
            Vector down[3][4];
            UNROLLED for (int c = 0; c < 4; c++) {
                const double a_j = a[t.column + j + c], b_j = b[t.column + j + c];
                const Vector value = load(entries + (j + c) * PANEL + lane);
                const Vector square = value * value, third = square * value;
                down[0][c] = square, down[1][c] = value * a_i, down[2][c] = value * b_i;
                across[0] += square, across[1] += value * a_j, across[2] += value * b_j;
                square_a += square * a_j, square_b += square * b_j;
                cube += third, cube_a += third * a_j, cube_b += third * b_j;
                totals[ENTRY_FOURTHS] += square * square;
            }
            UNROLLED for (int k = 0; k < 3; k++) add_lane_sums(rows[k] + t.column + j, 4, down[k]);
        }
        UNROLLED for (int k = 0; k < 3; k++)
            store(rows[k] + t.row + lane, load(rows[k] + t.row + lane) + across[k]);
        totals[ENTRY_A_CUBES] += 0.5 * (cube * a_i + cube_a);
        totals[ENTRY_B_CUBES] += 0.5 * (cube * b_i + cube_b);
        totals[ENTRY_AA] += square_a * a_i;
        totals[ENTRY_AB] += 0.5 * (square_a * b_i + square_b * a_i);
        totals[ENTRY_BB] += square_b * b_i;
    }
    add_all_lane_sums(sums, ENTRY_SUMS, totals);
}

/* Adds the SQUARE_* sums over a tile of A and the same tile of C, each half that over the whole
 * matrix. Unless they are NULL, the paths are multiplied by weights[i] * weights[j]. */
static void square_sums(const Tile *tile, const double *entries, const double *squared,
                        const double *a, const double *b, const double *weights, double *sums) {
    const Tile t = *tile;
    Vector totals[SQUARE_SUMS] = {{0}};
    for (int lane = 0; lane < PANEL; lane += LANES) {
        const Vector rows = row_numbers(&t, lane);
        Vector triple = {0}, triple_a = {0}, triple_b = {0}, paths = {0};
        for (ptrdiff_t j = 0; j < t.width; j++) {
            const ptrdiff_t column = t.column + j;
            const Vector value = load(entries + j * PANEL + lane);
            const Vector c = keep((Mask)(rows > (double)column), load(squared + j * PANEL + lane));
            const Vector closed = c * value;
            totals[SQUARE_CYCLES] += c * c;
            triple += closed, triple_a += closed * a[column], triple_b += closed * b[column];
            paths += closed * (weights ? value * weights[column] : value);
        }
        totals[SQUARE_TRIPLE] += triple;
        totals[SQUARE_A_TRIPLE] += 0.5 * (triple * load(a + t.row + lane) + triple_a);
        totals[SQUARE_B_TRIPLE] += 0.5 * (triple * load(b + t.row + lane) + triple_b);
        totals[SQUARE_PATHS] += weights ? paths * load(weights + t.row + lane) : paths;
    }
    add_all_lane_sums(sums, SQUARE_SUMS, totals);
}

/* Where a row starts in single-precision panels that each have `padded` columns. */
INLINE ptrdiff_t panel_row(ptrdiff_t row, ptrdiff_t padded) {
    return (row & -PANEL) * padded + (row & (PANEL - 1));
}

INLINE void square_tile(int vectors, const float *const *rows, const float *columns,
                        const float *upcoming, ptrdiff_t begin, ptrdiff_t end, float *const *out,
                        ptrdiff_t column) {
    Floats sums[TRIPLE_VECTORS][TRIPLE_COLUMNS];
    multiply_floats(vectors, rows, columns, upcoming, begin, end, sums);
    UNROLLED for (int v = 0; v < vectors; v++)
        UNROLLED for (int c = 0; c < TRIPLE_COLUMNS; c++) {
            float *to = out[v] + (column + c) * PANEL;
            sums[v][c] += load_floats(to);
            memcpy(to, &sums[v][c], sizeof(Floats));
        }
}

/* Adds to `out` the rows first_row <= i < end_row of the matrix times its transpose, as far as the
 * diagonal. They are whole panels, at most TRIPLE_STRIP rows, and laid out as the matrix is. */
static void square_strip(const float *matrix, ptrdiff_t padded, ptrdiff_t first_row, ptrdiff_t end_row,
                         ptrdiff_t n, float *out) {
    for (ptrdiff_t top = first_row; top < end_row && top < n; top += TRIPLE_VECTORS * FLOAT_LANES) {
        const float *rows[TRIPLE_VECTORS];
        float *outs[TRIPLE_VECTORS];
        int count = 0;
        for (; count < TRIPLE_VECTORS && top + count * FLOAT_LANES < end_row; count++) {
            rows[count] = matrix + panel_row(top + count * FLOAT_LANES, padded);
            outs[count] = out + panel_row(top + count * FLOAT_LANES - first_row, padded);
        }
        ptrdiff_t bottom = top + count * FLOAT_LANES < n ? top + count * FLOAT_LANES : n;
        for (ptrdiff_t begin = 0; begin < n; begin += TRIPLE_DEPTH)
            for (ptrdiff_t j = 0; j < bottom; j += TRIPLE_COLUMNS) {
                ptrdiff_t end = begin + TRIPLE_DEPTH < n ? begin + TRIPLE_DEPTH : n;
                int above = j > top ? (int)((j - top) / FLOAT_LANES) : 0;
                const float *upcoming = matrix + panel_row(j + PANEL < bottom ? j + PANEL : j, padded);
#define SQUARE_TILE(vectors) \
    square_tile(vectors, rows + above, matrix + panel_row(j, padded), upcoming, begin, end, outs + above, j)
                if (count - above == 3) SQUARE_TILE(3);
                else if (count - above == 2) SQUARE_TILE(2);
                else SQUARE_TILE(1);
            }
    }
}

/* out = the floats of a tile, times scales[i] * scales[j]. */
static void widen_tile(const Tile *tile, const float *values, const double *scales, double *out) {
    const Tile t = *tile;
    for (int lane = 0; lane < PANEL; lane += LANES) {
        const Vector row_scales = load(scales + t.row + lane);
        for (ptrdiff_t j = 0; j < t.width; j++) {
            HalfFloats half;
            memcpy(&half, values + j * PANEL + lane, sizeof half);
            store(out + j * PANEL + lane, widen(half) * row_scales * scales[t.column + j]);
        }
    }
}
