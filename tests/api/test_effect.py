"""`effect`: its sums against plain NumPy, its rates over many seeds, and what it refuses."""

import dataclasses
import gc
import math
import pickle

import numpy as np
import pytest
import reference
from processes import run_python

import hsic_fast as hf
from benchmarks import effect as study
from hsic_fast._api.single import read_pair
from hsic_fast._native import _core
from hsic_fast._native.effect import bandwidth_influence, row_products
from hsic_fast._native.options import check_options
from hsic_fast._variables.operands import build, samples_of

pytestmark = pytest.mark.sanitized


def related(n, p=1, strength=1.0, seed=0):
    x, noise = np.random.default_rng(seed).normal(size=(2, n, p))
    return x, strength * x + noise


def built(x, y, kernel="gaussian", engine="auto", max_rank=None):
    options = check_options("chi2-perm", engine, max_rank, 1, None, "raise", None)
    operands = read_pair(x, y, kernel, options)
    return build(operands, options), samples_of(operands), options


def standard_matrix(K):
    A, n = reference.parts(K).A, len(K)
    return A / math.sqrt(np.sum(A**2) / (n * (n - 3)))


def left_out(estimate, *variables):
    """The jackknife's influence values."""
    n = len(variables[0])
    values = np.array([estimate(*(np.delete(v, i, 0) for v in variables)) for i in range(n)])
    return (n - 1) * (values.mean() - values)


def numbers(result):
    interval = result.confidence_interval()
    return [result.estimate, result.standard_error, *interval, result.power(30)]


@pytest.mark.parametrize(
    ("engine", "n", "p", "q", "kernel"),
    [
        ("dense", 37, 3, 2, "gaussian"),
        ("dense", 30, 20_000, 20_000, "gaussian"),
        ("stream", 300, 2, 5, "distance"),
        ("lowrank", 301, 1, 2, "gaussian"),
        ("lowrank", 270, 2, 1, "gaussian"),
        ("lowrank", 100, 3, 7, "linear"),
        ("auto", 500, 1, 9, "gaussian"),
    ],
)
def test_row_products(instruction_set, engine, n, p, q, kernel):
    x, y = related(n, max(p, q))
    x, y = x[:, :p], y[:, :q]
    rows = row_products(*built(x, y, kernel, engine))
    A, B = (standard_matrix(reference.gram(v, kernel)) for v in (x, y))
    for got, product in [(rows.xy, A * B), (rows.xx, A * A), (rows.yy, B * B)]:
        np.testing.assert_allclose(got, product.sum(axis=1) / (n - 3), rtol=1e-6, atol=1e-7)
    assert rows.mean_square == pytest.approx(np.sum((A * B) ** 2) / (n * (n - 1)), rel=1e-6)


def test_influence_is_that_of_leaving_each_row_out():
    x, y = related(25, 2)
    kernel = hf.Gaussian(1.5)
    rows = row_products(*built(x, y, kernel))
    unit = math.sqrt(hf.hsic(x, x, kernel=kernel) * hf.hsic(y, y, kernel=kernel))
    expected = left_out(lambda x, y: hf.hsic(x, y, kernel=kernel), x, y)
    np.testing.assert_allclose(unit * rows.influence(rows.xy), expected, atol=1e-12)


def rule_influence(x, rule):
    pair, samples, options = built(x, x, hf.Gaussian(rule), max_rank=4)
    return bandwidth_influence(pair, samples[0], options)


@pytest.mark.parametrize("p", [1, 2, 19, 70, 200])
def test_influence_on_the_trace_rule(instruction_set, p):
    x = related(90, p)[0]
    fourth_power = left_out(lambda x: reference.bandwidth(x, "trace") ** 4, x)
    mean = np.mean([reference.bandwidth(np.delete(x, i, 0), "trace") ** 4 for i in range(90)])
    np.testing.assert_allclose(rule_influence(x, "trace"), fourth_power / (4 * mean), atol=1e-9)


