"""Files as people save them give the right cells, or a message that names the cause."""

import datetime
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hsic_fast.cli._errors import UserError
from hsic_fast.cli._inputs import Inputs
from hsic_fast.cli._parser import parse
from hsic_fast.cli._read import source

DOSE = [0.5, -1.25, 2.0, 1234.5, 3.75, 0.125]
CITY = ["Zürich", "São Paulo", "Zürich", "Oslo", "Oslo", "São Paulo"]
COUNT = [3, 1, 4, 1, 5, 9]
FRAME = pd.DataFrame({"dose": DOSE, "city": CITY, "count": COUNT})
EXPECTED = FRAME.to_dict("list")


def text(frame=FRAME, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


CLEAN = text()
HEADER, BODY = CLEAN.split("\n", 1)
R_NAMES = FRAME.set_axis(range(1, 7))


def read(name, *options, notes=None):
    """Every column of data, as lists, with None for a missing value."""
    inputs = Inputs(parse(["pairwise", name, *options]), [] if notes is None else notes)
    frame = inputs.each(inputs.files[0], inputs.files[0].select([])).frame
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def column(*cells, sep=","):
    """A file with these cells as its column `v`."""
    return f"k{sep}v\n" + "".join(f"{k % 2}{sep}{cell}\n" for k, cell in enumerate(cells))


SAME_TABLE = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "excel unicode text": text(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "pipes": text(sep="|"),
    "semicolons": text(sep=";"),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "tabs and decimal commas": text(sep="\t", decimal=","),
    "spaces": text(sep=" "),
    "aligned": "  " + text(sep="|", quoting=2).replace("|", " \t  ").replace("\n", " \n  "),
    "spaces and decimal commas": text(sep=" ", decimal=","),
    "separator hint": "sep=;\n" + text(sep=";", decimal=","),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": text(quoting=1).replace(",", " , "),
    "title": "Trial of 2024\n" + CLEAN,
    "padded title": "Trial of 2024,,\nSamples,6,\n,,\n" + CLEAN,
    "title with a comma": "Trial, 2024\n" + CLEAN,
    "title as wide as the table": "Trial, Oslo, May\n\n" + CLEAN,
    "title over semicolons": "Trial, Oslo, May\n" + text(sep=";", decimal=","),
    "title over spaces": "The trial of May 2024\n" + text(sep=" "),
    "preamble with numbers": "!Title,a,b\n!Kit,c,d\n!Lanes,e,2\n!begin\n" + CLEAN + "!end\n",
    "comments": f"# made by hand\n{HEADER}\n# first batch\n{BODY}",
    "comment as wide as the table": "# by Ann, Bo, Cy\n# in May\n" + CLEAN,
    "such a comment just above the header": "# by Ann, Bo, Cy\n" + CLEAN,
    "comments between spaces": "# Station: XYZ\n# in metres\n#\n# "
    + text(sep=" ").replace("\n2.0", "\n# new sensor\n2.0"),
    "many comments between spaces": "# a long preamble of words\n" * 300 + text(sep=" "),
    "Perseus": f"{HEADER}\n#!{{Type}}E,T,N\n{BODY}",
    "units": f"{HEADER}\n(mg),,-\n{BODY}",
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "footnote": CLEAN + "Source: our own records\n",
    "padded footnote": CLEAN + ",,\nSource: our own records,,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on data": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "pandas index": text(index=True),
    "R write.csv": text(R_NAMES, index=True, quoting=2),
    "R write.table": text(R_NAMES, index=True, index_label=False, sep=" ", quoting=2),
    "R write.table with names": text(FRAME.set_axis(list("abcdef")), index=True, index_label=False),
    "R write.table, double-spaced": text(R_NAMES, index=True, index_label=False).replace(
        "\n", "\n\n"
    ),
    "number sign column": text(R_NAMES, index=True, index_label="#"),
    "identifier column": text(FRAME.assign(patient_id=[17, 4, 4, 230, 8, 51])),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "European thousands": text(sep=";", decimal=",").replace("1234,5", "1.234,5"),
    "French thousands": text(sep=";", decimal=",").replace("1234,5", "1\u202f234,5"),
    "trailing minus": CLEAN.replace("-1.25", "1.25-"),
    "wide digits": CLEAN.replace("3.75", "\uff13\uff0e\uff17\uff15"),
    "other signs": CLEAN.replace("-1.25", "\u22121.25").replace("3.75", "+375e-2"),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_same_table_however_saved(save, content):
    assert read(save(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (BODY, {"V1": DOSE, "V2": CITY, "V3": COUNT}),
        (
            "Trial, May\n" + text(FRAME[["city", "dose"]], sep=";", decimal=",", header=False),
            {"V1": CITY, "V2": DOSE},
        ),
        ("Trial\n" + BODY, {"V1": DOSE, "V2": CITY, "V3": COUNT}),
        ("\n".join(map(str, DOSE)), {"V1": DOSE}),
        ("dose\n" + "\n".join(map(str, DOSE)), {"dose": DOSE}),
        ("city\n" + "\n".join(CITY), {"city": CITY}),
        ("\n".join(CITY), {"V1": CITY}),
        ("Trial\n\ncity\n" + "\n".join(CITY), {"city": CITY}),
        (text(FRAME[["city"]], index=True), {"city": CITY}),
        (
            "home town,k\n" + "arm A,no\narm B,yes\n" * 2,
            {"home town": ["arm A", "arm B"] * 2, "k": ["no", "yes"] * 2},
        ),
        (text(R_NAMES[["dose"]], index=True, index_label=False, sep=" "), {"dose": DOSE}),
        (
            text(FRAME[["dose", "count"]].set_axis(["2020", "2021"], axis=1), index=True),
            {"2020": DOSE, "2021": COUNT},
        ),
        (text(FRAME.rename(columns={"dose": "Na"})), {"Na": DOSE, "city": CITY, "count": COUNT}),
    ],
)
def test_header_is_found_or_missed_correctly(save, content, expected):
    assert read(save(content)) == expected


def test_a_header_that_is_one_name_short(save):
    def short(first, labels):
        rows = zip(labels, DOSE, COUNT, strict=True)
        return save(f"{first},dose\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))

    notes = []
    assert read(short("lot", "abcdef"), notes=notes) == {"lot": DOSE, "dose": COUNT}
    assert "holds row names; give `--no-row-names`" in notes[0]
    assert read("data.csv", "--no-row-names") == {"dose": DOSE, "V3": COUNT}
    notes, months = [], [f"2019-0{k}" for k in range(1, 7)]
    assert read(short("date", months), notes=notes) == {"dose": DOSE, "V3": COUNT}
    assert "has no name; give `--row-names`" in notes[0]
    assert read("data.csv", "--row-names") == {"date": DOSE, "dose": COUNT}


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_numpy_savetxt_header(cli, delimiter):
    np.savetxt("a.txt", np.c_[DOSE, COUNT], delimiter=delimiter, header=f"dose{delimiter}count")
    assert read("a.txt") == {"dose": DOSE, "count": COUNT}


@pytest.mark.parametrize("names", [[0, 1, 2], [400, 410, 435], [0]])
def test_numbers_that_may_be_names_need_an_option(save, names):
    values = np.random.default_rng(0).normal(size=(8, len(names))).round(3)
    name = save(text(pd.DataFrame(values, columns=names)))
    with pytest.raises(UserError, match=r"row 1 .*--header.*--no-header"):
        read(name)
    assert read(name, "--header")[str(names[0])] == list(values[:, 0])
    assert read(name, "--no-header")["V1"] == [names[0], *values[:, 0]]


@pytest.mark.parametrize(
    "word", ["", "NA", "n/a", "NaN", "null", "None", ".", "-", "?", "#N/A", ".a", ".Z"]
)
def test_missing_values(save, word):
    name = save(column(1.5, word, 3, 2.5, 7))
    with pytest.raises(UserError, match=r"row 3, column 'v'.*missing.*--nan-policy omit"):
        read(name)
    assert read(name, "--nan-policy", "omit")["v"] == [1.5, None, 3, 2.5, 7]


def test_missing_words_can_be_added_and_withdrawn(save):
    notes = []
    name = save(column(1.5, "-999.0", 3, 2.5, 7))
    assert read(name, notes=notes)["v"][1] == -999
    assert "--na=-999" in notes[0]
    assert read(name, "--na=-999", "--nan-policy=omit")["v"][1] is None
    regions = ["NA", "EU", "EU", "None", "NA"]
    assert read(save(column(*regions)), "--not-na", "NA")["v"] == regions


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["5%", "12.5 %", "100%", "0%"], [0.05, 0.125, 1, 0]),
        (["$5", '"$1,200.50"', "($3.25)", "-$2"], [5, 1200.5, -3.25, -2]),
        (["1970-01-02", "1970-01-01 12:00", "1971-01-01", "1970-02-01"], [1, 0.5, 365, 31]),
        (["02/01/1970", "13/01/1970", "01/02/1970", "01/01/1970"], [1, 12, 31, 0]),
        (["1970-01", "1970-02", "1970-03", "1971-01"], [0, 31, 59, 365]),
        (["02jan1970", "01feb1970", "01jan1971", "01jan1970"], [1, 31, 365, 0]),
        ([f"0{day}JAN1970:12:00:00" for day in (3, 1, 2, 9)], [2.5, 0.5, 1.5, 8.5]),
        (["1970m1", "1970m2", "1970m12", "1971m1"], [0, 31, 334, 365]),
        (["1970q1", "1970q2", "1970q4", "1971q1"], [0, 90, 273, 365]),
        (["1970-01", "1970-02"] * 2, ["1970-01", "1970-02"] * 2),
        (["10 mg", "20 mg", "10 mg", "20 mg"], ["10 mg", "20 mg", "10 mg", "20 mg"]),
    ],
)
def test_formatted_values(save, cells, expected):
    assert read(save(column(*cells)))["v"] == expected


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (column("1.234", 5, 7, 2, sep=";"), "'1.234'.*--decimal", ["--decimal=,"], [1234, 5, 7, 2]),
        (column('"1,234"', 5, 7, 2), "'1,234'.*--decimal", ["--decimal=."], [1234, 5, 7, 2]),
        ("v\n1,5\n7,25\n3,5\n4,1\n", "--decimal ,", ["--decimal=,"], [1.5, 7.25, 3.5, 4.1]),
        (column(1, 2, "X", 2), "row 4, column 'v': 'X'", ["--categorical=v"], list("12X2")),
        (column(1, 7, "oops", 2, 5), "row 4, column 'v'", ["--skip-rows=4"], [1, 7, 2, 5]),
        (
            column("mg", 1, 7, 2, 5).replace("0,mg", "kg,mg"),
            "rows 1 to 2",
            ["--skip-rows=2"],
            [1, 7, 2, 5],
        ),
        (
            column(*["01/02/1970", "02/01/1970"] * 2),
            "day or the month first",
            ["--date-format=%d/%m/%Y"],
            [31, 1, 31, 1],
        ),
    ],
)
def test_ambiguity_is_named_and_an_option_settles_it(save, content, message, options, expected):
    with pytest.raises(UserError, match=message):
        read(save(content))
    assert read(save(content), *options)["v"] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.0", "about 2"), "row 4, column 'dose': 'about 2' is not a number"),
        (CLEAN.replace("0.5", "<1"), "row 2, column 'dose': '<1' is not a number"),
        (BODY.replace("0.5", "oops"), "row 1 .*--header.*--no-header"),
        ("a,oops\nb,1.5\na,2.5\nb,7\na,3\n", "row 1 .*--header.*--no-header"),
        (CLEAN.replace("2.0", '"2,5"'), "row 4, column 'dose': '2,5' is not a number"),
        (CLEAN.replace("2.0", "1e999"), "row 4, column 'dose': '1e999' is infinite"),
        (CLEAN.replace("2.0", "2,5"), "row 4 has 4 fields where the table has 3"),
        (CLEAN.replace("2.0,", ""), "row 4 has 2 fields where the table has 3"),
        (CLEAN.replace("2.0,", '2.0,"'), "row 4 has an unmatched quotation mark"),
        (f"Page 1\n\n{CLEAN}\n{CLEAN}", "row 11, column 'dose': 'dose' is not a number"),
        (CLEAN + CLEAN, "row 8, column 'dose': 'dose' is not a number"),
        (CLEAN + "1239.625,,23\n", "row 8 looks like a total"),
        (text(FRAME[["city", "count"]]) + "Mean,3.8\n", "row 8 looks like a total"),
        (text(FRAME.assign(count=[f"{d} mg" for d in DOSE])), "'0.5 mg' is not a plain number"),
        (column(*[f"{d} mg" for d in DOSE]), "'0.5 mg' is not a plain number"),
        (CLEAN.encode() + "7,Zürich,1\n".encode("cp1252"), "row 8 is not valid utf-8"),
        ("x,y\n" + "inf,1\ninf,2\n" * 3, "'inf' is infinite"),
        ("", "holds no data"),
        (HEADER, "no rows of data"),
        (HEADER + "\n1,a,2\n", "at least 4 rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"PAR1\0 cut short", "not a readable Parquet"),
        (b"\x93NUMPY\x01\0 cut short", "not a readable .npy"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cannot be read"),
    ],
)
def test_bad_file_is_refused(save, content, message):
    with pytest.raises(UserError, match=message):
        read(save(content))


