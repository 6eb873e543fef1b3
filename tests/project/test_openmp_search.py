"""setup.py's search for OpenMP, with a compiler that acts as Apple's does."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("gcc"), reason="it dresses up Linux's GCC"
)

# It takes -fopenmp only for the preprocessor, and has no omp.h of its own.
APPLE = """#!/bin/sh
case " $* " in
*" -Xpreprocessor -fopenmp "*) ;;
*" -fopenmp "*) exit 1 ;;
esac
exec gcc -nostdinc "$@"
"""


@pytest.fixture
def build(tmp_path, monkeypatch):
    setuptools = pytest.importorskip("setuptools")
    pytest.importorskip("Cython")
    from distutils.ccompiler import new_compiler

    for name in ("HSIC_FAST_OPENMP", "LD_PRELOAD"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOMEBREW_PREFIX", str(tmp_path))
    apple = tmp_path / "cc"
    apple.write_text(APPLE)
    apple.chmod(0o755)
    script = runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))
    command = script["BuildNative"](setuptools.Distribution())
    command.compiler = new_compiler()
    command.compiler.set_executables(compiler_so=[str(apple)], linker_exe=[str(apple)])
    return command


def test_homebrews_libomp_is_found(build, tmp_path):
    keg = tmp_path / "opt/libomp"
    for folder in ("include", "lib"):
        (keg / folder).mkdir(parents=True)
    (keg / "include/omp.h").write_text("int omp_get_max_threads(void);\n")
    (keg / "omp.c").write_text("int omp_get_max_threads(void) { return 1; }\n")
    subprocess.run(["gcc", "-shared", "-fPIC", "omp.c", "-o", "lib/libomp.so"], cwd=keg, check=True)
    compiling, linking = build.openmp_flags()
    assert f"-I{keg}/include" in compiling and f"-Wl,-rpath,{keg}/lib" in linking


def test_without_it_the_build_warns_or_stops(build, monkeypatch):
    with pytest.warns(UserWarning, match="brew install libomp"):
        assert build.openmp_flags() == ([], [])
    monkeypatch.setenv("HSIC_FAST_OPENMP", "1")
    with pytest.raises(SystemExit, match="HSIC_FAST_OPENMP is 1"):
        build.openmp_flags()
