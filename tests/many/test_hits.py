"""With keep_below, a result is the full run's, less the tests that are not under the threshold."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hsic_fast as hf
from hsic_fast._many import grid, hits, in_step
from hsic_fast._many.blocks import Block
from hsic_fast._native.calls import law_tail
from hsic_fast._native.options import check_options
from hsic_fast._native.tables import METHODS
from hsic_fast._variables.kernels import resolve_kernels
from hsic_fast._variables.tables import read_columns

pytestmark = pytest.mark.sanitized

THRESHOLDS = (1e-12, 1e-5, 1e-2, 0.05, 0.4, 1)
FIELDS = ("statistic", "pvalue", "log_pvalue", "correlation", "n", "analytic_pvalue")
MARKS = ("lumpy", "refined", "capped")
LOW_RANK = 1e-4  # that engine's tolerance on a p-value


def linked(n=150, m=40, seed=0):
    """Columns with every strength of dependence on the first."""
    X = np.random.default_rng(seed).normal(size=(n, m))
    X[:, 1:] += np.linspace(0, 1.2, m - 1) ** 3 * X[:, :1]
    return X


def with_rare_columns(X):
    X = X.copy()
    X[:, -3:] *= X[:, -3:] > np.sort(X[:, -3:], axis=0)[-4]
    return X


def with_gaps(X):
    X = X.copy()
    X[3:9, [2, -2]] = np.nan
    return X


DATA = {
    "normal": linked(),
    "heavy tails": linked() / np.sqrt(np.random.default_rng(1).chisquare(3, (150, 40))),
    "skewed": np.exp(linked(seed=2) / 2),
    "ties": np.round(linked(seed=3)).clip(-1, 1),
    "sparse": with_rare_columns(linked(seed=4)),
    "large offsets": linked(seed=7) * 1e-3 + 1e9,
    "too few rows for factors": linked(n=40),
}


def quietly(call, *data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return call(*data, **options)


def assert_kept(call, *data, thresholds=THRESHOLDS, rtol=LOW_RANK, **options):
    full = quietly(call, *data, **options)
    counts = []
    for threshold in thresholds:
        kept = quietly(call, *data, keep_below=threshold, **options)
        below = full.pvalue < threshold
        below = np.triu(below, 1) if full.symmetric else below
        expected_index = np.argwhere(below) if below.ndim == 2 else np.flatnonzero(below)
        np.testing.assert_array_equal(kept.index, expected_index)
        counts.append(len(expected_index))
        assert kept.n_tests == full.n_tests == len(full.to_frame())
        for name in FIELDS:
            expected, got = getattr(full, name)[below], getattr(kept, name)
            exact = expected > 1e-10 if "pvalue" in name and "log" not in name else slice(None)
            np.testing.assert_allclose(
                got[exact], expected[exact], rtol, 1e-7 * (name == "correlation" and rtol > 0)
            )
        for name in MARKS:
            np.testing.assert_array_equal(getattr(kept, name), getattr(full, name)[below])
        for ours, theirs in zip(kept.parts, full.parts, strict=True):
            np.testing.assert_array_equal(ours.log_pvalue, theirs.log_pvalue[below])
    assert max(counts) > 0 and min(counts) < full.n_tests, "it must keep some tests, and drop some"
    assert bool(full.parts) == (options.get("kernel") == "adaptive")
    return full


@pytest.mark.parametrize("kind", DATA)
def test_pairs_of_every_kind_of_data(kind):
    full = assert_kept(hf.pairwise, DATA[kind])
    assert (np.triu(full.pvalue, 1) > 0).any() and np.triu(full.pvalue < 1e-5, 1).any()
    assert full.lumpy.any() or kind != "sparse"


def test_pairs_of_nearly_equal_columns():
    """Every pair is under all the usual thresholds, so one more splits them at their widest gap."""
    X = linked(seed=5) / 100 + linked(seed=6)[:, :1]
    middle = np.sort(hf.pairwise(X).log_pvalue[np.triu_indices(40, 1)])[100:-100]
    splitting = np.exp(middle[np.diff(middle).argmax() :][:2].mean())
    assert 0 < splitting < 1e-40
    assert_kept(hf.pairwise, X, thresholds=(splitting, *THRESHOLDS))


@pytest.mark.parametrize("method", ["chi2-tail", "chi2", "gamma"])
@pytest.mark.parametrize("kind", ["normal", "heavy tails", "ties"])
def test_every_fitted_null(method, kind):
    assert_kept(hf.pairwise, DATA[kind], method=method, thresholds=(1e-9, 1e-3, 0.05))


@pytest.mark.parametrize("method", ["chi2-perm", "chi2-tail"])
@pytest.mark.parametrize("kind", DATA)
def test_adaptive_pairs_are_sifted_part_by_part(kind, method):
    X, options = DATA[kind].copy(), {"kernel": "adaptive", "method": method}
    X[:, 1], X[:, 2], X[:, 3] = X[:, 1] > X[0, 1], X[:, 0].argsort().argsort() % 30, 1
    assert_kept(hf.pairwise, X, thresholds=(1e-9, 1e-4, 1e-2), rtol=0, **options)
    assert_kept(hf.pairwise, X[:, ::2], X[:, 1::2], thresholds=(1e-4, 0.05), rtol=0, **options)
    assert "sieve" in quietly(hf.pairwise, X, keep_below=1e-4, **options).route


def test_a_mild_kurtosis_keeps_four_cumulants_near_three():
    """The sieve's higher bar for "chi2-tail" rests on this."""
    z, ratios = np.geomspace(3, 3000, 60), []
    for skewness in np.append(np.arange(0, 1.2, 0.04), [1.5, 2, 3, 4.4]):
        three = law_tail(METHODS["chi2-perm"], z, {"skewness": skewness, "kurtosis": 0})[1]
        for kurtosis in 30 - np.linspace(0, 1, 12) ** 0.5 * (30 - 1.5 * skewness**2):
            four = law_tail(METHODS["chi2-tail"], z, {"skewness": skewness, "kurtosis": kurtosis})[
                1
            ]
            ratios += [*(four - three)[four < np.log(1e-4)]]
    assert np.log(0.15) < min(ratios) < 0


