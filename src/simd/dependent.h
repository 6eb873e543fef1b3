/* Passes over rows that depend on one another: series, places, and products summed by unit. */

/* One radix-2 stage of Stockham's transform. Each array has `size` real parts, then the imaginary. */
INLINE void fourier_stage(const double *x, double *y, ptrdiff_t size, ptrdiff_t run, const double *turns,
                          ptrdiff_t turn_step) {
    for (ptrdiff_t at = 0; at < size / 2; at += run) {
        const double c = turns[at * turn_step], s = turns[at * turn_step + 1];
        const double *a = x + at, *b = a + size / 2;
        double *sum = y + 2 * at, *rest = sum + run;
        for (ptrdiff_t q = 0; run >= LANES && q < run; q += LANES) {
            const Vector ar = load(a + q), ai = load(a + size + q), br = load(b + q), bi = load(b + size + q);
            store(sum + q, ar + br), store(sum + size + q, ai + bi);
            store(rest + q, (ar - br) * c + (ai - bi) * s), store(rest + size + q, (ai - bi) * c - (ar - br) * s);
        }
        UNROLLED for (ptrdiff_t q = 0; run < LANES && q < run; q++) {
            const double ar = a[q], ai = a[size + q], br = b[q], bi = b[size + q];
            sum[q] = ar + br, sum[size + q] = ai + bi;
            rest[q] = (ar - br) * c + (ai - bi) * s, rest[size + q] = (ai - bi) * c - (ar - br) * s;
        }
    }
}

/* Sets out[k], for k from 0 to `half`, to the squared size of the values' transform at k / (2 half) cycles a
 * step. `half` is a power of two, from 16 up and at least `count`. turns[k * turn_step] and the double after it
 * are the cosine and sine of pi k / half. `out` is also scratch, and has 4 * half doubles. */
static void periodogram(const double *values, ptrdiff_t count, ptrdiff_t half, const double *turns,
                        ptrdiff_t turn_step, double *out) {
    double *x = out, *y = out + 2 * half, *other;
    if (!(__builtin_ctzll(half) & 1)) x = y, y = out; /* so that the last stage leaves `out` free */
    memset(x, 0, 2 * half * sizeof(double));
    for (ptrdiff_t t = 0; t < count; t++) x[(t & 1) * half + (t >> 1)] = values[t];
    fourier_stage(x, y, half, 1, turns, 2 * turn_step);
    fourier_stage(y, x, half, 2, turns, 2 * turn_step);
    fourier_stage(x, y, half, 4, turns, 2 * turn_step);
    for (ptrdiff_t run = 8; run < half; run *= 2, other = x, x = y, y = other)
        fourier_stage(y, x, half, run, turns, 2 * turn_step);
    for (ptrdiff_t k = 0; k <= half / 2; k++) { /* part the transforms of the even and the odd steps */
        const ptrdiff_t back = (half - k) & (half - 1);
        const double er = y[k] + y[back], ei = y[half + k] - y[half + back];
        const double dr = y[half + k] + y[half + back], di = y[back] - y[k];
        const double c = turns[k * turn_step], s = turns[k * turn_step + 1];
        const double both = (er * er + ei * ei + dr * dr + di * di) / 4;
        const double crossed = (er * (dr * c + di * s) + ei * (di * c - dr * s)) / 2;
        out[k] = both + crossed, out[half - k] = both - crossed;
    }
}

/* One order of Burg's lattice, which returns its reflection. Both arrays have zeros after `count`. */
static double lattice_step(double *forward, double *backward, ptrdiff_t count) {
    Vector cross[2] = {{0}}, squares[4] = {{0}};
    for (ptrdiff_t i = 0; i < count; i += 2 * LANES)
        UNROLLED for (int v = 0; v < 2; v++) {
            const Vector f = load(forward + i + v * LANES), b = load(backward + i + v * LANES);
            cross[v] += f * b, squares[v] += f * f, squares[2 + v] += b * b;
        }
    const double reflection = 2 * lane_sum(cross[0] + cross[1]) /
                              (lane_sum((squares[0] + squares[1]) + (squares[2] + squares[3])) + 1e-200);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        const Vector f = load(forward + i), b = load(backward + i);
        store(forward + i, f - reflection * b), store(backward + i, b - reflection * f);
    }
    return reflection;
}

/* For each of the FIELDS models, the weights that give the last of count + 1 points its error of forecast from
 * the others, in standard deviations. `distances` is their lower triangle by rows, without the diagonal. The
 * rows of `models` are rates, 1 for smooth, and nuggets. `out` has a row for each neighbour and one for the last. */
