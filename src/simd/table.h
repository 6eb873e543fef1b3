/* Compiles every micro-kernel for the including file's instruction set, as the table TABLE. */
#include "kernels.h"

#include "vector.h"

#include "exponential.h"
#include "rows.h"
#include "products.h"
#include "tiles.h"
#include "triple.h"
#include "cholesky.h"
#include "gather.h"

const Kernels TABLE = {
    .name = TABLE_NAME,
    .load_rows = load_rows,
    .standardise = standardise,
    .square_norms = square_norms,
    .add_scaled = add_scaled,
    .total = total,
    .largest = largest,
    .sift = sift,
    .pair_tile = pair_tile,
    .dots = dots,
    .dot = dot,
    .multiply = multiply,
    .transform = transform,
    .map = map,
    .shift_tile = shift_tile,
    .centre = centre,
    .narrow = narrow,
    .triple_strip = triple_strip,
    .point_column = point_column,
    .eliminate = eliminate,
    .row_products = row_products,
    .factor_row_sums = factor_row_sums,
    .gather = gather,
    .gathered_dot = gathered_dot,
    .draw_panel = draw_panel,
    .drawn_row_sums = drawn_row_sums,
    .drawn_products = drawn_products,
};
