"""Reads a built variable's sums and matrices back out of the native core."""

import numpy as np

from hsic_fast._base.types import Array, Floats
from hsic_fast._native import _core
from hsic_fast._native.outcomes import DESCRIPTION


def describe(variables: _core.Variables, first: int = 0, count: int | None = None) -> Array:
    """One DESCRIPTION for each of these variables. By default, for all."""
    table = np.empty(variables.count if count is None else count, DESCRIPTION)
    variables.describe(table, first)
    return table


def padded(n: int) -> int:
    """The length of the core's vectors for this many rows."""
    return -(-n // 16) * 16


class Built:
    """One built variable. Its kernel K is in units of 2**unit. Vectors are padded with zeros."""

    def __init__(self, variables: _core.Variables, index: int) -> None:
        self._variables, self._index, self.n = variables, index, variables.n
        fields = dict(
            zip(DESCRIPTION.names or (), describe(variables, index, 1).item(), strict=True)
        )
        self.constant, self.bandwidth = bool(fields["constant"]), fields["bandwidth"]
        self.engine, self.rank, self.unit = fields["engine"], fields["rank"], fields["unit"]
        self.hazards, self.routes = int(fields["hazards"]), int(fields["routes"])
        self._spread, self._base = fields["spread"], fields["base"]
        self.centred_trace: float = (self.n - 1) * fields["mean"]  # of H K H
        self.centred_norm = fields["biased_norm"]
        self.diagonal_mean = fields["mean"] + self._base
        self.grand_mean: float = fields["mean"] / self.n + self._base
        rows = np.empty((3, padded(self.n)))
        variables.copy_rows(index, rows)
        self._kernel_shift, self._diagonal_deviations, self._mean_deviations = rows

    @property
    def row_mean_deviations(self) -> Floats:
        return self._mean_deviations[: self.n]

    @property
    def centring_shift(self) -> Floats:
        """The shift that turns the native core's U-centred matrix into H K H off the diagonal."""
        return self._kernel_shift - self._mean_deviations - self.grand_mean / 2

    @property
    def centred_diagonal(self) -> Floats:
        deviations = self._diagonal_deviations - 2 * self._mean_deviations
        return deviations[: self.n] + self.centred_trace / self.n

    def centred_matrix(self, plan: _core.Plan) -> Floats:
        """H K H."""
        matrix = np.empty((self.n, self.n))
        try:
            self._variables.copy_matrix(self._index, self.centring_shift, matrix, plan)
        except _core.Failure:
            raise MemoryError(f"ran out of memory for a matrix of {self.n:,} rows") from None
        np.fill_diagonal(matrix, self.centred_diagonal)
        return matrix

    def factor_gram(self) -> Floats:
        """A small matrix with the non-zero eigenvalues of the factor's H K H."""
        factor = np.empty((self.rank, self.n))
        self._variables.copy_factor(self._index, factor)
        gram: Floats = self._spread * (factor @ factor.T)
        return gram
