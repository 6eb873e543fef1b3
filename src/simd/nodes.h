/* Columns as weighted nodes: see nodes/nodes.pxi. Matrices here are stored row by row, and their
 * sides are multiples of FEATURE_STEP. */

/* Copies n strided values, pads them to whole panels with the first, and surveys them. A value that
 * is not finite makes `low` NaN. */
static void load_column(const char *data, ptrdiff_t stride, ptrdiff_t n, double *out, Survey *survey) {
    const double first = *(const double *)data;
    if (stride == sizeof(double)) memmove(out, data, (size_t)n * sizeof(double));
    else for (ptrdiff_t i = 0; i < n; i++) out[i] = *(const double *)(data + i * stride);
    for (ptrdiff_t i = n; i <= ((n + PANEL - 1) & -PANEL); i++) out[i] = first;
    Vector negated_low = splat(-first), high = splat(first), poison = {0};
    Mask repeats = {0};
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        Vector value = load(out + i);
        negated_low = maximum(-value, negated_low), high = maximum(value, high);
        poison += value * 0.0;
        repeats -= (Mask)(value == load(out + i + 1));
    }
    survey->low = lane_sum(poison) - lane_maximum(negated_low);
    survey->high = lane_maximum(high);
    survey->repeats = 0;
    UNROLLED for (int lane = 0; lane < LANES; lane++) survey->repeats += repeats[lane];
}

/* Sums the n values' offsets from `origin`, and their squares, each capped at `most`. */
static void sum_offsets(const double *values, ptrdiff_t n, double origin, double most, double sums[2]) {
    Vector offsets[2] = {{0}}, squares[2] = {{0}};
    for (ptrdiff_t i = 0; i < n; i += 2 * LANES)
        UNROLLED for (int v = 0; v < 2; v++) {
            Mask real = (Mask)(counting_from(i + v * LANES) < (double)n);
            Vector offset = keep(real, load(values + i + v * LANES) - origin);
            offsets[v] += offset;
            squares[v] -= maximum(-offset * offset, splat(-most));
        }
    sums[0] = lane_sum(offsets[0] + offsets[1]), sums[1] = lane_sum(squares[0] + squares[1]);
}

/* out[i] = how many whole steps values[i] is above `low`, for whole panels. */
static void count_steps(const double *values, ptrdiff_t count, double low, double inverse_step, int32_t *out) {
    typedef int32_t Steps __attribute__((vector_size(VECTOR_BYTES / 2)));
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        Steps steps = __builtin_convertvector((load(values + i) - low) * inverse_step, Steps);
        memcpy(out + i, &steps, sizeof steps);
    }
}

/* out[k * BASIS_STRIDE + i] = node k's Lagrange polynomial at values[i], for at most BASIS_ROWS
 * values, and zero up to the end of their last panel. Each polynomial is a product of the factors
 * before its own and of those after it, which needs no division and loses no digits. Their sums are
 * added to `weights`, unless that is NULL. */
static void lagrange_basis(const double *values, ptrdiff_t count, const Segment *segment, double *out,
                           double *weights) {
    const ptrdiff_t degree = segment->degree, padded = (count + PANEL - 1) & -PANEL;
    double places[BASIS_ROWS] __attribute__((aligned(64))), after[BASIS_ROWS] __attribute__((aligned(64)));
    for (ptrdiff_t i = 0; i < padded; i += LANES) {
        Mask real = (Mask)(counting_from(i) < (double)count);
        Vector place = keep(real, (load(values + i) - segment->low) * segment->inverse_half - 1.0);
        Vector before = keep(real, splat(1));
        store(places + i, place), store(after + i, before);
    }
    for (ptrdiff_t k = 0; k < degree; k += 4)
        for (ptrdiff_t i = 0; i < padded; i += LANES) {
            Vector before = load(after + i), place = load(places + i);
            UNROLLED for (int c = 0; c < 4; c++) {
                store(out + (k + c) * BASIS_STRIDE + i, before);
                before *= place - segment->roots[k + c];
            }
            store(after + i, k + 4 < degree ? before : splat(1));
        }
    for (ptrdiff_t k = degree - 4; k >= 0; k -= 4) {
        Vector sums[4] = {{0}};
        for (ptrdiff_t i = 0; i < padded; i += LANES) {
            Vector later = load(after + i), place = load(places + i);
            UNROLLED for (int c = 3; c >= 0; c--) {
                double *to = out + (k + c) * BASIS_STRIDE + i;
                Vector value = load(to) * segment->scales[k + c] * later;
                store(to, value);
                sums[c] += value;
                later *= place - segment->roots[k + c];
            }
            store(after + i, later);
        }
        if (weights) add_lane_sums(weights + k, 4, sums);
    }
}

