/* Rows that are drawn, or that fall at random by their own chances. */

/* Column k of `out`, whose columns are `stride` apart, gets entry k of each of the table's listed rows. The last
 * of them fills the last panel. `width` is a multiple of FEATURE_STEP. */
static void transpose_rows(const double *table, ptrdiff_t width, const int32_t *rows, ptrdiff_t count, double *out,
                           ptrdiff_t stride) {
    for (ptrdiff_t i = 0; i < count; i++)
        for (ptrdiff_t k = 0; k < width; k += 8) __builtin_prefetch(table + rows[i] * width + k, 0, 2);
    for (ptrdiff_t i = 0; i < count || i % PANEL; i += LANES) {
        const double *from[LANES];
        UNROLLED for (int v = 0; v < LANES; v++) from[v] = table + rows[i + v < count ? i + v : count - 1] * width;
        for (ptrdiff_t k = 0; k < width; k += LANES) {
            Vector block[LANES];
            load_transposed(from, k, block);
            UNROLLED for (int v = 0; v < LANES; v++) store(out + (k + v) * stride + i, block[v]);
        }
    }
}

/* Gives row i the logit logits[i] + shift + tilt * values[i], and finds the TILTED_ sums over n rows. Unless
 * `chances` is NULL, it gets each row's chance, with zero padding. */
static void tilt_logits(const double *logits, const double *values, ptrdiff_t n, double shift, double tilt,
                        double *chances, double *out) {
    Vector sums[TILTED_SUMS] = {{0}}, product = splat(1);
    double logs = 0;
    for (ptrdiff_t i = 0; i < n || i % PANEL; i += LANES) {
        const Mask real = (Mask)(counting_from(i) < (double)n);
        const Vector value = keep(real, load(values + i)), logit = keep(real, load(logits + i) + shift + tilt * value);
        const Vector small = keep(real, power_of_two(absolute(logit) * -1.4426950408889634, 0)), share = 1.0 / (1.0 + small);
        const Vector chance = choose((Mask)(logit > 0.0), share, small * share), variance = small * share * share;
        if (chances) store(chances + i, chance);
        sums[TILTED_VALUE] += maximum(logit, splat(0)), sums[TILTED_COUNT] += chance, sums[TILTED_TOTAL] += chance * value;
        sums[TILTED_COUNTS] += variance, sums[TILTED_CROSS] += variance * value, sums[TILTED_TOTALS] += variance * value * value;
        product *= 1.0 + small;
        if (i % 512 == 512 - LANES || (i + LANES >= n && (i + LANES) % PANEL == 0)) { /* one logarithm for many rows */
            double all = 1;
            UNROLLED for (int v = 0; v < LANES; v++) all *= product[v];
            logs += log(all), product = splat(1);
        }
    }
    UNROLLED for (int s = 0; s < TILTED_SUMS; s++) out[s] = lane_sum(sums[s]);
    out[TILTED_VALUE] += logs;
}

/* PANEL draws, numbered from `first`. In each, a place of class c is taken with the chance limits[c] / 2^32, and
 * column c of `out` counts those that are. A hash of the two numbers decides, so every instruction set agrees. */
static void draw_counts(const uint32_t *limits, const int32_t *starts, ptrdiff_t classes, uint32_t first, double *out,
                        ptrdiff_t stride) {
    typedef uint32_t Words __attribute__((vector_size(VECTOR_BYTES)));
    typedef int32_t Counts __attribute__((vector_size(VECTOR_BYTES)));
    typedef int32_t HalfCounts __attribute__((vector_size(VECTOR_BYTES / 2)));
    for (int lane = 0; lane < PANEL; lane += FLOAT_LANES) {
        Words draws;
        UNROLLED for (int v = 0; v < FLOAT_LANES; v++) draws[v] = (first + lane + v) * 0x9E3779B1u;
        draws = (draws ^ draws >> 15) * 0x2C1B3C6Du;
        for (ptrdiff_t c = 0; c < classes; c++) {
            Counts counts = {0};
            for (uint32_t place = starts[c]; place < (uint32_t)starts[c + 1]; place++) {
                Words bits = draws + (place + 1) * 0x85EBCA77u;
                bits = (bits ^ bits >> 16) * 0x7FEB352Du;
                bits = (bits ^ bits >> 15) * 0x846CA68Bu;
                counts -= (Counts)((bits ^ bits >> 16) < limits[c]);
            }
            HalfCounts halves[2];
            memcpy(halves, &counts, sizeof counts);
            UNROLLED for (int half = 0; half < 2; half++)
                store(out + c * stride + lane + half * LANES, __builtin_convertvector(halves[half], Vector));
        }
    }
}
