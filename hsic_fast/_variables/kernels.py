"""The kernels that users can ask for."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from hsic_fast._base.checks import choice, real_number
from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Array
from hsic_fast._inputs.distances import check_metric
from hsic_fast._native.calls import Codes
from hsic_fast._native.tables import (
    AS_GIVEN,
    COORDINATES,
    DISTANCES,
    FIXED,
    KERNELS,
    PARTS,
    RULES,
    SCALINGS,
    USUAL_PARTS,
)


class Kernel(Stored):
    """A kernel is known to the core by its name."""

    _name: str
    _parts = 0  # that a test with it combines

    @functools.cached_property
    def _native(self) -> Codes:
        scaling = SCALINGS[self._scale] if self._scale and self._metric is None else AS_GIVEN
        layout = COORDINATES if self._metric is None else DISTANCES
        return KERNELS[self._name].code, *self._bandwidth_rule(), scaling, layout

    @functools.cached_property
    def _scale(self) -> str | None:
        return self.scale if isinstance(self, _Scaled) else None

    @functools.cached_property
    def _metric(self) -> Any:
        """None for Euclidean distances, which the core finds itself."""
        metric = self.metric if isinstance(self, _Measured) else None
        return None if metric == "euclidean" else metric

    @functools.cached_property
    def _takes_matrix(self) -> bool:
        """The user's array is n × n."""
        return "precomputed" in (self._name, self._metric)

    @functools.cached_property
    def _makes_matrix(self) -> bool:
        """Python makes an n × n matrix from the rows of each test."""
        return self._name == "callable" or self._metric not in (None, "precomputed")

    @functools.cached_property
    def _suits_nodes(self) -> bool:
        return self._metric is None and self._name in KERNELS and KERNELS[self._name].suits_nodes

    def __post_init__(self) -> None:
        self._bandwidth_rule()
        if self._scale is not None:
            choice("scale", self._scale, SCALINGS)
        check_metric(self._metric)
        if self._scale and self._takes_matrix:
            raise ValueError("scale needs columns to scale, and metric='precomputed' has none")

    def __repr__(self) -> str:
        given = ((each.name, getattr(self, each.name)) for each in dataclasses.fields(self))  # type: ignore[arg-type]
        settings = ", ".join(
            f"{name}={value!r}" for name, value in given if value not in (None, False)
        )
        return f"{type(self).__qualname__}({settings})"

    def _bandwidth_rule(self) -> tuple[int, float]:
        return FIXED, 0.0

    def _stored_fields(self) -> dict[str, Any]:
        return _without_cached(vars(self))

    def _restore(self, fields: dict[str, Any]) -> None:
        super()._restore(_without_cached(fields))


def _without_cached(fields: dict[str, Any]) -> dict[str, Any]:
    """Cached values, such as the core's codes, hold for one build only. Version 1 stored some."""
    return {
        name: value
        for name, value in fields.items()
        if not isinstance(getattr(Kernel, name, None), functools.cached_property)
    }


class _Scaled(Kernel):
    scale: str | None


class _Measured(Kernel):
    metric: Any


@dataclass(frozen=True, repr=False)
class _Radial(_Scaled, _Measured):
    bandwidth: float | str = "trace"
    _: KW_ONLY
    scale: str | None = None
    metric: str | Callable[..., float] | None = None

    def _bandwidth_rule(self) -> tuple[int, float]:
        if isinstance(self.bandwidth, str):
            return choice("bandwidth", self.bandwidth, RULES), 0.0
        sigma = real_number("bandwidth", self.bandwidth, "a number or the name of a rule")
        if not 0 < sigma < math.inf:
            raise ValueError(f"bandwidth must be positive and finite, not {self.bandwidth!r}")
        return FIXED, sigma


@stored_as("NamedKernel")
@dataclass(frozen=True, repr=False)
class NamedKernel(_Radial):
    """A kernel of the core that has no class of its own."""

    _name: str = ""

    def _bandwidth_rule(self) -> tuple[int, float]:
        return super()._bandwidth_rule() if KERNELS[self._name].has_bandwidth else (FIXED, 0.0)


