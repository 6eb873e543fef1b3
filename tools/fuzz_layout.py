"""Fuzzes the rules that find a table in a text file. It needs `pip install atheris`.

    python -m tools.fuzz_layout -max_total_time=120 -max_len=400 -len_control=0 [CORPUS]

The options are libFuzzer's. A failure leaves a file crash-*, which replays if given as CORPUS.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["hsic_fast.cli", "tools"]):
    from tools.layout_checks import check

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: check(data, Path(folder, "table.txt")))
        atheris.Fuzz()
