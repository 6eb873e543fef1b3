"""Inputs with the same bits on every CPU and NumPy version.

They come from PCG64's raw stream, which NumPy keeps fixed, through elementwise operations that
IEEE 754 rounds in one way. Reductions, BLAS and transcendental functions would not do.
Recordings depend on these functions and pickles name some, so add to them and never change them.
"""

import math

import numpy as np


def uniform(seed, *shape):
    raw = np.random.PCG64(seed).random_raw(math.prod(shape))
    return (raw >> np.uint64(11)).astype(np.float64).reshape(shape) / 2.0**53


def bell(seed, *shape):
    """Close to standard normal."""
    a, b, c = uniform(seed, 3, *shape)
    return 2 * (a + b + c) - 3


def levels(seed, count, *shape):
    return (uniform(seed, *shape) * count).astype(np.int64)


def words(seed, n):
    return np.array(["ash", "elm", "fir", "oak", "yew"])[levels(seed, 5, n)]


def pair(n, p=1, q=1):
    """Dependent, but so weakly at every n that the p-value keeps its digits."""
    x, noise = bell(n + p, n, p), bell(n + p + 1_000_000, n, q)
    y = noise + 2 / math.sqrt(n) * x[:, :1] * x[:, :1]
    return (x[:, 0] if p == 1 else x), (y[:, 0] if q == 1 else y)


def table(n, m):
    """Columns, and an outcome that depends on the first two."""
    X = bell(n + m, n, m)
    return X, X[:, 0] * X[:, 0] + X[:, 1] / 2 + bell(7, n)


def confounded(n, covariates):
    """Two variables that the first covariate drives, with a little dependence of their own."""
    z, (x, y) = bell(n + 11, n, covariates), pair(n)
    return x + z[:, 0], y + z[:, 0] * z[:, 0], z


def counts(seed, *shape):
    """A fifth are not zero."""
    return (1 + levels(seed, 4, *shape)) * (uniform(seed + 1, *shape) < 0.2)


def curves(n, points, *channels):
    """Values and an uneven grid."""
    grid = (np.arange(points) + uniform(3, points) / 2) / points
    a, b = bell(4, 2, n, 1, *channels)
    t = grid.reshape(points, *[1] * len(channels))
    return a * t + b * t * t + bell(5, n, points, *channels) / 8, grid


def with_gaps(values, seed=9):
    return np.where(uniform(seed, *values.shape) < 0.06, np.nan, values)


def cauchy_between(left, right):
    """A kernel function of two arguments."""
    squares = 0.0
    for a, b in zip(left.T, right.T, strict=True):
        differences = a[:, None] - b
        squares = squares + differences * differences
    return 1 / (1 + squares)


def cauchy(rows):
    """A kernel function of one argument."""
    rows = rows.reshape(len(rows), -1)
    return cauchy_between(rows, rows)
