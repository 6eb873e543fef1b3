"""Each rule of the forward selection that docs/selection.md states."""

import numpy as np
import pytest
from scipy import sparse

import hsic_fast as hf
from hsic_fast._inputs.samples import read_sample
from hsic_fast.compat._selection import search
from hsic_fast.compat._selection.candidates import Candidates
from hsic_fast.compat._selection.guess import Guesser
from hsic_fast.compat.sklearn import HSICSelector


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def screens(monkeypatch):
    """The columns of each screen that is run."""
    calls, screen = [], hf.screen
    monkeypatch.setattr(hf, "screen", lambda X, y, **k: calls.append(X.names) or screen(X, y, **k))
    return calls


def test_it_is_the_plain_loop_while_features_are_significant(rng):
    X = rng.normal(size=(300, 12))
    y = X[:, 0] ** 2 + np.sin(2 * X[:, 4]) + X[:, 9] + 0.3 * rng.normal(size=300)
    path, order = HSICSelector().fit(X, y).path_, []
    for step in range(3):
        rest = np.setdiff1d(np.arange(12), order)
        given = X[:, order] if order else np.zeros(300)
        found = hf.screen(X[:, rest], y, given=given, method="chi2-tail")
        tied = found.log_pvalue <= 0.8 * found.log_pvalue.min()
        best = np.where(tied, found.correlation, -1).argmax()
        order.append(rest[best])
        assert path["log_pvalue"][step] == pytest.approx(found.log_pvalue[best])
        assert path["adjusted"][step] == pytest.approx(found.adjusted("bonferroni")[best], 1e-6, 0)
    assert path["feature"].tolist() == order and path["n_given"].tolist() == [0, 1, 2]


def test_an_original_beats_its_noisy_copy(rng):
    """The copy has the smaller p-value in about three runs of ten."""
    for _ in range(30):
        x, blur, noise = rng.normal(size=(3, 300))
        assert HSICSelector(1).fit(np.c_[x + 0.2 * blur, x], x + 0.3 * noise).order_[0] == 1


