"""The benchmarks' verdicts and exit statuses, on made-up ratios. Nothing here is timed."""

import math
import types

import pytest

from benchmarks.speed import __main__ as speed
from benchmarks.speed import report, targets
from benchmarks.speed.against import __main__ as against
from benchmarks.speed.against import serve
from benchmarks.speed.targets import at_least, at_most


@pytest.mark.parametrize(
    ("target", "measured", "verdict"),
    [
        (at_least(8, goal=20), 7.99, "MISSED"),
        (at_least(8, goal=20), 8, "ok"),
        (at_least(8, goal=20), 20, "goal met"),
        (at_least(8), math.nan, "MISSED"),
        (at_most(1.5, goal=1), 1.51, "MISSED"),
        (at_most(1.5), 1.5, "ok"),
        (at_most(1.5, goal=1), 0.9, "goal met"),
        (at_most(1.5), math.nan, "MISSED"),
    ],
)
def test_verdict(target, measured, verdict):
    assert target.verdict(measured) == verdict


@pytest.mark.parametrize(
    ("ratio", "pytest_status", "status", "misses"),
    [(9, 0, 0, []), (7, 0, 1, ["first", "second"]), (9, 2, 2, [])],
)
def test_a_miss_fails_the_run_but_the_page_is_written(
    ratio, pytest_status, status, misses, monkeypatch, tmp_path, capsys
):
    def run_benchmarks(arguments):
        report.add_row("A table", {"ratio": report.times(ratio)})
        targets.record("first", ratio, at_least(8, goal=20))
        targets.record("second", 1 / ratio, at_most(1 / 8))
        return pytest_status

    page = tmp_path / "speed.md"
    monkeypatch.setattr(speed, "pytest", types.SimpleNamespace(main=run_benchmarks))
    monkeypatch.setattr(speed, "PAGE", page)
    monkeypatch.setattr(report, "_machine_line", lambda: "A machine.")
    monkeypatch.setattr(report, "_TABLES", {})
    monkeypatch.setattr(targets, "_RECORDS", [])

    assert speed.main([]) == status
    lines = capsys.readouterr().out.splitlines()
    assert [line.split(": ")[1] for line in lines if line.startswith("Missed")] == misses
    assert page.exists() == (pytest_status == 0)
    if page.exists():
        assert page.read_text().endswith(f"| ratio |\n|---|\n| {ratio:.1f}× |\n")


@pytest.mark.parametrize(
    ("ratios", "status"), [([1.04, 1.03, 1.5], 0), ([1.06, 1.07, 0.5], 1), ([0.5, 0.6], 0)]
)
def test_a_job_over_five_percent_slower_fails_the_comparison(ratios, status, capsys):
    assert against.conclude({"steady": [1, 1], "changed": ratios}) == status
    assert ("Slower: changed" in capsys.readouterr().out) == bool(status)


def test_comparing_nothing_does_not_pass():
    assert against.conclude({}) == 1


def test_a_worker_refuses_modules_from_another_build(tmp_path):
    with pytest.raises(SystemExit, match="was imported from"):
        serve.check_origin(tmp_path)
