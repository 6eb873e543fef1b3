"""The native conditional test gives the numbers of its plain version."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import conditional as plain

import hsic_fast as hf

pytestmark = pytest.mark.sanitized


def covariates(kind, n, rng):
    """z's columns, and which of them are labels."""
    normal = rng.normal(size=(n, 5))
    labels = rng.choice(4, (n, 3), p=[0.1, 0.4, 0.2, 0.3])
    return {
        "one": (normal[:, :1], ()),
        "skewed": (np.exp(normal[:, :2]), ()),
        "three": (normal[:, :3], ()),
        "five": (normal, ()),
        "few values": (np.column_stack([labels[:, 0], normal[:, 0], labels[:, 1] > 1]), ()),
        "labels": (labels[:, :1], (0,)),
        "many labels": (labels, (0, 1, 2)),
        "mixed": (np.column_stack([normal[:, 0], labels[:, :2]]), (1, 2)),
    }[kind]


def variable(kind, shared, rng):
    """As hsic_fast takes it, and as the reference does."""
    n = len(shared)
    numbers = shared[:, None] + rng.normal(size=(n, 40))
    labels = np.digitize(shared + rng.normal(size=n), np.quantile(shared, [0.15, 0.65]))
    grid = np.linspace(0, 1, 40) ** 2
    roots = np.sqrt(np.convolve(np.diff(grid), [0.5, 0.5]))  # of the trapezoid rule's weights
    spiked = numbers + 1e3 * (shared == shared.max())[:, None]
    return {
        "spiked": (spiked[:, 0], {"numbers": spiked[:, 0]}),
        "spiked curves": (
            hf.Curves(spiked.cumsum(1), grid),
            {"numbers": spiked.cumsum(1) * roots, "curves": True},
        ),
        "scalar": (numbers[:, 0], {"numbers": numbers[:, 0]}),
        "skewed": (np.exp(numbers[:, 0]), {"numbers": np.exp(numbers[:, 0])}),
        "counts": (labels, {"numbers": 1.0 * labels}),
        "vector": (numbers[:, :3], {"numbers": numbers[:, :3]}),
        "wide": (numbers, {"numbers": numbers}),
        "labels": (labels.astype(str), {"labels": labels}),
        "mixed": (
            pd.DataFrame({"a": numbers[:, 0], "b": labels.astype(str)}),
            {"numbers": numbers[:, 0], "labels": labels},
        ),
        "curves": (
            hf.Curves(numbers.cumsum(1), grid),
            {"numbers": numbers.cumsum(1) * roots, "curves": True},
        ),
    }[kind]


Z_KINDS = ["one", "skewed", "three", "five", "few values", "labels", "many labels", "mixed"]
CASES = [(kind, "scalar", "skewed", n) for kind in Z_KINDS for n in (45, 150)]
CASES += [(kind, "counts", "scalar", 130) for kind in ("one", "three", "labels", "mixed")]
CASES += [("three", kind, "scalar", 140) for kind in ("vector", "wide", "labels", "mixed")]
CASES += [("one", "curves", "vector", 90), ("mixed", "labels", "vector", 160)]
CASES += [
    ("one", "wide", "vector", 150),
    ("labels", "vector", "vector", 60),
]  # more products than rows
CASES += [(kind, "spiked", "spiked curves", 100) for kind in ("one", "skewed", "three")]
CASES += [("skewed", "scalar", "counts", 530), ("one", "scalar", "scalar", 9)]


@functools.cache
def problem(z_kind, x_kind, y_kind, n):
    rng = np.random.default_rng([n, len(z_kind), len(x_kind)])
    z, labels = covariates(z_kind, n, rng)
    shared = np.sin(z).sum(1) + z[:, 0] * z[:, -1] / 4 + 0.4 * rng.normal(size=n)
    (x, plain_x), (y, plain_y) = (variable(kind, shared, rng) for kind in (x_kind, y_kind))
    given = {k: c.astype(int).astype(str) if k in labels else c for k, c in enumerate(z.T)}
    fitted = plain.Given(1.0 * z, labels)
    residuals = plain.residual(fitted, **plain_x), plain.residual(fitted, **plain_y)
    return x, y, given, plain.conditional_test(fitted, *residuals)


