"""The families of data that the calibration covers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.paper.baselines import trapezoid_weights
from benchmarks.paper.designs import Design, Shape, Stack
from benchmarks.paper.harness import Floats

_ENTRIES: dict[str, Callable[[np.random.Generator, Shape], np.ndarray]] = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t₃": lambda rng, shape: rng.standard_t(3, shape),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "χ²₁": lambda rng, shape: rng.standard_normal(shape) ** 2,
    "lognormal": lambda rng, shape: rng.lognormal(size=shape),
    "Poisson(1)": lambda rng, shape: rng.poisson(1, shape),
    "binary 50%": lambda rng, shape: rng.random(shape) < 0.5,
    "binary 5%": lambda rng, shape: rng.random(shape) < 0.05,
    "5 labels": lambda rng, shape: rng.integers(5, size=shape),
    "Brownian curves": lambda rng, shape: rng.standard_normal(shape),
}


class Data(NamedTuple):
    """n samples of p independent entries; for curves, p independent increments."""

    family: str
    n: int
    p: int

    def __str__(self) -> str:
        return f"{self.family}, n={self.n}, p={self.p}"

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._finish(self._entries(rng, count))

    def design(self) -> Design:
        """Independent pairs, and pairs in which y copies a share of x's entries.

        The share falls as 1/sqrt(n), which keeps the power away from 0 and 1. Copies with random
        signs are dependent but uncorrelated.
        """

        def draw(rng: np.random.Generator, runs: int) -> Iterator[Stack]:
            x, y = self._entries(rng, runs), self._entries(rng, runs)
            chance = rng.random(x.shape) * np.sqrt(self.n)
            versions = {
                "size": y,
                "linear": np.where(chance < 2.2, x, y),
                "uncorrelated": np.where(chance < 5, x * rng.choice([-1, 1], x.shape), y),
            }
            for cell, version in versions.items():
                yield Stack(cell, self._finish(x), self._finish(version))

        return Design("comparison", str(self), self.n * self.p, draw)

    def _entries(self, rng: np.random.Generator, count: int) -> Floats:
        return _ENTRIES[self.family](rng, (count, self.n, self.p)).astype(np.float64, copy=False)

    def _finish(self, entries: Floats) -> Floats:
        if self.family != "Brownian curves":
            return entries
        # With these weights the Euclidean norm is the curve's L² norm, for the peers too.
        return entries.cumsum(axis=2) * np.sqrt(trapezoid_weights(self.p) / self.p)


COMPARED = [
    Data("normal", 30, 1),
    Data("normal", 100, 1),
    Data("normal", 100, 10),
    Data("normal", 30, 100),
    Data("normal", 30, 2000),
    Data("Cauchy", 100, 1),
    Data("χ²₁", 30, 100),
    Data("Poisson(1)", 30, 1),
    Data("Brownian curves", 30, 100),
]
