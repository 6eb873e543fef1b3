"""The calls whose outputs are recorded. A recorded name keeps its meaning: only add new ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from released import data
from scipy import sparse

import hsic_fast as hf
from hsic_fast.compat.lingam import hsic_test_gamma
from hsic_fast.compat.sklearn import hsic_score

ANALYTIC = ("chi2-perm", "chi2", "gamma")
METHODS = (*ANALYTIC, "spectral", "permutation", "bootstrap")
JOINT_METHODS = METHODS[2:]
ENGINES = ("dense", "lowrank", "stream")
RULES = ("trace", "median", "dhsic", 1.5)
KERNELS = {
    **{f"gaussian {rule}": hf.Gaussian(rule) for rule in RULES},
    **{f"laplacian {rule}": hf.Laplacian(rule) for rule in RULES},
    "linear": "linear",
    "distance": "distance",
    "function of one": data.cauchy,
    "function of two": data.cauchy_between,
}
SEEDED = {"n_resamples": 99, "rng": 5}
# The fields that a null computed by NumPy reaches.
TAIL = ("pvalue", "log_pvalue", "analytic_pvalue", "adjusted", "null", "parts")
# Those that come from the library's own choice of permutations, which rounding can change.
SAMPLED = (*TAIL, "pvalue_error")
# For data that NumPy or SciPy worked on before the core saw them.
EVERY_NUMBER = (*TAIL, "statistic", "correlation", "bandwidth")
# The adaptive statistic is made of p-values, and the conditional one has no tolerance of its own.
LOOSER_STATISTIC = {"like_pvalues": ("statistic", "correlation")}


@dataclass(frozen=True)
class Case:
    call: Callable
    through_numpy: tuple = ()  # fields whose last bits belong to NumPy's version
    sampled: tuple = ()  # fields that are compared only on a build that owes the same bits
    like_pvalues: tuple = ()  # fields that have a p-value's tolerance
    capped: bool = False  # no tolerance is documented under max_rank


SMOOTH: dict[str, Case] = {}


def case(function, *variables, **keywords):
    method = keywords.get("method")
    in_numpy = method == "spectral" or (function is hf.joint_test and method == "gamma")
    call = partial(function, *variables, **keywords)
    return Case(call, TAIL if in_numpy else (), capped="max_rank" in keywords)


def add(name, function, *variables, **keywords):
    assert name not in SMOOTH, name
    SMOOTH[name] = case(function, *variables, **keywords)


def _sizes():
    for n in (*range(4, 18), 23, 24, 25, 31, 32, 33, 100, 257, 300, 1100):
        add(f"test n={n}", hf.hsic_test, *data.pair(n, 1 + n % 3, 1 + n % 2))
    for p in (1, 2, 3, 10, 300, 3000):
        x, y = data.pair(48, p, p)
        add(f"test p={p}", hf.hsic_test, x, y)
        add(f"test p={p} median", hf.hsic_test, x, y, kernel=hf.Gaussian("median"), method="chi2")
    for p in (300, 3000):
        for kernel in ("laplacian", "linear", "distance"):
            add(f"test p={p} {kernel}", hf.hsic_test, *data.pair(48, p), kernel=kernel)
    add("test n=70000", hf.hsic_test, *data.pair(70_000))
    add("test n=21000 median", hf.hsic_test, *data.pair(21_000), kernel=hf.Gaussian("median"))


def _methods_and_engines():
    for method in METHODS:
        options = {"method": method, **SEEDED}
        add(f"test {method} n=12", hf.hsic_test, *data.pair(12, 2), **options)
        add(f"test {method} n=100", hf.hsic_test, *data.pair(100, 3, 2), **options)
        for engine in ENGINES if method in ANALYTIC else ENGINES[:2]:
            add(f"test {method} {engine}", hf.hsic_test, *data.pair(270), engine=engine, **options)
        add(f"test {method} max_rank", hf.hsic_test, *data.pair(300, 3, 2), max_rank=12, **options)
        x, y = data.pair(90, 2)
        gaps = data.with_gaps(x), data.with_gaps(y, 10)
        add(f"test {method} omit", hf.hsic_test, *gaps, nan_policy="omit", **options)
    for method in ANALYTIC:
        x, y = data.pair(1300, 3, 2)
        add(f"test {method} stream n=1300", hf.hsic_test, x, y, method=method, engine="stream")
    add("test factor against matrix", hf.hsic_test, *data.pair(600, 10, 1))
    add("test two-column factors", hf.hsic_test, *data.pair(1500, 2, 2), engine="lowrank")
    add("test default resamples", hf.hsic_test, *data.pair(20), method="permutation", rng=1)
    x = data.bell(1, 900)
    add("test far tail", hf.hsic_test, x[:60], x[:60] * x[:60])
    add("test underflow", hf.hsic_test, x, x)


def _kernels():
    for name, kernel in KERNELS.items():
        add(f"test {name} n=20", hf.hsic_test, *data.pair(20), kernel=kernel)
        for engine in ENGINES:
            x, y = data.pair(130, 3)
            add(f"test {name} {engine}", hf.hsic_test, x, y, kernel=kernel, engine=engine)
        add(f"hsic {name}", hf.hsic, *data.pair(40, 2), kernel=kernel)
    x, y = data.pair(200, 2)
    for engine in ENGINES:
        gram = {"kernel": ("precomputed", "gaussian"), "engine": engine}
        add(f"test precomputed {engine}", hf.hsic_test, data.cauchy(x), y, **gram)
        add(f"test labels {engine}", hf.hsic_test, data.words(1, 200), y, engine=engine)
    add("test discrete", hf.hsic_test, data.levels(1, 3, 200, 2), y, kernel=("discrete", "linear"))
    gram = data.cauchy(data.with_gaps(x))
    kernel = (hf.Precomputed(), hf.Distance())
    add("test precomputed omit", hf.hsic_test, gram, y, kernel=kernel, nan_policy="omit")


def _awkward_inputs():
    for n in (30, 400):
        x, y = data.pair(n, 2)
        forms = {
            "offset": x + 1e9,
            "huge": x * 1e150,
            "tiny": x * 1e-150,
            "unequal scales": x * [1e6, 1e-6],
            "heavy tails": x / np.sqrt(0.15 + data.uniform(2, n, 2)),
            "ties": np.floor(4 * x),
            "constant": np.full(n, 2.5),
            "constant column": x * [1, 0],
        }
        for name, values in forms.items():
            add(f"test {name} n={n}", hf.hsic_test, values, y)
            kernel = (hf.Laplacian("median"), "distance")
            add(f"test {name} n={n} other kernels", hf.hsic_test, values, y, kernel=kernel)
    x, y = data.pair(50, 4)
    counts = data.levels(1, 1000, 50)
    forms = {
        "float32": x.astype(np.float32),
        "fortran": np.asfortranarray(x),
        "strided": x[::-1, ::2],
        "three axes": x.reshape(50, 2, 2),
        "list": x.tolist(),
        "large integers": counts + 2**60,
        "dates": counts.astype("datetime64[D]"),
        "curves": hf.Curves(*data.curves(50, 30)),
        "curves with channels": hf.Curves(*data.curves(50, 12, 2)),
    }
    for name, values in forms.items():
        add(f"test {name}", hf.hsic_test, values, y)
    add("test overflow", hf.hsic_test, x * 1e170, y * 1e170, kernel="linear")
    for method in METHODS[1:]:
        add(f"test constant {method}", hf.hsic_test, np.ones(50), y, method=method, **SEEDED)


def _estimates():
    for n in (4, 100, 2100):
        for estimator in ("unbiased", "biased"):
            for normalize in (False, True):
                options = {"estimator": estimator, "normalize": normalize}
                add(f"hsic n={n} {estimator} {normalize=}", hf.hsic, *data.pair(n), **options)


def _joint():
    x, y = data.pair(60, 2)
    variables = [x, y, data.words(2, 60), data.bell(3, 60, 10)]
    for method in JOINT_METHODS:
        options = {"method": method, **SEEDED}
        for d in (2, 3, 4):
            add(f"joint {method} d={d}", hf.joint_test, variables[:d], **options)
        kernel = (hf.Gaussian("dhsic"), "distance", "discrete", data.cauchy)
        add(f"joint {method} kernels", hf.joint_test, variables, kernel=kernel, **options)
        gaps = list(data.with_gaps(data.bell(4, 3, 50)))
        add(f"joint {method} omit", hf.joint_test, gaps, nan_policy="omit", **options)
    add("joint defaults", hf.joint_test, list(data.bell(5, 3, 16)), rng=2)
    add("joint n=270", hf.joint_test, list(data.bell(5, 3, 270)), **SEEDED)
    add("joint stream", hf.joint_test, list(data.bell(5, 3, 2050)), method="gamma")
    add("joint constant", hf.joint_test, [x, y, np.ones(60)], **SEEDED)


def many_calls():
    """Each function of many tests, with its variables."""
    X, y = data.table(60, 8)
    return {
        "screen": (hf.screen, X, y),
        "pairwise": (hf.pairwise, np.column_stack([X[:, :4], y])),
        "batch": (hf.batch, data.bell(1, 9, 24, 3), data.bell(2, 9, 24)),
    }


def _many():
    calls = many_calls()
    _, X, y = calls["screen"]
    for name, (function, first, *rest) in calls.items():
        variants = {
            **{method: {"method": method, **SEEDED} for method in METHODS},
            **{engine: {"engine": engine} for engine in ENGINES},
            **{key: {"kernel": KERNELS[key]} for key in ("distance", "function of one")},
            "max_rank": {"max_rank": 5},
            "refined": {"refine_below": 0.3, "n_resamples": 499, "rng": 3},
            "refined spectral": {"refine_below": 0.3, "method": "spectral", **SEEDED},
        }
        for variant, options in variants.items():
            add(f"{name} {variant}", function, first, *rest, **options)
        add(f"{name} omit", function, data.with_gaps(first), *rest, nan_policy="omit")
    add("screen groups by label", hf.screen, X, y, groups=list("aabbbcda"))
    add("screen groups by mapping", hf.screen, X, y, groups={"one": [0, 1], "two": [1, 5, 6]})
    add("screen vectors", hf.screen, X.reshape(60, 4, 2), y)
    add("screen dict", hf.screen, {"a": X[:, :3], "b": data.words(1, 60), "c": np.ones(60)}, y)
    add("screen curves", hf.screen, X, hf.Curves(*data.curves(60, 20)))
    add("screen outcome gaps", hf.screen, X, data.with_gaps(y), nan_policy="omit")
    for n, m in ((20, 300), (200, 70), (1200, 6)):
        add(f"screen n={n} m={m}", hf.screen, *data.table(n, m))
    wide = data.table(70, 75)[0]
    for method in ANALYTIC:
        add(f"pairwise packed {method}", hf.pairwise, wide[:, :40], method=method)
        add(f"pairwise factors {method}", hf.pairwise, data.table(700, 7)[0], method=method)
    add("pairwise packed two tables", hf.pairwise, wide[:, :33], wide[:, 33:])
    add("pairwise packed n=270", hf.pairwise, data.table(270, 33)[0], engine="dense")
    add("pairwise packed refined", hf.pairwise, wide[:, :33], refine_below=0.01, **SEEDED)
    gaps = np.column_stack([data.with_gaps(wide[:, :2]), wide[:, 2:34]])
    add("pairwise packed omit", hf.pairwise, gaps, nan_policy="omit")
    add("pairwise factors m=34", hf.pairwise, data.table(300, 34)[0], engine="lowrank")
    add("pairwise two tables", hf.pairwise, X[:, :3], X[:, 3:], kernel=("linear", "gaussian"))
    add("batch n=4", hf.batch, *data.bell(3, 2, 20, 4))
    add("batch m=200", hf.batch, *data.bell(3, 2, 200, 32, 2))
    add("batch n=300", hf.batch, *data.bell(3, 2, 5, 300))


def _prepared(function, x, y, kernel="gaussian", **options):
    return function(x, hf.prepare(y, kernel=kernel), **options)


def _prepare():
    for method in METHODS:
        options = {"method": method, **SEEDED}
        add(f"prepare {method}", _prepared, hf.hsic_test, *data.pair(80, 2, 3), **options)
    for engine in ENGINES:
        add(f"prepare {engine}", _prepared, hf.hsic_test, *data.pair(300), engine=engine)
    add("prepare max_rank", _prepared, hf.hsic_test, *data.pair(300, 2, 3), max_rank=10)
    add("prepare own kernel", _prepared, hf.hsic_test, *data.pair(80), kernel="distance")
    add("prepare screen", _prepared, hf.screen, *data.table(80, 5))
    add("prepare hsic", _prepared, hf.hsic, *data.pair(80))


def _named(function, names, *arguments, **options):
    return dict(zip(names, function(*arguments, **options), strict=True))


score = partial(_named, hsic_score, ("score", "pvalue"))


def _backends():
    X, y = data.table(120, 6)
    add("sklearn", score, X, y)
    add("sklearn classes", score, X, data.levels(1, 4, 120))
    add("sklearn keywords", score, X, y, method="gamma", kernel="laplacian")
    add("sklearn sparse format", score, sparse.csr_matrix(X), y)
    fields = ("statistic", "pvalue")
    calls = {
        "default": data.pair(150),
        "vectors": data.pair(40, 3, 2),
        "scott": (*data.pair(80), "scott"),
        "silverman": (*data.pair(80), "silverman"),
        "stream": data.pair(2050),
    }
    for name, arguments in calls.items():
        call = partial(_named, hsic_test_gamma, fields, *arguments)
        SMOOTH[f"lingam {name}"] = Case(call, through_numpy=fields)


_sizes()
_methods_and_engines()
_kernels()
_awkward_inputs()
_estimates()
_joint()
_many()
_prepare()
_backends()
