"""From a table's cells to columns of numbers or of categories, refusing those that are neither."""

import re
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa

from hsic_fast._inputs.annotated import NamedMatrix
from hsic_fast._inputs.sparse import is_sparse

from .._errors import UserError, listed, option, quoted, row_ranges
from .arrays import from_columns
from .cells import ANY_NUMBER, DOUBTFUL, NUMBER, WORD, Floats, Indices, Kinds, Mask, share_matching
from .dates import as_days
from .genotypes import Genotypes
from .identifiers import NUMBER_LIKE
from .table import Table

_MISSING_CODES = (-999, -9999, -99999)
_LIKE_DATE = r"\d+([-/. ]\w+[-/. ]|[-/:])\d"
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-zA-Z][^>]*>|&nbsp;|[\s*`]")
_FEW_LEVELS = 10  # '10 mg' and '20 mg' are fair categories; dozens of such are measurements
_FEW_CELLS = 5  # as many as a message spells out


def to_matrix(
    table: Table, columns: Sequence[int], rows: Indices, *, allow_missing: bool
) -> NamedMatrix | None:
    """These rows and columns as they were stored, if all are numbers of the matrix."""
    if min(columns) < table.cell_columns or table.categorical.intersection(columns):
        return None
    matrix, chosen = table.matrix, np.array(columns) - table.cell_columns
    if not np.array_equal(chosen, np.arange(matrix.shape[1])):
        matrix = matrix[:, chosen]
    if not np.array_equal(rows, np.arange(matrix.shape[0])):
        matrix = matrix[rows]
    if isinstance(matrix, Genotypes):
        matrix = matrix.load(table.source)
        doubtful = np.ma.isMaskedArray(matrix) and not allow_missing and matrix.mask.any(axis=0)
    else:
        entries = matrix.data if is_sparse(matrix) else matrix
        unfit = np.isinf(entries).any() or not (allow_missing or np.isfinite(entries).all())
        doubtful = unfit and ~np.isfinite(np.ravel(abs(matrix).sum(axis=0)))
    for position in np.flatnonzero(doubtful):
        to_frame(table, [columns[position]], rows, allow_missing=allow_missing)  # refuses it
    return NamedMatrix(matrix, tuple(table.names[column] for column in columns))


def to_frame(
    table: Table, columns: Sequence[int], rows: Indices, *, allow_missing: bool
) -> pd.DataFrame:
    """These rows and columns, under their names: floats, or categoricals for labels."""
    values = table.numbers(columns)
    if not np.array_equal(rows, np.arange(len(values))):
        values = values[rows]
    to_convert = table.categorical.union(np.flatnonzero((table.kinds == WORD).any(axis=0)))
    labels = {}
    for position, column in enumerate(columns):
        if column in table.remarks:
            table.source.note(table.remarks[column])
        if column in to_convert:
            converted = _convert(table, column)[rows]
            if isinstance(converted, pd.Categorical):
                labels[position], converted = converted, np.where(converted.isna(), np.nan, 0)
            values[:, position] = converted

    def first_cell(found: Mask, problem: str, remedy: str) -> UserError:
        row, position = divmod(int(found.argmax()), len(columns))
        cell = _cells(table, columns[position])[0][rows[row]].as_py()
        shown = quoted(cell) if cell else "an empty cell"
        return table.cell_error(rows[row], columns[position], f"{shown} {problem}", remedy)

    if (infinite := np.isinf(values)).any():
        raise first_cell(infinite, "is infinite", table.source.as_missing("inf"))
    if not allow_missing and (missing := np.isnan(values)).any():
        omit = f"{option('--nan-policy', 'omit')} to drop such rows"
        raise first_cell(missing, f"is a missing value ({missing.sum():,} in all)", omit)
    for code in _MISSING_CODES:
        if (coded := (values == code).any(axis=0)).any():
            name = quoted(table.names[columns[int(coded.argmax())]])
            table.source.note(f"column {name} holds {code}; give {table.source.as_missing(code)}")

    frame = pd.DataFrame(values, copy=False)
    if labels:
        frame = pd.concat([frame.drop(columns=list(labels)), pd.DataFrame(labels)], axis=1)
        frame = frame[list(range(len(columns)))]
    frame.columns = [table.names[column] for column in columns]
    return frame


def _cells(table: Table, column: int) -> tuple[pa.Array, Kinds]:
    """The text and the kinds of a column, which may be the matrix's."""
    if column >= table.cell_columns:
        numbers = pa.array(table.numbers([column]).ravel())
        table, column = from_columns([""], [numbers], table.source), 0
    return table.text(column), table.kinds[:, column]


def _convert(table: Table, column: int) -> pd.Categorical | Floats:
    if column in table.categorical:
        return _categories(table, column)
    (text, kinds), source = _cells(table, column), table.source
    words, numbers = kinds == WORD, kinds == NUMBER
    if numbers.any():
        if words.sum() > 4 * numbers.sum():
            raise _refusal(table, column, numbers, "is a number among words")
        raise _refusal(table, column, words, "is not a number")
    written = text if words.all() else text.filter(words)
    distinct = written.unique()
    number_like = share_matching(distinct, NUMBER_LIKE) > 0.5
    many = len(distinct) > min(_FEW_LEVELS, max(3, len(written) / 2))
    if source.date_format or number_like:
        if (days := as_days(written, table.names[column], source, months=many)) is not None:
            values = np.full(len(kinds), np.nan)
            values[words] = days
            if (unread := words & np.isnan(values)).any():
                raise _refusal(table, column, unread, "is not a date like the others")
            return values
        if share_matching(distinct, ANY_NUMBER) == 1 or (many and number_like):
            problem = "is not a plain number, nor a date in a known form"
            dates = f"{source.option('--date-format', 'FORMAT')} if it is a date"
            like_dates = not source.date_format and share_matching(distinct, _LIKE_DATE) > 0.5
            raise _refusal(table, column, words, problem, *[dates] * like_dates)
    if len(distinct) == len(written) > 3:
        raise _refusal(table, column, words, "starts a column with a different label in every row")
    return _categories(table, column)


def _refusal(table: Table, column: int, odd: Mask, problem: str, *offered: str) -> UserError:
    """Of some cells, with those remedies that would get this column past all of them."""
    text, spec, rows = table.text(column), table.spec(column), np.flatnonzero(odd)
    spellings = text.filter(odd).unique().to_pylist()
    offers = [*offered]
    if column in table.spare:
        offers.append(f"{option('--exclude', spec)} to leave the column out")
    # A row with words in several columns of numbers is no sample, so it has no partner to lose.
    foreign = ((table.kinds[rows[0]] == WORD) & (table.kinds == NUMBER).any(axis=0)).sum() > 1
    skippable = (foreign or not table.source.scope) and not (table.kinds[rows] == NUMBER).any()
    if len(spellings) <= _FEW_CELLS and len(text) - len(rows) >= 4:
        if skippable and not table.transposed:
            skip = table.source.option("--skip-rows", row_ranges(table.lines[rows]))
            offers.append(f"{skip} if such rows are not samples")
        elif "".join(spellings).isprintable():
            offers.append(table.source.as_missing(*spellings))
    if len(text.unique()) < len(text) and not foreign:
        offers.append(f"{option('--categorical', spec)} if the column holds labels")
    return table.cell_error(rows[0], column, f"{quoted(spellings[0])} {problem}", *offers)


def _categories(table: Table, column: int) -> pd.Categorical:
    (text, kinds), name = _cells(table, column), quoted(table.names[column])
    if (doubtful := kinds == DOUBTFUL).any():
        word = text[int(doubtful.argmax())].as_py()
        table.source.note(
            f"{quoted(word)} is a category here; give {table.source.as_missing(word)}"
        )
    order = table.orders.get(column, text[:0])  # first, so that the levels come in this order
    encoded = pa.concat_arrays([order, text]).dictionary_encode()
    # Spaces within a label and the two Unicode forms of an accent are not differences.
    written = (" ".join(level.split()) for level in encoded.dictionary.to_pylist())
    places, levels = pd.factorize(np.array([normalize("NFC", each) for each in written], object))
    codes = np.where(kinds >= DOUBTFUL, places[encoded.indices[len(order) :]], -1)
    spellings: dict[str, str] = {}
    for level in levels[np.unique(codes[codes >= 0])]:
        # They may be meant to differ: Aa and aa are two genotypes.
        plain = _MARKUP.sub("", normalize("NFKC", level)).casefold().rstrip(".")
        other = spellings.setdefault(plain or level, level)
        if other != level:
            table.source.note(f"{listed([other, level])} are separate categories of column {name}")
            break
    return pd.Categorical.from_codes(codes, levels, column in table.orders)
