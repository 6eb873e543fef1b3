# The default: a chi-square with the exact first three cumulants over all permutations.

cdef double MOST_TRUSTED_SKEWNESS = 10


cdef int chi2_perm_null(const Summary* x, const Summary* y, Observed observed,
                        Fit* fit) noexcept nogil:
    """It allows for the two ways in which three cumulants fail."""
    cdef double variance = permutation_variance(x, y), std = sqrt(variance), third = 0, z, bound
    cdef int k
    if variance == 0:
        return OK
    for k in range(13):
        third += x.terms.third[k] * y.terms.third[k]
    z, fit.shape.skewness = observed.q / std, third / (variance * std)
    fit.std, fit.tail = in_statistic_units(x, y, std), pearson_tail(z, fit.shape.skewness)
    if fit.shape.skewness < 0 and fit.tail.probability < 1e-10:
        fit.tail = pearson_tail(z, 0)  # the reflected law ends here, and the true one does not
    elif fit.shape.skewness > MOST_TRUSTED_SKEWNESS:
        # A few rare pairings hold nearly all the variance, and the fit misplaces all the others.
        bound = 1 / (1 + z * z) if z > 0 else 1  # Cantelli's, which holds for any law
        if (x.truncated or y.truncated) and bound > fit.tail.probability:
            fit.tail = from_probability(bound)
        fit.doubtful = fit.tail.probability < 0.05 < bound
    return OK
