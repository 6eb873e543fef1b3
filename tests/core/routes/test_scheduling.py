"""With 16 and 64 threads, each gets about as much work as any other. Nothing here is timed: the
work is the core's own prediction, counted task by task."""

import functools

import numpy as np
import pytest
from scipy import sparse

import hsic_fast as hf
from benchmarks.threads import rehearse, shared_span


def normal(*shape):
    return np.random.default_rng(len(shape)).normal(size=shape)


def screen(X, **options):
    return functools.partial(hf.screen, X, normal(X.shape[0]), **options)


CALLS = {
    "nodes": lambda: screen(normal(200, 1000)),
    "long columns": lambda: screen(normal(9000, 250)),
    "sparse": lambda: screen(sparse.csc_array(normal(2000, 1000).clip(0.5) - 0.5)),
    "bytes": lambda: screen(np.int8(normal(1000, 2000) > 0)),
    "given": lambda: screen(normal(200, 500), given=normal(200, 1, 2)),
    "lanes": lambda: functools.partial(hf.batch, *normal(2, 2000, 20, 2)),
    "a few middling tests": lambda: functools.partial(hf.batch, *normal(2, 60, 520, 3)),
    "all pairs": lambda: functools.partial(hf.pairwise, normal(40, 750), normal(40, 1, 750)[:, 0]),
    "permutations": lambda: functools.partial(
        hf.hsic_test, *normal(2, 40, 3), method="permutation", n_resamples=8000, rng=0
    ),
}


@pytest.mark.parametrize("threads", [16, 64])
@pytest.mark.parametrize("name", CALLS)
def test_no_thread_is_left_with_most_of_the_work(name, threads):
    call = CALLS[name]()
    regions, work, _ = rehearse(call, threads).tasks.T
    assert work.sum() / (threads * shared_span(regions, work, threads)) > 0.7


def test_a_rehearsal_gives_the_same_result():
    results = []
    call = CALLS["nodes"]()
    assert len(rehearse(lambda **options: results.append(call(**options)), 64).tasks) >= 64
    np.testing.assert_array_equal(results[0].pvalue, call(n_threads=1).pvalue)
