"""Numerators and partial fractions, by putting in explicit momenta."""

from fractions import Fraction
from math import prod
from random import Random

import numpy as np
import pytest
import sympy
from support import families

import flintibp
from flintibp import Family, InputError

KITE = Family("K", "k q", ["k", "q", "q+p", "k+p", "k-q"], **families.TWO_POINT)


def explicit_point(seed):
    """Vectors in five dimensions, and the symbols that go with them."""
    random = Random(seed)
    vectors = {name: np.array([Fraction(random.randrange(-99, 99), 7) for _ in range(5)]) for name in "kqp"}
    return vectors, {"s": vectors["p"] @ vectors["p"], "m2": Fraction(3, 5), "n2": 7, "g": 11, "d": Fraction(13, 3)}


def value_of_line(line, vectors, symbols):
    """By components, with SymPy as the reader."""
    first, mass = (sympy.sympify(text.replace(".", "*")).subs(symbols) for text in line)
    polynomial = sympy.Poly(first, *sympy.symbols("k q p"))
    if polynomial.total_degree() == 1:
        polynomial = polynomial**2
    total = -Fraction(str(mass))
    for powers, coefficient in polynomial.terms():
        factors = [vectors[name] for name, power in zip("kqp", powers) for _ in range(power)]
        total += Fraction(str(coefficient)) * (factors[0] @ factors[1] if factors else 1)
    return total


def value_of_sum(found, combination, vectors, symbols):
    lines = {x.name: [value_of_line(line, vectors, symbols) for line in x.definition["propagators"]] for x in found}
    return sum(
        c.substitute(symbols).as_fraction()
        / prod(line**index for line, index in zip(lines[name], indices, strict=True))
        for (name, indices), c in combination.terms.items()
    )


def square(vector):
    return vector @ vector


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("k.p*q.p/(k^2*q^2)", lambda k, q, p, **_: (k @ p) * (q @ p) / square(k) / square(q)),
        ("k.q*p.p/(k^2*q^2)", lambda k, q, p, **_: (k @ q) * square(p) / square(k) / square(q)),
        ("k.p^2/k^4 - q**-2", lambda k, q, p, **_: (k @ p) ** 2 / square(k) ** 2 - 1 / square(q)),
        ("-2*k*p/-(2*q-2*k)^2*g", lambda k, q, p, g, **_: 2 * (k @ p) * g / square(2 * q - 2 * k)),
        ("eps/(s+k^2+2*k.p)^2/(s-g)", lambda k, p, d, s, g, **_: (2 - d / 2) / square(k + p) ** 2 / (s - g)),
        ("((k+p).(q-p)/k^2 + 1/q^2)^2", lambda k, q, p, **_: ((k + p) @ (q - p) / square(k) + 1 / square(q)) ** 2),
        ("k.q*(K[1,0,0,0,-1] + s*K[0,0,0,0,0])", lambda k, q, s, **_: k @ q * (square(k - q) / square(k) + s)),
        ("1/(k^2*q^2 + k^2*(2*q.p+s))", lambda k, q, p, **_: 1 / square(k) / square(q + p)),
    ],
)
def test_numerators(text, function):
    vectors, symbols = explicit_point(1)
    assert value_of_sum([KITE], flintibp.to_integrals(KITE, text), vectors, symbols) == function(**vectors, **symbols)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/(k^2-m2)", "no propagator of K"),
        ("k/k^2", "in no scalar product"),
        ("1/k*p", "in no scalar product"),
        ("k*p*q*p", "ambiguous"),
        ("k^3", "odd power"),
        ("(k+s).p", "added to a scalar"),
        ("1/(k^4+q^2)", "not linear"),
        ("1/(k^2-k.k)", "division by zero"),
        ("(k^2", "not closed"),
        ("k^2)", "no opening"),
        ("k^2*", "empty"),
        ("0.5*k^2", "floating"),
        ("K[1,1,1,1,1]^2", "not linear in the integrals"),
        ("L[1,1,1,1,1]", "not in the family"),
        ("K[1,1]", "5"),
        ("(" * 500 + "s" + ")" * 500, "nested"),
    ],
)
def test_bad_integrands(text, message):
    with pytest.raises(InputError, match=message):
        flintibp.to_integrals(KITE, text)


LINES = {
    "k^2": lambda k, **_: square(k),
    "k^2-m2": lambda k, m2, **_: square(k) - m2,
    "n2-(k+p)^2": lambda k, p, n2, **_: n2 - square(k + p),
    "(k-p)^2": lambda k, p, **_: square(k - p),
    "2*k.p": lambda k, p, **_: 2 * k @ p,
    "k^2+2*k.p": lambda k, p, **_: square(k) + 2 * k @ p,
    "q^2": lambda q, **_: square(q),
    "(k-q)^2-m2": lambda k, q, m2, **_: square(k - q) - m2,
    "(k+q)^2": lambda k, q, **_: square(k + q),
}


@pytest.mark.parametrize("seed", range(8))
def test_partial_fractions(seed):
    random, (vectors, symbols) = Random(seed), explicit_point(seed)
    powers = {line: random.choice([1, 1, 2]) for line in random.sample(sorted(LINES), 6)}
    text = "g*q.p*k.p" + "".join(f"/({line})^{power}" for line, power in powers.items())
    found, amplitude = flintibp.partial_fractions(text, "k q", **families.TWO_POINT)
    expected = symbols["g"] * (vectors["q"] @ vectors["p"]) * (vectors["k"] @ vectors["p"])
    expected /= prod(LINES[line](**vectors, **symbols) ** power for line, power in powers.items())
    assert value_of_sum(found, amplitude, vectors, symbols) == expected
    by_name = {family.name: family for family in found}
    assert all(any(x.sector & ~top == 0 for top in by_name[x.family].top_sectors) for x in amplitude.terms)
    assert all("g" not in family.symbols for family in found)


def test_given_propagators_keep_their_order():
    (family,), amplitude = flintibp.partial_fractions(
        "1/(k^2*(k+p)^4)", "k", propagators=["-(k+p)^2", "-k^2"], prefix="G", **families.TWO_POINT
    )
    assert amplitude.terms == {family(2, 1): -1}


def test_completing_a_family():
    family = Family("S", "k q", ["k", "q", "k+q+p"], **families.TWO_POINT, top_sectors=["b111"], complete=True)
    assert (len(family), family.top_sectors, len(family.replace(name="T"))) == (5, (7,), 5)
    with pytest.raises(InputError, match="partial_fractions"):
        Family("T", "k", ["k", ("k", "m2")], complete=True)