@pytest.mark.parametrize("form", ["%d-%b-%y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y %H:%M", "%y-%m-%d"])
@pytest.mark.parametrize("ago", [[74, 68, 63, 50, 37], [60, 45, 30, 10, 1], [2, 1, 0, -3, -6]])
def test_two_digit_years(save, form, ago):
    days = [datetime.date(datetime.date.today().year - years, 3, 14) for years in ago]
    name, notes = save(column(*(day.strftime(form) for day in days))), []
    options = ["--date-format", form] if form == "%y-%m-%d" else []
    expected = [(day - datetime.date(1970, 1, 1)).days for day in days]
    assert read(name, *options, notes=notes)["v"] == expected
    assert f"as {days[0].year} to {days[-1].year}" in notes[0]


def test_the_first_year_sets_the_century(save):
    name = save(column("28/02/96", "29/02/04", "NA", "13/01/21", "01/01/70"))
    days = pd.to_datetime(["1896-02-28", "1904-02-29", "1921-01-13", "1970-01-01"])
    first, second, missing, *rest = read(name, "--first-year=1890", "--nan-policy=omit")["v"]
    assert missing is None and [first, second, *rest] == list((days - days[-1]).days)


@pytest.mark.parametrize(
    "spelling", ["OSLO", "Oslo.", "\uff2fslo", "<b>Oslo</b>", "**Oslo**", "Os lo", "\x1b[1mOslo"]
)
def test_labels_that_nearly_match_are_noted(save, spelling):
    labels, notes = ["Oslo", "Bern", spelling, "Bern", "Oslo"], []
    assert read(save(column(*labels)), notes=notes)["v"] == labels
    assert "separate categories" in notes[0]


