"""What the many-test functions add: adjustment, refinement, warnings, progress and limits."""

import io
import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import hsic_fast as hf
from hsic_fast._many import in_step, progress
from hsic_fast._many.notes import Notes
from hsic_fast._native.options import check_options
from hsic_fast._native.outcomes import COARSE, OUTCOME

pytestmark = pytest.mark.sanitized

X = np.random.default_rng(0).normal(size=(80, 12))
X[:, 1] += X[:, 0] ** 2
X[:, 2] += 0.3 * X[:, 0]


def test_adjustments():
    got = hf.screen(X[:, 1:], X[:, 0])
    p, m = got.pvalue, 11
    for method in ("bh", "by"):
        assert_allclose(got.adjusted(method), stats.false_discovery_control(p, method=method))
    assert_allclose(got.adjusted("bonferroni"), np.minimum(m * p, 1))
    holm = [min(1, max(np.sum(p >= q) * q for q in p if q <= own)) for own in p]
    assert_allclose(got.adjusted("holm"), holm)
    with pytest.raises(ValueError, match="method must be one of"):
        got.adjusted("fdr")


def test_each_pair_counts_once():
    got = pickle.loads(pickle.dumps(hf.pairwise(pd.DataFrame(X[:, :3], columns=list("abc")))))
    frame = got.to_frame()
    assert list(frame.x + frame.y) == ["ab", "ac", "bc"] and "3 tests" in repr(got)
    adjusted = got.adjusted()
    assert_array_equal(adjusted, adjusted.T)
    assert_allclose(adjusted[np.triu_indices(3, 1)], stats.false_discovery_control(frame.pvalue))
    assert len(hf.pairwise(X[:, :3], X).to_frame()) == 36
    assert hf.pairwise(X[:, :1]).to_frame().empty


@pytest.mark.parametrize("method", ["chi2-perm", "spectral"])
def test_refinement_is_a_sequential_permutation_test(method):
    options = {"rng": 1, "n_resamples": 999}
    plain = hf.screen(X[:, 1:], X[:, 0], method=method)
    got = hf.screen(X[:, 1:], X[:, 0], method=method, refine_below=0.4, **options)
    assert_array_equal(got.analytic_pvalue, plain.pvalue)
    assert_array_equal(got.refined, plain.pvalue < 0.4)
    assert_array_equal(got.pvalue[~got.refined], plain.pvalue[~got.refined])
    assert 0 < got.capped.sum() < got.refined.sum() < 11
    for k in np.flatnonzero(got.refined):
        full = hf.hsic_test(X[:, k + 1], X[:, 0], method="permutation", **options)
        exceeding = 1 + np.flatnonzero(full.null.samples >= full.statistic)
        assert got.capped[k] == (len(exceeding) < 20)
        assert got.pvalue[k] == (full.pvalue if got.capped[k] else 20 / exceeding[19])
    assert_allclose(np.exp(got.log_pvalue), got.pvalue)
    assert "upper bounds" in repr(got) and "capped" in got.to_frame()
    pairs = hf.pairwise(X[:, 1:], X[:, 0], method=method, refine_below=0.4, **options)
    assert_allclose(pairs.pvalue[:, 0], got.pvalue)
    assert_array_equal(pairs.capped[:, 0], got.capped)


@pytest.mark.parametrize("method", ["chi2-perm", "gamma", "spectral", "permutation"])
def test_untestable_columns_give_one_warning(method):
    table = X[:, :5].copy()
    table[:, [1, 3]] = 2
    table[3:, 4] = np.nan
    options = {"method": method, "nan_policy": "omit", "n_resamples": 19}
    calls = [
        lambda: hf.screen(table, X[:, 0], **options),
        lambda: hf.pairwise(table, **options),
        lambda: hf.batch(table.T, X.T[:5], **options),
    ]
    for call in calls:
        with pytest.warns(RuntimeWarning, match=r" 1, \w+ \w+ 3 are constant.*too few") as caught:
            got = call()
        assert len(caught) == 1
        assert (got.pvalue[[1, 3, 4]] == 1).all() and (got.n[4] == 3).all()
        assert np.isfinite([got.statistic, got.correlation, got.log_pvalue]).all()


def test_a_screen_that_looks_quick_still_reports_as_it_goes(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0)
    rng = np.random.default_rng(0)
    counts, y = sparse.csc_array(rng.poisson(0.2, (200, 300))), rng.normal(size=200)
    shown = hf.screen(counts, y, progress=True)
    assert capsys.readouterr().err.count("of 300 tests") >= 3
    assert (shown.pvalue == hf.screen(counts, y).pvalue).all()


