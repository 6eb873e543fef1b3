"""Excel workbooks."""

import datetime
import io
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .._errors import listed, quoted
from .content import Content
from .grid import StoredNumber, collect
from .layout import Layout
from .source import Source
from .table import Table


def read_workbook(content: Content, source: Source) -> Table:
    import openpyxl  # it takes longer to load than most tests take to run

    with source.reading("xlsx workbook"):
        raw = content.whole()
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        grid = collect(_rows(_choose_sheet(book.worksheets, source)), source)
    return Layout(grid, source).table()


def _choose_sheet(sheets: list[Any], source: Source) -> Any:
    if source.sheet is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == source.sheet.strip().casefold():
                return sheet
        titles = listed([sheet.title for sheet in sheets])
        raise source.error(f"no sheet {quoted(source.sheet)}; it has {titles}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    starts = {sheet: list(islice((row for _, row in _rows(sheet) if row), 10)) for sheet in visible}
    if not (filled := [sheet for sheet in visible if starts[sheet]]):
        raise source.error("the workbook holds no data")
    tables = [sheet for sheet in filled if sum(map(_is_tabular, starts[sheet])) >= 4] or filled
    if len(tables) > 1:
        offers = (source.option("--sheet", sheet.title) for sheet in tables)
        raise source.error("several sheets hold a table", *offers)
    if len(filled) > 1:
        source.note(f"read sheet {quoted(tables[0].title)}, the only one with a table")
    return tables[0]


def _is_tabular(cells: list[str]) -> bool:
    """A line of remarks is not."""
    return len(cells) > 1 or isinstance(cells[0], StoredNumber)


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers record a range that leaves out cells
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
