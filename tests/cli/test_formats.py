"""Packed files, those of statistical programs, and the formats that are refused by name."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import sqlite3
import sys
import tarfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import io as scipy_io

import hsic_fast as hf

PAIR = ("-x", "dose", "-y", "response")


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


PACKINGS = {
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda raw: zipped({"trial.csv": raw}),
    "zip with clutter": lambda raw: zipped(
        {"a/": "", "a/t.csv": raw, "__MACOSX/a/._t.csv": "x", "a/.DS_Store": "x", "README.txt": "x"}
    ),
    "gzip in zip": lambda raw: zipped({"trial.csv.gz": gzip.compress(raw)}),
    "zip in gzip": lambda raw: gzip.compress(zipped({"trial.csv": raw})),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_packed_tables(cli, trial, save, packing):
    trial.to_excel("trial.xlsx", index=False)
    expected = pytest.approx(hf.hsic_test(trial.dose, trial.response).pvalue)
    for name in ("trial.csv", "trial.xlsx"):
        packed = PACKINGS[packing](Path(name).read_bytes())
        assert cli.json("test", save(packed), *PAIR)["pvalue"] == expected
        assert "read" in cli.error("test", save(packed[: len(packed) // 2]), *PAIR)


def test_archives_that_are_not_one_table(cli, save):
    assert "holds 'a.csv', 'b.csv'" in cli.error("test", save(zipped({"a.csv": "", "b.csv": ""})))
    assert "holds no table" in cli.error("test", save(zipped({})))
    nested = b"x,y\n"
    for _ in range(4):
        nested = gzip.compress(nested)
    assert "more than 3 times" in cli.error("test", save(nested))


def tar(name):
    with tarfile.open(name, "w:gz") as archive:
        archive.add("trial.csv")


def database(name):
    connection = sqlite3.connect(name)
    connection.execute("create table t (x)")
    connection.close()


def hdf5(*groups):
    def write(name):
        with h5py.File(name, "w") as file:
            for group in groups:
                file.create_group(group)

    return write


FRAME = pd.DataFrame({"x": [1.5, 2, 7, 4], "y": [3, 1, 4, 1]})
REFUSED = {
    "tar archive": tar,
    "SQLite": database,
    "Feather": FRAME.to_feather,
    "MATLAB": lambda name: scipy_io.savemat(name, {"x": np.ones(4)}, appendmat=False),
    "NetCDF": lambda name: scipy_io.netcdf_file(name, "w").close(),
    "pickle": pickle.dumps(FRAME),
    "JSON, which is read only as BIOM": FRAME.to_json,
    "JSON": FRAME.to_json(orient="records").encode(),
    "HTML": FRAME.to_html,
    "R data": gzip.compress(b"X\n\0\0\0\3\0\4\3\1"),
    "BAM": gzip.compress(b"BAM\1\0\0\0\0"),
    "BCF": gzip.compress(b"BCF\2\2\0\0"),
    ".pgen": b"l\x1b\x10\4\0\0\0",
    "Zstandard": b"\x28\xb5\x2f\xfd\0",
    "PDF": b"%PDF-1.7\n",
    "OpenDocument": zipped({"mimetype": "", "content.xml": ""}),
    "Word": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    ".xlsb": zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "MuData": hdf5("mod", "obs", "var"),
    "loom": hdf5("row_attrs", "col_attrs"),
    "HDF5 file other than": hdf5("results"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_other_formats_are_refused_by_name(cli, trial, save, name):
    content = REFUSED[name]
    content("data.csv") if callable(content) else save(content)
    assert name in cli.error("test", "data.csv")


@pytest.mark.parametrize("first", ["PAR1", "ORC", "BAM", "CDF", "BZh", "RDX2", "FEA1", "#1.2"])
def test_a_name_like_the_mark_of_a_format_is_only_a_name(cli, save, first):
    assert cli.json("test", save(FRAME.to_csv(index=False).replace("x", first)))["n"] == 4


@pytest.mark.parametrize("kind", ["dta", "sav", "por", "xport"])
def test_statistical_programs(cli, trial, kind):
    days = np.random.default_rng(0).permutation(3000)[: len(trial)]
    frame = trial[["dose", "response"]].assign(
        id=12345678901.0 + np.arange(len(trial)),
        seen=[datetime.date(1970, 1, 1) + datetime.timedelta(int(day)) for day in days],
    )
    frame.loc[3, "dose"] = np.nan
    getattr(pyreadstat, f"write_{kind}")(frame, "study")
    found = cli.json("screen", "study", "-y", "response", "--nan-policy", "omit")
    expected = hf.screen(np.c_[frame.dose, days], trial.response, nan_policy="omit")
    assert found["pvalue"] == pytest.approx(expected.pvalue) and found["n"] == [29, 30]
    trial[["g1"]].assign(id=frame.id.astype("int64"))[::-1].to_csv("more.csv", index=False)
    found = cli.json("test", "study", "more.csv", "-x", "response")
    assert found["pvalue"] == pytest.approx(hf.hsic_test(trial.response, trial.g1).pvalue)
    Path("study").write_bytes(Path("study").read_bytes()[:300])
    assert "not a readable" in cli.error("pairwise", "study")


@pytest.mark.parametrize(
    ("kind", "code", "declared"),
    [
        ("dta", "a", {"missing_user_values": {"arm": ["a"]}}),
        ("sav", 99, {"missing_ranges": {"arm": [99]}}),
    ],
)
def test_value_labels_and_missing_codes(cli, trial, kind, code, declared):
    arms = [1, 2, 7] * 10
    frame = trial[["dose", "g3"]].assign(arm=[code, *arms[1:]])
    labels = {"arm": {1: "low", 2: "high", 7: "none"}, "g3": {8: "Refused"}}
    getattr(pyreadstat, f"write_{kind}")(frame, "study", variable_value_labels=labels, **declared)
    found = cli.json("screen", "study", "-y", "dose", "--nan-policy", "omit")
    as_labels = hf.hsic_test(np.array(arms[1:], str), trial.dose[1:])
    assert found["pvalue"] == pytest.approx(
        [hf.hsic_test(trial.g3, trial.dose).pvalue, as_labels.pvalue]
    )
    assert "8 is labelled 'Refused'" in cli.err


def test_a_missing_reader_names_its_extra(cli, save, monkeypatch):
    for module, extra, content in (
        ("pyreadstat", "readstat", "<stata_dta>"),
        ("allel", "vcf", "##fileformat=VCFv4.2\n"),
        ("bed_reader", "plink", "l\x1b\x01"),
        ("biom", "biom", '{"matrix_element_type": "int"}'),
        ("h5py", "anndata", b"\x89HDF\r\n\x1a\n"),
    ):
        monkeypatch.setitem(sys.modules, module, None)
        assert f'pip install ".[{extra}]"' in cli.error("test", save(content))
