"""The command on .mtx, sparse .npz and .h5ad files."""

import gzip
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse

import hsic_fast as hf
from hsic_fast.cli._read import source

N = 40
RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(2, (N, 5)) * (RNG.random((N, 5)) < 0.7)
KIND = np.where(COUNTS[:, 1] + RNG.normal(size=N) > 1.5, "B cell", "T cell")
DEPTH = RNG.normal(size=N)
GENES = ["CD3D", "CD79A", "HLA-DRA", "ID", "CD3E"]
HEAD = "%%MatrixMarket matrix coordinate real general\n"


def assert_same(answer, expected):
    assert_allclose(answer["pvalue"], expected.pvalue, rtol=1e-4)
    assert_allclose(answer["statistic"], expected.statistic, rtol=1e-6)


@pytest.fixture
def files(cli):
    io.mmwrite("counts.mtx", sparse.coo_array(COUNTS))
    pd.DataFrame({"kind": KIND}).to_csv("kind.csv", index=False)


@pytest.fixture
def cells(cli):
    anndata = pytest.importorskip("anndata")

    def write(matrix):
        # Some versions of anndata cannot write the strings that pandas 3 infers.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*future.infer_string")
            with pd.option_context("future.infer_string", False):
                obs = pd.DataFrame({"cell_type": pd.Categorical(KIND), "depth": DEPTH})
                obs.index = [f"cell{k}" for k in range(N)]
                anndata.AnnData(matrix, obs, pd.DataFrame(index=GENES)).write_h5ad("cells.h5ad")
        return "cells.h5ad"

    return write


def test_formats_are_told_by_content(cli, files, save):
    text = Path("counts.mtx").read_text()
    io.mmwrite("dense.mtx", COUNTS)
    names = ["counts.mtx", "dense.mtx", save(gzip.compress(text.encode()), "packed.txt")]
    names.append(save(text.replace("\n", "\r\n").encode("utf-16"), "windows.mtx"))
    names += [save(text[1:], "one_percent.mtx"), save(text.lower(), "lower.mtx")]
    for kind in ("csr", "csc", "coo", "bsr", "dia"):
        sparse.save_npz(f"{kind}.npz", sparse.coo_array(COUNTS).asformat(kind))
        names.append(f"{kind}.npz")
    for name in names:
        assert_same(cli.json("screen", name, "kind.csv"), hf.screen(COUNTS, KIND))
        assert "read as 40 rows of 5 columns" in cli.err


def test_every_command_and_column_form(cli, files):
    assert_same(cli.json("test", "counts.mtx", "kind.csv"), hf.hsic_test(COUNTS, KIND))
    assert_same(cli.json("pairwise", "counts.mtx", "-x", "2-4"), hf.pairwise(COUNTS[:, 1:4]))
    answer = cli.json("screen", "counts.mtx", "-y", "V1", "--exclude", "V5", "--skip-rows", "1-3")
    assert answer["names"] == ["V2", "V3", "V4"]
    assert_same(answer, hf.screen(COUNTS[3:, 1:4], COUNTS[3:, 0]))
    answer = cli.json("screen", "counts.mtx", "kind.csv", "--groups", "a=V4,V2")
    assert_same(answer, hf.screen(COUNTS, KIND, groups={"a": [3, 1]}))
    answer = cli.json("joint", "counts.mtx", "--method", "gamma")
    assert_same(answer, hf.joint_test(list(COUNTS.T), method="gamma"))
    answer = cli.json("test", "counts.mtx", "-x", "V1", "-y", "V2", "--categorical", "V2")
    assert_same(answer, hf.hsic_test(COUNTS[:, 0], COUNTS[:, 1].astype(str)))
    answer = cli.json("test", "counts.mtx", "kind.csv", "--curves")
    assert_same(answer, hf.hsic_test(hf.Curves(COUNTS, np.arange(5)), KIND))
    io.mmwrite("gram.mtx", COUNTS @ COUNTS.T)  # of which only a triangle is stored
    answer = cli.json("test", "gram.mtx", "kind.csv", "--kernel", "precomputed")
    assert_same(answer, hf.hsic_test(COUNTS @ COUNTS.T, KIND, kernel=("precomputed", "discrete")))
    assert "V2" in cli("screen", "counts.mtx", "kind.csv")


def test_the_limit_on_cells_is_only_for_dense_columns(cli, files, monkeypatch):
    monkeypatch.setattr(source, "MAX_CELLS", 100)
    assert_same(cli.json("screen", "counts.mtx", "kind.csv"), hf.screen(COUNTS, KIND))
    assert "100 cells; a matrix stays sparse" in cli.error(
        "test", "counts.mtx", "kind.csv", "--curves"
    )


def test_missing_values(cli, files):
    values = COUNTS.astype(float)
    values[6, 2] = -1
    sparse.save_npz("coded.npz", sparse.csr_array(values))
    arguments = "screen", "coded.npz", "kind.csv", "--na=-1"
    assert "row 7, column 'V3': 'nan' is a missing value" in cli.error(*arguments)
    values[6, 2] = np.nan
    expected = hf.screen(values, KIND, nan_policy="omit")
    assert_same(cli.json(*arguments, "--nan-policy", "omit"), expected)
    assert "--na 0 cannot apply" in cli.error("screen", "coded.npz", "kind.csv", "--na", "0")


