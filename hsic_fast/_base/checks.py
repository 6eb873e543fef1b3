"""Small argument checks, and warnings that point at the caller's own line."""

import numbers
import sys
import warnings
from collections.abc import Mapping, Sequence
from types import FrameType
from typing import TypeVar

T = TypeVar("T")


def choice(name: str, value: object, choices: Mapping[str, T]) -> T:
    if isinstance(value, str) and value in choices:
        return choices[value]
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def positive_integer(name: str, value: object) -> int:
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise TypeError(f"{name} must be a positive integer, not {value!r}")
        value = int(value)
    if value < 1:
        raise ValueError(f"{name} must be a positive integer, not {value!r}")
    return value


def real_number(name: str, value: object, meaning: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {meaning}, not {value!r}")
    return float(value)


def probability(name: str, value: object) -> float:
    chance = real_number(name, value, "a number between 0 and 1")
    if not 0 < chance < 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")
    return chance


class DependentRowsWarning(RuntimeWarning):
    """A test rejected, and its rows look as if they depend on one another.

    Its small p-value may then be false. Say how the rows go together with `clusters`, `time` or
    `coordinates`, or filter this category if they are known to be independent.
    """


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("hsic_fast."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_once(messages: Sequence[str]) -> None:
    """One warning with all that a call has to say, if there is anything."""
    if messages:
        warn("; ".join(messages))
