"""A conditional independence test for pgmpy 1.1 or later.

pgmpy takes any callable as a test, and its own base class is private and changes between versions.
This has that class's public methods and attributes, on the same base from scikit-base.
"""

from collections.abc import Hashable, Sequence
from typing import Any

from skbase.base import BaseObject

from hsic_fast.compat._conditioning import Tests

__all__ = ["HSIC"]


class HSIC(BaseObject):  # type: ignore[misc]
    """Pass ``ci_test=HSIC(frame)`` to a search on that frame, whose columns may be of any kind.

    `kernel` applies to the tests that have no conditioning set, and `nan_policy` and `n_threads` to
    all, as in `hsic_fast.hsic_test`. The effect size is that function's `correlation`. `labels`
    names columns whose numbers are only labels.
    """

    _tags = {"name": "hsic_fast", "data_types": ("discrete", "continuous", "mixed")}

    def __init__(
        self,
        data: Any,
        use_cache: bool = True,
        kernel: Any = "adaptive",
        nan_policy: str = "raise",
        n_threads: int | None = None,
        labels: Sequence[Hashable] = (),
    ) -> None:
        if unknown := [name for name in labels if name not in data.columns]:
            raise ValueError(f"labels names {unknown[0]!r}, which is no column of the frame")
        self.labels = labels
        self._typed = data.astype(dict.fromkeys(labels, "category")) if len(labels) else data
        self.data, self.kernel, self.nan_policy, self.n_threads = (
            data,
            kernel,
            nan_policy,
            n_threads,
        )
        self._tests = Tests(kernel=kernel, nan_policy=nan_policy, n_threads=n_threads)
        self.use_cache = use_cache
        self._found: dict[Hashable, tuple[float, float, float | None]] = {}
        super().__init__()

    def __call__(
        self,
        X: Hashable,
        Y: Hashable,
        Z: Any = (),
        significance_level: float = 0.05,
        *,
        boolean: bool = True,
        **_: Any,
    ) -> Any:
        """Whether X and Y pass for independent, or with ``boolean=False`` the effect size and the
        p-value. The searches in `pgmpy.estimators` add keywords of their own."""
        independent = self.is_independent(X, Y, Z, significance_level)
        return independent if boolean else (self.effect_size_, self.p_value_)

    def is_independent(
        self, X: Hashable, Y: Hashable, Z: Any = (), significance_level: float = 0.05
    ) -> bool:
        return self.run_test(X, Y, Z)[1] >= significance_level

    def run_test(self, X: Hashable, Y: Hashable, Z: Any = ()) -> tuple[float, float]:
        """The statistic and the p-value. It sets `statistic_`, `p_value_` and `effect_size_`."""
        given = sorted(Z, key=repr)
        if X == Y or X in given or Y in given:
            raise ValueError(f"X and Y must differ, and be outside Z: got {X!r}, {Y!r} and {Z!r}")
        key, data = (frozenset((X, Y)), *given), self._typed
        found = self._found.get(key)
        if found is None:
            result = self._tests.run(data[X], data[Y], tuple(given), lambda: data[given])
            found = result.statistic, result.pvalue, result.correlation
            if self.use_cache:
                self._found[key] = found
        self.statistic_, self.p_value_, self.effect_size_ = found
        return found[:2]