@stored_as("Gaussian")
@dataclass(frozen=True, repr=False)
class Gaussian(_Radial):
    """The kernel exp(-d² / (2σ²)), for the distance d between two rows.

    Parameters
    ----------
    bandwidth : float, "trace", "median" or "dhsic"
        σ itself, or a rule. "trace" reproduces Zhang & Zhu's results, "median" is the median of
        the positive distances and resists outliers, and "dhsic" is the rule of R's dHSIC.
    scale : "std" or "rank", optional
        First divide each column by its standard deviation, or replace it by its ranks over n. A
        number given as `bandwidth` is in those units. Ordered categories then count as numbers.
    metric : str or function, optional
        Another distance: a name that SciPy's `pdist` knows, or a function of two rows. With
        "precomputed", the variable is itself a distance matrix, square or condensed.
    """

    _name = "gaussian"


@stored_as("Laplacian")
@dataclass(frozen=True, repr=False)
class Laplacian(_Radial):
    """The kernel exp(-d / σ), for the distance d. The parameters are as in `Gaussian`."""

    _name = "laplacian"


@stored_as("Linear")
@dataclass(frozen=True, repr=False)
class Linear(_Scaled):
    """The inner product of the centred rows. It detects only linear dependence.

    `scale` is as in `Gaussian`.
    """

    _: KW_ONLY
    scale: str | None = None
    _name = "linear"


@stored_as("Distance")
@dataclass(frozen=True, repr=False)
class Distance(_Scaled, _Measured):
    """The kernel (‖a‖ + ‖b‖ - ‖a - b‖) / 2 of the centred rows: HSIC is then dCov² / 4.

    `scale` and `metric` are as in `Gaussian`.
    """

    _: KW_ONLY
    scale: str | None = None
    metric: str | Callable[..., float] | None = None
    _name = "distance"


@stored_as("Adaptive")
@dataclass(frozen=True, repr=False)
class Adaptive(_Measured):
    """Several scalings and bandwidths at once, combined into one valid p-value.

    It needs no choice of bandwidth, and copes with outliers and with columns in different units.
    Labels stay discrete, ordered categories use their order, and curves keep their shape. The
    result's `parts` shows each of the tests, and which one led. `metric` is as in `Gaussian`.
    With ``fine=True`` it adds bandwidths down to the spacing of neighbouring rows, which find small
    patterns, as on a map, in time that grows as n².

    Examples
    --------
    >>> import numpy as np, hsic_fast as hf
    >>> rng = np.random.default_rng(0)
    >>> age, income = rng.normal([[45], [50_000]], [[12], [20_000]], (2, 200))
    >>> x, y = np.column_stack([age, income]), age + rng.normal(size=200)
    >>> hf.hsic_test(x, y, kernel="adaptive").pvalue < 1e-30
    True
    """

    _: KW_ONLY
    metric: str | Callable[..., float] | None = None
    fine: bool = False
    _name = "adaptive"

    @property
    def _parts(self) -> int:  # type: ignore[override]
        return len(PARTS) if self.fine else USUAL_PARTS

    def _bandwidth_rule(self) -> tuple[int, float]:
        if self.fine not in (True, False):
            raise TypeError(f"fine must be True or False, not {self.fine!r}")
        return RULES["median"], float(self.fine)  # the rule is that of its first view


@stored_as("Discrete")
@dataclass(frozen=True, repr=False)
class Discrete(Kernel):
    """The kernel that is 1 for equal rows and 0 otherwise."""

    _name = "discrete"


@stored_as("Precomputed")
@dataclass(frozen=True, repr=False)
class Precomputed(Kernel):
    """The variable is its own symmetric n × n Gram matrix."""

    _name = "precomputed"


@stored_as("FunctionKernel")
@dataclass(frozen=True, repr=False)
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
    kind._name: kind()
    for kind in (Gaussian, Laplacian, Linear, Distance, Discrete, Precomputed, Adaptive)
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
