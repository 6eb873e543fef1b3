"""The units of work. Each runs the same here and on a Dask worker."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from hsic_fast._base.types import Array, Flags, Floats, Indices
from hsic_fast._many.notes import Notes
from hsic_fast._native import calls
from hsic_fast._native.built import describe
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import (
    LOOKS_DEPENDENT,
    TOO_FEW_ROWS,
    VARIABLE_MESSAGES,
    Outcome,
    outcome_with,
)
from hsic_fast._native.routes import EACH_PAIR, FOR_LUMPS, PACKED, PARTS, SPARSE_PAIRS, TO_REFINE
from hsic_fast._native.sieve import Sieve, join_lists
from hsic_fast._native.tables import DENSE
from hsic_fast._nulls.pair import test_pair
from hsic_fast._results.parts import mirrored_parts
from hsic_fast._variables.operands import Operand, build, fewest_rows, native_list, samples_of

# The fields of an outcome that every result has an array of.
GRID_FIELDS = ("statistic", "pvalue", "log_pvalue", "correlation")
_PVALUE = GRID_FIELDS.index("pvalue")

Span = tuple[int, int]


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
        self._sieve: Sieve | None = None
        self.variables: calls.Variables | None = None
        # A function or a metric may adapt to the rows that it gets, so it must get each test's own.
        by_function = any(each.kernel._makes_matrix for each in operands)
        if options.method.uses_spectrum or (options.omit and by_function and not options.design):
            return
        if not reused:
            self.variables = native_list(operands, options)
            return
        self.variables = build(operands, options, triples)
        self.fields = describe(self.variables)
        if triples is not None:
            triples[:] = self.fields["triple"]

    @staticmethod
    def joined(parts: list["Block"]) -> "Block":
        """One block of the variables of several new ones, which are built and not packed."""
        if len(parts) == 1:
            return parts[0]
        whole = copy.copy(parts[0])
        whole.operands = [operand for part in parts for operand in part.operands]
        whole.samples, whole.count = samples_of(whole.operands), sum(part.count for part in parts)
        lists = [part.variables for part in parts if part.variables is not None]
        whole.variables = join_lists(lists) if len(lists) == len(parts) else None
        if whole.variables is not None:
            whole.fields = np.concatenate([part.fields for part in parts])
        return whole

    def sieve(self, level: float) -> Sieve:
        if self._sieve is None:
            assert self.variables is not None
            self._sieve = Sieve(self.variables, self._options, level)
        return self._sieve

    @property
    def bytes(self) -> float:
        if self.variables is None:
            return 4.0 * self.count * self.operands[0].n ** 2
        read = sum(8.0 * math.prod(each.shape) for each in self.samples)
        return float(self.fields["bytes"].sum()) + (read if self._options.design else 0)

    def unpacked(self) -> "Block":
        """The same variables with their matrices at hand, for the tests that must permute them."""
        if self._unpacked is None and self._options.pairing == PACKED:
            plain = replace(self._options, pairing=EACH_PAIR, engine=self._options.unpacked_engine)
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
    outcome = test_pair(operands, options)[0]
    return outcome | {"flags": outcome["flags"] | LOOKS_DEPENDENT}  # nothing has glanced at it


def test_listed(
    xs: Block, ys: Block, x_index: Indices, y_index: Indices, options: Options
) -> Array:
    """One OUTCOME for each listed pair."""
    sides = xs.samples, ys.samples
    if xs.variables is not None and ys.variables is not None:
        return calls.test_each(xs.variables, ys.variables, x_index, y_index, sides, options)
    outcomes = np.zeros(len(x_index), outcome_with(options.part_count))
    for i, j, record in zip(x_index, y_index, outcomes, strict=True):
        for name, value in _test_in_python(xs.member(i), ys.member(j), options).items():
            if name == "parts":
                name, value = "part_log_pvalues", [part[0] for part in value]
            record[name] = value
    return outcomes


def test_in_step(xs: list[Operand], ys: list[Operand] | Block, options: Options) -> Array:
    """The k-th x against the k-th y, or against the only y."""
    x_block = Block(xs, options, reused=False)
    y_block = ys if isinstance(ys, Block) else Block(ys, options, options.design is not None)
    x_index = np.arange(x_block.count, dtype=np.intp)  # NumPy 1 on Windows would give int32
    y_index = x_index if y_block.count > 1 else np.zeros_like(x_index)
    return test_listed(x_block, y_block, x_index, y_index, options)


@dataclass(frozen=True)
class Sifting:
    """Only the pairs whose fitted p-value may be under `level` are to be tested."""

    level: float
    # The engine that a run of all pairs would give to a test of its own. A permutation p-value is
    # random, and is the same in both runs only if the engine is.
    own_engine: int


@dataclass
class GridOutcomes:
    """GRID_FIELDS and the parts' log p-values, and whole outcomes for pairs tested on their own."""

    fields: Floats
    fitted: Flags | None  # the pairs that have fields, or None for all
    same: bool  # whether the two blocks are one
    engine: int
    routes: int
    flagged: dict[tuple[int, int], list[Indices]]  # for a pair of flags, the xs and ys that have it
    rows: Indices
    columns: Indices
    outcomes: Array

    def fitted_below(self, threshold: float) -> tuple[Indices, Indices]:
        """The rows and columns of the distinct pairs whose fields are final, and are hits."""
        if self.fitted is None:
            places = np.flatnonzero(self.fields[_PVALUE] < threshold)
        else:
            places = np.flatnonzero(self.fitted)
            places = np.extract(self.fields[_PVALUE].take(places) < threshold, places)
        width = self.fields.shape[2]
        places = np.setdiff1d(places, self.rows * width + self.columns, assume_unique=True)
        rows, columns = np.divmod(places, width)
        return (rows[rows > columns], columns[rows > columns]) if self.same else (rows, columns)

    def add_to_notes(self, notes: Notes, spans: tuple[Span, Span], mirrored: bool) -> None:
        rows, columns = self.rows + spans[0][0], self.columns + spans[1][0]
        notes.add_outcomes(self.outcomes, *((columns, rows) if mirrored else (rows, columns)))
        notes.add_routes(self.engine, self.routes)
        for flags, sides in self.flagged.items():
            for side, positions in enumerate(sides):
                notes.add_variables(flags, side, spans[side][0] + positions)


