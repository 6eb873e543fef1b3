"""Reads a scikit-learn target as classes or as numbers."""

import inspect
import numbers
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeAlias

import numpy as np

from hsic_fast._base.checks import warn
from hsic_fast._base.types import Array, Floats
from hsic_fast._inputs.arrays import label_codes
from hsic_fast._inputs.columns import flat_rows
from hsic_fast._inputs.compact import SparseColumns
from hsic_fast._inputs.curves import Curves
from hsic_fast._inputs.frames import library_array
from hsic_fast._inputs.libraries import is_dataset, library_of
from hsic_fast._inputs.missing import present_in
from hsic_fast._inputs.samples import CompactSample, Sample, read_sample
from hsic_fast._inputs.spill import holds_sparse
from hsic_fast._native.failures import check_not_infinite
from hsic_fast._variables.operands import Prepared

# What stands for y, and its kernel, or None if it takes that of X.
Target: TypeAlias = tuple[Any, str | None]

_MOST_CLASSES = 20


class _Read:
    """Stands for y, so that `screen` need not read it again."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    def _sample(self, name: str) -> Sample:
        return self.sample


def _read(y: Any, target: str) -> Sample:
    if isinstance(y, (Prepared, Curves)):
        raise ValueError(f"target={target!r} does not apply to curves or to a prepared y")
    return read_sample(y, "y")


def _is_sparse_indicator(sample: Sample) -> bool:
    """Such a matrix may be far too large to make dense, and is already in the form wanted."""
    if not isinstance(sample, CompactSample) or not isinstance(sample.columns, SparseColumns):
        return False
    return len(sample.columns) > 1 and bool(np.isin(sample.columns.data, (0, 1)).all())


def _indicators(codes: Floats) -> Any:
    """A sparse matrix whose rows' squared distance is the number of columns that they differ in."""
    from scipy.sparse import csc_array, hstack

    blocks = []
    for column in codes.T:
        classes = label_codes(column)
        count = int(np.nanmax(classes, initial=0)) + 1
        if count <= 2:
            blocks.append(csc_array(classes[:, None]))
            continue
        entries = np.where(np.isnan(classes), np.nan, np.sqrt(0.5))
        places = np.arange(len(classes)), np.nan_to_num(classes).astype(np.intp)
        blocks.append(csc_array((entries, places), shape=(len(classes), count)))
    return hstack(blocks)


def _in_place_of(sample: Sample, values: Any) -> _Read:
    """These values, under the sample's row labels."""
    other = read_sample(values, "y")
    other.index = sample.index
    return _Read(other)


def _classes_of(sample: Sample) -> Target:
    if sample.shape[1:] in ((), (1,)):
        return _Read(sample), "discrete"
    # The discrete kernel would make a class of each whole row, and few rows would share one.
    if _is_sparse_indicator(sample):
        return _Read(sample), "gaussian"
    check_not_infinite(sample)
    return _in_place_of(sample, _indicators(sample.exact_codes())), "gaussian"


def _as_classes(y: Any) -> Target:
    return _classes_of(_read(y, "classes"))


def _as_numbers(y: Any) -> Target:
    sample = _read(y, "numbers")
    if not sample.has_labels:
        return _Read(sample), None
    if library_of(y) and not is_dataset(y):  # categories may be numbers themselves
        decoded = _in_place_of(sample, library_array(y, "y")[0])
        if not decoded.sample.has_labels:
            return decoded, None
    raise ValueError("target='numbers' needs numbers, but y holds text: use target='classes'")


def _was_passed_as_integers(floats: Floats) -> bool:
    """A selector turns pandas' nullable integers into floats, and passes on nothing else. Floats of
    the user's own must stay numbers, so this looks for them among its callers' arguments."""
    frame: FrameType | None = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("sklearn."):
            _, args, kwargs, held = inspect.getargvalues(frame)
            for each in (*held.get(args or "", ()), *held.get(kwargs or "", {}).values()):
                if library_of(each) == "pandas" and each.size == floats.size:
                    whole = all(kind.kind in "iu" for kind in np.atleast_1d(each.dtypes))
                    if whole and np.array_equal(each.to_numpy(float).ravel(), floats.ravel()):
                        return True
        frame = frame.f_back
    return False


def _holds_integers(y: Any, sample: Sample) -> bool:
    if isinstance(y, np.ndarray) and y.dtype.kind == "f":
        return _was_passed_as_integers(y)
    if holds_sparse(y):
        return bool(y.dtype.kind in "biu")
    if isinstance(sample, CompactSample):
        return not isinstance(sample.columns, SparseColumns)
    if is_dataset(y):
        return all(each.dtype.kind in "biu" for each in y.values())
    values = library_array(y, "y")[0] if library_of(y) else sample.original
    if values is None or values.dtype.kind != "O":
        return values is not None and values.dtype.kind in "biu"
    kinds = set(map(type, np.ma.getdata(values)[present_in(values)])) - {np.bool_}
    return np.timedelta64 not in kinds and all(issubclass(k, numbers.Integral) for k in kinds)


def _look_like_codes(values: Array, counts: Array) -> bool:
    """As an encoder numbers classes. Counts and measurements thin out at their ends instead."""
    return bool(values[0] in (0, 1) and values[-1] - values[0] < len(values) and counts.min() > 1)


def _integers_are_classes(integers: Floats) -> bool:
    """scikit-learn calls any integers classes, but doubts it once most rows have their own."""
    columns = flat_rows(integers).T
    tallies = [np.unique(column[~np.isnan(column)], return_counts=True) for column in columns]
    unclear = [(values, counts) for values, counts in tallies if len(values) > _MOST_CLASSES]
    if not unclear:
        return True
    if any(2 * len(values) > counts.sum() for values, counts in unclear):
        return False
    classes = all(_look_like_codes(*tally) for tally in unclear)
    warn(
        f"y has {max(len(values) for values, _ in unclear):,} distinct integers, which could be "
        f"classes or numbers, and were taken as {'classes' if classes else 'numbers'}: say which "
        "with target='classes' or target='numbers', which hsic_score gets by functools.partial"
    )
    return classes


def _as_it_seems(y: Any) -> Target:
    if isinstance(y, (Prepared, Curves)):
        return y, None
    sample = read_sample(y, "y")
    if not sample.has_labels:
        classes = _holds_integers(y, sample) and (
            _is_sparse_indicator(sample) or _integers_are_classes(sample.values)
        )
    elif sample.shape[1:] in ((), (1,)):  # the adaptive kernel may use the order of categories
        classes = sample.in_order is None or bool(
            np.nanmax(sample.values, initial=0) < _MOST_CLASSES and _holds_integers(y, sample)
        )
    else:  # labels, perhaps beside integers, in which a gap may have made floats
        beside = sample.values[:, ~sample.labels_by_column()]
        whole = bool((np.nan_to_num(beside) % 1 == 0).all())
        classes = whole and _integers_are_classes(beside)
    return _classes_of(sample) if classes else (_Read(sample), None)


TARGETS: dict[str, Callable[[Any], Target]] = {
    "auto": _as_it_seems,
    "classes": _as_classes,
    "numbers": _as_numbers,
}
