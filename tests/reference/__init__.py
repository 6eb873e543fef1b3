"""Plain NumPy versions of everything, written for clarity and sharing no code with the package."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import pdist, squareform

from . import adaptive as adaptive
from . import conditional as conditional


def as_rows(x):
    x = np.asarray(x, dtype=float)
    return x.reshape(len(x), -1)


def bandwidth(x, rule):
    x, n = as_rows(x), len(x)
    if rule == "median":
        distances = pdist(x)
        return np.median(distances[distances > 0])
    if rule == "dhsic":
        squares = np.sort(pdist(x, "sqeuclidean"))
        return math.sqrt(squares[len(squares) // 2] / 2) or 0.001
    if rule == "trace":
        x = x - x.mean(axis=0)
        s = (x.T @ x if x.shape[1] < n else x @ x.T) / (n - 1)
        tau = (n - 1) ** 2 / ((n + 1) * (n - 2)) * (np.sum(s * s) - np.trace(s) ** 2 / (n - 1))
        return (2 * tau) ** 0.25
    return rule


def gram(x, kernel="gaussian", rule="trace"):
    x = as_rows(x)
    centred, distances = x - x.mean(axis=0), squareform(pdist(x))
    if kernel == "gaussian":
        return np.exp(-(distances**2) / (2 * bandwidth(x, rule) ** 2))
    if kernel == "laplacian":
        return np.exp(-distances / bandwidth(x, rule))
    if kernel == "linear":
        return centred @ centred.T
    if kernel == "distance":
        lengths = np.linalg.norm(centred, axis=1)
        return (lengths[:, None] + lengths - distances) / 2
    assert kernel == "discrete"
    return (distances == 0).astype(float)


def off_diagonal(K):
    return K - np.diag(np.diag(K))


def star(K):
    """The paper's unbiased centring."""
    r = off_diagonal(K).sum(axis=1) / (len(K) - 1)
    return K - r[:, None] - r + r.mean()


def statistic(K, L):
    return np.sum(star(K) * star(L)) / len(K)


def paper_moments(K):
    """M1, M2 and M3 as printed, with the sums over i < j and i < j < k written out."""
    n, C = len(K), star(K)
    m2 = sum(C[i, j] ** 2 for i, j in itertools.combinations(range(n), 2))
    m3 = sum(C[i, j] * C[j, k] * C[k, i] for i, j, k in itertools.combinations(range(n), 3))
    return np.trace(C) / n, 2 * m2 / math.perm(n, 2), 6 * m3 / math.perm(n, 3)


def tail(z, skewness):
    if abs(skewness) < 1e-8:
        return stats.norm.sf(z)
    df = 8 / skewness**2
    x = df + np.sign(skewness) * z * math.sqrt(2 * df)
    return stats.chi2.sf(x, df) if skewness > 0 else stats.chi2.cdf(x, df)


def parts(K):
    """One variable's sums, with the diagonal kept apart so that tiny entries keep their digits."""
    n, d = len(K), np.diag(K)
    r = off_diagonal(K).sum(axis=1) / (n - 1)
    A = off_diagonal(
        off_diagonal(K) - (n - 1) / (n - 2) * (r[:, None] + r) + n / (n - 2) * r.mean()
    )
    paper = off_diagonal(star(off_diagonal(K)))
    a = np.array([math.sqrt(2 / (n - 2)) * (r - r.mean()), d - d.mean() - 2 * (r - r.mean())])
    scale = max(np.abs(A).max(), np.abs(a).max())
    A, paper, a = A / scale, paper / scale, a / scale
    return SimpleNamespace(
        A=A,
        a=a,
        S=np.sum(A**2),
        t=np.sum((A @ A) * A),
        u=np.sum(A**3),
        s=np.sum(A**2, axis=1),
        m2=np.sum(paper**2) / math.perm(n, 2),
        m3=np.sum((paper @ paper) * paper) / math.perm(n, 3),
    )