@pytest.mark.parametrize(
    "options",
    [
        {"kernel": hf.Gaussian(0.3), "engine": "lowrank"},
        {"kernel": hf.Gaussian(1e3)},
        {"kernel": "linear"},
        {"kernel": "distance", "engine": "lowrank"},
        {"kernel": "laplacian", "max_rank": 6, "method": "chi2"},
        {"max_rank": 2},
        {"engine": "dense"},
        {"engine": "stream"},
    ],
    ids=str,
)
def test_kernels_and_engines(options):
    assert_kept(hf.pairwise, linked(110, 20), thresholds=(1e-4, 0.05), **options)


def test_two_tables_with_mixed_columns():
    X = linked(200, 80)
    left = {k: X[:, k] for k in range(34)} | {"wide": X[:, 70:], "flat": np.ones(200)}
    right = pd.DataFrame(X[:, 34:70]).assign(label=np.where(X[:, 0] > 0, "a", "b"))
    assert_kept(hf.pairwise, left, right, thresholds=(1e-6, 0.03))
    assert_kept(hf.pairwise, left | {"last": X[:, 69]}, thresholds=(1e-6, 0.03))
    assert_kept(hf.pairwise, [hf.prepare(column) for column in X.T[::6]], thresholds=(0.01,))


@pytest.mark.heavy
@pytest.mark.parametrize(
    "options",
    [
        {"nan_policy": "omit"},
        {"nan_policy": "omit", "kernel": "adaptive"},
        {"nan_policy": "omit", "method": "permutation", "n_resamples": 199, "rng": 0},
        {"nan_policy": "omit", "refine_below": 0.02, "n_resamples": 199, "rng": 0},
    ],
    ids=str,
)
def test_tests_of_their_own_have_the_same_bits(options):
    X = with_gaps(with_rare_columns(linked(110, 10)))
    same = {"thresholds": (0.01, 0.5), "rtol": 0} | options
    assert_kept(hf.screen, X[:, 1:], X[:, 0], **same)
    assert_kept(hf.screen, X[:, 1:], X[:, 0], groups=np.arange(9) // 2, **same)
    assert_kept(hf.pairwise, X, **same | {"rtol": 1e-12})
    assert_kept(hf.pairwise, X[:, :3], X[:, 3:], **same | {"rtol": 1e-12})


@pytest.mark.heavy
def test_refined_hits_are_those_of_a_full_run_on_another_engine():
    X = with_gaps(np.random.default_rng(0).normal(size=(110, 96)))
    X[:, 49] += X[:, 0] * 0.5
    deep = {"refine_below": 2e-3, "relative_error": 0.5, "rng": 0, "nan_policy": "omit"}
    full = assert_kept(hf.pairwise, X[:, :48], X[:, 48:], thresholds=(1e-4, 4e-3), **deep)
    assert full.engine == "dense" and full.refined[0, 1]


@pytest.mark.parametrize("method", ["chi2-perm", "chi2-tail", "chi2", "gamma"])
def test_the_bound_keeps_pairs_at_the_level_and_few_above_it(method, instruction_set):
    """Each level is one pair's own p-value, so any bound that is too tight loses that pair."""
    X = np.column_stack([DATA[kind][:, 5:25] for kind in ("normal", "heavy tails", "ties")])
    pvalues = quietly(hf.pairwise, X, method=method, engine="lowrank").analytic_pvalue
    options = check_options(method, "lowrank", None, 1, None, "raise", 1)
    operands = read_columns(X, "X", resolve_kernels("gaussian", 1)[0]).read(0, X.shape[1])
    lower = np.tri(len(pvalues), k=-1, dtype=bool)
    levels = np.sort(pvalues[lower & (pvalues < 0.05)])[::9]
    assert len(levels) > 10 and (pvalues[lower] > 0.5).sum() > 100
    for level in levels:
        sieve = Block(operands, options, reused=True).sieve(level)
        wanted = sieve.pairs_to_test(sieve)
        assert wanted[lower & (pvalues <= level)].all()
        assert not wanted[lower & (pvalues > 0.5)].any()


@pytest.mark.parametrize(("n", "spike"), [(151, 0), (151, 25), (4001, 0), (4001, 60)])
def test_rounding_the_directions_loses_no_pair(n, spike, instruction_set):
    """An odd n leaves half a word, and one far row has an entry too large for 16 bits."""
    X = np.random.default_rng(n).normal(size=(n, 24))
    X[:, 1:] += np.linspace(0, 12, 23) / np.sqrt(n) * X[:, :1]
    X[-1, ::3] += spike
    options = {"kernel": "linear", "method": "chi2", "engine": "lowrank"}
    levels = np.sort(quietly(hf.pairwise, X, **options).pvalue[np.triu_indices(24, 1)])
    levels = levels[(levels > 1e-200) & (levels < 0.04)][::12] * (1 + 1e-6)
    assert len(levels) > 3
    assert_kept(hf.pairwise, X, thresholds=levels, **options)


def test_small_blocks_and_threads_change_no_bit(monkeypatch):
    X = with_gaps(linked(700, 50))
    options = {"keep_below": 0.01, "nan_policy": "omit"}
    expected = [hf.pairwise(*data, n_threads=1, **options) for data in ([X], [X[:, :20], X])]
    monkeypatch.setattr(grid, "WORKING_BYTES", 13_000_000)
    for data, whole in zip(([X], [X[:, :20], X]), expected, strict=True):
        got = hf.pairwise(*data, n_threads=3, **options)
        pd.testing.assert_frame_equal(got.to_frame(), whole.to_frame(), check_exact=True)


def plainly_adjusted(pvalues, method):
    if method in ("bh", "by"):
        return stats.false_discovery_control(pvalues, method=method)
    if method == "bonferroni":
        return np.minimum(len(pvalues) * pvalues, 1)
    at_least = pvalues[:, None] >= pvalues
    return np.minimum((at_least * pvalues * at_least.sum(axis=0)).max(axis=1), 1)


@pytest.mark.parametrize("method", ["bh", "by", "holm", "bonferroni"])
@pytest.mark.parametrize("threshold", [*THRESHOLDS, "between the nearest two"])
def test_adjusted_values_are_exact_or_conservative(method, threshold):
    X = linked(60, 30)
    pvalues = hf.pairwise(X).pvalue[np.triu_indices(30, 1)]
    if splits_a_pair := isinstance(threshold, str):  # so the one left out would lower the other
        ordered = np.sort(pvalues[(pvalues > 0.003) & (pvalues < 0.015)])
        threshold = ordered[np.diff(np.log(ordered)).argmin() :][:2].mean()
    below, expected = pvalues < threshold, plainly_adjusted(pvalues, method)
    assert below.any() and not below.all()
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        got = hf.pairwise(X, keep_below=threshold, engine="dense").adjusted(method)

    bounds = plainly_adjusted(np.where(below, pvalues, 1), method)[below]
    np.testing.assert_allclose(got, bounds, 1e-12)
    exact = np.isclose(got, expected[below], rtol=1e-12, atol=0)
    assert (exact | (got > expected[below])).all()
    if method in ("bh", "by"):
        assert exact[got <= threshold].all() and not (splits_a_pair and exact.all())
    else:
        assert exact.all()

    lost = (got <= 0.05).sum() < (expected <= 0.05).sum()
    assert lost == (threshold <= 1e-5)
    assert ["raise keep_below" in str(each.message) for each in warned] == [True] * int(lost)


def test_frames_names_and_pickles():
    X = pd.DataFrame(linked(60, 12)).add_prefix("c")
    for call, data in ((hf.pairwise, [X]), (hf.pairwise, [X, X**2]), (hf.screen, [X, X["c0"]])):
        frame, kept = call(*data).to_frame(), call(*data, keep_below=1e-3)
        expected = frame[frame["pvalue"] < 1e-3].reset_index(drop=True)
        for each in (kept, pickle.loads(pickle.dumps(kept))):
            pd.testing.assert_frame_equal(each.to_frame(), expected)
            assert f"{len(frame)} tests, {len(expected)} kept below 0.001" in repr(each)


@pytest.mark.parametrize("kernel", ["gaussian", "adaptive"])
def test_no_hits(kernel):
    X = np.random.default_rng(0).normal(size=(120, 5))
    options = {"keep_below": 1e-12, "kernel": kernel}
    screened, paired = hf.screen(X[:, 1:], X[:, 0], **options), hf.pairwise(X, **options)
    assert (screened.index.shape, paired.index.shape) == ((0,), (0, 2))
    assert hf.pairwise(X[:, :1], **options).n_tests == 0
    for result in (screened, paired):
        assert result.to_frame().empty and "0 kept" in repr(result)
        with pytest.warns(RuntimeWarning, match="raise keep_below"):
            assert result.adjusted().shape == (0,)


def test_plots():
    figures = pytest.importorskip("matplotlib.figure")
    X = pd.DataFrame(linked(60, 12)).add_prefix("c")
    for result, best in (
        (hf.screen(X.iloc[:, ::-1], X["c0"], keep_below=0.05), "c0"),
        (hf.pairwise(X, keep_below=0.05), "c0, c11"),
    ):
        ax = result.plot(figures.Figure().add_subplot())
        assert f"top {len(result.pvalue)} of {result.n_tests} tests" in ax.get_title()
        assert ax.figure.axes[1].get_yticklabels()[0].get_text() == best
    ax = hf.pairwise(X, keep_below=1e-99).plot(figures.Figure().add_subplot())
    assert "None of 66 tests" in ax.texts[0].get_text()


def test_tests_that_are_left_out_still_warn():
    X = linked(120, 40)
    X[:, 7], X[2:, 9], X[0, 11] = 1, np.nan, 1e6
    for call, data in ((hf.pairwise, [X]), (hf.screen, [X, X[:, 0]])):
        with pytest.warns(RuntimeWarning, match="7 is constant.*outlying.*11.*too few complete"):
            call(*data, keep_below=1e-9, nan_policy="omit")


def test_hits_lost_to_the_cap_on_resamples_are_reported():
    X = linked(60, 4)
    with pytest.warns(RuntimeWarning, match="1 possible hit was left out.*relative_error"):
        hf.screen(X[:, :2], X[:, 0], keep_below=1e-6, refine_below=1e-3, n_resamples=99, rng=0)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"keep_below": 0}, ValueError, "keep_below must be above 0"),
        ({"keep_below": 5}, ValueError, "keep_below must be above 0"),
        ({"keep_below": np.nan}, ValueError, "keep_below must be above 0"),
        ({"keep_below": True}, TypeError, "keep_below must be a p-value"),
        ({"keep_below": "1e-5"}, TypeError, "keep_below must be a p-value"),
        ({"keep_below": 1e-4, "method": "permutation"}, ValueError, "would keep nothing"),
    ],
)
def test_bad_thresholds(options, error, message):
    with pytest.raises(error, match=message):
        hf.pairwise(DATA["normal"], **options)


