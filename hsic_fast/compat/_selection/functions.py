"""The two functions through which the quick regressions see each variable.

With u its standardised value, they are u itself, held within ±3 so that no outlier decides a
choice, and the bump 1/(1 + u²).
"""

from typing import Any

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.samples import Sample
from hsic_fast.compat._selection.candidates import Candidates

MOST_FUNCTIONS = 32  # of one label, or of y
ROUNDING = 1e-11  # a smaller share of a sum of squares is nothing
_FURTHEST = 3


def _bump(u: Floats) -> Floats:
    bump: Floats = np.square(u)
    bump += 1
    np.reciprocal(bump, out=bump)
    return bump


def standardised(values: Floats) -> Floats:
    """A missing value becomes the mean."""
    gaps = np.isnan(values)
    u = np.where(gaps, 0.0, values)
    u /= np.maximum(np.maximum(u.max(axis=0), -u.min(axis=0)), 1e-300)  # or squares may overflow
    u -= u.sum(axis=0) / np.maximum(len(u) - gaps.sum(axis=0), 1)
    u[gaps] = 0
    u /= np.maximum(np.sqrt(np.einsum("ij,ij->j", u, u) / len(u)), 1e-150)
    return u


def _clipped(u: Floats, out: Floats | None = None) -> Floats:
    return np.clip(u, -_FURTHEST, _FURTHEST, out=out)


def _line_and_bump(values: Floats) -> list[Floats]:
    u = standardised(values)
    bump = _bump(u)
    return [_clipped(u, out=u), bump]


def _sparse_functions(matrix: Any) -> list[Any]:
    """Each less its value at zero, which keeps the zeros and changes no correlation."""
    n, width = matrix.shape
    owners = np.repeat(np.arange(width), np.diff(matrix.indptr))
    gaps, entries = np.isnan(matrix.data), np.nan_to_num(matrix.data)
    entries /= np.maximum(np.bincount(owners, np.abs(entries), width), 1e-300)[owners]
    means = np.bincount(owners, entries, width) / (n - np.bincount(owners, gaps, width)).clip(1)
    entries[gaps] = means[owners[gaps]]
    spreads = np.sqrt(np.maximum(np.bincount(owners, entries**2, width) / n - means**2, 1e-300))
    entries, zeros = entries / spreads[owners], (-means / spreads)[owners]
    shifted = [function(entries + zeros) - function(zeros) for function in (_clipped, _bump)]
    return [type(matrix)((each, matrix.indices, matrix.indptr), (n, width)) for each in shifted]


def functions_of(sample: Sample, labels: bool = False) -> tuple[Floats, int]:
    """Of y or of covariates: the numbers and large classes, then the bumps; and how many lead."""
    leading, bumps = [], []
    columns = sample.values.reshape(sample.n, -1).T
    for column, is_label in zip(columns, sample.labels_by_column(), strict=True):
        if labels or is_label:
            classes, sizes = np.unique(column, return_counts=True)
            largest = classes[np.argsort(-sizes, kind="stable")[:MOST_FUNCTIONS]]
            leading.append(1.0 * (column[:, None] == largest))
        else:
            line, bump = _line_and_bump(column[:, None])
            leading.append(line)
            bumps.append(bump)
    return standardised(np.hstack(leading + bumps)), sum(each.shape[1] for each in leading)


class Sides:
    """Both functions of every feature, as two matrices that are dense or sparse."""

    def __init__(self, candidates: Candidates) -> None:
        if candidates.is_sparse:
            self.matrices = _sparse_functions(candidates.values)
            squares = [side.power(2).sum(axis=0) for side in self.matrices]
        else:
            self.matrices = _line_and_bump(candidates.values)
            squares = [np.einsum("ij,ij->j", side, side) for side in self.matrices]
        self.n, sums = candidates.n, [side.sum(axis=0) for side in self.matrices]
        self.scatter = np.array(squares) - np.square(sums) / self.n  # about the means
        self.floor = ROUNDING * np.maximum(self.scatter, ROUNDING * np.array(squares) + 1e-280)

    def squared_products(self, columns: Floats) -> Floats:
        """By function, column and feature. The columns must be centred."""
        return np.square([columns.T @ side for side in self.matrices])
