"""The short readable report that the commands print by default."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

import hsic_fast as hf
from hsic_fast._results.hits import best_entries, hit_lines
from hsic_fast._results.wording import format_pvalue

from ._answer import LEVEL, Answer, Subject, span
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
_Facts = list[tuple[str, str]]


def summarise(answer: Answer, top: int) -> str:
    result = answer.result
    if isinstance(result, hf.ManyResult):
        facts, hits = _many_facts(answer, result), _top_hits(answer, result, top)
    else:
        facts, hits = _single_facts(answer, result), []
    return page(_TITLES[answer.subject.command], facts, hits)


def page(title: str, facts: _Facts, table: Sequence[str] = ()) -> str:
    lines = [title, *(f"  {label:<12} {text}" for label, text in facts)]
    return "\n".join(map(one_line, [*lines, "", *table] if table else lines))


def kernel_facts(result: hf.HSICResult | hf.EffectResult) -> list[str]:
    return [
        f"{kernel} kernel" + ("" if bandwidth is None else f", bandwidth {bandwidth:.4g}")
        for kernel, bandwidth in zip(result.kernel, result.bandwidth, strict=True)
    ]


def _single_facts(answer: Answer, result: hf.HSICResult) -> _Facts:
    facts = setting(answer.subject, kernel_facts(result), result.n, result.n)
    facts.append(("method", result.method))
    facts.append(("statistic", f"{result.statistic:.6g}"))
    facts.append(("p-value", format_pvalue(result.pvalue, result.log_pvalue) + _precision(result)))
    if result.correlation is not None:
        facts.append(
            ("correlation", f"{result.correlation:.3g} (normalised HSIC, the effect size)")
        )
    for k, part in enumerate(result.parts):
        text = f"{part.name}: p = {format_pvalue(part.pvalue, part.log_pvalue)}"
        facts.append(("" if k else "parts", text + " (led)" * part.led))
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
        sizes = np.array([len(answer.subject.variables[0].frame)])
    kernels = list(map(_kernel_counts, result.kernel))
    facts = setting(answer.subject, kernels, sizes.min(), sizes.max())
    facts.append(("method", result.method))
    found = f"{(adjusted <= LEVEL).sum():,} with adjusted p <= {LEVEL}"
    facts.append(("tests", f"{result.n_tests:,}; {found} ({_ADJUSTMENTS[answer.adjust]})"))
    if result.keep_below is not None:
        facts.append(("kept", f"{len(adjusted):,} with p < {result.keep_below:g}"))
    for label, marked, how in (
        ("refined", result.refined, "by permutation"),
        ("permuted", result.lumpy, "by permutation, because a few rows decide them"),
    ):
        if count := answer.tested(marked).sum():
            capped = answer.tested(marked & result.capped).sum()
            bounds = f"; {capped:,} hit the cap on permutations (*), so are upper bounds"
            facts.append((label, f"{count:,} {how}" + bounds * bool(capped)))
    return facts


def setting(subject: Subject, kernels: Sequence[str], least: int, most: int) -> _Facts:
    facts = [
        (role, _describe(variable, subject) + f"; {kernel}" * bool(kernel))
        for role, variable, kernel in zip(subject.roles, subject.variables, kernels, strict=False)
    ]
    for keyword, listed in subject.described.items():
        texts = [_describe(variable, subject) for variable in listed]
        facts += [(keyword, text) for text in texts or ["the rows' order, at equal steps"]]
    n = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    if least < (rows := len(subject.variables[0].frame)):
        n += f" of {rows:,} rows, the others being incomplete"
    if subject.pairing:
        n += f"; rows paired {subject.pairing}"
    return [*facts, ("n", n)]


def _describe(variable: Variable, subject: Subject) -> str:
    columns = variable.columns
    text = ", ".join(columns) if len(columns) <= 5 else span(variable)
    if variable.is_labels == [True]:
        text += f" ({variable.frame.iloc[:, 0].nunique():,} categories)"
    if subject.pairing:
        text += f" of {variable.file}"
    return text if variable.curves is None else f"curves over {text}"


def _kernel_counts(kernels: Sequence[str]) -> str:
    counts = Counter(kernels)
    if len(counts) == 1:
        return f"{kernels[0]} kernel"
    return "kernels: " + ", ".join(f"{count:,} {kernel}" for kernel, count in counts.items())


def _top_hits(answer: Answer, result: hf.ManyResult, top: int) -> list[str]:
    entries = best_entries(result, top)
    directions = list(answer.directions.values())[: len(entries)]
    lines = hit_lines(result, entries, answer.adjusted, directions)
    if lines and (more := answer.tested(result.pvalue).size - len(entries)):
        lines.append(f"  ... and {counted(more, 'more test')}; -o FILE writes all")
    return lines
