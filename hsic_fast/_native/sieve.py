"""The core's quick bound, which shows most pairs of low-rank variables to be no hits."""

import numpy as np

from hsic_fast._base.types import Flags
from hsic_fast._native import _core
from hsic_fast._native.options import Options

MOST_LEVEL = 0.05  # above it, too few pairs could be dismissed
join_lists = _core.join_lists


class Sieve:
    """For one list of built variables. `holds` marks those that have a factor."""

    def __init__(self, variables: _core.Variables, options: Options, level: float) -> None:
        self._plan = options.plan(variables.n)
        try:
            self._native = _core.Sieve(variables, self._plan, level)
        except _core.Failure:
            raise MemoryError(f"ran out of memory for {variables.count:,} variables") from None
        self.holds = np.zeros(variables.count, bool)
        self.holds[self._native.members()] = True

    def pairs_to_test(self, other: "Sieve") -> Flags:
        """Marks all but the pairs that are certain to have a fitted p-value of at least the level,
        and not to be lumpy. Against itself, it marks only pairs below the diagonal."""
        wanted: Flags = np.zeros((len(self.holds), len(other.holds)), bool)
        if not (self.holds.all() and other.holds.all()):
            wanted[~self.holds] = wanted[:, ~other.holds] = True
            if other is self:
                wanted = np.tril(wanted, -1)
        self._native.sift(other._native, self._plan, wanted.view(np.uint8))
        return wanted
