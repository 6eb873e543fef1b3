"""Derives the fourth moment of Q over all permutations, and writes src/summary/fourth_moment.pxi.

Q = Σ A_ij B_π(i)π(j) + Σ_k a^k_i b^k_π(i), so Q⁴ is a sum of products of four factors, each an
entry of A or of a vector. Such a product's mean over π is Σ D_σ(x) D_σ(y) / (n)_|σ|, over the
partitions σ of its indices, where D_σ sums it with a different row for each block. Möbius inversion
turns D_σ into sums over all rows, one for each coarser partition. That partition is a multigraph,
with edges for A and marks for the vectors. A loop, or a vertex that only one factor touches, makes
its sum zero, and any other graph's sum is the product over its components.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

TARGET = Path(__file__).resolve().parents[1] / "src" / "summary" / "fourth_moment.pxi"
MOST_BLOCKS = 8

Partition = tuple[int, ...]  # each index's block, numbered as they first appear
Edge = tuple[int, int]
Mark = tuple[int, int]  # a vertex, and 0 for a1 or 1 for a2
Monomial = tuple[str, ...]


def partitions(size: int) -> Iterator[Partition]:
    if size == 0:
        yield ()
        return
    for shorter in partitions(size - 1):
        for block in range(max(shorter, default=-1) + 2):
            yield (*shorter, block)


def moebius(merging: Partition) -> int:
    return math.prod((-1) ** (k - 1) * math.factorial(k - 1) for k in Counter(merging).values())


def component_sum(edges: list[Edge], marks: list[Mark]) -> str:
    """The member of Sums that holds this connected graph's sum."""
    vertices = {vertex for edge in edges for vertex in edge} | {vertex for vertex, _ in marks}
    multiplicities = tuple(sorted(Counter(edges).values()))
    at_vertex = Counter(vertex for vertex, _ in marks)
    which = sum(vector for _, vector in marks)
    if not edges:
        return {2: "products", 4: "fourth.quadruples"}[len(marks)] + f"[{which}]"
    if len(marks) == 3:  # two marks at one end of the edge, and one at the other
        lone = next(vector for vertex, vector in marks if at_vertex[vertex] == 1)
        return f"fourth.product_forms[{2 * (which - lone) + lone}]"
    name = {
        (2, (2,), 0): "squares",
        (2, (4,), 0): "fourth.fourths",
        (3, (2, 2), 0): "fourth.row_square_squares",
        (3, (1, 1, 2), 0): "fourth.paths",
        (4, (1, 1, 1, 1), 0): "fourth.cycles",
        (2, (3,), 1): "fourth.weighted_cubes",
        (3, (1, 1, 1), 1): "fourth.weighted_triples",
        (3, (1, 2), 1): "fourth.image_squares",
        (2, (2,), 1): "fourth.twice_weighted_squares",
        (2, (2,), 2): "fourth.square_forms",
        (3, (1, 1), 2): "fourth.image_products",
    }[len(vertices), multiplicities, len(at_vertex)]
    return f"{name}[{which}]" if marks else name


@functools.cache
def graph_sum(partition: Partition, vectors: tuple[int, ...]) -> Monomial | None:
    """The first indices belong to the edges, two each, and the last to these vectors."""
    ends = partition[: len(partition) - len(vectors)]
    edges = [(min(pair), max(pair)) for pair in zip(ends[::2], ends[1::2], strict=True)]
    marks = list(zip(partition[len(ends) :], vectors, strict=True))
    if any(a == b for a, b in edges) or 1 in Counter(partition).values():
        return None
    root = {vertex: vertex for vertex in partition}
    for a, b in edges:
        root = {vertex: root[a] if top == root[b] else top for vertex, top in root.items()}
    return tuple(
        sorted(
            component_sum(
                [edge for edge in edges if root[edge[0]] == top],
                [mark for mark in marks if root[mark[0]] == top],
            )
            for top in set(root.values())
        )
    )


def distinct_sum(partition: Partition, vectors: tuple[int, ...]) -> dict[Monomial, int]:
    """D_σ, as multiples of graph sums."""
    terms: dict[Monomial, int] = defaultdict(int)
    for merging in partitions(max(partition) + 1):
        if monomial := graph_sum(tuple(merging[block] for block in partition), vectors):
            terms[monomial] += moebius(merging)
    return terms


@functools.cache
def fourth_moment() -> dict[tuple[Monomial, Monomial], list[int]]:
    """For x's and y's monomials, the coefficients of 1 / (n)_1 to 1 / (n)_8."""
    table: dict[tuple[Monomial, Monomial], list[int]] = defaultdict(lambda: [0] * MOST_BLOCKS)
    for edges in range(5):
        for vectors in itertools.product((0, 1), repeat=4 - edges):
            for partition in partitions(4 + edges):
                terms = distinct_sum(partition, vectors).items()
                for (left, a), (right, b) in itertools.product(terms, repeat=2):
                    table[left, right][max(partition)] += math.comb(4, edges) * a * b
    return {pair: row for pair, row in table.items() if any(row)}


def source() -> str:
    table = fourth_moment()
    monomials = sorted({left for left, _ in table})
    rows = sorted(
        [monomials.index(left), monomials.index(right), *row]
        for (left, right), row in table.items()
        if left <= right
    )
    lines = [
        f"# Written by tools/{Path(__file__).name}, which explains it. Do not edit.",
        "",
        "cdef enum:",
        f"    MONOMIALS = {len(monomials)}",
        f"    MOMENT_ROWS = {len(rows)}",
        f"    MOST_BLOCKS = {MOST_BLOCKS}",
        "",
        "# Two monomials, and the coefficients of 1 / (n)_1 to 1 / (n)_8 for their product.",
        "# The same weight goes to the two in the other order.",
        f"cdef double MOMENT_TABLE[{len(rows) * (2 + MOST_BLOCKS)}]",
        "MOMENT_TABLE[:] = [",
        *(f"    {', '.join(map(str, row))}," for row in rows),
        "]",
        "",
        "",
        "cdef void find_monomials(const Sums* sums, double* out) noexcept nogil:",
        *(
            f"    out[{k}] = {' * '.join(f'sums.{name}' for name in monomial)}"
            for k, monomial in enumerate(monomials)
        ),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(source())
