"""The units of work. Each runs the same here and on a Dask worker."""

from dataclasses import dataclass

import numpy as np

from hsic_fast import _core
from hsic_fast._built import describe
from hsic_fast._failures import explain
from hsic_fast._kernels import FunctionKernel
from hsic_fast._operands import Operand, build, fewest_rows, native_list, samples_of
from hsic_fast._options import ANALYTIC, Options
from hsic_fast._pair import test_pair
from hsic_fast._types import Flags, Floats, Indices

FIELD = {name: column for column, name in enumerate(_core.OUTCOME_FIELDS)}
GRID_FIELDS = _core.OUTCOME_FIELDS[:4]


class Block:
    """Some neighbouring variables of a table, in the form that the call's method needs.

    With `reused`, each is built once for all its tests. `triples` then carries their costliest sums
    between one building of the block and the next.
    """

    def __init__(
        self, operands: list[Operand], options: Options, reused: bool, triples: Floats | None = None
    ) -> None:
        self.operands, self.count = operands, sum(each.sample.count for each in operands)
        self._options, self._reused = options, reused
        self._members: list[Operand] = []
        self.variables: _core.Variables | None = None
        # A user's function may adapt to the rows that it gets, so it must get each test's own.
        by_function = any(isinstance(each.kernel, FunctionKernel) for each in operands)
        if options.method == _core.SPECTRAL or (options.omit and by_function):
            return
        if not reused:
            self.variables = native_list(operands, options)
            return
        self.variables = build(operands, options, triples)
        self.fields = describe(self.variables)
        if triples is not None:
            triples[:] = self.fields["triple"]

    @property
    def bytes(self) -> float:
        if self.variables is None:
            return 4.0 * self.count * self.operands[0].n ** 2
        return float(self.fields["bytes"].sum())

    def member(self, position: int) -> Operand:
        if not self._members:
            self._members = [one for each in self.operands for one in each.members(self._reused)]
        return self._members[position]


def _test_in_python(x: Operand, y: Operand, options: Options, out: Floats) -> None:
    operands = [x, y]
    complete = x.complete_rows() & y.complete_rows() if options.omit else None
    if complete is not None and not complete.all():
        if complete.sum() < fewest_rows(options):
            out[[FIELD["pvalue"], FIELD["analytic_pvalue"]]] = 1
            out[FIELD["n"]], out[FIELD["flags"]] = complete.sum(), _core.TOO_FEW_ROWS
            return
        operands = [x.take(complete), y.take(complete)]
    outcome = test_pair(operands, options)[0]
    out[: len(outcome)] = outcome


def test_listed(
    xs: Block, ys: Block, x_index: Indices, y_index: Indices, options: Options
) -> Floats:
    """One row of OUTCOME_FIELDS for each listed pair."""
    out = np.zeros((len(x_index), len(FIELD)))
    if xs.variables is None or ys.variables is None:
        for i, j, row in zip(x_index, y_index, out, strict=True):
            _test_in_python(xs.member(i), ys.member(j), options, row)
    elif len(out):
        plan = options.plan(xs.variables.n)
        try:
            _core.test_each(xs.variables, ys.variables, x_index, y_index, plan, out)
        except _core.Failure as failure:
            sides = [samples_of(xs.operands), samples_of(ys.operands)]
            raise explain(failure, sides, options) from None
    return out


def test_in_step(xs: list[Operand], ys: list[Operand], options: Options) -> Floats:
    """The k-th x against the k-th y, or against the only y."""
    x_block, y_block = Block(xs, options, reused=False), Block(ys, options, reused=False)
    x_index = np.arange(x_block.count)
    y_index = x_index if y_block.count > 1 else np.zeros_like(x_index)
    return test_listed(x_block, y_block, x_index, y_index, options)


@dataclass
class GridOutcomes:
    """GRID_FIELDS for every pair, and whole outcomes for the pairs that had tests of their own."""

    fields: Floats
    engine: int
    doubtful: int
    constant: tuple[Flags, Flags]
    rows: Indices
    columns: Indices
    outcomes: Floats


def test_grid(xs: Block, ys: Block, options: Options, mirrored: bool) -> GridOutcomes:
    """Every x against every y. If `mirrored`, both come from one table, and ys comes first."""
    fields = np.empty((len(GRID_FIELDS), xs.count, ys.count))
    engine, doubtful = _core.DENSE, 0
    constant: tuple[Flags, Flags] = np.zeros(xs.count, bool), np.zeros(ys.count, bool)
    if options.method in ANALYTIC and xs.variables is not None and ys.variables is not None:
        plan = options.plan(xs.variables.n)
        try:
            doubtful = _core.test_grid(xs.variables, ys.variables, plan, fields)
        except _core.Failure as failure:
            sides = [samples_of(xs.operands), samples_of(ys.operands)]
            raise explain(failure, sides, options) from None
        x_built, y_built = xs.fields["built"] > 0, ys.fields["built"] > 0
        engine = int(max((each.fields["engine"] * each.fields["built"]).max() for each in (xs, ys)))
        constant = (xs.fields["constant"] * x_built > 0, ys.fields["constant"] * y_built > 0)
        alone = ~np.outer(x_built, y_built)
        if options.refine_below:
            alone |= fields[FIELD["pvalue"]] < options.refine_below
    else:
        alone = np.ones((xs.count, ys.count), bool)
    rows, columns = (
        np.ascontiguousarray(each) for each in np.nonzero(np.tril(alone) if xs is ys else alone)
    )
    # Resamples permute the second variable, which in a mirrored table is the later column.
    pairs = (ys, xs, columns, rows) if mirrored else (xs, ys, rows, columns)
    outcomes = test_listed(*pairs, options)
    return GridOutcomes(fields, engine, doubtful, constant, rows, columns, outcomes)


def build_and_test_grid(
    xs: list[Operand], ys: list[Operand] | None, options: Options, mirrored: bool
) -> GridOutcomes:
    x_block = Block(xs, options, reused=True)
    y_block = x_block if ys is None else Block(ys, options, reused=True)
    return test_grid(x_block, y_block, options, mirrored)
