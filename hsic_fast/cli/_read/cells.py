"""What each cell of text is: blank, a missing value, a number or a word."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._errors import quoted
from .source import Source

Floats = NDArray[np.float64]
Kinds = NDArray[np.uint8]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# DOUBTFUL is missing among numbers, but a fair category among words: a treatment of "none".
BLANK, MISSING, DOUBTFUL, NUMBER, WORD = range(5)

_MISSING_WORDS = frozenset(
    ["na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "missing", ".", "..", "...", "?"]
    + ["null", "<null>", "(null)", "\\n", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"]
    + ["#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?"]
    + [f".{code}" for code in "abcdefghijklmnopqrstuvwxyz_"]  # of Stata and SAS
)
_DOUBTFUL_WORDS = frozenset(["none", "nil", "-", "--", "---", "\u2013", "\u2014"])

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_PLAIN = rf"^-?(?:\d+\.?\d*|\.\d+){_EXPONENT}$"
_GROUPING = " '\u2019\u00a0\u202f\u2009"
_CURRENCY = "[$\u20ac\u00a3\u00a5]"
# Each step brings one way of showing a number closer to the plain one.
_RESPELLINGS = (
    ("[\u2212\u2013]", "-"),
    (rf"^([-+(]?){_CURRENCY}[\s\pZ]*|[\s\pZ]*(?:{_CURRENCY}|%)(\)?)$", r"\1\2"),
    (r"^\((.*)\)$", r"-\1"),
    (r"^\+", ""),
    (r"^(\d.*[.,]\d+)-$", r"-\1"),  # without a decimal mark, it may be an open range of ages
)


def _number_pattern(decimal: str) -> str:
    thousands = ("," if decimal == "." else ".") + _GROUPING
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+)"
    return rf"^-?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}$"


ANY_NUMBER = f"{_number_pattern('.')}|{_number_pattern(',')}"


def matches(text: pa.Array, pattern: str) -> Mask:
    return np.array(pc.match_substring_regex(text, pattern))


def counts_up(values: Floats) -> bool:
    with np.errstate(invalid="ignore", over="ignore"):
        return bool((np.diff(values) == 1).all())


def share_matching(text: pa.Array, pattern: str) -> float:
    """Among the first cells. For use on each of many columns: Arrow recompiles on every call."""
    cells = text[:1000].to_pylist()
    return sum(re.match(pattern, cell) is not None for cell in cells) / len(cells)


def classify(
    text: pa.Array, source: Source, *, stored: Sequence[bool] = (), european: bool = False
) -> tuple[Floats, Kinds]:
    """The value (NaN unless a number) and the kind of each trimmed cell.

    `stored` marks cells that the file holds as numbers, to which no decimal mark applies.
    `european` says that 1.234 may well mean 1234, as it may between semicolons.
    """
    values = np.full(len(text), np.nan)
    kinds = np.full(len(text), NUMBER, np.uint8)
    plain = matches(text, _PLAIN)
    typed = ~np.array(stored) if stored else np.ones(len(text), bool)
    others = text.filter(~plain)
    commas = _respell(others.filter(pc.match_substring(others, ",")))
    decimal = source.decimal or "."
    if not source.decimal and (european or matches(commas, ANY_NUMBER).any()):
        decimal = _decimal_mark(text.filter(typed), source, european)
    if decimal == ",":
        plain &= ~(typed & np.array(pc.match_substring(text, ".")))
    values[plain] = text.filter(plain).cast(pa.float64())
    values[~plain], kinds[~plain] = _classify_unusual(text.filter(~plain), decimal, source)
    if source.na:
        words = pa.array([word.strip().lower() for word in source.na], text.type)
        marked = np.array(pc.is_in(pc.utf8_lower(text), words)) | is_missing_code(values, source.na)
        values[marked], kinds[marked] = np.nan, MISSING
    return values, kinds


def is_missing_code(values: Floats, words: Sequence[str]) -> Mask:
    """--na -999 also covers -999.0, and --na inf whatever is infinite."""
    codes = pa.array(list(words), pa.string())
    numbers = codes.filter(matches(codes, _PLAIN)).cast(pa.float64()).to_pylist()
    return np.isin(values, [*numbers, *[np.inf, -np.inf] * ("inf" in words)])


def _classify_unusual(text: pa.Array, decimal: str, source: Source) -> tuple[Floats, Kinds]:
    """Labels repeat, so each distinct cell is looked at once."""
    encoded = text.dictionary_encode()
    distinct = encoded.dictionary
    lower = pc.utf8_lower(distinct)
    kept = {word.strip().lower() for word in source.not_na}
    kinds = np.full(len(distinct), WORD, np.uint8)
    for kind, words in ((MISSING, _MISSING_WORDS), (DOUBTFUL, _DOUBTFUL_WORDS)):
        kinds[np.array(pc.is_in(lower, pa.array(sorted(words - kept), lower.type)))] = kind
    kinds[np.array(pc.equal(distinct, ""))] = BLANK

    respelled = _respell(lower)
    number = matches(respelled, _number_pattern(decimal))
    thousands = f"[{',' if decimal == '.' else '.'}{_GROUPING}]"
    digits = pc.replace_substring_regex(respelled.filter(number), thousands, "")
    values = np.full(len(distinct), np.nan)
    values[number] = pc.replace_substring(digits, ",", ".").cast(pa.float64())
    values[np.array(pc.ends_with(distinct, "%"))] /= 100
    values[matches(respelled, "^-?(?:inf|infinity|\u221e)$")] = np.inf
    kinds[~np.isnan(values)] = NUMBER
    codes = encoded.indices.to_numpy()
    return values[codes], kinds[codes]


def _respell(text: pa.Array) -> pa.Array:
    if (wide := matches(text, "[\uff10-\uff19]")).any():  # the digits of East Asian keyboards
        text = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
    if matches(text, f"[\u2212\u2013%(+]|\\d-$|{_CURRENCY}").any():
        for pattern, replacement in _RESPELLINGS:
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _decimal_mark(text: pa.Array, source: Source, european: bool) -> str:
    """The mark that explains more cells. Those that it leaves out are refused as stray words."""
    text = _respell(text.filter(matches(text, "[.,]")))
    point, comma = matches(text, _number_pattern(".")), matches(text, _number_pattern(","))
    if (point != comma).any():
        return "," if comma.sum() > point.sum() else "."
    either = text.filter(point)
    if not european:
        either = either.filter(pc.match_substring(either, ","))
    if len(either):
        problem = f"{quoted(either[0].as_py())} may have a decimal mark or a thousands separator"
        raise source.error(problem, *(source.option("--decimal", mark) for mark in ".,"))
    return "."
