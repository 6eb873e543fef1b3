"""Compares a snapshot with its recording: by bits, or within the tolerances of docs/method.md."""

import math

from released.cases import TAIL
from released.recordings import same_bits

EXACT = None
IGNORED = "ignored"
TIGHT = 1e-9

# The relative errors of the statistic and the p-value, and the least p-value that this holds for.
_DOCUMENTED = {
    "dense": (1e-10, 1e-5, 1e-10),
    "lowrank": (1e-6, 1e-4, 1e-10),
    "stream": (1e-10, 0.05, 1e-6),
}
# Rounding can change a capped factor's pivots, so only a gross error is a failure.
_CAPPED = (0.05, 0.5, 1e-3)
# Their errors are relative to 1 where they come near zero.
_CROSS_ZERO = ("log_pvalue", "score", "correlation", "skewness")


def differences(recorded, got, tolerance=EXACT, path=""):
    """A line for each recorded value that `got` lacks or has changed. Additions pass.

    A tolerance is (relative, absolute), or a function from a top-level field's name to one.
    """
    if tolerance is IGNORED:
        return []
    if isinstance(recorded, dict) and isinstance(got, dict):
        lines = []
        for name, value in recorded.items():
            own = tolerance(name) if callable(tolerance) else tolerance
            if own is IGNORED or (name == "digest" and own is not EXACT):
                continue
            if own is not EXACT and name in _CROSS_ZERO:
                own = (own[0], max(own))
            if own is not EXACT and name == "samples":  # a resample of sparse data can be all zero
                own = (own[0], own[0] * max(map(abs, value["values"])))
            if name in got:
                lines += differences(value, got[name], own, f"{path}/{name}")
            else:
                lines.append(f"{path}/{name} is gone")
        return lines
    if isinstance(recorded, list) and isinstance(got, list) and len(recorded) == len(got):
        pairs = enumerate(zip(recorded, got, strict=True))
        return [line for k, pair in pairs for line in differences(*pair, tolerance, f"{path}/{k}")]
    return [] if _same(recorded, got, tolerance) else [f"{path} was {recorded!r}, and is {got!r}"]


def _same(recorded, got, tolerance):
    if type(recorded) is not type(got):
        return False
    if not isinstance(recorded, float):
        return recorded == got
    if recorded.hex() == got.hex():
        return True
    if tolerance is EXACT:
        return False
    return math.isclose(recorded, got, rel_tol=tolerance[0], abs_tol=tolerance[1])


def _documented(field, engine, case):
    statistic, pvalue, least = _CAPPED if case.capped else _DOCUMENTED[engine]
    if field in (*TAIL, "score", *case.like_pvalues):
        return pvalue, (least if field.endswith(("pvalue", "adjusted")) else 0)
    return statistic, 0


# Release 0.1.0 factored these cases' single columns. Their sums now come from weighted nodes, which
# agree with it within the documented tolerance and not to the bit.
_ON_NODES = {
    *("test n=300", "test n=70000", "test n=21000 median", "test underflow", "batch n=300"),
    *("screen n=200 m=70", "screen n=1200 m=6"),
    *("n, p, q = (700, 1, 1)", "n, p, q = (5000, 1, 1)"),
    *("sklearn", "sklearn classes", "sklearn sparse format"),
    *(
        f"lumpy {data} {method}"
        for data in ("rare values", "rare against smooth", "sparse")
        for method in ("chi2", "gamma")
    ),
}


# It ran these small problems one at a time. Side by side, only the order of their sums differs.
_IN_LANES = {
    f"batch {name}" for name in ("chi2-perm", "chi2", "gamma", "dense", "refined", "omit", "m=200")
}


def case_differences(case, recorded, got, bits, reordered=0, corrected=False):
    """`reordered` is the relative error allowed where only the order of sums has changed."""

    def tolerance(field):
        if field in case.sampled and (corrected or not bits):
            return IGNORED
        if bits and reordered:
            return reordered, 0
        if bits:
            return (TIGHT, 0) if field in case.through_numpy else EXACT
        # An output that does not name its engine may have come from factors.
        return _documented(field, recorded.get("engine", "lowrank"), case)

    return differences(recorded, got, tolerance)


# Release 0.2.0 gave labels features that could depend on the order of the rows.
_CORRECTED = {"given, of labels": ("statistic", "correlation", *TAIL)}


def changes_since(version, name, case, recorded, got):
    """What has changed beyond that which this build may change from that release."""
    corrected = _CORRECTED.get(name, ()) if version == "0.2.0" else ()
    recorded = {key: value for key, value in recorded.items() if key not in corrected}
    if version != "0.1.0":
        # It summed the adaptive kernel's series row by row, and they now come from their moments.
        reordered = TIGHT * (version == "0.2.0" and "adaptive" in name)
        return case_differences(case, recorded, got, same_bits(version), reordered)
    bits = same_bits(version) and name not in _ON_NODES
    return case_differences(case, recorded, got, bits, 1e-11 * (name in _IN_LANES), corrected=True)
