"""The test of joint independence of Pfister, Bühlmann, Schölkopf & Peters (2018)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast._base.checks import choice, warn_once
from hsic_fast._base.types import Seed
from hsic_fast._inputs.annotated import NamedMatrix, is_annotated, named_matrix
from hsic_fast._inputs.arrays import to_array
from hsic_fast._inputs.frames import column_names, frame_column, is_frame
from hsic_fast._inputs.sparse import is_sparse
from hsic_fast._native import calls
from hsic_fast._native.built import Built
from hsic_fast._native.failures import check_room, not_positive, patiently
from hsic_fast._native.options import Options, check_options
from hsic_fast._native.outcomes import constants_message, hazard_messages, listed
from hsic_fast._native.routes import route_words
from hsic_fast._native.tables import DENSE, ENGINE_NAMES, ESTIMATORS, JOINT_METHODS, STREAM
from hsic_fast._nulls.base import Null, in_units
from hsic_fast._nulls.chi_square import ChiSquareNull, gamma_tail
from hsic_fast._nulls.joint import gamma_moments
from hsic_fast._nulls.mixture import MixtureNull
from hsic_fast._nulls.pair import native_outcome
from hsic_fast._nulls.resampled import ResampledNull
from hsic_fast._nulls.spectral import joint_weights
from hsic_fast._results.single import HSICResult
from hsic_fast._variables.kernels import KernelChoice, resolve_kernels
from hsic_fast._variables.operands import (
    Operand,
    adaptive_parts,
    align,
    build,
    read_operand,
    samples_of,
)


def _named_variables(variables: Any) -> list[tuple[Any, Any]]:
    if isinstance(variables, Mapping) and not is_sparse(variables):
        named = list(variables.items())
    elif is_frame(variables):
        named = [(c, frame_column(variables, k)) for k, c in enumerate(column_names(variables))]
    elif is_annotated(variables):
        matrix = named_matrix(variables, "variables")
        values = to_array(matrix.values, "variables")
        named = [
            (name, NamedMatrix(values[:, [k]], (name,), matrix.index))
            for k, name in enumerate(matrix.names)
        ]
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
    samples = np.empty(options.resamples) if options.method.resamples else None
    statistic, pvalue = calls.test_joint(variables, samples_of(operands), options, samples)

    unit = sum(each.unit for each in built)
    constants = [o.sample.name for o, each in zip(operands, built, strict=True) if each.constant]
    # A constant drops out of the product of kernels, unless its kernel is zero and wipes it out.
    testable = len(built) - len(constants) >= 2 and all(each.diagonal_mean for each in built)
    null: Null
    messages = []
    if not testable:
        messages.append(constants_message(constants))
        null, pvalue, log_pvalue = ChiSquareNull(float(in_units(statistic, unit)), 0, 0), 1.0, 0.0
    elif samples is not None:
        null, log_pvalue = ResampledNull(samples), math.log(pvalue)
    elif options.method.uses_spectrum:
        null = MixtureNull(joint_weights(operands, built, options), unit=unit)
        log_pvalue = null.log_tail(statistic)
        pvalue = math.exp(log_pvalue)
    else:
        null, log_pvalue = _gamma_null(statistic, built, unit)
        pvalue = math.exp(log_pvalue)
    if testable and constants:
        messages.append(
            f"{listed(constants)}: constant under the kernel, so only the others are tested"
        )
    hazards = [(o.sample.name, each.hazards) for o, each in zip(operands, built, strict=True)]
    warn_once(messages + hazard_messages(hazards))

    correlation = None
    if len(built) == 2:
        estimating = replace(options, method=ESTIMATORS["unbiased"])
        correlation = native_outcome(operands, estimating, variables)["correlation"]
    return HSICResult(
        float(in_units(statistic, unit)),
        pvalue,
        log_pvalue,
        n,
        options.method.name,
        ENGINE_NAMES[max(each.engine for each in built)],
        tuple(operand.kernel_name for operand in operands),
        tuple(each.bandwidth or None for each in built),
        correlation,
        null,
        route=route_words(sum({each.routes for each in built})),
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
    variables : list or dict of variables, or a data frame or AnnData with one in each column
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

    Warns
    -----
    RuntimeWarning
        If a variable is constant, if the kernel is nearly blind as in `hsic_test`, and before work
        that may take hours.

    References
    ----------
    Niklas Pfister, Peter Bühlmann, Bernhard Schölkopf and Jonas Peters (2018). Kernel-based tests
    for joint independence. Journal of the Royal Statistical Society, Series B.

    Examples
    --------
    Any two of these are independent, but the three are not.

    >>> import numpy as np, hsic_fast as hf
    >>> a, b = np.random.default_rng(0).integers(0, 2, (2, 100))
    >>> hf.joint_test([a, b, a ^ b], n_resamples=999, rng=0).pvalue
    0.001
    """
    choice("method", method, JOINT_METHODS)
    options = check_options(method, "auto", None, n_resamples, rng, nan_policy, n_threads)
    named = _named_variables(variables)
    kernels = resolve_kernels(kernel, len(named))
    operands = [
        read_operand(data, f"variables[{name!r}]", each, in_table=True)
        for (name, data), each in zip(named, kernels, strict=True)
    ]
    if adaptive_parts(kernels, operands):
        raise ValueError(
            "kernel='adaptive' is for two variables only, so joint_test cannot use it: "
            "Gaussian('median', scale='rank') also copes with outliers and unequal units"
        )
    operands = align(operands, options)
    # The product of the kernels is quadratic in any case, so factors would save nothing.
    n = operands[0].n
    engine = STREAM if options.method.analytic and n > 2000 else DENSE
    if not options.method.analytic:
        check_room("variables", n, len(operands), options)
    options = replace(options, engine=engine, omit=False, builds=len(operands))
    return patiently(lambda options: _test(operands, options), options)