@pytest.mark.filterwarnings("ignore:some effect of given")
@pytest.mark.parametrize("case", CASES, ids=str)
def test_numbers(case, instruction_set):
    x, y, given, expected = problem(*case)
    result = hf.hsic_test(x, y, given=given)
    assert_allclose([result.statistic, result.pvalue, result.correlation], expected, rtol=1e-5)
    assert_allclose(result.null.sf(result.statistic), result.pvalue, rtol=1e-9)


MISSED = {
    "step": (3, lambda z, rng: 8.0 * (z[:, 0] > 0.4)),
    "codes": (3, lambda z, rng: rng.normal(size=25)[z[:, 1].astype(int)]),
    "waves": (5, lambda z, rng: 2 * np.sin(6 * z[:, 0])),
    "product": (24, lambda z, rng: 2 * z[:, 0] * z[:, 5]),
    "triple": (9, lambda z, rng: 2 * z[:, 0] * z[:, 2] * z[:, 3]),
    "ridge": (6, lambda z, rng: 6 * np.abs(z[:, 0] - z[:, 2])),
}


@pytest.mark.filterwarnings("ignore:some effect of given")
@pytest.mark.parametrize("kind", MISSED)
def test_the_search(kind):
    rng, (d, effect) = np.random.default_rng(2), MISSED[kind]
    z = rng.normal(size=(220, d))
    z[:, 1] = rng.integers(0, 25, 220)
    x, y = effect(z, rng) + rng.normal(size=(2, 220))
    fitted = plain.Given(z)
    residuals = [plain.residual(fitted, numbers=each) for each in (x, y)]
    assert not np.allclose(residuals[0].features, plain.fit_residual(fitted, x).features)
    result, expected = hf.hsic_test(x, y, given=z), plain.conditional_test(fitted, *residuals)
    assert_allclose([result.statistic, result.pvalue, result.correlation], expected, rtol=1e-4)


def test_one_modulated_product_can_decide():
    rng = np.random.default_rng(0)
    z, (x, noise) = rng.normal(size=(300, 4)), rng.normal(size=(2, 300))
    y, fitted = 0.5 * x * x * z[:, 2] + noise, plain.Given(z)
    residuals = [plain.residual(fitted, numbers=each) for each in (x, y)]
    result = hf.hsic_test(x, y, given=z)
    assert result.pvalue < result.null.sf(result.statistic) / 10
    assert_allclose(result.pvalue, plain.conditional_test(fitted, *residuals)[1], rtol=1e-4)


def test_the_cumulants_are_those_of_every_choice_of_signs():
    x, y, z = np.random.default_rng(1).normal(size=(3, 12))
    fitted = plain.Given(z[:, None])
    residuals = plain.residual(fitted, numbers=x), plain.residual(fitted, numbers=y)
    signs = np.array(list(itertools.product([-1.0, 1], repeat=12)))
    signs *= fitted.inflation(min(each[2] for each in residuals))
    values = np.sum(signs @ plain.products(fitted, *residuals)[0] * signs, axis=1) / 12
    null, centred = hf.hsic_test(x, y, given=z).null, values - values.mean()
    expected = values.mean(), values.std(), np.mean(centred**3) / values.std() ** 3
    assert_allclose([null.mean, null.std, null.skewness], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_permutations_are_those_within_the_groups(seed, instruction_set):
    rng = np.random.default_rng(seed)
    groups = rng.permutation([0, 0, 0, 0, 1, 1, 1, 2, 2])
    x, y = groups + rng.normal(size=9) + rng.normal(size=(2, 9))
    members = [np.flatnonzero(groups == k) for k in range(3)]
    statistics = []
    for orders in itertools.product(*map(itertools.permutations, members)):
        moved = y.copy()
        moved[np.concatenate(members)] = y[np.concatenate(orders)]
        statistics.append(hf.hsic_test(x, moved, given=groups.astype(str)).statistic)
    result = hf.hsic_test(x, y, given=groups.astype(str), method="permutation", rng=seed)
    assert np.abs(result.null.samples[:, None] - statistics).min(axis=1).max() < 1e-9
    exact = np.mean(np.array(statistics) >= statistics[0] - 1e-9)
    assert abs(result.pvalue - exact) < 4 * np.sqrt(exact * (1 - exact) / 9999) + 1e-4
