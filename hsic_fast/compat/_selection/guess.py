"""A rough and very quick guess at which features would add most, so that few need the real test.

Each variable is seen through two functions of its standardised value u: u itself, and the bump
1/(1 + u²). The guess is a sum of squared partial correlations between those of a feature and those
of y, given those of the features that are held fixed. Holding one more fixed extends an
orthonormal basis, so a step costs one product with a thin matrix.
"""

from typing import Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.samples import Sample
from hsic_fast.compat._selection.candidates import Candidates

_MOST_FUNCTIONS = 32  # of one label, or of y
_MOST_ROWS_USED = 0.75  # the basis grows no further than this share of the rows
_MOST_PRODUCTS = 4  # with the features that were held first
_ROUNDING = 1e-11  # a smaller share of a sum of squares is nothing


def _bump(u: Floats) -> Floats:
    bump: Floats = np.square(u)
    bump += 1
    np.reciprocal(bump, out=bump)
    return bump


def _standardised(values: Floats) -> Floats:
    """A missing value becomes the mean."""
    gaps = np.isnan(values)
    u = np.where(gaps, 0.0, values)
    u /= np.maximum(np.maximum(u.max(axis=0), -u.min(axis=0)), 1e-300)  # or squares may overflow
    u -= u.sum(axis=0) / np.maximum(len(u) - gaps.sum(axis=0), 1)
    u[gaps] = 0
    u /= np.maximum(np.sqrt(np.einsum("ij,ij->j", u, u) / len(u)), 1e-150)
    return u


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
    return [
        type(matrix)((each, matrix.indices, matrix.indptr), shape=matrix.shape)
        for each in (entries, _bump(entries + zeros) - _bump(zeros))
    ]


def _functions(sample: Sample, labels: bool = False) -> tuple[Floats, int]:
    """Of y or of covariates: the numbers and large classes, then the bumps; and how many lead."""
    leading, bumps = [], []
    columns = sample.values.reshape(sample.n, -1).T
    for column, is_label in zip(columns, sample.labels_by_column(), strict=True):
        if labels or is_label:
            classes, sizes = np.unique(column, return_counts=True)
            largest = classes[np.argsort(-sizes, kind="stable")[:_MOST_FUNCTIONS]]
            leading.append(1.0 * (column[:, None] == largest))
        else:
            leading.append(_standardised(column[:, None]))
            bumps.append(_bump(leading[-1]))
    return _standardised(np.hstack(leading + bumps)), sum(each.shape[1] for each in leading)


def _extended(basis: Floats, columns: Floats) -> Floats:
    """The orthonormal basis, with what these standardised columns add to it."""
    for column in columns.T:
        for _ in range(2):  # once is not enough for close columns
            column = column - basis @ (basis.T @ column)
        if column @ column > _ROUNDING * len(column):
            basis = np.column_stack([basis, column / np.linalg.norm(column)])
    return basis


class Guess(NamedTuple):
    """Each has one entry a feature."""

    promise: Floats  # of which only the order has a meaning
    linear_evidence: Floats  # the log likelihood ratio of a linear effect
    new_share: Floats  # of the feature's variance


class Guesser:
    def __init__(self, candidates: Candidates, y: Sample, y_is_labels: bool) -> None:
        if candidates.is_sparse:
            self._sides = _sparse_functions(candidates.values)
            squares = [side.power(2).sum(axis=0) for side in self._sides]
        else:
            u = _standardised(candidates.values)
            self._sides = [u, _bump(u)]
            squares = [np.einsum("ij,ij->j", side, side) for side in self._sides]
        n, sums = candidates.n, [side.sum(axis=0) for side in self._sides]
        self._left = np.array(squares) - np.square(sums) / n  # what the basis leaves of each
        self._squares = np.maximum(self._left, _ROUNDING * np.array(squares) + 1e-300)
        self._basis: Floats = np.full((n, 1), n**-0.5)
        self._counted = 1  # the columns of the basis that have come off `_left`
        self._partners: list[Floats] = []
        functions, leading = _functions(y, y_is_labels)
        self._linear, self._curved = (
            each[:, :_MOST_FUNCTIONS] for each in np.hsplit(functions, [leading])
        )

    def hold(self, covariates: Sample) -> None:
        functions = _functions(covariates)[0]
        room = int(_MOST_ROWS_USED * len(functions)) - self._basis.shape[1]
        self._basis = _extended(self._basis, functions[:, : max(room, 0)])
        if len(self._partners) < _MOST_PRODUCTS:
            self._partners.append(np.tanh(functions[:, 0]))

    def guess(self) -> Guess:
        (n, held), first = self._basis.shape, self._counted
        linear = _extended(self._basis, self._linear)
        # A feature may matter only through its product with one that is held.
        products = [_standardised(linear[:, held : held + 1] * p[:, None]) for p in self._partners]
        thin = _extended(linear, np.hstack([self._curved, *products]))[:, first:].T
        self._counted, correlations = held, []
        for side, left, squares in zip(self._sides, self._left, self._squares, strict=True):
            explained, shared = np.split(np.square(thin @ side), [held - first])
            left -= explained.sum(axis=0)
            correlations.append(shared / np.where(left > _ROUNDING * squares, left, np.inf))
        linear_share = correlations[0][: linear.shape[1] - held].sum(axis=0)
        return Guess(
            correlations[0].sum(axis=0) + correlations[1].sum(axis=0),
            -(n - held - 1) / 2 * np.log(np.maximum(1 - linear_share, _ROUNDING)),
            np.maximum(self._left[0] / self._squares[0], 0),
        )