@pytest.mark.heavy
def test_memory_follows_the_hits(monkeypatch):
    X = np.random.default_rng(0).normal(size=(100, 2000))
    tracemalloc.start()
    hf.pairwise(X, keep_below=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 32 * 2000**2 / 3
    with pytest.raises(MemoryError, match="keep_below="):
        hf.pairwise(np.broadcast_to(X[:, :1], (100, 10**6)))
    monkeypatch.setattr(hits, "_BYTES_BETWEEN_CHECKS", 0)
    monkeypatch.setattr(hits, "available_memory", lambda: 1000)
    with pytest.raises(MemoryError, match="keep_below=1 keeps too many"):
        hf.pairwise(X[:, :40], keep_below=1)


def test_the_bound_keeps_lumpy_pairs_wherever_their_columns_stand():
    X = np.random.default_rng(0).normal(size=(150, 12))
    options = check_options("chi2-perm", "lowrank", None, 1, None, "raise", 1)
    X[:, 0] = np.arange(150) < 6
    lumpy = hf.pairwise(X, engine="lowrank").lumpy
    operands = read_columns(X, "X", resolve_kernels("gaussian", 1)[0]).read(0, X.shape[1])
    sieve = Block(operands, options, reused=True).sieve(1e-6)
    assert sieve.holds.all() and lumpy[1:, 0].all()
    assert sieve.pairs_to_test(sieve)[1:, 0].all()


@pytest.mark.parametrize("method", ["bh", "holm"])
def test_the_warning_of_lost_discoveries_begins_at_the_level(method):
    X = np.random.default_rng(2).normal(size=(60, 5))
    at_level = 0.05 / 4  # for the best of four tests
    with pytest.warns(RuntimeWarning, match="raise keep_below"):
        hf.screen(X[:, 1:], X[:, 0], keep_below=0.99 * at_level).adjusted(method)
    assert hf.screen(X[:, 1:], X[:, 0], keep_below=1.01 * at_level).adjusted(method).size == 0


def test_hits_lost_to_the_cap_are_counted_over_all_blocks(monkeypatch):
    monkeypatch.setattr(in_step, "_BLOCK_BYTES", 1)
    y = np.random.default_rng(0).normal(size=60)
    options = {"keep_below": 1e-6, "refine_below": 1e-3, "n_resamples": 99, "rng": 0}
    with pytest.warns(RuntimeWarning, match="3 possible hits were left out"):
        hf.screen(y[:, None] * [1, 2, 3], y, **options)
