"""The four commands: choose the variables, call the library, and deliver the answer."""

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import hsic_fast as hf

from ._answer import Answer
from ._errors import UserError, one_line, quoted
from ._file import InputFile
from ._inputs import ROW_KEYWORDS, Inputs, Variable
from ._notice import dependence_message
from ._options import KERNEL_SETTINGS, PASSED_ON, dask_client, keywords
from ._output import check_destinations, write_plot, write_table
from ._summary import summarise
from ._ticker import ticker

_Outcome = tuple[hf.HSICResult | hf.ManyResult, list[Variable]]


def run(args: argparse.Namespace) -> None:
    check_destinations(args)
    if args.command == "screen" and len(args.files) == 1 and not args.y:
        raise UserError("screen needs an outcome: name it with -y, or give it as a second file")
    notes: list[str] = []
    with _library_messages() as held_back:
        with ticker("reading", args.progress):
            inputs = Inputs(args, notes)
        result, variables = _COMMANDS[args.command](args, inputs)
        adjust = getattr(args, "adjust", "bh")
        described = {"given": inputs.given} | inputs.rows if inputs.given else inputs.rows
        answer = Answer(args.command, result, variables, described, inputs.pairing, adjust)
        noticed = dependence_message(result, inputs, variables)
        for message in [noticed] if noticed else held_back:
            print(f"warning: {one_line(message)}", file=sys.stderr)
        if args.output:
            write_table(answer.to_frame(), args.output)
        if args.plot:
            write_plot(result, args.plot)
    for note in notes:
        print(f"note: {one_line(note)}", file=sys.stderr)
    print(answer.to_json(notes) if args.json else summarise(answer, getattr(args, "top", 0)))


def _test(args: argparse.Namespace, inputs: Inputs) -> _Outcome:
    x_columns, y_columns = inputs.x_and_y()
    x, y = inputs.together(inputs.files[0], x_columns), inputs.together(inputs.files[-1], y_columns)
    with ticker("testing", args.progress):
        return hf.hsic_test(x.data, y.data, **keywords(inputs, [x, y])), [x, y]


def _joint(args: argparse.Namespace, inputs: Inputs) -> _Outcome:
    files = inputs.files
    chosen: list[tuple[InputFile, list[int]]] = []
    taken: dict[InputFile, list[int]] = {file: [] for file in files}
    for specs, separate in ((args.x, True), (args.variable, False)):
        for spec in specs:
            file, columns = inputs.select_anywhere(spec, taken)
            taken[file] += columns
            chosen += [(file, [column]) for column in columns] if separate else [(file, columns)]
    if not chosen and len(files) > 1:
        chosen = [(file, file.select([])) for file in files]
    elif not chosen:
        chosen = [(files[0], [column]) for column in files[0].select([])]
    if len(chosen) < 2:
        raise UserError("joint needs two or more variables; name them with -x or -v")
    variables = [inputs.together(file, columns) for file, columns in chosen]
    with ticker("testing", args.progress):
        return hf.joint_test([v.data for v in variables], **keywords(inputs, variables)), variables


def _screen(args: argparse.Namespace, inputs: Inputs) -> _Outcome:
    first, last = inputs.files[0], inputs.files[-1]
    groups = None
    if args.groups:
        if args.x:
            raise UserError("--groups already says which columns to screen; leave out -x")
        y_columns = last.select(args.y)
        members = _groups(args.groups, first, y_columns if first is last else [])
        x_columns = list(dict.fromkeys(j for columns in members.values() for j in columns))
        groups = {name: [first.table.names[j] for j in js] for name, js in members.items()}
    else:
        x_columns, y_columns = inputs.x_and_y()
    x, y = inputs.each(first, x_columns), inputs.together(last, y_columns)
    return _run_many(hf.screen, inputs, [x, y], groups=groups)


def _groups(specs: list[str], file: InputFile, outcome: list[int]) -> dict[str, list[int]]:
    groups = {}
    for spec in specs:
        name, _, columns = spec.partition("=")
        if name in groups:
            raise UserError(f"--groups names {quoted(name)} twice")
        groups[name] = file.select([columns or name], taken=outcome)
    return groups


def _pairwise(args: argparse.Namespace, inputs: Inputs) -> _Outcome:
    first, last = inputs.files[0], inputs.files[-1]
    if first is last and not args.y:
        columns = first.select(args.x)
        if len(columns) < 2:
            raise UserError("pairwise needs two or more columns")
        return _run_many(hf.pairwise, inputs, [inputs.each(first, columns)])
    x_columns, y_columns = inputs.x_and_y()
    return _run_many(
        hf.pairwise, inputs, [inputs.each(first, x_columns), inputs.each(last, y_columns)]
    )


def _run_many(
    function: Callable[..., hf.ManyResult],
    inputs: Inputs,
    variables: list[Variable],
    **extra: Any,
) -> _Outcome:
    args = inputs.args
    extra |= keywords(inputs, variables)
    with dask_client(args.client) as client:
        result = function(
            *(v.data for v in variables), progress=args.progress, client=client, **extra
        )
    return result, variables


_COMMANDS = {"test": _test, "joint": _joint, "screen": _screen, "pairwise": _pairwise}


@contextlib.contextmanager
def _library_messages() -> Iterator[list[str]]:
    """The library's refusals and warnings, one line each, with keywords spelled as options.

    That of dependent rows is held back, because the files may show which column to name.
    """
    held_back: list[str] = []

    def show(message: Warning | str, *_: object) -> None:
        if isinstance(message, hf.DependentRowsWarning):
            held_back.append(_as_options(str(message)))
            return
        # At once, because one of them says that the test will take hours.
        print(f"warning: {one_line(_as_options(str(message)))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("default", RuntimeWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield held_back
        except (ValueError, TypeError, MemoryError) as error:
            raise UserError(_as_options(str(error)) or "out of memory") from None


def _as_options(message: str) -> str:
    def option(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} {found[3] or ''}".rstrip()

    names = (*PASSED_ON, "kernel", "given", *ROW_KEYWORDS, *KERNEL_SETTINGS)
    message = message.replace("time=True, or the rows' times in time=", "time=")
    message = re.sub(rf"\b({'|'.join(names)})=(['\"]?)([\w-]*)\2", option, message)
    for name in PASSED_ON:
        if "_" in name:
            message = re.sub(rf"\b{name}\b", "--" + name.replace("_", "-"), message)
    return message
