"""The plots behind the results' `plot` methods. matplotlib is imported on first use.

They read only the results' public attributes, and do not import their classes, which import this.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hsic_fast._base.types import Array, Flags, Floats
from hsic_fast._results.hits import sides_of
from hsic_fast._results.labels import name_style, short_labels
from hsic_fast._results.wording import format_pvalue, lag_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEVEL = 0.05
BLUE, RED, GREY = "#3b75af", "#c8402f", "#6e6e6e"
_TAIL = 1e-4  # the share of the null that is left off each side of its plot
_NAMED_HITS, _NAMED_CELLS = 20, 50
_MOST_POINTS, _MOST_PIXELS = 2000, 400


def plot_test(result: Any, ax: Axes | None = None) -> Axes:
    """The null distribution, with the critical value and the observed statistic."""
    ax = _axes(ax, 6.4, 4.0)
    pvalue = format_pvalue(result.pvalue, result.log_pvalue)
    ax.set_title(f"p = {pvalue}   ({result.method}, n = {result.n:,})")
    ax.set(xlabel="statistic", ylabel="density under independence", yticks=[])
    ax.spines[["top", "right"]].set_visible(False)
    null: Any = result.null
    observed, critical = result.statistic, result.critical_value(_LEVEL)
    if hasattr(null, "samples"):
        edges, density = _histogram(null.samples)
    else:
        if 0 < getattr(null, "std", 0) < 1e-6 * abs(getattr(null, "mean", 0)):
            null, observed = _standardised(null.skewness, result.pvalue)
            critical = float(null.isf(_LEVEL))
            ax.set_xlabel("statistic, in standard deviations from its null mean")
        edges, density = _binned_density(null)
    if not len(density):
        message = f"The null has no spread beyond rounding.\nThe statistic is {observed:.4g}."
        return say_only(ax, message)

    ax.stairs(density, edges, fill=True, color=BLUE, alpha=0.4, label="null distribution")
    if math.isfinite(critical):
        ax.axvline(critical, color=GREY, ls="--", label=f"critical value at {_LEVEL}")
    _mark_observed(ax, observed, edges[0], edges[-1])
    # A chi-square of few degrees of freedom has a pole, which would flatten all the rest.
    ax.set_ylim(0, 1.1 * np.sort(density)[-3 if len(density) > 100 else -1] or None)
    _legend_above(ax)
    return ax


def plot_lags(result: Any, ax: Axes | None = None) -> Axes:
    """Each lag's evidence, and the height that the best of so many passes only by the level."""
    ax = _axes(ax, 6.4, 4.0)
    parts = [part for part in result.parts if lag_of(part.name) is not None]
    lags = np.array([lag_of(part.name) for part in parts])
    scores = _scores(np.array([part.log_pvalue for part in parts]))
    threshold = -math.log10(1 - (1 - _LEVEL) ** (1 / len(lags)))
    ax.bar(lags, scores, color=np.where(scores > threshold, RED, BLUE))
    ax.axhline(threshold, color=GREY, ls="--", label=f"significant at {_LEVEL} among these lags")
    pvalue = format_pvalue(result.pvalue, result.log_pvalue)
    ax.set_title(f"p = {pvalue}   ({result.method}, n = {result.n:,})")
    ax.set(xlabel="lag in steps (where it is positive, x leads)", ylabel="-log10(p)")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.spines[["top", "right"]].set_visible(False)
    _legend_above(ax)
    return ax


def plot_screen(result: Any, ax: Axes | None = None) -> Axes:
    """A QQ plot, and beside it the top hits. The Axes is split, and its QQ half is returned."""
    ax = _axes(ax, 9.6, 4.2)
    if not result.pvalue.size:
        message = f"None of {result.n_tests:,} tests has a p-value under {result.keep_below:g}."
        return say_only(ax, message)
    order = np.lexsort((-result.correlation, result.log_pvalue))
    scores = _scores(result.log_pvalue[order])
    hits = result.adjusted("bh")[order] <= _LEVEL
    names = _test_names(result, order[:_NAMED_HITS])
    ranking = _split(ax)
    _draw_ranking(ranking, scores, hits, names, result.n_tests)
    if len(capped := np.flatnonzero(result.capped[order[:_NAMED_HITS]])):
        ranking.plot(scores[capped], capped + 1, ">", color="black", ms=5, label="at least this")
    _legend_above(ranking)
    _draw_qq(ax, scores, hits, result.n_tests)
    return ax


def _test_names(result: Any, entries: NDArray[np.intp]) -> list[str]:
    sides = [short_labels(names, places) for names, places in sides_of(result, entries).values()]
    return [", ".join(each) for each in zip(*sides, strict=True)]


