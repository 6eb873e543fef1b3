"""The public functions that run many tests."""

from dataclasses import replace
from typing import Any

from hsic_fast._base.types import Seed
from hsic_fast._inputs.frames import check_same_index
from hsic_fast._many.grid import run_grid
from hsic_fast._many.hits import check_keep_below
from hsic_fast._many.in_step import run_in_step
from hsic_fast._many.runners import check_client
from hsic_fast._many.watch import watch_rows
from hsic_fast._native.failures import patiently
from hsic_fast._native.options import Options, check_options
from hsic_fast._results.many import ManyResult
from hsic_fast._variables.covariates import check_kernels
from hsic_fast._variables.groups import group_columns
from hsic_fast._variables.kernels import Kernel, KernelChoice, resolve_kernels
from hsic_fast._variables.operands import (
    Operand,
    adaptive_parts,
    check_rows,
    fewest_rows,
    read_operand,
    samples_of,
)
from hsic_fast._variables.study import Study, read_design
from hsic_fast._variables.tables import Table, read_columns, read_problems


def _for_call(options: Options, builds: float, client: Any, adaptive: int) -> Options:
    check_client(client)
    # A Dask worker already runs one task on each of its threads.
    threads = options.threads or (None if client is None else 1)
    options = replace(options, builds=builds, threads=threads, adaptive=adaptive)
    options.check_route()
    if options.design is not None:
        options.design.warn_if_only_within(options)
    return options


def _check_tables(xs: Table, ys: Table, options: Options) -> None:
    check_rows(
        [(table.name, table.n) for table in ([xs] if xs is ys else [xs, ys])], fewest_rows(options)
    )
    check_same_index([(xs.name, xs.index), (ys.name, ys.index)])
    check_same_index([(xs.name, xs.sample_labels), (ys.name, ys.sample_labels)])


def _note_design(
    study: Study,
    tables: list[Table],
    others: list[Operand],
    kernels: list[Kernel],
    options: Options,
) -> None:
    """Note in the options what is known of the rows, if anything."""
    options.design = read_design(study, tables[0], options)
    if options.design is None:
        return
    z = options.design.sample
    sides: list[Any] = [*tables, *samples_of(others), z]
    read = [run for table in tables for run in table.runs if isinstance(run, Operand)]
    check_kernels([*kernels, *(each.kernel for each in (*read, *others))], options)
    check_rows([(each.name, each.n) for each in (tables[0], z)], fewest_rows(options))
    check_same_index([(each.name, each.index) for each in sides])


