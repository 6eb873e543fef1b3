"""The settings whose null tails are measured."""

from __future__ import annotations

from benchmarks.calibration.data import Data
from benchmarks.calibration.tails import Case


def _small(family: str, n: int, p: int, pool: int = 2000, bandwidth: str = "trace") -> Case:
    """Small samples are cheap enough for a million tests or more, which resolve α = 1e-5."""
    deep = 0 if n < 30 else 200 if n == 30 else 60
    return Case(Data(family, n, p), pool, spectral=1000, bandwidth=bandwidth, deep=deep)


SECTIONS = {
    "Normal data": [
        _small("normal", 10, 1),
        _small("normal", 10, 100),
        _small("normal", 30, 1),
        _small("normal", 30, 100),
        _small("normal", 30, 2000),
        _small("normal", 100, 1),
        _small("normal", 100, 10),
        Case(Data("normal", 500, 10), pool=400, deep=12),
        Case(Data("normal", 2000, 1), pool=110, deep=12),
    ],
    "Heavy tails": [
        _small("t₃", 30, 10),
        _small("t₃", 100, 100),
        _small("Cauchy", 100, 1),
        _small("Cauchy", 100, 1, pool=1000, bandwidth="median"),
    ],
    "Skewed data": [
        _small("lognormal", 100, 1, pool=1000),
        Case(Data("lognormal", 400, 1), pool=400, deep=60),
        _small("χ²₁", 30, 100),
        _small("χ²₁", 30, 100, pool=1000, bandwidth="median"),
    ],
    "Discrete data": [
        _small("Poisson(1)", 30, 1, pool=1000),
        _small("binary 50%", 30, 1, pool=1000),
        _small("binary 50%", 100, 1, pool=1000),
        _small("binary 5%", 100, 1, pool=1000),
        _small("5 labels", 100, 1, pool=1000),
    ],
    "Functional data": [_small("Brownian curves", 30, 100), _small("Brownian curves", 100, 100)],
    "The other engines": [
        Case(Data("normal", 100, 1), pool=1000, spectral=1000, engine="lowrank"),
        Case(Data("normal", 2000, 1), pool=320, spectral=1000, engine="lowrank"),
        Case(
            Data("normal", 500, 10), pool=200, spectral=1000, engine="lowrank", max_rank=64, deep=8
        ),
        Case(
            Data("normal", 200, 500),
            pool=200,
            spectral=1000,
            engine="lowrank",
            max_rank=64,
            deep=16,
        ),
        # Only above 1,024 rows is the stream's triple sum an estimate.
        Case(Data("normal", 2000, 10), pool=100, engine="stream"),
        Case(Data("t₃", 2000, 10), pool=100, engine="stream"),
    ],
}

QUICK_SECTIONS = {
    "Quick check": [
        Case(Data("normal", 30, 100), pool=200, spectral=200, deep=10),
        Case(Data("Cauchy", 100, 1), pool=200),
        Case(Data("Brownian curves", 30, 100), pool=200),
        Case(Data("normal", 100, 10), pool=100, engine="lowrank", max_rank=64),
        Case(Data("normal", 1100, 3), pool=30, engine="stream"),
    ]
}
