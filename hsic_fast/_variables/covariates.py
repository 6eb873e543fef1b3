"""Reads `given`, and checks that the rest of a call suits a test with a design."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.frames import check_same_index
from hsic_fast._inputs.samples import Sample, join_columns, read_sample
from hsic_fast._inputs.sparse import is_sparse
from hsic_fast._native.design import Design
from hsic_fast._native.failures import check_finite, check_not_infinite
from hsic_fast._native.options import Options
from hsic_fast._native.routes import OTHER_KERNEL
from hsic_fast._variables.kernels import Adaptive, Discrete, Gaussian, Kernel
from hsic_fast._variables.operands import Prepared, check_rows
from hsic_fast._variables.tables import holds_variables

_USUAL_KERNEL = Gaussian()
_CURVE_VARIANCE_LEFT = 1e-3
# Both are in median distances from the median curve.
_CURVE_REACH = 6
_FURTHEST_CURVE = 1e4


def check_kernels(kernels: Iterable[Kernel], options: Options) -> None:
    for kernel in kernels:
        usual = isinstance(kernel, (Adaptive, Discrete)) or (
            type(kernel) is Gaussian
            and kernel.bandwidth == "trace"
            and (kernel._metric or not kernel._scale)
        )
        options.check_route(0 if usual else OTHER_KERNEL, kernel)


def _is_empty(data: Any) -> bool:
    if isinstance(data, (Mapping, list, tuple)) and not is_sparse(data):
        return all(isinstance(row, (list, tuple)) and not row for row in data)
    shape = tuple(getattr(data, "shape", ()))
    return 0 in shape[1:]


def _principal_scores(curves: Floats) -> Floats:
    """On the components that hold nearly all of the variance, or one constant column. Outlying
    curves are pulled in while those are found, because they would hide all the others."""
    curves = curves / (np.abs(curves).max(initial=0) or 1)
    if not (curves != curves[:1]).any():
        return np.zeros((len(curves), 1))
    curves = curves - np.median(curves, axis=0)
    distances = np.abs(curves).max(axis=1, keepdims=True)
    typical = np.median(distances[distances > 0])
    pulled = curves / np.maximum(distances / _CURVE_REACH, typical)
    _, sizes, directions = np.linalg.svd(pulled - pulled.mean(axis=0), full_matrices=False)
    left = np.cumsum(sizes[::-1] ** 2)[::-1]
    # Any further out, and rounding would make the other curves' scores equal.
    curves = curves / np.maximum(distances / _FURTHEST_CURVE, typical)
    scores: Floats = (
        curves @ directions[: np.count_nonzero(left > _CURVE_VARIANCE_LEFT * left[0])].T
    )
    return scores


def _as_columns(sample: Sample, kernel: Kernel = _USUAL_KERNEL) -> Sample:
    if isinstance(kernel, Discrete):
        return Sample(sample.name, sample.exact_codes(), True, False, sample.index)
    if not sample.is_curves:
        return sample.dense()
    check_not_infinite(sample)
    complete = sample.complete_rows()
    found = _principal_scores(sample.values[complete])
    scores = np.full((sample.n, found.shape[1]), np.nan)
    scores[complete] = found
    return Sample(sample.name, scores, index=sample.index)


def _read_variable(data: Any, name: str) -> Sample:
    if not isinstance(data, Prepared):
        return _as_columns(read_sample(data, name))
    kernel = data._operand.kernel
    if kernel._takes_matrix:
        raise ValueError(f"{name} needs columns to regress on, and was prepared from a matrix")
    return _as_columns(data._operand.sample.renamed(name), kernel)


def read_columns_of(data: Any, name: str) -> Sample:
    """From a variable, or a list or a dict of them."""
    if holds_variables(data):
        data = dict(enumerate(data))
    if not isinstance(data, Mapping) or is_sparse(data):
        return _read_variable(data, name)
    samples = [_read_variable(each, f"{name} column {key!r}") for key, each in data.items()]
    check_rows([(each.name, each.n) for each in samples], 0)
    index = check_same_index([(each.name, each.index) for each in samples])
    return join_columns([replace(each, original=None) for each in samples], name, index)


def read_given(data: Any, options: Options) -> Design | None:
    """None if it has no columns. A prepared variable keeps what is built from it."""
    if data is None or _is_empty(data):
        return None
    kept = data._operand.kept if isinstance(data, Prepared) else {}
    if Design not in kept:
        sample = read_columns_of(data, "given")
        (check_not_infinite if options.omit else check_finite)(sample)
        kept[Design] = Design(sample)
    design: Design = kept[Design]
    return design
