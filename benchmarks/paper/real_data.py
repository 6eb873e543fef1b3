"""The paper's p-values for the Canadian weather and colon data."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

import hsic_fast as hf
from benchmarks.paper import baselines
from benchmarks.paper.comparison import published
from benchmarks.paper.harness import Floats, markdown_table, seeded
from benchmarks.paper.shifts import Statistics, permutation_pvalues

_FILES = ("canadian_temperature", "canadian_precipitation", "colon")
_METHODS = {"chi2": "chi2", "HSICg": "gamma", "default": "chi2-perm"}
_CURVE_STATISTICS: dict[str, Statistics] = {
    "dnm": baselines.dnm,
    "FPCA": baselines.fpca,
    "gtemp": baselines.gtemp,
}


def why_missing() -> str | None:
    if "HSIC_FAST_SHARED" not in os.environ:
        return "HSIC_FAST_SHARED is not set; benchmarks/README.md says where to get the data"
    absent = [str(_path(name)) for name in _FILES if not _path(name).exists()]
    return f"cannot find {', '.join(absent)}" if absent else None


def load(name: str) -> Floats:
    """A table of numbers, less its header and its first column of labels."""
    return np.loadtxt(_path(name), dtype=str, delimiter=",", quotechar='"')[1:, 1:].astype(float)


def pvalues(pairings: int) -> dict[str, dict[str, float]]:
    """By data set, then by test."""
    temperature, precipitation, colon = map(load, _FILES)
    days = np.arange(1, 366)
    root_weights = np.sqrt(baselines.trapezoid_weights(len(days)))
    halves = np.split(colon, 2)

    def permutation(statistics: Statistics, x: Floats, y: Floats) -> float:
        return permutation_pvalues(statistics, x[None], y[None], seeded("real"), pairings)[0]

    def analytic(x: Floats | hf.Curves, y: Floats | hf.Curves) -> dict[str, float]:
        return {name: hf.hsic_test(x, y, method=m).pvalue for name, m in _METHODS.items()}

    weather = analytic(hf.Curves(temperature, days), hf.Curves(precipitation, days))
    weather["HSICp"] = permutation(
        baselines.biased_hsic, temperature * root_weights, precipitation * root_weights
    )
    weather["Pearson"] = baselines.pearson(temperature[None], precipitation[None])[0]
    for name, statistics in _CURVE_STATISTICS.items():
        weather[name] = permutation(statistics, temperature, precipitation)
    return {
        "weather": weather,
        "colon": analytic(*halves) | {"HSICp": permutation(baselines.biased_hsic, *halves)},
    }


def page(results: dict[str, dict[str, float]], pairings: int) -> list[str]:
    blocks = [
        "# The paper's p-values for real data",
        "Written by `python -m benchmarks.paper`; [the method](../paper.md) explains the tests.\n"
        f"The permutation tests compare {pairings:,} pairings, so their least p-value is "
        f"{1 / pairings:g}\nand their standard error is sqrt(p(1 - p) / {pairings:,}).",
    ]
    titles = {
        "weather": "Canadian weather",
        "colon": "Colon: the first 31 tissues against the rest",
    }
    for name, ours in results.items():
        theirs = published(name)["p-value"]
        rows = [
            ["Ours", *(f"{pvalue:.3g}" for pvalue in ours.values())],
            ["Published", *(f"{theirs[test]:.3g}" if test in theirs else "" for test in ours)],
        ]
        blocks += [f"## {titles[name]}", markdown_table(["", *ours], rows)]
    return blocks


def checks(results: dict[str, dict[str, float]]) -> list[tuple[str, bool]]:
    return [
        (
            f"{name}, {test}: p = {results[name][test]:.3g}, within 1% of the published value",
            abs(results[name][test] / published(name)["p-value"][test] - 1) < 0.01,
        )
        for name, test in (("weather", "chi2"), ("weather", "Pearson"), ("colon", "chi2"))
    ]


def _path(name: str) -> Path:
    return Path(os.environ["HSIC_FAST_SHARED"], "data", f"{name}.csv")
