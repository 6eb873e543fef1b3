"""Reads AnnData objects without importing anndata."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class NamedMatrix:
    """A sparse or dense matrix with names for its columns, and perhaps labels for its rows."""

    values: Any
    names: tuple[Hashable, ...]
    index: Any = None


def is_annotated(data: object) -> bool:
    """Whether it is an AnnData, the `raw` of one, or a NamedMatrix."""
    kind = type(data)
    return kind is NamedMatrix or (hasattr(kind, "var_names") and hasattr(kind, "X"))


def named_matrix(data: Any, name: str) -> NamedMatrix:
    if type(data) is NamedMatrix:
        return data
    values = data.X
    if values is None:
        raise ValueError(f"{name} is an AnnData with no X: set its X to the layer to be tested")
    if hasattr(values, "to_memory"):  # a sparse matrix in a backed file, which stays sparse
        values = values.to_memory()
    return NamedMatrix(values, tuple(data.var_names), data.obs_names)
