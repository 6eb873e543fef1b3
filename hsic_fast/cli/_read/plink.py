"""PLINK's .bed with its .bim and .fam, and the .raw text that --recode A writes."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from .._errors import counted
from .arrays import from_columns
from .cells import Indices
from .content import Content
from .delimited import read_delimited
from .genotypes import NO_CALL, Calls, Genotypes, spool
from .matrices import with_genotypes
from .source import Source
from .table import Table

_FAM = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
_CALLS = np.zeros(256, np.int8)
_CALLS[list(b"012N")] = 0, 1, 2, NO_CALL


def _samples(rows: list[list[bytes]], source: Source) -> Table:
    columns = [[cell.decode(errors="replace") for cell in each] for each in zip(*rows, strict=True)]
    return from_columns(_FAM.copy(), [pa.array(each) for each in columns], source)


def read_fam(content: Content, source: Source) -> Table:
    with source.reading(".fam file"), content.open_text() as file:
        rows = [cells for line in file if (cells := line.split())]
    if any(len(cells) < len(_FAM) for cells in rows):
        raise source.error(f"each row of a .fam file needs {len(_FAM)} fields")
    return _samples([cells[: len(_FAM)] for cells in rows], source)


def read_bed(content: Content, source: Source) -> Table:
    from bed_reader import open_bed

    if not content.is_plain_file:
        raise source.error("a .bed file is read only unpacked, beside its .bim and .fam")
    path = Path(content.path)
    fam, bim = path.with_suffix(".fam"), path.with_suffix(".bim")
    if lacking := [each for each in (fam, bim) if not each.is_file()]:
        raise source.error(f"a .bed file needs {lacking[0].name} beside it")
    if content.head[2] == 0:
        raise source.error("it lists one sample after another; rewrite it with plink --make-bed")
    table, names = read_fam(Content(str(fam), source), source), []
    with source.reading(".bim file"), Content(str(bim), source).open_text() as file:
        source.check_memory(4 * bim.stat().st_size)
        for fields in filter(None, map(bytes.split, file)):
            chromosome, name, *_, position, counted_allele, other = fields
            place = b":".join([chromosome, position, other, counted_allele])
            names.append((place if name == b"." else name).decode(errors="replace"))
    n = len(table.lines)
    if (size := os.path.getsize(path)) != 3 + len(names) * -(-n // 4):
        raise source.error(
            f"its {size:,} bytes do not fit the {counted(n, 'sample')} of {fam.name} and the "
            f"{counted(len(names), 'variant')} of {bim.name}"
        )
    bed = open_bed(path, iid_count=n, sid_count=len(names))

    def read(samples: Indices, variants: Indices) -> Calls:
        with source.reading(".bed file"):
            return np.asarray(bed.read((samples, variants), "int8"))

    return with_genotypes(Genotypes(read, np.arange(n), np.arange(len(names))), table, names)


class _NotPlainCalls(Exception):
    """The file holds dosages, or has been edited."""


def read_raw(content: Content, source: Source) -> Table:
    """Anything but rows of 0, 1, 2 and NA is left to the reader of ordinary tables."""
    rows: list[list[bytes]] = []
    lines: list[int] = []

    def calls(file: IO[bytes], count: int) -> Iterator[Calls]:
        for number, line in enumerate(file, start=2):
            if not (cells := line.rstrip().split(None, len(_FAM))):
                continue
            text = cells[-1].replace(b"NA", b"N")
            plain = not text[::2].translate(None, b"012N") and not text[1::2].strip(b" \t")
            if not plain or len(text) != 2 * count - 1 or len(cells) <= len(_FAM):
                raise _NotPlainCalls
            rows.append(cells[:-1])
            lines.append(number)
            yield _CALLS[np.frombuffer(text[::2], np.uint8)]

    table = None
    with source.reading(".raw file"), content.open_text() as file:
        names = file.readline().decode(errors="replace").split()[len(_FAM) :]
        with contextlib.suppress(_NotPlainCalls):
            if names:
                matrix = Genotypes.of(spool(calls(file, len(names)), len(names), source))
                table = replace(_samples(rows, source), lines=np.array(lines, np.intp))
    if table is None:
        return replace(read_delimited(content, source), describing=len(_FAM))
    return with_genotypes(matrix, table, names)
