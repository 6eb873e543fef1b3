"""The flags for clusters, series and places, and the columns that the command notices."""

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf


@pytest.fixture
def visits(cli):
    """Its rows are in no order, so only a column can show how they go together."""
    rng, n = np.random.default_rng(1), 240
    own, walks = rng.normal(size=(20, 2)), rng.normal(size=(n, 2)).cumsum(axis=0)
    frame = pd.DataFrame({"patient_id": np.arange(n) // 12 + 100})
    frame["seen"] = pd.date_range("2020", periods=n)
    frame[["x", "y"]] = 3 * own[frame.patient_id - 100] + rng.normal(size=(n, 2))
    frame[["u", "v"]], frame[["east", "north"]] = walks, rng.random((n, 2))
    frame = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    frame.to_csv("visits.csv", index=False)
    return frame


def test_each_flag_gives_the_librarys_result(cli, visits):
    for flags, keywords in {
        "--clusters patient_id": {"clusters": visits.patient_id},
        "--time seen --lags 2": {"time": visits.seen, "lags": 2},
        "--lags=-1:2 --time": {"time": True, "lags": range(-1, 3)},
        "--time seen --lags 0,7 --given u": {
            "time": visits.seen,
            "lags": [0, 7],
            "given": visits.u,
        },
        "--coordinates east,north": {"coordinates": visits[["east", "north"]]},
    }.items():
        expected = pytest.approx(hf.hsic_test(visits.x, visits.y, **keywords).pvalue)
        for command in ("test", "screen", "pairwise"):
            found = cli.json(command, "visits.csv", "-x", "x", "-y", "y", *flags.split())
            assert np.ravel(found["pvalue"])[0] == expected
            assert keywords.keys() - found.keys() <= {"lags"} and cli.err == ""


def test_their_columns_are_reported_and_not_tested(cli, visits):
    flags = "--clusters", "patient_id", "--coordinates", "east,north", "--exclude", "seen"
    assert cli.json("screen", "visits.csv", "-y", "y", *flags)["names"] == ["x", "u", "v"]
    summary = cli("test", "visits.csv", "-x", "x", "-y", "y", *flags)
    assert "clusters     patient_id (20 categories)" in summary and "between: p" in summary
    assert "both tested and in --time" in cli.error("test", "visits.csv", "-x", "u", "--time", "u")
    assert "lags needs --time" in cli.error("test", "visits.csv", "-x", "u", "-y", "v", "--lags", 1)


@pytest.mark.parametrize("command", ["test", "screen", "pairwise"])
def test_a_subject_or_a_date_is_noticed_and_its_remedy_works(cli, visits, command):
    visits.drop(columns="patient_id").to_csv("series.csv", index=False)
    for call, remedy in {
        "visits.csv -x x -y y": "--clusters patient_id",
        "series.csv -x u -y v": "--time seen",
    }.items():
        cli(command, *call.split())
        assert cli.err.count("warning") == 1 and f"`{remedy}`" in cli.err
        assert np.ravel(cli.json(command, *call.split(), *remedy.split())["pvalue"])[0] > 0.01


@pytest.mark.parametrize("flag", ["--clusters", "--time", "--coordinates"])
def test_an_empty_column_is_refused_as_such(cli, visits, flag):
    visits.assign(u=np.nan).to_csv("visits.csv", index=False)
    assert "'u' holds no values" in cli.error("test", "visits.csv", "-x", "x", "-y", "y", flag, "u")


def test_such_columns_alone_draw_no_warning(cli, visits):
    visits.assign(y=visits.east + visits.north).to_csv("visits.csv", index=False)
    assert cli.json("test", "visits.csv", "-x", "east", "-y", "y")["pvalue"] < 1e-6
    assert cli.err == ""


def test_with_no_such_column_the_order_of_the_rows_is_judged(cli, visits):
    visits.sort_values("seen")[["u", "v"]].to_csv("bare.csv", index=False)
    cli("test", "bare.csv")
    assert "--time if they are a series" in cli.err


@pytest.mark.parametrize(
    ("name", "remedy"), [("repeated", "--clusters subject"), ("walks", "--time date")]
)
def test_files_that_once_misled(cli, shared, name, remedy):
    call = "test", shared / "cases" / f"{name}.csv", "-x", "x", "-y", "y"
    assert cli.json(*call)["pvalue"] < 1e-6 and remedy in cli.err
    assert cli.json(*call, *remedy.split())["pvalue"] > 0.05
