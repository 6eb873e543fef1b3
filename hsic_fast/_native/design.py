"""What is known of the rows, in the form that the core takes."""

from dataclasses import replace

import numpy as np

from hsic_fast._base.machine import available_memory, format_bytes
from hsic_fast._inputs.samples import Sample
from hsic_fast._native import _core
from hsic_fast._native.failures import explain
from hsic_fast._native.options import Options


class Design:
    """It is built at its first use, and again in each process that it is sent to."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._values = sample.values.reshape(sample.n, -1)
        self.n_given = self._values.shape[1]
        self._built: _core.BuiltDesign | None = None

    def __reduce__(self) -> tuple[type["Design"], tuple[Sample]]:
        return Design, (replace(self.sample, index=None, original=None),)

    def built(self, options: Options) -> _core.BuiltDesign:
        if self._built is None:
            is_label = self.sample.labels_by_column().view(np.uint8)
            plan = replace(options, design=None).plan(self.sample.n)
            try:
                self._built = _core.BuiltDesign(self._values, is_label, plan)
            except _core.Failure as failure:
                raise self._explain(failure, options) from None
        if (options.method.permutes or options.refine_below) and not self._built.can_permute:
            asked = "refine_below" if options.refine_below else "method='permutation'"
            raise ValueError(
                f"{asked} exchanges rows that are equal in given, and most of its rows are unlike "
                "any other: it needs labels, or numbers with few values. Use the default method"
            )
        return self._built

    def _explain(self, failure: _core.Failure, options: Options) -> Exception:
        n = int(self.sample.complete_rows().sum())
        if failure.args[0] == _core.TOO_MANY_COVARIATES:
            return ValueError(
                f"given has more covariates than {n:,} rows can bear: each number, and each value "
                "of a label, takes up rows. Use fewer columns or their leading principal "
                "components, merge rare labels, and leave out any that only name the rows"
            )
        if failure.args[0] == _core.FACTOR_TOO_LARGE:
            return MemoryError(
                f"given has {n:,} rows, and the functions of it that a test needs would not fit in "
                f"the {format_bytes(available_memory())} of memory that is free: use fewer rows"
            )
        return explain(failure, [[self.sample]], options)
