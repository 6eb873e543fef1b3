"""Many variables side by side, converted only when a block of them is read."""

import bisect
import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from hsic_fast._base.types import Array
from hsic_fast._inputs.annotated import is_annotated, named_matrix
from hsic_fast._inputs.arrays import to_array
from hsic_fast._inputs.compact import holds_bytes
from hsic_fast._inputs.curves import Curves
from hsic_fast._inputs.distances import rows_of_condensed
from hsic_fast._inputs.frames import column_names, frame_runs, library_array
from hsic_fast._inputs.indexes import (
    EachProblem,
    axis_labels,
    check_same_index,
    pandas_index,
    row_index,
)
from hsic_fast._inputs.libraries import is_frame, library_of
from hsic_fast._inputs.samples import array_sample, sparse_sample
from hsic_fast._inputs.slabs import ColumnReader
from hsic_fast._inputs.sparse import is_sparse
from hsic_fast._inputs.spill import holds_sparse, read_sparse
from hsic_fast._native.routes import BYTES, HAS_VIEWS, PREPARED, ROUGH_KERNEL, SPARSE, VECTOR
from hsic_fast._variables.kernels import Kernel
from hsic_fast._variables.operands import (
    Operand,
    Prepared,
    adaptive_parts,
    bind,
    check_rows,
    read_operand,
)

# Neighbouring variables: an (m, n, p) view of the user's array, the columns of a sparse matrix,
# one variable that has been read, or a function that reads one.
Run: TypeAlias = Array | ColumnReader | Operand | Callable[[], Operand]
_STACKS = (np.ndarray, ColumnReader)
# A longer polars frame is read a column at a time, which takes no copy of it.
_MOST_ROWS_STACKED = 10_000


def _compact_bytes(run: Run, start: int, stop: int) -> int | None:
    """What these variables of a run hold in compact form, if they have one."""
    if isinstance(run, ColumnReader):
        return 12 * run.entries(start, stop) + 8 * (stop - start + 1)
    if isinstance(run, np.ndarray):
        return (stop - start) * run.shape[1] if holds_bytes(run) and run.shape[2] == 1 else None
    form = run.sample.compact() if isinstance(run, Operand) else None
    if isinstance(form, tuple):
        return sum(array.nbytes for array in form[:3])
    return None if form is None else form.nbytes


