"""The keywords that the public functions share, checked once and turned into a native plan."""

import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsic_fast._base.checks import choice, positive_integer, real_number
from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._base.types import Seed
from hsic_fast._native import _core
from hsic_fast._native.routes import EACH_PAIR, refusal
from hsic_fast._native.runtime import default_threads, most_threads
from hsic_fast._native.tables import (
    AUTO,
    DEFAULT_METHOD,
    ENGINE_NAMES,
    ENGINES,
    LOWRANK,
    METHODS,
    PARTS,
    USUAL_PARTS,
    Method,
)

_NAN_POLICIES = {"raise": False, "omit": True}
_MOST_THREADS = max(16, 2 * (os.cpu_count() or 1))  # OpenMP aborts if it cannot start a thread
SMALL_SAMPLE = 1000  # so little memory, and time to build, that neither is worth asking about
_LEAST_RELATIVE_ERROR = 0.001
_PATIENCE = 300e9  # nanoseconds


@dataclass(slots=True)
class Options:
    """Checked keywords. `builds` counts the variables' worth of work in the whole call."""

    method: Method = DEFAULT_METHOD
    engine: int = AUTO
    max_rank: int = 0
    resamples: int = 1
    seed: int = 0
    omit: bool = False
    threads: int | None = None
    refine_below: float = 0.0
    relative_error: float = 0.0
    builds: float = 2
    density: float = 1  # of sparse columns, whose work visits only the pairs of their own entries
    patience: float = 0  # in place of _PATIENCE
    warned: bool = False  # the user knows that the work may be long
    whole_null: bool = False  # the result will hold its null, and not only its p-value
    adaptive: int = 0  # how many of the adaptive kernel's parts every test combines
    pairing: int = EACH_PAIR  # the route of all pairs
    unpacked_engine: int = AUTO  # what was asked for, where packing has made the engine dense
    design: Any = None  # what is known of the rows

    @property
    def n_given(self) -> int:
        return 0 if self.design is None else int(self.design.n_given)

    @property
    def part_names(self) -> list[str]:
        """Those of the design, if it has parts. They are reported in place of adaptive ones."""
        return [] if self.design is None else list(self.design.part_names)

    @property
    def part_count(self) -> int:
        return len(self.part_names) or self.adaptive

    @property
    def view_count(self) -> int:
        """The most views that any variable has."""
        return len({row.x_view for row in PARTS[: self.adaptive]}) or 1

    @property
    def traits(self) -> int:
        traits = (
            self.method.traits
            | (self.engine != AUTO and _core.ASKS_DENSE << self.engine)
            | (self.max_rank and _core.CAPS_RANK)
            | (self.refine_below > 0 and _core.REFINES)
            | (self.relative_error > 0 and _core.TO_PRECISION)
            | (self.adaptive and _core.ADAPTIVE)
            | (self.adaptive > USUAL_PARTS and _core.FINE)
        )
        if self.design is None:
            return traits
        permutes = self.method.permutes or self.refine_below > 0
        return traits | int(self.design.traits) | permutes * _core.PERMUTES_WITHIN

    def check_route(self, traits: int = 0, kernel: object = None) -> None:
        """Refuse settings that no route can take, along with these traits of the kernel."""
        if reason := refusal(self.traits | traits):
            fields = {"method": self.method.name, "engine": ENGINE_NAMES[self.engine]}
            design = self.design and self.design.keyword
            raise ValueError(reason.format(**fields, kernel=kernel, design=design))

    def choose_route(
        self, among: tuple[int, int], traits: int, n: int, p: int, entries: int, partners: int = 1
    ) -> tuple[int, float]:
        """The planner's route for variables of n rows and p columns, and its nanoseconds."""
        plan = replace(self, design=None).plan(4)
        return plan.choose_route(*among, self.traits | traits, n, p, entries, partners)

    def plan(self, n: int, held: int = 2) -> _core.Plan:
        """The plan for variables of n rows, of which `held` must fit in memory together."""
        threads = self.threads or default_threads()
        memory = patience = math.inf
        if not self.warned and (n > SMALL_SAMPLE or self.method.resamples):
            builds = max(self.builds * self.density**2, min(self.builds, 3))
            patience = (self.patience or _PATIENCE) * threads / builds
        if n > SMALL_SAMPLE:
            memory = 0.9 * available_memory() / held
            if self.builds > held and n <= _core.MOST_ROWS_SIDE_BY_SIDE:
                threads = max(1, min(threads, int(memory / (12 * n * n))))
        return _core.Plan(
            self.method.code,
            self.traits,
            threads,
            min(self.max_rank, n),
            memory,
            patience,
            self.omit,
            self.resamples,
            self.refine_below,
            self.relative_error,
            self.seed,
            self.whole_null,
            self.pairing,
            self.design and self.design.built(self),
        )

    def lasting_plan(self, n: int) -> _core.Plan:
        """A plan to keep for many calls. Its default threads follow OpenMP's limit at each."""
        plan = replace(self, threads=self.threads or most_threads()).plan(n)
        plan.follows_openmp_limit = self.threads is None
        return plan


