# Written by tools/derive_fourth_moment.py, which explains it. Do not edit.

cdef enum:
    MONOMIALS = 40
    MOMENT_ROWS = 83
    MOST_BLOCKS = 8

# Two monomials, and the coefficients of 1 / (n)_1 to 1 / (n)_8 in the weight of their product.
# The same weight goes to the two in the other order.
cdef double MOMENT_TABLE[830]
MOMENT_TABLE[:] = [
    0, 0, 0, 0, 0, 48, 192, 576, 1536, 2304,
    0, 1, 0, 0, 0, 48, 384, 2496, 9216, 13824,
    0, 7, 0, 0, 0, 0, -576, -3840, -12288, -18432,
    0, 19, 0, 0, 0, -96, -576, -2784, -9216, -13824,
    0, 39, 0, 0, 0, 0, 0, 96, 384, 576,
    1, 1, 0, 8, 112, 832, 4416, 18624, 55296, 82944,
    1, 7, 0, 0, 0, -288, -3840, -22656, -73728, -110592,
    1, 19, 0, 0, -48, -576, -3744, -17760, -55296, -82944,
    1, 39, 0, 0, 0, 24, 192, 864, 2304, 3456,
    2, 2, 0, 0, 48, 144, 288, 384, 0, 0,
    2, 20, 0, 0, 0, -144, -576, -768, 0, 0,
    2, 23, 0, 0, -48, -240, -768, -1152, 0, 0,
    2, 33, 0, 0, 0, 0, 48, 96, 0, 0,
    3, 3, 0, 0, 96, 288, 576, 768, 0, 0,
    3, 21, 0, 0, 0, -288, -1152, -1536, 0, 0,
    3, 24, 0, 0, -96, -480, -1536, -2304, 0, 0,
    3, 36, 0, 0, 0, 0, 96, 192, 0, 0,
    4, 4, 0, 0, 48, 144, 288, 384, 0, 0,
    4, 22, 0, 0, 0, -144, -576, -768, 0, 0,
    4, 25, 0, 0, -48, -240, -768, -1152, 0, 0,
    4, 38, 0, 0, 0, 0, 48, 96, 0, 0,
    5, 5, 0, 0, 96, 576, 2304, 6336, 9216, 0,
    5, 26, 0, 0, -96, -864, -4224, -12672, -18432, 0,
    5, 28, 0, 0, 0, 192, 1728, 6336, 9216, 0,
    6, 6, 0, 0, 96, 576, 2304, 6336, 9216, 0,
    6, 27, 0, 0, -96, -864, -4224, -12672, -18432, 0,
    6, 29, 0, 0, 0, 192, 1728, 6336, 9216, 0,
    7, 7, 0, 0, 96, 1056, 6528, 31104, 98304, 147456,
    7, 19, 0, 0, 0, 192, 3456, 22080, 73728, 110592,
    7, 39, 0, 0, 0, 0, -96, -768, -3072, -4608,
    8, 8, 0, 24, 144, 432, 576, 0, 0, 0,
    9, 9, 0, 24, 96, 192, 192, 0, 0, 0,
    9, 10, 0, 0, 48, 240, 384, 0, 0, 0,
    10, 10, 0, 48, 240, 624, 768, 0, 0, 0,
    11, 11, 0, 48, 240, 624, 768, 0, 0, 0,
    11, 12, 0, 0, 48, 240, 384, 0, 0, 0,
    12, 12, 0, 24, 96, 192, 192, 0, 0, 0,
    13, 13, 0, 24, 144, 432, 576, 0, 0, 0,
    14, 14, 1, 7, 24, 36, 0, 0, 0, 0,
    14, 30, 0, -3, -12, -18, 0, 0, 0, 0,
    15, 15, 4, 28, 96, 144, 0, 0, 0, 0,
    15, 31, 0, -12, -48, -72, 0, 0, 0, 0,
    16, 16, 6, 42, 144, 216, 0, 0, 0, 0,
    16, 32, 0, -6, -24, -36, 0, 0, 0, 0,
    16, 34, 0, -12, -48, -72, 0, 0, 0, 0,
    17, 17, 4, 28, 96, 144, 0, 0, 0, 0,
    17, 35, 0, -12, -48, -72, 0, 0, 0, 0,
    18, 18, 1, 7, 24, 36, 0, 0, 0, 0,
    18, 37, 0, -3, -12, -18, 0, 0, 0, 0,
    19, 19, 0, 0, 48, 672, 4176, 18480, 55296, 82944,
    19, 39, 0, 0, 0, -48, -288, -1008, -2304, -3456,
    20, 20, 0, 24, 144, 480, 1152, 1536, 0, 0,
    20, 23, 0, 0, 48, 432, 1536, 2304, 0, 0,
    20, 33, 0, 0, 0, -24, -96, -192, 0, 0,
    21, 21, 0, 48, 288, 960, 2304, 3072, 0, 0,
    21, 24, 0, 0, 96, 864, 3072, 4608, 0, 0,
    21, 36, 0, 0, 0, -48, -192, -384, 0, 0,
    22, 22, 0, 24, 144, 480, 1152, 1536, 0, 0,
    22, 25, 0, 0, 48, 432, 1536, 2304, 0, 0,
    22, 38, 0, 0, 0, -24, -96, -192, 0, 0,
    23, 23, 0, 24, 216, 984, 2688, 3456, 0, 0,
    23, 33, 0, 0, -24, -120, -288, -288, 0, 0,
    24, 24, 0, 48, 432, 1968, 5376, 6912, 0, 0,
    24, 36, 0, 0, -48, -240, -576, -576, 0, 0,
    25, 25, 0, 24, 216, 984, 2688, 3456, 0, 0,
    25, 38, 0, 0, -24, -120, -288, -288, 0, 0,
    26, 26, 0, 32, 352, 2144, 8960, 25344, 36864, 0,
    26, 28, 0, 0, 0, -384, -3456, -12672, -18432, 0,
    27, 27, 0, 32, 352, 2144, 8960, 25344, 36864, 0,
    27, 29, 0, 0, 0, -384, -3456, -12672, -18432, 0,
    28, 28, 0, 0, 96, 672, 2496, 6336, 9216, 0,
    29, 29, 0, 0, 96, 672, 2496, 6336, 9216, 0,
    30, 30, 0, 3, 6, 9, 0, 0, 0, 0,
    31, 31, 0, 12, 24, 36, 0, 0, 0, 0,
    32, 32, 0, 6, 12, 6, 0, 0, 0, 0,
    32, 34, 0, 0, 0, 12, 0, 0, 0, 0,
    33, 33, 0, 0, 12, 36, 48, 24, 0, 0,
    34, 34, 0, 12, 24, 24, 0, 0, 0, 0,
    35, 35, 0, 12, 24, 36, 0, 0, 0, 0,
    36, 36, 0, 0, 24, 72, 96, 48, 0, 0,
    37, 37, 0, 3, 6, 9, 0, 0, 0, 0,
    38, 38, 0, 0, 12, 36, 48, 24, 0, 0,
    39, 39, 0, 0, 0, 12, 48, 96, 96, 144,
]


