"""Adds this library to causal-learn's independence tests."""

__all__ = ["register"]


def register() -> None:
    """Let causal-learn's searches take two more names for ``indep_test``.

    ``"hsic_fast_conditional"`` runs every test here, and by default uses the adaptive kernel where
    the conditioning set is empty. ``"hsic_fast"`` hands each test that has a conditioning set to
    causal-learn's own KCI, and runs at KCI's speed.

    Of the keywords that a search passes on, `kernel`, `hsic_method`, `engine`, `max_rank`,
    `n_resamples` and `rng` set the tests that have no conditioning set. `hsic_method` is the
    `method` of `hsic_fast.hsic_test`, because causal-learn keeps that word for itself. `n_threads`
    applies to all our tests. ``"hsic_fast"`` gives any other keyword to KCI.

    ``"hsic_fast_conditional"`` also takes arrays of objects, and missing values, as under
    ``mvpc=True``. Its keyword `labels` lists the columns whose numbers are only labels.
    A test among those alone is worked from their counts, at about the speed of a χ² test.
    """
    from causallearn.utils.cit import register_ci_test

    from hsic_fast.compat._causallearn_test import ConditionalHSIC, HSICOrKCI

    for test in (HSICOrKCI, ConditionalHSIC):
        register_ci_test(test.name, test)
