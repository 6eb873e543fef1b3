"""Finds a built package in a folder, or builds one from a git revision."""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
CACHE = ROOT / "build" / "against"


def package(source: str) -> Path:
    """The folder of the hsic_fast package that `source` names."""
    found = Path(source, "hsic_fast")
    if not (found / "__init__.py").exists():
        found = _build(_commit(source)) / "hsic_fast"
    return found.resolve()


def _commit(revision: str) -> str:
    command = ["git", "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{revision!r} is neither a git revision nor a folder that holds hsic_fast")
    return result.stdout.strip()


def _build(commit: str) -> Path:
    target = CACHE / f"{commit[:12]}-{sysconfig.get_config_var('SOABI')}"
    if target.exists():
        return target
    print(f"Building {commit[:12]} into {target}", flush=True)
    CACHE.mkdir(parents=True, exist_ok=True)
    # Renamed only when whole, so that an interrupted build is never taken for a finished one.
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        archive, built = Path(folder, "source.tar.gz"), Path(folder, "built")
        export = ["git", "archive", "--prefix=source/", "--output", str(archive), commit]
        pip = [sys.executable, "-I", "-m", "pip", "install", "--quiet", "--no-deps"]
        for command in (export, [*pip, "--target", str(built), str(archive)]):
            if subprocess.run(command, cwd=ROOT).returncode:
                sys.exit(f"could not build {commit[:12]}")
        built.rename(target)
    return target
