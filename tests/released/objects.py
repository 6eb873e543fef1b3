"""Everything that a user can pickle, and what each object must do once it is opened."""

import importlib.util
import re
import warnings
from functools import partial

import numpy as np
from released import data
from released.cases import (
    EVERY_NUMBER,
    JOINT_METHODS,
    LOOSER_STATISTIC,
    METHODS,
    RULES,
    SEEDED,
    Case,
)
from released.snapshot import ADDED_WARNING, observe, snapshot
from scipy import sparse

import hsic_fast as hf
from hsic_fast.compat.sklearn import hsic_score

_N = 40
_X, _Y = data.pair(_N, 2)
_TABLE, _OUTCOME = data.table(_N, 5)
_NEEDS = {"pandas": "pandas", "pipeline": "sklearn", "selector": "sklearn", "xarray": "xarray"}
_RARE = data.counts(1, 2, _N) == 1


def _coarsely_refined():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ADDED_WARNING)
        return hf.pairwise(_TABLE, _X, refine_below=0.5, **SEEDED)


def _constant_effect():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hf.effect(np.ones(_N), _Y)


def _result(method, **options):
    return hf.hsic_test(_X, _Y, method=method, **SEEDED, **options)


def _joint(method, d=3):
    return hf.joint_test(list(_TABLE.T[:d]), method=method, **SEEDED)


def _null(make, method):
    return make(method).null


def _indexed(values):
    import pandas as pd

    # Integers, because pandas 3 stores text in a form that pandas 2 cannot open.
    columns = pd.Index(np.arange(values.shape[1]))
    return pd.DataFrame(values, index=np.arange(_N) * 3 + 100, columns=columns)


def _curves_with_index():
    values, grid = data.curves(_N, 6)
    return hf.Curves(_indexed(values), grid)


def _labelled():
    import xarray as xr

    return xr.DataArray(_X, dims=("sample", "gene"), coords={"sample": np.arange(_N) * 3 + 100})


def _mixed():
    import pandas as pd

    order = pd.Categorical(data.levels(2, 3, _N), ordered=True)
    return _indexed(_X).assign(site=data.words(1, _N), grade=order)


def _prepared_and_given():
    prepared = hf.prepare(_X)
    hf.hsic_test(_Y, _OUTCOME, given=prepared)
    return prepared


def _used():
    prepared = hf.prepare(_X)
    hf.hsic_test(prepared, _Y, method="spectral", engine="lowrank")
    return prepared


def _pipeline(score):
    from sklearn.feature_selection import SelectKBest
    from sklearn.pipeline import make_pipeline

    return make_pipeline(SelectKBest(score, k=2)).fit(_TABLE, _OUTCOME)


def _selector():
    from hsic_fast.compat.sklearn import HSICSelector

    return HSICSelector(2, keep=[4]).fit(_TABLE, _OUTCOME)


