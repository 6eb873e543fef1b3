"""The formats and tables that hold one row a gene, a protein or a taxon, among annotations."""

import gzip
import zipfile
from pathlib import Path

import biom
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import hsic_fast as hf

N = 24
RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(3, (N, 5))
Y = (COUNTS[:, 1] + RNG.normal(size=N)).round(3)
SAMPLES, GENES = [f"S{k}" for k in range(N)], ["CD3D", "CD79A", "ID2", "NAN", "LYZ"]
IN_ROWS = pd.DataFrame(COUNTS.T, GENES, SAMPLES)


@pytest.fixture(autouse=True)
def outcome(cli):
    pd.DataFrame({"barcode": SAMPLES, "y": Y})[::-1].to_csv("y.csv", index=False)


def assert_read(cli, name, *options):
    """Beside a second file in another order, and alone, where nothing else lists the samples."""
    found = cli.json("screen", name, "y.csv", *options)
    assert found["names"] == GENES
    assert found["pvalue"] == pytest.approx(hf.screen(COUNTS, Y).pvalue, rel=1e-4)
    found = cli.json("pairwise", name, "--transpose", *options)
    assert (found["names"], found["n"][0][1]) == (GENES, N)
    assert found["pvalue"][0][1] == pytest.approx(hf.pairwise(COUNTS).pvalue[0, 1], rel=1e-4)


def write_10x(
    matrix="matrix.mtx", barcodes="barcodes.tsv", features="features.tsv", counts=COUNTS.T
):
    Path("run").mkdir()
    io.mmwrite("m.mtx", sparse.coo_array(counts))
    for name, text in {
        matrix: Path("m.mtx").read_text(),
        barcodes: "\n".join(SAMPLES),
        features: "".join(f"ENSG{k}\t{gene}\tGene Expression\n" for k, gene in enumerate(GENES)),
    }.items():
        raw = text.encode()
        Path("run", name).write_bytes(gzip.compress(raw) if name.endswith(".gz") else raw)
    return f"run/{matrix}"


@pytest.mark.parametrize(
    "layout",
    [
        ("matrix.mtx", "barcodes.tsv", "genes.tsv"),
        ("matrix.mtx.gz", "barcodes.tsv.gz", "features.tsv.gz"),
        ("GSM1_matrix.mtx.gz", "GSM1_barcodes.tsv.gz", "GSM1_features.tsv.gz"),
        ("counts.mtx", "counts.barcodes.txt", "counts.genes.txt", COUNTS),
    ],
    ids=lambda layout: layout[0],
)
def test_10x_folder(cli, layout):
    for name in (write_10x(*layout), "run"):
        assert_read(cli, name)


def test_10x_folder_with_faults(cli):
    write_10x()
    assert "overwrite an input" in cli.error("pairwise", "run", "-o", "run/features.tsv")
    Path("run/barcodes.tsv").write_text("\n".join(SAMPLES[1:]))
    assert "barcodes.tsv has 23 rows" in cli.error("screen", "run/matrix.mtx", "y.csv")
    Path("run/barcodes.tsv").unlink()
    assert "barcodes.tsv" in cli.error("pairwise", "run")


@pytest.mark.parametrize(("group", "genes"), [("matrix", "features/name"), ("hg19", "gene_names")])
def test_10x_h5(cli, group, genes):
    matrix = sparse.csc_array(COUNTS.T)
    with h5py.File("cells.h5", "w") as file:
        for key in ("data", "indices", "indptr", "shape"):
            file[f"{group}/{key}"] = getattr(matrix, key)
        file[f"{group}/barcodes"] = np.array(SAMPLES, "S")
        file[f"{group}/{genes}"] = np.array(GENES, "S")
    assert_read(cli, "cells.h5")
    with h5py.File("cells.h5", "a") as file:
        file[f"{group}/indices"][3] = 99
    assert "corrupt sparse matrix" in cli.error("pairwise", "cells.h5")


def test_biom(cli):
    about = [{"ph": str(y), "site": "ab"[k % 2]} for k, y in enumerate(Y)]
    table = biom.Table(COUNTS.T, GENES, SAMPLES, [{"taxonomy": ["k__A"]}] * 5, about)
    Path("old.biom").write_text(table.to_json("test"))
    with h5py.File("new.biom", "w") as file:
        table.to_hdf5(file, "test")
    with zipfile.ZipFile("table.qza", "w") as archive:
        archive.write("new.biom", "uuid/data/feature-table.biom")
        for name in ("metadata.yaml", "VERSION", "provenance/action/action.yaml"):
            archive.writestr(f"uuid/{name}", "")
    for name in ("old.biom", "new.biom", "table.qza"):
        assert_read(cli, name)
        found = cli.json("screen", name, "-y", "ph", "--skip-columns", "S0")
        assert found["pvalue"] == pytest.approx(hf.screen(COUNTS[1:], Y[1:]).pvalue, rel=1e-4)
    with h5py.File("new.biom", "a") as file:
        file["sample/matrix/indices"][3] = 10**9
    assert "not a readable BIOM" in cli.error("pairwise", "new.biom")


