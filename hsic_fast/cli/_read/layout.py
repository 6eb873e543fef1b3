"""Where the table lies in a grid: below any title, above any footnote, with or without names."""

import itertools
import re
from typing import Literal

import numpy as np

from .._errors import counted, quoted, row_ranges
from .cells import BLANK, NUMBER, WORD, Indices, Mask, counts_up, matches
from .grid import Grid
from .header import compare_labels, is_header
from .source import Source
from .table import ROW_NAMES, Table, default_name

_PROBE_CELLS, _LONGEST_TITLE, _RECURS_WITHIN = 500_000, 200, 1000
_UNIT = re.compile(r"\(.*\)|\[.*\]|-+")
_DIRECTIVE = r"^#(q2:|sk:|!\{)"  # rows that describe the columns, in QIIME 2 and in Perseus
_QIIME_HEADER = "^#Sample ?ID$"
_TIME_NAME = re.compile(r"(?i)date|(date)?time(stamp)?|day|month|period")
_Role = Literal["data", "names", "units", "words", "title with numbers", "other"]
_TITLES = ("words", "title with numbers")


class Layout:
    def __init__(self, grid: Grid, source: Source) -> None:
        self.grid, self.source = grid, source
        self.filled, self.reach = grid.extents()
        self.comment = self._comments()
        self.rows = np.flatnonzero((self.filled > 0) & ~self.comment)
        if not len(self.rows):
            raise source.error("the file holds no data")
        # Rows from the lower half are below any title, and show what the columns hold.
        lower = self.rows[len(self.rows) // 2 :]
        if grid.sep:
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
        grid = self.grid
        names, body = self._split_header()
        if not len(body := self._without_footer(body)):
            raise self.source.error("the file has no rows of data")
        width = max(self.width, len(names), 0 if grid.sep else int(self.reach[body].max()))
        self.source.check_cells(len(body) * width)
        cells = grid.cells(body, width)
        written = [" ".join(name.split()) for name in names] + [""] * (width - len(names))
        columns = np.flatnonzero(
            np.array(list(map(bool, written))) | (grid.kinds[cells] != BLANK).any(axis=0)
        )
        if grid.sep:
            self._check_lengths(body, int(columns.max(initial=0)) + 1, width)
        if len(columns) < width:
            cells = cells[:, columns]
        titles = [written[column] or default_name(k) for k, column in enumerate(columns)]
        if names and not written[columns[0]]:
            titles[0] = ROW_NAMES
        blank_rows = body[0] + np.flatnonzero(self.filled[body[0] : body[-1]] == 0)
        values, kinds, text = grid.values[cells], grid.kinds[cells], grid.text
        lines, gaps = grid.lines[body], np.searchsorted(body, blank_rows).tolist()
        table = Table(
            self.source, titles, values, kinds, lambda j: text.take(cells[:, j]), lines, gaps
        )
        table.directives = self._directives(columns)
        return table

    def _comments(self) -> Mask:
        """Rows that start with '# ', unless they may be the table's own, and QIIME 2's."""
        grid, filled = self.grid, self.filled
        first = grid.text.take(grid.starts)
        marked = matches(first, r"^#(\s|#|$)") & (filled > 0)
        plain = np.flatnonzero((filled > 0) & ~marked)
        usual = np.bincount(filled[filled > 0], minlength=1).argmax()
        if len(plain) > 3:  # then the marked rows are not the data
            usual = np.bincount(filled[plain]).argmax()
        comment = marked & ((filled != usual) | (usual == 1))
        if len(plain) > 3:
            # Of the comments on top, only the last can be the header. Between spaces, its '#'
            # would be the name of a column that counts the rows.
            above = np.flatnonzero(marked[: plain[0]])
            counts = counts_up(grid.values[grid.starts[plain[:4]]])
            header = above[-1:] if grid.sep != " " or counts else above[:0]
            lone = marked & (grid.sep == " ") & matches(first, "^#+$")
            lone[above], lone[header] = True, False
            comment |= lone
        directive = matches(first, _DIRECTIVE) & (filled > 0)
        if len(plain) and (directive.any() or matches(first[plain[0] :][:1], _QIIME_HEADER)[0]):
            comment[plain[0] + 1 :] |= (matches(first, "^#") & (filled > 0))[plain[0] + 1 :]
        return np.asarray(comment | directive)

    def _directives(self, columns: Indices) -> dict[str, list[str]]:
        rows = np.flatnonzero(self.comment)
        rows = rows[matches(self.grid.text.take(self.grid.starts[rows]), "^#(q2|sk):")]
        cells = self.grid.cells(rows, int(columns.max()) + 1)[:, columns]
        texts = (self.grid.text.take(each).to_pylist() for each in cells)
        return {self.grid.row(row)[0][4:]: text for row, text in zip(rows, texts, strict=True)}

    def _role(self, row: int) -> _Role:
        """What a row looks like, beside the table's own."""
        kinds = self.grid.kinds[self.grid.cells(np.array([row]), self.width).ravel()]
        filled, numeric = (kinds != BLANK)[self.used], kinds[self.numeric]
        numbers, words = (numeric == NUMBER).sum(), (numeric == WORD).sum()
        full = filled[1:].all() and filled.any()  # but for the cell above row names
        if (kinds == WORD).any() and (not self._fits(row) or (self.filled[row] == 1 and not full)):
            return "title with numbers" if 2 * numbers > len(numeric) else "words"
        if not self._fits(row):
            return "other"
        if 2 * numbers > len(numeric) and filled.mean() > 0.5:
            return "data"
        if full and not len(numeric) and self._labels_recur(row):
            return "data"
        if self.filled[row] > 1 and all(map(_UNIT.fullmatch, filter(None, self.grid.row(row)))):
            return "units"
        if not full or numbers or (len(numeric) and not words):
            return "other"
        stray = words == 1 and len(numeric) < len(filled) and self._labels_recur(row)
        return "other" if stray else "names"

    def _fits(self, row: int) -> bool:
        long_enough = self.grid.lengths[row] > np.flatnonzero(self.used)[-1]
        return not self.grid.sep or bool(long_enough and self.reach[row] <= self.width)

    def _labels_recur(self, row: int) -> bool:
        below = self.rows[self.rows > row][:_RECURS_WITHIN]
        cells = self.grid.cells(np.append(row, below), min(self.width, 20))
        return compare_labels(self.grid, cells)[0]

    def _split_header(self) -> tuple[list[str], Indices]:
        """The names, if there are any, and the rows below them."""
        rows, header, source = self.rows, self.source.header, self.source
        roles: list[_Role] = []
        for row in rows[:_LONGEST_TITLE]:  # a preamble may hold numbers, but holds more words
            roles.append(self._role(row))
            if roles.count("data") >= max(1, roles.count("names")):
                break
        found = [k for k, role in enumerate(roles) if role == "names"]
        start = 0
        # A title can have as many fields as the table. A blank or short row below gives it away.
        for upper, lower in itertools.pairwise(found):
            if "words" in roles[upper:lower] or not self.filled[rows[upper] : rows[lower]].all():
                start = lower
        first = roles.index("data", start) if "data" in roles[start:] else 0
        if first > 1 and roles[first - 1] == "units":
            self._note_skipped(rows[first - 1 : first], "of units")
            rows, first = np.delete(rows, first - 1), first - 1
        if header is not False:
            if found := [k for k in found if start <= k < first]:
                if found[1:] and self.grid.row(rows[found[0]])[0].startswith("# "):
                    del found[0]  # a comment of as many fields
                # Above a single column of numbers, a second word is reported as a stray one.
                if found[1:] and self.numeric.sum() != 1 and not (header or source.transpose):
                    lines = self.grid.lines[rows[found[0] : found[-1] + 1]]
                    raise source.error(
                        f"rows {lines[0]} to {lines[-1]} look like headers",
                        f"{source.option('--skip-rows', row_ranges(lines[1:]))} to use the first",
                        f"{source.option('--skip-rows', row_ranges(lines[:-1]))} to use the last",
                    )
                self._note_skipped(rows[: found[0]], "above the header")
                return self._names(rows[found[0]]), rows[found[0] + 1 :]
            if first and (short := self._one_name_short(rows[first - 1], rows[first:])):
                self._note_skipped(rows[: first - 1], "above the header")
                return short, rows[first:]

        at = next((k for k in range(first) if roles[k] not in _TITLES), first)
        self._note_skipped(rows[:at], "above the table")
        if header is None and not is_header(self.grid, rows[at:], self.width, self.numeric, source):
            commented = rows[at] and self.comment[rows[at] - 1]  # as numpy.savetxt writes a header
            if commented and len(names := [*filter(None, self._names(rows[at] - 1))]) == self.width:
                return names, rows[at:]
            remedy = f"give {source.option('--header')} if there is one"
            source.note(f"no header, so the columns are V1, V2, ...; {remedy}")
            header = False
        return ([], rows[at:]) if header is False else (self._names(rows[at]), rows[at + 1 :])

    def _names(self, row: int) -> list[str]:
        first, *others = self.grid.row(row)[: self.reach[row]]
        return [first.lstrip("# ") if self.comment[row] else first.removeprefix("# "), *others]

    def _one_name_short(self, row: int, body: Indices) -> list[str] | None:
        """R's write.table gives row names no name. Other files leave out the last column's."""
        grid, source, line = self.grid, self.source, self.grid.lines[row]
        one_short = grid.lengths[row] == self.filled[row] == self.width - 1
        # A blank row sets off a title, unless every row has one.
        set_off = not self.filled[row + 1] and 1 in np.diff(body[:2]) and grid.sep != "\t"
        if not (grid.sep and one_short and self.used[-1]) or set_off:
            return None
        names = grid.row(row)
        readings = {True: ["", *names], False: [*names, ""]}
        if source.row_names is not None:
            return readings[source.row_names]
        offers = {
            True: f"{source.option('--row-names')} if the first column has no name",
            False: f"{source.option('--no-row-names')} if the last column has no name",
        }
        labels, values = grid.text.take(grid.starts[body]), grid.values[grid.starts[body]]
        problem = f"row {line} has one field fewer than the rows below"
        if self.width == 2 and self.numeric.all() and grid.sep in ", " and not source.sep:
            whole = matches(grid.text.take(self.probe.ravel()), r"^-?\d+$").all()
            if whole and not counts_up(values):
                commas = [f"{source.option('--decimal', ',')} for decimal commas"]
                raise source.error(problem, offers[True], *commas * (grid.sep == ","))
        distinct = len(labels.unique()) == len(body)
        if distinct and not (np.nan_to_num(values, posinf=0.5) % 1).any():
            # The name 'date' belongs over dates, and not over the numbers beside them.
            dated = _TIME_NAME.fullmatch(names[0]) and matches(labels, r"^\d+[-/.]\w").all()
            shifted = not (dated and self.numeric[1])
            how = "the first holds row names" if shifted else "the last has no name"
            source.note(f"{problem}, so {how}; give {offers[not shifted]}")
            return readings[shifted]
        if self.width == 2:
            return None  # one field is as likely a title
        skip = f"{source.option('--skip-rows', line)} if it is no header"
        raise source.error(problem, *offers.values(), skip)

    def _without_footer(self, body: Indices) -> Indices:
        """Footnotes are rows of words at the end that are short, or set off by a blank row."""
        end = len(body)
        while end > 1 and len(body) - end < _LONGEST_TITLE and self._role(body[end - 1]) == "words":
            end -= 1
        for k in range(end, len(body)):
            short = self.filled[body[k]] == 1 and not self._fits(body[k])
            if short or self.filled[body[k] - 1] == 0:
                self._note_skipped(body[k:], "below the table")
                return body[:k]
        return body

    def _note_skipped(self, rows: Indices, where: str) -> None:
        if len(rows):
            start = quoted(" ".join(filter(None, self.grid.row(rows[0]))))
            self.source.note(f"skipped {counted(len(rows), 'row')} {where}: {start}")

    def _check_lengths(self, body: Indices, needed: int, width: int) -> None:
        wrong = body[(self.grid.lengths[body] < needed) | (self.reach[body] > width)]
        if len(wrong):
            lines, few = self.grid.lines[wrong], len(wrong) <= min(20, len(body) / 3)
            remedy = ("--skip-rows", row_ranges(lines)) if few else ("--sep", "CHARACTER")
            fields = counted(int(self.grid.lengths[wrong[0]]), "field")
            problem = f"row {lines[0]} has {fields} where the table has {needed}"
            raise self.source.error(problem, f"{self.source.option(*remedy)}, or correct it")
