"""The files of Stata, SPSS and SAS. Their own missing codes are missing."""

import codecs
import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._errors import quoted
from .arrays import from_columns
from .cells import Floats, is_missing_code
from .content import Content
from .source import Source
from .table import Table

_NO_ANSWER = re.compile(r"refus|know|missing|applicable|answer|skip|^(dk|na|n/a)$", re.IGNORECASE)


def readstat_reader(kind: str, program: str) -> Callable[[Content, Source], Table]:
    def read(content: Content, source: Source) -> Table:
        import pyreadstat

        parse = getattr(pyreadstat, f"read_{kind}")
        with source.reading(f"{program} file", text=True), content.open_seekable() as file:
            if source.encoding:  # under a name that iconv knows too
                parse = functools.partial(parse, encoding=codecs.lookup(source.encoding).name)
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
            numbered = {code: label for code, label in own.items() if not isinstance(code, str)}
            if j in table.categorical:
                table.codes[j] = {label: f"{code:.17g}" for code, label in numbered.items()}
            elif used := {code: own[code] for code in numbered if code in table.values[:, j]}:
                table.remarks[j] = _labels_remark(table.names[j], table.values[:, j], used, source)
        return table

    return read


def _labels_remark(name: str, values: Floats, used: dict[Any, str], source: Source) -> str:
    """The ends of a scale have labels too. A missing code says so, is negative, or lies apart."""
    plain = values[np.isfinite(values) & ~np.isin(values, list(used))]
    low, high = plain.min(initial=np.inf) - 1, plain.max(initial=-np.inf) + 1
    apart = [
        code
        for code, label in used.items()
        if _NO_ANSWER.search(label) or code < 0 <= low + 1 or not low <= code <= high
    ]
    shown = [f"{code:g} is labelled {quoted(used[code])}" for code in (apart or list(used))[:5]]
    remark = f"column {quoted(name)} is read as numbers, though {' and '.join(shown)}"
    return f"{remark}; give {source.as_missing(*(f'{c:g}' for c in apart))}" if apart else remark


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
