"""What every reader returns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from .._errors import UserError, quoted
from .cells import Floats, Indices, Kinds
from .source import Source

ROW_NAMES = "row names"  # the name of a first column that has none


def default_name(position: int) -> str:
    return f"V{position + 1}"


@dataclass
class Table:
    """Cells by row and column. A column is judged only when it is used, so others do no harm."""

    source: Source
    names: list[str]
    values: Floats
    kinds: Kinds
    text: Callable[[int], pa.Array]  # a column as it was written
    lines: Indices  # each row's number in the file
    gaps: list[int] = field(default_factory=list)  # rows that came after a blank one
    categorical: set[int] = field(default_factory=set)  # declared by the file or the user
    row_labels: list[int] = field(default_factory=list)  # declared by the file
    not_data: set[int] = field(default_factory=set)  # other labels, such as a parent's
    spare: set[int] = field(default_factory=set)  # columns that the command could do without
    orders: dict[int, pa.Array] = field(default_factory=dict)  # ordered categories, as text
    codes: dict[int, dict[str, str]] = field(default_factory=dict)  # the numbers behind labels
    describing: int = 0  # so many first columns describe the samples, as they would beside a matrix
    channels: int = 1  # the last axis of a 3-D array
    matrix: Any = None  # further columns of numbers, which have names but no `values` or `kinds`
    transposed: bool = False  # then `lines` numbers the file's columns
    samples_in: Literal["rows", "columns", None] = None  # where the format says that they are
    about_samples: dict[str, list[str]] = field(default_factory=dict)  # if they are in columns
    directives: dict[str, list[str]] = field(default_factory=dict)  # QIIME 2's rows, by name
    remarks: dict[int, str] = field(default_factory=dict)  # notes for columns that get used

    @property
    def cell_columns(self) -> int:
        """How many columns come before those of the matrix."""
        return int(self.values.shape[1])

    def numbers(self, columns: Sequence[int]) -> Floats:
        """A dense copy of these columns, any of which may be the matrix's."""
        chosen = np.array(columns, np.intp)
        if not (stored := chosen >= self.cell_columns).any():
            return self.values[:, chosen]
        instead = "a matrix stays sparse only as numbers, apart from other columns"
        self.source.check_cells(len(self.lines) * int(stored.sum()), instead)
        part = self.matrix[:, chosen[stored] - self.cell_columns]
        values = np.empty((len(self.lines), len(chosen)))
        values[:, stored] = part if isinstance(part, np.ndarray) else part.toarray()
        values[:, ~stored] = self.values[:, chosen[~stored]]
        return values

    def is_symmetric(self, columns: Sequence[int]) -> bool:
        if len(columns) != len(self.lines):
            return False
        matrix = self.numbers(columns)
        return bool(np.allclose(matrix, matrix.T, equal_nan=True))

    def without_skipped_rows(self) -> "Table":
        kept = np.ones(len(self.lines), bool)
        for skipped in self.source.skip_rows:
            kept &= (self.lines < skipped.start) | (self.lines >= skipped.stop)
        if kept.all():
            return self
        if not kept.any():
            raise self.source.error("every row is skipped")
        return replace(
            self,
            values=self.values[kept],
            kinds=self.kinds[kept],
            text=lambda column: self.text(column).filter(kept),
            lines=self.lines[kept],
            matrix=None if self.matrix is None else self.matrix[np.flatnonzero(kept)],
        )

    def spec(self, column: int) -> str:
        """What picks out this column in an option: its name if that will do, or its position."""
        name = self.names[column]
        usable = name.isprintable() and name[:1] != "-" and not re.search(r"[`,]|\(column ", name)
        plain = usable and self.names.count(name) == 1
        return name if plain else str(column + 1)

    def cell_error(self, row: int, column: int, problem: str, *remedies: str) -> UserError:
        across, down = ("column", "row") if self.transposed else ("row", "column")
        place = f"{across} {self.lines[row]}, {down} {quoted(self.names[column])}"
        return self.source.error(f"{place}: {problem}", *remedies)
