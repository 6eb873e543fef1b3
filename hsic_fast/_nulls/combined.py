"""The null of an adaptive test."""

from dataclasses import dataclass

from hsic_fast._base.stored import stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.calls import combined_tails
from hsic_fast._nulls.base import Null
from hsic_fast._nulls.fitted import invert_tail


@stored_as("CombinedNull")
@dataclass(frozen=True)
class CombinedNull(Null):
    """The law of -log H, where H is the weighted harmonic mean of this many parts' p-values."""

    n_parts: int

    def _sf(self, statistics: Floats) -> Floats:
        return combined_tails(statistics, self.n_parts)

    def _isf(self, probabilities: Floats) -> Floats:
        return invert_tail(self._sf, probabilities).clip(0)


def combined_null(parts: list[tuple[float, ...]]) -> CombinedNull:
    """For an adaptive outcome's parts. One with no weight repeats another."""
    return CombinedNull(sum(weight > 0 for *_, weight, _, _ in parts))
