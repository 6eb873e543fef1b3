"""From the files and column options of a command to the variables that it tests."""

import argparse
import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

import hsic_fast as hf
from hsic_fast._inputs.annotated import NamedMatrix

from ._errors import UserError, listed, option, quoted
from ._file import InputFile
from ._pairing import pair_rows
from ._read import read_table
from ._read.cells import Floats
from ._read.columns import to_frame, to_matrix
from ._read.conventions import remark_beside_plink
from ._read.source import Source
from ._read.totals import refuse_totals
from ._samples import named_unlike_the_rest
from ._select import UnknownColumnError
from ._transpose import orient

ROW_KEYWORDS = ("clusters", "time", "coordinates")


@dataclass(frozen=True)
class Variable:
    """Columns of one file: one variable, or for the many-test commands one variable each."""

    file: str
    frame: pd.DataFrame
    curves: hf.Curves | None = None
    matrix: NamedMatrix | None = None  # with one, the frame has rows but no columns
    # The option under which its columns would be read as what they seem: a square matrix.
    square_for: Literal["metric", "kernel", None] = None

    @property
    def columns(self) -> list[str]:
        return list(map(str, self.matrix.names) if self.matrix else self.frame.columns)

    @property
    def data(self) -> Any:
        return self.matrix or (self.frame if self.curves is None else self.curves)

    @property
    def is_labels(self) -> list[bool]:
        if self.matrix:
            return [False] * len(self.matrix.names)
        return [isinstance(dtype, pd.CategoricalDtype) for dtype in self.frame.dtypes]

    @property
    def is_ordered(self) -> bool:
        return any(getattr(dtype, "ordered", False) for dtype in self.frame.dtypes)


class Inputs:
    def __init__(self, args: argparse.Namespace, notes: list[str]) -> None:
        self.args = args
        if len(args.files) > 2 and args.command != "joint":
            raise UserError(
                f"{args.command} takes one or two files, not {len(args.files)}; put a glob such as "
                "'g*' in quotes, and commas between column names"
            )
        self.files = [InputFile(read_table(Source(notes=notes, **own))) for own in args.reading]
        remark_beside_plink([file.table for file in self.files])
        orient(self.files, detect=args.pair_rows != "position")
        for file, columns in self._columns(args.id):
            file.declare_identifiers(columns)
        for file, columns in self._columns(args.categorical):
            file.table.categorical.update(columns)
        for file, columns in self._columns(args.exclude):
            file.excluded.update(columns)
        for file in self.files:
            refuse_totals(file.table, file.identifiers)
        self.files[0].asked, self.files[-1].asked = args.x, getattr(args, "y", [])
        self.pairing = pair_rows(self.files, args.pair_rows) if len(self.files) > 1 else None
        if (rows := len(self.files[0].rows)) < 4:
            raise self.files[0].source.error(f"a test needs at least 4 rows of data, not {rows}")
        self.given = self._hold_fixed("--given", getattr(args, "given", []))
        # By keyword, the columns that say how the rows go together
        self.rows: dict[str, list[Variable]] = {}
        for name in ROW_KEYWORDS:
            if specs := getattr(args, name, None):
                names = [] if specs is True else [specs] if isinstance(specs, str) else specs
                self.rows[name] = self._hold_fixed(f"--{name}", names)

    def _hold_fixed(self, flag: str, specs: Sequence[str]) -> list[Variable]:
        """Each from the last file that has it. No file's copy of one is then tested."""
        chosen: dict[InputFile, list[int]] = {}
        copies: list[tuple[InputFile, list[int]]] = []
        for part in self._parts(specs):
            found = self._files_with(part)
            file, copies = found[-1][0], copies + found
            columns = file.select([part]) if flag == "--given" else found[-1][1]
            file.check_filled(columns)
            chosen[file] = list(dict.fromkeys(chosen.get(file, []) + columns))
            if flag == "--clusters":
                file.table.categorical.update(columns)
        for file, columns in copies:
            file.held_fixed |= dict.fromkeys(columns, flag)
        return [self.each(file, columns, dense=True) for file, columns in chosen.items()]

    def x_and_y(self) -> tuple[list[int], list[int]]:
        """Columns of the first file and of the last. In one file, none is in both."""
        args, first, last = self.args, self.files[0], self.files[-1]
        if first is not last:
            return first.select(args.x), last.select(args.y)
        if args.y and not (args.x and self._is_swept(args.y) and not self._is_swept(args.x)):
            y = first.select(args.y)
            return first.select(args.x, taken=y), y
        if args.x:
            x = first.select(args.x)
            return x, first.select(args.y, taken=x)
        columns = first.select([])
        if len(columns) != 2:
            raise first.source.error("say which columns to test, with -x and -y")
        return columns[:1], columns[1:]

    def select_anywhere(
        self, spec: str, taken: dict[InputFile, list[int]]
    ) -> tuple[InputFile, list[int]]:
        """Columns of the one file that has them."""
        found = self._files_with(spec)
        if len(found) > 1:
            raise UserError(f"{quoted(spec)} names columns in more than one file; rename one")
        file = found[0][0]
        return file, file.select([spec], taken[file])

    def each(self, file: InputFile, columns: Sequence[int], dense: bool = False) -> Variable:
        omit, path, table = self.args.nan_policy == "omit", file.source.path, file.table
        if not dense and (matrix := to_matrix(table, columns, file.rows, allow_missing=omit)):
            return Variable(path, pd.DataFrame(index=range(len(file.rows))), matrix=matrix)
        return Variable(path, to_frame(table, columns, file.rows, allow_missing=omit))

    def together(self, file: InputFile, columns: Sequence[int]) -> Variable:
        precomputed = "precomputed" in (self.args.kernel or []) + (self.args.metric or [])
        square, labelled = _in_order_of_rows(file, columns)
        if precomputed and file.table.is_symmetric(square):  # its columns must follow its rows
            columns = [square[row] for row in file.rows]
        curves = (self.args.curves or self.args.grid is not None) and len(columns) > 1
        variable = self.each(file, columns, dense=curves)
        if not curves:
            if variable.matrix and isinstance(variable.data.values, np.ndarray):
                file.source.check_memory(8 * variable.data.values.size)  # for bytes, as doubles
            seems = None if precomputed else _square_for(file, square, labelled)
            return replace(variable, square_for=seems)
        self._check_points(file, columns, variable.is_labels)
        values, channels = variable.frame.to_numpy(), file.table.channels
        if channels > 1:
            if len(columns) < len(file.table.names):
                raise file.source.error("the curves of a 3-D array are used whole")
            values = values.reshape(len(values), -1, channels)
        grid = _grid(self.args.grid, variable, values.shape[1])
        return Variable(variable.file, variable.frame, hf.Curves(values, grid))

    def _check_points(self, file: InputFile, columns: Sequence[int], labels: list[bool]) -> None:
        """A column of labels, or one named unlike the others, is likely no part of the curve."""
        table = file.table
        odd = named_unlike_the_rest([table.names[column] for column in columns])
        if names := [table.spec(j) for j in compress(columns, labels if any(labels) else odd)]:
            exclude = f"{option('--exclude', ','.join(names))} to leave out such columns"
            if any(labels):
                raise file.source.error(f"{quoted(names[0])} holds labels, not a curve", exclude)
            problem = f"the curve's other points are named unlike {listed(names)}"
            usual = table.names[columns[odd.index(False)]]
            if re.fullmatch(r"-?\d[\d.,]*", usual) and self.args.grid is None:
                raise file.source.error(problem, exclude, option("--grid", "POINTS"))
            file.source.note(f"{problem}; give {exclude}")

    def _is_swept(self, specs: Sequence[str]) -> bool:
        return not any(match.by_name for match in self.files[0].finder.find(specs))

    def _columns(self, specs: Sequence[str]) -> Iterator[tuple[InputFile, list[int]]]:
        """In every file that has them."""
        for part in self._parts(specs):
            yield from self._files_with(part)

    def _parts(self, specs: Sequence[str]) -> Iterator[str]:
        """A list may name columns of different files."""
        for spec in specs:
            whole = any(file.finder.named(spec) is not None for file in self.files)
            yield from [spec] if whole else spec.split(",")

    def _files_with(self, spec: str) -> list[tuple[InputFile, list[int]]]:
        found, errors = [], []
        for file in self.files:
            try:
                found.append((file, [match.column for match in file.finder.find([spec])]))
            except UnknownColumnError as error:
                errors.append(str(error))
        if not found:
            raise UnknownColumnError(". ".join(errors))
        return found