def test_other_code_page(save):
    name, notes = save(CLEAN.replace("dose", "доза").encode("cp1251", "replace")), []
    assert next(iter(read(name, notes=notes).values())) == DOSE
    assert "--encoding" in notes[0]
    assert read(name, "--encoding", "cp1251")["доза"] == DOSE


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert read("-") == EXPECTED


def test_workbook_with_title_offset_and_numbers_as_text(cli):
    with pd.ExcelWriter("a.xlsx", engine="openpyxl") as writer:
        pd.DataFrame(["Ask the lab"]).to_excel(writer, sheet_name="Read me", index=False)
        FRAME.to_excel(writer, sheet_name="Data", index=False, startrow=2, startcol=1)
        writer.sheets["Data"]["A1"] = "Trial of 2024"
        writer.sheets["Data"]["B4"] = "0,5"
    assert read("a.xlsx") == EXPECTED


def test_workbook_rows_are_numbered_as_on_screen(cli):
    worded = FRAME.assign(dose=["two" if dose == 2 else dose for dose in FRAME.dose])
    worded.to_excel("a.xlsx", index=False, startrow=3)
    with pytest.raises(UserError, match="row 7, column 'dose': 'two'"):
        read("a.xlsx")


def test_workbook_with_two_tables(cli):
    with pd.ExcelWriter("a.xlsx", engine="openpyxl") as writer:
        FRAME[::-1].to_excel(writer, sheet_name="Old", index=False)
        FRAME.to_excel(writer, sheet_name="New", index=False)
    with pytest.raises(UserError, match=r"--sheet Old.*--sheet New"):
        read("a.xlsx")
    assert read("a.xlsx", "--sheet", "new") == EXPECTED


