"""Measure the conditional test on the covariates and values of real tables.

Run it as `python -m benchmarks.conditional.awkward`. The test's constants were chosen on other
forms of each kind.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

import hsic_fast as hf
from benchmarks.conditional import cells, nulls
from benchmarks.conditional.report import Section, power_at_equal_size
from benchmarks.paper.harness import (
    Cache,
    exit_status,
    markdown_table,
    parse_arguments,
    progress,
    publish,
    seeded,
)

Rng = np.random.Generator
Draw = Callable[[Rng], tuple[Any, Any, Any]]


def _covariates(rng: Rng, n: int, d: int) -> Any:
    z = rng.normal(size=(n, d)) + 0.5 * rng.normal(size=(n, 1))
    z[:, 1::3] = rng.uniform(-2, 2, z[:, 1::3].shape)
    return z


def _shared(n: int, d: int, effect: Callable[[Any, Rng], Any], codes: int = 0) -> Draw:
    def draw(rng: Rng) -> tuple[Any, Any, Any]:
        z = _covariates(rng, n, d)
        if codes:
            z[:, 0] = rng.choice(codes, n, p=rng.dirichlet(np.full(codes, 3)))
        x, y = effect(z, rng) + np.tanh(z[:, -1]) + rng.standard_t(8, (2, n))
        return x, np.sinh(y / 3), z

    return draw


def _survey(strength: float, form: Callable[[Any], Any]) -> Draw:
    def draw(rng: Rng) -> tuple[Any, Any, Any]:
        z = _covariates(rng, 1000, 3)
        latent = strength * stats.zscore(form(z)) + rng.logistic(0, 0.55, (2, 1000))
        cuts = [0.1, 0.35, 0.55, 0.85], [0.3, 0.6, 0.8, 0.93]
        x, y = (np.digitize(v, np.quantile(v, q)) for v, q in zip(latent, cuts, strict=True))
        return x, y, z

    return draw


def _group_effects(size: float) -> Callable[[Any, Rng], Any]:
    return lambda z, rng: size * rng.standard_t(5, 45)[z[:, 0].astype(int)]


NULLS: dict[str, Draw] = {
    "Five levels, a linear effect 1.5 times the noise": _survey(1.5, lambda z: z @ [1, 0.6, -0.8]),
    "The same, 3 times the noise": _survey(3, lambda z: z @ [1, 0.6, -0.8]),
    "Five levels, a curved effect": _survey(2, lambda z: np.abs(z[:, 0]) + z[:, 1] * z[:, 2] / 2),
    "45 codes with large effects": _shared(900, 3, _group_effects(1.5), 45),
    "30 codes with faint effects": _shared(900, 2, _group_effects(0.15), 30),
    "A step, 4 times the noise": _shared(500, 3, lambda z, _: 4.0 * (z[:, 1] > -0.7)),
    "A step as large as the noise": _shared(800, 4, lambda z, _: 1.2 * (z[:, 0] > 1)),
    "Steps in two covariates": _shared(800, 3, lambda z, _: 2.0 * (z[:, :2] > [0, 1]).sum(1)),
    "One product among 30 covariates": _shared(500, 30, lambda z, _: z[:, 4] * z[:, 17]),
    "Waves in one of 7 covariates": _shared(700, 7, lambda z, _: 1.5 * np.cos(5.5 * z[:, 1])),
}


def _house_sales(n: int) -> Draw:
    """Forests fitted to real prices and areas, with their residuals resampled independently."""
    import pandas as pd
    from sklearn.ensemble import RandomForestRegressor

    sales = pd.read_csv(Path(os.environ["HSIC_FAST_SHARED"], "data", "ames.csv.gz"))
    z = sales[["longitude", "latitude", "year_built"]].to_numpy()
    values = np.log(sales[["sale_price", "living_area"]].to_numpy(float)).T
    forest = RandomForestRegressor(50, min_samples_leaf=5, oob_score=True, random_state=1)
    fits = [(forest.fit(z, v).predict(z), v - forest.oob_prediction_) for v in values]

    def draw(rng: Rng) -> tuple[Any, Any, Any]:
        rows = rng.choice(len(z), n, replace=False)
        x, y = (fit[rows] + rng.choice(left, n) for fit, left in fits)
        return x, y, z[rows]

    return draw


def _percent(draw: Draw, name: str, runs: int) -> Any:
    rng = seeded("awkward", name)
    return 100 * np.mean([nulls.rejects(*draw(rng)) for _ in range(runs)], axis=0)


def sizes(quick: bool) -> Section:
    runs = 3 if quick else 1000
    found = {name: _percent(NULLS[name], name, runs) for name in progress([*NULLS])}
    worst = max(each[0] for each in found.values())
    for n in (400, 1000) if "HSIC_FAST_SHARED" in os.environ and not quick else ():
        name = f"House sales on their real map, n = {n:,}"
        found[name] = _percent(_house_sales(n), name, runs)
    rows = [[name, *(f"{rate:.1f}" for rate in rates)] for name, rates in found.items()]
    text = (
        f"The percentage of {runs:,} runs that reject at 0.05, so ± 0.7 near 5. The house sales "
        "are from De Cock (2011), *Journal of Statistics Education* 19(3)."
    )
    table = markdown_table(["What x and y share", "Rejected", "With no warning"], rows)
    claim = f"every made-up size is under 8: the worst is {worst:.1f}"
    return ["## Size", text, table], [(claim, worst < 8)] * (not quick)


def smooth(quick: bool) -> Section:
    chosen = [cell for cell in cells.GRID if cell.n <= 1000][: 1 if quick else None]
    runs = 20 if quick else 1000
    found = {c: cells.pvalues(c, cells.OURS, runs, Cache(None)) for c in progress(chosen)}
    rates = {cell: 100 * np.mean(each[0] < 0.05) for cell, each in found.items()}
    worst, power = max(rates, key=rates.__getitem__), [*map(power_at_equal_size, found.values())]
    hits, silent = nulls.true_hits(400, runs // 2)
    text = (
        f"In the {len(chosen)} cells of [the comparison](conditional.md) with n ≤ 1,000, on its "
        f"data, the mean size error is {np.mean(np.abs(np.array([*rates.values()]) - 5)):.1f}. The "
        f"largest size is {rates[worst]:.1f} ({worst}), and the mean power at equal size is "
        f"{np.mean(power):.1f}. Of {hits:,} true rejections with n = 400 and three covariates, "
        f"{100 * (1 - silent / max(hits, 1)):.1f}% came with a warning."
    )
    claim = f"the largest size is under 12: it is {rates[worst]:.1f}"
    return ["## Smooth designs", text], [(claim, rates[worst] < 12)] * (not quick)


def powers(quick: bool) -> Section:
    def pvalues(link: Callable[[Any, Any], Any], d: int, kernel: str) -> Any:
        rng, found = seeded("awkward power", d), []
        for _ in range(5 if quick else 500):
            z = _covariates(rng, 500, d)
            x, noise = np.sin(z[:, 0]) + rng.normal(size=(2, 500))
            ys = np.column_stack([noise, noise + link(x, z)])
            found.append(hf.screen(ys, x, given=z, kernel=kernel).pvalue)
        return np.transpose(found)

    links = {
        "x² z₃, among 7 covariates": (lambda x, z: 0.15 * x * x * z[:, 2], 7),
        "sin(4 x), with 3 covariates": (lambda x, z: 0.4 * np.sin(4 * x), 3),
        "A straight line, with 3 covariates": (lambda x, z: 0.15 * x, 3),
    }
    rows = []
    for name, link in links.items():
        found = [pvalues(*link, kernel) for kernel in ("gaussian", "adaptive")]
        rows.append([name, *(f"{power_at_equal_size(each).mean():.0f}" for each in found)])
    text = "At equal size, with n = 500. Each has 500 runs, so about ± 3."
    return ["## Power", text, markdown_table(["Effect on y", "Default", "Adaptive"], rows)], []


def rare(quick: bool) -> Section:
    rng, rows, medians = seeded("awkward rare"), [], []
    tables = [(1500, 150, 10, 10), (1500, 30, 12, 6), (800, 400, 33, 33), (3000, 240, 60, 21)]
    for n, cases, carriers, both in [*tables, (3000, 600, 200, 72), (600, 60, 6, 5)]:
        x = np.isin(np.arange(n), np.r_[:both, cases : cases + carriers - both])
        exact = stats.fisher_exact(stats.contingency.crosstab(x, np.arange(n) < cases).count)[1]
        covariates = (_covariates(rng, n, 3) for _ in range(2 if quick else 100))
        ratios = [hf.hsic_test(x, np.arange(n) < cases, given=z).pvalue / exact for z in covariates]
        low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9])
        name = f"{both} of {carriers} carriers among {cases} cases in {n:,}"
        rows.append([name, f"{exact:.0e}", f"{median:.1f}", f"{low:.1f} to {high:.1f}"])
        medians.append(median)
    nulls_found = []
    for _ in range(1 if quick else 40):
        z = _covariates(rng, 1500, 3)
        X, Y = (rng.random((1500, 100)) < special.expit(c + 0.7 * z[:, :1]) for c in (-4.8, -4.2))
        nulls_found.append(hf.pairwise(X, Y, given=z, method="chi2-tail").pvalue)
    shares = [f"{np.mean(np.less(nulls_found, level)) / level:.2f}" for level in nulls.LEVELS]
    blocks = [
        "## Rare values",
        "Our p-value over Fisher's exact one, given 100 draws of three covariates that bear on "
        "neither variable. Their chance links with the carriers make the spread.",
        markdown_table(["Table", "Exact", "Median ratio", "Middle 80%"], rows),
        f"In {np.size(nulls_found):,} null tests, a covariate drove both a rare variant "
        "and an outcome with 1 case in 50. The shares rejected at 0.05, 0.001 and 0.0001, over "
        f"those levels, were {', '.join(shares)}.",
    ]
    claim = f"median ratios lie from 0.5 to 10: from {min(medians):.1f} to {max(medians):.1f}"
    return blocks, [(claim, min(medians) > 0.5 and max(medians) < 10)] * (not quick)


def searches(quick: bool) -> Section:
    from causallearn.search.ConstraintBased.PC import pc

    from hsic_fast.compat.causallearn import register

    register()
    rng, rows = seeded("awkward search"), []
    for n in (200,) if quick else (1000, 10_000):
        data = np.zeros((n, 12), int)
        for j in range(12):
            parents = rng.permutation(j)[:2]
            latent = rng.normal(size=n) + sum(rng.normal(size=3)[data[:, k]] for k in parents)
            data[:, j] = np.digitize(latent, np.quantile(latent, [0.3, 0.7]))
        seconds = []
        for keywords in ({}, {"labels": range(12)}, {"labels": ()}):
            name, times = "hsic_fast_conditional" if keywords else "chisq", []
            for _ in range(3):
                start = time.perf_counter()
                pc(data, indep_test=name, show_progress=False, **keywords)
                times.append(time.perf_counter() - start)
            seconds.append(min(times))
        rows.append([f"{n:,}", *(f"{each / seconds[0]:.1f}" for each in seconds[1:])])
    text = (
        "The time of causal-learn's PC on 12 variables of three values, over that with its χ² test."
    )
    table = markdown_table(["n", "With `labels`", "Taken as numbers"], rows)
    return ["## A search on discrete data", text, table], []


PARTS = {"sizes": sizes, "smooth": smooth, "powers": powers, "rare": rare, "searches": searches}


def main() -> int:
    options = parse_arguments("benchmarks.conditional.awkward", __doc__, list(PARTS))
    warnings.simplefilter("ignore", RuntimeWarning)  # they are counted where they matter
    sections = [PARTS[name](options.quick) for name in options.only]
    heading = [
        "# The conditional test on awkward data",
        "Written by `make awkward`; [Holding covariates fixed](../conditional.md) draws the "
        "conclusions. `benchmarks/conditional/awkward.py` defines the data.",
    ]
    blocks = heading + [block for section in sections for block in section[0]]
    publish("conditional-awkward", blocks, options.quick or len(sections) < len(PARTS))
    return exit_status([check for section in sections for check in section[1]])


if __name__ == "__main__":
    sys.exit(main())
