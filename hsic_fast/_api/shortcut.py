"""The quick way through `hsic_test`, for small float64 arrays, Series and prepared variables.

Reading and checking inputs in Python takes several times as long as such a test. Anything unusual
gives None here, and then takes the general route, which has the errors and warnings.
"""

import functools
import sys
from typing import Any

import numpy as np

from hsic_fast._inputs.indexes import same_labels
from hsic_fast._native.calls import Shortcut
from hsic_fast._native.options import SMALL_SAMPLE, Options, check_options
from hsic_fast._native.outcomes import Outcome
from hsic_fast._nulls.pair import analytic_null
from hsic_fast._results.single import HSICResult, result_of
from hsic_fast._variables.kernels import Kernel, resolve_kernel
from hsic_fast._variables.operands import Prepared

_FLOAT64 = np.dtypes.Float64DType
_USUAL = ("gaussian", "chi2-perm", "auto", None, 9999, "raise", None)


@functools.lru_cache(maxsize=64, typed=True)
def _settings(
    kernel: str | Kernel, method: str, engine: str, max_rank: Any, n_resamples: int, *rest: Any
) -> tuple[Shortcut, tuple[str, str], Options] | None:
    options = check_options(method, engine, max_rank, n_resamples, 0, *rest)
    chosen = resolve_kernel(kernel)
    if not options.method.analytic or options.omit or chosen._makes_matrix:
        return None
    options.whole_null, options.adaptive = True, chosen._parts

    def make_result(outcome: Outcome, names: tuple[str, str]) -> HSICResult:
        return result_of(outcome, analytic_null(outcome, options), method, names)

    plan = options.lasting_plan(SMALL_SAMPLE)
    return Shortcut(chosen._native, plan, SMALL_SAMPLE, make_result), (chosen._name,) * 2, options


@functools.cache
def _usual_settings() -> Any:
    """Comparing the keywords with these is quicker than hashing them."""
    return _settings(*_USUAL)


def _unwrap(data: Any, name: str, options: Options) -> tuple[Any, Any, str]:
    """What the core can take in its place, or None; and its row labels and its kernel's name."""
    if type(data) is Prepared:
        operand = data._operand
        suits = operand.kernel._parts <= options.adaptive
        return (
            operand.built_for(options) if suits else None,
            operand.sample.index,
            operand.kernel_name,
        )
    # pandas warns of `values` on some other dtypes.
    if type(data) is getattr(sys.modules.get("pandas"), "Series", None):
        small = type(data.dtype) is _FLOAT64 and len(data) <= SMALL_SAMPLE
        return data.values if small else None, data.index, name
    return data if type(data) is np.ndarray else None, None, name


def _rows_agree(first: Any, second: Any) -> bool:
    """Only pandas's labels are compared here."""
    if first is None or second is None or first is second:
        return True
    return hasattr(first, "nlevels") and hasattr(second, "nlevels") and same_labels(first, second)


def test_small(x: Any, y: Any, keywords: tuple[Any, ...]) -> HSICResult | None:
    """`keywords` are kernel, method, engine, max_rank, n_resamples, nan_policy and n_threads."""
    try:
        usual = keywords == _USUAL and type(keywords[4]) is int
        settings = _usual_settings() if usual else _settings(*keywords)
    except (TypeError, ValueError):  # one of them is wrong, or cannot be hashed or compared
        return None
    if settings is None:
        return None
    shortcut, names, options = settings
    if not type(x) is type(y) is np.ndarray:
        x, x_index, x_name = _unwrap(x, names[0], options)
        y, y_index, y_name = _unwrap(y, names[1], options)
        if x is None or y is None or not _rows_agree(x_index, y_index):
            return None
        names = x_name, y_name
    result: HSICResult | None = shortcut.test(x, y, names)
    return result
