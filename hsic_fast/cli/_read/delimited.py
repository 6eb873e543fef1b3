"""CSV, TSV and whitespace tables: find the separator, and let the csv module split the rows."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._errors import UserError
from .cells import ANY_NUMBER
from .clean import read_clean
from .content import Content
from .encoding import to_utf8
from .grid import Grid, collect
from .layout import Layout
from .source import MAX_BYTES, Source
from .table import Table

# In order of preference: the commas of a file with tabs or semicolons are decimal commas.
_SEPARATORS = ("\t", ";", "|", ",")
_WHITESPACE = " "
_NO_SEPARATOR = "\x1f"
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_CELLS, _SAMPLE_BYTES = 200, 100_000, 2**22
_HEAD = re.compile(rb"(?:.*\n){1000}")  # enough of a long file to show its layout
_COMMENT = re.compile(r"#( |#|$)")
_NUMBER = re.compile(ANY_NUMBER)


class _Fit(NamedTuple):
    """How well a separator splits the first rows."""

    sep: str
    width: int  # the commonest number of fields
    rows: int  # how many rows have that many
    typical: list[str]  # one of them


def read_delimited(content: Content, source: Source) -> Table:
    data = to_utf8(content.whole(), source)
    sep = source.sep
    if hint := _EXCEL_HINT.match(data):
        sep, data = sep or hint[1].decode(), data[hint.end() :]
    sep = sep or _find_separator(data, source)
    head, notes = _HEAD.match(data), list(source.notes)
    if head and head.end() < len(data) / 4 and sep != _WHITESPACE and not source.not_na:
        with contextlib.suppress(UserError, ValueError):  # the general reader words any fault
            if table := read_clean(data, sep, _read_any(head[0], sep, source)):
                return table
        source.notes[:] = notes
    return _read_any(data, sep, source)


def _read_any(data: bytes, sep: str, source: Source) -> Table:
    return Layout(split_rows(data, sep, source), source).table()


def split_rows(data: bytes, sep: str, source: Source) -> Grid:
    if sep != _WHITESPACE:  # a quick count, which allows for a separator in each quoted field
        source.check_cells(data.count(sep.encode()) + data.count(b"\n") - data.count(b'"') // 2)
    return collect(_numbered_rows(data, sep, source), source, sep=sep)


def _reader(data: bytes, sep: str, *, strict: bool) -> Any:
    csv.field_size_limit(MAX_BYTES)  # with the wrong separator, a wide row is one field
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")
    if sep == _WHITESPACE:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)


def _numbered_rows(data: bytes, sep: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    if b'" ' in data and sep != _WHITESPACE:  # padding after a closing quote
        data = re.sub(b'" +(?=' + re.escape(sep.encode()) + b"|\n|$)", b'"', data)
    # Strict, because an unclosed quote would otherwise swallow the rows below it.
    reader = _reader(data, sep, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"row {line} has an unmatched quotation mark ({error})") from None


def _find_separator(data: bytes, source: Source) -> str:
    top = data[:_SAMPLE_BYTES]
    present = [sep for sep in _SEPARATORS if sep.encode() in top]
    if source.decimal == "," and b'"' not in data and "," in present:
        present.remove(",")
    fits = [fit for sep in present if (fit := _fit(data, sep, source)).width > 1]
    if any(_has_decimal_commas(fit) and 2 * fit.rows > fits[-1].rows for fit in fits[:-1]):
        fits = [fit for fit in fits if fit.sep != ","]
    best = max(fits, key=lambda fit: fit.rows, default=None)
    spaced = _fit(data, _WHITESPACE, source) if b" " in top or b"\t" in top else None
    if spaced is None or spaced.width < 2:
        return best.sep if best else _NO_SEPARATOR
    if best is None:
        only_words = not any(map(_NUMBER.match, spaced.typical))
        one_column = only_words and source.path.lower().endswith((".csv", ".tsv"))
        return _NO_SEPARATOR if one_column else _WHITESPACE
    return _WHITESPACE if spaced.rows >= best.rows and _explains(spaced, best) else best.sep


def _has_decimal_commas(fit: _Fit) -> bool:
    with_comma = [cell for cell in fit.typical if "," in cell]
    return bool(with_comma) and all(map(_NUMBER.match, with_comma))


def _explains(spaced: _Fit, rival: _Fit) -> bool:
    """Labels have spaces in them too, so whitespace has to account for the rival separator."""
    if rival.sep == "\t":  # several tabs to line columns up, or tabs and spaces mixed
        numbers = [sum(bool(_NUMBER.match(cell)) for cell in f.typical) for f in (spaced, rival)]
        return spaced.width < rival.width or numbers[0] == spaced.width > numbers[1]
    return all(
        (" " in cell and '"' in "".join(rival.typical))
        or (_NUMBER.match(cell) and cell[0] != "," != cell[-1])
        for cell in spaced.typical
        if rival.sep in cell
    )


def _fit(data: bytes, sep: str, source: Source) -> _Fit:
    reader = _reader(data, sep, strict=False)
    rows, cells = [], 0
    for row in reader:
        skipped = any(reader.line_num in lines for lines in source.skip_rows)
        if any(row) and not skipped and not _COMMENT.match(sep.join(row[:2])):
            rows.append(row)
            cells += len(row)
        if len(rows) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) >= 10):
            break
    if not rows:
        return _Fit(sep, 0, 0, [])
    ((width, count),) = Counter(map(len, reversed(rows))).most_common(1)
    typical = [row for row in rows if len(row) == width][count // 2]
    return _Fit(sep, width, count, [cell.strip() for cell in typical])
