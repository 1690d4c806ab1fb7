"""Each method over a number field against the reference, the proof and floating point."""

from random import Random

import pytest
import sympy
from support.matrices import d, s
from support.numerical import is_rref_of, is_small, precise, value_at
from sympy import I, Matrix, Rational, cos, pi, sqrt

import sympy_bridge as sb
from flintibp import CheckError
from flintibp.matrices import blocks, split_primes

POINT = {d: Rational(7, 5), s: Rational(-2, 9)}
FIELDS = {"Q(i, sqrt(2))": [I, sqrt(2), I * sqrt(2)], "Q(cos(pi/7))": [cos(pi / 7)], "Q(2^(1/3))": [sympy.cbrt(2)]}


def random_matrix(seed, rows, columns, numbers, symbols):
    random = Random(seed)

    def entry(*_):
        return sum(random.randint(-4, 4) * random.choice([1, *numbers]) * x for x in [1, Rational(1, 2), *symbols])

    return Matrix(rows, columns, entry)


@pytest.mark.parametrize("symbols", [[], [d], [d, s]], ids=str)
@pytest.mark.parametrize("field", FIELDS)
def test_against_floating_point(field, symbols):
    matrix = random_matrix(0, 4, 6, FIELDS[field], symbols)
    matrix = matrix.col_join(FIELDS[field][0] * matrix[0, :] + matrix[1, :])
    reduced, pivots = sb.rref(matrix, verify="exact")
    with precise():
        assert pivots == (0, 1, 2, 3) and is_rref_of(value_at(matrix, POINT), value_at(reduced, POINT), pivots)
        square = matrix[:4, :4]
        assert is_small(value_at(Matrix([sb.det(square)]), POINT)[0, 0] - value_at(square, POINT).det())
        assert is_small(
            value_at(sb.adjugate(square), POINT) - value_at(square, POINT).inv() * value_at(square, POINT).det()
        )


@pytest.mark.parametrize("numbers", [[I], [sympy.cbrt(2)], [sqrt(d**2 + 1)], [sqrt(1 / (d + 2))]], ids=str)
def test_against_the_reference(numbers):
    matrix = random_matrix(1, 2, 3, numbers, [d])
    matrix = matrix.col_join(numbers[0] * matrix[0, :])
    assert sb.rref(matrix, mode="check")[1] == sb.rref(matrix, mode="reference")[1] == (0, 1)
    assert sb.det(matrix[:, :], mode="check") == 0


def test_a_common_factor_over_the_field_cancels():
    left, right = (random_matrix(seed, 4, columns, [sqrt(2)], [d]) for seed, columns in [(2, 4), (3, 5)])
    found, expected = (sb.rref(matrix)[0] for matrix in (left * right, right))
    for one, other in zip(found[:, 4], expected[:, 4]):
        assert [sympy.degree(x, d) for x in sympy.fraction(one)] == [sympy.degree(x, d) for x in sympy.fraction(other)]
    with precise():
        assert is_small(value_at(found, POINT) - value_at(expected, POINT))


@pytest.mark.parametrize("options", [{"mode": "check"}, {"verify": "exact"}], ids=str)
def test_a_fault_in_the_fast_path_is_found(monkeypatch, options):
    right = split_primes.SplitPrimes._polynomials
    monkeypatch.setattr(split_primes.SplitPrimes, "_polynomials", lambda *given: [x + 1 for x in right(*given)])
    with pytest.raises(CheckError):
        sb.rref(random_matrix(4, 4, 5, [I], []), **options)


def test_without_a_splitting_prime_the_solver_takes_over(monkeypatch):
    matrix = random_matrix(5, 4, 5, [I], [])
    expected = sb.rref(matrix)
    monkeypatch.setattr(blocks.SplitPrimes, "_minors", lambda _: None)
    assert sb.rref(matrix) == expected


def test_many_square_roots():
    roots = [sqrt(prime) for prime in sympy.primerange(100)]
    assert sb.inv(sympy.diag(*roots)) == sympy.diag(*(1 / root for root in roots))
    assert sb.rank(Matrix([roots, roots[::-1]])) == 2


def test_a_number_is_no_singular_factor():
    assert sb.singular_factors(sympy.diag(1 + sqrt(2), sqrt(2) * d, d - I)) == [d, I - d]
