"""The releases' folders, and whether this build owes them the same bits."""

import functools
import importlib.util
import json
import os
import platform
import re
from pathlib import Path

HERE = Path(__file__).parent
VERSIONS = sorted(path.parent.name for path in HERE.glob("*/build.json"))


@functools.cache
def load(version, name):
    return json.loads((HERE / version / f"{name}.json").read_text(encoding="utf-8"))


def _overlay(baseline, changes):
    if not (isinstance(baseline, dict) and isinstance(changes, dict)):
        return changes
    return baseline | {key: _overlay(baseline[key], value) for key, value in changes.items()}


@functools.cache
def recorded_outputs(version, instruction_set):
    """An instruction set's file holds only what differs from the baseline's."""
    return _overlay(load(version, "baseline"), load(version, instruction_set))


def recorded_names(name, *keys):
    """(version, entry) for every release, so that a case added later is not asked of an old one."""
    return [
        (version, entry)
        for version in VERSIONS
        for entry in functools.reduce(dict.get, keys, load(version, name))
    ]


@functools.cache
def this_build():
    """The platform, and the compilers that signed the .comment section of a compiled module."""
    binary = Path(importlib.util.find_spec("hsic_fast.cython_api").origin).read_bytes()
    # Clang links GCC's start files, so its builds carry both signatures.
    signatures = re.findall(rb"(GCC): \([^\0]*?\) (\d+)\.|(clang) version (\d+)\.", binary)
    compilers = sorted({b" ".join(filter(None, parts)).decode() for parts in signatures})
    return {"system": platform.system(), "machine": platform.machine(), "compilers": compilers}


def same_bits(version):
    if os.environ.get("HSIC_FAST_SANITIZE") == "1":
        return False
    return this_build() == load(version, "build")["bits"]
