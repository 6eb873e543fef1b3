"""From a text file's bytes to UTF-8."""

import json
import re

from .source import Source

_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")


def to_utf8(raw: bytes, source: Source) -> bytes:
    """The file without byte-order marks, and with every line ended by a line feed."""
    found = json.detect_encoding(raw)  # by the mark, or else by where the first zero bytes are
    marked = found in ("utf-8-sig", "utf-16", "utf-32")
    encoding = found if marked else source.encoding or found
    if b"\0" in raw or encoding != "utf-8" or not raw.isascii():
        text = _decode(raw, encoding, source)
        if "\0" in text:
            raise source.error("it holds zero bytes, so it is not a table of text in this encoding")
        raw = text.replace("\ufeff", "").encode()
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw.removesuffix(b"\x1a")  # DOS's end-of-file mark


def _decode(raw: bytes, encoding: str, source: Source) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise source.error(f"the encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        # In a mix of encodings one label has two spellings, which would be two categories.
        if source.encoding or encoding != "utf-8" or _UTF8_ACCENT.search(raw):
            line = raw.count(b"\n", 0, error.start) + 1
            remedy = f"{source.option('--encoding', 'NAME')}, or save the file as UTF-8"
            raise source.error(f"row {line} is not valid {encoding}", remedy) from None
    # The wrong code page garbles names, but keeps digits and keeps different labels apart.
    remedy = source.option("--encoding", "NAME")
    source.note(f"not UTF-8, so read as Windows-1252; if names look wrong, give {remedy}")
    return raw.decode("cp1252", "backslashreplace")
