"""Every option that a message offers gets the command through when it is added as it stands."""

import ast
import io
import re
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import hsic_fast.cli

X = [1.5, 7.25, 3.5, 4.1, 9.9, 0.3, 5.5, 6.2]
Y = [12, 19, 17, 11, 18, 14, 13, 15]
IDS = [f"S{k}" for k in range(8)]


def table(header, *columns, sep=","):
    return "".join(
        sep.join(map(str, row)) + "\n" for row in [[header], *zip(*columns, strict=True)]
    )


def two_digit_years(*ago):
    return [f"14-Mar-{(pd.Timestamp.today().year - years) % 100:02}" for years in ago]


def sheets(*names):
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as writer:
        for name in names:
            pd.DataFrame({"x": X, "y": Y}).to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def stata(**labels):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.dta")
        pyreadstat.write_dta(pd.DataFrame({"x": X, "y": Y}), path, variable_value_labels=labels)
        return path.read_bytes()


def sas_in_a_code_page():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.xpt")
        pyreadstat.write_xport(pd.DataFrame({"x": ["Z#rich", "Bern"] * 4, "y": Y}), path)
        return path.read_bytes().replace(b"Z#rich", b"Z\xfcrich")


def in_rows(names, *rows):
    return table(",".join(["gene", *names]), "xyz"[: len(rows)], *zip(*rows, strict=True))


def square(matrix):
    return pd.DataFrame(matrix, IDS, IDS).to_csv()


