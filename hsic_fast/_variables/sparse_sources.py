"""What the core reads for one variable of several sparse columns."""

import numpy as np

from hsic_fast._inputs.compact import SparseColumns
from hsic_fast._inputs.products import centred_gram, euclidean_distances, row_codes
from hsic_fast._inputs.samples import Sample
from hsic_fast._native.calls import Source
from hsic_fast._native.failures import check_not_infinite
from hsic_fast._native.options import Options
from hsic_fast._native.tables import DISTANCES
from hsic_fast._variables.kernels import (
    Discrete,
    Distance,
    Gaussian,
    Kernel,
    Laplacian,
    Linear,
    Precomputed,
)

_LARGEST = 1e100  # with values beyond this, or all under its inverse, products could be lost


def needs_dense_rows(sample: Sample, kernel: Kernel, options: Options) -> bool:
    """Whether these options would give another result from a matrix than from the rows.

    The linear kernel centres each test's own complete rows. Both it and the distance kernel
    shorten their factors in other ways when they have the rows.
    """
    if not isinstance(kernel, (Linear, Distance)) or sample.compact() is not None:
        return False
    return bool(options.max_rank or (options.omit and isinstance(kernel, Linear)))


def sparse_source(sample: Sample, columns: SparseColumns, kernel: Kernel, dense: bool) -> Source:
    """An n × n matrix where that is smaller than the dense rows, and the kernel needs no more."""
    codes = kernel._native
    if not isinstance(kernel, (Gaussian, Laplacian, Distance, Linear, Discrete)):
        return sample.values, codes  # the adaptive kernel ranks the columns, and counts them
    check_not_infinite(sample)
    columns = columns.without_zeros()
    if not len(columns):
        return np.zeros(sample.n), codes
    if isinstance(kernel, Discrete):
        return row_codes(columns), codes
    in_range = 1 / _LARGEST < np.fmax.reduce(np.abs(columns.data)) < _LARGEST
    if dense or len(columns) <= sample.n or kernel._scale or not in_range:
        return columns.dense(sample.name).T, codes
    if isinstance(kernel, Linear):
        return centred_gram(columns, sample.name), Precomputed()._native
    return euclidean_distances(columns, sample.name), (*codes[:4], DISTANCES)
