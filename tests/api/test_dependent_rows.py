"""`clusters`, `time`, `lags` and `coordinates`: what they take, give and refuse."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hsic_fast as hf
from hsic_fast.compat.sklearn import hsic_score

pytestmark = pytest.mark.sanitized

N, RNG = 160, np.random.default_rng(0)
SUBJECT, STAMPS, PLACES = RNG.integers(0, 24, N), RNG.permutation(N + 20)[:N], RNG.random((N, 2))
X, NOISE, Z = RNG.normal(size=(N, 4)), *RNG.normal(size=(2, N))
Y = 1.5 * X[:, 0] + NOISE  # strong, since 24 short series at three lags hold little evidence
STUDIES = {
    "clusters": {"clusters": SUBJECT},
    "time": {"time": STAMPS},
    "lags": {"time": STAMPS, "lags": 2},
    "uneven": {"time": RNG.random(N), "lags": 1},
    "repeated times": {"time": STAMPS // 3, "lags": 1},
    "places": {"coordinates": PLACES},
    "panel": {"clusters": SUBJECT, "time": np.argsort(np.lexsort((STAMPS, SUBJECT))), "lags": 1},
    "maps": {"clusters": SUBJECT, "coordinates": PLACES},
}
FUNCTIONS = [hf.hsic_test, hf.screen, hf.pairwise]


@pytest.fixture(params=STUDIES)
def rows(request):
    return STUDIES[request.param]


def taken(rows, index):
    return {name: each if name == "lags" else each[index] for name, each in rows.items()}


@pytest.mark.parametrize("more", [{}, {"given": Z}, {"kernel": "adaptive", "method": "chi2-tail"}])
def test_every_function_order_and_team_agree(rows, more):
    expected = [hf.hsic_test(x, Y, **rows, **more).pvalue for x in X.T]
    assert expected[0] < 0.01
    screened = hf.screen(X, Y, **rows, **more)
    assert_allclose(screened.pvalue, expected, rtol=1e-6)
    assert_array_equal(hf.screen(X, Y, n_threads=1, **rows, **more).pvalue, screened.pvalue)
    assert_allclose(hf.pairwise(np.c_[Y, X], **rows, **more).pvalue[1:, 0], expected, rtol=1e-6)
    kept = hf.screen(X, Y, keep_below=0.01, **rows, **more)
    assert_array_equal(kept.pvalue, screened.pvalue[screened.pvalue < 0.01])
    order = np.random.default_rng(1).permutation(N)
    more = more | taken({"given": Z} if "given" in more else {}, order)
    moved = hf.screen(X[order], Y[order], **taken(rows, order), **more)
    assert_allclose(moved.pvalue, expected, rtol=1e-5)


def test_no_unit_or_name_matters(rows):
    other = rows | {name: rows[name] * 3.7e-5 - 2 for name in {"time", "coordinates"} & {*rows}}
    if "clusters" in rows:
        other["clusters"] = np.char.add("s", (50 - SUBJECT).astype(str))
    expected = hf.screen(X, Y, **rows).pvalue
    assert_allclose(hf.screen(X * 1e150, Y * 1e-150, **other).pvalue, expected, rtol=1e-4)


@pytest.mark.parametrize("kind", ["vector", "labels", "mixed", "curves", "sparse", "bytes"])
def test_every_kind_of_variable(rows, kind):
    counts = np.floor(np.exp(X[:, :1])).clip(0, 9)
    x, same = {
        "vector": (X[:, :2], X[:, :2] * [100, 1]),
        "labels": ((X[:, 0] > 0).astype(str), pd.Categorical(X[:, 0] > 0)),
        "mixed": [pd.DataFrame({"a": X[:, 0] * k, "b": (Z > 0).astype(str)}) for k in (1, 9)],
        "curves": [
            hf.Curves(k * X[:, :1] * np.arange(9) + X[:, 1:2] * k, np.arange(9)) for k in (1, 9)
        ],
        "sparse": (sparse.csr_array(counts), counts),
        "bytes": (counts.astype(np.int8), counts),
    }[kind]
    found = [hf.hsic_test(each, Y + X[:, 0], **rows).pvalue for each in (x, same)]
    assert found[0] < 0.005 and found[0] == pytest.approx(found[1], rel=1e-4)


def test_omitting_rows_is_the_same_as_leaving_them_out(rows):
    table, y, name = X.copy(), Y.copy(), next(iter(rows))
    table[3:9, 1], y[20:24], gaps = np.nan, np.nan, rows[name].astype(float)
    gaps[30] = np.nan
    found = hf.screen(table, y, nan_policy="omit", **rows | {name: gaps})
    for x, pvalue, n in zip(table.T, found.pvalue, found.n, strict=True):
        kept = np.isfinite(x + y) & (np.arange(N) != 30)
        expected = hf.hsic_test(x[kept], y[kept], **taken(rows, kept))
        assert (pvalue, n) == (pytest.approx(expected.pvalue, rel=1e-6), expected.n)


def test_a_dropped_row_stays_a_gap_in_time():
    x, kept = np.where(STAMPS < 15, np.nan, X[:, 0].cumsum()), STAMPS >= 15
    expected = hf.hsic_test(x[kept], Y[kept], time=np.flatnonzero(kept), lags=1)
    assert hf.hsic_test(x, Y, time=True, lags=1, nan_policy="omit") == expected


@pytest.mark.parametrize("step", ["D", "MS", "7h"])
def test_dates_are_steps(step):
    dates, expected = (
        pd.date_range("1990", periods=N, freq=step),
        hf.hsic_test(Z, Y, time=True, lags=1),
    )
    for stamps in (
        dates,
        dates.to_numpy(),
        pd.Series(dates.tz_localize("UTC")),
        dates.to_period(step[:1] if step == "MS" else step),
    ):
        assert hf.hsic_test(Z, Y, time=stamps, lags=1).pvalue == pytest.approx(expected.pvalue)


def test_at_a_positive_lag_x_leads():
    y = np.roll(X[:, 0], 3) + NOISE
    result = hf.hsic_test(X[:, 0], y, time=True, lags=4)
    assert [part.name for part in result.parts if part.led] == ["lag 3"]
    assert result.null.sf(result.statistic) == pytest.approx(result.pvalue)
    both = hf.pairwise(np.c_[X[:, 0], y], time=True, lags=4)
    leaders = [next(p.name for p in both.parts if p.led[at]) for at in ((0, 1), (1, 0))]
    assert leaders == ["lag 3", "lag -3"]
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    bars = result.plot(Figure().subplots()).patches
    assert max(bars, key=lambda bar: bar.get_height()).get_center()[0] == pytest.approx(3)


def test_parts_tell_where_the_dependence_lies():
    own = RNG.normal(size=24)[SUBJECT]
    table = np.c_[NOISE - pd.Series(NOISE).groupby(SUBJECT).transform("mean") + Z, 2 * own + Z]
    result = hf.screen(table, NOISE + 2 * own, clusters=SUBJECT)
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    assert list(frame["led_by"]) == ["within", "between"]
    assert frame["within"][1] > 0.01 and frame["between"][0] > 0.01 and frame["pvalue"].max() < 0.01


def test_several_columns_name_a_cluster():
    expected = hf.hsic_test(Z, Y, clusters=SUBJECT).pvalue
    columns = pd.DataFrame({"clinic": (SUBJECT % 3).astype(str), "patient": SUBJECT // 3})
    assert hf.hsic_test(Z, Y, clusters=columns).pvalue == pytest.approx(expected)
    assert hf.hsic_test(Z, Y, clusters=SUBJECT + 2**60).pvalue == expected


@pytest.mark.parametrize(("cases", "least"), [(3, 2 / 20), (2, 1 / 15), (1, 1 / 6)])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_six_donors_say_how_little_they_allow(function, cases, least):
    is_case = cases > SUBJECT % 6
    with pytest.warns(RuntimeWarning, match=f"allow no p-value under {least:.2g}"):
        result = function((Z + 9 * is_case)[:, None], is_case[:, None], clusters=SUBJECT % 6)
    assert_allclose([result.pvalue, result.least_pvalue], least)


def test_clusters_of_single_rows_are_an_ordinary_test():
    result = hf.hsic_test(X[:, 0], Y, clusters=np.arange(N))
    assert [part.name for part in result.parts] == ["between"] and result.pvalue < 1e-4


def test_too_few_clusters_for_their_covariates_leave_the_part_within():
    donors = SUBJECT % 5
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = hf.hsic_test(X[:, 0], Y, clusters=donors, given=X[donors, 1:])
    assert "only dependence within clusters" in str(caught[0].message)
    assert [part.name for part in result.parts] == ["within"] and result.pvalue == 1 / 16


@pytest.mark.parametrize("clock", [np.arange(N) * 0.1, np.arange(N) % 12, np.arange(N) % 7 == 0])
def test_a_clock_has_nothing_left_to_test(clock):
    with pytest.warns(RuntimeWarning, match="predict x exactly"):
        assert hf.hsic_test(clock, Y + clock, time=True).pvalue == 1


def test_the_score_and_anndata_take_them():
    expected = hf.screen(X, Y, clusters=SUBJECT).pvalue
    assert_array_equal(hsic_score(X, Y, clusters=SUBJECT)[1], expected)
    cells = pytest.importorskip("anndata").AnnData(sparse.csr_matrix(X))
    cells.obs["donor"], cells.obs["y"] = pd.Categorical(SUBJECT), Y
    found = hf.screen(cells, cells.obs["y"], clusters=cells.obs["donor"])
    assert_allclose(found.pvalue, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"clusters": np.zeros(N)}, "clusters puts every row in one single cluster"),
        ({"clusters": [None, *"ab" * 79, "a"]}, "clusters has a missing value.* row 0"),
        ({"clusters": SUBJECT[1:]}, "and clusters must have the same number of rows"),
        ({"clusters": "donor"}, "clusters must have one entry a row"),
        ({"clusters": np.full(N, np.nan), "nan_policy": "omit"}, "at least 4 complete rows"),
        ({"time": np.where(Z > 2, np.nan, STAMPS)}, "time has a missing value"),
        ({"time": np.array(["NaT", *["2020"] * (N - 1)], "M8[D]")}, "time has a missing value"),
        ({"time": np.where(Z > 2, np.inf, STAMPS), "nan_policy": "omit"}, "time has an infinite"),
        ({"time": STAMPS.astype(str)}, "time must hold numbers or dates"),
        ({"time": PLACES}, "time must have one column, not 2"),
        ({"time": STAMPS % 5}, "time has fewer than 12 distinct times"),
        ({"coordinates": X}, "coordinates must have one to 3 columns, not 4"),
        ({"coordinates": np.ones((N, 2))}, "fewer than 12 distinct places"),
        ({"coordinates": PLACES, "time": True}, "time= does not work with coordinates="),
        ({"lags": 2}, "lags needs time"),
        ({"time": True, "lags": 130}, "too long for the series"),
        ({"time": True, "lags": 10**30}, "only 160 rows"),
        ({"time": True, "lags": 9, "clusters": np.arange(N) // 8}, "too long for the series"),
        *(({"time": True, "lags": bad}, "lags must be") for bad in (-1, 1.5, True, [], "2", [0.5])),
        ({"time": True, "lags": [1, 1]}, "lags lists a shift twice"),
        ({"clusters": SUBJECT, "method": "permutation"}, "clusters= does not work with method"),
        ({"time": True, "kernel": "linear"}, "time= does not work with Linear"),
        ({"coordinates": PLACES, "max_rank": 8}, "coordinates= does not work with max_rank"),
    ],
)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_refusals(function, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(X, Y[:, None], **keywords)


def test_rows_must_have_the_same_labels():
    with pytest.raises(ValueError, match="clusters"):
        hf.hsic_test(pd.Series(Z), Y, clusters=pd.Series(SUBJECT)[::-1])


def test_all_pairs_of_one_table_need_lags_both_ways():
    with pytest.raises(ValueError, match="pass X as Y too"):
        hf.pairwise(X, time=True, lags=[0, 1])
    assert hf.pairwise(X, X, time=True, lags=[0, 1]).pvalue.shape == (4, 4)


@pytest.mark.parametrize("seed", range(150))
def test_odd_studies_give_a_pvalue_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([4, 13, 16, 33, 64, 97, 300])

    def column():
        t, e = np.arange(n), rng.normal(size=n)
        kinds = [e, e.cumsum(), t, t**2, t % 2, t // 5, e > 1.5, t == 3, 0 * t, 2.0 ** (t % 90)]
        kinds += [np.sin(t), e**9, t + 1e9 * (t > n / 2), np.round(e), 1e300 * e, 1e-320 * t]
        return 1.0 * kinds[rng.integers(len(kinds))]

    def columns():
        return np.column_stack([column() for _ in range(rng.integers(1, 4))])

    keywords = [{"time": column()}, {"coordinates": columns()}, {"time": True, "lags": 1}, {}][
        seed % 4
    ]
    if not keywords or rng.random() < 0.3:
        keywords["clusters"] = rng.integers(0, rng.choice([2, 5, n]), n)
    keywords |= [{}, {"given": column()}, {"kernel": "adaptive"}][rng.integers(3)]
    for _ in range(8):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                result = hf.hsic_test(columns(), column(), **keywords)
        except ValueError as error:
            assert any(name in str(error) for name in keywords)
        else:
            assert (
                0 <= result.pvalue <= 1
                and np.isfinite([result.statistic, result.correlation]).all()
            )
