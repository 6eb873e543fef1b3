"""Builds client.pyx against one cython_api.pxd, and defines the calls made through it."""

import importlib.util
import shlex
import shutil
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import numpy as np
from released import data
from released.cases import SAMPLED, Case

_SOURCE = Path(__file__).with_name("client.pyx")
_CONDITIONAL = _SOURCE.with_name("conditional_client.pxi")


def translate(folder, declarations):
    """Run Cython where the only hsic_fast holds these .pxd files and nothing else."""
    (folder / "hsic_fast").mkdir()
    (folder / "hsic_fast" / "__init__.pxd").touch()
    source = _SOURCE.read_text()
    for path in declarations:
        shutil.copy(path, folder / "hsic_fast")
        if "hsic_conditional_test" in path.read_text(encoding="utf-8"):
            source += _CONDITIONAL.read_text()
    (folder / _SOURCE.name).write_text(source)
    # Cython searches sys.path, so -I -S leave out the installed package and a link lets Cython in.
    tools = folder / "tools"
    tools.mkdir()
    package = Path(importlib.util.find_spec("Cython").origin).parent
    for path in (package, package.with_name("cython.py")):
        (tools / path.name).symlink_to(path)
    script = (
        "import sys; sys.path.append('tools'); "
        "from Cython.Compiler.Main import main; main(command_line=1)"
    )
    command = [sys.executable, "-I", "-S", "-c", script, "-3", "client.pyx"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def build(folder, declarations):
    translated = translate(folder, declarations)
    assert translated.returncode == 0, translated.stderr
    setting = sysconfig.get_config_var
    binary = folder / f"client{setting('EXT_SUFFIX')}"
    compiler = shlex.split(f"{setting('LDSHARED')} {setting('CCSHARED')}")
    include = sysconfig.get_path("include")
    command = [*compiler, "-O0", "-I", include, "client.c", "-o", binary]
    subprocess.run(command, cwd=folder, check=True)
    spec = importlib.util.spec_from_file_location("client", binary)
    client = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(client)
    sys.modules.pop("client", None)  # Cython registers it, and would hand it to the next build
    return client


def _call(client, x, y, /, **overrides):
    x, y = (np.ascontiguousarray(each).reshape(len(each), -1) for each in (x, y))
    arrays = {"x": x.ctypes.data, "p": x.shape[1], "y": y.ctypes.data, "q": y.shape[1]}
    return client.run(**arrays | {"n": len(x), "threads": 1, "outcome": True} | overrides)


def _call_given(client, x, y, z):
    arrays = [np.ascontiguousarray(each).reshape(len(x), -1) for each in (x, y, z)]
    places = [number for each in arrays for number in (each.ctypes.data, each.shape[1])]
    return client.run_given(*places, len(x))


def _conditional_calls(client):
    call = partial(_call_given, client)
    x, y, z = data.confounded(120, 2)
    return {
        "conditional declarations": client.conditional_declarations,
        "given": partial(call, x, y, z),
        "given no columns": partial(call, x[:50], y[:50], z[:50, :0]),
        "given nan": partial(call, x, y, data.with_gaps(z)),
        "given too many": partial(call, *data.confounded(12, 10)),
        "given x itself": partial(call, x, y, x),
    }


def calls(client):
    call = partial(_call, client)
    x, y = data.pair(30, 2)
    sizes = ((4, 1, 1), (30, 4, 2), (48, 300, 1), (270, 10, 3), (700, 1, 1), (5000, 1, 1))
    bad = {"x": 0, "y": 0, "outcome": False, "n": 3, "p": 0, "q": 0, "threads": 0}
    functions = {
        "declarations": client.declarations,
        **{f"n, p, q = {size}": partial(call, *data.pair(*size)) for size in sizes},
        "two threads": partial(call, *data.pair(300, 3), threads=2),
        "constant": partial(call, np.ones(30), y),
        "nan": partial(call, data.with_gaps(x), y),
        "infinity": partial(call, x, np.append(y[1:], np.inf)),
        **{f"bad {key}": partial(call, x, y, **{key: value}) for key, value in bad.items()},
        "too many threads": partial(call, x, y, threads=1025),
    }
    if hasattr(client, "run_given"):
        functions |= _conditional_calls(client)
    cases = {name: Case(function) for name, function in functions.items()}
    rare = (data.uniform(1, 2, 200) < 0.02).astype(np.float64)
    return cases | {"lumpy": Case(partial(call, *rare), sampled=SAMPLED)}
