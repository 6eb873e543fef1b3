"""The law of the unbiased estimate at each value that HSIC might have, and the interval from it.

All is in standard units, in which HSIC is the correlation.

The estimate U has the variance V1 + V2, of its first and second orders, and V0 = 2 / (n (n - 3))
under independence. The jackknife gives V1 + 2 V2. A bandwidth rule adds to each row's influence its
influence on the log bandwidth, times U's slope in that. For two factors, V2 comes from a fixed
random 2,048 rows.

If HSIC is t, U is taken as a shifted χ² with the cumulants of a noncentral one: the mean t, the
variance V2 + g t, and the third cumulant s V2^1.5 + 1.5 g² t. Here g = V1 / U, and s is U's
skewness over all permutations. Near independence V2 and g are mostly noise, and lean on V0 and
s √V0.
"""

import math
from dataclasses import dataclass

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.effect import RowProducts
from hsic_fast._nulls.chi_square import standard_tail

# Above the estimate, the variance grows at least this share as fast as it does near independence.
# A sample that happens to miss the noisiest part of the dependence understates its variance too.
# The share was set by simulation, on other data than that of benchmarks/effect.py.
_LEAST_GROWTH = 0.55
_BISECTIONS = 40


def null_variance(n: int) -> float:
    return 2 / (n * (n - 3))


def nearness(rows: RowProducts) -> float:
    """The weight of what holds under independence: 1 there, and soon 0 away from it."""
    return math.exp(-max(rows.correlation, 0) / (2 * math.sqrt(null_variance(rows.n))))


def degenerate_share(rows: RowProducts) -> float:
    """The variance of the estimate's second-order part, over its value under independence."""
    return max(rows.mean_square - 2 * float(rows.xy.var()) - rows.correlation**2, 0.0)


def null_growth(rows: RowProducts) -> float:
    """The variance that a unit of HSIC adds, if it lies along the null's leading directions."""
    return math.sqrt(null_variance(rows.n)) * max(rows.null_skewness, 0)


def split_variance(rows: RowProducts, influence: Floats) -> tuple[float, float]:
    """The variance's second-order part, and its first-order part for each unit of HSIC."""
    jackknife = float(influence.var(ddof=1)) / rows.n
    second = min(degenerate_share(rows) * null_variance(rows.n), jackknife / 2)
    first = jackknife - 2 * second  # the jackknife counts the second order twice
    # Near independence this would be noise over noise, so it leans on the null's value.
    prior = nearness(rows) * math.sqrt(null_variance(rows.n))
    return second, (first + prior * null_growth(rows)) / (max(rows.correlation, 0) + prior)


@stored_as("EstimateLaw")
@dataclass(frozen=True)
class EstimateLaw(Stored):
    """A shifted χ² whose mean is HSIC, and whose variance and third cumulant rise with it."""

    estimate: float
    base_variance: float
    null_skewness: float
    growth: float  # of the variance, up to the estimate
    growth_above: float

    @classmethod
    def fit(cls, rows: RowProducts, influence: Floats) -> "EstimateLaw":
        second, growth = split_variance(rows, influence)
        near, null = nearness(rows), null_variance(rows.n)
        # Centring leaves this much noise even where no single row matters, as in equal classes
        # that match perfectly.
        second = max(second, null * rows.correlation**2)
        # Where a few rows raise the estimate, they raise its variance too.
        squares = float(np.sum(influence**2))
        skew = max(float(np.sum(influence**3)), 0) / (rows.n * squares) if squares else 0.0
        return cls(
            rows.correlation,
            near * null + (1 - near) * second,
            max(rows.null_skewness, 0),
            growth,
            max(growth + (1 - near) * skew, _LEAST_GROWTH * null_growth(rows)),
        )

    def variance(self, hsic: float) -> float:
        rise = max(hsic - max(self.estimate, 0), 0)
        return self.base_variance + self.growth * (hsic - rise) + self.growth_above * rise

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.variance(max(self.estimate, 0)))

    def tail(self, observed: float, hsic: float) -> float:
        """The chance of an estimate above this one."""
        std = math.sqrt(self.variance(hsic))
        third = self.null_skewness * self.base_variance**1.5 + 1.5 * self.growth**2 * hsic
        return float(standard_tail(np.array([(observed - hsic) / std]), third / std**3)[0][0])

    def _least_hsic(self, observed: float, chance: float) -> float:
        """The least HSIC under which `observed` is exceeded with this chance."""
        if self.tail(observed, 0) >= chance:
            return 0.0
        low, high = 0.0, observed + self.standard_error
        while self.tail(observed, high) < chance:
            low, high = high, 2 * high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.tail(observed, middle) < chance else (low, middle)
        return high

    def interval(self, level: float) -> tuple[float, float]:
        # A negative estimate counts as zero, or it could rule out every value of HSIC.
        observed, outside = max(self.estimate, 0.0), (1 - level) / 2
        low = min(self._least_hsic(observed, outside), observed)
        return low, max(self._least_hsic(observed, 1 - outside), observed)
