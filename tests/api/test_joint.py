import functools
import itertools
import json

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose

import hsic_fast as hf
from hsic_fast._nulls.mixture import MixtureNull

pytestmark = pytest.mark.sanitized


@pytest.mark.parametrize("name", ["scalar", "vector_null", "discrete", "xor", "four_null"])
def test_matches_dhsic(name, shared):
    cases = json.loads((shared / "reference" / "dhsic.json").read_text())["cases"]
    case = next(case for case in cases if case["name"] == name)
    kernel = [hf.Gaussian("dhsic") if k == "gaussian" else k for k in case["kernels"]]
    results = [hf.joint_test(case["variables"], kernel=kernel, method="gamma")]
    if len(kernel) == 2:
        results.append(hf.hsic_test(*case["variables"], kernel=kernel, method="gamma"))
    for got in results:
        assert_allclose(got.statistic, case["statistic"], rtol=1e-9)
        assert_allclose(np.array(got.bandwidth, float), np.array(case["bandwidths"], float), 1e-9)
        assert_allclose(got.pvalue, case["gamma_pvalue"], rtol=1e-7)
        assert_allclose(got.critical_value(0.05), case["gamma_critical_value"], rtol=1e-7)
    expected = case["permutation_pvalue"]
    got = hf.joint_test(case["variables"], kernel=kernel, n_resamples=19_999, rng=0)
    assert abs(got.pvalue - expected) < 4 * np.sqrt(2 * expected * (1 - expected) / 20_000)


@pytest.mark.parametrize(("n", "count"), [(6, 2), (10, 3), (65, 5), (2010, 3)])
def test_gamma(n, count):
    variables = list(np.random.default_rng(n).normal(size=(count, n, 2)))
    expected = reference.gamma_test([reference.gram(each) for each in variables])
    got = hf.joint_test(variables, method="gamma")
    assert_allclose([got.statistic, got.pvalue], [expected.statistic, expected.pvalue], rtol=1e-8)
    assert got.correlation == (hf.hsic(*variables, normalize=True) if count == 2 else None)


@pytest.mark.parametrize("count", [3, 4])
def test_spectral_against_explicit_features(count):
    labels = np.random.default_rng(0).integers(0, 3, (count, 40))
    features = np.eye(3)[labels]
    means = features.mean(axis=1)
    terms = [
        sum(
            functools.reduce(np.kron, np.where(np.array(chosen)[:, None], row - means, means))
            for chosen in itertools.product([False, True], repeat=count)
            if sum(chosen) >= 2
        )
        for row in features.transpose(1, 0, 2)
    ]
    weights = np.linalg.svd(terms, compute_uv=False) ** 2 / 40
    got = hf.joint_test(list(labels), kernel="discrete", method="spectral")
    assert_allclose(got.statistic, 40 * np.sum(np.mean(terms, axis=0) ** 2), rtol=1e-10)
    assert_allclose(got.pvalue, MixtureNull(weights).sf(got.statistic), rtol=1e-9)


def test_spectral_for_two_variables_is_near_permutation():
    pair = reference.dependent_pair(0, 200, 1, share=0.1)
    got, exact = (hf.joint_test(pair, method=m, rng=0).pvalue for m in ("spectral", "permutation"))
    assert_allclose(got, exact, atol=0.02)


def test_frames_labels_and_missing_values():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"a": rng.normal(size=40), "b": rng.choice(["u", "v"], 40), "c": range(40)}
    )
    frame.loc[5, "a"] = np.nan
    got = hf.joint_test(frame, nan_policy="omit", rng=0)
    assert (got.n, got.kernel) == (39, ("gaussian", "discrete", "gaussian"))
    assert got == hf.joint_test(dict(frame.dropna().items()), rng=0)
    with pytest.raises(ValueError, match=r"variables\['a'\] has a missing value"):
        hf.joint_test(frame)


@pytest.mark.parametrize("method", ["permutation", "gamma", "spectral"])
def test_constants_drop_out(method):
    x, y = reference.dependent_pair(0, 40, 1, share=0.9)
    with pytest.warns(RuntimeWarning, match=r"variables\[1\] is constant"):
        assert hf.joint_test([x, np.ones(40)], method=method).pvalue == 1
    with pytest.warns(RuntimeWarning, match="only the others"):
        got = hf.joint_test([x, y, np.ones(40)], method=method)
    assert_allclose(got.statistic, hf.joint_test([x, y], method=method).statistic)
    assert got.pvalue < 0.02


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ([range(9)], {}, "two or more"),
        (np.zeros((9, 3)), {}, "variables must be a list"),
        ([range(9), range(8)], {}, "same number of rows"),
        ([range(9)] * 3, {"method": "gamma"}, "at least 10 rows"),
        ([range(9)] * 3, {"method": "chi2"}, "method must be one of"),
        ([range(9)] * 3, {"kernel": ["linear"] * 2}, "kernel must be one kernel or 3"),
    ],
)
def test_errors(variables, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hf.joint_test(variables, **options)
