# The default test on C arrays, for Cython code that does not hold the GIL.

cdef enum:
    HSIC_OK = 0
    HSIC_BAD_ARGUMENT = 1  # a NULL pointer, n < 4, no columns, or n_threads outside 1 to 1024
    HSIC_NOT_FINITE = 2  # x, y or z holds NaN or infinity
    HSIC_NO_MEMORY = 3
    HSIC_TOO_MANY_COVARIATES = 4  # z has more columns than n rows can bear

cdef struct HSICOutcome:
    double statistic
    double pvalue
    double log_pvalue
    double correlation

# As hsic_fast.hsic_test(x, y, n_threads=n_threads), for row-major arrays of n rows. It returns one
# of the codes above, and fills `outcome` only on HSIC_OK. It is safe to call from many threads at
# once, and does not listen for Ctrl-C. A constant variable gives a p-value of 1, with no warning.
cdef int hsic_test(const double* x, Py_ssize_t x_columns, const double* y, Py_ssize_t y_columns,
                   Py_ssize_t n, int n_threads, HSICOutcome* outcome) noexcept nogil

# As hsic_fast.hsic_test(x, y, given=z, n_threads=n_threads), on the same terms. With no columns, z
# may be NULL, and the test is the one above. A variable that z determines gives a p-value of 1.
cdef int hsic_conditional_test(const double* x, Py_ssize_t x_columns, const double* y,
                               Py_ssize_t y_columns, const double* z, Py_ssize_t z_columns,
                               Py_ssize_t n, int n_threads, HSICOutcome* outcome) noexcept nogil
