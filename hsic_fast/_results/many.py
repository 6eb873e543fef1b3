"""The result of many tests."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsic_fast._base.checks import positive_integer, warn
from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Flags, Floats, Indices
from hsic_fast._results.adjust import adjust, best_left_out
from hsic_fast._results.directions import find_directions
from hsic_fast._results.hits import best_entries, hit_lines, sides_of
from hsic_fast._results.parts import Part

_LEVEL = 0.05
_CLUSTER_PARTS = ("within", "between")
_PRINTED_HITS = 10
_MOST_ADJUSTED_IN_PRINT = 2_000_000  # more would take seconds to sort


@stored_as("ManyResult")
@dataclass(frozen=True, repr=False, eq=False)
class ManyResult(Stored):
    """The outcome of `screen`, `batch` or `pairwise`. Printing it shows the top hits.

    Attributes
    ----------
    statistic, pvalue, log_pvalue, correlation, n : arrays
        As in `HSICResult`, with one entry a test: a vector, or for `pairwise` a matrix.
        With `keep_below` they are always vectors, with one entry for each test that was kept.
    refined : boolean array
        Which p-values come from the permutations that `refine_below` asked for.
    lumpy : boolean array
        Which tests are decided by a few rows, as with sparse data, so that no smooth null fits.
        They have the permutation p-value itself.
    capped : boolean array
        Which permutation p-values stopped at their limit on work. Each is valid but only an upper
        bound: the exact one may be far smaller.
    pvalue_error : array
        The relative standard error of each p-value that is lumpy or met `relative_error`, and
        otherwise NaN.
    analytic_pvalue : array
        The fitted null's p-values, before any were replaced by permutation.
    refine_below : float or None
    method, engine : str
        Of the engines that ran, the one with the loosest tolerance.
    kernel : pair of tuples
        The kernel name of each variable on the two sides.
    names, other_names : tuple
        The names along the arrays' first axis, and along their second or None.
    symmetric : bool
        True for ``pairwise(X)``. Its diagonal tests each column against itself, and neither
        `adjusted` nor `to_frame` counts it.
    parts : tuple
        The tests that each combined, as in `HSICResult`. Each has `name`, `weight`, and the
        arrays `pvalue`, `log_pvalue` and `led`.
    keep_below : float or None
    index : integer array or None
        With `keep_below`, where each kept test would be in the full arrays, in their order: a
        position in `names`, or for `pairwise` a row of two, in `names` and `other_names`. For
        ``pairwise(X)`` each pair is listed once, with the earlier column first.
    n_tests : int
        How many distinct tests the call covered, whether they were kept or not.
    n_given : int
        How many columns were held fixed by `given`.
    least_pvalue : array or None
        With `clusters`, the smallest p-value that they allow each test.
    route : str
        A few words on how the results were computed. They are for people, and may change.
    """

    statistic: Floats
    pvalue: Floats
    log_pvalue: Floats
    correlation: Floats
    n: NDArray[np.int64]
    refined: Flags
    capped: Flags
    analytic_pvalue: Floats
    refine_below: float | None
    method: str
    engine: str
    kernel: tuple[tuple[str, ...], tuple[str, ...]]
    names: tuple[Hashable, ...]
    other_names: tuple[Hashable, ...] | None = None
    symmetric: bool = False
    lumpy: Flags = field(default_factory=lambda: np.zeros((), bool))
    pvalue_error: Floats = field(default_factory=lambda: np.full((), np.nan))
    parts: tuple[Part, ...] = ()
    keep_below: float | None = None
    index: Indices | None = None
    n_given: int = 0
    route: str = ""
    least_pvalue: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("lumpy", "pvalue_error"):
            if np.ndim(value := getattr(self, name)) == 0:  # the same for every test
                object.__setattr__(self, name, np.broadcast_to(value, np.shape(self.pvalue)))

    def _restore(self, fields: dict[str, Any]) -> None:
        # Version 1 had neither.
        super()._restore({"lumpy": False, "pvalue_error": np.nan} | fields)
        self.__post_init__()

    @property
    def n_tests(self) -> int:
        if self.symmetric:
            return math.comb(len(self.names), 2)
        return len(self.names) * (1 if self.other_names is None else len(self.other_names))

    def _counted(self) -> Flags:
        """Marks each distinct test once."""
        if self.symmetric and self.index is None:
            return ~np.tri(len(self.names), dtype=bool)
        return np.ones(self.pvalue.shape, dtype=bool)

    def adjusted(self, method: str = "bh") -> Floats:
        """P-values adjusted for multiple testing, in the shape of `pvalue`.

        "bh" and "by" (Benjamini-Hochberg, Benjamini-Yekutieli) control the false discovery rate.
        "holm" and "bonferroni" control the family-wise error rate.

        With `keep_below`, the tests that were left out are counted too. "holm" and "bonferroni"
        are then as in the full run. So are values of "bh" and "by" up to `keep_below`. Larger
        ones are upper bounds, because many p-values above the threshold could lower them. It
        warns if the best test that was left out could be a discovery at the level 0.05.
        """
        adjusted, kept = self._adjusted(method), self.pvalue.size
        if self.keep_below and best_left_out(self.keep_below, kept, method, self.n_tests) <= _LEVEL:
            warn(
                f"keep_below={self.keep_below:g} may have left out tests whose {method!r} "
                f"adjusted p-value is under {_LEVEL}: raise keep_below to find them all"
            )
        return adjusted

    def _adjusted(self, method: str) -> Floats:
        counted, adjusted = self._counted(), self.pvalue.copy()
        adjusted[counted] = values = adjust(self.pvalue[counted], method, self.n_tests)
        if self.symmetric and self.keep_below is None:
            adjusted.T[counted] = values
        return adjusted

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row a test, named in column `name`, or in `x` and `y`.

        The arrays that describe permuted p-values are included if any test has one. Where
        there are `parts`, `led_by` names the one with the smallest p-value. With `clusters`, the
        columns `within` and `between` have those parts' p-values.
        """
        pd, counted = _pandas("to_frame"), self._counted()
        columns = self._name_columns(pd, np.flatnonzero(counted))
        fields = ["statistic", "pvalue", "log_pvalue", "correlation", "n"]
        if self.refine_below is not None:
            fields += ["refined", "capped", "analytic_pvalue"]
        if self.lumpy[counted].any():
            fields += ["capped", "analytic_pvalue", "lumpy"]
        if not np.isnan(self.pvalue_error[counted]).all():
            fields += ["pvalue_error", "capped"]
        if self.capped[counted].any():
            fields += ["capped"]
        columns |= {name: getattr(self, name)[counted] for name in fields}
        if self.parts:
            leaders = np.argmax([part.led[counted] for part in self.parts], axis=0)
            columns["led_by"] = pd.Categorical.from_codes(leaders, [p.name for p in self.parts])
        columns |= {p.name: p.pvalue[counted] for p in self.parts if p.name in _CLUSTER_PARTS}
        return pd.DataFrame(columns)

    def _name_columns(self, pd: Any, entries: Indices) -> dict[str, Any]:
        return {
            side: pd.Index(names, tupleize_cols=False).take(places)
            for side, (names, places) in sides_of(self, entries).items()
        }

    def directions(self, X: Any, y: Any = None, *, top: int = 10, given: Any = None) -> Any:
        """Which way the `top` hits go, as a pandas DataFrame with the best first.

        A result keeps no data, so pass those of the call again: X, y (or the Y of `pairwise`) and
        `given`. Each variable must be one column.

        Two numbers have a `rank_correlation`, which is Spearman's, and is near 0 for a U shape.
        For a number and labels, `highest` is the class with the highest mean. For two columns of
        labels, it is the pair of classes that go together most. With `given`, these are found
        after a linear regression on it. They ignore `clusters`, `time`, `lags` and `coordinates`.
        """
        pd, entries = _pandas("directions"), best_entries(self, positive_integer("top", top))
        found = find_directions(self, entries, X, y, given)
        return pd.DataFrame(
            self._name_columns(pd, entries)
            | {
                "pvalue": self.pvalue.flat[entries],
                "rank_correlation": np.array([each.rank_correlation for each in found]),
                "highest": pd.Series([each.highest for each in found], dtype=object),
            }
        )

    def plot_hits(self, X: Any, y: Any = None, *, top: int = 6) -> Any:
        """Draw the data of the `top` hits, one panel each, and return the Figure.

        X and y are as in `directions`. The effect of any covariates is not taken out.
        """
        from hsic_fast._results.plot_hits import plot_hits

        return plot_hits(self, best_entries(self, positive_integer("top", top)), X, y)

    def plot(self, ax: Any = None) -> Any:
        """Draw a QQ plot with the ranked hits, or a heat map of all pairs, and return the Axes.

        With `keep_below` it is always the QQ plot, of the tests that were kept.
        """
        from hsic_fast._results.plot import plot_pairs, plot_screen

        return plot_screen(self, ax) if self.pvalue.ndim == 1 else plot_pairs(self, ax)

    def __repr__(self) -> str:
        counted = self._counted()
        details = [f"{self.n_tests:,} tests", f"method={self.method!r}", f"engine={self.engine!r}"]
        if self.keep_below is not None:
            details.insert(1, f"{self.pvalue.size:,} kept below {self.keep_below:g}")
        if self.n_given:
            details.append(f"n_given={self.n_given}")
        if counted.any():
            details.append(f"smallest pvalue={self.pvalue.min(where=counted, initial=1):.4g}")
        if self.refine_below is not None:
            details.append(
                f"{self.refined.sum(where=counted):,} refined, of which "
                f"{(self.refined & self.capped).sum(where=counted):,} hit the cap on permutations "
                "and are only upper bounds (*)"
            )
        if lumpy := self.lumpy.sum(where=counted):
            details.append(f"{lumpy:,} lumpy (decided by a few rows), so by permutation")
        adjusted = self._adjusted("bh") if self.pvalue.size <= _MOST_ADJUSTED_IN_PRINT else None
        hits = hit_lines(self, best_entries(self, _PRINTED_HITS), adjusted)
        if adjusted is not None and hits:
            found = np.count_nonzero(adjusted[counted] <= _LEVEL)
            hits.append(f"  {found:,} with adjusted p <= {_LEVEL} (Benjamini-Hochberg)")
        return "\n".join([f"ManyResult({', '.join(details)})", *hits])


def _pandas(method: str) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError(f'{method}() needs pandas: install the "pandas" extra') from error
    return pandas
