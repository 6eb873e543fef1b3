"""Excel workbooks."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .._errors import UserError, listed, missing_extra, quoted
from .grid import Grid, StoredNumber, collect
from .source import Source


def read_workbook(raw: bytes, source: Source) -> Grid:
    try:
        import openpyxl  # it takes longer to load than most tests take to run
    except ImportError as error:
        raise missing_extra("reading workbooks", "cli", error) from None
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            source.check_bytes(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return collect(_rows(_choose_sheet(book.worksheets, source)), source)
    except (UserError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise source.error(f"not a readable xlsx workbook ({error})") from None


def _choose_sheet(sheets: list[Any], source: Source) -> Any:
    if source.sheet is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == source.sheet.strip().casefold():
                return sheet
        titles = listed([sheet.title for sheet in sheets])
        raise source.error(f"no sheet {quoted(source.sheet)}; it has {titles}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    starts = {sheet: _first_rows(sheet) for sheet in visible}
    filled = [sheet for sheet in visible if starts[sheet]]
    if not filled:
        raise source.error("the workbook holds no data")
    tables = [sheet for sheet in filled if _could_be_tested(starts[sheet])] or filled
    if len(tables) > 1:
        titles = listed([sheet.title for sheet in tables])
        raise source.error(f"sheets {titles} each hold a table; choose one with --sheet")
    if len(filled) > 1:
        source.note(f"read sheet {quoted(tables[0].title)}, the only one with a table")
    return tables[0]


def _first_rows(sheet: Any) -> list[list[str]]:
    return list(islice((cells for _, cells in _rows(sheet) if cells), 10))


def _could_be_tested(rows: list[list[str]]) -> bool:
    """A few lines of remarks could not."""
    return sum(len(cells) > 1 or isinstance(cells[0], StoredNumber) for cells in rows) >= 4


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
