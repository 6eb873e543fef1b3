# The table of methods, for native code and Python alike. A row names a file and what it defines.

cdef enum:
    MOST_METHODS = 32

cdef Method methods[MOST_METHODS]
METHOD_TABLE = []


cdef int add_method(
    str name,
    Null null,
    int needs=SECOND_ORDER,  # the highest group of sums that it reads
    int traits=0,
    Law law=pearson_law,  # the family that it fits, which a result's `null` evaluates
    Py_ssize_t fewest_rows=4,
) except -1:
    cdef int code = len(METHOD_TABLE)
    if code == MOST_METHODS:
        raise OverflowError("MOST_METHODS is too small")
    methods[code] = Method(null, 2 * needs - 1, traits, law, fewest_rows)
    METHOD_TABLE.append({
        "code": code,
        "name": name,
        "traits": traits % ASYMPTOTIC,  # those that routes depend on
        "fewest_rows": fewest_rows,
        "order": 1 + int(needs).bit_length(),
        "is_test": not traits & ESTIMATES,
        "analytic": not traits & (RESAMPLES | USES_SPECTRUM | ESTIMATES),
        "resamples": traits & RESAMPLES != 0,
        "permutes": traits & PERMUTES != 0,
        "uses_spectrum": traits & USES_SPECTRUM != 0,
        "refinable": traits & REFINABLE != 0,
        "joint": traits & JOINT != 0,
        "fits_pearson": law == pearson_law,
    })
    return 0


include "chi2_perm.pxi"
add_method("chi2-perm", chi2_perm_null, THIRD_ORDER, REFINABLE)

include "chi2_tail.pxi"
add_method("chi2-tail", chi2_tail_null, FOURTH_ORDER, REFINABLE | DEFERS, four_cumulant_law)

include "chi2.pxi"
add_method("chi2", chi2_null, THIRD_ORDER, REFINABLE | ASYMPTOTIC)

include "gamma.pxi"
add_method("gamma", gamma_null, SECOND_ORDER, BIASED | JOINT, pearson_law, fewest_rows=6)

include "spectral.pxi"
add_method("spectral", spectral_floor, SECOND_ORDER, USES_SPECTRUM | REFINABLE | ASYMPTOTIC | JOINT)

add_method("permutation", statistic_only, SECOND_ORDER, PERMUTES | JOINT)
add_method("bootstrap", statistic_only, SECOND_ORDER, BOOTSTRAPS | JOINT)

include "estimators.pxi"
add_method("unbiased", unbiased_estimate, SECOND_ORDER, ESTIMATES)
add_method("biased", biased_estimate, SECOND_ORDER, ESTIMATES | BIASED)
