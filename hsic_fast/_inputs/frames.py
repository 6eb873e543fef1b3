"""Reads pandas and polars objects without importing either."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Floats


def library_of(data: object) -> str | None:
    for kind in type(data).__mro__:
        library = kind.__module__.partition(".")[0]
        if library in ("pandas", "polars"):
            if not hasattr(data, "shape"):
                return None
            return library
    return None


def is_frame(data: Any) -> bool:
    return library_of(data) is not None and len(data.shape) == 2


def row_index(data: Any) -> Any:
    """A pandas object's row labels, or None."""
    return getattr(data, "index", None) if library_of(data) == "pandas" else None


def frame_column(frame: Any, position: int) -> Any:
    return frame.iloc[:, position] if library_of(frame) == "pandas" else frame.to_series(position)


def _masked(values: Array, missing: Any) -> Array:
    mask = np.asarray(missing)
    masked: Array = np.ma.array(values, mask=mask) if mask.any() else values
    return masked


def column_array(column: Any) -> tuple[Array, bool]:
    """One column's values, with the missing ones masked, and whether it is categorical."""
    dtype = column.dtype
    if library_of(column) == "polars":
        if str(dtype).endswith("128") or str(dtype) == "Time":  # NumPy has no such dtype
            return np.array(column.to_list(), dtype=object), False
        if dtype.is_integer():  # with nulls it would pass through floats, and lose digits
            return _masked(column.fill_null(0).to_numpy(), column.is_null()), False
        return column.to_numpy(), False
    if isinstance(dtype, np.dtype):
        return np.asarray(column), False
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):
        blank = dtype.numpy_dtype.type(0).item()
        return _masked(column.to_numpy(dtype.numpy_dtype, na_value=blank), column.isna()), False
    if dtype.kind == "M" and hasattr(dtype, "unit"):
        return column.to_numpy(f"M8[{dtype.unit}]"), False
    return np.asarray(column.astype(object)), dtype.name.startswith(("category", "dictionary"))


def category_positions(column: Any) -> Floats | None:
    """Each value's place among ordered categories, or None if the column has no such order."""
    dtype = column.dtype
    if library_of(column) == "polars":
        is_enum = type(dtype).__name__ == "Enum"
        return np.array(column.to_physical().to_numpy(), np.float64) if is_enum else None
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):
        column = column.array.__arrow_array__().to_pandas()
    if not getattr(column.dtype, "ordered", False):
        return None
    codes = getattr(column, "array", column).codes
    return np.where(codes < 0, np.nan, codes.astype(np.float64))


def check_same_index(indexes: Sequence[tuple[str, Any]]) -> None:
    """Rows pair by position, which is only safe if all the row labels there are agree."""
    labelled = [(name, index) for name, index in indexes if index is not None]
    for name, index in labelled[1:]:
        if not index.equals(labelled[0][1]):
            raise ValueError(
                f"{labelled[0][0]} and {name} have different pandas indexes, so their rows may not "
                "match: align them, or pass .to_numpy() to pair rows by position"
            )
