"""The public functions for one pair of variables."""

from typing import Any

from hsic_fast._api.shortcut import test_small
from hsic_fast._base.checks import choice, warn_once
from hsic_fast._base.types import Seed
from hsic_fast._native.design import Design
from hsic_fast._native.failures import patiently
from hsic_fast._native.options import Options, check_options
from hsic_fast._native.outcomes import (
    COARSE,
    HAZARD_FLAGS,
    LOOKS_DEPENDENT,
    Outcome,
    coarse_message,
    few_clusters_messages,
    pair_messages,
    warn_of_dependent_rows,
)
from hsic_fast._native.tables import DENSE, ESTIMATORS
from hsic_fast._nulls.pair import native_outcome, test_pair
from hsic_fast._results.single import HSICResult, result_of
from hsic_fast._variables.covariates import check_kernels
from hsic_fast._variables.kernels import Gaussian, Kernel, KernelChoice, resolve_kernels
from hsic_fast._variables.operands import Operand, adaptive_parts, align, read_operand
from hsic_fast._variables.study import Study, read_design

MOST_ROWS_EXACT = 2000
_KERNEL_TYPES = (str, Kernel)


def _align_design(
    operands: list[Operand], kernels: list[Kernel], options: Options
) -> list[Operand]:
    design = options.design
    check_kernels([*kernels, *(each.kernel for each in operands)], options)
    sides = [*operands, Operand(design.sample, Gaussian())]
    *operands, z = align(sides, options)
    if z.n < design.sample.n:
        options.design = Design(z.sample, design.roles, design.lags)
    options.design.warn_if_only_within(options)
    return operands


def read_pair(
    x: Any, y: Any, kernel: KernelChoice, options: Options, study: Study | None = None
) -> list[Operand]:
    """It also notes in the options whether the test is adaptive, and what is known of the rows."""
    kernels = resolve_kernels(kernel, 2)
    operands = [read_operand(x, "x", kernels[0]), read_operand(y, "y", kernels[1])]
    options.adaptive = adaptive_parts(kernels, operands)
    options.design = study and read_design(study, operands[0].sample, options)
    if options.design is not None:
        return _align_design(operands, kernels, options)
    if options.adaptive:
        options.check_route()
    return align(operands, options)


def _warn_of(outcome: Outcome, options: Options) -> None:
    messages = pair_messages(outcome["flags"])
    if "between" in options.part_names and not messages:
        messages = few_clusters_messages(outcome["least_pvalue"])
    if outcome["flags"] & COARSE:
        remedy = "method='permutation' with relative_error=0.2"
        messages.append(
            coarse_message("the p-value is", None if options.relative_error else remedy)
        )
    warn_once(messages)
    if outcome["flags"] & LOOKS_DEPENDENT:
        warn_of_dependent_rows()