@pytest.mark.parametrize("version", ["cellranger-7.0.0", "3.1.0"])
def test_genes_in_rows(cli, files, version):
    io.mmwrite("genes.mtx", sparse.coo_array(COUNTS.T))
    assert "--transpose" in cli.error("screen", "genes.mtx", "kind.csv")
    assert_same(cli.json("screen", "genes.mtx", "kind.csv", "--transpose"), hf.screen(COUNTS, KIND))
    comment = f'metadata_json: {{"software_version": "{version}"}}'
    io.mmwrite("matrix.mtx", sparse.coo_array(COUNTS.T), comment)
    assert "one row a gene" in cli.error("pairwise", "matrix.mtx")
    assert_same(cli.json("pairwise", "matrix.mtx", "--transpose"), hf.pairwise(COUNTS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "5 2 2\n1 1 1,5\n2 2 3\n", "line 3: '1 1 1,5' is no plain real entry"),
        (HEAD.replace("real", "integer") + "5 2 1\n1 1 1.5\n", "no plain integer entry"),
        (HEAD + "5 2 3\n1 1 1\n", "not a readable Matrix Market file"),
        (HEAD + "5 2 1\n1 1 1\n2 2 2\n", "not a readable Matrix Market file"),
        (HEAD + "5 2 1\n1 1 1.2.3\n", "no plain real entry"),
        ("%%MatrixMarket matrix array real symmetric\n4 4\n1\n2\n3\n", "cut short"),
        (HEAD + "5 2 1\n1 1 1 500\n", "no plain real entry"),
        (HEAD + "5 2 1\n9 1 1\n", "not a readable Matrix Market file"),
        (HEAD, "not a readable Matrix Market file"),
        ("\x1b[1m" + HEAD + "5 2 1\n1 1 1\n", "not a readable Matrix Market file"),
        (HEAD + "99999999999 2 1\n1 1 1\n", "over the limit"),
        (HEAD.replace("real", "complex") + "5 2 1\n1 1 1 2\n", "not real numbers"),
        (b"\x89HDF\r\n\x1a\n cut short", ".h5ad"),
    ],
)
def test_broken_files(cli, save, content, message):
    assert message in cli.error("pairwise", save(content))


def test_broken_npz_files(cli, save):
    np.savez("dense.npz", x=COUNTS)
    assert "holds no sparse matrix" in cli.error("pairwise", "dense.npz")
    matrix = sparse.csr_array(COUNTS)
    matrix.indices[3] = 99
    sparse.save_npz("corrupt.npz", matrix)
    assert "corrupt.npz: it is a corrupt sparse matrix" in cli.error("pairwise", "corrupt.npz")
    assert "not a readable" in cli.error("pairwise", save(Path("corrupt.npz").read_bytes()[:200]))
    np.savez("pickled.npz", format=np.array("csr", object))
    assert "allow_pickle" in cli.error("pairwise", "pickled.npz")


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_matrix, np.array])
def test_h5ad(cli, cells, form):
    name = cells(form(COUNTS.astype(np.float32)))
    answer = cli.json("screen", name, "-y", "cell_type")
    assert answer["names"] == GENES
    assert_same(answer, hf.screen(COUNTS, KIND))
    answer = cli.json("screen", name, "-x", "CD3*,depth", "-y", "HLA-DRA")
    assert answer["names"] == ["CD3D", "CD3E", "depth"]
    assert_same(answer, hf.screen(np.c_[COUNTS[:, [0, 4]], DEPTH], COUNTS[:, 2]))
    outcome = pd.DataFrame({"barcode": [f"cell{k}" for k in range(N)], "y": DEPTH})
    outcome[::-1].to_csv("outcome.csv", index=False)
    assert_same(cli.json("screen", name, "outcome.csv"), hf.screen(COUNTS, DEPTH))
    assert "cannot label rows" in cli.error("screen", name, "outcome.csv", "--id", "CD3D")


def test_h5ad_of_an_early_version(cli, cells):
    name = cells(sparse.csr_matrix(COUNTS))
    with pytest.importorskip("h5py").File(name, "a") as file:
        file.attrs.clear()
        del file["obs"]
        labels = [f"cell{k}" for k in range(N)]
        file["obs"] = np.rec.fromarrays([labels, DEPTH], [("index", "S8"), ("depth", "f8")])
    assert_same(cli.json("screen", name, "-y", "depth"), hf.screen(COUNTS, DEPTH))


@pytest.mark.parametrize("size", [512, 2**18])
def test_h5ad_after_a_user_block(cli, cells, size):
    h5py = pytest.importorskip("h5py")
    name = cells(sparse.csr_matrix(COUNTS))
    with h5py.File(name) as plain, h5py.File("b.h5ad", "w", userblock_size=size) as file:
        file.attrs.update(plain.attrs)
        for key in plain:
            plain.copy(key, file)
    assert_same(cli.json("screen", "b.h5ad", "-y", "depth"), hf.screen(COUNTS, DEPTH))


def test_h5ad_needs_its_extra_and_a_matrix(cli, cells, monkeypatch):
    assert "has no X" in cli.error("screen", cells(None), "-y", "cell_type")
    monkeypatch.setitem(sys.modules, "anndata.io", None)
    assert 'pip install ".[anndata]"' in cli.error("screen", "cells.h5ad", "-y", "cell_type")


def test_h5ad_with_a_user_block(cli, cells):
    raw = Path(cells(sparse.csr_matrix(COUNTS))).read_bytes()
    Path("block.h5ad").write_bytes(bytes(512) + raw)
    plain, block = (cli.json("screen", f, "-y", "cell_type") for f in ("cells.h5ad", "block.h5ad"))
    assert block["pvalue"] == plain["pvalue"]
