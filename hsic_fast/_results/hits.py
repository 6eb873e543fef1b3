"""The best of many tests, and the table in which the library and the command list them.

An entry is a position in a result's flattened arrays.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from hsic_fast._base.types import Floats, Indices
from hsic_fast._results.wording import aligned, format_adjusted, format_pvalue, printable


def best_entries(result: Any, count: int) -> Indices:
    """Resampled p-values tie at their floor, where the effect size still tells hits apart."""
    counted = result._counted()
    logs = result.log_pvalue[counted]
    if 0 < count < len(logs):
        logs.partition(count - 1)
        counted &= result.log_pvalue <= logs[count - 1]
    entries = np.flatnonzero(counted)
    order = np.lexsort((-result.correlation[counted], result.log_pvalue[counted]))
    best: Indices = entries[order[:count]]
    return best


def sides_of(result: Any, entries: Indices) -> dict[str, tuple[Sequence[Hashable], Indices]]:
    """By heading, each side's names, and the positions among them of these tests' variables."""
    if result.index is None:
        places = np.unravel_index(entries, result.pvalue.shape)
    else:
        places = tuple(np.atleast_2d(result.index[entries].T))
    if result.other_names is None:
        return {"name": (result.names, places[0])}
    return {"x": (result.names, places[0]), "y": (result.other_names, places[1])}


def hit_lines(
    result: Any, entries: Indices, adjusted: Floats | None, directions: Sequence[object] = ()
) -> list[str]:
    if not len(entries):
        return []
    names = {
        side: [printable(names[k]) for k in places]
        for side, (names, places) in sides_of(result, entries).items()
    }
    columns = names | {
        "statistic": [f"{each:.4g}" for each in result.statistic.flat[entries]],
        "p-value": [
            format_pvalue(result.pvalue.flat[k], result.log_pvalue.flat[k])
            + "*" * bool(result.capped.flat[k])
            for k in entries
        ],
    }
    if adjusted is not None:
        columns["adjusted"] = [format_adjusted(each) for each in adjusted.flat[entries]]
    columns["correlation"] = [f"{each:.3f}" for each in result.correlation.flat[entries]]
    if result.parts:
        leaders = np.argmax([part.led.flat[entries] for part in result.parts], axis=0)
        columns["led by"] = [result.parts[k].name for k in leaders]
    if directions:
        columns["direction"] = [printable(each) for each in directions]
    return aligned(columns, left=[*names, "direction"])
