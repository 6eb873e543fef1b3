"""Every cell of the manual's table: a call matches the reference, or is refused with the reason."""

import functools
import itertools

import numpy as np
import pytest
import reference as ref
from numpy.testing import assert_allclose
from reference import adaptive, conditional, dependent
from scipy import sparse

import hsic_fast as hf
from hsic_fast._native import _core
from hsic_fast._native.routes import REASONS, ROUTES
from hsic_fast._nulls.fitted import FittedNull
from tools import route_table
from tools.route_table import SETTINGS, Setting, are_alternatives, is_refused, joined, leaves

DRAWS = 999
ROWS = ("given", "clusters", "sites")
BY_LABEL = {each.label: each for each in SETTINGS}
BY_LABEL["`given` with Columns of bytes"] = joined(
    BY_LABEL["`given`"], BY_LABEL["Columns of bytes"]
)
# What a route needs of a call, beside the setting under test.
NEEDS = {
    "sieve": "`keep_below`",
    "sparse pairs": "Sparse columns",
    "non-zeros": "Sparse columns",
    "byte columns": "Columns of bytes",
    "series": '`kernel="adaptive"`',
    "adaptive parts": '`kernel="adaptive"`',
    "features": "`given`",
    "covariate entries": "`given` with Columns of bytes",
    "cluster entries": "`clusters`",
    "dependent rows": "`clusters`",
}


@functools.cache
def sample(form, n):
    """Two columns, of which the first bears on y; and labels that bear on neither."""
    rng = np.random.default_rng(5)
    X = rng.normal(size=(n, 2, 2 if form == "vectors" else 1))
    if form == "sparse":
        X = np.abs(X) * (rng.random(X.shape) < 0.5)
    if form == "bytes":
        X = np.round(1.3 * X).clip(-3, 3)
    signal = X[:, 0, 0] / X[:, 0, 0].std()
    noise = rng.normal(size=n)
    noise -= signal * np.cov(signal, noise)[0, 1]
    y = 4.6 / np.sqrt(n) * signal + noise
    if form == "vectors":
        y = np.column_stack([y, 0.3 * rng.normal(size=n)])
    return X, y, rng.integers(0, 2, n)


@functools.cache
def expected(form, n, column, kernel, method, given, by_entries):
    X, y, z = sample(form, n)
    x = X[:, column]
    if given:
        design = conditional.Given(z[:, None] * 1.0, (0,))
        if by_entries:
            return conditional.entries_test(
                design, x[:, 0], conditional.residual(design, numbers=y)
            )
        sides = (conditional.residual(design, numbers=each) for each in (x, y))
        return conditional.conditional_test(design, *sides)[:2]
    if kernel == "adaptive":
        found = adaptive.adaptive_test(adaptive.views(x), adaptive.views(y))
        return found.statistic, found.pvalue
    settings = ("gaussian", "median") if kernel == "median" else (kernel,)
    K, L = ref.gram(x, *settings), ref.gram(y, *settings)
    if method == "gamma" and kernel != "linear":
        found = ref.gamma_test([K, L])
        return found.statistic, found.pvalue
    found = ref.chi2_test(K, L, "chi2" if method == "chi2" else "chi2-perm")
    if method == "chi2-tail":
        z = FittedNull(0, 1, found.skewness, 0, "chi2-perm").isf(found.pvalue)
        null = FittedNull(0, 1, found.skewness, ref.permutation_kurtosis(K, L), method)
        return found.statistic, null.sf(z)
    return ref.joint_statistic([K, L]) if method == "gamma" else found.statistic, found.pvalue


