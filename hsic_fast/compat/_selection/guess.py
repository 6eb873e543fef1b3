"""A rough and very quick guess at which features the real test would find, so that few need it.

It is a sum of squared partial correlations between the functions of a feature and those of y, given
those of the features that are held fixed. Holding one more fixed extends an orthonormal basis, so a
step costs one product with a thin matrix.
"""

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast.compat._selection.functions import ROUNDING, Sides, standardised

_MOST_ROWS_USED = 0.75  # the basis grows no further than this share of the rows
_MOST_PRODUCTS = 4  # with the features that were held first


def _extended(basis: Floats, columns: Floats) -> Floats:
    """The orthonormal basis, with what these standardised columns add to it."""
    for column in columns.T:
        for _ in range(2):  # once is not enough for close columns
            column = column - basis @ (basis.T @ column)
        if column @ column > ROUNDING * len(column):
            basis = np.column_stack([basis, column / np.linalg.norm(column)])
    return basis


class Guesser:
    def __init__(self, sides: Sides, linear: Floats, curved: Floats) -> None:
        """`linear` and `curved` are the functions of y."""
        self._sides, self._linear, self._curved = sides, linear, curved
        self._left = sides.scatter  # what the basis leaves of each
        self._basis: Floats = np.full((sides.n, 1), sides.n**-0.5)
        self._counted = 1  # the columns of the basis that have come off `_left`
        self._partners: list[Floats] = []

    def hold(self, functions: Floats) -> None:
        room = int(_MOST_ROWS_USED * len(functions)) - self._basis.shape[1]
        self._basis = _extended(self._basis, functions[:, : max(room, 0)])
        if len(self._partners) < _MOST_PRODUCTS:
            self._partners.append(np.tanh(functions[:, 0]))

    def promise(self) -> Floats:
        """One number a feature, of which only the order has a meaning."""
        held, first = self._basis.shape[1], self._counted
        linear = _extended(self._basis, self._linear)
        # A feature may matter only through its product with one that is held.
        products = [standardised(linear[:, held : held + 1] * p[:, None]) for p in self._partners]
        thin = _extended(linear, np.hstack([self._curved, *products]))[:, first:]
        explained, shared = np.split(self._sides.squared_products(thin), [held - first], axis=1)
        self._counted, self._left = held, self._left - explained.sum(axis=1)
        left = np.where(self._left > self._sides.floor, self._left, np.inf)
        return np.asarray((shared.sum(axis=1) / left).sum(axis=0))
