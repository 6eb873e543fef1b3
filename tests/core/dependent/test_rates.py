"""Size and power over many kinds of study, and the warning for rows that look dependent."""

import warnings

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf
from benchmarks.dependent import designs, peers, real

pytestmark = pytest.mark.filterwarnings("ignore:the clusters allow")


def rejected(study, described=True):
    given = [None] * len(study.x) if study.given is None else study.given
    rows = study.rows if described else {}
    runs = zip(study.x, study.y, given, strict=True)
    return np.array(
        [hf.hsic_test(x, y, given=z, n_threads=1, **rows).pvalue < 0.05 for x, y, z in runs]
    )


@pytest.mark.parametrize(
    ("draw", "size"),
    [(designs.clustered_nulls, 15), (designs.series_nulls, 120), (designs.place_nulls, 120)],
)
def test_size(draw, size):
    rates = [rejected(study).mean() for study in draw(np.random.default_rng(7), 300, size).values()]
    assert 0.035 < np.mean(rates) < 0.065 and max(rates) < 0.11


def test_power():
    rng = np.random.default_rng(8)
    for studies, peer in (
        (designs.clustered_effects(rng, 40), peers.FOR_CLUSTERS["correlation of means"]),
        (designs.series_effects(rng, 20), peers.FOR_SERIES["circular shifts"]),
    ):
        theirs = [
            peer(x, y, s.rows) for s in studies.values() for x, y in zip(s.x, s.y, strict=True)
        ]
        assert np.mean([rejected(each) for each in studies.values()]) > np.mean(
            np.less(theirs, 0.05)
        )


def test_size_on_real_data(shared):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        for name, without, found in real.from_files(100):
            assert np.mean(without < 0.05) > 0.5 and np.mean(found < 0.05) < 0.08, name


def test_the_manuals_microbiome_study(shared):
    taxa = pd.read_csv(shared / "data" / "hmp2_taxa.csv.gz", index_col=0)
    samples = pd.read_csv(shared / "data" / "hmp2_samples.csv", index_col=0)
    with pytest.warns(hf.DependentRowsWarning):
        wrong = hf.screen(taxa, samples["diagnosis"])
    right = hf.screen(taxa, samples["diagnosis"], clusters=samples["subject"])
    assert [np.sum(each.adjusted() < 0.05) for each in (wrong, right)] == [73, 2]


def warns(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **keywords)
    found = [each for each in caught if each.category is hf.DependentRowsWarning]
    assert all(each.filename == __file__ and "clusters=" in str(each.message) for each in found)
    assert len(found) <= np.any(result.pvalue < 0.05)
    return bool(found)


DEPENDENT = {
    "walks": lambda e: e.cumsum(axis=0),
    "clusters": lambda e: e + 2 * e[np.arange(len(e)) // 20],
    "trends": lambda e: e + np.arange(len(e))[:, None] / 25,
    "seasons": lambda e: e + 1.5 * np.sin(np.arange(len(e)) / 3)[:, None],
}


@pytest.mark.filterwarnings("ignore::hsic_fast.DependentRowsWarning")
@pytest.mark.parametrize("kind", DEPENDENT)
def test_false_rejections_draw_the_warning(kind):
    tables = [DEPENDENT[kind](np.random.default_rng(s).normal(size=(200, 9))) for s in range(40)]
    hits = [X for X in tables if hf.hsic_test(X[:, 0], X[:, 1]).pvalue < 0.05]
    assert len(hits) > 15
    assert np.mean([warns(hf.hsic_test, X[:, 0], X[:, 1]) for X in hits]) > 0.9
    assert (
        np.mean([warns(hf.hsic_test, X[:, ::2], X[:, 1], given=X[::-1, 3] % 0.01) for X in hits])
        > 0.8
    )
    assert np.mean([warns(hf.screen, X[:, 1:], X[:, 0]) for X in hits]) > 0.9
    assert np.mean([warns(hf.pairwise, X, keep_below=0.05) for X in hits]) > 0.9
    assert not any(warns(hf.hsic_test, X[:, 0], X[:, 0] + X[:, 1], time=True) for X in hits)


@pytest.mark.parametrize("by", ["nothing", "x", "y", "class", "both", "cells"])
def test_independent_rows_seldom_draw_it(by):
    warned = []
    for seed in range(300):
        x, noise = np.random.default_rng(seed).normal(size=(2, 40 + seed))
        y = np.sin(2 * x) + noise / 2 if by in ("nothing", "x", "y") else np.round(x + noise)
        x = np.round(x) if by == "cells" else x
        keys = {"nothing": [np.arange(len(x))], "x": [x], "y": [y], "class": [y]}.get(by, [x, y])
        warned.append(warns(hf.hsic_test, x[np.lexsort(keys)], y[np.lexsort(keys)]))
    assert np.mean(warned) < 0.025
