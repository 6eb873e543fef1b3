"""The core's methods, kernels, bandwidth rules, parts and engines, by name.

The tables themselves are in src/nulls/table.pxi, src/kernel/table.pxi and src/pairs/parts.pxi.
"""

from typing import NamedTuple

from hsic_fast._native import _core


class Method(NamedTuple):
    code: int
    name: str
    traits: int
    fewest_rows: int
    order: int  # of the highest sums that it reads
    is_test: bool  # otherwise it only estimates HSIC
    analytic: bool  # the core finds its p-value from two summaries
    resamples: bool
    permutes: bool
    uses_spectrum: bool
    refinable: bool
    joint: bool
    fits_pearson: bool  # its null is a shifted χ², or a limit of that


class KernelRow(NamedTuple):
    code: int
    name: str
    has_bandwidth: bool
    suits_nodes: bool


class PartRow(NamedTuple):
    """One part of an adaptive test."""

    x_view: int
    y_view: int
    weight: float
    stand_in: int
    mirror: int


_ALL_METHODS = [Method(**row) for row in _core.METHOD_TABLE]
METHODS = {method.name: method for method in _ALL_METHODS if method.is_test}
ESTIMATORS = {method.name: method for method in _ALL_METHODS if not method.is_test}
JOINT_METHODS = {name: method for name, method in METHODS.items() if method.joint}
DEFAULT_METHOD = _ALL_METHODS[0]

KERNELS = {row["name"]: KernelRow(**row) for row in _core.KERNEL_TABLE}
FIXED = _core.FIXED
RULES = {"trace": _core.TRACE, "median": _core.MEDIAN, "dhsic": _core.DHSIC}

AS_GIVEN, SCALINGS = _core.AS_GIVEN, {"std": _core.BY_STD, "rank": _core.BY_RANK}
COORDINATES, CURVE = _core.COORDINATES, _core.CURVE
LABELLED, DISTANCES = _core.LABELLED, _core.DISTANCES

VIEW_NAMES = {_core.WIDE: "wide", _core.NARROW: "narrow", _core.RANKED: "ranked"}
VIEW_NAMES |= {_core.VIEWS + k: f"fine {k + 1}" for k in range(_core.FINE_VIEWS)}
USUAL_PARTS = _core.USUAL_PARTS  # the others have fine views
PARTS = [PartRow(**row) for row in _core.PART_TABLE]

AUTO, DENSE, LOWRANK, STREAM = _core.AUTO, _core.DENSE, _core.LOWRANK, _core.STREAM
ENGINES = {"auto": AUTO, "dense": DENSE, "lowrank": LOWRANK, "stream": STREAM}
ENGINE_NAMES = {code: name for name, code in ENGINES.items()}