@dataclass
class Table:
    """Its variables come in runs."""

    name: str
    noun: str  # what one of its variables is called
    kernel: Kernel
    names: tuple[Hashable, ...]
    runs: list[Run]
    n: int
    width: int = 1  # the columns of its widest variable
    index: Any = None
    prepared: bool = False  # whether any variable is
    sample_labels: Any = None  # where those are not the index
    adaptive: int = 0  # the parts that its kernel needs, or a prepared variable's

    def __post_init__(self) -> None:
        if not self.names:
            raise ValueError(f"{self.name} has no {self.noun}s")
        self.adaptive = max(self.adaptive, self.kernel._parts)
        stacks = [run for run in self.runs if isinstance(run, _STACKS)]
        if self.kernel._metric == "precomputed" and stacks and self.width == 1:
            self.n = self.width = rows_of_condensed(self.n, f"each {self.noun} of {self.name}")
            self.index = None
        sizes = (len(run) if isinstance(run, _STACKS) else 1 for run in self.runs)
        self._starts = [0, *itertools.accumulate(sizes)]
        self.kernel_names = [""] * len(self.names)  # known once read

    def __len__(self) -> int:
        return len(self.names)

    @property
    def variable_bytes(self) -> int:
        """The most that reading one variable holds."""
        return 8 * self.n * (self.n if self.kernel._makes_matrix else self.width)

    @property
    def is_sparse(self) -> bool:
        """Whether its variables are the single columns, or rows, of a sparse matrix."""
        return isinstance(self.runs[0], ColumnReader)

    @property
    def traits(self) -> int:
        """Those by which the planner judges its variables."""
        traits = VECTOR * (self.width > 1) | PREPARED * self.prepared
        traits |= self.adaptive and HAS_VIEWS
        traits |= SPARSE if self.is_sparse else BYTES * bool(self.compact_bytes)
        return traits | ROUGH_KERNEL * (not self.kernel._suits_nodes)

    @cached_property
    def compact_bytes(self) -> int | None:
        """The mean that reading one variable holds in compact form, or None unless all have one."""
        total = self.compact_span_bytes(0, len(self))
        return None if total is None else max(1, -(-total // len(self)))

    @property
    def density(self) -> float:
        """The share of its values that it stores."""
        return (
            min(1, self.compact_bytes / 12 / self.n) if self.is_sparse and self.compact_bytes else 1
        )

    def compact_span_bytes(self, start: int, stop: int) -> int | None:
        """The most that `read(start, stop)` holds in compact form, or None unless all have one."""
        if self.kernel._makes_matrix or self.kernel._takes_matrix:
            return None
        total = 0
        for number in range(bisect.bisect_right(self._starts, start) - 1, len(self.runs)):
            first, last = self._starts[number : number + 2]
            if first >= stop:
                break
            size = _compact_bytes(self.runs[number], max(start - first, 0), min(stop, last) - first)
            if size is None:
                return None
            total += size
        return total

    def label(self, position: int) -> str:
        return f"{self.name} {self.noun} {self.names[position]!r}"

    def read(self, start: int, stop: int) -> list[Operand]:
        operands: list[Operand] = []
        while start < stop:
            number = bisect.bisect_right(self._starts, start) - 1
            run, first = self.runs[number], self._starts[number]
            end = min(stop, self._starts[number + 1])
            if not isinstance(run, _STACKS):
                operand = run if isinstance(run, Operand) else run()
            elif (
                isinstance(run, np.ndarray) and run.dtype.kind == "O"
            ):  # each column may be of its own kind
                end = start + 1
                operand = read_operand(run[start - first], self.label(start), self.kernel, True)
            else:
                if isinstance(run, ColumnReader):
                    columns = run.read(start - first, end - first)
                    sample = sparse_sample(columns, self.name, (len(columns), columns.n, 1))
                else:
                    sample = array_sample(run[start - first : end - first], self.name, axis=1)
                sample.name, sample.members = f"{self.name} {self.noun}", self.names[start:end]
                operand = bind(sample, self.kernel, in_table=True)
            operands.append(operand)
            self.kernel_names[start:end] = [operand.kernel_name] * (end - start)
            start = end
        return operands


def _widest(operands: Sequence[Operand]) -> int:
    return max((math.prod(each.sample.shape) // max(each.n, 1) for each in operands), default=1)


def _of_variables(named: Sequence[tuple[Any, Any]], name: str, noun: str, kernel: Kernel) -> Table:
    operands = [read_operand(data, f"{name} {noun} {key!r}", kernel, True) for key, data in named]
    if not operands:
        raise ValueError(f"{name} has no {noun}s")
    check_rows([(each.sample.name, each.n) for each in operands], 0)
    indexes = [(each.sample.name, each.sample.index) for each in operands]
    table = Table(
        name,
        noun,
        kernel,
        tuple(key for key, _ in named),
        list(operands),
        operands[0].n,
        _widest(operands),
        prepared=any(each.keep for each in operands),
        adaptive=adaptive_parts([], operands),
    )
    if noun == "column":
        table.index = check_same_index(indexes)
    else:
        table.sample_labels = EachProblem(index for _, index in indexes if index is not None)
    return table


def _of_frame(frame: Any, name: str, kernel: Kernel) -> Table:
    together = library_of(frame) != "polars" or len(frame) <= _MOST_ROWS_STACKED
    runs: list[Run] = [
        read_operand(run[1], f"{name} column {run[0]!r}", kernel, True)
        if isinstance(run, tuple)
        else run.T[:, :, None]
        for run in frame_runs(frame, together)
    ]
    operands = [run for run in runs if isinstance(run, Operand)]
    # Columns of condensed distances have been made square, and have fewer rows than the frame.
    n = operands[0].n if operands else len(frame)
    index = row_index(frame) if n == len(frame) else None
    names = tuple(column_names(frame))
    return Table(name, "column", kernel, names, runs, n, _widest(operands), index)


def holds_variables(data: Any, as_rows: tuple[str, ...] = ()) -> bool:
    """Whether it is a list of variables. Objects of the libraries `as_rows` count as rows."""
    return isinstance(data, (list, tuple)) and any(
        isinstance(item, (Prepared, Curves))
        or (library_of(item) not in (None, *as_rows) and getattr(item, "ndim", 1))
        or holds_sparse(item)
        or is_annotated(item)
        for item in data
    )


def _of_sparse(data: Any, name: str, noun: str, kernel: Kernel, variable_axis: int) -> Table:
    if len(data.shape) == 1 and variable_axis == 0:
        raise ValueError(f"{name} must have shape (m, n), not {data.shape}")
    matrix = read_sparse(data, name, transposed=not variable_axis)
    n, count = matrix.shape
    return Table(name, noun, kernel, tuple(range(count)), [ColumnReader(matrix)], n)


def _of_array(data: Any, name: str, noun: str, kernel: Kernel, variable_axis: int) -> Table:
    if holds_sparse(data):
        return _of_sparse(data, name, noun, kernel, variable_axis)
    array = to_array(data, name)
    if array.ndim == 1 and variable_axis == 1:
        array = array[:, None]
    if array.ndim not in (2, 3) or array.shape[2:] == (0,):
        expected = "(n, m) or (n, m, p)" if variable_axis else "(m, n) or (m, n, p)"
        raise ValueError(f"{name} must have shape {expected}, not {array.shape}")
    stack = (array[:, :, None] if array.ndim == 2 else array).swapaxes(0, variable_axis)
    count, n, width = stack.shape
    return Table(name, noun, kernel, tuple(range(count)), [stack], n, width)


def read_columns(data: Any, name: str, kernel: Kernel) -> Table:
    """A table with one row a sample."""
    if isinstance(data, Mapping) and not is_sparse(data):  # the DOK format is a dict
        return _of_variables(list(data.items()), name, "column", kernel)
    if is_frame(data):
        return _of_frame(data, name, kernel)
    if is_annotated(data):
        matrix = named_matrix(data, name)
        table = _of_array(matrix.values, name, "column", kernel, variable_axis=1)
        table.names, table.index = matrix.names, matrix.index
        return table
    if library_of(data) == "xarray" and data.ndim > 1:
        table = _of_array(data, name, "column", kernel, variable_axis=1)
        names = pandas_index(axis_labels(data, 1))
        table.names = table.names if names is None else tuple(names)
        table.index = row_index(data) if table.n == len(data) else None
        return table
    if isinstance(data, (Prepared, Curves)) or library_of(data):
        return _of_variables([(getattr(data, "name", None) or 0, data)], name, "column", kernel)
    if holds_variables(data, as_rows=("pyarrow", "xarray")):  # as NumPy reads them
        return _of_variables(list(enumerate(data)), name, "column", kernel)
    return _of_array(data, name, "column", kernel, variable_axis=1)


def read_problems(data: Any, name: str, kernel: Kernel) -> Table:
    """A stack with one problem along its first axis."""
    if holds_variables(data):
        return _of_variables(list(enumerate(data)), name, "problem", kernel)
    if is_annotated(data):  # as for a frame, below
        matrix = named_matrix(data, name)
        table = _of_array(matrix.values, name, "problem", kernel, variable_axis=0)
        table.index, table.sample_labels = data.obs_names, data.var_names
        return table
    values, categorical = library_array(data, name) if library_of(data) else (data, False)
    table = _of_array(values, name, "problem", kernel, variable_axis=0)
    if categorical:
        samples = (array_sample(row, table.label(k), 0, True) for k, row in enumerate(values))
        table = replace(table, runs=[bind(sample, kernel, in_table=True) for sample in samples])
    # A frame's rows are the problems, and its columns the samples.
    table.index, table.sample_labels = row_index(data), axis_labels(data, 1)
    return table