static void krige(const double *distances, ptrdiff_t count, const double *models, float *out) {
    memset(out, 0, (NEIGHBOURS + 1) * FIELDS * sizeof(float));
    for (int m = 0; m < FIELDS; m += LANES) {
        const Vector rate = load(models + m), smooth = load(models + FIELDS + m);
        const Vector sill = 1.0 - load(models + 2 * FIELDS + m);
        const double *distance = distances;
        Vector factor[NEIGHBOURS + 1][NEIGHBOURS + 1], weights[NEIGHBOURS + 1]; /* with inverses on the diagonal */
        for (ptrdiff_t i = 0; i <= count; i++) {
            Vector left = splat(1);
            for (ptrdiff_t j = 0; j < i; j++) {
                const Vector d = rate * *distance++;
                Vector entry = sill * (1.0 + smooth * d * (1.0 + d * (1 / 3.0))) * power_of_two(d * -1.4426950408889634, 0);
                entry = keep((Mask)(entry > 1e-20), entry);
                for (ptrdiff_t k = 0; k < j; k++) entry -= factor[i][k] * factor[j][k];
                factor[i][j] = entry * factor[j][j];
                left -= factor[i][j] * factor[i][j];
            }
            factor[i][i] = 1.0 / square_root(left);
        }
        for (ptrdiff_t j = count; j >= 0; j--) {
            Vector sum = splat(j == count);
            for (ptrdiff_t i = j + 1; i <= count; i++) sum -= factor[i][j] * weights[i];
            weights[j] = keep((Mask)(absolute(sum) > 1e-20), sum * factor[j][j]);
            const HalfFloats narrowed = __builtin_convertvector(weights[j], HalfFloats);
            memcpy(out + (j == count ? NEIGHBOURS : j) * FIELDS + m, &narrowed, sizeof narrowed);
        }
    }
}

/* Each model's sum of squared errors over `count` sites. Each site lists its NEIGHBOURS, and then itself. */
static void kriging_squares(const double *values, const int32_t *neighbours, const float *weights,
                            ptrdiff_t count, double *out) {
    Vector squares[FIELDS / LANES] = {{0}};
    for (ptrdiff_t i = 0; i < count; i++) {
        Vector errors[FIELDS / LANES] = {{0}};
        UNROLLED for (int j = 0; j <= NEIGHBOURS; j++, neighbours++)
            UNROLLED for (int v = 0; v < FIELDS / LANES; v++, weights += LANES) {
                HalfFloats narrowed;
                memcpy(&narrowed, weights, sizeof narrowed);
                errors[v] += widen(narrowed) * values[*neighbours];
            }
        UNROLLED for (int v = 0; v < FIELDS / LANES; v++) squares[v] += errors[v] * errors[v];
    }
    memcpy(out, squares, sizeof squares);
}

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

/* For each entry, adds its row of `left` times its row of `right` to the matrix of that row's unit. Both widths
 * are multiples of four. A list of NULL stands for 0, 1, 2 and so on. */
static void unit_products(const double *left, ptrdiff_t height, const int32_t *left_rows, const double *right,
                          ptrdiff_t width, const int32_t *rows, const int32_t *units, ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; i < count; i++) {
        const ptrdiff_t row = rows ? rows[i] : i;
        const double *own = left + (left_rows ? left_rows[i] : i) * height;
        double *to = out + units[row] * height * width;
        for (ptrdiff_t b = 0; b < width; b += 4) {
            const Four other = *(const Four *)(right + row * width + b);
            for (ptrdiff_t a = 0; a < height; a += 4)
                UNROLLED for (int k = 0; k < 4; k++) *(Four *)(to + (a + k) * width + b) += own[a + k] * other;
        }
    }
}

/* Adds each entry's row of the table to the sums of its unit, and its outer product, times the square of the
 * unit's weight, to a matrix whose rows are PANEL apart. */
static void unit_moments(const double *table, ptrdiff_t width, const int32_t *table_rows, const int32_t *rows,
                         const int32_t *units, const double *weights, ptrdiff_t count, double *sums, double *gram) {
    for (ptrdiff_t b = 0; b < width; b += 4)
        for (ptrdiff_t a = 0; a < width; a += 4) {
            Four products[4] = {{0}};
            for (ptrdiff_t i = 0; i < count; i++) {
                const ptrdiff_t unit = units[rows ? rows[i] : i];
                const double *own = table + table_rows[i] * width;
                const Four values = *(const Four *)(own + b), weighted = values * (weights[unit] * weights[unit]);
                if (a == 0) *(Four *)(sums + unit * width + b) += values;
                UNROLLED for (int k = 0; k < 4; k++) products[k] += own[a + k] * weighted;
            }
            UNROLLED for (int k = 0; k < 4; k++) *(Four *)(gram + (a + k) * PANEL + b) += products[k];
        }
}
