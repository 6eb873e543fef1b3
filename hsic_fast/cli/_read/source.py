"""A file to be read: the options that describe it, its limits, and the notes taken on it."""

from dataclasses import dataclass, field

from .._errors import UserError

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Source:
    """An option left at None is worked out from the file."""

    path: str
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    date_format: str | None = None
    skip_rows: tuple[range, ...] = ()
    na: tuple[str, ...] = ()
    not_na: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    def error(self, problem: str) -> UserError:
        return UserError(f"{self.path}: {problem}")

    def note(self, remark: str) -> None:
        """Tell the user of a choice made for them."""
        note = f"{self.path}: {remark}"
        if note not in self.notes:
            self.notes.append(note)

    def check_bytes(self, size: int) -> None:
        if size > MAX_BYTES:
            raise self._too_large(f"{MAX_BYTES / 2**30:g} GiB")

    def check_cells(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise self._too_large(f"{MAX_CELLS:,} cells")

    def check_dense_cells(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise self.error(
                f"these columns would be {cells:,} cells when dense, over the limit of "
                f"{MAX_CELLS:,}; the matrix stays sparse only as numbers, apart from other columns"
            )

    def _too_large(self, limit: str) -> UserError:
        return self.error(
            f"over the limit of {limit}; split the file, or give the Python library "
            "a memory-mapped array"
        )
