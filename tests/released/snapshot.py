"""An output as plain JSON values. Python writes a float with the digits to read it back exactly."""

import functools
import hashlib
import warnings

import numpy as np

import hsic_fast as hf

_SHARED = (
    *("statistic", "pvalue", "log_pvalue", "correlation", "n", "method", "engine", "kernel"),
    *("lumpy", "pvalue_error", "capped", "parts", "n_given", "least_pvalue"),
)
_SINGLE = (*_SHARED, "bandwidth", "null")
_MANY = (
    *_SHARED,
    *("refined", "analytic_pvalue", "refine_below", "names", "other_names", "symmetric"),
    *("keep_below", "index", "n_tests"),
)
_PART = ("name", "weight", "pvalue", "log_pvalue", "led", "correlation", "bandwidth")
_EFFECT = (
    *("estimate", "standard_error", "correlation", "near_independence"),
    *("n", "engine", "kernel", "bandwidth"),
)
_SHOWN = 4


def _digest(content):
    return hashlib.sha256(content).hexdigest()[:12]


def _array(array):
    flat = array.ravel()
    form = f"{array.dtype.name}{list(array.shape)}"
    if array.dtype.kind != "f":
        return f"{form} {_digest(repr(flat.tolist()).encode())}"
    # The values serve where bits cannot. They keep off the corners, which are a matrix's diagonal.
    places = np.unique(np.arange(1, _SHOWN + 1) * len(flat) // (_SHOWN + 3))[: len(flat)]
    bits = np.where(np.isnan(flat), np.nan, flat).astype("<f8").tobytes()
    return {"form": form, "digest": _digest(bits), "values": flat[places].tolist()}


def _fields(value, names):
    return {name: snapshot(getattr(value, name)) for name in names}


def _null(null):
    if hasattr(null, "samples"):
        return _fields(null, ["samples"])
    moments = ("mean", "std", "skewness", "kurtosis") if hasattr(null, "skewness") else ()
    return _fields(null, [name for name in moments if hasattr(null, name)])


def snapshot(value):
    if isinstance(value, hf.HSICResult):
        return _fields(value, _SINGLE)
    if isinstance(value, hf.ManyResult):
        return _fields(value, _MANY)
    if isinstance(value, hf.EffectResult):
        return _fields(value, _EFFECT)
    if hasattr(value, "led"):
        return _fields(value, _PART)
    if isinstance(value, hf.Curves):
        return _fields(value, ["values", "grid"])
    if hasattr(value, "isf"):
        return _null(value)
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {name: snapshot(each) for name, each in value.items()}
    if isinstance(value, (tuple, list)):
        items = [snapshot(each) for each in value]
        return items if len(repr(items)) < 200 or _has_float(items) else _long_list(items)
    assert value is None or isinstance(value, (float, int, str)), value
    return value


def _has_float(items):
    if isinstance(items, dict):
        return _has_float(list(items.values()))
    return any(map(_has_float, items)) if isinstance(items, list) else isinstance(items, float)


def _long_list(items):
    return f"list[{len(items)}] {_digest(repr(items).encode())}"


# Release 0.1.0 lacked these, which tell of the result and do not change it.
ADDED_WARNING = (
    r"[\d,]+ refined p-values? stopped at the cap|one column holds nearly all|a few outlying rows"
)


def observe(call):
    """What a call returns, and the kinds of its warnings, whose wording is free to change."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ADDED_WARNING)
        output = call()
    fields = snapshot(output if not isinstance(output, float) else {"estimate": output})
    return fields | {"warnings": [each.category.__name__ for each in caught]}


@functools.cache
def observe_once(call, instruction_set):
    """For all the releases that recorded this call. The instruction set must be the one in use."""
    return observe(call)
