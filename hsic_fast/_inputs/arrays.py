"""Turns any array into float64: numbers as they are, labels as codes, missing values as NaN."""

import contextlib
import decimal
import numbers
from collections.abc import Sized
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Flags, Floats
from hsic_fast._inputs.annotated import is_annotated, named_matrix
from hsic_fast._inputs.columns import concatenated, masked, objects
from hsic_fast._inputs.exact import (
    EXACT_INTEGERS,
    exceeds_doubles,
    integer_offsets,
    is_time,
    seconds,
    shift_narrow_columns,
)
from hsic_fast._inputs.frames import library_array
from hsic_fast._inputs.libraries import is_dask, library_of
from hsic_fast._inputs.missing import present_in
from hsic_fast._inputs.slabs import all_columns
from hsic_fast._inputs.spill import holds_sparse, read_sparse

_NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)
_MOST_AXES = 64  # NumPy's own limit, which also ends the search of a list that holds itself
# The method that turns a query, or a stream, into a frame.
_LOADERS = {"LazyFrame": "collect", "RecordBatchReader": "read_all"}


def _unboxed(value: Any) -> Any:
    """NumPy would take pyarrow's scalars for labels, even the nulls, or for strings of bytes."""
    return value.as_py() if hasattr(type(value), "as_py") else value


def _from_rows(data: Any, name: str) -> Array:
    """NumPy alone would lose the masks and nulls of these rows."""
    if not all(isinstance(row, Sized) or _is_container(row) for row in data):
        raise ValueError(f"{name} has rows of different lengths")
    rows = [to_array(row, name)[None] for row in data]
    if len({row.shape for row in rows}) > 1:
        raise ValueError(f"{name} has rows of different lengths")
    return concatenated(rows, axis=0)


def _is_container(item: Any) -> bool:
    """Whether NumPy alone might lose its mask or its nulls, or never finish reading it."""
    if type(item) is np.ndarray:
        return False
    like_array = library_of(item) or hasattr(item, "shape") or hasattr(item, "__array__")
    return bool(like_array and getattr(item, "ndim", 1))


def _holds_containers(rows: Any, depth: int = 0) -> bool:
    """Lists that begin with a scalar are not gone through: they hold scalars, or are ragged."""
    if not rows or np.isscalar(rows[0]) or depth > _MOST_AXES:
        return False
    return any(
        _holds_containers(row, depth + 1) if isinstance(row, (list, tuple)) else _is_container(row)
        for row in rows
    )


def _gives_only_views(data: Any) -> bool:
    """Whether indexing it never drops an axis. NumPy would go on indexing it to find scalars."""
    if hasattr(data, "__array__") or not getattr(data, "shape", None):
        return False
    try:
        return len(data[0].shape) == len(data.shape)
    except (LookupError, AttributeError, TypeError, NotImplementedError):
        return False


def _check_has_values(data: Any, name: str) -> None:
    kind = type(data).__name__
    if loader := _LOADERS.get(kind):
        raise TypeError(f"{name} holds no values yet: pass {name}.{loader}()")
    if hasattr(data, "toarray"):
        raise TypeError(f"{name} is not one of SciPy's sparse matrices: pass {name}.toarray()")
    if kind == "MuData" or _gives_only_views(data):
        parts = list(getattr(data, "mod", ()))
        remedy = f"one modality, such as {name}[{parts[0]!r}]" if parts else "one array or AnnData"
        raise TypeError(f"{name} is not one matrix, but {kind}: pass {remedy}")


def _with_mask(array: Array) -> Array:
    """A plain array, or a masked one."""
    if hasattr(type(array), "unmasked"):  # astropy's masked arrays are not NumPy's
        return masked(np.asarray(array.unmasked), array.mask)  # type: ignore[attr-defined]
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def to_array(data: Any, name: str) -> Array:
    if isinstance(data, np.ndarray):
        return _with_mask(data)
    if library_of(data):
        return library_array(data, name)[0]
    if is_annotated(data):
        return to_array(named_matrix(data, name).values, name)
    if holds_sparse(data):
        return all_columns(read_sparse(data, name)).dense(name).T.reshape(data.shape)
    if isinstance(data, (list, tuple)):
        return _from_list(data, name)
    if is_dask(data):  # its own conversion to NumPy drops a mask
        array = to_array(data.compute(), name)
    else:
        _check_has_values(data, name)
        array = _with_mask(_converted(data, name))
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array with one row a sample, not {type(data).__name__}")
    if not np.ma.is_masked(array):  # bytes are read as they are only from a plain array
        array = np.asarray(array)
    return array


