"""From a text file's bytes to UTF-8."""

import codecs
import re

from .source import Source

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")


def to_utf8(raw: bytes, source: Source) -> bytes:
    """The file without byte-order marks, and with every line ended by a line feed."""
    encoding = _marked_encoding(raw) or source.encoding or _unmarked_utf16(raw)
    if b"\0" in raw or encoding or not raw.isascii():
        text = _decode(raw, encoding, source) if encoding else _decode_unmarked(raw, source)
        if "\0" in text:
            raise source.error("not a table of text, xlsx, Parquet or .npy: it holds zero bytes")
        raw = text.replace("\ufeff", "").encode()
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw.removesuffix(b"\x1a")  # DOS's end-of-file mark


def _marked_encoding(raw: bytes) -> str | None:
    return next((name for mark, name in _MARKS if raw.startswith(mark)), None)


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and separators put a zero in every other byte."""
    even, odd = raw[0:4096:2], raw[1:4096:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return name
    return None


def _decode(raw: bytes, encoding: str, source: Source) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise source.error(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise source.error(
            f"row {line} is not valid {encoding}; name the right encoding with --encoding"
        ) from None


def _decode_unmarked(raw: bytes, source: Source) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        # In a mix of encodings one label has two spellings, which would be two categories.
        if _UTF8_ACCENT.search(raw):
            return _decode(raw, "utf-8", source)
    # The wrong code page garbles names, but keeps digits and keeps different labels apart.
    source.note("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
    try:
        return raw.decode("cp1252")
    except UnicodeDecodeError:
        return raw.decode("latin-1")