def test_gct(cli, save):
    numbered = IN_ROWS.assign(Description=range(5))[["Description", *SAMPLES]]
    old = f"#1.2\n5\t{N}\n" + numbered.to_csv(sep="\t", index_label="Name")
    assert_read(cli, save(old))
    assert_read(cli, save(old.replace("\t", ",").replace("\n", ",\r\n")))
    assert cli.json("test", save(old), "-x", "S0", "-y", "S1", "--no-transpose")["n"] == 5
    assert "declares 6 rows of data, and holds 5" in cli.error(
        "test", save(old.replace("5", "6", 1))
    )
    header, body = numbered.to_csv(sep="\t").split("\n", 1)
    dose = "\t".join(map(str, ["dose", "na", -666, *Y[1:]]))
    assert_read(cli, save(f"#1.3\n5\t{N}\t1\t1\nid{header}\n{dose}\n{body}"))
    found = cli.json("screen", "data.csv", "-y", "dose", "--nan-policy", "omit")
    assert found["pvalue"] == pytest.approx(hf.screen(COUNTS[1:], Y[1:]).pvalue)


@pytest.mark.parametrize(
    ("top", "annotations"),
    [
        ("#mpa_v30\n", {"NCBI_tax_id": [2, 2157, "2|9", "2|8", "2|9|7"]}),
        ("#mpa_v30\n", {"NCBI_tax_id": [2, 2157, 7, 8, 9]}),
        ("", {"lineage": [2, "2|5", "2|9", "2|8", "2|9|7"]}),
        ("# Program:featureCounts\n", {"Chr": 1, "Start": 50, "End": 90, "Length": 41}),
        ("", {"Taxon": "k__A", "Confidence": 0.9}),
        ("", {"row m/z": 301.5, "RT": 2.5}),
    ],
)
def test_annotations_are_not_samples(cli, save, top, annotations):
    table = IN_ROWS.assign(**annotations)[[*annotations, *SAMPLES]]
    assert_read(cli, save(top + table.to_csv(sep="\t", index_label="feature")))


def test_samples_may_have_the_names_of_annotations(cli):
    names = {"S0": "Start", "S1": "End", "S2": "RT"}
    IN_ROWS.rename(columns=names).to_csv("data.csv")
    assert cli.json("pairwise", "data.csv", "--transpose")["n"][0][1] == N
    IN_ROWS.rename(columns={"S0": "Length"}).to_csv("data.csv")
    pd.DataFrame({"id": ["Length", *SAMPLES[1:]], "y": Y}).to_csv("y.csv", index=False)
    assert cli.json("screen", "data.csv", "y.csv")["n"][0] == N


def test_maxquant(cli):
    about = {"Peptides": 7, "Peptide counts (all)": "5;3", "Score": 323.31, "Intensity": 5e9}
    parts = [
        pd.DataFrame(about | {"iBAQ peptides": 9, "Reverse": [""] * 4 + ["+"]}, GENES),
        (IN_ROWS + 1).add_prefix("Peptides "),
        (IN_ROWS**2).add_prefix("Intensity "),
        IN_ROWS.add_prefix("LFQ intensity "),
    ]
    pd.concat(parts, axis=1).to_csv("proteinGroups.txt", sep="\t", index_label="Protein IDs")
    assert_read(cli, "proteinGroups.txt")
    squares = pytest.approx(hf.screen(COUNTS**2, Y).pvalue)
    command = "screen", "proteinGroups.txt", "y.csv"
    assert cli.json(*command, "--skip-columns", "LFQ*")["pvalue"] == squares
    pd.DataFrame({"id": parts[2].columns, "y": Y}).to_csv("y.csv", index=False)
    assert cli.json(*command)["pvalue"] == squares


@pytest.mark.parametrize("copies", [1, 200])
def test_qiime_metadata(cli, save, copies):
    lanes, y = np.tile(COUNTS[:, 1], copies), np.tile(Y, copies)
    rows = "".join(f"{k}\t{lane}\t{y[k]}\n" for k, lane in enumerate(lanes))
    top = "id\tlane\tph\n#q2:types\tcategorical\tnumeric\n#q2:missing\t\tINSDC:missing\n"
    save(f"{top}#dropped\t1\t5\n{rows}last\t1\tnot collected\n")
    found = cli.json("test", "data.csv", "--nan-policy", "omit")
    assert found["statistic"] == pytest.approx(hf.hsic_test(lanes.astype(str), y).statistic)
    assert found["n"] == len(y)
