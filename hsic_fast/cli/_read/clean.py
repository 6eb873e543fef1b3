"""Long files of regular rows, which Arrow reads ten times as fast as the general reader."""

import functools
import re

import numpy as np
import pyarrow as pa
from pyarrow import csv

from .arrays import as_text, from_columns
from .cells import NUMBER, WORD, matches
from .table import Table


def read_clean(data: bytes, sep: str, head: Table) -> Table | None:
    """The table whose first rows are `head`. None if a row needs the general reader's care."""
    source, above = head.source, int(head.lines[0]) - 1
    start = next(re.finditer(rb"(?:.*\n){%d}" % above, data)).end()
    body = pa.py_buffer(data)[start : len(data) - 99 + len(data[-99:].rstrip(b"\n"))]
    rows = np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n")) + 1
    source.check_cells(rows * len(head.names))
    wordy = (head.kinds == WORD).any(axis=0)

    def read(numbers: pa.DataType) -> list[pa.Array]:
        types = {str(j): pa.large_string() if words else numbers for j, words in enumerate(wordy)}
        convert = csv.ConvertOptions(column_types=types, null_values=["", "NA", *source.na])
        convert.decimal_point = source.decimal or ("," if sep == ";" else ".")
        options = csv.ReadOptions(column_names=list(types)), csv.ParseOptions(delimiter=sep)
        return [column.combine_chunks() for column in csv.read_csv(body, *options, convert).columns]

    table = from_columns(head.names, read(pa.float64()), source)
    labels = {j: table.text(j) for j in np.flatnonzero(wordy)}
    # Blank rows, footnotes and comments hold no number or start with '#'. Quotes may be padded.
    if len(table.lines) != rows or not (table.kinds == NUMBER).any(axis=1).all():
        return None
    if any(matches(text, '^#|"').any() for text in labels.values()):
        return None
    # 007 and 7 are different labels, so the rare call for a number's text reads the file again.
    written = functools.cache(lambda: read(pa.large_string()))
    table.text = lambda j: labels[j] if j in labels else as_text(written()[j])
    table.lines += above
    table.directives = head.directives
    return table
