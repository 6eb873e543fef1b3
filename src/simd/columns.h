/* Passes over one column: its ranks, its scatter, and its cosine series. */

/* For each of the n values, and for the padding, how many of the n are smaller. */
static void count_smaller(const double *values, ptrdiff_t n, int32_t *counts) {
    for (ptrdiff_t i = 0; i < n; i += PANEL) {
        Vector own[PANEL_VECTORS];
        Mask found[PANEL_VECTORS] = {{0}};
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) own[v] = load(values + i + v * LANES);
        for (ptrdiff_t j = 0; j < n; j++)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) found[v] = count_less(found[v], splat(values[j]), own[v]);
        UNROLLED for (int at = 0; at < PANEL; at++) counts[i + at] = (int32_t)found[at / LANES][at % LANES];
    }
}

/* The sum of coordinate k's squared deviations from its mean, for points with no large offset. */
static double column_scatter(Panels points, ptrdiff_t n, ptrdiff_t k) {
    const double *column = points.data + k * points.depth_step;
    Vector sums = {0}, squares = {0};
    for (ptrdiff_t row = 0; row < n; row += PANEL, column += points.panel_step)
        UNROLLED for (int lane = 0; lane < PANEL; lane += LANES) {
            Vector value = load(column + lane);
            sums += value;
            squares += value * value;
        }
    double sum = lane_sum(sums);
    return lane_sum(squares) - sum * sum / (double)n;
}

/* cos(pi u) for u from 0 to 1, by the Taylor series of the sine about u = 1/2. */
INLINE Vector cosine_of_half_turns(Vector u) {
    const Vector angle = (0.5 - u) * 3.141592653589793, square = angle * angle;
    Vector sum = splat(1);
    UNROLLED for (int k = 20; k > 0; k -= 2) sum = 1.0 - sum * (square * (1.0 / (k * (k + 1))));
    return sum * angle;
}

/* Sets column k of `out` to weights[k] * cos((k + 1) pi u), for n places u, with zero padding. */
static void cosine_series(const double *places, ptrdiff_t n, const double *weights, ptrdiff_t waves,
                          Panels out) {
    for (ptrdiff_t i = 0; i < n; i += PANEL, out.data += out.panel_step) {
        Vector twice[PANEL_VECTORS], before[PANEL_VECTORS], now[PANEL_VECTORS];
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
            before[v] = keep((Mask)(counting_from(i + v * LANES) < (double)n), splat(1));
            now[v] = before[v] * cosine_of_half_turns(load(places + i + v * LANES));
            twice[v] = now[v] * 2.0;
        }
        for (ptrdiff_t k = 0; k < waves; k++)
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) { /* Chebyshev's recurrence */
                Vector next = twice[v] * now[v] - before[v];
                store(out.data + k * out.depth_step + v * LANES, now[v] * weights[k]);
                before[v] = now[v], now[v] = next;
            }
    }
}

/* From each cos(a), adds the sum of cos(k a) to sums[k], for k up to `count`. */
static void cosine_moments(const double *cosines, ptrdiff_t n, ptrdiff_t count, double *sums) {
    Vector totals[MOST_MOMENTS];
    for (ptrdiff_t k = 0; k < count + 4; k++) totals[k] = splat(0);
    for (ptrdiff_t i = 0; i < n; i += PANEL) {
        Vector twice[PANEL_VECTORS], before[PANEL_VECTORS], now[PANEL_VECTORS];
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
            before[v] = keep((Mask)(counting_from(i + v * LANES) < (double)n), splat(1));
            now[v] = load(cosines + i + v * LANES), twice[v] = now[v] * 2.0;
        }
        for (ptrdiff_t k = 0; k < count; k += 2) {
            Vector odd = totals[k], even = totals[k + 1];
            UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
                odd += now[v], even += before[v] = twice[v] * now[v] - before[v];
                now[v] = twice[v] * before[v] - now[v];
            }
            totals[k] = odd, totals[k + 1] = even;
        }
    }
    for (ptrdiff_t k = 0; k < count; k += 4) add_lane_sums(sums + 1 + k, 4, totals + k);
}

/* Sets column k of `out` to weights[k] cos((k + 1) a) - means[k], from each cos(a), and fills the
 * SERIES_VECTORS. All have zero padding. */
static void series_rows(const double *cosines, ptrdiff_t n, const SeriesTerms *terms, Panels out,
                        double *const *vectors) {
    const ptrdiff_t waves = terms->waves;
    double half_square = 0;
    for (ptrdiff_t k = 0; k < waves; k++) half_square += terms->means[k] * terms->means[k] / 2;
    for (ptrdiff_t i = 0; i < ((n + PANEL - 1) & -PANEL); i += 2 * LANES) {
        Vector real[2], twice[2], before[2], now[2], norm[2], shared[2], form[2];
        double *to = out.data + i;
        UNROLLED for (int v = 0; v < 2; v++) {
            real[v] = before[v] = keep((Mask)(counting_from(i + v * LANES) < (double)n), splat(1));
            now[v] = load(cosines + i + v * LANES), twice[v] = now[v] * 2.0, norm[v] = splat(0);
            shared[v] = real[v] * half_square, form[v] = real[v] * terms->form[0];
        }
        for (ptrdiff_t k = 0; k < 2 * waves; k++, to += out.depth_step)
            UNROLLED for (int v = 0; v < 2; v++) {
                const Vector next = twice[v] * now[v] - before[v];
                if (k < waves) {
                    const Vector value = now[v] * terms->weights[k] - real[v] * terms->means[k];
                    store(to + v * LANES, value);
                    norm[v] += value * value, shared[v] += value * terms->means[k];
                }
                form[v] += now[v] * terms->form[k + 1];
                before[v] = now[v], now[v] = next;
            }
        UNROLLED for (int v = 0; v < 2; v++) {
            store(vectors[SERIES_NORMS] + i + v * LANES, norm[v]);
            store(vectors[SERIES_ADDITIVE] + i + v * LANES, shared[v]);
            store(vectors[SERIES_DIAGONAL] + i + v * LANES, norm[v] + 2.0 * shared[v]);
            store(vectors[SERIES_FORMS] + i + v * LANES, form[v]);
        }
    }
}
