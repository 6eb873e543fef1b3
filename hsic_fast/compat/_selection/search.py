"""The steps of a forward selection. docs/selection.md states the rules.

Evidence is minus the logarithm of a p-value.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import hsic_fast as hf
from hsic_fast._base.checks import choice, warn
from hsic_fast._base.types import Array, Flags, Floats, Indices
from hsic_fast._inputs.samples import Sample, join_columns, read_sample
from hsic_fast._native.design import ROLES
from hsic_fast._native.options import Options
from hsic_fast._variables.covariates import read_given
from hsic_fast._variables.operands import check_rows
from hsic_fast.compat._selection.candidates import Candidates
from hsic_fast.compat._selection.functions import MOST_FUNCTIONS, Sides, functions_of
from hsic_fast.compat._selection.guess import Guesser
from hsic_fast.compat._selection.ridge import Ridge
from hsic_fast.compat._targets import TARGETS, _Read

FEWEST_ROWS = 6
MOST_ALL_TESTED = 128  # among more features than this, a step tests a shortlist
SHORTLIST = 32  # by each of two rankings
# Very small p-values rank features badly: a noisy copy often has a smaller one than its original.
# So this share of the best evidence counts as a tie, and the larger effect wins it. Like the two
# weights in a feature's usefulness, it was chosen on the tuning tables of benchmarks/selection.
TIED = 0.5
TEST_WEIGHT = 0.5
FIRST_POWER = 0.4
_OMITS = {"raise": False, "omit": True}


class Step(NamedTuple):
    feature: int
    pvalue: float
    log_pvalue: float
    adjusted: float
    correlation: float
    n_given: int
    dropped: bool = False


class Search:
    """`keywords` go to every `screen`, and say what else is known of the rows."""

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        alpha: float,
        target: str = "auto",
        kernel: str = "gaussian",
        keep: Sequence[int] = (),
        given: Any = None,
        **keywords: Any,
    ) -> None:
        self._kernel = choice("kernel", kernel, {name: name for name in ("gaussian", "adaptive")})
        omit = choice("nan_policy", keywords.get("nan_policy", "raise"), _OMITS)
        self.candidates = candidates = Candidates(X, omit)
        self._y, y_kernel = choice("target", target, TARGETS)(y)
        self._y_kernel, self._alpha, self._keywords = y_kernel or kernel, alpha, keywords
        design = read_given(given, Options(omit=omit))
        self._fixed = [design.sample] if design else []
        self._fixed += [candidates.sample(keep)] if len(keep) else []
        outcome = read_sample(self._y, "y")
        sizes = [("X", candidates.n), *((each.name, each.n) for each in (outcome, *self._fixed))]
        check_rows(sizes, FEWEST_ROWS)

        self._varies, self._free = candidates.varying(), np.ones(len(candidates), bool)
        self._free[list(keep)] = False
        self._held: list[int] = []
        self.rows_used = (candidates.n, 0)  # the fewest and the most, in any test
        self.steps: list[Step] = []
        # Each feature's latest test, and whether that was given all that is now held
        self._evidence, self._correlation = np.zeros((2, len(candidates)))
        self._is_fresh = ~self._varies
        self._refresh(self._free, quiet=False)

        sides = Sides(candidates)
        functions, leading = functions_of(outcome, y_kernel == "discrete")
        linear, curved = (each[:, :MOST_FUNCTIONS] for each in np.hsplit(functions, [leading]))
        self._guesser, self._ridge = Guesser(sides, linear, curved), Ridge(sides, linear)
        for covariates in self._fixed:
            self._regress_on(covariates, firmly=True)
        self._fitted = self._ridge.evidence()
        self._first_worth = self._worth()

    def choose(self, count: int | None, on_step: Callable[[int], None] = lambda _: None) -> None:
        """Take this many steps, or with None as many as are significant, less the needless."""
        if count is not None and count > (available := int(self._free.sum())):
            warn(f"n_features_to_select={count} is more than the {available} that there are")
        while self._free.any() and len(self.steps) != count:
            self._test_those_that_can_win()
            if count is None and not self._significant().any():
                self._refresh(self._free)
            if count is None and not self._significant().any():
                break
            self._take(self._best())
            on_step(len(self.steps))
        if count is None:
            if len(self._held) < len(self.steps):
                warn(
                    f"the selection stopped early, because {self.candidates.n:,} rows are too few "
                    "to hold the chosen features fixed: merge rare labels, or set "
                    "n_features_to_select= to go on"
                )
            else:
                self._drop_needless()

    def path(self) -> dict[str, Array]:
        """The steps, as the columns of a table."""
        columns = {
            field: np.array([getattr(step, field) for step in self.steps], kind)
            for field, kind in Step.__annotations__.items()
        }
        names = (self.candidates.names[step.feature] for step in self.steps)
        return {"name": np.fromiter(names, object)} | columns

    def _test(self, positions: Indices, held: list[int], quiet: bool) -> tuple[Floats, Floats]:
        """The evidence and the correlation of these features, given those."""
        covariates = [*self._fixed, *([self.candidates.sample(held)] if held else [])]
        # A constant is passed over, so that the first step has the same test as all the others.
        covariates = covariates or [Sample("given", np.zeros(self.candidates.n))]
        given = _Read(join_columns(covariates, "given", covariates[0].index))
        evidence, correlation = np.empty((2, len(positions)))
        is_label = self.candidates.is_label[positions]
        for kernel, part in ((self._kernel, ~is_label), ("discrete", is_label)):
            if not part.any():
                continue
            with warnings.catch_warnings():
                if quiet:  # that the chosen features determine others is no news here
                    warnings.simplefilter("ignore", RuntimeWarning)
                result = hf.screen(
                    self.candidates.table(positions[part]),
                    self._y,
                    given=given,
                    kernel=(kernel, self._y_kernel),
                    method="chi2-tail",
                    progress=False,
                    **self._keywords,
                )
            evidence[part], correlation[part] = -result.log_pvalue, result.correlation
            fewest, most = self.rows_used
            self.rows_used = min(fewest, int(result.n.min())), max(most, int(result.n.max()))
        return evidence, correlation

    def _refresh(self, wanted: Flags, quiet: bool = True) -> None:
        positions = np.flatnonzero(wanted & self._free & ~self._is_fresh)
        found = self._test(positions, self._held, quiet)
        self._evidence[positions], self._correlation[positions] = found
        self._is_fresh[positions] = True

    def _test_those_that_can_win(self) -> None:
        if self._is_fresh[self._free].all():
            return
        if self._tests() <= MOST_ALL_TESTED:
            self._refresh(self._free)
            return
        shortlist = self.candidates.is_label.copy()  # of which a guess knows nothing
        for score in (self._guesser.promise(), self._usefulness()):
            shortlist |= _highest(score, self._free, SHORTLIST)
        self._refresh(shortlist)
        # Evidence seldom rises as more is held, so one that was behind is taken to be behind still.
        count = SHORTLIST
        while True:
            rivals = self._free & ~self._is_fresh & (self._evidence >= self._enough_to_win())
            if not rivals.any():
                return
            self._refresh(_highest(self._evidence, rivals, count))
            count *= 2

    def _tests(self) -> int:
        return max(int(np.count_nonzero(self._free & self._varies)), 1)

    def _bar(self) -> float:
        """The evidence that is significant after Bonferroni's adjustment."""
        return math.log(self._tests() / self._alpha)

    def _enough_to_win(self) -> float:
        best = self._evidence.max(where=self._free & self._is_fresh, initial=0)
        return max(TIED * float(best), self._bar())

    def _significant(self) -> Flags:
        """None is, unless every chosen feature is held: it could be a copy of one that is not."""
        passes: Flags = self._free & self._is_fresh & (self._evidence >= self._bar())
        return passes if len(self._held) == len(self.steps) else np.zeros_like(passes)

    def _worth(self) -> Floats:
        # A regression on codes means nothing, and one on dependent rows is far too sure.
        rows_depend = any(self._keywords.get(name) is not None for name in ROLES)
        fitted = np.where(self.candidates.is_label | rows_depend, self._evidence, self._fitted)
        # The ridge regression would take an exact copy again. Its test has no correlation at all.
        return np.asarray(fitted * (self._correlation != 0) + TEST_WEIGHT * self._evidence)

    def _usefulness(self) -> Floats:
        """Where no test is significant, the best of them is mostly chance. This is steadier."""
        return np.asarray(self._worth() * self._first_worth**FIRST_POWER)

    def _best(self) -> int:
        among = self._significant() & (self._evidence >= self._enough_to_win())
        score = self._usefulness()
        if among.any():
            score *= self._correlation
        else:
            among = self._free & self._is_fresh
        positions = np.flatnonzero(among)
        keys = self._correlation, score, self._varies
        return int(positions[np.lexsort([-1.0 * key[positions] for key in keys])[0]])

    def _regress_on(self, covariates: Sample, firmly: bool = False) -> None:
        functions, leading = functions_of(covariates)
        self._guesser.hold(functions)
        self._ridge.hold(functions, leading, firmly)

    def _take(self, feature: int) -> None:
        log_pvalue, n_given = 0 - float(self._evidence[feature]), len(self._held)
        pvalue, correlation = math.exp(log_pvalue), float(self._correlation[feature])
        adjusted = min(pvalue * self._tests(), 1.0)
        self.steps.append(Step(feature, pvalue, log_pvalue, adjusted, correlation, n_given))
        self._free[feature] = False
        self._regress_on(self.candidates.sample([feature]))
        self._fitted = self._ridge.evidence()
        if self._can_hold([*self._held, feature]):
            self._held.append(feature)
            self._is_fresh = ~self._varies

    def _can_hold(self, held: list[int]) -> bool:
        try:
            self._test(np.array(held[-1:]), held, quiet=True)
        except ValueError:  # the same call passed with fewer covariates, so they are the cause
            return False
        return True

    def _drop_needless(self) -> None:
        """One at a time, because two features can each make the other needless."""
        while len(held := self._held) > 1:
            evidence = [
                self._test(np.array([feature]), held[:k] + held[k + 1 :], quiet=True)[0][0]
                for k, feature in enumerate(held)
            ]
            if min(evidence) >= self._bar():
                return
            dropped = held.pop(int(np.argmin(evidence)))
            self.steps = [
                step._replace(dropped=True) if step.feature == dropped else step
                for step in self.steps
            ]


def _highest(score: Floats, among: Flags, count: int) -> Flags:
    positions = np.flatnonzero(among)
    if len(positions) > count:
        positions = positions[np.argpartition(-score[positions], count)[:count]]
    marked = np.zeros(len(score), bool)
    marked[positions] = True
    return marked
