"""What each feature would add to a ridge regression of y on the chosen ones.

The penalty is the share of y's variance that is still unexplained. So in a noisy table a chosen
feature is held only loosely, and another measure of the same thing can still be worth having.
"""

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast.compat._selection.functions import ROUNDING, Sides

_BUMP_HANDICAP = 2  # its penalty, beside that of the value itself
_LEAST_PENALTY = 1e-4
_SLACK = 1.5  # the penalty is set anew once it is so many times too large


class Ridge:
    """With B the basis, (I - B B') v is what the regression leaves of any centred v."""

    def __init__(self, sides: Sides, y: Floats) -> None:
        self._sides, self._y = sides, y
        self._held: list[tuple[Floats, float]] = []  # each function, and its share of the penalty
        self._start(1.0)

    def _start(self, penalty: float) -> None:
        self._penalty, self._residuals = penalty, self._y
        self._basis: Floats = np.empty((self._sides.n, 0))
        self._left, self._counted = self._sides.scatter, 0
        for function, share in self._held:
            self._extend(function, share)

    def _extend(self, function: Floats, share: float) -> None:
        rest = function - self._basis @ (self._basis.T @ function)
        size = function @ rest + (share * self._penalty + ROUNDING**0.5) * len(rest)
        column = rest / np.sqrt(size)
        self._basis = np.column_stack([self._basis, column])
        self._residuals = self._residuals - np.outer(column, column @ self._y)

    def _unexplained(self) -> float:
        return max(float(np.mean(np.square(self._residuals))), _LEAST_PENALTY)

    def hold(self, functions: Floats, leading: int, firmly: bool = False) -> None:
        for k, function in enumerate(functions.T):
            self._held.append((function, 0 if firmly else 1 if k < leading else _BUMP_HANDICAP))
            self._extend(*self._held[-1])
        if self._penalty > _SLACK * self._unexplained():
            self._start(self._unexplained())

    def evidence(self) -> Floats:
        """For each feature, half the fall in the penalised sum of squares, over the noise."""
        sides, new = self._sides, self._basis[:, self._counted :]
        squares = sides.squared_products(np.hstack([new, self._residuals]))
        explained, shared = np.split(squares, [new.shape[1]], axis=1)
        self._left, self._counted = self._left - explained.sum(axis=1), self._basis.shape[1]
        penalties = self._penalty * sides.scatter * np.array([[1], [_BUMP_HANDICAP]])
        sizes = np.where(sides.scatter > sides.floor, np.maximum(self._left, 0) + penalties, np.inf)
        return np.asarray((shared.sum(axis=1) / sizes).sum(axis=0) / (2 * self._unexplained()))
