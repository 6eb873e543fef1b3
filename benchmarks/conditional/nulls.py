"""Our test alone under the null: far into the tail, and on data that are meant to break it."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import hsic_fast as hf
from benchmarks.conditional.designs import HELD_OUT, responses
from benchmarks.paper.harness import Cache, seeded

LEVELS = (0.05, 1e-3, 1e-4)
METHODS = ("chi2-perm", "chi2-tail")
COLUMNS = 100  # of x and of y, for each z
_MISFIT = "some effect of given"


def tail_counts(kind: str, n: int, d: int, draws: int, cache: Cache) -> Any:
    """For each z and method, how many of the tests of every x against every y are under each
    level. Each column has functions of its own."""
    if (found := cache.load("conditional tails", kind, n, d, draws)) is None:
        design, rng, found = HELD_OUT[kind], seeded("conditional tails", kind, n, d), []
        for _ in range(draws):
            z = design.covariates(rng, n, d)
            pairs = [
                [make(rng.normal(size=n)) for make in design.mechanism(rng, z)]
                for _ in range(COLUMNS)
            ]
            X, Y = np.transpose(pairs, (1, 2, 0))
            results = [hf.pairwise(X, Y, given=z, method=method) for method in METHODS]
            found.append([[int(np.sum(r.pvalue < level)) for level in LEVELS] for r in results])
        cache.save(found, "conditional tails", kind, n, d, draws)
    return np.array(found)


def _shared(effect: Callable[[Any], Any], strength: float) -> Callable[[Any, Any], Any]:
    return lambda z, noise: strength * effect(z) / effect(z).std() + noise


def _autoregressive(z: Any, noise: Any) -> Any:
    from scipy.signal import lfilter

    return z[:, 0] + lfilter([1], [1, -0.8], noise)


def _with_outlier(z: Any, noise: Any) -> Any:
    z = z[:, :-1]
    values = 2 * z.sum(1) + noise
    values[:, np.abs(z).sum(1).argmax()] += 1e4
    return values


class Hard(NamedTuple):
    covariates: int  # that are given. z has one more column.
    make: Callable[[Any, Any], Any]  # x and y, from z and two rows of noise
    reshape: Callable[[Any], Any] = np.positive  # z, from normal values


HARD: dict[str, Hard] = {
    "A ridge, max(z₁, z₂), as large as the noise": Hard(3, _shared(lambda z: z[:, :2].max(1), 1)),
    "The same, 10 times the noise": Hard(3, _shared(lambda z: z[:, :2].max(1), 10)),
    "The same, with no noise": Hard(3, lambda z, noise: [z[:, :2].max(1), z[:, :2].min(1)]),
    "A step in z₁, 3 times the noise": Hard(3, _shared(lambda z: np.sign(z[:, 0]), 3)),
    "Rapid waves, sin(20 z₁), as large as the noise": Hard(
        3,
        _shared(lambda z: np.sin(20 * z[:, 0]), 1),
    ),
    "z₁z₂z₃ among 10 covariates, as large as the noise": Hard(
        10,
        _shared(lambda z: z[:, :3].prod(1), 1),
    ),
    "z₁z₂ among 30 covariates, as large as the noise": Hard(
        30, _shared(lambda z: z[:, :2].prod(1), 1)
    ),
    "A linear effect, and an outlier of 10,000 in the row with the most extreme z": Hard(
        3, _with_outlier
    ),
    "The same, with lognormal covariates": Hard(3, _with_outlier, lambda z: np.exp(1.5 * z)),
    "A covariate measured with an error half its size": Hard(
        1,
        lambda z, noise: z[:, 0] + z[:, 1] / 2 + noise,
    ),
    "Noise that is a time series, with autocorrelation 0.8": Hard(1, _autoregressive),
}


def rejects(x: Any, y: Any, z: Any) -> list[bool]:
    """Whether the test rejects at 0.05, and whether it does so with no warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hit = hf.hsic_test(x, y, given=z).pvalue < 0.05
    return [hit, hit and not any(_MISFIT in str(each.message) for each in caught)]


def true_hits(n: int, runs: int) -> Any:
    """How many runs of the held-out alternatives with three covariates reject, and do so with no
    warning."""
    rng, found = seeded("conditional warnings", n), []
    for design in HELD_OUT.values():
        for run in range(runs):
            z = design.covariates(rng, n, 3)
            x, _, y = responses(design, rng, z, run)
            found.append(rejects(x, y, z))
    return np.sum(found, axis=0)


def hard_rates(name: str, n: int, runs: int, cache: Cache) -> Any:
    """The shares of runs that reject at 0.05, and that do so with no warning."""
    if (found := cache.load("conditional limits", name, n, runs)) is None:
        (d, make, reshape), rng, found = HARD[name], seeded("conditional limits", name, n), []
        for _ in range(runs):
            z = reshape(rng.normal(size=(n, d + 1)))
            found.append(rejects(*make(z, rng.normal(size=(2, n))), z[:, :d]))
        cache.save(found, "conditional limits", name, n, runs)
    return np.mean(found, axis=0)
