"""Each rule of the forward selection that docs/selection.md states."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import hsic_fast as hf
from hsic_fast.compat._selection import search
from hsic_fast.compat._selection.candidates import Candidates
from hsic_fast.compat._selection.functions import Sides, functions_of
from hsic_fast.compat._selection.guess import Guesser
from hsic_fast.compat._selection.ridge import Ridge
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


def test_each_step_is_a_screen_given_the_chosen_features(rng):
    X = rng.normal(size=(300, 12))
    y = X[:, 0] ** 2 + np.sin(2 * X[:, 4]) + X[:, 9] + 0.3 * rng.normal(size=300)
    path, order = HSICSelector().fit(X, y).path_, []
    for step in range(3):
        rest = np.setdiff1d(np.arange(12), order)
        given = X[:, order] if order else np.zeros(300)
        found = hf.screen(X[:, rest], y, given=given, method="chi2-tail")
        order.append(path["feature"][step])
        (best,) = np.flatnonzero(rest == order[-1])
        assert found.log_pvalue[best] <= 0.5 * found.log_pvalue.min()
        assert path["log_pvalue"][step] == pytest.approx(found.log_pvalue[best])
        assert path["adjusted"][step] == pytest.approx(found.adjusted("bonferroni")[best], 1e-6, 0)
    assert sorted(path["feature"]) == [0, 4, 9] and path["n_given"].tolist() == [0, 1, 2]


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


def standard(values):
    return (values - values.mean(0)) / values.std(0)


def line_and_bump(values):
    u = standard(values)
    return standard(np.column_stack([u.clip(-3, 3), 1 / (1 + u**2)]))


@pytest.fixture(params=itertools.product([np.asarray, sparse.csc_array], [1, 1e200, 1e-200]))
def counts(request, rng):
    """A table, the same in some form and unit as candidates, and an outcome."""
    (kind, unit), X = request.param, rng.poisson(1, (80, 9)) * rng.random((80, 9))
    X[0] = 12  # beyond where values are clipped
    y = standard(X[:, :4].clip(0, 2).sum(1) + 0.3 * rng.normal(size=80))
    return X, Candidates(kind(X * unit), omit=False), y[:, None]


def test_the_updated_guess_is_a_fresh_regression(counts):
    X, candidates, y = counts
    guesser = Guesser(Sides(candidates), y, y[:, :0])
    for k in range(3):
        guesser.promise()
        guesser.hold(functions_of(candidates.sample([k]))[0])

    def left(values):
        design = np.column_stack([np.ones(80), line_and_bump(X[:, :3])])
        return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]

    targets = left(np.hstack([y, left(y) * np.tanh(line_and_bump(X[:, :3])[:, :3])]))
    features = left(line_and_bump(X[:, 3:]))
    shares = np.square(np.linalg.qr(targets)[0].T @ features).sum(0) / np.square(features).sum(0)
    np.testing.assert_allclose(guesser.promise()[3:], shares[:6] + shares[6:], 1e-6)
    assert not guesser.promise()[:3].any()


def test_the_updated_ridge_is_a_fresh_regression(counts):
    X, candidates, y = counts
    ridge, penalty, penalties = Ridge(Sides(candidates), y), 1, set()

    def fit(design, shares):
        """The penalised sum of squares, and the share of y that is unexplained."""
        gram = design.T @ design + 80 * penalty * np.diag(shares)
        fitted = design @ np.linalg.solve(gram, design.T @ y)
        return (y * (y - fitted)).sum(), np.square(y - fitted).mean()

    for k in range(4):
        ridge.hold(*functions_of(candidates.sample([k])), firmly=k == 0)
        held = np.hstack([line_and_bump(column) for column in X.T[: k + 1]])
        shares = [0, 0, *[1, 2] * k]
        if penalty > 1.5 * fit(held, shares)[1]:
            penalty = fit(held, shares)[1]
        before, unexplained = fit(held, shares)
        falls = [
            sum(
                before - fit(np.column_stack([held, function]), [*shares, share])[0]
                for function, share in zip(line_and_bump(column).T, (1, 2), strict=True)
            )
            for column in X.T[4:]
        ]
        np.testing.assert_allclose(ridge.evidence()[4:], np.divide(falls, 2 * unexplained), 1e-3)
        penalties.add(penalty)
    assert len(penalties) > 1, "the penalty must have been set anew"
