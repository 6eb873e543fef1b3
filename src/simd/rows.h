/* Passes over one value or one point a row: loading, centring and plain vector arithmetic. */

/* Copies one panel of the user's rows as scale * value - origin. `offsets` has PANEL entries, of
 * which `rows` are real. Returns the largest magnitude, or NaN if any value is not finite. */
static double load_rows(const char *data, const ptrdiff_t *offsets, ptrdiff_t rows,
                        ptrdiff_t column_stride, ptrdiff_t depth, const double *origin,
                        double scale, double *panel) {
    Vector top = {0}, poison = {0};
    for (int lane = 0; lane < PANEL; lane += LANES) {
        Mask real = (Mask)(counting_from(lane) < (double)rows);
#define PLACE(k, given) {                                        \
    const Vector value = keep(real, given * scale - origin[k]);  \
    store(panel + (k) * PANEL + lane, value);                    \
    top = maximum(absolute(value), top), poison += value * 0.0;  \
}
#define ROW(i) (const double *)(data + offsets[lane + i])
#define AT(i) *(const double *)(data + k * column_stride + offsets[lane + i])
        const double *const from[LANES] = EACH_LANE(ROW);
        ptrdiff_t k = 0;
        for (; column_stride == sizeof(double) && k + LANES <= depth; k += LANES) {
            Vector block[LANES];
            load_transposed(from, k, block);
            UNROLLED for (int c = 0; c < LANES; c++) PLACE(k + c, block[c])
        }
        for (; k < depth; k++) PLACE(k, (Vector)EACH_LANE(AT))
#undef AT
#undef ROW
#undef PLACE
    }
    return lane_maximum(top) + lane_sum(poison);
}

/* Scales every coordinate and, if asked, removes its mean. Padding stays zero. */
static void standardise(Panels points, ptrdiff_t n, ptrdiff_t depth, double scale, int centre) {
    for (ptrdiff_t k = 0; k < depth; k++) {
        double *column = points.data + k * points.depth_step;
        Vector sums[PANEL_VECTORS] = {{0}};
        for (ptrdiff_t row = 0, at = 0; centre && row < n; row += PANEL, at += points.panel_step)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++)
                sums[v] += load(column + at + v * LANES) * scale;
        UNROLLED for (int v = 1; v < PANEL_VECTORS; v++) sums[0] += sums[v];
        double mean = lane_sum(sums[0]) / (double)n;
        for (ptrdiff_t row = 0; row < n; row += PANEL, column += points.panel_step)
            UNROLLED for (int lane = 0; lane < PANEL; lane += LANES) {
                Vector value = load(column + lane) * scale - mean;
                if (row + PANEL > n) value = keep((Mask)(counting_from(row + lane) < (double)n), value);
                store(column + lane, value);
            }
    }
}

static void square_norms(Panels points, ptrdiff_t padded, ptrdiff_t depth, double *norms) {
    for (ptrdiff_t row = 0; row < padded; row += PANEL, points.data += points.panel_step) {
        Vector sums[PANEL_VECTORS] = {{0}};
        for (ptrdiff_t k = 0; k < depth; k++)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
                Vector value = load(points.data + k * points.depth_step + v * LANES);
                sums[v] += value * value;
            }
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) store(norms + row + v * LANES, sums[v]);
    }
}

/* out = a * x + b * y + constant in the first n rows, and zero in the rest of the last panel. */
static void add_scaled(double *out, double a, const double *x, double b, const double *y,
                       double constant, ptrdiff_t n) {
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) store(out + i, a * load(x + i) + b * load(y + i) + constant);
    for (; i < n || i % PANEL; i += LANES)
        store(out + i, keep((Mask)(counting_from(i) < (double)n),
                            a * load(x + i) + b * load(y + i) + constant));
}

static double total(const double *values, ptrdiff_t count) {
    Vector sums[2] = {{0}};
    for (ptrdiff_t i = 0; i < count; i += 2 * LANES) {
        sums[0] += load(values + i);
        sums[1] += load(values + i + LANES);
    }
    return lane_sum(sums[0] + sums[1]);
}

/* The largest magnitude. */
static double largest(const double *values, ptrdiff_t count) {
    Vector top[2] = {{0}};
    for (ptrdiff_t i = 0; i < count; i += 2 * LANES) {
        top[0] = maximum(absolute(load(values + i)), top[0]);
        top[1] = maximum(absolute(load(values + i + LANES)), top[1]);
    }
    return lane_maximum(maximum(top[0], top[1]));
}

/* Moves the values from `low` to `high` to the front, and returns how many those are. Adds to
 * counts[0] the number of positive values, and to counts[1] the number of them under `low`. */
static ptrdiff_t sift(double *values, ptrdiff_t count, double low, double high, double *counts) {
    Vector positive = {0}, reaching = {0};
    ptrdiff_t kept = 0;
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        Vector value = load(values + i);
        positive += keep((Mask)(value > 0.0), splat(1));
        reaching += keep((Mask)(value >= low), splat(1));
#if LANES == 8
        __mmask8 inside = _mm512_cmp_pd_mask(value, splat(low), _CMP_GE_OQ) &
                          _mm512_cmp_pd_mask(value, splat(high), _CMP_LE_OQ);
        store(values + kept, _mm512_maskz_compress_pd(inside, value));
        kept += __builtin_popcount(inside);
#else
        Mask inside = (Mask)(value >= low) & (Mask)(value <= high);
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            values[kept] = value[lane];
            kept -= inside[lane];
        }
#endif
    }
    counts[0] += lane_sum(positive);
    counts[1] += lane_sum(positive - reaching);
    return kept;
}

/* How many of the first n values equal this one. */
static ptrdiff_t count_equal(const double *values, ptrdiff_t n, double value) {
    Mask counts = {0};
    ptrdiff_t i = 0, count = 0;
    for (; i + LANES <= n; i += LANES) counts -= (Mask)(load(values + i) == value);
    for (; i < n; i++) count += values[i] == value;
    UNROLLED for (int lane = 0; lane < LANES; lane++) count += counts[lane];
    return count;
}
