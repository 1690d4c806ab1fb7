"""Entries beyond plain polynomials are handled soundly or refused."""

import pytest
import sympy
from support.matrices import d, is_same
from sympy import Dummy, Function, I, Matrix, Rational, Symbol, cos, cosh, exp, sin, sinh, sqrt

import sympy_bridge as sb
from sympy_bridge.errors import EntryError

f, x, n = Function("f"), Symbol("x"), Symbol("n", integer=True)


@pytest.mark.parametrize(
    "pair",
    [
        (Symbol("d", positive=True), Symbol("d")),
        (Dummy("a"), Dummy("a")),
        (Symbol("x1"), Symbol("x0")),
        (Symbol(r"\epsilon + 1/0"), Symbol("I")),
        (f(x), f(x).diff(x)),
        (f(x), f(x + 1)),
        (sympy.IndexedBase("A")[0], sympy.MatrixSymbol("M", 2, 2)[0, 1]),
    ],
)
def test_independent_generators_come_back(pair):
    a, b = pair
    assert sb.rank(Matrix([[a, b], [1, 1]])) == 2
    assert sb.rref(Matrix([[a, b]])) == (Matrix([[1, b / a]]), (0,))


@pytest.mark.parametrize(
    "zero",
    [
        (d + 1) ** 2 - d**2 - 2 * d - 1,
        1 / (d - 1) - 1 / (d + 1) - 2 / (d**2 - 1),
        f((x + 1) ** 2) - f(x**2 + 2 * x + 1),
        sympy.Derivative(f(x) ** 2, x) - 2 * f(x) * f(x).diff(x),
        (exp(x) + 1) * (exp(x) - 1) - exp(2 * x) + 1,
        Symbol("z", zero=True),
    ],
)
def test_hidden_zeros(zero):
    assert sb.rref(Matrix([[zero, 1]])) == (Matrix([[0, 1]]), (1,))


@pytest.mark.parametrize(
    "rows",
    [
        [[sqrt(2), 2], [1, sqrt(2)]],
        [[I, -1], [1, I]],
        [[sin(x), 1 - cos(x)], [1 + cos(x), sin(x)]],
        [[cosh(x) + sinh(x), exp(x)], [1, 1]],
        [[sqrt(x), x], [1, sqrt(x)]],
        [[sin(sympy.pi * n * (n + 1) / 2, evaluate=False), 0], [0, 1]],
        [[sympy.Abs(Symbol("r", real=True)), Symbol("r", real=True) ** 2], [1, sympy.Abs(Symbol("r", real=True))]],
    ],
)
@pytest.mark.parametrize("call", [sb.rank, sb.rref, sb.nullspace, sb.inv])
def test_an_identity_that_lowers_the_rank_is_refused(rows, call):
    with pytest.raises(EntryError, match=r"entry \(\d, \d\)"):
        call(Matrix(rows))


@pytest.mark.parametrize("entry", [sqrt(2), I, sin(x), exp(x) + sympy.pi])
def test_harmless_entries_are_accepted(entry):
    matrix = Matrix([[entry, 1], [d, entry]])
    assert is_same((sb.inv(matrix) * matrix).applyfunc(sympy.simplify), sympy.eye(2))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (0.5 * d, "rationalize=True"),
        (sympy.nan, "not finite"),
        (sympy.zoo, "not finite"),
        (1 / ((d + 1) ** 2 - d**2 - 2 * d - 1), "division by zero"),
        (1 / (sin(x) ** 2 + cos(x) ** 2 - 1), "identity"),
        (Symbol("A", commutative=False), "commute"),
        (sympy.floor(x), "not a rational function"),
        (d**10**6, "limit"),
    ],
)
def test_bad_entries_are_named(entry, message):
    with pytest.raises(EntryError, match=rf"entry \(1, 0\).*{message}"):
        sb.rref(Matrix([[1, 2], [entry, 3]]))


def test_floats_on_request():
    assert sb.det(Matrix([[0.1 * d, 1], [1, 2.5]]), rationalize=True) == d * Rational(1, 4) - 1