def plot_pairs(result: Any, ax: Axes | None = None) -> Axes:
    """A heat map of the effect size, with a dot on each discovery."""
    rows, columns = result.correlation.shape
    side = [min(9.0, max(3.6, 2 + 0.17 * min(count, _NAMED_CELLS))) for count in (columns, rows)]
    ax = _axes(ax, side[0] + 1.8, side[1] + 0.8)
    values = np.array(result.correlation, np.float32)
    if result.symmetric:
        np.fill_diagonal(values, np.nan)
    shown, (row_step, column_step) = _pooled(values)
    image = ax.imshow(
        shown,
        cmap="Blues",
        vmin=0,
        vmax=float(np.nanmax(shown, initial=1e-3)),
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, shown.shape[1] * column_step - 0.5, shown.shape[0] * row_step - 0.5, -0.5),
    )
    ax.set_facecolor("0.85")
    ax.figure.colorbar(image, ax=ax, label="correlation (normalised HSIC)")
    ax.set_xticks(*_ticks(result.other_names or result.names), rotation=90, **name_style(columns))
    ax.set_yticks(*_ticks(result.names), **name_style(rows))

    if max(rows, columns) <= _NAMED_CELLS:
        hit_rows, hit_columns = np.nonzero((result.adjusted("bh") <= _LEVEL) & ~np.isnan(values))
        size = 45 if max(rows, columns) <= 15 else 18
        ax.scatter(hit_columns, hit_rows, s=size, color=RED, edgecolors="white", linewidths=0.6)
        ax.set_title(f"{'Dots:' if len(hit_rows) else 'No pair is'} dependent at FDR {_LEVEL}")
    elif shown.size < values.size:
        ax.set_title(f"The largest in each block of {row_step} by {column_step} pairs")
    return ax


def plot_path(path: Mapping[str, Array], alpha: float, ax: Axes | None = None) -> Axes:
    """The evidence for each feature of a forward selection, at the step that chose it."""
    steps = np.arange(len(path["name"]))
    ax = _axes(ax, 6.4, min(1.8 + 0.2 * max(len(steps), 4), 12))
    if not len(steps):
        return say_only(ax, "No feature was selected.")
    scores, dropped = _scores(path["log_pvalue"]), path["dropped"]
    passed = path["adjusted"] <= alpha
    for label, colour, among in (
        (f"significant at {alpha:g}", RED, passed & ~dropped),
        ("not significant", BLUE, ~passed & ~dropped),
        ("dropped later", GREY, dropped),
    ):
        if among.any():
            ax.barh(steps[among], scores[among], color=colour, height=0.7, label=label)
    ax.set_yticks(*_ticks(path["name"].tolist()), **name_style(len(steps)))
    ax.set(xlabel=r"$-\log_{10}\,p$, given the features above", ylim=(len(steps) - 0.3, -0.7))
    ax.set_title("Features in the order of choice")
    _compress_x(ax, scores.max())
    ax.spines[["top", "right"]].set_visible(False)
    _legend_above(ax)
    return ax


def _legend_above(ax: Axes) -> None:
    """Between the Axes and their title, where there can be no data."""
    ax.set_title(ax.get_title(), pad=22)
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderpad": 0}
    ax.legend(ncols=3, frameon=False, fontsize="small", **place)


def say_only(ax: Axes, message: str) -> Axes:
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def _axes(ax: Axes | None, width: float, height: float) -> Axes:
    return new_figure(width, height).add_subplot() if ax is None else ax


def new_figure(width: float, height: float) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            'plots need matplotlib: install the plot extra, with pip install ".[plot]" '
            "in a clone of hsic-fast"
        ) from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def _has_spread(low: float, high: float) -> bool:
    return bool(high - low > 1e-11 * max(abs(low), abs(high)))


def _histogram(samples: Floats) -> tuple[Floats, Floats]:
    if not _has_spread(samples.min(), samples.max()):
        return np.empty(0), np.empty(0)
    density, edges = np.histogram(samples, min(60, math.isqrt(len(samples)) + 1), density=True)
    return edges, density


def _binned_density(null: Any) -> tuple[Floats, Floats]:
    """From the survival function, which is all that every null has."""
    low, high = float(null.isf(1 - _TAIL)), float(null.isf(_TAIL))
    if not _has_spread(low, high):
        return np.empty(0), np.empty(0)
    edges = np.linspace(low, high, 201, dtype=np.float64)
    return edges, np.maximum(-np.diff(null.sf(edges)), 0) / np.diff(edges)


def _standardised(skewness: float, pvalue: float) -> tuple[Any, float]:
    """In high dimension the null is narrower than the statistic's rounding. Its shape is not."""
    from scipy import stats

    null = stats.pearson3(skewness)
    # The p-value is exact where the statistic is not, so it places the statistic.
    return null, float(null.isf(min(pvalue, 1 - 1e-9))) if pvalue > 1e-15 else math.inf


def _mark_observed(ax: Axes, observed: float, low: float, high: float) -> None:
    """A line if the null stays visible beside it, or else an arrow at the edge."""
    width = high - low
    if observed <= high + width:
        ax.axvline(observed, color=RED, lw=2, label=f"observed: {observed:.4g}")
        low, high = min(low, observed), max(high, observed)
    else:
        value = f": {observed:.4g}" if math.isfinite(observed) else ""
        ax.annotate(
            f"observed{value}\n(off the scale)",
            xy=(1, 0.2),
            xytext=(0.86, 0.2),
            xycoords="axes fraction",
            ha="right",
            va="center",
            color=RED,
            arrowprops={"arrowstyle": "-|>", "color": RED, "lw": 2},
        )
    margin = 0.04 * (high - low)
    ax.set_xlim(low - margin, high + margin)