def test_one_copy_of_each_signal(rng):
    signals = rng.normal(size=(400, 3))
    X = np.hstack(
        [signals.repeat(6, 1) + 0.05 * rng.normal(size=(400, 18)), rng.random((400, 150))]
    )
    y = 3 * signals[:, 0] + signals[:, 1] ** 2 + np.sin(2 * signals[:, 2]) + rng.normal(size=400)
    assert sorted(HSICSelector().fit(X, y).order_ // 6) == [0, 1, 2]


def test_a_feature_that_later_ones_make_needless_is_dropped(rng):
    a, b, blur, noise = rng.normal(size=(4, 500))
    X, y = np.column_stack([a, b, a + b + 0.6 * blur]), a + b + 0.3 * noise
    selector = HSICSelector().fit(X, y)
    assert selector.path_["feature"][selector.path_["dropped"]].tolist() == [2]
    assert sorted(selector.order_) == selector.get_support(indices=True).tolist() == [0, 1]
    assert HSICSelector(3).fit(X, y).order_[0] == 2


def test_noise_is_seldom_picked(rng):
    fits = [HSICSelector().fit(rng.normal(size=(60, 20)), rng.normal(size=60)) for _ in range(200)]
    assert 2 <= sum(fit.support_.any() for fit in fits) <= 16


@pytest.mark.parametrize("rows", [200, 60])
def test_fifty_features_from_few_rows(rng, rows):
    X = rng.normal(size=(rows, 55))
    selector = HSICSelector(50).fit(X, X[:, 7] + 0.5 * rng.normal(size=rows))
    assert len(set(selector.order_)) == 50 and selector.order_[0] == 7
    assert (selector.path_["n_given"][-1] == 49) == (rows == 200)


def test_auto_says_when_it_runs_out_of_rows(rng):
    codes = rng.permutation(np.r_[np.arange(97), np.zeros(3, int)])
    X = {"code": codes.astype(str), "other": rng.normal(size=100)}
    found = search.Search(X, rng.normal(size=100), alpha=0.05)
    found._take(0)
    with pytest.warns(RuntimeWarning, match="stopped early"):
        found.choose(None)
    assert found.path()["name"].tolist() == ["code"]


def test_duplicates_and_constants_come_last(rng):
    X = rng.normal(size=(100, 6))
    X[:, 0], X[:, 2] = 7, 3 * X[:, 1]
    with pytest.warns(RuntimeWarning, match="9 is more than the 6"):
        order = HSICSelector(9).fit(X, X[:, 1] + 0.2 * rng.normal(size=100)).order_.tolist()
    assert {order[0], order[-2]} == {1, 2} and order[-1] == 0


def test_when_nothing_is_significant_a_related_feature_beats_noise(rng):
    signal = rng.normal(size=(80, 1))
    X = np.hstack([signal + 0.7 * rng.normal(size=(80, 8)), rng.normal(size=(80, 100))])
    path = HSICSelector(4).fit(X, signal[:, 0] + 0.5 * rng.normal(size=80)).path_
    assert path["adjusted"][-1] > 0.05 and path["feature"].max() < 8


def test_a_wide_table_is_tested_whole_only_once(rng, screens):
    X = rng.normal(size=(100, 2000))
    HSICSelector(6).fit(X, X[:, 0] + X[:, 1])
    assert len(screens[0]) == 2000 and sum(map(len, screens[1:])) < 6 * 3 * search.SHORTLIST


@pytest.mark.parametrize("kind", ["suppressor", "product", "label"])
def test_the_shortlist_finds_what_shows_nothing_alone(rng, kind):
    X, noise = rng.normal(size=(300, 1000)), 0.3 * rng.normal(size=300)
    y, columns = X[:, 0] + X[:, 0] * X[:, 1] + noise, dict(enumerate(X.T))
    if kind != "product":
        shift = X[:, 1] if kind == "suppressor" else np.sign(X[:, 1])
        y, columns[0] = X[:, 0] + noise, X[:, 0] + shift
    if kind == "label":
        columns[1] = np.where(shift > 0, rng.choice(["a", "d"], 300), rng.choice(["b", "c"], 300))
    found = search.Search(columns, y, alpha=0.05)
    found.choose(2)
    assert found.path()["feature"].tolist() == [0, 1]


def test_every_feature_that_was_ahead_is_tested_again(rng, screens):
    """Hundreds of copies fill the shortlist's places, and hide a wave that no guess can see."""
    a, b, noise = rng.normal(size=(3, 400))
    X = np.column_stack([a[:, None] + 0.01 * rng.normal(size=(400, 300)), b])
    y = 2 * a + np.cos(3 * b) + 0.3 * noise
    assert HSICSelector(2).fit(X, y).order_[1] == 300
    assert len(set().union(*screens[1:])) == 301


def test_auto_tests_every_feature_before_it_stops(rng, screens):
    X = rng.normal(size=(100, 500))
    assert HSICSelector().fit(X, X[:, 0] + 0.3 * rng.normal(size=100)).order_.tolist() == [0]
    assert len(set().union(*screens[1:])) == 500


@pytest.mark.parametrize("kind", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_the_updated_guess_is_a_fresh_regression(rng, kind, unit):
    X, y = rng.poisson(1, (80, 9)) * rng.random((80, 9)), rng.normal(size=80)
    candidates = Candidates(kind(X * unit), omit=False)
    guesser = Guesser(candidates, read_sample(y, "y"), False)
    for k in range(3):
        guesser.guess()
        guesser.hold(candidates.sample([k]))
    u = (X[:, :3] - X[:, :3].mean(0)) / X[:, :3].std(0)
    design, both = np.column_stack([np.ones(80), u, 1 / (1 + u**2)]), np.column_stack([y, X[:, 3:]])
    left = both - design @ np.linalg.lstsq(design, both, rcond=None)[0]
    guess, correlations = guesser.guess(), np.corrcoef(left.T)[0, 1:]
    np.testing.assert_allclose(guess.linear_evidence[3:], -36 * np.log(1 - correlations**2), 1e-6)
    np.testing.assert_allclose(guess.new_share[3:], left[:, 1:].var(0) / X[:, 3:].var(0))
    assert not guess.promise[:3].any()
