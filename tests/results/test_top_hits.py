"""A result's top hits: in print, and which way they go."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import hsic_fast as hf
from hsic_fast._results import many


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=150), name="score")
    frame = pd.DataFrame(rng.normal(size=(150, 12))).add_prefix("noise")
    frame["down"] = (-y + 0.3 * frame.noise0).round(1)
    frame["up"] = np.exp(y + frame.noise1)
    frame["site"] = np.where(y + frame.noise2 > 0.5, "b", rng.choice(["a", "c"], 150))
    return frame, y


def test_printing_lists_the_best_first(study):
    result = hf.screen(*study)
    _, heading, *rows, count = str(result).splitlines()
    expected = result.to_frame().assign(q=result.adjusted()).nsmallest(10, "pvalue")
    assert heading.split() == ["name", "statistic", "p-value", "adjusted", "correlation"]
    assert [row.split()[0] for row in rows] == expected.name.tolist()
    assert [float(row.split()[3]) for row in rows] == pytest.approx(expected.q, 0.01, 0)
    assert count.split()[0] == str((result.adjusted() <= 0.05).sum())


def test_printing_pairs_lists_each_once_and_never_warns(study, monkeypatch):
    frame = study[0][["noise0", "down", "up"]]
    for result in (hf.pairwise(frame), hf.pairwise(frame, keep_below=1e-4)):
        pairs = [row.split()[:2] for row in repr(result).splitlines()[2:-1]]
        assert pairs == result.to_frame().sort_values("pvalue")[["x", "y"]].to_numpy().tolist()
    monkeypatch.setattr(many, "_MOST_ADJUSTED_IN_PRINT", 5)
    assert "adjusted" not in repr(hf.pairwise(frame))


def test_a_terminal_obeys_no_name(study):
    assert "\\x1b[2Ja b " in repr(hf.screen({"\x1b[2Ja\nb": study[0].up}, study[1]))


@pytest.mark.parametrize("settings", [{}, {"keep_below": 1e-3}, {"kernel": "adaptive"}])
def test_directions_against_a_number(study, settings):
    frame, y = study
    found = hf.screen(frame, y, **settings).directions(frame, y, top=3).set_index("name")
    assert found.pvalue.is_monotonic_increasing
    for name in ("up", "down"):
        assert found.rank_correlation[name] == pytest.approx(stats.spearmanr(frame[name], y)[0])
    assert found.highest.to_dict() == {"up": None, "down": None, "site": "b"}


def test_directions_against_classes(study):
    frame, y = study
    codes = np.where(y > 0.3, 7, 3)
    result = hf.screen(frame, codes, kernel=("gaussian", "discrete"))
    found = result.directions(frame, codes, top=3).set_index("name")
    assert found.highest.to_dict() == {"up": 7, "down": 3, "site": ("b", 7)}


def test_directions_of_pairs_and_of_sparse_columns_with_gaps(study):
    X = np.column_stack([study[0].down, study[1], study[0].noise5]).clip(0)
    X[:9, 0] = np.nan
    expected = stats.spearmanr(X[9:, 0], X[9:, 1])[0]
    for data in (X, sparse.csr_array(X)):
        best = hf.pairwise(data, nan_policy="omit").directions(data).iloc[0]
        assert (best.x, best.y, best.rank_correlation) == (0, 1, pytest.approx(expected))
    found = hf.pairwise(X[9:, :1], X[9:, 1:]).directions(X[9:, :1], X[9:, 1:])
    assert found.rank_correlation[0] == pytest.approx(expected)


def test_covariates_can_reverse_a_direction():
    z, own, noise = np.random.default_rng(0).normal(size=(3, 400))
    X, y = pd.DataFrame({"x": z + 0.5 * own}), 2 * z - 0.5 * own + 0.3 * noise
    X["class"] = np.where(X.x > 0, "high", "low")
    assert (hf.screen(X, y).directions(X, y).rank_correlation > 0.5).any()
    result = hf.screen(X, y, given=z)
    found = result.directions(X, y, given=z).set_index("name")
    inverse = np.linalg.inv(stats.spearmanr(np.column_stack([X.x, y, z]))[0])
    partial = -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])
    assert found.rank_correlation["x"] == pytest.approx(partial) and partial < 0
    assert found.highest["class"] == "low"
    with pytest.raises(ValueError, match="given is required"):
        result.directions(X, y)


def test_a_constant_has_no_direction(study):
    X = {"number": np.ones(150), "label": ["a"] * 150}
    with pytest.warns(RuntimeWarning, match="constant"):
        found = hf.screen(X, study[1]).directions(X, study[1])
    assert found[["rank_correlation", "highest"]].isna().all(axis=None)


def test_other_data_are_refused(study):
    frame, y = study
    result, square = hf.screen(frame, y), frame.iloc[:12, :12].to_numpy()
    for call, message in (
        (lambda: result.directions(frame.iloc[:, ::-1], y), "the columns that were tested"),
        (lambda: result.directions(frame[:99], y[:99]), "99 complete rows where a test had 150"),
        (lambda: result.directions(frame, y[::-1]), "rows may not match"),
        (lambda: result.directions(frame), "y is required"),
        (lambda: result.directions(frame, y, top=0), "top must be"),
        (lambda: result.directions(frame, np.c_[y, y]), "y has several columns"),
        (lambda: hf.batch(square, square).directions(square, square), "not for batch"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_a_result_lets_its_data_go():
    X = np.random.default_rng(0).normal(size=(50, 3))
    result, alive = hf.screen(X, X[:, 0]), weakref.ref(X)
    fields = set(vars(result))
    result.directions(X, X[:, 0])
    del X
    gc.collect()
    assert alive() is None and set(vars(result)) == fields
