"""The native core. See src/python_variables.pxi and src/python_calls.pxi."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Fields = tuple[float, float, float, float, float, int, int, int, float, float, float, float, float]

GAUSSIAN: int
LAPLACIAN: int
LINEAR: int
DISTANCE: int
DISCRETE: int
PRECOMPUTED: int
FIXED: int
TRACE: int
MEDIAN: int
DHSIC: int
DENSE: int
LOWRANK: int
STREAM: int
AUTO: int
CHI2_PERM: int
CHI2: int
GAMMA: int
PERMUTATION: int
BOOTSTRAP: int
SPECTRAL: int
UNBIASED: int
BIASED: int
OK: int
INTERRUPTED: int
NO_MEMORY: int
NOT_FINITE: int
ASYMMETRIC: int
NOT_POSITIVE: int
TOO_LARGE: int
TOO_SLOW: int
RANK_TOO_HIGH: int
NO_FAITHFUL_FACTOR: int
X_CONSTANT: int
Y_CONSTANT: int
TOO_FEW_ROWS: int
REFINED: int
CAPPED: int
DOUBTFUL: int
ENOUGH_EXCEEDANCES: int
MOST_ROWS_SIDE_BY_SIDE: int
OUTCOME_FIELDS: tuple[str, ...]
VARIABLE_FIELDS: tuple[str, ...]

class Failure(Exception):
    args: tuple[int, int, int]

class Plan:
    def __init__(
        self,
        method: int,
        engine: int,
        threads: int,
        max_rank: int,
        memory: float,
        patience: float,
        omit: bool,
        resamples: int,
        refine_below: float,
        seed: int,
        packed: bool,
    ) -> None: ...

class Variables:
    count: int
    n: int
    def __init__(self, parts: Sequence[Variables | tuple[_Floats, int, int, float]]) -> None: ...
    def build(self, plan: Plan, triples: _Floats | None = None) -> None: ...
    def describe(self, out: _Floats) -> None: ...
    def copy_rows(self, index: int, out: _Floats) -> None: ...
    def copy_factor(self, index: int, out: _Floats) -> None: ...
    def copy_matrix(self, index: int, shift: _Floats, out: _Floats, plan: Plan) -> None: ...

def select_instruction_set(name: str | None) -> list[str]: ...
def instruction_set() -> str: ...
def has_openmp() -> bool: ...
def is_forked() -> bool: ...
def pearson_sf(z: _Floats, skewness: float, probability: _Floats, logarithm: _Floats) -> None: ...
def test_pair(pair: Variables, plan: Plan, samples: _Floats | None = None) -> _Fields: ...
def test_arrays(
    x: object, y: object, kernel: tuple[int, int, float], plan: Plan, most_rows: int
) -> _Fields | None: ...
def test_each(
    xs: Variables, ys: Variables, x_index: _Indices, y_index: _Indices, plan: Plan, out: _Floats
) -> None: ...
def test_grid(xs: Variables, ys: Variables, plan: Plan, out: _Floats) -> int: ...
def test_joint(
    variables: Variables, plan: Plan, samples: _Floats | None = None
) -> tuple[float, float]: ...
def product_sums(pair: Variables, shifts: _Floats, plan: Plan) -> tuple[float, float]: ...
