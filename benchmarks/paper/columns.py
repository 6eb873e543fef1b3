"""The tests that fill the columns of the paper's tables."""

from __future__ import annotations

import functools
import warnings
from typing import Any

import numpy as np

import hsic_fast as hf
from benchmarks.paper import baselines
from benchmarks.paper.designs import Stack, cosine_curves
from benchmarks.paper.harness import Floats
from benchmarks.paper.shifts import Statistics, permutation_pvalues
from benchmarks.paper.simulation import Test

PAIRINGS = 200
CURVE_STATISTICS: dict[str, Statistics] = {
    "dnm": baselines.dnm,
    "FPCA": baselines.fpca,
    "gtemp": baselines.gtemp,
}


def library_test(**options: Any) -> Test:
    """`hf.batch` with these options."""

    def test(stack: Stack, rng: np.random.Generator) -> Floats:
        with warnings.catch_warnings():
            # Rare labels leave some samples constant; their p-value is 1.
            warnings.filterwarnings("ignore", ".*constant", RuntimeWarning)
            return hf.batch(stack.xs, stack.ys, rng=rng, progress=False, **options).pvalue

    return test


def _hsic_permutation(stack: Stack, rng: np.random.Generator) -> Floats:
    return permutation_pvalues(baselines.biased_hsic, stack.xs, stack.ys, rng, PAIRINGS)


def _curves(stack: Stack) -> tuple[Floats, Floats]:
    return cosine_curves(stack.xs, stack.points), cosine_curves(stack.ys, stack.points)


def _curve_permutation(statistics: Statistics, stack: Stack, rng: np.random.Generator) -> Floats:
    return permutation_pvalues(statistics, *_curves(stack), rng, PAIRINGS)


# The kernel tests read Simulation 3's coefficients as they are: its cosines are orthonormal under
# the trapezoid rule, so the coefficients have the distances and inner products of the curves.
OUR_TESTS: dict[str, Test] = {"chi2": library_test(method="chi2"), "default": library_test()}
GRETTON_TESTS: dict[str, Test] = {"HSICp": _hsic_permutation, "HSICg": library_test(method="gamma")}
CURVE_TESTS: dict[str, Test] = {
    "Pearson": lambda stack, _: baselines.pearson(*_curves(stack)),
    **{name: functools.partial(_curve_permutation, s) for name, s in CURVE_STATISTICS.items()},
}
