"""The native core. See src/python."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Records = NDArray[np.void]
_Codes = tuple[int, int, float, int, int]

FIXED: int
TRACE: int
MEDIAN: int
DHSIC: int
AS_GIVEN: int
BY_STD: int
BY_RANK: int
COORDINATES: int
CURVE: int
LABELLED: int
DISTANCES: int
WIDE: int
NARROW: int
RANKED: int
DOMINANT_COLUMN: int
DOMINANT_ROWS: int
DISTANCES_AS_GRAM: int
X_HAZARD_SHIFT: int
Y_HAZARD_SHIFT: int
DENSE: int
LOWRANK: int
STREAM: int
AUTO: int
NOT_FINITE: int
ASYMMETRIC: int
NOT_POSITIVE: int
TOO_LARGE: int
FACTOR_TOO_LARGE: int
TOO_SLOW: int
RESAMPLING_TOO_SLOW: int
RANK_TOO_HIGH: int
NOT_DISTANCES: int
TOO_MANY_COVARIATES: int
ONE_CLUSTER: int
TOO_FEW_SITES: int
TOO_MANY_LAGS: int
FEWEST_SITES: int
LABEL_COLUMN: int
CLUSTER_COLUMN: int
STAMP_COLUMN: int
PLACE_COLUMN: int
X_FORESEEN: int
Y_FORESEEN: int
LOOKS_DEPENDENT: int
X_CONSTANT: int
Y_CONSTANT: int
X_UNSETTLED: int
Y_UNSETTLED: int
X_DETERMINED: int
Y_DETERMINED: int
X_MISFIT: int
Y_MISFIT: int
TOO_FEW_ROWS: int
REFINED: int
CAPPED: int
LUMPY: int
COARSE: int
MOST_ROWS_SIDE_BY_SIDE: int
BIASED: int
PERMUTES: int
BOOTSTRAPS: int
RESAMPLES: int
USES_SPECTRUM: int
ESTIMATES: int
ASKS_DENSE: int
ASKS_LOWRANK: int
ASKS_STREAM: int
CAPS_RANK: int
REFINES: int
TO_PRECISION: int
ADAPTIVE: int
DESIGNED: int
KEEPS_HITS: int
VECTOR: int
MATRIX: int
SPARSE: int
BYTES: int
PREPARED: int
OTHER_KERNEL: int
ROUGH_KERNEL: int
HAS_VIEWS: int
HIGH_RANK: int
DEPENDENT_ROWS: int
NOT_CLUSTERS_ALONE: int
PERMUTES_WITHIN: int
FINE: int
VIEWS: int
FINE_VIEWS: int
USUAL_PARTS: int
FEWEST_ROWS_SCORED: int
LANES_ROUTE: int
NODES_ROUTE: int
STREAM_ROUTE: int
DENSE_ROUTE: int
FEATURES_ROUTE: int
UNITS_ROUTE: int
PARTS_ROUTE: int
FOR_LUMPS: int
TO_REFINE: int
BLOCKS: dict[str, int]
LEVELS: dict[str, float]
ROUTE_TABLE: list[tuple[int, str, int, int, int, int]]
METHOD_TABLE: list[dict[str, Any]]
KERNEL_TABLE: list[dict[str, Any]]
PART_TABLE: list[dict[str, Any]]

class Failure(Exception):
    args: tuple[int, int, int]

class Plan:
    follows_openmp_limit: bool
    def __init__(
        self,
        method: int,
        traits: int,
        threads: int,
        max_rank: int,
        memory: float,
        patience: float,
        omit: bool,
        resamples: int,
        refine_below: float,
        relative_error: float,
        seed: int,
        whole_null: bool,
        pairing: int,
        design: BuiltDesign | None,
    ) -> None: ...
    def choose_route(
        self, first: int, last: int, traits: int, n: int, p: int, entries: float, partners: float
    ) -> tuple[int, float]: ...
    def reasons_to_resample(self, pvalue: float) -> int: ...

class Variables:
    count: int
    n: int
    def __init__(self, parts: Sequence[Variables | tuple[Any, _Codes]]) -> None: ...
    def build(self, plan: Plan, triples: _Floats | None = None) -> None: ...
    def describe(self, out: _Records, first: int) -> None: ...
    def copy_rows(self, index: int, out: _Floats) -> None: ...
    def copy_factor(self, index: int, out: _Floats) -> None: ...
    def copy_matrix(self, index: int, shift: _Floats, out: _Floats, plan: Plan) -> None: ...

class BuiltDesign:
    can_permute: bool
    tests_between: bool
    def __init__(
        self, values: _Floats, roles: NDArray[np.uint8], shifts: Any, plan: Plan
    ) -> None: ...

class Shortcut:
    def __init__(
        self, codes: _Codes, plan: Plan, most_rows: int, make_result: Callable[..., Any]
    ) -> None: ...
    def test(self, x: object, y: object, names: tuple[str, str]) -> Any: ...

class Sieve:
    def __init__(self, variables: Variables, plan: Plan, level: float) -> None: ...
    def members(self) -> list[int]: ...
    def sift(self, other: Sieve, plan: Plan, wanted: NDArray[np.uint8]) -> None: ...

def join_lists(lists: Sequence[Variables]) -> Variables: ...
def select_instruction_set(name: str | None) -> list[str]: ...
def instruction_set() -> str: ...
def has_openmp() -> bool: ...
def openmp_limit() -> int: ...
def openmp_address() -> int: ...
def largest_team() -> int: ...
def limit_teams(threads: int) -> None: ...
def audit_allocations(refuse: int) -> None: ...
def end_audit() -> tuple[int, int]: ...
def set_most_tables(count: float) -> float: ...
def force_route(route: int) -> None: ...
def rehearse(log: _Floats | None) -> int: ...
def blank_records() -> tuple[Any, Any, Any]: ...
def combined_tails(statistics: _Floats, parts: int, probability: _Floats) -> None: ...
def law_tail(
    method: int, z: _Floats, shape: dict[str, float], probability: _Floats, logarithm: _Floats
) -> None: ...
def test_pair(pair: Variables, plan: Plan, samples: _Floats | None = None) -> dict[str, Any]: ...
def rows_look_dependent(pair: Variables, plan: Plan) -> bool: ...
def test_each(
    xs: Variables,
    ys: Variables,
    x_index: _Indices,
    y_index: _Indices,
    plan: Plan,
    out: _Records,
    parts: _Records,
) -> None: ...
def test_grid(
    xs: Variables,
    ys: Variables,
    plan: Plan,
    offsets: _Indices,
    out: _Floats,
    reasons: NDArray[np.uint8],
    wanted: NDArray[np.uint8] | None = None,
) -> None: ...
def test_joint(
    variables: Variables, plan: Plan, samples: _Floats | None = None
) -> tuple[float, float]: ...
def product_sums(pair: Variables, shifts: _Floats, plan: Plan) -> tuple[float, float]: ...
def split_tails(pair: Variables, plan: Plan, z: _Floats, out: _Floats) -> None: ...
def centred_sums(variables: Variables, index: int) -> dict[str, Any]: ...
def row_products(pair: Variables, plan: Plan, out: _Floats) -> tuple[float, float, bool]: ...
def bandwidth_influence(variables: Variables, index: int, plan: Plan, out: _Floats) -> None: ...
