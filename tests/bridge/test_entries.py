"""Entries beyond plain polynomials are handled soundly or refused."""

import pytest
import sympy
from support.matrices import d, is_same
from sympy import Abs, Dummy, Function, I, Matrix, Rational, Symbol, cos, cosh, exp, sin, sinh, sqrt

import sympy_bridge as sb
from sympy_bridge.errors import EntryError, NonInvertibleError

f, x, n = Function("f"), Symbol("x"), Symbol("n", integer=True)
r = Symbol("r", real=True)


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
        [[Abs(r), r**2], [1, Abs(r)]],
        [[Abs(x), x], [x.conjugate(), Abs(x)]],
        [[(-1) ** n + 2, 3], [1, 2 - (-1) ** n]],
        [[sympy.log(6), sympy.log(2) + sympy.log(3)], [1, 1]],
    ],
)
def test_an_identity_that_lowers_the_rank_is_found(rows):
    matrix = Matrix(rows)
    assert sb.det(matrix) == 0
    assert (sb.rank(matrix), sb.rref(matrix, verify="exact")[1], len(sb.nullspace(matrix))) == (1, (0,), 1)
    with pytest.raises(NonInvertibleError):
        sb.inv(matrix)


@pytest.mark.parametrize(
    "pivot",
    [
        Abs(r) + r,
        Abs(r) - r,
        sqrt(x**2) - x,
        sqrt(x**2 - 1) - sqrt(x - 1) * sqrt(x + 1),
        sqrt(r).conjugate() - sqrt(r),
        sympy.log(x**2) - 2 * sympy.log(x),
        sympy.log(exp(x)) - x,
        sympy.Heaviside(x),
        sympy.Max(r, 0),
        sympy.Piecewise((0, r > 7), (r, True)),
        sympy.floor(x),
        sympy.asin(sin(r)) - r,
        sympy.atan(x) + sympy.atan(1 / x) - sympy.pi / 2,
        (-1) ** n + 1,
        2**n + (-2) ** n,
        I**n - 1,
        cos(sympy.pi * n / 3) - 1,
        sin(sympy.pi * n * (n + 1) / 2, evaluate=False),
        sympy.gamma(x + 1) - x * sympy.gamma(x),
        f(sin(x) ** 2 + cos(x) ** 2) - f(1),
    ],
    ids=str,
)
def test_a_pivot_that_may_vanish_in_a_region_is_refused(pivot):
    for call in (sb.rank, sb.inv):
        with pytest.raises(EntryError, match=r"entry \(1, 1\).*a pivot depends on"):
            call(Matrix([[d, 1], [0, pivot]]))
    assert sb.solve(Matrix([[d, 1], [0, 1]]), Matrix([0, pivot]))[1].expand() == pivot.expand()


@pytest.mark.parametrize(
    "pivot",
    [
        Abs(r),
        Abs(r) + 1,
        sqrt(x**2 + 1) - x,
        sqrt(x) * sqrt(x + 1) + sqrt(x + 2) + sympy.log(x + 3),
        x - x.conjugate(),
        sympy.Heaviside(x) + d,
        sympy.Heaviside(x) + 1,
        d * sympy.floor(x) + 1,
        sympy.asin(x) + x,
        sympy.gamma(x) - sympy.erf(x),
        sympy.besselj(0, x) * sympy.besselj(2, x) - 1,
        2**n - 3**n,
        2 + (-1) ** n,
        f(sin(x)) - f(cos(x)),
        sympy.EulerGamma - sympy.atan(2),
    ],
    ids=str,
)
def test_a_pivot_that_cannot_vanish_is_accepted(pivot):
    assert sb.rank(Matrix([[d, 1], [0, pivot]])) == 2


def test_a_doubtful_entry_need_not_be_the_pivot():
    assert sb.rank(Matrix([[sympy.floor(x), 1]])) == 1
    assert sb.inv(Matrix([[1, sympy.floor(x)], [0, 2]])) == Matrix([[2, -sympy.floor(x)], [0, 1]]) / 2


def test_arguments_come_back_as_they_were_written():
    assert sb.rref(Matrix([[2, f(x + 1 / d)]]))[0] == Matrix([[1, f(x + 1 / d) / 2]])


def test_values_respect_derivatives_and_bound_variables():
    integral = sympy.Integral(f(x), (x, 0, d))
    matrix = Matrix([[f(x).diff(x) + x, sympy.Derivative(x**2 + x, x)], [integral, f(x, d).diff(d)]])
    expected = f(x).diff(x).subs(x, 0) * f(0, d).diff(d) - integral
    assert sb.det(matrix, values={x: 0}) == expected
    assert sb.inv(matrix[:1, :1], values={x: 0}) == Matrix([1 / f(x).diff(x).subs(x, 0)])


def test_huge_powers_are_not_expanded():
    total = sum(sympy.symbols("a:f"))
    first, second = (total + 1) ** 25, (total + 2) ** 25
    assert sb.rref(Matrix([[first, second]]))[0] == Matrix([[1, second / first]])
    assert sb.rank(Matrix([[first, (2 * total + 2) ** 25], [1, 2**25]])) == 1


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
        (1 / (sqrt(2) * (sqrt(2) + d) - 2 - sqrt(2) * d), "division by zero"),
        (d**10**6, "limit"),
    ],
)
def test_bad_entries_are_named(entry, message):
    with pytest.raises(EntryError, match=rf"entry \(1, 0\).*{message}"):
        sb.rref(Matrix([[1, 2], [entry, 3]]))


def test_floats_on_request():
    assert sb.det(Matrix([[0.1 * d, 1], [1, 2.5]]), rationalize=True) == d * Rational(1, 4) - 1
