"""Reads pyarrow's tables, record batches and arrays.

Their own conversion to NumPy serves only where it is exact. It rounds integers that have nulls
among them, and gives the nulls of a chunked dictionary a real label.
"""

import graphlib
import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Floats
from hsic_fast._inputs.columns import Column, as_objects, from_lists, masked, objects

_LISTS = ("ListType", "ListViewType")  # the ends of the names of five classes


def names(frame: Any) -> list[Hashable]:
    return list(frame.schema.names)


def index_names(frame: Any) -> list[str]:
    """The columns that were a pandas index. A range of numbers is described, and has no column."""
    try:
        return [each for each in frame.schema.pandas_metadata["index_columns"] if type(each) is str]
    except (TypeError, KeyError, ValueError):  # pandas did not write it
        return []


def column(frame: Any, position: int) -> Any:
    return frame.column(position)


def plain_dtypes(frame: Any) -> list[Hashable]:
    import pyarrow as pa

    types = pa.types

    def is_plain(position: int, kind: Any) -> bool:
        whole = types.is_integer(kind) or types.is_boolean(kind)
        return not frame.column(position).null_count if whole else bool(types.is_floating(kind))

    return [kind.id if is_plain(k, kind) else None for k, kind in enumerate(frame.schema.types)]


def block(frame: Any, positions: list[int]) -> Array:
    return np.array([_to_numpy(frame.column(k)) for k in positions]).T


def _to_numpy(array: Any) -> Array:
    values: Array = array.to_numpy(zero_copy_only=False)
    return values


def _whole_numbers(array: Any, blank: int | bool = 0) -> Array:
    if not array.null_count:
        return _to_numpy(array)
    return masked(_to_numpy(array.fill_null(blank)), _to_numpy(array.is_null()))


def _positions(dictionaries: list[Any]) -> Floats | None:
    """The place of each entry, if the chunks' dictionaries imply a single order between them."""
    entries = [each.to_pylist() for each in dictionaries]
    sorter: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter()
    for labels in entries:
        known = list(dict.fromkeys(label for label in labels if label is not None))
        for k, label in enumerate(known):
            sorter.add(label, *known[max(k - 1, 0) : k])
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return None
    place_of: dict[Any, int] = {}
    while ready := sorter.get_ready():
        if len(ready) > 1:
            return None
        place_of[ready[0]] = len(place_of)
        sorter.done(*ready)
    return np.array([place_of.get(label, np.nan) for label in itertools.chain(*entries)], float)


def _from_dictionaries(chunks: list[Any], name: str) -> list[Column]:
    """Each chunk may have its own dictionary, and a null may be among its entries."""
    import pyarrow as pa

    dictionaries: list[Any] = []
    places, start = [], 0
    for chunk in chunks:
        if not dictionaries or not chunk.dictionary.equals(dictionaries[-1]):
            start += len(dictionaries[-1]) if dictionaries else 0
            dictionaries.append(chunk.dictionary)
        places.append(np.ma.filled(_whole_numbers(chunk.indices).astype(np.intp) + start, -1))
    entries = read(pa.chunked_array(dictionaries), name)
    ordered = chunks[0].type.ordered and not dictionaries[0].type.num_fields
    positions = _positions(dictionaries) if ordered else None
    return [Column(each.values, True, positions).take(np.concatenate(places)) for each in entries]


def _from_nested(array: Any, name: str) -> list[Column]:
    from pyarrow import types

    if types.is_struct(array.type):
        return [part for field in array.flatten() for part in read(field, name)]
    if types.is_run_end_encoded(array.type):
        rows = np.arange(array.offset, array.offset + len(array))
        runs = np.searchsorted(_to_numpy(array.run_ends), rows, "right")
        return [each.take(runs) for each in read(array.values, name)]
    present = _to_numpy(array.is_valid())
    lengths: Array
    if types.is_fixed_size_list(array.type):
        lengths = np.full(len(array), array.type.list_size)
    else:
        lengths = _to_numpy(array.sizes) if hasattr(array, "sizes") else np.diff(array.offsets)
    return from_lists(read(array.flatten(), name), lengths[present], present, name)


def _values(array: Any) -> Array:
    import pyarrow as pa
    from pyarrow import types

    kind = array.type
    if types.is_integer(kind):
        return _whole_numbers(array)
    if types.is_boolean(kind):
        return _whole_numbers(array, False)
    if types.is_time(kind):  # as objects, like Python's own times of day, these count in seconds
        ticks = _whole_numbers(array.cast(pa.int32() if kind.bit_width == 32 else pa.int64()))
        return as_objects(ticks.astype(f"m8[{kind.unit}]"))
    text = types.is_string(kind) or types.is_large_string(kind)
    if text or types.is_temporal(kind):
        return _to_numpy(array)
    return objects(array.to_pylist())


def read(array: Any, name: str) -> list[Column]:
    import pyarrow as pa

    kind, types = array.type, pa.types
    if types.is_floating(kind) or (types.is_integer(kind) and not array.null_count):
        return [Column(_to_numpy(array))]
    chunks = (array.chunks or [pa.nulls(0, kind)]) if hasattr(array, "chunks") else [array]
    if isinstance(kind, pa.BaseExtensionType):
        return read(pa.chunked_array([each.storage for each in chunks]), name)
    if types.is_dictionary(kind):
        return _from_dictionaries(chunks, name)
    if types.is_map(kind) or types.is_interval(kind):
        raise TypeError(f"{name} has type {kind}, which is neither numbers nor labels")
    nested = types.is_struct(kind) or types.is_run_end_encoded(kind)
    if nested or type(kind).__name__.endswith(_LISTS):
        return _from_nested(chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks), name)
    return [Column(_values(chunks[0] if len(chunks) == 1 else array))]
