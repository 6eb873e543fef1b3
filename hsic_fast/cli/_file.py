"""One input file, and which of its columns count as data."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ._errors import listed, quoted
from ._read.cells import DOUBTFUL, WORD, Indices
from ._read.identifiers import find_identifiers
from ._read.table import Table
from ._select import ColumnFinder


class InputFile:
    def __init__(self, table: Table) -> None:
        self.table, self.source = table, table.source
        self.finder = ColumnFinder(table)
        self.rows: Indices = np.arange(len(table.lines))  # in the order that pairs the files
        self.excluded: set[int] = set()
        self.identifiers = find_identifiers(table)

    def exclude(self, columns: list[int]) -> None:
        self.excluded.update(columns)

    def declare_categorical(self, columns: list[int]) -> None:
        self.table.categorical.update(columns)

    def declare_identifiers(self, columns: list[int]) -> None:
        if max(columns) >= self.table.cell_columns:
            name = quoted(self.table.names[max(columns)])
            raise self.source.error(f"column {name} is part of the matrix, so it cannot label rows")
        self.table.row_labels = list(dict.fromkeys(columns + self.table.row_labels))
        self.identifiers = list(dict.fromkeys(columns + self.identifiers))

    def select(self, specs: Sequence[str], taken: Collection[int] = ()) -> list[int]:
        """The columns asked for, or all. Ranges and globs pass over those that are not data."""
        names = self.table.names
        # Beside a matrix, the other columns describe the samples, and are tested only on request.
        first = 0 if self.table.matrix is None else self.table.cell_columns
        found = self.finder.find(specs) if specs else [(j, False) for j in range(first, len(names))]
        empty = np.zeros(len(names), bool)
        empty[: self.table.cell_columns] = self.table.kinds.max(axis=0) < DOUBTFUL
        identifiers, unavailable = set(self.identifiers), self.excluded.union(taken)
        columns = []
        left_out: dict[str, list[str]] = {"row labels": [], "no values": []}
        for column, by_name in found:
            if by_name:
                self._check_named(column, bool(empty[column]), taken)
            if column in unavailable:
                continue
            if not by_name and (column in identifiers or empty[column]):
                left_out["no values" if empty[column] else "row labels"].append(names[column])
            else:
                columns.append(column)
        for reason, skipped in left_out.items():
            if skipped:
                self.source.note(f"left out {listed(skipped)} ({reason})")
        if not columns:
            among = f" in {listed(specs)}" if specs else ""
            raise self.source.error(
                f"no column of data is left{among}; the file has {listed(names)}"
            )
        self._tell_apart(columns)
        return columns

    def _check_named(self, column: int, empty: bool, taken: Collection[int]) -> None:
        name = quoted(self.table.names[column])
        if empty:
            raise self.source.error(f"column {name} holds no values")
        if column in taken:
            raise self.source.error(
                f"column {name} is in two variables, which makes them dependent"
            )
        if column in self.identifiers and not (self.table.kinds[:, column] == WORD).any():
            self.source.note(f"column {name} looks like an identifier, and is tested as you asked")

    def _tell_apart(self, columns: list[int]) -> None:
        """Results go by name, so a repeated one gets its position added."""
        names = self.table.names
        uses = Counter(names[column] for column in columns)
        if repeated := [name for name, count in uses.items() if count > 1]:
            self.source.note(f"more than one column is called {listed(repeated)}; positions added")
            for column in columns:
                if uses[names[column]] > 1:
                    names[column] += f" (column {column + 1})"
