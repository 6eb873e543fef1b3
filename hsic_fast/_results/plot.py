"""The plots behind the results' `plot` methods. matplotlib is imported on first use.

They read only the results' public attributes, and do not import their classes, which import this.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hsic_fast._base.types import Flags, Floats
from hsic_fast._results.wording import format_pvalue, lag_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVEL = 0.05
_BLUE, _RED, _GREY = "#3b75af", "#c8402f", "#6e6e6e"
_TAIL = 1e-4  # the share of the null that is left off each side of its plot
_BELOW_LEGEND = 0.76
_NAMED_HITS, _NAMED_CELLS, _LONGEST_NAME = 20, 50, 24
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
        ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
        ax.set_xticks([])
        return ax

    ax.stairs(density, edges, fill=True, color=_BLUE, alpha=0.4, label="null distribution")
    if math.isfinite(critical):
        ax.axvline(
            critical, ymax=_BELOW_LEGEND, color=_GREY, ls="--", label=f"critical value at {_LEVEL}"
        )
    _mark_observed(ax, observed, edges[0], edges[-1])
    # A chi-square of few degrees of freedom has a pole, which would flatten all the rest.
    ax.set_ylim(0, 1.35 * np.sort(density)[-3 if len(density) > 100 else -1] or None)
    ax.legend(loc="upper right", framealpha=1, edgecolor="none")
    return ax


def plot_lags(result: Any, ax: Axes | None = None) -> Axes:
    """Each lag's evidence, and the height that the best of so many passes only by the level."""
    ax = _axes(ax, 6.4, 4.0)
    parts = [part for part in result.parts if lag_of(part.name) is not None]
    lags = np.array([lag_of(part.name) for part in parts])
    scores = _scores(np.array([part.log_pvalue for part in parts]))
    threshold = -math.log10(1 - (1 - _LEVEL) ** (1 / len(lags)))
    ax.bar(lags, scores, color=np.where(scores > threshold, _RED, _BLUE))
    ax.axhline(threshold, color=_GREY, ls="--", label=f"significant at {_LEVEL} among these lags")
    pvalue = format_pvalue(result.pvalue, result.log_pvalue)
    ax.set_title(f"p = {pvalue}   ({result.method}, n = {result.n:,})")
    ax.set(xlabel="lag in steps (where it is positive, x leads)", ylabel="-log10(p)")
    ax.set_ylim(0, max(scores.max(), threshold) / _BELOW_LEGEND)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper right", framealpha=1, edgecolor="none")
    return ax


def plot_screen(result: Any, ax: Axes | None = None) -> Axes:
    """A QQ plot, and beside it the top hits. The Axes is split, and its QQ half is returned."""
    ax = _axes(ax, 9.6, 4.2)
    if not result.pvalue.size:
        message = f"None of {result.n_tests:,} tests has a p-value under {result.keep_below:g}."
        ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return ax
    order = np.lexsort((-result.correlation, result.log_pvalue))
    scores = _scores(result.log_pvalue[order])
    hits = result.adjusted("bh")[order] <= _LEVEL
    names = _test_names(result, order[:_NAMED_HITS])
    ranking = _split(ax)
    _draw_ranking(ranking, scores, hits, names, result.n_tests)
    if len(capped := np.flatnonzero(result.capped[order[:_NAMED_HITS]])):
        ranking.plot(
            scores[capped], capped + 1, ">", color="black", ms=5, label="at least (capped)"
        )
    ranking.legend(loc="lower right", fontsize="small", framealpha=0.9, edgecolor="none")
    _draw_qq(ax, scores, hits, result.n_tests)
    return ax


def _test_names(result: Any, entries: NDArray[np.intp]) -> list[str]:
    places = entries if result.index is None else result.index[entries]
    if result.other_names is None:
        return _labels(result.names, places)
    rows, columns = _labels(result.names, places[:, 0]), _labels(result.other_names, places[:, 1])
    return [f"{row}, {column}" for row, column in zip(rows, columns, strict=True)]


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
    ax.set_xticks(*_ticks(result.other_names or result.names), rotation=90, **_name_style(columns))
    ax.set_yticks(*_ticks(result.names), **_name_style(rows))

    if max(rows, columns) <= _NAMED_CELLS:
        hit_rows, hit_columns = np.nonzero((result.adjusted("bh") <= _LEVEL) & ~np.isnan(values))
        size = 45 if max(rows, columns) <= 15 else 18
        ax.scatter(hit_columns, hit_rows, s=size, color=_RED, edgecolors="white", linewidths=0.6)
        ax.set_title(f"{'Dots:' if len(hit_rows) else 'No pair is'} dependent at FDR {_LEVEL}")
    elif shown.size < values.size:
        ax.set_title(f"The largest in each block of {row_step} by {column_step} pairs")
    return ax


