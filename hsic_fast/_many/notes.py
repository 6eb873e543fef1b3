"""What a call must warn of, gathered from all its tests, whether they are kept or not."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Indices
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import (
    COARSE,
    CONSTANT,
    DETERMINED,
    LOOKS_DEPENDENT,
    TOO_FEW_ROWS,
    VARIABLE_MESSAGES,
    coarse_message,
    few_clusters_messages,
    listed,
)
from hsic_fast._native.tables import DENSE

_UNTESTED = TOO_FEW_ROWS | sum(CONSTANT) | sum(DETERMINED)


class Notes:
    def __init__(self) -> None:
        self.engine, self.routes = DENSE, 0
        self.suspicious = False  # whether any listed hit deserves a look at its rows
        # The side and position of each variable to warn of.
        self._flagged: dict[Any, set[tuple[int, int]]] = {key: set() for key in VARIABLE_MESSAGES}
        self._incomplete: set[int] = set()
        self._coarse, self._least_pvalue = 0, math.inf

    def add_routes(self, engine: int, routes: int) -> None:
        self.engine, self.routes = max(self.engine, int(engine)), self.routes | int(routes)

    def add_variables(self, flags: tuple[int, int], side: int, positions: Indices) -> None:
        self._flagged[flags].update((side, k) for k in positions.tolist())

    def add_outcomes(self, outcomes: Array, x_positions: Indices, y_positions: Indices) -> None:
        found = outcomes["flags"]
        self.add_routes(outcomes["engine"].max(initial=0), np.bitwise_or.reduce(outcomes["routes"]))
        least = outcomes["least_pvalue"].min(where=found & _UNTESTED == 0, initial=math.inf)
        self._least_pvalue = min(self._least_pvalue, least)
        if not found.any():
            return
        for flags in VARIABLE_MESSAGES:
            for side, positions in enumerate((x_positions, y_positions)):
                self.add_variables(flags, side, positions[found & flags[side] > 0])
        self.suspicious |= bool((found & LOOKS_DEPENDENT).any())
        self._coarse += int(np.count_nonzero(found & COARSE))
        self._incomplete.update(x_positions[found & TOO_FEW_ROWS > 0].tolist())

    def merge(self, other: "Notes") -> None:
        self.add_routes(other.engine, other.routes)
        for flags, places in other._flagged.items():
            self._flagged[flags] |= places
        self.suspicious |= other.suspicious
        self._incomplete |= other._incomplete
        self._coarse += other._coarse
        self._least_pvalue = min(self._least_pvalue, other._least_pvalue)

    def messages(self, label: Callable[[int, int], str], options: Options) -> list[str]:
        """`label` names the variable at a side and position."""
        messages = [
            VARIABLE_MESSAGES[flags](list(dict.fromkeys(label(*each) for each in sorted(places))))
            for flags, places in self._flagged.items()
            if places
        ]
        if self._incomplete:
            names_listed = listed([label(0, position) for position in sorted(self._incomplete)])
            messages.append(f"some tests of {names_listed} have too few complete rows: p = 1")
        if "between" in options.part_names and self._least_pvalue <= 1:
            messages += few_clusters_messages(self._least_pvalue)
        if self._coarse:
            subject = (
                f"{self._coarse:,} of the p-values {'is' if self._coarse == 1 else 'are each'}"
            )
            remedy = "refine_below=0.05 with relative_error=0.2"
            messages.append(coarse_message(subject, None if options.relative_error else remedy))
        return messages