def _in_order_of_rows(file: InputFile, columns: Sequence[int]) -> tuple[Sequence[int], bool]:
    """Reordered, if the columns bear the rows' labels, and whether they do."""
    table = file.table
    if len(columns) == len(table.lines):
        named = {table.names[column]: column for column in columns}
        for labels in (table.text(j).to_pylist() for j in file.identifiers):
            if sorted(labels) == sorted(named):
                return [named[label] for label in labels], True
    return columns, False


def _square_for(
    file: InputFile, columns: Sequence[int], labelled: bool
) -> Literal["metric", "kernel", None]:
    """Distances have a zero diagonal. Similarities have the same labels on top and at the side."""
    table = file.table
    if max(columns) >= table.cell_columns or not table.is_symmetric(columns):
        return None
    matrix = table.numbers(columns)
    if not (np.isfinite(matrix).all() and np.triu(matrix, 1).any()):
        return None
    if not matrix.diagonal().any() and matrix.min() >= 0:
        return "metric"
    return "kernel" if labelled else None


def _grid(spec: str | None, variable: Variable, size: int) -> Floats:
    if spec is None:
        with contextlib.suppress(ValueError):
            named = np.array([float(name.replace(",", ".")) for name in variable.columns])
            # Spectra are often listed from the highest wavenumber down; only the steps matter.
            return named if named[0] < named[-1] else -named
        return np.arange(1, size + 1, dtype=np.float64)
    try:
        if ":" in spec:
            first, last = map(float, spec.split(":"))
            return np.linspace(first, last, size, dtype=np.float64)
        points = np.array(spec.split(","), np.float64)
    except ValueError:
        raise UserError(f"--grid {quoted(spec)} is not a list of numbers or FIRST:LAST") from None
    if len(points) != size:
        raise UserError(f"--grid has {len(points)} points, and {variable.file} has {size} a curve")
    return points
