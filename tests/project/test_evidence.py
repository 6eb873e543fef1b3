"""The generators, shortcuts and baselines behind the published tables."""

import numpy as np
import pytest
import reference
from scipy import stats
from scipy.integrate import trapezoid
from scipy.spatial.distance import cdist, pdist

import hsic_fast as hf
from benchmarks import peers
from benchmarks.calibration.data import COMPARED, Data
from benchmarks.calibration.tails import rejection_ratio
from benchmarks.paper import baselines, comparison, designs, summary
from benchmarks.paper.harness import Cache, exit_status
from benchmarks.paper.shifts import permutation_pvalues
from benchmarks.paper.simulation import Rate, simulate


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def centred(matrix):
    return matrix - matrix.mean(axis=0) - matrix.mean(axis=1)[:, None] + matrix.mean()


def plain_hsic(x, y):
    return (centred(reference.gram(x)) * reference.gram(y)).sum() / 2


def plain_dnm(x, y):
    grid = np.linspace(0, 1, x.shape[1])
    shapes = []
    for curves in (x, y):
        curves = curves - trapezoid(curves, grid)[:, None]
        curves = curves - curves.mean(axis=0)
        shapes.append(curves / np.sqrt(trapezoid(curves**2, grid))[:, None])
    return abs(trapezoid(shapes[0] * shapes[1], grid).mean())


def plain_fpca(x, y):
    distances = []
    weights = trapezoid(np.eye(x.shape[1]), np.linspace(0, 1, x.shape[1]))
    for curves in (x, y):
        weighted = (curves - curves.mean(axis=0)) * weights**0.5
        left, singular, _ = np.linalg.svd(weighted, full_matrices=False)
        kept = 1 + np.searchsorted(np.cumsum(singular**2), 0.95 * (singular**2).sum())
        scores = (left * singular)[:, :kept]
        distances.append(cdist(scores, scores))
    return (centred(distances[0]) * distances[1]).sum() / 2


def plain_gtemp(x, y):
    return np.mean([abs(np.corrcoef(a, b)[0, 1]) for a, b in zip(x.T, y.T, strict=True)])


PLAIN = {
    baselines.biased_hsic: plain_hsic,
    baselines.dnm: plain_dnm,
    baselines.fpca: plain_fpca,
    baselines.gtemp: plain_gtemp,
}


@pytest.mark.parametrize("n", [9, 10])
@pytest.mark.parametrize("statistics", PLAIN)
def test_shifted_statistics_equal_the_plain_ones(rng, statistics, n):
    xs, ys = rng.standard_normal((2, 2, n, 7))
    orders = np.array([rng.permutation(n) for _ in range(3)])
    plain = np.array(
        [
            [
                PLAIN[statistics](xs[1, np.roll(order, -shift)], ys[1, orders[0]])
                for shift in range(n)
            ]
            for order in orders
        ]
    )
    fast = statistics(xs, ys, orders)[1]
    # A constant common to all pairings does not change a permutation p-value.
    np.testing.assert_allclose(fast - fast[0, 0], plain - plain[0, 0], atol=1e-4 * plain.std())


@pytest.mark.parametrize("statistics", PLAIN)
def test_permutation_pvalues_are_uniform_or_least(rng, statistics):
    xs, ys = rng.standard_normal((2, 2000, 8, 5))
    ranks = np.rint(20 * permutation_pvalues(statistics, xs, ys, rng, 20)).astype(int)
    assert stats.chisquare(np.bincount(ranks, minlength=21)[1:]).pvalue > 1e-3
    same = rng.standard_normal((5, 20, 5))
    assert (permutation_pvalues(statistics, same, same, rng, 200) == 1 / 200).all()


def test_pearson_equals_a_plain_t_test(rng):
    xs, ys = rng.standard_normal((2, 2, 12, 30))
    z = [np.arctanh(np.corrcoef(x, y)[0, 1]) for x, y in zip(xs[1], ys[1], strict=True)]
    assert baselines.pearson(xs, ys)[1] == pytest.approx(stats.ttest_1samp(z, 0).pvalue)


@pytest.mark.parametrize("draw", [*designs.SOURCES, *designs.MODELS.values()])
def test_densities_are_standardised(rng, draw):
    values = draw(rng, (400_000,))
    assert abs(values.mean()) < 0.01
    # The variance of t₃ and t₄ converges slowly, for want of a fourth moment.
    assert values.var() == pytest.approx(1, abs=0.06 if stats.kurtosis(values) > 15 else 0.02)


def test_rotated_sources_are_uncorrelated_but_dependent(rng):
    xs, ys = designs.rotated_sources(rng, 40, 300, 2, np.pi / 4)
    assert abs((xs * ys).mean()) < 0.03
    assert (hf.batch(xs, ys).pvalue < 0.05).mean() > 0.5


