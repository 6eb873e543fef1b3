"""Which row of one file belongs with which row of another."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ._errors import UserError, listed, quoted
from ._file import InputFile
from ._read.cells import WORD
from ._read.identifiers import counts_rows, is_identifier_name, is_serial
from ._read.matrices import TRANSPOSE
from ._read.table import ROW_NAMES, Table, default_name

_BY_POSITION = "--pair-rows position if the rows are in the same order"


def pair_rows(files: Sequence[InputFile], how: str | None) -> str:
    """Set each file's `rows`, and say how they were paired."""
    keys = _key_columns(files)
    if how == "position" or (how is None and sum(key is not None for key in keys) < 2):
        _check_positions(files)
        return "by position"
    labelled = [(file, key) for file, key in zip(files, keys, strict=True) if key is not None]
    if len(labelled) < len(files):
        bare = files[keys.index(None)].source
        raise bare.error(f"no column labels the rows; name one with --id, or give {_BY_POSITION}")

    labels = _comparable([file.table.text(key).to_pylist() for file, key in labelled])
    name = quoted(files[0].table.names[labelled[0][1]])
    if all(other == labels[0] for other in labels[1:]):
        return f"by {name}"
    for (file, key), own in zip(labelled, labels, strict=True):
        _check_unique(file, key, own)
    _check_same_meaning(labelled)
    places = [{label: row for row, label in enumerate(own)} for own in labels]
    common = [label for label in labels[0] if all(label in rows for rows in places)]
    shared = set(common)
    for (file, key), own, rows in zip(labelled, labels, places, strict=True):
        if lone := [row for row, label in enumerate(own) if label not in shared]:
            shown = listed(file.table.text(key).take(lone).to_pylist(), 3)
            if how != "common" or not common:
                fix = "--pair-rows common to drop such rows" if common else "other labels with --id"
                raise file.source.error(
                    f"no other file has a row for {shown} of column "
                    f"{quoted(file.table.names[key])}; give {fix}, or {_BY_POSITION}"
                )
            file.source.note(f"left out the rows without a partner: {shown}")
        file.rows = np.array([rows[label] for label in common], np.intp)
    return f"by {name}"


def _key_columns(files: Sequence[InputFile]) -> list[int | None]:
    """A labelling column that the files share by name, or else each file's own."""
    candidates = [(file, key) for file in files for key in file.table.row_labels[:1]]
    if len(candidates) == len(files):
        return [key for _, key in candidates]
    candidates += [(file, key) for file in files for key in file.identifiers]
    # Repeated labels cannot pair rows, but in another order they show that position cannot either.
    candidates += [
        (file, key)
        for file in files
        for key, name in enumerate(file.table.names[: file.table.cell_columns])
        if is_identifier_name(name)
    ]
    for file, key in candidates:
        name = file.table.names[key]
        keys = [_labelling_column(other, name) for other in files]
        if None not in keys and name not in (ROW_NAMES, default_name(key)):
            return _adopt(files, keys)
    if _first_columns_label_rows(files):
        return _adopt(files, [0] * len(files))
    return [file.identifiers[0] if file.identifiers else None for file in files]


def _labelling_column(file: InputFile, name: str) -> int | None:
    column = file.finder.named(name)
    return column if column is not None and column < file.table.cell_columns else None


def _adopt(files: Sequence[InputFile], keys: list[int | None]) -> list[int | None]:
    for file, key in zip(files, keys, strict=True):
        if key is not None and key not in file.identifiers:
            file.identifiers.append(key)
    return keys


def _first_columns_label_rows(files: Sequence[InputFile]) -> bool:
    """Animal numbers, say: under one name, all different, and mostly the same in every file."""
    tables = [file.table for file in files]
    if len({table.names[0].casefold() for table in tables}) > 1:
        return False
    if not all(len(table.names) > 1 and is_serial(table, 0) for table in tables):
        return False
    first, *others = (table.values[:, 0] for table in tables)
    return all(np.isin(first, other).mean() > 0.8 for other in others)


def _comparable(labels: list[list[str]]) -> list[list[str]]:
    """Without case, and without the zeros that a spreadsheet strips, unless those matter."""
    plain = [
        [
            " ".join(label.casefold().split()).removesuffix(".0").lstrip("0") or label
            for label in own
        ]
        for own in labels
    ]
    loses = any(len(set(a)) < len(set(b)) for a, b in zip(plain, labels, strict=True))
    return labels if loses else plain


def _check_unique(file: InputFile, key: int, labels: list[str]) -> None:
    uses = Counter(labels)
    for row, label in enumerate(labels):
        if not label or uses[label] > 1:
            written = quoted(file.table.text(key)[row].as_py())
            problem = f"{written} labels more than one row" if label else "the label is missing"
            raise file.table.cell_error(
                row, key, f"{problem}; name another column with --id, or give {_BY_POSITION}"
            )


def _check_same_meaning(labelled: list[tuple[InputFile, int]]) -> None:
    """A plain row count in one file need not be the subject number of another."""
    names = [file.table.names[key] for file, key in labelled]
    if len({name.casefold() for name in names}) == 1:
        return
    for file, key in labelled:
        guessed = key not in file.table.row_labels and not (file.table.kinds[:, key] == WORD).any()
        if guessed and counts_rows(file.table, key):
            raise UserError(
                f"columns {listed(names)} may or may not number the same samples; "
                f"give --id {quoted(','.join(names))} if they do, or {_BY_POSITION}"
            )


def _refuse_transposed(table: Table, other: Table) -> None:
    if table.matrix is not None and table.matrix.shape[1] == len(other.lines):
        raise table.source.error(
            f"its {len(other.lines):,} columns, and not its {len(table.lines):,} rows, match the "
            f"rows of {other.source.path}, as when genes are in rows; {TRANSPOSE}"
        )


def _check_positions(files: Sequence[InputFile]) -> None:
    first = files[0].table
    for other in (file.table for file in files[1:]):
        gaps = "; blank rows are skipped, so write NA in one that stands for a sample"
        if len(other.lines) != len(first.lines):
            _refuse_transposed(first, other)
            _refuse_transposed(other, first)
            raise UserError(
                f"{first.source.path} has {len(first.lines):,} rows of data and "
                f"{other.source.path} has {len(other.lines):,}"
                + (gaps if first.gaps or other.gaps else "; --id pairs rows by a column of labels")
            )
        if first.gaps and other.gaps and first.gaps != other.gaps:
            raise UserError(
                f"{first.source.path} and {other.source.path} have blank rows in different "
                f"places{gaps}"
            )
