"""A file's bytes, from under any compression."""

import contextlib
import importlib
import io
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import IO, Any

from .._errors import UserError, listed, missing_extra
from .encoding import to_utf8
from .source import Source

_HEAD_BYTES = 2**16 + 8  # takes in the mark of an HDF5 file after a user block of 64 KiB
_MOST_LAYERS = 3
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_HDF5 = b"\x89HDF\r\n\x1a\n"
# Formats that are zip archives themselves: Office, OpenDocument and NumPy's.
_DOCUMENT_PART = re.compile(r"\[Content_Types\]\.xml|xl/.*|mimetype|.*\.npy")
_CLUTTER = re.compile(r"(?i).*/|__MACOSX/.*|(.*/)?(\..*|thumbs\.db|readme[^/]*|licen[cs]e[^/]*)")


def _open_member(name: str, archive: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(archive).open(name)


class Content:
    def __init__(self, path: str, source: Source) -> None:
        self.path, self._source = path, source
        self._held: bytes | None = None  # what cannot be read twice, or cannot seek
        self._layers: list[Callable[[IO[bytes]], IO[bytes]]] = []
        self._zipped: list[str] = []
        with self._reading():
            if path == "-":
                self._held = self._limited(sys.stdin.buffer)
            elif not os.path.isfile(path):
                with open(path, "rb") as pipe:
                    self._held = self._limited(pipe)
            for _ in range(_MOST_LAYERS + 1):
                with self.open() as file:
                    self.head = file.read(_HEAD_BYTES)
                if not self._peel():
                    return
        raise source.error(f"it is packed more than {_MOST_LAYERS} times over; unpack it")

    @property
    def is_plain_file(self) -> bool:
        return self._held is None and not self._layers

    @cached_property
    def first_text(self) -> bytes:
        """The ASCII at the start, whatever the encoding."""
        return self.head[:1024].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """From the start, as a stream of any length."""
        with contextlib.ExitStack() as stack:
            file: IO[bytes] = io.BytesIO(self._held or b"")
            if self._held is None:
                file = stack.enter_context(open(self.path, "rb"))
            for layer in self._layers:
                file = stack.enter_context(layer(file))
            yield file

    def open_text(self) -> contextlib.AbstractContextManager[IO[bytes]]:
        """As UTF-8. Only what an editor has saved in another form is held whole."""
        old_mac = b"\r" in self.head and b"\n" not in self.head
        if self.head[:2] == self.first_text[:2] and not (old_mac or self._source.encoding):
            return self.open()
        return io.BytesIO(to_utf8(self.whole(), self._source).lstrip())

    def open_seekable(self) -> contextlib.AbstractContextManager[IO[bytes]]:
        if self._layers:
            self._held, self._layers = self.whole(), []
        return self.open()

    def whole(self) -> bytes:
        with self._reading(), self.open() as file:
            if self.is_plain_file:
                self._source.check_bytes(os.path.getsize(self.path))
            return self._limited(file) if self._layers else file.read()

    @cached_property
    def parts(self) -> list[str]:
        """The names in a zip archive, or those in the top two levels of an HDF5 file after a /."""
        if not self._is_hdf5():
            return self._zipped
        try:
            import h5py
        except ImportError as error:
            extra = "biom" if self.path.endswith((".biom", ".qza")) else "anndata"
            raise missing_extra(f"{self.path}: reading HDF5", extra, error) from None
        names = ["/"]
        with self.open_hdf5("HDF5 file, such as .h5ad") as file:
            for name, item in file.items():
                below = item if isinstance(item, h5py.Group) else ()
                names += [f"/{name}", *(f"/{name}/{each}" for each in below)]
        return names

    @contextlib.contextmanager
    def open_hdf5(self, what: str) -> Iterator[Any]:
        import h5py

        with self._source.reading(what), self.open_seekable() as raw, h5py.File(raw, "r") as file:
            yield file

    def _is_hdf5(self) -> bool:
        """Its mark comes first, or after a user block whose size is a power of two."""
        places = [0, *(2**power for power in range(9, 31))]
        if any(self.head.startswith(_HDF5, place) for place in places):
            return True
        if self._layers:
            return False
        with self._reading(), self.open() as file:
            return any(file.seek(place) and file.read(8) == _HDF5 for place in places)

    def _peel(self) -> bool:
        """Take off one layer of packing, if there is one."""
        for module, mark in _COMPRESSIONS.items():
            if re.match(mark, self.head):
                # Some builds of Python lack bz2 or lzma.
                self._layers.append(importlib.import_module(module).open)
                return True
        if not self.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return False
        source = self._source
        with source.reading("xlsx workbook or other zip archive"), self.open_seekable() as file:
            members = zipfile.ZipFile(file).infolist()
        names = [member.filename for member in members]
        if any(map(_DOCUMENT_PART.fullmatch, names)):
            source.check_bytes(sum(member.file_size for member in members))
            self._zipped = names
            return False
        if any(re.fullmatch(r"[^/]+/metadata\.yaml", name) for name in names):  # from QIIME 2
            names = [name for name in names if re.match(r"[^/]+/data/", name)]
        names = [name for name in names if not _CLUTTER.fullmatch(name)]
        if len(names) != 1:
            held = f"{listed(names)}; unpack it, and name one" if names else "no table"
            raise source.error(f"this zip archive holds {held}")
        self._layers.append(partial(_open_member, names[0]))
        return True

    def _limited(self, file: IO[bytes]) -> bytes:
        """Pipes and compressed files do not tell their size."""
        gathered = io.BytesIO()
        while block := file.read(2**22):
            gathered.write(block)
            self._source.check_bytes(gathered.tell())
        return gathered.getvalue()

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Each kind of compression has exceptions of its own."""
        try:
            yield
        except (UserError, MemoryError):
            raise
        except Exception as error:
            cause = getattr(error, "strerror", None) or error
            raise self._source.error(f"cannot be read: {cause}") from None
