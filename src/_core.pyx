# The native core: arrays in, sums and outcomes out. docs/architecture.md is the map.
#
# One module, so that its parts share one table of micro-kernels and inline into each other. They
# are listed from the bottom up, and no folder uses one that is listed after it.

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from cpython.memoryview cimport PyMemoryView_FromObject, PyMemoryView_GET_BUFFER
from cpython.object cimport Py_TYPE, PyObject, PyTypeObject
from cython.parallel cimport parallel
from libc.float cimport DBL_MIN
from libc.math cimport (INFINITY, M_PI, NAN, atan2, ceil, cos, erfc, exp, exp2, expm1, fabs,
                        floor, fmax, fmin, frexp, hypot, isfinite, isinf, isnan, ldexp, log, log1p,
                        log2, nextafter, sin, sinh, sqrt)
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport INT32_MAX, int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy, memset

from hsic_fast.cython_api cimport (HSIC_NO_MEMORY, HSIC_NOT_FINITE, HSIC_OK,
                                   HSIC_TOO_MANY_COVARIATES, HSICOutcome)

include "tuning.pxi"

include "simd/table.pxi"

include "runtime/status.pxi"
include "runtime/memory.pxi"
include "runtime/random.pxi"
include "runtime/parallel.pxi"
include "runtime/products.pxi"
include "runtime/tall.pxi"

include "points/points.pxi"
include "points/ranks.pxi"
include "points/scaling.pxi"
include "points/partition.pxi"
include "points/matrix.pxi"
include "points/ties.pxi"
include "points/load.pxi"
include "points/subset.pxi"
include "points/metric.pxi"
include "points/column.pxi"
include "points/column_median.pxi"
include "points/median.pxi"
include "points/remoteness.pxi"
include "points/hazards.pxi"

include "kernel/view.pxi"
include "kernel/bandwidth.pxi"
include "kernel/opening.pxi"
include "kernel/bandwidth_influence.pxi"
include "kernel/raw.pxi"
include "kernel/column_bandwidth.pxi"
include "kernel/table.pxi"

include "centred/common/centred.pxi"
include "centred/common/centring.pxi"
include "centred/common/matrices.pxi"
include "centred/common/row_vectors.pxi"
include "centred/tiled/packed.pxi"
include "centred/tiled/dense.pxi"
include "centred/tiled/triple.pxi"
include "centred/tiled/square.pxi"
include "centred/tiled/stream.pxi"
include "centred/factor/cholesky.pxi"
include "centred/factor/landmarks.pxi"
include "centred/factor/sums.pxi"
include "centred/factor/fourth.pxi"
include "centred/factor/factor.pxi"
include "centred/factor/lowrank.pxi"
include "centred/factor/directions.pxi"
include "centred/factor/series.pxi"
include "centred/nodes/nodes.pxi"
include "centred/nodes/sums.pxi"
include "centred/nodes/spreading.pxi"
include "centred/nodes/products.pxi"
include "centred/nodes/carriers.pxi"
include "centred/lanes/lanes.pxi"
include "centred/finish/sweep.pxi"
include "centred/finish/bands.pxi"
include "centred/finish/finish.pxi"
include "centred/finish/row_products.pxi"

include "summary/summary.pxi"
include "summary/fourth_moment.pxi"
include "summary/kurtosis.pxi"

include "nulls/fit.pxi"
include "nulls/pearson.pxi"
include "nulls/two_gammas.pxi"
include "nulls/lumpy.pxi"
include "nulls/table.pxi"
include "nulls/conclude.pxi"
include "nulls/combination.pxi"
include "nulls/critical.pxi"

include "resampling/scheme.pxi"
include "resampling/draws.pxi"
include "resampling/resampler.pxi"
include "resampling/statistics.pxi"
include "resampling/resample.pxi"
include "resampling/classes.pxi"
include "resampling/pairings.pxi"
include "resampling/counts.pxi"
include "resampling/swaps.pxi"
include "resampling/orders.pxi"
include "resampling/tables.pxi"
include "resampling/tilted.pxi"
include "resampling/mixing.pxi"
include "resampling/splitting.pxi"
include "resampling/ensemble.pxi"
include "resampling/union.pxi"
include "resampling/tail.pxi"

include "design/covariate.pxi"
include "design/regressors.pxi"
include "design/design.pxi"
include "design/covariates.pxi"
include "design/near.pxi"
include "design/regression.pxi"
include "design/search.pxi"
include "design/clusters.pxi"
include "design/seasons.pxi"
include "design/time.pxi"
include "design/places.pxi"
include "design/uneven.pxi"
include "design/sites.pxi"
include "design/build.pxi"

include "features/ordinal.pxi"
include "features/scores.pxi"
include "features/directions.pxi"
include "features/labels.pxi"
include "features/adjusted.pxi"
include "features/dependent.pxi"
include "features/build.pxi"
include "features/entries.pxi"
include "features/partner.pxi"

include "units/products.pxi"
include "units/signs.pxi"
include "units/summed.pxi"
include "units/single.pxi"
include "units/misfit.pxi"
include "units/statistic.pxi"
include "units/entries.pxi"
include "units/permuted.pxi"
include "units/splitting.pxi"

include "routes/settings.pxi"
include "routes/costs.pxi"
include "routes/table.pxi"
include "routes/planner.pxi"

include "variables/variable.pxi"
include "variables/stages.pxi"
include "variables/fine.pxi"
include "variables/views.pxi"
include "variables/build.pxi"
include "variables/on_nodes.pxi"
include "variables/lists.pxi"

include "pairs/outcome.pxi"
include "pairs/permuting.pxi"
include "pairs/pair.pxi"
include "pairs/parts.pxi"
include "pairs/byte_columns.pxi"
include "pairs/on_nodes.pxi"
include "pairs/dependent.pxi"
include "pairs/by_features.pxi"
include "pairs/neighbours.pxi"
include "pairs/test.pxi"

include "many/in_lanes.pxi"
include "many/listed.pxi"
include "many/grid.pxi"
include "many/sieve.pxi"

include "python/default_test.pxi"
include "python/plan.pxi"
include "python/variables.pxi"
include "python/controls.pxi"
include "python/calls.pxi"
include "python/shortcut.pxi"
include "python/effect.pxi"
include "python/sieve.pxi"

start_memory()
watch_forks()
select_instruction_set(None)
