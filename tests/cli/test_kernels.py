"""The adaptive kernel, scales and metrics on the command line."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import hsic_fast as hf

BOTH = ("test", "trial.csv", "-x", "dose,g2", "-y", "response")


def test_the_adaptive_kernel_shows_its_parts(cli, trial):
    expected = hf.hsic_test(trial[["dose", "g2"]], trial.response, kernel="adaptive")
    found = cli.json(*BOTH, "--kernel", "adaptive")
    assert found["pvalue"] == pytest.approx(expected.pvalue)
    assert [part["led"] for part in found["parts"]] == [part.led for part in expected.parts]
    (leader,) = [part.name for part in expected.parts if part.led]
    summary = cli(*BOTH, "--kernel", "adaptive", "-o", "out.csv", "--plot", "out.png")
    assert [leader in line for line in summary.splitlines() if "(led)" in line] == [True]
    assert pd.read_csv("out.csv").led_by[0] == leader and "warning" not in cli.err


@pytest.mark.parametrize("command", [("screen", "-y", "site"), ("pairwise",)])
def test_many_adaptive_tests(cli, trial, command):
    arguments = (command[0], "trial.csv", *command[1:], "--kernel", "adaptive")
    table = trial.drop(columns="subject")
    if command[0] == "screen":
        expected = hf.screen(table.drop(columns="site"), table.site, kernel="adaptive")
    else:
        expected = hf.pairwise(table, kernel="adaptive")
    found = cli.json(*arguments)
    np.testing.assert_allclose(found["pvalue"], expected.pvalue, rtol=1e-5)
    np.testing.assert_allclose(found["parts"][1]["pvalue"], expected.parts[1].pvalue, rtol=1e-5)
    assert "led by" in cli(*arguments, "-o", "out.parquet", "--plot", "out.png")
    assert pd.read_parquet("out.parquet").led_by.tolist() == expected.to_frame().led_by.tolist()


def test_the_warning_names_options_that_work(cli, trial):
    cli(*BOTH)
    assert "--scale std" in cli.err and "--kernel adaptive" in cli.err
    expected = hf.hsic_test(trial[["dose", "g2"]], trial.response, kernel=hf.Gaussian(scale="std"))
    for scale in ("std", "std,none"):
        assert cli.json(*BOTH, "--scale", scale)["pvalue"] == pytest.approx(expected.pvalue)
        assert "warning" not in cli.err


def test_numbers_and_labels_in_one_variable(cli, trial):
    found = cli.json("test", "trial.csv", "-x", "dose,site,g2", "-y", "response")
    expected = hf.hsic_test(trial[["dose", "site", "g2"]], trial.response)
    assert found["pvalue"] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("matrix_first", [True, False])
def test_a_distance_matrix_follows_the_pairing_of_rows(cli, trial, matrix_first):
    rows = trial[["dose", "g1"]].abs()
    matrix = pd.DataFrame(squareform(pdist(rows, "braycurtis")), trial.subject, trial.subject)
    matrix.to_csv("distances.csv")
    trial[["subject", "site"]][:0:-1].to_csv("sites.csv", index=False)
    files = ["distances.csv", "sites.csv"][:: 1 if matrix_first else -1]
    found = cli.json("test", *files, "--metric", "precomputed", "--pair-rows", "common")
    expected = hf.hsic_test(rows[1:], trial.site[1:], kernel=hf.Gaussian(metric="braycurtis"))
    assert found["pvalue"] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("side_labels", [True, False])
def test_distances_are_never_taken_for_features_in_silence(cli, trial, side_labels):
    matrix = squareform(pdist(trial[["dose", "g1"]], "cityblock"))
    frame = pd.DataFrame(matrix, trial.subject, trial.subject)
    frame.iloc[:, :: -1 if side_labels else 1].to_csv("distances.csv", index=side_labels)
    trial[["subject", "response"]][::-1].to_csv("y.csv", index=False)
    command = "test", "distances.csv", "y.csv"
    assert "`--metric precomputed,euclidean`" in cli.error(*command)
    kernels = hf.Gaussian(metric="cityblock"), "gaussian"
    for metric, expected in {
        "precomputed,euclidean": hf.hsic_test(
            trial[["dose", "g1"]], trial.response, kernel=kernels
        ),
        "euclidean": hf.hsic_test(matrix, trial.response),
    }.items():
        assert cli.json(*command, "--metric", metric)["pvalue"] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--kernel", "adaptive", "--bandwidth", "2"), "--bandwidth applies only"),
        (("--kernel", "linear", "--metric", "cosine"), "--metric applies only"),
        (("--scale", "z"), "'z' is not one of"),
        (("--metric", "bray"), "metric must be"),
        (("--kernel", "adaptive", "--method", "bootstrap"), "--kernel adaptive does not work"),
    ],
)
def test_refusals(cli, trial, options, message):
    assert message in cli.error(*BOTH, *options)


@pytest.mark.parametrize("levels", [["none", "mild", "bad", "awful"], [1, 2, 10, 20]])
@pytest.mark.parametrize("options", [("--kernel", "adaptive"), ("--scale", "rank")])
def test_parquet_keeps_the_order_of_categories(cli, trial, levels, options):
    codes = np.random.default_rng(1).integers(0, 4, len(trial))
    trial.assign(pain=pd.Categorical.from_codes(codes, levels, True)).to_parquet("trial.parquet")
    kernel = "adaptive" if "adaptive" in options else hf.Gaussian(scale="rank")
    found = cli.json("test", "trial.parquet", "-x", "pain", "-y", "dose", *options)
    assert found["pvalue"] == pytest.approx(hf.hsic_test(codes, trial.dose, kernel=kernel).pvalue)


def test_labels_cannot_be_part_of_a_curve(cli, trial):
    assert "'site' holds labels" in cli.error("test", "trial.csv", "-y", "dose", "--curves")
