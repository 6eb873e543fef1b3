"""Gathers blocks of outcomes into a result, and warns once of all that needs saying."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hsic_fast import _core
from hsic_fast._checks import warn
from hsic_fast._failures import constants_message, doubtful_message, listed
from hsic_fast._machine import available_memory, format_bytes
from hsic_fast._many.blocks import FIELD, GRID_FIELDS
from hsic_fast._many.result import ManyResult
from hsic_fast._options import ENGINE_NAMES, METHOD_NAMES, Options
from hsic_fast._types import Array, Floats, Indices


class Collector:
    """`constant` and `incomplete` hold (side, position) of the variables to warn of."""

    def __init__(self, shape: tuple[int, ...], n: int, options: Options) -> None:
        self._shape, self._n, self._options = shape, n, options
        dtypes: dict[str, Any] = dict.fromkeys(GRID_FIELDS, np.float64)
        if options.omit:
            dtypes["n"] = np.int64
        if options.refine_below:
            dtypes |= {"analytic_pvalue": np.float64, "refined": np.bool_, "capped": np.bool_}
        size = math.prod(shape) * sum(np.dtype(dtype).itemsize for dtype in dtypes.values())
        if size > 2**26 and size > 0.8 * available_memory():
            raise MemoryError(
                f"X would give {' × '.join(f'{side:,}' for side in shape)} results, which need "
                f"{format_bytes(size)} of memory, and {format_bytes(available_memory())} is free. "
                "Test a block of columns at a time, as in pairwise(X[:, :1000], X), and keep only "
                "the hits."
            )
        self.arrays: dict[str, Array] = {name: np.zeros(shape, t) for name, t in dtypes.items()}
        self.engine = _core.DENSE
        self.constant: set[tuple[int, int]] = set()
        self.incomplete: set[int] = set()
        self.doubtful = 0

    def store_fields(self, place: Any, fields: Floats) -> None:
        """GRID_FIELDS for tests that used every row and were not refined."""
        for name, values in zip(GRID_FIELDS, fields, strict=True):
            self.arrays[name][place] = values
        if self._options.omit:
            self.arrays["n"][place] = self._n
        if self._options.refine_below:
            self.arrays["analytic_pvalue"][place] = fields[FIELD["pvalue"]]

    def store_outcomes(self, place: Any, outcomes: Floats) -> None:
        flags = outcomes[:, FIELD["flags"]].astype(np.intp)
        marks = {"refined": _core.REFINED, "capped": _core.CAPPED}
        for name, array in self.arrays.items():
            array[place] = flags & marks[name] if name in marks else outcomes[:, FIELD[name]]

    def note(self, outcomes: Floats, x_positions: Indices, y_positions: Indices) -> None:
        flags = outcomes[:, FIELD["flags"]].astype(np.intp)
        self.engine = int(outcomes[:, FIELD["engine"]].max(initial=self.engine))
        self.constant.update((0, k) for k in x_positions[flags & _core.X_CONSTANT > 0].tolist())
        self.constant.update((1, k) for k in y_positions[flags & _core.Y_CONSTANT > 0].tolist())
        self.doubtful += int(np.count_nonzero(flags & _core.DOUBTFUL))
        self.incomplete.update(x_positions[flags & _core.TOO_FEW_ROWS > 0].tolist())

    def finish(self, label: Callable[[int, int], str], **description: Any) -> ManyResult:
        """`label` names the variable at a side and position."""
        messages = []
        if self.constant:
            names = dict.fromkeys(label(*each) for each in sorted(self.constant))
            messages.append(constants_message(list(names)))
        if self.incomplete:
            names_listed = listed([label(0, position) for position in sorted(self.incomplete)])
            messages.append(f"some tests of {names_listed} have too few complete rows: p = 1")
        if self.doubtful:
            subject = f"{self.doubtful:,} of the p-values {'is' if self.doubtful == 1 else 'are'}"
            messages.append(doubtful_message(subject, "refine_below=0.05"))
        if messages:
            warn("; ".join(messages))
        # Arrays that say the same of every test take no memory.
        defaults = {
            "n": np.broadcast_to(np.int64(self._n), self._shape),
            "refined": np.broadcast_to(False, self._shape),
            "capped": np.broadcast_to(False, self._shape),
            "analytic_pvalue": self.arrays["pvalue"],
        }
        fields: dict[str, Any] = defaults | self.arrays | description
        return ManyResult(
            method=METHOD_NAMES[self._options.method],
            engine=ENGINE_NAMES[self.engine],
            refine_below=self._options.refine_below or None,
            **fields,
        )
