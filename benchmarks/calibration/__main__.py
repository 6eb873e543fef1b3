"""Measure each method's false rejection rate, and its size and power beside other packages."""

from __future__ import annotations

import sys

import hsic_fast as hf
from benchmarks import peers
from benchmarks.calibration import adaptive, deep, errors, report, sparse
from benchmarks.calibration.cases import QUICK_SECTIONS, SECTIONS
from benchmarks.calibration.data import COMPARED
from benchmarks.calibration.rivals import N_PERMUTATIONS, RIVALS, SLOWEST
from benchmarks.calibration.tails import measure
from benchmarks.paper.columns import library_test
from benchmarks.paper.harness import DOCS, Cache, exit_status, parse_arguments, progress, publish
from benchmarks.paper.simulation import simulate


def _tails(quick: bool, cache: Cache) -> list[tuple[str, bool]]:
    sections = QUICK_SECTIONS if quick else SECTIONS
    cases = [case for section in sections.values() for case in section]
    results = {str(case): measure(case, cache) for case in progress(cases)}
    publish("calibration-tails", report.tails_page(sections, results), quick)
    if not quick:
        from benchmarks.calibration import plot  # Only a full run needs matplotlib.

        plot.save(results, DOCS / "images" / "calibration.png")
    return report.tail_checks(results)


def _deep(quick: bool, cache: Cache) -> list[tuple[str, bool]]:
    sections = QUICK_SECTIONS if quick else SECTIONS
    cases = [case for section in sections.values() for case in section if case.deep]
    results = {str(case): deep.measure(case, cache) for case in progress(cases)}
    publish("calibration-deep", report.deep_page(results), quick)
    return [
        check
        for case, found in results.items()
        for check in report.limit_checks(case, found.ratios.get("chi2-tail", []), deep.LIMITS)
    ]


def _sparse(quick: bool, cache: Cache) -> list[tuple[str, bool]]:
    cells = sparse.QUICK_CELLS if quick else sparse.CELLS
    results = {cell: sparse.measure(cell, cache) for cell in progress(cells)}
    publish("calibration-sparse", report.sparse_page(results), quick)
    return [
        check for item in results.items() for check in report.limit_checks(*item, sparse.LIMITS)
    ]


def _adaptive(quick: bool, cache: Cache) -> list[tuple[str, bool]]:
    sections = QUICK_SECTIONS if quick else SECTIONS
    cases = [case for section in sections.values() for case in section if case.bandwidth == "trace"]
    settings = [*cases[:3], *sparse.QUICK_CELLS] if quick else [*cases, *sparse.CELLS]
    results = {setting: adaptive.measure(setting, cache) for setting in progress(settings)}
    publish("calibration-adaptive", adaptive.page(results), quick)
    return adaptive.checks(results)


def _errors(quick: bool, cache: Cache) -> list[tuple[str, bool]]:
    names, runs = (list(errors.PROBLEMS)[4:6], 20) if quick else (list(errors.PROBLEMS), 60)
    results = {name: errors.measure(name, runs, cache) for name in progress(names)}
    publish("calibration-errors", report.errors_page(results), quick)
    share = sum(each.covered for each in results.values()) / len(results)
    claim = f"{share:.1%} of the estimates are within two reported errors of the truth"
    return [(claim, share >= errors.LEAST_COVERAGE)]


def _peers(quick: bool, cache: Cache) -> list[tuple[str, bool]]:
    tests = {
        "chi2-perm": library_test(),
        "median σ": library_test(kernel=hf.Gaussian(bandwidth="median")),
        "dhsic σ": library_test(kernel=hf.Gaussian(bandwidth="dhsic")),
        "chi2": library_test(method="chi2"),
        "gamma": library_test(method="gamma"),
        "permutation": library_test(method="permutation", n_resamples=N_PERMUTATIONS),
    }
    for name, test in RIVALS.items():
        if quick and name == "hyppo":
            print("skipping hyppo: compiling it takes longer than a quick run should")
        elif reason := peers.why_missing(name.split()[0]):
            print(f"skipping {name}: {reason}")
        else:
            tests[name] = test
    slow = {SLOWEST: tests.pop(SLOWEST)} if SLOWEST in tests else {}
    runs, slow_runs, compared = (50, 50, COMPARED[:1]) if quick else (500, 200, COMPARED)
    results = {
        str(data): simulate(data.design(), tests, runs, cache)
        | simulate(data.design(), slow, slow_runs, cache)
        for data in progress(compared)
    }
    publish("calibration-peers", report.peers_page(results, runs, slow_runs), quick)
    return report.peer_checks(results)


def main() -> int:
    parts = {"tails": _tails, "deep": _deep, "sparse": _sparse, "errors": _errors, "peers": _peers}
    parts["adaptive"] = _adaptive
    options = parse_arguments(__package__, __doc__, tuple(parts))
    checks = [check for name in options.only for check in parts[name](options.quick, options.cache)]
    return exit_status(checks)


if __name__ == "__main__":
    sys.exit(main())
