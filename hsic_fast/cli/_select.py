"""Which columns a name, a position, a range, a glob or a list of these stands for."""

import difflib
import fnmatch
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from ._errors import UserError, listed, quoted
from ._read.table import Table

_RANGE_MARK = re.compile(r":|\.\.|-")
_NUMBER = re.compile(r"[0-9]{1,18}")


class Match(NamedTuple):
    column: int
    by_name: bool  # asked for on its own, not swept up by a range or a glob


class UnknownColumnError(UserError):
    """The table has no such column, though another file may."""


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def loose(name: str) -> str:
    """R and other programs put a dot or an underscore for a space, and a # before a header."""
    return re.sub(r"[\s._]+|^#(?=\w)", " ", _folded(name)).strip()


class ColumnFinder:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._indexes: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def find(self, specs: Iterable[str]) -> list[Match]:
        """In the order asked for, each column once."""
        by_name: dict[int, bool] = {}
        for spec in specs:
            # A name may itself hold commas, colons or stars, so it is tried whole first.
            for part in [spec] if self.named(spec) is not None else spec.split(","):
                for column, alone in self._find_part(part.strip()):
                    by_name[column] = alone or by_name.get(column, False)
        return [Match(*item) for item in by_name.items()]

    def named(self, name: str) -> int | None:
        for normalise in (str.strip, _folded, loose):
            if normalise not in self._indexes:
                index = self._indexes.setdefault(normalise, {})
                for column, known in enumerate(self.table.names):
                    index.setdefault(normalise(known), []).append(column)
            columns = self._indexes[normalise].get(normalise(name), [])
            if len(columns) > 1:
                raise self.table.source.error(
                    f"{quoted(name)} fits columns {columns[0] + 1} and {columns[1] + 1}; "
                    "give the position of the one you mean"
                )
            if columns:
                return columns[0]
        return None

    def _find_part(self, part: str) -> list[Match]:
        if (column := self._one(part)) is not None:
            return [Match(column, True)]
        unknown = part
        for mark in _RANGE_MARK.finditer(part):
            ends = part[: mark.start()], part[mark.end() :]
            first, last = map(self._one, ends)
            if first is not None and last is not None:
                if first > last:
                    raise self.table.source.error(f"the range {quoted(part)} runs backwards")
                return [Match(column, False) for column in range(first, last + 1)]
            if mark[0] != "-" and (first is not None or last is not None):
                unknown = ends[first is not None]
        if any(character in part for character in "*?["):
            fits = re.compile(fnmatch.translate(_folded(part))).match
            names = enumerate(self.table.names)
            if found := [Match(column, False) for column, name in names if fits(_folded(name))]:
                return found
        raise self._unknown(unknown)

    def _one(self, part: str) -> int | None:
        column = self.named(part)
        if column is None and _NUMBER.fullmatch(part) and not self._has_numbers_for_names:
            return int(part) - 1 if 1 <= int(part) <= len(self.table.names) else None
        return column

    @cached_property
    def _has_numbers_for_names(self) -> bool:
        """Among columns called 1, 2, 4 and 8, a 3 is a slip and not a position."""
        return any(map(_NUMBER.fullmatch, self.table.names))

    def _unknown(self, name: str) -> UnknownColumnError:
        names = self.table.names
        known = {_folded(known): known for known in names}
        if near := difflib.get_close_matches(_folded(name), known, n=3):
            hint = f"the nearest names are {listed([known[key] for key in near])}"
        else:
            hint = f"its columns are {listed(names, 8)}"
        return UnknownColumnError(f"{self.table.source.path}: no column {quoted(name)}; {hint}")
