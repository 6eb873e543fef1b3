"""The recorded calls that use what release 0.2.0 added. Only add to them, as in cases.py."""

from dataclasses import replace
from functools import partial

import numpy as np
from released import data
from released.cases import (
    ANALYTIC,
    ENGINES,
    EVERY_NUMBER,
    LOOSER_STATISTIC,
    SAMPLED,
    SEEDED,
    case,
    many_calls,
    score,
)
from scipy import sparse

import hsic_fast as hf

OPT_IN = {}


def _add(name, function, *variables, demands=None, **keywords):
    assert name not in OPT_IN, name
    OPT_IN[name] = replace(case(function, *variables, **keywords), **(demands or {}))


def _tails():
    for engine in ENGINES:
        _add(f"tail {engine}", hf.hsic_test, *data.pair(270, 2), method="chi2-tail", engine=engine)
    for n in (12, 40, 3000):
        _add(f"tail n={n}", hf.hsic_test, *data.pair(n), method="chi2-tail")
    for name, call in many_calls().items():
        _add(f"tail {name}", *call, method="chi2-tail")
    X, y = data.table(40, 3)
    deep = {"relative_error": 0.3, "rng": 1, "demands": {"sampled": SAMPLED}}
    _add("relative error", hf.hsic_test, X[:, 0], X[:, 0] + y / 3, method="permutation", **deep)
    _add("relative error screen", hf.screen, X, y, refine_below=0.05, **deep)


def _adaptive():
    add = partial(_add, kernel="adaptive", demands=LOOSER_STATISTIC)
    x, y = data.pair(80, 3, 2)
    for method in (*ANALYTIC, "chi2-tail", "permutation"):
        add(f"adaptive {method}", hf.hsic_test, x, y, method=method, **SEEDED)
    for engine in ENGINES:
        add(f"adaptive {engine}", hf.hsic_test, *data.pair(200, 2), engine=engine)
    forms = {
        "scalar": x[:, 0],
        "wide": data.pair(80, 100)[0],
        "unequal units": x * [1e6, 1, 1e-6],
        "labels": data.words(1, 80),
        "curves": hf.Curves(*data.curves(80, 20)),
    }
    for name, values in forms.items():
        add(f"adaptive {name}", hf.hsic_test, values, y[:, 0])
    add("adaptive n=5000", hf.hsic_test, *data.pair(5000))
    add("adaptive omit", hf.hsic_test, data.with_gaps(x), y, nan_policy="omit")
    add("adaptive on one side", hf.hsic_test, x, y, kernel=("adaptive", "linear"))
    for name, call in many_calls().items():
        add(f"adaptive {name}", *call, demands=LOOSER_STATISTIC | {"through_numpy": ("parts",)})


def _scales_and_metrics():
    x, y = data.pair(70, 3)
    demands = {"through_numpy": EVERY_NUMBER}
    for kind in (hf.Gaussian, hf.Laplacian, hf.Linear, hf.Distance):
        for scale in ("std", "rank"):
            kernel = kind(scale=scale)
            _add(f"{kind.__name__} {scale}", hf.hsic_test, x * [1e3, 1, 1], y, kernel=kernel)
    distances = np.abs(x[:, :1] - x[:, 0])
    for kind in (hf.Gaussian, hf.Laplacian, hf.Distance, hf.Adaptive):
        own = demands | (LOOSER_STATISTIC if kind is hf.Adaptive else {})
        for metric, values in (("cityblock", x), ("precomputed", distances)):
            kernel = kind(metric=metric), "gaussian"
            _add(f"{kind.__name__} {metric}", hf.hsic_test, values, y, kernel=kernel, demands=own)


def _effects():
    demands = {"through_numpy": ("standard_error",), "like_pvalues": ("standard_error",)}
    add = partial(_add, demands=demands)
    X, y = data.table(150, 2)
    for name, kernel in {"trace": "gaussian", "median": hf.Gaussian("median")}.items():
        for engine in ENGINES:
            add(f"effect {name} {engine}", hf.effect, X, y, kernel=kernel, engine=engine)
    add("effect near independence", hf.effect, *data.bell(1, 2, 60))
    _add("effect constant", hf.effect, np.ones(20), data.bell(1, 20))


def _conditional():
    add = partial(_add, demands=LOOSER_STATISTIC)
    for n, covariates in ((30, 1), (200, 1), (200, 3), (1500, 6)):
        x, y, z = data.confounded(n, covariates)
        add(f"given {covariates} n={n}", hf.hsic_test, x, y, given=z)
    x, y, z = data.confounded(150, 2)
    labels, X = data.words(1, 150), data.bell(2, 150, 5) + z[:, :1]
    add("given tail", hf.hsic_test, x, y, given=z, method="chi2-tail")
    add("given labels", hf.hsic_test, x, y, given=labels)
    add("given labels permuted", hf.hsic_test, x, y, given=labels, method="permutation", **SEEDED)
    add("given both kinds", hf.hsic_test, x, y, given={"age": z[:, 0], "site": labels})
    add("given, of a vector", hf.hsic_test, X, y, given=z)
    add("given, of labels", hf.hsic_test, labels, y, given=z)
    add("given omit", hf.hsic_test, x, y, given=data.with_gaps(z), nan_policy="omit")
    add("given screen", hf.screen, X, y, given=z)
    add("given pairwise", hf.pairwise, X, given=z)
    curves = hf.Curves(*data.curves(150, 8))
    add("given, of curves", hf.hsic_test, curves, y, given=z)
    demands = LOOSER_STATISTIC | {"through_numpy": EVERY_NUMBER}
    add("given curves", hf.hsic_test, x, y, given=curves, demands=demands)


def _large_tables():
    X, y = data.table(120, 40)
    _add("hits screen", hf.screen, X, y, keep_below=0.05)
    _add("hits pairwise", hf.pairwise, np.column_stack([X, y]), keep_below=0.01)
    _add("hits two tables", hf.pairwise, X, y[:, None], keep_below=0.05, method="chi2-tail")
    counts, y = data.counts(1, 400, 6), data.bell(3, 400)
    for name, form in {"csr": sparse.csr_array, "csc": sparse.csc_array, "bytes": np.int8}.items():
        _add(f"screen {name}", hf.screen, form(counts), y)
        _add(f"pairwise {name}", hf.pairwise, form(counts), method="chi2")
    _add("test sparse", hf.hsic_test, sparse.csr_array(counts), y)


def _targets():
    X, classes = data.table(120, 6)[0], data.levels(1, 4, 120)
    _add("sklearn multi-label", score, X, data.levels(2, 2, 120, 3))
    for target in ("classes", "numbers"):
        _add(f"sklearn as {target}", score, X, classes, target=target)


_tails()
_adaptive()
_scales_and_metrics()
_effects()
_conditional()
_large_tables()
_targets()
