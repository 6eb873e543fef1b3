"""The default test against the paper's formulas, all permutations, and real data."""

import itertools

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import stats

import hsic_fast as hf

pytestmark = [pytest.mark.sanitized, pytest.mark.no_openmp]

METHODS = ["chi2", "chi2-perm"]
EDGES = [n + step for n in (8, 16, 32, 48, 64, 96, 128, 256, 512) for step in (-1, 0, 1)]


def assert_matches(x, y, K, L, kernel="gaussian"):
    for method in METHODS:
        got = hf.hsic_test(x, y, kernel=kernel, method=method, engine="dense")
        expected = reference.chi2_test(K, L, method)
        assert_allclose(got.statistic, expected.statistic, rtol=1e-10)
        assert_allclose(got.correlation, expected.correlation, atol=1e-9)
        assert_allclose(got.pvalue, expected.pvalue, rtol=1e-5, atol=1e-15)
    return got


@pytest.mark.parametrize("n", [4, 5, 9, 20, 40])
def test_chi2_is_the_paper_as_printed(n, instruction_set):
    x, y = reference.dependent_pair(n, n, 3)
    K, L = reference.gram(x), reference.gram(y)
    m1, m2, m3 = np.multiply(reference.paper_moments(K), reference.paper_moments(L))
    beta0, beta1, df = m1 - m2**2 / m3, m3 / m2, m2**3 / m3**2
    got = hf.hsic_test(x, y, method="chi2")
    assert_allclose([got.null.beta0, got.null.beta1, got.null.df], [beta0, beta1, df], rtol=1e-5)
    upper = stats.chi2.sf if beta1 > 0 else stats.chi2.cdf
    assert_allclose(got.pvalue, upper((reference.statistic(K, L) - beta0) / beta1, df), rtol=1e-5)


@pytest.mark.parametrize("n", range(4, 9))
@pytest.mark.parametrize("kernels", [("gaussian", "gaussian"), ("linear", "distance")])
@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
def test_default_null_has_the_cumulants_of_all_permutations(n, kernels, engine):
    x, y = reference.dependent_pair(n, n, 2, "lognormal")
    K, L = (reference.star(reference.gram(v, k)) for v, k in zip((x, y), kernels, strict=True))
    orders = np.array(list(itertools.permutations(range(n))))
    every = np.einsum("ij,bij->b", K, L[orders[:, :, None], orders[:, None, :]]) / n
    null = hf.hsic_test(x, y, kernel=kernels, engine=engine).null
    expected = [every.mean(), every.std(), stats.skew(every)]
    assert_allclose([null.mean, null.std, null.skewness], expected, rtol=1e-7)


@pytest.mark.parametrize("n", EDGES)
def test_every_tile_edge(n, instruction_set):
    x, y = reference.dependent_pair(n, n, 1 + n % 5)
    assert_matches(x, y, reference.gram(x), reference.gram(y))


@pytest.mark.parametrize("p", [1, 2, 3, 14, 15, 36, 191, 193, 256, 257, 2000, 20_000, 50_000])
def test_every_width(p, instruction_set):
    x, y = reference.dependent_pair(p, 35, p, share=0.1)
    got = assert_matches(x, y, reference.gram(x), reference.gram(y))
    assert_allclose(got.bandwidth, [reference.bandwidth(v, "trace") for v in (x, y)], rtol=1e-10)
    assert 0 < got.pvalue < 1


@pytest.mark.parametrize("family", reference.FAMILIES)
@pytest.mark.parametrize(
    ("name", "rule"),
    [
        *itertools.product(["gaussian", "laplacian"], ["trace", "median", "dhsic", 1.7]),
        *itertools.product(["linear", "distance"], [None]),
    ],
)
def test_every_kernel(name, rule, family, instruction_set):
    x, y = reference.dependent_pair(1, 70, 6 if family in ("normal", "t3") else 2, family)
    kernel = name if rule is None else getattr(hf, name.title())(rule)
    grams = [reference.gram(v, name, rule) for v in (x, y)]
    got = assert_matches(x, y, *grams, kernel)
    if rule is None:
        assert got.bandwidth == (None, None)
    else:
        assert_allclose(got.bandwidth, [reference.bandwidth(v, rule) for v in (x, y)], rtol=1e-12)


def test_discrete_precomputed_and_function_kernels(instruction_set):
    x, y = reference.dependent_pair(2, 75, 2, "counts")
    K, L = reference.gram(x, "discrete"), reference.gram(y, "linear") + 3
    assert_matches(x, L, K, L, ("discrete", hf.Precomputed()))
    assert_matches(K, y, K, L, ("precomputed", lambda rows: reference.gram(rows, "linear") + 3))
    assert_matches(K, y, K, y @ y.T, ("precomputed", lambda a, b: a @ b.T))


