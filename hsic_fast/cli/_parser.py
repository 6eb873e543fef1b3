"""The subcommands, and which of the shared options each takes."""

import argparse
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, cast

import hsic_fast as hf

from . import _arguments as shared

_Group = argparse._ArgumentGroup
_KERNEL_FLAGS = ("--kernel", "--bandwidth", "--scale", "--metric")
_ALWAYS = ("--nan-policy", "--n-threads", "--json", "-o", "--progress")
_DESIGN = ("--given", "--clusters", "--time", "--coordinates")


class _Only:
    """A group that takes only some options. The others get the value that means "left out"."""

    def __init__(self, group: _Group, wanted: Collection[str]) -> None:
        self._group, self._wanted = group, wanted

    def add_argument(self, *flags: str, **settings: Any) -> None:
        if flags[0] in self._wanted:
            self._group.add_argument(*flags, **settings)
        else:
            name = flags[0].lstrip("-").replace("-", "_")
            self._group.set_defaults(**{name: settings.get("default")})


def _share(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")


def _add_hit_options(group: _Group) -> None:
    add = group.add_argument
    add("--direction", action="store_true", help="say which way each hit goes")
    add("--plot-hits", metavar="FILE", help="draw the data of the top hits, at most 12 of them")


def _add_effect_options(group: _Group) -> None:
    add = group.add_argument
    add("--level", type=_share, default=0.95, help="of the interval (default: 0.95)")
    add("--power", type=_share, default=0.8, help="that a new study needs (default: 0.8)")
    add("--alpha", type=_share, default=0.05, help="the level of its test (default: 0.05)")
    add(
        "--new-rows", type=shared.whole_number(4), metavar="N", help="also give the power on N rows"
    )


def _add_select_variables(group: _Group) -> None:
    shared.add_columns(group, "-y", purpose="the outcome, from the last file")
    shared.add_columns(group, "-x", purpose="the candidates (default: the rest of the first file)")


def _add_select_options(group: _Group) -> None:
    add = group.add_argument
    add(
        "-k",
        "--n-features-to-select",
        type=lambda text: None if text == "auto" else shared.whole_number(1)(text),
        metavar="N",
        help="(default: auto, which stops when no column is significant)",
    )
    add("--alpha", type=_share, default=0.05, help="the level of significance (default: 0.05)")
    add("--kernel", dest="one_kernel", choices=("gaussian", "adaptive"), help="(default: gaussian)")


class _Command(NamedTuple):
    purpose: str
    add_variables: Callable[[_Group], None]
    own: tuple[str, Callable[[_Group], None]] | None = None  # a heading, and its options
    only: tuple[str, ...] | None = None  # of the shared options for the design, test and output


_HITS = "the hits", _add_hit_options
_COMMANDS = {
    "test": _Command("test one variable against another", shared.add_test_variables),
    "screen": _Command("test every column against one outcome", shared.add_screen_variables, _HITS),
    "pairwise": _Command("test all pairs of columns", shared.add_pairwise_variables, _HITS),
    "joint": _Command(
        "test whether several variables are jointly independent", shared.add_joint_variables
    ),
    "select": _Command(
        "choose columns that each add something about the outcome",
        _add_select_variables,
        ("the selection", _add_select_options),
        (*_DESIGN, "--plot", *_ALWAYS),
    ),
    "effect": _Command(
        "estimate the size of a dependence, and the rows that a new study needs",
        shared.add_test_variables,
        ("the estimate", _add_effect_options),
        (*_KERNEL_FLAGS, "--engine", "--max-rank", *_ALWAYS),
    ),
}


def _add_options(parser: argparse.ArgumentParser, name: str, command: _Command) -> None:
    def limited(group: _Group) -> _Group:
        return group if command.only is None else cast(_Group, _Only(group, command.only))

    group, joint, many = parser.add_argument_group, name == "joint", command.own is _HITS
    parser.add_argument("files", nargs="+", metavar="FILE", help="a table, one row a sample")
    parser.set_defaults(reading=[])
    command.add_variables(variables := group("variables"))
    if not joint:
        purpose = "hold these fixed, from whichever file"
        shared.add_columns(limited(variables), "--given", purpose=purpose)
        shared.add_row_options(limited(group("rows that depend on one another")))
    shared.add_column_options(variables, curves=name != "pairwise")
    if command.own:
        command.own[1](group(command.own[0]))
    shared.add_test_options(limited(group("the test")), joint=joint, many=many)
    shared.add_output_options(limited(group("output")), many=many)
    shared.add_reading_options(group("reading files (found out if not given)"))


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    about = "Test independence with HSIC."
    parser = shared.Parser(prog="hsic-fast", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"hsic-fast {hf.__version__}")
    add = parser.add_subparsers(dest="command", required=True, metavar="COMMAND").add_parser
    usage = "%(prog)s FILE [FILE] [options]"
    style: dict[str, Any] = {"usage": usage, "epilog": shared.COLUMNS_HELP, "allow_abbrev": False}
    for name, command in _COMMANDS.items():
        about = f"{command.purpose.capitalize()}."
        _add_options(add(name, help=command.purpose, description=about, **style), name, command)
    add("demo", help="run a few tests on generated data")
    args = parser.parse_args(argv)
    if args.command != "demo":
        args.reading = shared.options_of_each_file(args)
    return args
