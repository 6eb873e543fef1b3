"""The classes behind our names in causal-learn. Importing this imports causal-learn."""

import hashlib
import logging
import math
import sys
import uuid
from types import SimpleNamespace
from typing import Any

import numpy as np
from causallearn.utils.cit import KCI, CIT_Base

import hsic_fast as hf
from hsic_fast.compat._conditioning import Columns, Tests, typed_columns
from hsic_fast.compat._tables import MOST_CELLS, table_pvalue

_OWN_KEYWORDS = ("kernel", "method", "engine", "max_rank", "n_resamples", "rng", "n_threads")


def _fingerprint(data: Any, keywords: dict[str, Any]) -> str:
    """Of all that decides a p-value. causal-learn never compares a cache file's test with the one
    that opens it, and compares only the corners of a large array."""
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        settings = repr(sorted(item for item in keywords.items() if item[0] != "n_threads"))
    if " at 0x" in settings:  # a function or a generator, which may be another in the next run
        return uuid.uuid4().hex
    digest = hashlib.sha256(repr((hf.__version__, settings, data.dtype, data.shape)).encode())
    digest.update(repr(data.tolist()).encode() if data.dtype.hasobject else data.tobytes())
    digest.update(np.ma.getmaskarray(data).tobytes())
    return digest.hexdigest()[:32]


class _CachedTest(CIT_Base):  # type: ignore[misc]
    name: str
    _prefix = ""  # of our keys in a cache file, which other tests may share

    def __init__(self, data: Any, cache_path: str | None = None, **keywords: Any) -> None:
        super().__init__(data, cache_path=cache_path)
        self.method = self.name
        if cache_path is not None:
            self._prefix = f"{self.name} {_fingerprint(data, keywords)} "
        if "hsic_method" in keywords:
            keywords["method"] = keywords.pop("hsic_method")
        self._options = {name: keywords.pop(name) for name in _OWN_KEYWORDS if name in keywords}
        self._set_up(keywords)

    def _set_up(self, other_keywords: dict[str, Any]) -> None:
        raise NotImplementedError

    def _pvalue(self, xs: list[int], ys: list[int], given: list[int]) -> float:
        raise NotImplementedError

    def __call__(self, X: Any, Y: Any, condition_set: Any = None) -> float:
        # causal-learn takes lists of columns only from a test that is named "kci".
        as_kci = SimpleNamespace(method="kci", save_to_local_cache=self.save_to_local_cache)
        xs, ys, given, key = CIT_Base.get_formatted_XYZ_and_cachekey(as_kci, X, Y, condition_set)
        key = self._prefix + key
        if key not in self.pvalue_cache:
            self.pvalue_cache[key] = float(self._pvalue(xs, ys, given))
        return float(self.pvalue_cache[key])


class HSICOrKCI(_CachedTest):
    name = "hsic_fast"

    def _set_up(self, other_keywords: dict[str, Any]) -> None:
        if np.ma.is_masked(self.data):
            raise ValueError("data has masked values, which KCI ignores: use hsic_fast_conditional")
        self._kci = KCI(self.data, **other_keywords)
        logger = logging.getLogger(self.name)
        logger.info("tests with a conditioning set will use causal-learn's KCI")

    def _pvalue(self, xs: list[int], ys: list[int], given: list[int]) -> float:
        if given:
            return float(self._kci(xs, ys, given))
        return hf.hsic_test(self.data[:, xs], self.data[:, ys], **self._options).pvalue


class ConditionalHSIC(_CachedTest):
    name = "hsic_fast_conditional"

    def _set_up(self, other_keywords: dict[str, Any]) -> None:
        labels = other_keywords.pop("labels", ())
        if other_keywords:
            raise TypeError(f"{self.name!r} has no keyword {', '.join(map(repr, other_keywords))}")
        self._columns = typed_columns(self.data, labels)
        # Each test drops its own incomplete rows, as causal-learn's tests for mvpc do.
        complete = all(each.complete_rows().all() for each in self._columns)
        self._tests = Tests(**self._options, nan_policy="raise" if complete else "omit")
        # The labels that the user named, as codes and their count, unless a kernel was asked for
        self._codes: dict[int, Any] = {}
        for k in labels if self._options.keys() <= {"n_threads"} else ():
            if self._columns[k].complete_rows().all():
                values, codes = np.unique(self._columns[k].values, return_inverse=True)
                self._codes[k] = codes, len(values)

    def _pvalue(self, xs: list[int], ys: list[int], given: list[int]) -> float:
        if len(xs) == len(ys) == 1 and self._codes.keys() >= {*xs, *ys, *given}:
            codes, sizes = map(
                list, zip(*(self._codes[k] for k in (*given, *xs, *ys)), strict=True)
            )
            if math.prod(sizes) <= MOST_CELLS:
                return table_pvalue(codes, sizes)
        x, y, z = (Columns([self._columns[k] for k in side]) for side in (xs, ys, given))
        return self._tests.run(x, y, tuple(given), lambda: z).pvalue
