"""From a table's cells to columns of numbers or of categories, refusing those that are neither."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from .._errors import UserError, quoted
from .cells import ANY_NUMBER, DOUBTFUL, NUMBER, WORD, Floats, Indices, Mask, share_matching
from .dates import as_days
from .identifiers import NUMBER_LIKE
from .table import Table

_MISSING_CODES = (-999, -9999, -99999)
_FEW_LEVELS = 10  # '10 mg' and '20 mg' are fair categories; dozens of such are measurements


def to_frame(
    table: Table, columns: Sequence[int], rows: Indices, *, allow_missing: bool
) -> pd.DataFrame:
    """These rows and columns, under their names: floats, or categoricals for labels."""
    values = table.values[np.ix_(rows, np.array(columns))]
    wordy = (table.kinds == WORD).any(axis=0)
    missing = np.isnan(values)
    labels = {}
    for position, column in enumerate(columns):
        if wordy[column] or column in table.categorical:
            converted = _convert(table, column)[rows]
            missing[:, position] = pd.isna(converted)
            if isinstance(converted, pd.Categorical):
                labels[position], values[:, position] = converted, 0
            else:
                values[:, position] = converted

    def first_cell(found: Mask, problem: str) -> UserError:
        row, position = divmod(int(found.argmax()), len(columns))
        cell = table.text(columns[position])[rows[row]].as_py()
        shown = quoted(cell) if cell else "an empty cell"
        return table.cell_error(rows[row], columns[position], f"{shown} {problem}")

    if (infinite := np.isinf(values)).any():
        raise first_cell(infinite, "is infinite; correct it, or mark it as missing with --na")
    if missing.any() and not allow_missing:
        raise first_cell(
            missing,
            f"is a missing value ({missing.sum():,} in all); --nan-policy omit drops such rows",
        )
    for code in _MISSING_CODES:
        if (coded := (values == code).any(axis=0)).any():
            name = quoted(table.names[columns[int(coded.argmax())]])
            table.source.note(
                f"column {name} holds {code}; if that means missing, give --na={code}"
            )

    frame = pd.DataFrame(values, copy=False)
    if labels:
        frame = pd.concat([frame.drop(columns=list(labels)), pd.DataFrame(labels)], axis=1)
        frame = frame[list(range(len(columns)))]
    frame.columns = [table.names[column] for column in columns]
    return frame


def _convert(table: Table, column: int) -> pd.Categorical | Floats:
    text, kinds, name = table.text(column), table.kinds[:, column], table.names[column]
    words, numbers = kinds == WORD, kinds == NUMBER
    if column in table.categorical:
        return _categories(table, column, text)
    hint = f"--categorical {quoted(name)}"
    if numbers.any():
        if words.sum() > 4 * numbers.sum():
            row = int(numbers.argmax())
            problem = f"is a number among words; if all are labels, give {hint}"
        else:
            row = int(words.argmax())
            problem = f"is not a number; correct it, mark it as missing with --na, or give {hint}"
            if row == 0 and table.lines[0] > 1:
                problem += (
                    f"; if the rows above are a title, give --skip-rows 1-{table.lines[0] - 1}"
                )
        raise table.cell_error(row, column, f"{quoted(text[row].as_py())} {problem}")

    written = text if words.all() else text.filter(words)
    distinct = written.unique()
    if table.source.date_format or share_matching(distinct, NUMBER_LIKE) > 0.5:
        if (days := as_days(written, name, table.source)) is not None:
            values = np.full(len(kinds), np.nan)
            values[words] = days
            if (unread := words & np.isnan(values)).any():
                row = int(unread.argmax())
                raise table.cell_error(
                    row, column, f"{quoted(text[row].as_py())} is not a date like the others"
                )
            return values
        many = len(distinct) > min(_FEW_LEVELS, max(3, len(written) / 2))
        if share_matching(distinct, ANY_NUMBER) == 1 or (
            many and share_matching(distinct, NUMBER_LIKE) > 0.5
        ):
            raise table.cell_error(
                int(words.argmax()),
                column,
                f"{quoted(written[0].as_py())} is not a plain number or date; remove any units, "
                f"or give --decimal, --date-format or {hint}",
            )
    if len(distinct) == len(written) > 3:
        raise table.source.error(
            f"column {quoted(name)} has a different label in every row, so there is nothing to test"
        )
    return _categories(table, column, text)


def _categories(table: Table, column: int, text: pa.Array) -> pd.Categorical:
    kinds, name = table.kinds[:, column], quoted(table.names[column])
    if (doubtful := kinds == DOUBTFUL).any():
        word = quoted(text[int(doubtful.argmax())].as_py())
        table.source.note(f"{word} is taken as a category; if it means missing, give --na={word}")
    # Spaces within a label and the two Unicode forms of an accent are not differences.
    order = table.orders.get(column, text[:0])  # first, so that the levels come in this order
    encoded = pa.concat_arrays([order, text]).dictionary_encode()
    written = [
        unicodedata.normalize("NFC", " ".join(level.split()))
        for level in encoded.dictionary.to_pylist()
    ]
    places = {level: place for place, level in enumerate(dict.fromkeys(written))}
    levels = list(places)
    codes = np.array([places[level] for level in written])[encoded.indices[len(order) :].to_numpy()]
    present = kinds >= DOUBTFUL
    spellings: dict[str, str] = {}
    for level in (levels[code] for code in np.unique(codes[present])):
        if (other := spellings.setdefault(level.casefold(), level)) != level:
            # They may be meant to differ: Aa and aa are two genotypes.
            table.source.note(
                f"{quoted(other)} and {quoted(level)} are separate categories of column {name}"
            )
            break
    return pd.Categorical.from_codes(np.where(present, codes, -1), levels, column in table.orders)
