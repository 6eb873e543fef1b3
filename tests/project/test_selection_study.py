"""The selection study's own arithmetic, and that it keeps the held-out rows from a selector."""

import numpy as np

from benchmarks.paper.harness import Cache
from benchmarks.selection import contenders, real, report
from benchmarks.selection.tables import REPORTED, TUNING, Table


def test_no_table_is_both_tuned_on_and_reported():
    assert not {each.where for each in REPORTED.values()} & {each.where for each in TUNING.values()}


def test_a_peer_selects_once_and_from_training_rows_alone(tmp_path, monkeypatch):
    X, seen = np.random.default_rng(0).normal(size=(40, 3)), []
    monkeypatch.setitem(contenders.JOINT, "spy", lambda t, _: seen.append(len(t.X)) or [[1]] * 3)
    arguments = "made up", Table(X, X[:, 1], False), "spy", 2, 2, Cache(tmp_path)
    first, second = real.scores(*arguments), real.scores(*arguments)
    assert seen == [20, 20] and np.array_equal(first, second) and first[..., 0].min() > 0.99


def test_a_loss_is_reported():
    def scores(ours, lasso):
        means = {contenders.OURS: ours, "lasso": lasso} | dict.fromkeys(contenders.ONE_BY_ONE, 0.1)
        return {name: np.full((2, 3, 2), mean) for name, mean in means.items()}

    found = {"digits": scores(0.9, 0.8), "meats": scores(0.5, 0.6), "cells": scores(0.5, 0.6)}
    blocks, checks = report.real(dict.fromkeys(found, Table(np.eye(2), [0, 1], True)), found, 1)
    assert "**HSICSelector loses on 2 of 3 tables**: meats (to lasso), cells (to lasso)." in blocks
    assert "| HSICSelector | 1.67 ± 0.33 |" in blocks[3] and not checks[0][1]