def test_a_rotation_changes_no_pvalue(rng):
    xs, ys = designs.rotated_sources(rng, 5, 30, 4, np.pi / 8)
    turn_x, turn_y = stats.ortho_group.rvs(4, size=2, random_state=rng)
    turned = hf.batch(xs @ turn_x, ys @ turn_y)
    np.testing.assert_allclose(turned.pvalue, hf.batch(xs, ys).pvalue, rtol=1e-5)


def test_mixing_matrix_has_the_corrected_scale():
    sigma = np.array([[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]])
    gamma = designs.mixing_matrix(3, 0.5)
    np.testing.assert_allclose(gamma @ gamma.T, sigma / np.sqrt(np.trace(sigma @ sigma)))


@pytest.mark.parametrize("points", [201, 501, 1001])
def test_coefficients_stand_in_for_their_curves(rng, points):
    x, y = rng.standard_normal((2, 30, designs.N_COSINES))
    curves = (
        hf.Curves(designs.cosine_curves(v, points), np.linspace(0, 1, points)) for v in (x, y)
    )
    assert hf.hsic_test(*curves).pvalue == pytest.approx(hf.hsic_test(x, y).pvalue, rel=1e-5)


def test_random_halves_keep_every_distance(rng):
    rows = rng.lognormal(size=(10, 40))
    (stack,) = designs.random_halves(rows, 0.05).draw(rng, 2)
    rejoined = np.concatenate([stack.xs[1], stack.ys[1]])
    np.testing.assert_allclose(np.sort(pdist(rejoined)), np.sort(pdist(rows)))


def test_designs_cover_the_published_cells(rng):
    cells = {}
    for design in designs.simulation_designs():
        cells.setdefault(design.table, []).extend(stack.cell for stack in design.draw(rng, 1))
    assert sum(map(len, cells.values())) == 324
    for table, names in cells.items():
        assert sorted(names) == sorted(comparison.published(table))


def test_published_sizes_give_the_published_relative_errors():
    sizes = comparison.published("simulation-2-size")
    errors = [
        comparison.average_relative_error(v["chi2"] for k, v in sizes.items() if f"ρ={rho}" in k)
        for rho in designs.RHOS
    ]
    assert errors == pytest.approx([16.92, 17.01, 9.22], abs=0.01)


@pytest.mark.parametrize(("rejections", "status"), [(557, 0), (650, 0), (665, 1)])
def test_a_missed_cell_fails_the_run(rejections, status):
    tables = {"simulation-1": {"chi2": {"n=30 p=2 θ=0": Rate(rejections, 10_000)}}}
    assert exit_status(summary.checks(tables, quick=True)) == status


def test_a_resumed_simulation_sees_the_same_data(tmp_path):
    design = designs.simulation_designs()[0]

    def tiny_first_value(stack, _):
        return np.abs(stack.xs[:, 0, 0]) / 10

    first = simulate(design, {"a": tiny_first_value}, 450, Cache(tmp_path))
    second = simulate(design, {"a": None, "b": tiny_first_value}, 450, Cache(tmp_path))
    assert first["a"] == second["a"] == second["b"]
    assert 100 < first["a"][design.label].rejections < 250


@pytest.mark.parametrize("data", COMPARED, ids=str)
def test_compared_data_have_their_shape(rng, data):
    shapes = {stack.cell: (stack.xs.shape, stack.ys.shape) for stack in data.design().draw(rng, 2)}
    assert shapes == dict.fromkeys(["size", "linear", "uncorrelated"], ((2, data.n, data.p),) * 2)


def test_compared_data_have_their_dependence(rng):
    size, linear, uncorrelated = Data("normal", 100, 1).design().draw(rng, 1000)
    products = [(stack.xs * stack.ys).mean() for stack in (size, linear, uncorrelated)]
    assert products == pytest.approx([0, 0.22, 0], abs=0.015)
    assert (abs(uncorrelated.xs) == abs(uncorrelated.ys)).mean() == pytest.approx(0.5, abs=0.01)


def test_standard_error_allows_for_shared_samples(rng):
    # Each row has its own rejection rate, as when one x sample is paired with every y sample.
    pools = (rng.random((60, 60)) * rng.uniform(0.3, 2, (60, 1)) for _ in range(600))
    ratios, errors = zip(*(rejection_ratio(pvalues, 0.1) for pvalues in pools), strict=True)
    assert np.mean(errors) == pytest.approx(np.std(ratios), rel=0.1)


def test_dhsic_wrapper_passes_each_problem_intact(rng):
    if reason := peers.why_missing("dHSIC"):
        pytest.skip(reason)
    xs, ys = rng.standard_normal((3, 20, 2)), rng.standard_normal((3, 20))
    theirs = peers.dhsic([xs, ys])
    ours = hf.batch(xs, ys, kernel=hf.Gaussian(bandwidth="dhsic"), method="gamma")
    np.testing.assert_allclose(theirs.pvalue, ours.pvalue, rtol=1e-6)
    assert (theirs.seconds > 0).all()