@pytest.mark.heavy
@pytest.mark.parametrize(("rule", "n"), [("median", 1500), ("dhsic", 1500), ("median", 21_000)])
def test_influence_on_the_median_rules(rule, n):
    """For normal rows the distances are half-normal, so the influence has a closed form."""
    from scipy.stats import norm

    x = related(n)[0][:, 0]
    median = math.sqrt(2) * norm.ppf(0.75)
    share_near = norm.cdf(x + median) - norm.cdf(x - median)
    expected = 2 * (0.5 - share_near) / (median * 2 * norm.pdf(median, scale=math.sqrt(2)))
    got = rule_influence(x, rule)
    sampled = got != 0
    assert sampled.sum() >= min(n, 20_000) - 5
    error = got[sampled] * min(n, 20_000) / n - expected[sampled]
    assert error.std() < 4 / math.sqrt(n) * expected.std()


def test_a_median_among_ties_does_not_move():
    x = np.random.default_rng(0).integers(0, 3, 500)
    assert not rule_influence(x, "median").any()


@pytest.mark.parametrize("kernel", ["gaussian", "laplacian", hf.Gaussian(1.0), "distance"])
def test_standard_error_is_near_the_whole_jackknife(kernel):
    x, y = related(300, strength=2)
    influence = left_out(lambda x, y: hf.hsic(x, y, kernel=kernel), x, y)
    jackknife = influence.std(ddof=1) / math.sqrt(300)
    assert hf.effect(x, y, kernel=kernel).standard_error == pytest.approx(jackknife, rel=0.03)


def test_every_kind_of_variable():
    x, y = related(80, 3)
    grams = reference.gram(x, rule=2.0), reference.gram(y, rule=2.0)
    plain = hf.effect(x, y, kernel=hf.Gaussian(2.0))
    for same in [
        hf.effect(*grams, kernel="precomputed"),
        hf.effect(x, y, kernel=lambda rows: reference.gram(rows, rule=2.0)),
    ]:
        assert numbers(same) == pytest.approx(numbers(plain), rel=1e-5)
    assert hf.effect(hf.prepare(x), hf.prepare(y)) == hf.effect(x, y)
    for other in [y, np.where(y[:, 0] > 0, "a", "b"), hf.Curves(y, [0, 0.3, 1])]:
        result = hf.effect(x, other)
        assert result.estimate == pytest.approx(hf.hsic(x, other), rel=1e-13, abs=0)
        normalised = hf.hsic(x, other, normalize=True)
        assert result.correlation == pytest.approx(normalised, rel=1e-13, abs=0)
        assert result.confidence_interval()[0] > 0


@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
def test_engines_agree_and_threads_change_no_bit(engine):
    x, y = related(2500, strength=0.4)
    kernel = hf.Gaussian("median"), "gaussian"
    one, two = (hf.effect(x, y, kernel=kernel, engine=engine, n_threads=k) for k in (1, 2))
    assert one == two and one.engine == engine
    assert numbers(one) == pytest.approx(numbers(hf.effect(x, y, kernel=kernel)), rel=2e-3)


@pytest.mark.heavy
def test_many_rows_take_linear_time():
    """For normal variables and Gaussian kernels, HSIC has a closed form."""
    x, y = related(300_000, seed=1)
    result = hf.effect(x, y)
    assert result.engine == "lowrank"
    truth = study.normal_hsic(math.sqrt(0.5), 1, 2**0.25)
    assert abs(result.estimate - truth) < 3 * result.standard_error < 0.02 * truth


