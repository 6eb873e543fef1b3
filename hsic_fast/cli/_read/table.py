"""What every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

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
    row_labels: list[int] = field(default_factory=list)  # likewise
    orders: dict[int, pa.Array] = field(default_factory=dict)  # ordered categories, as text
    channels: int = 1  # the last axis of a 3-D array
    matrix: Any = None  # further columns of numbers, which have names but no `values` or `kinds`

    @property
    def cell_columns(self) -> int:
        """How many columns come before those of the matrix."""
        return int(self.values.shape[1])

    def cell_error(self, row: int, column: int, problem: str) -> UserError:
        place = f"row {self.lines[row]}, column {quoted(self.names[column])}"
        return self.source.error(f"{place}: {problem}")
