"""Scaled columns, other distances, and frames that mix numbers and labels."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import reference as ref
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

import hsic_fast as hf

pytestmark = pytest.mark.sanitized

X, Y = ref.dependent_pair(0, 70, 3)
UNITS = np.array([1e-140, 1, 1e140])
RULES = ["trace", "median", "dhsic", 0.7]
KERNELS = [kind(rule) for kind in (hf.Gaussian, hf.Laplacian) for rule in RULES] + [hf.Distance()]
SCALED = {
    "std": lambda x: x / x.std(axis=0, ddof=1),
    "rank": lambda x: rankdata(x, axis=0) / len(x),
}


def assert_same(found, expected, tolerance=1e-5):
    assert found.pvalue == pytest.approx(expected.pvalue, rel=tolerance)
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-6)
    assert found.correlation == pytest.approx(expected.correlation, rel=1e-5)


@pytest.mark.parametrize("scale", SCALED)
@pytest.mark.parametrize("kernel", [*KERNELS, hf.Linear()], ids=repr)
@pytest.mark.parametrize(("n", "family"), [(37, "normal"), (600, "counts")])
def test_scale(instruction_set, scale, kernel, n, family):
    x, y = ref.dependent_pair(1, n, 3, family)
    scaled = dataclasses.replace(kernel, scale=scale)
    given = np.column_stack([np.full(n, 3.3), (x - 2) * UNITS])
    found = hf.hsic_test(given, y, kernel=(scaled, "gaussian"))
    expected = hf.hsic_test(SCALED[scale](x), y, kernel=(kernel, "gaussian"))
    assert_same(found, expected)
    assert found.bandwidth == pytest.approx(expected.bandwidth)


@pytest.mark.parametrize("n", [50, 700])
def test_ranks_tell_apart_values_of_any_size(n):
    x, y = ref.dependent_pair(2, n, 1)
    kernel = hf.Gaussian(scale="rank")
    stretched = np.sign(x) * np.abs(x) ** 60
    assert hf.hsic_test(stretched, y, kernel=kernel) == hf.hsic_test(x, y, kernel=kernel)
    zeros = np.where(np.abs(x) < 0.3, 0.0 * x, x)  # of both signs
    assert hf.hsic_test(zeros, y, kernel=kernel) == hf.hsic_test(zeros + 0.0, y, kernel=kernel)


@pytest.mark.parametrize("scale", SCALED)
def test_each_test_scales_its_own_complete_rows(scale):
    gaps = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    found = hf.pairwise(gaps, Y, kernel=hf.Gaussian(0.4, scale=scale), nan_policy="omit")
    rows = ~np.isnan(gaps[:, 1])
    x, y = SCALED[scale](gaps[rows, 1]), SCALED[scale](Y[rows, 2])
    assert found.pvalue[1, 2] == pytest.approx(hf.hsic_test(x, y, kernel=hf.Gaussian(0.4)).pvalue)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
@pytest.mark.parametrize("engine", ["auto", "lowrank", "stream"])
@pytest.mark.parametrize("p", [1, 3, 150])
def test_euclidean_distances_give_the_result_of_their_points(kernel, engine, p):
    x, y = ref.dependent_pair(3, 90, p)
    x, y = x / np.sqrt(p), y / np.sqrt(p)
    measured = dataclasses.replace(kernel, metric="precomputed")
    expected = hf.hsic_test(x, y, kernel=kernel)
    found = hf.hsic_test(pdist(x), squareform(pdist(y)), kernel=measured, engine=engine)
    assert_same(found, expected, 1e-4)
    assert found.bandwidth == pytest.approx(expected.bandwidth)


@pytest.mark.parametrize("method", ["chi2-tail", "chi2", "gamma", "spectral", "permutation"])
def test_distances_under_the_other_methods(method):
    options = {"method": method, "rng": 0, "n_resamples": 199}
    found = hf.hsic_test(pdist(X), pdist(Y), kernel=hf.Gaussian(metric="precomputed"), **options)
    assert_same(found, hf.hsic_test(X, Y, **options))


def test_distances_in_every_function():
    kernel, expected = hf.Gaussian(metric="precomputed"), hf.hsic_test(X, Y).pvalue
    dx, dy = pdist(X), pdist(Y)
    for result in (
        hf.batch([dx, dx], [dy, dx], kernel=kernel),
        hf.batch(squareform(dx)[None], squareform(dy)[None], kernel=kernel),
        hf.screen({"a": dx, "b": squareform(dy)}, Y, kernel=(kernel, "gaussian")),
        hf.screen(np.column_stack([dx, dy]), dy, kernel=kernel),
        hf.pairwise({"x": dx}, {"y": dy}, kernel=kernel),
        hf.hsic_test(pickle.loads(pickle.dumps(hf.prepare(1e150 * dx, kernel=kernel))), Y),
    ):
        assert np.ravel(result.pvalue)[0] == pytest.approx(expected)
    assert hf.hsic(dx, dy, kernel=kernel) == pytest.approx(hf.hsic(X, Y))
    joint = hf.joint_test([dx, dy], kernel=kernel, method="gamma")
    assert joint.pvalue == pytest.approx(hf.joint_test([X, Y], method="gamma").pvalue)
    for rule in ("trace", "median"):
        found = hf.effect(dx, dy, kernel=hf.Gaussian(rule, metric="precomputed"))
        of_points = hf.effect(X, Y, kernel=hf.Gaussian(rule))
        assert found.standard_error == pytest.approx(of_points.standard_error, rel=1e-4)


def test_missing_rows_of_distances():
    gaps = X.copy()
    gaps[4] = np.nan
    square = squareform(pdist(gaps))
    square[4, 4] = np.nan
    expected = hf.hsic_test(gaps, Y, nan_policy="omit").pvalue
    for x, metric in ((pdist(gaps), "precomputed"), (square, "precomputed"), (gaps, "minkowski")):
        options = {"kernel": (hf.Gaussian(metric=metric), "gaussian"), "nan_policy": "omit"}
        assert hf.hsic_test(x, Y, **options).pvalue == pytest.approx(expected)
        assert hf.screen({"x": x}, Y, **options).pvalue[0] == pytest.approx(expected)
        with pytest.raises(ValueError, match="x has a missing value"):
            hf.hsic_test(x, Y, kernel=options["kernel"])


def communities(seed, shift):
    rng = np.random.default_rng(seed)
    group = np.arange(60) % 2
    return rng.poisson(
        rng.gamma(1, 5, 30) * (1 + shift * np.outer(group, np.arange(30) < 8))
    ), group


@pytest.mark.parametrize("metric", ["braycurtis", "cosine", "cityblock", "jaccard", "canberra"])
def test_named_metrics(metric):
    counts, group = communities(0, 1)
    labels, distances = group.astype(str), squareform(pdist(counts, metric))
    K = np.exp(-(distances**2) / (2 * np.median(distances[distances > 0]) ** 2))
    found = hf.hsic_test(counts, labels, kernel=hf.Gaussian("median", metric=metric))
    expected = ref.chi2_test(K, ref.gram(group, "discrete"))
    assert found.pvalue == pytest.approx(expected.pvalue, rel=1e-5, abs=0)


def test_a_metric_after_a_scale_and_on_labels():
    found = hf.hsic_test(X * [1, 1e3, 1e6], Y, kernel=hf.Distance(scale="std", metric="cityblock"))
    dx, dy = (pdist(SCALED["std"](v), "cityblock") for v in (X, Y))
    assert_same(found, hf.hsic_test(dx, dy, kernel=hf.Distance(metric="precomputed")))
    kernels = hf.Gaussian(metric="hamming"), "gaussian"
    assert_same(*(hf.hsic_test(x, Y, kernel=kernels) for x in (np.where(X > 0, "A", "C"), X > 0)))


def test_an_indefinite_kernel_holds_its_level():
    kernel = hf.Gaussian("median", metric="chebyshev")
    xs, ys = np.random.default_rng(4).normal(size=(2, 40, 110, 6))
    distances = squareform(pdist(xs[:, 0], "chebyshev"))
    assert np.linalg.eigvalsh(np.exp(-(distances**2) / (2 * np.median(distances) ** 2)))[0] < -0.01
    assert 0.042 < np.mean(hf.pairwise(xs, ys, kernel=kernel).pvalue < 0.05) < 0.058
    with pytest.raises(ValueError, match="not positive semi-definite"):
        hf.hsic_test(xs[:, 0], ys[:, 0], kernel=kernel, method="spectral")


def mixed(n, seed=5):
    x, y = ref.dependent_pair(seed, n, 2)
    codes = np.random.default_rng(seed).integers(0, [2, 3], (n, 2))
    columns = {"age": 40 + x[:, 0], "sex": np.array(["f", "m"])[codes[:, 0]], "pay": 1e4 * x[:, 1]}
    return columns | {"site": np.array(list("abc"))[codes[:, 1]]}, x, codes, y


@pytest.mark.parametrize("kernel", [*KERNELS[:-1], hf.Gaussian(scale="rank")], ids=repr)
@pytest.mark.parametrize("engine", ["auto", "lowrank", "stream"])
def test_a_mixed_frame_has_a_product_kernel(kernel, engine):
    columns, x, codes, y = mixed(110)
    numbers = SCALED[kernel.scale or "std"](x)
    K = ref.gram(numbers, kernel._name, kernel.bandwidth) * ref.gram(codes, "discrete")
    found = hf.hsic_test(pd.DataFrame(columns), y, kernel=(kernel, "gaussian"), engine=engine)
    assert_same(found, ref.chi2_test(K, ref.gram(y)), 1e-4)
    assert found.kernel[0] == f"{kernel._name}*discrete"
    assert found.bandwidth[0] == pytest.approx(ref.bandwidth(numbers, kernel.bandwidth))


def test_mixed_frames_everywhere():
    columns, x, codes, y = mixed(80)
    frame = pd.DataFrame(columns)
    expected = hf.hsic_test(frame, y).pvalue
    for result in (
        hf.hsic_test(pl.DataFrame(columns), y),
        hf.hsic_test(pickle.loads(pickle.dumps(hf.prepare(frame))), y),
        hf.screen(frame, y, groups=["all"] * 4),
        hf.pairwise({"y": y}, {"x": frame}),
    ):
        assert result.pvalue == pytest.approx(expected)
    assert hf.effect(frame, y).estimate == pytest.approx(hf.hsic(frame, y))
    gaps = frame.assign(sex=frame.sex.where(frame.index != 3), pay=frame.pay.where(frame.index > 0))
    kept = gaps.notna().all(axis=1).to_numpy()
    dropped = hf.hsic_test(frame[kept], y[kept]).pvalue
    assert hf.hsic_test(gaps, y, nan_policy="omit").pvalue == pytest.approx(dropped)
    assert hf.screen({"x": gaps}, y, nan_policy="omit").pvalue[0] == pytest.approx(dropped)


@pytest.mark.parametrize("kernel", ["gaussian", hf.Gaussian("median"), hf.Gaussian("dhsic")])
def test_a_mixed_frame_with_one_kind_constant(kernel):
    frame = pd.DataFrame(mixed(70)[0])
    labels, numbers = frame[["sex", "site"]], SCALED["std"](frame[["age", "pay"]])
    for found, expected in ((labels.assign(k=2.5), labels), (numbers.assign(k="same"), numbers)):
        assert_same(*(hf.hsic_test(x, Y, kernel=kernel) for x in (found, expected)))
    with pytest.warns(RuntimeWarning, match="x is constant"):
        assert hf.hsic_test(numbers.assign(id=list(map(str, range(70)))), Y).pvalue == 1


def test_kernels_print_and_pickle_their_settings():
    assert repr(hf.Gaussian()) == "Gaussian(bandwidth='trace')"
    kernel = hf.Distance(scale="rank", metric="cosine")
    assert repr(kernel) == "Distance(scale='rank', metric='cosine')"
    assert pickle.loads(pickle.dumps(kernel)) == kernel != hf.Distance()


PRECOMPUTED = {"kernel": (hf.Gaussian(metric="precomputed"), "gaussian")}
SQUARE = squareform(pdist(X))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hf.Gaussian(scale="z"), "scale must be one of"),
        (lambda: hf.Linear(scale=True), "scale must be one of"),
        (lambda: hf.Laplacian(metric="bray"), "metric must be"),
        (lambda: hf.Adaptive(metric=3), "metric must be"),
        (lambda: hf.Distance(metric="precomputed", scale="std"), "scale needs columns"),
        (lambda: hf.hsic_test(X, Y, **PRECOMPUTED), "x must be a square distance matrix"),
        (lambda: hf.hsic_test(X[:, 0], Y, **PRECOMPUTED), "not 70 values"),
        (lambda: hf.hsic_test(ref.gram(X), Y, **PRECOMPUTED), "x is not a distance matrix"),
        (lambda: hf.hsic_test(-SQUARE, Y, **PRECOMPUTED), "x is not a distance matrix"),
        (lambda: hf.hsic_test(np.triu(SQUARE), Y, **PRECOMPUTED), "not symmetric"),
        (lambda: hf.hsic_test(pdist(X), Y, kernel="precomputed"), "metric='precomputed'"),
        (
            lambda: hf.hsic_test(np.maximum(X, 0), Y, kernel=hf.Gaussian(metric="cosine")),
            "gives no distance between rows",
        ),
        (
            lambda: hf.hsic_test(hf.Curves(X, [0, 1, 2]), Y, kernel=hf.Gaussian(scale="std")),
            "x holds curves",
        ),
        (
            lambda: hf.hsic_test(pd.DataFrame(mixed(70)[0]), Y, kernel="linear"),
            "x has both numeric and label columns",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("n", [12, 40])
def test_equidistant_points_take_their_variance_as_bandwidth(n):
    """The trace rule itself gives zero for them."""
    x = 3 * np.eye(n)
    with pytest.warns(RuntimeWarning, match="equally different"):
        found = hf.hsic_test(x, Y[:n])
    assert found.bandwidth[0] == pytest.approx(np.sqrt(x.var(axis=0, ddof=1).sum()))
