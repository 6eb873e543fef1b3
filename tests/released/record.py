"""Records the installed release in a folder named for its version.

Run it once for each release, from tests/, on x86-64 Linux with AVX-512:

    python -m released.record
"""

import argparse
import importlib.metadata
import json
import os
import pickle
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from released import command, extension, objects, recordings
from released.groups import CALLS
from released.snapshot import observe
from released.surface import surface

import hsic_fast as hf

_INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
_PACKAGES = ("numpy", "scipy", "pandas", "scikit-learn", "Cython")


def _lines(content, depth):
    if not depth or not isinstance(content, dict):
        return json.dumps(content, separators=(",", ":"))
    entries = (f"{json.dumps(key)}:{_lines(value, depth - 1)}" for key, value in content.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def _write(path, content, depth=2):
    """One line for each entry at this depth, which keeps the file both small and searchable."""
    path.write_text(_lines(content, depth) + "\n", encoding="utf-8")


def _beyond(baseline, content):
    """Only what differs from the baseline, to keep the files small."""
    if not (isinstance(baseline, dict) and isinstance(content, dict)):
        return content
    assert baseline.keys() == content.keys()
    changed = [key for key in content if json.dumps(content[key]) != json.dumps(baseline[key])]
    return {key: _beyond(baseline[key], content[key]) for key in changed}


def _record_outputs(folder, instruction_set):
    with tempfile.TemporaryDirectory() as scratch:
        client = extension.build(Path(scratch), [folder / "cython_api.pxd"])
    groups = CALLS | {"command": command.COMMANDS, "cython": extension.calls(client)}
    content = {
        group: {name: observe(case.call) for name, case in cases.items()}
        for group, cases in groups.items()
    }
    content["objects"] = {
        name: objects.outputs(name, make()) for name, make in objects.OBJECTS.items()
    }
    if instruction_set != "baseline":
        content = _beyond(recordings.load(folder.name, "baseline"), content)
    _write(folder / f"{instruction_set}.json", content)


def _record_pickles(folder):
    pickles, descriptions = {}, {}
    for name, make in objects.OBJECTS.items():
        value, refused = make(), {}
        for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
            try:
                written = pickle.dumps(value, protocol)
            except (TypeError, pickle.PicklingError) as error:
                refused[protocol] = str(error)
            else:
                pickles[f"{name} {protocol}"] = written
        descriptions[name] = {
            "protocols": [k for k in range(pickle.HIGHEST_PROTOCOL + 1) if k not in refused],
            "refused": refused,
            "stored": objects.stored(name, value),
            "answers": objects.answers(value),
            "repr": objects.repr_words(name, value),
        }
    # End to end, so that what the pickles have in common is compressed away.
    np.savez_compressed(
        folder / "pickles.npz",
        keys=list(pickles),
        ends=np.cumsum([len(each) for each in pickles.values()]),
        content=np.frombuffer(b"".join(pickles.values()), np.uint8),
    )
    _write(folder / "pickles.json", descriptions, depth=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=_INSTRUCTION_SETS, help=argparse.SUPPRESS)
    only = parser.parse_args().only
    folder = recordings.HERE / hf.__version__
    if only:
        _record_outputs(folder, only)
        return
    if folder.exists():
        sys.exit(f"{folder} exists, and a release is recorded only once")
    folder.mkdir()
    shutil.copy(Path(hf.__file__).with_name("cython_api.pxd"), folder)
    for name in _INSTRUCTION_SETS:  # the package reads its instruction set at import
        child = [sys.executable, "-m", __spec__.name, "--only", name]
        subprocess.run(child, env=os.environ | {"HSIC_FAST_SIMD": name}, check=True)
    _record_pickles(folder)
    _write(folder / "surface.json", surface())
    _write(folder / "options.json", {k: command.options(k) for k in ("", *command.SUBCOMMANDS)})
    versions = {name: importlib.metadata.version(name) for name in _PACKAGES}
    versions["python"] = platform.python_version()
    # Last, because the tests know a complete folder by this file.
    _write(folder / "build.json", {"bits": recordings.this_build(), "versions": versions}, depth=1)


if __name__ == "__main__":
    main()