PLAIN = table("id,x,y", IDS, X, Y)
HEADER, BODY = PLAIN.split("\n", 1)
ONLY_X, ONLY_Y = table("id,x", IDS, X), table("id,y", IDS, Y)
VISITS = np.repeat([1, 2, 3, 4], 2), ["pre", "post"] * 4
ONE, TWO, XY = "test a.csv", "test a.csv b.csv -x x -y y", "test a.csv -x x -y y"
# What the user has to fill in.
VALUES = {"NAME": "cp1252", "CHARACTER": ";", "POINTS": "1:3", "YEAR": "1900"}
VALUES["FORMAT"] = "%Y.%m.%d"
# The command, then the contents of a.csv and b.csv.
CASES = {
    "missing": (ONE, PLAIN.replace("3.5", "NA")),
    "infinite": (ONE, PLAIN.replace("3.5", "-Inf").replace("9.9", "1e999")),
    "stray words": (
        ONE,
        PLAIN.replace("3.5", "not done").replace("9.9", "<1").replace("0.3", "4.1"),
    ),
    "stray word in a screen": (
        "screen a.csv -y y",
        table("y,the ticket,x", Y, ["A/5 1", 21, 22, 37, "PC 17", 37, 4, 5], X),
    ),
    "stray word under a repeated name": (
        "screen a.csv -y y",
        table("y,g,g", Y, [*X[1:], "lost"], X),
    ),
    "stray word in one of two files": (TWO, table("x", [*X[1:], "lost"]), table("y", Y)),
    "number among words": (XY, table("x,y", [*"ababab", 3, "a"], Y)),
    "units in cells": ("screen a.csv -y y", table("x,dose,y", X, [f"{x} mg" for x in X], Y)),
    "odd date": (XY, table("x,y", [*(f"2020-01-1{k}" for k in range(7)), "2020-13-45"], Y)),
    "repeated header": (XY, PLAIN + PLAIN),
    "three headers": (ONE, f"{HEADER}\nWho,Age?,Mood?\nr,q1,q2\n{BODY}"),
    "two headers above one number": (
        "test a.csv",
        table("k,x\nkind,mg\nq1,q2", ["a", "b"] * 4, X),
    ),
    "names or data": (ONE, table("0,1", X, X[::-1])),
    "short rows": (ONE, PLAIN.replace(",3.5", "").replace("5.5", "5,5")),
    "other separator": (ONE + " --sep ,", "x;y\n" + "1,5;2\n3;4,5\n5,5;1,5\n6;7\n" * 2),
    "a name short": ("pairwise a.csv", table("x,y", X, Y, Y[::-1])),
    "decimal commas or row names": ("test a.csv b.csv", table("x", Y, Y[::-1]), table("y", X)),
    "decimal mark": (ONE, table("x;y", [f"1.{k}34" for k in range(8)], Y, sep=";")),
    "day or month": (XY, table("x,y", [f"0{k}/02/2020" for k in range(1, 9)], Y)),
    "century": (XY, table("x,y", two_digit_years(95, 92, 90, 25, 20, 15, 10, 5), Y)),
    "encoding": (ONE, PLAIN.replace("S1", "é").encode() + "è,1,2\n".encode("cp1252")),
    "encoding of SAS": (ONE, sas_in_a_code_page()),
    "totals": (ONE, f"{HEADER}\nTotal,38.25,119\n{BODY}Mean,4.8,14.9\n"),
    "totals in one of two files": (
        TWO,
        ONLY_X.replace("\n", "\nTotal,38\n", 1),
        ONLY_Y + "Total,9\n",
    ),
    "totals in a column": (
        "test a.csv --transpose",
        pd.DataFrame({"x": [*X, 38.25], "y": [*Y, 119]}, [*range(1, 9), "Total"]).T.to_csv(),
    ),
    "labels in a curve": (
        "test a.csv -y y --curves",
        table("y,u,v,t1,t2", Y, ["a", "b"] * 4, ["c", "d"] * 4, X, X[::-1]),
    ),
    "no point of the curve": (
        "test a.csv -y y --curves",
        table("y,protein,900,950", Y, Y[::-1], X, X[::-1]),
    ),
    "key of two columns": (
        TWO,
        table("id,visit,x", *VISITS, X),
        table("id,visit,y", VISITS[0], VISITS[1][::-1], Y),
    ),
    "key of two columns, a row short": (
        TWO,
        table("id,visit,x", *VISITS, X),
        table("id,visit,y", VISITS[0][1:], VISITS[1][1:], Y[1:]),
    ),
    "key of dates": (
        TWO,
        table("x,day", X, [f"2020-01-1{k}" for k in range(8)]),
        table("y,day", Y, [f"2020-01-1{k}" for k in range(7, -1, -1)]),
    ),
    "groups in another order": (
        TWO,
        table("group,x", "aaaabbbb", X),
        table("group,y", "abababab", Y),
    ),
    "rival keys": (
        TWO,
        table("id,code,x", IDS, np.arange(8) * 9, X),
        table("id,code,y", IDS, np.arange(8)[::-1] * 9, Y),
    ),
    "keys under two names": (
        TWO,
        table("cage,x", np.arange(8) * 9, X),
        table("box,y", np.arange(8)[::-1] * 9, Y),
    ),
    "a counter and a number": (
        TWO,
        table(",x", range(1, 9), X),
        table(",id,y", range(1, 9), range(8, 0, -1), Y),
    ),
    "no partner": (TWO, ONLY_X, ONLY_Y.replace("S3", "T3")),
    "repeated label": (TWO, ONLY_X, ONLY_Y.replace("S3", "S4")),
    "no labels": (TWO + " --pair-rows label", ONLY_X, table("y", Y)),
    "other labels in a header": (
        TWO,
        in_rows([*IDS[1:], "T0"], X, X[::-1], X),
        ONLY_Y,
    ),
    "an annotation beside the samples": (
        TWO,
        in_rows([*IDS, "kind"], [*X, 5], [*Y, "5|6"], [*X[::-1], 7]),
        ONLY_Y,
    ),
    "unknown dates": (XY, table("x,y", [f"2020.01.1{k}" for k in range(8)], Y)),
    "distances": (f"{ONE} b.csv", square(abs(np.subtract.outer(X, X))), ONLY_Y),
    "similarities": (f"{ONE} b.csv", square(np.minimum.outer(X, X)), ONLY_Y),
    "sheets": (ONE, sheets("first try", "second")),
    "Cell Ranger": (
        ONE,
        "%%MatrixMarket matrix array real general\n%metadata_json: {}\n" + table("2 4", X),
    ),
    "a word in GCT": (ONE, "#1.2\n2,7\n" + in_rows(IDS, ["", *X[1:]], ["", "lost", *Y[2:]])),
    "in rows": (TWO, table("gene," + ",".join(IDS), "xz", *zip(X, Y, strict=True)), table("y", Y)),
}
RNG = np.random.default_rng(0)
WALKS = RNG.normal(size=(2, 200)).cumsum(axis=1).round(2)
# These are answered, with a note or a warning that offers another reading.
ANSWERED = {
    "code page": (ONE, PLAIN.replace("S1", "é").encode("cp1252")),
    "no header": (ONE, BODY),
    "row names": (ONE, "x,y\n" + BODY),
    "missing code": (ONE, PLAIN.replace("3.5", "-999")),
    "doubtful label": (XY, table("x,y", ["a", "b", "b", "none"] * 2, Y)),
    "two-digit years": (XY, table("x,y", two_digit_years(*range(1, 9)), Y)),
    "odd point of a curve": (
        "test a.csv -y y --curves",
        table("y,protein,t1,t2", Y, Y[::-1], X, X[::-1]),
    ),
    "odd sample": (f"{ONE} --transpose", in_rows([*IDS, "score"], [*X, 2], [*Y, 3])),
    "MaxQuant": (
        f"{ONE} --transpose",
        in_rows([f"LFQ intensity {each}" for each in IDS], [0, *X[1:]], Y),
    ),
    "PLINK": (f"{XY} --nan-policy omit", table("FID,IID,x,y", IDS, IDS, [-9, *X[1:]], Y)),
    "PLINK trait": (XY, table("FID,IID,x,y", IDS, IDS, [0, 1, 2, 1, 2, 1, 2, 2], Y)),
    "labelled value": (ONE, stata(y={19: "Refused"})),
    "series": (XY, table("day,x,y", range(200), WALKS[0], WALKS[0] + WALKS[1] / 9)),
}


