# The native core: arrays in, sums and outcomes out. docs/architecture.md is the map.
#
# One module, so that its parts share one table of micro-kernels and inline into each other. They
# are listed from the bottom up.

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from cpython.memoryview cimport PyMemoryView_FromObject, PyMemoryView_GET_BUFFER
from cython.parallel cimport parallel
from libc.float cimport DBL_MIN
from libc.math cimport (INFINITY, NAN, erfc, exp, exp2, fabs, fmax, fmin, frexp, hypot, isinf,
                        isnan, ldexp, log, log1p, nextafter, sqrt)
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from hsic_fast.cython_api cimport HSIC_NO_MEMORY, HSIC_NOT_FINITE, HSIC_OK

include "externs.pxi"
include "records.pxi"
include "random.pxi"
include "parallel.pxi"
include "products.pxi"

include "load.pxi"
include "tiles.pxi"
include "median.pxi"
include "kernel.pxi"
include "centring.pxi"

include "dense.pxi"
include "triple.pxi"
include "sweep.pxi"
include "stream.pxi"
include "remoteness.pxi"
include "cholesky.pxi"
include "factor_sums.pxi"
include "lowrank.pxi"
include "costs.pxi"
include "build.pxi"

include "pearson.pxi"
include "cumulants.pxi"
include "matrices.pxi"
include "resampled_statistics.pxi"
include "resample.pxi"

include "pair.pxi"
include "packing.pxi"
include "grid.pxi"
include "default_test.pxi"
include "python_variables.pxi"
include "python_calls.pxi"

watch_forks()
select_instruction_set(None)
