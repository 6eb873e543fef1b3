"""Nulls that are a standardised law of the core, shifted and scaled."""

import abc
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hsic_fast._base.stored import stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.calls import law_tail
from hsic_fast._native.tables import METHODS
from hsic_fast._nulls.base import Null

_BISECTIONS = 64
_FARTHEST = 30.0  # as the inverse hyperbolic sine of a number of standard deviations


def invert_tail(tail: Callable[[Floats], Floats], probabilities: Floats) -> Floats:
    centre, step = np.zeros_like(probabilities), _FARTHEST / 2
    for _ in range(_BISECTIONS):
        centre += np.where(tail(np.sinh(centre)) > probabilities, step, -step)
        step /= 2
    return np.where(probabilities == 0, np.inf, np.sinh(centre))


@dataclass(frozen=True)
class ScaledNull(Null):
    mean: float
    std: float
    skewness: float

    @abc.abstractmethod
    def _standard_tail(self, z: Floats) -> tuple[Floats, Floats]:
        """The chance of exceeding the mean by z standard deviations, and its logarithm."""

    def _standard_quantiles(self, probabilities: Floats) -> Floats:
        return invert_tail(lambda z: self._standard_tail(z)[0], probabilities)

    def _check_range(self) -> None:
        if math.isinf(self.mean) or math.isinf(self.std):
            raise OverflowError("the statistic is too large for a double: use smaller units")

    def _sf(self, statistics: Floats) -> Floats:
        self._check_range()
        if self.std == 0:
            return (statistics <= self.mean).astype(np.float64)
        with np.errstate(over="ignore"):
            return self._standard_tail((statistics - self.mean) / self.std)[0]

    def _isf(self, probabilities: Floats) -> Floats:
        self._check_range()
        if self.std == 0:
            return np.full_like(probabilities, self.mean)
        return self.mean + self.std * self._standard_quantiles(probabilities)


@stored_as("FittedNull")
@dataclass(frozen=True)
class FittedNull(ScaledNull):
    """The law that this method fits, where that is not a χ². `kurtosis` is the excess."""

    kurtosis: float
    method: str

    def _standard_tail(self, z: Floats) -> tuple[Floats, Floats]:
        return law_tail(
            METHODS[self.method], z, {"skewness": self.skewness, "kurtosis": self.kurtosis}
        )
