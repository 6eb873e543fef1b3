"""The class behind causal-learn's ``indep_test="hsic_fast"``. Importing it imports causal-learn."""

import logging
from typing import Any

from causallearn.utils.cit import KCI, CIT_Base

import hsic_fast as hf

NAME = "hsic_fast"
_OWN_KEYWORDS = ("kernel", "method", "engine", "max_rank", "n_resamples", "rng", "n_threads")


class HSICOrKCI(CIT_Base):  # type: ignore[misc]
    def __init__(self, data: Any, cache_path: str | None = None, **keywords: Any) -> None:
        super().__init__(data, cache_path=cache_path)
        self.check_cache_method_consistent(NAME, repr(sorted(keywords.items())))
        self._options = {name: keywords.pop(name) for name in _OWN_KEYWORDS if name in keywords}
        self._kci = KCI(data, **keywords)
        logging.getLogger(NAME).info("tests with a conditioning set will use causal-learn's KCI")

    def __call__(self, X: int, Y: int, condition_set: Any = None) -> float:
        xs, ys, given, key = self.get_formatted_XYZ_and_cachekey(X, Y, condition_set)
        if key not in self.pvalue_cache:
            if given:
                pvalue = self._kci(X, Y, given)
            else:
                pvalue = hf.hsic_test(self.data[:, xs], self.data[:, ys], **self._options).pvalue
            self.pvalue_cache[key] = float(pvalue)
        return float(self.pvalue_cache[key])
