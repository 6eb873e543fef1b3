"""Files in, tables out.

`content` unpacks a file, and `formats` chooses its reader. Text files and sheets become a `Grid` of
cells, in which `layout` finds the `Table`. Other files become a `Table` at once. `columns` turns
the columns in use into variables.
"""

import os

from .._errors import missing_extra
from .content import Content
from .conventions import apply_conventions
from .formats import format_of
from .source import Source
from .table import Table
from .tenx import matrix_in


def read_table(source: Source) -> Table:
    content = Content(_main_file(source), source)
    found = format_of(content)
    if found.read is None:
        raise source.error(f"this is {found.name}, which is not read; {found.instead}")
    try:
        table = found.read(content, source)
    except ImportError as error:
        raise missing_extra(f"{source.path}: reading {found.name}", found.extra, error) from None
    return apply_conventions(table.without_skipped_rows())


def _main_file(source: Source) -> str:
    """Several files may go by the name of their folder, or by the stem that PLINK's share."""
    if os.path.isdir(source.path):
        return matrix_in(source)
    is_stem = not os.path.exists(source.path) and os.path.isfile(source.path + ".bed")
    return source.path + ".bed" * is_stem
