"""Times neighbouring routes on both sides of each threshold in src/tuning.pxi.

Each route is forced in turn. A threshold is well placed if the planner's choice is never much
slower than the other. Run it on an idle machine.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from scipy import sparse

import hsic_fast as hf
from benchmarks.speed.timing import median_seconds, normal
from hsic_fast._native import _core
from hsic_fast._native.routes import ROUTES

_CODES = {route.name: route.code for route in ROUTES}


def _cases() -> Iterator[tuple[str, Callable[[], Any], tuple[str, ...]]]:
    for n, p in [(16, 2), (32, 4), (64, 4), (64, 16)]:
        call = functools.partial(hf.batch, *normal(2, 2000, n, p))
        yield f"batch, n = {n}, p = {p}", call, ("lanes", "dense")
    for n in (50, 100, 200):
        call = functools.partial(hf.hsic_test, *normal(2, n))
        yield f"one test, n = {n}, p = 1", call, ("nodes", "factor", "dense")
    for n in (500, 1000, 2000, 4000):
        call = functools.partial(hf.hsic_test, *normal(2, n, 10))
        yield f"one test, n = {n}, p = 10", call, ("stream", "dense")
    for n, m in [(100, 16), (100, 64), (300, 100), (300, 400), (600, 400)]:
        call = functools.partial(hf.pairwise, normal(n, m))
        yield f"all pairs, n = {n}, {m} columns", call, ("packed grid", "grid", "pair by pair")
    for n in (500, 2000, 8000):
        values = normal(n, 100)
        call = functools.partial(hf.pairwise, sparse.csc_array(values * (values > 0.5)))
        yield f"all sparse pairs, n = {n}", call, ("sparse pairs", "grid")


def _forced(call: Callable[[], Any], route: str) -> str:
    _core.force_route(_CODES[route])
    try:
        if route not in call().route:
            return f"{route} cannot take it"
        return f"{route} {1e3 * median_seconds(call, 0.3):.3g} ms"
    finally:
        _core.force_route(len(ROUTES))


if __name__ == "__main__":
    for name, call, routes in _cases():
        print(f"{name}: chose {call().route};", "; ".join(_forced(call, each) for each in routes))
