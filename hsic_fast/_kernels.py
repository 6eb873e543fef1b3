"""The kernels that users can ask for."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from hsic_fast import _core
from hsic_fast._checks import choice, real_number
from hsic_fast._types import Array

_RULES = {"trace": _core.TRACE, "median": _core.MEDIAN, "dhsic": _core.DHSIC}


class Kernel:
    """What the engines need to know of a kernel: its name, and (code, rule, sigma)."""

    _name: ClassVar[str]
    _native: tuple[int, int, float]


@dataclass(frozen=True)
class _Radial(Kernel):
    bandwidth: float | str = "trace"
    _code: ClassVar[int]

    def __post_init__(self) -> None:
        if isinstance(self.bandwidth, str):
            rule, sigma = choice("bandwidth", self.bandwidth, _RULES), 0.0
        else:
            rule = _core.FIXED
            sigma = real_number("bandwidth", self.bandwidth, "a number or the name of a rule")
            if not 0 < sigma < math.inf:
                raise ValueError(f"bandwidth must be positive and finite, not {self.bandwidth!r}")
        object.__setattr__(self, "_native", (self._code, rule, sigma))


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
    _code = _core.GAUSSIAN


@dataclass(frozen=True)
class Laplacian(_Radial):
    """The kernel exp(-d / σ), for Euclidean distance d. `bandwidth` is as in `Gaussian`."""

    _name = "laplacian"
    _code = _core.LAPLACIAN


@dataclass(frozen=True)
class Linear(Kernel):
    """The inner product of the centred rows. It detects only linear dependence."""

    _name = "linear"
    _native = (_core.LINEAR, _core.FIXED, 0.0)


@dataclass(frozen=True)
class Distance(Kernel):
    """The kernel (|a| + |b| - |a - b|) / 2 of the centred rows: HSIC is then dCov² / 4."""

    _name = "distance"
    _native = (_core.DISTANCE, _core.FIXED, 0.0)


@dataclass(frozen=True)
class Discrete(Kernel):
    """The kernel that is 1 for equal rows and 0 otherwise."""

    _name = "discrete"
    _native = (_core.DISCRETE, _core.FIXED, 0.0)


@dataclass(frozen=True)
class Precomputed(Kernel):
    """The variable is its own symmetric n × n Gram matrix."""

    _name = "precomputed"
    _native = (_core.PRECOMPUTED, _core.FIXED, 0.0)


@dataclass(frozen=True)
class FunctionKernel(Kernel):
    """A user's function from an (n, p) array, given once or twice, to its Gram matrix."""

    function: Callable[..., Any]
    _name = "callable"
    _native = Precomputed._native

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

_BY_NAME: dict[str, Kernel] = {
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
