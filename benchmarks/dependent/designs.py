"""Made-up studies. The tests' constants were chosen on other forms than these."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, spatial, special

from benchmarks.paper.harness import Floats

Rng = np.random.Generator


class Study(NamedTuple):
    """x and y have a row for each run. `rows` are the keywords that describe the study."""

    x: Floats
    y: Floats
    rows: dict[str, Any]
    given: Floats | None = None


def _twice(draw: Callable[[], Floats], **rows: Any) -> Study:
    return Study(draw(), draw(), rows)


def cluster_labels(rng: Rng, count: int, equal: bool = False) -> Any:
    sizes = np.full(count, 7) if equal else np.ceil(rng.lognormal(1.7, 0.9, count)).astype(int)
    return np.repeat(np.arange(count), sizes)


def clustered_nulls(rng: Rng, runs: int, count: int) -> dict[str, Study]:
    labels, equal = cluster_labels(rng, count), cluster_labels(rng, count, equal=True)
    sizes, visits = np.bincount(labels), np.arange(len(labels)) - np.searchsorted(labels, labels)

    def noise(of: Any = labels) -> Floats:
        return rng.standard_t(5, (runs, len(of)))

    def shared(of: Any = labels) -> Floats:
        return rng.normal(size=(runs, count))[:, of]

    is_case = rng.random((runs, count)) < np.where(sizes > np.median(sizes), 0.8, 0.2)
    is_case[:, :2] = True, False
    age, depth = shared() + 0.05 * visits, noise()
    rows = {"clusters": labels}
    return {
        "equal sizes": _twice(lambda: 0.8 * shared(equal) + noise(equal), clusters=equal),
        "unequal sizes": _twice(lambda: 1.5 * shared() + noise(), **rows),
        "own spreads": _twice(lambda: shared() + np.exp(shared() / 2) * noise(), **rows),
        "own slopes over visits, with time": _twice(
            lambda: shared() * np.log1p(visits) + np.exp(shared() / 2) * noise(),
            time=visits,
            **rows,
        ),
        "larger clusters are cases": Study(0.4 * shared() + noise(), is_case[:, labels], rows),
        "sparse counts and a diagnosis": Study(
            rng.negative_binomial(1, special.expit(2 + shared())), is_case[:, labels], rows
        ),
        "given age": Study(age + shared() + noise(), np.tanh(age) + shared() + noise(), rows, age),
        "given depth": Study(depth + shared() + noise(), shared() + noise() - depth, rows, depth),
    }


def filtered(rng: Rng, shape: tuple[int, int], ar: list[float], ma: float = 0) -> Floats:
    noise = rng.normal(size=(shape[0], shape[1] + 200))
    found: Floats = signal.lfilter([1, ma], [1, *(-a for a in ar)], noise)[:, 200:]
    return found / found.std()


def series_nulls(rng: Rng, runs: int, n: int) -> dict[str, Study]:
    t, shape = np.arange(n), (runs, n)
    weekdays = np.flatnonzero(np.arange(2 * n) % 7 < 5)[:n]
    kept = np.sort(rng.choice(n + n // 6, n, replace=False))
    stamps = rng.gamma(1.5, 1, n).cumsum()
    week, panel = np.array([1.2, 0.3, 0, 0, 0.4, -0.9, -1.4]), np.repeat(np.arange(2), n // 2)

    def noise() -> Floats:
        return rng.standard_t(6, shape)

    def garch() -> Floats:
        return noise() * np.exp(0.6 * filtered(rng, shape, [0.95]))

    def sampled(steps: Any) -> Floats:
        return filtered(rng, (runs, 2 * n), [0.9])[:, steps] + week[steps % 7]

    driver = noise().cumsum(axis=1)
    even = {
        "autoregression and moving average": lambda: filtered(rng, shape, [0.7], 0.5),
        "cycle": lambda: filtered(rng, shape, [1.4, -0.75]),
        "walk with drift": lambda: (0.3 + noise()).cumsum(axis=1),
        "smooth trend": lambda: filtered(rng, shape, [0.9]).cumsum(axis=1),
        "trend and weekdays": lambda: 3 * t / n + week[t % 7] + noise(),
        "season of 30.4 steps": lambda: 1.3 * np.cos(2 * np.pi * t / 30.4) + noise(),
        "growth and quarters": lambda: np.exp(2 * t / n + 0.2 * (t % 4 == 3) + 0.04 * noise()),
        "clustered volatility": garch,
        "seasonal counts": lambda: rng.poisson(
            np.exp(0.8 * np.cos(t * np.pi / 13) + 0.5 * filtered(rng, shape, [0.6]))
        ),
    }
    return {name: _twice(draw, time=True) for name, draw in even.items()} | {
        "weekdays only": _twice(lambda: sampled(weekdays), time=weekdays),
        "a seventh missing": _twice(lambda: sampled(kept), time=kept),
        "uneven, with a season": _twice(
            lambda: (
                np.sin(stamps / 4)
                + 0.4 * (noise() * np.diff(stamps, prepend=0) ** 0.5).cumsum(1)
                + noise()
            ),
            time=stamps,
        ),
        "two series": _twice(lambda: filtered(rng, shape, [0.85]) + panel, time=t, clusters=panel),
        "lags from -5 to 5": _twice(lambda: filtered(rng, shape, [0.8]), time=True, lags=5),
        "given a walk": Study(
            *(driver + noise().cumsum(axis=1) for _ in "xy"), {"time": True}, driver
        ),
    }


def field(rng: Rng, runs: int, covariance: Floats) -> Floats:
    root = np.linalg.cholesky(covariance + 1e-8 * np.eye(len(covariance)))
    found: Floats = rng.normal(size=(runs, len(root))) @ root.T
    return found


def place_nulls(rng: Rng, runs: int, n: int) -> dict[str, Study]:
    side = round(n**0.5)
    towns = rng.random((8, 2))[rng.integers(0, 8, n)] + 0.07 * rng.normal(size=(n, 2))
    layouts = {
        "plane": rng.random((n, 2)),
        "towns": towns,
        "grid": np.argwhere(np.ones((side, side))) / side,
        "line": rng.random((n, 1)),
        "space": rng.random((n, 3)),
        "repeated": towns[rng.integers(0, n // 3, n)],
    }

    def maps(layout: str, reach: float, noise: float, form: Any = np.positive) -> Study:
        d = spatial.distance.cdist(layouts[layout], layouts[layout]) / reach
        alike = (1 + d) * np.exp(-d) + noise**2 * np.eye(len(d))
        return _twice(lambda: form(field(rng, runs, alike)), coordinates=layouts[layout])

    north = layouts["plane"][:, 1]
    return {f"{name}, some noise": maps(name, 0.12, 0.4) for name in layouts} | {
        "plane, no noise": maps("plane", 0.12, 0),
        "plane, faint pattern": maps("plane", 0.2, 2.5),
        "towns, counts": maps("towns", 0.1, 0.2, lambda v: rng.poisson(np.exp(v))),
        "plane, shared gradient": _twice(
            lambda: 3 * north**2 + rng.normal(size=(runs, n)), coordinates=layouts["plane"]
        ),
    }


def hard_nulls(rng: Rng, runs: int, n: int) -> dict[str, Study]:
    """Where the level is known not to hold."""
    t, places = np.arange(n), rng.random((n, 3))
    alike = np.exp(-((spatial.distance.cdist(places, places) / 0.4) ** 2))
    labels, kept = np.arange(n) // 10, np.sort(rng.choice(n + n // 3, n, replace=False))

    def noise(rows: int = n) -> Floats:
        return rng.normal(size=(runs, rows))

    return {
        "a jump on the same day": _twice(lambda: noise() + 1.5 * (t > n // 2), time=True),
        "an outlier on the same days": _twice(
            lambda: noise() + 5 * np.isin(t, kept[::15]), time=True
        ),
        "very smooth series with gaps": _twice(
            lambda: noise(2 * n).cumsum(1).cumsum(1)[:, kept], time=kept
        ),
        "very smooth maps with no noise": _twice(
            lambda: field(rng, runs, alike), coordinates=places
        ),
        "own slopes over visits, with no time": _twice(
            lambda: noise() + noise(n // 10)[:, labels] * np.log1p(t % 10), clusters=labels
        ),
        "a trend in every cluster, with no time": _twice(
            lambda: noise() + t % 10 / 5, clusters=labels
        ),
    }


SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "line": lambda v: v,
    "saturating": lambda v: 1.6 * np.tanh(v),
    "V": lambda v: 1.7 * np.abs(v),
    "wave": lambda v: 1.5 * np.cos(1.5 * v),
}


def linked(x: Floats, noise: Floats, shape: str, strength: float) -> Floats:
    if shape == "spread":
        return noise * np.exp(0.8 * strength * x)
    return strength * SHAPES[shape](x) + noise


def clustered_effects(rng: Rng, runs: int) -> dict[str, Study]:
    labels, found = cluster_labels(rng, 30), {}
    for shape in [*SHAPES, "spread"]:
        u, v = rng.normal(size=(2, runs, 30))[..., labels]
        e, f = rng.normal(size=(2, runs, len(labels)))
        x, rows = (u + e) / 2**0.5, {"clusters": labels}
        found[f"{shape}, in rows"] = Study(x, linked(x, f, shape, 0.3) + 0.7 * v, rows)
        found[f"{shape}, in clusters"] = Study(x, linked(u, f + 0.7 * v, shape, 0.55), rows)
    return found


def series_effects(rng: Rng, runs: int, n: int = 120) -> dict[str, Study]:
    found, rows = {}, {"time": True}
    for shape in [*SHAPES, "spread"]:
        x, noise = (filtered(rng, (runs, n), [0.7]) for _ in "xy")
        e, f = rng.normal(size=(2, runs, n))
        found[f"{shape}, both persist"] = Study(x, linked(x, noise, shape, 0.4), rows)
        found[f"{shape}, only x persists"] = Study(x, linked(x, f, shape, 0.3), rows)
        walks = e.cumsum(axis=1), linked(e, f, shape, 0.3).cumsum(axis=1)
        found[f"{shape}, steps of walks"] = Study(*walks, rows)
    return found
