"""HSICSelector as scikit-learn and its users meet it."""

import doctest
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import hsic_fast as hf
from hsic_fast.compat.sklearn import HSICSelector


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    X = rng.normal(size=(200, 8))
    return X, X[:, 2] ** 2 + X[:, 5] + 0.3 * rng.normal(size=200)


def chosen(selector, *data, **keywords):
    return selector.fit(*data, **keywords).get_support(indices=True).tolist()


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:No features were selected")
@parametrize_with_checks([HSICSelector(), HSICSelector(1, nan_policy="omit")])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_docstring():
    example = doctest.DocTestParser().get_doctest(HSICSelector.__doc__, {}, "selector", None, None)
    assert doctest.DocTestRunner().run(example) == (0, 4)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_with_labels_keeps_its_names_and_types(rng, library):
    site, x = rng.choice(["a", "b", "c"], 200), rng.normal(size=(3, 200))
    columns = {"u": x[0], "site": site, "count": rng.poisson(9, 200), "v": x[1]}
    frame = pytest.importorskip(library).DataFrame(columns)
    y = 2 * (site == "b") + x[1] + 0.3 * x[2]
    selector = HSICSelector().set_output(transform=library)
    kept = selector.fit_transform(frame, y)
    assert list(kept.columns) == selector.get_feature_names_out().tolist() == ["site", "v"]
    assert list(kept["site"]) == list(site) and kept["v"].dtype == frame["v"].dtype
    assert sorted(selector.path_["name"]) == ["site", "v"]


def test_kinds_of_target(table):
    X, y = table
    classes = np.digitize(y, np.quantile(y, [1 / 3, 2 / 3]))
    assert chosen(HSICSelector(), X, classes) == [2, 5]
    evidence = [
        HSICSelector(2).fit(X, names[classes]).path_["log_pvalue"]
        for names in (np.array([2, 0, 1]), np.array(["x", "y", "z"]))
    ]
    np.testing.assert_allclose(*evidence, rtol=1e-6)
    assert chosen(HSICSelector(3), X, np.column_stack([y, np.sin(X[:, 0])])) == [0, 2, 5]
    assert chosen(HSICSelector(2), X, X[:, [1, 7]] > 0) == [1, 7]


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_sparse_is_as_dense(rng, kind):
    X = rng.poisson(0.3, (150, 200))
    y = X[:, 3] - X[:, 170] + 0.3 * rng.normal(size=150)
    dense, thin = (HSICSelector(5).fit(each, y) for each in (X, kind(X)))
    assert thin.order_.tolist() == dense.order_.tolist() and set(thin.order_[:2]) == {3, 170}
    assert sparse.issparse(thin.transform(kind(X)))


def test_covariates_are_held_fixed(rng):
    age, own, other, noise = rng.normal(size=(4, 300))
    X = pd.DataFrame({"proxy": age + 0.3 * other, "own": own, "age": age})
    y = 2 * age + own + 0.3 * noise
    assert chosen(HSICSelector(), X[["proxy", "own"]], y) == [0, 1]
    assert chosen(HSICSelector(), X[["proxy", "own"]], y, given=X.age) == [1]
    for keep in ("age", ["age"], [2]):
        selector = HSICSelector(1, keep=keep)
        assert chosen(selector, X, y) == [1, 2] and selector.order_.tolist() == [1]


def test_grid_search(table):
    pipeline = make_pipeline(HSICSelector(), Ridge())
    X, y = table[0], table[0][:, :3].sum(axis=1)
    search = GridSearchCV(pipeline, {"hsicselector__n_features_to_select": [1, 3]}, cv=2).fit(X, y)
    assert search.best_estimator_[0].get_support(indices=True).tolist() == [0, 1, 2]


def test_groups_and_covariates_arrive_by_routing(rng):
    groups, z = np.arange(300) // 10, rng.normal(size=300)
    X = rng.normal(size=(30, 12))[groups] + 0.3 * rng.normal(size=(300, 12))
    y = rng.normal(size=30)[groups] + 0.3 * rng.normal(size=300)
    with pytest.warns(hf.DependentRowsWarning, match="pass groups= to fit if they share"):
        assert chosen(HSICSelector(), X, y) != []
    assert chosen(HSICSelector(), X, y, groups=groups) == []
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(HSICSelector(1).set_fit_request(groups=True, given=True), Ridge())
        routed = {"params": {"groups": groups, "given": z}, "cv": GroupKFold(2)}
        found = cross_validate(pipeline, X, y, return_estimator=True, return_indices=True, **routed)
    rows, path = found["indices"]["train"][0], found["estimator"][0][0].path_
    design = {"clusters": groups[rows], "given": z[rows], "method": "chi2-tail"}
    assert path["pvalue"][0] == pytest.approx(hf.screen(X[rows], y[rows], **design).pvalue.min())


def test_missing_values(table):
    X, y = table
    X[:9, 2] = y[-5:] = np.nan
    with pytest.raises(ValueError, match="X column 2 has a missing value.*nan_policy='omit'"):
        HSICSelector().fit(X, y)
    assert chosen(HSICSelector(nan_policy="omit"), X, y) == [2, 5]


def test_the_adaptive_kernel_finds_a_rapid_wave(rng):
    X = rng.uniform(size=(300, 5))
    y = np.cos(7 * np.pi * X[:, 3]) + rng.normal(size=300)
    assert chosen(HSICSelector(kernel="adaptive"), X, y) == [3]


def test_a_pickle_holds_no_data_and_no_private_name(rng):
    X = rng.normal(size=(2000, 4))
    selector = HSICSelector().fit(X, X[:, 1] + rng.normal(size=2000))
    stored = pickle.dumps(selector)
    assert len(stored) < 2000 and b"_selection" not in stored
    assert np.array_equal(pickle.loads(stored).transform(X), X[:, [1]])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_features_to_select": 0}, "n_features_to_select must be a positive integer"),
        ({"n_features_to_select": 0.5}, "n_features_to_select must be a positive integer"),
        ({"n_features_to_select": "all"}, "must be 'auto' or a number"),
        ({"alpha": 1.5}, "alpha must be between"),
        ({"keep": ["age"]}, "keep must list names or positions"),
        ({"keep": [True, False]}, "keep must list names or positions"),
        ({"keep": np.full((200, 2), 0.5)}, r"fit\(X, y, given="),
        ({"kernel": "linear"}, "kernel must be one of"),
        ({"target": "ranks"}, "target must be one of"),
        ({"nan_policy": "drop"}, "nan_policy must be one of"),
    ],
)
def test_bad_settings(table, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        HSICSelector(**settings).fit(*table)


def test_rows_must_match(table):
    X, y = pd.DataFrame(table[0]), pd.Series(table[1])
    for data in ({"y": y[::-1]}, {"y": y, "given": y[::-1]}, {"y": y, "groups": y[::-1] // 1}):
        with pytest.raises(ValueError, match="rows may not match"):
            HSICSelector().fit(X, **data)
    with pytest.raises(ValueError, match="same number of rows"):
        HSICSelector().fit(X, y, given=np.arange(9))


def test_only_the_selector_needs_scikit_learn():
    script = """
import sys
sys.modules["sklearn"] = None
import hsic_fast.compat._selection.search
from hsic_fast.compat.sklearn import hsic_score
from hsic_fast.compat.sklearn import HSICSelector
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: HSICSelector needs scikit-learn 1.6" in done.stderr
