"""Looks at the rows behind a few of a call's hits, if it took them to be independent."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from hsic_fast._base.types import Indices
from hsic_fast._native import calls
from hsic_fast._native.options import Options
from hsic_fast._native.outcomes import WATCHED_LEVEL, warn_of_dependent_rows
from hsic_fast._results.many import ManyResult
from hsic_fast._variables.operands import Operand, samples_of
from hsic_fast._variables.sources import native_source

_MOST_COMPARED, _MOST_LOOKS, _TESTS_TO_A_LOOK = 4096, 6, 500


def best_hits(result: ManyResult) -> list[tuple[int, ...]]:
    """Their positions, among a spread of the tests if there are very many."""
    logs = result.log_pvalue.ravel()
    places: Indices = np.arange(0, logs.size, logs.size // _MOST_COMPARED | 1)
    if result.symmetric and result.index is None:
        places = places[places % (len(result.names) + 1) > 0]
    places = places[logs[places] < np.log(WATCHED_LEVEL)]
    looks = min(2 + result.n_tests // _TESTS_TO_A_LOOK, _MOST_LOOKS)
    places = places[np.argsort(logs[places], kind="stable")[:looks]]
    if result.index is not None:
        return [tuple(np.atleast_1d(each).tolist()) for each in result.index[places]]
    return list(zip(*map(np.ndarray.tolist, np.unravel_index(places, result.n.shape)), strict=True))


def _looks_dependent(pair: list[Operand], options: Options) -> bool:
    if any(each.kernel._makes_matrix or each.kernel._takes_matrix for each in pair):
        return False
    if options.omit:
        rows = pair[0].complete_rows() & pair[1].complete_rows()
        if options.design is not None:
            rows &= options.design.sample.complete_rows()
            options = replace(options, design=options.design.take(rows))
        pair = [each.take(rows) for each in pair]
    sources = [native_source(each.sample, each.kernel, True, dense=True) for each in pair]
    return calls.rows_look_dependent(calls.Variables(sources), samples_of(pair), options)


def enough_look_dependent(pairs: Iterable[list[Operand]], count: int, options: Options) -> bool:
    """Whether a third of the `count` pairs do. It reads no more of them than it needs."""
    found = 0
    for pair in pairs:
        found += _looks_dependent(pair, options)
        if 3 * found >= count:
            return True
    return False


def watch_rows(
    result: ManyResult, read_pair: Callable[..., list[Operand]], options: Options
) -> ManyResult:
    """Warn if the best hits' rows look dependent. `read_pair` takes a test's position."""
    if options.design is None or not options.design.keywords:
        hits = best_hits(result)
        pairs = ([each.members()[0] for each in read_pair(*place)] for place in hits)
        if enough_look_dependent(pairs, len(hits), options):
            warn_of_dependent_rows()
    return result
