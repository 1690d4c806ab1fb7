"""Sparse matrices of plain numbers, each as its rows and its width, and an oracle for them."""

from fractions import Fraction
from itertools import combinations, pairwise, permutations
from random import Random

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mod_ctx, fmpz_mod_mat

from flintibp.solving.ordering import OrderedSystem


def chessboard(ranks, files, dimension):
    """The boundaries of the faces of this dimension. A face places rooks so that none attacks another."""

    def faces(rooks):
        return sorted(
            tuple(zip(x, y)) for x in combinations(range(ranks), rooks) for y in permutations(range(files), rooks)
        )

    column_of = {face: column for column, face in enumerate(faces(dimension))}
    rows = [{column_of[x[:i] + x[i + 1 :]]: (-1) ** i for i in range(len(x))} for x in faces(dimension + 1)]
    return rows, len(column_of)


def ibp_residues(system, prime):
    """At a random point, with the hardest integral in the first column."""
    problem, random = OrderedSystem(system, None).problem, Random(prime)
    point = np.array([random.randrange(prime) for _ in problem.variables], np.uint64)
    values = problem.evaluator.at(prime, point)[problem.term_coefficients].tolist()
    columns, starts = (problem.width - 1 - problem.columns).tolist(), problem.starts.tolist()
    return [dict(zip(columns[a:b], values[a:b])) for a, b in pairwise(starts)], problem.width


def grid_laplacian(side):
    def row(i, j):
        steps = (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)
        near = [a * side + b for a, b in steps if 0 <= a < side and 0 <= b < side]
        return dict.fromkeys(near, -1) | {i * side + j: len(near)}

    return [row(i, j) for i in range(side) for j in range(side)], side**2


def graph(edges, seed=0):
    """The incidence matrix of a random graph with half as many vertices."""
    random = Random(seed)
    return [dict(zip(random.sample(range(edges // 2), 2), (1, -1))) for _ in range(edges)], edges // 2


def torus(side):
    """The boundaries of the triangles of a torus."""

    def edge(i, j, direction):
        return 3 * (i % side * side + j % side) + direction

    def triangles(i, j):
        yield {edge(i, j, 0): 1, edge(i + 1, j, 1): 1, edge(i, j, 2): -1}
        yield {edge(i, j, 1): 1, edge(i, j + 1, 0): 1, edge(i, j, 2): -1}

    return [row for i in range(side) for j in range(side) for row in triangles(i, j)], 3 * side**2


def band(height, entries=(1, -2, 1)):
    return [dict(enumerate(entries, i)) for i in range(height)], height + len(entries) - 1


def shuffled(rows, width, seed=0):
    random = Random(seed)
    column_of = random.sample(range(width), width)
    return [{column_of[j]: x for j, x in row.items()} for row in random.sample(rows, len(rows))], width


def random_rows(seed, side=30):
    """Of any shape and density, with dependent rows, and entries of one kind: small, fractions or long."""
    random = Random(seed)
    height, width = random.randint(0, side), random.randint(1, side)
    top, bottom = random.choice([(1, 1), (9, 1), (9, 9), (2**63 + 1, 1), (10**25, 10**20)])

    def entry():
        return Fraction(random.choice([-1, 1]) * random.randint(max(1, top - 9), top), random.randint(1, bottom))

    most = min(width, random.choice([2, 3, 6, width]))
    rows = [{j: entry() for j in random.sample(range(width), random.randint(0, most))} for _ in range(height)]
    for a, b in (random.choices(rows, k=2) for _ in range(height // 3)):
        rows.insert(random.randrange(height), {j: x for j in a | b if (x := a.get(j, 0) - 2 * b.get(j, 0))})
    return rows, width


def dense_rref(rows, width, prime=None):
    """The nonzero rows by pivot, from FLINT's dense elimination."""
    entries = [Fraction(row.get(column, 0)) for row in rows for column in range(width)]
    if not entries:
        return {}
    if prime:
        residues = [x.numerator * pow(x.denominator, -1, prime) for x in entries]
        reduced, rank = fmpz_mod_mat(len(rows), width, residues, fmpz_mod_ctx(prime)).rref()
    else:
        reduced, rank = fmpq_mat(len(rows), width, [fmpq(x.numerator, x.denominator) for x in entries]).rref()
    number = int if prime else lambda x: Fraction(int(x.p), int(x.q))
    found = [{column: number(x) for column, x in enumerate(row) if x} for row in reduced.tolist()[:rank]]
    return {min(row): row for row in found}


def write_sms(path, rows, width):
    lines = (f"{i} {j + 1} {x}\n" for i, row in enumerate(rows, 1) for j, x in sorted(row.items()) if x)
    path.write_text(f"{len(rows)} {width} M\n{''.join(lines)}0 0 0\n")
    return path
