/* The steps of a pivoted Cholesky factorisation, and the sums over its rows. */

INLINE void point_column_for(int metric, Panels points, ptrdiff_t depth, ptrdiff_t point,
                             ptrdiff_t first_row, ptrdiff_t count, double *out) {
    const double *pivot = points.data + point / PANEL * points.panel_step + point % PANEL;
    const double *rows = points.data + first_row / PANEL * points.panel_step;
    for (ptrdiff_t i = 0; i < count; i += PANEL, rows += points.panel_step) {
        Vector sums[PANEL_VECTORS] = {{0}};
        for (ptrdiff_t at = 0; at < depth * points.depth_step; at += points.depth_step)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
                sums[v] = add_metric(metric, sums[v], load(rows + at + v * LANES), pivot[at]);
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
            store(out + i + v * LANES, metric == METRIC_PRODUCT ? sums[v] : sums[v] * -0.5);
    }
}

/* The metric between one point and `count` rows. */
static void point_column(int metric, Panels points, ptrdiff_t depth, ptrdiff_t point,
                         ptrdiff_t first_row, ptrdiff_t count, double *out) {
    if (metric == METRIC_PRODUCT)
        point_column_for(METRIC_PRODUCT, points, depth, point, first_row, count, out);
    else if (metric == METRIC_DIFFERENCE)
        point_column_for(METRIC_DIFFERENCE, points, depth, point, first_row, count, out);
    else
        point_column_for(METRIC_MISMATCH, points, depth, point, first_row, count, out);
}

INLINE void subtract_columns(double *column, const double *factor, ptrdiff_t stride,
                             const double *pivot_row, ptrdiff_t pivot_stride, ptrdiff_t count) {
    double coefficients[4];
    UNROLLED for (int k = 0; k < 4; k++) coefficients[k] = pivot_row[k * pivot_stride];
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        Vector value = load(column + i);
        UNROLLED for (int k = 0; k < 4; k++) value -= load(factor + k * stride + i) * coefficients[k];
        store(column + i, value);
    }
}

/* Turns n rows of a kernel column, less its anchors, into the factor's next column, and takes
 * its squares off the residual diagonal. The best next pivot has the largest residual, times its
 * priority if there is one. */
static void eliminate(double *column, const double *factor, ptrdiff_t stride, ptrdiff_t rank,
                      const double *pivot_row, ptrdiff_t pivot_stride, const double *anchor,
                      double pivot_anchor, double scale, double *residual, const double *priority,
                      ptrdiff_t n, PivotSums *sums) {
    const ptrdiff_t count = (n + PANEL - 1) & -PANEL;
    /* A few columns are subtracted in registers below. More would outrun the prefetcher. */
    ptrdiff_t done = 0;
    for (; rank - done > 16; done += 4)
        subtract_columns(column, factor + done * stride, stride, pivot_row + done * pivot_stride,
                         pivot_stride, count);

    Vector column_sum = {0}, residual_sum = {0}, top = {0}, best = {0}, best_rows = {0};
    Vector rows = counting_from(0);
    for (ptrdiff_t i = 0; i < count; i += PANEL) {
        Vector values[PANEL_VECTORS];
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
            values[v] = load(column + i + v * LANES) - load(anchor + i + v * LANES) - pivot_anchor;
        for (ptrdiff_t k = done; k < rank; k++)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
                values[v] -= load(factor + k * stride + i + v * LANES) * pivot_row[k * pivot_stride];
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++, rows += LANES) {
            const ptrdiff_t at = i + v * LANES;
            Vector value = keep((Mask)(rows < (double)n), values[v] * scale);
            Vector left = load(residual + at) - value * value;
            store(column + at, value);
            store(residual + at, left);
            column_sum += value;
            residual_sum += left;
            Vector score = left;
            if (priority) {
                top = maximum(left, top);
                score *= load(priority + at);
            }
            best_rows = choose((Mask)(score > best), rows, best_rows);
            best = maximum(score, best);
        }
    }
    sums->column_sum = lane_sum(column_sum);
    sums->residual_sum = lane_sum(residual_sum);
    sums->best_score = lane_maximum(best);
    sums->largest_residual = priority ? lane_maximum(top) : sums->best_score;
    Mask is_best = (Mask)(best == sums->best_score);
    sums->best_row = (ptrdiff_t)-lane_maximum(choose(is_best, -best_rows, splat(-(double)count)));
}

/* out[i] += the sum over j < count of tile[j][i] * columns[j][i], for one panel of rows i. */
static void row_products(const double *tile, const double *columns, ptrdiff_t stride,
                         ptrdiff_t count, double *out) {
    for (int lane = 0; lane < PANEL; lane += LANES) {
        Vector sum = load(out + lane);
        for (ptrdiff_t j = 0; j < count; j++)
            sum += load(tile + j * PANEL + lane) * load(columns + j * stride + lane);
        store(out + lane, sum);
    }
}

/* Adds the FACTOR_SUMS, from each row's a, b, shift, squared norm and quadratic form. */
static void factor_row_sums(const double *vectors[5], double n, double h_sum, double h_squares,
                            ptrdiff_t count, double *sums) {
    Vector totals[FACTOR_SUMS] = {{0}};
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        Vector a = load(vectors[0] + i), b = load(vectors[1] + i), h = -load(vectors[2] + i);
        Vector d = load(vectors[3] + i), form = load(vectors[4] + i);
        Vector e = d - 2 * h, s = form + h * (n * h + 2 * h_sum) + h_squares - e * e;
        totals[SUM_A_S] += a * s;
        totals[SUM_B_S] += b * s;
        totals[SUM_E_S] += e * s;
        totals[SUM_E_CUBES] += e * e * e;
        totals[SUM_EAA] += e * a * a;
        totals[SUM_EAB] += e * a * b;
        totals[SUM_EBB] += e * b * b;
        totals[SUM_REST] += d * d * d - h * (6 * form + 2 * n * h * h);
    }
    add_all_lane_sums(sums, FACTOR_SUMS, totals);
}
