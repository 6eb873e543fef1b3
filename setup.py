"""Builds the native modules. Everything else about the package is in pyproject.toml.

HSIC_FAST_OPENMP=0 builds without OpenMP. HSIC_FAST_SANITIZE=1 adds AddressSanitizer and UBSan.
"""

import os
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

# Never -march=native or -ffast-math: the first ties a wheel to one CPU, and the second flushes
# subnormals for the whole process. Each instruction set is switched on inside its own file.
FLAGS = ["-O2", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fno-strict-aliasing"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
OPENMP_CHOICES = [(["-fopenmp"], ["-fopenmp"]), (["-Xpreprocessor", "-fopenmp"], ["-lomp"])]
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"
SIMD_SOURCES = [f"src/simd/{name}.c" for name in ("avx512", "avx2", "baseline", "dispatch")]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "initializedcheck": False,
    "auto_pickle": False,
}


class BuildNative(build_ext):
    """Probes for OpenMP, and compiles the instruction sets side by side."""

    def openmp_flags(self) -> tuple[list[str], list[str]]:
        if os.environ.get("HSIC_FAST_OPENMP") == "0":
            return [], []
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(OPENMP_PROBE)
            for compiling, linking in OPENMP_CHOICES:
                try:
                    objects = self.compiler.compile([str(probe)], folder, extra_postargs=compiling)
                    self.compiler.link_executable(objects, "probe", folder, extra_postargs=linking)
                except (CompileError, LinkError):
                    continue
                return compiling, linking
        warnings.warn("this compiler has no OpenMP, so hsic_fast will use one thread", stacklevel=1)
        return [], []

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            sys.exit("hsic_fast needs GCC or Clang and POSIX threads. On Windows, use WSL.")
        compiling, linking = self.openmp_flags()
        compiling = FLAGS + compiling
        if os.environ.get("HSIC_FAST_SANITIZE") == "1":
            # Python's own -fwrapv would hide signed overflow from UBSan. Scope checks would keep
            # every register tile in memory, and make the tests many times slower.
            compiling += [*SANITIZERS, "-DHSIC_SANITIZE", "-g1", "-fno-wrapv"]
            compiling += ["-fno-sanitize-address-use-after-scope"]
            linking = linking + SANITIZERS
        for extension in self.extensions:
            extension.extra_compile_args, extension.extra_link_args = compiling, linking

        compile_in_turn = self.compiler.compile

        def compile_side_by_side(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda path: compile_in_turn([path], **options)[0], sources))

        self.compiler.compile = compile_side_by_side
        super().build_extensions()


headers = [str(path) for path in Path("src").rglob("*.h")]
extensions = [
    Extension(
        "hsic_fast._native._core",
        ["src/_core.pyx", *SIMD_SOURCES],
        include_dirs=["src"],
        depends=headers,
    ),
    Extension("hsic_fast.cython_api", ["src/cython_api.pyx"]),
]
setup(
    ext_modules=cythonize(
        extensions, build_dir="build/cython", include_path=["."], compiler_directives=DIRECTIVES
    ),
    cmdclass={"build_ext": BuildNative},
)
