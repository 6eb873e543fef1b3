/* The sum of A_ij A_jk A_ik over i > j > k, in single-precision tiles with double totals.
 *
 * A stored panel is already a packed matrix-product operand, so each register tile of L L' (L the
 * strict lower triangle) is multiplied by the same tile of L and dropped. */

#define TRIPLE_VECTORS 3
#define TRIPLE_COLUMNS (REGISTERS == 32 ? 8 : 4)
/* A strip's rows at this depth fill most of a 32 KiB first-level cache. */
#define TRIPLE_DEPTH 128

/* Rounds a panel to single precision, row i times row_scales[i]. `out` may be the panel itself. */
static void narrow(const double *panel, ptrdiff_t width, const double *row_scales, float *out) {
    Vector scales[PANEL_VECTORS];
    UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) scales[v] = load(row_scales + v * LANES);
    for (ptrdiff_t j = 0; j < width; j++)
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
            Vector value = load(panel + j * PANEL + v * LANES) * scales[v];
            /* Products of three smaller entries would be subnormal: negligible, and very slow. */
            value = keep((Mask)(absolute(value) > 0x1p-36), value);
            HalfFloats narrowed = __builtin_convertvector(value, HalfFloats);
            memcpy(out + j * PANEL + v * LANES, &narrowed, sizeof narrowed);
        }
}

INLINE Floats load_floats(const float *from) {
    Floats value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE const float *float_row(const float *triangle, ptrdiff_t spacing, ptrdiff_t row) {
    return triangle + panel_offset(row & -PANEL) * spacing + (row & (PANEL - 1));
}

/* One register tile of a product, over the depths from `begin` to `end`. */
INLINE void multiply_floats(int vectors, const float *const *rows, const float *columns,
                            const float *upcoming, ptrdiff_t begin, ptrdiff_t end,
                            Floats sums[TRIPLE_VECTORS][TRIPLE_COLUMNS]) {
    UNROLLED for (int v = 0; v < vectors; v++)
        UNROLLED for (int c = 0; c < TRIPLE_COLUMNS; c++) sums[v][c] = (Floats){0};
    for (ptrdiff_t at = begin * PANEL; at < end * PANEL; at += PANEL) {
        Floats a[TRIPLE_VECTORS];
        __builtin_prefetch(upcoming + at, 0, 2);
        UNROLLED for (int v = 0; v < vectors; v++) a[v] = load_floats(rows[v] + at);
        UNROLLED for (int c = 0; c < TRIPLE_COLUMNS; c++)
            UNROLLED for (int v = 0; v < vectors; v++) sums[v][c] += a[v] * columns[at + c];
    }
}

INLINE void triple_tile(int vectors, const float *const *rows, const float *columns,
                        const float *upcoming, ptrdiff_t column, ptrdiff_t begin, ptrdiff_t end,
                        const float *inverse_scales, double *row_totals) {
    Floats sums[TRIPLE_VECTORS][TRIPLE_COLUMNS];
    multiply_floats(vectors, rows, columns, upcoming, begin, end, sums);
    UNROLLED for (int v = 0; v < vectors; v++) {
        Floats sum = {0};
        UNROLLED for (int c = 0; c < TRIPLE_COLUMNS; c++)
            sum += sums[v][c] * inverse_scales[column + c] * load_floats(rows[v] + (column + c) * PANEL);
        HalfFloats halves[2];
        memcpy(halves, &sum, sizeof sum);
        UNROLLED for (int half = 0; half < 2; half++) {
            double *to = row_totals + v * FLOAT_LANES + half * LANES;
            store(to, load(to) + widen(halves[half]));
        }
    }
}

/* The terms with first_row <= i < end_row: whole panels, and at most TRIPLE_STRIP rows. Row i was
 * stored divided by inverse_scales[i]. `spacing` is 2 if the floats overwrote their doubles. */
static double triple_strip(const float *triangle, ptrdiff_t spacing, ptrdiff_t first_row,
                           ptrdiff_t end_row, ptrdiff_t n, const float *inverse_scales) {
    double row_totals[TRIPLE_STRIP] = {0}, sum = 0;
    for (ptrdiff_t top = first_row; top < end_row && top < n; top += TRIPLE_VECTORS * FLOAT_LANES) {
        const float *rows[TRIPLE_VECTORS];
        int count = 0;
        for (; count < TRIPLE_VECTORS && top + count * FLOAT_LANES < end_row; count++)
            rows[count] = float_row(triangle, spacing, top + count * FLOAT_LANES);
        ptrdiff_t bottom = top + count * FLOAT_LANES < n ? top + count * FLOAT_LANES : n;
        for (ptrdiff_t begin = 0; begin < bottom; begin += TRIPLE_DEPTH)
            for (ptrdiff_t j = begin; j < bottom; j += TRIPLE_COLUMNS) {
                ptrdiff_t end = begin + TRIPLE_DEPTH;
                if (end > j + TRIPLE_COLUMNS) end = j + TRIPLE_COLUMNS;
                int above = j > top ? (int)((j - top) / FLOAT_LANES) : 0;
                const float *columns = float_row(triangle, spacing, j);
                const float *upcoming = float_row(triangle, spacing, j + PANEL < bottom ? j + PANEL : j);
#define TRIPLE_TILE(vectors)                                                         \
    triple_tile(vectors, rows + above, columns, upcoming, j, begin, end, inverse_scales, \
                row_totals + top - first_row + above * FLOAT_LANES)
                if (count - above == 3) TRIPLE_TILE(3);
                else if (count - above == 2) TRIPLE_TILE(2);
                else TRIPLE_TILE(1);
            }
    }
    for (ptrdiff_t i = first_row; i < end_row; i++)
        sum += row_totals[i - first_row] * inverse_scales[i] * inverse_scales[i];
    return sum;
}
