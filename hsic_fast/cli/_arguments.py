"""The command's arguments. An option left out stays None, so the library's own default holds."""

import argparse
import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from hsic_fast._native.tables import ENGINES, JOINT_METHODS, KERNELS, METHODS, RULES, SCALINGS

from ._errors import UserError

_SEPARATORS = {"tab": "\t", "\\t": "\t", "whitespace": " ", "space": " "}
COLUMNS_HELP = (
    "COLUMNS is a name, a position (3), a range (g1:g50 or 2-5), a glob ('gene*'), or a comma "
    "list of these. FILE is CSV, TSV, a whitespace table, xlsx, Parquet, .npy, .mtx, sparse "
    ".npz, .h5ad, a 10x folder or .h5, PLINK's .bed or .raw, VCF, BIOM, GCT, or a file of Stata, "
    "SPSS or SAS, and may be compressed; - is stdin."
)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}; see {self.prog} --help")


class _Reading(argparse.Action):
    """Gathers the reading options in order, each with the file that --for named before it."""

    def __call__(self, _: object, args: argparse.Namespace, value: Any, flag: Any = None) -> None:
        if self.nargs == 0:
            value = not flag.startswith("--no-")
        args.reading = [*args.reading, (args.only_file, self.dest, value)]


def options_of_each_file(args: argparse.Namespace) -> list[dict[str, Any]]:
    paths, everyone = args.files, range(len(args.files))
    if args.only_file and args.only_file not in (only for only, _, _ in args.reading):
        raise UserError("--for needs a reading option after it, such as --skip-rows")
    sheets = sum(given[:2] == (None, "sheet") for given in args.reading)
    if sheets not in (0, 1, len(paths)):
        raise UserError("give --sheet once, or once for each file")
    options: list[dict[str, Any]] = [{"path": path} for path in paths]
    next_sheet = iter(everyone)
    for only, name, value in args.reading:
        chosen = [k for k in everyone if only in (None, paths[k], str(k + 1))]
        if not chosen:
            raise UserError(f"--for {only!r} is not one of the files, nor a file's position")
        if only is None and name == "transpose":
            chosen = [0]
        elif only is None and name == "sheet" and sheets > 1:
            chosen = [next(next_sheet)]
        for own in (options[k] for k in chosen):
            own[name] = own.get(name, ()) + value if isinstance(value, tuple) else value
    for k, path in enumerate(paths if len(paths) > 1 else ()):
        options[k]["scope"] = "--for", path if paths.count(path) == 1 else str(k + 1)
    return options


def add_columns(group: argparse._ArgumentGroup, *flags: str, purpose: str) -> None:
    group.add_argument(*flags, action="append", default=[], metavar="COLUMNS", help=purpose)


def add_row_options(group: argparse._ArgumentGroup) -> None:
    add_columns(group, "--clusters", purpose="rows with equal labels here go together")
    group.add_argument(
        "--time",
        nargs="?",
        const=True,
        metavar="COLUMN",
        help="the rows are a series, at these times or dates (default: in order, at equal steps)",
    )
    group.add_argument(
        "--lags",
        type=_lags,
        help="with --time: try the shifts from -K to K, or a list or range such as 0,7 or 1:5",
        metavar="K",
    )
    add_columns(group, "--coordinates", purpose="the rows are places; one to three columns")


def add_test_variables(group: argparse._ArgumentGroup) -> None:
    add_columns(group, "-x", purpose="one variable, from the first file (default: the rest)")
    add_columns(group, "-y", purpose="the other, from the last file (default: the rest)")


def add_screen_variables(group: argparse._ArgumentGroup) -> None:
    add_columns(group, "-y", purpose="the outcome, from the last file")
    add_columns(group, "-x", purpose="the columns to screen (default: the rest of the first file)")
    group.add_argument(
        "--groups",
        "--group",
        action="append",
        default=[],
        metavar="NAME=COLUMNS",
        help="screen these columns as one variable; repeat for each group",
    )


def add_pairwise_variables(group: argparse._ArgumentGroup) -> None:
    add_columns(group, "-x", purpose="the columns to pair, from the first file (default: all)")
    add_columns(group, "-y", purpose="pair them with these, from the last file")


def add_joint_variables(group: argparse._ArgumentGroup) -> None:
    add_columns(
        group, "-x", purpose="each is one variable (default: each column, or each of several files)"
    )
    add_columns(group, "-v", "--variable", purpose="together one variable; may be repeated")


def add_column_options(group: argparse._ArgumentGroup, *, curves: bool) -> None:
    add_columns(group, "--exclude", purpose="leave these out")
    add_columns(group, "--categorical", purpose="these hold labels, even if written as numbers")
    add_columns(group, "--id", purpose="these name the rows, and together pair them")
    group.add_argument(
        "--pair-rows",
        choices=("label", "common", "position"),
        help="pair the rows of several files by label (the default where they have labels), "
        "by the labels that they have in common, or by position",
    )
    if curves:
        group.add_argument(
            "--curves", action="store_true", help="a variable's columns are points on a curve"
        )
        group.add_argument(
            "--grid",
            metavar="POINTS",
            help="the curves' points, as 0,1,5,10 or FIRST:LAST (default: the column names if "
            "they are numbers, else 1, 2, ...)",
        )


