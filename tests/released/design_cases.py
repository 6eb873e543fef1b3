"""The recorded calls that use what release 0.3.0 added. Only add to them, as in cases.py."""

from dataclasses import replace

import numpy as np
from released import data
from released.cases import LOOSER_STATISTIC, case
from scipy import sparse

import hsic_fast as hf

DESIGNS = {}


def _add(name, function, *variables, **keywords):
    demands = LOOSER_STATISTIC | {"through_numpy": ("parts",) * (function is not hf.hsic_test)}
    DESIGNS[name] = replace(case(function, *variables, **keywords), **demands)


def _dependent_rows():
    (x, y, z), X = data.confounded(180, 2), data.bell(2, 180, 4)
    rows = np.arange(180)
    designs = {
        "clusters": {"clusters": rows // 6},
        "six clusters": {"clusters": rows // 30},
        "time": {"time": True},
        "uneven time": {"time": rows + data.uniform(5, 180)},
        "lags": {"time": True, "lags": 2},
        "visits": {"clusters": rows // 6, "time": rows % 6},
        "places": {"coordinates": data.uniform(6, 180, 2)},
    }
    for name, design in designs.items():
        _add(name, hf.hsic_test, x, y, **design)
        _add(f"{name} given", hf.hsic_test, x, y, given=z, method="chi2-tail", **design)
        _add(f"{name} screen", hf.screen, X, y, **design)
    _add("clusters adaptive", hf.hsic_test, x, y, kernel="adaptive", **designs["clusters"])
    _add("clusters pairwise", hf.pairwise, X, **designs["clusters"])
    _add("fine", hf.hsic_test, x, data.uniform(6, 180, 2), kernel=hf.Adaptive(fine=True))


def _compact_columns():
    (_, y, z), counts = data.confounded(1200, 2), data.counts(1, 1200, 3)
    for name, form in {"csc": sparse.csc_array, "bytes": np.int8}.items():
        _add(f"{name} given", hf.screen, form(counts), y, given=z)
        _add(f"{name} clusters", hf.screen, form(counts), y, clusters=np.arange(1200) // 40)


_dependent_rows()
_compact_columns()
