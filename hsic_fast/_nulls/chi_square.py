"""The three-cumulant χ² null, of which the gamma null is the case β0 = 0."""

import math
from dataclasses import dataclass

import numpy as np

from hsic_fast import _core
from hsic_fast._nulls.base import Null
from hsic_fast._types import Floats


def standard_tail(z: Floats, skewness: float) -> tuple[Floats, Floats]:
    """The chance of exceeding the mean by z standard deviations, and its logarithm."""
    probability, logarithm = np.empty((2, len(z)))
    _core.pearson_sf(np.ascontiguousarray(z), skewness, probability, logarithm)
    return probability, logarithm


def gamma_tail(statistic: float, mean: float, std: float) -> tuple[float, float]:
    """The tail of the gamma law with this mean and standard deviation, and its logarithm."""
    probability, logarithm = standard_tail(np.array([(statistic - mean) / std]), 2 * std / mean)
    return float(probability[0]), float(logarithm[0])


@dataclass(frozen=True)
class ChiSquareNull(Null):
    """The law of beta0 + beta1 · χ²(df).

    A negative skewness gives a negative beta1. A skewness of zero is the normal limit, in which df
    is infinite.
    """

    mean: float
    std: float
    skewness: float

    @property
    def df(self) -> float:
        square = self.skewness * self.skewness
        return 8 / square if square else math.inf

    @property
    def beta1(self) -> float:
        return self.std * self.skewness / 4

    @property
    def beta0(self) -> float:
        if self.std == 0:
            return self.mean
        return self.mean - 2 * self.std / self.skewness if self.skewness else -math.inf

    def _check_range(self) -> None:
        if math.isinf(self.mean) or math.isinf(self.std):
            raise OverflowError("the statistic is too large for a double: use smaller units")

    def _sf(self, statistics: Floats) -> Floats:
        self._check_range()
        if self.std == 0:
            return (statistics <= self.mean).astype(np.float64)
        with np.errstate(over="ignore"):
            return standard_tail((statistics - self.mean) / self.std, self.skewness)[0]

    def _isf(self, probabilities: Floats) -> Floats:
        from scipy import special

        self._check_range()
        if self.std == 0:
            return np.full_like(probabilities, self.mean)
        if abs(self.skewness) < 0.01:  # SciPy's inverse loses digits: correct the normal's instead
            z = -special.ndtri(probabilities)
            inner = np.isfinite(z)
            for _ in range(12):
                reached = special.ndtri_exp(standard_tail(z[inner], self.skewness)[1])
                z[inner] += np.nan_to_num(reached - special.ndtri(probabilities[inner]), posinf=0)
        else:
            inverse = special.gammainccinv if self.skewness > 0 else special.gammaincinv
            z = (inverse(self.df / 2, probabilities) - self.df / 2) * self.skewness / 2
        quantiles: Floats = self.mean + self.std * z
        return quantiles
