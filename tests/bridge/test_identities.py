"""A rank drop is planted through each kind of identity, with a near miss beside it. Floating point is the judge."""

from random import Random

import pytest
import sympy
from support.numerical import is_rref_of, is_small, numerical_pivots, precise, value_at
from sympy import CRootOf, I, Matrix, Rational, cbrt, cos, cosh, cot, exp, pi, sec, sin, sinh, sqrt, tan, tanh

import sympy_bridge as sb

d, x, y, z = sympy.symbols("d x y z")
p, n = sympy.Symbol("p", positive=True), sympy.Symbol("n", integer=True)
POINT = {d: Rational(17, 13), x: Rational(5, 7), y: Rational(-4, 11), p: Rational(8, 3), n: sympy.Integer(9)}
QUINTIC = CRootOf(z**5 - z - 1, 0)
CUBIC = [CRootOf(z**3 - 3 * z + 1, index) for index in range(3)]
GOLDEN, OTHER = (1 + sqrt(5)) / 2, (1 - sqrt(5)) / 2
# Two ways to write one value.
EQUAL = {
    "i": ((1 + I) * (d - I), d + 1 + I * (d - 1)),
    "square roots": ((sqrt(2) + sqrt(3)) * (sqrt(6) + 1), 4 * sqrt(2) + 3 * sqrt(3)),
    "cube roots": (1 / (cbrt(2) - 1), cbrt(4) + cbrt(2) + 1),
    "nested roots": (sqrt(5 + 2 * sqrt(6)), sqrt(2) + sqrt(3)),
    "root of a fraction": (sqrt(1 / (3 + 2 * sqrt(2))), sqrt(2) - 1),
    "root of a complex number": (sqrt(3 + 4 * I, evaluate=False), 2 + I),
    "roots of unity": (2 * (-1) ** Rational(1, 3) + exp(2 * I * pi / 3), (1 + 3 * sqrt(3) * I) / 2),
    "CRootOf": (QUINTIC**5, QUINTIC + 1),
    "conjugate roots": (CUBIC[0] + CUBIC[1], -CUBIC[2]),
    "cosines of pi/7": (cos(pi / 7) - cos(2 * pi / 7), Rational(1, 2) - cos(3 * pi / 7)),
    "tangents of pi/7": (tan(pi / 7) * tan(2 * pi / 7), sqrt(7) * cot(3 * pi / 7)),
    "sine of pi/9": (3 * sin(pi / 9) - 4 * sin(pi / 9) ** 3, sqrt(3) / 2),
    "addition": (sin(x + y), sin(x) * cos(y) + cos(x) * sin(y)),
    "half angle": (tan(x / 2), sin(x) / (1 + cos(x))),
    "secant": (sec(3 * x), 1 / (4 * cos(x) ** 3 - 3 * cos(x))),
    "shifted angle": (2 * cos(x + pi / 3), cos(x) - sqrt(3) * sin(x)),
    "constant angle": (sin(2), 2 * sin(1) * cos(1)),
    "hyperbolic": (tanh(x) * (cosh(2 * x) + 1), sinh(2 * x)),
    "exponential": (exp(x + y / 2 + 1), sympy.E * exp(x) * (cosh(y / 2) + sinh(y / 2))),
    "Euler": (exp(I * x), cos(x) + I * sin(x)),
    "root of a polynomial": (1 / (sqrt(x**2 + 1) - x), sqrt(x**2 + 1) + x),
    "roots of a symbol": ((sqrt(x) + cbrt(x)) * (sqrt(x) - cbrt(x)), x - x ** Rational(2, 3)),
    "positive factors": (sqrt(p**3 + 3 * p**2 + 2 * p), sqrt(p + 1) * sqrt(p**2 + 2 * p)),
    "root of a cosine": ((sqrt(1 + cos(x)) + 1) * (sqrt(1 + cos(x)) - 1), 2 * cos(x / 2) ** 2 - 1),
    "powers": ((2**n + 3**n) ** 2, 4**n + 9**n + 2 * 6**n),
    "shifted powers": (x ** (n + 2) - 2 ** (y + 1), (x**n * (x + 1) - 2**y) * (x - 1) + x**n + 2**y * (x - 3)),
    "Cassini": (GOLDEN**n * (OTHER**n + 1), (-1) ** n + GOLDEN**n),
}


def planted(name, seed, miss):
    """The last row is a sum of the others, but only by the identity."""
    random, (one, same) = Random(f"{name} {seed}"), EQUAL[name]

    def entry(*_):
        return random.randint(1, 9) + random.choice([0, 0, d, one, -same])

    top, other = Matrix(1, 4, entry), Matrix(1, 4, entry)
    last = one * top + other
    column = random.randrange(4)
    last[column] = (same + miss) * top[column] + other[column]
    return Matrix.vstack(*random.sample([top, other, last], 3))


@pytest.mark.parametrize("miss", [0, Rational(1, 10**60)], ids=["drop", "near miss"])
@pytest.mark.parametrize("name", EQUAL)
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_planted_ranks(name, miss, seed):
    matrix = planted(name, seed, miss)
    reduced, pivots = sb.rref(matrix, seed=seed, verify="exact" if seed % 2 else None)
    determinant = sb.det(matrix[:, :3])
    with precise():
        numbers = value_at(matrix, POINT)
        assert pivots == numerical_pivots(numbers)
        assert len(pivots) == sb.rank(matrix) == (3 if miss else 2)
        assert is_rref_of(numbers, value_at(reduced, POINT), pivots)
        assert is_small(value_at(Matrix([determinant]), POINT)[0, 0] - value_at(matrix[:, :3], POINT).det())
    assert (determinant == 0) == (pivots != (0, 1, 2))
    assert matrix.has(I, CRootOf, (-1) ** Rational(1, 3)) or not reduced.has(I)
    assert {type(part) for part in reduced.atoms(sympy.Function)} <= set(map(type, matrix.atoms(sympy.Function)))


def test_results_are_as_short_as_one_would_write_them():
    rotation = Matrix([[cos(x), -sin(x)], [sin(x), cos(x)]])
    assert (sb.det(rotation), sb.inv(rotation)) == (1, rotation.T)
    assert sb.rref(Matrix([[3 + 3 * sqrt(3) * I, -9]]))[0][1] == -Rational(3, 4) + 3 * sqrt(3) * I / 4
    assert sb.rref(Matrix([[d - sqrt(2), d**2 - 2, 1]]))[0][1:] == [d + sqrt(2), 1 / (d - sqrt(2))]
    assert sb.det(Matrix([[exp(x), cosh(x) + 1], [2, exp(-x) + 1 + exp(-2 * x)]])) == -1


@pytest.mark.parametrize(("corner", "rank"), [(sin(x) ** 2 + cos(x) ** 2, 39), (sin(x) ** 2 - cos(x) ** 2, 40)])
def test_a_long_sparse_matrix(corner, rank):
    cycle = Matrix(40, 40, lambda i, j: (i == j) - (i + 1 == j))
    cycle[39, 0] = -corner
    assert sb.rank(cycle) == rank
