"""The conditional test inside each real package for causal discovery."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import hsic_fast as hf
from hsic_fast._native import _core
from hsic_fast.compat import _conditioning, causallearn
from hsic_fast.compat.dowhy import independence_test

# The hosts' own deprecations are not ours to fail on.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def chain(n=400):
    """a → b → c → d, through links that a linear test misses."""
    a, b, c, d = np.random.default_rng(0).normal(size=(4, n))
    b += 2 * np.abs(a)
    c += 2 * np.cos(b)
    return np.column_stack([a, 1000 * b, c, d + c])


DATA = chain()
FRAME = pd.DataFrame(DATA, columns=list("abcd")).assign(d=np.where(DATA[:, 3] > 0, "up", "down"))
EDGES = {frozenset(pair) for pair in ("ab", "bc", "cd")}


@pytest.fixture
def cit():
    module = pytest.importorskip("causallearn.utils.cit")
    causallearn.register()
    return module.CIT


def test_causallearn_searches(cit, monkeypatch):
    from causallearn.search.ConstraintBased.FCI import fci
    from causallearn.search.ConstraintBased.PC import pc

    monkeypatch.setattr("causallearn.utils.cit.KCI.__call__", None)
    skeleton = np.abs(np.subtract.outer(range(4), range(4))) == 1
    graph = pc(DATA, 0.01, "hsic_fast_conditional", show_progress=False).G.graph
    assert_array_equal(graph != 0, skeleton)
    graph = fci(DATA, "hsic_fast_conditional", 0.01, show_progress=False)[0].graph
    assert_array_equal(graph != 0, skeleton)


def test_causallearn_reuses_a_conditioning_set(cit, monkeypatch):
    expected = hf.hsic_test(DATA[:, 0], DATA[:, 2], given=DATA[:, 1]).pvalue
    built, original = [], _core.BuiltDesign
    monkeypatch.setattr(_core, "BuiltDesign", lambda *parts: built.append(1) or original(*parts))
    test = cit(DATA, "hsic_fast_conditional")
    assert test(2, 0, (1,)) == expected
    test(0, 3, [2]), test(0, 3, [1]), test(np.int64(2), 3, {1})
    assert len(built) == 2
    assert pickle.loads(pickle.dumps(test))(0, 1, [2, 3]) == test(0, 1, [3, 2])
    monkeypatch.setattr("hsic_fast.compat._conditioning._MOST_BYTES", 1)
    test(0, 1, [3]), test(1, 2, [0])
    assert len(test._tests._recent) <= 2


@pytest.mark.parametrize("name", ["hsic_fast", "hsic_fast_conditional"])
def test_causallearn_keywords_and_lists_of_columns(cit, name):
    data, options = DATA[:60], {"kernel": "distance", "n_resamples": 99, "rng": 0}
    test = cit(data, name, hsic_method="permutation", **options)
    expected = hf.hsic_test(data[:, [0, 1]], data[:, 3], method="permutation", **options)
    assert test([3], [1, 0]) == expected.pvalue and test.method == name
    ours = hf.hsic_test(data[:, [0, 1]], data[:, 3], given=data[:, 2]).pvalue
    theirs = cit(data, "kci")([0, 1], 3, [2])
    assert test([0, 1], 3, [2]) == (theirs if name == "hsic_fast" else ours)
    with pytest.raises(AssertionError, match="condition_set"):
        test([0, 1], 3, [1])


def test_causallearn_refuses_keywords_that_it_would_ignore(cit):
    with pytest.raises(TypeError, match="no keyword 'kernelZ'"):
        cit(DATA, "hsic_fast_conditional", kernelZ="Linear")


def test_causallearn_cache_file_serves_only_the_test_that_wrote_it(cit, tmp_path, monkeypatch):
    def pvalue(data, name, path=str(tmp_path / "cache.json"), **keywords):
        test = cit(data, name, cache_path=path, **keywords)
        found, test.SAVE_CACHE_CYCLE_SECONDS = test(0, 1), -1
        test.save_to_local_cache()
        return found

    changed = DATA.copy()
    changed[10:-10, 1] = changed[10:-10, 1][::-1]  # where causal-learn's hash does not look
    runs = [
        (DATA, "hsic_fast", {}),
        (DATA, "fisherz", {}),
        (DATA, "hsic_fast_conditional", {}),
        (DATA, "hsic_fast", {"kernel": hf.Gaussian(0.3)}),
        (changed, "hsic_fast", {}),
        (DATA, "hsic_fast", {"kernel": lambda rows: rows @ rows.T}),
    ]
    expected = [pvalue(data, name, None, **keywords) for data, name, keywords in runs]
    assert len(set(expected)) == len(runs)
    assert [pvalue(data, name, **keywords) for data, name, keywords in runs] == expected
    monkeypatch.setattr(hf, "hsic_test", lambda *_, **__: SimpleNamespace(pvalue=-1))
    again = [pvalue(data, name, n_threads=1, **keywords) for data, name, keywords in runs[:-1]]
    assert again == expected[:-1]
    assert pvalue(DATA, "hsic_fast", **runs[-1][2]) == -1  # a function cannot be recognised


def test_causallearn_keeps_a_mask(cit):
    data = np.ma.array(DATA)
    data[:50, 0] = np.ma.masked
    expected = hf.hsic_test(DATA[50:, 0], DATA[50:, 2], given=DATA[50:, 1]).pvalue
    assert cit(data, "hsic_fast_conditional")(0, 2, [1]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="data has masked values"):
        cit(data, "hsic_fast")


def test_pgmpy_scores_a_graph_and_its_test_acts_as_its_own_do():
    metrics = pytest.importorskip("pgmpy.metrics")
    from pgmpy.base import DAG

    from hsic_fast.compat.pgmpy import HSIC

    test = HSIC(FRAME)
    graph = DAG([("a", "b"), ("b", "c"), ("c", "d")])
    implied = metrics.ImpliedCIs(ci_test=test, show_progress=False).evaluate(FRAME, graph)
    expected = hf.hsic_test(FRAME.a, FRAME.c, given=FRAME.b)
    assert pytest.approx(expected.pvalue) in implied["p-value"].tolist()
    assert test("c", "a", ["b"], boolean=False) == pytest.approx(
        (expected.correlation, expected.pvalue)
    )
    assert not test.is_independent("a", "b")
    test.set_params(kernel="distance")
    assert test.run_test("a", "b")[1] == hf.hsic_test(FRAME.a, FRAME.b, kernel="distance").pvalue
    for wrong in (("a", "a", []), ("a", "b", ["b"])):
        with pytest.raises(ValueError, match="X and Y must differ, and be outside Z"):
            test(*wrong)


def test_pgmpy():
    discovery = pytest.importorskip("pgmpy.causal_discovery")
    from pgmpy.estimators import PC
    from sklearn.base import clone

    from hsic_fast.compat.pgmpy import HSIC

    test = HSIC(FRAME, n_threads=1)
    expected = hf.hsic_test(FRAME.b, FRAME.d, given=FRAME[["a", "c"]])
    assert test.run_test("b", "d", ["c", "a"]) == (expected.statistic, expected.pvalue)
    assert test.effect_size_ == expected.correlation and test("b", "d", ("c",))
    options = {"significance_level": 0.01, "show_progress": False, "n_jobs": 1}
    search = clone(discovery.PC(ci_test=test, **options)).fit(FRAME)
    assert set(map(frozenset, search.skeleton_.edges)) == EDGES
    older = PC(FRAME).estimate(ci_test=test, return_type="skeleton", **options)[0]
    assert set(map(frozenset, older.edges)) == EDGES


def test_tigramite():
    pcmci = pytest.importorskip("tigramite.pcmci")
    from tigramite.data_processing import DataFrame

    from hsic_fast.compat.tigramite import HSIC

    series = np.random.default_rng(0).normal(size=(400, 3))
    for t in range(1, 400):
        series[t, :2] += 0.6 * series[t - 1, 0], 0.6 * series[t - 1, 0] ** 2
    series[1:, 2] = series[1:, 2] + series[:-1, 1] > 1
    frame = DataFrame(series, data_type=np.tile([0, 0, 1], (400, 1)))
    found = pcmci.PCMCI(frame, HSIC()).run_pcmci(tau_min=1, tau_max=2, pc_alpha=0.05)
    assert np.argwhere(found["p_matrix"] < 0.001).tolist() == [[0, 0, 1], [0, 1, 1], [1, 2, 1]]

    x, y, z = DATA[:, :1], DATA[:, 1:2], np.column_stack([DATA[:, 2], np.arange(400) % 12])
    expected = hf.hsic_test(x, y, given={"number": z[:, 0], "label": pd.Categorical(z[:, 1])})
    got = HSIC().run_test_raw(x, y, z, x_type=0 * x, z_type=np.tile([0, 1], (400, 1)))
    assert got == (expected.correlation, expected.pvalue)
    with pytest.raises(ValueError, match="significance"):
        HSIC(significance="shuffle_test")


def test_tigramite_bootstraps_are_refused_or_warned_of():
    pcmci = pytest.importorskip("tigramite.pcmci")
    from tigramite.data_processing import DataFrame

    from hsic_fast.compat.tigramite import HSIC

    for kind in ("bootstrap", "analytic"):
        with pytest.raises(ValueError, match="no confidence interval .* leave confidence at None"):
            HSIC(confidence=kind)
    search = pcmci.PCMCI(DataFrame(DATA[:60, :2]), HSIC())
    search.cond_ind_test.confidence = "bootstrap"
    with pytest.raises(ValueError, match="no confidence interval"):
        search.run_pcmci(tau_max=1, pc_alpha=0.05)
    search.cond_ind_test.confidence = None
    in_this_process = pytest.importorskip("joblib").parallel_backend("sequential")
    with in_this_process, pytest.warns(RuntimeWarning, match="finds false links") as caught:
        search.run_bootstrap_of("run_pcmci", {"tau_max": 1, "pc_alpha": 0.05}, 2, seed=0)
    assert sum("false links" in str(each.message) for each in caught) == 1


def test_tigramite_on_series_that_wander():
    pcmci = pytest.importorskip("tigramite.pcmci")
    from tigramite.data_processing import DataFrame

    from hsic_fast.compat.tigramite import HSIC

    steps = np.random.default_rng(0).normal(size=(400, 3))
    steps[1:, 1] += 0.6 * steps[:-1, 0]
    search = pcmci.PCMCI(DataFrame(steps.cumsum(axis=0)), HSIC(time=True))
    found = search.run_pcmci(tau_min=1, tau_max=2, pc_alpha=0.05)["p_matrix"]
    assert np.argwhere(found < 0.001).tolist() == [[0, 1, 1]]


def test_dowhy():
    gcm = pytest.importorskip("dowhy.gcm")
    import networkx as nx

    tests = dict.fromkeys(["independence_test", "conditional_independence_test"], independence_test)
    frame = FRAME.assign(e=DATA[:, 0] + (FRAME.d == "up") + np.sin(np.arange(400.0) ** 2))
    edges = ["ab", "bc", "cd", "de", "ae"]
    verdict, report = gcm.refute_causal_structure(nx.DiGraph(map(tuple, edges)), frame, **tests)
    assert verdict == gcm.RejectionResult.NOT_REJECTED
    expected = hf.hsic_test(frame.e, frame[["b", "c"]], given=frame[["a", "d"]]).pvalue
    assert report["e"]["local_markov_test"]["p_value"] == pytest.approx(expected)
    wrong = nx.DiGraph(map(tuple, edges[:-1]))
    assert gcm.refute_causal_structure(wrong, frame, **tests)[0] == gcm.RejectionResult.REJECTED


def test_nan_policy_reaches_the_conditional_tests():
    x, y, z = DATA[:80, :3].T.copy()
    x[3] = np.nan
    got = _conditioning.Tests(nan_policy="omit").run(x, y, "z", lambda: z)
    assert got.n == 79
    assert got.pvalue == hf.hsic_test(x, y, given=z, nan_policy="omit").pvalue


@pytest.mark.parametrize("form", ["missing", "objects", "labels", "all labels"])
def test_causal_learn_takes_gaps_objects_and_labels(form):
    pc = pytest.importorskip("causallearn.search.ConstraintBased.PC").pc
    from hsic_fast.compat.causallearn import register

    register()
    rng = np.random.default_rng(3)
    first, noise, last = rng.normal(size=(3, 600))
    code = np.array([7, 2, 9])[np.digitize(first + noise / 2, [-0.5, 0.5])]
    data, keywords = np.column_stack([first, code, (code == 2) + last]), {}
    if form == "missing":
        data[:, 1], keywords = first + noise, {"mvpc": True}
        data[:, 2] = data[:, 1] + last
        data[rng.random(data.shape) < 0.05] = np.nan
    elif form == "objects":
        data = data.astype(object)
        data[:, 1] = np.char.add("site ", code.astype(str))
    elif form == "labels":
        keywords = {"labels": [1]}
    else:
        data, keywords = np.round(data), {"labels": range(3)}
    found = pc(data, 0.01, "hsic_fast_conditional", show_progress=False, **keywords).G.graph
    assert np.argwhere(np.triu(found)).tolist() == [[0, 1], [1, 2]]
    with pytest.raises(ValueError, match="labels must list positions under 3"):
        pc(data, 0.01, "hsic_fast_conditional", labels=[3])


def test_pgmpy_can_be_told_of_labels():
    pytest.importorskip("pgmpy")
    from hsic_fast.compat.pgmpy import HSIC

    frame = FRAME.assign(code=np.arange(len(FRAME)) % 12)
    test = HSIC(frame, labels=["code"])
    test("a", "b", ["code"])
    expected = hf.hsic_test(frame.a, frame.b, given=frame.code.astype(str))
    assert test.p_value_ == pytest.approx(expected.pvalue, rel=1e-6, abs=0)
    with pytest.raises(ValueError, match="labels names 'e'"):
        HSIC(frame, labels=["e"])
