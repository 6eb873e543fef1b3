"""A score function for scikit-learn's univariate feature selectors."""

from typing import Any

import numpy as np

import hsic_fast as hf
from hsic_fast._base.types import Floats
from hsic_fast._inputs.arrays import to_array
from hsic_fast._inputs.sparse import is_sparse

__all__ = ["hsic_score"]

_MOST_CLASSES = 20


def _holds_classes(y: Any) -> bool:
    values = to_array(y, "y") if is_sparse(y) and y.dtype.kind in "iub" else np.asarray(y)
    return values.dtype.kind in "iub" and len(np.unique(values)) <= _MOST_CLASSES


def hsic_score(X: Any, y: Any, **options: Any) -> tuple[Floats, Floats]:
    """Score each column of X against y, for `SelectKBest`, `SelectFdr` and their kin.

    Returns the scores and the p-values. A score is -log(p): unlike the statistic, it means the same
    for binary, categorical and continuous features, and it still ranks them after p underflows.

    `options` go to `hsic_fast.screen`. Unless they name a kernel other than "adaptive", a y of at
    most 20 distinct integers is taken as class labels.
    """
    if y is None:
        raise ValueError("y is required: hsic_score measures dependence on a target")
    kernel = options.get("kernel", "gaussian")
    adapts = isinstance(kernel, hf.Adaptive) or (isinstance(kernel, str) and kernel == "adaptive")
    if (adapts or "kernel" not in options) and _holds_classes(y):
        options["kernel"] = (kernel, "discrete")
    result = hf.screen(X, y, **options)
    # P-values that stopped at their cap tie there, and the effect size still tells them apart.
    ties_broken = (result.capped & result.lumpy) * result.correlation.clip(0)
    return ties_broken - result.log_pvalue, result.pvalue.copy()
