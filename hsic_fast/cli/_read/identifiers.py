"""Columns that name the rows and measure nothing."""

import re

import numpy as np

from .cells import NUMBER, WORD, Floats, counts_up, share_matching
from .table import ROW_NAMES, Table

_ID_NAME = re.compile(
    rf"(?i:(.*[\W_])?(uu|gu)?id|id[\W_].*|(sample|subject|patient|row|case|user)id|{ROW_NAMES})"
    r"|.*[a-z]I[dD]"
)
# These also name measurements and groups, so their values have to be distinct as well.
_POSSIBLE_ID_NAME = re.compile(
    r"(sample|subject|patient|participant|case|row|record|obs|station)([\W_]*(name|no|number)s?)?"
    r"|index|name|key|no\.?|nr\.?|#|unnamed: 0|\.\.\.1",
    re.IGNORECASE,
)
# Under these, even 1.1 is a label. Elsewhere ID may be an inner diameter.
_SAMPLE_NAME = re.compile(r"#?(sample|subject|patient|participant)[\W_]*(id|name)s?", re.IGNORECASE)
_MOSTLY_DISTINCT = 0.8
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# Dates, times and numbers that were not understood, such as '<0.5' or '12 mg'.
NUMBER_LIKE = (
    r"^(?:\W*\d[\d.,\s]*(?:[^\d.,\s]\D*)?|\d+[-/.: ]\w+[-/.: ]\d+(?:[ T]\d.*)?|\d+[-/:]\d+"
    rf"|{_MONTH}[a-z]* \d+, \d{{4}}|\d\d?{_MONTH}\d+(?:[ :]\d.*)?|\d{{4}}[mq]\d\d?)$"
)


def is_identifier_name(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(name) or _POSSIBLE_ID_NAME.fullmatch(name))


def find_identifiers(table: Table) -> list[int]:
    """The surest first: the file's own, then names and words, then whatever counts the rows."""
    words, numbers = ((table.kinds == kind).sum(axis=0) for kind in (WORD, NUMBER))
    found = list(table.row_labels)
    for column, name in enumerate(table.names[: table.cell_columns]):
        if words[column] > numbers[column]:
            identifies = bool(_ID_NAME.fullmatch(name)) or _has_distinct_words(table, column)
        elif _SAMPLE_NAME.fullmatch(name) and not _is_whole(table.values[:, column]):
            identifies = True
        elif _ID_NAME.fullmatch(name):
            identifies = numbers[column] > 0 and _is_whole(table.values[:, column])
        else:
            identifies = bool(_POSSIBLE_ID_NAME.fullmatch(name)) and is_serial(table, column)
        if identifies and column not in table.row_labels:
            found.append(column)
    # Row names that only count the rows say less about a row than a real label does.
    found.sort(key=lambda column: counts_rows(table, column))
    if 0 not in found and len(table.names) > 1 and counts_rows(table, 0):
        found.append(0)
    return found


def is_serial(table: Table, column: int) -> bool:
    """Whole numbers, all different."""
    if column >= table.cell_columns:
        return False
    values = table.values[:, column]
    whole = _is_whole(values[:100]) and np.isfinite(values).all() and _is_whole(values)
    return bool(whole) and len(np.unique(values)) == len(values)


def is_dotted_label(table: Table, column: int) -> bool:
    """Decimals that are all written differently, under a name that an identifier may have."""
    if not is_identifier_name(table.names[column]) or _is_whole(table.values[:, column]):
        return False
    return len(table.text(column).unique()) == len(table.lines)


def counts_rows(table: Table, column: int) -> bool:
    return is_serial(table, column) and counts_up(table.values[:, column])


def _is_whole(values: Floats) -> bool:
    return not (values[np.isfinite(values)] % 1).any()


def _has_distinct_words(table: Table, column: int) -> bool:
    words = table.text(column).filter(table.kinds[:, column] == WORD)
    if len(words.unique()) <= max(3, _MOSTLY_DISTINCT * len(words)):
        return False
    if share_matching(words, NUMBER_LIKE) < 0.5:
        return True
    # Dates and codes like '12a' can label rows from the first column; '1.5 mg' cannot.
    return column == 0 and not share_matching(words, r"^\W*\d+[.,]\d+\D*$")