@pytest.mark.heavy
@pytest.mark.parametrize("n", [40, 150, 700])
@pytest.mark.parametrize("family", ["binary", "counts"])
def test_ties_do_not_pile_up_single_precision_errors(n, family, instruction_set):
    x, y = (np.sort(v, axis=0) for v in reference.dependent_pair(n, n, 1, family))
    expected = reference.chi2_test(reference.gram(x), reference.gram(y)).skewness
    # A p-value of 1e-10 moves by about 20 times the skewness's relative error.
    assert_allclose(hf.hsic_test(x, y, engine="dense").null.skewness, expected, rtol=3e-7)


@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
def test_a_very_wide_kernel_keeps_its_digits(engine):
    x, y = reference.dependent_pair(3, 80, 1)
    grams = [np.expm1(-((v - v.T) ** 2) / 2e14) for v in (x, y)]
    got = hf.hsic_test(x, y, kernel=hf.Gaussian(1e7), engine=engine)
    assert_allclose(got.pvalue, reference.chi2_test(*grams).pvalue, rtol=1e-5)


@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
def test_a_kernel_whose_every_entry_underflows(engine):
    x, y = reference.dependent_pair(4, 30, 50_000, share=0)
    exponents = [(v @ v.T - (v * v).sum(1) / 2 - (v * v).sum(1)[:, None] / 2) / 50 for v in (x, y)]
    assert exponents[0][0, 1] < -900
    grams = [np.exp(np.minimum(e - e[np.triu_indices(30, 1)].max(), 0)) for e in exponents]
    got = hf.hsic_test(x, y, kernel=hf.Gaussian(50**0.5), engine=engine)
    assert got.lumpy  # the nearest pair is all that counts
    assert_allclose(got.null.skewness, reference.chi2_test(*grams).skewness, rtol=1e-6)
    reference.assert_is_permutation_pvalue(got, *grams)
    assert got.statistic == 1


@pytest.mark.heavy
@pytest.mark.parametrize("rule", ["median", "dhsic"])
@pytest.mark.parametrize("family", ["normal", "binary", "cauchy"])
def test_medians_of_more_distances_than_are_collected(rule, family):
    x = reference.draw(family, np.random.default_rng(0), (3400, 1))
    got = hf.hsic_test(x, x, kernel=(hf.Gaussian(rule), "linear"), method="gamma")
    assert_allclose(got.bandwidth[0], reference.bandwidth(x, rule), rtol=1e-14)


@pytest.mark.parametrize("rule", ["median", "dhsic"])
@pytest.mark.parametrize("family", reference.FAMILIES)
def test_medians_when_the_first_bracket_may_miss(family, rule, instruction_set):
    rng = np.random.default_rng(0)
    for n in rng.integers(8, 80, 60):
        x = reference.draw(family, rng, (n, 1))
        x[0] = 1e9
        got = hf.hsic_test(x, x, kernel=(hf.Gaussian(rule), "linear"), method="gamma")
        assert_allclose(got.bandwidth[0], reference.bandwidth(x, rule), rtol=1e-14)


@pytest.mark.parametrize("kernel", ["gaussian", "linear", "distance"])
def test_estimators(kernel):
    x, y = reference.dependent_pair(5, 50, 2)
    K, L = reference.gram(x, kernel), reference.gram(y, kernel)
    formulas = {
        "unbiased": reference.unbiased_hsic,
        "biased": lambda a, b: np.mean(reference.double_centre(a) * b),
    }
    for estimator, formula in formulas.items():
        options = {"kernel": kernel, "estimator": estimator}
        assert_allclose(hf.hsic(x, y, **options), formula(K, L), rtol=1e-10)
        normalised = formula(K, L) / np.sqrt(formula(K, K) * formula(L, L))
        assert_allclose(hf.hsic(x, y, normalize=True, **options), normalised, rtol=1e-10)


def read_rows(path):
    width = len(path.read_text().partition("\n")[0].split(","))
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, width))


def assert_published(x, y, bandwidths, statistic, pvalues):
    for method, pvalue in zip(METHODS, pvalues, strict=True):
        got = hf.hsic_test(x, y, method=method)
        assert_allclose([*got.bandwidth, got.statistic], [*bandwidths, statistic], rtol=1e-10)
        assert_allclose(got.pvalue, pvalue, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::hsic_fast.DependentRowsWarning")  # they are listed by region
def test_canadian_weather(shared, instruction_set):
    x, y = (
        hf.Curves(read_rows(shared / "data" / f"canadian_{name}.csv"), np.arange(1, 366))
        for name in ("temperature", "precipitation")
    )
    assert_published(
        x, y, [146.273162065, 33.6242656899], 0.882562830194, [8.26861198909e-7, 9.79924955645e-7]
    )


def test_colon(shared, instruction_set):
    x, y = np.split(read_rows(shared / "data" / "colon.csv"), 2)
    assert_published(
        x, y, [14428.5627250, 14443.4505927], 0.505985175456, [0.559903382497, 0.533488619059]
    )