/* As lagrange_basis, for Chebyshev's polynomials, which take one step each. Every vector of values
 * has its own recurrence, so that a step need not wait for the last. */
static void chebyshev_basis(const double *values, ptrdiff_t count, const Segment *segment, double *out,
                            double *totals) {
    const ptrdiff_t degree = segment->degree, padded = (count + PANEL - 1) & -PANEL;
    double doubled[BASIS_ROWS] __attribute__((aligned(64)));
    double last[2][BASIS_ROWS] __attribute__((aligned(64)));
    for (ptrdiff_t i = 0; i < padded; i += LANES) {
        Mask real = (Mask)(counting_from(i) < (double)count);
        Vector place = keep(real, (load(values + i) - segment->low) * segment->inverse_half - 1.0);
        store(doubled + i, place + place);
        store(last[0] + i, keep(real, splat(1))), store(last[1] + i, place);
    }
    for (ptrdiff_t k = 0; k < degree; k += FEATURE_STEP) {
        Vector sums[FEATURE_STEP] = {{0}};
        for (ptrdiff_t i = 0; i < padded; i += LANES) {
            Vector twice = load(doubled + i), value = load(last[0] + i), next = load(last[1] + i);
            UNROLLED for (int c = 0; c < FEATURE_STEP; c++) {
                Vector after = twice * next - value;
                store(out + (k + c) * BASIS_STRIDE + i, value);
                sums[c] += value;
                value = next, next = after;
            }
            store(last[0] + i, value), store(last[1] + i, next);
        }
        for (int c = 0; totals && c < FEATURE_STEP; c += 4) add_lane_sums(totals + k + c, 4, sums + c);
    }
}

#define MIX_VECTORS (REGISTERS == 32 ? 3 : 2)
#define MIX_ROWS (REGISTERS == 32 ? 8 : 4)

INLINE void mix_block(int vectors, const double *shares, ptrdiff_t stride, const double *table,
                      ptrdiff_t width, const int32_t *rows, ptrdiff_t count, double *out) {
    Vector sums[MIX_ROWS][MIX_VECTORS];
    UNROLLED for (int k = 0; k < MIX_ROWS; k++)
        UNROLLED for (int v = 0; v < vectors; v++) sums[k][v] = load(out + k * width + v * LANES);
    for (ptrdiff_t i = 0; i < count; i++) {
        const double *row = table + (rows ? rows[i] : i) * width;
        UNROLLED for (int k = 0; k < MIX_ROWS; k++)
            UNROLLED for (int v = 0; v < vectors; v++) sums[k][v] += load(row + v * LANES) * shares[k * stride + i];
    }
    UNROLLED for (int k = 0; k < MIX_ROWS; k++)
        UNROLLED for (int v = 0; v < vectors; v++) store(out + k * width + v * LANES, sums[k][v]);
}

/* Row k of `out` gains the sum over i < count of shares[k][i] times the table's row rows[i], or its
 * row i if `rows` is NULL. */
static void mix_rows(const double *shares, ptrdiff_t stride, ptrdiff_t height, const double *table,
                     ptrdiff_t width, const int32_t *rows, ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; rows && i < count; i++)
        for (ptrdiff_t b = 0; b < width; b += 8) __builtin_prefetch(table + rows[i] * width + b, 0, 2);
    for (ptrdiff_t b = 0, vectors; b < width; b += vectors * LANES) {
        vectors = (width - b) / LANES;
        vectors = vectors == 4 || vectors == 2 ? 2 : vectors > MIX_VECTORS ? MIX_VECTORS : vectors;
        for (ptrdiff_t k = 0; k < height; k += MIX_ROWS) {
#define MIX_BLOCK(v) mix_block(v, shares + k * stride, stride, table + b, width, rows, count, out + k * width + b)
            if (vectors == 1) MIX_BLOCK(1);
            else if (vectors == 2) MIX_BLOCK(2);
            else MIX_BLOCK(MIX_VECTORS);
        }
    }
}

