"""A row of totals is an outlier in every column, and so a strong false dependence."""

import re

import numpy as np

from .table import Table

_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|mean|average|median):?")
_LAST_ROWS = 4


def refuse_totals(table: Table) -> None:
    if len(table.lines) <= _LAST_ROWS:
        return
    labels = table.text(0)[-200:].to_pylist()
    # A label that recurs is a category, such as an "average" grade.
    found = [
        k
        for k in range(-_LAST_ROWS, 0)
        if _SUMMARY.fullmatch(labels[k]) and labels.count(labels[k]) == 1
    ]
    if found or _last_row_adds_up(table):
        first, last = table.lines[found[0] if found else -1], table.lines[-1]
        rows = f"{first}" if first == last else f"{first}-{last}"
        raise table.source.error(
            f"row {first} looks like a total or an average of the others; "
            f"leave it out with --skip-rows {rows}"
        )


def _last_row_adds_up(table: Table) -> bool:
    last, above = table.values[-1], table.values[:-1]
    with np.errstate(all="ignore"):
        adds_up = np.isclose(last, above.sum(axis=0, where=~np.isnan(above)), rtol=1e-9, atol=0)
    # Small whole numbers of both signs can add up by chance.
    telling = np.isfinite(last) & ((np.abs(above[:1000]) > 0).sum(axis=0) > 3)
    return bool(telling.sum() > 1 and adds_up[telling].all() and np.abs(last[telling]).max() > 10)
