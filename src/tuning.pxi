# Every threshold that was tuned, with the measurement that it rests on. Sizes that follow from a
# layout, and constants that define a method, stay beside their code. Work is in nanoseconds on one
# core. Changing a threshold outside the groups on threads and blocks can change a result's bits.

# Where routes cross. These, and the formulas in routes/costs.pxi, were set by timing the two routes
# on normal data on two AVX-512 cores. `python -m benchmarks.routes` forces each route on both sides
# of its threshold, and prints its measured and predicted time.
cpdef enum:
    MOST_LANE_ROWS = 64  # two matrices still fit the second-level cache
    MOST_LANE_COLUMNS = 16
    FEWEST_ROWS_FACTORED = 100  # or held on nodes
    MOST_ROWS_UNSTREAMED = 1000
    MOST_ROWS_PACKED = 600
    FEWEST_PACKED_PARTNERS = 32
    MOST_ROWS_IN_SPARSE_GRID = 1000
    MOST_ROWS_SIFTED = 20000  # beyond it, the allowance for rounding would let too many through
    FEWEST_ROWS_SCORED = 1000  # under covariates, a sparse column is then held as its entries
    ROWS_TO_A_CARRIER = 3  # a sparser column reads only its own entries of a whole matrix

# What a route is worth beside its time. These are judgements, and no timing decides them.
cdef double STREAM_HANDICAP = 1.5  # an exact skewness is worth half as much time again
cdef double WHOLE_MATRIX_HANDICAP = 4  # a null that reads the matrix again gains more from a factor
cdef double MOST_BYTES_BY_CHOICE = 2e9  # in a triangle or a square, where another form could serve
cdef double TRIAL_DIVISOR = 50  # a factor that is unlikely to be short may waste one part in this
cdef double MOST_TABLES = 40000  # that an exact tail lists: as many as a lumpy test may draw
cdef double LEAST_COARSE_BOUND = 1e-10  # a smaller bound is as good as the p-value itself
cdef enum:
    MOST_TRIAL_RANK = 64
    RANK_IF_ASKED = 2048

# Ways within a route, set by timing whole calls on two AVX-512 cores. To check one, change it and
# run `make compare RELEASE=HEAD`.
cdef enum:
    MOST_ROWS_COUNTED = 160  # up to here, comparing all pairs in vectors ranks quicker than dealing
    VALUES_TO_A_BUCKET = 24
    MOST_ROWS_REMEMBERED = 2048  # the sums of untied ranks then take under a millisecond, once
    MOST_BUCKETS = 1024
    BUCKET_DEPTH = 3  # values that are still crowded after so many deals are sorted
    FEWEST_ROWS_SORTED = 200  # from here on, one column's median is quicker by column_median.pxi
    MOST_ROWS_IN_CACHE = 256  # such a variable is finished before the other is begun
    MOST_IN_ONE_SEGMENT = 3000  # more entries are quicker in several, which have fewer nodes
    LARGEST_SQUARED_STREAM = 1024  # up to here the fourth order squares the whole matrix
    LARGEST_SQUARED_FACTOR = 8192
    LARGEST_STORED_SQUARE = 8192  # for the entries that permutations read
    ENTRIES_TO_A_READ = 400  # which is stored if a pairing reads more than one in this many
    MOST_MOVING_IN_MATRIX = 4096
    FEWEST_BLOCKS = 32  # of labels, for which only the pairs within each are summed
    FEWEST_BLOCKS_TO_SCOUT = 64
    MOST_FETCHED_BYTES = 4096
    MOST_CLASSES_COUNTED = 1024  # against two classes, in a matrix
    MOST_CLASSES_AT_ONCE = 300  # more are counted so only in the tail
    ROWS_TO_A_CASE = 8  # with fewer rows in the smaller class, those are the ones to move
    FEWEST_CLASSES_AS_SETS = 7
    MOST_ROWS_LISTED = 16
    MOST_PARTNER_MOMENTS = 4000000
# What the sieve's bound may give away for |R|, and for two tails, in units of z / n for a typical
# critical z. More leaves fewer products to find, and more pairs to test.
cdef double REST_SHARE = 0.15
cdef double TAILS_SHARE = 0.6
cdef double NARROW_SHARE = 0.3  # of both, for the narrow and ranked views, whose z is smaller

# Sharing among threads. The least work was timed on two cores. `python -m benchmarks.threads`
# counts the work that each of 16 and of 64 threads would get. Slots fix the order of sums.
cdef double LEAST_SHARED_WORK = 12e3
cdef double MOST_WORK_UNSHARED = 1.2e6  # two such variables always take a thread each
cdef double FACTOR_SERIAL_SHARE = 0.2  # of its work, in passes that one thread makes
cdef double LEAST_SLOTTED_WORK = 1e6  # in tiles of a variable that fits the cache
cpdef enum:
    MOST_ROWS_UNSHARED = 512  # a larger test is worth all the threads, if there are few tests
    ROWS_TO_A_THREAD = 128  # two strips, since the longest is twice the mean
    MOST_ROWS_SIDE_BY_SIDE = 8192  # up to here, each thread holds a test of its own
    CHUNKS_A_THREAD = 8  # so that none is left with much to do at the end
    LINE_COLUMNS = 8  # of doubles in a cache line
    LANE_CHUNK = 32
    BYTE_COLUMNS = 32
    MOST_SLOTS = 32
    ROWS_IN_A_SLOT = 2048
    MOST_SLOT_SUMS = 4000000

