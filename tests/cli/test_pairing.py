"""Two files are paired rightly, or refused; and shared columns that disagree are never silent."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf

TEST = ("test", "a.csv", "b.csv", "-x", "x", "-y", "y")
N = 12


def study(rng):
    x = rng.normal(size=N).round(3)
    return pd.DataFrame({"x": x, "y": (x + 0.3 * rng.normal(size=N)).round(3)})


def statistic(frame):
    return pytest.approx(hf.hsic_test(frame.x, frame.y).statistic)


def write(a, b, index=False):
    a.to_csv("a.csv", index=index)
    b.to_csv("b.csv", index=index)


KEYS = {
    "numbers": {"SEQN": 73557 + 3 * np.arange(N)},
    "consecutive numbers": {"SEQN": 1001 + np.arange(N)},
    "small numbers": {"mouse": np.arange(1, N + 1)},
    "words": {"animal": [f"m{k}" for k in range(N)]},
    "dates": {"day": [f"2020-01-{k + 10}" for k in range(N)]},
    "id and visit": {"id": np.repeat(range(1, 7), 2), "visit": ["pre", "post"] * 6},
    "three columns": {
        "site": np.repeat(["north", "south"], 6),
        "year": np.tile(np.repeat([2019, 2020, 2021], 2), 2),
        "plot": [1, 2] * 6,
    },
}


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("counter", [None, "", "row"])
def test_any_key_in_any_place(cli, key, counter):
    rng = np.random.default_rng([len(key), len(counter or ""), counter is None])
    frame = study(rng).assign(**KEYS[key])
    for name, other in (("a.csv", "y"), ("b.csv", "x")):
        own = frame.drop(columns=other).sample(frac=1, random_state=rng).reset_index(drop=True)
        own = own.sample(frac=1, axis=1, random_state=rng)
        own.to_csv(name, index=counter is not None, index_label=counter)
    assert cli.json(*TEST, "--id", ",".join(KEYS[key]))["statistic"] == statistic(frame)
    found = []
    if key not in ("numbers", "consecutive numbers", "words") and cli.is_refused(*TEST):
        found = shlex.split(re.search("`(--id .*?)`", cli.err)[1])
    assert cli.json(*TEST, *found)["statistic"] == statistic(frame)


@pytest.mark.parametrize("key", ["numbers", "words"])
def test_a_key_is_found_behind_a_parquet_index(cli, key):
    frame = study(np.random.default_rng(0)).assign(**KEYS[key])
    index = list(range(N))
    frame.drop(columns="y").set_axis(index).to_parquet("a.csv")
    frame.drop(columns="x")[::-1].set_axis(index).to_parquet("b.csv")
    assert cli.json(*TEST)["statistic"] == statistic(frame)


def test_labels_under_other_names_are_found_by_their_values(cli):
    frame = study(np.random.default_rng(0))
    codes, names = [f"c{k}" for k in range(N)], [f"n{k}" for k in range(N)]
    write(frame[["x"]].assign(name=names, code=codes), frame[["y"]].assign(tube=codes)[::-1])
    assert cli.json(*TEST)["statistic"] == statistic(frame)


def test_keys_under_other_names_that_only_mostly_match_are_not_ignored(cli):
    frame, numbers = study(np.random.default_rng(0)), KEYS["numbers"]["SEQN"]
    others = np.append(99999, numbers[1:])
    write(frame[["x"]].assign(id=numbers), frame[["y"]].assign(SEQN=others)[::-1])
    assert "`--id id,SEQN --pair-rows common`" in cli.error(*TEST)
    found = cli.json(*TEST, "--id", "id,SEQN", "--pair-rows", "common")
    assert found["statistic"] == statistic(frame[1:])


def test_repeated_labels_under_other_names_are_not_ignored(cli):
    frame, labels = study(np.random.default_rng(0)), np.repeat(list("abcdef"), 2)
    a, b = frame[["x"]].assign(subject=labels), frame[["y"]].assign(patient=labels)
    write(a, b)
    assert cli.json(*TEST)["statistic"] == statistic(frame)
    write(a, b[::-1])
    assert "labels more than one row" in cli.error(*TEST)


def test_labels_in_only_one_file_draw_a_note(cli):
    frame = study(np.random.default_rng(0))
    write(frame[["x"]].assign(**KEYS["words"]), frame[["y"]])
    assert "b.csv: it has no labels" in cli.json(*TEST)["notes"][0]


def test_a_row_without_a_partner_cannot_spoil_a_column(cli):
    frame = study(np.random.default_rng(0)).assign(**KEYS["words"])
    write(frame.drop(columns="y").assign(x=["lost", *frame.x[1:]]), frame.drop(columns="x")[1:])
    assert cli.json(*TEST, "--pair-rows", "common")["statistic"] == statistic(frame[1:])


def test_a_key_of_two_columns_with_rows_that_lack_a_partner(cli):
    frame = study(np.random.default_rng(0)).assign(**KEYS["id and visit"])
    write(frame.drop(columns="y")[1:], frame.drop(columns="x")[-2::-1])
    assert "no other file has a row" in cli.error(*TEST, "--id", "id,visit")
    found = cli.json(*TEST, "--id", "id", "--id", "visit", "--pair-rows", "common")
    assert found["statistic"] == statistic(frame[1:-1])


@pytest.mark.parametrize("options", [(), ("--id", "animal"), ("--pair-rows", "position")])
def test_shared_columns_that_disagree_are_reported(cli, options):
    frame = study(np.random.default_rng(0)).assign(**KEYS["words"], sex=["f", "m"] * 6, age=30)
    write(frame.drop(columns="y"), frame.drop(columns="x"))
    assert cli.json(*TEST, *options)["notes"] == []
    write(frame.drop(columns="y"), frame.drop(columns="x").assign(sex=["m", "f"] * 6))
    found = cli.json(*TEST, *options)
    assert found["statistic"] == statistic(frame)
    assert "disagrees with a.csv on 'sex' in" in found["notes"][0]


def test_two_keys_that_contradict_each_other_are_refused(cli):
    frame = study(np.random.default_rng(0)).assign(**KEYS["words"], **KEYS["numbers"])
    write(frame.drop(columns="y"), frame.drop(columns="x").assign(SEQN=frame.SEQN.values[::-1]))
    message = cli.error(*TEST)
    assert "`--id SEQN`" in message and "`--id animal`" in message


@pytest.mark.parametrize("beside", [False, True])
def test_ranks_under_test_are_no_key(cli, beside):
    a, b = np.random.default_rng(0).permuted([range(1, N + 1)] * 2, axis=1)
    extra = [{"u": 0.5}, {"v": 1.5}] if beside else [{}, {}]
    write(pd.DataFrame({"rank": a, **extra[0]}), pd.DataFrame({"rank": b, **extra[1]}))
    found = cli.json("test", "a.csv", "b.csv", *["-x", "rank", "-y", "rank"] * beside)
    assert found["statistic"] == pytest.approx(hf.hsic_test(a, b).statistic)


def test_answers_to_the_same_questions_are_paired_by_position(cli):
    before, after = np.random.default_rng(0).integers(0, 2, (2, 20, 60))
    write(pd.DataFrame(before).add_prefix("q"), pd.DataFrame(after).add_prefix("q"))
    found = cli.json("test", "a.csv", "b.csv")
    assert found["statistic"] == pytest.approx(hf.hsic_test(before, after).statistic)
    assert "disagrees" in found["notes"][0]


def test_three_files(cli):
    rng = np.random.default_rng(0)
    frame = study(rng).assign(z=rng.normal(size=N), **KEYS["numbers"])
    for name, rows in zip("xyz", (frame[1:], frame[::-1], frame[-2::-1]), strict=True):
        rows[[name, "SEQN"]].reset_index(drop=True).to_csv(name)
    found = cli.json("joint", *"xyz", "--method", "gamma", "--pair-rows", "common")
    expected = hf.joint_test([frame[name][1:-1] for name in "xyz"], method="gamma")
    assert found["statistic"] == pytest.approx(expected.statistic)
