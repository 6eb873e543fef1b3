"""Collects the benchmarks' rows and sets them as Markdown tables."""

import importlib.metadata
import platform
import re
from pathlib import Path

from benchmarks import peers
from hsic_fast._native import runtime

_TABLES: dict[str, list[dict[str, str]]] = {}


def add_row(table: str, row: dict[str, str]) -> None:
    _TABLES.setdefault(table, []).append(row)


def duration(seconds: float) -> str:
    for limit, scale, unit in ((1e-3, 1e6, "µs"), (1, 1e3, "ms"), (1000, 1, "s")):
        if seconds < 0.9995 * limit:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds / 60:,.0f} min"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×"


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"{found[1] if found else platform.machine()}, {runtime.default_threads()} threads, "
        f"{runtime.instruction_set()} kernels"
    )


def _machine_line() -> str:
    packages = ["numpy", "lingam", "causal-learn", "hyppo"]
    missing = {name: peers.why_missing(name) for name in ["dHSIC", *packages[1:]]}
    versions = [f"{p} {importlib.metadata.version(p)}" for p in packages if not missing.get(p)]
    left_out = "".join(f" Left out: {reason}." for reason in missing.values() if reason)
    return f"{machine()}. Python {platform.python_version()}, {', '.join(versions)}.{left_out}"


def render() -> str:
    lines = [
        "# Measured speed and memory",
        "",
        "Written by `make benchmark`, in one run. [Performance](../performance.md) has the method.",
        "",
        _machine_line(),
    ]
    for title, rows in _TABLES.items():
        columns = list(rows[0])
        lines += ["", f"## {title}", "", f"| {' | '.join(columns)} |", "|---" * len(columns) + "|"]
        lines += [f"| {' | '.join(row[column] for column in columns)} |" for row in rows]
    return "\n".join(lines) + "\n"
