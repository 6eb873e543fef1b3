"""Turns any array into float64: numbers as they are, labels as codes, missing values as NaN."""

import contextlib
import datetime
import decimal
import numbers
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Flags, Floats
from hsic_fast._inputs.slabs import all_columns
from hsic_fast._inputs.sparse import check_sparse, is_sparse

_EXACT_INTEGERS = 2**53
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def to_array(data: Any, name: str) -> Array:
    if isinstance(data, np.ndarray):
        return data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    if hasattr(data, "toarray"):
        if not is_sparse(data):
            raise TypeError(f"{name} is not one of SciPy's sparse matrices: pass {name}.toarray()")
        return all_columns(check_sparse(data, name)).dense(name).T.reshape(data.shape)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} has rows of different lengths") from error
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array with one row a sample, not {type(data).__name__}")
    if isinstance(data, (list, tuple)):
        # NumPy would turn a number or NaN among strings into text, and round huge integers.
        rounded = array.dtype.kind == "f" and (np.abs(array) >= _EXACT_INTEGERS).any()
        if array.dtype.kind in "US" or rounded:
            return np.array(data, dtype=object)
        if array.ndim > 1 and any(isinstance(row, np.ma.MaskedArray) for row in data):
            stacked: Array = np.ma.stack(data)
            return stacked
    return array


def is_missing(value: object) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return True
    return bool(value != value)


def _present(array: Array) -> Flags:
    present: Flags = ~np.ma.getmaskarray(array)
    values = np.ma.getdata(array)
    if values.dtype.kind in "mM":
        present &= ~np.isnat(values)
    elif values.dtype.kind in "OT" and not set(map(type, values.flat)) <= {str, int, bool}:
        # Not a ufunc, which would report the comparison of a NaN as an invalid operation.
        present &= ~np.fromiter(map(is_missing, values.flat), bool).reshape(values.shape)
    elif values.dtype.kind == "f":
        present &= ~np.isnan(values)
    return present


def label_codes(array: Array) -> Floats:
    """Equal values get equal codes, in sorted order where there is one."""
    present = _present(array)
    labels = np.ma.getdata(array)[present]
    codes = np.full(array.shape, np.nan)
    if labels.dtype.kind != "O":
        codes[present] = np.unique(labels, return_inverse=True)[1]
        return codes
    distinct = list(dict.fromkeys(labels))
    with contextlib.suppress(TypeError):
        distinct.sort()
    code_of = {label: code for code, label in enumerate(distinct)}
    codes[present] = [code_of[label] for label in labels]
    return codes


def _exact_offsets(values: Array, present: Flags, axis: int) -> Floats:
    """Integers too large for a double, less each column's least: identifiers, timestamps."""
    top = values[present].max()
    least = np.where(present, values, top).min(axis=axis, keepdims=True)
    offsets = np.where(present, values, least) - least
    if offsets.dtype.kind == "i":  # a span over 2^63 wraps, and reads right as unsigned
        offsets = offsets.view(np.uint64)
    return np.where(present, offsets.astype(np.float64), np.nan)


def exceeds_doubles(values: Array) -> bool:
    """Whether it holds integers that a double would round."""
    if values.dtype.kind not in "iu" or values.itemsize < 8 or not values.size:
        return False
    return max(-int(values.min()), int(values.max())) > _EXACT_INTEGERS


def _seconds(value: Any) -> float:
    """A moment or a duration, on any scale that is the same for its kind."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date(2000, 1, 1), value)
    if hasattr(value, "ordinal"):
        return float(value.ordinal)
    if getattr(value, "tzinfo", None):
        return float(value.timestamp())
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    return float((np.datetime64(value) - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _from_objects(array: Array, name: str, axis: int) -> tuple[Floats, bool]:
    if any(issubclass(kind, (list, dict, set, np.ndarray)) for kind in set(map(type, array.flat))):
        raise TypeError(f"{name} holds lists or arrays as its values: stack them into one array")
    present = _present(array)
    values = np.ma.getdata(array)
    kinds = set(map(type, values[present]))
    numeric = {
        kind for kind in kinds if issubclass(kind, (numbers.Real, decimal.Decimal, np.bool_))
    }
    if any(issubclass(kind, numbers.Complex) for kind in kinds - numeric):
        raise ValueError(f"{name} holds complex numbers: pass its real and imaginary parts")
    if kinds and all(issubclass(kind, _TIMES) or kind.__name__ == "Period" for kind in kinds):
        seconds = np.full(values.shape, np.nan)
        seconds[present] = [_seconds(value) for value in values[present]]
        return seconds, False
    if numeric and numeric != kinds:
        text = present & np.frompyfunc(lambda v: type(v) not in numeric, 1, 1)(values).astype(bool)
        place = tuple(np.argwhere(text if 2 * text.sum() <= present.sum() else present & ~text)[0])
        raise ValueError(f"{name} mixes numbers and text: row {place[axis]} is {values[place]!r}")
    if numeric != kinds:
        return label_codes(array), True
    try:
        floats = np.where(present, values, np.nan).astype(np.float64)
    except OverflowError as error:
        raise ValueError(f"{name} holds a number too large for double precision") from error
    whole = all(issubclass(kind, numbers.Integral) for kind in kinds)
    if whole and (np.abs(floats) >= _EXACT_INTEGERS).any():
        return _exact_offsets(values, present, axis), False
    return floats, False


def to_floats(array: Array, name: str, axis: int = 0) -> tuple[Floats, bool]:
    """The values, and whether they are codes of labels. Samples run along `axis`."""
    kind = array.dtype.kind
    if kind == "c":
        raise ValueError(f"{name} holds complex numbers: pass its real and imaginary parts")
    if kind in "UST":
        return label_codes(array), True
    if kind == "O":
        return _from_objects(array, name, axis)
    if kind not in "biufmM":
        raise TypeError(f"{name} has dtype {array.dtype}, which is neither numbers nor labels")
    values = np.ma.getdata(array)
    if kind in "mM":
        return to_floats(np.ma.array(values.astype(np.int64), mask=~_present(array)), name, axis)
    if kind != "f" and exceeds_doubles(values) and _present(array).any():
        return _exact_offsets(values, _present(array), axis), False
    floats = np.require(values, np.float64, "A")
    if np.ma.is_masked(array):
        floats = np.where(np.ma.getmaskarray(array), np.nan, floats)
    return floats, False
