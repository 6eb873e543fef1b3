"""A conditional independence test for tigramite. Importing this imports tigramite."""

import hashlib
import warnings
from itertools import compress
from typing import Any

import numpy as np
from tigramite.independence_tests.independence_tests_base import CondIndTest

from hsic_fast._base.checks import DependentRowsWarning, warn
from hsic_fast._base.types import Array
from hsic_fast.compat._conditioning import Columns, Tests, typed_columns

__all__ = ["HSIC"]

_REPEATS = "a bootstrap repeats rows, which HSIC takes for dependence"
_NO_INTERVAL = (
    f"HSIC has no confidence interval in tigramite, because {_REPEATS}: leave confidence at None. "
    "For independent rows and no conditions, hsic_fast.effect gives one"
)


class HSIC(CondIndTest):  # type: ignore[misc]
    """Pass ``cond_ind_test=HSIC()`` to `PCMCI` and its kin.

    The value of a test is the `correlation` of `hsic_fast.hsic_test`, which has no sign. Variables
    that the frame's `data_type` marks as discrete are labels. `kernel` applies to the tests that
    have no conditioning set. With ``time=True``, each variable's trend, seasons and own past come
    off before every test, so the search finds links between variables, and none from a variable to
    itself. Other keywords, such as `mask_type`, go to tigramite's base class. `confidence` is
    refused, because tigramite's bootstrap gives no valid interval for this value.
    """

    measure = "hsic_fast"
    two_sided = False
    residual_based = False
    _warned = False

    def __init__(
        self,
        kernel: Any = "adaptive",
        n_threads: int | None = None,
        *,
        time: bool = False,
        **base: Any,
    ) -> None:
        super().__init__(**base)
        if self.significance == "shuffle_test" or self.recycle_residuals:
            raise ValueError(
                "HSIC has its own null and residuals: leave significance at 'analytic' or "
                "'fixed_thres', and recycle_residuals at False"
            )
        if self.confidence:
            raise ValueError(_NO_INTERVAL)
        self._tests, self._pvalue = (
            Tests(kernel=kernel, n_threads=n_threads, time=time or None),
            1.0,
        )

    def get_dependence_measure(self, array: Array, xyz: Array, data_type: Any = None) -> float:
        if getattr(self.dataframe, "bootstrap", None) is not None and not self._warned:
            self._warned = True
            warn(f"{_REPEATS}, so run_bootstrap_of finds false links too often")
        discrete = np.zeros(len(array), bool) if data_type is None else np.all(data_type == 1, 1)
        columns = typed_columns(array.T, np.flatnonzero(discrete))
        x, y, z = (Columns([*compress(columns, xyz == side)]) for side in range(3))
        key = hashlib.blake2b(array[xyz == 2].tobytes() + discrete[xyz == 2].tobytes()).digest()
        with warnings.catch_warnings():
            # A search begins with tests that ignore the past, and then holds that fixed itself.
            warnings.simplefilter("ignore", DependentRowsWarning)
            result = self._tests.run(x, y, key if 2 in xyz else None, lambda: z)
        self._pvalue = result.pvalue
        return result.correlation or 0.0

    def get_bootstrap_confidence(self, *args: Any, **keywords: Any) -> tuple[float, float]:
        raise ValueError(_NO_INTERVAL)

    def get_analytic_significance(self, value: float, T: int, dim: int, xyz: Array) -> float:
        """tigramite asks for this straight after the value, and without the data."""
        return self._pvalue
