/* Small variables side by side, one in each lane: see lanes/lanes.pxi. Nothing here combines two
 * lanes, so a variable's sums do not depend on its neighbours. Every array holds whole vectors. */

#define AT_VECTOR(array, index) ((array) + (index) * LANES)

INLINE Vector lane_values(const LaneSources *sources, ptrdiff_t i, ptrdiff_t k) {
    const ptrdiff_t offset = i * sources->row_stride + k * sources->column_stride;
#define VALUE(lane) *(const double *)(sources->data[lane] + offset)
    return (Vector)EACH_LANE(VALUE);
#undef VALUE
}

/* Copies each lane's n x p values, row by row, and centres their columns. Fills the LANE_SURVEY. */
static void load_lanes(const LaneSources *sources, double *points, double *survey) {
    const ptrdiff_t n = sources->n, p = sources->p;
    Vector scatter = {0}, widest = {0}, squares = {0}, norm_squares = {0};
    for (ptrdiff_t k = 0; k < p; k++) {
        Vector origin = {0}, total = {0};
        for (ptrdiff_t i = 0; i < n; i++) {
            const Vector value = lane_values(sources, i, k);
            if (i == 0) origin = value;
            store(AT_VECTOR(points, i * p + k), value - origin);
            total += value - origin;
        }
        total /= (double)n;
        for (ptrdiff_t i = 0; i < n; i++)
            store(AT_VECTOR(points, i * p + k), load(AT_VECTOR(points, i * p + k)) - total);
    }
    for (ptrdiff_t k = 0; k < p; k++)
        for (ptrdiff_t l = 0; l <= k; l++) {
            Vector product = {0};
            for (ptrdiff_t i = 0; i < n; i++)
                product += load(AT_VECTOR(points, i * p + k)) * load(AT_VECTOR(points, i * p + l));
            squares += product * product * (l < k ? 2.0 : 1.0);
            if (l == k) scatter += product, widest = maximum(product, widest);
        }
    for (ptrdiff_t i = 0; i < n; i++) {
        Vector norm = {0};
        for (ptrdiff_t k = 0; k < p; k++) norm += load(AT_VECTOR(points, i * p + k)) * load(AT_VECTOR(points, i * p + k));
        norm_squares += norm * norm;
    }
    store(AT_VECTOR(survey, LANE_SCATTER), scatter), store(AT_VECTOR(survey, LANE_WIDEST), widest);
    store(AT_VECTOR(survey, LANE_SCATTER_SQUARES), squares);
    store(AT_VECTOR(survey, LANE_NORM_SQUARES), norm_squares);
}

/* The Gaussian kernel less 1, below the diagonal, and each row's sum. Padding gets zeros. */
static void lane_kernel(const double *points, ptrdiff_t n, ptrdiff_t p, Vector rate, double *matrix, double *sums) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double *row = AT_VECTOR(matrix, lane_row_start(i));
        Vector across = {0};
        store(AT_VECTOR(sums, i), across);
        for (ptrdiff_t j = 0; j < i; j += 4) {
            Vector squared[4] = {{0}};
            for (ptrdiff_t k = 0; k < p; k++)
                UNROLLED for (int c = 0; c < 4; c++) {
                    Vector difference = load(AT_VECTOR(points, i * p + k)) - load(AT_VECTOR(points, (j + c < i ? j + c : i) * p + k));
                    squared[c] += difference * difference;
                }
            UNROLLED for (int c = 0; c < 4; c++) {
                Vector value = power_of_two(squared[c] * rate, 1);
                store(AT_VECTOR(row, j + c), value);
                if (j + c < i) across += value, store(AT_VECTOR(sums, j + c), load(AT_VECTOR(sums, j + c)) + value);
            }
        }
        store(AT_VECTOR(sums, i), across);
        for (ptrdiff_t j = i; j <= (i | 3); j++) store(AT_VECTOR(row, j), splat(0));
    }
    for (ptrdiff_t at = lane_row_start(n); at < lane_matrix_size(n); at++) store(AT_VECTOR(matrix, at), splat(0));
}

