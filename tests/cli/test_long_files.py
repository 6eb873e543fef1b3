"""The quick reader of long files gives just what the general one does."""

import re

import numpy as np
import pandas as pd
import pytest

from hsic_fast.cli._errors import UserError
from hsic_fast.cli._inputs import Inputs
from hsic_fast.cli._parser import parse
from hsic_fast.cli._read import delimited

RNG = np.random.default_rng(0)
N = 300
FRAME = pd.DataFrame(
    {
        "city": RNG.choice(["Oslo", "São Paulo"], N),
        "x": RNG.normal(size=N).round(5),
        "code": RNG.choice(["7", "007", "1.10"], N),
    }
)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
LINES = CLEAN.splitlines()


def with_row(row):
    return "\n".join([*LINES[:200], row, *LINES[200:], ""])


def outcome(name, options):
    notes = []
    try:
        inputs = Inputs(parse(["pairwise", name, *options]), notes)
        file = inputs.files[0]
        frame = inputs.each(file, file.select([])).frame
    except UserError as error:
        return str(error)
    cells = {name: ["missing" if pd.isna(v) else v for v in frame[name]] for name in frame}
    return cells, list(file.table.lines), notes


CASES = {
    "clean": (True, CLEAN),
    "numbers as written": (True, CLEAN, "--categorical=code"),
    "title and blank end": (True, f"A title\n\n{CLEAN}\n\n"),
    "no header or last newline": (True, "\n".join(LINES[1:])),
    "windows": (True, CLEAN.replace("\n", "\r\n").encode("utf-8-sig")),
    "quoted, with row names": (True, FRAME.to_csv(quoting=2)),
    "decimal commas": (True, CLEAN.replace(",", ";").replace(".", ",")),
    "skipped rows": (True, CLEAN, "--skip-rows=3,250-252"),
    "padded": (True, with_row(" Oslo , 1.5 , +7")),
    "missing": (True, with_row("Oslo,NA,7")),
    "missing, omitted": (True, with_row(",nan,7"), "--nan-policy=omit"),
    "missing code": (True, with_row("Oslo,-9.0,7"), "--na=-9", "--nan-policy=omit"),
    "infinite": (True, with_row("Oslo,-1e999,7")),
    "total": (True, CLEAN + "Total,1,2\n"),
    "NA is a label": (False, with_row("Oslo,NA,7"), "--not-na=NA"),
    "blank row": (False, with_row("")),
    "row of separators": (False, with_row(",,")),
    "comment": (False, with_row("# later,,1")),
    "footnote": (False, CLEAN + ",,\nSource: ours,,\n"),
    "percentage": (False, with_row("Oslo,5%,7")),
    "stray word": (False, with_row("Oslo,0x1F,7")),
    "short row": (False, with_row("Oslo,1")),
    "padded quotes": (False, with_row(' "Oslo",1,7')),
    "line break in a label": (False, with_row('"São\nPaulo",1,7')),
    "unmatched quote": (False, with_row('"Oslo,1,7')),
    "point among commas": (False, CLEAN.replace(",", ";").replace(".", ",") + "Oslo;1.234;7\n"),
}
REFUSED = {"missing", "infinite", "total", "NA is a label", "stray word"}
REFUSED |= {"short row", "unmatched quote"}


@pytest.mark.parametrize("case", CASES)
def test_both_readers_agree(save, monkeypatch, case):
    is_quick, content, *options = CASES[case]
    name, read_clean, tables = save(content), delimited.read_clean, []

    def watched(*arguments):
        tables.append(read_clean(*arguments))
        return tables[-1]

    monkeypatch.setattr(delimited, "_HEAD", re.compile(rb"(?:.*\n){50}"))
    monkeypatch.setattr(delimited, "read_clean", watched)
    quick = outcome(name, options)
    assert any(tables) == is_quick
    assert isinstance(quick, str) == (case in REFUSED), quick
    monkeypatch.setattr(delimited, "read_clean", lambda *_: None)
    assert quick == outcome(name, options)
