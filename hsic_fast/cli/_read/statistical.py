"""The files of Stata, SPSS and SAS. Their own missing codes are missing."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._errors import quoted
from .arrays import from_columns
from .cells import is_missing_code
from .content import Content
from .source import Source
from .table import Table


def readstat_reader(kind: str, program: str) -> Callable[[Content, Source], Table]:
    def read(content: Content, source: Source) -> Table:
        import pyreadstat

        parse = getattr(pyreadstat, f"read_{kind}")
        with source.reading(f"{program} file"), content.open_seekable() as file:
            source.check_bytes(file.seek(0, 2))
            file.seek(0)
            declared = parse(file, metadataonly=True)[1]
            source.check_cells((declared.number_rows or 0) * declared.number_columns)
            file.seek(0)
            frame, described = parse(file)
            source.check_cells(frame.size)  # some files do not declare their rows
            labels = [described.variable_value_labels.get(name, {}) for name in frame]
            pairs = zip(frame, labels, strict=True)
            columns = [_column(frame[name], own, source) for name, own in pairs]
        table = from_columns(list(frame), columns, source)
        for j, own in enumerate(labels):
            if j not in table.categorical and (used := [v for v in own if v in table.values[:, j]]):
                code = max(used, key=abs)
                table.remarks[j] = (
                    f"column {quoted(table.names[j])} is read as numbers, though {code:g} is "
                    f"labelled {quoted(own[code])}; give {source.as_missing(f'{code:g}')}"
                )
        return table

    return read


def _column(values: pd.Series, labels: dict[Any, str], source: Source) -> pa.Array:
    """Numbers that all have labels are categories."""
    column = pa.array(values, from_pandas=True)
    if pa.types.is_time(column.type):
        return column.cast(pa.int64())
    if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return column
    numbers = np.asarray(column.cast(pa.float64()))
    missing = np.isnan(numbers) | is_missing_code(numbers, source.na)
    codes = np.unique(numbers[~missing])
    if len(codes) and all(code in labels for code in codes):
        names = [labels[code] for code in codes]
        if len(set(names)) < len(names):
            names = [f"{code:g} {labels[code]}" for code in codes]
        places = pa.array(np.searchsorted(codes, numbers), mask=missing)
        return pa.DictionaryArray.from_arrays(places, names)
    # Identifiers are stored as doubles, whose text would not match that of another file.
    whole = bool((np.abs(codes) < 2**53).all() and not (codes % 1).any())
    return pa.array(numbers, mask=missing).cast(pa.int64() if whole else pa.float64())