def _converted(data: Any, name: str) -> Array:
    try:
        array: Array = np.asanyarray(data)
    except ValueError as error:
        raise ValueError(f"{name} has rows of different lengths") from error
    return array


def _from_list(data: Any, name: str) -> Array:
    if data and hasattr(type(data[0]), "as_py"):
        data = [_unboxed(each) for each in data]
    if _holds_containers(data):
        return _from_rows(data, name)
    array = _converted(data, name)
    # NumPy would turn a number or NaN among strings into text, and round huge integers.
    rounded = array.dtype.kind == "f" and (np.abs(array) >= EXACT_INTEGERS).any()
    return np.array(data, dtype=object) if array.dtype.kind in "US" or rounded else array


def label_codes(array: Array) -> Floats:
    """Equal values get equal codes, in sorted order where there is one."""
    present = present_in(array)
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


def _mixture(values: Array, present: Flags, kinds: set[type], axis: int) -> str:
    """Points at the first value of the rarer sort: those of these types, or the others."""
    inside = np.frompyfunc(lambda value: type(value) in kinds, 1, 1)(values).astype(bool)
    outside = present & ~inside
    rarer = outside if 2 * outside.sum() <= present.sum() else present & inside
    place = tuple(np.argwhere(rarer)[0])
    return f"row {place[axis]} is {values[place]!r}"


def _from_numbers(values: Array, present: Flags, kinds: set[type], axis: int) -> Floats:
    floats = np.where(present, values, np.nan).astype(np.float64)
    if all(issubclass(kind, numbers.Integral) for kind in kinds):
        if (np.abs(floats) >= EXACT_INTEGERS).any():
            whole = np.frompyfunc(int, 1, 1)(np.where(present, values, 0))  # which cannot overflow
            return integer_offsets(whole, present, axis)
    elif not all(issubclass(kind, (float, np.floating)) for kind in kinds):
        shift_narrow_columns(floats, values, present, axis)
    return floats


def _from_objects(array: Array, name: str, axis: int) -> tuple[Floats, bool]:
    values = np.ma.getdata(array)
    kinds = set(map(type, values.flat)) - {type(np.ma.masked)}
    if any(hasattr(kind, "as_py") for kind in kinds):
        plain = objects([_unboxed(each) for each in values.flat])
        plain = masked(plain.reshape(values.shape), np.ma.getmaskarray(array))
        return _from_objects(plain, name, axis)
    if any(kind.__hash__ is None for kind in kinds):
        raise TypeError(f"{name} holds lists or arrays as its values: stack them into one array")
    present = present_in(array)
    kinds = set(map(type, values[present]))
    times = set(filter(is_time, kinds))
    numeric = {kind for kind in kinds - times if issubclass(kind, _NUMBERS)}
    if any(issubclass(kind, numbers.Complex) for kind in kinds - times - numeric):
        raise ValueError(f"{name} holds complex numbers: pass its real and imaginary parts")
    if times == kinds:
        return seconds(values, present, name, axis), False
    if times:
        place = _mixture(values, present, times, axis)
        raise ValueError(f"{name} mixes times and other values: {place}")
    if not numeric:
        return label_codes(array), True
    if numeric != kinds:
        place = _mixture(values, present, numeric, axis)
        raise ValueError(f"{name} mixes numbers and text: {place}")
    try:
        return _from_numbers(values, present, kinds, axis), False
    except OverflowError as error:
        raise ValueError(f"{name} holds a number too large for double precision") from error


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
        return to_floats(np.ma.array(values.astype(np.int64), mask=~present_in(array)), name, axis)
    if kind != "f" and exceeds_doubles(values) and present_in(array).any():
        return integer_offsets(values, present_in(array), axis), False
    floats = np.require(values, np.float64, "A")
    if np.ma.is_masked(array):
        floats = np.where(np.ma.getmaskarray(array), np.nan, floats)
    if values.itemsize > 8:
        shift_narrow_columns(floats, values, present_in(array), axis)
    return floats, False
