"""Numbers as results and plots print them."""

import math


def format_pvalue(pvalue: float, log_pvalue: float) -> str:
    if pvalue > 1e-300 or math.isinf(log_pvalue):
        return f"{pvalue:.4g}"
    return f"10^{log_pvalue / math.log(10):.1f}"
