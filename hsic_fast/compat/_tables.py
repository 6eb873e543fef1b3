"""A test for a search on labels alone, which needs only their counts.

It sums Pearson's χ² over the groups of rows that are equal in the conditioning set. That is the
discrete kernel's statistic in each, with every class scaled to one variance. A χ² law is fitted to
the sum's exact mean and variance over all permutations within the groups, so it holds its level
where those are too small for the usual degrees of freedom.
"""

import numpy as np
from scipy import special

from hsic_fast._base.types import Floats, Indices

MOST_CELLS = 2**18


def count_cells(columns: list[Indices], sizes: list[int]) -> Floats:
    """One table of the last two columns for each group of the others that has over three rows."""
    cells = columns[0]
    for column, size in zip(columns[1:], sizes[1:], strict=True):
        cells = cells * size + column
    counts = np.bincount(cells, minlength=int(np.prod(sizes))).reshape(-1, *sizes[-2:])
    tables: Floats = counts[counts.sum(axis=(1, 2)) > 3].astype(np.float64)
    return tables


def moments(tables: Floats) -> tuple[float, float, float]:
    """The statistic, and its mean and variance by the formulas of Dawson (1954), Biometrika 41."""
    margins = tables.sum(axis=2), tables.sum(axis=1)
    n = margins[0].sum(axis=1)
    inverses = [(each > 0) / np.maximum(each, 1) for each in margins]
    r, c = (np.count_nonzero(each, axis=1) for each in margins)
    sigma = (n * inverses[0].sum(axis=1) - r * r) / (n - 2)
    tau = (n * inverses[1].sum(axis=1) - c * c) / (n - 2)
    nu, mu = (r - 1) * (n - r) / (n - 1), (c - 1) * (n - c) / (n - 1)
    statistic = n @ (np.einsum("sij,sij,si,sj->s", tables, tables, *inverses) - 1)
    variance = n @ (2 * (nu - sigma) * (mu - tau) / (n - 3) + n * sigma * tau / (n - 1))
    return float(statistic), float((r - 1) * (c - 1) @ (n / (n - 1))), float(variance)


def table_pvalue(columns: list[Indices], sizes: list[int]) -> float:
    statistic, mean, variance = moments(count_cells(columns, sizes))
    if variance < 1e-9:  # no permutation changes it
        return 1.0
    return float(special.gammaincc(mean * mean / variance, max(statistic, 0) * mean / variance))
