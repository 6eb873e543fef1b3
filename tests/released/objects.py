"""Everything that a user can pickle, and what each object must do once it is opened."""

import importlib.util
import re
import warnings
from functools import partial

import numpy as np
from released import data
from released.cases import JOINT_METHODS, METHODS, RULES, SEEDED, Case
from released.snapshot import ADDED_WARNING, observe, snapshot

import hsic_fast as hf
from hsic_fast.compat.sklearn import hsic_score

_N = 40
_X, _Y = data.pair(_N, 2)
_TABLE, _OUTCOME = data.table(_N, 5)
_NEEDS = {"pandas": "pandas", "pipeline": "sklearn"}


def _coarsely_refined():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ADDED_WARNING)
        return hf.pairwise(_TABLE, _X, refine_below=0.5, **SEEDED)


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


def _used():
    prepared = hf.prepare(_X)
    hf.hsic_test(prepared, _Y, method="spectral", engine="lowrank")
    return prepared


def _pipeline(score):
    from sklearn.feature_selection import SelectKBest
    from sklearn.pipeline import make_pipeline

    return make_pipeline(SelectKBest(score, k=2)).fit(_TABLE, _OUTCOME)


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
    "pipeline": partial(_pipeline, hsic_score),
    "pipeline with keywords": lambda: _pipeline(partial(hsic_score, kernel=hf.Laplacian("median"))),
}


def missing_package(name):
    needed = (package for word, package in _NEEDS.items() if word in name.split())
    return next((package for package in needed if not importlib.util.find_spec(package)), None)


def stored(name, value):
    """The fields that the pickle holds, which have the same bits on any machine."""
    kind = name.split()[0]
    if kind == "kernel":
        return {"bandwidth": getattr(value, "bandwidth", None)}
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
        if "pandas" in name:
            calls["index"] = partial(_refuses_other_index, value)
    elif kind == "pipeline":
        calls["refit"] = partial(_refit, value)
    return {label: Case(call) for label, call in calls.items()}


def outputs(name, value):
    return {label: observe(case.call) for label, case in uses(name, value).items()}
