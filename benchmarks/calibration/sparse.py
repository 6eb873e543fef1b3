"""The default's false rejection rate on sparse data, from every pairing of many samples."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import hsic_fast as hf
from benchmarks.calibration.tails import Ratio, rejection_ratio
from benchmarks.paper.harness import Cache, Floats, seeded

LIMITS = {0.05: 1.15, 1e-3: 1.5}  # the most that rejection ÷ α may be

Family = Callable[[np.random.Generator, int, int, int], Floats]


def _carried(values: Callable[[np.random.Generator, tuple[int, int]], Floats | int]) -> Family:
    """Samples that are zero but for a fixed number of carriers, which is the hardest case: a
    random number would average the errors of different tables away."""

    def draw(rng: np.random.Generator, count: int, n: int, carriers: int) -> Floats:
        samples = np.zeros((count, n))
        samples[:, :carriers] = values(rng, (count, carriers))
        return rng.permuted(samples, axis=1)

    return draw


_ONES = _carried(lambda rng, shape: 1)
FAMILIES: dict[str, Family] = {
    "rare variant": _ONES,
    "single carrier": lambda rng, count, n, _: _ONES(rng, count, n, 1),
    "zero-inflated counts": _carried(lambda rng, shape: 1 + rng.negative_binomial(2, 0.3, shape)),
    "rare labels": _carried(lambda rng, shape: rng.integers(1, 4, shape)),
    "many labels": lambda rng, count, n, _: rng.integers(n, size=(count, n)).astype(np.float64),
    "cases and controls": lambda rng, count, n, _: _ONES(rng, count, n, n // 2),
    "normal": lambda rng, count, n, _: rng.standard_normal((count, n)),
}


class Cell(NamedTuple):
    x: str
    y: str
    n: int
    pool: int
    carriers: int = 0  # or as carriers_at gives

    def __str__(self) -> str:
        return f"{self.x} against {self.y}, n={self.n:,}"


def carriers_at(n: int) -> int:
    """Two such variables share half a carrier on average, and from 1,000 rows on, a seventh."""
    return round(math.sqrt(n / 2 if n < 1000 else n / 7))


def null_tables(
    x: str, y: str, n: int, pool: int, carriers: int = 0, label: str = "study"
) -> list[Floats]:
    return [
        FAMILIES[family](seeded(label, side, x, y, n), pool, n, carriers or carriers_at(n)).T
        for side, family in enumerate((x, y))
    ]


def null_pvalues(
    x: str, y: str, n: int, pool: int, carriers: int = 0, label: str = "study"
) -> Floats:
    tables = null_tables(x, y, n, pool, carriers, label)
    kernels = ["discrete" if family.endswith("labels") else "gaussian" for family in (x, y)]
    return hf.pairwise(*tables, kernel=kernels, progress=False).pvalue


def measure(cell: Cell, cache: Cache) -> list[Ratio]:
    if (saved := cache.load("sparse", *filter(None, cell))) is None:
        pvalues = null_pvalues(*cell)
        saved = [rejection_ratio(pvalues, alpha) for alpha in LIMITS if alpha * pvalues.size >= 10]
        cache.save(saved, "sparse", *filter(None, cell))
    return [Ratio(*ratio) for ratio in saved]


_PAIRS = [
    ("rare variant", "rare variant"),
    ("rare variant", "cases and controls"),
    ("rare variant", "normal"),
    ("rare labels", "rare labels"),
    ("rare labels", "normal"),
    ("zero-inflated counts", "rare variant"),
    ("zero-inflated counts", "zero-inflated counts"),
    ("zero-inflated counts", "normal"),
    ("single carrier", "zero-inflated counts"),
    ("single carrier", "normal"),
]
_POOLS = {20: 200, 100: 150, 1000: 150, 10_000: 100, 100_000: 100}
_LARGER_POOLS = {("rare labels", "normal", 10_000): 250}
CELLS = [
    Cell(*pair, n, _LARGER_POOLS.get((*pair, n), pool))
    for pair in _PAIRS
    for n, pool in _POOLS.items()
]
# As many labels as rows take quadratic time, so they stop at a smaller n.
CELLS += [Cell("many labels", "many labels", *size) for size in ((20, 150), (100, 220), (1000, 30))]
CELLS += [Cell("many labels", "normal", n, 150) for n in (20, 100, 1000)]
# With these carriers the pairs are only just smooth enough to keep the fit.
CELLS += [
    Cell("rare variant", "rare variant", 10_000, 300, 920),
    Cell("rare variant", "cases and controls", 2000, 500, 310),
    Cell("rare variant", "normal", 200, 600, 24),
    Cell("rare variant", "normal", 2000, 300, 100),
    Cell("rare labels", "normal", 500, 400, 90),
    Cell("zero-inflated counts", "normal", 500, 400, 90),
    Cell("zero-inflated counts", "zero-inflated counts", 5000, 200, 900),
]
QUICK_CELLS = [
    Cell("rare variant", "rare variant", 1000, 100),
    Cell("rare labels", "normal", 20, 40),
]