def hints(message):
    outside = re.sub(r"`.*?`|see --[\w-]+", "", message)
    assert "--" not in outside, "an option is named, but not in a form that can be added"
    return [
        [VALUES.get(word, word) for word in shlex.split(hint)]
        for hint in re.findall("`(.*?)`", message)
    ]


def follow(cli, command, faults=1):
    """Try each remedy. With more faults than one, each must lead on to another that works."""
    message = cli.error(*command)
    assert hints(message), message
    for hint in hints(message):
        if faults > 1 and cli.is_refused(*command, *hint):
            follow(cli, [*command, *hint], faults - 1)
        else:
            assert np.min(cli.json(*command, *hint)["n"]) >= 4


def prepare(save, case):
    command, *contents = (CASES | ANSWERED)[case]
    for name, content in zip(("a.csv", "b.csv"), contents, strict=False):
        save(content, name)
    return command.split()


@pytest.mark.parametrize("case", CASES)
def test_each_remedy_works(cli, save, case):
    follow(cli, prepare(save, case), faults=3 if case == "totals in one of two files" else 1)


@pytest.mark.parametrize("case", ANSWERED)
def test_each_offer_of_a_note_works(cli, save, case):
    command = prepare(save, case)
    cli(*command)
    remarks = [line for line in cli.err.splitlines() if "`" in line]
    assert any("--kernel adaptive" not in remark for remark in remarks)
    for remark in remarks:
        for hint in hints(remark):
            cli(*command, *hint)
            assert remark not in cli.err


def test_a_remedy_for_one_of_two_sheets(cli, save):
    save(sheets("first try", "second"), "a.xlsx")
    follow(cli, ["test", "a.xlsx", "a.xlsx", "-x", "x", "-y", "y"], faults=2)


def places_that_offer_options():
    """The file and lines of each call that words an option, in the code that reads files."""
    folder = Path(hsic_fast.cli.__file__).parent
    names = "errors file inputs notice options output pairing samples select transpose"
    for path in [*folder.glob("_read/*.py"), *(folder / f"_{name}.py" for name in names.split())]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if called.rpartition(".")[2] in ("option", "as_missing"):
                yield str(path), range(node.lineno, node.end_lineno + 1)


def test_the_cases_reach_every_message_that_offers_an_option(cli, save, monkeypatch):
    made, join = {}, shlex.join

    def watched(words):
        frame, text = sys._getframe(), join(words)
        while frame := frame.f_back:
            made.setdefault(f"`{text}`", set()).add((frame.f_code.co_filename, frame.f_lineno))
        return text

    monkeypatch.setattr(shlex, "join", watched)
    shown = set()
    for case in CASES | ANSWERED:
        made.clear()
        cli.is_refused(*prepare(save, case))
        shown.update(*(places for text, places in made.items() if text in cli.err))
    places = list(places_that_offer_options())
    assert len(places) > 40
    assert [(p, lines) for p, lines in places if not any((p, k) in shown for k in lines)] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--for c.csv --header", "not one of the files"),
        ("--header --for a.csv", "needs a reading option after it"),
        ("--sheet a --sheet b --sheet c", "once for each file"),
    ],
)
def test_slips_in_options_for_one_file(cli, options, message):
    assert message in cli.error(*TWO.split(), *options.split())
