"""Reads AnnData objects without importing anndata."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsic_fast._base.types import Indices
from hsic_fast._inputs.lazy import Selection, is_sparse_dataset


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


def _raw_columns(part: Any, whole: Any, name: str) -> Indices:
    """Where the genes of a slice of a backed `raw` are stored. anndata keeps only their names."""
    wanted, stored = part.var_names, whole.var_names
    if wanted.equals(stored) and (stored.is_unique or part.var.equals(whole.var)):
        return np.arange(len(stored))
    single = np.flatnonzero(~stored.duplicated(keep=False))
    found = stored[single].get_indexer(wanted)
    if (found < 0).any():
        raise ValueError(
            f"{name} is a slice of a backed raw, and its gene {wanted[found.argmin()]!r} does not "
            "name exactly one of the stored genes: slice adata.to_memory().raw instead"
        )
    columns: Indices = single[found]
    return columns


def _values(data: Any, name: str) -> Any:
    """Its X. From a file, anndata would load much of it for a view, and all genes for a slice of
    `raw`. What a view was cut from is private, so X serves wherever that cannot be found."""
    owner = getattr(data, "_adata", data)  # a raw's AnnData
    if not getattr(owner, "isbacked", False):
        return data.X
    parent = owner
    cuts: list[Any] = [slice(None)] * 2
    if owner.is_view:
        parent, *cuts = (getattr(owner, key, None) for key in ("_adata_ref", "_oidx", "_vidx"))
    if any(each is None for each in (parent, *cuts)):
        return data.X
    rows, columns = (np.arange(size)[cut] for size, cut in zip(parent.shape, cuts, strict=True))
    if owner is not data:
        parent = parent.raw
        columns = _raw_columns(data, parent, name)
    stored = parent.X
    _check_width(stored, parent, name)
    if is_sparse_dataset(stored):
        if stored.shape[0] != parent.n_obs:
            raise ValueError(f"{name} has {parent.n_obs:,} cells, but an X of shape {stored.shape}")
        return Selection(stored, rows, columns)
    if owner is data or np.array_equal(columns, np.arange(stored.shape[1])):
        return data.X
    rising, back = np.unique(columns, return_inverse=True)  # as h5py needs them
    return stored[:, rising][np.ix_(rows, back)]


def _check_width(values: Any, data: Any, name: str) -> None:
    if np.shape(values)[1:2] != (len(data.var_names),):
        raise ValueError(
            f"{name} names {len(data.var_names):,} genes, but has an X of shape {np.shape(values)}"
        )


def named_matrix(data: Any, name: str) -> NamedMatrix:
    if type(data) is NamedMatrix:
        return data
    values = _values(data, name)
    if values is None:
        raise ValueError(f"{name} is an AnnData with no X: set its X to the layer to be tested")
    _check_width(values, data, name)
    return NamedMatrix(values, tuple(data.var_names), data.obs_names)