cdef void find_monomials(const Sums* sums, double* out) noexcept nogil:
    out[0] = sums.fourth.cycles
    out[1] = sums.fourth.fourths
    out[2] = sums.fourth.image_products[0]
    out[3] = sums.fourth.image_products[1]
    out[4] = sums.fourth.image_products[2]
    out[5] = sums.fourth.image_squares[0]
    out[6] = sums.fourth.image_squares[1]
    out[7] = sums.fourth.paths
    out[8] = sums.fourth.product_forms[0]
    out[9] = sums.fourth.product_forms[1]
    out[10] = sums.fourth.product_forms[2]
    out[11] = sums.fourth.product_forms[3]
    out[12] = sums.fourth.product_forms[4]
    out[13] = sums.fourth.product_forms[5]
    out[14] = sums.fourth.quadruples[0]
    out[15] = sums.fourth.quadruples[1]
    out[16] = sums.fourth.quadruples[2]
    out[17] = sums.fourth.quadruples[3]
    out[18] = sums.fourth.quadruples[4]
    out[19] = sums.fourth.row_square_squares
    out[20] = sums.fourth.square_forms[0]
    out[21] = sums.fourth.square_forms[1]
    out[22] = sums.fourth.square_forms[2]
    out[23] = sums.fourth.twice_weighted_squares[0]
    out[24] = sums.fourth.twice_weighted_squares[1]
    out[25] = sums.fourth.twice_weighted_squares[2]
    out[26] = sums.fourth.weighted_cubes[0]
    out[27] = sums.fourth.weighted_cubes[1]
    out[28] = sums.fourth.weighted_triples[0]
    out[29] = sums.fourth.weighted_triples[1]
    out[30] = sums.products[0] * sums.products[0]
    out[31] = sums.products[0] * sums.products[1]
    out[32] = sums.products[0] * sums.products[2]
    out[33] = sums.products[0] * sums.squares
    out[34] = sums.products[1] * sums.products[1]
    out[35] = sums.products[1] * sums.products[2]
    out[36] = sums.products[1] * sums.squares
    out[37] = sums.products[2] * sums.products[2]
    out[38] = sums.products[2] * sums.squares
    out[39] = sums.squares * sums.squares
