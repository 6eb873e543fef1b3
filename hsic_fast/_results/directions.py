"""Which way a dependence goes, which HSIC itself does not say."""

import math
from typing import Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Array, Floats, Indices
from hsic_fast._inputs.samples import Sample
from hsic_fast._native.options import Options
from hsic_fast._results.hit_data import Values, read_hits
from hsic_fast._variables.covariates import read_given

_ROUNDING = 1e-18  # a smaller share of a sum of squares is nothing


class Direction(NamedTuple):
    """It has one of the two, or neither if a column does not vary."""

    rank_correlation: float = math.nan
    highest: Any = None  # a class, or a pair of them

    @property
    def classes_in_words(self) -> str | None:
        if isinstance(self.highest, tuple):
            return " with ".join(map(str, self.highest))
        return None if self.highest is None else str(self.highest)

    def __str__(self) -> str:
        if self.highest is not None:
            return f"{'highest in ' * (not isinstance(self.highest, tuple))}{self.classes_in_words}"
        if math.isnan(self.rank_correlation):
            return "none"
        return f"rank correlation {self.rank_correlation:+.2f}"


def _ranks(values: Floats) -> Floats:
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[positions], np.float64)


class _Regression:
    """On a constant, and on any covariates: the ranks of numbers, and the indicators of labels."""

    def __init__(self, n: int, given: Sample | None) -> None:
        columns: list[Array] = [np.ones((n, 1))]
        if given is not None:
            covariates = given.values.reshape(n, -1).T
            for each, is_label in zip(covariates, given.labels_by_column(), strict=True):
                each = each[:, None]
                columns.append(each == np.unique(each) if is_label else _ranks(each[:, 0])[:, None])
        design = np.hstack(columns)
        left, sizes, _ = np.linalg.svd(design / np.linalg.norm(design, axis=0), full_matrices=False)
        self.basis = left[:, sizes**2 > _ROUNDING * sizes[0] ** 2]

    def residual(self, values: Floats) -> Floats | None:
        """At unit length, or None if nothing is left."""
        values = values - np.median(values)
        values /= np.abs(values).max() or 1
        left = values - self.basis @ (self.basis.T @ values)
        return left / np.linalg.norm(left) if left @ left > _ROUNDING * len(left) else None

    def of_classes(self, codes: Indices) -> tuple[Array, Array]:
        """The coefficients of each class's indicator, and the length of its residual."""
        fits = np.array([np.bincount(codes, column) for column in self.basis.T])
        left = np.bincount(codes) - np.square(fits).sum(axis=0)
        return fits, np.where(left > 1e-9, np.sqrt(np.abs(left)), np.inf)


def _direction(x: Values, y: Values, regression: _Regression) -> Direction:
    if x.classes is not None and y.classes is not None:
        a, b = x.values.astype(np.intp), y.values.astype(np.intp)
        (a_fits, a_lengths), (b_fits, b_lengths) = map(regression.of_classes, (a, b))
        (i, j), counts = np.unique([a, b], axis=1, return_counts=True)
        excess = counts - np.einsum("ki,ki->i", a_fits[:, i], b_fits[:, j])
        # Of two pairs that mirror each other, as in a table of two by two, the later is named.
        correlations = (excess / (a_lengths[i] * b_lengths[j])).round(9)
        best = len(counts) - 1 - int(correlations[::-1].argmax())
        pair = x.classes[i[best]], y.classes[j[best]]
        return Direction(highest=pair if correlations[best] > 0 else None)
    labels, numbers = (x, y) if y.classes is None else (y, x)
    if labels.classes is None:
        first, second = (regression.residual(_ranks(each.values)) for each in (x, y))
        return Direction() if first is None or second is None else Direction(float(first @ second))
    codes, left = labels.values.astype(np.intp), regression.residual(numbers.values)
    if left is None or len(labels.classes) < 2:
        return Direction()
    return Direction(
        highest=labels.classes[int(np.argmax(np.bincount(codes, left) / np.bincount(codes)))]
    )


def find_directions(result: Any, entries: Indices, X: Any, y: Any, given: Any) -> list[Direction]:
    design = read_given(given, Options(omit=True))
    if result.n_given and design is None:
        raise ValueError(
            "given is required, because the tests held covariates fixed, and without them a "
            "direction can be the reverse: pass the same given= again"
        )
    covariates = design.sample if design else None
    found, fitted_on = [Direction()] * len(entries), None
    for k, first, second, rows in read_hits(result, entries, X, y, covariates):
        if not rows.any():
            continue
        if fitted_on is None or not np.array_equal(rows, fitted_on):
            fitted_on = rows
            regression = _Regression(int(rows.sum()), covariates.take(rows) if covariates else None)
        found[k] = _direction(first, second, regression)
    return found
