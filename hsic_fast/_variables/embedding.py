"""Turns distances into coordinates, which a test with a design can adjust as it does a curve's."""

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.distances import measure_distances
from hsic_fast._inputs.samples import Sample
from hsic_fast._native.calls import Source
from hsic_fast._native.failures import check_not_infinite, not_distances, not_symmetric
from hsic_fast._native.tables import CURVE
from hsic_fast._variables.kernels import Kernel

_DIRECTIONS = 32
_MOST_ROWS_WHOLE = 600  # beyond this, finding only the leading directions is quicker


def _leading(gram: Floats) -> tuple[Floats, Floats]:
    if len(gram) <= _MOST_ROWS_WHOLE:
        values, vectors = np.linalg.eigh(gram)
        return values[-_DIRECTIONS - 1 :], vectors[:, -_DIRECTIONS - 1 :]
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).normal(size=len(gram))
    found: tuple[Floats, Floats] = eigsh(gram, _DIRECTIONS + 1, which="LA", v0=start)
    return found


def principal_coordinates(distances: Floats) -> Floats:
    """Each direction loses the variance of the first that is left out. Equal ones at the cut then
    vanish together, so the order of the rows cannot choose among them."""
    found = np.zeros((len(distances), _DIRECTIONS))
    if not distances.any():
        return found
    gram = -0.5 * (distances / distances.max()) ** 2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    values, vectors = _leading(gram)
    left = values[1:] - max(values[0], 0)
    found[:, : len(left)] = vectors[:, 1:] * np.sqrt(left * (left > 1e-10 * values[-1]))
    return found


def _embed(sample: Sample, kernel: Kernel) -> Floats:
    """Incomplete rows get NaN, and are left to the call's policy."""
    check_not_infinite(sample)
    if kernel._takes_matrix:
        rows = ~np.isnan(sample.values.diagonal())
        distances = sample.values[np.ix_(rows, rows)]
        rounding = 1e-6 * distances.max(initial=0)
        if not (distances >= 0).all() or distances.diagonal().max(initial=0) > rounding:
            raise not_distances(sample.name)
        if not np.allclose(distances, distances.T, 0, rounding):
            raise not_symmetric(sample.name)
    else:
        rows = sample.complete_rows()
        distances = measure_distances(sample.take(rows).dense(), kernel._metric, kernel._scale)
    found = np.full((sample.n, _DIRECTIONS), np.nan)
    found[rows] = principal_coordinates(distances)
    return found


def embedded_source(sample: Sample, kernel: Kernel) -> Source:
    found = [_embed(sample.member(k), kernel) for k in range(sample.count)]
    return np.stack(found) if sample.stacked else found[0], (*kernel._native[:4], CURVE)
