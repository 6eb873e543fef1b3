"""The command's options as its --help gives them, and the runs whose JSON is recorded."""

import contextlib
import io
import json
import os
import re
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from released import data
from released.cases import EVERY_NUMBER, LOOSER_STATISTIC, TAIL, Case

from hsic_fast.cli import main

SUBCOMMANDS = ("test", "screen", "pairwise", "joint", "select", "effect", "demo")

_RUNS = (
    "test data.csv -x a -y outcome",
    "test data.csv -x a:c -y outcome,d --method chi2 --engine stream --n-threads 1",
    "test data.csv -x site -y outcome",
    "test data.csv -x code -y outcome --categorical code --method gamma",
    "test data.csv -x a -y gaps --nan-policy omit",
    "test data.csv -x a -y b --kernel laplacian,gaussian --bandwidth median,dhsic",
    "test data.csv -x a -y b --kernel linear,distance",
    "test data.csv -x code -y b --kernel discrete,gaussian",
    "test data.csv -x a -y b --bandwidth 2,trace --max-rank 5",
    "test data.csv -x a -y b --method permutation --seed 1",
    "test data.csv -x a -y b --method bootstrap --n-resamples 99 --rng 1",
    "test data.csv -x a -y b --method spectral",
    "test curves.npy other.npy --curves --grid 0,1,5,10",
    "test curves.npy other.npy --curves",
    "test gram.npy other.npy --kernel precomputed,gaussian",
    "screen data.csv -y outcome --exclude gaps",
    "screen data.csv -y outcome --nan-policy omit --adjust holm",
    "screen data.csv -y outcome --groups one=a,b --group two=c:d --adjust by",
    "screen data.csv -y outcome -x a:d --refine-below 0.1 --n-resamples 199 --rng 1",
    "pairwise data.csv -x a:c",
    "pairwise data.csv -x a,b -y c,d,outcome --adjust bonferroni",
    "joint data.csv -x a,b -v c,d --rng 1",
    "joint data.csv -x a,site,outcome --method gamma --bandwidth dhsic",
    "joint curves.npy other.npy --method bootstrap --n-resamples 99 --rng 1",
    "test data.csv -x a:c -y outcome --kernel adaptive --method chi2-tail",
    "test data.csv -x a:c -y outcome --scale rank,std",
    "test data.csv -x a:c -y outcome --metric cityblock,euclidean",
    "test data.csv -x a -y outcome --given b,site",
    "screen data.csv -y outcome -x a:d --given site --keep-below 0.1",
    "screen genes.tsv samples.csv -y outcome",
    "pairwise genes.tsv --transpose",
    "test data.csv -x a -y outcome --clusters code --given b",
    "effect data.csv -x a -y outcome",
)


def _output(arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(arguments)
    assert code == 0, err.getvalue()
    return out.getvalue()


def options(subcommand):
    """For each flag: whether it takes a value, its choices, and a default that is not prose."""
    with mock.patch.dict(os.environ, COLUMNS="1000", NO_COLOR="1"):
        text = _output([*subcommand.split(), "--help"])
    found = {}
    for usage, purpose in re.findall(r"^  (-\S+(?: \S+)*)(.*(?:\n {4,}.*)*)", text, re.MULTILINE):
        forms = usage.split(", ")
        choices = re.search(r"\{(.*?)\}", usage)
        default = re.search(r"\(default: (\S+)\)", purpose)
        for form in forms:
            found[form.split()[0]] = {
                "takes_value": " " in forms[-1],
                "choices": choices[1].split(",") if choices else None,
                "default": default[1] if default else None,
            }
    return found


def _write_files():
    n = 50
    X, outcome = data.table(n, 4)
    # Sixty-fourths have short decimal forms, which every parser reads exactly.
    numbers = np.floor(64 * np.column_stack([X, outcome, data.with_gaps(data.bell(1, n))])) / 64
    rows = zip(numbers.tolist(), data.levels(2, 6, n), data.words(3, n), strict=True)
    lines = [",".join(map(str, [*values, code, site])) for values, code, site in rows]
    Path("data.csv").write_text("\n".join(["a,b,c,d,outcome,gaps,code,site", *lines, ""]))
    samples = [f"s{k}" for k in range(n)]
    genes = [["gene", *samples], *([f"g{k}", *numbers[:, k].tolist()] for k in range(4))]
    Path("genes.tsv").write_text("".join("\t".join(map(str, row)) + "\n" for row in genes))
    lines = [f"{name},{value}" for name, value in zip(samples, numbers[:, 4].tolist(), strict=True)]
    Path("samples.csv").write_text("\n".join(["id,outcome", *lines[::-1], ""]))
    np.save("curves.npy", data.curves(n, 4)[0])
    np.save("other.npy", X)
    np.save("gram.npy", data.cauchy(outcome))


def _run(line):
    before = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            _write_files()
            fields = json.loads(_output([*line.split(), "--json"]))
        finally:
            os.chdir(before)
    # Notes are prose, and a variable may gain keys.
    variables = {str(k): each for k, each in enumerate(fields["variables"])}
    return fields | {"notes": type(fields["notes"]).__name__, "variables": variables}


def _case(line):
    in_numpy = "spectral" in line or (line.startswith("joint") and "gamma" in line)
    through_numpy = TAIL if in_numpy else ("adjusted",) if "--adjust by" in line else ()
    if "--metric" in line:
        through_numpy = (*EVERY_NUMBER, "variables")
    demands = LOOSER_STATISTIC if "adaptive" in line or "--given" in line else {}
    if line.startswith("effect"):
        through_numpy = ("standard_error", "low", "high")
        demands = {"like_pvalues": through_numpy}
    return Case(partial(_run, line), through_numpy, capped="--max-rank" in line, **demands)


COMMANDS = {line: _case(line) for line in _RUNS}
