"""Tests of two single columns on dependent rows, in plain NumPy with n × n matrices."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import reference as ref
from reference.conditional import WEIGHTS, orthonormal, standard
from reference.search import evidence

WAVE_WEIGHTS = np.array([1, 1, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4])
RATES = [1, 1, 1 / 3, 1 / 30, 0.5, 0.1, 0.1, 0.1, 0.01, 1, 1, 0.4, 0.4, 0.15, 0.15, 0.04]
NUGGETS = [1, 0, 0, 0, 0.4, 0.2, 0.55, 0.85, 0.04, 0.6, 0.01, 1e-3, 0.1, 1e-4, 0.01, 1e-6]


def is_coarse(column):
    return np.mean((column[:, None] == column)[~np.eye(len(column), dtype=bool)]) > 0.05


def rank_table(n):
    scores = special.ndtri(np.arange(1, n + 1) / (n + 1))[:, None]
    table = scores ** [1, 0, 3, 2] * np.exp(-0.1 * scores**2)
    return orthonormal(table - table.mean(0))[0]


def features(column, narrow=False):
    n = len(column)
    if narrow:
        waves = np.cos(np.outer(stats.rankdata(column) - 0.5, np.arange(1, 9)) * np.pi / n)
        found = (waves - waves.mean(0)) * np.sqrt(2 / n)
    else:
        table, ordered = rank_table(n), np.sort(column)
        found = np.array([table[ordered == value].mean(0) for value in column])
    if is_coarse(column):
        found = orthonormal(found * (np.sum(found**2, 0) >= 1e-20))[0]
    return found * np.sqrt(n * (WAVE_WEIGHTS if narrow else WEIGHTS)[: found.shape[1]])


def membership(labels):
    return 1.0 * (np.unique(labels)[:, None] == labels)


def fitted_tail(statistic, mean, variance, third):
    return stats.pearson3.sf(statistic, max(third, 0) / variance**1.5, mean, np.sqrt(variance))


def sign_cumulants(w):
    off = w - np.diag(w.diagonal())
    return np.trace(w), 2 * np.sum(off**2), 8 * np.sum(off @ off * off)


def tail_apart(statistic, a, b, free, share=1):
    def traces(m):
        return np.array([np.sum(np.linalg.eigvalsh(m.T @ m) ** k) for k in (1, 2, 3)])

    return fitted_tail(statistic, *traces(a) * traces(b) * [1, 2, 8] * (share / free) ** np.r_[1:4])


# Clusters


def within_clusters(a, b, members, coarse):
    sizes = members.sum(1)
    weights = (members.T @ (sizes / sizes.mean()) ** -0.125)[:, None]
    a, b = (weights * (f - members.T @ (members @ f / sizes[:, None])) for f in (a, b))
    if min(np.sum(a**2), np.sum(b**2)) < 1e-11 * len(a):
        return None
    w = members @ ((a @ a.T) * (b @ b.T)) @ members.T
    active = w.diagonal() > 1e-20 * np.trace(w)
    w = w[np.ix_(active, active)]
    if len(w) < 12:
        signs = np.array(list(itertools.product([1, -1], repeat=len(w))))
        pvalue = np.mean(np.sum(signs @ w * signs, 1) >= w.sum() - 4e-10 * np.trace(w))
    else:
        pvalue = max(fitted_tail(w.sum(), *sign_cumulants(w)), 2.0 ** (1 - len(w)))
    return max(pvalue, coarse and tail_apart(w.sum(), a, b, len(a) - len(sizes)))


def cluster_means(f, members):
    """Standardised by a one-way analysis of variance; and their reliability."""
    sizes, (count, n) = members.sum(1)[:, None], members.shape
    means, squares = members @ f / sizes, np.sum(f**2, 0)
    among = np.sum(sizes * means**2, 0)
    noise = np.where(squares - among > 1e-11 * squares, squares - among, 0) / max(n - count, 1)
    among /= count - 1
    spread = (among - noise).clip(0) * (count - 1) / (n - np.sum(sizes**2) / n)
    precisions = 1 / (spread + noise / sizes)
    centres = np.sum(precisions * means, 0) / precisions.sum(0)
    found = (means - centres) * np.sqrt(precisions * (spread + noise * count / n))
    norms, scores = np.sum(found**2, 1), np.log(sizes[:, 0] / sizes[0])
    scores = (scores - scores.mean()) / (np.sqrt(count) * scores.std() or 1)
    slope, chance = scores @ norms / norms.mean(), np.var(norms / norms.mean(), ddof=1)
    if noise.any() and slope**2 > chance + 1e-13:
        found = found * np.exp((chance / slope - slope) * scores / 2)[:, None]
    return found, max(1 - noise.sum() / among.sum(), 0)


def weighted_fisher(first, second, weight):
    """The chance that one exponential plus `weight` times another exceeds what was seen."""
    total = -np.log(first) - weight * np.log(second)
    if weight == 1:
        return stats.gamma.sf(total, 2)
    return (np.exp(-total) - weight * np.exp(-total / weight)) / (1 - weight)


def cluster_test(x, y, labels, narrow=(False, False)):
    """The p-value, and those within and between. Under 12 clusters, there may be at most 7."""
    members = membership(labels)
    count, n = members.shape
    a, b = features(x, narrow[0]), features(y, narrow[1])
    within = within_clusters(a, b, members, is_coarse(x) or is_coarse(y))
    (u, u_reliability), (v, v_reliability) = cluster_means(a, members), cluster_means(b, members)
    K, L = ref.gram(u, "linear"), ref.gram(v, "linear")
    if count < 12:
        orders = ref.all_orders(count)
        q = ref.permuted_q(K, L, orders)
        between = np.mean(q >= q[0] - 1e-7 * q.std())
    else:
        between = ref.chi2_test(K, L).pvalue
    if within is None:
        return between, None, between
    weight = max(((count - 1) / (n - count)) ** 0.7, np.sqrt(u_reliability * v_reliability))
    return weighted_fisher(within, between, weight), within, between


# Series


class Errors(NamedTuple):
    values: np.ndarray
    share: float
    terms: int
    smooth: bool


def powers_of(values):
    half = max(16, 1 << (len(values) - 1).bit_length())
    return np.abs(np.fft.rfft(values, 2 * half)) ** 2, half


def strongest_wave(values, squares, count):
    powers, half = powers_of(values)
    first = 3 * half // len(values)
    best = first + powers[first : half - 1].argmax()
    left, top, right = np.sqrt(powers[best - 1 : best + 2])
    bend = left - 2 * top + right
    offset = np.clip((left - right) / (2 * bend), -0.5, 0.5) if bend < 0 else 0
    return evidence(2 * top**2 / (squares * count), 2, count), 2 * half / (best + offset)


def strongest_cycle(changes, count):
    (powers, half), best = powers_of(changes), (0, 0)
    for period in [*range(3, 61), 96, 144, 168, 288, 365]:
        places = np.floor(np.arange(1, period // 2 + 1) * 2 * half / period + 0.5).astype(int)
        gain = (2 * powers[places].sum() - powers[half] * (period % 2 == 0)) / (changes @ changes)
        if period <= count // 5 and gain > 1.2 * (period - 1):
            found = evidence(gain / count, period - 1, count) + 3 * (period in (4, 7, 12, 24))
            best = max(best, (found, period))
    return best


def changes_of(v, seen):
    later, paired = np.append(v[1:], 0), seen & np.append(seen[1:], False)
    carried = np.clip(2 * v @ later / (paired @ (v**2 + later**2)), -0.99, 0.99)
    if abs(carried) < 0.3:
        carried, paired = 0, np.append(seen[1:], False)
    changes = later - carried * v
    return (changes - changes[paired].mean()) * paired, paired, carried


def remove_seasons(v, seen, rounds):
    terms, t = 0, np.arange(len(v))
    for _ in range(rounds):
        changes, paired, carried = changes_of(v, seen)
        if (count := paired.sum()) - 2 * terms < 19:
            break
        wave, cycle = (
            strongest_wave(changes, changes @ changes, count),
            strongest_cycle(changes, count),
        )
        if cycle[0] > max(4.5, wave[0] - 1):
            phases, eye = t % cycle[1], np.eye(cycle[1])
            means = np.bincount(phases, changes) / np.bincount(phases, paired).clip(1)
            season = np.linalg.solve(np.roll(eye, 1, 1) - carried * eye, means - means.mean())
            v, terms = v - season[phases], terms + cycle[1] - 1
        elif wave[0] > np.log(count / 2):
            turn = np.exp(2j * np.pi / wave[1])
            size = 2 * (changes @ turn**-t) / (count * (turn - carried))
            v, terms = v - (size * turn**t).real, terms + 2
        else:
            break
        v = (v - v[seen].mean()) * seen
    return v, terms


def burg(v, count, order=None):
    """The weights of the forecast at each order up to the chosen one, and the reflections."""
    forward, backward, reflections, scores = v, v, [], [0]
    while len(reflections) < min(
        count // 7, 26, np.argmin(scores) + 14 if order is None else order
    ):
        forward, backward = forward[1:], backward[:-1]
        k = 2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward = forward - k * backward, backward - k * forward
        reflections.append(k)
        scores.append(scores[-1] + count * np.log(1 - k * k) + 3)
    weights = [np.zeros(0)]
    for k in reflections[: np.argmin(scores) if order is None else order]:
        weights.append(np.append(weights[-1] - k * weights[-1][::-1], k))
    return weights, np.array(reflections[: len(weights) - 1])


def forecast(v, t, weights):
    past = v[:t][::-1][: len(weights)]
    return past @ weights[: len(past)]


def series_errors(values, steps, rounds):
    seen = np.isin(np.arange(steps[-1] + 1), steps)
    v, slope = np.zeros((2, len(seen)))
    v[steps], slope[steps] = values, steps - steps.mean()
    trend = int((v @ slope) ** 2 * len(steps) > 4 * (v @ v) * (slope @ slope))
    v, terms = remove_seasons(v - trend * (v @ slope) / (slope @ slope) * slope, seen, rounds)
    if not seen.all():
        alike = changes_of(v, seen)[2] ** np.abs(np.arange(len(v))[:, None] - steps)
        v = alike @ np.linalg.solve(alike[steps], v[steps])
        for _ in range(2):
            weights, reflections = burg(v, len(steps))
            for t in np.flatnonzero(~seen):
                v[t] = forecast(v, t, weights[-1])
    weights, reflections = burg(v, len(steps), None if seen.all() else len(reflections))
    errors = [
        (v[t] - forecast(v, t, weights[min(t, len(reflections))]))
        * np.sqrt(np.prod(1 - reflections[t:] ** 2))
        for t in steps
    ]
    return np.array(errors), terms + trend


# Places


def tree_order(points, members, depth=1):
    """The members in the order of the tree, and the depth of each but the first."""
    if len(members) == 1:
        return list(members), []
    axis = np.ptp(points[members], axis=0).argmax()
    members = members[np.lexsort((members, points[members, axis]))]
    halves = np.split(members, [len(members) // 2])
    (a, a_depths), (b, b_depths) = (tree_order(points, half, depth + 1) for half in halves)
    return a + b, [*a_depths, depth, *b_depths]


def kriging_maps(points, earlier):
    """For each model, the matrix that gives the standardised errors."""
    n = len(points)
    distances = np.sqrt(np.sum((points[:, None] - points) ** 2, 2))
    lists = [sorted(earlier(i), key=lambda j, i=i: (distances[i, j], j))[:10] for i in range(n)]
    spacing = np.sort([distances[i, near[0]] for i, near in enumerate(lists) if near])[(n - 1) // 2]
    maps = np.zeros((16, n, n))
    for model, (rate, nugget) in enumerate(zip(RATES, NUGGETS, strict=True)):
        d = rate * distances / spacing
        alike = (1 - nugget) * (1 + (model >= 10) * (d + d * d / 3)) * np.exp(-d) + nugget * np.eye(
            n
        )
        for i, near in enumerate(lists):
            row = np.linalg.inv(alike[np.ix_([*near, i], [*near, i])])[-1]
            maps[model, i, [*near, i]] = row / np.sqrt(row[-1])
    return maps.astype(np.float32).astype(float)


def haar(first, end, n, depth=0):
    middle = (first + end) // 2
    if end - first > 1:
        contrast = np.zeros(n)
        contrast[first:middle], contrast[middle:end] = -1 / (middle - first), 1 / (end - middle)
        yield depth, contrast / np.linalg.norm(contrast)
        yield from haar(first, middle, n, depth + 1)
        yield from haar(middle, end, n, depth + 1)


def flatten(values):
    depths, basis = map(np.array, zip(*haar(0, len(values), len(values)), strict=True))
    sizes = basis @ values
    fine = max(d for d in depths if 2 * np.sum(depths >= d) >= len(values))
    for depth in range(fine):
        ratio = np.mean(sizes[depths == depth] ** 2) / np.mean(sizes[depths >= fine] ** 2)
        if ratio > 1 + np.sqrt(2 / np.sum(depths == depth)):
            sizes[depths == depth] /= ratio
    return sizes @ basis


def likeliest(maps, values):
    logs = -np.log(np.diagonal(maps, axis1=1, axis2=2)).mean(1)
    deviances = len(values) * (np.log(np.sum((maps @ values) ** 2, 1)) + 2 * logs)
    best = np.argmin(deviances + 3 * (np.arange(16) > 0))
    return best, maps[best] * np.exp(logs[best])


def remove_uneven_waves(maps, values, times, rounds):
    resolution, terms = min(2, 8 * len(times) / (times[-1] + 1)), 0
    cells = (times * resolution + 0.5).astype(int)

    def wave_in(v):
        found, period = strongest_wave(np.bincount(cells, v), v @ v, len(v))
        return found - np.log((cells[-1] + 1) / 2), period / resolution

    for _ in range(rounds):
        model, errors = likeliest(maps, values)
        found, period = wave_in(errors @ values)
        if found <= 0 and model > 0:
            found, period = wave_in(values)
            found *= 5 * period < times[-1]
        if found <= 0:
            break
        waves = np.column_stack([f(2 * np.pi * times / period) for f in (np.cos, np.sin)])
        values = values - waves @ np.linalg.lstsq(errors @ waves, errors @ values, rcond=None)[0]
        values, terms = values - values.mean(), terms + 2
    return values, terms


class Sites:
    """One series or one map. Times that are integers lie on their own grid, and others on none."""

    def __init__(self, time=None, coordinates=None):
        self.timed, self.maps = time is not None, None
        points = np.reshape(
            time if self.timed else coordinates, (len(time if self.timed else coordinates), -1)
        )
        points = points - points.min(0)
        if not self.timed:
            points = np.floor(points / points.max() * 2**32 + 0.5)
        points, self.of_row = np.unique(points, axis=0, return_inverse=True)
        self.of_row, count = self.of_row.ravel(), len(points)
        self.pauses = self.surface = np.zeros((count, 0))
        if self.timed:
            self.lay_out_times(points[:, 0])
        else:
            order, depths = tree_order(points, np.arange(count))
            self.of_row, turns = np.argsort(order)[self.of_row], list(enumerate([0, *depths]))
            self.maps = kriging_maps(
                points[order], lambda i: [j for j, d in turns if (d, j) < turns[i][::-1]]
            )
            terms = [*(points[order].T / 2**32)]
            terms += [a * b for k, a in enumerate(terms) for b in terms[k:]]
            terms = terms if 6 * len(terms) < count else terms[: points.shape[1]]
            self.surface = orthonormal(np.transpose(terms) - np.mean(terms, 1))[0]
        self.members = membership(self.of_row)
        self.sizes = self.members.sum(1)
        self.regions = membership(self.of_row * min(count // 6, 24) // count)

    def lay_out_times(self, times):
        self.times = times
        if times.dtype.kind == "f":
            self.times = times / np.sort(np.diff(times))[(len(times) - 1) // 2]
            self.maps = kriging_maps(self.times[:, None], range)
        waits = np.diff(self.times, prepend=-1)
        waits = (waits - 1) / (waits + 2)
        pauses = np.column_stack([waits, waits**2, np.append(0, waits[:-1])])
        self.pauses = orthonormal(pauses - pauses.mean(0))[0]

    def errors(self, column, rounds=6):
        means = self.members @ column / self.sizes
        values, terms = means - means.mean(), 0
        total, model, along = values @ values, 0, values @ self.surface
        if along @ along * len(values) > (len(along) + 4) * total:
            values, terms = values - self.surface @ along, len(along)
        if self.maps is None:
            values, terms = series_errors(values, self.times, rounds)
        else:
            if self.timed:
                values, terms = remove_uneven_waves(self.maps, values, self.times, rounds)
            model, errors = likeliest(self.maps, values)
            values = flatten(errors @ values)
        values = values - values.mean() - self.pauses @ (self.pauses.T @ values)
        found = (values / np.sqrt(np.mean(values**2) * self.sizes))[self.of_row]
        if len(values) < len(column):
            apart = column - means[self.of_row]
            found += apart * np.sqrt((len(column) - len(values)) / (apart @ apart))
        found, share = found * np.sqrt(column @ column / (found @ found)), values @ values / total
        return Errors(found, share, terms, model >= 10 and share < 0.03)

    def adjusted(self, column):
        """The features' errors, the terms fitted, and whether it is coarse and is smooth."""
        coarse, terms, smooth, n = is_coarse(column), 0, False, len(column)
        found = features(column)
        if not coarse:
            own = self.errors(column - column.min())
            smooth = own.smooth
            if self.timed and own.share < 0.25:
                if 0 < 2 * column.min() < column.max():
                    logs = self.errors(np.log(column))
                    spreads = (
                        np.var(np.log(column)) * np.exp(2 * np.log(column).mean()),
                        column.var(),
                    )
                    own = logs if logs.share * spreads[0] < own.share * spreads[1] else own
                found, terms = features(own.values), own.terms
            elif smooth:
                ranks = ((n - 1) * special.ndtr(standard(column)) + 0.5).astype(int)
                found = rank_table(n)[ranks] * np.sqrt(n * WEIGHTS)
        errors = [self.errors(each) for each in found.T[:2]]
        rounds = 6 * (terms + sum(each.terms for each in errors) > 0)
        errors += [self.errors(each, rounds) for each in found.T[2:]]
        found = np.column_stack([each.values for each in errors])
        return found, terms + errors[0].terms, coarse, smooth or errors[0].smooth

    def shifted(self, found, lag):
        """For times on a grid. Also the share of the sites that have a partner."""
        pairs = (self.times[:, None] + lag == self.times) / np.sqrt(
            np.outer(self.sizes, self.sizes)
        )
        return (pairs @ self.members @ found)[self.of_row], np.count_nonzero(pairs) / len(pairs)


