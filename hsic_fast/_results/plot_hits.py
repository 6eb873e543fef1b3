"""The data behind the top hits, one panel a test."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from hsic_fast._base.types import Floats, Indices
from hsic_fast._results.hit_data import Values, read_hits
from hsic_fast._results.hits import sides_of
from hsic_fast._results.labels import name_style, short_labels
from hsic_fast._results.plot import BLUE, RED, new_figure, say_only
from hsic_fast._results.wording import format_pvalue

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_POINTS, _MOST_CLASSES, _MOST_BINS = 48, 2000, 20, 12


def plot_hits(result: Any, entries: Indices, X: Any, y: Any) -> Figure:
    if len(entries) > _MOST_PANELS:
        raise ValueError(f"top must be at most {_MOST_PANELS}, which is as many as fit in a figure")
    hits = sorted(read_hits(result, entries, X, y), key=lambda hit: hit[0])
    across = min(max(len(hits), 1), 3 if len(hits) <= 12 else 6)
    down = max(math.ceil(len(hits) / across), 1)
    figure = new_figure(max(3.2 * across, 5), 2.7 * down + 0.3)
    if not hits:
        say_only(figure.add_subplot(), "No test was kept.")
        return figure
    sides = [short_labels(names, places) for names, places in sides_of(result, entries).values()]
    x_names, y_names, *_ = *sides, short_labels([_name_of(y)], [0]) * len(hits)
    for k, first, second, rows in hits:
        ax, names = figure.add_subplot(down, across, k + 1), (x_names[k], y_names[k])
        if not rows.any():
            say_only(ax, "No row is complete.")
        elif first.classes is None and second.classes is None:
            _draw_numbers(ax, first.values, second.values)
        elif first.classes is None:
            _draw_classes(ax, first.values, second)
        elif second.classes is None:
            _draw_classes(ax, second.values, first)
            names = names[::-1]
        else:
            _draw_counts(ax, first, second)
        pvalue = format_pvalue(
            *(each.flat[entries[k]] for each in (result.pvalue, result.log_pvalue))
        )
        ax.set_title(f"p {'≤' if result.capped.flat[entries[k]] else '='} {pvalue}", fontsize=10)
        ax.set_xlabel(names[0], parse_math=False)
        ax.set_ylabel(names[1], parse_math=False)
        ax.spines[["top", "right"]].set_visible(False)
    raw = "; covariates are not taken out" * bool(result.n_given)
    figure.suptitle(f"The top hits, with means in red{raw}", fontsize=11)
    return figure


def _name_of(outcome: Any) -> Hashable:
    name = outcome.columns[0] if hasattr(outcome, "columns") else getattr(outcome, "name", None)
    return name if isinstance(name, str) and name else "outcome"


def _scatter(ax: Axes, across: Floats, up: Floats) -> None:
    shown = np.random.default_rng(0).permutation(len(across))[:_MOST_POINTS]
    ax.scatter(across[shown], up[shown], s=9, color=BLUE, alpha=0.45, linewidths=0)


def _draw_numbers(ax: Axes, x: Floats, y: Floats) -> None:
    """The means are of bins with equal counts, which never split equal values."""
    _scatter(ax, x, y)
    count = min(max(math.isqrt(len(x)) // 2, 2), _MOST_BINS)
    edges = np.quantile(x, np.arange(1, count) / count, method="lower")
    bins = np.unique(np.searchsorted(edges, x), return_inverse=True)[1]
    ax.plot(*(np.bincount(bins, each) / np.bincount(bins) for each in (x, y)), ".-", color=RED)


def _largest_classes(ax: Axes, axis: str, labels: Values) -> Indices:
    """Name them along this axis, and give each row's place there, or -1."""
    codes, classes = labels.values.astype(np.intp), labels.classes or ()
    shown = np.sort(np.argsort(-np.bincount(codes), kind="stable")[:_MOST_CLASSES])
    ticks, style = np.arange(len(shown)), name_style(3 * len(shown))
    if axis == "x":
        ax.set_xticks(ticks, short_labels(classes, shown), rotation=90, **style)
    else:
        ax.set_yticks(ticks, short_labels(classes, shown), **style)
    if len(shown) < len(classes):
        ax.set_title(f"{len(shown)} of {len(classes):,} classes", loc="right", fontsize=6)
    places = np.full(len(classes), -1)
    places[shown] = ticks
    return places[codes]


def _draw_classes(ax: Axes, numbers: Floats, labels: Values) -> None:
    places = _largest_classes(ax, "y", labels)
    numbers, places = numbers[places >= 0], places[places >= 0]
    _scatter(ax, numbers, places + np.random.default_rng(0).uniform(-0.25, 0.25, len(places)))
    means = np.bincount(places, numbers) / np.bincount(places)
    ticks = np.arange(len(means))
    ax.vlines(means, ticks - 0.4, ticks + 0.4, color=RED, lw=2)
    ax.set_ylim(len(means) - 0.5, -0.5)


def _draw_counts(ax: Axes, x: Values, y: Values) -> None:
    across, down = _largest_classes(ax, "x", x), _largest_classes(ax, "y", y)
    counts = np.zeros((down.max() + 1, across.max() + 1))
    both = (across >= 0) & (down >= 0)
    np.add.at(counts, (down[both], across[both]), 1)
    shares = counts / counts.sum(axis=0).clip(1)
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="share of column")
