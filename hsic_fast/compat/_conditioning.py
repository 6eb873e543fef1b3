"""What the backends for causal discovery share."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

import hsic_fast as hf
from hsic_fast._inputs.arrays import to_array
from hsic_fast._inputs.samples import Sample, array_sample, join_columns
from hsic_fast._variables.operands import Prepared, read_operand

_MOST_BYTES = 2**28
_BYTES_A_ROW = 2400  # the most that a few covariates' functions take
_FOR_EVERY_TEST = ("nan_policy", "n_threads", "clusters", "time", "coordinates")


class Columns:
    """One variable from columns that have been read already."""

    def __init__(self, columns: list[Sample]) -> None:
        self._columns = columns

    def _sample(self, name: str) -> Sample:
        first, *others = self._columns
        return join_columns(self._columns, name) if others else first.renamed(name)


def typed_columns(data: Any, labels: Iterable[int] = ()) -> list[Sample]:
    """An array's columns, each of its own kind even if the array holds objects."""
    table = to_array(data, "data").reshape(len(data), -1)
    positions = range(table.shape[1])
    listed = list(labels) if isinstance(labels, Iterable) else [None]
    if any(type(k) in (bool, np.bool_) or k not in positions for k in listed):
        raise ValueError(f"labels must list positions under {len(positions)}, not {labels!r}")
    columns = [array_sample(table[:, k].copy(), f"column {k}", 0, k in listed) for k in positions]
    # Codes are quicker to join than the values behind them.
    return [replace(each.dense(), original=None) for each in columns]


class Tests:
    """Runs a search's tests, and keeps the work on its latest conditioning sets.

    The options are those of `hsic_test`. Most apply only where nothing is held fixed. There the
    kernel is by default the adaptive one, which like the conditional test ignores units.
    """

    def __init__(self, **options: Any) -> None:
        self._options: dict[str, Any] = {"kernel": "adaptive"} | options
        self._shared = {name: options[name] for name in _FOR_EVERY_TEST if name in options}
        self._recent: dict[Hashable, Prepared] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}

    def run(self, x: Any, y: Any, key: Hashable, read_z: Callable[[], Any]) -> hf.HSICResult:
        """`key` names the conditioning set, and is empty if that is."""
        if not key:
            return hf.hsic_test(x, y, **self._options)
        z = self._recent.pop(key, None)
        if z is None:
            z = Prepared(read_operand(read_z(), "given", hf.Gaussian()))
        for oldest in list(self._recent)[: -(_MOST_BYTES // (_BYTES_A_ROW * len(z)) or 1)]:
            self._recent.pop(oldest, None)
        self._recent[key] = z
        return hf.hsic_test(x, y, given=z, **self._shared)
