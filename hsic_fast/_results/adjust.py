"""Multiple-testing adjustments, as R's p.adjust defines them."""

from collections.abc import Callable

import numpy as np

from hsic_fast._base.checks import choice
from hsic_fast._base.types import Floats


def _benjamini_hochberg(ordered: Floats, ranks: Floats, tests: int) -> Floats:
    stepped: Floats = np.minimum.accumulate((ordered * tests / ranks)[::-1])[::-1]
    return stepped


def _benjamini_yekutieli(ordered: Floats, ranks: Floats, tests: int) -> Floats:
    harmonic = float(np.sum(1 / ranks))
    if tests > len(ranks):
        from scipy.special import digamma

        harmonic = float(digamma(tests + 1.0)) + np.euler_gamma
    return _benjamini_hochberg(ordered, ranks, tests) * harmonic


_FROM_SORTED: dict[str, Callable[[Floats, Floats, int], Floats]] = {
    "bh": _benjamini_hochberg,
    "by": _benjamini_yekutieli,
    "holm": lambda ordered, ranks, tests: np.maximum.accumulate(ordered * (tests + 1 - ranks)),
    "bonferroni": lambda ordered, ranks, tests: ordered * tests,
}


def adjust(pvalues: Floats, method: str, tests: int) -> Floats:
    """For the smallest p-values of this many tests. Any others count as 1, which lowers nothing."""
    rule = choice("method", method, _FROM_SORTED)
    order = np.argsort(pvalues)
    adjusted = np.empty_like(pvalues)
    adjusted[order] = np.minimum(
        rule(pvalues[order], np.arange(1, len(order) + 1, dtype=np.float64), tests), 1
    )
    return adjusted


def best_left_out(threshold: float, kept: int, method: str, tests: int) -> float:
    """The adjusted value of the next test in line, if its p-value were just at the threshold."""
    if kept == tests:
        return 1.0
    rule = choice("method", method, _FROM_SORTED)
    return float(rule(np.array([threshold]), np.array([kept + 1.0]), tests)[0])
