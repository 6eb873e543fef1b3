"""The conditional test's level and power, over many seeds and kinds of data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsic_fast as hf
from benchmarks.conditional import designs, peers

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:some effect of given")]


@pytest.mark.parametrize("covariates", [1, 3])
@pytest.mark.parametrize("kind", designs.DEVELOPMENT)
def test_the_level_holds_and_each_dependence_is_found(kind, covariates):
    design, rng, pvalues = designs.DEVELOPMENT[kind], np.random.default_rng(covariates), []
    for _ in range(25):
        z = design.covariates(rng, 400, covariates)
        x, *ys = np.transpose([designs.responses(design, rng, z, k) for k in range(16)], (1, 2, 0))
        pvalues.append([hf.pairwise(x, y, given=z).pvalue.diagonal() for y in ys])
    null, alternative = np.concatenate(pvalues, axis=1) < 0.05
    assert 0.015 < null.mean() < 0.085  # three standard errors
    assert alternative.reshape(-1, len(designs.DEPENDENCES)).mean(axis=0).min() > 0.2


KINDS = {
    "rare": lambda mean, noise: 1.0 * (0.2 * mean + noise[:, 0] > 1.7),
    "steep chance": lambda mean, noise: 1.0 * (3 * mean + noise[:, 0] > 0),
    "labels": lambda mean, noise: (noise + np.outer(mean, [-1, 0, 1])).argmax(1).astype(str),
    "vector": lambda mean, noise: mean[:, None] + noise,
    "curves": lambda mean, noise: hf.Curves(np.outer(mean, [0, 1, 2]) + noise.cumsum(1), [0, 1, 3]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_level_holds_for_every_kind_of_variable(kind):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(15):
        z = rng.normal(size=(150, 2))
        xs = {k: KINDS[kind](z.sum(1), rng.normal(size=(150, 3))) for k in range(8)}
        pvalues.extend(hf.pairwise(xs, given=z).pvalue[np.triu_indices(8, 1)])
    least = 0 if kind == "rare" else 0.015  # with a handful of cases, the test is very cautious
    assert least < np.mean(np.less(pvalues, 0.05)) < 0.085


@pytest.mark.parametrize("size", [100, 1e4, 1e36])
@pytest.mark.parametrize("kind", ["scalar", "vector", "curves"])
def test_one_bad_row_in_both_variables_makes_no_dependence_and_hides_none(kind, size):
    rng, pvalues = np.random.default_rng(0), []
    for run in range(60):
        z = rng.normal(size=(200, 1 + run % 3))
        values = rng.normal(size=(3, 200, 4))
        values[2] += 0.6 * values[0]
        values += z.sum(1, keepdims=True)
        values[:, np.abs(z).sum(1).argmax()] = size  # where it bends a fit the most
        x, *ys = (
            {"scalar": v[:, 0], "vector": v, "curves": hf.Curves(v, np.arange(4))}[kind]
            for v in values
        )
        pvalues.append([hf.hsic_test(x, y, given=z).pvalue for y in ys])
    null, alternative = np.transpose(pvalues)
    assert np.mean(null < 0.05) < 0.15 and null.min() > 1e-4
    assert np.mean(alternative < 0.05) > 0.9


@pytest.mark.parametrize("size", [100, 1e4, 1e36])
def test_one_bad_curve_hides_no_covariate(size):
    rng, grid, pvalues = np.random.default_rng(0), np.linspace(0, 1, 30), []
    for _ in range(60):
        scores = rng.normal(size=(200, 3))
        x, y = 2 * scores.sum(1) + rng.normal(size=(2, 200))
        curves = scores @ [np.sin(6 * grid), grid, np.cos(9 * grid)]
        curves[0, rng.integers(30) :] = size
        pvalues.append(hf.hsic_test(x, y, given=hf.Curves(curves, grid)).pvalue)
    assert np.mean(np.array(pvalues) < 0.05) < 0.15 and min(pvalues) > 1e-4


def test_the_level_holds_far_into_the_tail():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(10):
        z = rng.normal(size=(300, 1))
        table = 2 * np.sin(2 * z) + np.exp(z / 2) * rng.normal(size=(300, 100))
        pvalues.append(
            hf.pairwise(table, given=z, method="chi2-tail").pvalue[np.triu_indices(100, 1)]
        )
    assert 0.4e-3 < np.mean(np.array(pvalues) < 1e-3) < 1.5e-3


@pytest.mark.parametrize(("kind", "n", "d"), [("additive", 90, 3), ("heavy-tailed", 210, 1)])
def test_the_studys_quick_kci_is_causal_learns(kind, n, d):
    pytest.importorskip("causallearn")
    rng = np.random.default_rng(0)
    z = designs.DEVELOPMENT[kind].covariates(rng, n, d)
    x, *ys = designs.responses(designs.DEVELOPMENT[kind], rng, z, 0)
    assert_allclose(peers.quick_kci(x, ys, z), peers.kci(x, ys, z), rtol=0.01, atol=1e-12)
