"""Notices a column, such as a subject or a date, along which the rows of a hit are alike."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import hsic_fast as hf
from hsic_fast._base.types import Indices
from hsic_fast._many.watch import best_hits, enough_look_dependent
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import WATCHED_LEVEL
from hsic_fast._variables.operands import Operand, read_operand

from ._errors import UserError, option, quoted
from ._inputs import Inputs, Variable
from ._read.cells import WORD, share_matching
from ._read.columns import to_frame
from ._read.identifiers import is_identifier_name
from ._select import loose

_CLUSTER_NAME = re.compile(
    r"\b(subj|subject|patient|participant|person|individual|donor|animal|mouse|rat|litter|family"
    r"|household|school|cluster)(id)?\b"
)
_TIME_NAME = re.compile(r"\b(date|datetime|time|timestamp|day|week|month|quarter|year)\b")
_DATE = r"^\d{1,4}[-/.]\w+[-/.]\d{1,4}\b"


def _candidates(inputs: Inputs, tested: set[str]) -> Iterator[tuple[str, str, Indices]]:
    """The flag, the column, and the rows in its order. Clusters come first."""
    for flag in ("--clusters", "--time"):
        for file in inputs.files:
            table = file.table
            for column, name in enumerate(table.names[: table.cell_columns]):
                if name in tested or column in file.held_fixed:
                    continue
                if flag == "--clusters":
                    if _CLUSTER_NAME.search(loose(name)) or is_identifier_name(name):
                        codes = pd.factorize(table.text(column).to_pandas().iloc[file.rows])[0]
                        if 0 < codes.max() < len(codes) - 1:
                            yield flag, table.spec(column), np.argsort(codes, kind="stable")
                elif _TIME_NAME.search(loose(name)) or (
                    table.kinds[0, column] == WORD
                    and share_matching(table.text(column), _DATE) > 0.5
                ):
                    notes = len(table.source.notes)
                    try:
                        stamps = to_frame(table, [column], file.rows, allow_missing=True).iloc[:, 0]
                    except UserError:
                        continue
                    finally:
                        del table.source.notes[notes:]  # nobody asked for this column
                    if stamps.dtype.kind == "f":
                        yield flag, table.spec(column), np.argsort(stamps.to_numpy(), kind="stable")


def _rows(variable: Variable, position: int | None, order: Indices) -> Any:
    columns = slice(None) if position is None else [position]
    if variable.matrix is None:
        return variable.frame.iloc[order, columns].reset_index(drop=True)
    return variable.matrix.values[:, columns][order]


def _pair(sides: Sequence[Variable], hit: Sequence[int | None], order: Indices) -> list[Operand]:
    data = [_rows(side, k, order) for side, k in zip(sides, hit, strict=True)]
    return [read_operand(each, "x", hf.Gaussian()) for each in data]


def dependence_message(
    result: hf.HSICResult | hf.ManyResult, inputs: Inputs, variables: Sequence[Variable]
) -> str | None:
    args = inputs.args
    matrices = "precomputed" in (args.kernel or []) + (args.metric or [])
    if inputs.rows or matrices or args.command == "joint" or getattr(args, "groups", None):
        return None
    hits: list[Any] = [(None, None)]
    if isinstance(result, hf.ManyResult):
        hits = [(*place, None)[:2] for place in best_hits(result)]
    elif result.pvalue >= WATCHED_LEVEL:
        return None
    sides, options = (variables[0], variables[-1]), Options(omit=args.nan_policy == "omit")
    # A screen of every other column takes in a subject or a date too.
    tested = {name for each in sides if args.command == "test" for name in each.columns}
    for flag, column, order in _candidates(inputs, tested) if hits else ():
        if enough_look_dependent((_pair(sides, hit, order) for hit in hits), len(hits), options):
            alike = "with the same" if flag == "--clusters" else "that are near in"
            return (
                f"rows {alike} {quoted(column)} are alike, so they are not independent, and a "
                f"small p-value may come from that alone: give {option(flag, column)}"
            )
    return None
