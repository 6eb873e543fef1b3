"""Counts of an allele, one byte each, which are read a block at a time and only when wanted."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsic_fast._base.machine import format_bytes

from .cells import Floats, Indices
from .memory import address_room
from .source import Source

Calls = NDArray[np.int8]
NO_CALL = -127
BLOCK_BYTES = 2**23
_MOST_IN_MEMORY = 2**26


@dataclass(frozen=True)
class Genotypes:
    """A matrix with one row a sample. Indexing it reads nothing."""

    read: Callable[[Indices, Indices], Calls]  # these samples by these variants
    samples: Indices
    variants: Indices

    @staticmethod
    def of(calls: Calls) -> "Genotypes":
        samples, variants = map(np.arange, calls.shape)
        return Genotypes(lambda rows, columns: calls[:, columns][rows], samples, variants)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.samples), len(self.variants)

    def __getitem__(self, key: Any) -> "Genotypes":
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        return replace(self, samples=self.samples[rows], variants=self.variants[columns])

    def toarray(self) -> Floats:
        calls = self.read(self.samples, self.variants)
        return np.where(calls == NO_CALL, np.nan, calls)

    def load(self, source: Source) -> Any:
        """As bytes, which the library reads in blocks. They have a mask if any call is missing."""
        n, count = self.shape
        _check_room(n * count, source)
        step = max(1, BLOCK_BYTES // n)

        def blocks() -> Iterator[slice]:
            return (slice(start, start + step) for start in range(0, count, step))

        calls = spool((self.read(self.samples, self.variants[b]).T for b in blocks()), n, source)
        if all(calls[block].min() >= 0 for block in blocks()):
            return calls.T
        _check_room(n * count, source)
        mask = spool((calls[block] == NO_CALL for block in blocks()), n, source).view(bool)
        return np.ma.MaskedArray(calls.T, mask.T, shrink=False)


def _check_room(size: int, source: Source) -> None:
    if size <= _MOST_IN_MEMORY:
        return
    folder = tempfile.gettempdir()
    for place, room in (
        (f"in {folder} (see TMPDIR)", shutil.disk_usage(folder).free),
        ("under ulimit -v", address_room()),
    ):
        if size > room:
            raise source.error(
                f"these genotypes need {format_bytes(size)}, and {format_bytes(room)} is free "
                f"{place}; test a range of the variants at a time"
            )


def spool(blocks: Iterable[NDArray[Any]], width: int, source: Source) -> Calls:
    """Rows of bytes as one array, which is mapped from a temporary file if it is large."""
    with tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY) as file:
        for block in blocks:
            try:
                file.write(block.tobytes())
                file.flush()
            except OSError as error:
                place = f"{tempfile.gettempdir()} (see TMPDIR)"
                raise source.error(f"its genotypes do not fit in {place}: {error}") from None
        size = file.tell()
        if size <= _MOST_IN_MEMORY:
            file.seek(0)
            return np.frombuffer(file.read(), np.int8).reshape(-1, width)
        source.check_memory(size, address_room)
        return np.asarray(np.memmap(file, np.int8, "r", shape=(size // width, width)))
