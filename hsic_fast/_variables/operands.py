"""A sample with its kernel: what the native core takes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Flags, Floats
from hsic_fast._inputs.frames import check_same_index
from hsic_fast._inputs.samples import CompactSample, Sample, read_sample
from hsic_fast._native import calls
from hsic_fast._native.calls import Source, Variables
from hsic_fast._native.options import Options
from hsic_fast._native.routes import EACH_PAIR, SPARSE_PAIRS
from hsic_fast._native.tables import DEFAULT_METHOD, Method
from hsic_fast._variables.embedding import embedded_source
from hsic_fast._variables.kernels import Kernel
from hsic_fast._variables.sources import is_mixed, native_source, suit
from hsic_fast._variables.sparse_sources import needs_dense_rows

_STORED_FIELDS = ("sample", "kernel", "keep", "for_any_method")


@stored_as("Operand")
class Operand(Stored):
    """One variable or a stack. With `keep`, what is built from it stays for the next test."""

    __slots__ = ("sample", "kernel", "keep", "kept", "for_any_method")

    def __init__(self, sample: Sample, kernel: Kernel, keep: bool = False) -> None:
        self.sample, self.kernel, self.keep = sample, kernel, keep
        self.kept: dict[Any, Any] = {}
        self.for_any_method = False

    def _stored_fields(self) -> dict[str, Any]:
        # What was built is native memory, and is built again where it is next needed.
        return {name: getattr(self, name) for name in _STORED_FIELDS}

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):  # version 1
            state = dict(zip(_STORED_FIELDS, state, strict=True))
        self._restore(state)
        self.kept = {}

    @property
    def n(self) -> int:
        return self.sample.n

    def renamed(self, name: str) -> "Operand":
        twin = Operand(self.sample.renamed(name), self.kernel, self.keep)
        twin.kept, twin.for_any_method = self.kept, self.for_any_method
        return twin

    def members(self, keep: bool = False) -> list["Operand"]:
        if self.keep:
            return [self]
        return [Operand(self.sample.member(k), self.kernel, keep) for k in range(self.sample.count)]

    @property
    def kernel_name(self) -> str:
        name = self.kernel._name
        return f"{name}*discrete" if is_mixed(self.sample, self.kernel) else name

    def complete_rows(self) -> Flags:
        if self.kernel._takes_matrix:
            present: Flags = ~np.isnan(self.sample.values.diagonal())
            return present
        return self.sample.complete_rows()

    def take(self, rows: Flags) -> "Operand":
        if not self.kernel._takes_matrix:
            return Operand(self.sample.take(rows), self.kernel)
        key: Any = np.ix_(rows, rows)
        if self.sample.stacked:
            key = (slice(None), *key)
        return Operand(self.sample.select(key), self.kernel)

    def _key(self, options: Options, dense: bool) -> tuple[Method, tuple[Any, ...]]:
        method = options.method
        if self.for_any_method and method.order <= DEFAULT_METHOD.order:
            method = DEFAULT_METHOD
        return method, (options.engine, options.max_rank, method.order, dense)

    def built_for(self, options: Options) -> Variables | None:
        """What an earlier call has kept, if that serves these options."""
        return self.kept.get(self._key(options, False)[1])

    def part(self, options: Options, compact: bool = True) -> Variables | Source:
        """Its place in a native list: built already, or to be built there.

        A column in compact form serves listed tests, but is never built as a matrix or a factor.
        """
        sample, kernel = self.sample, self.kernel
        if options.design is not None:
            if kernel._metric is not None:
                return embedded_source(sample, kernel)
            return native_source(sample, kernel, compact, dense=True)
        dense = type(sample) is CompactSample and needs_dense_rows(sample, kernel, options)
        if not self.keep:
            return native_source(sample, kernel, compact, dense)
        method, key = self._key(options, dense)
        if key not in self.kept:
            alone = Variables([native_source(sample, kernel, False, dense)])
            plain = replace(options, method=method, omit=False, pairing=EACH_PAIR)
            calls.build(alone, [sample], plain, None)
            self.kept[key] = alone
        built: Variables = self.kept[key]
        return built


@stored_as("Prepared")
class Prepared(Stored):
    """A variable whose own work is done. It stands wherever a variable can."""

    __slots__ = ("_operand",)

    def __init__(self, operand: Operand) -> None:
        self._operand = operand

    def __len__(self) -> int:
        return self._operand.n

    def __repr__(self) -> str:
        return f"<prepared variable: n={len(self)}, kernel={self._operand.kernel!r}>"


def bind(sample: Sample, kernel: Kernel, in_table: bool = False) -> Operand:
    return Operand(*suit(sample, kernel, in_table))


def read_operand(data: Any, name: str, kernel: Kernel, in_table: bool = False) -> Operand:
    if type(data) is Prepared:
        return data._operand.renamed(name)
    return bind(read_sample(data, name), kernel, in_table)


def adaptive_parts(kernels: Iterable[Kernel], operands: Iterable[Operand] = ()) -> int:
    """The most that any kernel which was asked for needs, or that of any prepared variable."""
    return max([each._parts for each in kernels] + [each.kernel._parts for each in operands])


def fewest_rows(options: Options, variables: int = 2) -> int:
    # The gamma null's variance needs four more rows for each further variable.
    fewest = options.method.fewest_rows
    return fewest if fewest == 4 else fewest + 4 * (variables - 2)


def check_rows(sizes: Sequence[tuple[str, int]], fewest: int, which: str = "rows") -> None:
    first, n = sizes[0]
    for name, size in sizes:
        if size != n:
            raise ValueError(
                f"{first} and {name} must have the same number of rows (length), not {n} and {size}"
            )
    if n < fewest:
        names = " and ".join(name for name, _ in sizes)
        reason = " for method 'gamma'" if fewest > 4 else ""
        raise ValueError(f"{names} must have at least {fewest} {which}{reason}, not n = {n}")


def align(operands: list[Operand], options: Options) -> list[Operand]:
    """Check that the variables' rows correspond, and drop incomplete ones if asked."""
    samples = samples_of(operands)
    fewest = fewest_rows(options, len(operands))
    check_rows([(sample.name, sample.n) for sample in samples], fewest)
    check_same_index([(sample.name, sample.index) for sample in samples])
    if not options.omit:
        return operands
    complete = np.logical_and.reduce([each.complete_rows() for each in operands])
    if complete.all():
        return operands
    check_rows([(sample.name, complete.sum()) for sample in samples], fewest, "complete rows")
    return [each.take(complete) for each in operands]


def samples_of(operands: Sequence[Operand]) -> list[Sample]:
    return [each.sample for each in operands]


def native_list(operands: Sequence[Operand], options: Options, compact: bool = True) -> Variables:
    return Variables([each.part(options, compact) for each in operands])


def build(
    operands: Sequence[Operand], options: Options, triples: Floats | None = None
) -> Variables:
    variables = native_list(
        operands, options, options.pairing == SPARSE_PAIRS or bool(options.design)
    )
    calls.build(variables, samples_of(operands), options, triples)
    return variables
