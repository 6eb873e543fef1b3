"""A result together with what was tested, as a table and as JSON."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hsic_fast as hf
from hsic_fast._results.directions import Direction
from hsic_fast._results.hits import sides_of

from ._inputs import Inputs, Variable

LEVEL = 0.05
_SINGLE_FIELDS = ("statistic", "pvalue", "log_pvalue", "correlation", "n", "method", "engine")
_MANY_ARRAYS = ("statistic", "pvalue", "log_pvalue", "correlation", "n")
_PERMUTED_FIELDS = ("lumpy", "pvalue_error", "capped")
_REFINED_ARRAYS = ("refined", "analytic_pvalue", *_PERMUTED_FIELDS)
_KEPT_FIELDS = ("keep_below", "n_tests", "index")


@dataclass(frozen=True)
class Subject:
    """What a command worked on."""

    command: str
    variables: list[Variable]
    described: dict[str, list[Variable]]  # by keyword and then file, what is known of the rows
    pairing: str | None  # how the rows of several files were paired

    @staticmethod
    def of(inputs: Inputs, variables: list[Variable]) -> "Subject":
        described = {"given": inputs.given} | inputs.rows if inputs.given else inputs.rows
        return Subject(inputs.args.command, variables, described, inputs.pairing)

    @staticmethod
    def of_pair(inputs: Inputs) -> "Subject":
        sides = zip((inputs.files[0], inputs.files[-1]), inputs.x_and_y(), strict=True)
        return Subject.of(inputs, [inputs.together(file, columns) for file, columns in sides])

    @property
    def roles(self) -> list[str]:
        if self.command == "joint":
            return [f"x{k + 1}" for k in range(len(self.variables))]
        return ["x", "y"][: len(self.variables)]

    def names(self) -> dict[str, Any]:
        """The first cells of a table's one row."""
        row = {
            role: ",".join(variable.columns) if len(variable.columns) <= 10 else span(variable)
            for role, variable in zip(self.roles, self.variables, strict=True)
        }
        for keyword, listed in self.described.items():
            row[keyword] = ",".join(name for each in listed for name in each.columns)
        return row


class Report(NamedTuple):
    """The forms in which a command can deliver its answer. Each is made only if it is asked for."""

    subject: Subject
    summary: Callable[[], str]
    frame: Callable[[], pd.DataFrame]
    fields: Callable[[], dict[str, Any]]
    plot: Callable[[], Any] | None = None  # it returns Axes
    plot_hits: Callable[[], Any] | None = None
    dependent_rows: str | None = None  # a warning that names the column
    advice: Sequence[str] = ()

    def to_json(self, notes: list[str]) -> str:
        fields, subject = self.fields(), self.subject
        for name, listed in ({"variables": subject.variables} | subject.described).items():
            fields[name] = [{"file": v.file, "columns": v.columns} for v in listed]
        fields["notes"] = notes
        lines = (
            f'  "{name}": {json.dumps(_plain(v), allow_nan=False)}' for name, v in fields.items()
        )
        return "{\n" + ",\n".join(lines) + "\n}"


@dataclass(frozen=True)
class Answer:
    """The result of one test or of many."""

    subject: Subject
    result: hf.HSICResult | hf.ManyResult
    adjust: str = "bh"
    adjusted: Any = field(init=False, default=None)
    directions: dict[int, Direction] = field(default_factory=dict)  # by entry, the best first

    def __post_init__(self) -> None:
        # Once and at the start, because adjusting may warn.
        if isinstance(self.result, hf.ManyResult):
            object.__setattr__(self, "adjusted", self.result.adjusted(self.adjust))

    def tested(self, values: Any) -> Any:
        """One of a many-test result's arrays as one entry a test, in the order of its frame."""
        if isinstance(self.result, hf.ManyResult) and self.result.symmetric and values.ndim == 2:
            return values[~np.tri(len(values), dtype=bool)]
        return values.ravel()

    def to_frame(self) -> pd.DataFrame:
        result = self.result
        if isinstance(result, hf.ManyResult):
            frame = result.to_frame()
            after_pvalue = list(frame.columns).index("pvalue") + 1
            frame.insert(after_pvalue, "adjusted", self.tested(self.adjusted))
            if self.directions:
                found = pd.DataFrame(self._directions(), list(self.directions))
                entries = self.tested(np.arange(result.pvalue.size).reshape(result.pvalue.shape))
                found = found.reindex(entries).reset_index(drop=True)
                frame["rank_correlation"] = found["rank_correlation"].astype(float)
                frame["highest"] = found["highest"].fillna("")
            return frame
        row, roles = self.subject.names(), self.subject.roles
        row |= {name: getattr(result, name) for name in _SINGLE_FIELDS}
        if result.lumpy or result.pvalue_error or result.capped:
            row |= {name: getattr(result, name) for name in _PERMUTED_FIELDS}
        if result.parts:
            row["led_by"] = next(part.name for part in result.parts if part.led)
        for role, kernel, width in zip(roles, result.kernel, result.bandwidth, strict=True):
            row |= {
                f"kernel_{role}": kernel,
                f"bandwidth_{role}": np.nan if width is None else width,
            }
        return pd.DataFrame([row]).astype({"correlation": float})

    def _directions(self) -> list[dict[str, Any]]:
        sides = sides_of(self.result, np.array(list(self.directions), np.intp))
        return [
            {side: names[places[k]] for side, (names, places) in sides.items()}
            | {"rank_correlation": _plain(each.rank_correlation), "highest": each.classes_in_words}
            for k, each in enumerate(self.directions.values())
        ]

    def fields(self) -> dict[str, Any]:
        result = self.result
        if isinstance(result, hf.ManyResult):
            names = ("names", "other_names", "symmetric", *_MANY_ARRAYS, *_REFINED_ARRAYS)
            fields = {
                name: getattr(result, name) for name in (*names, "method", "engine", "kernel")
            }
            fields |= {"adjusted": self.adjusted, "adjust": self.adjust}
            if result.keep_below is not None:
                fields |= {name: getattr(result, name) for name in _KEPT_FIELDS}
            if self.directions:
                fields["directions"] = self._directions()
        else:
            single = (*_SINGLE_FIELDS, "kernel", "bandwidth", *_PERMUTED_FIELDS)
            fields = {name: getattr(result, name) for name in single}
        if result.parts:
            fields["parts"] = [{k: _plain(v) for k, v in vars(p).items()} for p in result.parts]
        if "clusters" in self.subject.described:
            fields["least_pvalue"] = result.least_pvalue
        return fields


def span(variable: Variable) -> str:
    columns = variable.columns
    return f"{columns[0]} ... {columns[-1]} ({len(columns):,} columns)"


def _plain(value: Any) -> Any:
    """JSON has no NaN, no infinity and no arrays of NumPy's."""
    if not isinstance(value, np.ndarray | np.generic | float):
        return value
    array = np.asarray(value)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
