"""The core's table of routes, and the words for a call that no route can take."""

import functools
from typing import NamedTuple

from hsic_fast._native import _core


class Route(NamedTuple):
    """One row of src/routes/table.pxi. The masks are of traits."""

    code: int
    name: str
    needs: int
    refuses: int
    asked_by: int
    refuses_if_asked: int


ROUTES = [Route(*row) for row in _core.ROUTE_TABLE]
SIEVE, SPARSE_PAIRS, GRID, PACKED, EACH_PAIR = range(_core.LANES_ROUTE)
PAIRINGS, HOLDINGS = (SIEVE, EACH_PAIR), (_core.LANES_ROUTE, _core.FEATURES_ROUTE)
PARTS = _core.PARTS_ROUTE
NODES = _core.NODES_ROUTE  # this and the routes before it read compact columns as they are
BLOCKS = _core.BLOCKS

VECTOR, SPARSE, BYTES, PREPARED = _core.VECTOR, _core.SPARSE, _core.BYTES, _core.PREPARED
OTHER_KERNEL, ROUGH_KERNEL, HAS_VIEWS = _core.OTHER_KERNEL, _core.ROUGH_KERNEL, _core.HAS_VIEWS
KEEPS_HITS, HIGH_RANK = _core.KEEPS_HITS, _core.HIGH_RANK
FOR_LUMPS, TO_REFINE = _core.FOR_LUMPS, _core.TO_REFINE

_CAP = "max_rank caps the lowrank engine, but engine is {engine!r}"
_NO_MATRIX = (
    "engine 'stream' stores no matrix, and {} needs one: use engine='auto', with max_rank= if n is "
    "large"
)
_ONE_ENGINE = (
    "{{design}}= does not work with {}: its test has one engine, whose time is already linear in n"
)
_NOT_EXCHANGED = (
    "{{design}}= does not work with {}, which exchanges rows as if they were independent: use the "
    "default method or 'chi2-tail'. Where clusters are few, those already permute whole clusters"
)

# For each route that a call can ask for, the reason why it refuses each mask of traits.
REASONS = {
    _core.UNITS_ROUTE: {
        _core.REFINES: _NOT_EXCHANGED.format("refine_below"),
        _core.PERMUTES: _NOT_EXCHANGED.format("method {method!r}"),
    },
    _core.FEATURES_ROUTE: {
        _core.BIASED | _core.BOOTSTRAPS | _core.USES_SPECTRUM | _core.ESTIMATES: (
            "{design}= does not work with method {method!r}, whose null needs rows that can be "
            "exchanged freely: use the default, 'chi2-tail' or, given labels, 'permutation'"
        ),
        _core.FINE: (
            "{design}= does not work with Adaptive(fine=True), because its test sees each variable "
            "through a few smooth functions: use kernel='adaptive'"
        ),
        _core.CAPS_RANK: _ONE_ENGINE.format("max_rank"),
        _core.ASKS_DENSE | _core.ASKS_LOWRANK | _core.ASKS_STREAM: _ONE_ENGINE.format("engine"),
        _core.MATRIX | OTHER_KERNEL: (
            "{design}= does not work with {kernel}: its test has a kernel of its own on ranks, "
            "which needs no scale or bandwidth. Use the default kernel or 'adaptive', either of "
            "which may have a metric; or 'discrete' to take a variable's numbers as labels"
        ),
    },
    _core.PARTS_ROUTE: {
        _core.ESTIMATES: (
            "kernel='adaptive' combines the p-values of several kernels, and has no one HSIC to "
            "estimate: choose a single kernel, such as the default Gaussian one with "
            "bandwidth='median' and scale='std'"
        ),
        _core.BOOTSTRAPS | _core.USES_SPECTRUM: (
            "kernel='adaptive' does not work with method {method!r}, which cannot combine "
            "several kernels: use 'chi2-perm', 'chi2-tail' or 'permutation'"
        ),
        _core.PERMUTES_WITHIN: (
            "kernel='adaptive' does not work with given= and either method 'permutation' or "
            "refine_below, since its parts are not permuted within groups: use the default kernel"
        ),
    },
    _core.DENSE_ROUTE: {_core.CAPS_RANK: _CAP},
    _core.STREAM_ROUTE: {
        _core.CAPS_RANK: _CAP,
        _core.REFINES: _NO_MATRIX.format("refine_below"),
        _core.RESAMPLES | _core.USES_SPECTRUM: _NO_MATRIX.format("method {method!r}"),
    },
}


@functools.cache
def refusal(traits: int) -> str | None:
    """Why no route can take a call with these traits, with fields for its settings; or None."""
    for code, reasons in REASONS.items():
        clash = traits & ROUTES[code].refuses_if_asked if traits & ROUTES[code].asked_by else 0
        for mask, reason in reasons.items():
            if clash & mask:
                return reason
    return None


@functools.cache
def route_words(taken: int) -> str:
    """For a mask with a bit for each route."""
    return ", ".join(route.name for route in ROUTES if taken >> route.code & 1)
