"""A conditional independence test for pgmpy 1.1 or later. Importing this imports pgmpy."""

from collections.abc import Hashable, Sequence
from typing import Any

from pgmpy.ci_tests._base import _BaseCITest, _CITestResult

from hsic_fast.compat._conditioning import Tests

__all__ = ["HSIC"]


class HSIC(_BaseCITest):  # type: ignore[misc]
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
        super().__init__(use_cache=use_cache)

    def __call__(
        self, X: Hashable, Y: Hashable, Z: Any = (), significance_level: float = 0.05, **_: Any
    ) -> bool:
        """Whether X and Y pass for independent. `pgmpy.estimators.PC` adds keywords of its own."""
        return bool(self.is_independent(X, Y, Z, significance_level))

    def _compute_result(self, X: Hashable, Y: Hashable, Z: Sequence[Hashable]) -> Any:
        given = sorted(Z, key=repr)
        data = self._typed
        result = self._tests.run(data[X], data[Y], tuple(given), lambda: data[given])
        return _CITestResult(result.statistic, result.pvalue, result.correlation)
