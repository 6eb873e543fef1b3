"""The three-cumulant χ² null, of which the gamma null is the case β0 = 0."""

import math
from dataclasses import dataclass

import numpy as np

from hsic_fast._base.stored import stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.calls import law_tail
from hsic_fast._native.tables import DEFAULT_METHOD
from hsic_fast._nulls.fitted import ScaledNull


def standard_tail(z: Floats, skewness: float) -> tuple[Floats, Floats]:
    """The chance of exceeding the mean by z standard deviations, and its logarithm."""
    return law_tail(DEFAULT_METHOD, z, {"skewness": skewness, "kurtosis": 0})


def gamma_tail(statistic: float, mean: float, std: float) -> tuple[float, float]:
    """The tail of the gamma law with this mean and standard deviation, and its logarithm."""
    probability, logarithm = standard_tail(np.array([(statistic - mean) / std]), 2 * std / mean)
    return float(probability[0]), float(logarithm[0])


@stored_as("ChiSquareNull")
@dataclass(frozen=True)
class ChiSquareNull(ScaledNull):
    """The law of beta0 + beta1 · χ²(df).

    A negative skewness gives a negative beta1. A skewness of zero is the normal limit, in which df
    is infinite.
    """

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

    def _standard_tail(self, z: Floats) -> tuple[Floats, Floats]:
        return standard_tail(z, self.skewness)

    def _standard_quantiles(self, probabilities: Floats) -> Floats:
        from scipy import special

        if abs(self.skewness) < 0.01:  # SciPy's inverse loses digits: correct the normal's instead
            z = -special.ndtri(probabilities)
            inner = np.isfinite(z)
            for _ in range(12):
                reached = special.ndtri_exp(standard_tail(z[inner], self.skewness)[1])
                z[inner] += np.nan_to_num(reached - special.ndtri(probabilities[inner]), posinf=0)
        else:
            inverse = special.gammainccinv if self.skewness > 0 else special.gammaincinv
            z = (inverse(self.df / 2, probabilities) - self.df / 2) * self.skewness / 2
        quantiles: Floats = z
        return quantiles