/* Row nodes[i] of `out` gains the table's row rows[i]. */
static void scatter_rows(const double *table, ptrdiff_t width, const int32_t *rows, const int32_t *nodes,
                         ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; i < count; i++) {
        const double *row = table + rows[i] * width, *ahead = table + rows[i + 12 < count ? i + 12 : i] * width;
        double *to = out + nodes[i] * width;
        for (ptrdiff_t b = 0; b < width; b += 8) {
            __builtin_prefetch(ahead + b);
            UNROLLED for (int at = 0; at < 8; at += LANES) store(to + b + at, load(to + b + at) + load(row + b + at));
        }
    }
}

/* One bit for each of 64 bytes that equals the value. */
INLINE uint64_t matching_bytes(const uint8_t *bytes, uint8_t value) {
    const uint64_t low_bits = 0x7F7F7F7F7F7F7F7F;
    uint64_t found = 0, word;
    UNROLLED for (int k = 0; k < 8; k++) {
        memcpy(&word, bytes + 8 * k, 8);
        word ^= UINT64_C(0x0101010101010101) * value;
        word = ~(((word & low_bits) + low_bits) | word | low_bits); /* the top bit of each zero byte */
        found |= (word * 0x0002040810204081) >> 56 << 8 * k;
    }
    return found;
}

INLINE void sum_marked_rows(int vectors, const uint64_t *marks, ptrdiff_t words, const double *table,
                            ptrdiff_t width, double *out) {
    Vector sums[4] = {{0}};
    for (ptrdiff_t word = 0; word < words; word++, table += 64 * width)
        for (uint64_t left = marks[word]; left; left &= left - 1)
            UNROLLED for (int v = 0; v < vectors; v++) sums[v] += load(table + __builtin_ctzll(left) * width + v * LANES);
    UNROLLED for (int v = 0; v < vectors; v++) store(out + v * LANES, load(out + v * LANES) + sums[v]);
}

/* Counts the bytes that equal the value, of at most BYTE_ROWS, and adds their rows of the table to
 * `out` unless that is NULL. */
static ptrdiff_t sum_matching_rows(const uint8_t *bytes, ptrdiff_t count, uint8_t value,
                                   const double *table, ptrdiff_t width, double *out) {
    uint64_t marks[BYTE_ROWS / 64];
    ptrdiff_t words = (count + 63) / 64, found = 0;
    for (ptrdiff_t word = 0; word < words; word++) {
        marks[word] = matching_bytes(bytes + 64 * word, value);
        if (64 * word + 64 > count) marks[word] &= ((uint64_t)1 << count % 64) - 1;
        found += __builtin_popcountll(marks[word]);
    }
    for (ptrdiff_t b = 0; out && b < width; b += 4 * LANES) {
#define SUM_MARKED(vectors) sum_marked_rows(vectors, marks, words, table + b, width, out + b)
        if (width - b == LANES) SUM_MARKED(1);
        else if (width - b == 2 * LANES) SUM_MARKED(2);
        else if (width - b == 3 * LANES) SUM_MARKED(3);
        else SUM_MARKED(4);
    }
    return found;
}

/* Eight neighbouring columns of `count` rows of bytes, a multiple of 8, go BYTE_ROWS apart. */
static void transpose_bytes(const char *data, ptrdiff_t stride, ptrdiff_t count, uint8_t *out) {
    static const uint64_t masks[3] = {0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF};
    for (ptrdiff_t i = 0; i < count; i += 8) {
        uint64_t words[8];
        UNROLLED for (int k = 0; k < 8; k++) memcpy(words + k, data + (i + k) * stride, 8);
        UNROLLED for (int round = 0; round < 3; round++)
            UNROLLED for (int k = 0; k < 8; k++) if (!(k >> round & 1)) {
                uint64_t change = ((words[k] >> (8 << round)) ^ words[k + (1 << round)]) & masks[round];
                words[k] ^= change << (8 << round), words[k + (1 << round)] ^= change;
            }
        UNROLLED for (int k = 0; k < 8; k++) memcpy(out + k * BYTE_ROWS + i, words + k, 8);
    }
}

/* matrix[k][l] = -(places[k] - places[l])^2 / 2. */
static void node_metric(const double *places, ptrdiff_t size, double *matrix) {
    for (ptrdiff_t k = 0; k < size; k++)
        for (ptrdiff_t l = 0; l < size; l += LANES) {
            Vector difference = load(places + l) - places[k];
            store(matrix + k * size + l, difference * difference * -0.5);
        }
}

