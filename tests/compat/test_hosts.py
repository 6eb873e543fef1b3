"""Each backend inside the real host package."""

import pickle
import sys

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hsic_fast as hf
from hsic_fast.compat import causallearn, lingam
from hsic_fast.compat.sklearn import hsic_score

# The hosts' own deprecations are not ours to fail on.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def test_sklearn_selectors_rank_features_of_different_types():
    selection = pytest.importorskip("sklearn.feature_selection")
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 8))
    X[:, [1, 5]] = X[:, [1, 5]] > 0
    X[:, [2, 6]] = rng.poisson(3, (400, 2))
    y = X[:, 0] ** 2 + 0.8 * X[:, 1] + 0.2 * X[:, 2] + rng.normal(size=400) / 2
    best = selection.SelectKBest(hsic_score, k=3).fit(X, y)
    assert_array_equal(best.get_support(indices=True), [0, 1, 2])
    assert best.scores_.argmax() == 0
    discoveries = pickle.loads(pickle.dumps(selection.SelectFdr(hsic_score, alpha=0.01)))
    assert_array_equal(discoveries.fit(sparse.csr_matrix(X), y).get_support(True), [0, 1, 2])


def test_sklearn_scores_outlive_pvalues_and_ignore_class_numbering():
    rng = np.random.default_rng(0)
    classes = rng.integers(0, 4, 6000)
    X = classes[:, None] + rng.normal(size=(6000, 2)) * [0.1, 0.4]
    scores, pvalues = hsic_score(X, classes)
    assert pvalues.tolist() == [0, 0] and np.inf > scores[0] > scores[1]
    assert_allclose(hsic_score(X, np.array([7, 0, 9, 3])[classes])[0], scores)


@pytest.mark.parametrize("family", ["normal", "t3", "counts", "binary"])
@pytest.mark.parametrize(
    ("n", "p", "rule"),
    [(6, 2, "mdbs"), (99, 1, "mdbs"), (330, 3, "mdbs"), (80, 1, "scott"), (80, 1, "silverman")],
)
def test_lingam_numbers(n, p, rule, family):
    theirs = pytest.importorskip("lingam.hsic").hsic_test_gamma
    x, y = (v / 7 for v in reference.dependent_pair(3, n, p, family))
    x = x[:, 0] if p == 1 else x
    assert_allclose(lingam.hsic_test_gamma(x, y, bw_method=rule), theirs(x, y, rule), rtol=1e-7)


def test_lingam_where_it_would_give_nan():
    x = np.arange(120.0)
    with pytest.warns(RuntimeWarning, match="Y is constant"):
        assert lingam.hsic_test_gamma(x, np.ones(120)) == (0, 1)
    assert lingam.hsic_test_gamma(x, x > 105)[1] < 0.001  # its first 100 rows are all alike
    with pytest.raises(ValueError, match="bw_method"):
        lingam.hsic_test_gamma(x, x, "median")


def test_routing_lingam_is_complete_and_reversible():
    host = pytest.importorskip("lingam")
    original = host.hsic.hsic_test_gamma

    def bound():
        modules = [module for name, module in sys.modules.items() if name.startswith("lingam")]
        return {vars(module).get("hsic_test_gamma") for module in modules} - {None}

    X = np.random.default_rng(0).uniform(-1, 1, (200, 3)) ** 3 @ np.triu(np.ones((3, 3)))
    expected = host.RCD().fit(X).adjacency_matrix_
    assert np.count_nonzero(expected)
    with lingam.route():
        with lingam.route():
            assert_array_equal(host.RCD().fit(X).adjacency_matrix_, expected)
        assert bound() == {lingam.hsic_test_gamma}
    assert bound() == {original}


def test_causallearn_never_ignores_a_conditioning_set():
    cit = pytest.importorskip("causallearn.utils.cit")
    search = pytest.importorskip("causallearn.search.ConstraintBased.PC")
    chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    causallearn.register()
    test = pickle.loads(pickle.dumps(cit.CIT(chain, "hsic_fast", kernel="distance")))
    assert test(2, 0) == test(0, 2, []) == hf.hsic_test(*chain.T[::2], kernel="distance").pvalue
    assert test(0, 2, [1]) == cit.CIT(chain, "kci")(0, 2, [1]) > 0.05 > test(0, 2)
    graph = search.pc(chain, indep_test="hsic_fast", show_progress=False).G.graph
    assert_array_equal(graph != 0, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize("rule", ["scott", "silverman"])
def test_lingam_rules_of_thumb_where_the_quartiles_are_equal(rule):
    theirs = pytest.importorskip("lingam.hsic").hsic_test_gamma
    x, y = np.random.default_rng(0).normal(size=(2, 80))
    x[20:] = 0
    assert_allclose(lingam.hsic_test_gamma(x, y, rule), theirs(x, y, rule), rtol=1e-7)
