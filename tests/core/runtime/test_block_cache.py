"""The block cache on its own, under ThreadSanitizer and LeakSanitizer.

Python and libgomp are not built for ThreadSanitizer, so a small C program drives the cache.
"""

import os
import platform
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SOURCES = HERE.parents[2] / "src"


def compile_and_run(source, folder, *flags):
    program = folder / "program"
    compiler = shlex.split(os.environ.get("CC", "cc"))
    command = [*compiler, "-O1", "-g", "-pthread", f"-I{SOURCES}", *flags]
    built = subprocess.run([*command, source, "-o", program], capture_output=True, text=True)
    if built.returncode:
        return built
    # Older sanitizers cannot start under the address randomisation of newer kernels.
    fixed = ["setarch", platform.machine(), "-R"] if shutil.which("setarch") else []
    if fixed and subprocess.run([*fixed, "true"], capture_output=True).returncode:
        fixed = []
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    return subprocess.run([*fixed, program], capture_output=True, text=True, env=environment)


def run_cache(folder, sanitizer, *flags):
    (folder / "empty.c").write_text("int main(void) { return 0; }\n")
    if compile_and_run(folder / "empty.c", folder, f"-fsanitize={sanitizer}").returncode:
        pytest.skip(f"-fsanitize={sanitizer} does not work here")
    return compile_and_run(HERE / "block_cache.c", folder, f"-fsanitize={sanitizer}", *flags)


@pytest.mark.parametrize("sanitizer", ["thread", "address"])
def test_threads_share_the_cache_with_no_race_or_leak(sanitizer, tmp_path):
    run = run_cache(tmp_path, sanitizer)
    assert (run.returncode, run.stdout) == (0, "damaged 0, reused 1, counted 1\n"), run.stderr


def test_a_race_would_be_seen(tmp_path):
    assert "data race" in run_cache(tmp_path, "thread", "-DRACE").stderr
