"""The tests that the power study compares. Each takes a list of pairs, and gives their p-values."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

import hsic_fast as hf
from benchmarks import peers
from benchmarks.paper.harness import Floats
from benchmarks.power.alternatives import Pair

Contender = Callable[[Sequence[Pair], np.random.Generator], Floats]

PERMUTATIONS = 499
DHSIC_PERMUTATIONS = 199
MGC_PERMUTATIONS = 3  # of each data set. All of an alternative's data sets share them as one null.
_WIDTHS = 2.0 ** np.arange(-2, 3)

OURS: dict[str, Any] = {
    "adaptive": "adaptive",
    "trace (default)": "gaussian",
    "median": hf.Gaussian("median"),
    "dhsic rule": hf.Gaussian("dhsic"),
    "distance": "distance",
}


def ours(kernel: Any, pairs: Sequence[Pair], curves: bool) -> Floats:
    xs, ys = zip(*pairs, strict=True)
    if curves:
        grid = np.linspace(0, 1, xs[0].shape[1])
        xs, ys = ([hf.Curves(values, grid) for values in side] for side in (xs, ys))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the outliers and units that are the point here
        return hf.batch(xs, ys, kernel=kernel, progress=False).pvalue


def _orders(n: int, rng: np.random.Generator) -> np.ndarray:
    """The data's own order, and then random ones."""
    orders = np.tile(np.arange(n, dtype=np.int32), (PERMUTATIONS + 1, 1))
    orders[1:] = rng.permuted(orders[1:], axis=1)
    return orders


def _pvalue(statistics: Floats) -> float:
    return float(np.mean(statistics >= statistics[0]))


def _u_centred(matrices: Floats) -> Floats:
    n = matrices.shape[0]
    matrices[np.arange(n), np.arange(n)] = 0
    rows = matrices.sum(axis=0) / (n - 2)
    return (matrices - rows - rows[:, None] + rows.sum(axis=0) / (n - 1)).astype(np.float32)


def _permuted_products(left: Floats, right: Floats, rng: np.random.Generator) -> Floats:
    """Unbiased statistics of each (n, n, k) kernel against each, with one row for each order."""
    n = len(left)
    i, j = np.triu_indices(n, 1)
    fixed, moved = _u_centred(left)[i, j].T, _u_centred(right).reshape(n * n, -1)
    products = [fixed @ moved.take(order[i] * n + order[j], axis=0) for order in _orders(n, rng)]
    return np.reshape(products, (len(products), -1))


def _distance_correlation(x: Floats, y: Floats, rng: np.random.Generator) -> float:
    left, right = (squareform(pdist(values))[:, :, None] for values in (x, y))
    return _pvalue(_permuted_products(left, right, rng)[:, 0])


def _gaussians(values: Floats) -> Floats:
    distances = pdist(values)
    sigmas = np.median(distances[distances > 0]) * _WIDTHS
    grams = np.exp(-0.5 * (squareform(distances)[:, :, None] / sigmas) ** 2)
    grams[np.arange(len(grams)), np.arange(len(grams))] = 0
    return grams / grams.max(axis=(0, 1))


def _aggregated(x: Floats, y: Floats, rng: np.random.Generator) -> float:
    """The least p-value over 5 × 5 bandwidths, itself calibrated by the same permutations."""
    statistics = _permuted_products(_gaussians(x), _gaussians(y), rng)
    ranks = rankdata(-statistics, "max", axis=0)
    # The mean rank breaks ties in the least, which would otherwise cost it power.
    return _pvalue(-ranks.min(axis=1) - ranks.mean(axis=1) / (len(ranks) + 1))


def _xi(x: Floats, y: Floats, rng: np.random.Generator) -> float:
    """Chatterjee's ξ, or for several columns of x its nearest-neighbour form by Azadkia and
    Chatterjee. It is summed over the columns of y."""
    n = len(x)
    if x.shape[1] == 1:
        ordered = np.lexsort((rng.random(n), x[:, 0]))
        rows, neighbours = ordered[1:], ordered[:-1]
    else:
        rows, neighbours = np.arange(n), (squareform(pdist(x)) + np.diag([np.inf] * n)).argmin(1)
    ranks, orders = rankdata(y, "max", axis=0).astype(np.int16), _orders(n, rng)
    own, near = ranks[orders[:, rows]], ranks[orders[:, neighbours]]
    terms = -np.abs(own - near) if x.shape[1] == 1 else np.minimum(own, near)
    return _pvalue(terms.sum(axis=(1, 2)))


def _one_by_one(test: Callable[[Floats, Floats, np.random.Generator], float]) -> Contender:
    return lambda pairs, rng: np.array([test(x, y, rng) for x, y in pairs])


def _mgc(pairs: Sequence[Pair], rng: np.random.Generator) -> Floats:
    from hyppo.independence import MGC

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It calls SciPy's test with no permutations.
        statistic = MGC().statistic
        observed = np.array([statistic(x, y) for x, y in pairs])
        null = [statistic(x, rng.permutation(y)) for x, y in pairs for _ in range(MGC_PERMUTATIONS)]
    return (1 + (null >= observed[:, None]).sum(axis=1)) / (1 + len(null))


def _dhsic(pairs: Sequence[Pair], rng: np.random.Generator) -> Floats:
    stacks = [np.stack(side) for side in zip(*pairs, strict=True)]
    return peers.dhsic(stacks, "permutation", DHSIC_PERMUTATIONS, int(rng.integers(2**31))).pvalue


# Each with the package that it needs
PEERS: dict[str, tuple[Contender, str | None]] = {
    "dHSIC": (_dhsic, "dHSIC"),
    "dCor": (_one_by_one(_distance_correlation), None),
    "MGC": (_mgc, "hyppo"),
    "ξ": (_one_by_one(_xi), None),
    "aggregated": (_one_by_one(_aggregated), None),
}
