"""Each command gives the library's answer, and each slip gives one line."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf
from hsic_fast._native import failures
from hsic_fast.cli import _ticker
from hsic_fast.cli._commands import _as_options

TEST = ("test", "trial.csv", "-x", "dose", "-y", "response")
SCREEN = ("screen", "trial.csv", "-y", "response")
FEATURES = ["dose", "g1", "g2", "g3", "site"]


def assert_same(printed, result):
    for field in ("statistic", "pvalue", "log_pvalue", "n"):
        np.testing.assert_allclose(np.array(printed[field], float), getattr(result, field), 1e-9)
    assert (printed["method"], printed["engine"]) == (result.method, result.engine)


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("", {}),
        ("--method chi2 --engine dense --n-threads 1", {"method": "chi2", "engine": "dense"}),
        ("--kernel laplacian,linear", {"kernel": ("laplacian", "linear")}),
        ("--bandwidth median", {"kernel": hf.Gaussian(bandwidth="median")}),
        ("--bandwidth 2,.5", {"kernel": (hf.Gaussian(bandwidth=2), hf.Gaussian(bandwidth=0.5))}),
        ("--max-rank 3", {"max_rank": 3}),
        (
            "--method permutation --n-resamples 99 --rng 4",
            {"method": "permutation", "n_resamples": 99, "rng": 4},
        ),
    ],
)
def test_options_reach_the_library(cli, trial, options, keywords):
    expected = hf.hsic_test(trial.dose, trial.response, **keywords)
    printed = cli.json(*TEST, *options.split())
    assert_same(printed, expected)
    assert printed["bandwidth"] == pytest.approx(list(expected.bandwidth))


def test_summary(cli, trial):
    result = hf.hsic_test(trial.site, trial.response)
    out = cli("test", "trial.csv", "-x", "site", "-y", "response")
    assert "site (3 categories); discrete kernel" in out
    assert "response; gaussian kernel" in out
    for figure in (f"{result.statistic:.6g}", f"{result.pvalue:.4g}", f"{result.correlation:.3g}"):
        assert figure in out


def test_missing_rows_are_counted(cli, trial):
    trial.loc[[2, 5], "dose"] = np.nan
    trial.loc[7, "site"] = None
    trial.to_csv("trial.csv", index=False)
    assert "28 of 30 rows" in cli(*TEST, "--nan-policy", "omit")
    assert cli.json(*SCREEN, "--nan-policy", "omit")["n"] == [28, 30, 30, 30, 29]


def test_screen(cli, trial):
    expected = hf.screen(trial[FEATURES], trial.response)
    printed = cli.json(*SCREEN, "--adjust", "holm")
    assert_same(printed, expected)
    assert printed["names"] == FEATURES
    assert printed["adjusted"] == pytest.approx(expected.adjusted("holm"))
    *_, hit, more = cli(*SCREEN, "--top", "1").splitlines()
    assert hit.split()[:3] == ["dose", f"{expected.statistic[0]:.4g}", f"{expected.pvalue[0]:.4g}"]
    assert "4 more tests" in more


@pytest.mark.parametrize("option", ["--bandwidth=median", "--kernel=distance"])
def test_labels_keep_the_discrete_kernel_in_a_mixed_screen(cli, trial, option):
    each = [cli.json("test", "trial.csv", "-x", x, "-y", "response", option) for x in FEATURES]
    assert cli.json(*SCREEN, option)["pvalue"] == pytest.approx(
        [one["pvalue"] for one in each], 1e-3
    )


def test_screen_of_groups(cli, trial):
    groups = {"genes": ["g1", "g2", "g3"], "dose": ["dose"]}
    printed = cli.json(*SCREEN, "--groups", "genes=g*", "--groups", "dose")
    with pytest.warns(RuntimeWarning, match="one column holds nearly all"):
        assert_same(printed, hf.screen(trial[FEATURES[:4]], trial.response, groups=groups))
    assert printed["names"] == list(groups)


def test_capped_refinement_is_marked(cli, trial):
    out = cli(*SCREEN, "--refine-below", "0.001", "--n-resamples", "99", "--rng", "0")
    assert "1 hit the cap" in out
    assert "0.01*" in out


def test_pairwise(cli, trial):
    numbers = trial[["dose", "g1", "g2", "g3", "response"]]
    assert_same(cli.json("pairwise", "trial.csv", "--exclude", "site"), hf.pairwise(numbers))
    assert cli("pairwise", "trial.csv").splitlines()[7].split()[:2] == ["dose", "response"]
    printed = cli.json("pairwise", "trial.csv", "-x", "g*", "-y", "dose,response")
    assert_same(printed, hf.pairwise(trial[["g1", "g2", "g3"]], trial[["dose", "response"]]))


def test_joint(cli, trial):
    parts = [trial.dose, trial.response, trial[["g1", "g3"]]]
    expected = hf.joint_test(parts, method="gamma")
    arguments = "joint", "trial.csv", "-x", "dose,response", "-v", "g1,g3", "--method", "gamma"
    assert_same(cli.json(*arguments), expected)
    assert f"{expected.pvalue:.4g}" in cli(*arguments)
    for part, name in zip(parts, "abc", strict=True):
        part.to_csv(name, index=False)
    assert_same(cli.json("joint", "a", "b", "c", "--method", "gamma"), expected)


@pytest.mark.parametrize(
    ("names", "options", "grid"),
    [
        ("abcd", ["--curves"], [1, 2, 3, 4]),
        ("abcd", ["--grid", "0,1,5,9"], [0, 1, 5, 9]),
        ("abcd", ["--grid", "0:6"], [0, 2, 4, 6]),
        ([400, 410, 450, 455], ["--curves", "--header"], [400, 410, 450, 455]),
        ([455, 450, 410, 400], ["--curves", "--header"], [0, 5, 45, 55]),
    ],
)
def test_curves(cli, names, options, grid):
    x, y = np.random.default_rng(0).normal(size=(2, 20, 4))
    pd.DataFrame(x, columns=list(names)).to_csv("x.csv", index=False)
    pd.DataFrame(y, columns=list(names)).to_csv("y.csv", index=False)
    expected = hf.hsic_test(hf.Curves(x, grid), hf.Curves(y, grid))
    assert_same(cli.json("test", "x.csv", "y.csv", *options), expected)


@pytest.mark.parametrize(("prefix", "options"), [("nm", "--curves"), ("", "--grid=0:3")])
def test_a_column_named_unlike_the_points_of_a_curve_is_noted(cli, prefix, options):
    values = np.random.default_rng(0).normal(size=(20, 5))
    names = ["fat", "protein", *(f"{prefix}{point}" for point in (900, 910, 950))]
    pd.DataFrame(values, columns=names).to_csv("a.csv", index=False)
    assert "`--exclude protein`" in cli.json("test", "a.csv", "-y", "fat", options)["notes"][0]


def test_curves_with_channels_against_a_number(cli):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(20, 5, 2)), rng.normal(size=20)
    np.save("x.npy", x)
    np.save("y.npy", y)
    expected = hf.hsic_test(hf.Curves(x, np.arange(5)), y)
    assert_same(cli.json("test", "x.npy", "y.npy", "--curves"), expected)


def test_canadian_weather(cli, shared):
    files = [shared / "data" / f"canadian_{name}.csv" for name in ("temperature", "precipitation")]
    for method, pvalue in (("chi2", 8.26861198909e-7), ("chi2-perm", 9.79924955645e-7)):
        printed = cli.json("test", *files, "--curves", "--method", method)
        assert printed["pvalue"] == pytest.approx(pvalue, rel=1e-5)


def test_dask_scheduler(cli, trial):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        printed = cli.json(*SCREEN, "--client", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert_same(printed, hf.screen(trial[FEATURES], trial.response))


@pytest.mark.parametrize("address", ["nonsense://", "tcp://"])
def test_malformed_scheduler_address(cli, trial, address):
    pytest.importorskip("distributed")
    assert "not an address" in cli.error(*SCREEN, "--client", address)


def test_constant_column_gives_one_warning_line(cli, trial):
    trial.assign(dose=2.5).to_csv("trial.csv", index=False)
    assert cli.json(*TEST)["pvalue"] == 1
    assert cli.err.startswith("warning: ")
    assert cli.err.count("\n") == 1


def test_progress_goes_to_standard_error(cli, trial):
    quiet, notes = cli(*SCREEN), cli.err
    assert cli(*SCREEN, "--progress") == quiet
    assert len(cli.err) > len(notes)


def test_a_long_test_says_so_beforehand(cli, save, monkeypatch):
    values = np.random.default_rng(0).normal(size=(1100, 8))
    save(pd.DataFrame(values, columns=[*"abcdefgh"]).to_csv(index=False), "wide.csv")
    command = ("test", "wide.csv", "-x", "a:d", "-y", "e:h")
    quiet = cli(*command)
    assert "may take" not in cli.err
    monkeypatch.setattr(failures, "ANNOUNCED_SECONDS", 1e-6)
    assert cli(*command) == quiet
    assert "note: this test may take over 10 seconds" in cli.err and "hours" not in cli.err
    cli(*command, "--no-progress")
    assert "may take" not in cli.err


def test_ticker(capsys, monkeypatch):
    monkeypatch.setattr(_ticker, "_INTERVAL", 0.001)
    with _ticker.ticker("reading", True):
        for _ in range(5000):
            time.sleep(0.001)
            if shown := capsys.readouterr().err:
                break
    assert shown.startswith("reading: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "required: COMMAND"),
        (("test", "absent.csv"), "absent.csv: cannot be read"),
        (("test", "."), "cannot be read"),
        (("test", "trial.csv"), "with -x and -y"),
        (("test", "a", "b", "c"), "one or two files"),
        (("screen", "trial.csv"), "needs an outcome"),
        (("joint", "trial.csv", "-x", "dose"), "two or more variables"),
        (("pairwise", "trial.csv", "-x", "dose"), "two or more columns"),
        ((*TEST, "--method", "exact"), "--method"),
        ((*TEST, "--kernel", "rbf"), "'rbf' is not one of"),
        ((*TEST, "--kernel", "linear,linear,linear"), "give one, or 2"),
        ((*TEST, "--kernel", "linear", "--bandwidth", "2"), "applies only"),
        ((*TEST, "--bandwidth", "-1"), "bandwidth"),
        ((*TEST, "--n-threads", "0"), "--n-threads"),
        ((*TEST, "--first-year", "52"), "--first-year: '52' is not a year"),
        ((*TEST, "--encoding", "klingon"), "'klingon' is unknown"),
        ((*TEST, "--skip-rows", "2-99"), "no rows of data"),
        ((*TEST, "--curves"), "more than one column"),
        ((*TEST, "-x", "g1", "--grid", "1,2,3"), "--grid has 3 points"),
        ((*SCREEN, "--refine-below", "7"), "--refine-below"),
        ((*TEST, "--lags", "1"), "lags needs --time\n"),
        (("select", "trial.csv"), "select needs an outcome"),
        (("select", *SCREEN[1:], "-k", "0"), "'0' is not a whole number of 1 or more"),
        (("select", *SCREEN[1:], "--method", "gamma"), "unrecognized arguments: --method"),
        (("effect", *TEST[1:], "--given", "g1"), "unrecognized arguments: --given"),
        (("effect", *TEST[1:], "--level", "95"), "'95' is not a number between 0 and 1"),
        (("effect", *TEST[1:], "--power", "0.01"), "--power must be above --alpha"),
        (("effect", *TEST[1:], "--kernel", "adaptive"), "--kernel adaptive combines"),
        ((*SCREEN, "--direction", "--groups", "genes=g*"), "for single columns"),
        ((*SCREEN, "--plot-hits", "a.txt"), "--plot-hits a.txt: the name must end"),
        ((*SCREEN, "--plot-hits", "a.png", "--plot", "./a.png"), "its own file"),
    ],
)
def test_slip_gives_one_line(cli, trial, arguments, message):
    assert message in cli.error(*arguments)


def test_help_and_version(cli):
    assert cli("--version") == f"hsic-fast {hf.__version__}\n"
    for command in ("test", "screen", "pairwise", "joint", "select", "effect"):
        assert "--nan-policy" in cli(command, "--help")


def test_without_the_extra():
    script = """
