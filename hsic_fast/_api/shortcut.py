"""The quick way through `hsic_test`, for two small float64 arrays.

Reading and checking inputs in Python takes several times as long as such a test. Anything unusual
gives None here, and then takes the general route, which has the errors and warnings.
"""

import functools
from typing import Any

from hsic_fast._native.calls import Plan, test_arrays
from hsic_fast._native.options import SMALL_SAMPLE, check_options
from hsic_fast._native.outcomes import CAPPED, LUMPY
from hsic_fast._native.tables import ENGINE_NAMES
from hsic_fast._nulls.chi_square import ChiSquareNull
from hsic_fast._nulls.fitted import FittedNull
from hsic_fast._results.single import HSICResult
from hsic_fast._variables.kernels import Kernel, resolve_kernel

_new = object.__new__


@functools.lru_cache(maxsize=64, typed=True)
def _settings(
    kernel: str | Kernel, method: str, engine: str, max_rank: Any, n_resamples: int, *rest: Any
) -> tuple[tuple[int, int, float], Plan, tuple[str, str], bool] | None:
    options = check_options(method, engine, max_rank, n_resamples, 0, *rest)
    chosen = resolve_kernel(kernel)
    if not options.method.analytic or options.omit:
        return None
    options.whole_null = True
    names = chosen._name, chosen._name
    return chosen._native, options.plan(SMALL_SAMPLE), names, options.method.fits_pearson


def test_small_arrays(x: Any, y: Any, *keywords: Any) -> HSICResult | None:
    """`keywords` are kernel, method, engine, max_rank, n_resamples, nan_policy and n_threads."""
    try:
        settings = _settings(*keywords)
    except TypeError:  # one of them cannot be hashed
        return None
    outcome = settings and test_arrays(x, y, settings[0], settings[1], SMALL_SAMPLE)
    if not settings or not outcome:
        return None
    # A frozen dataclass's own constructor sets its fields slowly, one call at a time.
    null, result = _new(ChiSquareNull if settings[3] else FittedNull), _new(HSICResult)
    if not settings[3]:
        null.__dict__.update(kurtosis=outcome["kurtosis"], method=keywords[1])
    null.__dict__.update(mean=outcome["mean"], std=outcome["std"], skewness=outcome["skewness"])
    result.__dict__.update(
        statistic=outcome["statistic"],
        pvalue=outcome["pvalue"],
        log_pvalue=outcome["log_pvalue"],
        n=outcome["n"],
        method=keywords[1],
        engine=ENGINE_NAMES[outcome["engine"]],
        kernel=settings[2],
        bandwidth=(outcome["x_bandwidth"] or None, outcome["y_bandwidth"] or None),
        correlation=outcome["correlation"],
        null=null,
    )
    if flags := outcome["flags"]:
        error = outcome["pvalue_error"] or None
        result.__dict__.update(
            lumpy=bool(flags & LUMPY), pvalue_error=error, capped=bool(flags & CAPPED)
        )
    return result
