"""A new kernel, or a new analytic null, is one file and one row of a table.

This adds one of each to a copy of the sources, as docs/architecture.md describes, and builds it.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

KERNEL = """
cdef void cauchy_values(const Profile* profile, double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        values[k] = 1 / (1 - 2 * values[k] * profile.rate)

cdef void cauchy_bandwidth(KernelView* view, double sigma, double typical) noexcept nogil:
    view.value_map, view.profile.rate = cauchy_values, 1 / sigma / sigma
"""
KERNEL_ROW = """
include "cauchy.pxi"
add_kernel("cauchy", SHIFTED_ROWS, keep_defaults, cauchy_bandwidth)
"""
NULL = """
cdef Tail logistic_law(double z, Shape shape) noexcept nogil:
    return from_probability(1 / (1 + exp(z * 1.8137993642342178)))

cdef int logistic_null(const Summary* x, const Summary* y, Observed observed,
                       Fit* fit) noexcept nogil:
    cdef double std = sqrt(permutation_variance(x, y))
    fit.std, fit.tail = in_statistic_units(x, y, std), logistic_law(observed.q / std, fit.shape)
    return OK
"""
NULL_ROW = """
include "logistic.pxi"
add_method("logistic", logistic_null, SECOND_ORDER, REFINABLE, logistic_law)
"""
USE = """
import pickle, numpy as np, reference, hsic_fast as hf
from hsic_fast.cli import main
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

x, y = reference.dependent_pair(0, 150, 1)
K, L = (1 / (1 + cdist(v, v, "sqeuclidean") / reference.bandwidth(v, "trace") ** 2) for v in (x, y))
for engine in ("dense", "lowrank", "stream"):
    got = hf.hsic_test(x, y, kernel="cauchy", engine=engine)
    assert got.kernel == ("cauchy", "cauchy") and got.engine == engine
    assert_allclose(got.pvalue, reference.chi2_test(K, L).pvalue, rtol=1e-4)

default, new = hf.hsic_test(x, y), hf.hsic_test(x, y, method="logistic")
law = stats.logistic(default.null.mean, default.null.std * 3**0.5 / np.pi)
assert_allclose([new.pvalue, new.null.sf(new.statistic)], law.sf(default.statistic))
assert_allclose(pickle.loads(pickle.dumps(new)).critical_value(0.01), law.isf(0.01))

both = {"kernel": "cauchy", "method": "logistic"}
expected = hf.hsic_test(pickle.loads(pickle.dumps(hf.prepare(x, kernel="cauchy"))), y, **both)
for many in (hf.screen(x, y, **both), hf.pairwise(x, y, **both), hf.batch([x], [y], **both)):
    assert_allclose(many.pvalue, expected.pvalue)
np.savetxt("data.csv", np.hstack([x, y]), delimiter=",", header="x,y", comments="")
assert main("test data.csv -x x -y y --kernel cauchy --method logistic".split()) == 0
"""


def test_a_new_kernel_and_a_new_null(tmp_path):
    if not os.environ.get("HSIC_FAST_REBUILD"):
        pytest.skip("it builds the package again; set HSIC_FAST_REBUILD=1 to run it")
    for name in ("src", "hsic_fast"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so"))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "tests/reference", tmp_path / "reference")
    for file, text, row in (
        (tmp_path / "src/kernel/cauchy.pxi", KERNEL, KERNEL_ROW),
        (tmp_path / "src/nulls/logistic.pxi", NULL, NULL_ROW),
    ):
        file.write_text(text)
        with file.with_name("table.pxi").open("a") as table:
            table.write(row)
    for arguments in (["setup.py", "-q", "build_ext", "--inplace"], ["-c", USE]):
        command = [sys.executable, *arguments]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
    assert "logistic" in run.stdout
