"""The adaptive kernel: its parts, their combination, and its permutation test."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import reference as ref
from reference import adaptive as plain
from scipy.spatial.distance import pdist

import hsic_fast as hf

pytestmark = pytest.mark.sanitized

ADAPTIVE = {"kernel": "adaptive"}


def assert_matches(result, expected, tolerance=1e-5):
    assert not result.lumpy
    assert [part.pvalue for part in result.parts] == pytest.approx(expected.parts, tolerance, 0)
    assert [part.weight for part in result.parts] == expected.weights.tolist()
    assert result.pvalue == pytest.approx(expected.pvalue, tolerance, 0)
    assert result.statistic == pytest.approx(expected.statistic, abs=tolerance)


@pytest.mark.parametrize("family", ["normal", "t3", "lognormal", "counts", "clusters"])
@pytest.mark.parametrize(("n", "p"), [(33, 1), (600, 1), (50, 2), (70, 7), (300, 5), (40, 300)])
def test_matches_the_reference(instruction_set, family, n, p):
    x, y = ref.dependent_pair(1, n, p, family)
    result = hf.hsic_test(x, y, **ADAPTIVE)
    if result.lumpy:  # whose parts are permuted, so only their fits can be compared
        fitted = hf.batch(x[None], y[None], **ADAPTIVE).analytic_pvalue[0]
        assert fitted == pytest.approx(plain.adaptive_test(*map(plain.views, (x, y))).pvalue, 1e-4)
    else:
        assert_matches(result, plain.adaptive_test(plain.views(x), plain.views(y)))


@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
@pytest.mark.parametrize(("p", "q"), [(2, 1), (3, 2), (100, 1)])
@pytest.mark.parametrize("method", ["chi2-perm", "chi2"])
def test_every_engine(engine, p, q, method):
    x, y = ref.dependent_pair(2, 290, p)
    result = hf.hsic_test(x, y[:, :q], engine=engine, method=method, **ADAPTIVE)
    assert_matches(result, plain.adaptive_test(plain.views(x), plain.views(y[:, :q]), method), 1e-4)


@pytest.mark.parametrize("p", [1, 4])
def test_the_fourth_cumulant_serves_each_part(p):
    x, y = ref.dependent_pair(3, 120, p, share=0.35)
    result = hf.hsic_test(x, y, method="chi2-tail", **ADAPTIVE)
    expected = [
        hf.hsic_test(K, L, kernel="precomputed", method="chi2-tail").pvalue
        for K, L, _ in plain.distinct_parts(plain.views(x), plain.views(y))
    ]
    assert [part.pvalue for part in result.parts] == pytest.approx(expected, rel=1e-3, abs=0)
    assert hf.hsic_test(x, y, **ADAPTIVE).pvalue < result.pvalue < 1e-3


def test_the_result_says_which_part_led():
    rng = np.random.default_rng(0)
    age, income = rng.normal([[45], [50_000]], [[12], [20_000]], (2, 200))
    result = hf.hsic_test(np.column_stack([age, income]), age + rng.normal(size=200), **ADAPTIVE)
    (leader,) = [part for part in result.parts if part.led]
    assert leader.name == "ranked/ranked" and leader.pvalue < result.pvalue < 1e-50
    assert (result.correlation, result.bandwidth) == (leader.correlation, leader.bandwidth)
    assert result.kernel == ("adaptive", "adaptive") and "ranked/ranked: p=" in repr(result)
    assert result.null.sf(result.statistic) == pytest.approx(result.pvalue, rel=1e-6, abs=0)
    assert result.null.sf(result.critical_value(0.01)) == pytest.approx(0.01)
    assert pickle.loads(pickle.dumps(result)) == result
    assert hf.hsic_test(age, income).parts == ()


@pytest.mark.parametrize("code", [99999, -1e30, 1e300])
@pytest.mark.parametrize("p", [1, 3])
def test_an_outlier_hides_nothing(code, p):
    x, y = ref.dependent_pair(4, 200, p, share=0.9)
    x[7, 0] = y[11, 0] = code
    assert hf.hsic_test(x, y, **ADAPTIVE).pvalue < 1e-30


@pytest.mark.parametrize("seed", range(6))
def test_order_units_sides_and_threads_change_nothing(seed):
    rng = np.random.default_rng(seed)
    x, y = ref.dependent_pair(seed, rng.choice([20, 90, 700]), rng.choice([1, 3, 80]))
    order, result = rng.permutation(len(x)), hf.hsic_test(x, y, **ADAPTIVE)
    assert hf.hsic_test(x, y, n_threads=1, **ADAPTIVE) == result
    for left, right in ((x[order], y[order]), (y, x), (1e140 * x, 5e4 - y), (x * 1e-140, y)):
        changed = hf.hsic_test(left, right, **ADAPTIVE)
        assert changed.pvalue == pytest.approx(result.pvalue, rel=1e-4, abs=0)


def test_labels_stay_discrete():
    rng = np.random.default_rng(5)
    codes = rng.integers(0, 4, 150)
    labels, y = np.array(list("abcd"))[codes], (codes == 1) * 0.7 + rng.normal(size=150)
    result = hf.hsic_test(labels, y, **ADAPTIVE)
    assert [part.name for part in result.parts] == [
        f"discrete/{view}" for view in ("wide", "narrow", "ranked")
    ]
    discrete = {"wide": ref.gram(codes, "discrete")}
    assert_matches(result, plain.adaptive_test(discrete, plain.views(y)))
    others = np.where(y > 0, "high", "low")
    both = hf.hsic_test(labels, others, **ADAPTIVE)
    assert len(both.parts) == 1
    assert both.pvalue == pytest.approx(hf.hsic_test(labels, others).pvalue)
    assert hf.hsic_test(labels, y > 0, **ADAPTIVE).pvalue == pytest.approx(both.pvalue)


LEVELS = ["none", "mild", "fair", "bad", "worst"]
ORDERED = {
    "pandas": lambda words: pd.Series(pd.Categorical(words, LEVELS, ordered=True)),
    "bare": lambda words: pd.Categorical(words, LEVELS, ordered=True),
    "frame": lambda words: pd.DataFrame({"pain": pd.Categorical(words, LEVELS, ordered=True)}),
    "polars": lambda words: pl.Series(words, dtype=pl.Enum(LEVELS)),
}


@pytest.mark.parametrize("kind", ORDERED)
def test_ordered_categories_use_their_order(kind):
    rng = np.random.default_rng(6)
    codes = rng.integers(0, 5, 120).astype(float)
    y = 0.2 * codes + rng.normal(size=120)
    words = [LEVELS[int(code)] for code in codes]
    assert hf.hsic_test(ORDERED[kind](words), y).pvalue == hf.hsic_test(words, y).pvalue
    words[3], codes[3] = None, np.nan
    for kernel in ("adaptive", hf.Gaussian(scale="rank")):
        options = {"kernel": kernel, "nan_policy": "omit"}
        expected = hf.hsic_test(codes, y, **options).pvalue
        assert hf.hsic_test(ORDERED[kind](words), y, **options).pvalue == expected
        screened = hf.screen({"a": codes}, y, **options).pvalue[0]
        assert hf.screen({"a": ORDERED[kind](words)}, y, **options).pvalue[0] == screened


def test_curves_and_distances_are_not_rescaled():
    rng = np.random.default_rng(7)
    grid, values = np.sort(rng.random(80)), rng.normal(size=(60, 80)).cumsum(axis=1)
    y = values[:, 50] + 9 * rng.normal(size=60)
    rows = values * np.sqrt(np.convolve(np.diff(grid), [0.5, 0.5]))
    expected = plain.adaptive_test(plain.views(rows, whole=True), plain.views(y))
    assert_matches(hf.hsic_test(hf.Curves(values, grid), y, **ADAPTIVE), expected)
    kernels = hf.Adaptive(metric="precomputed"), "adaptive"
    assert_matches(hf.hsic_test(pdist(rows), y, kernel=kernels), expected)


def test_a_mixed_frame():
    x, y = ref.dependent_pair(8, 90, 2)
    labels = np.random.default_rng(8).integers(0, 3, 90)
    frame = pd.DataFrame({"a": x[:, 0], "g": labels.astype(str), "b": 1e4 * x[:, 1]})
    expected = plain.adaptive_test(plain.views(x, labels=labels), plain.views(y))
    assert_matches(hf.hsic_test(frame, y, **ADAPTIVE), expected)


def test_one_side_may_have_a_single_kernel():
    x, y = ref.dependent_pair(9, 60, 3)
    result = hf.hsic_test(x, y, kernel=("adaptive", "linear"))
    assert_matches(result, plain.adaptive_test(plain.views(x), {"wide": ref.gram(y, "linear")}))


@pytest.mark.parametrize("method", ["chi2-perm", "chi2-tail", "permutation"])
def test_many_tests_equal_single_ones(method):
    rng = np.random.default_rng(10)
    table = pd.DataFrame(rng.normal(size=(70, 3)), columns=list("abc"))
    table = table.assign(d=np.abs(table.a), g=rng.choice(list("uvw"), 70), h=table.b > 0)
    table.loc[5, "c"] = np.nan
    options = {"method": method, "n_resamples": 99, "rng": 1, "nan_policy": "omit", **ADAPTIVE}
    pairs = hf.pairwise(table, **options)
    for i, first in enumerate(table):
        screened = hf.screen(table, table[first], **options)
        for j, second in enumerate(table):
            single = hf.hsic_test(table[second], table[first], **options)
            assert screened.log_pvalue[j] == pytest.approx(single.log_pvalue, 1e-6, 1e-6)
            if j < i:
                assert pairs.pvalue[j, i] == pairs.pvalue[i, j]
                assert pairs.pvalue[i, j] == pytest.approx(single.pvalue, rel=1e-6, abs=0)
            for many, alone in zip(pairs.parts, screened.parts, strict=True):
                assert many.log_pvalue[j, i] == pytest.approx(alone.log_pvalue[j], 1e-6, 1e-6)
    assert (sum(part.led for part in pairs.parts) == 1).all()
    assert set(pairs.to_frame()["led_by"]) <= {part.name for part in pairs.parts}
    assert np.array_equal(pickle.loads(pickle.dumps(pairs)).parts[3].pvalue, pairs.parts[3].pvalue)


def test_batch_prepared_groups_and_scores():
    from hsic_fast.compat.sklearn import hsic_score

    xs, ys = np.random.default_rng(11).normal(size=(2, 4, 300, 3))
    expected = [hf.hsic_test(x, y, **ADAPTIVE).pvalue for x, y in zip(xs, ys, strict=True)]
    assert hf.batch(xs, ys, **ADAPTIVE).pvalue.tolist() == expected
    ready = [pickle.loads(pickle.dumps(hf.prepare(v[0], **ADAPTIVE))) for v in (xs, ys)]
    for result in (
        hf.hsic_test(*ready),
        hf.hsic_test(ready[0], ys[0], **ADAPTIVE),
        hf.screen(xs[0], ready[1], groups=[0, 0, 0], **ADAPTIVE),
        hf.pairwise(ready[:1], ready[1:]),
    ):
        assert len(result.parts) == 5 and result.pvalue == pytest.approx(expected[0], rel=1e-5)
    classes = np.arange(300) % 3
    scored = hsic_score(xs[0], classes, **ADAPTIVE)[1]
    assert scored.tolist() == hf.screen(xs[0], classes.astype(str), **ADAPTIVE).pvalue.tolist()


@pytest.mark.parametrize(
    ("seed", "p", "family"), [(0, 1, "normal"), (1, 3, "t3"), (2, 1, "counts")]
)
def test_permutations_match_full_enumeration(seed, p, family):
    x, y = ref.dependent_pair(seed, 7, p, family, share=0.6)
    statistics = plain.permuted_statistics(plain.views(x), plain.views(y), ref.all_orders(7))
    exact = np.mean(statistics >= statistics[0] - 1e-9)
    result = hf.hsic_test(x, y, method="permutation", n_resamples=40_000, rng=seed, **ADAPTIVE)
    assert result.statistic == pytest.approx(statistics[0], abs=1e-6)
    assert abs(result.pvalue - exact) < 4 * math.sqrt(exact / 40_000)
    assert np.abs(result.null.samples[:200, None] - statistics).min(axis=1).max() < 1e-6
    assert result.null.sf(result.statistic) == result.pvalue


@pytest.mark.slow
@pytest.mark.parametrize(("p", "family"), [(1, "normal"), (3, "normal"), (1, "counts")])
def test_splitting_matches_full_enumeration(p, family):
    errors = []
    for seed in range(6):
        x, y = ref.dependent_pair(seed, 8, p, family, share=0.9)
        statistics = plain.permuted_statistics(plain.views(x), plain.views(y), ref.all_orders(8))
        exact = np.mean(statistics >= statistics[0] - 1e-9)
        found = hf.hsic_test(x, y, method="permutation", relative_error=0.1, rng=seed, **ADAPTIVE)
        assert found.pvalue_error <= 0.1 and not found.capped
        errors.append(math.log(found.pvalue / exact))
    assert np.abs(errors).max() < 0.35 and abs(np.mean(errors)) < 0.15


@pytest.mark.heavy
@pytest.mark.parametrize("max_rank", [None, 5])
def test_splitting_matches_brute_force(max_rank):
    x, y = ref.dependent_pair(3, 30, 2, share=0.3)
    options = {"method": "permutation", "rng": 0, "max_rank": max_rank, **ADAPTIVE}
    brute = hf.hsic_test(x, y, n_resamples=300_000, **options).pvalue
    split = hf.hsic_test(x, y, relative_error=0.07, **options)
    assert 5e-5 < brute < 4e-3
    assert abs(math.log(split.pvalue / brute)) < 3.5 * math.hypot(0.07, (brute * 3e5) ** -0.5)
    assert hf.hsic_test(x, y, relative_error=0.07, n_threads=1, **options) == split


def test_refining_a_screen():
    X, y = ref.dependent_pair(12, 60, 5, share=0)
    y = X[:, 0] + 0.7 * y[:, 0]
    options = {"refine_below": 1e-3, "rng": 0, **ADAPTIVE}
    capped, deep = hf.screen(X, y, **options), hf.screen(X, y, relative_error=0.3, **options)
    assert capped.refined.tolist() == capped.capped.tolist() == [True] + [False] * 4
    assert capped.pvalue[0] == 1e-4 and deep.pvalue_error[0] <= 0.3 and not deep.capped.any()
    assert abs(math.log10(deep.pvalue[0] / deep.analytic_pvalue[0])) < 2
    assert np.array_equal(deep.pvalue[1:], hf.screen(X, y, **ADAPTIVE).pvalue[1:])


def test_lumpy_data_are_permuted():
    x, y = ref.binary_pair(5000, 22, 22, 1)
    for options in ({}, {"method": "permutation", "relative_error": 0.2, "n_resamples": 9}):
        found = hf.hsic_test(x, y, **options, **ADAPTIVE)
        assert found.log_pvalue == pytest.approx(ref.log_table_tail(5000, 22, 22, 1))
    wide = np.random.default_rng(0).normal(size=(300, 4))
    result = hf.hsic_test(np.arange(300) < 3, wide, **ADAPTIVE)  # whose triangles were used up
    assert result.lumpy and 0 < result.pvalue_error < 0.1
    K = ref.gram(np.arange(300) < 3, "discrete")
    for part, L in zip(result.parts, plain.views(wide).values(), strict=True):
        exact = hf.hsic_test(K, L, kernel="precomputed", method="permutation", rng=0).pvalue
        assert part.pvalue == pytest.approx(exact, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("family", ref.FAMILIES)
@pytest.mark.parametrize("p", [1, 6])
def test_its_level_holds(family, p):
    rng = np.random.default_rng(13)
    X, Y = (np.stack([ref.draw(family, rng, (60, p)) for _ in range(130)], 1) for _ in "xy")
    pvalues = hf.pairwise(X, Y, **ADAPTIVE).pvalue
    for level in (0.01, 0.05, 0.3):
        assert np.mean(pvalues <= level) < 1.12 * level + 3 * math.sqrt(level / pvalues.size)
    assert np.mean(pvalues <= 0.05) > 0.035


@pytest.mark.slow
def test_a_million_heavy_tailed_scalars_need_no_matrix():
    x, noise = np.random.default_rng(14).standard_cauchy((2, 1_000_000))
    result = hf.hsic_test(x, np.abs(x) + 50 * noise, **ADAPTIVE)
    assert result.engine == "lowrank" and result.log_pvalue < -100


@pytest.mark.parametrize("method", ["chi2-perm", "permutation"])
@pytest.mark.parametrize("constant", [np.ones(20), np.ones((20, 3))])
def test_a_constant(constant, method):
    with pytest.warns(RuntimeWarning, match="x is constant"):
        assert hf.hsic_test(constant, np.arange(20), method=method, **ADAPTIVE).pvalue == 1


X, Y = ref.dependent_pair(15, 30, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hf.hsic(X, Y, **ADAPTIVE), "no one HSIC"),
        (lambda: hf.effect(X, Y, **ADAPTIVE), "no one HSIC"),
        (lambda: hf.effect(hf.prepare(X, **ADAPTIVE), Y), "no one HSIC"),
        (lambda: hf.joint_test([X, Y], **ADAPTIVE), "joint_test cannot use it"),
        (lambda: hf.hsic_test(X, Y, method="bootstrap", **ADAPTIVE), "method 'bootstrap'"),
        (lambda: hf.screen(X, Y, method="spectral", **ADAPTIVE), "method 'spectral'"),
        (lambda: hf.hsic_test(X, np.where(Y > 1, np.nan, Y), **ADAPTIVE), "y has a missing"),
        (lambda: hf.hsic_test(np.append(X[1:, 0], np.inf), Y, **ADAPTIVE), "x has an infinite"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_combined_law_has_no_step_where_its_far_tail_begins():
    null = hf.hsic_test(*ref.dependent_pair(1, 50, 2), **ADAPTIVE).null
    statistics = np.array([30, 39.9, 40.1, 300])
    assert null.n_parts > 1
    assert null.sf(statistics) * np.exp(statistics) == pytest.approx(1.2)
