/* Q under one pairing of the rows, and its change under one swap. resampling/pairings.pxi has the
 * algebra. Rows of features are padded with zeros to a multiple of FEATURE_STEP. */

/* sums[c] = the sum of the features of the rows that class c is paired with. */
static void class_sums(const double *features, ptrdiff_t width, const int32_t *class_at,
                       const int32_t *partners, const int32_t *starts, ptrdiff_t classes,
                       double *sums) {
    for (ptrdiff_t c = 0; c < classes; c++)
        for (ptrdiff_t b = 0; b < width; b += LANES) {
            Vector sum = {0};
            for (ptrdiff_t i = starts[c]; i < starts[c + 1]; i++)
                sum += load(features + class_at[partners[i]] * width + b);
            store(sums + c * width + b, sum);
        }
}

/* product += left' right, for `count` rows of each. */
static void add_feature_products(const double *left, ptrdiff_t height, const double *right,
                                 ptrdiff_t width, ptrdiff_t count, double *product) {
    for (ptrdiff_t a = 0; a < height; a += FEATURE_STEP)
        for (ptrdiff_t b = 0; b < width; b += LANES) {
            Vector sums[FEATURE_STEP];
            UNROLLED for (int k = 0; k < FEATURE_STEP; k++) sums[k] = load(product + (a + k) * width + b);
            for (ptrdiff_t i = 0; i < count; i++) {
                Vector value = load(right + i * width + b);
                UNROLLED for (int k = 0; k < FEATURE_STEP; k++) sums[k] += value * left[i * height + a + k];
            }
            UNROLLED for (int k = 0; k < FEATURE_STEP; k++) store(product + (a + k) * width + b, sums[k]);
        }
}

INLINE double squared_difference(const double *a, const double *b, ptrdiff_t count, double *out) {
    Vector squares = {0};
    for (ptrdiff_t k = 0; k < count; k += LANES) {
        Vector difference = load(a + k) - load(b + k);
        store(out + k, difference);
        squares += difference * difference;
    }
    return lane_sum(squares);
}

/* With f = rows[0] - rows[1] and g = rows[2] - rows[3], which are left in `change`, the rise in
 * the product's sum of squares if f g' is added to it. */
static double rank_one_gain(const double *product, ptrdiff_t rank, ptrdiff_t height, ptrdiff_t width,
                            const double *const rows[4], double *change) {
    double norms = squared_difference(rows[0], rows[1], height, change) *
                   squared_difference(rows[2], rows[3], width, change + height);
    Vector total = {0};
    for (ptrdiff_t b = 0; b < width; b += LANES) {
        Vector sums[4] = {{0}};
        for (ptrdiff_t a = 0; a < rank; a += 4)
            UNROLLED for (int k = 0; k < 4; k++) sums[k] += load(product + (a + k) * width + b) * change[a + k];
        total += ((sums[0] + sums[1]) + (sums[2] + sums[3])) * load(change + height + b);
    }
    return 2 * lane_sum(total) + norms;
}

static void add_rank_one(double *product, ptrdiff_t rank, ptrdiff_t height, ptrdiff_t width,
                         const double *change) {
    for (ptrdiff_t b = 0; b < width; b += LANES) {
        const Vector g = load(change + height + b);
        for (ptrdiff_t a = 0; a < rank; a += 4)
            UNROLLED for (int k = 0; k < 4; k++)
                store(product + (a + k) * width + b, load(product + (a + k) * width + b) + g * change[a + k]);
    }
}

/* The sum over i < n of (rows[0] - rows[1])[i] * (rows[2] - rows[3])[indices[i]]. The first two
 * rows have zero padding. */
static double gathered_gain(const double *const rows[4], const int32_t *indices, ptrdiff_t n) {
    Vector sum = {0};
    for (ptrdiff_t i = 0; i < n; i += LANES)
        sum += (load(rows[0] + i) - load(rows[1] + i)) *
               (load_at(rows[2], indices + i) - load_at(rows[3], indices + i));
    return lane_sum(sum);
}
