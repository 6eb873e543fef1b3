"""The core's sums for the standard error of HSIC and the power of its test.

They come in standard units, in which each variable's unbiased HSIC with itself is 1. HSIC is then
the correlation, and nothing overflows or underflows, whatever the kernels' own values.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.samples import Sample
from hsic_fast._native import _core
from hsic_fast._native.built import padded
from hsic_fast._native.calls import Variables
from hsic_fast._native.failures import explained
from hsic_fast._native.options import Options


class Moments(NamedTuple):
    """One variable's means over rows, pairs or triples, with a for the centred diagonal."""

    size: float  # a standard unit is size * 2**unit in the kernel's own values
    unit: int
    truncated: bool
    triple: float  # A_ij A_jk A_ki
    cube: float  # A_ij³
    weighted_square: float  # a_i A_ij²
    form: float  # a_i A_ij a_j
    diagonal_square: float
    diagonal_cube: float


class RowProducts(NamedTuple):
    """Each row's share of the estimates. xy, xx and yy are means over its partners."""

    n: int
    correlation: float  # the mean of xy
    xy: Floats  # A_ij B_ij
    xx: Floats
    yy: Floats
    diagonal: Floats  # a_i b_i, which T_n holds beside HSIC
    mean_square: float  # of A_ij B_ij
    null_skewness: float  # of the unbiased estimate, over all permutations
    lumpy: bool

    def influence(self, shares: Floats) -> Floats:
        """n - 1 times the fall in the estimate with these shares, when each row is left out."""
        deviations: Floats = shares - shares.mean()
        return 2 * (self.n - 2) / (self.n - 4) * deviations


def _standard_unit(variables: Variables, index: int) -> float:
    n = variables.n
    return math.sqrt(_core.centred_sums(variables, index)["squares"] / (n * (n - 3)))


def is_flat(variables: Variables, index: int) -> bool:
    """Whether its HSIC with any variable is zero."""
    return _standard_unit(variables, index) == 0


def moments(variables: Variables, index: int) -> Moments:
    n, sums = variables.n, _core.centred_sums(variables, index)
    root = _standard_unit(variables, index)
    size, exponent = math.frexp(sums["spread"] * root)
    per_pair = 1 / (n * (n - 1) * root**3)
    return Moments(
        size,
        exponent + sums["unit"],
        sums["truncated"],
        sums["triple"] * per_pair / (n - 2),
        sums["cubes"] * per_pair,
        sums["weighted_squares"] * per_pair,
        sums["form"] * per_pair,
        sums["diagonal_squares"] / (n * root**2),
        sums["diagonal_cubes"] / (n * root**3),
    )


def row_products(pair: Variables, samples: Sequence[Sample], options: Options) -> RowProducts:
    n = pair.n
    rows = np.zeros((4, padded(n)))
    mean_square, third, lumpy = explained(
        [samples], options, _core.row_products, pair, options.plan(n), rows
    )
    x_root, y_root = _standard_unit(pair, 0), _standard_unit(pair, 1)
    both = x_root * y_root
    rows /= np.array([[both * (n - 3)], [x_root**2 * (n - 3)], [y_root**2 * (n - 3)], [both]])
    xy, xx, yy, diagonal = rows[:, :n]
    skewness = third / both**3 / (2 * n * (n - 3)) ** 1.5
    return RowProducts(
        n, float(xy.mean()), xy, xx, yy, diagonal, mean_square / both**2, skewness, lumpy
    )


def bandwidth_influence(variable: Variables, sample: Sample, options: Options) -> Floats:
    """Each row's influence on log σ: zeros, unless a rule chose σ."""
    influence = np.empty(padded(variable.n))
    explained(
        [[sample]],
        options,
        _core.bandwidth_influence,
        variable,
        0,
        options.plan(variable.n),
        influence,
    )
    return influence[: variable.n]
