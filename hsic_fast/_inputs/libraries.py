"""Recognises the objects of pandas, polars, pyarrow, xarray and Dask, and imports none of them."""

import functools

# For each library's base classes, whether they are frames of named columns.
_CLASSES = {
    "pandas": {"DataFrame": True, "Series": False, "Index": False, "ExtensionArray": False},
    "polars": {"DataFrame": True, "Series": False},
    "pyarrow": {"Table": True, "RecordBatch": True, "Array": False, "ChunkedArray": False},
    "xarray": {"Dataset": False, "DataArray": False, "Variable": False},
}


@functools.lru_cache(maxsize=256)
def _recognise(kind: type) -> tuple[str | None, bool]:
    for base in kind.__mro__:
        library = base.__module__.partition(".")[0]
        if base.__name__ in _CLASSES.get(library, ()):
            return library, _CLASSES[library][base.__name__]
    return None, False


def library_of(data: object) -> str | None:
    kind: type = type(data)
    return _recognise(kind)[0]


def is_frame(data: object) -> bool:
    kind: type = type(data)
    return _recognise(kind)[1]


def is_dask(data: object) -> bool:
    """Whether it is one of Dask's own collections. xarray's objects also have their methods."""
    return hasattr(type(data), "__dask_graph__") and library_of(data) is None


def is_dataset(data: object) -> bool:
    """An xarray Dataset is a mapping of variables, which need not share their dimensions."""
    return library_of(data) == "xarray" and hasattr(type(data), "data_vars")
