"""What the plots draw, read back from their artists."""

import io
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import hsic_fast as hf
from hsic_fast.compat.sklearn import HSICSelector

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return np.asarray(found.get_xdata())


def null_mass(ax):
    density, edges, _ = ax.patches[0].get_data()
    return density * np.diff(edges), edges


def labels(ticks):
    return [tick.get_text() for tick in ticks]


@pytest.mark.parametrize(
    "method", ["chi2-perm", "chi2", "gamma", "spectral", "permutation", "bootstrap"]
)
def test_null_with_statistic_and_critical_value(rng, method):
    result = hf.hsic_test(*rng.normal(size=(2, 40, 2)), method=method, rng=0)
    ax = result.plot()
    mass, edges = null_mass(ax)
    assert line(ax, "observed")[0] == result.statistic
    assert line(ax, "critical")[0] == result.critical_value(0.05)
    assert mass.sum() == pytest.approx(1, abs=1e-3)
    beyond = 1 - np.interp(line(ax, "critical")[0], edges[1:], mass.cumsum())
    assert beyond == pytest.approx(0.05, abs=0.005)


def test_null_stays_visible_beside_a_huge_statistic(rng):
    x = rng.normal(size=500)
    result = hf.hsic_test(x, x)
    ax = result.plot()
    assert np.ptp(null_mass(ax)[1]) > 0.8 * np.ptp(ax.get_xlim())
    assert f"{result.statistic:.4g}" in ax.texts[0].get_text()


def test_null_narrower_than_rounding(rng):
    result = hf.hsic_test(*rng.normal(size=(2, 20, 20_000)))
    ax = result.plot()
    mass, edges = null_mass(ax)
    beyond = 1 - np.interp(line(ax, "observed")[0], edges[1:], mass.cumsum())
    assert beyond == pytest.approx(result.pvalue, abs=0.005)


@pytest.mark.parametrize("method", ["chi2-perm", "gamma", "spectral", "permutation"])
def test_constant_variable(rng, method):
    with pytest.warns(RuntimeWarning, match="x is constant"):
        result = hf.hsic_test(np.ones(20), rng.normal(size=20), method=method)
    assert "no spread" in result.plot().texts[0].get_text()


def test_screen(rng):
    y = rng.normal(size=60)
    columns = {f"noise{k}": rng.normal(size=60) for k in range(40)} | {"$a_$": y**2}
    result = hf.screen(columns, y)
    qq = result.plot()
    ranking = qq.figure.axes[1]
    expected, observed = qq.collections[-1].get_offsets().T
    np.testing.assert_allclose(10**-observed.data, np.sort(result.pvalue))
    np.testing.assert_allclose(10**-expected.data, stats.rankdata(-observed.data) / 42)
    assert labels(ranking.get_yticklabels())[0] == "$a_$"
    np.testing.assert_allclose(10 ** -line(ranking, "FDR")[::2], 0.05 * np.arange(1, 21) / 41)
    qq.figure.savefig(io.BytesIO())  # as a formula, that name would not parse


def test_capped_p_values_are_marked_as_bounds(rng):
    y = rng.normal(size=40)
    result = hf.screen(np.c_[rng.normal(size=40), y], y, refine_below=1e-3, n_resamples=99, rng=0)
    assert line(result.plot().figure.axes[1], "at least") == pytest.approx([2])


@pytest.mark.parametrize("in_grid", [True, False])
def test_screen_keeps_within_the_given_axes(rng, in_grid):
    figure = pyplot.figure()
    ax = figure.add_subplot(2, 1, 2) if in_grid else figure.add_axes((0.1, 0.1, 0.8, 0.4))
    place = ax.get_position().padded(1e-9)
    assert hf.screen(rng.normal(size=(20, 3)), rng.normal(size=20)).plot(ax) is ax
    left, right = (half.get_position() for half in figure.axes)
    assert not left.overlaps(right)
    assert place.contains(*left.p0)
    assert place.contains(*right.p1)


def test_pairs(rng):
    a, b, c = rng.normal(size=(3, 60))
    result = hf.pairwise({"a": a, "b": b}, {"c": c, "d": -c, "b squared": b**2})
    ax = result.plot()
    np.testing.assert_allclose(ax.images[0].get_array(), result.correlation, rtol=1e-6)
    assert labels(ax.get_yticklabels()) == ["a", "b"]
    assert labels(ax.get_xticklabels()) == ["c", "d", "b squared"]
    assert ax.collections[0].get_offsets().tolist() == [[2, 1]]


def test_one_strong_pair_among_many_stays_visible(rng):
    x = rng.normal(size=(20, 500))
    x[:, 333] = x[:, 77]
    shown = hf.pairwise(x).plot().images[0].get_array()
    assert shown.shape == (250, 250)
    assert np.argwhere(shown > 0.999).tolist() == [[38, 166], [166, 38]]