def _draw_seed(rng: Seed) -> int:
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}"
        ) from error
    return int(generator.integers(2**64, dtype=np.uint64))


def _check_refinement(refine_below: object, method: Method) -> float:
    threshold = real_number("refine_below", refine_below, "a p-value")
    if not 0 < threshold <= 1:
        raise ValueError(f"refine_below must be above 0 and at most 1, not {refine_below!r}")
    if not method.refinable:
        *others, last = (repr(name) for name, each in METHODS.items() if each.refinable)
        raise ValueError(
            f"refine_below permutes the default statistic, so it needs method "
            f"{', '.join(others)} or {last}, not {method.name!r}"
        )
    return threshold


def _check_relative_error(relative_error: object, options: Options) -> float:
    error = real_number("relative_error", relative_error, "a number such as 0.2")
    if not _LEAST_RELATIVE_ERROR <= error < 1:
        raise ValueError(
            f"relative_error must be at least {_LEAST_RELATIVE_ERROR} and under 1, "
            f"not {relative_error!r}"
        )
    if not (options.method.permutes or options.refine_below):
        raise ValueError(
            "relative_error is the precision of a permutation p-value, so it needs "
            "method='permutation' or, in many tests, refine_below, "
            f"not method {options.method.name!r} alone"
        )
    return error


def check_options(
    method: str,
    engine: str,
    max_rank: int | None,
    n_resamples: int,
    rng: Seed,
    nan_policy: str,
    n_threads: int | None,
    refine_below: float | None = None,
    relative_error: float | None = None,
) -> Options:
    options = Options(
        choice("method", method, METHODS),
        choice("engine", engine, ENGINES),
        0,
        positive_integer("n_resamples", n_resamples),
        0,
        choice("nan_policy", nan_policy, _NAN_POLICIES),
    )
    options.warned = engine in ("dense", "stream")  # they asked for quadratic work
    if max_rank is not None:
        options.max_rank = positive_integer("max_rank", max_rank)
        options.engine = LOWRANK if engine == "auto" else options.engine
    if n_threads is not None:
        options.threads = min(positive_integer("n_threads", n_threads), _MOST_THREADS)
    if refine_below is not None:
        options.refine_below = _check_refinement(refine_below, options.method)
    if relative_error is not None:
        options.relative_error = _check_relative_error(relative_error, options)
    if options.method.resamples or options.refine_below:
        options.seed = _draw_seed(rng)
    if options.resamples > 10**8 and 24 * options.resamples > available_memory():
        raise MemoryError(f"n_resamples would take {format_bytes(24 * options.resamples)}")
    if engine != "auto":
        options.check_route()
    return options
