"""Measure the size and power of the tests for clusters, series and places, and their warning."""

import itertools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import hsic_fast as hf
from benchmarks import peers as packages
from benchmarks.conditional.report import Section, power_at_equal_size
from benchmarks.dependent import designs, peers, real
from benchmarks.dependent.designs import Study
from benchmarks.paper.harness import (
    Cache,
    Floats,
    exit_status,
    markdown_table,
    parse_arguments,
    progress,
    publish,
    seeded,
)

HEADING = [
    "# Clusters, series and places",
    "Written by `make dependent`; [Rows that depend on one another](../dependent-rows.md) draws "
    "the conclusions. `benchmarks/dependent/designs.py` defines the data, and the tests' constants "
    "were chosen on other forms. Rates are percentages at the level 0.05, and ± is a standard "
    "error.",
]
NULLS = {
    "clusters": (designs.clustered_nulls, (12, 30, 100), 6.5),
    "points in time": (designs.series_nulls, (100, 400), 7.5),
    "places": (designs.place_nulls, (150, 800), 7.5),
}


def _calls(study: Study, described: bool = True) -> Iterator[tuple[Floats, Floats, dict[str, Any]]]:
    for k, (x, y) in enumerate(zip(study.x, study.y, strict=True)):
        given = {} if study.given is None else {"given": study.given[k]}
        yield x, y, given | (study.rows if described else {})


def _rate(study: Study, described: bool = True, **keywords: Any) -> float:
    pvalues = [peers.ours(x, y, rows | keywords) for x, y, rows in _calls(study, described)]
    return float(100 * np.mean(np.array(pvalues) < 0.05))


def _first(study: Study, runs: int) -> Study:
    return study._replace(x=study.x[:runs], y=study.y[:runs])


def _error(percent: float, runs: int) -> float:
    return float(np.sqrt(percent * (100 - percent) / runs))


