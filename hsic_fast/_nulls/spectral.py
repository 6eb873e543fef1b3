"""The eigenvalues behind the spectral nulls."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._native.built import Built
from hsic_fast._native.calls import Variables
from hsic_fast._native.failures import check_room, not_positive
from hsic_fast._native.options import Options
from hsic_fast._nulls.joint import interaction_matrix
from hsic_fast._nulls.mixture import MixtureNull
from hsic_fast._variables.operands import Operand


def _eigenvalues(matrix: Floats) -> Floats:
    if len(matrix) <= 1000:
        return np.asarray(np.linalg.eigvalsh(matrix), dtype=np.float64)
    # LAPACK does not hear Ctrl-C, but a thread that waits for it does.
    pool = ThreadPoolExecutor(1)
    try:
        return np.asarray(pool.submit(np.linalg.eigvalsh, matrix).result(), dtype=np.float64)
    finally:
        pool.shutdown(wait=False)


def _positive_eigenvalues(matrix: Floats, name: str) -> Floats:
    values = _eigenvalues(matrix)
    if values[0] < -1e-5 * values[-1] or values[-1] <= 0:
        raise not_positive(name)
    kept: Floats = values[values > 1e-15 * values[-1]]
    return kept


def _spectrum(operand: Operand, built: Built, options: Options) -> Floats:
    """The eigenvalues of H K H / (n - 1), which sum to M1."""
    key = ("spectrum", options.engine, options.max_rank)
    if key not in operand.kept:
        if built.rank:
            matrix = built.factor_gram()
        else:
            check_room(operand.sample.name, built.n, 2, options)
            matrix = built.centred_matrix(options.plan(built.n))
        operand.kept[key] = _positive_eigenvalues(matrix, operand.sample.name) / (built.n - 1)
    spectrum: Floats = operand.kept[key]
    return spectrum


def _pair_weights(operands: list[Operand], x: Built, y: Built, options: Options) -> Floats:
    products = _spectrum(operands[0], x, options)[:, None] * _spectrum(operands[1], y, options)
    return products.ravel()


def joint_weights(operands: list[Operand], built: list[Built], options: Options) -> Floats:
    """The weights of the joint statistic's mixture."""
    n = built[0].n
    if len(built) == 2:  # each variable's own spectrum serves, and dependence cannot inflate it
        return _pair_weights(operands, built[0], built[1], options) * (1 - 1 / n)
    return _positive_eigenvalues(interaction_matrix(built, options.plan(n)), "variables") / n


def pair_null(
    operands: list[Operand], pair: Variables, options: Options
) -> tuple[MixtureNull, int]:
    """The mixture with weights λ_r ρ_s, and the statistic's unit."""
    x, y = Built(pair, 0), Built(pair, 1)
    weights = _pair_weights(operands, x, y, options)
    # What a capped factor leaves out is on the diagonal alone, where it only moves the mean.
    mean = x.centred_trace * y.centred_trace / (pair.n - 1) ** 2
    offset = mean - float(weights.sum()) if x.rank or y.rank else 0.0
    return MixtureNull(weights, offset, x.unit + y.unit), x.unit + y.unit
