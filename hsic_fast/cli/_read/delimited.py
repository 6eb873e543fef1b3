"""CSV, TSV and whitespace tables: find the separator, and let the csv module split the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .cells import ANY_NUMBER
from .encoding import to_utf8
from .grid import Grid, collect
from .source import MAX_BYTES, Source

# In order of preference: the commas of a file with tabs or semicolons are decimal commas.
_SEPARATORS = ("\t", ";", "|", ",")
_WHITESPACE = " "
_NO_SEPARATOR = "\x1f"
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 100_000
_NUMBER = re.compile(ANY_NUMBER)


class _Fit(NamedTuple):
    """How well a separator splits the first rows."""

    sep: str
    width: int  # the commonest number of fields
    rows: int  # how many rows have that many
    words: int  # fields that are not numbers, in one such row


def read_delimited(raw: bytes, source: Source) -> Grid:
    data = to_utf8(raw, source)
    csv.field_size_limit(MAX_BYTES)  # with the wrong separator, a wide row is one field
    sep = source.sep
    if hint := _EXCEL_HINT.match(data):
        sep, data = sep or hint[1].decode(), data[hint.end() :]
    sep = sep or _find_separator(data, source)
    if sep != _WHITESPACE and b'"' not in data:
        source.check_cells(data.count(sep.encode()))
    return collect(_numbered_rows(data, sep, source), source, sep=sep)


def _lines(data: bytes, sep: str) -> Iterator[str]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")
    if sep == _WHITESPACE:
        return (line.strip().replace("\t", " ") + "\n" for line in lines)
    return lines


def _numbered_rows(data: bytes, sep: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    # Strict, because an unclosed quote would otherwise swallow the rows below it.
    if b'" ' in data and sep != _WHITESPACE:
        data = re.sub(b'" +(?=' + re.escape(sep.encode()) + b"|\n|$)", b'"', data)
    reader = csv.reader(_lines(data, sep), delimiter=sep, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"row {line} has an unmatched quotation mark ({error})") from None


def _find_separator(data: bytes, source: Source) -> str:
    present = [sep for sep in _SEPARATORS if sep.encode() in data]
    if source.decimal == "," and b'"' not in data and "," in present:
        present.remove(",")
    fits = [fit for sep in present if (fit := _fit(data, sep, source)).width > 1]
    best = max(fits, key=lambda fit: fit.rows, default=None)
    spaced = _fit(data, _WHITESPACE, source) if b" " in data or b"\t" in data else None
    if spaced is None or spaced.width < 2:
        return best.sep if best else _NO_SEPARATOR
    if best is None:
        only_words = spaced.words == spaced.width
        one_column = only_words and source.path.lower().endswith((".csv", ".tsv"))
        return _NO_SEPARATOR if one_column else _WHITESPACE
    # Labels have spaces in them too, so whitespace has to explain the rows better.
    no_worse = spaced.rows >= best.rows and spaced.words <= best.words
    better = spaced.words < best.words or (best.sep == "," and spaced.rows > best.rows)
    return _WHITESPACE if no_worse and better else best.sep


def _fit(data: bytes, sep: str, source: Source) -> _Fit:
    reader = csv.reader(_lines(data, sep), delimiter=sep, skipinitialspace=True)
    rows, cells = [], 0
    for row in islice(reader, _SAMPLE_ROWS + max((s.stop for s in source.skip_rows), default=0)):
        skipped = any(reader.line_num in lines for lines in source.skip_rows)
        if any(row) and not skipped and not row[0].startswith("# "):
            rows.append(row)
            cells += len(row)
        if len(rows) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) >= 10):
            break
    if not rows:
        return _Fit(sep, 0, 0, 0)
    ((width, count),) = Counter(map(len, reversed(rows))).most_common(1)
    typical = [row for row in rows if len(row) == width][count // 2]
    return _Fit(sep, width, count, sum(not _NUMBER.match(cell.strip()) for cell in typical))
