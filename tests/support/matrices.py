"""Seeded random matrices, and SymPy's answers for them."""

import sympy
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

d, s, t, u, v = SYMBOLS = sympy.symbols("d s t u v")


def random_polynomial(random, symbols=(d,), degree=2, digits=1, terms=3):
    def term():
        return sympy.Mul(random.randint(-(10**digits), 10**digits), *random.choices([1, *symbols], k=degree))

    return sympy.Add(*(term() for _ in range(terms)))


def random_matrix(random, rows, columns, *, rank=None, fill=1.0, fractions=0.0, **shape):
    """With `rank`, the further rows are sums of the first."""

    def entry(*_):
        if random.random() >= fill:
            return 0
        below = random_polynomial(random, shape.get("symbols", (d,)), 1, terms=2) if random.random() < fractions else 1
        return random_polynomial(random, **shape) / (below or 1)

    free = sympy.Matrix(rows if rank is None else rank, columns, entry)
    mixing = sympy.Matrix(rows - free.rows, free.rows, lambda *_: random.choice([0, 1, -2, d]))
    return sympy.Matrix.vstack(free, mixing * free).extract(random.sample(range(rows), rows), list(range(columns)))


def over_fractions(matrix, symbols=SYMBOLS):
    return DomainMatrix.from_Matrix(matrix).convert_to(QQ.frac_field(*symbols)).to_sparse()


def sympy_rref(matrix, symbols=SYMBOLS):
    reduced, pivots = over_fractions(matrix, symbols).rref()
    return reduced.to_Matrix(), pivots


def is_same(left, right):
    return left.shape == right.shape and all(a == b or sympy.cancel(a - b) == 0 for a, b in zip(left, right))
