"""`select`, `effect`, the directions and plots of hits, and advice."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf
from hsic_fast.compat import sklearn as backend

DATA = ("study.csv", "-y", "y")


def new_selector(*arguments, **settings):
    pytest.importorskip("sklearn")
    return backend.HSICSelector(*arguments, **settings)


@pytest.fixture
def study(cli):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 4)), columns=["a", "b", "noise", "other"])
    frame["copy"] = frame.a + 0.05 * rng.normal(size=200)
    frame["site"] = rng.choice(["north", "south"], 200)
    frame["y"] = frame.b**2 - frame.a + 2 * (frame.site == "south") + rng.normal(size=200) / 2
    frame.to_csv("study.csv", index=False)
    return frame


@pytest.mark.parametrize(("options", "count"), [("", "auto"), ("-k auto", "auto"), ("-k 5", 5)])
def test_select_is_the_selector(cli, study, options, count):
    expected = new_selector(count).fit(study.drop(columns="y"), study.y).path_
    printed = cli.json("select", *DATA, *options.split(), "-o", "path.csv")
    assert printed["selected"] == expected["name"].tolist() and len(printed["selected"]) >= 3
    assert printed["log_pvalue"] == pytest.approx(expected["log_pvalue"])
    assert pd.read_csv("path.csv").name.tolist() == printed["name"]


def test_select_shows_its_steps(cli, study):
    out = cli("select", *DATA, "--given", "a", "-k", 2, "--progress", "--plot", "path.svg")
    assert sorted(re.findall(r"^ +[12]  (\w+)", out, re.M)) == ["b", "site"]
    assert "chosen: 2 of 2" in cli.err and "site" in Path("path.svg").read_text()
    assert cli.json("select", "study.csv", "-y", "site")["selected"][0] == "y"
    assert "0 columns" in cli(
        "select", "study.csv", "-y", "noise", "-o", "a.csv", "--plot", "a.svg"
    )
    cli("select", *DATA, "-k", 9)
    assert "--n-features-to-select 9 is more than the 6" in cli.err


def test_select_takes_dependent_rows(cli, study):
    study.assign(donor=np.arange(200) // 5).to_csv("study.csv", index=False)
    printed = cli.json("select", *DATA, "-x", "b,noise", "--clusters", "donor")
    expected = new_selector().fit(study[["b", "noise"]], study.y, groups=np.arange(200) // 5)
    assert printed["log_pvalue"] == pytest.approx(expected.path_["log_pvalue"])


def test_effect(cli, study):
    expected = hf.effect(study.b, study.y, kernel=hf.Gaussian("median"))
    options = "-x", "b", "--bandwidth=median", "--level=0.9", "--power=0.95", "--alpha=0.01"
    printed = cli.json("effect", *DATA, *options, "--new-rows", 50, "-o", "effect.csv")
    assert [printed["low"], printed["high"]] == pytest.approx(expected.confidence_interval(0.9))
    assert printed["sample_size"] == expected.sample_size(0.95, 0.01)
    assert printed["power_on_new_rows"] == pytest.approx(expected.power(50, 0.01))
    assert pd.read_csv("effect.csv").estimate[0] == pytest.approx(expected.estimate)
    assert f"{printed['sample_size']} rows give a power of 0.95" in cli("effect", *DATA, *options)


def test_effect_of_nothing(cli, study):
    assert "no size can be given" in cli("effect", *DATA, "-x", "noise")
    assert cli.json("effect", *DATA, "-x", "noise")["sample_size"] is None


@pytest.mark.parametrize("options", ["", "--keep-below 0.01", "--given b"])
def test_directions(cli, study, options):
    screen = "screen", *DATA, "--direction", *options.split()
    out = cli(*screen)
    assert re.search(r"\n  site .* highest in south\n", out + "\n")
    assert re.search(r"\n  a .* rank correlation -0\.\d\d\n", out)
    listed = cli.json(*screen, "--top", 1, "-o", "all.csv")["directions"]
    table = pd.read_csv("all.csv").set_index("name")
    assert {each["name"] for each in listed} == set(table.index[table.adjusted <= 0.05])
    assert table.highest.dropna().to_dict() == {"site": "south"}
    assert table.rank_correlation["a"] < -0.3


def test_directions_of_pairs(cli, study):
    cli("pairwise", "study.csv", "--direction", "-o", "all.parquet")
    table = pd.read_parquet("all.parquet").set_index(["x", "y"])
    expected = study.a.corr(study["copy"], method="spearman")
    assert table.rank_correlation["a", "copy"] == pytest.approx(expected)


@pytest.mark.parametrize("command", ["screen", "pairwise"])
def test_control_characters_give_valid_plots(cli, study, command):
    study.rename(columns={"a": "\x1b[1ma\x01"}).to_csv("study.csv", index=False)
    out = cli(command, *DATA, "--plot", "a.svg", "--plot-hits", "b.svg", "--top", 3)
    assert "\x1b" not in out
    for name in ("a.svg", "b.svg"):
        assert ElementTree.parse(name).getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("arguments", "advised"),
    [
        ("screen", "--method chi2-tail"),
        ("test -x a --given b", "--method chi2-tail"),
        ("screen --keep-below 0.5 --max-rank 4", "--method chi2-tail"),
        ("screen --method chi2-perm", None),
        ("screen --refine-below 0.01 --rng 0", None),
        ("test -x noise", "--kernel adaptive"),
        ("screen -x noise,other --time", "--kernel adaptive"),
        ("test -x noise --bandwidth median", None),
        ("test -x noise --method spectral", None),
    ],
)
def test_advice_is_given_where_it_matters_and_works(cli, study, arguments, advised):
    command, *options = arguments.split()
    cli(command, *DATA, *options)
    assert re.findall("`(.*)`", cli.err) == [advised] * bool(advised)
    if advised:
        cli(command, *DATA, *options, *advised.split())
        assert advised not in cli.err
