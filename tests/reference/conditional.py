"""The conditional test in plain NumPy, with n × n matrices and no shortcuts.

z's columns are all distinct and not constant. `labels` lists those that hold labels.
"""

import copy
import itertools
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from reference import search

WEIGHTS = np.array([1, 0.6, 0.3, 0.15])


def standard(v):
    return (v - v.mean(0)) / v.std(0, ddof=1)


def soft_step(u):
    return u / np.sqrt(1 + u * u)


def classes(*columns):
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def orthonormal(columns):
    """Gram and Schmidt's columns, and which of the given ones they come from."""
    kept = []
    for k, column in enumerate(columns.T):
        weights = np.linalg.lstsq(columns[:, kept], column, rcond=None)[0]
        left = np.sum((column - columns[:, kept] @ weights) ** 2)
        if left > 1e-9 * (weights**2 @ np.sum(columns[:, kept] ** 2, 0) + column @ column):
            kept.append(k)
    q, r = np.linalg.qr(columns[:, kept])
    return q * np.sign(r.diagonal()), np.array(kept, int)


def warp(column):
    distinct, level = np.unique(standard(column), return_inverse=True)
    warped = level * 1.0
    if len(distinct) > 16:
        knots = np.quantile(distinct, (np.arange(9) + 0.5) / 9)
        warped = soft_step((distinct[level, None] - knots) / (3 * np.gradient(knots))).sum(1)
    return (2 * warped - warped.max() - warped.min()) / np.ptp(warped)


def families():
    yield from [(1, 1), (1, 2), (1, 0), (2, 0), (1, 3), (1, 4)]
    yield from [(1, 5), (2, 3), (1, 6), (2, 2), (3, 3), (2, 4)]
    for k in itertools.count(5):
        for family in [(1, 3 * k - 8), (1, 3 * k - 7), (1, 3 * k - 6), (3, k - 1), (2, k)]:
            if family[1] > 40:
                return
            yield family