/* The weights of node l's rows as partners of a row at each node: no row is its own partner. */
INLINE Vector partners_at(const double *weights, ptrdiff_t l, ptrdiff_t first) {
    return weights[l] - keep((Mask)(counting_from(first) == (double)l), splat(1));
}

/* Each node's row sum, in a symmetric matrix. Returns the largest entry's size. */
static double node_row_sums(const double *matrix, ptrdiff_t size, const double *weights, double *out) {
    Vector top = {0};
    for (ptrdiff_t k = 0; k < size; k += LANES) {
        Vector sums[2] = {{0}};
        for (ptrdiff_t l = 0; l < size; l += 2)
            UNROLLED for (int c = 0; c < 2; c++) {
                Vector value = load(matrix + (l + c) * size + k);
                sums[c] += value * partners_at(weights, l + c, k);
                top = maximum(absolute(value), top);
            }
        store(out + k, sums[0] + sums[1]);
    }
    return lane_maximum(top);
}

/* matrix = gain * matrix + shift[k] + shift[l]. */
static void shift_nodes(double *matrix, ptrdiff_t size, double gain, const double *shift) {
    for (ptrdiff_t k = 0; k < size; k++)
        for (ptrdiff_t l = 0; l < size; l += LANES)
            store(matrix + k * size + l, gain * load(matrix + k * size + l) + (load(shift + l) + shift[k]));
}

/* out = matrix with column l times weights[l]. */
static void weigh_columns(const double *matrix, ptrdiff_t size, const double *weights, double *out) {
    for (ptrdiff_t k = 0; k < size; k++)
        for (ptrdiff_t l = 0; l < size; l += LANES)
            store(out + k * size + l, load(matrix + k * size + l) * load(weights + l));
}

INLINE void node_powers_for(int count, const double *matrix, const double *square, ptrdiff_t size,
                            const double *const vectors[4], double *out) {
    const double *weights = vectors[0], *diagonal = vectors[1], *a = vectors[2], *b = vectors[3];
    for (ptrdiff_t k = 0; k < size; k += LANES) {
        Vector sums[NODE_SUMS] = {{0}};
        for (ptrdiff_t l = 0; l < size; l++) {
            const Vector value = load(matrix + l * size + k), partners = partners_at(weights, l, k);
            /* A A between two rows: no path stays on either of them. */
            const Vector path = load(square + l * size + k) - value * (load(diagonal + k) + diagonal[l]);
            const Vector once = partners * value, twice = once * value;
            sums[NODE_SQUARES] += twice;
            sums[NODE_CUBES] += twice * value;
            sums[NODE_TRIPLES] += once * path;
            sums[NODE_A_IMAGE] += once * a[l];
            sums[NODE_B_IMAGE] += once * b[l];
            if (count == NODE_SUMS) {
                sums[NODE_FOURTHS] += twice * value * value;
                sums[NODE_PATHS] += twice * path;
                sums[NODE_CYCLES] += partners * path * path;
                sums[NODE_A_SQUARES] += twice * a[l];
                sums[NODE_B_SQUARES] += twice * b[l];
            }
        }
        UNROLLED for (int s = 0; s < count; s++) store(out + s * size + k, sums[s]);
    }
}

/* For a row at each node, the NODE_ sums over its partners, `size` apart. The vectors are the
 * weights, the matrix's diagonal, a1 and a2. `square` is the weighted product of the matrix with
 * itself. The sums from NODE_FOURTHS on are left out unless `fourth` is set. */
static void node_powers(const double *matrix, const double *square, ptrdiff_t size,
                        const double *const vectors[4], int fourth, double *out) {
    if (fourth) node_powers_for(NODE_SUMS, matrix, square, size, vectors, out);
    else node_powers_for(NODE_FOURTHS, matrix, square, size, vectors, out);
}

/* The sum of weights * a * b, or of weights * a if b is NULL. */
static double weighted_sum(const double *weights, const double *a, const double *b, ptrdiff_t size) {
    Vector sum = {0};
    for (ptrdiff_t k = 0; k < size; k += LANES) sum += load(weights + k) * (b ? load(a + k) * load(b + k) : load(a + k));
    return lane_sum(sum);
}
