"""A result together with what was tested, as a table and as JSON."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import hsic_fast as hf

from ._inputs import Variable

_SINGLE_FIELDS = ("statistic", "pvalue", "log_pvalue", "correlation", "n", "method", "engine")
_MANY_ARRAYS = ("statistic", "pvalue", "log_pvalue", "correlation", "n")
_PERMUTED_FIELDS = ("lumpy", "pvalue_error", "capped")
_REFINED_ARRAYS = ("refined", "analytic_pvalue", *_PERMUTED_FIELDS)
_KEPT_FIELDS = ("keep_below", "n_tests", "index")


@dataclass(frozen=True)
class Answer:
    command: str
    result: hf.HSICResult | hf.ManyResult
    variables: list[Variable]
    described: dict[str, list[Variable]]  # by keyword and then file, what is known of the rows
    pairing: str | None  # how the rows of several files were paired
    adjust: str
    adjusted: Any = field(init=False, default=None)

    def __post_init__(self) -> None:
        # Once and at the start, because adjusting may warn.
        if isinstance(self.result, hf.ManyResult):
            object.__setattr__(self, "adjusted", self.result.adjusted(self.adjust))

    @property
    def roles(self) -> list[str]:
        if self.command == "joint":
            return [f"x{k + 1}" for k in range(len(self.variables))]
        return ["x", "y"][: len(self.variables)]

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
            return frame
        row: dict[str, Any] = {
            role: ",".join(variable.columns) if len(variable.columns) <= 10 else span(variable)
            for role, variable in zip(self.roles, self.variables, strict=True)
        }
        for keyword, listed in self.described.items():
            row[keyword] = ",".join(name for each in listed for name in each.columns)
        row |= {name: getattr(result, name) for name in _SINGLE_FIELDS}
        if result.lumpy or result.pvalue_error or result.capped:
            row |= {name: getattr(result, name) for name in _PERMUTED_FIELDS}
        if result.parts:
            row["led_by"] = next(part.name for part in result.parts if part.led)
        for role, kernel, width in zip(self.roles, result.kernel, result.bandwidth, strict=True):
            row |= {
                f"kernel_{role}": kernel,
                f"bandwidth_{role}": np.nan if width is None else width,
            }
        return pd.DataFrame([row]).astype({"correlation": float})

    def to_json(self, notes: list[str]) -> str:
        result = self.result
        if isinstance(result, hf.ManyResult):
            names = ("names", "other_names", "symmetric", *_MANY_ARRAYS, *_REFINED_ARRAYS)
            fields = {
                name: getattr(result, name) for name in (*names, "method", "engine", "kernel")
            }
            fields |= {"adjusted": self.adjusted, "adjust": self.adjust}
            if result.keep_below is not None:
                fields |= {name: getattr(result, name) for name in _KEPT_FIELDS}
        else:
            single = (*_SINGLE_FIELDS, "kernel", "bandwidth", *_PERMUTED_FIELDS)
            fields = {name: getattr(result, name) for name in single}
        if result.parts:
            fields["parts"] = [{k: _plain(v) for k, v in vars(p).items()} for p in result.parts]
        for name, listed in ({"variables": self.variables} | self.described).items():
            fields[name] = [{"file": v.file, "columns": v.columns} for v in listed]
        if "clusters" in self.described:
            fields["least_pvalue"] = result.least_pvalue
        fields["notes"] = notes
        lines = (
            f'  "{name}": {json.dumps(_plain(v), allow_nan=False)}' for name, v in fields.items()
        )
        return "{\n" + ",\n".join(lines) + "\n}"


def span(variable: Variable) -> str:
    columns = variable.columns
    return f"{columns[0]} ... {columns[-1]} ({len(columns):,} columns)"


def _plain(value: Any) -> Any:
    """JSON has no NaN, no infinity and no arrays of NumPy's."""
    if not isinstance(value, np.ndarray | np.generic | float):
        return value
    array = np.asarray(value)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
