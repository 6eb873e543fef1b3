"""Cross-validated scores on real tables, with the selection made anew in each fold."""

import zlib
from collections.abc import Sequence
from unittest import mock

import numpy as np
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.paper.harness import Cache, Floats
from benchmarks.selection.contenders import JOINT, ONE_BY_ONE, OURS, forest_for
from benchmarks.selection.tables import Table
from hsic_fast.compat._selection import search
from hsic_fast.compat.sklearn import HSICSelector

SIZES = (5, 10, 20)
MODELS = ("linear", "forest")


def folds(table: Table, count: int) -> list[tuple[Table, Table]]:
    splitter = (StratifiedKFold if table.classes else KFold)(count, shuffle=True, random_state=0)
    return [
        tuple(Table(table.X[rows], table.y[rows], table.classes) for rows in split)
        for split in splitter.split(table.X, table.y)
    ]


def held_out(train: Table, test: Table, features: Sequence[int], trees: int) -> list[float]:
    """The accuracy, or R², of each model."""
    linear = LogisticRegression(max_iter=500) if train.classes else RidgeCV(np.logspace(-4, 3, 15))
    return [
        model.fit(train.X[:, features], train.y).score(test.X[:, features], test.y)
        for model in (make_pipeline(StandardScaler(), linear), forest_for(train, trees))
    ]


def scores(name: str, table: Table, method: str, count: int, trees: int, cache: Cache) -> Floats:
    """By fold, size and model. Our own selections are not kept, since they change with the code."""
    found = []
    for fold, (train, test) in enumerate(folds(table, count)):
        where = name, f"fold {fold} of {count}"
        if (chosen := cache.load("chosen", *where, method)) is None:
            chosen = (JOINT | ONE_BY_ONE)[method](train, SIZES)
            if method != OURS:
                cache.save(chosen, "chosen", *where, method)
        for features in map(sorted, chosen):
            key = "score", *where, trees, len(features), zlib.crc32(str(features).encode())
            if (both := cache.load(*key)) is None:
                cache.save(both := held_out(train, test, features, trees), *key)
            found.append(both)
    return np.reshape(found, (count, len(SIZES), len(MODELS)))


def shortlist_agreement(table: Table, count: int) -> int:
    """In how many folds "auto" makes the very choices that it would by testing every feature."""
    same = 0
    for train, _ in folds(table, count):
        selector = HSICSelector(target="classes" if table.classes else "numbers")
        quick = selector.fit(train.X, train.y).order_
        with mock.patch.object(search, "MOST_ALL_TESTED", table.X.shape[1]):
            same += np.array_equal(quick, selector.fit(train.X, train.y).order_)
    return same
