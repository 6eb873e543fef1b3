# What a native function can return. hsic_fast/_native/failures.py words each for the user.

cpdef enum:
    OK = 0
    INTERRUPTED = 1
    NO_MEMORY = 2  # an allocation failed
    NOT_FINITE = 3
    ASYMMETRIC = 4
    NOT_POSITIVE = 5
    TOO_LARGE = 6  # whole matrices would not fit in the memory that is free
    FACTOR_TOO_LARGE = 7  # nor would a factor
    TOO_SLOW = 8  # quadratic work is about to take minutes, and the user has not been told
    RESAMPLING_TOO_SLOW = 9  # likewise, for the resamples
    RANK_TOO_HIGH = 10
    NO_FAITHFUL_FACTOR = 11
    NOT_DISTANCES = 12
    NEEDS_ROWS = 13  # weighted nodes will not do for this test
    TOO_MANY_COVARIATES = 14  # this and those below mean that a design has too few rows
    NOTHING_TO_PERMUTE = 15  # too few rows are equal in z
    ONE_CLUSTER = 16
    TOO_FEW_SITES = 17  # distinct times or places
    TOO_MANY_LAGS = 18

cdef struct Budget:
    # What one variable may spend. It can stop work, and never changes a result.
    double memory  # bytes
    double patience  # predicted core-nanoseconds
