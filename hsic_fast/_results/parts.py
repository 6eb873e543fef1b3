"""The parts of an adaptive test."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Floats
from hsic_fast._native.tables import PARTS, VIEW_NAMES

# Where each part goes when x and y change places.
MIRRORED_PARTS = [PARTS.index(row._replace(x_view=row.y_view, y_view=row.x_view)) for row in PARTS]


@stored_as("Part")
@dataclass(frozen=True)
class Part(Stored):
    """One of the tests that the adaptive kernel combines.

    Attributes
    ----------
    name : str
        The views of x and of y, such as "wide/ranked".
    weight : float
        Its share of the combination.
    pvalue, log_pvalue : float, or for many tests an array
        Its own p-value. The smallest of these is not a valid p-value for the whole test.
    led : bool, or for many tests an array
        Whether that is the smallest among the parts.
    correlation, bandwidth
        As in `HSICResult`. They are None for many tests.
    """

    name: str
    weight: float
    pvalue: Any
    log_pvalue: Any
    led: Any
    correlation: float | None = None
    bandwidth: tuple[float | None, ...] | None = None


def parts_of_one(found: dict[str, Any], kernels: tuple[str, ...]) -> tuple[Part, ...]:
    """The distinct parts of a native outcome. A variable with one view goes by its kernel."""
    logs, parts = found["log_pvalue"], []
    leader = logs.index(min(logs))
    for k, weight in enumerate(found["weight"]):
        if weight:
            x_name = VIEW_NAMES.get(found["x_view"][k], kernels[0])
            y_name = VIEW_NAMES.get(found["y_view"][k], kernels[1])
            part = object.__new__(Part)  # a frozen dataclass's own constructor is slow
            vars(part).update(
                name=f"{x_name}/{y_name}",
                weight=weight,
                pvalue=math.exp(logs[k]),
                log_pvalue=logs[k],
                led=k == leader,
                correlation=found["correlation"][k],
                bandwidth=(found["x_bandwidth"][k] or None, found["y_bandwidth"][k] or None),
            )
            parts.append(part)
    return tuple(parts)


def parts_of_many(log_pvalues: Floats) -> tuple[Part, ...]:
    """From an array with the parts along its last axis."""
    leader = log_pvalues.argmin(axis=-1)
    return tuple(
        Part(
            f"{VIEW_NAMES[row.x_view]}/{VIEW_NAMES[row.y_view]}",
            row.weight,
            np.exp(log_pvalues[..., k]),
            log_pvalues[..., k],
            leader == k,
        )
        for k, row in enumerate(PARTS)
    )
