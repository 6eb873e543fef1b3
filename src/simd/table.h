/* Compiles every micro-kernel for the including file's instruction set, as the table TABLE. */
#include "kernels.h"

#include "vector.h"

#include "exponential.h"
#include "rows.h"
#include "columns.h"
#include "nodes.h"
#include "products.h"
#include "tiles.h"
#include "triple.h"
#include "square.h"
#include "cholesky.h"
#include "gather.h"
#include "draws.h"
#include "pairings.h"
#include "sieve.h"
#include "lanes.h"
#include "regression.h"
#include "dependent.h"

#define ENTRY(name) .name = name

const Kernels TABLE = {
    .name = TABLE_NAME, .lanes = LANES,
    ENTRY(load_rows), ENTRY(standardise), ENTRY(square_norms), ENTRY(add_scaled), ENTRY(total),
    ENTRY(largest), ENTRY(sift), ENTRY(count_equal), ENTRY(load_column), ENTRY(sum_offsets),
    ENTRY(count_steps), ENTRY(lagrange_basis), ENTRY(chebyshev_basis), ENTRY(mix_rows),
    ENTRY(scatter_rows), ENTRY(sum_matching_rows), ENTRY(transpose_bytes), ENTRY(node_metric),
    ENTRY(node_row_sums), ENTRY(shift_nodes), ENTRY(weigh_columns), ENTRY(node_powers),
    ENTRY(weighted_sum), ENTRY(count_smaller), ENTRY(column_scatter), ENTRY(cosine_series),
    ENTRY(cosine_moments), ENTRY(series_rows), ENTRY(lane_medians), ENTRY(rank_lanes),
    ENTRY(pair_tile), ENTRY(dots), ENTRY(dot), ENTRY(multiply), ENTRY(transform), ENTRY(map),
    ENTRY(shift_tile), ENTRY(centre), ENTRY(narrow), ENTRY(triple_strip), ENTRY(entry_sums),
    ENTRY(square_sums), ENTRY(square_strip), ENTRY(widen_tile), ENTRY(point_column),
    ENTRY(eliminate), ENTRY(row_products), ENTRY(factor_row_sums), ENTRY(gather),
    ENTRY(gathered_dot), ENTRY(draw_panel), ENTRY(drawn_row_sums), ENTRY(drawn_pair),
    ENTRY(drawn_products), ENTRY(class_sums), ENTRY(add_feature_products), ENTRY(rank_one_gain),
    ENTRY(add_rank_one), ENTRY(gathered_gain), ENTRY(direction_squares), ENTRY(load_lanes),
    ENTRY(centre_lanes), ENTRY(lane_dots), ENTRY(combine_columns), ENTRY(set_product),
    ENTRY(add_soft_step), ENTRY(periodogram), ENTRY(lattice_step), ENTRY(krige),
    ENTRY(kriging_squares), ENTRY(unit_products), ENTRY(unit_moments),
    ENTRY(transpose_rows), ENTRY(tilt_logits), ENTRY(draw_counts), ENTRY(round_to_halves),
    ENTRY(bound_pairs),
};
