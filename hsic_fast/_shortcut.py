"""The quick way through `hsic_test`, for two small float64 arrays.

Reading and checking inputs in Python takes several times as long as such a test. Anything unusual
gives None here, and then takes the general route, which has the errors and warnings.
"""

import functools
from typing import Any

from hsic_fast import _core
from hsic_fast._kernels import Kernel, resolve_kernel
from hsic_fast._nulls.chi_square import ChiSquareNull
from hsic_fast._options import ANALYTIC, ENGINE_NAMES, SMALL_SAMPLE, check_options
from hsic_fast._result import HSICResult

_new = object.__new__


@functools.lru_cache(maxsize=64, typed=True)
def _settings(
    kernel: str | Kernel, method: str, engine: str, max_rank: Any, n_resamples: int, *rest: Any
) -> tuple[tuple[int, int, float], _core.Plan, tuple[str, str]] | None:
    options = check_options(method, engine, max_rank, n_resamples, 0, *rest)
    chosen = resolve_kernel(kernel)
    if options.method not in ANALYTIC or options.omit:
        return None
    return chosen._native, options.plan(SMALL_SAMPLE), (chosen._name, chosen._name)


def test_small_arrays(x: Any, y: Any, *keywords: Any) -> HSICResult | None:
    """`keywords` are kernel, method, engine, max_rank, n_resamples, nan_policy and n_threads."""
    try:
        settings = _settings(*keywords)
    except TypeError:  # one of them cannot be hashed
        return None
    fields = settings and _core.test_arrays(x, y, settings[0], settings[1], SMALL_SAMPLE)
    if not settings or not fields:
        return None
    # A frozen dataclass's own constructor sets its fields slowly, one call at a time.
    null, result = _new(ChiSquareNull), _new(HSICResult)
    null.__dict__.update(mean=fields[8], std=fields[9], skewness=fields[10])
    result.__dict__.update(
        statistic=fields[0],
        pvalue=fields[1],
        log_pvalue=fields[2],
        n=fields[5],
        method=keywords[1],
        engine=ENGINE_NAMES[fields[6]],
        kernel=settings[2],
        bandwidth=(fields[11] or None, fields[12] or None),
        correlation=fields[3],
        null=null,
    )
    return result
