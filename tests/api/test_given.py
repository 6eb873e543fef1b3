"""What `given=` accepts, what it refuses, and what must not change its answer."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hsic_fast as hf
from hsic_fast._native import _core

pytestmark = pytest.mark.sanitized

N = 160
RNG = np.random.default_rng(0)
Z = RNG.normal(size=(N, 2))
BATCH = RNG.choice(["a", "b", "c"], N)
TABLE = (np.sin(Z).sum(1) + (BATCH == "a"))[:, None] + RNG.normal(size=(N, 6))
TABLE[:, 1] += 0.5 * TABLE[:, 0]
X, Y = TABLE.T[:2]
FRAME = pd.DataFrame({"age": Z[:, 0], "dose": Z[:, 1], "batch": BATCH})


def pvalue(x=X, y=Y, given=Z, **options):
    return hf.hsic_test(x, y, given=given, **options).pvalue


@pytest.mark.parametrize("empty", [[], (), {}, Z[:, :0], FRAME[[]], [[]] * N])
def test_an_empty_z_is_the_ordinary_test(empty):
    options = {"kernel": "distance", "method": "gamma"}
    assert hf.hsic_test(X, Y, given=empty, **options) == hf.hsic_test(X, Y, **options)
    assert_array_equal(hf.screen(TABLE, Y, given=empty).pvalue, hf.screen(TABLE, Y).pvalue)
    assert_array_equal(hf.pairwise(TABLE, given=empty).pvalue, hf.pairwise(TABLE).pvalue)


def test_every_form_of_z_gives_one_answer():
    polars = pytest.importorskip("polars")
    columns = {"age": Z[:, 0], "dose": Z[:, 1], "batch": BATCH}
    forms = [columns, [FRAME[name] for name in FRAME], polars.DataFrame(columns)]
    forms += [hf.prepare(FRAME), FRAME.astype({"batch": "category"}), {"z": Z, "b": BATCH}]
    assert {pvalue(given=each) for each in forms} == {pvalue(given=FRAME)}
    forms = [
        Z.tolist(),
        np.asfortranarray(Z),
        sparse.csr_array(Z),
        hf.prepare(Z, kernel="adaptive"),
    ]
    assert {pvalue(given=each) for each in forms} == {pvalue()}
    codes = np.unique(BATCH, return_inverse=True)[1]
    assert pvalue(given=hf.prepare(codes, kernel="discrete")) == pvalue(given=BATCH)
    assert pvalue(codes, kernel=("discrete", "gaussian")) == pvalue(BATCH)


@pytest.mark.parametrize("seed", range(5))
def test_units_order_and_idle_columns_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    scales, rows = 10.0 ** rng.uniform(-150, 150, 4) * rng.choice([-1, 1], 4), rng.permutation(N)
    idle = FRAME.assign(one=1.0, months=12 * Z[:, 0] + 3, site="x", copy=FRAME.batch.str.upper())
    moved = FRAME.assign(age=(Z[:, 0] + 1e4) * scales[0], dose=Z[:, 1] * scales[1])
    others = [
        pvalue((X + 1e4) * scales[2], Y * scales[3], moved),
        pvalue(X[rows], Y[rows], FRAME.iloc[rows]),
        pvalue(Y, X, FRAME[rng.permutation(FRAME.columns)]),
        pvalue(given=idle),
    ]
    assert_allclose(others, pvalue(given=FRAME), rtol=1e-6)


def test_curves_can_be_held_fixed():
    grid = np.linspace(0, 1, 200)
    curves = hf.Curves(Z @ [np.sin(6 * grid), grid], grid)
    a, b = Z.sum(1) + np.random.default_rng(1).normal(size=(2, N))
    assert pvalue(a, b, None) < 1e-9 and pvalue(a, b, curves) > 0.05 > pvalue(a, a + b, curves)


@pytest.mark.parametrize(
    ("x", "z"),
    [
        (3 * Z[:, 0] - Z[:, 1], Z),
        (Z[:, 0] * Z[:, 1], Z),
        (Z, Z),
        (BATCH, FRAME),
        (np.where(BATCH == "a", 2.5, 7), BATCH),
        (hf.Curves(Z @ np.ones((2, 5)), np.arange(5)), Z),
    ],
)
def test_a_variable_that_z_determines(x, z):
    with pytest.warns(RuntimeWarning, match="given determines x, so"):
        assert pvalue(x, np.exp(Z[:, 0]) + Y, z) == 1


def test_constant_and_determined_columns_are_named():
    table = pd.DataFrame(
        {"ok": X, "flat": 1.0, "twice": 2 * Z[:, 0], "ids": FRAME.index.astype(str)}
    )
    with pytest.warns(
        RuntimeWarning, match="'flat', X column 'ids' are constant.*determines X column 'tw"
    ):
        assert_array_equal(hf.screen(table, Y, given=Z).pvalue, [pvalue(), 1, 1, 1])
    assert_allclose(pvalue(np.column_stack([X, Z[:, 0]])), pvalue(np.column_stack([X, 0 * X])))


@pytest.mark.parametrize(
    "effects",
    [
        lambda a, b, noise: (np.exp(a + b), np.tanh(a + b)),
        lambda a, b, noise: (np.abs(a), np.abs(a) + b),
        lambda a, b, noise: 6 * np.floor(2 * (a + b)) % 5 + noise,
        lambda a, b, noise: 2 * np.sin(25 * a) + noise,
    ],
)
def test_an_effect_that_is_left_in_both_is_no_silent_hit(effects):
    hits = warned = 0
    for seed in range(30):
        a, b, *noise = np.random.default_rng(seed).normal(size=(4, 400))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            hits += pvalue(*effects(a, b, np.array(noise)), np.column_stack([a, b])) < 0.05
        warned += any("effect of given is still left in x, y" in str(w.message) for w in caught)
    assert hits >= 5 and hits - 2 <= warned <= hits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"given": RNG.normal(size=(N, 90))}, "given has more covariates than 160 rows allow"),
        ({"given": RNG.normal(size=(N, 20_000))}, "more covariates"),
        ({"given": np.arange(N).astype(str)}, "only name the rows"),
        ({"given": Z[1:]}, "and given must have the same number of rows"),
        ({"given": Z[:2]}, "and given must have the same number of rows"),
        ({"given": {"a": Z, "b": BATCH[1:]}}, "given column 'b' must have the same number"),
        ({"given": np.where(Z > 2, np.nan, Z)}, "given has a missing value.*nan_policy"),
        ({"given": np.where(Z > 2, np.inf, Z), "nan_policy": "omit"}, "given has an infinite"),
        ({"given": hf.prepare(Z @ Z.T, kernel="precomputed")}, "given needs columns"),
        ({"method": "permutation"}, "exchanges rows that are equal in given"),
        ({"method": "gamma"}, "does not work with method 'gamma'"),
        ({"kernel": "adaptive", "method": "permutation"}, "not permuted within groups"),
        ({"kernel": ("gaussian", hf.Gaussian(2.0))}, "does not work with Gaussian"),
        ({"max_rank": 8}, "does not work with max_rank"),
        ({"engine": "dense"}, "does not work with engine"),
        ({"method": "permutation", "relative_error": 0.2}, "exchanges rows that are equal"),
    ],
)
@pytest.mark.parametrize("function", [hf.hsic_test, hf.screen, hf.pairwise])
def test_refusals(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(X, Y, **{"given": Z} | options)


@pytest.mark.parametrize("function", [hf.hsic_test, hf.screen, hf.pairwise])
def test_faults_in_the_variables_are_still_named(function):
    with pytest.raises(ValueError, match="(?i)y.* has a missing value"):
        function(X, np.where(Y > 2, np.nan, Y), given=Z)
    with pytest.raises(ValueError, match="different pandas indexes"):
        function(X, pd.Series(Y), given=FRAME[::-1])
    with pytest.raises(ValueError, match="does not work with Linear"):
        function(hf.prepare(X, kernel="linear"), Y, given=Z)
    with pytest.raises(ValueError, match="more covariates|complete rows"):
        function(X, Y, given=Z * np.nan, nan_policy="omit")


@pytest.mark.parametrize("options", [{}, {"method": "chi2-tail"}, {"n_threads": 1}])
def test_many_tests_equal_single_ones(options):
    table = pd.DataFrame(TABLE).assign(sign=(X > 0).astype("int8"), label=np.where(Y > 1, "u", "v"))
    single = [[pvalue(table[a], table[b], FRAME, **options) for b in table[[0, 3]]] for a in table]
    assert_array_equal(
        hf.screen(table, TABLE[:, 3], given=FRAME, **options).pvalue, np.transpose(single)[1]
    )
    assert_array_equal(hf.pairwise(table, table[[0, 3]], given=FRAME, **options).pvalue, single)
    assert_allclose(hf.pairwise(table, given=FRAME, **options).pvalue[:, [0, 3]], single, rtol=1e-9)


def test_groups_sparse_tables_and_hits():
    grouped = hf.screen(TABLE, Y + X, given=Z, groups=[0, 0, 1, 1, 1, 2])
    assert grouped.pvalue[1] == pvalue(TABLE[:, 2:5], Y + X) and grouped.n_given == 2
    counts = np.maximum(TABLE.round(), 0)
    dense = hf.screen(counts, Y, given=Z).pvalue
    for form in (sparse.csc_array(counts), sparse.csr_matrix(counts), counts.astype(np.int8)):
        assert_array_equal(hf.screen(form, Y, given=Z).pvalue, dense)
    full, hits = (hf.pairwise(TABLE, given=FRAME, keep_below=level) for level in (None, 1e-3))
    assert hits.index.tolist() == [[0, 1]] and hits.pvalue[0] == full.pvalue[0, 1]


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_each_test_omits_its_own_rows(form):
    rng = np.random.default_rng(2)
    table, z = (np.where(rng.random(a.shape) < 0.03, np.nan, a) for a in (TABLE, Z))
    table[:, 4], table[5:, 5] = TABLE[:, 4], np.nan
    with pytest.warns(RuntimeWarning, match="X column 5 have too few complete rows"):
        screened = hf.screen(form(table), table[:, 0], given=z, nan_policy="omit")
        paired = hf.pairwise(form(table), table[:, :1], given=z, nan_policy="omit")
    assert screened.pvalue[5] == paired.pvalue[5, 0] == 1
    for k in range(1, 5):
        rows = ~np.isnan(table[:, k] + table[:, 0] + z.sum(1))
        expected = pvalue(table[rows, k], table[rows, 0], z[rows])
        assert pvalue(table[:, k], table[:, 0], z, nan_policy="omit") == expected
        assert screened.pvalue[k] == paired.pvalue[k, 0] == expected and paired.n[k] == rows.sum()


def test_permuting_and_refining_within_labels():
    options = {"given": BATCH, "rng": 0, "n_resamples": 199}
    table = TABLE - np.sin(Z).sum(1)[:, None] * [1, 1.5, 1, 1, 1, 1]
    permuted = hf.screen(table[:, 1:], table[:, 0], method="permutation", **options).pvalue
    assert permuted[2] == pvalue(table[:, 3], table[:, 0], method="permutation", **options)
    refined = hf.screen(
        table[:, 1:], table[:, 0], refine_below=0.001, relative_error=None, **options
    )
    assert refined.refined.tolist() == refined.capped.tolist() == [True] + [False] * 4
    assert refined.pvalue[0] == permuted[0] == 1 / 200
    assert_allclose(refined.pvalue[1:], permuted[1:], atol=0.12)


def test_threads_do_not_change_a_bit():
    rng = np.random.default_rng(3)
    z, x = rng.normal(size=(2, 9000, 2))
    for y in (x[:, 0] + z[:, 0] + 30 * rng.normal(size=9000), rng.normal(size=(9000, 2))):
        assert len({pvalue(x[:, 0], y, z, n_threads=threads) for threads in (1, 2, 3)}) == 1


def test_z_is_built_once_a_call_and_once_if_prepared(monkeypatch):
    built, original = [], _core.BuiltDesign
    monkeypatch.setattr(_core, "BuiltDesign", lambda *parts: built.append(1) or original(*parts))
    monkeypatch.setattr("hsic_fast._many.in_step._BLOCK_BYTES", 16 * N)
    hf.screen(TABLE, Y + X, given=Z)
    assert len(built) == 1
    z = hf.prepare(Z)
    assert pvalue(given=z) == hf.screen(X, Y, given=z).pvalue[0] == pvalue(given=z)
    assert len(built) == 2
    assert pvalue(given=pickle.loads(pickle.dumps(z))) == pvalue()


def test_results_say_what_was_given():
    for result in (hf.hsic_test(X, Y, given=FRAME), hf.screen(TABLE[:, 1:], X, given=FRAME)):
        assert "n_given=3" in repr(pickle.loads(pickle.dumps(result)))
    assert hf.hsic_test(X, Y).n_given == 0 and "given" not in repr(hf.hsic_test(X, Y))
    assert hf.hsic_test(X, X, given=Z).correlation == pytest.approx(1)
