"""A quick, seeded run of the checks that tools/fuzz_layout.py searches with."""

import random

import pytest

from tools.layout_checks import check


@pytest.mark.parametrize("seed", range(4))
def test_random_files(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(60):
        check(rng.randbytes(300), tmp_path / "table.txt")
