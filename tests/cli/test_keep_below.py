"""--keep-below in the summary, the JSON and the output files."""

import numpy as np
import pandas as pd
import pytest

COMMANDS = [("screen", "trial.csv", "-y", "response"), ("pairwise", "trial.csv")]


@pytest.mark.parametrize("command", COMMANDS)
def test_only_hits_are_reported(cli, trial, command):
    cli(*command, "-o", "all.csv", "--adjust", "holm")
    summary = cli(*command, "-o", "hits.csv", "--adjust", "holm", "--keep-below", 0.02)
    everything, hits = pd.read_csv("all.csv"), pd.read_csv("hits.csv")
    expected = everything[everything["pvalue"] < 0.02].reset_index(drop=True)
    pd.testing.assert_frame_equal(hits, expected[hits.columns])
    assert f"{len(everything)}; " in summary and f"{len(hits)} with p < 0.02" in summary
    assert summary.splitlines()[-len(hits)].split()[0] == "dose"

    full, kept = cli.json(*command), cli.json(*command, "--keep-below", 0.02)
    assert (kept["n_tests"], kept["keep_below"]) == (len(everything), 0.02)
    places = tuple(np.atleast_2d(np.transpose(kept["index"])))
    assert kept["pvalue"] == np.array(full["pvalue"])[places].tolist() != []


@pytest.mark.parametrize("command", COMMANDS)
def test_no_hits(cli, trial, command):
    assert "0 with p < 1e-30" in cli(*command, "--keep-below", 1e-30, "-o", "hits.csv")
    assert cli.err.count("raise --keep-below") == 1
    assert pd.read_csv("hits.csv").empty
    assert cli.json(*command, "--keep-below", 1e-30)["index"] == []


def test_a_bad_threshold_names_the_option(cli, trial):
    assert "--keep-below must be above 0" in cli.error("pairwise", "trial.csv", "--keep-below", 2)
