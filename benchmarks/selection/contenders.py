"""Each selector takes training rows and some sizes, and gives the features for each size."""

import contextlib
import importlib.util
import io
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from sklearn import feature_selection
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import lasso_path
from sklearn.preprocessing import scale

from benchmarks.paper.harness import Floats
from benchmarks.selection.tables import Table
from hsic_fast.compat import sklearn as ours

Chosen = list[list[int]]
Selector = Callable[[Table, Sequence[int]], Chosen]

OURS = "HSICSelector"
_PACKAGES = {"HSIC Lasso": ("pyHSICLasso", "pyHSICLasso"), "mRMR": ("mrmr", "mrmr-selection")}


def why_missing(name: str) -> str | None:
    module, package = _PACKAGES.get(name, ("sklearn", "scikit-learn"))
    found = importlib.util.find_spec(module)
    return None if found else f"{package} is not installed (pip install {package})"


def forest_for(table: Table, trees: int = 100) -> RandomForestClassifier | RandomForestRegressor:
    if table.classes:
        return RandomForestClassifier(trees, random_state=0)
    return RandomForestRegressor(trees, max_features=1 / 3, random_state=0)


def _first(order: Sequence[int], sizes: Sequence[int]) -> Chosen:
    return [[int(k) for k in order[:size]] for size in sizes]


def _highest(scores: Floats, sizes: Sequence[int]) -> Chosen:
    return _first(np.argsort(-scores, kind="stable"), sizes)  # NaN sorts last


def _target(table: Table) -> str:
    return "classes" if table.classes else "numbers"


def selector(table: Table, sizes: Sequence[int]) -> Chosen:
    fitted = ours.HSICSelector(max(sizes), target=_target(table)).fit(table.X, table.y)
    return _first(fitted.order_, sizes)


def hsic_lasso(table: Table, sizes: Sequence[int]) -> Chosen:
    """With its default blocks. Its path can drop features, so each size has a fit of its own."""
    from pyHSICLasso import HSICLasso
    from pyHSICLasso.nlars import nlars

    lasso = HSICLasso()
    lasso.input(table.X, table.y)
    with contextlib.redirect_stdout(io.StringIO()):
        (lasso.classification if table.classes else lasso.regression)(max(sizes))
    found = [
        lasso.A if size == max(sizes) else nlars(lasso.X, lasso.Xty, size, 10)[2] for size in sizes
    ]
    return [[int(k) for k in each] for each in found]


def mrmr(table: Table, sizes: Sequence[int]) -> Chosen:
    from mrmr import mrmr_classif, mrmr_regression

    select = mrmr_classif if table.classes else mrmr_regression
    X, y = pd.DataFrame(table.X), pd.Series(table.y)
    return _first(select(X, y, max(sizes), n_jobs=1, show_progress=False), sizes)


def lasso(table: Table, sizes: Sequence[int]) -> Chosen:
    """The largest coefficients where the path first has enough. Classes are indicators."""
    y = table.y[:, None] == np.unique(table.y) if table.classes else table.y[:, None]
    y = y[:, 0] - y[:, 0].mean() if y.shape[1] <= 2 else y - y.mean(axis=0)
    X = scale(table.X)
    penalty = np.linalg.norm((X.T @ y).reshape(X.shape[1], -1), axis=1).max() / len(X)
    weights, found = None, {}
    for step in np.geomspace(0.9, 1e-4, 80):
        weights = lasso_path(X, y, alphas=[step * penalty], coef_init=weights)[1][..., 0]
        lengths = np.linalg.norm(np.atleast_2d(weights), axis=0)
        found |= {k: lengths for k in sizes if k not in found and np.count_nonzero(lengths) >= k}
        if len(found) == len(sizes):
            break
    return [_highest(found.get(size, lengths), [size])[0] for size in sizes]


def forest(table: Table, sizes: Sequence[int]) -> Chosen:
    return _highest(forest_for(table).fit(table.X, table.y).feature_importances_, sizes)


def f_test(table: Table, sizes: Sequence[int]) -> Chosen:
    test = feature_selection.f_classif if table.classes else feature_selection.f_regression
    return _highest(test(table.X, table.y)[0], sizes)


def mutual_information(table: Table, sizes: Sequence[int]) -> Chosen:
    kind = "classif" if table.classes else "regression"
    score = getattr(feature_selection, f"mutual_info_{kind}")
    return _highest(score(table.X, table.y, random_state=0), sizes)


def hsic_score(table: Table, sizes: Sequence[int]) -> Chosen:
    return _highest(ours.hsic_score(table.X, table.y, target=_target(table), rng=0)[0], sizes)


JOINT: dict[str, Selector] = {OURS: selector, "HSIC Lasso": hsic_lasso, "mRMR": mrmr}
JOINT |= {"lasso": lasso, "forest": forest}
ONE_BY_ONE: dict[str, Selector] = {"F-test": f_test, "mutual information": mutual_information}
ONE_BY_ONE |= {"hsic_score": hsic_score}
