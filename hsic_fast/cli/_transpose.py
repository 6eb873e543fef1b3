"""Files with one row a variable and one column a sample, as gene and OTU tables have."""

import functools
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow as pa

from ._errors import UserError, counted, listed, quoted
from ._file import InputFile
from ._read.arrays import from_columns
from ._read.identifiers import counts_rows
from ._read.table import default_name
from ._samples import is_maxquant, named_unlike_the_rest, sample_columns


def orient(files: list[InputFile], *, detect: bool) -> None:
    """Transpose the files that need it. A format or labels that show which outrank the option."""
    found = [file for file in files if detect and _heads_other_rows(file, files)]
    for k, file in enumerate(files):
        asked = file.source.transpose and (file in found or not found)
        if _may_turn(file) and (asked or file.table.samples_in == "columns"):
            files[k] = _transposed(file, files)
        elif asked:
            file.source.note("not transposed, because its format says which are the samples")
    for k, file in enumerate(files):
        if detect and _heads_other_rows(file, files):
            files[k] = _transposed(file, files)
    if any(f.source.skip_columns for f in files) and not any(f.table.transposed for f in files):
        raise UserError("--skip-columns is for transposed files; others have --exclude")


def _may_turn(file: InputFile) -> bool:
    table = file.table
    return not (table.transposed or table.samples_in == "rows" or file.source.transpose is False)


def _heads_other_rows(file: InputFile, files: list[InputFile]) -> bool:
    """Whether another file's labels are in this one's header, and not among its own labels."""
    if len(files) < 2 or not _may_turn(file):
        return False
    header = set(map(str.casefold, file.table.names))
    if is_maxquant(file.table):
        header.update(map(str.casefold, sample_columns(file).values()))
    for other in files:
        if other is not file:
            theirs = _labels(other, other.possible_keys)
            if (hits := len(header & theirs)) > max(2, min(len(header), len(other.rows)) / 2):
                return hits > 2 * len(_labels(file, file.identifiers) & theirs)
    return False


def _labels(file: InputFile, columns: list[int]) -> set[str]:
    texts = (file.table.text(j) for j in columns if not counts_rows(file.table, j))
    return {label.casefold() for text in texts for label in text.to_pylist()}


def _transposed(file: InputFile, files: list[InputFile]) -> InputFile:
    table, source, n = file.table, file.source, len(file.rows)
    skipped = {match.column for match in file.finder.find(source.skip_columns)}
    known = set().union(*(_labels(f, f.possible_keys) for f in files if f is not file))
    found = sample_columns(file, skipped, known)
    samples, labels = list(found), list(found.values())
    if table.channels > 1 or not samples:
        raise source.error("only a 2-D table with samples in its columns can be transposed")
    source.note(f"transposed, as {counted(n, 'variable')} of the samples {listed(labels, 8)}")
    _note_doubts(file, found, known)
    named = int(labels[0] != default_name(samples[0]))  # if so, their names become a first column
    # A square table with no labels down its side holds distances between the samples.
    written = labels if named and n == len(samples) and _is_symmetric(file, samples) else [""] * n
    if others := sorted(set(range(table.cell_columns)) - {*samples, *skipped}):
        if table.samples_in is None:
            source.note(f"not taken for samples: {listed([table.names[j] for j in others])}")
        written = table.text(min(others, key=lambda j: counts_rows(table, j))).to_pylist()
    names = [" ".join(name.split()) or default_name(k) for k, name in enumerate(written)]
    stored = np.array(samples) - table.cell_columns
    about = [pa.array(cells).take(stored) for cells in table.about_samples.values()]
    top = from_columns(["column names", *table.about_samples], [pa.array(labels), *about], source)
    front = named + len(about)
    cells = functools.cache(lambda: pa.concat_arrays([table.text(j) for j in samples]))
    turned = replace(
        top,
        names=top.names[1 - named :] + names,
        values=top.values[:, 1 - named :],
        kinds=top.kinds[:, 1 - named :],
        text=lambda j: top.text(j + 1 - named) if j < front else cells()[j - front :: n],
        lines=np.array(samples) + 1,
        row_labels=[0] * named,
        samples_in=table.samples_in,
        transposed=True,
    )
    if table.matrix is None:
        turned.values = np.hstack([turned.values, table.values[:, samples].T])
        turned.kinds = np.hstack([turned.kinds, table.kinds[:, samples].T])
    else:
        whole = len(stored) == table.matrix.shape[1]
        turned.matrix = (table.matrix if whole else table.matrix[:, stored]).T
    return InputFile(turned)


def _is_symmetric(file: InputFile, columns: list[int]) -> bool:
    return file.table.matrix is None and file.table.is_symmetric(columns)


def _note_doubts(file: InputFile, samples: dict[int, str], known: set[str]) -> None:
    table, source = file.table, file.source
    if table.matrix is not None:
        return
    if is_maxquant(table):
        first = table.names[next(iter(samples))]
        source.note(f"the samples are columns such as {quoted(first)}")
        if (table.values[:, list(samples)] == 0).any():
            source.note(f"MaxQuant writes 0 where it measured nothing; give {source.as_missing(0)}")
    odd = compress(samples.items(), named_unlike_the_rest(list(samples.values())))
    # Where other files list the samples, a column that is none is refused for want of a partner.
    if not known and (
        specs := [table.spec(j) for j, label in odd if not any(map(str.isdigit, label))]
    ):
        skip = source.option("--skip-columns", ",".join(specs))
        source.note(f"the other samples are named unlike {listed(specs)}; give {skip} if need be")
