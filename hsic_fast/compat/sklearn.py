"""Feature selection for scikit-learn: a forward selector, and a score for the univariate ones."""

from typing import TYPE_CHECKING, Any

import hsic_fast as hf
from hsic_fast._base.checks import choice
from hsic_fast._base.types import Floats
from hsic_fast.compat._targets import TARGETS

if TYPE_CHECKING:
    from hsic_fast.compat._selection.estimator import HSICSelector as HSICSelector

# Without the selector, so that `import *` needs no scikit-learn.
__all__ = ["hsic_score"]


def __getattr__(name: str) -> Any:
    """The selector is imported on first use, because `hsic_score` needs no scikit-learn."""
    if name != "HSICSelector":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        from hsic_fast.compat._selection.estimator import HSICSelector
    except ImportError as error:
        raise ImportError(f"HSICSelector needs scikit-learn 1.6 or later ({error})") from error
    return HSICSelector


def hsic_score(X: Any, y: Any, *, target: str = "auto", **options: Any) -> tuple[Floats, Floats]:
    """Score each column of X against y, for `SelectKBest`, `SelectFdr` and their kin.

    Parameters
    ----------
    X, y
        As in `hsic_fast.screen`. y may have several columns, for several labels or outputs.
    target : "auto", "classes" or "numbers"
        What y holds. "auto" takes text, categoricals, booleans and columns of up to 20 distinct
        integers as classes, and floats as numbers. It leaves y as it is if `options` name a
        kernel other than "adaptive". With several columns of classes, two rows are the more
        alike the more columns they agree in.
    **options
        They go to `hsic_fast.screen`. Those with one entry a row, such as `clusters` and `time`,
        must have the rows of X, so inside cross-validation only ``time=True`` can be fixed ahead.

    Returns
    -------
    scores, pvalues : arrays with one value for each column of X
        A score is -log(p). Unlike the statistic, it means the same for binary, categorical and
        continuous features, and it still ranks them after p underflows.

    Warns
    -----
    RuntimeWarning
        If `target` is "auto" and y has over 20 distinct integers, but at most half as many as it
        has rows. Those could be classes or numbers, and the warning says which was assumed.
    """
    if y is None:
        raise ValueError("y is required: hsic_score measures dependence on a target")
    if options.get("keep_below") is not None:
        raise ValueError("keep_below drops columns, and hsic_score must score every one")
    read_target = choice("target", target, TARGETS)
    kernel = options.get("kernel", "gaussian")
    adapts = isinstance(kernel, hf.Adaptive) or (isinstance(kernel, str) and kernel == "adaptive")
    if target == "classes" and isinstance(kernel, (tuple, list)):
        raise ValueError("target='classes' chooses the kernel of y, so kernel must be X's alone")
    if target != "auto" or adapts or "kernel" not in options:
        y, y_kernel = read_target(y)
        if y_kernel is not None:
            options["kernel"] = (kernel, y_kernel)
    result = hf.screen(X, y, **options)
    # P-values that stopped at their cap tie there, and the effect size still tells them apart.
    ties_broken = (result.capped & result.lumpy) * result.correlation.clip(0)
    return ties_broken - result.log_pvalue, result.pvalue.copy()
