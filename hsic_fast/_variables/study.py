"""Reads the keywords that say what is known of the rows into one design."""

import numbers
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.frames import check_same_index
from hsic_fast._inputs.samples import Sample
from hsic_fast._native.design import ROLES, Design
from hsic_fast._native.failures import check_finite, check_not_infinite
from hsic_fast._native.options import Options
from hsic_fast._variables.covariates import read_columns_of, read_given
from hsic_fast._variables.operands import check_rows

_MOST_DIMENSIONS = 3


class Study(NamedTuple):
    """The keywords, as the user gave them."""

    given: Any
    clusters: Any
    time: Any
    lags: Any
    coordinates: Any


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _read_lags(lags: Any, n: int) -> tuple[int, ...]:
    if lags is None:
        return ()
    listed = isinstance(lags, Iterable) and not isinstance(lags, (str, bytes))
    shifts = list(lags) if listed and getattr(lags, "shape", None) != () else [lags]
    if not shifts or not all(map(_is_whole, shifts)) or (not listed and lags < 0):
        raise ValueError(
            f"lags must be a whole number of steps from 0 up, or a list of shifts, not {lags!r}"
        )
    shifts = [int(each) for each in shifts]
    if (furthest := max(map(abs, shifts))) >= n:
        raise ValueError(f"lags asks for a shift of {furthest}, but there are only {n:,} rows")
    if len(set(shifts)) < len(shifts):
        raise ValueError(f"lags lists a shift twice: {lags!r}")
    return tuple(shifts if listed else range(-furthest, furthest + 1))


def _read_clusters(data: Any) -> Sample:
    """Several columns together name a cluster, as a clinic and a patient's number in it do."""
    sample = read_columns_of(data, "clusters")
    check_not_infinite(sample)
    codes: Floats = sample.exact_codes().reshape(sample.n, -1)
    if codes.shape[1] > 1:
        joint = np.unique(np.nan_to_num(codes), axis=0, return_inverse=True)[1].reshape(-1, 1)
        codes = np.where(sample.complete_rows()[:, None], joint, np.nan)
    return Sample("clusters", codes, index=sample.index)


def _read_positions(data: Any, name: str, most: int, kinds: str) -> Sample:
    sample = read_columns_of(data, name).using_order()
    if sample.has_labels:
        raise TypeError(f"{name} must hold {kinds}, and not text or other labels")
    if (columns := sample.values.size // max(sample.n, 1)) > most:
        allowed = "one column" if most == 1 else f"one to {most} columns"
        raise ValueError(f"{name} must have {allowed}, not {columns}")
    return sample


def _read_keyword(name: str, data: Any, n: int) -> Sample:
    if name == "time" and (data is True or data is np.True_):
        return Sample(name, np.arange(n, dtype=np.float64))
    if isinstance(data, (str, bytes, bool)):
        raise TypeError(
            f"{name} must have one entry a row, such as a frame's column itself, not {data!r}"
        )
    if name == "clusters":
        return _read_clusters(data)
    if name == "time":
        return _read_positions(data, name, 1, "numbers or dates")
    return _read_positions(data, name, _MOST_DIMENSIONS, "numbers")


def read_design(study: Study, first: Any, options: Options) -> Design | None:
    """None if nothing is known. `first` is the call's first variable or table."""
    given = read_given(study.given, options)
    asked = {name: data for name in ROLES if (data := getattr(study, name)) is not None}
    if study.time is False or study.time is np.False_:
        del asked["time"]
    if study.lags is not None and "time" not in asked:
        raise ValueError("lags needs time=True, or the rows' times in time=")
    if "time" in asked and "coordinates" in asked:
        raise ValueError(
            "time= does not work with coordinates=, since a test allows for only one of them: for "
            "series at places far apart, pass the places as clusters= along with time="
        )
    if not asked:
        return given
    samples = [_read_keyword(name, data, first.n) for name, data in asked.items()]
    for each in samples:
        (check_not_infinite if options.omit else check_finite)(each)
    samples += [given.sample] if given else []
    check_rows([(each.name, each.n) for each in (first, *samples)], 4)
    index = check_same_index([(each.name, each.index) for each in (first, *samples)])
    columns = [each.values.reshape(first.n, -1) for each in samples]
    roles = [ROLES[name] for name, each in zip(asked, columns, strict=False) for _ in each.T]
    roles += given.roles.tolist() if given else []
    joined = Sample(" and ".join(each.name for each in samples), np.hstack(columns))
    lags = _read_lags(study.lags, first.n)
    return Design(replace(joined, index=index), np.array(roles, np.uint8), lags)
