"""What must not change the answer."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import stats

import hsic_fast as hf

pytestmark = [pytest.mark.sanitized, pytest.mark.no_openmp]

KERNELS = ["gaussian", hf.Gaussian("median"), "laplacian", "linear", "distance"]


@pytest.mark.parametrize("seed", range(40))
def test_symmetry_and_invariance(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(6, 220), rng.choice([1, 2, 5, 40])
    x, y = reference.dependent_pair(seed, n, p, ["normal", "t3", "clusters"][seed % 3])
    options = {"kernel": KERNELS[seed % 5], "method": ["chi2-perm", "chi2"][seed // 5 % 2]}
    order = rng.permutation(n)
    rotation = stats.ortho_group.rvs(p, random_state=rng) if p > 1 else -np.eye(1)
    expected = hf.hsic_test(x, y, **options)
    changes = [(y, x), (x[order], y[order]), (x + 1e4, y - 7), (x @ rotation, y)]
    for changed in changes:
        got = hf.hsic_test(*changed, **options)
        assert_allclose(got.statistic, expected.statistic, rtol=1e-6)
        assert_allclose(got.log_pvalue, expected.log_pvalue, rtol=1e-6, atol=1e-5)
    for x_unit, y_unit in [(1e170, 1e-170), (1e170, 1e170), (1e-170, 1e-170), (1e300, 3e-300)]:
        got = hf.hsic_test(x * x_unit, y * y_unit, **options)
        assert_allclose(got.log_pvalue, expected.log_pvalue, rtol=1e-6, atol=1e-5)
        assert_allclose(got.correlation, expected.correlation, atol=1e-7)
        if expected.bandwidth[0]:
            assert_allclose(got.bandwidth[0], expected.bandwidth[0] * x_unit, rtol=1e-10)


@pytest.mark.parametrize(
    ("n", "p", "options"),
    [
        (100, 10, {}),
        (70, 3000, {}),
        (700, 5, {"kernel": hf.Gaussian("median")}),
        (2300, 5, {"engine": "stream"}),
        (9000, 1, {}),
        (5000, 6, {"max_rank": 24}),
        (300, 3, {"method": "permutation", "n_resamples": 200, "rng": 1}),
        (300, 1, {"method": "bootstrap", "n_resamples": 200, "rng": 1}),
    ],
)
def test_same_bits_with_any_number_of_threads(n, p, options):
    x, y = reference.dependent_pair(0, n, p)
    first, *others = (hf.hsic_test(x, y, n_threads=count, **options) for count in (1, 2, 3, 5, 2))
    assert all(other == first for other in others)
