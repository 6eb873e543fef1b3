"""Thin wrappers round other packages' HSIC tests, each with that package's own defaults."""

from __future__ import annotations

import functools
import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MODULES = {"lingam": "lingam", "causal-learn": "causallearn", "hyppo": "hyppo"}

# One R process serves a whole stack, so that starting R is neither repeated nor timed.
_DHSIC_SCRIPT = """
args <- commandArgs(trailingOnly = TRUE)
sizes <- as.integer(args[-(1:3)])
problems <- sizes[3]; n <- sizes[4]; widths <- sizes[-(1:4)]
set.seed(sizes[2])
test <- dHSIC::dhsic.test
input <- file(args[1], "rb")
results <- vapply(seq_len(problems), function(i) {
  variables <- lapply(widths, function(p) matrix(readBin(input, "double", n * p), n, p))
  start <- Sys.time()
  result <- test(variables, method = args[3], B = sizes[1])
  c(result$statistic, result$p.value, as.numeric(Sys.time() - start, units = "secs"))
}, numeric(3))
close(input)
writeBin(as.vector(results), args[2])
"""


class DhsicResults(NamedTuple):
    """One entry a problem. `seconds` is the time of the call alone, measured inside R."""

    statistic: NDArray[np.float64]
    pvalue: NDArray[np.float64]
    seconds: NDArray[np.float64]


@functools.cache
def why_missing(peer: str) -> str | None:
    """Say why "dHSIC", "lingam", "causal-learn" or "hyppo" cannot run here; None if it can."""
    if peer != "dHSIC":
        found = importlib.util.find_spec(_MODULES[peer])
        return None if found else f"{peer} is not installed (pip install {peer})"
    if shutil.which("Rscript") is None:
        return "dHSIC needs R, and Rscript is not on the PATH"
    probe = subprocess.run(["Rscript", "-e", "library(dHSIC)"], capture_output=True, check=False)
    return 'R lacks dHSIC (install.packages("dHSIC"))' if probe.returncode else None


def dhsic(
    stacks: Sequence[ArrayLike],
    method: Literal["gamma", "permutation"] = "gamma",
    n_resamples: int = 1000,
    seed: int = 0,
) -> DhsicResults:
    """Run R's `dhsic.test` on m problems, given one (m, n) or (m, n, p) stack a variable.

    To time one problem m times, pass `np.broadcast_to(x, (m, *x.shape))`. The first calls
    include R's warm-up, so take the median or the least of `seconds`.
    """
    if reason := why_missing("dHSIC"):
        raise RuntimeError(reason)
    variables = [np.atleast_3d(np.asarray(stack, dtype=np.float64)) for stack in stacks]
    if len(variables) < 2 or len({stack.shape[:2] for stack in variables}) != 1:
        raise ValueError("stacks must be two or more arrays that agree in their first two axes")
    problems, n = variables[0].shape[:2]
    sizes = [n_resamples, seed, problems, n, *(stack.shape[2] for stack in variables)]
    with tempfile.TemporaryDirectory() as folder:
        script, data, results = (Path(folder, name) for name in ("test.R", "data", "results"))
        script.write_text(_DHSIC_SCRIPT)
        # R fills a matrix column by column.
        np.concatenate(variables, axis=2).transpose(0, 2, 1).copy().tofile(data)
        command = ["Rscript", *map(str, (script, data, results, method, *sizes))]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode:
            raise RuntimeError(f"dHSIC failed: {run.stderr.strip()}")
        return DhsicResults(*np.fromfile(results).reshape(problems, 3).T)


def lingam(x: ArrayLike, y: ArrayLike) -> float:
    """The p-value of lingam's `hsic_test_gamma`."""
    from lingam.hsic import hsic_test_gamma

    return float(hsic_test_gamma(_matrix(x), _matrix(y))[1])


def causal_learn(x: ArrayLike, y: ArrayLike) -> float:
    """The p-value of causal-learn's `KCI_UInd`, a gamma approximation."""
    from causallearn.utils.KCI.KCI import KCI_UInd

    return float(KCI_UInd().compute_pvalue(_matrix(x), _matrix(y))[0])


def hyppo(x: ArrayLike, y: ArrayLike) -> float:
    """The p-value of hyppo's `Hsic`: a chi-square bound above n = 20, permutation up to it."""
    from hyppo.independence import Hsic

    return float(Hsic().test(_matrix(x), _matrix(y)).pvalue)


def _matrix(values: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    return array.reshape(len(array), -1)
