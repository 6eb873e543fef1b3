"""The short readable report that the commands print by default."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

import hsic_fast as hf

from ._answer import Answer, span
from ._errors import counted, one_line
from ._inputs import Variable

_TITLES = {
    "test": "HSIC test of independence",
    "joint": "HSIC test of joint independence",
    "screen": "HSIC screen of x against y",
    "pairwise": "HSIC tests of all pairs",
}
_ADJUSTMENTS = {
    "bh": "Benjamini-Hochberg",
    "by": "Benjamini-Yekutieli",
    "holm": "Holm",
    "bonferroni": "Bonferroni",
}
_LEVEL = 0.05
_Facts = list[tuple[str, str]]


def summarise(answer: Answer, top: int) -> str:
    result = answer.result
    if isinstance(result, hf.ManyResult):
        facts, hits = _many_facts(answer, result), _top_hits(answer, result, top)
    else:
        facts, hits = _single_facts(answer, result), []
    lines = [_TITLES[answer.command], *(f"  {label:<12} {text}" for label, text in facts), *hits]
    return "\n".join(map(one_line, lines))


def _single_facts(answer: Answer, result: hf.HSICResult) -> _Facts:
    kernels = [
        f"{kernel} kernel" + ("" if bandwidth is None else f", bandwidth {bandwidth:.4g}")
        for kernel, bandwidth in zip(result.kernel, result.bandwidth, strict=True)
    ]
    facts = _setting(answer, kernels, result.n, result.n)
    facts.append(("statistic", f"{result.statistic:.6g}"))
    facts.append(("p-value", _pvalue(result.pvalue, result.log_pvalue) + _precision(result)))
    if result.correlation is not None:
        facts.append(
            ("correlation", f"{result.correlation:.3g} (normalised HSIC, the effect size)")
        )
    for k, part in enumerate(result.parts):
        text = f"{part.name}: p = {_pvalue(part.pvalue, part.log_pvalue)}{' (led)' * part.led}"
        facts.append(("" if k else "parts", text))
    return facts


def _precision(result: hf.HSICResult) -> str:
    remarks = ["by permutation, because a few rows decide it"] * result.lumpy
    if result.capped:
        remarks.append("only an upper bound")
    elif error := result.pvalue_error:
        remarks.append("exact" if error < 1e-6 else f"relative standard error {error:.2g}")
    return f" ({'; '.join(remarks)})" if remarks else ""


def _many_facts(answer: Answer, result: hf.ManyResult) -> _Facts:
    sizes, adjusted = answer.tested(result.n), answer.tested(answer.adjusted)
    if not len(sizes):  # nothing was kept
        sizes = np.array([len(answer.variables[0].frame)])
    facts = _setting(answer, list(map(_kernel_counts, result.kernel)), sizes.min(), sizes.max())
    found = f"{(adjusted <= _LEVEL).sum():,} with adjusted p <= {_LEVEL}"
    facts.append(("tests", f"{result.n_tests:,}; {found} ({_ADJUSTMENTS[answer.adjust]})"))
    if result.keep_below is not None:
        facts.append(("kept", f"{len(adjusted):,} with p < {result.keep_below:g}"))
    for label, marked, how in (
        ("refined", result.refined, "by permutation"),
        ("lumpy", result.lumpy, "by permutation, because a few rows decide them"),
    ):
        if count := answer.tested(marked).sum():
            capped = answer.tested(marked & result.capped).sum()
            facts.append(
                (label, f"{count:,} {how}; {capped:,} hit the cap (*), so are upper bounds")
            )
    return facts


def _setting(answer: Answer, kernels: Sequence[str], least: int, most: int) -> _Facts:
    facts = [
        (role, f"{_describe(variable, answer)}; {kernel}")
        for role, variable, kernel in zip(answer.roles, answer.variables, kernels, strict=False)
    ]
    for keyword, listed in answer.described.items():
        texts = [_describe(variable, answer) for variable in listed]
        facts += [(keyword, text) for text in texts or ["the rows' order, at equal steps"]]
    n = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    if least < (rows := len(answer.variables[0].frame)):
        n += f" of {rows:,} rows, the others being incomplete"
    if answer.pairing:
        n += f"; rows paired {answer.pairing}"
    return [*facts, ("n", n), ("method", f"{answer.result.method}, {answer.result.engine} engine")]


def _describe(variable: Variable, answer: Answer) -> str:
    columns = variable.columns
    text = ", ".join(columns) if len(columns) <= 5 else span(variable)
    if variable.is_labels == [True]:
        text += f" ({variable.frame.iloc[:, 0].nunique():,} categories)"
    if answer.pairing:
        text += f" of {variable.file}"
    return text if variable.curves is None else f"curves over {text}"


def _kernel_counts(kernels: Sequence[str]) -> str:
    counts = Counter(kernels)
    if len(counts) == 1:
        return f"{kernels[0]} kernel"
    return "kernels: " + ", ".join(f"{count:,} {kernel}" for kernel, count in counts.items())


def _top_hits(answer: Answer, result: hf.ManyResult, top: int) -> list[str]:
    shape, adjusted = result.pvalue.shape, answer.adjusted
    places = answer.tested(np.arange(result.pvalue.size).reshape(shape))
    # Resampled p-values tie at their floor, where the effect size still tells hits apart.
    order = np.lexsort((-answer.tested(result.correlation), answer.tested(result.log_pvalue)))[:top]
    if not len(order):
        return []
    axes = [result.names] if result.other_names is None else [result.names, result.other_names]
    table = [
        [
            *(["x", "y"] if len(axes) == 2 else ["name"]),
            "statistic",
            "p-value",
            "adjusted",
            "correlation",
            *["led by"] * bool(result.parts),
        ]
    ]
    for place in places[order]:
        at = tuple(map(int, np.unravel_index(place, shape)))
        positions = at if result.index is None else np.atleast_1d(result.index[place])
        table.append(
            [
                *(str(names[k]) for names, k in zip(axes, positions, strict=True)),
                f"{result.statistic[at]:.4g}",
                _pvalue(result.pvalue[at], result.log_pvalue[at]) + "*" * bool(result.capped[at]),
                f"{adjusted[at]:.3g}" if adjusted[at] > 1e-300 else "<1e-300",
                f"{result.correlation[at]:.3f}",
            ]
        )
        table[-1] += [part.name for part in result.parts if part.led[at]]
    lines = ["", *_aligned(table, len(axes))]
    if len(places) > len(order):
        lines.append(
            f"  ... and {counted(len(places) - len(order), 'more test')}; -o FILE writes all"
        )
    return lines


def _aligned(table: list[list[str]], text_columns: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust(width) if k < text_columns else cell.rjust(width))
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table
    ]


def _pvalue(pvalue: float, log_pvalue: float) -> str:
    if pvalue > 1e-300 or not math.isfinite(log_pvalue):
        return f"{pvalue:.4g}"
    return f"10^{log_pvalue / math.log(10):.1f}"  # it has underflowed, but its logarithm has not
