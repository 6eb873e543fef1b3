"""Gathers blocks of outcomes into a result, and warns once of all that needs saying."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hsic_fast._base.checks import warn_once
from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._base.types import Array, Floats
from hsic_fast._many.blocks import GRID_FIELDS
from hsic_fast._many.notes import Notes
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import CAPPED, LUMPY, REFINED
from hsic_fast._native.routes import route_words
from hsic_fast._native.tables import ENGINE_NAMES
from hsic_fast._results.many import ManyResult
from hsic_fast._results.parts import parts_of_many

_MARKS = {"refined": REFINED, "capped": CAPPED, "lumpy": LUMPY}
_LEVEL = 0.05


def count_tests(shape: tuple[int, ...], symmetric: bool) -> int:
    return math.comb(shape[0], 2) if symmetric else math.prod(shape)


class Collector:
    def __init__(
        self, shape: tuple[int, ...], n: int, options: Options, notes: Notes | None = None
    ) -> None:
        self._shape, self._n, self._options = shape, n, options
        dtypes: dict[str, Any] = dict.fromkeys(GRID_FIELDS, np.float64)
        if options.omit:
            dtypes["n"] = np.int64
        if options.refine_below:
            dtypes |= {"analytic_pvalue": np.float64, "refined": np.bool_, "capped": np.bool_}
        if options.relative_error:
            dtypes |= {"pvalue_error": np.float64, "capped": np.bool_}
        if options.part_count:
            dtypes["part_log_pvalues"] = np.dtype((np.float64, (options.part_count,)))
        if "between" in options.part_names:
            dtypes["least_pvalue"] = np.float64
        size = math.prod(shape) * sum(np.dtype(dtype).itemsize for dtype in dtypes.values())
        size *= 2 if options.part_count else 1  # for the parts' p-values, beside their logarithms
        if size > 2**26 and size > 0.8 * available_memory():
            raise MemoryError(
                f"X would give {' × '.join(f'{side:,}' for side in shape)} results, which need "
                f"{format_bytes(size)} of memory, and {format_bytes(available_memory())} is free. "
                "Keep only the hits, with a threshold such as keep_below=1e-6; or test a block of "
                "columns at a time, as in pairwise(X[:, :1000], X)."
            )
        self.arrays: dict[str, Array] = {name: np.zeros(shape, t) for name, t in dtypes.items()}
        if options.part_count:  # each part's lie together, as they will be read
            logs = self.arrays["part_log_pvalues"].reshape(options.part_count, *shape)
            self.arrays["part_log_pvalues"] = np.moveaxis(logs, 0, -1)
        self.notes = notes or Notes()

    def store_fields(self, place: Any, fields: Floats) -> None:
        """GRID_FIELDS and any parts, for tests that used every row and were not refined."""
        named, parts = fields[: len(GRID_FIELDS)], fields[len(GRID_FIELDS) :]
        for name, values in zip(GRID_FIELDS, named, strict=True):
            self.arrays[name][place] = values
        if len(parts):
            self.arrays["part_log_pvalues"][place] = np.moveaxis(parts, 0, -1)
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

    def cap_messages(self, tests: int, symmetric: bool) -> list[str]:
        """Says so if refining has raised hits to where an adjustment may lose them."""
        options = self._options
        if not options.refine_below or options.relative_error:
            return []
        at_floor = self.arrays["capped"] & (self.arrays["pvalue"] * tests > _LEVEL)
        count = int(np.count_nonzero(np.triu(at_floor, 1) if symmetric else at_floor))
        if not count or tests <= _LEVEL * (options.resamples + 1):
            return []
        return [
            f"{count:,} refined p-value{'s' * (count > 1)} stopped at the cap of "
            f"n_resamples={options.resamples}, which is too coarse for {tests:,} tests, so true "
            "hits may be lost when they are adjusted: add relative_error=0.2, which has no such cap"
        ]

    def finish(self, label: Callable[[int, int], str], **description: Any) -> ManyResult:
        """`label` names the variable at a side and position."""
        symmetric = description.get("symmetric", False)
        tests = count_tests(self._shape, symmetric)
        return self.conclude(label, self.cap_messages(tests, symmetric), **description)

    def conclude(
        self, label: Callable[[int, int], str], messages: list[str], **description: Any
    ) -> ManyResult:
        if "pvalue_error" in self.arrays:
            errors = self.arrays["pvalue_error"]
            errors[errors == 0] = np.nan
        warn_once(self.notes.messages(label, self._options) + messages)
        # Arrays that say the same of every test take no memory.
        defaults = {
            "n": np.broadcast_to(np.int64(self._n), self._shape),
            "refined": np.broadcast_to(False, self._shape),
            "capped": np.broadcast_to(False, self._shape),
            "analytic_pvalue": self.arrays["pvalue"],
        }
        fields: dict[str, Any] = defaults | self.arrays | description
        if self._options.part_count:
            logs = fields.pop("part_log_pvalues")
            fields["parts"] = parts_of_many(logs, self._options.part_names)
        return ManyResult(
            method=self._options.method.name,
            engine=ENGINE_NAMES[self.notes.engine],
            refine_below=self._options.refine_below or None,
            route=route_words(self.notes.routes),
            n_given=self._options.n_given,
            **fields,
        )