/* The sum of A_ij A_ik A_jk over k < j < i, for four values of i and two of j at a time. */
static Vector lane_triples(const double *matrix, ptrdiff_t n) {
    Vector total = {0};
    for (ptrdiff_t i = 0; i < n; i += 4) {
        const double *upper = AT_VECTOR(matrix, lane_row_start(i));
        for (ptrdiff_t j = 0; j < i + 4 && j < n - 1; j += 2) {
            const double *lower[2] = {AT_VECTOR(matrix, lane_row_start(j)), AT_VECTOR(matrix, lane_row_start(j + 1))};
            Vector paths[4][2] = {{{0}}};
            for (ptrdiff_t k = 0; k <= j; k++)
                UNROLLED for (int a = 0; a < 4; a++)
                    UNROLLED for (int b = 0; b < 2; b++)
                        paths[a][b] += load(AT_VECTOR(upper, a * (i + 4) + k)) * load(AT_VECTOR(lower[b], k));
            Vector closed[2] = {{0}};
            UNROLLED for (int a = 0; a < 4; a++)
                UNROLLED for (int b = 0; b < 2; b++) closed[b] += paths[a][b] * load(AT_VECTOR(upper, a * (i + 4) + j + b));
            total += closed[0] + closed[1];
        }
    }
    return total;
}

/* For the kernel 2^(rate * squared distance), leaves A in `matrix` and the deviations d of the row
 * means in `deviations`, and fills the LANE_SUMS. */
static void centre_lanes(const double *points, ptrdiff_t n, ptrdiff_t p, const double *rates, double *matrix,
                         double *deviations, double *out) {
    Vector sums[LANE_SUMS] = {{0}}, mean = {0};
    const double pull = -(n - 1.0) / (n - 2);
    lane_kernel(points, n, p, load(rates), matrix, deviations);
    for (ptrdiff_t i = 0; i < n; i++) mean += load(AT_VECTOR(deviations, i));
    sums[LANE_MEAN] = mean /= n * (n - 1.0);
    for (ptrdiff_t i = 0; i < n; i++) {
        double *row = AT_VECTOR(matrix, lane_row_start(i));
        const Vector own = load(AT_VECTOR(deviations, i)) * (1 / (n - 1.0)) - mean, shift = own * pull - mean;
        Vector squares = {0}, cubes = {0}, weighted = {0}, image = {0};
        store(AT_VECTOR(deviations, i), own);
        for (ptrdiff_t j = 0; j < i; j++) {
            const Vector other = load(AT_VECTOR(deviations, j));
            const Vector value = load(AT_VECTOR(row, j)) + (other * pull + shift), square = value * value;
            store(AT_VECTOR(row, j), value);
            squares += square, cubes += square * value, weighted += square * other, image += value * other;
        }
        sums[LANE_SQUARES] += 2.0 * squares, sums[LANE_CUBES] += 2.0 * cubes;
        sums[LANE_WEIGHTED_SQUARES] += squares * own + weighted, sums[LANE_FORM] += 2.0 * image * own;
        sums[LANE_D_SQUARES] += own * own, sums[LANE_D_CUBES] += own * own * own;
    }
    sums[LANE_TRIPLE] = 6.0 * lane_triples(matrix, n);
    UNROLLED for (int s = 0; s < LANE_SUMS; s++) store(AT_VECTOR(out, s), sums[s]);
}

/* Each lane's inner product, over this many vectors. */
static void lane_dots(const double *a, const double *b, ptrdiff_t count, double *out) {
    Vector sums[4] = {{0}};
    ptrdiff_t at = 0;
    for (; at + 4 <= count; at += 4)
        UNROLLED for (int c = 0; c < 4; c++) sums[c] += load(AT_VECTOR(a, at + c)) * load(AT_VECTOR(b, at + c));
    for (; at < count; at++) sums[0] += load(AT_VECTOR(a, at)) * load(AT_VECTOR(b, at));
    store(out, (sums[0] + sums[1]) + (sums[2] + sums[3]));
}

