"""The null that permutation or bootstrap resamples trace out."""

from dataclasses import dataclass

import numpy as np

from hsic_fast._base.stored import stored_as
from hsic_fast._base.types import Floats
from hsic_fast._nulls.base import Null


@stored_as("ResampledNull")
@dataclass(frozen=True, eq=False, repr=False)
class ResampledNull(Null):
    """`samples` holds the statistic of each resample, in the order drawn."""

    samples: Floats

    def __repr__(self) -> str:
        return f"ResampledNull({len(self.samples)} samples)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ResampledNull) and np.array_equal(self.samples, other.samples)

    def __hash__(self) -> int:
        return hash(self.samples.tobytes())

    def _sf(self, statistics: Floats) -> Floats:
        ordered = np.sort(self.samples)
        ties = 1e-8 * (ordered[-1] - ordered[0]) + 1e-13 * abs(ordered[-1])
        at_least = len(ordered) - np.searchsorted(ordered, statistics - ties)
        chances: Floats = (1 + at_least) / (len(ordered) + 1)
        return chances

    def _isf(self, probabilities: Floats) -> Floats:
        # Infinite where there are too few resamples for any statistic to reach the level.
        bounds = np.concatenate([[np.inf], np.sort(self.samples)[::-1], [-np.inf]])
        ranks = np.floor(probabilities * (len(self.samples) + 1) + 1e-9).astype(np.intp)
        quantiles: Floats = bounds[ranks]
        return quantiles
