"""The `hsic-fast` command: files in, answers out."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from ._errors import UserError, missing_extra, one_line
from ._parser import parse

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every console has every letter
    try:
        _run(parse(argv))
        sys.stdout.flush()
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except UserError as error:
        print(f"hsic-fast: error: {one_line(str(error))}", file=sys.stderr)
        return 2
    except MemoryError as error:
        print(f"hsic-fast: error: out of memory. {one_line(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # piped into `head`; Python's last flush must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _run(args: argparse.Namespace) -> None:
    if args.command == "demo":
        from ._demo import run_demo

        run_demo()
        return
    try:
        for package in ("pandas", "pyarrow"):
            importlib.import_module(package)
    except ImportError as error:
        raise missing_extra("reading files", "cli", error) from None
    from ._commands import run

    run(args)
