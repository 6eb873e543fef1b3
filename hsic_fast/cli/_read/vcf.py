"""VCF: for each call, the number of alleles that are not the reference."""

import re
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pandas as pd

from .._errors import counted, quoted
from .content import Content
from .genotypes import BLOCK_BYTES, NO_CALL, Calls, Genotypes, spool
from .matrices import labelled_rows, with_genotypes
from .source import Source
from .table import Table

_FIELDS = [f"variants/{name}" for name in ("ID", "CHROM", "POS", "REF", "ALT")]
_CALL = re.compile(rb"[/|]?(?:\d+|\.)(?:[/|](?:\d+|\.))*")
# As text, because the library's numbers are the same for a haploid 1 and a half-missing 1/.
_CALL_BYTES, _MALFORMED = 8, -1


class _FilledLines:
    """A stream without its blank lines, which the library would take for variants."""

    def __init__(self, file: IO[bytes]) -> None:
        self._lines, self._rest = filter(bytes.strip, file), memoryview(b"")

    def readinto(self, buffer: bytearray) -> int:
        self._rest = self._rest or memoryview(next(self._lines, b""))
        part, self._rest = self._rest[: len(buffer)], self._rest[len(buffer) :]
        buffer[: len(part)] = part
        return len(part)


def read_vcf(content: Content, source: Source) -> Table:
    from allel import iter_vcf_chunks, read_vcf_headers

    names: list[str] = []
    with source.reading("VCF file", text=True):
        with content.open_text() as file:
            samples = list(read_vcf_headers(file).samples)
        if not samples:
            raise source.error("this VCF file has no samples")
        with content.open_text() as file:
            *_, chunks = iter_vcf_chunks(
                _FilledLines(file),
                fields=[*_FIELDS, "calldata/GT"],
                types={"calldata/GT": f"S{_CALL_BYTES}"},
                numbers={"calldata/GT": 1, "variants/ALT": 2},
                chunk_length=min(max(1, BLOCK_BYTES // _CALL_BYTES // len(samples)), 2**14),
            )
            warnings.simplefilter("error", UserWarning)  # which is how it reports a broken row
            calls = spool(_counts(chunks, names, source), len(samples), source)
    return with_genotypes(Genotypes.of(calls.T), labelled_rows("sample", samples, source), names)


def _counts(chunks: Any, names: list[str], source: Source) -> Iterator[Calls]:
    """Adds the variants' names as it goes."""
    merged = 0
    for chunk, *_ in chunks:
        first, written = len(names), chunk["calldata/GT"]
        for name, chromosome, position, ref, alts in zip(*map(chunk.get, _FIELDS), strict=True):
            names.append(name if name != "." else f"{chromosome}:{position}:{ref}:{alts[0]}")
            merged += bool(alts[1])
        codes, distinct = pd.factorize(written.ravel().view(np.uint64))
        counts = np.array(list(map(_count, distinct.view(written.dtype))), np.int8)[codes]
        if (malformed := counts == _MALFORMED).any():
            variant, call = divmod(int(malformed.argmax()), written.shape[1])
            text = written[variant, call].decode(errors="replace")
            found = f"{quoted(text)} is no call of up to four alleles" if text else "it has no GT"
            name = quoted(names[first + variant])
            raise source.error(f"variant {name}, sample {call + 1}: {found}")
        yield counts
    if merged:
        source.note(f"several alternative alleles count as one in {counted(merged, 'variant')}")


def _count(call: bytes) -> int:
    if len(call) == _CALL_BYTES or not _CALL.fullmatch(call):  # a full one may have been cut
        return _MALFORMED
    return NO_CALL if b"." in call else sum(int(each) > 0 for each in re.findall(rb"\d+", call))
