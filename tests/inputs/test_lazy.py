"""Matrices in files and in Dask give the results of their values, and are read in tiles."""

import errno
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hsic_fast as hf
from hsic_fast._inputs import lazy, slabs, spill
from hsic_fast._inputs.arrays import to_array
from hsic_fast._variables.tables import read_columns

anndata = pytest.importorskip("anndata")
h5py = pytest.importorskip("h5py")
da = pytest.importorskip("dask.array")

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*future.infer_string", "ignore:.*names are not unique", "ignore::FutureWarning"
)

N = 48
RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(2, (N, 13)) * (RNG.random((N, 13)) < 0.6).astype(np.float32)
COUNTS[20:23] = 0
Y = COUNTS[:, 2] + RNG.normal(size=N)
GENES = np.array([f"gene{k}" for k in range(13)], object)
SPARSE = [sparse.csr_matrix, sparse.csc_matrix]
EVERYTHING = slice(None)


@pytest.fixture(params=[2**22, 40], ids=["one tile", "many tiles"])
def tiles(request, monkeypatch):
    monkeypatch.setattr(lazy, "TILE_ENTRIES", request.param)


@pytest.fixture
def backed(tmp_path):
    """Writes a file whose raw holds the matrix, and whose X holds its negative."""
    opened = []

    def write(matrix, genes=GENES, mode="r"):
        path = tmp_path / f"{len(opened)}.h5ad"
        cells = anndata.AnnData(matrix, var=pd.DataFrame(index=genes))
        cells.raw = cells
        cells.X = -matrix
        cells.write_h5ad(path)
        opened.append(anndata.read_h5ad(path, backed=mode))
        return opened[-1]

    # Some versions of anndata cannot write the strings that pandas 3 infers.
    with pd.option_context("future.infer_string", False):
        yield write
    for each in opened:
        each.file.close()


def assert_same(got, expected):
    assert_allclose(got.pvalue, expected.pvalue, rtol=1e-4)
    assert_allclose(got.statistic, expected.statistic, rtol=1e-6)


def assert_serves_everywhere(data, values):
    assert_array_equal(to_array(data, "x"), values)
    groups = {"a": [5, 2], "b": [12, 0, 2]}
    for call in (
        lambda X: hf.screen(X, Y),
        lambda X: hf.screen(X, Y, groups=groups),
        lambda X: hf.pairwise(X, keep_below=0.5),
        lambda X: hf.hsic_test(X, Y),
        lambda X: hf.hsic_test(Y, Y**2, given=X),
        lambda X: hf.batch([X, X], [Y, Y**2]),
    ):
        assert_same(call(data), call(sparse.csr_array(values)))
    assert_array_equal(spill.all_columns(spill.read_sparse(data, "x", True)).dense("x"), values)


@pytest.mark.parametrize("hold", [*SPARSE, np.array])
@pytest.mark.parametrize("genes", [[2, 0], [2], list(range(13))[::-1], [7, 2, 7]], ids=str)
def test_a_slice_of_a_backed_raw_tests_the_genes_that_it_names(backed, hold, genes):
    chosen = backed(hold(COUNTS)).raw[:, GENES[genes]]
    got = hf.screen(chosen, Y)
    assert got.names == tuple(GENES[genes])
    assert_same(got, hf.screen(COUNTS[:, genes], Y))
    assert_same(hf.hsic_test(chosen, Y), hf.hsic_test(COUNTS[:, genes], Y))


@pytest.mark.parametrize("hold", [*SPARSE, np.array])
def test_the_raw_of_a_backed_view_and_its_joint_test(backed, hold):
    cells = backed(hold(COUNTS))
    assert_array_equal(to_array(cells[Y > 1].raw, "x"), COUNTS[Y > 1])
    expected = hf.joint_test(list(COUNTS.T), n_resamples=19, rng=0)
    assert_same(hf.joint_test(cells.raw, n_resamples=19, rng=0), expected)


def test_a_gene_whose_name_is_repeated_cannot_be_found_in_a_backed_raw(backed):
    cells = backed(sparse.csr_matrix(COUNTS), [*GENES[:12], "gene0"])
    assert_array_equal(to_array(cells.raw, "x"), COUNTS)
    assert_array_equal(to_array(cells.raw[:, [5, 2]], "x"), COUNTS[:, [5, 2]])
    with pytest.raises(ValueError, match=r"gene 'gene0' does not .* adata.to_memory\(\).raw"):
        hf.screen(cells.raw[:, [2, 12]], Y)
    assert_array_equal(to_array(cells.to_memory().raw[:, [2, 12]], "x"), COUNTS[:, [2, 12]])


@pytest.mark.parametrize("hold", SPARSE)
def test_backed_views_in_any_order(backed, hold, tiles):
    cells = backed(hold(COUNTS))
    for rows in (EVERYTHING, slice(40, 3, -3), Y > 1, RNG.integers(0, N, 30), [20, 21]):
        for columns in (EVERYTHING, slice(2, 9), [11, 2, 2, 5]):
            assert_array_equal(to_array(cells[rows, columns], "x"), -COUNTS[rows][:, columns])


@pytest.mark.parametrize("hold", SPARSE)
def test_a_sparse_dataset_serves_by_itself(backed, hold, tiles):
    assert_serves_everywhere(backed(hold(COUNTS)).raw.X, COUNTS)


