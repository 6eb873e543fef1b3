"""Result files."""

import errno
import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import hsic_fast as hf

SCREEN = ("screen", "trial.csv", "-y", "response")
READERS = {"csv": pd.read_csv, "tsv": pd.read_table, "parquet": pd.read_parquet}


@pytest.mark.parametrize("suffix", READERS)
def test_one_test(cli, trial, suffix):
    cli("test", "trial.csv", "-x", "dose,g1", "-y", "site", "-o", f"out.{suffix}")
    (row,) = READERS[suffix](f"out.{suffix}").itertuples()
    assert (row.x, row.y, row.n, row.kernel_y) == ("dose,g1", "site", 30, "discrete")
    assert row.pvalue == pytest.approx(hf.hsic_test(trial[["dose", "g1"]], trial.site).pvalue)


@pytest.mark.parametrize(
    ("selection", "count"),
    [(["-x", "dose:g3,response"], 10), (["-x", "g*", "-y", "dose,site"], 6)],
)
def test_adjusted_values_stay_with_their_pairs(cli, trial, selection, count):
    printed = cli.json("pairwise", "trial.csv", *selection, "-o", "out.csv")
    frame = pd.read_csv("out.csv")
    assert len(frame) == count
    pvalues = [hf.hsic_test(trial[row.x], trial[row.y]).pvalue for row in frame.itertuples()]
    expected = zip(pvalues, stats.false_discovery_control(pvalues), strict=True)
    for row, both in zip(frame.itertuples(), expected, strict=True):
        i, j = printed["names"].index(row.x), printed["other_names"].index(row.y)
        assert (row.pvalue, row.adjusted) == pytest.approx(both, abs=0, rel=1e-6)
        in_json = printed["pvalue"][i][j], printed["adjusted"][i][j]
        assert in_json == pytest.approx(both, abs=0, rel=1e-6)


def test_formulas_stay_text(cli, trial):
    names = {"dose": "=SUM(A1)", "g1": "@cmd", "g2": "-2+3", "g3": "größe"}
    trial.rename(columns=names).to_csv("trial.csv", index=False)
    cli(*SCREEN, "-o", "out.csv")
    assert list(pd.read_csv("out.csv").name) == ["'=SUM(A1)", "'@cmd", "'-2+3", "größe", "site"]
    cli(*SCREEN, "-o", "out.parquet")
    assert list(pd.read_parquet("out.parquet").name) == [*names.values(), "site"]


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_nothing_that_a_terminal_would_obey_is_written(cli, trial, name):
    names = {"dose": "\x1b[1mdose", "g1": "a\x01b", "g2": "a\x9bb", "g3": "a\u202eb\tc"}
    trial.rename(columns=names).to_parquet("trial.csv")
    cli(*SCREEN, "-o", name)
    written = list(READERS[name[-3:]](name).name)
    assert written == [r"\x1b[1mdose", r"a\x01b", r"a\x9bb", r"a\u202eb\tc", "site"]


def test_failed_write_leaves_the_old_file(cli, trial, monkeypatch):
    def fill_disk(self, path, **options):
        Path(path).write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_disk)
    assert "No space left" in cli.error(*SCREEN, "-o", "out.csv")
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["out.csv", "trial.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "trial.csv"), "would overwrite an input"),
        (("-o", "absent/out.csv"), "there is no folder"),
        (("-o", "out.docx"), "must end in"),
        (("--plot", "out.csv"), "must end in"),
    ],
)
def test_bad_destination(cli, trial, options, message):
    assert message in cli.error(*SCREEN, *options)


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (SCREEN, "plot.png", b"\x89PNG"),
        (("pairwise", "trial.csv"), "plot.svg", b"<?xml"),
        (("joint", "trial.csv", "-x", "g*", "--n-resamples", "99"), "plot.pdf", b"%PDF"),
    ],
)
def test_plot(cli, trial, arguments, name, start):
    cli(*arguments, "--plot", name)
    assert Path(name).read_bytes().startswith(start)


def test_plot_without_the_extra(cli, trial, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in cli.error(*SCREEN, "--plot", "plot.png")
