"""The dependent pairs of the power study, in two halves.

The adaptive kernel's parts were chosen on the tuning half. Claims rest on the other one.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.calibration.data import Data
from benchmarks.paper.designs import (
    LINKS,
    MODELS,
    N_COSINES,
    cosine_curves,
    mixing_matrix,
    rotated_sources,
)
from benchmarks.paper.harness import Floats

Pair = tuple[Floats, Floats]
Draw = Callable[[np.random.Generator], Pair]

_HYPPO = """linear exponential cubic joint_normal step quadratic w_shaped spiral
uncorrelated_bernoulli logarithmic fourth_root sin_four_pi sin_sixteen_pi square two_parabolas
circle ellipse diamond multiplicative_noise""".split()  # noqa: SIM905
_CURVE_POINTS = 101
# Each has about unit variance for a standard normal argument.
_SHAPES: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
    "linear": lambda u, rng: u,
    "square": lambda u, rng: (u * u - 1) / np.sqrt(2),
    "wave": lambda u, rng: np.sin(3 * u) * np.sqrt(2),
    "spread": lambda u, rng: u * rng.standard_normal(u.shape),
}


class Alternative(NamedTuple):
    """`draw` gives x and y, each of shape (n, p). Curves are on an even grid."""

    family: str
    name: str
    draw: Draw
    curves: bool = False

    def __str__(self) -> str:
        return f"{self.family}: {self.name}"


def _hyppo(name: str, n: int, p: int, rng: np.random.Generator) -> Pair:
    from hyppo.tools import indep_sim

    np.random.seed(rng.integers(2**32))  # noqa: NPY002 (hyppo draws from NumPy's global stream)
    x, y = indep_sim(name, n, p, **({} if name == "multiplicative_noise" else {"noise": True}))
    return x, y


def _rotation(n: int, p: int, turn: int, rng: np.random.Generator) -> Pair:
    x, y = rotated_sources(rng, 1, n, p, np.pi / turn)[:, 0]
    return x, y


def _wide(n: int, p: int, strength: float, rho: float, rng: np.random.Generator) -> Pair:
    x = rng.standard_normal((n, p)) @ mixing_matrix(p, rho)
    return x, strength * (x + x * x) + MODELS[2](rng, (n, p))


def _curves(link: str, n: int, shared: int, rng: np.random.Generator) -> Pair:
    x, y = rng.standard_normal((2, n, N_COSINES))
    y[:, :shared] = LINKS[link][0](x[:, :shared])
    return cosine_curves(x, _CURVE_POINTS), cosine_curves(y, _CURVE_POINTS)


def _copies(data: Data, kind: str, rng: np.random.Generator) -> Pair:
    stack = next(stack for stack in data.design().draw(rng, 1) if stack.cell == kind)
    return stack.xs[0], stack.ys[0]


def _few_columns(
    shape: str, n: int, p: int, relevant: int, q: int, strength: float, rng: np.random.Generator
) -> Pair:
    """The first column of y depends on the first `relevant` of x."""
    x, y = rng.standard_normal((n, p)), rng.standard_normal((n, q))
    y[:, 0] += strength * _SHAPES[shape](x[:, :relevant], rng).sum(axis=1) / np.sqrt(relevant)
    return x, y


def _outliers(
    shape: str, n: int, p: int, count: int, size: float, strength: float, rng: np.random.Generator
) -> Pair:
    x, y = _few_columns(shape, n, p, p, 1, strength, rng)
    for values in (x, y):
        values[rng.choice(n, count, replace=False)] += size * rng.standard_normal((count, 1))
    return x, y


def _units(
    shape: str, n: int, p: int, ratio: float, strength: float, rng: np.random.Generator
) -> Pair:
    """The relevant column has the smallest unit, or with a ratio under 1 the largest."""
    x, y = _few_columns(shape, n, p, 1, 1, strength, rng)
    return x * np.geomspace(1, ratio, p), y


def _family(
    family: str, draw: Callable[..., Pair], label: str, *settings: tuple[object, ...]
) -> Iterator[Alternative]:
    for values in settings:
        name = label.format(*values)
        yield Alternative(family, name, functools.partial(draw, *values), draw is _curves)


def _hyppo_settings() -> Iterator[tuple[object, ...]]:
    """Each simulation is in one half with one column, and in the other with five."""
    for number, name in enumerate(_HYPPO):
        yield from [(name, 30, 1), (name, 60, 5)][:: -1 if number % 2 else 1]


ALTERNATIVES = [
    *_family("hyppo", _hyppo, "{}, n={}, p={}", *_hyppo_settings()),
    *_family(
        "paper 1",
        _rotation,
        "n={}, p={}, θ=π/{}",
        *[(100, 2, 4), (200, 2, 8), (200, 4, 8), (200, 4, 4)],
    ),
    *_family(
        "paper 2",
        _wide,
        "n={}, p={}, δ={}, ρ={}",
        *[(50, 50, 1.0, 0.5), (100, 50, 0.8, 0.1), (100, 100, 0.8, 0.9), (50, 100, 1.2, 0.5)],
    ),
    *_family(
        "paper 3",
        _curves,
        "{}, n={}, m={}",
        *[("u³", 30, 3), ("u³", 50, 3), ("u²", 50, 5), ("u²", 30, 15)],
        *[("u·sin(u)", 50, 30), ("u·sin(u)", 100, 20), ("u·cos(u)", 100, 20), ("u·cos(u)", 50, 30)],
    ),
    *_family(
        "copied entries",
        _copies,
        "{}, {}",
        *[(Data("normal", 100, 1), "linear"), (Data("normal", 100, 1), "uncorrelated")],
        *[(Data("normal", 100, 10), "uncorrelated"), (Data("normal", 100, 10), "linear")],
        *[(Data("normal", 30, 100), "linear"), (Data("normal", 30, 100), "uncorrelated")],
        *[(Data("Cauchy", 100, 1), "uncorrelated"), (Data("Cauchy", 100, 1), "linear")],
    ),
    *_family(
        "outliers",
        _outliers,
        "{}, n={}, p={}, {} of size {:g}",
        *[("linear", 100, 1, 1, 1e5, 0.3), ("linear", 60, 3, 2, 100, 0.5)],
        *[("square", 100, 3, 3, 30, 1.2), ("square", 80, 1, 4, 20, 0.6)],
        *[("wave", 100, 1, 2, 1e3, 0.6), ("spread", 100, 1, 1, 1e4, 1.5)],
    ),
    *_family(
        "unequal units",
        _units,
        "{}, n={}, p={}, ratio {:g}",
        *[("linear", 100, 2, 1e3, 0.35), ("linear", 80, 5, 30, 0.55)],
        *[("square", 100, 4, 100, 1.2), ("square", 80, 2, 1e4, 0.8)],
        *[("linear", 100, 6, 0.01, 0.3), ("spread", 100, 3, 0.1, 1.5)],
    ),
    *_family(
        "few relevant columns",
        _few_columns,
        "{}, n={}, p={}, {} relevant, q={}",
        *[("linear", 100, 20, 2, 1, 0.6), ("linear", 100, 50, 3, 5, 1.5)],
        *[("square", 150, 10, 1, 1, 2.0), ("square", 200, 20, 2, 1, 3.0)],
        *[("spread", 150, 5, 1, 3, 3.0), ("wave", 200, 5, 1, 1, 2.0)],
    ),
]
TUNING, HELD_OUT = ALTERNATIVES[::2], ALTERNATIVES[1::2]
