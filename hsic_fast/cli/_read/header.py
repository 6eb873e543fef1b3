"""Whether a first row that is not plainly all names is a header or a sample."""

import numpy as np

from .._errors import quoted
from .cells import BLANK, NUMBER, WORD, Floats, Indices, Mask, counts_up
from .grid import Grid
from .identifiers import is_identifier_name
from .source import Source

_SAMPLE_CELLS = 500_000


def is_header(grid: Grid, rows: Indices, width: int, numeric: Mask, source: Source) -> bool:
    """Decide, or refuse: a wrong guess loses a sample or makes one up."""
    cells = grid.cells(rows[: max(50, _SAMPLE_CELLS // width)], width)
    if len(cells) < 3:
        return bool((grid.kinds[cells[0]] == WORD).any())
    kinds, values = grid.kinds[cells[0]], grid.values[cells]
    first = grid.text.take(cells[0]).to_pylist()
    recurs, stands_out = compare_labels(grid, cells[:, ~numeric & (kinds == WORD)])
    if not numeric.any():
        if not (recurs and stands_out):
            return not recurs
    else:
        words, numbers = numeric & (kinds == WORD), numeric & (kinds == NUMBER)
        if words.sum() > max(numbers.sum(), recurs):  # one word beside a known label may be stray
            return True
        like_grid = _looks_like_grid(values[0, numbers], values[1:, numbers])
        if source.transpose and not numeric[0]:  # the samples may have numbers for names
            like_grid |= len(set(first)) == width and all(map(str.isdecimal, first[1:]))
        if is_identifier_name(first[0]) and not recurs:
            return True
        corner = kinds[0] == BLANK and (grid.kinds[cells[1:, 0]] != BLANK).all()
        if corner and (not numeric[0] or counts_up(values[1:, 0])):
            return True  # the empty cell above row names
        if like_grid and (words.any() or stands_out or corner):
            return True
        if not (like_grid or words.any() or corner or (stands_out and not recurs)):
            return False
    problem = f"row {grid.lines[rows[0]]} ({quoted(', '.join(first[:20]))}) may be names or data"
    raise source.error(problem, source.option("--header"), source.option("--no-header"))


def compare_labels(grid: Grid, cells: Indices) -> tuple[bool, bool]:
    """Whether a first label recurs below, and whether one is alone in a column of repeats."""
    recurs = stands_out = False
    for column in cells.T[:100]:
        first, *below = grid.text.take(column).to_pylist()
        recurs |= bool(first) and first in below
        stands_out |= first not in below and len(set(below)) <= len(below) / 3
    return recurs, stands_out


def _looks_like_grid(first: Floats, below: Floats) -> bool:
    """Years, wavelengths and 0, 1, 2 run in order, and differ in some way from the rows below."""
    below = below[np.isfinite(below).all(axis=1)]
    if not len(first) or not np.isfinite(first).all() or not len(below):
        return False
    with np.errstate(all="ignore"):
        whole_over_fractions = (first % 1 == 0).all() and (below % 1 != 0).mean() > 0.8
        if len(first) == 1:
            return bool(whole_over_fractions and first[0] == 0)  # pandas' name for a lone column
        if not _in_order(first):
            return False
        low, high = below.min(axis=0), below.max(axis=0)
        far_out = ((first < 2 * low - high) | (first > 2 * high - low)).mean() > 0.5
        steps = np.diff(first)
        even = len(first) > 2 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
        from_zero = np.array_equal(first, np.arange(len(first)))
        alone_in_order = len(first) > 5 and _in_order(below).mean() < 0.5
    return bool(whole_over_fractions or far_out or even or from_zero or alone_in_order)


def _in_order(rows: Floats) -> Mask:
    steps = np.diff(rows)
    return np.asarray((steps > 0).all(axis=-1) | (steps < 0).all(axis=-1))