def _marked_pairs(marked: Flags, same: bool, diagonal: bool) -> tuple[Indices, Indices]:
    rows, columns = np.divmod(np.flatnonzero(marked), marked.shape[1])
    distinct = rows + diagonal > columns if same else slice(None)
    return rows[distinct], columns[distinct]


def _test_pairs(
    xs: Block, ys: Block, rows: Indices, columns: Indices, options: Options, mirrored: bool
) -> Array:
    # Resamples permute the second variable, which in a mirrored table is the later column.
    pairs = (ys, xs, columns, rows) if mirrored else (xs, ys, rows, columns)
    return test_listed(*pairs, options)


def by_products(options: Options) -> bool:
    """Whether all pairs go to the core's grid, and not to a list of tests."""
    return options.pairing != EACH_PAIR and not (
        options.adaptive and options.pairing == SPARSE_PAIRS
    )


def exchanged_fields(fields: Floats, options: Options) -> Floats:
    if not options.part_count:
        return fields
    parts = mirrored_parts(options.part_names, options.part_count)
    return fields[[*range(len(GRID_FIELDS)), *(len(GRID_FIELDS) + k for k in parts)]]


def test_grid(
    xs: Block, ys: Block, options: Options, mirrored: bool, diagonal: bool, sifting: Sifting | None
) -> GridOutcomes:
    """Every x against every y. If `mirrored`, both come from one table, and ys comes first.

    Without `diagonal`, a variable has no test of its own against itself.
    """
    shape = xs.count, ys.count
    fields = np.empty((len(GRID_FIELDS) + options.part_count, *shape))
    engine, routes, flagged = DENSE, 1 << options.pairing, {}
    lumpy: Flags | None = None
    fitted: Flags | None = None
    if by_products(options) and xs.variables is not None and ys.variables is not None:
        if sifting:
            fitted = xs.sieve(sifting.level).pairs_to_test(ys.sieve(sifting.level))
        sides = xs.samples, ys.samples
        reasons = calls.test_grid(
            xs.variables, ys.variables, GRID_FIELDS, fields, sides, options, fitted
        )
        alone = reasons.view(bool)  # nearly always there are none
        if reasons.any():
            lumpy, alone = reasons & FOR_LUMPS > 0, reasons == TO_REFINE
        routes |= bool(options.adaptive) << PARTS
        engine = int(max(each.fields["engine"].max() for each in (xs, ys)))
        routes |= int(np.bitwise_or.reduce(np.append(xs.fields["routes"], ys.fields["routes"])))
        for flags in VARIABLE_MESSAGES if any(b.fields["flags"].any() for b in (xs, ys)) else ():
            flagged[flags] = [np.flatnonzero(each.fields["flags"] & flags[0]) for each in (xs, ys)]
        alone[xs.fields["built"] == 0] = alone[:, ys.fields["built"] == 0] = True
    else:
        alone, fitted = np.ones(shape, bool), np.zeros(shape, bool)
    rows, columns = _marked_pairs(alone if lumpy is None else alone & ~lumpy, xs is ys, diagonal)
    blocks, own = (xs, ys), options
    if sifting and sifting.own_engine != options.engine and len(rows):
        own = replace(options, engine=sifting.own_engine)
        blocks = Block(xs.operands, own, reused=False), Block(ys.operands, own, reused=False)
    tested = [(rows, columns, _test_pairs(*blocks, rows, columns, own, mirrored))]
    if lumpy is not None and lumpy.any():
        rows, columns = _marked_pairs(lumpy, xs is ys, diagonal)
        plain = replace(options, pairing=EACH_PAIR)
        outcomes = _test_pairs(xs.unpacked(), ys.unpacked(), rows, columns, plain, mirrored)
        # Only the p-value is replaced.
        fit = dict(zip(GRID_FIELDS, fields[: len(GRID_FIELDS), rows, columns], strict=True))
        outcomes["statistic"], outcomes["correlation"] = fit["statistic"], fit["correlation"]
        outcomes["analytic_pvalue"], outcomes["engine"] = fit["pvalue"], engine
        tested.append((rows, columns, outcomes))
    rows, columns, outcomes = map(np.concatenate, zip(*tested, strict=True))
    return GridOutcomes(fields, fitted, xs is ys, engine, routes, flagged, rows, columns, outcomes)
