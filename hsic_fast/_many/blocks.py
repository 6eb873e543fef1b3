"""The units of work. Each runs the same here and on a Dask worker."""

from dataclasses import dataclass, replace

import numpy as np

from hsic_fast._base.types import Array, Flags, Floats, Indices
from hsic_fast._native import calls
from hsic_fast._native.built import describe
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import (
    ADAPTIVE_OUTCOME,
    CONSTANT,
    HAZARD_MESSAGES,
    OUTCOME,
    TOO_FEW_ROWS,
    UNSETTLED,
    Outcome,
    flags_of_hazard,
)
from hsic_fast._native.tables import DENSE
from hsic_fast._nulls.pair import test_pair
from hsic_fast._variables.operands import Operand, build, fewest_rows, native_list, samples_of

# The fields of an outcome that every result has an array of.
GRID_FIELDS = ("statistic", "pvalue", "log_pvalue", "correlation")


class Block:
    """Some neighbouring variables of a table, in the form that the call's method needs.

    With `reused`, each is built once for all its tests. `triples` then carries their costliest sums
    between one building of the block and the next.
    """

    def __init__(
        self, operands: list[Operand], options: Options, reused: bool, triples: Floats | None = None
    ) -> None:
        self.operands, self.count = operands, sum(each.sample.count for each in operands)
        self.samples, self._reused = samples_of(operands), reused
        self._options = options
        self._members: list[Operand] = []
        self._unpacked: Block | None = None
        self.variables: calls.Variables | None = None
        # A function or a metric may adapt to the rows that it gets, so it must get each test's own.
        by_function = any(each.kernel._makes_matrix for each in operands)
        if options.method.uses_spectrum or (options.omit and by_function):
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

    def unpacked(self) -> "Block":
        """The same variables with their matrices at hand, for the tests that must permute them."""
        if self._unpacked is None and self._options.packed:
            plain = replace(self._options, packed=False, engine=self._options.unpacked_engine)
            self._unpacked = Block(self.operands, plain, reused=True)
        return self._unpacked or self

    def member(self, position: int) -> Operand:
        if not self._members:
            self._members = [one for each in self.operands for one in each.members(self._reused)]
        return self._members[position]


def _test_in_python(x: Operand, y: Operand, options: Options) -> Outcome:
    operands = [x, y]
    complete = x.complete_rows() & y.complete_rows() if options.omit else None
    if complete is not None and not complete.all():
        if complete.sum() < fewest_rows(options):
            return {"pvalue": 1, "analytic_pvalue": 1, "n": complete.sum(), "flags": TOO_FEW_ROWS}
        operands = [x.take(complete), y.take(complete)]
    return test_pair(operands, options)[0]


def test_listed(
    xs: Block, ys: Block, x_index: Indices, y_index: Indices, options: Options
) -> Array:
    """One OUTCOME for each listed pair."""
    if xs.variables is not None and ys.variables is not None:
        sides = xs.samples, ys.samples
        return calls.test_each(xs.variables, ys.variables, x_index, y_index, sides, options)
    outcomes = np.zeros(len(x_index), ADAPTIVE_OUTCOME if options.adaptive else OUTCOME)
    for i, j, record in zip(x_index, y_index, outcomes, strict=True):
        for name, value in _test_in_python(xs.member(i), ys.member(j), options).items():
            if name == "parts":
                name, value = "part_log_pvalues", value["log_pvalue"]
            record[name] = value
    return outcomes


def test_in_step(xs: list[Operand], ys: list[Operand], options: Options) -> Array:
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
    flagged: dict[tuple[int, int], list[Indices]]  # for a pair of flags, the xs and ys that have it
    rows: Indices
    columns: Indices
    outcomes: Array


def _test_marked(
    xs: Block, ys: Block, marked: Flags, options: Options, mirrored: bool
) -> tuple[Indices, Indices, Array]:
    """The rows, columns and outcomes of the marked pairs."""
    rows, columns = map(np.ascontiguousarray, np.nonzero(np.tril(marked) if xs is ys else marked))
    # Resamples permute the second variable, which in a mirrored table is the later column.
    pairs = (ys, xs, columns, rows) if mirrored else (xs, ys, rows, columns)
    return rows, columns, test_listed(*pairs, options)


def test_grid(xs: Block, ys: Block, options: Options, mirrored: bool) -> GridOutcomes:
    """Every x against every y. If `mirrored`, both come from one table, and ys comes first."""
    fields = np.empty((len(GRID_FIELDS), xs.count, ys.count))
    engine, flagged = DENSE, {}
    lumpy: Flags = np.zeros((), bool)
    by_products = options.method.analytic and not options.adaptive
    if by_products and xs.variables is not None and ys.variables is not None:
        sides = xs.samples, ys.samples
        lumpy = calls.test_grid(xs.variables, ys.variables, GRID_FIELDS, fields, sides, options)
        engine = int(max(each.fields["engine"].max() for each in (xs, ys)))
        for flags, name in ((CONSTANT, "constant"), (UNSETTLED, "unsettled")):
            flagged[flags] = [np.flatnonzero(each.fields[name]) for each in (xs, ys)]
        for bit in HAZARD_MESSAGES:
            flagged[flags_of_hazard(bit)] = [
                np.flatnonzero(each.fields["hazards"] & bit) for each in (xs, ys)
            ]
        alone = ~np.outer(xs.fields["built"] > 0, ys.fields["built"] > 0)
        if options.refine_below:
            alone |= fields[GRID_FIELDS.index("pvalue")] < options.refine_below
    else:
        alone = np.ones((xs.count, ys.count), bool)
    tested = [_test_marked(xs, ys, alone & ~lumpy, options, mirrored)]
    if lumpy.any():
        plain = replace(options, packed=False)
        rows, columns, outcomes = _test_marked(xs.unpacked(), ys.unpacked(), lumpy, plain, mirrored)
        # Only the p-value is replaced.
        fitted = dict(zip(GRID_FIELDS, fields[:, rows, columns], strict=True))
        outcomes["statistic"], outcomes["correlation"] = fitted["statistic"], fitted["correlation"]
        outcomes["analytic_pvalue"], outcomes["engine"] = fitted["pvalue"], engine
        tested.append((rows, columns, outcomes))
    rows, columns, outcomes = map(np.concatenate, zip(*tested, strict=True))
    return GridOutcomes(fields, engine, flagged, rows, columns, outcomes)


def build_and_test_grid(
    xs: list[Operand], ys: list[Operand] | None, options: Options, mirrored: bool
) -> GridOutcomes:
    x_block = Block(xs, options, reused=True)
    y_block = x_block if ys is None else Block(ys, options, reused=True)
    return test_grid(x_block, y_block, options, mirrored)
