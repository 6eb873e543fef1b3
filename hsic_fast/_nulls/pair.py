"""One test of two operands whose rows correspond: kernel, then engine, then null."""

import math
from dataclasses import replace

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._native import calls
from hsic_fast._native.calls import Variables
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import EITHER_CONSTANT, Outcome
from hsic_fast._nulls.base import Null, in_units
from hsic_fast._nulls.chi_square import ChiSquareNull
from hsic_fast._nulls.combined import CombinedNull, combined_null
from hsic_fast._nulls.fitted import FittedNull
from hsic_fast._nulls.resampled import ResampledNull
from hsic_fast._nulls.spectral import pair_null
from hsic_fast._variables.operands import Operand, build


def native_outcome(
    operands: list[Operand],
    options: Options,
    pair: Variables | None = None,
    samples: Floats | None = None,
) -> Outcome:
    x, y = operands
    if pair is None:
        pair = Variables((x.part(options), y.part(options)))
    return calls.test_pair(pair, [[x.sample], [y.sample]], options, samples)


def analytic_null(outcome: Outcome, options: Options) -> Null:
    if options.part_names:  # the statistic is -log(p)
        return CombinedNull(1)
    if options.adaptive:
        return combined_null(outcome["parts"])
    method = options.method
    moments = outcome["mean"], outcome["std"], outcome["skewness"]
    if method.fits_pearson:
        return ChiSquareNull(*moments)
    return FittedNull(*moments, outcome["kurtosis"], method.name)


def _spectral_test(operands: list[Operand], options: Options) -> tuple[Outcome, Null]:
    pair = build(operands, replace(options, omit=False))
    outcome = native_outcome(operands, replace(options, refine_below=0), pair)
    if outcome["flags"] & EITHER_CONSTANT:
        return outcome | {"statistic": outcome["mean"]}, ChiSquareNull(outcome["mean"], 0.0, 0.0)
    null, unit = pair_null(operands, pair, options)
    log_pvalue = max(null.log_tail(outcome["statistic"]), outcome["log_pvalue"])
    outcome.update(
        statistic=float(in_units(outcome["statistic"], unit)),
        pvalue=math.exp(log_pvalue),
        log_pvalue=log_pvalue,
        analytic_pvalue=math.exp(log_pvalue),
    )
    if options.plan(pair.n).reasons_to_resample(outcome["pvalue"]):
        # The core does not know this p-value, so it gets a threshold that always refines.
        refined = native_outcome(operands, replace(options, refine_below=2), pair)
        changed = ("pvalue", "log_pvalue", "pvalue_error", "flags")
        outcome.update({name: refined[name] for name in changed})
    return outcome, null


def test_pair(operands: list[Operand], options: Options) -> tuple[Outcome, Null]:
    method = options.method
    if method.uses_spectrum:
        return _spectral_test(operands, options)
    if method.resamples:
        samples: Floats = np.zeros(options.resamples)
        outcome = native_outcome(operands, options, samples=samples)
        if outcome["flags"] & EITHER_CONSTANT or (options.relative_error and not outcome["draws"]):
            samples[:] = outcome["statistic"]
        elif options.relative_error:
            samples = samples[: outcome["draws"]].copy()
        return outcome, ResampledNull(samples)
    outcome = native_outcome(operands, options)
    return outcome, analytic_null(outcome, options)
