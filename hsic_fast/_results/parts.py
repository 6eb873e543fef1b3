"""The parts of a test that combines several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.tables import PARTS, VIEW_NAMES
from hsic_fast._results.wording import lag_of


@stored_as("Part")
@dataclass(frozen=True)
class Part(Stored):
    """One of the tests that the adaptive kernel, `clusters` or `lags` combine.

    Attributes
    ----------
    name : str
        "within" or "between" the clusters; a lag, such as "lag -2"; or else the views of x and of
        y, such as "wide/ranked".
    weight : float or None
        Its share of the combination. It is None for many tests with `clusters`, `lags` or fine
        views, because it may differ among them.
    pvalue, log_pvalue : float, or for many tests an array
        Its own p-value. The smallest of these is not a valid p-value for the whole test.
    led : bool, or for many tests an array
        Whether that is the smallest among the parts.
    correlation, bandwidth
        As in `HSICResult`. They are None for many tests.
    """

    name: str
    weight: float | None
    pvalue: Any
    log_pvalue: Any
    led: Any
    correlation: float | None = None
    bandwidth: tuple[float | None, ...] | None = None


def mirrored_parts(names: Sequence[str], count: int) -> list[int]:
    """Where each of a design's parts, or else of `count` adaptive ones, goes when x and y swap."""
    if not names:
        return [row.mirror for row in PARTS[:count]]
    swapped = [name if (lag := lag_of(name)) is None else f"lag {-lag}" for name in names]
    return [names.index(name) for name in swapped]


def parts_of_one(
    found: list[tuple[Any, ...]], kernels: tuple[str, ...], names: Sequence[str]
) -> tuple[Part, ...]:
    """The distinct parts of a native outcome. A variable with one view goes by its kernel."""
    logs, parts = [each[0] if each[4] else 1 for each in found], []
    leader = logs.index(min(logs))
    for k, (logarithm, correlation, x_sigma, y_sigma, weight, x_view, y_view) in enumerate(found):
        if weight:
            part = object.__new__(Part)  # a frozen dataclass's own constructor is slow
            vars(part).update(
                name=names[k]
                if names
                else f"{VIEW_NAMES.get(x_view, kernels[0])}/{VIEW_NAMES.get(y_view, kernels[1])}",
                weight=weight,
                pvalue=math.exp(logarithm),
                log_pvalue=logarithm,
                led=k == leader,
                correlation=correlation,
                bandwidth=(x_sigma or None, y_sigma or None),
            )
            parts.append(part)
    return tuple(parts)


def parts_of_many(log_pvalues: Floats, names: Sequence[str]) -> tuple[Part, ...]:
    """From an array with the parts along its last axis."""
    listed: list[tuple[str, float | None]] = [(name, None) for name in names]
    rows = PARTS[: log_pvalues.shape[-1]]
    adaptive = [
        (f"{VIEW_NAMES[r.x_view]}/{VIEW_NAMES[r.y_view]}", None if rows == PARTS else r.weight)
        for r in rows
    ]
    least, undecided, parts = log_pvalues.min(axis=-1), np.ones(log_pvalues.shape[:-1], bool), []
    for k, (name, weight) in enumerate(listed or adaptive):
        logs = log_pvalues[..., k]
        led = undecided & (logs == least)
        undecided ^= led
        parts.append(Part(name, weight, np.exp(logs), logs, led))
    return tuple(parts)
