"""One test of two operands whose rows correspond: kernel, then engine, then null."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsic_fast import _core
from hsic_fast._failures import explain
from hsic_fast._nulls.base import Null, in_units
from hsic_fast._nulls.chi_square import ChiSquareNull
from hsic_fast._nulls.resampled import ResampledNull
from hsic_fast._operands import Operand, build
from hsic_fast._options import RESAMPLING, Options
from hsic_fast._spectral import pair_null
from hsic_fast._types import Floats

EITHER_CONSTANT = _core.X_CONSTANT | _core.Y_CONSTANT


class Outcome(NamedTuple):
    """The leading OUTCOME_FIELDS of the native core."""

    statistic: float
    pvalue: float
    log_pvalue: float
    correlation: float
    analytic_pvalue: float
    n: int
    engine: int
    flags: int
    mean: float
    std: float
    skewness: float
    x_bandwidth: float
    y_bandwidth: float


def native_outcome(
    operands: list[Operand],
    options: Options,
    pair: _core.Variables | None = None,
    samples: Floats | None = None,
) -> Outcome:
    x, y = operands
    if pair is None:
        pair = _core.Variables((x.part(options), y.part(options)))
    try:
        return tuple.__new__(Outcome, _core.test_pair(pair, options.plan(pair.n), samples))
    except _core.Failure as failure:
        raise explain(failure, [[x.sample], [y.sample]], options) from None


def _spectral_test(operands: list[Operand], options: Options) -> tuple[Outcome, Null]:
    pair = build(operands, replace(options, omit=False))
    outcome = native_outcome(operands, replace(options, refine_below=0), pair)
    if outcome.flags & EITHER_CONSTANT:
        return outcome._replace(statistic=outcome.mean), ChiSquareNull(outcome.mean, 0.0, 0.0)
    null, unit = pair_null(operands, pair, options)
    log_pvalue = max(null.log_tail(outcome.statistic), outcome.log_pvalue)
    outcome = outcome._replace(
        statistic=float(in_units(outcome.statistic, unit)),
        pvalue=math.exp(log_pvalue),
        log_pvalue=log_pvalue,
        analytic_pvalue=math.exp(log_pvalue),
    )
    if outcome.pvalue < options.refine_below:
        # The core does not know this p-value, so it gets a threshold that always refines.
        refined = native_outcome(operands, replace(options, refine_below=2), pair)
        outcome = outcome._replace(
            pvalue=refined.pvalue, log_pvalue=refined.log_pvalue, flags=refined.flags
        )
    return outcome, null


def test_pair(operands: list[Operand], options: Options) -> tuple[Outcome, Null]:
    if options.method == _core.SPECTRAL:
        return _spectral_test(operands, options)
    if options.method in RESAMPLING:
        samples = np.empty(options.resamples)
        outcome = native_outcome(operands, options, samples=samples)
        if outcome.flags & EITHER_CONSTANT:
            samples[:] = outcome.statistic
        return outcome, ResampledNull(samples)
    outcome = native_outcome(operands, options)
    return outcome, ChiSquareNull(outcome.mean, outcome.std, outcome.skewness)
