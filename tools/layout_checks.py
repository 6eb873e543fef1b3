"""Turns any bytes into a file, and checks what the command's readers make of it.

tools/fuzz_layout.py searches for bytes that fail, and tests/cli/test_fuzz.py tries seeded ones.
"""

import re
import shlex
import warnings
from pathlib import Path
from unittest import mock

from hsic_fast.cli._errors import UserError
from hsic_fast.cli._inputs import Inputs
from hsic_fast.cli._parser import parse
from hsic_fast.cli._read import source

SEPARATORS = [",", "\t", ";", "|", " "]
CELLS = [
    *("", "", "0", "1", "2", "7", "-9", "1.5", "2.25", "1,5", "1.234", "1e999", "-999", "5%", "$3"),
    *("NA", ".a", "none", "x", "y", "a", "b", "S1", "S2", "id", "date", "Total", "SD", "(mg)", "é"),
    *("#", "# c", "##", "#q2:types", "#q2:missing", "#SampleID", "categorical", "INSDC:missing"),
    *('"', '"a,b"', '"a\nb"', "\x1b", "2020-01-02", "01/02/20", "01jan1970", "2020q1", "12:30"),
    *("FID", "IID", "PHENO", "Length", "LFQ intensity a", "LFQ intensity b", "Protein IDs", "3 mg"),
]
STARTS = [
    *[""] * 24,
    *("sep=;\n", "#1.2\n4\t2\n", "#1.3\n2\t4\t0\t1\n", "FID IID PAT MAT SEX PHENOTYPE a b\n"),
    *(
        "%%MatrixMarket matrix coordinate real general\n",
        "%MatrixMarket matrix array real general\n",
    ),
]
OPTIONS = [
    *[""] * 6,
    *("--transpose", "--transpose", "--header", "--no-header", "--skip-rows 2", "--decimal ,"),
    *("--na 1", "--not-na NA", "--row-names", "--no-row-names", "--sep ,", "--categorical 1"),
]
TITLES = ["A title", "Made in 2024", "# by Ann", "# by Ann, Bo, Cy", "# one two", "#", "## v2", ""]


class Choices:
    """Reads bytes as a series of choices, all of which are the first once they run out."""

    def __init__(self, data):
        self.rest = iter(data)

    def below(self, count):
        return next(self.rest, 0) % count

    def among(self, items):
        return items[self.below(len(items))]


def read(path, options):
    inputs = Inputs(parse(["pairwise", str(path), "--nan-policy", "omit", *options]), [])
    return inputs.each(inputs.files[0], inputs.files[0].select([]))


def check(data: bytes, path: Path) -> None:
    choose = Choices(data)
    # With little room, a large declared size is refused and not tried.
    with warnings.catch_warnings(), mock.patch.object(source, "room", lambda: 0):
        warnings.simplefilter("error")
        kind = choose.below(4)
        if kind == 0:
            path.write_bytes(data[2:])
            check_any_file(path, choose.among(OPTIONS).split())
        elif kind == 1:
            check_known_table(choose, path)
        else:
            options = choose.among(OPTIONS).split()
            path.write_bytes(jumble(choose).encode())
            check_any_file(path, options)


def jumble(choose):
    """Nearly a table: each column has a few cells of its own, and any cell or row may stray."""
    start, sep, width = choose.among(STARTS), choose.among(SEPARATORS), 1 + choose.below(6)
    usual = [[choose.among(CELLS) for _ in range(choose.below(3))] for _ in range(width + 1)]
    lines = []
    for row in range(choose.among([0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12])):
        cells = [
            choose.among(own or [str(row), str(row * 7 % 11 / 4)])
            if choose.below(20) and (row or not choose.below(4))
            else choose.among(CELLS)
            for own in usual[: width if choose.below(25) else choose.below(width + 2)]
        ]
        lines.append(sep.join(cells) + "\n")
    return start + "".join(lines)


def check_any_file(path, options):
    """It is read or refused, and no remedy leads back to the same refusal."""
    try:
        variable = read(path, options)
    except UserError as error:
        remedies = re.findall("`(--.*?)`", str(error).rpartition("; give ")[2])
        for remedy in remedies if "; give `" in str(error) else ():
            if not re.search("NAME|CHARACTER|FORMAT", remedy):
                try:
                    read(path, [*options, *shlex.split(remedy)])
                except UserError as second:
                    assert str(second) != str(error), f"{remedy} does not mend: {error}"
                    assert "--help" not in str(second), f"{remedy} is no option: {second}"
    else:
        assert len(variable.frame) >= 4 and variable.columns


def check_known_table(choose, path):
    """Whatever stands around a table, it is read exactly or refused."""
    sep, n = choose.among(SEPARATORS), 4 + choose.below(8)
    columns = {}
    for name in ["dose", "mass", "arm", "level", "age"][: 2 + choose.below(4)]:
        numbers = [choose.below(200) / 2 + 0.25 for _ in range(n)]
        columns[name] = ["low", "high"] * 6 if name == "arm" else numbers
    columns = {name: cells[:n] for name, cells in columns.items()}
    lines = [
        list(columns),
        *([str(cell) for cell in row] for row in zip(*columns.values(), strict=True)),
    ]
    if labelled := choose.below(3):
        corner = ["sample"] * (labelled == 1)
        lines = [corner + lines[0], *([f"S{k}", *row] for k, row in enumerate(lines[1:]))]
    lines = [sep.join(cells) for cells in lines]
    for _ in range(choose.below(3)):
        # Above a blank row, a header that is one name short passes for a title.
        lines.insert(2 + choose.below(len(lines)), choose.among(TITLES[2:]))
    above = [choose.among(TITLES) for _ in range(choose.below(4))]
    below = ["", "Source: ours"] * choose.below(2)
    path.write_bytes(choose.among(["\n", "\r\n"]).join([*above, *lines, *below, ""]).encode())
    try:
        found = read(path, []).frame.to_dict("list")
    except UserError:
        return
    assert found == columns, f"misread as {found}: {path.read_bytes()}"
