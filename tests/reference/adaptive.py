"""The adaptive kernel in plain NumPy, as docs/adaptive.md defines it."""

import math
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import reference as ref

PARTS = [("wide", "wide", 3), ("narrow", "narrow", 2), ("ranked", "ranked", 1)]
PARTS += [("wide", "ranked", 1), ("ranked", "wide", 1)]


def series(places, width, terms):
    k = np.arange(1, terms + 1)
    features = np.cos(np.pi * np.outer(places, k)) * np.exp(-((k * np.pi * width) ** 2) / 4)
    return features @ features.T


def scalar_views(x):
    n, ordered = len(x), np.sort(x)
    low, first, last, high = ordered[[0, n // 10, n - 1 - n // 10, -1]]
    if last > first:
        low, high = max(low, 1.5 * first - last / 2), min(high, 1.5 * last - first / 2)
    places = np.clip((x - low) / (high - low), 0, 1)
    if len(set(x)) == 2:
        return {"wide": series(places, 0.4, 3)}
    return {
        "wide": series(places, 0.4, 3),
        "narrow": series(places, 0.1, 10),
        "ranked": series((stats.rankdata(x) - 0.5) / n, 0.1, 10),
    }


def views(x, whole=False, labels=None):
    """`whole` is for curves and distances. With `labels`, x is the numbers of a mixed frame."""
    x = ref.as_rows(x)
    if x.shape[1] == 1 and not whole and labels is None:
        return scalar_views(x[:, 0])
    mask = 1 if labels is None else ref.gram(labels, "discrete")
    x = x if labels is None else x / x.std(axis=0, ddof=1)
    median, squarings = ref.bandwidth(x, "median"), 3
    if x.shape[1] > 64:
        squarings = np.clip(round(2 * math.log2(median / ref.bandwidth(x, "trace"))), 3, 8)
    found = {
        "wide": ref.gram(x, rule=median) * mask,
        "narrow": ref.gram(x, rule=median / 2 ** (squarings / 2)) * mask,
    }
    if not whole:
        scores = stats.norm.ppf(stats.rankdata(x, axis=0) / (len(x) + 1))
        found["ranked"] = ref.gram(scores, rule=np.sqrt(np.mean(pdist(scores) ** 2) / 8)) * mask
    return found


def with_fine_views(x, **layout):
    found, x = views(x, **layout), ref.as_rows(x)
    distances = squareform(pdist(x))
    spacing = np.sort(np.where(distances > 0, distances, np.inf).min(1))[len(x) // 2]
    if x.shape[1] == 1:
        low, first, last, high = np.sort(x[:, 0])[[0, len(x) // 10, -1 - len(x) // 10, -1]]
        widest = 0.1 * (min(high, 1.5 * last - first / 2) - max(low, 1.5 * first - last / 2))
    else:
        widest = ref.bandwidth(x, "median") / 8**0.5
    for k in (1, 2, 3) if 2 * spacing < widest else ():
        found[f"fine {k}"] = ref.gram(x, rule=widest * (spacing / widest) ** (k / 3))
    return found


def distinct_parts(x_views, y_views):
    weights = {}
    for x_view, y_view, weight in PARTS:
        stand_in = "narrow" if x_view == y_view else "wide"
        key = tuple(
            next(view for view in (wanted, stand_in, "wide") if view in found)
            for wanted, found in ((x_view, x_views), (y_view, y_views))
        )
        weights[key] = weights.get(key, 0) + weight / 8
    weights |= {("wide", view): 1 / 8 for view in y_views if "fine" in view}
    weights |= {(view, "wide"): 1 / 8 for view in x_views if "fine" in view}
    total = sum(weights.values())
    return [(x_views[a], y_views[b], weight / total) for (a, b), weight in weights.items()]


def combine(harmonic_mean, count):
    if count == 1 or harmonic_mean >= 1:
        return harmonic_mean
    odds = harmonic_mean / (1 - harmonic_mean)
    return -math.expm1(-odds * (1.2 + 0.3 * odds))


def adaptive_test(x_views, y_views, method="chi2-perm"):
    parts = distinct_parts(x_views, y_views)
    pvalues = np.array([ref.chi2_test(K, L, method).pvalue for K, L, _ in parts])
    weights = np.array([weight for *_, weight in parts])
    mean = 1 / np.sum(weights / pvalues)
    return SimpleNamespace(
        parts=pvalues, weights=weights, statistic=-math.log(mean), pvalue=combine(mean, len(parts))
    )


def permuted_statistics(x_views, y_views, orders):
    total = 0
    for K, L, weight in distinct_parts(x_views, y_views):
        second, third = ref.permutation_cumulants(ref.parts(K), ref.parts(L))
        z, skewness = ref.permuted_q(K, L, orders) / math.sqrt(second), third / second**1.5
        tail = ref.tail(z, skewness)
        if skewness < 0:
            assert len(K) < 10
            tail = np.where(z > 0, np.maximum(tail, 1 / math.factorial(len(K))), tail)
        total = total + weight / tail
    return np.log(total)
