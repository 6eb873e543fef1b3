# Finds out whether points are sparse, or have few values. Untied data are ruled out within a few
# rows, so they pay almost nothing.

cdef enum:
    FEW_VALUES = 6
    # Sparse points have a majority of equal rows, and at most this many others or a fifth of all.
    FEW_CARRIERS = 10


cdef inline Py_ssize_t most_carriers_of(Py_ssize_t n) noexcept nogil:
    return min(max(n // 5, <Py_ssize_t>FEW_CARRIERS), (n - 1) // 2)


cdef inline bint same_rows(const Points* points, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const Source* source = &points.source
    cdef Py_ssize_t k
    if points.p == 1:
        return points.panels.data[i] == points.panels.data[j]
    if source.layout == DISTANCES:
        return matrix_entry(points, i, j) == 0
    if points.form == GRAM_MATRIX:  # they are at the same place in the kernel's feature space
        return (source_value(source, i, i) == source_value(source, i, j)
                == source_value(source, j, j))
    for k in range(points.p):
        if point_at(points.panels, i, k)[0] != point_at(points.panels, j, k)[0]:
            return False
    return True


cdef Py_ssize_t count_copies(const Points* points, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    if points.p == 1:
        return simd.count_equal(points.panels.data, points.n, points.panels.data[row])
    for i in range(points.n):
        count += same_rows(points, i, row)
    return count


cdef bint has_one_odd_row(const Points* points) noexcept nogil:
    """Whether all rows of coordinates but one are the same. Row 0 or row 1 is not the odd one."""
    return points.p > 0 and points.n - 1 in (count_copies(points, 0), count_copies(points, 1))


cdef Py_ssize_t commonest_of_few(const Points* points) noexcept nogil:
    """The count of the commonest row, or 0 if there are more than FEW_VALUES distinct ones."""
    cdef Py_ssize_t distinct[FEW_VALUES]
    cdef Py_ssize_t i, k, copies, found = 0, counted = 0, covered = 0, commonest = 0
    for i in range(points.n):
        for k in range(found):
            if same_rows(points, i, distinct[k]):
                break
        else:
            if found == FEW_VALUES:
                return 0
            distinct[found] = i
            found += 1
        # Counting waits until the first rows have failed to rule these points out.
        while counted < found and (i >= FEW_VALUES or i == points.n - 1):
            copies = count_copies(points, distinct[counted])
            covered, commonest, counted = covered + copies, max(commonest, copies), counted + 1
        if covered >= points.n:
            break
    return commonest


cdef Py_ssize_t dominant_count(const Points* points, Py_ssize_t most_carriers) noexcept nogil:
    """The count of a row that all but this many equal. If there is none, some smaller number."""
    cdef Py_ssize_t i, changes = 0, candidate = 0, lead = 0
    for i in range(1, points.n):  # each carrier can break a run twice
        changes += not same_rows(points, i, i - 1)
        if changes > 2 * most_carriers:
            return 0
    for i in range(points.n):  # Boyer and Moore's majority vote
        if lead == 0:
            candidate = i
        lead += 2 * same_rows(points, i, candidate) - 1
    return count_copies(points, candidate)


cdef bint has_two_values(const Source* matrix) noexcept nogil:
    cdef double value, first = source_value(matrix, 1, 0), second = first
    cdef Py_ssize_t i, j
    for i in range(matrix.n):
        for j in range(i):
            value = source_value(matrix, i, j)
            if value != first and value != second:
                if second != first:
                    return False
                second = value
    return True


cdef bint first_column_rules_out(const Points* points, Py_ssize_t most_carriers) noexcept nogil:
    """Whether its first rows already show that the points have many values, and are not sparse."""
    cdef const double* column = points.panels.data
    cdef Py_ssize_t i, j, rows, changes = 0, ties = 0
    if points.p == 0 or points.n <= FEW_VALUES:
        return False
    for i in range(1, FEW_VALUES + 1):
        for j in range(i):
            ties += column[i] == column[j]
    for i from 0 <= i < points.n by PANEL:
        if ties > 0 or changes > 2 * most_carriers:
            break
        rows = min(<Py_ssize_t>PANEL, points.n - i)
        for j in range(1, rows):
            changes += column[j] != column[j - 1]
        column += points.panels.panel_step
    return changes > 2 * most_carriers


cdef bint is_plainly_untied(const Source* source) noexcept nogil:
    """The same question, for all the rows of a source of doubles, if over FEW_VALUES."""
    cdef const double* column = <const double*>source.data
    cdef Py_ssize_t i, j, ties = 0, repeats = 0, step = source.row_stride // 8
    for i in range(1, FEW_VALUES + 1):
        for j in range(i):
            ties += column[i * step] == column[j * step]
    for i in range(1, 0 if ties else source.n):
        repeats += column[i * step] == column[(i - 1) * step]
    # With no repeats, a majority would need every other row, which the first ones rule out.
    return ties == 0 and (repeats == 0 or source.n - 1 - repeats > 2 * most_carriers_of(source.n))


cdef Ties find_ties(const Points* points) noexcept nogil:
    cdef Py_ssize_t n = points.n
    cdef Py_ssize_t most_carriers = most_carriers_of(n)
    cdef bint labels = points.form == LABEL_ROWS
    if first_column_rules_out(points, most_carriers):
        return Ties(False, False, labels, labels, n)
    cdef Py_ssize_t commonest = commonest_of_few(points)
    cdef bint few_values = commonest > 1  # a handful of rows that all differ are not ties
    if commonest == 0:
        commonest = dominant_count(points, most_carriers)
    cdef bint sparse = n - commonest <= most_carriers
    # Distances between a few tied points are treated as those points would be.
    cdef bint gram = points.form == GRAM_MATRIX and not (
        points.source.layout == DISTANCES and few_values
    )
    return Ties(sparse, few_values, labels, labels or (gram and has_two_values(&points.source)),
                n - commonest if sparse or few_values else n)
