"""A file to be read: the options that describe it, its limits, and the notes taken on it."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from hsic_fast._base.machine import format_bytes

from .._errors import UserError, option, refusal
from .memory import room

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000
# Roughly what the command goes on to hold for a cell, a row, and a column with its name.
_CELL_BYTES, _ROW_BYTES, _COLUMN_BYTES = 24, 32, 700
_UNCHECKED_BYTES = 2**26  # asking for the free memory takes longer than reading a small file
_INSTEAD = "split the file, or give the Python library a memory-mapped array"


@dataclass(frozen=True)
class Source:
    """An option left at None is worked out from the file."""

    path: str
    scope: tuple[str, ...] = ()  # the words that keep an option from applying to other files
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    date_format: str | None = None
    first_year: int | None = None
    transpose: bool | None = None
    row_names: bool | None = None
    keep_totals: bool = False
    skip_rows: tuple[range, ...] = ()
    skip_columns: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    not_na: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    def error(self, problem: str, *remedies: str) -> UserError:
        return refusal(f"{self.path}: {problem}", *remedies)

    def option(self, *words: object) -> str:
        return option(*self.scope, *words)

    def as_missing(self, *words: object) -> str:
        marks = (f"--na={word}" for word in words)
        return f"{self.option(*marks, '--nan-policy', 'omit')} if that means missing"

    def note(self, remark: str) -> None:
        """Tell the user of a choice made for them."""
        if (note := f"{self.path}: {remark}") not in self.notes:
            self.notes.append(note)

    def check_bytes(self, size: int) -> None:
        if size > MAX_BYTES:
            raise self.error(f"over the limit of {MAX_BYTES / 2**30:g} GiB; {_INSTEAD}")
        self.check_memory(size)

    def check_cells(self, cells: int, instead: str = _INSTEAD) -> None:
        if cells > MAX_CELLS:
            raise self.error(f"over the limit of {MAX_CELLS:,} cells; {instead}")
        self.check_memory(cells * _CELL_BYTES)

    def check_shape(self, rows: int, columns: int) -> None:
        """Of a matrix whose cells cost little, as a sparse one's do."""
        self.check_cells(rows + columns)
        self.check_memory(rows * _ROW_BYTES + columns * _COLUMN_BYTES)

    def check_memory(self, size: int, free: Callable[[], float] | None = None) -> None:
        if size > _UNCHECKED_BYTES and size > (left := (free or room)()):
            raise self.error(
                f"reading it needs about {format_bytes(size)} of memory, and "
                f"{format_bytes(left)} is free within the machine's limits and ulimit; {_INSTEAD}"
            )

    @contextlib.contextmanager
    def reading(self, what: str, text: bool = False) -> Iterator[None]:
        """Libraries report a broken file by nearly any exception, and warn of its styles.

        With `text`, the reader obeys --encoding.
        """
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (UserError, MemoryError, ImportError):
            raise
        except Exception as error:
            problem = f"not a readable {what} ({error or type(error).__name__})"
            undecoded = text and isinstance(error, UnicodeDecodeError) and not self.encoding
            raise self.error(problem, *[self.option("--encoding", "cp1252")] * undecoded) from None
