"""The warnings for data on which a kernel is nearly blind. Any other warning fails a test."""

import warnings

import numpy as np
import pandas as pd
import pytest
import reference as ref
from scipy.spatial.distance import pdist, squareform

import hsic_fast as hf
from benchmarks.paper.designs import cosine_curves, simulation_designs

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("error")]
X, Y = ref.dependent_pair(0, 200, 2, share=0.9)
UNEQUAL = X * [12, 20_000] + [45, 50_000]
CODED = np.vstack([[99999, 0], X[1:]])
COLUMN, ROWS = "one column holds nearly all the variance of ", "outlying rows set the bandwidth of "

CALLS = {
    "x": [
        lambda x: hf.hsic_test(x, Y),
        lambda x: hf.hsic_test(x, Y, method="permutation", n_resamples=9),
        lambda x: hf.hsic_test(hf.prepare(x), Y, method="spectral"),
        lambda x: hf.hsic(x, Y),
        lambda x: hf.effect(x, Y),
    ],
    "y": [lambda x: hf.screen(Y, x)],
    "X column 'a'": [lambda x: hf.screen({"a": x}, Y), lambda x: hf.pairwise({"a": x, "b": Y})],
    "xs problem 1": [lambda x: hf.batch([X, x], [Y, Y])],
    "variables[0]": [lambda x: hf.joint_test([x, Y], method="gamma")],
}


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert all(each.category is RuntimeWarning and each.filename == __file__ for each in caught)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(("name", "call"), [(k, call) for k in CALLS for call in CALLS[k]])
def test_every_function_warns_once_and_names_the_remedy(name, call):
    (column,), (rows,) = said(lambda: call(UNEQUAL)), said(lambda: call(CODED))
    assert COLUMN + name in column and "scale='std'" in column and ROWS not in column
    assert ROWS + name in rows and "bandwidth='median'" in rows and COLUMN not in rows


def test_one_warning_holds_all_that_a_call_has_to_say():
    (message,) = said(lambda: hf.hsic_test(UNEQUAL, CODED))
    assert COLUMN + "x" in message and ROWS + "y" in message


@pytest.mark.parametrize(
    ("x", "remedy"),
    [(UNEQUAL, hf.Gaussian(scale="std")), (CODED, hf.Gaussian("median"))]
    + [(x, "adaptive") for x in (UNEQUAL, CODED)],
)
def test_the_remedies_work_and_are_quiet(x, remedy):
    assert hf.hsic_test(x, Y[:, 0], kernel=remedy).pvalue < 1e-20


@pytest.mark.parametrize("kernel", ["laplacian", "linear", "distance", hf.Gaussian("dhsic")])
def test_unequal_units_blind_every_kernel(kernel):
    assert COLUMN in said(lambda: hf.hsic_test(UNEQUAL, Y, kernel=kernel))[0]


@pytest.mark.parametrize(("n", "count"), [(12, 1), (30, 3), (200, 1), (200, 10), (5000, 40)])
@pytest.mark.parametrize("form", ["plain", "standardised", "distances"])
def test_outlying_rows(n, count, form):
    x, y = np.random.default_rng(n).normal(size=(2, n if form == "plain" else min(n, 900)))
    x[:count] = 99999 * np.linspace(1, 0.3, count)
    kernel = hf.Gaussian(scale="std") if form == "standardised" else hf.Gaussian()
    if form == "distances":
        x, kernel = pdist(x[:, None]), hf.Gaussian(metric="precomputed")
    assert ROWS + "x" in said(lambda: hf.hsic(x, y, kernel=(kernel, "gaussian")))[0]


def test_distances_passed_as_a_gram_matrix():
    counts = np.random.default_rng(1).poisson(np.exp(X[:, :1] * [1, 0, -1]) + 3)
    distances = squareform(pdist(counts, "braycurtis"))
    (message,) = said(lambda: hf.hsic_test(distances, Y, kernel=("precomputed", "gaussian")))
    assert "looks like distances for x" in message and "metric='precomputed'" in message
    remedy = hf.Gaussian(metric="precomputed"), "gaussian"
    assert hf.hsic_test(distances, Y, kernel=remedy).pvalue < 1e-10
    for gram in (ref.gram(X), ref.gram(X, "linear"), -distances):
        assert said(lambda: hf.hsic_test(gram, Y, kernel=("precomputed", "gaussian"))) == []  # noqa: B023


@pytest.mark.parametrize("family", ["normal", "t3", "binary", "counts", "clusters"])
@pytest.mark.parametrize(("n", "p"), [(5, 2), (20, 2), (50, 1), (100, 3), (30, 200)])
def test_quiet_on_ordinary_data(family, n, p):
    rng = np.random.default_rng(2)
    xs = np.array([ref.draw(family, rng, (n, p)) for _ in range(100)])
    messages = said(lambda: hf.batch(xs, xs[::-1], method="chi2"))
    assert not any(COLUMN in message or ROWS in message for message in messages)


def test_quiet_on_sparse_data_constant_columns_and_curves():
    spike = np.column_stack([1e3 * X[:, 0], X[:, 1], X[:, 1]])
    for x in (np.arange(200) < 3, X * [1, 0], X * [1, 5], hf.Curves(spike, [0, 1, 2])):
        assert said(lambda: hf.hsic(x, Y)) == []  # noqa: B023


def test_quiet_on_the_papers_simulations():
    rng = np.random.default_rng(3)
    for design in simulation_designs():
        for _, xs, ys in design.draw(rng, 2):
            if design.table.startswith("simulation-3"):
                xs, ys = cosine_curves(xs, 201), cosine_curves(ys, 201)
            assert np.isfinite(hf.batch(xs, ys, method="gamma").pvalue).all()


def test_quiet_on_the_papers_data(shared):
    def read(name):
        return pd.read_csv(shared / "data" / f"{name}.csv").select_dtypes("number").to_numpy()

    colon = read("colon")
    assert hf.hsic_test(colon[:31], colon[31:]).pvalue > 0.05
    assert hf.hsic_test(read("canadian_temperature"), read("canadian_precipitation")).pvalue < 1e-4
