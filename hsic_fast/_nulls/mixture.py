"""The tail of a weighted sum of χ²₁ variables, to full relative precision.

With K the cumulant generating function, P(T > x) is the integral of exp(K(s) - s x) / (2πi s) up
any contour that passes right of zero. Through the integrand's saddle point nothing cancels, however
small the tail. The contour is a hyperbola that leans right, on which the integrand decays doubly
exponentially, so the trapezoid rule converges in a few hundred points.
"""

import math
from typing import Any

import numpy as np

from hsic_fast._base.stored import stored_as
from hsic_fast._base.types import Floats
from hsic_fast._nulls.base import Null, in_units

_MOST_SINGLE_WEIGHTS = 500
_BIN_WIDTH = 0.1
_POWERS = 14
_STEP = 1 / 24
_LEAN = 0.5


def _bin_weights(weights: Floats) -> tuple[Floats, Floats]:
    """Centres, and the sums of each power of the weights' offsets from them.

    There can be millions of weights. Bins of equal width in logit(weight) are narrow beside their
    distance from every singularity, so a short series about each centre loses nothing.
    """
    if len(weights) <= _MOST_SINGLE_WEIGHTS:
        return weights, np.ones((1, len(weights)))
    inner = np.clip(weights, 1e-300, 1 - 1e-15)
    bins = np.rint(np.log(inner / (1 - inner)) / _BIN_WIDTH).astype(np.intp)
    lowest = bins.min()
    bins -= lowest
    counts = np.bincount(bins)
    centres = 1 / (1 + np.exp(-_BIN_WIDTH * (lowest + np.arange(len(counts)))))
    offsets = weights - centres[bins]
    sums, power = np.empty((_POWERS + 1, len(counts))), np.ones_like(weights)
    for row in sums:
        row[:] = np.bincount(bins, power)
        power *= offsets
    return centres[counts > 0], sums[:, counts > 0]


@stored_as("MixtureNull")
class MixtureNull(Null):
    """The law of 2**unit · (offset + Σ weight · χ²₁)."""

    __slots__ = ("_offset", "_unit", "_scale", "_centres", "_sums", "_mean", "_count")

    def __init__(self, weights: Floats, offset: float = 0.0, unit: int = 0) -> None:
        self._scale, self._unit = float(weights.max()), unit
        weights = weights / self._scale
        negligible = weights < 1e-15
        self._offset = offset + self._scale * float(weights[negligible].sum())
        weights = weights[~negligible]
        self._mean, self._count = float(weights.sum()), len(weights)
        self._centres, self._sums = _bin_weights(weights)

    def __repr__(self) -> str:
        return f"MixtureNull({self._count} weights)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MixtureNull) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in self.__slots__
        )

    def __hash__(self) -> int:
        return hash((self._offset, self._scale, self._mean))

    def _cumulant_function(self, s: Any) -> Any:
        twice = 2 * s[:, None]
        products = -twice * self._centres
        # log1p, since NumPy's loses the digits of a small complex argument
        modulus, small = np.log(np.abs(1 + products)), np.abs(products) < 0.5
        modulus[small] = np.log1p(2 * products[small].real + np.abs(products[small]) ** 2) / 2
        logarithms = modulus + 1j * np.arctan2(products.imag, 1 + products.real)
        ratio, series = twice / (1 + products), 0
        for power in range(len(self._sums) - 1, 0, -1):
            series = (series + self._sums[power] / power) * ratio
        return (series - logarithms * self._sums[0]).sum(axis=1) / 2

    def _saddle(self, x: float) -> tuple[float, float]:
        """Roughly the integrand's saddle, on the side of the smaller tail, and its width."""
        counts = self._sums[0]
        means = self._centres + (self._sums[1] / counts if len(self._sums) > 1 else 0)
        upper = x > self._mean
        # Bisect on a scale that is logarithmic in the distance from both singularities.
        low, high = -30.0, 30.0 if upper else 300.0
        for _ in range(24):
            middle = (low + high) / 2
            s = 0.5 / (1 + math.exp(-middle)) if upper else -math.exp(middle)
            tilted = means / (1 - 2 * s * means)
            if (counts @ tilted - x - 1 / s > 0) == upper:
                high = middle
            else:
                low = middle
        width = 1 / math.sqrt(2 * counts @ tilted**2 + 1 / s**2)
        return s, min(width, 0.5 - s)

    def log_tail(self, statistic: float) -> float:
        """The logarithm of the tail, for a statistic without the unit."""
        x = (statistic - self._offset) / self._scale
        if x < 1e-100:
            return 0.0
        if x > 1e11:  # only the largest weight is left
            return -x / 2
        saddle, width = self._saddle(x)
        height = float(self._cumulant_function(np.array([saddle + 0j]))[0].real)
        integral = 0.0
        for start in range(0, 2400, 48):
            u = _STEP * (np.arange(start, start + 48) + 0.5)
            away = width * (_LEAN * (np.cosh(u) - 1) + 1j * np.sinh(u))
            slope = width * (_LEAN * np.sinh(u) + 1j * np.cosh(u))
            exponent = self._cumulant_function(saddle + away) - height - away * x
            terms = np.exp(exponent) * slope / (saddle + away)
            integral += float(terms.imag.sum())
            if abs(terms[-1]) < 1e-18 * abs(integral):
                break
        log_smaller = height - saddle * x + math.log(abs(integral) * _STEP / math.pi)
        return log_smaller if saddle > 0 else math.log1p(-math.exp(log_smaller))

    def _sf(self, statistics: Floats) -> Floats:
        return np.exp([self.log_tail(value) for value in in_units(statistics, -self._unit)])

    def _quantile(self, probability: float) -> float:
        from scipy.optimize import brentq

        if probability in (0, 1):
            return self._offset if probability else math.inf
        target = math.log(probability)
        # Laurent and Massart's bound, with the sum of squared weights at most their sum.
        beyond = self._mean + 2 * math.sqrt(-self._mean * target) - 2 * target
        x = brentq(
            lambda x: self.log_tail(self._offset + self._scale * x) - target, 0, beyond, xtol=1e-15
        )
        return self._offset + self._scale * float(x)

    def _isf(self, probabilities: Floats) -> Floats:
        quantiles: Floats = in_units([self._quantile(p) for p in probabilities], self._unit)
        return quantiles
