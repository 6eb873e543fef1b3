"""The search as a scikit-learn selector. This is the only module that imports scikit-learn."""

# mypy: disable-error-code="import-untyped, import-not-found"

import numbers
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from hsic_fast import DependentRowsWarning
from hsic_fast._base.checks import positive_integer, probability, warn
from hsic_fast._base.types import Flags
from hsic_fast._inputs.libraries import is_frame, library_of
from hsic_fast.compat._selection.search import FEWEST_ROWS, Search

_DEPENDENT_ROWS = (
    "each row is like the next, so the rows may not be independent, and features may be chosen for "
    "that alone: pass groups= to fit if they share subjects or donors"
)


def _start_search(X: Any, y: Any, **settings: Any) -> Search:
    """The library's own warning of dependent rows names keywords that `fit` lacks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        search = Search(X, y, **settings)
    for each in caught:
        own = each.category is DependentRowsWarning
        warn(_DEPENDENT_ROWS if own else str(each.message), each.category)
    return search


class HSICSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Forward selection: add the feature with the most evidence, given those already chosen.

    It needs scikit-learn 1.6 or later.

    Parameters
    ----------
    n_features_to_select : "auto" or int
        "auto" stops when no feature is significant, and drops any that later choices made needless.
    alpha : float
        The level at which a feature is significant, after Bonferroni's adjustment.
    keep : list of names or positions, optional
        Columns of X that are always held fixed and always returned. They are not counted in
        `n_features_to_select`.
    target : "auto", "classes" or "numbers"
        What y holds, as in `hsic_score`.
    kernel : "gaussian" or "adaptive"
        The adaptive one also finds rapid waves, and is slower.
    nan_policy, n_threads
        As in `hsic_fast.screen`.

    Attributes
    ----------
    support_ : boolean array
        Which columns of X are returned.
    order_ : integer array
        The positions of the selected features, in the order of choice.
    path_ : dict of arrays
        The columns of a table with one row a step: the feature's `name`; its position, `feature`;
        the `pvalue`, `log_pvalue`, `adjusted` p-value and `correlation` of its test; `n_given`,
        the number of chosen features that this held fixed; and whether it was later `dropped`.
        The p-values come after a selection, so they are too small to report as tests.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from hsic_fast.compat.sklearn import HSICSelector
    >>> X = np.random.default_rng(0).normal(size=(300, 50))
    >>> HSICSelector().fit(X, X[:, 3] ** 2 + X[:, 8]).get_support(indices=True)
    array([3, 8])
    """

    def __init__(
        self,
        n_features_to_select: int | str = "auto",
        alpha: float = 0.05,
        *,
        keep: Any = None,
        target: str = "auto",
        kernel: str = "gaussian",
        nan_policy: str = "raise",
        n_threads: int | None = None,
    ) -> None:
        self.n_features_to_select = n_features_to_select
        self.alpha = alpha
        self.keep = keep
        self.target = target
        self.kernel = kernel
        self.nan_policy = nan_policy
        self.n_threads = n_threads

    def fit(self, X: Any, y: Any, groups: Any = None, given: Any = None) -> "HSICSelector":
        """Choose the features.

        Parameters
        ----------
        X : array, sparse matrix or frame of shape (n, m)
            Columns of text or categories are labels.
        y : classes or numbers, in one column or several
        groups : one label a row, optional
            Rows that depend on one another, as `clusters` in `hsic_fast.screen`.
        given : a variable, a frame or a dict of variables, optional
            Covariates that are not columns of X, to hold fixed in every test.
        """
        count, alpha = self._count(), probability("alpha", self.alpha)
        if y is None:
            raise ValueError("HSICSelector requires y to be passed, but the target y is None")
        # A frame is read column by column, and the library checks the values.
        X = validate_data(
            self,
            X,
            skip_check_array=is_frame(X),
            accept_sparse=True,
            dtype=None,
            ensure_all_finite=False,
            ensure_min_samples=FEWEST_ROWS,
        )
        keep = self._kept_positions()
        passed_on = ("target", "kernel", "nan_policy", "n_threads")
        settings = {name: getattr(self, name) for name in passed_on}
        search = _start_search(
            X, y, alpha=alpha, keep=keep, given=given, clusters=groups, **settings
        )
        search.choose(count)
        self.path_ = search.path()
        self.order_ = self.path_["feature"][~self.path_["dropped"]]
        self.support_ = np.isin(np.arange(self.n_features_in_), [*keep, *self.order_])
        return self

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected columns."""
        own = getattr(self, "_sklearn_output_config", {})  # what `set_output` sets
        output = own.get("transform", get_config()["transform_output"])
        if output == "polars" and library_of(X) == "polars":
            # scikit-learn would go through one array, in which labels make objects of the numbers.
            kept = self.get_support(indices=True).tolist()
            return validate_data(self, X, skip_check_array=True, reset=False)[:, kept]
        return super().transform(X)

    def plot(self, ax: Any = None) -> Any:
        """Draw the evidence at each step, and return the Axes."""
        from hsic_fast._results.plot import plot_path

        check_is_fitted(self)
        return plot_path(self.path_, self.alpha, ax)

    def _count(self) -> int | None:
        count = self.n_features_to_select
        if isinstance(count, str):
            if count != "auto":
                raise ValueError(f"n_features_to_select must be 'auto' or a number, not {count!r}")
            return None
        return positive_integer("n_features_to_select", count)

    def _kept_positions(self) -> list[int]:
        if self.keep is None:
            return []
        position_of = {name: k for k, name in enumerate(getattr(self, "feature_names_in_", ()))}
        position_of |= {k: k for k in range(self.n_features_in_)}
        several = isinstance(self.keep, Iterable) and not isinstance(self.keep, str)
        columns = list(self.keep) if several else [self.keep]
        for column in columns:
            # True equals 1, so a mask would pass for the first two columns.
            named = isinstance(column, (str, numbers.Integral)) and not isinstance(column, bool)
            if not named or column not in position_of:
                raise ValueError(
                    "keep must list names or positions of columns of X, and "
                    f"{column!r:.60} is neither: pass other covariates as fit(X, y, given=...)"
                )
        return sorted({position_of[column] for column in columns})

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.sparse = tags.input_tags.string = True
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


HSICSelector.__module__ = "hsic_fast.compat.sklearn"  # where pickles look for it
