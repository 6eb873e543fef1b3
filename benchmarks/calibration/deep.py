"""Rejection rate ÷ α far beyond what counting rejections can reach.

For one independent pair of samples, a method's chance of rejecting over all pairings of their rows
is the permutation tail at its critical value. Multilevel splitting estimates that without bias, and
its mean over many pairs is the rejection rate.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.calibration.tails import Case, Ratio
from benchmarks.paper.harness import Cache, seeded
from hsic_fast._native.calls import split_tails
from hsic_fast._native.options import check_options
from hsic_fast._native.outcomes import EITHER_CONSTANT, LUMPY
from hsic_fast._nulls.chi_square import ChiSquareNull
from hsic_fast._nulls.fitted import FittedNull
from hsic_fast._nulls.pair import native_outcome
from hsic_fast._variables.kernels import resolve_kernel
from hsic_fast._variables.operands import build, read_operand

LIMITS = {1e-3: 1.2, 1e-5: 1.5, 1e-8: 4.0}  # the most that chi2-tail's rejection ÷ α may be
METHODS = ("chi2-perm", "chi2-tail")
_REPLICATES = 4


class Deep(NamedTuple):
    """`ratios` has one for each method and level, over the pairs that are not lumpy."""

    fitted: int
    lumpy: int
    ratios: dict[str, list[Ratio]]


def _true_tails(case: Case, number: int) -> list[float] | None:
    """At each method's critical values, for one pair. None if the pair gets no fit."""
    rng = seeded("deep", case, number)
    engine = "auto" if case.engine == "dense" and case.data.p == 1 else case.engine  # it is quicker
    options = check_options("chi2-tail", engine, case.max_rank, 1, None, "raise", None)
    options = replace(options, seed=int(rng.integers(2**63)), whole_null=True)
    kernel = resolve_kernel(case.kernel)
    operands = [read_operand(sample, "x", kernel) for sample in case.data.draw(rng, 2)]
    pair = build(operands, options)
    outcome = native_outcome(operands, options, pair)
    if outcome["flags"] & (LUMPY | EITHER_CONSTANT):
        return None
    skewness, levels = outcome["skewness"], np.array(list(LIMITS))
    nulls = (
        ChiSquareNull(0, 1, skewness),
        FittedNull(0, 1, skewness, outcome["kurtosis"], METHODS[1]),
    )
    z = np.concatenate([null.isf(levels) for null in nulls])
    tails, order = np.empty_like(z), np.argsort(z)
    tails[order] = split_tails(pair, z[order], _REPLICATES, options).mean(axis=0)
    return list(tails / np.tile(levels, len(nulls)))


def measure(case: Case, cache: Cache) -> Deep:
    if (saved := cache.load("deep", case, case.deep)) is None:
        saved = [_true_tails(case, number) for number in range(case.deep)]
        cache.save(saved, "deep", case, case.deep)
    fitted = np.array([row for row in saved if row is not None])
    ratios = {}
    if len(fitted) > 1:
        for method, columns in zip(METHODS, np.split(fitted.T, len(METHODS)), strict=True):
            errors = columns.std(axis=1, ddof=1) / np.sqrt(len(fitted))
            ratios[method] = list(map(Ratio, columns.mean(axis=1), errors))
    return Deep(len(fitted), len(saved) - len(fitted), ratios)
