"""Suits a kernel to a sample, and gives the array that the native core then reads."""

from dataclasses import replace

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.arrays import to_array, to_floats
from hsic_fast._inputs.compact import SparseColumns
from hsic_fast._inputs.distances import measure_distances, square_distances
from hsic_fast._inputs.samples import CompactSample, Sample
from hsic_fast._native.calls import Source
from hsic_fast._native.failures import check_finite
from hsic_fast._native.tables import CURVE, LABELLED, SCALINGS
from hsic_fast._variables.kernels import (
    DISCRETE,
    Adaptive,
    Discrete,
    FunctionKernel,
    Gaussian,
    Kernel,
    Laplacian,
    Precomputed,
)
from hsic_fast._variables.sparse_sources import sparse_source


def is_mixed(sample: Sample, kernel: Kernel) -> bool:
    """Whether it gets the product of this kernel on its numbers, and the discrete on its labels."""
    return sample.has_labels and not isinstance(kernel, (Discrete, FunctionKernel))


def _for_labels(sample: Sample, kernel: Kernel, in_table: bool) -> Kernel:
    if sample.has_numbers:
        if isinstance(kernel, (Gaussian, Laplacian, Adaptive)) and kernel._metric is None:
            return kernel
        raise ValueError(
            f"{sample.name} has both numeric and label columns, and {kernel!r} needs numbers: use "
            "the gaussian, laplacian or adaptive kernel with no metric, or encode the labels"
        )
    automatic = isinstance(kernel, Gaussian) and isinstance(kernel.bandwidth, str)
    if not (automatic or in_table or isinstance(kernel, Adaptive)):
        raise ValueError(
            f"{sample.name} holds labels, and {kernel!r} needs numbers: give each variable its "
            "own kernel, with 'discrete' for this one"
        )
    return DISCRETE


def suit(sample: Sample, kernel: Kernel, in_table: bool) -> tuple[Sample, Kernel]:
    """Labels get the discrete kernel, unless another was asked for them in particular."""
    if sample.has_labels:
        if kernel._metric == "hamming":  # which only asks whether two codes are equal
            sample = replace(sample, has_labels=False, has_numbers=True, original=None)
        elif kernel._metric is None and (kernel._scale or isinstance(kernel, Adaptive)):
            sample = sample.using_order()
    if is_mixed(sample, kernel):
        return sample, _for_labels(sample, kernel, in_table)
    if sample.is_curves and (kernel._scale or kernel._metric is not None):
        raise ValueError(
            f"{sample.name} holds curves, which are compared whole in the L² norm, so {kernel!r} "
            "does not apply: give it a kernel with no scale or metric, or pass its values"
        )
    if isinstance(kernel, Precomputed):
        shape = sample.shape[sample.stacked :]
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(
                f"{sample.member(0).name} must be a square Gram matrix under the precomputed "
                f"kernel, not of shape {shape}: distances need a kernel with metric='precomputed'"
            )
        sample = sample.dense()
    elif kernel._takes_matrix:
        sample = square_distances(sample.dense())
    return sample, kernel


def _call_kernel(kernel: FunctionKernel, sample: Sample) -> Floats:
    as_given = sample.original is not None and sample.has_labels
    rows = np.array(sample.original if as_given else sample.values).reshape(sample.n, -1)
    name = f"kernel's result for {sample.name}"
    gram, labelled = to_floats(to_array(kernel.gram(rows), name), name)
    if labelled or gram.shape != (len(rows), len(rows)):
        raise ValueError(
            f"{name} must be a {len(rows)} × {len(rows)} matrix of numbers, not shape {gram.shape}"
        )
    if not np.isfinite(gram).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return gram


def _make_matrix(sample: Sample, kernel: Kernel) -> Floats:
    check_finite(sample)
    if isinstance(kernel, FunctionKernel):
        return _call_kernel(kernel, sample)
    return measure_distances(sample.dense(), kernel._metric, kernel._scale)


def _numbers_then_label(sample: Sample) -> Floats:
    """Its label columns become one, which is equal where they all are."""
    is_label = sample.labels_by_column()
    joint, *others = sample.values[:, is_label].T
    for codes in others:
        joint = joint * (np.nanmax(codes, initial=0) + 1) + codes
        joint = np.where(np.isnan(joint), np.nan, np.unique(joint, return_inverse=True)[1])
    return np.column_stack([sample.values[:, ~is_label], joint])


def native_source(
    sample: Sample, kernel: Kernel, compact: bool = False, dense: bool = False
) -> Source:
    """With `compact`, scalar columns that have a compact form come in that form. With `dense`,
    several sparse columns come as rows, and never as the matrix of their products."""
    codes = kernel._native
    if type(sample) is CompactSample and not (kernel._makes_matrix or kernel._takes_matrix):
        form = sample.compact()
        if compact and form is not None:
            return form, codes
        if form is None and isinstance(sample.columns, SparseColumns):
            return sparse_source(sample, sample.columns, kernel, dense)
    if isinstance(kernel, Discrete):
        return sample.exact_codes(), codes
    if kernel._makes_matrix:
        matrices = [_make_matrix(sample.member(k), kernel) for k in range(sample.count)]
        return np.stack(matrices) if sample.stacked else matrices[0], codes
    if sample.has_labels:
        return _numbers_then_label(sample), (*codes[:3], SCALINGS[kernel._scale or "std"], LABELLED)
    return sample.values, (*codes[:4], CURVE) if sample.is_curves else codes