def permutation_cumulants(x, y):
    n = len(x.A)

    def over(k):
        return 1 / math.perm(n, k) if n >= k else 0

    def triples(a):
        return np.einsum("ki,li,mi->klm", a, a, a)

    second = 2 * x.S * y.S / (n * (n - 3)) + np.sum((x.a @ x.a.T) * (y.a @ y.a.T)) / (n - 1)
    third = (
        4 * x.u * y.u * over(2)
        + (24 * x.u * y.u + 8 * x.t * y.t) * over(3)
        + (24 * (x.u - x.t) * (y.u - y.t) + 56 * x.u * y.u) * over(4)
        + (x.t - 2 * x.u) * (y.t - 2 * y.u) * (48 * over(5) + 64 * over(6))
        + n / ((n - 1) * (n - 2)) * np.sum(triples(x.a) * triples(y.a))
        + 6 / (n * (n - 3)) * np.sum((x.a @ x.A @ x.a.T) * (y.a @ y.A @ y.a.T))
        + (12 * over(2) + 60 * over(3) + 156 * over(4) + 192 * over(5))
        * np.sum((x.a @ x.s) * (y.a @ y.s))
    )
    return second, third


def chi2_test(K, L, method="chi2-perm"):
    n, x, y = len(K), parts(K), parts(L)
    q = np.sum(x.A * y.A) + np.sum(x.a * y.a)
    if method == "chi2":
        second, third = 2 * n**2 * x.m2 * y.m2, 8 * n**3 * x.m3 * y.m3
    else:
        second, third = permutation_cumulants(x, y)
    z, skewness = q / math.sqrt(second), third / second**1.5
    pvalue = tail(z, skewness)
    if method == "chi2-perm" and skewness < 0 < z:  # the reflected law ends too soon
        end = (
            2 / skewness * ((1 + skewness * stats.norm.isf(1e-10) / 6 - skewness**2 / 36) ** 3 - 1)
        )
        pvalue = max(pvalue, 1 / math.factorial(n) if n < 10 else stats.norm.sf(max(z, end)))
    return SimpleNamespace(
        statistic=statistic(K, L),
        pvalue=pvalue,
        skewness=skewness,
        correlation=np.sum(x.A * y.A) / (math.sqrt(x.S * y.S) or 1),
    )


def permuted_q(K, L, orders):
    """Q, in units of its own, with y's rows in each of these orders."""
    x, y = parts(K), parts(L)
    return np.concatenate(
        [
            np.einsum("ij,bij->b", x.A, y.A[some[:, :, None], some[:, None, :]])
            + np.einsum("ki,kbi->b", x.a, y.a[:, some])
            for some in np.array_split(orders, 1 + orders.size * len(K) // 2**21)
        ]
    )


def all_orders(n):
    return np.array(list(itertools.permutations(range(n))))


def permutation_pvalue(K, L, orders):
    """The share of these orders whose Q reaches that of the data as they are."""
    q, observed = permuted_q(K, L, orders), permuted_q(K, L, np.arange(len(K))[None])[0]
    return np.mean(q >= observed - 1e-9 * np.abs(q).max())


def assert_is_permutation_pvalue(result, K, L, draws=2000):
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(len(K)), (draws, 1)), axis=1)
    brute, p = permutation_pvalue(K, L, orders), result.pvalue
    error = math.hypot(math.sqrt((p * (1 - p) + 1 / draws) / draws), p * result.pvalue_error)
    assert abs(p - brute) < 4 * error, (p, brute)


def permutation_kurtosis(K, L):
    """The excess kurtosis of Q, by the derived table and these plain sums."""
    from tools.derive_fourth_moment import fourth_moment

    def sums(v):
        A, a, s, C = v.A, v.a, v.s, v.A @ v.A
        twos, images = np.array([a[0] ** 2, a[0] * a[1], a[1] ** 2]), a @ A
        upper = np.triu_indices(2)
        fourth = SimpleNamespace(
            fourths=np.sum(A**4),
            row_square_squares=s @ s,
            paths=np.sum(C * A**2),
            cycles=np.sum(C**2),
            weighted_cubes=a @ np.sum(A**3, axis=1),
            weighted_triples=a @ np.sum(C * A, axis=1),
            image_squares=images @ s,
            twice_weighted_squares=twos @ s,
            square_forms=(a @ A**2 @ a.T)[upper],
            image_products=(images @ images.T)[upper],
            product_forms=(twos @ images.T).ravel(),
            quadruples=[np.sum(a[0] ** (4 - k) * a[1] ** k) for k in range(5)],
        )
        return {"squares": v.S, "products": twos.sum(axis=1), "fourth": fourth}

    n, x, y = len(K), parts(K), parts(L)
    left, right = sums(x), sums(y)
    moment = sum(
        eval("*".join(of_x), left)
        * eval("*".join(of_y), right)
        * sum(c / math.perm(n, k) for k, c in enumerate(row[:n], start=1))
        for (of_x, of_y), row in fourth_moment().items()
    )
    return moment / permutation_cumulants(x, y)[0] ** 2 - 3


