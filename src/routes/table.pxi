# The table of routes, for native code and Python alike. The manual's tables are made from it.

cpdef enum:
    # How all pairs of two lists are tested
    SIEVE_ROUTE, SPARSE_PAIRS_ROUTE, GRID_ROUTE, PACKED_ROUTE, EACH_PAIR_ROUTE
    # How a variable is held. A route that meets data which do not suit it leaves them to the next.
    LANES_ROUTE, BYTES_ROUTE, NON_ZEROS_ROUTE, NODES_ROUTE, SERIES_ROUTE, FACTOR_ROUTE
    STREAM_ROUTE, DENSE_ROUTE, ENTRIES_ROUTE, SCORES_ROUTE, FEATURES_ROUTE
    UNITS_ROUTE, PARTS_ROUTE  # beside any of those
    NO_ROUTE

ctypedef double (*Cost)(const Job* job) noexcept nogil

cdef struct Route:
    Cost cost
    int engine  # whose tolerances it keeps
    int needs  # one of these traits at least, unless there are none
    int refuses
    int asked_by  # a trait that leaves no other choice, so that a refusal is an error
    Py_ssize_t fewest_rows, most_rows

cdef Route routes[<int>NO_ROUTE]
ROUTE_TABLE = []


cdef int add_route(int code, str name, Cost cost, int engine, int needs, int refuses,
                   Py_ssize_t fewest_rows=4, Py_ssize_t most_rows=INT32_MAX, int asked_by=0,
                   int refuses_if_asked=0) except -1:
    routes[code] = Route(cost, engine, needs, refuses, asked_by, fewest_rows, most_rows)
    ROUTE_TABLE.append((code, name, needs, refuses, asked_by, refuses | refuses_if_asked))
    return 0


cdef enum:
    UNFITTED = RESAMPLES | USES_SPECTRUM | ESTIMATES  # no p-value comes from two summaries alone
    ASKS_ENGINE = ASKS_DENSE | ASKS_LOWRANK | ASKS_STREAM
    NOT_ON_NODES = UNFITTED | DESIGNED | ASKS_DENSE | ASKS_STREAM | VECTOR | OWN_ROWS | ROUGH_KERNEL
    NOT_BY_FEATURES = (BIASED | BOOTSTRAPS | USES_SPECTRUM | ESTIMATES | ASKS_ENGINE | CAPS_RANK
                       | MATRIX | OTHER_KERNEL | FINE)
    NOT_IN_LANES = (UNFITTED | DESIGNED | ASKS_LOWRANK | ASKS_STREAM | CAPS_RANK | FOURTH_AT_ONCE
                    | WIDE_VECTOR | MATRIX | SPARSE | BYTES | OWN_ROWS | PREPARED | OTHER_KERNEL
                    | FINE)

add_route(SIEVE_ROUTE, "sieve", sieve_cost, LOWRANK, KEEPS_HITS, UNFITTED | DESIGNED | FINE, 4,
          MOST_ROWS_SIFTED)
add_route(SPARSE_PAIRS_ROUTE, "sparse pairs", sparse_pair_cost, LOWRANK, SPARSE,
          NOT_ON_NODES | ASKS_LOWRANK)
add_route(GRID_ROUTE, "grid", grid_cost, DENSE, 0, UNFITTED | DESIGNED)
add_route(PACKED_ROUTE, "packed grid", packed_cost, DENSE, 0,
          UNFITTED | ADAPTIVE | DESIGNED | ASKS_LOWRANK | ASKS_STREAM | PREPARED, 4,
          MOST_ROWS_PACKED)
add_route(EACH_PAIR_ROUTE, "pair by pair", own_test_cost, DENSE, 0, 0)

add_route(LANES_ROUTE, "lanes", lanes_cost, DENSE, 0, NOT_IN_LANES, FEWEST_ROWS_JUDGED,
          MOST_LANE_ROWS)
# The median rules may sample the rows, which a tally of bytes has lost.
add_route(BYTES_ROUTE, "byte columns", tally_cost, LOWRANK, BYTES,
          NOT_ON_NODES | ADAPTIVE | MEDIAN_RULE, FEWEST_ROWS_FACTORED)
add_route(NON_ZEROS_ROUTE, "non-zeros", nodes_cost, LOWRANK, SPARSE | BYTES, NOT_ON_NODES,
          FEWEST_ROWS_FACTORED)
# A plain column keeps its factor where one was asked for, and where series make that quick.
add_route(NODES_ROUTE, "nodes", nodes_cost, LOWRANK, 0,
          NOT_ON_NODES | ASKS_LOWRANK | HAS_VIEWS | SPARSE | BYTES, FEWEST_ROWS_FACTORED)
add_route(SERIES_ROUTE, "series", linear_cost, LOWRANK, HAS_VIEWS, VECTOR | DESIGNED)
add_route(FACTOR_ROUTE, "factor", factor_cost, LOWRANK, 0, ASKS_DENSE | ASKS_STREAM | DESIGNED, 4,
          INT32_MAX, ASKS_LOWRANK)
add_route(STREAM_ROUTE, "stream", stream_cost, STREAM, 0,
          RESAMPLES | USES_SPECTRUM | ASKS_DENSE | DESIGNED, 4, INT32_MAX, ASKS_STREAM,
          REFINES | CAPS_RANK)
add_route(DENSE_ROUTE, "dense", dense_cost, DENSE, 0, ASKS_STREAM | DESIGNED, 4, INT32_MAX,
          ASKS_DENSE, CAPS_RANK)
add_route(ENTRIES_ROUTE, "cluster entries", nodes_cost, LOWRANK, DEPENDENT_ROWS,
          NOT_CLUSTERS_ALONE | VECTOR | OWN_ROWS)
add_route(SCORES_ROUTE, "covariate entries", scores_cost, LOWRANK, SPARSE | BYTES,
          DEPENDENT_ROWS | PERMUTES | REFINES | VECTOR | OWN_ROWS, FEWEST_ROWS_SCORED)
add_route(FEATURES_ROUTE, "features", linear_cost, LOWRANK, DESIGNED, NOT_BY_FEATURES, 4, INT32_MAX,
          DESIGNED)
add_route(UNITS_ROUTE, "dependent rows", linear_cost, LOWRANK, DEPENDENT_ROWS, PERMUTES | REFINES,
          4, INT32_MAX, DEPENDENT_ROWS)
add_route(PARTS_ROUTE, "adaptive parts", linear_cost, DENSE, ADAPTIVE,
          BOOTSTRAPS | USES_SPECTRUM | ESTIMATES | PERMUTES_WITHIN, 4, INT32_MAX, ADAPTIVE)
