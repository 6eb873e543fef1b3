"""Numbers, names and tables as results and plots print them."""

import math
from collections.abc import Collection, Mapping, Sequence


def format_pvalue(pvalue: float, log_pvalue: float) -> str:
    if pvalue > 1e-300 or math.isinf(log_pvalue):
        return f"{pvalue:.4g}"
    return f"10^{log_pvalue / math.log(10):.1f}"


def format_kernels(names: Sequence[str], bandwidths: Sequence[float | None]) -> str:
    return ", ".join(
        name if sigma is None else f"{name} (bandwidth {sigma:.4g})"
        for name, sigma in zip(names, bandwidths, strict=True)
    )


def lag_of(part_name: str) -> int | None:
    return int(part_name[4:]) if part_name.startswith("lag ") else None


def format_adjusted(adjusted: float) -> str:
    return f"{adjusted:.3g}" if adjusted > 1e-300 else "<1e-300"


def printable(name: object) -> str:
    """On one line, with an escape for all that a terminal would obey or an SVG file cannot hold."""
    joiners = "\u200c\u200d"  # which some scripts need
    return "".join(
        each if each.isprintable() or each in joiners else each.encode("unicode_escape").decode()
        for each in " ".join(str(name).split())
    )


def aligned(columns: Mapping[str, Sequence[str]], left: Collection[str]) -> list[str]:
    """The lines of a table, from its columns by heading. Those in `left` hold words."""
    padded = []
    for heading, cells in columns.items():
        width, pad = max(map(len, [heading, *cells])), str.ljust if heading in left else str.rjust
        padded.append([pad(cell, width) for cell in (heading, *cells)])
    return [("  " + "  ".join(row)).rstrip() for row in zip(*padded, strict=True)]
