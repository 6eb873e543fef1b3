"""The kernels that users can ask for."""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from hsic_fast._base.checks import choice, real_number
from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Array
from hsic_fast._native.tables import FIXED, KERNELS, RULES


class Kernel(Stored):
    """A kernel is known to the core by its name."""

    _name: str

    @functools.cached_property
    def _native(self) -> tuple[int, int, float]:
        """Its row in the core's table, its bandwidth rule, and σ."""
        return KERNELS[self._name].code, *self._bandwidth_rule()

    def _bandwidth_rule(self) -> tuple[int, float]:
        return FIXED, 0.0

    def _stored_fields(self) -> dict[str, Any]:
        return _without_codes(vars(self))

    def _restore(self, fields: dict[str, Any]) -> None:
        super()._restore(_without_codes(fields))


def _without_codes(fields: dict[str, Any]) -> dict[str, Any]:
    """The core's codes hold for one build only, though version 1 stored them."""
    return {name: value for name, value in fields.items() if name != "_native"}


@dataclass(frozen=True)
class _Radial(Kernel):
    bandwidth: float | str = "trace"

    def __post_init__(self) -> None:
        self._bandwidth_rule()

    def _bandwidth_rule(self) -> tuple[int, float]:
        if isinstance(self.bandwidth, str):
            return choice("bandwidth", self.bandwidth, RULES), 0.0
        sigma = real_number("bandwidth", self.bandwidth, "a number or the name of a rule")
        if not 0 < sigma < math.inf:
            raise ValueError(f"bandwidth must be positive and finite, not {self.bandwidth!r}")
        return FIXED, sigma


@stored_as("NamedKernel")
@dataclass(frozen=True)
class NamedKernel(_Radial):
    """A kernel of the core that has no class of its own."""

    _name: str = ""

    def _bandwidth_rule(self) -> tuple[int, float]:
        return super()._bandwidth_rule() if KERNELS[self._name].has_bandwidth else (FIXED, 0.0)


@stored_as("Gaussian")
@dataclass(frozen=True)
class Gaussian(_Radial):
    """The kernel exp(-d² / (2σ²)), for Euclidean distance d.

    Parameters
    ----------
    bandwidth : float, "trace", "median" or "dhsic"
        σ itself, or a rule. "trace" reproduces Zhang & Zhu's results, "median" is the median of
        the positive distances and resists outliers, and "dhsic" is the rule of R's dHSIC.
    """

    _name = "gaussian"


@stored_as("Laplacian")
@dataclass(frozen=True)
class Laplacian(_Radial):
    """The kernel exp(-d / σ), for Euclidean distance d. `bandwidth` is as in `Gaussian`."""

    _name = "laplacian"


@stored_as("Linear")
@dataclass(frozen=True)
class Linear(Kernel):
    """The inner product of the centred rows. It detects only linear dependence."""

    _name = "linear"


@stored_as("Distance")
@dataclass(frozen=True)
class Distance(Kernel):
    """The kernel (|a| + |b| - |a - b|) / 2 of the centred rows: HSIC is then dCov² / 4."""

    _name = "distance"


@stored_as("Discrete")
@dataclass(frozen=True)
class Discrete(Kernel):
    """The kernel that is 1 for equal rows and 0 otherwise."""

    _name = "discrete"


@stored_as("Precomputed")
@dataclass(frozen=True)
class Precomputed(Kernel):
    """The variable is its own symmetric n × n Gram matrix."""

    _name = "precomputed"


@stored_as("FunctionKernel")
@dataclass(frozen=True)
class FunctionKernel(Kernel):
    """A user's function from an (n, p) array, given once or twice, to its Gram matrix."""

    function: Callable[..., Any]
    _name = "callable"
    _native = Precomputed()._native

    def gram(self, rows: Array) -> Any:
        try:
            inspect.signature(self.function).bind(rows)
        except TypeError:
            return self.function(rows, rows)
        except ValueError:  # compiled functions may have no signature
            pass
        return self.function(rows)


KernelLike: TypeAlias = "str | Kernel | Callable[..., Any]"
KernelChoice: TypeAlias = "KernelLike | Sequence[KernelLike]"

_BY_NAME: dict[str, Kernel] = {name: NamedKernel(_name=name) for name in KERNELS}
_BY_NAME |= {
    kind._name: kind() for kind in (Gaussian, Laplacian, Linear, Distance, Discrete, Precomputed)
}
DISCRETE = _BY_NAME["discrete"]


def resolve_kernel(kernel: object) -> Kernel:
    if isinstance(kernel, str):
        return choice("kernel", kernel, _BY_NAME)
    if isinstance(kernel, Kernel):
        return kernel
    if isinstance(kernel, type) and issubclass(kernel, Kernel):
        return kernel()
    if callable(kernel):
        return FunctionKernel(kernel)
    raise TypeError(f"kernel must be a name, a kernel object or a function, not {kernel!r}")


def resolve_kernels(kernel: object, count: int) -> list[Kernel]:
    """One kernel for each of `count` variables."""
    if not isinstance(kernel, (tuple, list)):
        return [resolve_kernel(kernel)] * count
    if len(kernel) != count:
        raise ValueError(f"kernel must be one kernel or {count}, one each, not {len(kernel)}")
    return [resolve_kernel(each) for each in kernel]