def test_workbook_dates_and_truth_values(cli):
    book = openpyxl.Workbook()
    book.active.append(["ok", "day"])
    for day in (3, 9, 4, 20):
        book.active.append([day > 5, datetime.datetime(1970, 1, day, 12)])
    book.save("a.xlsx")
    assert read("a.xlsx") == {"day": [2.5, 8.5, 3.5, 19.5], "ok": ["False", "True"] * 2}


def test_parquet_keeps_its_types_and_index(cli):
    days = pd.to_datetime(COUNT, unit="D", utc=True)
    frame = FRAME.assign(arm=pd.Categorical([1, 2] * 3), day=days, tags=[[1, 2]] * 6)
    frame.set_axis([5, 3, 9, 11, 2, 7]).to_parquet("a.parquet")
    assert read("a.parquet") == {**EXPECTED, "arm": ["1", "2"] * 3, "day": COUNT}


def test_npy(cli):
    np.save("a.npy", np.c_[DOSE, COUNT].astype(">f4"))
    assert read("a.npy") == {"V1": DOSE, "V2": COUNT}
    np.save("a.npy", FRAME.to_records(index=False, column_dtypes={"city": "U9"}))
    assert read("a.npy") == EXPECTED
    for dtype in (object, complex):
        np.save("a.npy", np.array(DOSE, dtype))
        with pytest.raises(UserError, match="numbers"):
            read("a.npy")


def test_huge_file_is_refused_unread(cli):
    with open("huge.csv", "wb") as file:
        file.truncate(source.MAX_BYTES + 1)  # sparse
    with pytest.raises(UserError, match="limit of 1 GiB"):
        read("huge.csv")


def test_every_format_has_the_cell_limit(save, monkeypatch):
    monkeypatch.setattr(source, "MAX_CELLS", 10)
    FRAME.to_excel("a.xlsx")
    FRAME.to_parquet("a.parquet")
    np.save("a.npy", np.ones((6, 2)))
    for name in (save(CLEAN), save(text(sep=" "), "a.txt"), "a.xlsx", "a.parquet", "a.npy"):
        with pytest.raises(UserError, match="limit of 10 cells"):
            read(name)


@pytest.mark.parametrize("content", [CLEAN, CLEAN.rstrip()], ids=["own line", "last cell"])
def test_the_end_of_file_mark_of_dos_is_dropped(save, content):
    assert read(save(content + "\x1a")) == EXPECTED
