"""The picture in docs/choosing-a-method.md."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.calibration.tails import ALPHAS, Tail

_PANELS = {
    "normal, n=100, p=1": "Normal, n = 100, p = 1",
    "normal, n=30, p=2000": "Normal, n = 30, p = 2,000",
    "Brownian curves, n=30, p=100": "Brownian curves, n = 30",
    "Cauchy, n=100, p=1": "Cauchy, n = 100, p = 1",
    "lognormal, n=100, p=1": "Lognormal, n = 100, p = 1",
    "normal, n=10, p=1": "Normal, n = 10, p = 1",
    "t₃, n=100, p=100": "t₃, n = 100, p = 100",
    "χ²₁, n=30, p=100": "χ²₁, n = 30, p = 100",
    "binary 5%, n=100, p=1": "Binary with 5% ones, n = 100",
}
_STYLES = {
    "chi2-perm": ("#0072b2", "o"),
    "chi2-tail": ("#009e73", "D"),
    "chi2": ("#d55e00", "s"),
    "gamma": ("#777777", "^"),
}
_FLOOR = 0.02


def save(results: Mapping[str, Mapping[str, Tail]], path: Path) -> None:
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    axes = figure.subplots(3, 3, sharex=True, sharey=True)
    for ax, (case, title) in zip(axes.flat, _PANELS.items(), strict=True):
        ax.axhspan(0.5, 2, color="#e3f1e3", label="within a factor of 2")
        ax.axhline(1, color="black", linewidth=0.6)
        for rank, (method, (colour, marker)) in enumerate(_STYLES.items()):
            values = np.maximum([ratio.value for ratio in results[case][method].ratios], _FLOOR)
            ax.loglog(ALPHAS, values, color=colour, marker=marker, label=method, zorder=5 - rank)
        ax.set_title(title, fontsize=10)
        ax.minorticks_off()
    ticks = [_FLOOR, 0.1, 1, 10, 100, 1000, 10_000]
    ax.set_yticks(ticks, [f"≤ {_FLOOR}", *(f"{tick:,}" for tick in ticks[1:])])
    ax.set_xticks(ALPHAS, ["0.05", "0.01", "1e-3", "1e-4", "1e-5"])
    ax.invert_xaxis()
    figure.supxlabel("Level α")
    figure.supylabel("False rejection rate ÷ α  (above 1, p-values are too small)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
