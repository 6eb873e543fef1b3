"""Single columns on weighted nodes, from plain, sparse and byte arrays, against plain NumPy."""

import numpy as np
import pytest
import reference as ref
from reference import adaptive as plain
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.stats import rankdata

import hsic_fast as hf

pytestmark = pytest.mark.sanitized

COLUMNS = {
    "one cell": lambda rng, n: rng.normal(size=n),
    "offset": lambda rng, n: 1e7 + rng.random(n),
    "several cells": lambda rng, n: np.append(rng.standard_t(4, n - 3), [-14, 11, 11]),
    "classes": lambda rng, n: rng.poisson(2, n) * -1.0,
    "many classes": lambda rng, n: rng.integers(0, 63, n) / 7,
    "too many classes": lambda rng, n: rng.integers(0, 90, n) / 7,
    "mostly zero": lambda rng, n: (rng.random(n) < 0.3) * np.log1p(rng.lognormal(1, 0.5, n)),
    "mostly seven": lambda rng, n: np.where(rng.random(n) < 0.7, 7, rng.normal(size=n)),
}


def pair(first, second, n, seed=0):
    """Some rows of y are put in the order of x."""
    rng = np.random.default_rng(seed)
    x, y = COLUMNS[first](rng, n), COLUMNS[second](rng, n)
    rows = np.flatnonzero(rng.random(n) < 3 / np.sqrt(n))
    y[rows[np.argsort(x[rows])]] = np.sort(y[rows])
    return x, y


def routes(x, y, **options):
    """The statistics and p-values of each way to the same test."""
    kernel = options.get("kernel", "gaussian")
    columns = [sparse.csc_array(v[:, None]) for v in (x, y)]
    results = [
        hf.hsic_test(x, y, **options),
        hf.hsic_test(hf.prepare(x, kernel=kernel), y, **options),
        hf.hsic_test(*columns, **options),
        hf.screen(x, y, **options),
        hf.screen(columns[0], y, **options),
        hf.pairwise(*columns, **options),
    ]
    return np.array([[np.ravel(r.statistic)[0], np.ravel(r.pvalue)[0]] for r in results]).T


def assert_close(found, expected):
    np.testing.assert_allclose(found[0], expected.statistic, rtol=1e-6)
    np.testing.assert_allclose(found[1], expected.pvalue, rtol=1e-4)


@pytest.mark.parametrize("second", COLUMNS)
@pytest.mark.parametrize("first", COLUMNS)
def test_every_pair_of_layouts(instruction_set, first, second):
    x, y = pair(first, second, 333)
    assert_close(routes(x, y), ref.chi2_test(ref.gram(x), ref.gram(y)))


@pytest.mark.parametrize("first", COLUMNS)
@pytest.mark.parametrize("n", [100, 500])
def test_the_other_nulls(first, n):
    x, y = pair(first, "several cells", n, seed=1)
    K, L = ref.gram(x), ref.gram(y)
    assert_close(routes(x, y, method="chi2"), ref.chi2_test(K, L, "chi2"))
    assert_close(routes(x, y, method="gamma"), ref.gamma_test([K, L]))
    tail = hf.hsic_test(x, y, method="chi2-tail")
    assert tail.null.kurtosis == pytest.approx(ref.permutation_kurtosis(K, L), rel=1e-4)
    assert_close(routes(x, y, method="chi2-tail"), tail)


@pytest.mark.parametrize("first", COLUMNS)
@pytest.mark.parametrize("rule", ["median", "dhsic", 0.4])
@pytest.mark.parametrize("name", ["gaussian", "laplacian"])
def test_kernels_rules_and_scales(first, rule, name):
    x, y = pair(first, "classes", 240, seed=2)
    scalings = {None: lambda v: v, "std": lambda v: v / v.std(ddof=1)}
    for scale, scaled in (scalings | {"rank": lambda v: rankdata(v) / len(v)}).items():
        kernel = getattr(hf, name.capitalize())(rule, scale=scale)
        K, L = (ref.gram(scaled(v - v.min()), name, rule) for v in (x, y))
        assert_close(routes(x, y, kernel=kernel, method="chi2"), ref.chi2_test(K, L, "chi2"))


@pytest.mark.parametrize("first", COLUMNS)
@pytest.mark.parametrize("second", ["one cell", "classes", "mostly zero"])
def test_the_adaptive_kernel(first, second):
    x, y = pair(first, second, 280, seed=3)
    expected = plain.adaptive_test(plain.views(x), plain.views(y))
    assert_close(routes(x, y, kernel="adaptive"), expected)
    tail = {"kernel": "adaptive", "method": "chi2-tail"}
    assert_close(routes(x, y, **tail), hf.hsic_test(x, y, **tail))


@pytest.mark.heavy
@pytest.mark.parametrize("first", ["one cell", "several cells", "mostly zero"])
@pytest.mark.parametrize("kernel", ["gaussian", hf.Gaussian("median")])
def test_many_rows_against_the_factor(first, kernel):
    x, y = pair(first, "several cells", 40_000, seed=4)
    assert_close(routes(x, y, kernel=kernel), hf.hsic_test(x, y, kernel=kernel, engine="lowrank"))
    assert hf.hsic_test(x, y, kernel=kernel, n_threads=1) == hf.hsic_test(x, y, kernel=kernel)


