"""The commands: choose the variables, call the library, and deliver the answer."""

import argparse
import contextlib
import functools
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import hsic_fast as hf
from hsic_fast._results.directions import find_directions
from hsic_fast._results.hits import best_entries

from ._advice import advice
from ._answer import LEVEL, Answer, Report, Subject
from ._effect import run_effect
from ._errors import UserError, one_line, quoted
from ._file import InputFile
from ._forward import run_select
from ._inputs import ROW_KEYWORDS, Inputs, Variable
from ._notice import dependence_message
from ._options import KERNEL_SETTINGS, PASSED_ON, dask_client, keywords
from ._output import check_destinations, write_plot, write_table
from ._summary import summarise
from ._ticker import one_test, ticker

_MOST_PLOTTED = 12
# The library's keywords that are options of the same name
_KEYWORDS = (*PASSED_ON, *ROW_KEYWORDS, *KERNEL_SETTINGS)
_KEYWORDS += ("kernel", "given", "alpha", "n_features_to_select")


def run(args: argparse.Namespace) -> None:
    check_destinations(args)
    hits_file = _check_hits_file(args)
    if args.command in ("screen", "select") and len(args.files) == 1 and not args.y:
        raise UserError(
            f"{args.command} needs an outcome: name it with -y, or give it as a second file"
        )
    notes: list[str] = []
    with _library_messages() as held_back:
        with ticker("reading", args.progress):
            inputs = Inputs(args, notes)
        report = _COMMANDS[args.command](args, inputs)
        for message in [report.dependent_rows] if report.dependent_rows else held_back:
            print(f"warning: {one_line(message)}", file=sys.stderr)
        if args.output:
            write_table(report.frame(), args.output)
        for name, plot in ((args.plot, report.plot), (hits_file, report.plot_hits)):
            if name:
                drawing: Any = SimpleNamespace(plot=plot)
                write_plot(drawing, name)
    for note in notes if args.json else [*notes, *report.advice]:
        print(f"note: {one_line(note)}", file=sys.stderr)
    print(report.to_json(notes) if args.json else report.summary())


def _check_hits_file(args: argparse.Namespace) -> str | None:
    name: str | None = getattr(args, "plot_hits", None)
    try:
        check_destinations(argparse.Namespace(**vars(args) | {"plot": name, "output": None}))
    except UserError as error:
        raise UserError(str(error).replace("--plot", "--plot-hits", 1)) from None
    if name and args.plot and os.path.realpath(name) == os.path.realpath(args.plot):
        raise UserError(f"--plot and --plot-hits both name {name}; give each its own file")
    return name


def _report(inputs: Inputs, answer: Answer) -> Report:
    args, subject = inputs.args, answer.subject
    return Report(
        subject,
        summary=functools.partial(summarise, answer, getattr(args, "top", 0)),
        frame=answer.to_frame,
        fields=answer.fields,
        plot=answer.result.plot,
        dependent_rows=dependence_message(answer.result, inputs, subject.variables),
        advice=advice(args, answer),
    )


def _test(args: argparse.Namespace, inputs: Inputs) -> Report:
    subject = Subject.of_pair(inputs)
    x, y = subject.variables
    with one_test(args.progress):
        result = hf.hsic_test(x.data, y.data, **keywords(inputs, [x, y]))
    return _report(inputs, Answer(subject, result))


def _joint(args: argparse.Namespace, inputs: Inputs) -> Report:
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
    with one_test(args.progress):
        result = hf.joint_test([v.data for v in variables], **keywords(inputs, variables))
    return _report(inputs, Answer(Subject.of(inputs, variables), result))


def _screen(args: argparse.Namespace, inputs: Inputs) -> Report:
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
    if (args.direction or args.plot_hits) and (groups or len(y_columns) > 1):
        raise UserError(
            "--direction and --plot-hits are for single columns, so they work neither with "
            "--groups nor with an outcome of several columns"
        )
    return _run_many(hf.screen, inputs, [x, y], groups=groups)


def _groups(specs: list[str], file: InputFile, outcome: list[int]) -> dict[str, list[int]]:
    groups = {}
    for spec in specs:
        name, _, columns = spec.partition("=")
        if name in groups:
            raise UserError(f"--groups names {quoted(name)} twice")
        groups[name] = file.select([columns or name], taken=outcome)
    return groups


def _pairwise(args: argparse.Namespace, inputs: Inputs) -> Report:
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
) -> Report:
    args, data = inputs.args, [variable.data for variable in variables]
    extra |= keywords(inputs, variables)
    with dask_client(args.client) as client:
        result = function(*data, progress=args.progress, client=client, **extra)
    answer, (X, y, *_) = Answer(Subject.of(inputs, variables), result, args.adjust), [*data, None]
    if args.direction:  # for those that are listed, and for every discovery
        discoveries = int((answer.tested(answer.adjusted) <= LEVEL).sum())
        entries = best_entries(result, max(args.top, discoveries, 1))
        with ticker("finding directions", args.progress):
            found = find_directions(result, entries, X, y, extra.get("given"))
        answer.directions.update(zip(entries.tolist(), found, strict=True))
    top = min(max(args.top, 1), _MOST_PLOTTED)
    return _report(inputs, answer)._replace(
        plot_hits=lambda: result.plot_hits(X, y, top=top).axes[0]
    )


_COMMANDS = {"test": _test, "joint": _joint, "screen": _screen, "pairwise": _pairwise}
_COMMANDS |= {"select": run_select, "effect": run_effect}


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
    """name=True is the bare flag, which also covers an "or ... name=" that follows it."""

    def option(found: re.Match[str]) -> str:
        return f"--{found['name'].replace('_', '-')} {found['value'] or ''}".rstrip()

    switch, value = r"True\b(?:,? or [^,:;=]*\b(?P=name)=)?", r"(['\"]?)(?P<value>[\w-]*)\2"
    message = re.sub(rf"\b(?P<name>{'|'.join(_KEYWORDS)})=(?:{switch}|{value})", option, message)
    bare = "|".join(name for name in _KEYWORDS if "_" in name)
    return re.sub(rf"\b({bare})\b", lambda found: "--" + found[0].replace("_", "-"), message)
