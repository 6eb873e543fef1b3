"""The result of one test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hsic_fast._base.checks import probability
from hsic_fast._base.stored import Stored, stored_as, with_fields
from hsic_fast._native.outcomes import CAPPED, LUMPY, Outcome
from hsic_fast._native.routes import route_words
from hsic_fast._native.tables import ENGINE_NAMES
from hsic_fast._nulls.base import Null
from hsic_fast._results.parts import Part, parts_of_one
from hsic_fast._results.wording import format_kernels, format_pvalue, lag_of


@stored_as("HSICResult")
@dataclass(frozen=True, repr=False)
class HSICResult(Stored):
    """The outcome of `hsic_test` or `joint_test`.

    Attributes
    ----------
    statistic : float
        T_n, or n times the biased estimator for "gamma" and in `joint_test`. Under the adaptive
        kernel, minus the logarithm of the weighted harmonic mean of the parts' p-values. With
        `clusters` or `lags`, minus the logarithm of the p-value.
    pvalue, log_pvalue : float
        The natural logarithm stays finite after the p-value underflows.
    n : int
        The rows used.
    method, engine : str
        If the variables took different engines, the one with the looser tolerance.
    kernel, bandwidth : tuple
        Each variable's kernel name, and its σ or None.
    correlation : float or None
        The normalised unbiased HSIC, an effect size from about 0 to 1. None for three or more
        variables.
    null : object
        The null distribution, with `sf` and `isf`. A fitted one also has `mean`, `std` and
        `skewness`, with `kurtosis` for "chi2-tail" and `beta0`, `beta1` and `df` for the others. A
        resampled one has `samples`. Under `given`, rare values or one strong product can give a
        smaller p-value than it does.
    lumpy : bool
        A few rows decide the statistic, as with sparse data, so no smooth null fits. The p-value is
        then the permutation p-value itself, and `null` is only the fit that it replaced.
    pvalue_error : float or None
        The p-value's relative standard error, for a lumpy test or under `relative_error`.
    capped : bool
        In those two cases: the work stopped at its limit, and the p-value is only an upper bound.
    parts : tuple
        The tests that it combined: within and between `clusters`, at each of the `lags`, or else
        those of the adaptive kernel. Each has `name`, `weight`, `pvalue`,
        `log_pvalue`, `correlation`, `bandwidth`, and `led`, which marks the smallest p-value.
        The result's own `correlation` and `bandwidth` are those of the part that led.
    n_given : int
        How many columns were held fixed by `given`. If any were, `statistic` and `correlation`
        describe what is left of the variables once those are regressed out.
    least_pvalue : float
        With `clusters`, no data could give a smaller p-value than this on so few of them.
    route : str
        A few words on how the result was computed. They are for people, and may change.
    """

    statistic: float
    pvalue: float
    log_pvalue: float
    n: int
    method: str
    engine: str
    kernel: tuple[str, ...]
    bandwidth: tuple[float | None, ...]
    correlation: float | None
    null: Null
    lumpy: bool = False
    pvalue_error: float | None = None
    capped: bool = False
    parts: tuple[Part, ...] = ()
    n_given: int = 0
    route: str = field(default="", compare=False)
    least_pvalue: float = 0.0

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that the statistic must exceed for the test to reject at level `alpha`."""
        return float(self.null.isf(probability("alpha", alpha)))

    def plot(self, ax: Any = None) -> Any:
        """Draw the null with the statistic and the critical value, and return the Axes.

        With `lags`, it draws the evidence at each lag instead.
        """
        from hsic_fast._results.plot import plot_lags, plot_test

        has_lags = any(lag_of(part.name) is not None for part in self.parts)
        return (plot_lags if has_lags else plot_test)(self, ax)

    def __repr__(self) -> str:
        kernels = format_kernels(self.kernel, self.bandwidth)
        effect = "" if self.correlation is None else f", correlation={self.correlation:.4g}"
        error = self.pvalue_error or 0
        marks = f", pvalue_error={error:.2g}" * (error > 1e-6) + ", capped=True" * self.capped
        marks += ", lumpy=True" * self.lumpy
        given = f", n_given={self.n_given}" * (self.n_given > 0)
        parts = "".join(
            f"\n             {part.name}: p={format_pvalue(part.pvalue, part.log_pvalue)}"
            + " (led)" * part.led
            for part in self.parts
        )
        return (
            f"HSICResult(statistic={self.statistic:.6g}, "
            f"pvalue={format_pvalue(self.pvalue, self.log_pvalue)}{marks}{effect},\n"
            f"           n={self.n}{given}, method={self.method!r}, engine={self.engine!r},\n"
            f"           kernel={kernels}{parts and ', parts:'}{parts})"
        )


def result_of(
    outcome: Outcome,
    null: Null,
    method: str,
    kernels: tuple[str, str],
    n_given: int = 0,
    part_names: Sequence[str] = (),
) -> HSICResult:
    fields = {
        "statistic": outcome["statistic"],
        "pvalue": outcome["pvalue"],
        "log_pvalue": outcome["log_pvalue"],
        "n": outcome["n"],
        "method": method,
        "engine": ENGINE_NAMES[outcome["engine"]],
        "kernel": kernels,
        "bandwidth": (outcome["x_bandwidth"] or None, outcome["y_bandwidth"] or None),
        "correlation": outcome["correlation"],
        "null": null,
        "route": route_words(outcome["routes"]),
    }
    if outcome["flags"] or outcome["pvalue_error"]:
        flags, fields["pvalue_error"] = outcome["flags"], outcome["pvalue_error"] or None
        fields["lumpy"], fields["capped"] = bool(flags & LUMPY), bool(flags & CAPPED)
    if n_given:
        fields["n_given"] = n_given
    if "parts" in outcome:
        fields["parts"] = parts_of_one(outcome["parts"], kernels, part_names)
    if "between" in part_names:
        fields["least_pvalue"] = outcome["least_pvalue"]
    return with_fields(HSICResult, fields)
