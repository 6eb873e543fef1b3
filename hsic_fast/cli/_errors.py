"""Mistakes that a user can put right, and the wording that their messages share."""

from collections.abc import Sequence


class UserError(Exception):
    """Printed as one line, without a traceback."""


def missing_extra(purpose: str, extra: str, error: ImportError) -> UserError:
    return UserError(
        f'{purpose} needs the {extra} extra ({error}); run pip install ".[{extra}]" '
        "in a clone of hsic-fast"
    )


def quoted(text: str) -> str:
    """A name or a cell, short enough for a one-line message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[str], limit: int = 5) -> str:
    shown = ", ".join(map(quoted, names[:limit]))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def one_line(text: str) -> str:
    """Names come from files, and may hold line breaks or terminal escapes."""
    return "".join(character if character.isprintable() else " " for character in text)
