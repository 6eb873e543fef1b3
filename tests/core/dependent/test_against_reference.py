"""Clusters, series and places against the plain versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import dependent as ref
from scipy import signal, sparse, spatial

import hsic_fast as hf

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:the clusters allow")]

SIZES = {
    "equal": [5] * 14,
    "unequal": [1, 1, 2, 30, 3, 9, 1, 4, 17, 6, 2, 2, 8, 11, 5, 3, 7],
    "six": [9, 14, 5, 20, 11, 8],
    "many": [2, 3] * 60,
}
FORMS = {
    "numbers": lambda v: v,
    "counts": lambda v: np.floor(np.exp(v)),
    "signed and tied": lambda v: np.round(2 * v) * (np.abs(v) > 0.7),
    "binary": lambda v: 1.0 * (v > 0.3),
}


def clustered(sizes, seed):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(rng.permutation(len(sizes)) * 3, sizes))
    x, y = rng.normal(size=(2, len(labels))) + 0.7 * rng.normal(size=(2, 3 * len(sizes)))[:, labels]
    return x, y + 0.25 * x, labels


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sizes", SIZES)
def test_clusters(sizes, form, instruction_set):
    x, y, labels = clustered(SIZES[sizes], len(form))
    x = FORMS[form](x)
    expected = ref.cluster_test(x, y, labels)
    results = [
        hf.hsic_test(x, y, clusters=labels),
        hf.hsic_test(y, x, clusters=labels),
        hf.screen(sparse.csc_array(x[:, None]), y, clusters=labels),
        hf.pairwise(x[:, None], y[:, None], clusters=labels),
    ]
    assert ["entries" in each.route for each in results] == [True, True, True, False]
    for each in results:
        found = [each.pvalue, *(part.pvalue for part in each.parts)]
        assert_allclose(np.ravel(found), expected, rtol=1e-4)


@pytest.mark.parametrize("sizes", SIZES)
def test_a_label_of_whole_clusters_has_only_the_part_between(sizes):
    x, _, labels = clustered(SIZES[sizes], 1)
    diagnosis = labels % 2
    result = hf.hsic_test(x + diagnosis, diagnosis, clusters=labels)
    assert [(part.name, part.weight) for part in result.parts] == [("between", 1)]
    members = ref.membership(labels)
    means = [ref.cluster_means(ref.features(v), members)[0] for v in (x + diagnosis, diagnosis)]
    ordinary = hf.hsic_test(*(each.round(9) for each in means), kernel="linear")
    if ordinary.lumpy and sizes != "six":  # so both are estimates, from their own draws
        assert_allclose(result.pvalue, ordinary.pvalue, rtol=5 * ordinary.pvalue_error + 1e-4)
    else:
        expected = ref.cluster_test(x + diagnosis, diagnosis, labels)[0]
        assert_allclose(result.pvalue, expected, rtol=1e-4)


@pytest.mark.parametrize("form", ["numbers", "counts"])
def test_the_adaptive_kernel_combines_views_within_each_part(form):
    x, y, labels = clustered(SIZES["unequal"], 2)
    x = FORMS[form](x)
    views = [(False, False), (True, True), (False, True), (True, False)]
    each = np.array([ref.cluster_test(x, y, labels, narrow)[1:] for narrow in views])
    odds = 1 / (np.array([3, 3, 1, 1]) / 8 @ (1 / each) - 1)
    for X in (x[:, None], sparse.csc_array(x[:, None])):
        for result in (
            f(X, y[:, None], clusters=labels, kernel="adaptive") for f in (hf.screen, hf.pairwise)
        ):
            found = np.ravel([part.pvalue for part in result.parts])
            assert_allclose(found, -np.expm1(-odds * (1.2 + 0.3 * odds)), rtol=1e-4)


SERIES = {
    "noise": lambda e, t: e,
    "autoregression": lambda e, t: signal.lfilter([1], [1, -0.5, 0.3], e),
    "walk": lambda e, t: e.cumsum(),
    "smooth": lambda e, t: e.cumsum().cumsum(),
    "trend and months": lambda e, t: e + t / 40 + 2.0 * (t % 12 == 3),
    "wave": lambda e, t: e + 1.5 * np.sin(t / 2.7),
    "growth": lambda e, t: np.exp(t / 50 + 0.05 * e + 0.3 * (t % 4 == 0)),
    "counts": lambda e, t: np.floor(np.exp(0.5 * e + np.sin(t * np.pi / 3.5))),
}


def two_series(kind, n, seed):
    first, second = np.random.default_rng(seed).normal(size=(2, n))
    return [SERIES[kind](e, np.arange(n)) for e in (first, second + 0.2 * first)]


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize("stamps", ["even", "gaps", "uneven", "repeated"])
def test_series(kind, stamps, instruction_set):
    rng, n = np.random.default_rng(3), 150
    time = {
        "even": np.arange(n),
        "gaps": np.flatnonzero(rng.random(n) < 0.85),
        "uneven": np.sort(rng.choice(n, 90, replace=False)),
        "repeated": np.repeat(np.arange(100), rng.integers(1, 3, 100)),
    }[stamps]
    x, y = (each[time] for each in two_series(kind, n, 4))
    if stamps == "uneven":
        time = time + rng.random(len(time))
    if stamps == "repeated":
        x, y = x * rng.choice([1, 1.1], len(x)), y * rng.choice([1, 1.1], len(x))
        x, y = x - x.mean(), y - y.mean()
    lags = [0] if stamps == "uneven" else [-3, 0, 1]
    expected = [ref.site_test(ref.Sites(time), x, y, lag) for lag in lags]
    result = hf.hsic_test(x, y, time=time, lags=lags)
    assert_allclose([part.pvalue for part in result.parts], expected, rtol=1e-4)
    assert_allclose(result.pvalue, 1 - (1 - min(expected)) ** len(lags), rtol=1e-4)


@pytest.mark.parametrize("noise", [0, 0.3, 3])
@pytest.mark.parametrize("layout", ["line", "plane", "space", "grid", "repeated"])
def test_places(layout, noise, instruction_set):
    rng = np.random.default_rng(5)
    places = {
        "line": rng.random(90),
        "plane": rng.random((110, 2)) * [1, 0.6],
        "space": rng.random((70, 3)),
        "grid": np.argwhere(np.ones((9, 11))) / 10,
        "repeated": rng.random((60, 2))[rng.integers(0, 60, 130)],
    }[layout]
    points = places.reshape(len(places), -1)
    bumps = np.exp(-((spatial.distance.cdist(points, points) / 0.4) ** 2))
    x, y = (bumps @ rng.normal(size=(len(bumps), 2))).T
    e = rng.normal(size=(2, len(x))) * (noise or 1e-3 * (layout == "repeated"))
    x, y = x + e[0], y + e[1] + 0.3 * e[0]
    expected = ref.site_test(ref.Sites(coordinates=places), x, y)
    assert_allclose(hf.hsic_test(x, y, coordinates=places).pvalue, expected, rtol=2e-3)
