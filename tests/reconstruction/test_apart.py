"""Partial fractions, against FLINT's arithmetic on whole functions and against SymPy."""

from math import prod
from random import Random

import pytest
import sympy
from support.functions import random_polynomial

import flintibp
import sympy_bridge as sb
from flintibp import RationalFunction
from flintibp.algebra.rational import factorize, polynomial_ring
from flintibp.algebra.sums import FractionSum
from flintibp.reconstruction.apart import split_all


def random_fractions(seed):
    random = Random(seed)
    variables = polynomial_ring(tuple("dstuv"[: random.randint(1, 5)])).gens()
    digits = random.choice([1, 1, 30])
    factors = [random_polynomial(random, variables, 3, random.choice([1, 1, 2]), digits) for _ in range(3)]
    factors += [*variables[:2], factors[0] + factors[1] + variables[0]]
    factors = [factor for factor in factors if factor]
    return [
        RationalFunction(random_polynomial(random, variables, 3, 2, digits), prod(random.choices(factors, k=count)))
        for count in random.choices([1, 2, 3], k=random.randint(1, 4))
    ]


@pytest.mark.parametrize("seed", range(60))
def test_the_fractions_add_up_and_have_no_spurious_denominator(seed):
    whole = sum(random_fractions(seed))
    fractions = flintibp.apart(whole)
    assert sum(fractions) == whole
    for fraction in fractions:
        allowed = {str(factor): power for factor, power in factorize(whole.denominator)[1]}
        assert all(power <= allowed.get(str(factor), 0) for factor, power in factorize(fraction.denominator)[1])


@pytest.mark.parametrize("seed", range(20))
def test_the_form_depends_only_on_the_function(seed):
    parts, others = random_fractions(seed), random_fractions(seed)[::-1]
    whole = sum(parts)
    beside = split_all([others[0] ** 2, FractionSum([*others, 1 / parts[0], -1 / parts[0]])], seed=seed + 1)
    assert list(beside.fractions_of(1)) == flintibp.apart(whole)


@pytest.mark.parametrize("seed", range(10))
def test_one_variable_gives_the_usual_partial_fractions(seed):
    random, x = Random(seed), sympy.Symbol("x")
    below = prod(random.choices([x, x - 4, 3 * x - 10, x**2 + 1, x**2 + x + 1], k=5))
    whole = sum(random.randint(-9, 9) * x**power for power in range(9)) / below
    ours, theirs = sb.apart(whole), sympy.apart(whole)

    def poles(expression):
        return {sympy.cancel(term) for term in sympy.Add.make_args(expression) if not term.is_polynomial(x)}

    assert poles(ours) == poles(theirs)
    assert sympy.cancel(ours - whole) == 0


def test_factors_without_a_common_zero_are_separated():
    assert sorted(map(str, flintibp.apart("1/((s+t)*(s+t+1))"))) == ["-1/(s+t+1)", "1/(s+t)"]


def test_a_sum_of_many_poles_stays_short():
    variables = polynomial_ring(tuple("stuv")).gens()
    random = Random(1)
    poles = [1 / RationalFunction(random_polynomial(random, variables, 6, 1)) for _ in range(12)]
    whole = sum(poles)
    assert len(whole.numerator) > 500
    assert sorted(map(str, flintibp.apart(whole))) == sorted(map(str, poles))


def test_thousands_of_fractions_settle_once_the_primes_can_hold_them(monkeypatch):
    """Among so many coefficients, some look like short integers modulo any product of primes."""
    variables = polynomial_ring(tuple("stu")).gens()
    whole = RationalFunction(sum(variables) ** 30, prod(x + 1000 * k + 7 for k in range(1, 10) for x in variables))
    monkeypatch.setattr("flintibp.reconstruction.apart.MOST_PRIMES", 20)
    fractions = split_all([whole]).fractions_of(0)
    point = {"s": 2, "t": 3, "u": 5}
    assert len(fractions) > 900
    assert sum(x.substitute(point).as_fraction() for x in fractions) == whole.substitute(point).as_fraction()


@pytest.mark.parametrize("text", ["0", "-3/7", "x", "x^300/(x-1)", "1/(x*y)^200", "(x+1)/(2^200*y)"])
def test_edge_cases(text):
    fractions = flintibp.apart(text)
    assert sympy.cancel(sum(map(sympy.sympify, map(str, fractions))) - sympy.sympify(text)) == 0
