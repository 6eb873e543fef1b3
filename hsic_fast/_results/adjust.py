"""Multiple-testing adjustments, as R's p.adjust defines them."""

from collections.abc import Callable

import numpy as np

from hsic_fast._base.checks import choice
from hsic_fast._base.types import Floats


def _benjamini_hochberg(ordered: Floats, ranks: Floats) -> Floats:
    stepped: Floats = np.minimum.accumulate((ordered * len(ordered) / ranks)[::-1])[::-1]
    return stepped


_FROM_SORTED: dict[str, Callable[[Floats, Floats], Floats]] = {
    "bh": _benjamini_hochberg,
    "by": lambda ordered, ranks: _benjamini_hochberg(ordered, ranks) * np.sum(1 / ranks),
    "holm": lambda ordered, ranks: np.maximum.accumulate(ordered * ranks[::-1]),
    "bonferroni": lambda ordered, ranks: ordered * len(ordered),
}


def adjust(pvalues: Floats, method: str) -> Floats:
    rule = choice("method", method, _FROM_SORTED)
    order = np.argsort(pvalues)
    adjusted = np.empty_like(pvalues)
    adjusted[order] = np.minimum(
        rule(pvalues[order], np.arange(1, len(order) + 1, dtype=np.float64)), 1
    )
    return adjusted
