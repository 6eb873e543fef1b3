"""Adds this library to causal-learn's independence tests."""

__all__ = ["register"]


def register() -> None:
    """Let causal-learn's searches take ``indep_test="hsic_fast"``.

    HSIC is an unconditional test. Every test with a non-empty conditioning set is handed to
    causal-learn's own KCI, and runs at KCI's speed.

    Of the keywords that a search passes on, `kernel`, `method`, `engine`, `max_rank`,
    `n_resamples`, `rng` and `n_threads` go to `hsic_fast.hsic_test`, and the rest to KCI.
    """
    from causallearn.utils.cit import register_ci_test

    from hsic_fast.compat._causallearn_test import NAME, HSICOrKCI

    register_ci_test(NAME, HSICOrKCI)
