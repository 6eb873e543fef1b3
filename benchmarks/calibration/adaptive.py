"""The adaptive kernel's false rejection rate, beside that of its parts."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import hsic_fast as hf
from benchmarks.calibration import sparse
from benchmarks.calibration.tails import Case, Ratio, rejection_ratio
from benchmarks.paper.harness import Cache, markdown_table, seeded

Setting = Case | sparse.Cell

_MOST_SIZE = 0.056
_LEVELS = (0.05, 1e-3, 1e-5)
_FEWEST_EXPECTED_REJECTIONS = 10
_METHODS = ("chi2-perm", "chi2-tail")
_MOST_SPARSE_POOL = 100


class Rates(NamedTuple):
    """One ratio for each level that the tests can resolve, and the worst part's at 1e-5."""

    tests: int
    ratios: list[Ratio]
    worst_part: Ratio | None


def _null_results(setting: Setting, method: str) -> hf.ManyResult:
    options: dict[str, Any] = {"method": method, "progress": False}
    if isinstance(setting, Case):
        data, families = setting.data, [setting.data.family] * 2
        tables = [data.draw(seeded(data, side), setting.pool).swapaxes(0, 1) for side in "xy"]
        options |= {"engine": setting.engine, "max_rank": setting.max_rank}
        if data.family.endswith("curves"):
            grid = np.arange(data.p)
            tables = [[hf.Curves(each, grid) for each in table.swapaxes(0, 1)] for table in tables]
    else:
        families = [setting.x, setting.y]
        tables = sparse.null_tables(*setting._replace(pool=min(setting.pool, _MOST_SPARSE_POOL)))
    kernels = ["discrete" if family.endswith("labels") else "adaptive" for family in families]
    with warnings.catch_warnings():
        # Rare values leave some samples constant; their p-value is 1.
        warnings.filterwarnings("ignore", ".*constant", RuntimeWarning)
        return hf.pairwise(*tables, kernel=kernels, **options)


def _rates(result: hf.ManyResult) -> Rates:
    tests = result.pvalue.size
    levels = [alpha for alpha in _LEVELS if alpha * tests >= _FEWEST_EXPECTED_REJECTIONS]
    worst = None
    if _LEVELS[-1] in levels:
        worst = max(rejection_ratio(each.pvalue, levels[-1]) for each in result.parts or [result])
    return Rates(tests, [rejection_ratio(result.pvalue, alpha) for alpha in levels], worst)


def measure(setting: Setting, cache: Cache) -> dict[str, Rates]:
    """The fourth cumulant only matters in the tail, so it needs tests enough to reach that."""
    found = {}
    for method in _METHODS:
        if (saved := cache.load("adaptive", repr(setting), method)) is None:
            saved = _rates(_null_results(setting, method))
            cache.save(saved, "adaptive", repr(setting), method)
        tests, ratios, worst = saved
        found[method] = Rates(tests, [Ratio(*ratio) for ratio in ratios], worst and Ratio(*worst))
        if worst is None:
            break
    return found


def _entry(ratio: Ratio | None) -> str:
    return "" if ratio is None else f"{ratio.value:.2f} ± {ratio.standard_error:.2f}"


def page(results: Mapping[Setting, Mapping[str, Rates]]) -> list[str]:
    rows = []
    for setting, found in results.items():
        for index, (method, (tests, ratios, worst)) in enumerate(found.items()):
            entries = [*ratios, *[None] * (len(_LEVELS) - len(ratios)), worst]
            rows.append(["" if index else setting, method, f"{tests:,}", *map(_entry, entries)])
    levels = [f"α = {alpha:g}" for alpha in _LEVELS]
    return [
        "# False rejection rate ÷ α of the adaptive kernel",
        "Written by `python -m benchmarks.calibration --only adaptive`; "
        "[The adaptive kernel](../adaptive.md) draws the conclusions.",
        "The data are those of the [tails](calibration-tails.md) and\n"
        "[sparse](calibration-sparse.md) tables. x and y are independent, so 1 is right, and\n"
        "above 1 the p-values are too small. Every x sample of a pool meets every y sample, and\n"
        "the standard error after ± allows for that. A level is left blank when fewer than 10\n"
        "rejections are expected. The last column is the largest ratio among the parts, each\n"
        "taken as a test by itself. Labels get the discrete kernel.",
        markdown_table(["Data", "Method", "Tests", *levels, "Worst part at 1e-05"], rows),
    ]


def checks(results: Mapping[Setting, Mapping[str, Rates]]) -> list[tuple[str, bool]]:
    claims = []
    for setting, found in results.items():
        for method, (_, ratios, worst) in found.items():
            size, error = (_LEVELS[0] * value for value in ratios[0])
            claim = f"{setting}, adaptive, {method}: size {size:.2%} ± {error:.2%}"
            claims.append((claim, size - 2 * error <= _MOST_SIZE))
            if worst:
                claim = f"  and at 1e-5, {_entry(ratios[-1])} against a part's {_entry(worst)}"
                margin = 2 * ratios[-1].standard_error
                claims.append((claim, ratios[-1].value - margin <= max(worst.value, 1)))
    return claims
