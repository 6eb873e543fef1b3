"""The result of one native test, and the words for its flags. outcome.pxi defines its fields."""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from hsic_fast._base.checks import DependentRowsWarning, warn
from hsic_fast._base.types import Array
from hsic_fast._native import _core

Outcome: TypeAlias = dict[str, Any]
OUTCOME, PART_OUTCOME, DESCRIPTION = (np.asarray(each).dtype for each in _core.blank_records())
OUTCOME_OFFSETS: dict[str, int] = {name: field[1] for name, field in (OUTCOME.fields or {}).items()}

CONSTANT = (_core.X_CONSTANT, _core.Y_CONSTANT)
EITHER_CONSTANT = _core.X_CONSTANT | _core.Y_CONSTANT
UNSETTLED = (_core.X_UNSETTLED, _core.Y_UNSETTLED)
DETERMINED = (_core.X_DETERMINED, _core.Y_DETERMINED)
MISFIT = (_core.X_MISFIT, _core.Y_MISFIT)
TOO_FEW_ROWS, LUMPY, COARSE = _core.TOO_FEW_ROWS, _core.LUMPY, _core.COARSE
REFINED, CAPPED = _core.REFINED, _core.CAPPED
FORESEEN = (_core.X_FORESEEN, _core.Y_FORESEEN)
LOOKS_DEPENDENT, WATCHED_LEVEL = _core.LOOKS_DEPENDENT, _core.LEVELS["watched"]
_LEAST_PVALUE_TO_MENTION = 1e-3


@functools.cache
def outcome_with(parts: int) -> np.dtype[np.void]:
    """The record of a test that has this many parts."""
    return np.dtype([*OUTCOME.descr, *[("part_log_pvalues", np.float64, (parts,))] * (parts > 0)])


def with_parts(outcomes: Array, parts: Array) -> Array:
    joined = np.empty(len(outcomes), outcome_with(parts.shape[1]))
    joined[list(OUTCOME_OFFSETS)], joined["part_log_pvalues"] = outcomes, parts["log_pvalue"]
    return joined


def warn_of_dependent_rows() -> None:
    warn(
        "each row is like the next, so the rows may not be independent, and a small p-value may "
        "come from that alone: pass clusters= if they share subjects or donors, time= if they are "
        "a series, or coordinates= if they are places",
        DependentRowsWarning,
    )


def few_clusters_messages(least_pvalue: float) -> list[str]:
    if least_pvalue < _LEAST_PVALUE_TO_MENTION:
        return []
    return [
        f"the clusters allow no p-value under {least_pvalue:.2g}, however many rows they have, "
        "because only whole clusters can be compared"
    ]


def warn_of_constants(names: Sequence[str]) -> None:
    warn(constants_message(names))


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


def constants_message(names: Sequence[str]) -> str:
    return (
        f"{listed(names)} {'is' if len(names) == 1 else 'are'} constant under the kernel "
        "(the rows are all equal, or all equally different, as distinct labels are): p = 1"
    )


def _determined_message(names: Sequence[str]) -> str:
    return f"given determines {listed(names)}, so nothing is left to test: p = 1"


def _foreseen_message(names: Sequence[str]) -> str:
    return (
        f"the other rows predict {listed(names)} exactly, as they do a clock or a calendar, so "
        "nothing is left to test: p = 1"
    )


def _misfit_message(names: Sequence[str]) -> str:
    return (
        f"some effect of given is still left in {listed(names)}, so a small p-value may come from "
        "that and not from dependence. This happens where given nearly determines the variables, "
        "or acts on them too roughly to follow: use fewer covariates, add the function of them "
        "that matters as a column, or group them into labels"
    )


def coarse_message(subject: str, remedy: str | None) -> str:
    """`remedy` is how to ask for a relative error, or None if one was asked for."""
    if remedy is None:
        return (
            f"{subject} only an upper bound, because the search for rare permutations did not "
            "reach the statistic. Plain permutations with a large n_resamples may do better"
        )
    return (
        f"{subject} only an upper bound. A few rows decide the statistic, as with sparse data or "
        "dominant outliers, so it must be permuted, and the work allowed for that ran out. For the "
        f"p-value itself use {remedy}; for outliers, a kernel with bandwidth='median' is quicker"
    )


def unsettled_message(names: Sequence[str]) -> str:
    return (
        f"engine='stream' could only approximate the null distribution for {listed(names)}, "
        "so a small p-value may be off by more than 5%: engine='dense' computes it exactly"
    )


def _dominant_column_message(names: Sequence[str]) -> str:
    return (
        f"one column holds nearly all the variance of {listed(names)}, so dependence on the other "
        "columns may be missed: use a kernel with scale='std', or kernel='adaptive'"
    )


def _dominant_rows_message(names: Sequence[str]) -> str:
    return (
        f"a few outlying rows set the bandwidth of {listed(names)}, so dependence among the other "
        "rows may be missed: look for errors and missing-value codes, and use a kernel with "
        "bandwidth='median', or kernel='adaptive'"
    )


def _distances_as_gram_message(names: Sequence[str]) -> str:
    return (
        f"a Gram matrix looks like distances for {listed(names)}, with zeros on its diagonal and "
        "nothing negative, so dependence may give a p-value near 1: pass distances to a kernel "
        "with metric='precomputed', such as Gaussian"
    )


def flags_of_hazard(hazard: int) -> tuple[int, int]:
    return hazard << _core.X_HAZARD_SHIFT, hazard << _core.Y_HAZARD_SHIFT


# What leaves a kernel nearly blind, by its bit in a variable's description.
HAZARD_MESSAGES = {
    _core.DOMINANT_COLUMN: _dominant_column_message,
    _core.DOMINANT_ROWS: _dominant_rows_message,
    _core.DISTANCES_AS_GRAM: _distances_as_gram_message,
}
HAZARD_FLAGS = sum(sum(flags_of_hazard(hazard)) for hazard in HAZARD_MESSAGES)

# What is said of the variables that carry a flag, given as (x's flag, y's flag).
VARIABLE_MESSAGES = {CONSTANT: constants_message, UNSETTLED: unsettled_message}
VARIABLE_MESSAGES |= {DETERMINED: _determined_message, MISFIT: _misfit_message}
VARIABLE_MESSAGES |= {FORESEEN: _foreseen_message}
VARIABLE_MESSAGES |= {flags_of_hazard(bit): message for bit, message in HAZARD_MESSAGES.items()}


def pair_messages(found: int) -> list[str]:
    """What these flags of an outcome say of x and y."""
    if not found:
        return []
    return [
        message(names)
        for flags, message in VARIABLE_MESSAGES.items()
        if (names := [name for name, flag in zip("xy", flags, strict=True) if found & flag])
    ]


def hazard_messages(variables: Sequence[tuple[str, int]]) -> list[str]:
    """For the names and hazards of any number of variables."""
    return [
        message(names)
        for bit, message in HAZARD_MESSAGES.items()
        if (names := [name for name, hazards in variables if hazards & bit])
    ]
