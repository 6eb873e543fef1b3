"""Where the table lies in a grid: below any title, above any footnote, with or without names."""

import re

import numpy as np

from .._errors import counted, quoted
from .cells import BLANK, NUMBER, WORD, Indices, Kinds, Mask, matches
from .grid import Grid
from .header import is_header
from .source import Source
from .table import ROW_NAMES, Table, default_name

_PROBE_CELLS, _LONGEST_TITLE, _RECURS_WITHIN = 500_000, 100, 1000
_UNIT = re.compile(r"\(.*\)|\[.*\]|-+")


def find_table(grid: Grid, source: Source) -> Table:
    return _Layout(grid, source).table()


class _Layout:
    def __init__(self, grid: Grid, source: Source) -> None:
        self.grid, self.source = grid, source
        self.filled, self.reach = grid.extents()
        self.comment = self._comments()
        self.rows = np.flatnonzero((self.filled > 0) & ~self.comment)
        if not len(self.rows):
            raise source.error("the file holds no data")
        # Rows from the lower half are below any title, and show what the columns hold.
        lower = self.rows[len(self.rows) // 2 :]
        if grid.delimited:
            self.width = int(np.bincount(grid.lengths[lower]).argmax())
            lower = lower[grid.lengths[lower] == self.width]
        else:
            self.width = int(np.quantile(self.reach[lower], 0.9, method="lower"))
        self.probe = grid.cells(lower[: max(20, _PROBE_CELLS // self.width)], self.width)
        kinds = grid.kinds[self.probe]
        self.used = (kinds != BLANK).sum(axis=0) > (len(kinds) >= 6)
        self.used |= (kinds == NUMBER).any(axis=0) | (not self.used.any())
        self.numeric = (kinds == NUMBER).sum(axis=0) > (kinds == WORD).sum(axis=0)

    def table(self) -> Table:
        names, body = self._split_header()
        body = self._without_footer(body)
        if not len(body):
            raise self.source.error("the file has no rows of data")
        width = max(self.width, len(names or ()))
        if not self.grid.delimited:
            width = max(width, int(self.reach[body].max()))
        self.source.check_cells(len(body) * width)
        cells = self.grid.cells(body, width)
        kinds = self.grid.kinds[cells]
        named = np.array([bool(name) for name in names or ()] + [False] * width)[:width]
        columns = np.flatnonzero(named | (kinds != BLANK).any(axis=0))
        if self.grid.delimited:
            self._check_lengths(body, int(columns.max(initial=0)) + 1, width)
        if len(columns) < width:
            cells, kinds = cells[:, columns], kinds[:, columns]

        titles = [
            " ".join(names[column].split()) if names and named[column] else default_name(position)
            for position, column in enumerate(columns)
        ]
        if names is not None and not named[columns[0]]:
            titles[0] = ROW_NAMES
        grid, starts, lengths = self.grid, self.grid.starts[body], self.grid.lengths[body]
        text, blank = grid.text, len(grid.kinds) - 1
        return Table(
            self.source,
            titles,
            grid.values[cells],
            kinds,
            lambda j: text.take(np.where(columns[j] < lengths, starts + columns[j], blank)),
            grid.lines[body],
            gaps=np.searchsorted(body, self._blank_rows_within(body)).tolist(),
        )

    def _comments(self) -> Mask:
        """Rows that start with '# ', unless they have the shape of the table's own rows."""
        grid, filled = self.grid, self.filled
        marked = matches(grid.text.take(grid.starts), r"^#(\s|#|$)") & (filled > 0)
        usual = np.bincount(filled[filled > 0], minlength=1).argmax()
        return np.asarray(marked & ((filled != usual) | (usual == 1)))

    def _blank_rows_within(self, body: Indices) -> Indices:
        return np.asarray(body[0] + np.flatnonzero(self.filled[body[0] : body[-1]] == 0))

    def _kinds(self, row: int) -> Kinds:
        return self.grid.kinds[self.grid.cells(np.array([row]), self.width).ravel()]

    def _fits(self, row: int) -> bool:
        if not self.grid.delimited:
            return True
        return bool(np.flatnonzero(self.used)[-1] < self.grid.lengths[row]) and bool(
            self.reach[row] <= self.width
        )

    def _is_full(self, row: int) -> bool:
        """Every column has a cell, but for the one above row names."""
        filled = (self._kinds(row) != BLANK)[self.used]
        return self._fits(row) and bool(filled[1:].all() and filled.any())

    def _is_data(self, row: int) -> bool:
        if not self.numeric.any():
            return self._is_full(row) and self._labels_recur(row)
        kinds = self._kinds(row)
        return self._fits(row) and bool(
            (kinds[self.numeric] == NUMBER).mean() > 0.5
            and (kinds[self.used] != BLANK).mean() > 0.5
        )

    def _labels_recur(self, row: int) -> bool:
        below = self.rows[self.rows > row][:_RECURS_WITHIN]
        cells = self.grid.cells(np.append(row, below), min(self.width, 20))
        columns = (self.grid.text.take(column).to_pylist() for column in cells.T)
        return any(first and first in others for first, *others in columns)

    def _is_names(self, row: int) -> bool:
        if not self.numeric.any():
            return self._is_full(row)
        kinds = self._kinds(row)[self.numeric]
        words = int((kinds == WORD).sum())
        if not words or (kinds == NUMBER).any() or not self._is_full(row):
            return False
        return words > 1 or len(kinds) == self.used.sum() or not self._labels_recur(row)

    def _is_units(self, row: int) -> bool:
        cells = list(filter(None, self.grid.row(row)))
        return len(cells) > 1 and all(map(_UNIT.fullmatch, cells))

    def _is_title(self, row: int) -> bool:
        kinds = self._kinds(row)
        lone = self.filled[row] == 1 and not self._is_full(row)
        return bool((kinds == WORD).any()) and (bool(lone) or not self._fits(row))

    def _split_header(self) -> tuple[list[str] | None, Indices]:
        """The names, if there are any, and the rows below them."""
        rows = self.rows
        first = next((k for k, row in enumerate(rows[:_LONGEST_TITLE]) if self._is_data(row)), 0)
        if first > 1 and self._is_units(rows[first - 1]):
            self._note_skipped(rows[first - 1 : first], "of units")
            rows, first = np.delete(rows, first - 1), first - 1
        if self.source.header is not False:
            if (at := self._row_of_names(rows, first)) is not None:
                self._note_skipped(rows[:at], "above the header")
                return self._names(rows[at]), rows[at + 1 :]
            if first and self._names_all_but_row_names(rows[first - 1], rows[first:]):
                self._note_skipped(rows[: first - 1], "above the header")
                return ["", *self.grid.row(rows[first - 1])], rows[first:]

        at = next((k for k in range(first) if not self._is_title(rows[k])), first)
        self._note_skipped(rows[:at], "above the table")
        header = self.source.header
        if header is None:
            header = is_header(self.grid, rows[at:], self.width, self.numeric, self.source)
        if header:
            return self._names(rows[at]), rows[at + 1 :]
        if self.source.header is None:
            if (names := self._commented_names(rows[at])) is not None:
                return names, rows[at:]
            self.source.note(
                "no header, so the columns are V1, V2, ...; --header says there is one"
            )
        return None, rows[at:]

    def _row_of_names(self, rows: Indices, first: int) -> int | None:
        found = [k for k in range(first) if self._is_names(rows[k])]
        # A title can have as many fields as the table. A blank row below gives it away.
        while len(found) > 1 and not self.filled[rows[found[0]] : rows[found[1]]].all():
            del found[0]
        # Above a single column of numbers, a second word is reported as a stray one.
        if len(found) > 1 and self.numeric.sum() != 1 and self.source.header is None:
            upper, lower = self.grid.lines[rows[found[:2]]]
            raise self.source.error(
                f"rows {upper} and {lower} both look like a header; leave one out with "
                f"--skip-rows {upper} or --skip-rows {lower}, or give --header if {lower} is data"
            )
        return found[0] if found else None

    def _names(self, row: int) -> list[str]:
        first, *others = self.grid.row(row)[: self.reach[row]]
        return [first.removeprefix("# "), *others]  # as numpy.savetxt writes it

    def _names_all_but_row_names(self, row: int, body: Indices) -> bool:
        """R's write.table gives the header one field fewer than the rows."""
        grid = self.grid
        if not (grid.delimited and grid.lengths[row] == self.filled[row] == self.width - 1):
            return False
        first_cells = grid.starts[body]
        if not self.used[-1] or not self.filled[row + 1]:
            return False
        if self.width == 2 and self.numeric.all() and self.source.sep is None:
            whole = matches(grid.text.take(self.probe.ravel()), r"^-?\d+$").all()
            if whole and not (np.diff(grid.values[first_cells]) == 1).all():
                raise self.source.error(
                    f"row {grid.lines[row]} has 1 field and the rows below have 2; give "
                    "--decimal , if those are decimal commas, or --sep if they start with row names"
                )
        fractions = (np.nan_to_num(grid.values[first_cells], posinf=0.5) % 1).any()
        if fractions or len(grid.text.take(first_cells).unique()) < len(body):
            if self.width == 2:
                return False  # one field is as likely a title
            raise self.source.error(
                f"row {grid.lines[row]} has {self.width - 1} fields and the rows below have "
                f"{self.width}; add the missing name, or leave it out with "
                f"--skip-rows {grid.lines[row]}"
            )
        return True

    def _commented_names(self, first_row: int) -> list[str] | None:
        """numpy.savetxt writes its header as a comment."""
        if not first_row or not self.comment[first_row - 1]:
            return None
        first, *others = self.grid.row(first_row - 1)
        names = [name for name in (first.lstrip("# "), *others) if name]
        return names if len(names) == self.width else None

    def _without_footer(self, body: Indices) -> Indices:
        """Footnotes are rows of words at the end that are short, or set off by a blank row."""
        end = len(body)
        while end > 1 and len(body) - end < _LONGEST_TITLE and self._is_footnote(body[end - 1]):
            end -= 1
        for k in range(end, len(body)):
            short = self.filled[body[k]] == 1 and not self._fits(body[k])
            if short or self.filled[body[k] - 1] == 0:
                self._note_skipped(body[k:], "below the table")
                return body[:k]
        return body

    def _is_footnote(self, row: int) -> bool:
        return self._is_title(row) and not (self.numeric.any() and self._has_numbers(row))

    def _has_numbers(self, row: int) -> bool:
        return bool((self._kinds(row)[self.numeric] == NUMBER).mean() > 0.5)

    def _note_skipped(self, rows: Indices, where: str) -> None:
        if len(rows):
            start = quoted(" ".join(filter(None, self.grid.row(rows[0]))))
            self.source.note(f"skipped {counted(len(rows), 'row')} {where}: {start}")

    def _check_lengths(self, body: Indices, needed: int, width: int) -> None:
        wrong = (self.grid.lengths[body] < needed) | (self.reach[body] > width)
        if wrong.any():
            row = body[wrong.argmax()]
            line = self.grid.lines[row]
            raise self.source.error(
                f"row {line} has {counted(int(self.grid.lengths[row]), 'field')} where the table "
                f"has {needed}; correct it, or give --sep or --skip-rows {line}"
            )
