"""Data on which a few pairings decide the statistic, and three cumulants fit badly.

Release 0.1.0 gave the default method a wrong p-value here, so that is not held, nor are its null
and its warning. Its statistic and correlation are, as is every other method's output.
"""

from dataclasses import replace

import numpy as np
from released import data
from released.cases import METHODS, SAMPLED, SEEDED, case, score

import hsic_fast as hf

LUMPY = {}


def _add(name, function, *variables, methods=METHODS, **keywords):
    for method in methods:
        each = case(function, *variables, method=method, **SEEDED, **keywords)
        if method == "chi2-perm":
            each = replace(each, sampled=(*SAMPLED, "warnings", "score"))
        LUMPY[f"lumpy {name} {method}"] = each


def _rare(n, *rows):
    return np.isin(np.arange(n), rows).astype(np.float64)


def _single():
    x, y = data.pair(100)
    tails = data.bell(1, 2, 100) / data.uniform(2, 2, 100)
    sparse = data.bell(3, 2, 300) * (data.uniform(4, 2, 300) < 0.03)
    _add("rare values", hf.hsic_test, _rare(200, 1, 2, 3), _rare(200, 3, 4))
    _add("rare against smooth", hf.hsic_test, _rare(100, 5, 6), y)
    _add("sparse", hf.hsic_test, *sparse)
    _add("outliers", hf.hsic_test, x + 1e3 * _rare(100, 0), y + 1e3 * _rare(100, 0, 1))
    _add("very heavy tails", hf.hsic_test, *tails)
    _add("small table", hf.hsic_test, *data.levels(5, 2, 2, 12), kernel="discrete")
    _add("small ties", hf.hsic_test, *data.levels(6, 3, 2, 9))
    _add("narrow kernel", hf.hsic_test, x, y, kernel=hf.Gaussian(1e-3), methods=METHODS[:3])
    large = _rare(1100, 1, 2, 3) * data.bell(7, 1100), _rare(1100, 3, 4, 5)
    for engine in ("lowrank", "stream"):
        _add(f"rare {engine}", hf.hsic_test, *large, engine=engine, methods=METHODS[:3])


def _many():
    X = (data.uniform(8, 80, 34) < 0.06).astype(np.float64)
    _add("screen", hf.screen, X[:, 1:7], X[:, 0])
    _add("pairwise", hf.pairwise, X, methods=METHODS[:3])
    _add("batch", hf.batch, X.T[:6], X.T[6:12], methods=METHODS[:3])
    _add("sklearn", score, X[:, 1:7], X[:, 0], methods=METHODS[:2])
    _add("joint", hf.joint_test, list(X.T[:3]), methods=METHODS[2:])


_single()
_many()
