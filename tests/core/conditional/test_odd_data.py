"""On any data, the conditional test gives finite numbers or a clear refusal."""

import numpy as np
import pytest

import hsic_fast as hf

pytestmark = pytest.mark.sanitized


def column(rng, n):
    values = rng.normal(size=n)
    return [
        values,
        values * 10.0 ** rng.integers(-320, 308),
        np.exp(30 * values),
        np.where(np.arange(n) == 0, 1e300, values),
        1e15 + np.round(values),
        np.round(values * rng.choice([0.5, 2, 8])),
        1.0 * (np.arange(n) == rng.integers(n)),
        np.maximum(values - 1, 0),
        rng.permutation(n) * 1.0,
        np.sign(values) * 1.7e308,
        np.ones(n),
    ][rng.integers(11)]


def variable(rng, n, most):
    numbers = np.column_stack([column(rng, n) for _ in range(rng.integers(1, most + 1))])
    labels = rng.integers(rng.choice([1, 2, 5, n]), size=n).astype(str)
    curves = hf.Curves(np.tile(numbers.clip(-1e300, 1e300), 2), np.arange(2 * numbers.shape[1]))
    return [numbers[:, 0], numbers, labels, curves][rng.choice(4, p=[0.4, 0.3, 0.2, 0.1])]


@pytest.mark.filterwarnings("ignore:.*(given|constant)")
@pytest.mark.parametrize("seed", range(8))
def test_finite_or_refused(seed):
    rng, answered = np.random.default_rng(seed), 0
    for _ in range(60):
        n = rng.choice([4, 5, 7, 16, 17, 33, 100, 260])
        x, y = variable(rng, n, 3), variable(rng, n, rng.choice([2, 40]))
        z = {k: variable(rng, n, 3) for k in range(rng.integers(1, 4))}
        try:
            result = hf.hsic_test(x, y, given=z, method=rng.choice(["chi2-perm", "chi2-tail"]))
        except ValueError as error:
            assert "more covariates than" in str(error)
            continue
        answered += 1
        assert 0 <= result.pvalue <= 1 and -1 <= result.correlation <= 1
        assert np.isfinite([result.statistic, result.log_pvalue, result.critical_value()]).all()
    assert answered > 25
