"""An independence test for DoWhy's graphical causal models."""

from typing import Any

import numpy as np

from hsic_fast.compat._conditioning import Columns, Tests, typed_columns

__all__ = ["independence_test"]


def _typed(columns: Any) -> Any:
    """DoWhy turns a frame of numbers and labels into one array of objects."""
    is_objects = isinstance(columns, np.ndarray) and columns.dtype.kind == "O"
    return Columns(typed_columns(columns)) if is_objects else columns


def independence_test(X: Any, Y: Any, Z: Any = None, **options: Any) -> float:
    """The p-value for X and Y, given Z if there is one.

    It serves as both ``independence_test=`` and ``conditional_independence_test=``. `options` go to
    `hsic_fast.hsic_test`: `nan_policy` and `n_threads` always, and the others where there is no Z.
    The kernel is then by default the adaptive one.
    """
    conditional = Z is not None and 0 not in np.shape(Z)[1:]
    return Tests(**options).run(_typed(X), _typed(Y), conditional, lambda: _typed(Z)).pvalue
