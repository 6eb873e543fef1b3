"""What people use today on clusters and series. Each gives one p-value."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import spatial, stats

import hsic_fast as hf
from benchmarks.paper.harness import Floats

Test = Callable[[Floats, Floats, dict[str, Any]], float]
RESAMPLES = 49


def ours(x: Floats, y: Floats, rows: dict[str, Any]) -> float:
    return hf.hsic_test(x, y, n_threads=1, **rows).pvalue


def _means(x: Floats, y: Floats, rows: dict[str, Any]) -> list[Floats]:
    return [np.bincount(rows["clusters"], each) / np.bincount(rows["clusters"]) for each in (x, y)]


def _mixed_model(x: Floats, y: Floats, rows: dict[str, Any]) -> float:
    from statsmodels.regression.mixed_linear_model import MixedLM

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = MixedLM(y, np.column_stack([np.ones(len(x)), x]), rows["clusters"]).fit()
    return float(np.nan_to_num(fit.pvalues[1], nan=1))


def _circular_shifts(x: Floats, y: Floats, rows: dict[str, Any]) -> float:
    grams = []
    for values in (x, y):
        squares = spatial.distance.pdist(values[:, None], "sqeuclidean")
        gram = np.exp(-spatial.distance.squareform(squares) / (2 * np.median(squares)))
        grams.append(gram - gram.mean(0) - gram.mean(1)[:, None] + gram.mean())
    first, second = map(np.fft.fft2, grams)
    shifted = np.fft.ifft2(first * second.conj()).real.diagonal()
    apart = shifted[len(x) // 10 : -len(x) // 10]
    return float((1 + np.sum(apart >= shifted[0])) / (1 + len(apart)))


def hyppo(name: str, resamples: int = RESAMPLES) -> Test:
    def test(x: Floats, y: Floats, rows: dict[str, Any]) -> float:
        from hyppo import time_series

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            chosen = getattr(time_series, name)(max_lag=int(name == "LjungBox"))
            return float(chosen.test(x, y, reps=resamples, random_state=0)[1])

    return test


def _mgcx_statistic(x: Floats, y: Floats, rows: dict[str, Any]) -> float:
    """Negated, so that it is ordered as a p-value is."""
    from hyppo.time_series import MGCX

    return -float(MGCX().statistic(x[:, None], y[:, None])[0])


OURS = "hsic_fast"
FOR_CLUSTERS: dict[str, Test] = {
    OURS: ours,
    "correlation of means": lambda *study: float(stats.pearsonr(*_means(*study))[1]),
    "HSIC of means": lambda *study: hf.hsic_test(*_means(*study)).pvalue,
    "mixed model": _mixed_model,
}
FOR_SERIES: dict[str, Test] = {
    OURS: ours,
    "circular shifts": _circular_shifts,
    **{name: hyppo(name) for name in ("DcorrX", "LjungBox")},
    "MGCX": _mgcx_statistic,
}