def _axes(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            'plots need matplotlib: install the plot extra, with pip install ".[plot]" '
            "in a clone of hsic-fast"
        ) from error
    return pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()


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
        ax.axvline(
            observed, ymax=_BELOW_LEGEND, color=_RED, lw=2, label=f"observed: {observed:.4g}"
        )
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
            color=_RED,
            arrowprops={"arrowstyle": "-|>", "color": _RED, "lw": 2},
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
    ax.plot(expected, expected, color=_GREY, lw=1)
    ax.scatter(
        expected, scores[ranks - 1], s=14, c=np.where(hits[ranks - 1], _RED, _BLUE), zorder=3
    )
    ax.set(xlabel=r"expected $-\log_{10}\,p$", ylabel=r"observed $-\log_{10}\,p$")
    shown = f"the top {count:,} of " if count < tests else ""
    ax.set_title(f"QQ plot of {shown}{tests:,} test{'s' * (tests > 1)}")
    if scores[0] > 30:
        ax.set_yscale("function", functions=_COMPRESSED)
        ax.set_yticks(_compressed_ticks(scores[0]))
    ax.set_ylim(bottom=0)
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    ax.spines[["top", "right"]].set_visible(False)


def _draw_ranking(ax: Axes, scores: Floats, hits: Flags, names: Sequence[str], tests: int) -> None:
    ranks, top = np.arange(1, len(names) + 1), slice(len(names))
    ax.barh(ranks, scores[top], color=np.where(hits[top], _RED, _BLUE), height=0.7)
    # Benjamini-Hochberg's threshold for each rank; everything above the last crossing is a hit.
    thresholds = -np.log10(_LEVEL * ranks / tests)
    ends = np.column_stack([ranks - 0.5, ranks + 0.5]).ravel()
    ax.plot(thresholds.repeat(2), ends, color="black", lw=1.2, label=f"FDR {_LEVEL}")
    ax.set_yticks(ranks, names, **_name_style(len(names)))
    ax.set(xlabel=r"$-\log_{10}\,p$", ylim=(len(names) + 0.7, 0.3))
    ax.set_title(f"Top {len(names)}; {hits.sum():,} dependent at FDR {_LEVEL}")
    if scores[0] > 30:
        ax.set_xscale("function", functions=_COMPRESSED)
        ax.set_xticks(_compressed_ticks(scores[0]))
    ax.spines[["top", "right"]].set_visible(False)


# One overwhelming hit would otherwise press all the rest into the axis.
_COMPRESSED = (np.arcsinh, np.sinh)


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
    return places, _labels(names, places)


def _labels(names: Sequence[Any], places: Iterable[int]) -> list[str]:
    """Short labels for the names at these places, which differ wherever the names do."""
    places = list(places)
    texts = {place: " ".join(str(names[place]).split()) for place in places}
    labels = {place: _short(text) for place, text in texts.items()}
    if len(set(labels.values())) < len(set(texts.values())):
        # File paths and the like differ only in the middle.
        long = {place: text for place, text in texts.items() if text != labels[place]}
        labels |= zip(long, map(_short, _without_shared_ends(list(long.values()))), strict=True)
    if len(set(labels.values())) < len(set(texts.values())):
        labels = {place: f"{label} ({place + 1})" for place, label in labels.items()}
    return [labels[place] for place in places]


def _without_shared_ends(texts: list[str]) -> list[str]:
    """Less the whole words with which all of them start, and those with which all end."""
    for _ in ("start", "end"):
        shared = re.sub(r"[^\W_]*$", "", os.path.commonprefix(texts))
        texts = [("\u2026" * bool(shared) + text[len(shared) :])[::-1] for text in texts]
    return texts


def _short(text: str) -> str:
    half = _LONGEST_NAME // 2  # names often differ only at the end
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}\u2026{text[1 - half :]}"


def _name_style(count: int) -> dict[str, Any]:
    """A dollar sign in a name must not start a formula."""
    return {"parse_math": False, "fontsize": 9 if count <= 25 else 7}