def test_a_cap_on_the_rank_keeps_the_standard_error():
    results = [hf.effect(*related(300, 4, seed=seed), max_rank=16) for seed in range(150)]
    scatter = np.std([each.estimate for each in results])
    assert 0.7 < np.median([each.standard_error for each in results]) / scatter < 1.3


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_units(scale):
    x, y = related(100, 2)
    assert numbers(hf.effect(x * scale, y / scale)) == pytest.approx(numbers(hf.effect(x, y)))
    plain = hf.effect(x, y, kernel="linear")
    scaled = numbers(hf.effect(x * scale, y, kernel="linear"))
    assert np.divide(scaled, [scale**2] * 4 + [1]) == pytest.approx(numbers(plain))
    with pytest.warns(RuntimeWarning, match="range of a double"):
        lost = hf.effect(x * scale, y * scale, kernel="linear")
    assert not np.isnan(numbers(lost)).any()
    assert lost.sample_size() == plain.sample_size()


def test_tiny_entries_in_high_dimension():
    result = hf.effect(*related(40, 20_000, strength=3))
    low, high = result.confidence_interval()
    assert 0 < low < result.estimate < high < 1e-80


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "rule"),
    [("normal, ρ = 0.8", "trace"), ("normal, ρ = 0.8", "median"), ("normal, ρ = 0.4", "fixed")],
)
def test_coverage(design, rule):
    runs = 600
    covered = study.coverage(design, rule, 200, runs, "test").covered
    assert abs(covered - 0.95) < 3 * math.sqrt(0.95 * 0.05 / runs)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["independent", "normal, ρ = 0.1"])
def test_coverage_near_independence(design):
    measured = study.coverage(design, "trace", 100, 400, "test")
    assert measured.covered > 0.93 and measured.near_independence > 0.9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hsic_fast.DependentRowsWarning")  # by chance, among thousands
@pytest.mark.parametrize("design", ["linear", "absolute value", "four labels", "t₃ noise"])
def test_predicted_power(design):
    for point in study.power_points(design, (0.3, 0.8), 0.05, 3000, "test"):
        assert abs(point.predicted - point.simulated) < 0.1


def test_power_rises_and_sample_size_inverts_it():
    result = hf.effect(*related(3000, strength=0.2))
    powers = [result.power(n) for n in [*range(4, 40), 100, 300, 1000, 10**6, 10**30]]
    assert powers == sorted(powers) and powers[0] >= 0.05 and powers[-1] == 1
    assert result.power(100, 1e-8) < result.power(100, 0.01) < result.power(100)
    for power, alpha in [(0.5, 0.05), (0.8, 0.05), (0.99, 1e-8)]:
        n = result.sample_size(power, alpha)
        assert result.power(n - 1, alpha) < power <= result.power(n, alpha)


def test_independent_pilots():
    refused = 0
    for seed in range(40):
        result = hf.effect(*related(5000, strength=0, seed=seed))
        assert result.near_independence and "near_independence=True" in repr(result)
        with pytest.warns(RuntimeWarning, match="near independence"):
            assert 0.05 <= result.power(50) < 0.065
        low, high = result.confidence_interval()
        assert high > 0
        if low == 0:
            refused += 1
            with pytest.raises(ValueError, match="shows no dependence"):
                result.sample_size()
    assert refused >= 36


def test_a_pilot_that_barely_shows_dependence_warns():
    results = (hf.effect(*related(200, strength=0.2, seed=seed)) for seed in range(50))
    barely = next(r for r in results if r.near_independence and r.confidence_interval()[0] > 0)
    with pytest.warns(RuntimeWarning, match="too small"):
        assert barely.sample_size() > 100


def test_perfectly_matched_equal_classes_still_have_an_error():
    labels = np.repeat(["a", "b"], 100)
    result = hf.effect(labels, labels)
    low, high = result.confidence_interval()
    assert low < 0.25 < result.estimate < high  # the population's HSIC is a quarter


@pytest.mark.parametrize("constant", [np.ones(30), np.eye(30)[0], np.arange(30).astype(str)])
def test_constant_variables(constant):
    with pytest.warns(RuntimeWarning, match="y is constant"):
        result = hf.effect(related(30)[0], constant)
    with pytest.warns(RuntimeWarning, match="near independence"):
        assert numbers(result) == [0, 0, 0, 0, 0.05]
    with pytest.raises(ValueError, match="shows no dependence"):
        result.sample_size()