def hsic_test(
    x: Any,
    y: Any,
    *,
    kernel: KernelChoice = "gaussian",
    method: str = "chi2-perm",
    engine: str = "auto",
    max_rank: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: str = "raise",
    n_threads: int | None = None,
    relative_error: float | None = None,
    given: Any = None,
    clusters: Any = None,
    time: Any = None,
    lags: Any = None,
    coordinates: Any = None,
) -> HSICResult:
    """Test whether two variables are independent, or independent given a third.

    Parameters
    ----------
    x, y : array of shape (n,), (n, p) or (n, ...), Curves, or a prepared variable
        One row a sample, with n ≥ 4. Lists, pandas, polars, SciPy's sparse matrices and AnnData
        are accepted, and a frame may mix numbers and labels.
    kernel : name, kernel object, function, or a pair of these
        "gaussian", "adaptive", "laplacian", "linear", "distance", "discrete" or "precomputed".
        "adaptive" combines several scalings and bandwidths, and has the most power on average. A
        function takes an (n, p) array and returns its Gram matrix. By default, labels get the
        discrete kernel.
    method : "chi2-perm", "chi2-tail", "chi2", "gamma", "spectral", "permutation" or "bootstrap"
        The null. "chi2" is Zhang & Zhu's test. "chi2-perm" fits the same χ² family to the exact
        cumulants over all permutations, and is better calibrated at the same cost. "chi2-tail"
        adds the fourth cumulant, for p-values under 0.001. Where a few rows decide the statistic,
        those two give the permutation p-value itself, and mark the result `lumpy`.
    engine : "auto", "dense", "lowrank" or "stream"
        How the sums are computed. "auto" picks by predicted cost.
    max_rank : int, optional
        Caps the low-rank engine. The test stays valid and takes linear time, but may lose power.
    n_resamples : int
        For "permutation" and "bootstrap".
    rng : int or numpy.random.Generator, optional
        Seeds the resamples. No other method draws from it.
    nan_policy : "raise" or "omit"
        "omit" drops from both variables each row in which either has a missing value.
    n_threads : int, optional
        By default, every core that the process may use. It never changes the result.
    relative_error : float, optional
        With "permutation": find the p-value to this relative standard error, down to 1e-40, and
        not from a fixed number of resamples. 0.2 serves most purposes.
    given : a variable, a frame or a dict of variables, optional
        Covariates to hold fixed: numbers, labels or both. The test is then of whether x and y are
        related beyond what these explain. It takes the default or the adaptive kernel, and the χ²
        methods or, where they are only labels, "permutation", which is exact. A prepared one does
        its share of the work once for all its tests.
    clusters : one label a row, optional
        Rows with the same label, such as a subject or a donor, may depend on one another in any
        way. The result's `parts` give the tests within and between the clusters.
    time : True, or one number or date a row, optional
        The rows are a series: in order at equal steps, or at these times. With `clusters`, each
        cluster is a series.
    lags : int or sequence of int, optional
        With `time`: one p-value over the shifts from -lags to lags, or over those listed. `parts`
        has each one's. At a positive lag, x leads.
    coordinates : array of shape (n,), (n, 2) or (n, 3), optional
        The rows are places, and near ones may be alike. With `clusters`, each cluster is a map.

    Returns
    -------
    HSICResult

    Raises
    ------
    ValueError, TypeError
        If a variable or a keyword is unusable. The message names it, and gives the cause.
    MemoryError
        If the work would not fit in the memory that is free.

    Warns
    -----
    RuntimeWarning
        If a variable is constant, or is determined by `given`, so that p = 1. If one column or a
        few outlying rows leave the kernel nearly blind. If some effect of `given` seems to be left
        in both variables. If the p-value is only an upper bound. Before work that may take hours.
        If there are too few clusters for a p-value under 0.001.
    DependentRowsWarning
        If it rejects, and rows that it took to be independent look alike from one to the next.

    References
    ----------
    Jin-Ting Zhang and Tianming Zhu (2023). A fast and accurate kernel-based independence test with
    applications to high-dimensional and functional data. arXiv:2301.00967.

    Examples
    --------
    >>> import numpy as np, hsic_fast as hf
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=(100, 2))
    >>> hf.hsic_test(x, x**2 + rng.normal(size=(100, 2))).pvalue < 0.001
    True
    >>> a, b = x[:, 0] ** 2 + rng.normal(size=(2, 100))
    >>> hf.hsic_test(a, b).pvalue < 0.001, hf.hsic_test(a, b, given=x).pvalue < 0.001
    (True, False)
    """
    plain = given is clusters is time is lags is coordinates is None
    if plain and relative_error is None and isinstance(kernel, _KERNEL_TYPES):
        keywords = kernel, method, engine, max_rank, n_resamples, nan_policy, n_threads
        if (quick := test_small(x, y, keywords)) is not None:
            return quick
    options = check_options(
        method, engine, max_rank, n_resamples, rng, nan_policy, n_threads, None, relative_error
    )
    options.whole_null = True
    study = None if plain else Study(given, clusters, time, lags, coordinates)
    operands = read_pair(x, y, kernel, options, study)
    outcome, null = patiently(lambda options: test_pair(operands, options), options)
    if outcome["flags"] or outcome["least_pvalue"]:
        _warn_of(outcome, options)
    kernels = operands[0].kernel_name, operands[1].kernel_name
    return result_of(outcome, null, method, kernels, options.n_given, options.part_names)


def hsic(
    x: Any,
    y: Any,
    *,
    kernel: KernelChoice = "gaussian",
    estimator: str = "unbiased",
    normalize: bool = False,
) -> float:
    """Estimate the Hilbert-Schmidt independence criterion, with no test.

    Parameters
    ----------
    x, y, kernel
        As in `hsic_test`.
    estimator : "unbiased" or "biased"
        The U-statistic, which can be slightly negative, or tr(KHLH) / n².
    normalize : bool
        Divide by the square root of each variable's HSIC with itself. A constant variable gives 0.

    Returns
    -------
    float

    Warns
    -----
    RuntimeWarning
        If one column or a few outlying rows leave the kernel nearly blind.

    Examples
    --------
    >>> import hsic_fast as hf
    >>> round(hf.hsic([1, 2, 4, 8, 9], [2, 4, 8, 16, 18], normalize=True), 6)
    1.0
    """
    if normalize not in (True, False):
        raise ValueError(f"normalize must be True or False, not {normalize!r}")
    options = Options(choice("estimator", estimator, ESTIMATORS))
    operands = read_pair(x, y, kernel, options)
    # Near zero a factor's tiny error is a large share of the estimate, so be exact while cheap.
    if operands[0].n <= MOST_ROWS_EXACT:
        options.engine = DENSE
    outcome = patiently(lambda options: native_outcome(operands, options), options)
    warn_once(pair_messages(outcome["flags"] & HAZARD_FLAGS))
    return float(outcome["correlation" if normalize else "statistic"])
