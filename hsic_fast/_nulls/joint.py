"""The asymptotic nulls of the joint statistic.

Write each variable's feature as its mean plus a deviation, and multiply out their tensor product.
The statistic is the squared length of the average of the terms with two or more deviations. The
sums over those terms are built one variable at a time, counting deviations as 0, 1 or more. No
large terms cancel, as they do in the closed forms.
"""

import math
from collections.abc import Sequence

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._native.built import Built
from hsic_fast._native.calls import Plan

_ONE_MORE = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 1]])  # takes a count to the next


def gamma_moments(variables: Sequence[Built]) -> tuple[float, float]:
    """The mean and standard deviation that dHSIC's gamma null matches."""
    n, d = variables[0].n, len(variables)
    traces, squares = np.eye(3)[0], np.diag([1.0, 0, 0])
    for each in variables:
        traces = each.grand_mean * traces + each.centred_trace / n * _ONE_MORE @ traces
        one_side = _ONE_MORE @ squares
        squares = (
            each.grand_mean**2 * squares
            + np.mean(each.row_mean_deviations**2) * (one_side + one_side.T)
            + (each.centred_norm / n) ** 2 * one_side @ _ONE_MORE.T
        )
    factor = math.perm(n - 2 * d, 2 * d - 2) * n * n / math.perm(n, 2 * d)
    return float(traces[2]), math.sqrt(2 * factor * squares[2, 2])


def interaction_matrix(variables: Sequence[Built], plan: Plan) -> Floats:
    """The Gram matrix of the rows' terms with two or more deviations."""
    n = variables[0].n
    # Inner products of row i's terms with row j's, by their counts. Those with none on one side
    # depend on one row alone, and swapping the sides transposes.
    none = 1.0
    one_none, more_none = np.zeros((2, n, 1))
    one_one, more_one, more_more = np.zeros((3, n, n))
    for each in variables:
        mean, left, both = (
            each.grand_mean,
            each.row_mean_deviations[:, None],
            each.centred_matrix(plan),
        )
        lifted = left * (more_one.T + more_more)
        more_more = (
            mean * more_more
            + lifted
            + lifted.T
            + both * (one_one + more_one + more_one.T + more_more)
        )
        del lifted
        more_one = (
            mean * more_one
            + left * (one_one + more_one)
            + left.T * more_none
            + both * (one_none + more_none)
        )
        one_one = mean * one_one + left * one_none.T + left.T * one_none + both * none
        more_none = mean * more_none + left * (one_none + more_none)
        one_none = mean * one_none + left * none
        none *= mean
    matrix: Floats = more_more
    return matrix
