"""The search for functions of z that the basis lacks. A find is (kind, covariates, degree)."""

import itertools
import math

import numpy as np


def evidence(share, terms, count):
    gain, usual = -(count - terms) / 2 * np.log(max(1 - share, 1e-6)), terms / 2
    return gain - usual - usual * np.log(gain / usual) if gain > usual else 0


def evidence_in_groups(r, groups):
    sizes = np.bincount(groups)
    share = np.sum(np.bincount(groups, r) ** 2 / sizes.clip(1)) / len(r)
    return evidence(share, max(np.count_nonzero(sizes) - 1, 1), len(r))


def values_of(z, k):
    return np.unique(z.z[:, k], return_inverse=True)[1]


def degree_of(finds, kind, covariates):
    return max((find[2] for find in finds if find[:2] == (kind, covariates)), default=0)


def along(z, r, finds, k):
    values, n = values_of(z, k), z.n
    ordered = np.sort(values)
    sums = np.append(0, np.cumsum((np.bincount(values, r) / np.bincount(values))[ordered]))
    if 4 * z.levels[k] <= n and not degree_of(finds, "codes", (k,)):
        yield evidence_in_groups(r, values) - 1, ("codes", (k,), 1)
    bins, degree = min(n // 8, 48, z.levels[k]), degree_of(finds, "curve", (k,))
    if degree < min(40, z.levels[k] - 1):
        share = np.sum(np.diff(sums[np.arange(bins + 1) * n // bins]) ** 2) * bins / n**2
        yield evidence(share, bins - 1, n) - np.log(z.d) - 4, ("curve", (k,), min(degree + 14, 40))
    cuts = [find[2] for find in finds if find[:2] == ("step", (k,))]
    for width in (w for w in (6, 24, 96, 384) if 2 * w < n):
        for i in range(width, n - width + 1):
            if (
                ordered[i] != ordered[i - 1]
                and i not in cuts
                and sum(abs(i - c) < width for c in cuts) < 2
            ):
                jump = sums[i + width] - 2 * sums[i] + sums[i - width]
                yield jump**2 / (4 * width) - np.log(z.d * n / width) - 5.5, ("step", (k,), i)


def scores(z, r, finds, only_products):
    """Each candidate's margin of evidence, in a standardised residual."""
    yield 0, ("nothing", (), 0)
    numbers, probes = [k for k in range(z.d) if k not in z.labels], {}
    for k in numbers:
        atoms = np.array([atom for degree in (1, 2, 3) for atom in z.atoms(k, degree)]).T
        probes[k] = np.linalg.qr(atoms - atoms.mean(0))[0]
        if not (only_products or k in z.in_cells):
            yield from along(z, r, finds, k)
    for pair in itertools.combinations(numbers, 2):
        terms, degree = (
            (probes[pair[0]].T * r @ probes[pair[1]]) ** 2,
            degree_of(finds, "surface", pair),
        )
        found = max(evidence(terms.sum(), 9, z.n), terms.max() * z.n / 2 - 3.5)
        if degree or z.d <= 3:
            side = min(math.isqrt(z.n // 8), 12)
            a, b = (((values_of(z, k) + 0.5) * side / z.levels[k]).astype(int) for k in pair)
            found = max(found, evidence_in_groups(r, a * side + b))
        if degree < 14:
            yield found - np.log(math.comb(z.d, 2)) - 4, ("surface", pair, max(degree + 2, 4))
    for triple in itertools.combinations(numbers, 3) if z.d <= 16 else ():
        score = z.n * r @ np.prod([probes[k][:, 0] for k in triple], axis=0)
        yield score**2 / 2 - np.log(math.comb(z.d, 3)) - 4, ("triple", triple, 1)


def columns(z, finds):
    found = []
    for number, (kind, covariates, degree) in enumerate(finds):
        values, had = values_of(z, covariates[0]), degree_of(finds[:number], kind, covariates)
        if kind == "step":
            found.append(1.0 * (values >= np.sort(values)[degree]))
        elif kind == "codes":
            found += list(np.eye(values.max() + 1)[values].T[:-1])
        else:
            degrees = itertools.product(range(1, degree + 1), repeat=len(covariates))
            listed = [each for each in degrees if kind == "triple" or had < sum(each) <= degree]
            for each in [(0,) * len(covariates)] * (kind != "curve" and not had) + listed:
                found += [
                    np.prod(a, axis=0) for a in itertools.product(*map(z.atoms, covariates, each))
                ]
    return found
