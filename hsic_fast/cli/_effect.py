"""`hsic-fast effect`: the size of one dependence, and the study that would find it again."""

import argparse
from typing import Any

import pandas as pd

import hsic_fast as hf

from ._answer import Report, Subject
from ._errors import UserError
from ._inputs import Inputs
from ._options import keywords
from ._summary import kernel_facts, page, setting
from ._ticker import ticker

_FIELDS = ("estimate", "standard_error", "correlation", "near_independence", "n", "engine")


def run_effect(args: argparse.Namespace, inputs: Inputs) -> Report:
    if args.power <= args.alpha:
        raise UserError(f"--power must be above --alpha, which is {args.alpha:g}")
    subject = Subject.of_pair(inputs)
    with ticker("estimating", args.progress):
        data = (variable.data for variable in subject.variables)
        result = hf.effect(*data, **keywords(inputs, subject.variables))
    low, high = result.confidence_interval(args.level)
    fields: dict[str, Any] = {name: getattr(result, name) for name in _FIELDS}
    fields |= {"level": args.level, "low": low, "high": high}
    fields |= {"alpha": args.alpha, "power": args.power, "sample_size": None}
    if result.confidence_interval()[0] > 0:
        fields["sample_size"] = result.sample_size(args.power, args.alpha)
        needed = f"{fields['sample_size']:,} rows give a power of {args.power:g}"
        needed += f" at the level {args.alpha:g}"
    else:
        needed = "no size can be given, because the 95% interval reaches 0"
    facts = [
        *setting(subject, kernel_facts(result), result.n, result.n),
        ("estimate", f"{result.estimate:.4g} (standard error {result.standard_error:.3g})"),
        ("interval", f"{low:.4g} to {high:.4g} ({100 * args.level:g}%)"),
        ("correlation", f"{result.correlation:.3g} (normalised HSIC, from about 0 to 1)"),
        ("new study", needed),
    ]
    if args.new_rows:
        power = result.power(args.new_rows, args.alpha)
        fields |= {"new_rows": args.new_rows, "power_on_new_rows": power}
        facts.append(("", f"{args.new_rows:,} rows give a power of {power:.3g}"))
    if result.near_independence:
        facts.append(("caution", "near independence, trust the interval, not the standard error"))
    return Report(
        subject,
        summary=lambda: page("HSIC as an effect size", facts),
        frame=lambda: pd.DataFrame([subject.names() | fields]),
        fields=lambda: fields | {"kernel": result.kernel, "bandwidth": result.bandwidth},
    )