import runpy, sys
sys.modules.update(dict.fromkeys(["pandas", "pyarrow", "openpyxl", "matplotlib"]))
import hsic_fast.cli._demo
from hsic_fast.cli import main
hsic_fast.cli._demo.run_demo = lambda: print("the demo")
assert main(["--version"]) == main(["demo"]) == 0
runpy.run_module("hsic_fast", run_name="__main__")
"""
    done = subprocess.run(
        [sys.executable, "-c", script, "test", "a.csv"], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert done.stdout.endswith("the demo\n")
    assert 'pip install ".[cli]"' in done.stderr


def test_permuted_pvalues_are_marked(cli, save):
    rows = [f"{int(k < 6)},{int(4 <= k < 10)},{k},{k + k % 7}" for k in range(60)]
    save("\n".join(["rare,other,a,b", *rows]))
    assert "by permutation, because a few rows decide it; exact" in cli(
        "test", "data.csv", "-x", "rare", "-y", "other"
    )
    deep = ["--method", "permutation", "--relative-error", 0.5, "--rng", 0]
    got = cli.json("test", "data.csv", "-x", "a", "-y", "rare", *deep)
    assert got["pvalue"] < 1e-5 and 0 < got["pvalue_error"] <= 0.5 and not got["capped"]
    screen = ["screen", "data.csv", "-x", "rare,a", "-y", "b", "--method", "chi2-tail"]
    assert cli.json(*screen)["lumpy"] == [True, False]
    assert "--relative-error" in cli.error(*screen, "--relative-error", 0.2)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("needs time=True, or the rows' times in time=", "needs --time"),
        ("pass time=True or clusters=", "pass --time or --clusters"),
        ("lower max_rank, or set method='gamma'.", "lower --max-rank, or set --method gamma."),
    ],
)
def test_keywords_are_spelled_as_options(message, expected):
    assert _as_options(message) == expected
