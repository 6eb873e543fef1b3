"""One input file, and which of its columns count as data."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ._errors import listed, quoted
from ._read.cells import BLANK, DOUBTFUL, WORD, Indices
from ._read.identifiers import counts_rows, find_identifiers, is_dotted_label, is_serial
from ._read.table import Table
from ._select import ColumnFinder, loose


class InputFile:
    def __init__(self, table: Table) -> None:
        self.table, self.source = table, table.source
        self.finder = ColumnFinder(table)
        self.rows: Indices = np.arange(len(table.lines))  # in the order that pairs the files
        self.excluded: set[int] = set()
        self.held_fixed: dict[int, str] = {}  # with the flag that named each
        self.identifiers = find_identifiers(table)
        self.declared: list[int] = []  # the identifiers that the user named
        self.asked: list[str] = []  # what -x or -y asks of this file

    @cached_property
    def possible_keys(self) -> list[int]:
        """Identifiers, labels like 1.1, and distinct whole numbers that come first or are too large
        for ranks."""
        table = self.table
        large = np.flatnonzero(table.values.max(axis=0, initial=0) > len(table.lines)).tolist()
        serial = [j for j in [0, *large] if len(table.names) > 1 and is_serial(table, j)]
        dotted = [j for j in range(table.cell_columns) if is_dotted_label(table, j)]
        return list(dict.fromkeys(self.identifiers + serial + dotted))

    def is_sure_of(self, key: int) -> bool:
        """Whether more than the look of its numbers says that this column labels the samples."""
        stated = key in self.declared + self.table.row_labels or is_dotted_label(self.table, key)
        return stated or (key in self.identifiers and not counts_rows(self.table, key))

    def tests(self, column: int) -> bool:
        """Whether it is asked for by name, or is the only column that could be."""
        alone = len(self.table.names) == len({column, *self.identifiers})
        asked = loose(self.table.names[column]) in map(loose, ",".join(self.asked).split(","))
        return asked or (alone and column not in self.identifiers)

    def declare_identifiers(self, columns: list[int]) -> None:
        if max(columns) >= self.table.cell_columns:
            name = quoted(self.table.names[max(columns)])
            raise self.source.error(f"column {name} is part of the matrix, so it cannot label rows")
        self.declared = list(dict.fromkeys(self.declared + columns))
        self.identifiers = list(dict.fromkeys(self.declared + self.identifiers))

    def keep_rows(self, rows: Indices) -> None:
        """The others count as blank, so that nothing in them can spoil a column."""
        self.rows = rows
        self.table.kinds[np.setdiff1d(np.arange(len(self.table.lines)), rows)] = BLANK

    def select(self, specs: Sequence[str], taken: Collection[int] = ()) -> list[int]:
        """The columns asked for, or all. Ranges and globs pass over those that are not data."""
        names = self.table.names
        # Beside a matrix, the other columns describe the samples, and are tested only on request.
        first = self.table.describing if self.table.matrix is None else self.table.cell_columns
        found = self.finder.find(specs) if specs else [(j, False) for j in range(first, len(names))]
        empty = np.zeros(len(names), bool)
        empty[: self.table.cell_columns] = self.table.kinds.max(axis=0) < DOUBTFUL
        identifiers, unavailable = (
            self.table.not_data.union(self.identifiers),
            self.excluded.union(taken, self.held_fixed),
        )
        columns: list[int] = []
        left_out: list[int] = []
        for column, by_name in found:
            if by_name:
                self._check_named(column, taken)
            if column not in unavailable:
                is_data = by_name or not (column in identifiers or empty[column])
                (columns if is_data else left_out).append(column)
        for reason, blank in (("row labels", False), ("no values", True)):
            if skipped := [names[column] for column in left_out if empty[column] == blank]:
                self.source.note(f"left out {listed(skipped)} ({reason})")
        if not columns:
            among = f" in {listed(specs)}" if specs else ""
            raise self.source.error(f"no column of data is left{among}; it has {listed(names)}")
        self._tell_apart(columns)
        if len(columns) + bool(taken) > 2:
            self.table.spare.update(columns)
        return columns

    def check_filled(self, columns: Sequence[int]) -> None:
        table = self.table
        for column in columns:
            if column < table.cell_columns and table.kinds[:, column].max(initial=0) < DOUBTFUL:
                raise self.source.error(f"column {quoted(table.names[column])} holds no values")

    def _check_named(self, column: int, taken: Collection[int]) -> None:
        name = quoted(self.table.names[column])
        self.check_filled([column])
        if column in self.held_fixed:
            flag = self.held_fixed[column]
            raise self.source.error(f"column {name} cannot be both tested and in {flag}")
        if column in taken:
            raise self.source.error(f"column {name} is in two variables, so they are dependent")
        labels = column in self.identifiers or column in self.table.not_data
        if labels and not (self.table.kinds[:, column] == WORD).any():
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
