"""Result files. Each appears whole or not at all."""

import argparse
import contextlib
import csv
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import hsic_fast as hf

from ._errors import UserError, missing_extra
from ._read.tenx import files_read

_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet")
_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_FORMULA_STARTS = ("=", "+", "-", "@")
# Control characters, and those that turn the direction of text.
_OBEYED = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def check_destinations(args: argparse.Namespace) -> None:
    """Before the work, so that a long run is not lost to a slip in a path."""
    for option, name, suffixes in (
        ("-o", args.output, _TABLE_SUFFIXES),
        ("--plot", args.plot, _PLOT_SUFFIXES),
    ):
        if name is None:
            continue
        if Path(name).suffix.lower() not in suffixes:
            raise UserError(f"{option} {name}: the name must end in one of {', '.join(suffixes)}")
        folder = os.path.dirname(os.path.realpath(name))
        if not os.path.isdir(folder):
            raise UserError(f"{option} {name}: there is no folder {folder}")
        if os.path.exists(name) and not os.path.isfile(name):
            raise UserError(f"{option} {name}: that is not a file")
        if not os.access(folder, os.W_OK) or (
            os.path.exists(name) and not os.access(name, os.W_OK)
        ):
            raise UserError(f"{option} {name}: no permission to write there")
        if os.path.exists(name) and any(
            os.path.exists(path) and os.path.samefile(path, name) for path in files_read(args.files)
        ):
            raise UserError(f"{option} {name}: that would overwrite an input file")
    if args.plot:
        try:
            import matplotlib
        except ImportError as error:
            raise missing_extra("--plot", "plot", error) from None
        matplotlib.use("agg")


def write_table(frame: pd.DataFrame, name: str) -> None:
    suffix = Path(name).suffix.lower()
    with _replacing(name) as temporary:
        if suffix == ".parquet":
            frame.to_parquet(temporary, index=False)
            return
        ascii_only = True
        for column in frame.select_dtypes(exclude=["number", "bool"]):
            texts = {text: _as_text(str(text)) for text in frame[column].unique()}
            ascii_only &= all(text.isascii() for text in texts.values())
            frame = frame.assign(**{column: frame[column].map(texts)})
        frame.to_csv(
            temporary,
            index=False,
            sep="\t" if suffix == ".tsv" else ",",
            quoting=csv.QUOTE_NONNUMERIC,
            encoding="utf-8" if ascii_only else "utf-8-sig",  # Excel needs the mark to see UTF-8
        )


def write_plot(result: hf.HSICResult | hf.ManyResult, name: str) -> None:
    from matplotlib import pyplot

    figure = result.plot().figure
    try:
        with _replacing(name) as temporary:
            figure.savefig(temporary, format=Path(name).suffix[1:].lower(), dpi=150)
    finally:
        pyplot.close(figure)


def _as_text(text: str) -> str:
    """A spreadsheet would run '=SUM(A1)', even in quotes; an apostrophe keeps it text.

    What a terminal would obey is spelled out, as \\x1b.
    """
    text = _OBEYED.sub(lambda found: ascii(found[0])[1:-1], text)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


@contextlib.contextmanager
def _replacing(name: str) -> Iterator[Path]:
    target = Path(os.path.realpath(name))
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise UserError(f"{name}: cannot be written: {error.strerror or error}") from None
    finally:
        temporary.unlink(missing_ok=True)
