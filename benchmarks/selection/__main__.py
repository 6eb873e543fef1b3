"""Measure HSICSelector beside its peers, on real tables and on made-up ones."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import joblib

from benchmarks.paper.harness import DOCS, Cache, exit_status, progress, publish
from benchmarks.selection import contenders, real, report, simulated, tables
from hsic_fast.compat._selection.search import MOST_ALL_TESTED

_PAGE = DOCS / "results" / "selection.md"


def _present(names: Iterable[str], why_missing: Callable[[str], str | None]) -> list[str]:
    reasons = {name: why_missing(name) for name in names}
    for name, reason in reasons.items():
        if reason:
            print(f"skipping {name}: {reason}", file=sys.stderr)
    return [name for name, reason in reasons.items() if not reason]


def on_real_tables(quick: bool, cache: Cache) -> tuple[list[report.Section], bool]:
    """The sections, and whether every table and peer was there."""
    wanted = ["breast_cancer", "digits"] if quick else list(tables.REPORTED)
    names = _present(wanted, lambda name: tables.why_missing(tables.ALL[name]))
    everyone = contenders.JOINT | contenders.ONE_BY_ONE
    methods = _present(everyone, contenders.why_missing)
    rows, folds, trees = (100, 2, 5) if quick else (tables.MOST_ROWS, 5, 100)
    loaded = {name: tables.load(name, rows) for name in names}
    scores = {
        name: {each: real.scores(name, loaded[name], each, folds, trees, cache) for each in methods}
        for name in progress(names)
    }
    sections = [report.real(loaded, scores, trees)]
    if wide := [name for name in names if loaded[name].X.shape[1] > MOST_ALL_TESTED]:
        same = {name: real.shortlist_agreement(loaded[name], folds) for name in wide}
        sections.append(report.shortlists(same, folds))
    return sections, names == wanted and methods == list(everyone)


def on_made_up_tables(quick: bool) -> list[report.Section]:
    runs = 10 if quick else 1000
    rates = {name: simulated.picks_from_noise(name, runs) for name in progress([*simulated.NOISE])}
    cells = [(spread, count) for spread in (0.1, 0.3) for count in (4, "auto")]
    picked = {cell: simulated.copies_picked(*cell, runs // 10) for cell in progress(cells)}
    return [report.noise(rates, runs), report.copies(picked)]


def for_speed(quick: bool) -> report.Section:
    features, repeats = (300, 1) if quick else (20_000, 3)
    methods = _present([contenders.OURS, "HSIC Lasso"], contenders.why_missing)
    seconds = {name: simulated.seconds(name, features, repeats) for name in progress(methods)}
    return report.speed(seconds, features, joblib.cpu_count())


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="run a little of each part, and write no file")
    add("--speed", action="store_true", help="run only the timed job, which needs an idle machine")
    add(
        "--cache",
        type=Path,
        default=DOCS.parent / "build" / "selection",
        metavar="FOLDER",
        help="for the peers' selections and the models' scores (default: build/selection)",
    )
    return parser.parse_args()


def main() -> int:
    options = _parse()
    warnings.simplefilter("ignore")  # the peers warn of constant columns and uneven blocks
    # The timed job and the rest each keep what the other wrote.
    page = _PAGE.read_text(encoding="utf-8") if _PAGE.exists() and not options.quick else ""
    untimed, heading, timed = page.partition(report.SPEED)
    if options.speed:
        sections = [for_speed(options.quick)]
        whole, before, after = bool(sections[0][1]), [untimed], []
    else:
        cache = Cache(None if options.quick else options.cache)
        sections, whole = on_real_tables(options.quick, cache)
        sections += on_made_up_tables(options.quick)
        before, after = report.HEADING, [heading + timed]
    blocks = [*before, *(block for section in sections for block in section[0]), *after]
    publish("selection", [block.strip() for block in blocks if block], options.quick or not whole)
    if options.quick:
        return 0  # so few runs bear out no claim
    return exit_status([check for section in sections for check in section[1]])


if __name__ == "__main__":
    sys.exit(main())