def add_test_options(group: argparse._ArgumentGroup, *, joint: bool, many: bool) -> None:
    add = group.add_argument
    add(
        "--kernel",
        type=_words(*KERNELS),
        help=f"{', '.join(KERNELS)}; or a comma list, one a variable (default: gaussian for "
        "numbers, discrete for labels)",
    )
    add(
        "--bandwidth",
        type=_bandwidths,
        help=f"a number, {', '.join(RULES)}; or a comma list (default: trace)",
    )
    add(
        "--scale",
        type=_words("none", *SCALINGS),
        help="put each column on a common scale first: std, rank or none; or a comma list",
    )
    add(
        "--metric",
        type=_words(),
        help="another distance between rows, such as braycurtis, or precomputed if the columns "
        "are a distance matrix; or a comma list (default: euclidean)",
    )
    methods = tuple(JOINT_METHODS if joint else METHODS)
    default = "permutation" if joint else "chi2-perm"
    add("--method", choices=methods, help=f"the null distribution (default: {default})")
    if not joint:
        add("--engine", choices=tuple(ENGINES), help="(default: auto)")
        add(
            "--max-rank", type=whole_number(1), metavar="N", help="cap the rank, for very many rows"
        )
    add("--n-resamples", type=whole_number(1), metavar="N", help="for the resampling methods")
    if not joint:
        add(
            "--relative-error",
            type=float,
            metavar="E",
            help="find permutation p-values to this precision, such as 0.2, however small they are",
        )
    add("--rng", "--seed", type=whole_number(0), metavar="SEED", help="makes resampling repeatable")
    add("--nan-policy", choices=("raise", "omit"), help="omit leaves out incomplete rows")
    add("--n-threads", type=whole_number(1), metavar="N", help="(default: all cores)")
    if many:
        add("--refine-below", type=float, metavar="P", help="check smaller p-values by permutation")
        add("--keep-below", type=float, metavar="P", help="keep only tests with smaller p-values")
        add("--client", "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def add_output_options(group: argparse._ArgumentGroup, *, many: bool) -> None:
    add = group.add_argument
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("-o", "--output", metavar="FILE", help="write every test to a .csv, .tsv or .parquet file")
    add("--plot", metavar="FILE", help="draw the result in a .png, .pdf or .svg file")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show progress on standard error (default: on a terminal)",
    )
    if many:
        add(
            "--top",
            type=whole_number(0),
            default=10,
            metavar="N",
            help="hits to list (default: 10)",
        )
        add(
            "--adjust",
            choices=("bh", "by", "holm", "bonferroni"),
            default="bh",
            help="the adjustment for multiple testing (default: bh)",
        )


def add_reading_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--for",
        dest="only_file",
        metavar="FILE",
        help="the reading options after this apply to this file alone",
    )
    add = functools.partial(group.add_argument, action=_Reading)
    add("--transpose", "--no-transpose", nargs=0, help="whether the samples are in the columns")
    add("--sep", type=_separator, help="one character, tab or whitespace")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="such as utf-8, cp1250 or shift_jis")
    add("--header", "--no-header", nargs=0, help="whether a row holds the names")
    add(
        "--row-names",
        "--no-row-names",
        nargs=0,
        help="under a header that is one name short, whether the first column lacks it or the last",
    )
    add(
        "--skip-rows",
        type=_row_ranges,
        metavar="ROWS",
        help="ignore these rows, numbered as in the file: 1-3,40",
    )
    add("--keep-totals", nargs=0, help="rows that look like totals or averages are samples")
    add("--sheet", metavar="NAME", help="a workbook's sheet; repeat to give one for each file")
    for flag, metavar, purpose in (
        ("--skip-columns", "COLUMNS", "in a transposed file, these columns are not samples"),
        ("--na", "WORD", "this also means a missing value"),
        ("--not-na", "WORD", "this is a label, such as NA for Namibia"),
    ):
        add(flag, type=lambda text: (text,), metavar=metavar, help=f"{purpose}; may be repeated")
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    add(
        "--first-year",
        type=_year,
        metavar="YEAR",
        help="two-digit years lie in the hundred years from this one",
    )


def whole_number(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return convert


def _lags(text: str) -> int | Sequence[int]:
    shift = "-?[0-9]{1,7}"
    if ends := re.fullmatch(f"({shift}):({shift})", text):
        return range(int(ends[1]), int(ends[2]) + 1)
    if not re.fullmatch(f"{shift}(,{shift})*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, a list or a range")
    return int(text) if text.isdigit() else [int(each) for each in text.split(",")]


def _year(text: str) -> int:
    if not re.fullmatch(r"(1[7-9]|20)[0-9]{2}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a year from 1700 to 2099")
    return int(text)


def _words(*known: str) -> Callable[[str], list[str]]:
    """A comma list of these words, or of any if none is given."""

    def convert(text: str) -> list[str]:
        words = [word.strip().lower() for word in text.split(",")]
        for word in words:
            if known and word not in known:
                raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(known)}")
        return words

    return convert


def _bandwidths(text: str) -> list[str | float]:
    words = [word.strip().lower() for word in text.split(",")]
    try:
        return [word if word in RULES else float(word) for word in words]
    except ValueError:
        rules = ", ".join(RULES)
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or one of {rules}") from None


def _separator(text: str) -> str:
    sep = _SEPARATORS.get(text.lower(), text)
    if len(sep) != 1 or sep in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, tab or whitespace")
    return sep


def _row_ranges(text: str) -> tuple[range, ...]:
    ranges = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*([0-9]{1,18})(?:[-:]([0-9]{1,18}))?\s*", part)
        if not ends or not 0 < int(ends[1]) <= int(ends[2] or ends[1]):
            raise argparse.ArgumentTypeError(f"{part!r} is not a row number or a range such as 1-3")
        ranges.append(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return tuple(ranges)
