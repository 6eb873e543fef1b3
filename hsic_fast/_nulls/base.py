"""What every null distribution offers."""

import abc
from typing import Any

import numpy as np

from hsic_fast._base.stored import Stored
from hsic_fast._base.types import Floats


class Null(Stored, abc.ABC):
    """The distribution of the statistic under independence."""

    __slots__ = ()

    @abc.abstractmethod
    def _sf(self, statistics: Floats) -> Floats: ...

    @abc.abstractmethod
    def _isf(self, probabilities: Floats) -> Floats: ...

    def sf(self, statistic: Any) -> Any:
        """The chance of a statistic at least this large. Takes a number or an array."""
        values = np.asarray(statistic, dtype=np.float64)
        if np.isnan(values).any():
            raise ValueError("statistic must not be NaN")
        return _shaped_like(values, self._sf(values.ravel()))

    def isf(self, probability: Any) -> Any:
        """The statistic that is exceeded with this chance. Takes a number or an array."""
        values = np.asarray(probability, dtype=np.float64)
        if not ((values >= 0) & (values <= 1)).all():
            raise ValueError(f"probability must be between 0 and 1, not {probability!r}")
        return _shaped_like(values, self._isf(values.ravel()))


def _shaped_like(given: Floats, results: Floats) -> Any:
    return results.reshape(given.shape) if given.ndim else float(results[0])


def in_units(value: Any, unit: int) -> Any:
    """value * 2**unit. A linear kernel on data near 1e±170 can leave the range of a double."""
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(value, unit)
