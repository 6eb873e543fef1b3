"""Choosing columns, and pairing the rows of two files."""

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf


def columns_used(cli, *arguments):
    return [variable["columns"] for variable in cli.json(*arguments)["variables"]]


@pytest.mark.parametrize(
    "spec", ["g1,g2,g3", "g1:g3", "g1-g3", "g1..g3", "3-5", "3:5", "g*", "G[1-3]", " G1 , g2:5"]
)
def test_ways_to_name_columns(cli, trial, spec):
    assert columns_used(cli, "test", "trial.csv", "-x", spec, "-y", "RESPONSE") == [
        ["g1", "g2", "g3"],
        ["response"],
    ]


def test_names_that_look_like_lists_or_ranges(cli, trial):
    names = {"dose": "Dose, mg [a]", "g1": "g2-g3", "response": " Body  weight "}
    trial.rename(columns=names).to_csv("a.csv", index=False)
    arguments = "-x", "dose, mg [a]", "-x", "g2-g3", "-y", "body.weight"
    assert columns_used(cli, "test", "a.csv", *arguments) == [
        ["Dose, mg [a]", "g2-g3"],
        ["Body weight"],
    ]


@pytest.mark.parametrize("selection", [[], ["-x", "*"]])
def test_outcome_and_identifiers_are_not_screened(cli, trial, selection):
    trial.insert(0, "visit", range(1, len(trial) + 1))
    trial.assign(lab_id=trial.g3 + 100, remarks=None).to_csv("a.csv", index=False)
    result = cli.json("screen", "a.csv", "-y", "response", "--exclude", "g2", *selection)
    assert result["names"] == ["dose", "g1", "g3", "site"]
    assert all(name in cli.err for name in ("visit", "subject", "lab_id", "remarks"))


def test_a_counting_column_is_tested_when_named(cli, trial):
    trial.insert(0, "year", range(1990, 1990 + len(trial)))
    trial.to_csv("a.csv", index=False)
    result = cli.json("test", "a.csv", "-x", "year", "-y", "dose")
    assert result["pvalue"] == pytest.approx(hf.hsic_test(trial.year, trial.dose).pvalue)


def test_a_stray_word_in_an_unused_column_does_no_harm(cli, trial):
    trial.astype({"g1": object}).replace({"g1": {trial.g1[4]: "lost"}}).to_csv("a.csv", index=False)
    assert cli.json("test", "a.csv", "-x", "dose", "-y", "response")["n"] == 30
    assert "row 6, column 'g1': 'lost'" in cli.error("screen", "a.csv", "-y", "response")


def test_repeated_names(cli, trial):
    trial.rename(columns={"g2": "g1"}).to_csv("a.csv", index=False)
    assert "columns 3 and 4" in cli.error("test", "a.csv", "-x", "g1", "-y", "dose")
    names = cli.json("screen", "a.csv", "-x", "g*", "-y", "dose")["names"]
    assert names == ["g1 (column 3)", "g1 (column 4)", "g3"]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ("dosee", "no column 'dosee'; the nearest names are 'dose'"),
        ("g1:g9", "no column 'g9'"),
        ("z*", "its columns are 'subject', 'dose'"),
        ("0", "no column '0'"),
        ("g3:g1", "runs backwards"),
        ("response", "in two variables"),
        ("subject", "a different label in every row"),
    ],
)
def test_bad_choice_of_columns(cli, trial, x, message):
    assert message in cli.error("test", "trial.csv", "-x", x, "-y", "response")


def split(trial, x_key, y_key, x_labels, y_labels=None, rows=slice(None)):
    """x.csv, and y.csv with its rows in another order."""
    y_labels = x_labels if y_labels is None else y_labels
    pd.DataFrame({x_key: x_labels, "dose": trial.dose}).to_csv("x.csv", index=False)
    y = pd.DataFrame({y_key: y_labels, "response": trial.response})[rows]
    y.sample(frac=1, random_state=0).to_csv("y.csv", index=False)


WORDS = [f"S{k}" for k in range(30)]
NUMBERS = np.random.default_rng(0).permutation(900)[:30] + 1


@pytest.mark.parametrize(
    "layout",
    [
        ("subject", "subject", WORDS),
        ("", "animal", WORDS, [f" {word.lower()}" for word in WORDS]),
        ("id", "ID", NUMBERS, [f"{number:05}" for number in NUMBERS]),
        ("mouse", "mouse", NUMBERS),
        ("year", "year", range(1990, 2020)),
        ("", "", range(1, 31)),
    ],
)
def test_rows_are_paired_by_label(cli, trial, layout):
    split(trial, *layout)
    result = cli.json("test", "x.csv", "y.csv")
    assert result["statistic"] == pytest.approx(hf.hsic_test(trial.dose, trial.response).statistic)


def test_row_counts_give_way_to_real_labels(cli, trial):
    trial[["subject", "dose"]].to_csv("x.csv")
    trial[["subject", "response"]][::-1].reset_index(drop=True).to_csv("y.csv")
    result = cli.json("test", "x.csv", "y.csv")
    assert result["statistic"] == pytest.approx(hf.hsic_test(trial.dose, trial.response).statistic)


def test_rows_without_a_partner(cli, trial):
    split(trial, "subject", "subject", WORDS, rows=slice(2, None))
    assert "'S0', 'S1'" in cli.error("test", "x.csv", "y.csv")
    result = cli.json("test", "x.csv", "y.csv", "--pair-rows", "common")
    expected = hf.hsic_test(trial.dose[2:], trial.response[2:])
    assert (result["n"], result["pvalue"]) == (28, pytest.approx(expected.pvalue))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (("subject", "subject", [*WORDS[:-1], "S3"]), "'S3' labels more than one row"),
        (("subject", "subject", WORDS[:10] * 3), "labels more than one row"),
        (("subject", "subject", WORDS, [f"T{k}" for k in range(30)]), "no other file has a row"),
        (("", "id", range(1, 31)), "may or may not number the same samples"),
    ],
)
def test_doubtful_pairing_is_refused(cli, trial, layout, message):
    split(trial, *layout)
    arguments = "test", "x.csv", "y.csv", "-x", "dose", "-y", "response"
    assert message in cli.error(*arguments)
    assert "rows paired by position" in cli(*arguments, "--pair-rows", "position")


def test_labels_can_be_named(cli, trial):
    split(trial, "cage", "box", NUMBERS)
    result = cli.json("test", "x.csv", "y.csv", "--id", "cage,box")
    assert result["statistic"] == pytest.approx(hf.hsic_test(trial.dose, trial.response).statistic)


def test_unlabelled_files_must_line_up(cli, save):
    x = save("x\n1.5\n\n2\n7\n4\n3\n", "x.csv")
    assert "has 5 rows" in cli.error("test", x, save("y\n1.5\n2\n7\n4\n", "y.csv"))
    assert "blank rows elsewhere" in cli.error("test", x, save("y\n1.5\n2\n7\n\n4\n3\n", "y.csv"))


@pytest.mark.parametrize("spec", ["visit,visit:g1", "visit:g1,visit"])
def test_a_named_column_stays_named_when_a_range_holds_it_too(cli, trial, spec):
    del trial["subject"]
    trial.insert(0, "visit", range(1, len(trial) + 1))
    trial.to_csv("a.csv", index=False)
    used = columns_used(cli, "test", "a.csv", "-x", spec, "-y", "response")
    assert used[0] == ["visit", "dose", "g1"]
