"""Every resample's statistic against the reference, on the very rows that were drawn."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import stats

import hsic_fast as hf

pytestmark = pytest.mark.sanitized

WORD = 2**64


def scramble(bits):
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % WORD
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % WORD
    return bits ^ bits >> 31


def drawn_rows(rng, number, count, n, method):
    """The rows of each variable in one resample. Users' seeds must keep giving these."""
    seed = int(np.random.default_rng(rng).integers(WORD, dtype=np.uint64))
    for k in range(count):
        state = scramble(seed ^ scramble(number * count + k + 1))
        steps = (scramble((state + i * 0x9E3779B97F4A7C15) % WORD) for i in range(1, n + 1))
        uniforms = [(bits >> 11) / 2**53 for bits in steps]
        rows = list(range(n))
        for i, uniform in enumerate(uniforms):
            if method == "bootstrap":
                rows[i] = int(uniform * n)
            elif k > 0:
                j = int(uniform * (i + 1))
                rows[i], rows[j] = rows[j], i
        yield np.ix_(rows, rows)


def resampled_grams(grams, number, method):
    draws = drawn_rows(7, number, len(grams), len(grams[0]), method)
    return [K[rows] for K, rows in zip(grams, draws, strict=True)]


@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
@pytest.mark.parametrize(
    ("n", "p", "kernel", "engine"),
    [
        (9, 2, "gaussian", "dense"),
        (33, 2, "distance", "dense"),
        (270, 3, "gaussian", "dense"),
        (270, 1, "gaussian", "lowrank"),
        (70, 3, "linear", "lowrank"),
        (40, 3, "gaussian", "lowrank"),
    ],
)
def test_two_variables(method, n, p, kernel, engine, instruction_set):
    x, y = reference.dependent_pair(n, n, p, share=0.05)
    grams = [reference.gram(x, kernel), reference.gram(y, kernel)]
    got = hf.hsic_test(x, y, kernel=kernel, method=method, engine=engine, n_resamples=35, rng=7)
    expected = [reference.statistic(*resampled_grams(grams, b, method)) for b in range(35)]
    assert_allclose(got.null.samples, expected, rtol=1e-6 if engine == "lowrank" else 1e-10)
    assert got.pvalue == (1 + np.sum(expected >= reference.statistic(*grams))) / 36


@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
@pytest.mark.parametrize(("n", "count"), [(21, 2), (260, 3), (35, 4)])
def test_joint(method, n, count, instruction_set):
    variables = list(np.random.default_rng(n).normal(size=(count, n, 2)))
    kernels = ["gaussian", "distance", "laplacian", "linear"][:count]
    grams = [reference.gram(*each) for each in zip(variables, kernels, strict=True)]
    got = hf.joint_test(variables, kernel=kernels, method=method, n_resamples=9, rng=7)
    expected = [reference.joint_statistic(resampled_grams(grams, b, method)) for b in range(9)]
    assert_allclose(got.null.samples, expected, rtol=1e-9)
    assert got.pvalue == (1 + np.sum(expected >= reference.joint_statistic(grams))) / 10


@pytest.mark.parametrize("route", ["dense", "lowrank", "joint"])
def test_ties_count(route):
    """On a balanced 2 × 2 table this is Fisher's exact test, most of whose p-value is ties."""
    x, y = np.arange(16) < 8, np.isin(np.arange(16), [0, 1, 2, 3, 4, 5, 8, 9])
    options = {"method": "permutation", "rng": 0}
    if route == "joint":
        got = hf.joint_test([x, y], **options)
    else:
        got = hf.hsic_test(x, y, engine=route, **options)
    assert_allclose(got.pvalue, stats.fisher_exact([[6, 2], [2, 6]]).pvalue, atol=0.012)


def test_permutation_in_high_dimension():
    x, y = reference.dependent_pair(0, 40, 5000, share=0.1)
    got = hf.hsic_test(x, y, method="permutation", rng=0)
    assert_allclose(got.pvalue, hf.hsic_test(x, y).pvalue, atol=0.03)
    assert hf.hsic_test(x, x, method="permutation", n_resamples=99).pvalue == 0.01
    assert hf.joint_test([x, x], n_resamples=99).pvalue == 0.01


def test_a_generator_moves_on():
    x, y = reference.dependent_pair(0, 30, 1)
    rng = np.random.default_rng(0)
    first, second = (hf.hsic_test(x, y, method="permutation", rng=rng) for _ in range(2))
    assert first == hf.hsic_test(x, y, method="permutation", rng=0)
    assert first.null != second.null


@pytest.mark.parametrize("kernel", ["gaussian", "linear", "distance"])
@pytest.mark.parametrize("n", [16, 30, 60])
def test_ties_at_zero_are_not_split_by_rounding(n, kernel):
    """One carrier against two equal classes gives every pairing the same statistic."""
    x, y = np.arange(n) % 2.0, np.arange(n) == 0
    options = {"method": "permutation", "n_resamples": 199, "rng": 0}
    assert hf.hsic_test(x, y, kernel=kernel, engine="lowrank", **options).pvalue == 1
