"""The default test's power at any n, from the moments of a pilot.

The statistic here is T_n less its null mean, in standard units. The pilot's means over rows, pairs
and triples give the null's variance and third cumulant at any n. Under the dependence, its mean is
(n - 3) U plus the mean product of the two centred diagonals, and the other cumulants grow as in
interval.py. With no dependence the two laws are the same, and the power is alpha.
"""

import math
from dataclasses import dataclass

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.effect import Moments, RowProducts
from hsic_fast._results.interval import degenerate_share, nearness, split_variance

FEWEST_ROWS = 4
_MOST_ROWS = 2**50
_LOG_SIZES = np.linspace(math.log(FEWEST_ROWS), math.log(_MOST_ROWS), 8 * 48 + 1)
_LEAST_SKEWNESS = 0.01  # as good as normal, and SciPy's gamma functions keep their digits


def _gamma_shape(variance: Floats, third: Floats) -> Floats:
    shape: Floats = 4 / np.maximum(third / variance**1.5, _LEAST_SKEWNESS) ** 2
    return shape


@stored_as("PowerLaw")
@dataclass(frozen=True)
class PowerLaw(Stored):
    """What the statistic's cumulants are made of, with and without the dependence."""

    correlation: float
    variance: float  # of a row's influence on the correlation
    degenerate_share: float
    # T_n also holds the mean product of the two centred diagonals.
    diagonal_mean: float
    diagonal_variance: float  # of that product, under independence
    covariance: float  # of that product with the influence
    null_third: tuple[float, float, float]  # the terms in 1, 1/n and 1/n²

    @classmethod
    def fit(cls, rows: RowProducts, x: Moments, y: Moments) -> "PowerLaw":
        # The critical value comes from the same sample as the statistic, and moves with it. So
        # what counts is the influence on the correlation, and not that on HSIC.
        influence = rows.influence(rows.xy - rows.correlation * (rows.xx + rows.yy) / 2)
        correlation, near = max(rows.correlation, 0.0), nearness(rows)
        variance = rows.n * split_variance(rows, influence)[1] * correlation
        diagonal_variance = x.diagonal_square * y.diagonal_square
        bound = math.sqrt(variance * float(rows.diagonal.var()))
        return cls(
            correlation,
            variance,
            near + (1 - near) * degenerate_share(rows),
            float(rows.diagonal.mean()),
            diagonal_variance,
            min(max(float(np.mean(influence * rows.diagonal)), -bound), bound),
            (
                8 * x.triple * y.triple,
                4 * x.cube * y.cube
                + 6 * x.form * y.form
                + 12 * x.weighted_square * y.weighted_square,
                x.diagonal_cube * y.diagonal_cube,
            ),
        )

    def _curve(self, alpha: float) -> Floats:
        """The power at each of the _LOG_SIZES."""
        from scipy import special

        n = np.exp(_LOG_SIZES)
        kept = (n - 3) / n  # centring takes three rows' worth
        null_variance = 2 * kept + self.diagonal_variance / n
        leading, by_n, by_square = self.null_third
        null_third = leading * kept**1.5 + (by_n + by_square / n) / n
        shape = _gamma_shape(null_variance, null_third)
        critical = (special.gammainccinv(shape, alpha) - shape) * np.sqrt(null_variance / shape)

        signal = (n - 3) * self.correlation
        mean = signal + self.diagonal_mean
        first = np.maximum(kept * ((n - 3) * self.variance + 2 * self.covariance), 0)
        share = max(self.degenerate_share, 1e-6)
        variance = 2 * kept * share + self.diagonal_variance / n + first
        third = null_third * share**1.5
        if self.correlation > 0:
            third += 1.5 * first**2 / np.maximum(mean, signal)
        shape = _gamma_shape(variance, third)
        power = special.gammaincc(
            shape, np.maximum(shape + (critical - mean) * np.sqrt(shape / variance), 0)
        )
        # More rows never lose power. Where the formulas disagree, the larger n is the surer.
        rising: Floats = np.maximum(np.minimum.accumulate(power[::-1])[::-1], alpha)
        return rising

    def power(self, n: int, alpha: float) -> float:
        return float(np.interp(math.log(n), _LOG_SIZES, self._curve(alpha)))

    def sample_size(self, power: float, alpha: float) -> int | None:
        """The least n with this power, or None if there is none."""
        curve = self._curve(alpha)
        too_few, enough = FEWEST_ROWS - 1, _MOST_ROWS
        if curve[-1] < power:
            return None
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if np.interp(math.log(middle), _LOG_SIZES, curve) >= power:
                enough = middle
            else:
                too_few = middle
        return enough
