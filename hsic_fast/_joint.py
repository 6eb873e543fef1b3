"""The test of joint independence of Pfister, Bühlmann, Schölkopf & Peters (2018)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast import _core
from hsic_fast._built import Built
from hsic_fast._checks import choice, warn
from hsic_fast._failures import (
    check_room,
    explain,
    listed,
    not_positive,
    warn_of_constants,
)
from hsic_fast._frames import frame_column, is_frame
from hsic_fast._kernels import KernelChoice, resolve_kernels
from hsic_fast._nulls.base import Null, in_units
from hsic_fast._nulls.chi_square import ChiSquareNull, gamma_tail
from hsic_fast._nulls.joint import gamma_moments
from hsic_fast._nulls.mixture import MixtureNull
from hsic_fast._nulls.resampled import ResampledNull
from hsic_fast._operands import Operand, align, build, read_operand, samples_of
from hsic_fast._options import (
    ENGINE_NAMES,
    METHOD_NAMES,
    METHODS,
    RESAMPLING,
    Options,
    check_options,
)
from hsic_fast._pair import native_outcome
from hsic_fast._result import HSICResult
from hsic_fast._spectral import joint_weights
from hsic_fast._types import Seed

_METHODS = {name: METHODS[name] for name in ("permutation", "bootstrap", "gamma", "spectral")}
_PATIENCE = 3e11  # entries, at a few nanoseconds each


def _named_variables(variables: Any) -> list[tuple[Any, Any]]:
    if isinstance(variables, Mapping):
        named = list(variables.items())
    elif is_frame(variables):
        named = [(name, frame_column(variables, k)) for k, name in enumerate(variables.columns)]
    elif isinstance(variables, (list, tuple)):
        named = list(enumerate(variables))
    else:
        raise TypeError(
            f"variables must be a list, a dict or a data frame, not {type(variables).__name__}; "
            "for the columns of an array X, pass list(X.T)"
        )
    if len(named) < 2:
        raise ValueError(f"variables must hold two or more variables, not {len(named)}")
    return named


def _gamma_null(statistic: float, built: list[Built], unit: int) -> tuple[Null, float]:
    """The null and the log p-value, for a statistic without its unit."""
    mean, std = gamma_moments(built)
    if not (mean > 0 and std > 0):
        raise not_positive("variables")
    null = ChiSquareNull(float(in_units(mean, unit)), float(in_units(std, unit)), 2 * std / mean)
    return null, gamma_tail(statistic, mean, std)[1]


def _test(operands: list[Operand], options: Options) -> HSICResult:
    n = operands[0].n
    variables = build(operands, options)
    built = [Built(variables, k) for k in range(len(operands))]
    samples = np.empty(options.resamples) if options.method in RESAMPLING else None
    try:
        statistic, pvalue = _core.test_joint(variables, options.plan(n, len(built)), samples)
    except _core.Failure as failure:
        raise explain(failure, [samples_of(operands)], options) from None

    unit = sum(each.unit for each in built)
    constants = [o.sample.name for o, each in zip(operands, built, strict=True) if each.constant]
    # A constant drops out of the product of kernels, unless its kernel is zero and wipes it out.
    testable = len(built) - len(constants) >= 2 and all(each.diagonal_mean for each in built)
    null: Null
    if not testable:
        warn_of_constants(constants)
        null, pvalue, log_pvalue = ChiSquareNull(float(in_units(statistic, unit)), 0, 0), 1.0, 0.0
    elif samples is not None:
        null, log_pvalue = ResampledNull(samples), math.log(pvalue)
    elif options.method == _core.SPECTRAL:
        null = MixtureNull(joint_weights(operands, built, options), unit=unit)
        log_pvalue = null.log_tail(statistic)
        pvalue = math.exp(log_pvalue)
    else:
        null, log_pvalue = _gamma_null(statistic, built, unit)
        pvalue = math.exp(log_pvalue)
    if testable and constants:
        warn(f"{listed(constants)}: constant under the kernel, so only the others are tested")

    correlation = None
    if len(built) == 2:
        estimating = replace(options, method=_core.UNBIASED)
        correlation = native_outcome(operands, estimating, variables).correlation
    return HSICResult(
        float(in_units(statistic, unit)),
        pvalue,
        log_pvalue,
        n,
        METHOD_NAMES[options.method],
        ENGINE_NAMES[max(each.engine for each in built)],
        tuple(operand.kernel._name for operand in operands),
        tuple(each.bandwidth or None for each in built),
        correlation,
        null,
    )


def joint_test(
    variables: Any,
    *,
    kernel: KernelChoice = "gaussian",
    method: str = "permutation",
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: str = "raise",
    n_threads: int | None = None,
) -> HSICResult:
    """Test whether two or more variables are jointly independent, as R's dHSIC does.

    Parameters
    ----------
    variables : list or dict of variables, or a data frame with one in each column
    kernel : one kernel, or one for each variable
        ``Gaussian(bandwidth="dhsic")`` gives dHSIC's numbers.
    method : "permutation", "bootstrap", "gamma" or "spectral"
        For d variables, "gamma" needs n ≥ 4d - 2.
    n_resamples, rng, nan_policy, n_threads
        As in `hsic_test`.

    Returns
    -------
    HSICResult
        Its statistic is n times the biased estimator.

    Examples
    --------
    Any two of these are independent, but the three are not.

    >>> import numpy as np, hsic_fast as hf
    >>> a, b = np.random.default_rng(0).integers(0, 2, (2, 100))
    >>> hf.joint_test([a, b, a ^ b], n_resamples=999, rng=0).pvalue
    0.001
    """
    choice("method", method, _METHODS)
    options = check_options(method, "auto", None, n_resamples, rng, nan_policy, n_threads)
    named = _named_variables(variables)
    operands = [
        read_operand(data, f"variables[{name!r}]", each, in_table=True)
        for (name, data), each in zip(named, resolve_kernels(kernel, len(named)), strict=True)
    ]
    operands = align(operands, options)
    # The product of the kernels is quadratic in any case, so factors would save nothing.
    n = operands[0].n
    engine = _core.STREAM if options.method == _core.GAMMA and n > 2000 else _core.DENSE
    if options.method != _core.GAMMA:
        check_room("variables", n, len(operands), options)
    passes = options.resamples / 5 if options.method in RESAMPLING else 1
    if n * n * len(operands) * passes > _PATIENCE:
        warn(f"variables have {n:,} rows, and the work is quadratic in n: this may take hours")
    return _test(operands, replace(options, engine=engine, omit=False))