@pytest.mark.filterwarnings("ignore:zarr")
def test_a_sparse_dataset_in_zarr(tiles):
    group = pytest.importorskip("zarr").group()
    anndata.io.write_elem(group, "X", sparse.csr_matrix(COUNTS))
    assert_array_equal(to_array(anndata.io.sparse_dataset(group["X"]), "x"), COUNTS)


@pytest.mark.parametrize("chunks", [(10, -1), (-1, 4), ((7, 0, 41), 5)], ids=str)
def test_dask_arrays_of_sparse_chunks(chunks, tiles):
    chunked = da.from_array(sparse.csr_matrix(COUNTS), chunks, asarray=False)
    assert_serves_everywhere(chunked, COUNTS)
    cells = anndata.AnnData(chunked)[:, [4, 2]]
    assert_same(hf.screen(cells, Y), hf.screen(COUNTS[:, [4, 2]], Y))


def test_each_chunk_is_computed_once_and_keeps_its_own_dtype(tiles, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_BYTES", 400)
    computed = []

    def third(chunk):
        computed.append(1)
        return sparse.csr_matrix(chunk / 3)

    declared = sparse.csr_matrix((0, 0), dtype=np.int8)
    chunked = da.from_array(COUNTS, (6, -1)).map_blocks(third, meta=declared)
    assert_same(hf.screen(chunked, Y), hf.screen(COUNTS / 3, Y))
    assert len(computed) == 8


def test_dask_chunks_of_the_wrong_sizes_are_refused_with_a_remedy():
    dense, empty = da.from_array(COUNTS, (12, -1)), sparse.csr_matrix((0, 0))
    unknown = dense[da.arange(N, chunks=12) % 12 > 0].map_blocks(sparse.csr_matrix, meta=empty)
    shorter = dense.map_blocks(lambda chunk: sparse.csr_matrix(chunk[1:]), meta=empty)
    for chunked in (unknown, shorter):
        with pytest.raises(ValueError, match=r"call x.compute_chunk_sizes\(\)"):
            hf.hsic_test(chunked, Y)
        assert_array_equal(
            to_array(chunked.compute_chunk_sizes(), "x"), COUNTS[np.arange(N) % 12 > 0]
        )


@pytest.mark.parametrize("view", [False, True])
def test_a_backed_matrix_is_never_held_whole(backed, view, monkeypatch):
    monkeypatch.setattr(lazy, "TILE_ENTRIES", 2**15)
    X = sparse.csr_matrix(np.random.default_rng(0).poisson(0.7, (4000, 600)).astype(float))
    cells = backed(X, list(map(str, range(600))))
    cells, X = (cells[5:, 3:], X[5:, 3:]) if view else (cells, X)
    tracemalloc.start()
    table = read_columns(cells, "X", hf.Gaussian())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.data.nbytes / 3
    assert (table.runs[0].read(0, len(table)).to_scipy() + X).nnz == 0


@pytest.mark.parametrize(
    ("field", "place", "value"), [("indices", 5, 13), ("indptr", 3, 10**6), ("indptr", -1, 10**6)]
)
def test_corrupt_files_are_refused(backed, field, place, value):
    cells = backed(sparse.csr_matrix(COUNTS), mode="r+")
    cells.file["X"][field][place] = value
    with pytest.raises(ValueError, match="X is a corrupt sparse matrix"):
        hf.screen(cells, Y)


def test_a_full_disk_is_an_error_that_names_the_folder(backed, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    cells = backed(sparse.csr_matrix(COUNTS))
    monkeypatch.setattr(lazy, "TILE_ENTRIES", 40)
    monkeypatch.setattr(spill.tempfile, "TemporaryFile", lambda **_: Full())
    with pytest.raises(OSError, match="X is sorted by column .*No space left.* set TMPDIR"):
        hf.screen(cells, Y)


def test_a_file_with_a_user_block(backed, tmp_path):
    with h5py.File(tmp_path / "block.h5ad", "w", userblock_size=512) as file:
        anndata.io.write_elem(file, "/", anndata.AnnData(sparse.csr_matrix(COUNTS)))
    cells = anndata.read_h5ad(tmp_path / "block.h5ad", backed="r")
    assert_array_equal(to_array(cells, "x"), COUNTS)
    cells.file.close()


def test_mudata_is_refused_at_once_and_its_modalities_serve(monkeypatch):
    mudata = pytest.importorskip("mudata")
    both = mudata.MuData({"rna": anndata.AnnData(COUNTS)})
    assert_same(hf.screen(both["rna"], Y), hf.screen(COUNTS, Y))
    monkeypatch.setattr(mudata.MuData, "__getitem__", lambda *_: pytest.fail("it would hang"))
    for call in (
        lambda: hf.screen(both, Y),
        lambda: hf.hsic_test(both, Y),
        lambda: hf.hsic_test(Y, Y, given=both),
        lambda: hf.pairwise([both, both]),
        lambda: hf.batch(both, both),
    ):
        with pytest.raises(TypeError, match=r"MuData: pass one modality, such as \w+\['rna'\]"):
            call()


def test_a_collection_is_refused_and_its_slices_serve(monkeypatch):
    collection = anndata.experimental.AnnCollection([anndata.AnnData(COUNTS)])
    assert_same(hf.screen(collection[:], Y), hf.screen(COUNTS, Y))
    monkeypatch.setattr("hsic_fast._inputs.arrays._converted", lambda *_: pytest.fail("a hang"))
    with pytest.raises(TypeError, match="X is not one matrix, but AnnCollection"):
        hf.screen(collection, Y)
