"""The result of `effect`."""

from dataclasses import dataclass

from hsic_fast._base.checks import positive_integer, probability, warn
from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._nulls.base import in_units
from hsic_fast._results.interval import EstimateLaw
from hsic_fast._results.power import FEWEST_ROWS, PowerLaw
from hsic_fast._results.wording import format_kernels

_NEAR_INDEPENDENCE = 0.001  # the chance of so large an estimate under independence
_UNSURE = "the pilot is too near independence to fix the size of the effect"


@stored_as("EffectLaws")
@dataclass(frozen=True)
class EffectLaws(Stored):
    """The two laws, and their standard unit: size * 2**unit in the kernels' own values."""

    estimate: EstimateLaw
    power: PowerLaw
    size: float
    unit: int

    def in_kernel_units(self, value: float) -> float:
        return float(in_units(value * self.size, self.unit))

    @property
    def near_independence(self) -> bool:
        return self.estimate.tail(self.estimate.estimate, 0) > _NEAR_INDEPENDENCE


@stored_as("EffectResult")
@dataclass(frozen=True, repr=False)
class EffectResult(Stored):
    """The outcome of `effect`.

    Attributes
    ----------
    estimate : float
        The unbiased estimate of HSIC, as `hsic` gives it. It can be slightly negative.
    standard_error : float
        It includes the error of any bandwidth that a rule chose.
    correlation : float
        The normalised estimate, from about 0 to 1.
    near_independence : bool
        Independent variables would give so large an estimate more than once in 1,000 samples. The
        estimate is then far from normal, so use `confidence_interval`, and not a multiple of the
        standard error. `power` and `sample_size` are then only guesses, and warn.
    n, engine, kernel, bandwidth
        As in `HSICResult`.
    """

    estimate: float
    standard_error: float
    correlation: float
    near_independence: bool
    n: int
    engine: str
    kernel: tuple[str, ...]
    bandwidth: tuple[float | None, ...]
    _laws: EffectLaws | None  # None if a variable is constant

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """An interval for HSIC, as (low, high). It is never negative, and holds near independence.

        It reaches further above the estimate than below it, because the estimate is skewed.
        """
        level = probability("level", level)
        if self._laws is None:
            return 0.0, 0.0
        low, high = map(self._laws.in_kernel_units, self._laws.estimate.interval(level))
        return low, high

    def power(self, n: int, alpha: float = 0.05) -> float:
        """The chance that `hsic_test` rejects at level `alpha`, on `n` new rows like these."""
        n, alpha = positive_integer("n", n), probability("alpha", alpha)
        if n < FEWEST_ROWS:
            raise ValueError(f"n must be at least {FEWEST_ROWS}, as a test needs, not {n}")
        if self.near_independence:
            warn(f"{_UNSURE}, so the power may be anything from alpha up: use a larger pilot")
        return alpha if self._laws is None else self._laws.power.power(n, alpha)

    def sample_size(self, power: float = 0.8, alpha: float = 0.05) -> int:
        """The fewest new rows on which `hsic_test` has this power at level `alpha`.

        Raises ValueError if the 95% interval reaches 0, because then no size may be enough.
        """
        power, alpha = probability("power", power), probability("alpha", alpha)
        if power <= alpha:
            raise ValueError(f"power must be above alpha, which is {alpha}, not {power}")
        if self._laws is None or self._laws.estimate.interval(0.95)[0] == 0:
            raise ValueError(
                "the pilot shows no dependence (its 95% interval for HSIC reaches 0), so no sample "
                "size can be given: use a larger pilot"
            )
        size = self._laws.power.sample_size(power, alpha)
        if size is None:
            raise ValueError(f"no sample size reaches a power of {power} at alpha={alpha}")
        if self.near_independence:
            warn(f"{_UNSURE}, so the sample size may be many times too small: use a larger pilot")
        return size

    def __repr__(self) -> str:
        low, high = self.confidence_interval()
        lines = [
            f"estimate={self.estimate:.4g}, standard_error={self.standard_error:.3g}, "
            f"95% interval=({low:.4g}, {high:.4g})",
            f"correlation={self.correlation:.4g}, n={self.n}, engine={self.engine!r}",
            f"kernel={format_kernels(self.kernel, self.bandwidth)}",
        ]
        if self.near_independence:
            lines.append("near_independence=True: the normal limit fails, so rely on the interval")
        return "EffectResult(" + ",\n             ".join(lines) + ")"
