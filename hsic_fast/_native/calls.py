"""The core's functions, with options for plans, and errors that name the variable at fault."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hsic_fast._base.types import Array, Flags, Floats, Indices
from hsic_fast._inputs.compact import CompactForm
from hsic_fast._inputs.samples import Sample
from hsic_fast._native import _core
from hsic_fast._native.failures import explained
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import OUTCOME, OUTCOME_OFFSETS, PART_OUTCOME, Outcome, with_parts
from hsic_fast._native.tables import Method

Plan: TypeAlias = _core.Plan
Shortcut: TypeAlias = _core.Shortcut
Variables: TypeAlias = _core.Variables
Codes: TypeAlias = tuple[int, int, float, int, int]  # kernel, bandwidth rule, σ, scaling, layout
Source: TypeAlias = tuple[Floats | CompactForm, Codes]
Sides: TypeAlias = Sequence[Sequence[Sample]]  # the samples behind each native list in a call


def build(
    variables: Variables, samples: Sequence[Sample], options: Options, triples: Floats | None
) -> None:
    plan = options.plan(variables.n, max(2, min(variables.count, 8)))
    explained([samples], options, variables.build, plan, triples)


def test_pair(pair: Variables, sides: Sides, options: Options, resampled: Floats | None) -> Outcome:
    return explained(sides, options, _core.test_pair, pair, options.plan(pair.n), resampled)


def test_each(
    xs: Variables, ys: Variables, x_index: Indices, y_index: Indices, sides: Sides, options: Options
) -> Array:
    """One outcome for each listed pair, with its parts."""
    outcomes = np.zeros(len(x_index), OUTCOME)
    parts = np.zeros((len(x_index), options.part_count), PART_OUTCOME)
    if len(outcomes):
        listed = xs, ys, x_index, y_index, options.plan(xs.n)
        explained(sides, options, _core.test_each, *listed, outcomes, parts.ravel())
    return with_parts(outcomes, parts) if options.part_count else outcomes


def rows_look_dependent(pair: Variables, samples: Sequence[Sample], options: Options) -> bool:
    plan = replace(options, warned=True).plan(pair.n)
    return explained([samples], options, _core.rows_look_dependent, pair, plan)


def test_grid(
    xs: Variables,
    ys: Variables,
    names: Sequence[str],
    out: Floats,
    sides: Sides,
    options: Options,
    wanted: Flags | None = None,
) -> Array:
    """Fill a matrix for each named field of the outcome. Return the pairs' reasons to resample."""
    offsets = np.array([OUTCOME_OFFSETS[name] for name in names], np.intp)
    reasons = np.zeros(out.shape[1:], np.uint8)
    marks = None if wanted is None else wanted.view(np.uint8)
    plan = options.plan(xs.n)
    explained(sides, options, _core.test_grid, xs, ys, plan, offsets, out, reasons, marks)
    return reasons


def test_joint(
    variables: Variables, samples: Sequence[Sample], options: Options, resampled: Floats | None
) -> tuple[float, float]:
    """The statistic, less the kernels' units, and with room for resamples its p-value."""
    plan = options.plan(variables.n, variables.count)
    return explained([samples], options, _core.test_joint, variables, plan, resampled)


def product_sums(
    pair: Variables, shifts: Floats, samples: Sequence[Sample], options: Options
) -> tuple[float, float]:
    """The off-diagonal sum, and sum of squares, of the product of two shifted matrices."""
    return explained([samples], options, _core.product_sums, pair, shifts, options.plan(pair.n))


def split_tails(pair: Variables, z: Floats, replicates: int, options: Options) -> Floats:
    """For the calibration study: each replicate's permutation tails at these rising numbers of
    standard deviations above the mean."""
    tails = np.zeros((replicates, len(z)))
    _core.split_tails(pair, options.plan(pair.n), z, tails)
    return tails


def law_tail(method: Method, z: Floats, shape: dict[str, float]) -> tuple[Floats, Floats]:
    """The chance that the method's fitted law exceeds its mean by z standard deviations, and the
    logarithm of that."""
    probability, logarithm = np.empty((2, len(z)))
    _core.law_tail(method.code, np.ascontiguousarray(z), shape, probability, logarithm)
    return probability, logarithm


def combined_tails(statistics: Floats, parts: int) -> Floats:
    """The chance that the statistic which combines this many parts exceeds each of these."""
    probability = np.empty(len(statistics))
    _core.combined_tails(np.ascontiguousarray(statistics), parts, probability)
    return probability