def _split(ax: Axes) -> Axes:
    """Move `ax` to the left half of its place, and return new Axes in the right half."""
    if (place := ax.get_subplotspec()) is not None:
        halves = place.subgridspec(1, 2, wspace=None if ax.figure.get_constrained_layout() else 0.5)
        ax.set_subplotspec(halves[0])
        return ax.figure.add_subplot(halves[1])
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom, 0.4 * width, height))
    return ax.figure.add_axes((left + 0.6 * width, bottom, 0.4 * width, height))


def _scores(log_pvalues: Floats) -> Floats:
    """-log10 p. A p-value of exactly 0 is drawn level with the smallest other."""
    scores = np.abs(log_pvalues) / math.log(10)
    finite = np.isfinite(scores)
    return np.asarray(np.where(finite, scores, scores.max(where=finite, initial=300)), np.float64)


def _draw_qq(ax: Axes, scores: Floats, hits: Flags, tests: int) -> None:
    """The scores are the highest of this many tests."""
    from scipy.special import betaincinv

    count = len(scores)
    # Far down the ranking the points overlap, so a sample of them draws the same picture.
    ranks: NDArray[np.intp] = np.arange(1, count + 1)
    if count > _MOST_POINTS:
        spread = np.geomspace(_MOST_POINTS // 2, count, _MOST_POINTS // 2).round().astype(np.intp)
        ranks = np.union1d(ranks[: _MOST_POINTS // 2], spread)
    expected = -np.log10(ranks / (tests + 1))
    band = [-np.log10(betaincinv(ranks, tests + 1 - ranks, q)) for q in (0.025, 0.975)]
    ax.fill_between(expected, *band, color="0.88", lw=0, label="95% band for independent tests")
    ax.plot(expected, expected, color=GREY, lw=1)
    ax.scatter(expected, scores[ranks - 1], s=14, c=np.where(hits[ranks - 1], RED, BLUE), zorder=3)
    ax.set(xlabel=r"expected $-\log_{10}\,p$", ylabel=r"observed $-\log_{10}\,p$")
    shown = f"the top {count:,} of " if count < tests else ""
    ax.set_title(f"QQ plot of {shown}{tests:,} test{'s' * (tests > 1)}")
    if scores[0] > 30:
        ax.set_yscale("function", functions=_COMPRESSED)
        ax.set_yticks(_compressed_ticks(scores[0]))
    ax.set_ylim(bottom=0)
    _legend_above(ax)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_ranking(ax: Axes, scores: Floats, hits: Flags, names: Sequence[str], tests: int) -> None:
    ranks, top = np.arange(1, len(names) + 1), slice(len(names))
    ax.barh(ranks, scores[top], color=np.where(hits[top], RED, BLUE), height=0.7)
    # Benjamini-Hochberg's threshold for each rank; everything above the last crossing is a hit.
    thresholds = -np.log10(_LEVEL * ranks / tests)
    ends = np.column_stack([ranks - 0.5, ranks + 0.5]).ravel()
    ax.plot(thresholds.repeat(2), ends, color="black", lw=1.2, label=f"FDR {_LEVEL}")
    ax.set_yticks(ranks, names, **name_style(len(names)))
    ax.set(xlabel=r"$-\log_{10}\,p$", ylim=(len(names) + 0.7, 0.3))
    ax.set_title(f"Top {len(names)}; {hits.sum():,} dependent at FDR {_LEVEL}")
    _compress_x(ax, scores[0])
    ax.spines[["top", "right"]].set_visible(False)


# One overwhelming hit would otherwise press all the rest into the axis.
_COMPRESSED = (np.arcsinh, np.sinh)


def _compress_x(ax: Axes, most: float) -> None:
    if most > 30:
        ax.set_xscale("function", functions=_COMPRESSED)
        ax.set_xticks(_compressed_ticks(most))


def _compressed_ticks(most: float) -> list[int]:
    steps = (1, 3) if most < 3000 else (1,)
    return [
        0,
        *(s * 10**power for power in range(12) for s in steps if s * 10**power <= 1.1 * most),
    ]


def _pooled(values: NDArray[np.float32]) -> tuple[NDArray[np.float32], list[int]]:
    """With more cells than pixels, keep each block's largest, so that no strong pair vanishes."""
    steps = [math.ceil(size / _MOST_PIXELS) for size in values.shape]
    for axis, step in enumerate(steps):
        values = np.fmax.reduceat(values, np.arange(0, values.shape[axis], step), axis=axis)
    return values, steps


def _ticks(names: Sequence[Any]) -> tuple[list[int], list[str]]:
    places = list(range(0, len(names), math.ceil(len(names) / _NAMED_CELLS)))
    return places, short_labels(names, places)
