"""The manual, the test extra and the list that is tested agree on what is supported."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROJECT = (ROOT / "pyproject.toml").read_text()


def test_each_backend_states_the_oldest_version_that_is_tested():
    tested = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "tools/oldest-hosts.txt").read_text(), re.M))
    assert tested.items() <= set(re.findall(r'"([\w-]+)>=([\d.]+)', PROJECT))
    manual = (ROOT / "docs/backends.md").read_text().lower()
    stated = dict(re.findall(r"^\| ([\w-]+) \| ([\d.]+) \|", manual, re.M))
    assert stated.items() <= tested.items()
    assert len(stated) == len(list((ROOT / "hsic_fast/compat").glob("[a-z]*.py")))


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
@pytest.mark.parametrize(("system", "target"), [("15.7.1", "15.0"), ("26.1", "26.0")])
def test_macos_wheels_target_a_major_version(system, target, tmp_path):
    """pip takes no wheel that is tagged with a minor version of macOS 11 or later."""
    (tmp_path / "sw_vers").write_text(f"#!/bin/sh\necho {system}\n")
    (tmp_path / "sw_vers").chmod(0o755)
    (setting,) = re.findall(r'MACOSX_DEPLOYMENT_TARGET = (".*")', PROJECT)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    assert subprocess.check_output(f"echo {setting}", shell=True, env=environment, text=True) == (
        f"{target}\n"
    )
