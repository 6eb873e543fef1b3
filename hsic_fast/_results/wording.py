"""Numbers as results and plots print them."""

import math
from collections.abc import Sequence


def format_pvalue(pvalue: float, log_pvalue: float) -> str:
    if pvalue > 1e-300 or math.isinf(log_pvalue):
        return f"{pvalue:.4g}"
    return f"10^{log_pvalue / math.log(10):.1f}"


def format_kernels(names: Sequence[str], bandwidths: Sequence[float | None]) -> str:
    return ", ".join(
        name if sigma is None else f"{name} (bandwidth {sigma:.4g})"
        for name, sigma in zip(names, bandwidths, strict=True)
    )


def lag_of(part_name: str) -> int | None:
    return int(part_name[4:]) if part_name.startswith("lag ") else None
