"""A sample with its kernel: what the native core takes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from hsic_fast import _core
from hsic_fast._arrays import to_array, to_floats
from hsic_fast._failures import check_finite, explain
from hsic_fast._frames import check_same_index
from hsic_fast._kernels import DISCRETE, Discrete, FunctionKernel, Gaussian, Kernel, Precomputed
from hsic_fast._options import Options
from hsic_fast._samples import Sample, read_sample
from hsic_fast._types import Flags, Floats

Source: TypeAlias = tuple[Floats, int, int, float]


class Operand:
    """One variable or a stack. With `keep`, what is built from it stays for the next test."""

    __slots__ = ("sample", "kernel", "keep", "kept", "for_any_method")

    def __init__(self, sample: Sample, kernel: Kernel, keep: bool = False) -> None:
        self.sample, self.kernel, self.keep = sample, kernel, keep
        self.kept: dict[Any, Any] = {}
        self.for_any_method = False

    def __getstate__(self) -> tuple[Sample, Kernel, bool, bool]:
        # What was built is native memory, and is built again where it is next needed.
        return self.sample, self.kernel, self.keep, self.for_any_method

    def __setstate__(self, state: tuple[Sample, Kernel, bool, bool]) -> None:
        self.sample, self.kernel, self.keep, self.for_any_method = state
        self.kept = {}
        # An array that came over a network can start at any byte of its message.
        self.sample.values = np.require(self.sample.values, np.float64, "A")

    @property
    def n(self) -> int:
        return self.sample.values.shape[self.sample.stacked]

    def renamed(self, name: str) -> "Operand":
        twin = Operand(replace(self.sample, name=name), self.kernel, self.keep)
        twin.kept, twin.for_any_method = self.kept, self.for_any_method
        return twin

    def members(self, keep: bool = False) -> list["Operand"]:
        if self.keep:
            return [self]
        return [Operand(self.sample.member(k), self.kernel, keep) for k in range(self.sample.count)]

    def complete_rows(self) -> Flags:
        if isinstance(self.kernel, Precomputed):
            present: Flags = ~np.isnan(self.sample.values.diagonal())
            return present
        return self.sample.complete_rows()

    def take(self, rows: Flags) -> "Operand":
        key: Any = np.ix_(rows, rows) if isinstance(self.kernel, Precomputed) else (rows,)
        if self.sample.stacked:
            key = (slice(None), *key)
        return Operand(self.sample.select(key), self.kernel)

    def source(self) -> Source:
        kernel = self.kernel
        if isinstance(kernel, Discrete):
            return (self.sample.exact_codes(), *kernel._native)
        if isinstance(kernel, FunctionKernel):
            grams = [_call_kernel(kernel, each.sample) for each in self.members()]
            return (np.stack(grams) if self.sample.stacked else grams[0], *kernel._native)
        return (self.sample.values, *kernel._native)

    def part(self, options: Options) -> _core.Variables | Source:
        """Its place in a native list: built already, or to be built there."""
        if not self.keep:
            return self.source()
        key = (options.engine, options.max_rank)
        if key not in self.kept:
            method = _core.CHI2_PERM if self.for_any_method else options.method
            alone = Operand(self.sample, self.kernel)
            self.kept[key] = build(
                [alone], replace(options, method=method, omit=False, packed=False)
            )
        built: _core.Variables = self.kept[key]
        return built


class Prepared:
    """A variable whose own work is done. It stands wherever a variable can."""

    __slots__ = ("_operand",)

    def __init__(self, operand: Operand) -> None:
        self._operand = operand

    def __len__(self) -> int:
        return self._operand.n

    def __repr__(self) -> str:
        return f"<prepared variable: n={len(self)}, kernel={self._operand.kernel!r}>"


def _call_kernel(kernel: FunctionKernel, sample: Sample) -> Floats:
    check_finite(sample)
    as_given = sample.original is not None and sample.has_labels
    rows = np.array(sample.original if as_given else sample.values).reshape(len(sample.values), -1)
    name = f"kernel's result for {sample.name}"
    gram, labelled = to_floats(to_array(kernel.gram(rows), name), name)
    if labelled or gram.shape != (len(rows), len(rows)):
        raise ValueError(
            f"{name} must be a {len(rows)} × {len(rows)} matrix of numbers, not shape {gram.shape}"
        )
    if not np.isfinite(gram).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return gram


def bind(sample: Sample, kernel: Kernel, in_table: bool = False) -> Operand:
    """Labels get the discrete kernel, unless another was asked for them in particular."""
    if sample.has_labels and not isinstance(kernel, (Discrete, FunctionKernel)):
        if sample.has_numbers:
            raise ValueError(
                f"{sample.name} has both numeric and label columns: encode the labels as numbers, "
                "or test them separately"
            )
        automatic = isinstance(kernel, Gaussian) and isinstance(kernel.bandwidth, str)
        if not (automatic or in_table):
            raise ValueError(
                f"{sample.name} holds labels, and {kernel!r} needs numbers: give each variable its "
                "own kernel, with 'discrete' for this one"
            )
        kernel = DISCRETE
    elif isinstance(kernel, Precomputed):
        shape = sample.values.shape[sample.stacked :]
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(
                f"{sample.member(0).name} must be a square Gram matrix under the precomputed "
                f"kernel, not of shape {shape}"
            )
    return Operand(sample, kernel)


def read_operand(data: Any, name: str, kernel: Kernel, in_table: bool = False) -> Operand:
    if type(data) is Prepared:
        return data._operand.renamed(name)
    return bind(read_sample(data, name), kernel, in_table)


def fewest_rows(options: Options, variables: int = 2) -> int:
    return 4 * variables - 2 if options.method == _core.GAMMA else 4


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
    check_rows([(sample.name, len(sample.values)) for sample in samples], fewest)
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


def native_list(operands: Sequence[Operand], options: Options) -> _core.Variables:
    return _core.Variables([each.part(options) for each in operands])


def build(
    operands: Sequence[Operand], options: Options, triples: Floats | None = None
) -> _core.Variables:
    variables = native_list(operands, options)
    try:
        variables.build(options.plan(variables.n, max(2, min(variables.count, 8))), triples)
    except _core.Failure as failure:
        raise explain(failure, [samples_of(operands)], options) from None
    return variables
