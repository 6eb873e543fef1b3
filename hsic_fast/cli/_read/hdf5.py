"""AnnData's .h5ad, 10x Genomics' .h5, and BIOM, whose first version is JSON."""

import json
from typing import Any

import pyarrow as pa

from .._errors import listed
from .arrays import from_arrow
from .content import Content
from .encoding import to_utf8
from .matrices import variables_in_rows, with_matrix
from .source import Source
from .table import Table
from .tenx import note_feature_types


def _check_sizes(source: Source, *items: Any) -> None:
    """A dataset that is compressed, or was never written, can be far larger than its file."""
    datasets = list(items)
    for group in (item for item in items if hasattr(item, "visititems")):
        group.visititems(lambda _, item: datasets.append(item))
    source.check_bytes(sum(getattr(dataset, "nbytes", 0) for dataset in datasets))


def read_h5ad(content: Content, source: Source) -> Table:
    import anndata
    from anndata.io import read_elem

    with content.open_hdf5(".h5ad file") as file:
        keys = "X", "obs", "var"
        if lacking := [key for key in keys if key not in file]:
            raise source.error(f"this HDF5 file has no {lacking[0]}, as an .h5ad file needs")
        if "encoding-type" in file.attrs:  # its layers and embeddings can then stay unread
            _check_sizes(source, *(file[key] for key in keys))
            matrix, obs, var = (read_elem(file[key]) for key in keys)
        else:
            _check_sizes(source, file)
            with content.open() as raw:
                whole = anndata.read_h5ad(raw)
            matrix, obs, var = whole.X, whole.obs, whole.var
        if matrix.shape != (len(obs), len(var)):
            raise ValueError(f"X has shape {matrix.shape}, which fits neither obs nor var")
        source.check_cells(obs.size)
        obs.index = obs.index.astype(str).rename(None)
        cells = pa.Table.from_pandas(obs, preserve_index=True)
        table = from_arrow(cells.select([obs.shape[1], *range(obs.shape[1])]), source)
    return with_matrix(matrix, source, table, [str(name).strip() for name in var.index])


def read_10x_h5(content: Content, source: Source) -> Table:
    """Cell Ranger 3 and later write one group, and earlier versions one for each genome."""
    from scipy.sparse import csc_array

    groups = [name.split("/")[1] for name in content.parts if name.endswith("/indptr")]
    if len(groups) > 1:
        raise source.error(f"it holds the matrices {listed(groups)}; save one of them as .h5ad")
    with content.open_hdf5("10x .h5 file") as file:
        group = file[groups[0]]
        _check_sizes(source, group)
        barcodes, names = (
            group[key].asstr("utf-8")[:].tolist()
            for key in ("barcodes", "features/name" if "features" in group else "gene_names")
        )
        if "features/feature_type" in group:
            note_feature_types(group["features/feature_type"].asstr("utf-8")[:].tolist(), source)
        arrays = tuple(group[key][:] for key in ("data", "indices", "indptr"))
        matrix = csc_array(arrays, shape=tuple(group["shape"][:]))
    return variables_in_rows(matrix, names, barcodes, source)


def read_biom_hdf5(content: Content, source: Source) -> Table:
    import biom

    with content.open_hdf5("BIOM file") as file:
        _check_sizes(source, file["observation"], file["sample"])
        source.check_shape(*map(int, file.attrs["shape"]))
        # The library hands these indices to SciPy's loops, which trust them.
        _check_indices(file["sample/matrix"], *map(int, file.attrs["shape"]))
        return _biom_table(biom.Table.from_hdf5(file), source)


def _check_indices(group: Any, rows: int, columns: int) -> None:
    from scipy.sparse import csc_array

    arrays = tuple(group[key][:] for key in ("data", "indices", "indptr"))
    csc_array(arrays, shape=(rows, columns)).check_format()


def read_biom_json(content: Content, source: Source) -> Table:
    text = to_utf8(content.whole(), source)
    if b'"matrix_element_type"' not in text:
        raise source.error("this is JSON, which is read only as BIOM; export its table as CSV")
    import biom

    with source.reading("BIOM file"):
        fields = json.loads(text)
        source.check_shape(*map(int, fields["shape"]))
        return _biom_table(biom.Table.from_json(fields), source)


def _biom_table(table: Any, source: Source) -> Table:
    described = [each or {} for each in table.metadata(axis="sample") or ()]
    about = {
        key: ["" if (value := each.get(key)) is None else str(value) for each in described]
        for key in dict.fromkeys(key for each in described for key in each)
    }
    names, samples = (list(map(str, table.ids(axis))) for axis in ("observation", "sample"))
    return variables_in_rows(table.matrix_data, names, samples, source, about)
