"""The page and the checks of the power study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.paper.harness import markdown_table
from benchmarks.power.alternatives import Alternative
from benchmarks.power.contenders import (
    DHSIC_PERMUTATIONS,
    MGC_PERMUTATIONS,
    OURS,
    PEERS,
    PERMUTATIONS,
)

Rejections = dict[str, NDArray[np.bool_]]
Half = Mapping[Alternative, Rejections]

_ADAPTIVE, _DEFAULT = list(OURS)[:2]
_USUAL = list(OURS)[1:]
_LEAST_LEAD_OVER_DEFAULT = 8
_MOST_SHORTFALL = 20


def _lead(half: Half, name: str) -> tuple[float, float]:
    """Of the adaptive kernel, in points with its standard error, on the data sets that both saw."""
    gaps = [
        100.0 * found[_ADAPTIVE][: len(found[name])] - 100.0 * found[name]
        for found in half.values()
    ]
    variance = sum(gap.var(ddof=1) / len(gap) for gap in gaps)
    return float(np.mean(gaps)), float(np.sqrt(variance) / len(gaps))


def _shortfall(found: Rejections, name: str) -> float:
    return float(100 * (max(found[usual].mean() for usual in _USUAL) - found[name].mean()))


def _summary(half: Half) -> str:
    rows = []
    for name in next(iter(half.values())):
        power = 100 * np.mean([found[name] for found in half.values()])
        lead = "" if name == _ADAPTIVE else "{:.1f} ± {:.1f}".format(*_lead(half, name))
        worst = max(_shortfall(found, name) for found in half.values())
        rows.append([name, f"{power:.1f}", lead, f"{worst:.0f}"])
    return markdown_table(["Test", "Mean power", "Lead of adaptive", "Worst shortfall"], rows)


def _details(half: Half) -> str:
    names = list(next(iter(half.values())))
    rows = [
        [alternative, *(f"{100 * found[name].mean():.0f}" for name in names)]
        + [f"{round(_shortfall(found, _ADAPTIVE))}"]
        for alternative, found in half.items()
    ]
    return markdown_table(["Alternative", *names, "Shortfall of adaptive"], rows)


def page(results: Mapping[str, Half], runs: Mapping[str, Sequence[int]]) -> list[str]:
    blocks = [
        "# Power",
        "Written by `python -m benchmarks.power`; [The adaptive kernel](../adaptive.md) draws the "
        "conclusions. `benchmarks/power/alternatives.py` defines the data.",
        "Figures are rejections in percent at α = 0.05. The adaptive kernel's parts were chosen on "
        "the tuning half alone. A lead is the mean difference on the same data sets, ± its "
        "standard error. A shortfall is how far a test is behind the best of our four single "
        "kernels on one alternative.",
        markdown_table(
            ["Test", "What it is"],
            [
                [", ".join(OURS), "`hsic_test` with that kernel, and the default method"],
                ["dHSIC", f"R's `dhsic.test`, with {DHSIC_PERMUTATIONS} permutations"],
                ["dCor", f"Unbiased distance correlation, with {PERMUTATIONS} permutations"],
                [
                    "MGC",
                    "hyppo's multiscale graph correlation. Its own permutations are too slow for a "
                    f"study, so the null pools {MGC_PERMUTATIONS} permutations of each data set.",
                ],
                [
                    "ξ",
                    "Chatterjee's coefficient, or its nearest-neighbour form where x has several "
                    f"columns, summed over the columns of y, with {PERMUTATIONS} permutations",
                ],
                [
                    "aggregated",
                    "The least p-value of 25 Gaussian HSIC tests, with each bandwidth from ¼ to 4 "
                    f"times the median distance, calibrated by {PERMUTATIONS} permutations",
                ],
            ],
        ),
    ]
    for title, half in results.items():
        ours, theirs = runs[title]
        blocks += [
            f"## The {title} half: {len(half)} alternatives",
            f"Our tests see {ours:,} data sets of each alternative, and the others the first "
            f"{theirs}. The standard error of one cell is at most {50 / ours**0.5:.1f} and "
            f"{50 / theirs**0.5:.1f} points.",
            _summary(half),
            _details(half),
        ]
    return blocks


def checks(half: Half) -> list[tuple[str, bool]]:
    lead = _lead(half, _DEFAULT)[0]
    worst = max(_shortfall(found, _ADAPTIVE) for found in half.values())
    claims = [
        (f"adaptive leads the default by {lead:.1f} points", lead >= _LEAST_LEAD_OVER_DEFAULT),
        (f"its worst shortfall is {worst:.1f} points", worst <= _MOST_SHORTFALL),
    ]
    for name in PEERS.keys() & next(iter(half.values())).keys():
        lead = _lead(half, name)[0]
        claims.append((f"it leads {name} by {lead:.1f} points", lead > 0))
    return sorted(claims)
