"""Names the advised settings, where the defaults may have changed the answer."""

import argparse

import numpy as np

import hsic_fast as hf

from ._answer import LEVEL, Answer
from ._options import KERNEL_SETTINGS

_TAIL = 0.001  # the default method is accurate down to here


def advice(args: argparse.Namespace, answer: Answer) -> list[str]:
    """None for a setting that the user chose."""
    result = answer.result
    if args.command == "joint":
        return []
    pvalues, permuted = (answer.tested(np.asarray(each)) for each in (result.pvalue, result.lumpy))
    if isinstance(result, hf.ManyResult):
        permuted = permuted | answer.tested(result.refined)
    notes = []
    if args.method is None and (pvalues[~permuted] < _TAIL).any():
        notes.append(
            f"p-values under {_TAIL} can be too small with the default method; "
            "`--method chi2-tail` keeps them accurate"
        )
    found = pvalues if answer.adjusted is None else answer.tested(answer.adjusted)
    chose_kernel = any(getattr(args, name) for name in ("kernel", *KERNEL_SETTINGS))
    has_numbers = not all(all(variable.is_labels) for variable in answer.subject.variables)
    would_combine = args.method in (None, "chi2-perm", "chi2-tail") and not (
        answer.subject.described and getattr(args, "refine_below", None)
    )
    if not (found <= LEVEL).any() and not chose_kernel and has_numbers and would_combine:
        notes.append(
            "nothing is significant, but the default kernel can miss fine patterns; "
            "`--kernel adaptive` finds more (if you try both, report both)"
        )
    return notes