def screen(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    kernel: KernelChoice = "gaussian",
    method: str = "chi2-perm",
    engine: str = "auto",
    max_rank: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: str = "raise",
    n_threads: int | None = None,
    refine_below: float | None = None,
    progress: bool | None = None,
    client: Any = None,
    relative_error: float | None = None,
    keep_below: float | None = None,
    given: Any = None,
    clusters: Any = None,
    time: Any = None,
    lags: Any = None,
    coordinates: Any = None,
) -> ManyResult:
    """Test each column, or group of columns, of X against y.

    Parameters
    ----------
    X : array of shape (n, m) or (n, m, p), data frame, or dict of variables
        Label columns get the discrete kernel. A memory-mapped array is read a block at a time.
    y : a variable, as in `hsic_test`
    groups : one label a column, or a mapping from names to lists of columns, optional
        Each group is tested as one multivariate variable.
    kernel, method, engine, max_rank, n_resamples, rng, nan_policy, n_threads
        As in `hsic_test`. A pair of kernels is one for X and one for y. Under "omit", each test
        uses its own complete rows.
    refine_below : float, optional
        P-values under this are replaced by permutation p-values. Each stops at its 20th
        exceedance, or is marked `capped` after `n_resamples`.
    relative_error : float, optional
        With `refine_below` or ``method="permutation"``: find each permutation p-value to this
        relative standard error, however small it is, as in `hsic_test`.
    keep_below : float, optional
        Return only the tests whose p-value is under this, with their positions in `index`.
        Adjustments still count every test.
    given : a variable, a frame or a dict of variables, optional
        Covariates to hold fixed in every test, as in `hsic_test`. Where they are only labels,
        `refine_below` permutes within their groups.
    clusters, time, lags, coordinates : optional
        How the rows depend on one another, as in `hsic_test`.
    progress : bool, optional
        By default, long calls report progress if standard error is a terminal.
    client : dask.distributed.Client, optional
        Spreads blocks of tests over its workers, one thread a task unless `n_threads` is given.

    Returns
    -------
    ManyResult

    Warns
    -----
    RuntimeWarning
        As `hsic_test` does, but once for the whole call, and naming the variables. Also if a test
        has too few complete rows, or if `n_resamples` is too small for so many tests.
    DependentRowsWarning
        As `hsic_test` does, judged by a few of the best hits.

    References
    ----------
    Jin-Ting Zhang and Tianming Zhu (2023). A fast and accurate kernel-based independence test with
    applications to high-dimensional and functional data. arXiv:2301.00967.

    Examples
    --------
    >>> import numpy as np, hsic_fast as hf
    >>> X = np.random.default_rng(0).normal(size=(200, 1000))
    >>> np.flatnonzero(hf.screen(X, X[:, 7] ** 2).adjusted("holm") < 0.01)
    array([7])
    """
    shared = method, engine, max_rank, n_resamples, rng, nan_policy, n_threads
    options = check_options(*shared, refine_below, relative_error)
    threshold = check_keep_below(keep_below, options)
    x_kernel, y_kernel = resolve_kernels(kernel, 2)
    table = read_columns(X, "X", x_kernel)
    if groups is not None:
        table = group_columns(table, groups)
    outcome = read_operand(y, "y", y_kernel)
    check_rows([("X", table.n), ("y", outcome.n)], fewest_rows(options))
    check_same_index([("X", table.index), ("y", outcome.sample.index)])
    study = Study(given, clusters, time, lags, coordinates)
    _note_design(study, [table], [outcome], [x_kernel, y_kernel], options)

    # Rows that y lacks are lost to every test, so they go first, and y's work is still done once.
    rows = outcome.complete_rows() if options.omit else None
    if rows is not None and not rows.all():
        check_rows([("y", int(rows.sum()))], fewest_rows(options), "complete rows")
        outcome = outcome.take(rows)
        if options.design is not None:
            options.design = options.design.take(rows)
    outcome.keep = True

    def read(start: int, stop: int) -> tuple[list[Operand], list[Operand]]:
        columns = table.read(start, stop)
        if rows is not None and outcome.n < table.n:
            columns = [column.take(rows) for column in columns]
        return columns, [outcome]

    if table.kernel._suits_nodes and options.method.analytic:
        options.density = table.density
    adaptive = max(table.adaptive, adaptive_parts([y_kernel], [outcome]))
    collector = patiently(
        lambda options: run_in_step(read, [table], outcome.n, options, progress, client, threshold),
        _for_call(options, 1 + len(table), client, adaptive),
    )
    result = collector.finish(
        lambda side, position: "y" if side else table.label(position),
        names=table.names,
        kernel=(tuple(table.kernel_names), (outcome.kernel_name,)),
    )
    if not collector.notes.suspicious:
        return result
    return watch_rows(result, lambda k: [*read(k, k + 1)[0], outcome], options)