OBJECTS = {
    **{f"result {method}": partial(_result, method) for method in METHODS},
    "result lowrank": partial(_result, "chi2-perm", engine="lowrank"),
    "result capped spectral": partial(_result, "spectral", max_rank=6),
    "result labels": lambda: hf.hsic_test(data.words(1, _N), _Y),
    "result omit": lambda: hf.hsic_test(data.with_gaps(_X), _Y, nan_policy="omit"),
    **{f"joint {method}": partial(_joint, method) for method in JOINT_METHODS},
    "joint of two": partial(_joint, "gamma", 2),
    "screen": lambda: hf.screen(_TABLE, _OUTCOME),
    "screen groups": lambda: hf.screen(_TABLE, _OUTCOME, groups=list("aabbc")),
    "screen refined": lambda: hf.screen(_TABLE, _OUTCOME, refine_below=0.5, **SEEDED),
    "screen omit": lambda: hf.screen(data.with_gaps(_TABLE), _OUTCOME, nan_policy="omit"),
    "pairwise": lambda: hf.pairwise(_TABLE),
    "pairwise two tables": _coarsely_refined,
    "batch": lambda: hf.batch(_TABLE.T[:2], _X.T),
    **{f"null {method}": partial(_null, _result, method) for method in METHODS},
    **{f"null joint {method}": partial(_null, _joint, method) for method in JOINT_METHODS},
    "kernel gaussian": hf.Gaussian,
    "kernel laplacian": hf.Laplacian,
    **{f"kernel gaussian {rule}": partial(hf.Gaussian, rule) for rule in RULES[1:]},
    **{f"kernel laplacian {rule}": partial(hf.Laplacian, rule) for rule in RULES[1:]},
    "kernel linear": hf.Linear,
    "kernel distance": hf.Distance,
    "kernel discrete": hf.Discrete,
    "kernel precomputed": hf.Precomputed,
    "curves": lambda: hf.Curves(*data.curves(_N, 6)),
    "curves with channels": lambda: hf.Curves(*data.curves(_N, 4, 2)),
    "curves pandas": _curves_with_index,
    "prepared numbers": lambda: hf.prepare(_X),
    "prepared after use": _used,
    "prepared median": lambda: hf.prepare(_X, kernel=hf.Laplacian("median")),
    "prepared large integers": lambda: hf.prepare(data.levels(1, 4, _N) + 2**60, kernel="discrete"),
    "prepared labels": lambda: hf.prepare(data.words(1, _N)),
    "prepared curves": lambda: hf.prepare(hf.Curves(*data.curves(_N, 6))),
    "prepared precomputed": lambda: hf.prepare(data.cauchy(_X), kernel="precomputed"),
    "prepared function": lambda: hf.prepare(_X, kernel=data.cauchy),
    "prepared function of two": lambda: hf.prepare(_X, kernel=data.cauchy_between),
    "prepared pandas": lambda: hf.prepare(_indexed(_X)),
    "result chi2-tail": partial(_result, "chi2-tail"),
    "result adaptive": partial(_result, "chi2-perm", kernel="adaptive"),
    "result adaptive permutation": partial(_result, "permutation", kernel="adaptive"),
    "result relative error": partial(_result, "permutation", relative_error=0.3),
    "result lumpy": lambda: hf.hsic_test(*_RARE),
    "result given": partial(_result, "chi2-perm", given=_OUTCOME),
    "null chi2-tail": partial(_null, _result, "chi2-tail"),
    "null adaptive": partial(_null, partial(_result, kernel="adaptive"), "chi2-perm"),
    "effect": lambda: hf.effect(_OUTCOME, _OUTCOME + _Y),
    "effect constant": _constant_effect,
    "screen adaptive": lambda: hf.screen(_TABLE, _OUTCOME, kernel="adaptive"),
    "screen given": lambda: hf.screen(_TABLE, _OUTCOME, given=_Y),
    "screen hits": lambda: hf.screen(_TABLE, _OUTCOME, keep_below=0.2),
    "pairwise hits": lambda: hf.pairwise(_TABLE, keep_below=0.3),
    "kernel adaptive": hf.Adaptive,
    "kernel adaptive metric": partial(hf.Adaptive, metric="cityblock"),
    "kernel gaussian ranks": partial(hf.Gaussian, "median", scale="rank"),
    "kernel distance metric": partial(hf.Distance, scale="std", metric="cityblock"),
    "kernel linear scaled": partial(hf.Linear, scale="std"),
    "prepared adaptive": lambda: hf.prepare(_X, kernel="adaptive"),
    "prepared metric": lambda: hf.prepare(_X, kernel=hf.Laplacian(metric="cityblock")),
    "prepared sparse": lambda: hf.prepare(sparse.csr_array(data.counts(1, _N, 8))),
    "prepared bytes": lambda: hf.prepare(data.levels(1, 3, _N).astype(np.int8)),
    "prepared mixed pandas": lambda: hf.prepare(_mixed()),
    "prepared xarray": lambda: hf.prepare(_labelled()),
    "prepared after serving as given": _prepared_and_given,
    "pipeline": partial(_pipeline, hsic_score),
    "pipeline with keywords": lambda: _pipeline(partial(hsic_score, kernel=hf.Laplacian("median"))),
    "result clusters": partial(_result, "chi2-perm", clusters=np.arange(_N) // 2),
    "result lags": partial(_result, "chi2-perm", time=True, lags=1),
    "screen clusters": lambda: hf.screen(_TABLE, _OUTCOME, clusters=np.arange(_N) // 2),
    "kernel adaptive fine": partial(hf.Adaptive, fine=True),
    "selector": _selector,
}


def missing_package(name):
    needed = (package for word, package in _NEEDS.items() if word in name.split())
    return next((package for package in needed if not importlib.util.find_spec(package)), None)


def stored(name, value):
    """The fields that the pickle holds, which have the same bits on any machine."""
    kind = name.split()[0]
    if kind == "kernel":
        fields = ("bandwidth", "scale", "metric", "fine")
        return {field: getattr(value, field, None) for field in fields}
    if kind == "selector":
        return snapshot({"order": value.order_, "support": value.support_, "path": value.path_})
    if kind == "prepared":
        return {"length": len(value)}
    if kind == "pipeline":
        return snapshot({"score": value[0].scores_, "pvalue": value[0].pvalues_})
    return snapshot(value)


def repr_words(name, value):
    if name.startswith("pipeline"):
        return []
    # A function kernel shows a private class and an address.
    text = repr(value).partition("kernel=")[0] if "function" in name else repr(value)
    return sorted(set(re.findall(r"[\w.+-]+", text)))


def _null_answers(null):
    quantiles = null.isf([0.5, 0.05])
    answers = {"isf": quantiles.tolist(), "sf": null.sf(quantiles * 1.001).tolist()}
    return answers | {
        key: getattr(null, key) for key in ("beta0", "beta1", "df") if key in dir(null)
    }


def answers(value):
    """What the methods of a result or a null compute from its fields, through NumPy and SciPy."""
    if isinstance(value, hf.HSICResult):
        return _null_answers(value.null) | {"critical_value": value.critical_value(0.1)}
    if isinstance(value, hf.EffectResult):
        answers = {"interval": list(value.confidence_interval(0.9))}
        if value.near_independence:
            return answers
        return answers | {
            "power": value.power(12, 1e-4),
            "sample_size": value.sample_size(0.99, 1e-4),
        }
    if isinstance(value, hf.ManyResult):
        return snapshot({rule: value.adjusted(rule) for rule in ("bh", "by", "holm", "bonferroni")})
    return _null_answers(value) if hasattr(value, "isf") else {}


def _refuses_other_index(value):
    try:
        hf.hsic_test(value, _indexed(_X).iloc[::-1])
    except ValueError:
        return {"refused": True}
    return {"refused": False}


def _refit(pipeline):
    chosen = pipeline.transform(_TABLE).tolist()[0]
    selector = pipeline[0].fit(_TABLE[::-1], _Y)
    return {"chosen": chosen, "score": selector.scores_, "pvalue": selector.pvalues_}


def uses(name, value):
    """The tests that an opened kernel, variable or pipeline is put through."""
    kind = name.split()[0]
    calls = {}
    if kind == "kernel":
        special = {"kernel precomputed": data.cauchy(_X), "kernel discrete": data.levels(1, 4, _N)}
        calls["test"] = lambda: hf.hsic_test(special.get(name, _X), _Y, kernel=(value, "gaussian"))
        if name not in special:  # one kernel for two small arrays takes a route of its own
            calls["both sides"] = lambda: hf.hsic_test(_X, _Y, kernel=value)
    elif kind in ("curves", "prepared"):
        calls["test"] = lambda: hf.hsic_test(value, _Y)
        calls["other engine"] = lambda: hf.hsic_test(_Y, value, method="gamma", engine="stream")
        if "pandas" in name or "xarray" in name:
            calls["index"] = partial(_refuses_other_index, value)
        if "given" in name:
            calls["given"] = lambda: hf.hsic_test(_Y, _OUTCOME, given=value)
    elif kind == "selector":
        calls["transform"] = lambda: {"chosen": value.transform(_TABLE).tolist()[0]}
    elif kind == "pipeline":
        calls["refit"] = partial(_refit, value)
    demands = {"through_numpy": EVERY_NUMBER} if "metric" in name or "mixed" in name else {}
    if "adaptive" in name or "given" in name:
        demands |= LOOSER_STATISTIC
    return {label: Case(call, **demands) for label, call in calls.items()}


def outputs(name, value):
    return {label: observe(case.call) for label, case in uses(name, value).items()}