# Python's blocks of tests. `make benchmark` holds their memory, and Dask's share of the time, to
# their targets.
BLOCKS = {
    "working_bytes": 512 * 2**20,  # for all pairs
    "list_bytes": 16 * 2**20,  # for a screen or a batch, on two threads
    "list_nanoseconds": 500_000_000,  # between reports of progress
    "most_in_grid": 768,
    "most_in_list": 192,  # each of whose pairs has a whole outcome
    "most_in_sifted_share": 6144,  # that a worker gets at once
    "share_bytes": 48 * 2**20,
    "scheduler_bytes": 2**30,  # a table of this size is sent only once
}

# Which pairs are lumpy. These were set by simulation with fixed numbers of carriers, and
# `make calibration` measures the error rates that they give on other data.
cdef double MOST_SKEWNESS = 10
cdef double LEAST_SKEWNESS = -0.25  # the fit then ends 8 standard deviations above its mean
cdef double MOST_LUMPY_CARRIERS = 10
cdef double MOST_PAIR_SKEWNESS = 0.15
cdef double LEAST_SPARSE_OVERLAP = 64  # as step_variance measures it
cdef double LEAST_TABLE_OVERLAP = 3
cdef double MOST_FINE_SKEWNESS = 6  # of a lumpy part with a fine view, which is never permuted
cdef double TAIL_START = 0.02  # above this p-value, three cumulants serve

cdef double LEAST_FINE_RATIO = 2  # of the narrow bandwidth to the rows' spacing, for fine views

# Tilted draws. These change how many are needed. The tests compare their tails with exact ones.
cdef double LEAST_TILTED = 1.2  # in standard deviations of Q
cdef double LEAST_DEEP = 4  # from here on, no draws are plain
cdef double FURTHEST_LOGIT = 5
cdef double LONGEST_TILT_STEP = 1.5
cdef double FURTHEST_SHORT = 3  # of the threshold, in a tilt's own standard deviations
cdef double FAINTEST_TILT = 6  # the logarithm of its chance, under that of the best
cdef enum:
    TILT_STEPS = 12
    MOST_ROUNDS = 64

# Which data leave a kernel blind. Their tests count how often ordinary data draw a warning.
cdef double LEAST_DOMINANCE = 100  # a ratio of variances, so ten times the standard deviation
cdef enum:
    FEWEST_ROWS_JUDGED = 10  # in fewer, such ratios come by chance

# Covariates. These were set by simulation, and `make conditional` measures size, power and the
# rate of warnings on other designs.
cdef double MOST_EQUAL_PAIRS = 0.05  # as a share. A column with more is coarse.
cdef double RAW_HANDICAP = 1.25  # values must leave this much less unexplained than their scores
cdef double FAR_VALUE = 6  # interquartile ranges from the mean
cdef double FURTHEST_CURVE = 4  # from the mean or the fit, in upper quartiles of those distances
cdef double LEAST_MISFIT = 4.5  # in standard errors
cdef double LEAST_ROUGHNESS = 4.2  # the same, summed over three likenesses among near rows
cdef double SHARED_WEIGHT = 1.5  # in that sum, of the likeness between the two variables
cdef double LEAST_NEAR_SCORE = 3  # of that one alone, for a column that is held as entries
cdef double LEAST_SHARED_ROUGHNESS = 0.7
cdef double LEAST_FIND = 4  # evidence, beyond the logarithm of the number of functions tried
cdef double LEAST_STEP = 5.5  # the same, for windows that overlap
cdef double LEAST_CODES = 1  # evidence. Group effects that are too faint for more still do harm.
cdef double MOST_UNEXPLAINED = 0.9  # of a column of few values, if it is to get a probit
cdef double LONGEST_PROBIT_STEP = 3
cdef double MODULATION_PRICE = 10  # so that it adds a tenth to the size at most
cdef double LEAST_CARRIER_SCORE = 2.5  # in standard errors. A smaller one is left to the signs.
cdef double LEAST_ENTRIES_SCORE = 3.3  # the same, for a column that is held as entries
cdef double LEAST_PVALUE_RECOVERED = 1e-30  # under which such a column needs no more evidence
cdef double SETTLED_FIT = 0.01  # the deviance that one more step would gain
cdef double CARRIERS_LEVEL = 1e-4  # at which the carriers' p-value is doubled, and above it more
cdef double LEAST_STRAINED_MISFIT = 2.5  # less is believed where a regression was strained
cdef enum:
    ROWS_IN_A_STRATUM = 8  # on average, or a covariate stays out of the strata
    FEWEST_ROWS_SEARCHED = 60
    ROWS_TO_A_TERM = 6  # a fit with more terms is tried again on its strongest products alone
    SPARE_STEPS = 3  # of the basis that an extension keeps, beyond those that were needed
    NEAR_ROWS = 4
    MOST_ROWS_NEAR = 2000  # with more, neighbours along one order show a rough effect well enough
    ROWS_COMPARED = 16  # on each side
    MOST_COVARIATES_LEFT_OUT = 4
    ROWS_TO_A_TIED_TERM = 25
    SWAPS_TO_A_ROW = 2  # that mix a copied pairing within groups
    STRAINING_FINDS = 6  # with each step counted twice
    ROWS_TO_A_CODE = 4
    NARROWEST_STEP = 6  # in rows on each side
    WIDEST_STEP = 400
    MOST_BINS = 48
    CURVE_STEP = 14  # the degrees that each find adds to a curve
    MOST_SURFACE_DEGREE = 14
    MOST_GRID_SIDE = 12
    MOST_FOUND_TERMS = 400
    MOST_COVARIATES_IN_CELLS = 3  # any more are looked at so only where their product was found
    MOST_COVARIATES_IN_TRIPLES = 16
    MOST_COVARIATES_PAIRED = 100
    MOST_ORDINAL_VALUES = 24
    LINEAR_PROBIT_ROUNDS = 4
    PROBIT_ROUNDS = 8
    ROWS_TO_A_RARE_VALUE = 5