def site_test(sites, x, y, lag=0):
    if lag < 0:
        return site_test(sites, y, x, -lag)
    (a, *of_x), (b, *of_y) = sites.adjusted(x), sites.adjusted(y)
    terms, coarse, smooth = min(of_x[0], of_y[0]), of_x[1] or of_y[1], of_x[2] and of_y[2]
    moved, share = sites.shifted(b, lag) if lag else (b, 1)
    rows = (a @ a.T) * (moved @ moved.T)
    mean, variance, third = sign_cumulants(sites.members @ rows @ sites.members.T)
    shares, count = sites.regions.mean(1) * (not smooth), len(sites.regions)
    regions = sites.regions - shares[:, None]
    if smooth:
        regions = membership(np.arange(count) * min(count, 6) // count) @ regions
    ratio = np.trace(regions @ rows @ regions.T) / ((1 - shares @ shares) * mean)
    error = np.sqrt(variance / (count - 1)) / mean * (not smooth)
    excess = max(1, min(ratio, 1 + 3 * (ratio - 1 - error)))
    statistic = rows.sum() * (1 - terms / len(sites.sizes)) / excess
    pvalue = fitted_tail(statistic, mean, variance, third)
    return max(pvalue, coarse and tail_apart(statistic, a, b, len(a) - 1, share))
