"""The blocks of docs/results/selection.md, each section with the claims that it must bear out."""

import numpy as np
from scipy.stats import rankdata

from benchmarks.paper.harness import Floats, markdown_table
from benchmarks.selection.contenders import ONE_BY_ONE, OURS
from benchmarks.selection.real import MODELS, SIZES
from benchmarks.selection.tables import ALL, MOST_ROWS, TUNING, Table

Section = tuple[list[str], list[tuple[str, bool]]]

HEADING = [
    "# Selecting features",
    "Written by `python -m benchmarks.selection`; [Selecting features](../selection.md) draws the "
    "conclusions. ± is a standard error.",
]
SPEED = "## Speed"
_BEST_SINGLE = "best one by one"


def _with_error(values: Floats, digits: int) -> str:
    error = values.std(ddof=1) / len(values) ** 0.5
    return f"{values.mean():.{digits}f} ± {error:.{digits}f}"


def _contest(scores: dict[str, Floats]) -> dict[str, Floats]:
    """The scores of one table, with only the best of those that rank one by one."""
    best = max((scores[name] for name in ONE_BY_ONE), key=np.mean)
    return {name: s for name, s in scores.items() if name not in ONE_BY_ONE} | {_BEST_SINGLE: best}


def real(tables: dict[str, Table], scores: dict[str, dict[str, Floats]], trees: int) -> Section:
    contests = {name: _contest(each) for name, each in scores.items()}
    methods = list(next(iter(contests.values())))
    # By table, method, fold, size and model
    found = np.array([list(each.values()) for each in contests.values()])
    ranks = rankdata(-found.mean(axis=2).round(9), axis=1)
    cells = [(model, size) for model in range(len(MODELS)) for size in range(len(SIZES))]
    by_method = [
        [method, _with_error(own.mean(axis=(1, 2)), 2)]
        + [f"{own[:, size, model].mean():.1f}" for model, size in cells]
        for method, own in zip(methods, ranks.swapaxes(0, 1), strict=True)
    ]
    by_table, losses = [], []
    for name, by_fold in zip(contests, found.mean(axis=(3, 4)), strict=True):
        means = by_fold.mean(axis=1)
        rival = 1 + int(means[1:].argmax())
        shown = [f"**{each:.3f}**" if each == means.max() else f"{each:.3f}" for each in means]
        by_table.append([name, *shown, _with_error(by_fold[0] - by_fold[rival], 3)])
        losses += [f"{name} (to {methods[rival]})"] * bool(means[rival] > means[0])
    described = [
        [
            name,
            "{:,} × {:,}".format(*table.X.shape),
            f"{len(set(table.y))} classes" if table.classes else "a number",
            "; ".join(filter(None, [ALL[name].where, ALL[name].credit])),
        ]
        for name, table in tables.items()
    ]
    blocks = [
        "## Real tables",
        f"Each method selects anew in each of {found.shape[2]} folds. The score is the held-out "
        "accuracy or R² of a linear model (logistic or ridge) and of a forest of "
        f"{trees} trees. HSIC Lasso is pyHSICLasso and mRMR is mrmr-selection, with their "
        "defaults. The lasso takes classes as indicators, and the forest ranks by its importances. "
        "The best one by one is the F-test, mutual information or `hsic_score`, whichever did best "
        f"on that table. The selector's rules were chosen on {len(TUNING)} other tables "
        "and on made-up ones.",
        "The mean rank over the tables, by model and number of features, where 1 is best:",
        markdown_table(
            ["Method", "All", *(f"{MODELS[model]}, {SIZES[size]}" for model, size in cells)],
            by_method,
        ),
        "The mean score over both models and all three sizes:",
        markdown_table(["Table", *methods, "Our lead over the best peer"], by_table),
        f"**{OURS} loses on {len(losses)} of {len(tables)} tables**"
        + (f": {', '.join(losses)}." if losses else "."),
        f"Each table keeps its varying columns of numbers, and at most {MOST_ROWS} random rows. "
        "Gaps get the column's median. A name with `::` is a data set in an R package, whose help "
        "page credits those who collected it.",
        markdown_table(["Table", "Rows × features", "Outcome", "Source"], described),
    ]
    is_best = ranks.mean(axis=(0, 2, 3)).argmin() == 0
    return blocks, [("the selector has the best mean rank", bool(is_best))]


def shortlists(same: dict[str, int], folds: int) -> Section:
    counts = ", ".join(f"{count} on {name}" for name, count in same.items())
    text = (
        'On the wide tables, `"auto"` was run again with every feature tested at every step. Of '
        f"{folds} folds, these many gave the same features in the same order: {counts}."
    )
    return ["## The shortlist", text], []


def _percent(share: float, runs: int) -> str:
    return f"{100 * share:.1f} ± {100 * (share * (1 - share) / runs) ** 0.5:.1f}"


def noise(rates: dict[str, float], runs: int) -> Section:
    rows = [[name, _percent(rate, runs)] for name, rate in rates.items()]
    blocks = [
        "## Pure noise",
        f'`"auto"` at the level 0.05, in {runs:,} runs each.',
        markdown_table(["Features, and outcome", "Runs that pick anything, %"], rows),
    ]
    return blocks, [("under 8% of runs pick from noise", max(rates.values()) < 0.08)]


def copies(picked: dict[tuple[float, int | str], Floats]) -> Section:
    rows, exact = [], {}
    for (spread, count), found in picked.items():
        signals, runs = found[:, :4], len(found)
        exact[spread, count] = np.mean((signals == 1).all(axis=1))
        shares = exact[spread, count], np.mean(signals.all(axis=1)), np.mean(found[:, 4] > 0)
        rows.append([spread, f"`{count!r}`", *(_percent(share, runs) for share in shares)])
    header = ["Noise in a copy", "Features asked for", "Exactly one of each, %"]
    blocks = [
        "## Copies of four signals",
        "The outcome adds a square, a sine, an absolute value and a cosine of four standard normal "
        "signals. Each signal has six copies with noise of the given standard deviation, among 300 "
        f"columns of noise, in 600 rows. There are {runs} runs. A second noisy copy does add "
        'something, so `"auto"` is right to take one where it can tell.',
        markdown_table([*header, "All four signals, %", "A column of noise, %"], rows),
    ]
    least = min(share for (_, count), share in exact.items() if count == 4)
    return blocks, [("four features are one copy of each in 90% of runs", least >= 0.9)]


def speed(seconds: dict[str, float], features: int, cores: int) -> Section:
    rows = [[name, f"{each:.3g}", f"{each / seconds[OURS]:.3g}"] for name, each in seconds.items()]
    blocks = [
        SPEED,
        f"Written by `--speed`. Each chooses 20 of {features:,} normal features from 200 rows, on "
        f"{cores} cores. The time is the least of several runs.",
        markdown_table(["Method", "Seconds", "Times ours"], rows),
    ]
    peers = [each for name, each in seconds.items() if name != OURS]
    return blocks, [("10 times as fast as HSIC Lasso", t >= 10 * seconds[OURS]) for t in peers]