def test_progress_shows_only_on_a_terminal_or_when_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    hf.screen(X, X[:, 0])
    assert capsys.readouterr() == ("", "")
    hf.pairwise(X, X, progress=True)
    assert "144 of 144 tests" in capsys.readouterr().err

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    hf.batch(X, X, progress=False)
    assert sys.stderr.getvalue() == ""
    hf.batch(X, X)
    assert "80 of 80 tests" in sys.stderr.getvalue()


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
def test_a_memory_map_is_read_in_blocks(dtype, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "X.npy", (100 * rng.normal(size=(2000, 400))).astype(dtype))
    mapped, y = np.load(tmp_path / "X.npy", mmap_mode="r"), rng.normal(size=2000)
    monkeypatch.setattr(in_step, "_BLOCK_BYTES", 100_000)
    tracemalloc.start()
    got = hf.screen(mapped, y, n_threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mapped.nbytes / 2, "the whole array was copied"
    assert got.pvalue[-1] == hf.hsic_test(mapped[:, -1], hf.prepare(y)).pvalue


def test_a_result_too_large_for_memory_is_refused():
    wide = np.broadcast_to(X[:, :1], (80, 1_000_000))
    with pytest.raises(MemoryError, match=r"1,000,000 × 1,000,000 .*29.1 TiB.*block of columns"):
        hf.pairwise(wide)


def with_gap():
    frame = pd.DataFrame(X).add_prefix("g")
    frame.loc[5, "g7"] = np.nan
    return frame


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hf.screen(with_gap(), X[:, 0]), "X column 'g7' has a missing value.*row 5"),
        (lambda: hf.screen(X, with_gap()), "y has a missing value"),
        (lambda: hf.pairwise(X, with_gap()), "Y column 'g7' has a missing value"),
        (lambda: hf.batch(X, with_gap()), "ys problem 5 has a missing value"),
        (lambda: hf.screen(X, X[1:, 0]), "X and y must have the same number of rows"),
        (lambda: hf.screen(X[:, :0], X[:, 0]), "X has no columns"),
        (lambda: hf.screen({}, X[:, 0]), "X has no columns"),
        (lambda: hf.pairwise(X[:3]), "X must have at least 4 rows"),
        (lambda: hf.pairwise(X, kernel=("linear", "gaussian")), "kernel must be a single"),
        (lambda: hf.pairwise({"a": X[:, 0], "b": X[1:, 0]}), "same number of rows"),
        (lambda: hf.batch(X, X[1:]), "same number of problems"),
        (lambda: hf.batch(X[0], X[0]), r"xs must have shape \(m, n\)"),
        (lambda: hf.screen(with_gap(), with_gap().g0[::-1]), "different pandas indexes"),
        (lambda: hf.batch([with_gap().g1], [with_gap().g0[::-1]]), "different pandas indexes"),
        (lambda: hf.batch(with_gap(), with_gap().iloc[:, ::-1]), "different pandas indexes"),
        (lambda: hf.screen(X, X[:, 0], groups=pd.Series(1, range(1, 13))), "groups has an index"),
        (lambda: hf.screen(X, X[:, 0], groups={"a": [False, True]}), "names False"),
        (lambda: hf.screen(X, X[:, 0], groups={"a": slice(2)}), "names slice"),
        (lambda: hf.screen(X, X[:, 0], groups=[pd.NA] * 12), "groups has no label"),
        (lambda: hf.screen([hf.prepare(X)], X[:, 0], groups=[1]), "groups cannot join"),
        (lambda: hf.screen(X, X[:, 0], groups=[1, 2]), "groups must be"),
        (lambda: hf.screen(X, X[:, 0], groups={"a": [99]}), r"groups\['a'\] names 99"),
        (lambda: hf.screen(X, X[:, 0], refine_below=2), "refine_below must be"),
        (lambda: hf.screen(X, X[:, 0], refine_below=0.1, method="gamma"), "refine_below permutes"),
        (lambda: hf.screen(X, X[:, 0], progress="yes"), "progress must be"),
        (lambda: hf.screen(X, X[:, 0], client="localhost"), "client must be"),
    ],
)
def test_errors(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_upper_bounds_are_counted_over_all_blocks():
    outcomes = np.zeros(3, OUTCOME)
    outcomes["flags"][:2] = COARSE
    whole, block = Notes(), Notes()
    block.add_outcomes(outcomes, np.arange(3), np.arange(3))
    whole.merge(block)
    whole.merge(block)
    options = check_options("chi2-perm", "auto", None, 1, None, "raise", 1)
    (message,) = whole.messages(lambda side, position: "x", options)
    assert message.startswith("4 of the p-values are each only an upper bound")


def test_group_labels_follow_their_index_in_any_order():
    frame = pd.DataFrame(X[:, 1:4], columns=list("abc"))
    got = hf.screen(frame, X[:, 0], groups=pd.Series({"b": "g", "c": "h", "a": "g"}))
    expected = hf.screen(frame, X[:, 0], groups={"g": ["a", "b"], "h": ["c"]})
    assert got.names == expected.names
    assert_array_equal(got.pvalue, expected.pvalue)


@pytest.mark.parametrize("container", [list, np.array])
def test_a_mask_is_not_taken_for_a_group_of_positions(container):
    with pytest.raises(ValueError, match="not a column of"):
        hf.screen(X[:, 1:4], X[:, 0], groups={"g": container([True, False, True])})