/* The median distance between the rows, by bisection. It is 0 where two rows are equal, or ties
 * among the distances leave no bound with exactly half of them under it. */
static void lane_medians(const double *points, ptrdiff_t n, ptrdiff_t p, double *scratch, double *out) {
    const ptrdiff_t pairs = n * (n - 1) / 2, half = (pairs + 1) / 2;
    Vector low = {0}, high = {0}, least = splat(-INFINITY), middle = {0};
    double *to = scratch;
    for (ptrdiff_t i = 0; i < n; i++)
        for (ptrdiff_t j = 0; j < i; j++, to += LANES) {
            Vector squared = {0};
            for (ptrdiff_t k = 0; k < p; k++) {
                Vector difference = load(AT_VECTOR(points, i * p + k)) - load(AT_VECTOR(points, j * p + k));
                squared += difference * difference;
            }
            store(to, squared);
            least = maximum(least, -squared), high += squared;
        }
    high *= 2.0 / pairs; /* by Markov's inequality */
    Mask open = (Mask)(least < 0.0), failed = ~open;
    for (int round = 0; round < 40 && lane_sum(keep(open, splat(1))) > 0; round++) {
        Mask over[4] = {{0}};
        ptrdiff_t at = 0;
        middle = choose(open, (low + high) * 0.5, middle);
        for (; at + 4 <= pairs; at += 4)
            UNROLLED for (int c = 0; c < 4; c++) over[c] = count_less(over[c], middle, load(AT_VECTOR(scratch, at + c)));
        for (; at < pairs; at++) over[0] = count_less(over[0], middle, load(AT_VECTOR(scratch, at)));
        const Mask under = pairs - ((over[0] + over[1]) + (over[2] + over[3]));
        low = choose(under < half, middle, low), high = choose(under > half, middle, high);
        open &= under != half;
    }
    Vector lower = {0}, upper = splat(-INFINITY);
    for (ptrdiff_t at = 0; at < pairs; at++) {
        const Vector value = load(AT_VECTOR(scratch, at));
        lower = maximum(lower, keep((Mask)(value <= middle), value));
        upper = maximum(upper, choose((Mask)(value > middle), -value, splat(-INFINITY)));
    }
    store(out, keep(~(open | failed), (square_root(lower) + square_root(pairs & 1 ? lower : -upper)) * 0.5));
}

/* Loads scores[twice its midrank, less 2] for each value, and finds the scatter about the means. */
static void rank_lanes(const LaneSources *sources, const double *scores, double *points, double *scratch,
                       double *scatters) {
    const ptrdiff_t n = sources->n, p = sources->p;
    Vector scatter = {0};
    for (ptrdiff_t k = 0; k < p; k++) {
        Vector total = {0};
        for (ptrdiff_t i = 0; i < n; i++) store(AT_VECTOR(scratch, i), lane_values(sources, i, k));
        for (ptrdiff_t i = 0; i < n; i++) {
            const Vector own = load(AT_VECTOR(scratch, i));
            Mask under = {0}, over = {0};
            for (ptrdiff_t j = 0; j < n; j++)
                under = count_less(under, load(AT_VECTOR(scratch, j)), own), over = count_less(over, own, load(AT_VECTOR(scratch, j)));
            const Mask place = under - over + (n - 1);
#define SCORE(lane) scores[place[lane]]
            const Vector score = (Vector)EACH_LANE(SCORE);
#undef SCORE
            store(AT_VECTOR(points, i * p + k), score);
            total += score, scatter += score * score;
        }
        scatter -= total * total / (double)n;
    }
    store(scatters, scatter);
}