@pytest.mark.parametrize("seed", range(40))
def test_the_median_of_one_column_is_exact(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(200, 900)
    x = [
        *(draw(rng, n) for draw in COLUMNS.values()),
        np.arange(n) * 0.1,
        rng.standard_cauchy(n) ** 7,
        rng.normal(size=n) + 1e9 * (np.arange(n) % 2),
    ][seed % (len(COLUMNS) + 3)]
    distances = np.sort(pdist(x[:, None], "cityblock"))
    expected = np.median(distances[distances > 0]), distances[len(distances) // 2] * 0.5**0.5
    kernels = hf.Gaussian("median"), hf.Gaussian("dhsic")
    for engine in ("auto", "dense"):
        found = hf.hsic_test(x, x, kernel=kernels, engine=engine, method="gamma").bandwidth
        assert found == pytest.approx((expected[0], expected[1] or 0.001), rel=1e-8)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.int8, np.uint8])
@pytest.mark.parametrize("kernel", ["gaussian", "discrete", hf.Gaussian(scale="rank"), "adaptive"])
def test_columns_of_bytes(instruction_set, order, dtype, kernel):
    rng = np.random.default_rng(5)
    X = rng.binomial(2, rng.uniform(0.2, 0.8, 43), (2101, 43))
    X[-5:, 1], X[:, 2], X[:, 3] = -9, rng.integers(-99, 99, 2101), rng.integers(0, 8, 2101)
    X[:1500, 4] = 1  # values that the first block of rows lacks
    X = np.asarray(X.astype(dtype), order=order)
    for y in (0.1 * X[:, 0] + rng.normal(size=2101), rng.integers(0, 37, 2101).astype(str)):
        options = {"kernel": (kernel, "gaussian"), "method": "chi2"}
        found = hf.screen(X, y, **options)
        expected = hf.screen(X.astype(float), y, engine="lowrank", **options)
        assert_close((found.statistic, found.pvalue), expected)
        assert np.array_equal(hf.screen(X, y, n_threads=1, **options).pvalue, found.pvalue)


@pytest.mark.parametrize("kernel", ["gaussian", "adaptive"])
def test_columns_that_nodes_hand_back(kernel):
    rng = np.random.default_rng(6)
    X = np.zeros((1200, 6))
    X[7, 1], X[:5, 2], X[:, 3] = 3, [1, 1, 2, 2, 9], rng.poisson(0.3, 1200)
    X[:, 4], X[:, 5] = X[:, 3] * 1e-200, X[:, 3]
    X[3, 5] = np.nan
    y = X[:, 2] + X[:, 3] / 3 + rng.normal(size=1200)
    options = {"kernel": kernel, "nan_policy": "omit", "refine_below": 1e-3, "n_resamples": 99}
    with pytest.warns(RuntimeWarning, match="X column 0 is constant"):
        found, expected = (
            hf.screen(table, y, rng=0, engine=engine, **options)
            for table, engine in ((sparse.csc_array(X), "auto"), (X, "lowrank"))
        )
    assert found.lumpy.tolist() == [False, True, True, False, False, False]
    assert found.refined[3:].all() and found.n[5] == 1199
    assert_close((found.statistic, found.pvalue), expected)


@pytest.mark.parametrize("kernel", ["gaussian", "adaptive"])
@pytest.mark.parametrize("method", ["chi2-perm", "chi2-tail"])
def test_all_pairs_of_sparse_columns(kernel, method):
    rng = np.random.default_rng(8)
    X = np.column_stack([draw(rng, 1500) for draw in COLUMNS.values()])
    X[:, 0] += 0.3 * X[:, 6]
    X *= rng.random(X.shape) < np.linspace(0.25, 1, X.shape[1])
    X[9, 2], X[:, 1] = np.nan, np.arange(1500) < 2
    options = {"kernel": kernel, "method": method, "nan_policy": "omit"}
    for others in (None, X[:, :3]):
        found = hf.pairwise(sparse.csr_array(X), others, **options)
        expected = hf.pairwise(X, others, **options)
        assert np.array_equal(found.lumpy, expected.lumpy) and found.lumpy[1].all()
        smooth = ~found.lumpy & (expected.pvalue > 1e-10)
        assert smooth.sum() >= 10
        np.testing.assert_allclose(found.pvalue[smooth], expected.pvalue[smooth], rtol=1e-4)
        np.testing.assert_allclose(found.pvalue[1], expected.pvalue[1], rtol=0.2, atol=1e-4)


@pytest.mark.parametrize(("n", "p"), [(400, 5), (3500, 4)])  # a triangle, and a stream
@pytest.mark.parametrize(
    "kernels", [("gaussian", "gaussian"), ("gaussian", "distance"), ("adaptive", "adaptive")]
)
@pytest.mark.parametrize("method", ["chi2", "gamma"])
def test_sparse_columns_against_many_columns(n, p, kernels, method):
    rng = np.random.default_rng(9)
    X = np.column_stack([draw(rng, n) for draw in COLUMNS.values()])[:, [0, 2, 3, 6]]
    X *= rng.random(X.shape) < 0.3
    y = rng.normal(size=(n, p)) + 4 / np.sqrt(n) * X[:, :1]
    found, expected = (
        hf.screen(table, y, kernel=kernels, method=method) for table in (sparse.csc_array(X), X)
    )
    assert found.engine == expected.engine
    cheap_when_dense = method == "gamma" and "adaptive" not in kernels
    assert (found.engine == "stream") == (n > 1000 and not cheap_when_dense)
    assert_close((found.statistic, found.pvalue), expected)


def test_time_and_memory_follow_the_non_zeros():
    """Two billion rows would take 16 GB a column."""
    n, rng = 2_000_000_000, np.random.default_rng(7)
    rows = np.unique(rng.integers(0, n, 3000))
    x, y = (
        sparse.csc_array((values, rows, [0, len(rows)]), shape=(n, 1))
        for values in rng.uniform(1, 2, (2, len(rows)))
    )
    result = hf.hsic_test(x, y, kernel=hf.Gaussian(1.0), method="chi2")
    assert result.n == n and 0.7 < result.correlation < 1
