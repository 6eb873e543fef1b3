"""The calibration's pages, and the claims that they must bear out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from benchmarks.calibration import deep, errors, sparse
from benchmarks.calibration.rivals import N_PERMUTATIONS, SLOWEST
from benchmarks.calibration.tails import ALPHAS, Case, Ratio, Tail
from benchmarks.paper.comparison import Table
from benchmarks.paper.harness import markdown_table

_ORIGIN = (
    "Written by `python -m benchmarks.calibration`; "
    "[Choosing a method](../choosing-a-method.md) draws the conclusions."
)
_RELATIONS = {
    "size": "Size",
    "linear": "Power: y copies each entry of x with probability 2.2/√n",
    "uncorrelated": "Power: y copies each entry of x, with a random sign, with probability 5/√n",
}


def tails_page(
    sections: Mapping[str, Sequence[Case]], results: Mapping[str, Mapping[str, Tail]]
) -> list[str]:
    blocks = [
        "# False rejection rate ÷ α",
        _ORIGIN,
        "x and y are independent, so 1 is right, and above 1 the p-values are too small.\n"
        "Every x sample of a pool meets every y sample, and the standard error after ± allows\n"
        "for that. `spectral` is slower and gets independent pairs. A level is left blank when\n"
        "fewer than 10 rejections are expected. **Bold** is above 2. Unless a row says otherwise,\n"
        "the engine is `dense` and the kernel is Gaussian with the trace bandwidth. Labels get\n"
        "the discrete kernel.",
    ]
    header = ["Data", "Method", "Tests", *(f"α = {alpha:g}" for alpha in ALPHAS)]
    for title, cases in sections.items():
        rows = []
        for case in cases:
            for index, (method, tail) in enumerate(results[str(case)].items()):
                entries = [*map(_entry, tail.ratios), *[""] * (len(ALPHAS) - len(tail.ratios))]
                rows.append(["" if index else case, method, f"{tail.tests:,}", *entries])
        blocks += [f"## {title}", markdown_table(header, rows)]
    return blocks


def deep_page(results: Mapping[str, deep.Deep]) -> list[str]:
    rows = []
    for case, found in results.items():
        entries = [_entry(ratio) for ratios in found.ratios.values() for ratio in ratios]
        blanks = [""] * (len(deep.METHODS) * len(deep.LIMITS) - len(entries))
        rows.append([case, found.fitted, found.lumpy, *entries, *blanks])
    levels = [f"`{method}`, {alpha:g}" for method in deep.METHODS for alpha in deep.LIMITS]
    return [
        "# False rejection rate ÷ α, far into the tail",
        _ORIGIN,
        "For each independent pair of samples, multilevel splitting finds the share of all\n"
        "pairings of its rows that the method would reject. The table has the mean of that over\n"
        "the fitted pairs, divided by α, ± its standard error. 1 is right, above 1 the p-values\n"
        "are too small, and under 1 they are too cautious. **Bold** is above 2.\n"
        "Lumpy pairs get the permutation\n"
        "p-value itself under both methods, so they are only counted.",
        markdown_table(["Data", "Fitted pairs", "Lumpy pairs", *levels], rows),
    ]


def sparse_page(results: Mapping[sparse.Cell, Sequence[Ratio]]) -> list[str]:
    rows = []
    for cell, ratios in results.items():
        counted = any(name.startswith(("rare", "zero")) for name in (cell.x, cell.y))
        carriers = (cell.carriers or sparse.carriers_at(cell.n)) if counted else ""
        entries = [*map(_entry, ratios), *[""] * (len(sparse.LIMITS) - len(ratios))]
        rows.append([cell.x, cell.y, f"{cell.n:,}", carriers, f"{cell.pool**2:,}", *entries])
    header = ["x", "y", "n", "Carriers", "Tests", *(f"α = {alpha:g}" for alpha in sparse.LIMITS)]
    return [
        "# False rejection rate ÷ α on sparse data",
        _ORIGIN,
        "The method is the default. Every x sample of a pool meets every y sample, and the\n"
        "standard error after ± allows for that. A test with few possible p-values cannot use\n"
        "its whole level, so a ratio far under 1 is no fault. Rare variants, rare labels and\n"
        "zero-inflated counts are zero except in a fixed number of rows, the carriers. Many\n"
        "labels are drawn from as many as there are rows. In the last seven rows there are just\n"
        "enough carriers for most pairs to keep the fitted null.",
        markdown_table(header, rows),
    ]


def errors_page(results: Mapping[str, errors.Coverage]) -> list[str]:
    header = ["Truth from", "True p", "Runs", "Mean ÷ truth", "Scatter", "Reported", "Covered"]
    rows = [
        [
            name,
            f"{found.truth:.1e}",
            found.runs,
            f"{found.mean_ratio:.2f} ± {found.scatter / math.sqrt(found.runs):.2f}",
            f"{found.scatter:.2f}",
            f"{found.reported:.2f}",
            f"{found.covered:.0%}",
        ]
        for name, found in results.items()
    ]
    return [
        f"# The errors of `relative_error={errors.WANTED}`",
        _ORIGIN,
        "Each problem is run with many seeds, and with the listing of small tables switched off.\n"
        "Scatter is the estimates' standard deviation over the truth, and Reported is their mean\n"
        "`pvalue_error`. Covered is the share within two reported errors of the truth, on a\n"
        "logarithmic scale. A brute-force truth has an error of its own, from four million\n"
        "permutations. That is added to the reported one, and is not in the ± of the mean.",
        markdown_table(header, rows),
    ]


def peers_page(results: Mapping[str, Table], runs: int, slow_runs: int) -> list[str]:
    blocks = [
        "# Size and power beside other packages",
        _ORIGIN,
        "Rejections in percent ± their standard error, at α = 0.05. Every test in a row sees the\n"
        f"same {runs:,} data sets, but `{SLOWEST}` only the first {slow_runs}. Each package\n"
        f"uses its own default bandwidth, and both permutation tests use {N_PERMUTATIONS} "
        "permutations.\n"
        "The two σ columns are `chi2-perm` with those bandwidths. A NaN or a constant sample\n"
        "counts as no rejection. Power means little where the size is wrong.",
    ]
    tests = list(next(iter(results.values())))
    for cell, title in _RELATIONS.items():
        rows = [[data, *(table[test][cell] for test in tests)] for data, table in results.items()]
        blocks += [f"## {title}", markdown_table(["Data", *tests], rows)]
    return blocks


def tail_checks(results: Mapping[str, Mapping[str, Tail]]) -> list[tuple[str, bool]]:
    checks = []
    for case, tails in results.items():
        ratio, error = tails["chi2-perm"].ratios[0]
        claim = f"{case}: the default's size is {ratio:.2f} × 5%, within a fifth and 3 errors"
        # An exact test on a small table has few possible p-values, and cannot use its whole level.
        miss = ratio - 1 if case.startswith("binary") else abs(ratio - 1)
        checks.append((claim, miss <= 0.2 + 3 * error))
    return checks


def limit_checks(
    name: object, ratios: Sequence[Ratio], limits: Mapping[float, float]
) -> list[tuple[str, bool]]:
    return [
        (
            f"{name}: {ratio:.2f} ± {error:.2f} × α at {alpha:g}, not over {limit} by 2 errors",
            ratio - 2 * error <= limit,
        )
        for (ratio, error), (alpha, limit) in zip(ratios, limits.items(), strict=False)
    ]


def peer_checks(results: Mapping[str, Table]) -> list[tuple[str, bool]]:
    checks = []
    for data, table in results.items():
        ours, exact = (table[test]["linear"].percent for test in ("chi2-perm", "permutation"))
        claim = (
            f"{data}: the default's power is {ours:.1f}%, within 10 of permutation's {exact:.1f}%"
        )
        checks.append((claim, abs(ours - exact) <= 10))
    return checks


def _entry(ratio: Ratio) -> str:
    decimals = max(0, 2 - int(math.log10(max(ratio.value, 1))))
    text = f"{ratio.value:,.{decimals}f} ± {ratio.standard_error:,.{decimals}f}"
    return f"**{text}**" if ratio.value > 2 else text