def double_centre(K):
    return K - K.mean(axis=0) - K.mean(axis=1)[:, None] + K.mean()


def unbiased_hsic(K, L):
    n, K, L = len(K), off_diagonal(K), off_diagonal(L)
    total = np.sum(K * L) + K.sum() * L.sum() / ((n - 1) * (n - 2)) - 2 * np.sum(K @ L) / (n - 2)
    return total / (n * (n - 3))


def joint_statistic(grams):
    product = np.prod(grams, axis=0).mean()
    means = np.prod([K.mean() for K in grams])
    return len(grams[0]) * (product + means - 2 * np.prod([K.mean(0) for K in grams], 0).mean())


def gamma_test(grams):
    """Pfister and others' closed forms, for kernels with a unit diagonal."""
    n, d = len(grams[0]), len(grams)
    a = np.array([K.mean() for K in grams])
    b = np.array([np.mean(K**2) for K in grams])
    c = np.array([np.mean(K.mean(axis=0) ** 2) for K in grams])
    mean = 1 - np.sum(a.prod() / a) + (d - 1) * a.prod()
    a2 = a.prod() ** 2
    bracket = (
        b.prod()
        + (d - 1) ** 2 * a2
        + 2 * (d - 1) * c.prod()
        + a2 * np.sum(b / a**2)
        - 2 * c.prod() * np.sum(b / c)
        - 2 * (d - 1) * a2 * np.sum(c / a**2)
        + a2 * (np.sum(c / a**2) ** 2 - np.sum((c / a**2) ** 2))
    )
    variance = n**2 * 2 * math.perm(n - 2 * d, 2 * d - 2) / math.perm(n, 2 * d) * bracket
    observed = joint_statistic(grams)
    pvalue = stats.gamma.sf(observed, mean**2 / variance, scale=variance / mean)
    return SimpleNamespace(statistic=observed, pvalue=pvalue)


def draw(family, rng, shape):
    if family == "clusters":
        centres = 6 * rng.normal(size=(7, *shape[1:]))
        return centres[rng.integers(0, 7, shape[0])] + rng.normal(size=shape)
    return {
        "normal": lambda: rng.normal(size=shape),
        "t3": lambda: rng.standard_t(3, shape),
        "cauchy": lambda: rng.standard_cauchy(shape),
        "lognormal": lambda: rng.lognormal(0, 1.5, shape),
        "binary": lambda: (rng.random(shape) < 0.3).astype(float),
        "counts": lambda: rng.poisson(2, shape).astype(float),
    }[family]()


FAMILIES = ["normal", "t3", "cauchy", "lognormal", "binary", "counts", "clusters"]


def dependent_pair(seed, n, p, family="normal", share=None):
    """y copies x in a share of the rows: by default, enough for a small but not tiny p-value."""
    rng = np.random.default_rng(seed)
    x, y = draw(family, rng, (n, p)), draw(family, rng, (n, p))
    copied = rng.random(n) < (min(0.3, 3 / math.sqrt(n * p)) if share is None else share)
    y[copied] = x[copied]
    return x, y


def binary_pair(n, ones, others, overlap):
    x, y = np.zeros((2, n))
    x[:ones], y[ones - overlap : ones - overlap + others] = 1, 1
    return x, y


def log_table_tail(n, ones, others, overlap):
    """The permutation tail of a 2 by 2 table under any kernel of the two values."""

    def q(shared):
        counts = np.array([shared, ones - shared, others - shared, n - ones - others + shared])
        x, y = (np.array(v) for v in ([1, 1, 0, 0], [1, 0, 1, 0]))
        centred = []
        for v, size in ((x, ones), (y, others)):
            means = np.where(v == 1, size - 1, n - size - 1) / (n - 1)
            grand = (size * (size - 1) + (n - size) * (n - size - 1)) / (n * (n - 1))
            centred.append((v[:, None] == v) - means[:, None] - means + grand)
        return counts @ (centred[0] * centred[1]) @ counts

    shared = np.arange(max(0, ones + others - n), min(ones, others) + 1)
    values = np.array([q(each) for each in shared])
    reached = shared[values >= q(overlap) - 1e-11 * np.abs(values).max()]
    return special.logsumexp(stats.hypergeom.logpmf(reached, n, ones, others))
