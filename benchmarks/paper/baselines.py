"""The paper's competitors that the library does not offer: HSICp, Pearson, dnm, FPCA and gtemp.

Each takes stacks of shape (runs, n, p), and curves lie on an even grid. All but `pearson` are
statistics for `shifts.permutation_pvalues`.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from benchmarks.paper.harness import Floats
from benchmarks.paper.shifts import Orders, column_products, matrix_products


def biased_hsic(xs: Floats, ys: Floats, orders: Orders) -> Floats:
    """HSICp's statistic: Gretton's, which the library's permutation test does not use.

    The Gram matrices' unit diagonals add the same to every pairing, so they are left out.
    """
    return matrix_products(_double_centred(_hollow_gram(xs)), _hollow_gram(ys), orders)


def pearson(xs: Floats, ys: Floats) -> Floats:
    """The p-value of a t-test on the Fisher z of each subject's correlation over time."""
    correlations = np.einsum("rik,rik->ri", _standardised(xs, axis=2), _standardised(ys, axis=2))
    return stats.ttest_1samp(np.arctanh(correlations), 0.0, axis=1).pvalue


def dnm(xs: Floats, ys: Floats, orders: Orders) -> Floats:
    """Dynamical correlation: the absolute mean inner product of the curves' unit shapes."""
    weights = trapezoid_weights(xs.shape[2])

    def shapes(curves: Floats) -> Floats:
        curves = curves - (curves @ weights)[..., None]
        curves = (curves - curves.mean(axis=1, keepdims=True)) * np.sqrt(weights)
        return curves / np.linalg.norm(curves, axis=2, keepdims=True)

    n = xs.shape[1]
    inner = shapes(xs) @ shapes(ys).transpose(0, 2, 1)
    shifted = np.add.outer(np.arange(n), np.arange(n)) % n
    return np.abs(inner[:, orders[:, shifted], orders[0]].mean(axis=3))


def fpca(xs: Floats, ys: Floats, orders: Orders) -> Floats:
    """Distance covariance of the principal scores that explain 95% of the variance."""
    root_weights = np.sqrt(trapezoid_weights(xs.shape[2]))

    def distances(curves: Floats) -> Floats:
        variances, vectors = np.linalg.eigh(_inner_products(curves * root_weights))
        # Variances ascend, so the components to drop come first.
        kept = variances.cumsum(axis=1) > 0.05 * variances.sum(axis=1, keepdims=True)
        scores = vectors * np.sqrt(variances * kept)[:, None, :]
        return np.sqrt(_squared_distances(_inner_products(scores)).clip(min=0))

    return matrix_products(_double_centred(distances(xs)), distances(ys), orders)


def gtemp(xs: Floats, ys: Floats, orders: Orders) -> Floats:
    """Global temporal correlation: the mean over time of |correlation across subjects|."""
    left, right = (_standardised(curves.astype(np.float32), axis=1) for curves in (xs, ys))
    return np.abs(column_products(left, right, orders)).mean(axis=3)


def trapezoid_weights(points: int) -> Floats:
    weights = np.full(points, 1 / (points - 1))
    weights[[0, -1]] /= 2
    return weights


def _standardised(values: Floats, axis: int) -> Floats:
    centred = values - values.mean(axis=axis, keepdims=True)
    return centred / np.linalg.norm(centred, axis=axis, keepdims=True)


def _inner_products(stack: Floats) -> Floats:
    centred = stack - stack.mean(axis=1, keepdims=True)
    return centred @ centred.transpose(0, 2, 1).copy()


def _squared_distances(inner: Floats) -> Floats:
    norms = np.einsum("rii->ri", inner)
    distances = -2 * inner
    distances += norms[:, :, None]
    distances += norms[:, None, :]
    return distances


def _double_centred(matrices: Floats) -> Floats:
    """Centre the rows and columns of symmetric matrices in place."""
    means = matrices.mean(axis=1)
    matrices -= means[:, None, :]
    matrices -= (means - means.mean(axis=1, keepdims=True))[:, :, None]
    return matrices


def _hollow_gram(stack: Floats) -> Floats:
    """Gaussian Gram matrices with a zero diagonal. Single precision is enough to rank by."""
    n = stack.shape[1]
    inner = _inner_products(stack.astype(np.float32))
    spread = np.einsum("rij,rij->r", inner, inner) - np.einsum("rii->r", inner) ** 2 / (n - 1)
    gram = _squared_distances(inner)
    gram *= (-0.5 / np.sqrt(2 * spread / ((n + 1) * (n - 2))))[:, None, None]
    np.exp(gram, out=gram)
    np.einsum("rii->ri", gram)[:] = 0
    return gram