def test_without_matplotlib(rng, monkeypatch):
    x = rng.normal(size=(20, 2))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for result in (hf.hsic_test(*x.T), hf.screen(x, x[:, 0]), hf.pairwise(x)):
        with pytest.raises(ImportError, match=r"\[plot\]"):
            result.plot()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            [f"/data/project/mapped/{run}Aligned.sortedByCoord.out.bam" for run in ("WT1", "KO1")],
            ["\u2026WT1Aligned\u2026", "\u2026KO1Aligned\u2026"],
        ),
        ([f"{a}{'x' * 30}{b}{'y' * 30}{a}" for a in "ab" for b in "cd"], None),
    ],
)
def test_long_names_get_distinct_labels(names, expected):
    pandas = pytest.importorskip("pandas")
    values = np.random.default_rng(0).normal(size=(20, len(names)))
    frame = pandas.DataFrame(values, columns=names)
    pairs = hf.pairwise(frame).plot()
    ranking = hf.screen(frame, values[:, 0]).plot().figure.axes[1]
    for ticks in (pairs.get_xticklabels(), pairs.get_yticklabels(), ranking.get_yticklabels()):
        labels = {tick.get_text() for tick in ticks}
        assert len(labels) == len(names) and max(map(len, labels)) <= 30
        assert expected is None or labels == set(expected)


def test_no_legend_covers_the_axes_or_a_title(rng):
    x, y = rng.normal(size=(2, 80))
    X = np.column_stack([x, y, x + y])
    refined = hf.screen(X, y, refine_below=1e-3, n_resamples=99, rng=0)
    drawn = hf.hsic_test(x, y), hf.hsic_test(x, y, time=True, lags=2), refined
    for each in (*drawn, HSICSelector(3).fit(X, y)):
        figure = each.plot().figure
        figure.draw_without_rendering()
        for ax in figure.axes:
            box = ax.get_legend().get_window_extent()
            others = [ax.title, *figure.axes]
            assert not any(box.overlaps(other.get_window_extent()) for other in others)
            assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1)


def test_any_name_gives_a_valid_svg(rng):
    pandas = pytest.importorskip("pandas")
    names = ["\x1b[1mdose", "a\x00", "a\x01", "--><\ufffe&$"]
    frame = pandas.DataFrame(rng.normal(size=(40, 4)), columns=names)
    y = pandas.Series(np.where(frame.iloc[:, 0] > 0, "$\x02", "\x0b^$"), name="\x07$_$")
    result = hf.screen(frame, y)
    axes = result.plot(), hf.pairwise(frame).plot(), HSICSelector(4).fit(frame, y).plot()
    for figure in (*(ax.figure for ax in axes), result.plot_hits(frame, y)):
        figure.savefig(svg := io.BytesIO(), format="svg")
        assert ElementTree.fromstring(svg.getvalue()).tag.endswith("svg")
        assert b"x1b[1mdose" in svg.getvalue()


def test_hits_against_the_outcome(rng):
    y = rng.normal(size=90)
    X = {"noise": rng.normal(size=90), "site": np.where(y > 0, "b", "a"), "square": y**2}
    result = hf.screen(X, y)
    classes, numbers = result.plot_hits(X, y, top=2).axes
    assert (classes.get_ylabel(), labels(classes.get_yticklabels())) == ("site", ["a", "b"])
    means = [segment[0, 0] for segment in classes.collections[1].get_segments()]
    assert means == pytest.approx([y[y <= 0].mean(), y[y > 0].mean()])
    assert (numbers.get_xlabel(), numbers.get_ylabel()) == ("square", "outcome")
    assert sorted(numbers.collections[0].get_offsets().tolist()) == sorted(np.c_[y**2, y].tolist())
    assert numbers.get_title() == f"p = {result.pvalue[2]:.4g}"
    counts = hf.screen(X, X["site"]).plot_hits(X, X["site"], top=1).axes[0]
    assert counts.images[0].get_array().tolist() == [[1, 0], [0, 1]]


def test_the_path_of_a_selection(rng):
    X = rng.normal(size=(100, 5))
    selector = HSICSelector(3).fit(X, X[:, 3] + 0.5 * rng.normal(size=100))
    ax = selector.plot()
    assert labels(ax.get_yticklabels()) == list(map(str, selector.order_))
    assert [10 ** -bar.get_width() for bar in ax.patches] == pytest.approx(selector.path_["pvalue"])
    assert labels(ax.get_legend().get_texts()) == ["significant at 0.05", "not significant"]
    assert (
        "No feature" in HSICSelector(alpha=1e-9).fit(X, rng.random(100)).plot().texts[0].get_text()
    )
