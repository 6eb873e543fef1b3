"""Set simulated rejection rates beside the published ones."""

from __future__ import annotations

import csv
import functools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean

from benchmarks.paper.harness import markdown_table
from benchmarks.paper.simulation import Rate

PUBLISHED_RUNS = 10_000
# Rates by test, then by cell.
Table = dict[str, dict[str, Rate]]


@functools.cache
def published(table: str) -> dict[str, dict[str, float]]:
    """The paper's figures by cell, then by test."""
    with Path(__file__).with_name("published.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("table") == table]
    cells = [row.pop("cell") for row in rows]
    return {
        cell: {test: float(figure) for test, figure in row.items() if figure}
        for cell, row in zip(cells, rows, strict=True)
    }


def standard_errors_apart(rate: Rate, published_percent: float) -> float:
    """The difference over its standard error, from the pooled rate of both simulations."""
    theirs = published_percent / 100
    pooled = (rate.rejections + theirs * PUBLISHED_RUNS) / (rate.runs + PUBLISHED_RUNS)
    variance = pooled * (1 - pooled) * (1 / rate.runs + 1 / PUBLISHED_RUNS)
    return (rate.percent / 100 - theirs) / math.sqrt(variance) if variance else 0.0


def agreement(tables: Mapping[str, Table], test: str) -> tuple[int, int]:
    """How many of a test's published cells we match within 3 standard errors, and of how many."""
    distances = [
        abs(standard_errors_apart(rate, published(name)[cell][test]))
        for name, table in tables.items()
        for cell, rate in table.get(test, {}).items()
        if test in published(name)[cell]
    ]
    return sum(distance <= 3 for distance in distances), len(distances)


def average_relative_error(sizes: Iterable[float]) -> float:
    """The paper's measure of level accuracy, for sizes in percent at the 5% level."""
    return fmean(100 * abs(size - 5) / 5 for size in sizes)


def cell_table(name: str, table: Table) -> str:
    rows = [
        [cell, *(_entry(rates[cell], figures.get(test)) for test, rates in table.items())]
        for cell, figures in published(name).items()
        if cell in table["chi2"]
    ]
    return markdown_table(["Cell", *table], rows)


def _entry(rate: Rate, published_percent: float | None) -> str:
    if published_percent is None:
        return str(rate)
    miss = abs(standard_errors_apart(rate, published_percent)) > 3
    text = f"{rate} ({published_percent:.2f})"
    return f"**{text}**" if miss else text
