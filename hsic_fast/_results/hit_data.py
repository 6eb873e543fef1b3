"""Reads the columns behind some of a result's tests, from data that the user passes again."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Flags, Floats, Indices
from hsic_fast._inputs.indexes import check_same_index
from hsic_fast._inputs.samples import Sample, read_sample
from hsic_fast._native.failures import check_not_infinite
from hsic_fast._results.hits import sides_of
from hsic_fast._variables.kernels import Gaussian
from hsic_fast._variables.operands import check_rows
from hsic_fast._variables.tables import Table, read_columns

_COLUMNS_KEPT = 64


class Values(NamedTuple):
    """One column. With `classes`, its values are positions among those."""

    values: Floats
    classes: Sequence[Any] | None

    def take(self, rows: Flags) -> "Values":
        """Less any classes that these rows lack."""
        if self.classes is None:
            return Values(self.values[rows], None)
        present, codes = np.unique(self.values[rows], return_inverse=True)
        return Values(codes.astype(np.float64), [self.classes[int(k)] for k in present])


def _values(sample: Sample, kernel: str) -> Values:
    if sample.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"{sample.name} has several columns, and only a single column has a direction or a "
            "plot against another: screen its columns one at a time"
        )
    check_not_infinite(sample)
    if kernel != "discrete" and not (sample := sample.using_order()).has_labels:
        return Values(sample.values.ravel(), None)
    codes = sample.exact_codes().ravel()
    _, firsts, positions = np.unique(codes, return_index=True, return_inverse=True)
    labels = (sample.values if sample.original is None else sample.original).ravel()
    return Values(np.where(np.isnan(codes), np.nan, positions), labels[firsts].tolist())


def _table(data: Any, name: str, names: Sequence[Any]) -> Table:
    table = read_columns(data, name, Gaussian())
    if table.names != names:
        raise ValueError(
            f"{name} must have the columns that were tested, with the same names in the same "
            "order, and each must have been tested alone and not in a group"
        )
    return table


def _reader(table: Table, kernels: Sequence[str]) -> Callable[[int], Values]:
    @functools.lru_cache(_COLUMNS_KEPT)
    def read(k: int) -> Values:
        return _values(table.read(k, k + 1)[0].sample.member(0), kernels[k])

    return read


def read_hits(
    result: Any, entries: Indices, X: Any, y: Any, given: Sample | None = None
) -> Iterator[tuple[int, Values, Values, Flags]]:
    """Each test's place in `entries`, its two columns on its complete rows, and those rows."""
    if result.other_names is None and len(result.kernel[1]) > 1:
        raise ValueError("directions and plots of hits are for screen and pairwise, not for batch")
    if y is None and not result.symmetric:
        raise ValueError("y is required: pass the outcome, or the Y, that was tested")
    xs = _table(X, "X", result.names)
    ys: Table | Sample
    if result.other_names is None:
        ys = read_sample(y, "y")
        read_y = [_values(ys, result.kernel[1][0])].__getitem__
    else:
        ys = xs if y is None else _table(y, "Y", result.other_names)
        read_y = _reader(ys, result.kernel[1])  # type: ignore[assignment]
    sides: list[Table | Sample] = [xs, ys, *([given] if given else [])]
    check_rows([(each.name, each.n) for each in sides], 4)
    check_same_index([(each.name, each.index) for each in sides])

    read_x, (x_places, *others) = _reader(xs, result.kernel[0]), sides_of(result, entries).values()
    y_places = others[0][1] if others else np.zeros_like(entries)
    known = given.complete_rows() if given else True
    for k in np.argsort(x_places[1], kind="stable").tolist():  # sparse columns are read in slabs
        first, second = read_x(int(x_places[1][k])), read_y(int(y_places[k]))
        rows = ~np.isnan(first.values) & ~np.isnan(second.values) & known
        if (count := rows.sum()) < (tested := result.n.flat[entries[k]]):
            raise ValueError(
                f"X and y must be the data that were tested, but they have {count:,} complete "
                f"rows where a test had {tested:,}"
            )
        yield k, first.take(rows), second.take(rows), rows
