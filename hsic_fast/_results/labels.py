"""Users' names as the labels of a plot."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from hsic_fast._results.wording import printable

_LONGEST_NAME = 24


def short_labels(names: Sequence[Any], places: Iterable[int]) -> list[str]:
    """Short labels for the names at these places, which differ wherever the names do."""
    places = list(places)
    texts = {place: printable(names[place]) for place in places}
    labels = {place: _short(text) for place, text in texts.items()}
    if len(set(labels.values())) < len(set(texts.values())):
        # File paths and the like differ only in the middle.
        long = {place: text for place, text in texts.items() if text != labels[place]}
        labels |= zip(long, map(_short, _without_shared_ends(list(long.values()))), strict=True)
    if len(set(labels.values())) < len(set(texts.values())):
        labels = {place: f"{label} ({place + 1})" for place, label in labels.items()}
    return [labels[place] for place in places]


def _without_shared_ends(texts: list[str]) -> list[str]:
    """Less the whole words with which all of them start, and those with which all end."""
    for _ in ("start", "end"):
        shared = re.sub(r"[^\W_]*$", "", os.path.commonprefix(texts))
        texts = [("\u2026" * bool(shared) + text[len(shared) :])[::-1] for text in texts]
    return texts


def _short(text: str) -> str:
    half = _LONGEST_NAME // 2  # names often differ only at the end
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}\u2026{text[1 - half :]}"


def name_style(count: int) -> dict[str, Any]:
    """A dollar sign in a name must not start a formula."""
    return {"parse_math": False, "fontsize": 9 if count <= 25 else 7}
