"""The low-rank and stream engines, and the choice between engines."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import hsic_fast as hf
from hsic_fast._native import options as _options
from hsic_fast._native.built import Built
from hsic_fast._variables.operands import build, read_operand

pytestmark = pytest.mark.sanitized


def assert_lowrank_tolerance(got, expected):
    assert_allclose(got.statistic, expected.statistic, rtol=1e-6)
    fitted = got.null.sf(got.statistic) if got.lumpy else got.pvalue
    assert_allclose(fitted, expected.pvalue, rtol=1e-4, atol=1e-14)


@pytest.mark.parametrize("family", reference.FAMILIES)
@pytest.mark.parametrize(
    ("n", "p", "kernel"),
    [
        (17, 1, "gaussian"),
        (200, 1, "gaussian"),
        (257, 2, "gaussian"),
        (90, 12, "gaussian"),
        (130, 3, "linear"),
        (65, 2, "distance"),
        (65, 1, "laplacian"),
    ],
)
def test_lowrank_matches_the_reference(n, p, kernel, family, instruction_set):
    x, y = reference.dependent_pair(n, n, p, family)
    for method in ("chi2", "chi2-perm"):
        expected = reference.chi2_test(reference.gram(x, kernel), reference.gram(y, kernel), method)
        got = hf.hsic_test(x, y, kernel=kernel, method=method, engine="lowrank")
        assert_lowrank_tolerance(got, expected)
    assert got.engine == "lowrank" or family == "cauchy"


@pytest.mark.heavy
@pytest.mark.parametrize("n", [1023, 1025, 2049])
@pytest.mark.parametrize("families", [("normal", "cauchy"), ("lognormal", "counts")])
def test_lowrank_across_its_row_blocks(n, families):
    rng = np.random.default_rng(n)
    x, y = (reference.draw(family, rng, (n, 1)) for family in families)
    for engine in ("auto", "lowrank"):
        got = hf.hsic_test(x, y, engine=engine)
        assert got.engine == "lowrank"
        assert_lowrank_tolerance(got, hf.hsic_test(x, y, engine="dense"))


@pytest.mark.heavy
@pytest.mark.parametrize("family", ["normal", "t3", "clusters"])
def test_lowrank_with_several_pivots_a_pass(family):
    """Against the sums over distinct values, of which rounding leaves few."""
    n = 70_000
    x, y = (np.sort(v.ravel()).round(1) for v in reference.dependent_pair(0, n, 1, family, 0))
    y = np.random.default_rng(0).permutation(y)
    got = hf.hsic_test(x, y, method="gamma", engine="lowrank")
    (xs, i), (ys, j) = (np.unique(v, return_inverse=True) for v in (x, y))
    joint = np.zeros((len(xs), len(ys)))
    np.add.at(joint, (i, j), 1 / n)
    excess = joint - np.outer(joint.sum(1), joint.sum(0))
    K = reference.gram(xs, rule=reference.bandwidth(x, "trace"))
    L = reference.gram(ys, rule=reference.bandwidth(y, "trace"))
    assert got.engine == "lowrank"
    assert_allclose(got.statistic, n * np.sum((K @ excess) * (excess @ L)), rtol=1e-6)


@pytest.mark.parametrize("outlier", [1e2, 1e3, 1e4, 1e6])
@pytest.mark.parametrize("balanced", [False, True])
def test_auto_with_one_gross_outlier(outlier, balanced):
    x, y = reference.dependent_pair(0, 400, 1)
    y = y > np.median(y) if balanced else y
    x[5] = outlier
    assert_lowrank_tolerance(hf.hsic_test(x, y), hf.hsic_test(x, y, engine="dense"))


@pytest.mark.heavy
def test_an_outlier_in_a_large_sample_keeps_the_tolerance():
    x, y = np.random.default_rng(0).normal(size=(2, 6000))
    assert hf.hsic_test(np.arange(6000) == 1, y).engine == "lowrank"
    x[5] = 1e7
    got, expected = (hf.hsic_test(x, y, kernel="linear", engine=e) for e in ("auto", "stream"))
    assert_lowrank_tolerance(got, expected)
    assert_allclose(got.correlation, expected.correlation, rtol=1e-4)


def test_what_no_factor_can_stand_for_is_computed_exactly():
    x, y = reference.dependent_pair(0, 40, 2000, share=0.1)
    got = hf.hsic_test(x, y, engine="lowrank")
    assert got.engine == "dense"
    assert_lowrank_tolerance(got, reference.chi2_test(reference.gram(x), reference.gram(y)))
    indefinite = np.tanh(x[:, :3] @ x[:, :3].T - 1)
    options = {"kernel": ("precomputed", "gaussian")}
    assert_lowrank_tolerance(
        hf.hsic_test(indefinite, y[:, 0], engine="lowrank", **options),
        hf.hsic_test(indefinite, y[:, 0], engine="dense", **options),
    )


@pytest.mark.parametrize("max_rank", [None, 40])
def test_factors_of_labels_and_of_gram_matrices(max_rank):
    x, y = reference.dependent_pair(0, 300, 1, "counts")
    K, L = reference.gram(x, "discrete"), reference.gram(y)
    kernel = ("discrete", "precomputed")
    got = hf.hsic_test(x, L, kernel=kernel, engine="lowrank", max_rank=max_rank)
    assert got.engine == "lowrank"
    assert_lowrank_tolerance(got, reference.chi2_test(K, L))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel", "p", "problems"),
    [
        ("gaussian", 10, 1500),
        ("gaussian", 2000, 150),
        ("distance", 300, 600),
        ("discrete", 1, 1500),
    ],
)
def test_a_capped_rank_holds_its_level(kernel, p, problems):
    xs, ys = np.random.default_rng(p).normal(size=(2, problems, 60, p))
    if kernel == "discrete":
        xs, ys = np.round(5 * xs), np.round(5 * ys)
    rate = np.mean(hf.batch(xs, ys, kernel=kernel, max_rank=8).pvalue < 0.1)
    assert abs(rate - 0.1) < 3.5 * np.sqrt(0.1 * 0.9 / problems)


@pytest.mark.heavy
def test_a_capped_rank_keeps_power_and_ignores_row_order():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 3000, 10))
    y[:, 0] += 0.5 * x[:, 0] ** 2
    got, order = hf.hsic_test(x, y, max_rank=64), rng.permutation(3000)
    assert got.engine == "lowrank" and got.pvalue < 1e-6
    shuffled = hf.hsic_test(x[order], y[order], max_rank=64)
    assert_allclose(shuffled.log_pvalue, got.log_pvalue, rtol=1e-6)


@pytest.mark.parametrize("n", [15, 65, 300])
@pytest.mark.parametrize("kernel", ["gaussian", "distance"])
def test_stream_matches_the_reference(n, kernel, instruction_set):
    x, y = reference.dependent_pair(n, n, 4)
    got = hf.hsic_test(x, y, kernel=kernel, engine="stream")
    expected = reference.chi2_test(reference.gram(x, kernel), reference.gram(y, kernel))
    assert_allclose(got.statistic, expected.statistic, rtol=1e-10)
    assert_allclose(got.pvalue, expected.pvalue, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["normal", "t3", "cauchy", "lognormal", "clusters", "tight"])
@pytest.mark.parametrize("p", [1, 10])
def test_stream_estimate_holds_at_one_in_a_million(family, p):
    rng = np.random.default_rng(p)
    if family == "tight":  # so many small clusters that a block holds few triples of any one
        x = rng.normal(size=(150, p))[rng.integers(0, 150, 2100)] + 1e-3 * rng.normal(
            size=(2100, p)
        )
    else:
        x = reference.draw(family, rng, (2100, p))
    x = x[np.argsort(x[:, 0])]
    kernel = (hf.Gaussian(0.02) if family == "tight" else "gaussian", "gaussian")
    for y in (rng.permutation(x), rng.random(2100) < 0.5):
        exact, got = (hf.hsic_test(x, y, kernel=kernel, engine=e) for e in ("dense", "stream"))
        assert_allclose(got.statistic, exact.statistic, rtol=1e-10)
        assert_allclose(got.null.sf(exact.critical_value(1e-6)), 1e-6, rtol=0.05)


@pytest.mark.parametrize(
    ("n", "p", "engine"),
    [(30, 1, "dense"), (1000, 1, "lowrank"), (1000, 10, "dense"), (3000, 10, "stream")],
)
def test_auto_names_its_choice(n, p, engine):
    assert hf.hsic_test(*reference.dependent_pair(0, n, p)).engine == engine


def test_a_factor_beside_a_streamed_variable():
    x, y = reference.dependent_pair(0, 2600, 10)
    got, exact = hf.hsic_test(x[:, 0], y), hf.hsic_test(x[:, 0], y, engine="dense")
    assert got.engine == "stream"
    assert_allclose(got.statistic, exact.statistic, rtol=1e-10)
    assert_allclose(got.pvalue, exact.pvalue, rtol=0.05)


@pytest.mark.heavy
def test_the_warning_comes_before_hours_of_work():
    x, y = np.random.default_rng(0).normal(size=(2, 1_000_000, 10))
    with pytest.raises(RuntimeWarning, match="max_rank"):  # warnings are errors here
        hf.hsic_test(x, y, n_threads=2)
    with pytest.raises(RuntimeWarning, match="max_rank"):
        hf.hsic_test(x[:3000], y[:3000], method="permutation", n_resamples=10**7, n_threads=2)
    with pytest.raises(RuntimeWarning, match="quadratic"):
        hf.joint_test([x, y], method="gamma")


def test_after_that_warning_the_work_goes_on(monkeypatch):
    x, y = reference.dependent_pair(0, 1100, 10)
    expected = hf.hsic_test(x, y)
    monkeypatch.setattr(_options, "_PATIENCE", 1.0)
    with pytest.warns(RuntimeWarning, match="max_rank") as caught:
        assert hf.hsic_test(x, y) == expected
        assert_allclose(hf.screen(np.stack([x, x], axis=1), y).pvalue, expected.pvalue)
    assert len(caught) == 2


@pytest.mark.heavy
@pytest.mark.parametrize(
    "options", [{"engine": "dense"}, {"method": "permutation"}, {"method": "spectral"}]
)
def test_what_cannot_be_held_is_refused(options):
    x = np.random.default_rng(0).normal(size=1_000_000)
    with pytest.raises(MemoryError, match=r"1,000,000 rows.*TiB.*max_rank"):
        hf.hsic_test(x, x, kernel="laplacian", **options)


def test_the_median_of_a_very_large_sample():
    x, y = reference.dependent_pair(0, 30_000, 1)
    got = hf.hsic_test(np.sort(x, axis=0), y, kernel=(hf.Gaussian("median"), "gaussian"))
    assert_allclose(got.bandwidth[0], 0.6745 * np.sqrt(2), rtol=0.02)


@pytest.mark.heavy
@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
@pytest.mark.parametrize(("n", "p"), [(300, 10), (3000, 10), (20_000, 1)])
def test_long_resampling_is_announced_however_the_variables_come(n, p, method, monkeypatch):
    monkeypatch.setattr(_options, "_PATIENCE", 3e9)
    x, y = np.random.default_rng(0).normal(size=(2, n, p))
    ready = hf.prepare(x), hf.prepare(y)
    options = {"method": method, "n_resamples": 10**6, "n_threads": 2}
    for call in (
        lambda: hf.hsic_test(x, y, **options),
        lambda: hf.hsic_test(*ready, **options),
        lambda: hf.screen([ready[0]], ready[1], **options),
        lambda: hf.pairwise(list(ready), **options),
        lambda: hf.joint_test([x[:300], y[:300], y[:300]], **options),
    ):
        with pytest.raises(RuntimeWarning, match="1,000,000 resamples"):  # warnings are errors
            call()


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("n", "p", "options"),
    [
        (1500, 10, {}),
        (3000, 10, {"method": "gamma"}),
        (3000, 2, {"engine": "lowrank"}),
        (20_000, 1, {}),
        (1200, 2, {"method": "permutation", "n_resamples": 9, "rng": 0}),
    ],
)
def test_free_memory_can_refuse_a_test_but_never_change_it(n, p, options, monkeypatch):
    x, y = reference.dependent_pair(0, n, p)
    outcomes = []
    for free in 2.0 ** np.arange(34, 17, -1):
        monkeypatch.setattr(_options, "available_memory", lambda free=free: free)
        try:
            outcomes.append(hf.hsic_test(x, y, **options))
        except MemoryError as error:
            assert f"{n:,} rows" in str(error)
            outcomes.append(None)
    assert outcomes[-1] is None and set(outcomes) == {outcomes[0], None} != {None}


@pytest.mark.slow
def test_a_triple_sum_that_does_not_settle_says_so():
    # A few hundred small groups give few triangles, which random blocks mostly miss.
    x = np.arange(5200)
    x[:1768] //= 4
    y = np.random.default_rng(0).normal(size=5200)
    options = {"kernel": ("discrete", "linear"), "engine": "stream"}
    with pytest.warns(
        RuntimeWarning, match="approximate the null distribution for x,.*engine='dense'"
    ):
        hf.hsic_test(x, y, **options)
    for function in (hf.screen, hf.pairwise):
        with pytest.warns(
            RuntimeWarning, match="approximate the null distribution for X column 0,"
        ):
            function(x, y, **options)


@pytest.mark.parametrize(("max_rank", "exact"), [(8, False), (9, True)])
def test_a_cap_near_half_the_rows_is_lifted(max_rank, exact):
    x, y = reference.dependent_pair(0, 20, 10)
    expected = reference.chi2_test(reference.gram(x), reference.gram(y)).statistic
    got = hf.hsic_test(x, y, max_rank=max_rank).statistic
    assert np.isclose(got, expected, rtol=1e-6, atol=0) == exact


@pytest.mark.parametrize("seed", [0, 3])
def test_a_capped_factor_raises_a_landmarks_row_mean_to_the_lowest_of_the_others(seed):
    """A Gaussian's centred diagonal is largest where the row's mean is lowest."""
    x = np.random.default_rng(seed).lognormal(size=60)
    options = _options.check_options("chi2-perm", "auto", 4, 1, None, "raise", 1)
    built = Built(build([read_operand(x, "x", hf.Gaussian())], options), 0)
    second, largest = np.sort(built.centred_diagonal)[-2:]
    assert built.rank == 4
    assert_allclose(largest, second)
