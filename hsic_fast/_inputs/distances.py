"""Distance matrices: condensed ones made square, and those of SciPy's metrics."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._base.types import Floats
from hsic_fast._inputs.samples import Sample

_SHAPES = "a square distance matrix, or a condensed one of n(n-1)/2 values"


def _condensed_distances(rows: Floats, metric: Any) -> Floats:
    from scipy.spatial.distance import pdist

    # An undefined distance comes back as NaN, and is reported with its rows.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        condensed: Floats = pdist(rows, metric)
    return condensed


def _square(condensed: Floats) -> Floats:
    from scipy.spatial.distance import squareform

    matrix: Floats = squareform(condensed, "tomatrix", checks=False)
    return matrix


def check_metric(metric: object) -> None:
    if metric is None or metric == "precomputed" or callable(metric):
        return
    try:
        _condensed_distances(np.array([[0.0, 1], [1, 0], [1, 1], [0, 0]]), metric)
    except (TypeError, ValueError):
        raise ValueError(
            "metric must be 'precomputed', a function of two rows, or a name that SciPy's pdist "
            f"knows, such as 'braycurtis', not {metric!r}"
        ) from None


def rows_of_condensed(length: int, name: str) -> int:
    n = (1 + math.isqrt(1 + 8 * length)) // 2
    if n * (n - 1) // 2 != length:
        raise ValueError(
            f"{name} must be {_SHAPES} under metric='precomputed', not {length} values: if it "
            "holds no distances, give it a kernel of its own"
        )
    return n


def _expand(condensed: Floats) -> Floats:
    matrix = _square(condensed)
    # With no diagonal to mark it on, a missing row is one that has no distances at all.
    missing = np.flatnonzero(np.isnan(matrix).sum(axis=1) == len(matrix) - 1)
    matrix[missing, missing] = np.nan
    return matrix


def square_distances(sample: Sample) -> Sample:
    shape, name = sample.values.shape[sample.stacked :], sample.member(0).name
    if sample.original is not None and sample.original.dtype.kind in "mM":
        raise ValueError(f"{name} must hold numbers under metric='precomputed', not times")
    if len(shape) == 2 and shape[0] == shape[1]:
        return sample
    if shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must be {_SHAPES} under metric='precomputed', not {shape}")
    rows_of_condensed(shape[0], name)
    matrices = [_expand(each) for each in sample.values.reshape(sample.count, -1)]
    values = np.stack(matrices) if sample.stacked else matrices[0]
    return replace(sample, values=values, original=None, index=None)


def _scaled(rows: Floats, scale: str | None) -> Floats:
    if scale == "std":
        spread = rows.std(axis=0, ddof=1)
        return np.asarray((rows - rows.mean(axis=0)) / np.where(spread > 0, spread, 1))
    if scale == "rank":
        from scipy.stats import rankdata

        return np.asarray(rankdata(rows, axis=0) / len(rows))
    return rows


def measure_distances(sample: Sample, metric: Any, scale: str | None) -> Floats:
    """The square matrix of one variable with finite values."""
    n = len(sample.values)
    if n > 2000 and 12 * n * n > available_memory():
        raise MemoryError(
            f"{sample.name} has {n:,} rows, too many for metric={metric!r}: its distances need "
            f"{format_bytes(12 * n * n)} of memory, and {format_bytes(available_memory())} is free"
        )
    try:
        condensed = _condensed_distances(_scaled(sample.values.reshape(n, -1), scale), metric)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise ValueError(f"metric={metric!r} fails on {sample.name}: {error}") from error
    matrix = _square(condensed)
    if not np.isfinite(condensed).all():
        first, second = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(
            f"metric={metric!r} gives no distance between rows {first} and {second} of "
            f"{sample.name}, as happens for rows that are all zero or constant: leave such rows out"
        )
    return matrix