# Dependent rows. These were set by simulation, and `make dependent` measures size, power and the
# rate of warnings on other data. Evidence is in units of log likelihood.
cdef double CLUSTER_DAMPING = 0.25  # a cluster's products are divided by its size to this power
cdef double ROWS_POWER = 0.7  # of the ratio of clusters to rows, in the weight of the part between
cdef double MOST_SHARE_WITHIN = 0.5  # of a covariate's variance, if it is to describe the clusters
cdef double MOST_SHARE_OF_ERRORS = 0.25  # of a series' variance, if they are to be ranked for it
cdef double MOST_SMOOTH_SHARE = 0.03  # under which a variable has next to no noise
cdef double ORDER_PENALTY = 3  # in deviance, for each order of a forecast
cdef double LEAST_TREND = 4  # its squared t statistic
cdef double LEAST_CYCLE = 4.5  # evidence
cdef double CALENDAR_EVIDENCE = 3  # for quarters, weekdays, months and hours
cdef double LEAST_CARRIED = 0.3
cdef double MOST_SHARE_OF_CHANGES = 0.4  # of what covariates leave, if they are to be ranked for it
cdef double MOST_CELLS_TO_A_READING = 8
cdef double LEAST_WAVE = 0  # evidence, beyond the logarithm of the frequencies tried
cdef double STEP_SLACK = 0.2  # by which a gap may miss a whole number of steps
cdef double LEAST_REGULAR_SHARE = 0.95  # of the gaps
cpdef enum:
    FEWEST_SITES = 12
cdef enum:
    FEWEST_CLUSTERS = 4  # for a test between them
    FEWEST_UNITS_FITTED = 12  # fewer are given every order, or every pattern of signs
    MOST_CLUSTERS_COMPARED = 64  # to find the least p-value, which beyond that is of no concern
    MOST_SERIES_APART = 30  # more, or shorter ones, are each a unit
    FEWEST_SITES_APART = 30
    SITES_TO_A_PAIR = 4  # at most, under any lag
    MOST_STEPS_TO_A_READING = 3  # on a grid
    READINGS_TO_AN_ORDER = 7
    MOST_ORDER = 26
    MOST_IDLE_ORDERS = 14  # in a row, which reaches past a year of months
    LONGEST_PLAIN_CYCLE = 60  # beyond it, only those of the clock and the calendar are tried
    FEATURES_SEARCHED = 2  # for seasons, unless some are found
    FEWEST_STEPS_FOR_SEASONS = 19
    MOST_SEASONS = 6
    FEWEST_CYCLES = 5
    LONGEST_CYCLE = 366
    MOST_REGIONS = 24
    SMOOTH_REGIONS = 6
    SITES_TO_A_REGION = 6
    FEWEST_STEPS_BETWEEN = 2  # of regressors, so that the squares are among them
    SITES_TO_A_ROW = 10  # as the number of regressors counts them
# The warning for rows that were taken to be independent. Likeness is in standard errors.
cdef double WATCHED_LEVEL = 0.05
LEVELS = {"watched": WATCHED_LEVEL}
cdef double LEAST_GLANCE = 1.5
cdef double PLAIN_GLANCE = 6  # beside which any likeness in the other variable earns a full look
cdef double LEAST_DRIFT = 0.3  # as an autocorrelation
cdef double LEAST_REBOUND = 5
cdef double LEAST_LIKENESS = 2.35
cdef double LEAST_UNEXPLAINED = 1e-3  # of a lead's variance
cdef enum:
    FEWEST_ROWS_WATCHED = 20
    ROWS_TO_A_GLANCE = 200
    MOST_GLANCE_STRIDE = 7
    LAGS_WATCHED = 6
    GLANCED_COLUMNS = 2
    MOST_CELLS_SORTED = 5
    MOST_ROWS_TO_AN_ENTRY = 100