def rows_of(keywords, n):
    found = {"clusters": np.arange(n) // 3} if "clusters" in keywords else {}
    return found | ({keywords["sites"]: np.arange(n)} if "sites" in keywords else {})


def check_design(result, keywords, n, columns):
    """Against the reference where it has the case, and always against a test of that one pair."""
    X, y, z = sample(keywords["form"], n)
    rows = rows_of(keywords, n)
    plain = keywords["form"] != "vectors" and keywords["kernel"] == "gaussian"
    plain &= "given" not in keywords and keywords["method"] != "chi2-tail" and len(rows) == 1
    shared = {name: keywords[name] for name in ("kernel", "method")}
    shared |= {"given": z.astype(str)} if "given" in keywords else {}
    for got, column in zip(result.pvalue.ravel(), columns, strict=True):
        if "covariate entries" in result.route:  # which only a screen takes
            alone = hf.screen(sparse.csc_array(X[:, column]), y, **shared).pvalue[0]
        else:
            alone = hf.hsic_test(X[:, column], y, **shared, **rows).pvalue
        assert_allclose(got, alone, rtol=1e-6)
        if plain and "clusters" in rows:
            expected = dependent.cluster_test(X[:, column, 0], y, rows["clusters"])[0]
            assert_allclose(got, expected, rtol=1e-3)
        elif plain:
            expected = dependent.site_test(dependent.Sites(**rows), X[:, column, 0], y)
            assert_allclose(got, expected, rtol=1e-3)


def run(function, setting, n):
    keywords = {"n_resamples": DRAWS, "rng": 0} | setting.keywords
    form = keywords.pop("form", "scalars")
    X, y, z = sample(form, n)
    if form != "vectors":
        X = {"scalars": np.asarray, "sparse": sparse.csc_array, "bytes": np.int8}[form](X[..., 0])
    if keywords.get("kernel") == "median":
        keywords["kernel"] = hf.Gaussian("median")
    if "given" in keywords:
        keywords["given"] = z.astype(str)
    keywords |= rows_of(keywords, n)
    keywords.pop("sites", None)
    if function is hf.batch:
        return hf.batch(X.swapaxes(0, 1) if form == "vectors" else X.T, [y, y], **keywords)
    return function(X, y if function is hf.screen else {"y": y}, **keywords)


def check(result, setting, n):
    keywords = {"form": "scalars", "kernel": "gaussian", "method": "chi2-perm"} | setting.keywords
    form, kernel, method = keywords["form"], keywords["kernel"], keywords["method"]
    given, by_entries = "given" in keywords, "covariate entries" in result.route
    columns = (
        range(2) if result.index is None else result.index.reshape(len(result.index), -1)[:, 0]
    )
    assert 0 in columns
    if rows_of(keywords, n) or (given and kernel == "adaptive"):
        return check_design(result, keywords, n, columns)
    # The reference has these nulls exactly. Any other tests the same statistic in another way.
    exact = method == "chi2-perm" or (kernel != "adaptive" and method == "chi2")
    exact |= not given and kernel != "adaptive" and method == "chi2-tail"
    exact |= method == "gamma" and kernel in ("gaussian", "median")
    for k, column in enumerate(columns):
        statistic, pvalue = expected(form, n, column, kernel, method, given, by_entries)
        got = result.pvalue.ravel()[k]
        if exact or kernel != "adaptive" or method == "permutation":
            assert_allclose(result.statistic.ravel()[k], statistic, rtol=1e-4)
        if exact and not (result.refined | result.lumpy).ravel()[k]:
            assert_allclose(got, pvalue, rtol=1e-3)
        else:
            assert abs(got - pvalue) < 0.3 * pvalue + 0.004


@pytest.fixture
def force():
    yield lambda route: _core.force_route(route.code)
    _core.force_route(len(ROUTES))


def test_the_manual_has_the_current_table():
    text = route_table.PAGE.read_text()
    assert route_table.table() in text
    assert all(f" {route.name}" in text.partition("## What")[0] for route in ROUTES)


def test_every_refusal_has_its_reason():
    for code, reasons in REASONS.items():
        asked = ROUTES[code].asked_by
        assert asked and sum(reasons) & ~ROUTES[code].refuses_if_asked == 0
    # Two engines are never asked for at once, and `features` words its own clash with an engine.
    silent = _core.ASKS_DENSE | _core.ASKS_STREAM | _core.DESIGNED
    for route in ROUTES:
        if route.asked_by:
            assert route.refuses_if_asked & ~silent & ~sum(REASONS.get(route.code, [])) == 0, (
                route.name
            )


PAIRS = [joined(*two) for two in itertools.combinations(SETTINGS, 2) if not are_alternatives(*two)]


@pytest.mark.parametrize("setting", PAIRS, ids=lambda each: each.label)
def test_two_settings(setting):
    for function in (hf.screen, hf.pairwise):
        if is_refused(setting):
            with pytest.raises(ValueError, match="does not work|needs|caps the") as error:
                run(function, setting, 120)
            named = [*setting.keywords, *rows_of(setting.keywords, 1)]
            assert sum(name in str(error.value) for name in named) >= 1
        else:
            check(run(function, setting, 120), setting, 120)


def test_a_result_of_one_test_names_its_route():
    X, y, z = sample("scalars", 120)
    routes = {
        "nodes": hf.hsic_test(X[:, 0], y),
        "factor": hf.hsic_test(hf.prepare(X[:, 0]), hf.prepare(y)),
        "dense": hf.hsic_test(list(X[:50, 0]), y[:50]),
        "stream": hf.hsic_test(X[:, 0], y, engine="stream"),
        "series, adaptive parts": hf.hsic_test(X[:, 0], y, kernel="adaptive"),
        "features": hf.hsic_test(X[:, 0], y, given=z),
    }
    assert [result.route for result in routes.values()] == list(routes)
    assert hf.joint_test([y, z], method="gamma").route == "dense"


def with_needs(route, setting):
    """None where the route's own needs rule the setting out."""
    needs = BY_LABEL.get(NEEDS.get(route.name), Setting("", {}))
    if setting.keywords and needs != setting and are_alternatives(needs, setting):
        return None
    both = joined(needs, setting)
    holds_rows = route.name == "lanes" or route.asked_by and not route.needs
    if holds_rows and both.keywords.get("kernel") == "adaptive":
        both = joined(both, BY_LABEL["Vectors"])  # a single column takes series under any engine
    if route.name in ("dense", "stream") and setting.label in ('`engine="lowrank"`', "`max_rank`"):
        return None  # they serve only where no factor is faithful
    no_keyword = route.name == "lanes" and {*ROWS, "keep_below"} & both.keywords.keys()
    return None if no_keyword or is_refused(both) else both


CELLS = [
    pytest.param(route, both, id=f"{route.name}-{setting.label}")
    for route in ROUTES
    for setting in (Setting("defaults", {}), *SETTINGS)
    if (both := with_needs(route, setting))
]


@pytest.mark.parametrize(("route", "setting"), CELLS)
def test_a_forced_route_runs_unless_the_table_says_not(route, setting, force):
    force(route)
    function, n = (hf.batch, 60) if route.name == "lanes" else (hf.screen, 120)
    n = _core.FEWEST_ROWS_SCORED if route.name == "covariate entries" else n
    result = run(hf.pairwise if route.code < _core.LANES_ROUTE else function, setting, n)
    assert (route.name in result.route.split(", ")) != leaves(route, setting), result.route
    check(result, setting, n)