def pairwise(
    X: Any,
    Y: Any = None,
    *,
    kernel: KernelChoice = "gaussian",
    method: str = "chi2-perm",
    engine: str = "auto",
    max_rank: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: str = "raise",
    n_threads: int | None = None,
    refine_below: float | None = None,
    progress: bool | None = None,
    client: Any = None,
    relative_error: float | None = None,
    keep_below: float | None = None,
    given: Any = None,
    clusters: Any = None,
    time: Any = None,
    lags: Any = None,
    coordinates: Any = None,
) -> ManyResult:
    """Test every column of X against every column of Y, or of X.

    X, Y and the keywords are as X and the keywords of `screen`. The result's arrays have one row
    for each column of X, and one column for each of Y. With `keep_below` they are vectors of the
    hits alone, which takes far less memory and time.

    Returns
    -------
    ManyResult

    Warns
    -----
    RuntimeWarning
        As `screen` does.

    Examples
    --------
    >>> import numpy as np, hsic_fast as hf
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 3] = np.abs(X[:, 1])
    >>> np.argwhere(np.triu(hf.pairwise(X).adjusted() < 0.001, k=1))
    array([[1, 3]])
    >>> hf.pairwise(X, keep_below=1e-4).index
    array([[1, 3]])
    """
    shared = method, engine, max_rank, n_resamples, rng, nan_policy, n_threads
    options = check_options(*shared, refine_below, relative_error)
    threshold = check_keep_below(keep_below, options)
    x_kernel, y_kernel = resolve_kernels(kernel, 2)
    if Y is None and x_kernel != y_kernel:
        raise ValueError("kernel must be a single kernel when X is tested against itself")
    xs = read_columns(X, "X", x_kernel)
    ys = xs if Y is None else read_columns(Y, "Y", y_kernel)
    _check_tables(xs, ys, options)
    study = Study(given, clusters, time, lags, coordinates)
    _note_design(study, [xs, ys], [], [x_kernel, y_kernel], options)
    shifts = set(options.design.lags if options.design else ())
    if Y is None and shifts != {-shift for shift in shifts}:
        raise ValueError(
            "lags must list the opposite of each shift when X is tested against itself, because "
            "each pair is tested once: for one direction, pass X as Y too"
        )
    collector = patiently(
        lambda options: run_grid(xs, ys, options, threshold, progress, client),
        # A pair costs about a hundredth of building a variable.
        _for_call(
            options,
            len(xs) + len(ys) + len(xs) * len(ys) / 100,
            client,
            max(xs.adaptive, ys.adaptive),
        ),
    )
    result = collector.finish(
        lambda side, position: (xs, ys)[side].label(position),
        names=xs.names,
        other_names=ys.names,
        symmetric=Y is None,
        kernel=(tuple(xs.kernel_names), tuple(ys.kernel_names)),
    )
    return watch_rows(result, lambda i, j: xs.read(i, i + 1) + ys.read(j, j + 1), options)


def batch(
    xs: Any,
    ys: Any,
    *,
    kernel: KernelChoice = "gaussian",
    method: str = "chi2-perm",
    engine: str = "auto",
    max_rank: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: str = "raise",
    n_threads: int | None = None,
    refine_below: float | None = None,
    progress: bool | None = None,
    client: Any = None,
    relative_error: float | None = None,
) -> ManyResult:
    """Run m separate tests, of xs[k] against ys[k].

    xs and ys have shape (m, n) or (m, n, p), or are lists of m variables of n rows each. The
    keywords are as in `screen`, without `groups`, `keep_below`, and those that describe the rows.

    Returns
    -------
    ManyResult

    Warns
    -----
    RuntimeWarning
        As `screen` does.

    Examples
    --------
    >>> import numpy as np, hsic_fast as hf
    >>> xs, ys = np.random.default_rng(0).normal(size=(2, 10_000, 30, 4))
    >>> round(float(np.mean(hf.batch(xs, ys).pvalue < 0.05)), 2)
    0.05
    """
    shared = method, engine, max_rank, n_resamples, rng, nan_policy, n_threads
    options = check_options(*shared, refine_below, relative_error)
    x_kernel, y_kernel = resolve_kernels(kernel, 2)
    lefts, rights = read_problems(xs, "xs", x_kernel), read_problems(ys, "ys", y_kernel)
    if len(lefts) != len(rights):
        raise ValueError(
            f"xs and ys must hold the same number of problems, not {len(lefts)} and {len(rights)}"
        )
    _check_tables(lefts, rights, options)

    def read(start: int, stop: int) -> tuple[list[Operand], list[Operand]]:
        sides = lefts.read(start, stop), rights.read(start, stop)
        if len(sides[0]) == len(sides[1]):  # lists of pandas objects carry an index each
            for pair in zip(*sides, strict=True):
                check_same_index([(each.sample.name, each.sample.index) for each in pair])
        return sides

    collector = patiently(
        lambda options: run_in_step(read, [lefts, rights], lefts.n, options, progress, client),
        _for_call(options, 2 * len(lefts), client, max(lefts.adaptive, rights.adaptive)),
    )
    return collector.finish(
        lambda side, position: (lefts, rights)[side].label(position),
        names=lefts.names,
        kernel=(tuple(lefts.kernel_names), tuple(rights.kernel_names)),
    )
