"""GCT 1.2 and 1.3, whose second line says how many rows and columns are annotations."""

import re
from dataclasses import replace

import numpy as np

from .._errors import counted, quoted
from .cells import WORD, counts_up
from .content import Content
from .delimited import split_rows
from .encoding import to_utf8
from .matrices import variables_in_rows
from .source import Source
from .table import Table

_NO_ANNOTATION = "-666"


def read_gct(content: Content, source: Source) -> Table:
    data = to_utf8(content.whole(), source)
    start = re.match(rb"\s*(.*)\n+(.*)\n", data)
    sizes = [int(size) for size in re.findall(rb"\d{1,18}", start[2] if start else b"")]
    if start is None or len(sizes) != (4 if b"1.3" in start[1] else 2):
        raise source.error("the second line must give two sizes in GCT 1.2, and four in GCT 1.3")
    count, n, left, top = [*sizes, 1, 0][:4]
    sep = source.sep or next((sep for sep in "\t;," if sep.encode() in start[2]), "\t")
    # The sizes count any rows that the user skips, so those go later.
    grid = split_rows(
        data, sep, replace(source, skip_rows=(range(data.count(b"\n", 0, start.end()) + 1),))
    )
    filled, reach = grid.extents()
    rows, width = np.flatnonzero(filled), 1 + left + n
    if len(rows) != 1 + top + count or not count:
        held = max(len(rows) - 1 - top, 0)
        raise source.error(f"it declares {counted(count, 'row')} of data, and holds {held:,}")
    if len(wrong := rows[(grid.lengths[rows] < width) | (reach[rows] > width)]):
        fields = counted(int(grid.lengths[wrong[0]]), "field")
        raise source.error(f"row {grid.lines[wrong[0]]} has {fields}, where {width:,} are declared")
    samples, body = grid.row(rows[0])[1 + left : width], rows[1 + top :]
    cells = grid.cells(body, width)[:, 1 + left :]
    words = grid.kinds[cells] == WORD
    for skipped in source.skip_rows:
        words[(grid.lines[body] >= skipped.start) & (grid.lines[body] < skipped.stop)] = False
    if words.any():
        row, column = divmod(int(words.argmax()), n)
        word, place = grid.text[cells[row, column]].as_py(), f"row {grid.lines[body[row]]}"
        problem = f"{place}, column {quoted(samples[column])}: {quoted(word)} is not a number"
        raise source.error(problem, *[source.as_missing(word)] * word.isprintable())
    about = {
        cells[0]: ["" if cell == _NO_ANNOTATION else cell for cell in cells[1 + left : width]]
        for cells in map(grid.row, rows[1 : 1 + top])
    }
    # GTEx numbers the rows, and names them in the next column.
    numbered = b"1.3" in start[1] and left and counts_up(grid.values[grid.starts[body]])
    names = grid.text.take(grid.starts[body] + bool(numbered)).to_pylist()
    table = variables_in_rows(grid.values[cells], names, samples, source, about)
    table.lines = grid.lines[body]
    return table