class Given:
    def __init__(self, z, labels=()):
        self.z, self.labels, (self.n, self.d) = z, labels, z.shape
        self.levels = [len(np.unique(column)) for column in z.T]
        self.find_cells()
        terms, ends = self.list_terms()
        self.basis, kept = orthonormal(self.centre(np.reshape(terms, (-1, self.n)).T))
        self.ends = [np.count_nonzero(kept < end) for end in ends]
        self.has_numbers = any(k not in (*labels, *self.in_cells) for k in range(self.d))
        self.free = self.n - self.cells.max() - 1
        scores = special.ndtri(np.arange(1, self.n + 1) / (self.n + 1))
        features = scores[:, None] ** [1, 0, 3, 2] * np.exp(-0.1 * scores[:, None] ** 2)
        self.table = np.column_stack([scores, orthonormal(features - features.mean(0))[0]])

    def find_cells(self):
        pairs = [np.sum(np.unique(column, return_counts=True)[1] ** 2) for column in self.z.T]
        self.in_cells = sorted(self.labels, key=lambda k: (-self.levels[k], pairs[k]))[:1]
        self.cells = classes(np.zeros(self.n), self.z[:, self.in_cells])
        for k in sorted(range(self.d), key=lambda k: -pairs[k]):
            finer = classes(self.cells, self.z[:, k])
            few = k in self.labels or self.levels[k] <= 8
            if few and self.cells.max() < finer.max() < self.n // 8:
                self.cells, self.in_cells = finer, [*self.in_cells, k]
        same = self.cells[:, None] == self.cells
        self.cell_means = same / same.sum(1)

    def centre(self, columns):
        left = columns - self.cell_means @ columns
        return left * (np.sum(left**2, 0) >= 1e-22 * np.sum(columns**2, 0))

    def indicators(self, k):
        values, counts = np.unique(self.z[:, k], return_counts=True)
        return [1.0 * (self.z[:, k] == v) for v in values[np.argsort(-counts, kind="stable")]]

    def atoms(self, k, degree):
        if k in self.labels:
            return self.indicators(k)[:-1][:8] if degree <= 1 else []
        if degree == 0:
            return [standard(self.z[:, k])]
        curve = np.polynomial.Chebyshev.basis(degree)
        return [curve(warp(self.z[:, k]))] if degree < self.levels[k] else []

    def family(self, factors, degree):
        for chosen in itertools.combinations(range(self.d), factors):
            if set(chosen) <= set(self.in_cells):
                continue
            if factors == 1:
                if chosen[0] not in self.labels and self.levels[chosen[0]] > 2:
                    yield from (a ** (1 if degree else 2) for a in self.atoms(chosen[0], degree))
                continue
            for parts in itertools.product(range(degree > 0, degree + 1), repeat=factors):
                if sum(parts) == degree:
                    for atoms in itertools.product(*map(self.atoms, chosen, parts)):
                        yield np.prod(atoms, axis=0)

    def list_terms(self):
        terms = []
        for k in sorted(set(range(self.d)) - set(self.in_cells)):
            terms += self.indicators(k)[:-1] if k in self.labels else self.atoms(k, 0)
        free = self.n - self.cells.max() - 1
        most = min(11 * free // 20, len(terms) + int(min(3 * self.n**0.4 * self.d, 240)))
        ends, most_factors = [len(terms)], 3
        for factors, degree in families():
            added = list(self.family(factors, degree)) if factors <= most_factors else []
            if len(terms) + len(added) > most:
                added, most_factors = [], factors - 1
            terms += added
            if len(terms) > ends[-1] and 8 * len(terms) >= 9 * ends[-1]:
                ends.append(len(terms))
        return terms, [*ends, len(terms)]

    def modulators(self):
        columns, units = [], 0
        for k in range(self.d):
            if k in self.labels:
                own = np.array(self.indicators(k)[:8]).T
                spanned = min(own.shape[1], self.levels[k] - 1)
                own -= own.mean(0)
                columns += list(own.T * np.sqrt(spanned / own.var(0, ddof=1).sum()))
                units += spanned
                continue
            warped, units = warp(self.z[:, k]), units + 1
            columns.append(standard(soft_step(4 * (warped - warped.mean()))))
            if self.d <= 2 and self.levels[k] > 2:
                columns.append(standard(warped**2) * np.sqrt(0.5))
        return np.array(columns).T * np.sqrt(0.6 / np.sqrt(units))

    def choose(self, column):
        """How many of the basis's columns it needs."""
        column = self.centre(column)
        squares, free = (self.basis.T @ column) ** 2, self.free - self.basis.shape[1]
        noise = max(column @ column - squares.sum(), 1e-7 * column @ column) / free
        chosen = self.ends[0]
        for end in self.ends[1:]:
            m = end - chosen
            if squares[chosen:end].sum() > noise * (
                m + min(m, 3 * np.sqrt(2 * m * (1 + m / free)))
            ):
                chosen = end
        return chosen

    def residual_maker(self, end):
        return np.eye(self.n) - self.cell_means - self.basis[:, :end] @ self.basis[:, :end].T

    def inflation(self, end):
        return 1 / np.sqrt(np.maximum(self.residual_maker(end).diagonal(), 0.05))

    def tie_breaker(self):
        return 1 - 1 / self.inflation(self.ends[-1])

    def extended(self, columns, most_steps, most_terms):
        """With these columns in its first step, or None if they are too many."""
        ends, added = sorted(set(self.ends)), len(columns)
        if 2 * (ends[0] + added) > self.free:
            return None
        ends = [ends[0], *(end for end in ends[1:most_steps] if end + added <= most_terms)]
        own, both = copy.copy(self), np.column_stack([*columns, self.basis[:, : ends[-1]]])
        own.basis, kept = orthonormal(self.centre(both))
        own.ends = [np.count_nonzero(kept < end + added) for end in ends]
        return own

    def by_rank(self, column):
        ordered = np.sort(column)
        return np.array([self.table[ordered == value].mean(0) for value in column])


def locate(z, column):
    """The table's rows by the residual's ranks, the terms used, and whether it is coarse."""
    if np.mean((column[:, None] == column)[~np.eye(z.n, dtype=bool)]) > 0.05:
        return z.by_rank(column), z.ends[0], True
    fits = []
    for candidate, handicap in ((z.by_rank(column)[:, 0], 1), (column, 1.25)):
        end = z.choose(standard(candidate))
        residual = z.residual_maker(end) @ standard(candidate) * z.inflation(end)
        fits.append((handicap * residual @ residual, end, residual))
    of_scores, of_values = (np.sort(np.abs(fit[2]))[z.n // 2] for fit in fits)
    spread = np.ptp(np.sort(standard(column))[[z.n // 4, 3 * z.n // 4]])
    is_far = np.abs(standard(column)).max() > 6 * spread
    follows_outliers = is_far and of_values / spread > of_scores / 1.35
    _, end, residual = fits[0] if follows_outliers else min(fits, key=lambda fit: fit[0])
    return z.by_rank(residual), end, False


def leading_directions(columns, most, keys=None):
    def scramble(bits):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ bits >> shift) * factor % 2**64
        return bits ^ bits >> 31

    count = columns.shape[1]
    start = [[scramble(j ^ scramble(k + 1)) >> 11 for k in range(count)] for j in range(most)]
    weights = np.array(start[:count], float) / 2**52 - 1
    if keys is not None:
        weights = np.sin(np.outer(np.arange(1, most + 1), keys)) @ columns
    for _ in range(4):
        found = orthonormal(columns @ weights.T)[0]
        weights = found.T @ columns
    return found * np.linalg.norm(weights, axis=1)


def kernel_features(z, coordinates, labels):
    if coordinates.shape[1] > 32:
        norms = np.sum(coordinates**2, 1)
        keys = (stats.rankdata(norms * (1 + z.tie_breaker()), "min") - 1) ** 2 % 1000003
        coordinates = leading_directions(coordinates, 32, keys)
    norms, same = np.sum(coordinates**2, 1), labels[:, None] == labels
    width = max(np.sort(norms)[z.n // 2], norms.mean() / 4, 1e-200)
    left = same * np.exp(-np.sum((coordinates[:, None] - coordinates) ** 2, 2) / (2 * width))
    priority, factor = (same.sum(1) - 1) / (1 + norms / width) * (1 + 1e-6 * z.tie_breaker()), []
    while len(factor) < min(z.n // 2, 64):
        scores = priority * left.diagonal() * (left.diagonal() > 0.01)
        if scores.max() <= 0:
            break
        factor.append(left[scores.argmax()] / np.sqrt(left.diagonal()[scores.argmax()]))
        left = left - np.outer(factor[-1], factor[-1])
    found = leading_directions(z.centre(np.array(factor).T), min(max(z.n // 5, 4), 24))
    squares = np.sum(found**2, 0)
    return found[:, squares > 0.02 * squares[0]] * np.sqrt(z.n / squares[0])


def has_outlier(rows):
    lengths = np.sort(np.linalg.norm(rows, axis=1))
    return lengths[-1] > 4 * lengths[3 * len(rows) // 4]


def label_features(z, labels):
    """For classes of distinct sizes."""
    values, sizes = np.unique(labels, return_counts=True)
    kept = values[np.argsort(-sizes)][: 1 if len(values) == 2 else None]
    found = z.centre(1.0 * (labels[:, None] == kept))
    share = 1 if len(values) == 2 else 1 - 1 / len(values)
    return found * np.sqrt(z.n * share / np.sum(found**2, 0).max())


def probit_features(z, column):
    """The means of four cosines over each row's interval, and the terms used."""
    values = np.unique(column, return_inverse=True)[1]
    cuts = special.ndtri((np.cumsum(np.bincount(values))[:-1] + 0.5) / (z.n + 1))
    scores, end, eye = np.zeros(z.n), z.ends[0], np.eye(len(cuts) + 2)[:, 1:-1]

    def interval():
        a, b = (np.r_[-1e3, cuts, 1e3][values + k] - scores for k in (0, 1))
        return (
            a,
            b,
            np.where(
                a + b > 0, special.ndtr(-a) - special.ndtr(-b), special.ndtr(b) - special.ndtr(a)
            ),
        )

    for turn in range(8):
        a, b, chance = interval()
        below, above = stats.norm.pdf(a) / chance, stats.norm.pdf(b) / chance
        end = max(end, z.choose(below - above)) if turn >= 4 else end
        direction = below - above - z.residual_maker(end) @ (below - above)
        moves = np.column_stack([scores, direction - direction.mean()])
        of_a, of_b = (np.column_stack([eye[values + k], -moves]) for k in (0, 1))
        mixed = -of_a.T * (below * above) @ of_b
        curvature = of_a.T * (below * (below - a)) @ of_a + of_b.T * (above * (above + b)) @ of_b
        curvature += mixed + mixed.T + 1e-6 * np.eye(len(mixed))
        step = np.linalg.solve(curvature, above @ of_b - below @ of_a)
        closing = -np.diff(step[:-2]) / np.diff(cuts)
        step /= max(1, np.abs(moves @ step[-2:]).max() / 3, 2 * closing.max(initial=0))
        cuts, scores = cuts + step[:-2], scores + moves @ step[-2:]
    (a, _, chance), k = interval(), np.arange(1, 5)
    found = np.cos(np.outer(special.ndtr(a) + chance / 2, k) * np.pi) * np.sinc(
        np.outer(chance / 2, k)
    )
    return (found - found.mean(0)) / np.linalg.norm(found[:, 0]), end


def is_ordinal(z, column):
    scores = standard(z.by_rank(column)[:, 0])
    left = z.residual_maker(z.choose(scores)) @ scores * z.inflation(z.choose(scores))
    return z.has_numbers and len(set(column)) <= 24 and left @ left < 0.9 * z.n


class Residual(NamedTuple):
    features: np.ndarray
    leads: int
    end: int  # the terms used
    coarse: bool
    inflation: np.ndarray
    scalar: bool
    ordinal: bool


def fit_residual(z, numbers=None, labels=None, curves=False):
    numbers = np.empty((z.n, 0)) if numbers is None else numbers.reshape(z.n, -1)
    scalar, ordinal = numbers.shape[1] == 1 and labels is None, False
    if scalar:
        table, end, coarse = locate(z, numbers[:, 0])
        features = table[:, 1:] * (np.sum(table[:, 1:] ** 2, 0) >= 1e-20)
        if ordinal := coarse and is_ordinal(z, numbers[:, 0]):
            features, end = probit_features(z, numbers[:, 0])
        elif coarse:
            features = orthonormal(features)[0]
        features = features * np.sqrt(z.n * WEIGHTS[: features.shape[1]])
    elif not numbers.size:
        features, end, coarse = label_features(z, labels), z.ends[0], True
    else:
        if curves:
            end, coarse = max(map(z.choose, numbers.T)), False
            coordinates = z.residual_maker(end) @ numbers * z.inflation(end)[:, None]
        if not curves or has_outlier(numbers - numbers.mean(0)) or has_outlier(coordinates):
            located = [locate(z, column) for column in numbers.T]
            coordinates = np.reshape([standard(each[0][:, 0]) for each in located], (-1, z.n)).T
            end = max([z.ends[0], *(each[1] for each in located)])
            coarse = labels is not None or any(each[2] for each in located)
        features = kernel_features(z, coordinates, np.zeros(z.n) if labels is None else labels)
    leads, end = 1 if scalar else min(features.shape[1], 3), max(end, *map(z.choose, features.T))
    left = z.residual_maker(end) @ features
    if coarse and not ordinal and z.basis.shape[1]:
        links, places = [], (np.array([0.2, 0.8]) * (z.n - 1) + 0.5).astype(int)
        for fit in standard((features - left)[:, :leads]).T:
            low, high = np.sort(fit)[places]
            links.append(soft_step(2 * (fit[:, None] - [low, np.median(fit), high])))
        links = z.residual_maker(end) @ np.hstack(links)
        links = orthonormal(links * (np.sum(links**2, 0) >= 1e-8 * z.n))[0]
        left = left - links @ (links.T @ left)
    return Residual(left, leads, end, coarse, z.inflation(end), scalar, ordinal)


def tied_end(z):
    """The terms that a column with many ties loses at least."""
    return max([z.ends[0], *(end for end in z.ends if 25 * end <= z.n >= 1000)])


def residual(z, **variable):
    """The features less their regression, on z's basis and on whatever a search adds to it."""
    found, own, finds, steps = fit_residual(z, **variable), z, [], 0

    def is_tied(found):
        return tied_end(z) > z.ends[0] and found.scalar and found.coarse and not found.ordinal

    only_products = changed = found.end > max(z.n // 6, z.ends[0]) and z.d > 3
    while z.n >= 60 and z.has_numbers:
        if changed:
            steps = max(steps, sorted(set(own.ends)).index(found.end) + 4)
            most = z.n // 6 if only_products else 3 * z.free // 5
            if (extended := z.extended(search.columns(z, finds), steps, most)) is None:
                if not (only_products and finds):
                    break
                finds, only_products = finds[:-1], False
                continue
            own, found = extended, fit_residual(extended, **variable)
        count = 2 if found.scalar and not is_tied(found) else found.leads
        looked_at = standard(found.features[:, :count]).T
        margin, find = max(c for r in looked_at for c in search.scores(z, r, finds, only_products))
        if margin > 0 and len(finds) < 16:
            finds.append(find)
        elif not only_products:
            break
        changed, only_products = True, only_products and margin > 0
    if is_tied(found) and (end := tied_end(z)) > found.end:
        left = z.residual_maker(end) @ found.features
        return found._replace(features=left, end=end, inflation=z.inflation(end))
    return found


def products(z, x, y):
    """The matrix whose sum is n times the statistic, and its part with no modulator."""
    (a, a_leads, *_), (b, b_leads, *_), g = x, y, z.modulators()
    plain = (a @ a.T) * (b @ b.T)
    a, b = a[:, :a_leads], b[:, :b_leads]
    return plain + (a @ a.T) * (b @ b.T) * (g @ g.T), plain


def one_modulation(z, x, y, inflation):
    """The p-value of the strongest single product with a modulator, at its price."""
    pairs = [x.features[:, a] * y.features[:, b] for a, b in ((0, 0), (1, 0), (0, 1))]
    scores = pairs @ z.modulators() / np.sqrt((pairs * inflation) ** 2 @ z.modulators() ** 2)
    return 10 * scores.size * 2 * special.ndtr(-np.abs(scores).max())


def conditional_test(z, x, y):
    """From two residuals with no rare values: the statistic, the p-value and the correlation."""

    def inflation_of(u, v):
        return min(u, v, key=lambda each: (each.end, each.inflation.sum())).inflation

    def off_diagonal(u, v):
        plain = products(z, u, v)[1]
        return plain.sum() - plain.diagonal() @ inflation_of(u, v) ** 2

    def traces(m):
        return np.array([np.sum(np.linalg.eigvalsh(m.T @ m) ** k) for k in (1, 2, 3)])

    w, inflation = products(z, x, y)[0], inflation_of(x, y)
    signed = w * np.outer(inflation, inflation)
    off = signed - np.diag(signed.diagonal())
    nulls = [(np.trace(signed), 2 * np.sum(off**2), 8 * np.sum(off @ off * off))]
    if x.coarse or y.coarse:
        leads = traces(x.features[:, : x.leads]) * traces(y.features[:, : y.leads])
        both = traces(x.features) * traces(y.features)
        both += leads * traces(z.modulators() / np.sqrt(z.n))
        nulls.append(both * [1, 2, 8] / float(z.free - min(x.end, y.end)) ** np.arange(1, 4))
    pvalue = max(
        stats.pearson3.sf(w.sum(), max(third, 0) / variance**1.5, mean, np.sqrt(variance))
        for mean, variance, third in nulls
    )
    if x.scalar and y.scalar and not (x.coarse or y.coarse):
        pvalue = min(pvalue, one_modulation(z, x, y, inflation))
    correlation = off_diagonal(x, y) / np.sqrt(off_diagonal(x, x) * off_diagonal(y, y))
    return w.sum() / z.n, pvalue, correlation


def entries_test(z, column, y):
    """A column that is held as entries against a residual: the statistic and the p-value."""
    values, counts = np.unique(column, return_counts=True)
    is_entry = column != values[counts.argmax()]
    features = z.by_rank(column)[:, 1:]
    features = orthonormal(features * (np.sum(features**2, 0) >= 1e-20))[0]
    features = features * np.sqrt(z.n * WEIGHTS[: features.shape[1]])
    whole, linear = z.residual_maker(tied_end(z)), z.residual_maker(z.ends[0]) @ features
    plain, g = whole @ y.features, z.modulators()
    turned = whole @ (y.features[:, : y.leads, None] * g[:, None]).reshape(z.n, -1)

    def gram(a):
        return (a @ a.T) * (plain @ plain.T) + np.outer(a[:, 0], a[:, 0]) * (turned @ turned.T)

    def traces(m):
        return np.array([np.sum(np.linalg.eigvalsh(m.T @ m) ** k) for k in (1, 2, 3)])

    statistic, w = gram(features).sum(), gram(linear * z.inflation(z.ends[0])[:, None])
    d = w.diagonal() * is_entry  # the resting rows keep their own squares in the null
    third = np.sum(w @ w * w) - 3 * d @ np.sum(w**2, 1) + 2 * np.sum(d**3)
    nulls = [(np.trace(w), 2 * (np.sum(w**2) - d @ d), 8 * third)]
    left = linear * np.sqrt((z.free - tied_end(z)) / (z.free - z.ends[0]))
    both = traces(left[:, :1]) * traces(y.features[:, : y.leads]) * traces(g / np.sqrt(z.n))
    both += traces(left) * traces(y.features)
    nulls.append(both * [1, 2, 8] / float(z.free - min(tied_end(z), y.end)) ** np.arange(1, 4))
    return statistic / z.n, max(
        stats.pearson3.sf(statistic, third / variance**1.5, mean, np.sqrt(variance))
        for mean, variance, third in nulls
    )