def test_sparse_data_warn():
    rare = np.arange(300) < 4
    with pytest.warns(RuntimeWarning, match="a few rows"):
        assert hf.effect(rare, np.roll(rare, 2)).standard_error > 0


def test_missing_rows():
    x, y = related(60)
    gaps = np.where(np.arange(60)[:, None] < 5, np.nan, x)
    assert hf.effect(gaps, y, nan_policy="omit") == hf.effect(x[5:], y[5:])
    with pytest.raises(ValueError, match="x has a missing value"):
        hf.effect(gaps, y)
    with pytest.raises(ValueError, match="y has an infinite value"):
        hf.effect(x, np.where(y > 1, np.inf, y), nan_policy="omit")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: r.confidence_interval(95), ValueError, "level must be between"),
        (lambda r: r.confidence_interval(math.nan), ValueError, "level must be between"),
        (lambda r: r.power(3), ValueError, "n must be at least 4"),
        (lambda r: r.power(0.8), TypeError, "n must be a positive integer"),
        (lambda r: r.power(50, 0), ValueError, "alpha must be between"),
        (lambda r: r.sample_size(1), ValueError, "power must be between"),
        (lambda r: r.sample_size("high"), TypeError, "power must be a number"),
        (lambda r: r.sample_size(0.05, 0.8), ValueError, "power must be above alpha"),
        (lambda r: hf.effect(*related(4)), ValueError, "at least 5 rows"),
        (lambda r: hf.effect(*related(9), engine="fast"), ValueError, "engine must be one of"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call(hf.effect(*related(100)))


def test_the_result_is_frozen_and_pickles_without_private_paths():
    result = hf.effect(*related(100))
    stored = pickle.dumps(result)
    assert b"_results" not in stored and b"numpy" not in stored
    assert numbers(pickle.loads(stored)) == numbers(result)
    assert "95% interval" in repr(result) and "near_independence" not in repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError, match="estimate"):
        result.estimate = 0


@pytest.mark.parametrize(
    ("n", "p", "options"),
    [
        (300, 3, {"kernel": (hf.Gaussian("median"), "gaussian")}),
        (20, 30, {"engine": "stream"}),
        (300, 1, {"engine": "lowrank"}),
    ],
)
def test_every_allocation_may_fail(n, p, options):
    x, y = related(n, p)
    expected, refuse, failures = hf.effect(x, y, **options), 0, 0
    gc.collect()  # so that no earlier test's blocks come back during this one
    while True:
        _core.audit_allocations(refuse)
        try:
            assert hf.effect(x, y, **options) == expected
        except MemoryError:
            failures += 1
        finally:
            requests, held = _core.end_audit()
        assert held == 0, refuse
        if requests <= refuse:
            break
        refuse += 1
    assert failures > 10


def test_ctrl_c_stops_the_row_sums():
    code = """
        import signal, threading, time, numpy as np, hsic_fast as hf
        from hsic_fast._api.single import read_pair
        from hsic_fast._native.effect import row_products
        from hsic_fast._native.options import check_options
        from hsic_fast._variables.operands import build, samples_of
        signal.signal(signal.SIGINT, signal.default_int_handler)
        options = check_options("chi2-perm", "stream", None, 1, None, "raise", 1)
        x, y = np.random.default_rng(0).normal(size=(2, 16_000))
        operands = read_pair(x, y, "gaussian", options)
        pair = build(operands, options)
        start = time.perf_counter()
        row_products(pair, samples_of(operands), options)
        whole = time.perf_counter() - start
        threading.Timer(whole / 20, signal.raise_signal, (signal.SIGINT,)).start()
        start = time.process_time()
        try:
            row_products(pair, samples_of(operands), options)
        except KeyboardInterrupt:
            print("stopped", time.process_time() - start < 0.8 * whole)
    """
    run = run_python(code)
    assert run.stdout == "stopped True\n", run.stderr
