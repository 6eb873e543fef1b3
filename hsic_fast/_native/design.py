"""What is known of the rows, in the form that the core takes."""

from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast._base.checks import warn
from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._base.types import Array, Flags
from hsic_fast._inputs.samples import Sample
from hsic_fast._native import _core
from hsic_fast._native.failures import explain
from hsic_fast._native.options import Options

# The role of each keyword's columns. Any other column is a covariate.
ROLES = {
    "clusters": _core.CLUSTER_COLUMN,
    "time": _core.STAMP_COLUMN,
    "coordinates": _core.PLACE_COLUMN,
}


class Design:
    """It is built at its first use, and again in each process that it is sent to."""

    def __init__(
        self, sample: Sample, roles: Array | None = None, lags: tuple[int, ...] = ()
    ) -> None:
        self.sample, self.lags = sample, lags
        self.roles = sample.labels_by_column().view(np.uint8) if roles is None else roles
        listed = self.roles.tolist()
        self.keywords = [name for name, role in ROLES.items() if role in listed]
        self.n_given = sum(role <= _core.LABEL_COLUMN for role in listed)
        self.traits = _core.DESIGNED | _core.DEPENDENT_ROWS * bool(self.keywords)
        self.traits |= _core.NOT_CLUSTERS_ALONE * (listed != [_core.CLUSTER_COLUMN])
        self.part_names = [f"lag {lag}" for lag in lags]
        if "clusters" in self.keywords:
            self.part_names = [*(self.part_names or ["within"]), "between"]
        self._built: _core.BuiltDesign | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (replace(self.sample, index=None, original=None), self.roles, self.lags)

    @property
    def keyword(self) -> str:
        """The one that a message names."""
        return self.keywords[0] if self.keywords else "given"

    def take(self, rows: Flags) -> "Design":
        return Design(self.sample.take(rows), self.roles, self.lags)

    def built(self, options: Options) -> _core.BuiltDesign:
        if self._built is None:
            values, lags = self.sample.values.reshape(self.sample.n, -1), np.array(self.lags, "i8")
            plan = replace(options, design=None).plan(self.sample.n)
            try:
                self._built = _core.BuiltDesign(values, self.roles, lags, plan)
            except _core.Failure as failure:
                raise self._explain(failure, options) from None
        if (options.method.permutes or options.refine_below) and not self._built.can_permute:
            asked = "refine_below" if options.refine_below else "method='permutation'"
            raise ValueError(
                f"{asked} exchanges rows that are equal in given, and most of its rows are unlike "
                "any other: it needs labels, or numbers with few values. Use the default method"
            )
        return self._built

    def warn_if_only_within(self, options: Options) -> None:
        if self.n_given and "clusters" in self.keywords and not self.built(options).tests_between:
            warn(
                "there are too few clusters to compare them beyond the columns of given that "
                "describe them, so only dependence within clusters is tested: give fewer of those"
            )

    def _explain(self, failure: _core.Failure, options: Options) -> Exception:
        n, status = int(self.sample.complete_rows().sum()), failure.args[0]
        if n < 4 and self.keywords:
            return ValueError(f"{self.sample.name} must have at least 4 complete rows, not n = {n}")
        if status == _core.ONE_CLUSTER:
            return ValueError(
                "clusters puts every row in one single cluster, which leaves nothing to compare it "
                "with: for one series use time=, and for one map use coordinates="
            )
        if status == _core.TOO_FEW_SITES:
            noun = "times" if "time" in self.keywords else "places"
            return ValueError(
                f"{self.keywords[-1]} has fewer than {_core.FEWEST_SITES} distinct {noun}, too few "
                "to learn how the rows go together: pass them as clusters= instead"
            )
        if status == _core.TOO_MANY_LAGS:
            return ValueError(
                f"lags asks for shifts too long for the series: every lag, here up to "
                f"{max(map(abs, self.lags))}, must pair at least a quarter of the times, and "
                f"{_core.FEWEST_SITES} of them, with another in the same series"
            )
        if status == _core.TOO_MANY_COVARIATES:
            return ValueError(
                f"given has more covariates than {n:,} rows allow: each number, and each value "
                "of a label, takes up rows. Use fewer columns or their leading principal "
                "components, merge rare labels, and leave out any that only name the rows"
            )
        if status == _core.FACTOR_TOO_LARGE:
            return MemoryError(
                f"{self.sample.name} has {n:,} rows, and the functions of it that a test needs "
                f"would not fit in the {format_bytes(available_memory())} of memory that is free: "
                "use fewer rows"
            )
        return explain(failure, [[self.sample]], options)
