"""`--given` holds columns fixed, and keeps them out of the tests."""

import pandas as pd
import pytest

import hsic_fast as hf


def test_each_command_gives_the_librarys_result(cli, trial):
    z, rest = trial[["g1", "site"]], trial[["dose", "g2", "g3"]]
    given = ["trial.csv", "--given", "g1,site"]
    single = cli.json("test", *given, "-x", "dose", "-y", "response", "-o", "out.csv")
    assert single["pvalue"] == hf.hsic_test(trial.dose, trial.response, given=z).pvalue
    assert single["given"] == [{"file": "trial.csv", "columns": ["g1", "site"]}]
    assert pd.read_csv("out.csv").given[0] == "g1,site"
    screened = cli.json("screen", *given, "-y", "response")
    assert screened["names"] == list(rest)
    assert screened["pvalue"] == hf.screen(rest, trial.response, given=z).pvalue.tolist()
    paired = cli.json("pairwise", *given, "--exclude", "response")
    assert paired["pvalue"] == hf.pairwise(rest, given=z).pvalue.tolist()
    assert "given        g1, site\n" in cli("pairwise", *given)
    assert "given" not in cli.json("pairwise", "trial.csv")


def test_covariates_come_from_either_file_and_follow_the_pairing(cli, trial):
    trial[["subject", "dose", "g1", "g2", "site"]].to_csv("a.csv", index=False)
    trial[["subject", "site", "response"]][::-1].to_csv("b.csv", index=False)
    got = cli.json("screen", "a.csv", "b.csv", "--given", "g1", "--given", "site")
    expected = hf.screen(trial[["dose", "g2"]], trial.response, given=trial[["g1", "site"]])
    assert got["pvalue"] == pytest.approx(expected.pvalue)
    assert [each["file"] for each in got["given"]] == ["a.csv", "b.csv"]


def test_permuting_within_numbered_batches(cli, trial):
    words = "test trial.csv -x g1 -y g2 --given g3 --categorical g3 --method permutation --rng 0"
    options = {"given": trial.g3.astype(str), "method": "permutation", "rng": 0}
    assert cli.json(*words.split())["pvalue"] == hf.hsic_test(trial.g1, trial.g2, **options).pvalue


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("test -x dose,g1 -y response --given g1", "'g1' cannot be both tested and in --given"),
        ("test -x dose -y response --given age", "no column 'age'"),
        ("test -x dose -y response --given subject", "a different label in every row"),
        ("screen -y response --given g1 --kernel linear", "--given does not work with Linear"),
        ("joint --given g1", "unrecognized arguments: --given"),
    ],
)
def test_refusals(cli, trial, words, message):
    command, *options = words.split()
    assert message in cli.error(command, "trial.csv", *options)
