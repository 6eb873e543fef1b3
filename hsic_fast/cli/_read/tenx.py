"""Matrix Market files, and the lists of barcodes and features that 10x Genomics puts beside one."""

import csv
import os
import re
from collections import Counter
from pathlib import Path

from .._errors import counted, listed
from .content import Content
from .encoding import to_utf8
from .matrices import market_header, market_matrix, variables_in_rows, with_matrix
from .source import Source
from .table import Table, default_name

_PACKED = r"(?:\.(?:gz|bz2|xz))?"
_MATRIX = re.compile(rf"(.*?)[._-]?(matrix)?\.mtx{_PACKED}")


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError:
        return []


def matrix_in(source: Source) -> str:
    """The matrix of a folder."""
    found = list(filter(_MATRIX.fullmatch, _names_in(Path(source.path))))
    if len({name.partition(".mtx")[0] for name in found}) > 1:
        raise source.error(f"this folder holds the matrices {listed(found)}; name one")
    if not found or not lists_beside(path := os.path.join(source.path, found[0])):
        raise source.error("cannot be read: a folder must hold 10x's matrix.mtx and barcodes.tsv")
    return path


def lists_beside(path: str) -> list[Path]:
    """The barcodes and then any features, under the matrix's own prefix or else under none."""
    folder, named = Path(path).parent, _MATRIX.fullmatch(Path(path).name)
    names = _names_in(folder) if named else []
    # GEO's GSM1_counts.mtx goes with GSM1_barcodes.tsv.
    for prefix in (named[1], re.sub(r"[._-][^._-]*$", "", named[1]), "") if named else ():
        barcodes, features = (
            [
                folder / name
                for name in names
                if re.fullmatch(
                    rf"{re.escape(prefix)}[._-]?(?:{kind})\.(?:tsv|txt|bed){_PACKED}", name
                )
            ]
            for kind in ("barcodes", "features|genes|peaks")
        )
        if barcodes:
            return barcodes[:1] + features[:1]
    return []


def files_read(paths: list[str]) -> list[str]:
    """These, and the lists that go with any matrix or folder among them."""
    inside = [os.path.join(path, name) for path in paths for name in _names_in(Path(path))]
    return paths + [str(each) for path in paths + inside for each in lists_beside(path)]


def read_matrix_market(content: Content, source: Source) -> Table:
    text = to_utf8(content.whole(), source).strip() + b"\n"
    paths = lists_beside(content.path)
    from_cell_ranger = re.search(rb"(?i)cell ?ranger|%\s*metadata_json", market_header(text))
    matrix = market_matrix(text, source)
    barcodes, features = [*(_rows(path, source) for path in paths), [], []][:2]
    if features and ".bed" in paths[1].suffixes:
        features = [[f"{row[0]}:{'-'.join(row[1:3])}"] for row in features if row[0][:1] != "#"]
    shape = matrix.shape
    if len(barcodes) == shape[0] and (len(features) or shape[1]) == shape[1] != shape[0]:
        matrix = matrix.T  # as kallisto writes it
    if paths and matrix.shape == (len(features) or matrix.shape[0], len(barcodes)):
        note_feature_types([row[2] for row in features if len(row) > 2], source)
        names = [row[:2][-1] for row in features] or list(map(default_name, range(matrix.shape[0])))
        return variables_in_rows(matrix, names, [row[0] for row in barcodes], source)
    if paths:
        counts = zip(paths, (barcodes, features), strict=False)
        sizes = " and ".join(
            f"{path.name} has {counted(len(rows), 'row')}" for path, rows in counts
        )
        problem = f"the matrix is {shape[0]:,} by {shape[1]:,}, but {sizes}"
        if "matrix.mtx" in Path(content.path).name or os.path.isdir(source.path):
            raise source.error(problem)
        source.note(f"{problem}, so they were not used")
    elif unused := [each for each in _names_in(Path(content.path).parent) if "barcodes" in each]:
        source.note(f"{listed(unused)} beside it is named unlike the matrix, so it was not used")
    if from_cell_ranger and source.transpose is None:
        raise source.error("Cell Ranger writes one row a gene", source.option("--transpose"))
    return with_matrix(matrix, source)


def _rows(path: Path, source: Source) -> list[list[str]]:
    own = Source(str(path), notes=source.notes)
    lines = to_utf8(Content(str(path), own).whole(), own).decode().split("\n")
    with own.reading("list"):
        return [[cell.strip() for cell in row] for row in csv.reader(lines, "excel-tab") if row]


def note_feature_types(types: list[str], source: Source) -> None:
    if len(counts := Counter(types)) > 1:
        kinds = ", ".join(f"{count:,} of {kind}" for kind, count in counts.items())
        source.note(f"all features are read: {kinds}")
