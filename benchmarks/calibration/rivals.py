"""The peers as tests on stacks. A NaN or a constant sample counts as no rejection."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import Literal

import numpy as np

from benchmarks import peers
from benchmarks.paper.designs import Stack
from benchmarks.paper.harness import Floats
from benchmarks.paper.simulation import Test

N_PERMUTATIONS = 199
SLOWEST = "dHSIC permutation"


def _dhsic(
    method: Literal["gamma", "permutation"], stack: Stack, rng: np.random.Generator
) -> Floats:
    results = peers.dhsic([stack.xs, stack.ys], method, N_PERMUTATIONS, int(rng.integers(2**31)))
    return np.nan_to_num(results.pvalue, nan=1.0)


def _one_by_one(
    test: Callable[[Floats, Floats], float], stack: Stack, _: np.random.Generator
) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Tied samples can give a bandwidth of zero.
        pvalues = [
            test(x, y) if np.ptp(x) and np.ptp(y) else 1.0
            for x, y in zip(stack.xs, stack.ys, strict=True)
        ]
    return np.nan_to_num(pvalues, nan=1.0)


# Each name starts with the name of its package.
RIVALS: dict[str, Test] = {
    "dHSIC gamma": functools.partial(_dhsic, "gamma"),
    SLOWEST: functools.partial(_dhsic, "permutation"),
    "hyppo": functools.partial(_one_by_one, peers.hyppo),
    "causal-learn": functools.partial(_one_by_one, peers.causal_learn),
    "lingam": functools.partial(_one_by_one, peers.lingam),
}