def sizes(cache: Cache, quick: bool) -> Section:
    runs, blocks, checks = 20 if quick else 2000, ["## Size"], []
    for noun, (draw, counts, most) in NULLS.items():
        studies = [draw(seeded("size", noun, count), runs, count) for count in counts]
        rates = {name: [_rate(each[name]) for each in studies] for name in progress([*studies[0]])}
        header = [f"{count} {noun}" for count in counts]
        rows = [
            [name, *(f"{rate:.1f}" for rate in found)]
            + [f"{_rate(_first(studies[0][name], runs // 2), kernel='adaptive'):.1f}"]
            + [f"{_rate(_first(studies[-1][name], runs // 10), False):.0f}"]
            for name, found in rates.items()
        ]
        more = [f"Adaptive, {counts[0]}", f"No keyword, {counts[-1]}"]
        blocks.append(markdown_table(["Null", *header, *more], rows))
        worst = max(map(max, rates.values()))
        claim = f"with {noun}, no size is two errors over {most}: the worst is {worst:.1f}"
        checks.append((claim, worst < most + 2 * _error(most, runs)))
    blocks.insert(1, f"From {runs:,} runs each, so ± {_error(5, runs):.1f} near 5. The last two "
                  "columns have a half and a tenth as many.")  # fmt: skip
    hard = [designs.hard_nulls(seeded("hard", n), runs // 2, n) for n in (100, 400)]
    rows = [[name, *(f"{_rate(each[name]):.1f}" for each in hard)] for name in hard[0]]
    blocks += ["### Where it fails", f"From {runs // 2:,} runs each."]
    return [*blocks, markdown_table(["Null", "n = 100", "n = 400"], rows)], checks * (not quick)


def real_data(cache: Cache, quick: bool) -> Section:
    runs, rows, worst = 8 if quick else 1000, [], 0.0
    for name, *found in itertools.chain(real.from_files(runs), real.from_rdatasets(runs)):
        without, rate = (100 * np.mean(each < 0.05) for each in found)
        error, worst = _error(rate, found[1].size), max(worst, rate)
        rows.append([name, f"{found[1].size:,}", f"{without:.0f}", f"{rate:.1f} ± {error:.1f}"])
    text = (
        "Tests that share a variable are not independent, so these errors are too small. The gut "
        "taxa are from Lloyd-Price et al. (2019), *Nature* 569, 655–662, and the house sales from "
        "De Cock (2011), *Journal of Statistics Education* 19(3). The others are from R's "
        "packages, by way of Rdatasets. A source that is not installed is left out."
    )
    table = markdown_table(["Data", "Tests", "No keyword", "With it"], rows)
    claim = f"on real data, every size is under 8: the worst is {worst:.1f}"
    return ["## Size on real data", text, table], [(claim, worst < 8)] * (not quick)


def tails(cache: Cache, quick: bool) -> Section:
    side, rng = 20 if quick else 1000, seeded("tails")
    kinds = [
        ("30 clusters", designs.clustered_nulls(rng, side, 30), (0, 1, 2, 5)),
        ("200 points in time", designs.series_nulls(rng, side, 200), (0, 2, 4, 7, 8)),
        ("200 places", designs.place_nulls(rng, side, 200), (0, 1)),
    ]
    rows, worst = [], 0.0
    for noun, studies, chosen in kinds:
        for name in progress([[*studies][k] for k in chosen]):
            x, y, described, _ = studies[name]
            pvalues = hf.pairwise(x.T, y.T, method="chi2-tail", **described).pvalue
            ratios = [np.mean(pvalues < level) / level for level in (1e-2, 1e-3, 1e-4)]
            rows.append([f"{noun}: {name}", *(f"{ratio:.2f}" for ratio in ratios)])
            worst = max(worst, ratios[-1])
    text = (
        f'The share rejected by `method="chi2-tail"`, over the level, in {side**2:,} tests of '
        "all pairs. At 0.0001 the relative error is about a tenth where the ratio is 1."
    )
    table = markdown_table(["Null", "0.01", "0.001", "0.0001"], rows)
    claim = f"at 0.0001, every ratio is under 2: the worst is {worst:.2f}"
    return ["## Far tails", text, table], [(claim, worst < 2)] * (not quick)


def losses(cache: Cache, quick: bool) -> Section:
    runs, rng, rows, worst = 10 if quick else 1000, seeded("losses"), [], 0.0
    described: dict[str, dict[str, Any]] = {
        f"{count} clusters": {"clusters": designs.cluster_labels(rng, count)}
        for count in (12, 30, 100)
    }
    described |= {f"{n} points in time": {"time": np.arange(n)} for n in (100, 400)}
    described |= {f"{n} places": {"coordinates": rng.random((n, 2))} for n in (100, 400)}
    shapes = [*designs.SHAPES, "spread"]
    for name, keywords in described.items():
        n, lost = len(next(iter(keywords.values()))), []
        for shape in shapes:
            x, noise = rng.normal(size=(2, runs, n))
            study = Study(x, designs.linked(x, noise, shape, 2.9 / n**0.5), keywords)
            lost.append(_rate(study, False) - _rate(study))
        rows.append([name, *(f"{each:.0f}" for each in lost), f"{np.mean(lost):.1f}"])
        worst = max(worst, float(np.mean(lost)))
    text = (
        f"Points of power that the keyword costs, from {runs:,} runs each, so about ± 1.5, and "
        "± 0.7 for a mean. A negative loss is a gain."
    )
    table = markdown_table(["Keyword for", *shapes, "Mean"], rows)
    claim = f"on independent rows, the mean loss is under 12 points: the worst is {worst:.1f}"
    return ["## Power on independent rows", text, table], [(claim, worst < 12)] * (not quick)


def _pvalues(
    test: str, tests: dict[str, peers.Test], name: str, study: Study, cache: Cache
) -> Floats:
    """Under a null with the same variables, paired across runs; and as they are."""
    labels = "dependent", test, name, len(study.x)
    if test == peers.OURS or (found := cache.load(*labels)) is None:
        both = study._replace(y=np.roll(study.y, 1, axis=0)), study
        found = [[tests[test](*call) for call in _calls(each)] for each in both]
        cache.save(found, *labels)
    return np.array(found)


def powers(cache: Cache, quick: bool) -> Section:
    blocks, checks, runs = ["## Power at equal size"], [], 4 if quick else 100
    blocks.append(
        "Each test rejects at the threshold that gives it a size of 5 on the same variables, "
        "paired across runs. There are 30 clusters of unequal size, or 120 points in time. A cell "
        f"has {runs} runs for series, so about ± 7, and twice as many for clusters. hyppo's DcorrX "
        f"has {peers.RESAMPLES} resamples. Its MGCX is slow, so its statistic itself is held to "
        "that threshold, and it has no size of its own."
    )
    for noun, tests, studies in (
        ("clusters", peers.FOR_CLUSTERS, designs.clustered_effects(seeded("power", 3), 2 * runs)),
        ("series", peers.FOR_SERIES, designs.series_effects(seeded("power", 2), runs)),
    ):
        names = [*studies][: 1 if quick else None]
        pvalues = [
            [_pvalues(t, tests, n, studies[n], cache) for t in tests] for n in progress(names)
        ]
        found = np.array([[power_at_equal_size(each).mean() for each in row] for row in pvalues])
        size = 100 * np.mean(np.array(pvalues)[:, :, 0] <= 0.05, axis=(0, 2))
        leads = found[:, :1] - found
        errors = leads.std(axis=0) / np.sqrt(max(len(names) - 1, 1))
        rows = [
            [name, *(f"{each:.0f}" for each in row)] for name, row in zip(names, found, strict=True)
        ]
        rows.append(["**Mean**", *(f"{each:.1f}" for each in found.mean(axis=0))])
        ahead = [f"{a:.1f} ± {b:.1f}" for a, b in zip(leads.mean(axis=0), errors, strict=True)]
        rows += [
            ["Our lead", "", *ahead[1:]],
            [
                "Its own size",
                *(
                    "–" if t == "MGCX" else f"{each:.1f}"
                    for t, each in zip(tests, size, strict=True)
                ),
            ],
        ]
        blocks.append(markdown_table([f"Effect in {noun}", *tests], rows))
        least = leads.mean(axis=0)[1:].min()
        checks.append((f"on {noun}, the mean power leads by at least {least:.1f}", least > 0))
    return blocks, checks * (not quick)


def _warned(study: Study) -> tuple[int, int]:
    """How many calls without the keyword reject, and how many warn."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.DependentRowsWarning)
        rejected = sum(peers.ours(*call) < 0.05 for call in _calls(study, False))
    return rejected, sum(each.category is hf.DependentRowsWarning for each in caught)


def _independent(rng: np.random.Generator, runs: int, n: int) -> Iterator[tuple[str, Study]]:
    x, noise = rng.normal(size=(2, runs, n))
    y, classes = np.sin(2 * x) + x / 3 + noise / 2, np.digitize(x + noise, [-1, 0, 1]) * 1.0
    for name, other, key in (
        ("in no order", y, rng.random((runs, n))),
        ("sorted by x", y, x),
        ("sorted by y", y, y),
        ("sorted by class", classes, classes),
        ("sorted by class, then by x", classes, 100 * classes + x),
    ):
        order = np.argsort(key, axis=1, kind="stable")
        yield name, Study(*(np.take_along_axis(v, order, axis=1) for v in (x, other)), {})


def warning(cache: Cache, quick: bool) -> Section:
    runs, rng = 10 if quick else 500, seeded("warning")
    groups = {
        "30 clusters, stored together": [*designs.clustered_nulls(rng, runs, 30).values()],
        "Series of 200 points": [*designs.series_nulls(rng, runs, 200).values()],
        "Places, in no order": [designs.place_nulls(rng, runs, 200)["plane, some noise"]],
    }
    for n in (50, 300, 3000):
        for name, study in _independent(rng, runs, n):
            groups.setdefault(f"Independent rows {name}", []).append(study)
    rows, shares = [], []
    for name, studies in groups.items():
        rejected, warned = np.sum([_warned(each) for each in studies], axis=0)
        shares.append(share := 100 * warned / max(rejected, 1))
        rows.append([name, f"{rejected:,}", f"{share:.1f} ± {_error(share, max(rejected, 1)):.1f}"])
    text = (
        "Calls with no keyword, on the nulls above, and on independent rows of two variables that "
        "do depend, with n = 50, 300 and 3,000."
    )
    checks = [
        (f"it catches {min(shares[:2]):.0f}% of false rejections, or more", min(shares[:2]) > 85),
        (f"it is raised on at most {max(shares[3:]):.1f}% of true ones", max(shares[3:]) < 2),
    ]
    table = markdown_table(["Rows", "Rejections", "Warned of"], rows)
    return ["## The warning", text, table], checks * (not quick)


PARTS = {"sizes": sizes, "real": real_data, "tails": tails, "losses": losses}
PARTS |= {"powers": powers, "warning": warning}


def main() -> int:
    options = parse_arguments(__package__, __doc__, list(PARTS))
    if reason := packages.why_missing("hyppo"):
        sys.exit(f"the study compares with hyppo's tests, and {reason}")
    warnings.simplefilter("ignore", RuntimeWarning)  # they are counted where they matter
    sections = [PARTS[name](options.cache, options.quick) for name in options.only]
    blocks = HEADING + [block for section in sections for block in section[0]]
    publish("dependent", blocks, options.quick or len(sections) < len(PARTS))
    return exit_status([check for section in sections for check in section[1]])


if __name__ == "__main__":
    sys.exit(main())
