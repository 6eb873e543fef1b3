"""The sections of the conditional study's page, each with the claims that it must bear out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.conditional import nulls, search
from benchmarks.conditional.cells import MOST_ROWS_FOR_KCI, OURS, Cell
from benchmarks.conditional.designs import DEPENDENCES
from benchmarks.paper.harness import Floats, markdown_table

Section = tuple[list[str], list[tuple[str, bool]]]
Found = Mapping[Cell, Mapping[str, Floats]]

_LEVEL = 0.05
_MOST_SIZE = 8
_LEAST_SPEED = 30

HEADING = [
    "# The conditional test",
    "Written by `make conditional`; [Holding covariates fixed](../conditional.md) draws the "
    "conclusions. `benchmarks/conditional/designs.py` defines the data. The test's constants were "
    "chosen on other designs than these.",
]


def _size(pvalues: Floats) -> float:
    return float(100 * np.mean(pvalues[0] < _LEVEL))


def power_at_equal_size(pvalues: Floats) -> Floats:
    """Each run's rejection at the threshold that rejects 5% of the cell's true nulls. Where
    p-values tie there, as at zero, it is the chance of one."""
    null, alternative = pvalues
    threshold = np.sort(null)[int(_LEVEL * len(null))]
    chance = (_LEVEL - np.mean(null < threshold)) / np.mean(null == threshold)
    return 100 * ((alternative < threshold) + chance * (alternative == threshold))


def _mean_and_error(values: Any, digits: int = 1) -> str:
    if np.size(values) < 2:  # a quick run has one cell
        return f"{np.mean(values):.{digits}f}"
    error = np.std(values, ddof=1) / np.sqrt(np.size(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def grid(results: Found, runs: int) -> Section:
    names = list(next(iter(results.values())))
    shared = [found for found in results.values() if len(found) == len(names)]
    errors = {name: [abs(_size(found[name]) - 5) for found in shared] for name in names}
    powers = {
        name: np.array([power_at_equal_size(found[name]) for found in shared]) for name in names
    }
    kinds = len(DEPENDENCES)
    summary = [
        [name, _mean_and_error(errors[name]), f"{max(_size(f[name]) for f in shared):.1f}"]
        + [_mean_and_error(powers[name].mean(axis=1) - powers[OURS].mean(axis=1)) * (name != OURS)]
        + [
            f"{powers[name].mean():.1f}",
            *(f"{powers[name][:, k::kinds].mean():.0f}" for k in range(kinds)),
        ]
        for name in names
    ]
    details = [
        [
            *cell,
            *(
                f"{_size(f[k]):.1f}, {power_at_equal_size(f[k]).mean():.0f}" if k in f else "–"
                for k in names
            ),
        ]
        for cell, f in results.items()
    ]
    blocks = [
        "## Size and power",
        f"Each cell has {runs:,} runs under the null, and as many under alternatives. All tests "
        "see the same data. Size is the percentage of true nulls rejected at α = 0.05, with a "
        f"standard error of {100 * (0.05 * 0.95 / runs) ** 0.5:.1f} points when it is 5. Power is "
        "adjusted for size: each test gets the threshold that rejects 5% of the cell's true nulls. "
        "The alternatives weaken as n grows, and take the four kinds of dependence in turn.",
        "KCI and RCIT are causal-learn's, with their defaults. KCI's p-values come from an "
        "algebraic shortcut that a test holds to causal-learn's own, and even that is too slow "
        f"above n = {MOST_ROWS_FOR_KCI:,}. The summary covers the {len(shared)} cells that all "
        "tests ran, and its errors are standard errors between cells.",
        markdown_table(
            ["Test", "Mean size error", "Largest size", "Power less ours", "Power", *DEPENDENCES],
            summary,
        ),
        "Each entry below is the size, and then the power.",
        markdown_table(["Confounding", "n", "Covariates", *names], details),
    ]
    worst = max(_size(f[OURS]) for c, f in results.items() if c.n >= 400 and c.covariates <= 3)
    checks = [(f"size is at most {worst:.1f}% with n ≥ 400", worst <= _MOST_SIZE)]
    for name in {"KCI", "RCIT"} & set(names):
        checks += [
            (f"size error is under {name}'s", np.mean(errors[OURS]) < np.mean(errors[name])),
            (f"power is above {name}'s", powers[OURS].mean() > powers[name].mean()),
        ]
    return blocks, checks


def tails(results: Mapping[Cell, Any]) -> Section:
    draws, tests = len(next(iter(results.values()))), nulls.COLUMNS**2
    rows, worst = [], 0.0
    for cell, counts in results.items():
        ratios = counts / (tests * np.array(nulls.LEVELS))
        entries = [_mean_and_error(ratios[:, 0, 0], 2)]
        entries += [_mean_and_error(ratios[:, m, k]) for m in range(2) for k in (1, 2)]
        rows.append([*cell, *entries])
        worst = max(worst, ratios[:, 1, 1].mean())
    header = [f"{method}, {level:g}" for method in nulls.METHODS for level in nulls.LEVELS[1:]]
    blocks = [
        "## Small p-values",
        "Each entry is the share of true nulls under a level, over that level, so 1 is right. "
        f"A cell has {draws} draws of z, and for each {nulls.COLUMNS} columns x against "
        f"{nulls.COLUMNS} columns y: {draws * tests:,} tests. The standard errors are between "
        "draws of z.",
        markdown_table(["Confounding", "n", "Covariates", "Either, 0.05", *header], rows),
    ]
    return blocks, [(f"chi2-tail is at most {worst:.2f} times its level at 1e-3", worst < 2)]


def limits(
    results: Mapping[str, Sequence[Any]], sizes: Sequence[int], runs: int, true_hits: Sequence[int]
) -> Section:
    rows = [
        [name, nulls.HARD[name].covariates, *(f"{100 * a:.0f}, {100 * b:.0f}" for a, b in rates)]
        for name, rates in results.items()
    ]
    return [
        "## Where it fails",
        "x and y share only the effect that is named. Each entry is the percentage of "
        f"{runs:,} runs that reject at α = 0.05, and then the percentage that do so with no "
        f"warning. Standard errors are at most {50 / runs**0.5:.1f} points.",
        markdown_table(["What they share", "Covariates", *(f"n = {n:,}" for n in sizes)], rows),
        f"The warning is rare where it is not needed. Of {true_hits[0]:,} true rejections on the "
        "designs above, with n = 400 and three covariates, it came with "
        f"{true_hits[0] - true_hits[1]:,}.",
    ], []


def searches(results: Mapping[str, Sequence[Mapping[str, float]]], n: int) -> Section:
    def each(test: str, field: str) -> Floats:
        return np.array([run[field] for run in results[test]])

    labels = {search.OURS: OURS, search.QUICK_KCI: "KCI"}
    wrong = {test: each(test, "extra") + each(test, "missing") for test in labels}
    rows = [
        [label, *(_mean_and_error(each(test, field)) for field in ("extra", "missing"))]
        + [_mean_and_error(wrong[test]), f"{each(test, 'tests').mean():.0f}"]
        for test, label in labels.items()
    ]
    gap = wrong[search.OURS] - wrong[search.QUICK_KCI]
    blocks = [
        "## Whole searches",
        f"causal-learn's PC algorithm at α = 0.05, on {len(gap)} random graphs of "
        f"{search.VARIABLES} variables and {search.EDGES} edges, with n = {n:,}. "
        "`benchmarks/conditional/search.py` defines them. Entries are means over the graphs, with "
        "standard errors, and edges count whatever their direction. KCI again takes the shortcut. "
        f"On the same graphs, our wrong edges less KCI's are {_mean_and_error(gap)}.",
        markdown_table(["Test", "Extra edges", "Missing edges", "Wrong edges", "Tests run"], rows),
    ]
    checks = [(f"searches have {gap.mean():+.2f} wrong edges beside KCI's", gap.mean() <= 0)]
    if search.KCI in results:
        theirs, ours = results[search.KCI][0], results[search.OURS][0]
        ratio = theirs["seconds"] / ours["seconds"]
        blocks.append(
            f"The first graph was also searched with causal-learn's own KCI. That took "
            f"{theirs['seconds']:.0f} s for {theirs['tests']} tests, and ours "
            f"{ours['seconds']:.2f} s for {ours['tests']}, which is {ratio:,.0f} times as fast."
        )
        checks.append((f"a search is {ratio:.0f} times as fast", ratio >= _LEAST_SPEED))
    return blocks, checks
