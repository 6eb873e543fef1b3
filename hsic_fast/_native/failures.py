"""Words the native core's statuses for the user."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hsic_fast._base.checks import warn
from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._inputs.samples import Sample
from hsic_fast._native import _core
from hsic_fast._native.one_thread import with_notice
from hsic_fast._native.options import SMALL_SAMPLE, Options

T = TypeVar("T")

_CAP_ADVICE = "max_rank=64 gives a valid test in time and memory linear in n"


# The command sets this, to hear of a test that is long but deserves no warning.
ANNOUNCER: ContextVar[Callable[[], None] | None] = ContextVar("announcer", default=None)
ANNOUNCED_SECONDS = 10


class TooSlow(Exception):
    """The call is about to start long work, and the user has not been told."""


@with_notice
def patiently(call: Callable[[Options], T], options: Options) -> T:
    """Run the call. If it stops short of long work, warn and run it to the end."""
    if announce := ANNOUNCER.get():
        try:
            return call(replace(options, patience=1e9 * ANNOUNCED_SECONDS))
        except TooSlow:
            announce()
    try:
        return call(options)
    except TooSlow as slow:
        message = str(slow)
    warn(message)
    return call(replace(options, warned=True))


def _not_finite(sample: Sample, omit: bool) -> ValueError:
    bad = sample.rows_where(np.isinf)
    if bad.any():
        cause, advice = "an infinite value (inf)", ""
    else:
        bad = sample.rows_where(np.isnan)
        cause = "a missing value (NaN, null or masked)"
        advice = ": pass nan_policy='omit' to drop such rows"
        if omit:
            advice = ": a square matrix marks a missing row by NaN on its diagonal"
    return ValueError(f"{sample.name} has {cause} in row {bad.argmax()}{advice}")


def check_finite(sample: Sample) -> None:
    if not sample.is_finite():
        raise _not_finite(sample, omit=False)


def check_not_infinite(sample: Sample) -> None:
    if sample.rows_where(np.isinf).any():
        raise _not_finite(sample, omit=False)


def _refusal(name: str, n: int, holder: str, size: float, advice: str) -> MemoryError:
    return MemoryError(
        f"{name} has {n:,} rows, too many for {holder}: that needs about {format_bytes(size)} of "
        f"memory, and {format_bytes(available_memory())} is free. {advice}"
    )


def _factor_too_large(name: str, n: int, options: Options) -> MemoryError:
    if options.max_rank:
        size = 32 * n * options.max_rank
        return _refusal(name, n, f"max_rank={options.max_rank}", size, "Lower max_rank.")
    return MemoryError(
        f"{name} has {n:,} rows, and its kernel's low-rank approximation outgrew the "
        f"{format_bytes(available_memory())} of memory that is free. Set max_rank to cap it."
    )


def _too_large(name: str, n: int, options: Options) -> MemoryError:
    if not (options.method.resamples or options.method.uses_spectrum or options.refine_below):
        advice = f"A test with engine='stream' stores no matrix; or {_CAP_ADVICE}."
        return _refusal(name, n, "the dense engine", 12 * n * n, advice)
    return _matrices_too_large(name, n, 2, options)


def _matrix_bytes(n: int, count: int, options: Options) -> float:
    # Resampling holds a triangle and a square for each variable. The spectral null holds the
    # triangles, LAPACK's copy of a square, and a few arrays of n² weights.
    return float(n * n * (4 * count + 56 if options.method.uses_spectrum else 12 * count))


def _matrices_too_large(name: str, n: int, count: int, options: Options) -> MemoryError:
    advice = f"Use an analytic method such as 'gamma'; for two variables, {_CAP_ADVICE}."
    size = _matrix_bytes(n, count, options)
    return _refusal(name, n, "a method that stores n × n matrices", size, advice)


def check_room(name: str, n: int, count: int, options: Options) -> None:
    """Refuse a null that would store `count` variables' matrices in more memory than there is."""
    if n > SMALL_SAMPLE and _matrix_bytes(n, count, options) > available_memory():
        raise _matrices_too_large(name, n, count, options)


def explain(
    failure: _core.Failure, sides: Sequence[Sequence[Sample]], options: Options
) -> Exception:
    """`sides` holds the samples of each native list in the call that failed."""
    status, side, index = failure.args
    for stack in sides[side]:
        if index < stack.count:
            break
        index -= stack.count
    sample = stack.member(index)
    name, n = sample.name, sample.n
    if status == _core.NOT_FINITE:
        return _not_finite(sample, options.omit)
    if status == _core.ASYMMETRIC:
        return not_symmetric(name)
    if status == _core.NOT_DISTANCES:
        return not_distances(name)
    if status == _core.NOT_POSITIVE:
        return not_positive(name)
    if status == _core.TOO_LARGE:
        return _too_large(name, n, options)
    if status == _core.FACTOR_TOO_LARGE:
        return _factor_too_large(name, n, options)
    if status == _core.RESAMPLING_TOO_SLOW and options.relative_error:
        return TooSlow(
            f"relative_error={options.relative_error:g} with {n:,} rows may take from many minutes "
            "to hours: allow a larger error, or set max_rank=64"
        )
    if status == _core.RESAMPLING_TOO_SLOW:
        return TooSlow(
            f"{options.resamples:,} resamples of {n:,} rows may take from many minutes to hours. "
            "Each is quadratic in n, unless both variables have a low rank: lower n_resamples or, "
            "for two variables, set max_rank=64"
        )
    if status == _core.TOO_SLOW:
        return TooSlow(
            f"{name} has {n:,} rows and the work is quadratic in n, so it "
            f"may take from many minutes to hours; for two variables, {_CAP_ADVICE}"
        )
    if status == _core.RANK_TOO_HIGH:
        return ValueError(
            f"{name} has a Gram matrix of too high a rank for engine='lowrank': use "
            f"engine='auto'; or {_CAP_ADVICE}"
        )
    return MemoryError(f"{name} ran out of memory with {n:,} rows; {_CAP_ADVICE}")


def not_symmetric(name: str) -> ValueError:
    return ValueError(f"{name} has a Gram or distance matrix that is not symmetric")


def not_distances(name: str) -> ValueError:
    return ValueError(
        f"{name} is not a distance matrix, which has zeros on its diagonal and nothing "
        "negative: for a Gram matrix, use kernel='precomputed'"
    )


def not_positive(name: str) -> ValueError:
    return ValueError(
        f"{name} has a Gram matrix that is not positive semi-definite, as this method needs"
    )


def explained(
    sides: Sequence[Sequence[Sample]], options: Options, call: Callable[..., T], *arguments: object
) -> T:
    """Call the core, and word any failure."""
    try:
        return call(*arguments)
    except _core.Failure as failure:
        raise explain(failure, sides, options) from None
