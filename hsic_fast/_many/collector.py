"""Gathers blocks of outcomes into a result, and warns once of all that needs saying."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hsic_fast._base.checks import warn_once
from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._base.types import Array, Floats, Indices
from hsic_fast._many.blocks import GRID_FIELDS
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import (
    ADAPTIVE_OUTCOME,
    CAPPED,
    COARSE,
    LUMPY,
    REFINED,
    TOO_FEW_ROWS,
    VARIABLE_MESSAGES,
    coarse_message,
    listed,
)
from hsic_fast._native.tables import DENSE, ENGINE_NAMES
from hsic_fast._results.many import ManyResult
from hsic_fast._results.parts import parts_of_many

_MARKS = {"refined": REFINED, "capped": CAPPED, "lumpy": LUMPY}
_LEVEL = 0.05


class Collector:
    def __init__(self, shape: tuple[int, ...], n: int, options: Options) -> None:
        self._shape, self._n, self._options = shape, n, options
        dtypes: dict[str, Any] = dict.fromkeys(GRID_FIELDS, np.float64)
        if options.omit:
            dtypes["n"] = np.int64
        if options.refine_below:
            dtypes |= {"analytic_pvalue": np.float64, "refined": np.bool_, "capped": np.bool_}
        if options.relative_error:
            dtypes |= {"pvalue_error": np.float64, "capped": np.bool_}
        if options.adaptive:
            dtypes["part_log_pvalues"] = ADAPTIVE_OUTCOME["part_log_pvalues"]
        size = math.prod(shape) * sum(np.dtype(dtype).itemsize for dtype in dtypes.values())
        size *= 1 + options.adaptive  # for the parts' p-values, beside their logarithms
        if size > 2**26 and size > 0.8 * available_memory():
            raise MemoryError(
                f"X would give {' × '.join(f'{side:,}' for side in shape)} results, which need "
                f"{format_bytes(size)} of memory, and {format_bytes(available_memory())} is free. "
                "Test a block of columns at a time, as in pairwise(X[:, :1000], X), and keep only "
                "the hits."
            )
        self.arrays: dict[str, Array] = {name: np.zeros(shape, t) for name, t in dtypes.items()}
        self.engine = DENSE
        # The side and position of each variable to warn of.
        self._flagged: dict[Any, set[tuple[int, int]]] = {key: set() for key in VARIABLE_MESSAGES}
        self.incomplete: set[int] = set()
        self._coarse = 0

    def store_fields(self, place: Any, fields: Floats) -> None:
        """GRID_FIELDS for tests that used every row and were not refined."""
        for name, values in zip(GRID_FIELDS, fields, strict=True):
            self.arrays[name][place] = values
        if self._options.omit:
            self.arrays["n"][place] = self._n
        if "analytic_pvalue" in self.arrays:
            self.arrays["analytic_pvalue"][place] = fields[GRID_FIELDS.index("pvalue")]

    def _make_room_for_lumps(self) -> None:
        """Most calls have no lumpy test, and never hold these arrays."""
        for name, dtype in (("lumpy", bool), ("capped", bool), ("pvalue_error", float)):
            if name not in self.arrays:
                self.arrays[name] = np.zeros(self._shape, dtype)
        if "analytic_pvalue" not in self.arrays:
            self.arrays["analytic_pvalue"] = self.arrays["pvalue"].copy()

    def store_outcomes(self, place: Any, outcomes: Array) -> None:
        if "lumpy" not in self.arrays and (outcomes["flags"] & LUMPY).any():
            self._make_room_for_lumps()
        for name, array in self.arrays.items():
            array[place] = outcomes["flags"] & _MARKS[name] if name in _MARKS else outcomes[name]

    def note_variables(self, flags: tuple[int, int], side: int, positions: Indices) -> None:
        self._flagged[flags].update((side, k) for k in positions.tolist())

    def note(self, outcomes: Array, x_positions: Indices, y_positions: Indices) -> None:
        found = outcomes["flags"]
        self.engine = int(outcomes["engine"].max(initial=self.engine))
        if not found.any():
            return
        for flags in VARIABLE_MESSAGES:
            for side, positions in enumerate((x_positions, y_positions)):
                self.note_variables(flags, side, positions[found & flags[side] > 0])
        self._coarse += int(np.count_nonzero(found & COARSE))
        self.incomplete.update(x_positions[found & TOO_FEW_ROWS > 0].tolist())

    def _cap_messages(self, symmetric: bool) -> list[str]:
        """Says so if refining has raised hits to where an adjustment may lose them."""
        options = self._options
        if not options.refine_below or options.relative_error:
            return []
        tests = math.comb(self._shape[0], 2) if symmetric else math.prod(self._shape)
        at_floor = self.arrays["capped"] & (self.arrays["pvalue"] * tests > _LEVEL)
        count = np.count_nonzero(np.triu(at_floor, 1) if symmetric else at_floor)
        if not count or tests <= _LEVEL * (options.resamples + 1):
            return []
        return [
            f"{count:,} refined p-value{'s' * (count > 1)} stopped at the cap of "
            f"n_resamples={options.resamples}, which is too coarse for {tests:,} tests, so true "
            "hits may be lost when they are adjusted: add relative_error=0.2, which has no such cap"
        ]

    def finish(self, label: Callable[[int, int], str], **description: Any) -> ManyResult:
        """`label` names the variable at a side and position."""
        messages = [
            VARIABLE_MESSAGES[flags](list(dict.fromkeys(label(*each) for each in sorted(places))))
            for flags, places in self._flagged.items()
            if places
        ]
        if self.incomplete:
            names_listed = listed([label(0, position) for position in sorted(self.incomplete)])
            messages.append(f"some tests of {names_listed} have too few complete rows: p = 1")
        if self._coarse:
            subject = (
                f"{self._coarse:,} of the p-values {'is' if self._coarse == 1 else 'are each'}"
            )
            remedy = "refine_below=0.05 with relative_error=0.2"
            messages.append(
                coarse_message(subject, None if self._options.relative_error else remedy)
            )
        messages += self._cap_messages(description.get("symmetric", False))
        if "pvalue_error" in self.arrays:
            errors = self.arrays["pvalue_error"]
            errors[errors == 0] = np.nan
        warn_once(messages)
        # Arrays that say the same of every test take no memory.
        defaults = {
            "n": np.broadcast_to(np.int64(self._n), self._shape),
            "refined": np.broadcast_to(False, self._shape),
            "capped": np.broadcast_to(False, self._shape),
            "analytic_pvalue": self.arrays["pvalue"],
        }
        fields: dict[str, Any] = defaults | self.arrays | description
        if self._options.adaptive:
            fields["parts"] = parts_of_many(fields.pop("part_log_pvalues"))
        return ManyResult(
            method=self._options.method.name,
            engine=ENGINE_NAMES[self.engine],
            refine_below=self._options.refine_below or None,
            **fields,
        )
